"""A unit of measure as its dimension and its size, by pint."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from math import log10
from typing import Any

from analysis.circuit.equations.syntax import PREFIXES

Dimension = frozenset[tuple[str, float]]
PLAIN: Dimension = frozenset()

# Pint's own list would read ma as a milliyear, pct as a picocarat and mil as an angle.
_DEFINITIONS = """
volt = [V] = V = Vdc = Vac = Vrms = Vpp = Vpk
ampere = [A] = A = amp = Adc = Aac = Arms = Apk
second = [s] = s = sec
meter = [m] = m = metre
kelvin = [K] = K = degC
ohm = V / A = Ω = Ohm
siemens = A / V = S = mho
watt = V * A = W
joule = W * s = J
coulomb = A * s = C
farad = A * s / V = F
henry = V * s / A = H
weber = V * s = Wb
tesla = Wb / m ** 2 = T
hertz = 1 / s = Hz
rtHz = Hz ** 0.5
minute = 60 * s = min
hour = 3600 * s = hr
Ah = A * hr
Wh = W * hr
pascal = [Pa] = Pa
psi = 6894.757293168 * Pa
radian = [] = rad = ratio
degree = 0.017453292519943295 * rad = deg
percent = 1e-2 * ratio = pct
ppm = 1e-6 * ratio
ppb = 1e-9 * ratio
count = [count] = LSB = code
"""
_PREFIX_NAMES = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_PREFIX_NAMES |= {"kilo": "k", "mega": "M", "giga": "G"}
_SPELLINGS = (
    ("[µμ]", "u"),
    (r"(?i:^(?:[-–x×]|gain|none|unitless|dimensionless)$)", "ratio"),
    (r"\bh\b", "hour"),
    ("\u2126", "Ω"),
    (r"(?i:meg)(?= ?(?i:ohm|Ω)) ?", "M"),
    (r"(?<![^/*])([mkKMG]) (?=(?i:ohm|Ω))", r"\1"),
    (r"(?i:(?:°|º|deg) ?c\b)|℃|(?<=/)C\b", "degC"),
    ("[°º]", "deg"),
    (r"(?i:(?:√|rt|sqrt) ?(?:hz|\(hz\)))", "rtHz"),
    ("%", "percent"),
    ("[·⋅×]", "*"),
    (r"\*\*", "^"),
    ("²", "^2"),
    ("³", "^3"),
)
_WORD = r"[^\W\d_]+"
_TERM = rf"\(?{_WORD}(?:\^-?[1-3])?\)?"
_PRODUCT = re.compile(rf"(?:1|{_TERM})(?: ?[*/] ?{_TERM}){{0,4}}")
_RATIO = re.compile(r"percent|pct|pp[mb]|deg(?!C)", re.I)
# Capitals that are also used for other units: uS for µs, K for kΩ, C for °C.
_AMBIGUOUS = re.compile(r"\b[munp]?S\b|^[KC]$")
_EITHER_PREFIX = re.compile(r"\b(?:M(?i:[vawfhsj]|sec|amps?|volts?|[va](?:rms|pp|pk|dc|ac))|mHz)\b")
_WAVEFORM = re.compile(r"rms|pk|(?<=v)pp")
_NAMED = ("V", "A", "s", "m", "K", "Ω", "S", "W", "J", "C", "F", "H", "Hz", "Pa")


@dataclass(frozen=True)
class PhysicalUnit:
    """The unit is 10^`decades` of the SI unit of its `dimension`. Free text is a dimension of its own.

    `is_ratio` marks a scale that is not a prefix's, such as % or V/mV. A unit that `is_certain` has one meaning.
    """

    dimension: Dimension
    decades: float = 0.0
    is_ratio: bool = False
    is_certain: bool = True


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> PhysicalUnit:
    """°C and K are taken as differences of temperature, so no offset is applied."""
    spelled = text.strip("[] ")
    for pattern, spelling in _SPELLINGS:
        spelled = re.sub(pattern, spelling, spelled)
    names = {word: _name(word) for word in re.findall(_WORD, spelled)}
    is_closed = re.fullmatch(r"[^()]*(?:\([^()]*\)[^()]*)*", spelled)
    if not (_PRODUCT.fullmatch(spelled) and is_closed and all(names.values())):
        return PhysicalUnit(frozenset({(text, 1.0)}), is_certain=False)
    base = _registry().Quantity(1.0, re.sub(_WORD, lambda word: names[word[0]], spelled)).to_root_units()
    dimension = frozenset((name[1:-1], float(power)) for name, power in base.dimensionality.items())
    decades = round(log10(base.magnitude), 12)
    is_ratio = bool(decades and (not dimension or _RATIO.search(spelled)))
    return PhysicalUnit(
        dimension, decades, is_ratio, not _AMBIGUOUS.search(spelled) and "count" not in dict(dimension)
    )


def decades_between(unit: str, target: str) -> float | None:
    """The power of ten that takes a value in `unit` to `target`. None where they measure different things."""
    if _WAVEFORM.findall(unit.lower()) != _WAVEFORM.findall(target.lower()):
        return None
    given, wanted = parse_unit(unit), parse_unit(target)
    return round(given.decades - wanted.decades, 12) if given.dimension == wanted.dimension else None


def misread_as(text: str) -> str:
    """What a unit is taken for, where a tester's printout would mean a prefix 10^9 away from that. Else empty."""
    found = _EITHER_PREFIX.search(text)
    return _name(found[0]) if found else ""


def product(first: Dimension, second: Dimension, power: float = 1.0) -> Dimension:
    """first × second^power."""
    powers = dict(first)
    for name, own in second:
        powers[name] = powers.get(name, 0.0) + own * power
    return frozenset((name, round(own, 9)) for name, own in powers.items() if abs(own) > 1e-6)


def unit_text(dimension: Dimension, decades: float = 0.0) -> str:
    ordered = sorted(dimension, key=lambda item: (-item[1], item[0]))
    powers = (name if power == 1 else f"{name}^{power:g}" for name, power in ordered)
    name = next((each for each in _NAMED if parse_unit(each).dimension == dimension), "")
    prefix = next((letter for letter, own in PREFIXES.items() if own == round(decades, 6)), "")
    if name and prefix:
        return prefix.replace("u", "µ") + name
    if ratio := next(
        (each for each in ("%", "ppm", "deg") if parse_unit(each) == PhysicalUnit(dimension, decades, True)), ""
    ):
        return ratio
    scale = f"{10**decades:g}" if decades and abs(decades) < 300 else ""
    return " ".join(filter(None, (scale, name or "·".join(powers)))) or "a plain number"


def _name(word: str) -> str:
    """Pint's name for a unit, or empty. Case counts where it can, so mΩ is not MΩ, but ma is mA and KOHM is kΩ."""
    # Pint would take Vs and mAs for plurals.
    if re.fullmatch(r".?[VAW]s", word):
        return ""
    if word.lower() == "mhz" and word != "mHz":
        return "megahertz"
    bases = {base.lower(): base for base in re.findall(r"(?:^|= )(\w+)(?= =|$)", _DEFINITIONS, re.M)}
    # These letters in the other case are more often something else.
    bases = {spelling: base for spelling, base in bases.items() if spelling not in ("k", "m", "c", "t")}
    tries = [word, bases.get(word.lower().removesuffix("s"), ""), bases.get(word.lower(), "")]
    if base := bases.get(word[1:].lower()) or bases.get(word[1:].lower().removesuffix("s")):
        tries += [word[0] + base, word[0].lower() + base]
    for each in filter(None, tries):
        for prefix, name, _ in _registry().parse_unit_name(each)[:1]:
            return str(prefix + name)
    return ""


@cache
def _registry() -> Any:
    # A tenth of a second, which only a model with units should cost.
    import pint

    prefixes = [f"{name}- = 1e{PREFIXES[letter]} = {letter}-" for name, letter in _PREFIX_NAMES.items()]
    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions([*prefixes, *_DEFINITIONS.split("\n")])
    return registry
