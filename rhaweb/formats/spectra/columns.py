"""Columns of numbers and their units, which every spectrum format has."""

import re
import unicodedata
from collections.abc import Sequence
from math import pi
from typing import Any

from analysis.see.spectrum import Spectrum
from rhaweb.formats.numbers import plain_signs
from rhaweb.formats.problems import quoted, refusal

MOST_POINTS = 20_000
PER_GRAM = 1e-3

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+|(?P<bare>[+-]\d{3}))?", re.ASCII)
_MULTIPLIER = re.compile(r"(?<![\w.])[x×*]? ?(?:10\^|1(?:\.0)?e)([+-]?\d{1,2})(?!\d)|[x×*] ?1(0{3,9})(?!\d)", re.I)
# A pair takes 3.6 eV in silicon, so 1 pC takes 22.5 MeV.
_IN_KEV = {"kev": 1.0, "mev": 1e3, "gev": 1e6, "fc": 22.5, "pc": 22_500.0}
_SECONDS = {"s|sec|second": 1, "min|minute": 60, "h|hr|hour": 3600, "d|day": 86_400, "y|yr|year": 365.25 * 86_400}


def numbers_in(line: str, index: int) -> list[float]:
    """A line of a program's output. Fortran drops the E from an exponent of three digits."""
    values = []
    for word in line.replace(",", " ").split():
        if not (found := _NUMBER.fullmatch(word)):
            raise refusal(f"{quoted(word)} is not a number.", row=index + 1)
        values.append(float(f"{word[:-4]}e{word[-4:]}" if found["bare"] else word.lower().replace("d", "e")))
    return values


def plain_unit(text: str) -> str:
    """Lower case, with "m!u-2!n", "m⁻²" and "m^-2" all as "m-2", and underscores as spaces."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("_", " ")
    return re.sub(r"!u|!n|\^|\*\*|[{}]", "", text)


def let_factor(unit: str) -> float | None:
    """What takes an LET to MeV cm²/mg, or None if the text names no unit."""
    unit = plain_unit(unit)
    if found := re.search(r"([kmg]ev|[fp]c)[ .·]?(?:/|per)? ?([uμm]m|micro)", unit):
        return _IN_KEV[found[1]] / (232_900 if found[2] == "mm" else 232.9)  # Silicon weighs 2.329 g/cm³.
    energy = re.search(r"([kmg]ev)[ .*·/(-]*(?:cm2|m?g\b)", unit)
    in_mev = _IN_KEV[energy[1]] / 1e3 if energy else 1.0
    if re.search(r"(?<![a-z])(?:mg|milligram)(?![a-z])", unit):
        return in_mev
    is_per_gram = re.search(r"(?<![a-z])(?:g|gram)(?![a-z])", unit) and (energy or "mev" in unit)
    return in_mev * PER_GRAM if is_per_gram else None


def energy_factor(unit: str) -> float | None:
    """What takes an energy to MeV, or None if the text names no unit."""
    return next((_IN_KEV[name] / 1e3 for name in ("kev", "gev", "mev") if name in unit.lower()), None)


def power_in(header: str) -> int:
    """The power of ten by which a header such as "Fluence (×10^6)" scales its numbers."""
    found = _MULTIPLIER.search(plain_signs(header).replace("_", " "))
    return 0 if not found else int(found[1]) if found[1] else len(found[2])


def flux_factor(unit: str, duration_s: float | None = None) -> float | None:
    """What takes a flux to /m²/s/sr, or None if the text names no area. A fluence is spread over `duration_s`."""
    # The LET's own unit, in a differential flux, has an area too.
    unit = re.sub(r"[kmg]ev[ .*·-]*cm2[ ./]*m?g(?:-1)?", " ", plain_unit(unit))
    if not (area := re.search(r"(?<![a-z])(c?m)-?2", unit)):
        return None
    named = (length for words, length in _SECONDS.items() if re.search(rf"(?<![a-z])(?:{words})(?![a-z])", unit))
    if not (seconds := next(named, duration_s)):
        raise refusal("The file holds a fluence and no duration. Give a flux, such as per m² s sr.")
    per_steradian = re.search(r"(?<![a-z])(?:sr|str|ster|sterad|steradians?)(?![a-z])", unit)
    return (1e4 if area[1] == "cm" else 1.0) / seconds / (1.0 if per_steradian else 4 * pi)


def spectrum_of(
    points: Sequence[float], flux: Sequence[float], scales: tuple[float, float], differential: bool, **about: Any
) -> Spectrum:
    """`scales` converts the points and the flux. A differential flux is per unit of the points as written."""
    if len(points) > MOST_POINTS:
        raise refusal(f"The spectrum has over {MOST_POINTS:,} points.")
    scaled = tuple(point * scales[0] for point in points)
    if differential:
        return Spectrum.from_differential(scaled, [value * scales[1] / scales[0] for value in flux], **about)
    return Spectrum(points=scaled, flux=tuple(value * scales[1] for value in flux), **about)


def orbit_in_words(perigee_km: float, apogee_km: float, inclination_deg: float) -> str:
    height = f"{apogee_km:,.0f}" if perigee_km == apogee_km else f"{perigee_km:,.0f} × {apogee_km:,.0f}"
    return f"{height} km, {inclination_deg:g}°"


def stated(label: str, text: str) -> float | None:
    """The first number after a label, which is a pattern, in a header."""
    found = re.search(rf"{label}[ \t]*[:=]?[ \t]*(\d*\.?\d+(?:e[+-]?\d{{1,2}})?)", text, re.I)
    return float(found[1]) if found else None


def printable(text: str) -> str:
    return "".join(letter for letter in " ".join(text.split()) if letter.isascii() and letter.isprintable())[:60]
