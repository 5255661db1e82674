"""Doses in krad, and dose rates in rad/s."""

import re

from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.fluences import FLUENCE_UNIT, read_fluence
from rhaweb.formats.numbers import MAGNITUDE, NUMBER, Numbers, exponent_hint, plain_signs, scaled
from rhaweb.formats.problems import BadCell, asking, quoted

_MATERIAL = r"(?: ?[(\[] ?(?:si|sio2|sio₂|h2o|gaas) ?[)\]]|[ _-]?si(?:o2)?(?![a-z]))?"
_PREFIX = r"(?:[km][ -]?|kilo[ -]?|mega[ -]?)"
DOSE_UNIT = rf"(?:{_PREFIX}?(?:rads?|gy|grays?)|cgy|kr){_MATERIAL}(?![a-z])"
STEP_UNIT = rf"(?:{DOSE_UNIT}|{FLUENCE_UNIT})"
_PER_TIME = r" ?(?:/|per|_| |\.) ?(s|secs?|seconds?|min|minutes?|h|hrs?|hours?|d|days?)(?:\^?-1)?(?![a-z])"

_UNIT = re.compile(rf"(?<![a-z]){DOSE_UNIT}(?! ?(?:/|per ))", re.I)
_DOSE = re.compile(rf"({NUMBER}) ?(?:({DOSE_UNIT})|(k){_MATERIAL})?", re.I)
_RATE_UNIT = re.compile(rf"(?<![a-z])({DOSE_UNIT}){_PER_TIME}{_MATERIAL}", re.I)
_RATE = re.compile(rf"(?:[~≈]|approx\.?|about)? ?({MAGNITUDE})(?: ?(?:-|to|\.\.) ?({MAGNITUDE}))?", re.I)
_FACTOR = re.compile(
    r"(?:(?<![a-z])x|[×*]|\bin|\((?=1,?000 rads?\))) ?1,?(0{1,6})(?![\d^])|(?<![\d.] )(?<![\dx×*])[x×*]? ?10\^(\d)"
    r"|(?:(?<![a-z])x|[×*(]) ?1e\+?0?(\d)|thousands?",
    re.I,
)
_TO_KRAD = {"rad": -3, "krad": 0, "Mrad": 3, "Gy": -1, "kGy": 2, "MGy": 5}
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_LARGEST_KRAD = 1e9
_PER_CM2 = "/cm2"


def dose_unit_in(text: str) -> str:
    """The one dose unit that a header or title names, or "". Pre-Rad, Rad Level and Dr Gray name none."""
    text = plain_signs(text)
    units = {_named(found[0]) for found in _UNIT.finditer(text) if _is_meant(found)}
    if len(units) != 1:
        return ""
    if not (factor := _FACTOR.search(text)):
        return units.pop()
    exponent = _TO_KRAD[units.pop()] + (len(factor[1] or "") or int(factor[2] or factor[3] or 3))
    return next((name for name, own in _TO_KRAD.items() if own == exponent), "")


def _named(word: str) -> str:
    base = "Gy" if re.match(rf"{_PREFIX}?g", word, re.I) else "rad"
    # No total-dose step is in millirad, so "mrad" is Mrad typed in lower case.
    return {"k": "k", "m": "M"}.get(word[0].lower(), "") + base


def _is_meant(found: re.Match[str]) -> bool:
    """Rad and gray are also words and names, so they count only where a unit would stand."""
    before, after = found.string[: found.start()], found.string[found.end() :]
    if re.search(r"(?<![a-z])(?:pre|post)[ _-]?$", before, re.I) and _named(found[0]) == "rad":
        return False
    if not re.fullmatch(r"rads?|grays?", found[0], re.I):
        return True
    follows = re.search(r"(?:^|[\d(\[/]|\b(?:in|of)|(?:dose|tid|units?|level)[,:]?|_)[ -]?$", before, re.I)
    return bool(follows) and not re.match(r"[ _-]?[a-wyz]", after, re.I)


def without_dose_unit(text: str) -> str:
    bare = _UNIT.sub(" ", _RATE_UNIT.sub(" ", text))
    return bare if bare == text else _FACTOR.sub(" ", bare)


def to_krad(value: float, unit: str) -> float:
    if value and not unit:
        choices = [(name, name) for name in _TO_KRAD if name != "MGy"]
        raise asking("dose_unit", "The doses have no unit. Are they in rad, krad, Mrad, Gy or kGy?", choices)
    return scaled(value, _TO_KRAD[unit]) if value else 0.0


def per_cm2(power: int) -> str:
    """The unit that makes `read_dose` read a fluence, with bare numbers times 10^power."""
    return f"{power}{_PER_CM2}"


def read_dose(cell: Cell, numbers: Numbers, unit: str) -> float:
    """`unit` is for a cell that does not name its own."""
    if unit.endswith(_PER_CM2):
        return read_fluence(cell, numbers, int(unit.removesuffix(_PER_CM2)))
    found = _DOSE.fullmatch(plain_signs(cell)) if isinstance(cell, str) else None
    if isinstance(cell, str) and not found:
        raise BadCell(f"{quoted(cell)} is not a dose.{exponent_hint(cell)}" if cell else "The dose is missing.")
    value = numbers.read(found[1] if found else cell)
    if value < 0:
        raise BadCell(f"The dose {text_of(cell)} is negative.")
    if found and found[3] and unit in ("rad", "Gy"):
        unit = f"k{unit}"
    dose = to_krad(value, _named(found[2]) if found and found[2] else unit)
    if dose > _LARGEST_KRAD or 0 < dose < 1 / _LARGEST_KRAD:
        raise BadCell(f"The dose {text_of(cell)} is beyond any test. Check the number and its unit.")
    return dose


def read_dose_rate(cell: Cell, numbers: Numbers, header: str = "") -> tuple[float, float | None]:
    """A rate in rad/s and, for a range, its top. The unit is in the cell or in its header."""
    text = plain_signs(text_of(cell))
    if units := list(_RATE_UNIT.finditer(text)):
        text = text[: units[-1].end()]
    unit = _RATE_UNIT.search(text) or _RATE_UNIT.search(header)
    bare = re.sub(r"\([^()]*\)|(?:±|\+/-) ?[\d.,]+ ?%?", " ", _RATE_UNIT.sub(" ", text))
    found = _RATE.fullmatch(" ".join(bare.split()))
    if not found or len({each[0].lower() for each in units}) > 1:
        raise BadCell(f"{quoted(cell)} is not a dose rate, such as 50 rad/s or 50-300 rad/s.")
    if not unit:
        raise asking("dose_rate_rad_s", f"The dose rate {quoted(cell)} has no unit. What is it in rad/s?")
    exponent = _TO_KRAD[_named(unit[1])] + 3
    seconds = _SECONDS[unit[2][0].lower()]
    if unit[1][0] == "m" or (unit[1][0] == "M" and seconds == 1):
        exponent -= 9
    ends = [numbers.read(end) for end in found.groups() if end] if isinstance(cell, str) else [cell]
    rates = [
        scaled(end, exponent) if seconds == 1 else float(f"{scaled(end, exponent) / seconds:.12g}") for end in ends
    ]
    if not 0 < rates[0] <= rates[-1] <= 1e15:
        raise BadCell(f"The dose rate {quoted(cell)} must be above zero, with the lower end of a range first.")
    return rates[0], rates[1] if len(rates) > 1 else None
