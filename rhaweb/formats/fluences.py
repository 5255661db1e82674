"""Fluences per cm², and the particle and energy that a text names."""

import re
from typing import NamedTuple

from analysis.tid.fluence import ENERGIES_MEV, HIGHEST_FLUENCE_CM2
from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.numbers import MAGNITUDE, NUMBER, Numbers, exponent_hint, plain_signs, scaled
from rhaweb.formats.problems import BadCell, quoted

_NAMES = {"neutron": r"neutrons?|n[ _-]?eq|n", "proton": r"protons?|p\+?|h\+", "electron": r"electrons?|e-?"}
_PER_AREA = r"(?:(?:/|per )[ ]?cm\^?[2²]|[.·]? ?cm\^?(?:-2|⁻²))(?! ?[/.·-]? ?s(?:ec)?\b)"
_COUNTED = rf"(?:{'|'.join(_NAMES.values())}|particles?|#)"
FLUENCE_UNIT = rf"(?:{_COUNTED} ?)?{_PER_AREA}"

_UNIT = re.compile(rf"(?<![a-zµμ])(?<![a-zµμ] )(?:{_PER_AREA})|(?<![a-zµμ]){_COUNTED} ?{_PER_AREA}", re.I)
_WORD = re.compile(r"(?<![a-z])fluences?(?![a-z])(?![ _]rate)", re.I)
_FLUENCE = re.compile(rf"({NUMBER}) ?({FLUENCE_UNIT})?", re.I)
_ENERGY = re.compile(rf"(?<![\d.,])({MAGNITUDE})[ _-]?([kMG]eV)(?![a-z])(?! ?/)", re.I)
_EQUIVALENT = re.compile(r"(?<![a-z])n?eq(?:u?iv(?:alent)?)?(?![a-z])\.?", re.I)
_POWER = re.compile(r"(?<![\d.,])(?:1(?:\.0+)?e\+?|10\^)(\d{1,2})(?!\d)", re.I)
_FILLER = re.compile(
    r"(?<![a-z])(?:(?:neutron|proton|electron|particle)s?|cm\^?-?[2²]|si|in|of|delivered|actual|integrated)(?![a-z])",
    re.I,
)


class Beam(NamedTuple):
    particle: str = ""
    energy_mev: float | None = None


def names_a_fluence(cell: Cell) -> bool:
    """A flux does not, nor does a current in nA/cm²."""
    return isinstance(cell, str) and len(cell) < 200 and bool(_WORD.search(cell) or _UNIT.search(cell))


def as_dose_header(header: str) -> str:
    """ "1 MeV eq. neutron fluence (n/cm2)" is "dose", and failure_fluence_cm2 is "failure dose"."""
    text = re.sub(r"\(.*\)|\[.*\]", " ", plain_signs(header).replace("_", " "))
    for pattern in (_UNIT, _ENERGY, _EQUIVALENT, _POWER, _FILLER, re.compile(r"(?<![a-z])[x×](?![a-z])|[,/]")):
        text = pattern.sub(" ", text)
    return " ".join(_WORD.sub("dose", text).split()) or "dose"


def power_in(header: str) -> int:
    """Of a header such as "Fluence (×10^12 n/cm²)". One that is per m² is converted too."""
    found = _POWER.search(text := plain_signs(header))
    return (int(found[1]) if found else 0) - 4 * bool(re.search(r"(?<![a-z])m\^?(?:-?2|⁻?²)", text))


def read_fluence(cell: Cell, numbers: Numbers, power: int) -> float:
    """`power` scales a cell that does not name its own unit."""
    found = _FLUENCE.fullmatch(plain_signs(cell)) if isinstance(cell, str) else None
    if isinstance(cell, str) and not found:
        raise BadCell(
            f"{quoted(cell)} is not a fluence.{exponent_hint(cell)}" if cell else "The fluence is missing."
        )
    value = scaled(numbers.read(found[1] if found else cell), 0 if found and found[2] else power)
    if value < 0:
        raise BadCell(f"The fluence {text_of(cell)} is negative.")
    if value > HIGHEST_FLUENCE_CM2 or 0 < value < 1:
        raise BadCell(f"The fluence {text_of(cell)} is beyond any test. Check the number and its unit.")
    return value + 0.0


def beam_in(text: str, numbers: Numbers) -> Beam:
    """What a header, a step or a cover's line names. Of several particles or energies, it names none."""
    text = plain_signs(text[:300]).replace("_", " ")
    particles = [
        name
        for name, words in _NAMES.items()
        if re.search(rf"(?<![a-z])(?:{name}s?(?![a-z])|(?:{words}) ?{_PER_AREA})|^(?:{words})$", text, re.I)
    ]
    energies = [read_energy(found[0], numbers) for found in _ENERGY.finditer(text)]
    is_a_range = re.search(
        r"(?i)(?:\d ?(?:-|to|and|,|/) ?|[<>] ?)\d[\d.]* ?[kmg]ev", re.sub(r"(?<=\d),(?=\d)", ".", text)
    )
    particle, energy = particles[0] if len(particles) == 1 else "", energies[0] if len(energies) == 1 else None
    if particle == "neutron" and not energies and _EQUIVALENT.search(text):
        return Beam(particle, 1.0)
    return Beam(particle, None if is_a_range else energy)


def is_equivalent(text: str) -> bool:
    return _EQUIVALENT.search(text) is not None


def read_energy(cell: Cell, numbers: Numbers, header: str = "") -> float:
    """In MeV, unless the cell or its header says keV or GeV."""
    found = _ENERGY.match(plain_signs(cell)) if isinstance(cell, str) else None
    unit = (found[2] if found else header).lower()
    value = scaled(numbers.read(found[1] if found else cell), -3 if "kev" in unit else 3 if "gev" in unit else 0)
    if not ENERGIES_MEV[0] <= value <= ENERGIES_MEV[1]:
        raise BadCell(
            f"An energy must be from {ENERGIES_MEV[0]:g} to {ENERGIES_MEV[1]:g} MeV, and this is {value:g}."
        )
    return value
