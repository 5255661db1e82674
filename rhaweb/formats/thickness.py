"""Shielding in millimetres of aluminium."""

import re

from rhaweb.formats.cells import Cell, Sheet, text_of
from rhaweb.formats.numbers import NUMBER, Numbers, plain_signs
from rhaweb.formats.problems import BadCell, asking, quoted

ALUMINIUM_G_CM3 = 2.70
THICKEST_MM = 10_000
MM_PER = {"mm": 1, "mil": 0.0254, "g/cm2": 10 / ALUMINIUM_G_CM3, "cm": 10, "um": 0.001, "in": 25.4}

_SPELLINGS = {
    "g/cm2": r"(?:g|gm|grams?)(?: ?(?:/|per|_) ?|[ .·*]?)cm ?(?:[\^*]{0,2}[-⁻]?[2²])",
    "mm": r"mm|millimet(?:er|re)s?",
    "mil": r"mils?|thou",
    "cm": r"(?<!/)cm(?![\^\d²-])|centimet(?:er|re)s?",
    "um": r"[uµμ]m|microns?",
    "in": r"inch(?:es)?|(?<=[(\[])in(?=[)\]])|^in$",
}
_UNITS = {unit: re.compile(rf"(?<![a-z])(?:{words})(?:al)?(?![a-z])", re.I) for unit, words in _SPELLINGS.items()}
_THICKNESS = re.compile(rf"({NUMBER}) ?(.*?)(?: ?(?:of )?\(?al(?:umini?um)?\)?)?", re.I)


def thickness_unit_in(text: str) -> str:
    """The key of MM_PER that a header names, or ""."""
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(text)), "")


def is_thickness(cell: Cell) -> bool:
    found = _THICKNESS.fullmatch(plain_signs(text_of(cell))[:80])
    return bool(found and (not found[2] or _own_unit(found[2])))


def read_thickness(cell: Cell, numbers: Numbers, unit: str) -> float:
    """`unit` is for a cell that does not name its own."""
    if not is_thickness(cell):
        raise BadCell(f"{quoted(cell)} is not a thickness, such as 2.5 mm, 100 mil or 1 g/cm2.")
    found = _THICKNESS.fullmatch(plain_signs(cell)) if isinstance(cell, str) else None
    value, unit = numbers.read(found[1] if found else cell), (found and _own_unit(found[2])) or unit
    if not unit:
        message = "The thickness has no unit. Is it in mm, mils or g/cm² of aluminium?"
        raise asking("thickness_unit", message, [(name, name) for name in MM_PER])
    if not 0 <= value * MM_PER[unit] <= THICKEST_MM:
        raise BadCell(f"The thickness {quoted(cell)} is not between 0 and {THICKEST_MM:,} mm.")
    # Twelve digits, so that 100 mil is 2.54 mm however it was typed.
    return float(f"{value * MM_PER[unit]:.12g}")


def typed_thickness(text: str) -> float:
    """One thickness from a form. Without a unit it is in mm."""
    return read_thickness(text, Numbers(Sheet(rows=[], kind="text")), "mm")


def _own_unit(text: str) -> str:
    return next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(text)), "")
