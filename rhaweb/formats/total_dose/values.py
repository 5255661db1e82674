"""The cells of a results table: readings, limits and failure doses."""

import re
from typing import Literal, NamedTuple

from analysis.tid.evidence import Status
from rhaweb.formats.cells import Cell, is_nothing, text_of
from rhaweb.formats.doses import STEP_UNIT, dose_unit_in, per_cm2, read_dose
from rhaweb.formats.fluences import names_a_fluence
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import MAGNITUDE, NUMBER, Numbers, exponent_hint, is_number, plain_signs
from rhaweb.formats.problems import BadCell, asking_about, quoted
from rhaweb.formats.total_dose.vocabulary import status_of
from rhaweb.formats.units import is_prefix, is_unit, tidy_unit

_VALUE = re.compile(rf"([<>])?=? ?({NUMBER}) ?([^\d\s*†‡][^*†‡]{{0,12}}?)? ?[*†‡]{{0,3}}")
_NO_READING = re.compile(r"[+-]?nan|[-–—]{2,}|#(?:div/0!|n/a|value!|ref!|num!|name\?|null!|nv|wert!)|err:\d+", re.I)
_SYMMETRIC = re.compile(r"(?:±|\+/?-) ?(.+)")
_BETWEEN = re.compile(
    r"(.*?\d.*?) ?(?:\.{2,3}|…|\bto\b|(?<![eE])(?<=[^\s])- ?| - |/(?= ?[+-]?\d)) ?([+-]? ?[\d.].*)"
)
_SIDED = re.compile(r"(?:(min|max)\w*\.? ?)?(.+?)(?: ?\(?(min|max)\w*\.?\)?)?", re.I)
_DOSE = rf"{MAGNITUDE} ?(?:{STEP_UNIT}|k)?"
_INTERVAL = re.compile(rf"(?:between )?({_DOSE}) ?(?:\.{{2,3}}|…|-|to|and|< ?[a-z]+ ?<=?) ?({_DOSE})", re.I)
_OPEN_ENDED = re.compile(rf"(>=?|above|over|survived|passed|<=?|below|under) ?({_DOSE})|({_DOSE}) ?\+", re.I)


class Value(NamedTuple):
    """`unit` is set where the cell carries its own, as in "12.5 nA"."""

    number: float | None = None
    qualifier: Literal["", "<", ">"] = ""
    status: Status = ""
    unit: str = ""


def is_value(cell: Cell) -> bool:
    if is_number(cell) or status_of(cell):
        return True
    found = _VALUE.fullmatch(plain_signs(str(cell))) if len(str(cell)) < 60 else None
    return bool(found and (not found[3] or is_unit(found[3]) or is_prefix(found[3])))


def is_lost_reading(cell: Cell) -> bool:
    """What a tester or a spreadsheet writes where it has no number to give."""
    return isinstance(cell, str) and _NO_READING.fullmatch(cell) is not None


def is_out_of_limits(value: float | None, low: float | None, high: float | None) -> bool:
    return value is not None and ((low is not None and value < low) or (high is not None and value > high))


def read_value(cell: Cell, numbers: Numbers, unit: str = "") -> Value:
    """`unit` is the parameter's, to complete a lone prefix as in "12.5n"."""
    if not isinstance(cell, str) or is_number(cell):
        return Value(numbers.read(cell))
    if is_nothing(cell):
        return Value()
    if status := status_of(cell):
        return Value(status=status)
    found = _VALUE.fullmatch(plain_signs(cell))
    suffix = tidy_unit(found[3] or "") if found else ""
    if suffix and is_prefix(suffix) and unit and is_unit(suffix + unit):
        suffix += unit
    if not found or (suffix and suffix != unit and not is_unit(suffix)):
        raise BadCell(f"{quoted(cell)} is not a number, or a word such as FAIL or N/A.{exponent_hint(cell)}")
    qualifier: Literal["", "<", ">"] = "<" if found[1] == "<" else ">" if found[1] else ""
    return Value(numbers.read(found[2]), qualifier, unit=suffix)


def read_limits(cell: Cell, mark: Mark, numbers: Numbers, unit: str = "") -> dict[str, Value]:
    """By side, "min" or "max". Under the role "limit" the cell must show its own: <60, 500 min, ±250, 1 to 5."""
    if is_nothing(cell) and not str(cell).startswith("#"):
        return {}
    ends = {mark.role: cell} if is_number(cell) else _ends(plain_signs(str(cell))[:100], mark.role)
    if "limit" in ends and is_value(ends["limit"]):
        sides = (("max", "An upper limit"), ("min", "A lower limit"))
        message = f"Is {quoted(text_of(cell))}, beside {quoted(mark.text)}, an upper or a lower limit?"
        raise asking_about(mark, message, sides)
    limits = {name: read_value(end, numbers, unit) for name, end in ends.items()}
    if any(limit.number is None for limit in limits.values()):
        raise BadCell(f"The limit {quoted(cell)} is not a number.")
    return limits


def _ends(text: str, side: str) -> dict[str, Cell]:
    if found := _SYMMETRIC.fullmatch(text):
        return {"min": f"-{found[1]}", "max": found[1]}
    if side == "limit" and (found := _BETWEEN.fullmatch(text)) and not is_value(text):
        return {"min": found[1], "max": found[2]}
    if found := _SIDED.fullmatch(text):
        named = (found[1] or found[3] or {"<": "max", ">": "min"}.get(text[0], side)).lower()
        return {named if side == "limit" else side: found[2]}
    return {side: text}


def read_failure_dose(cell: Cell, numbers: Numbers, unit: str) -> tuple[float, float | None]:
    """The ends of 42, >100, <10 or 50..75, in krad."""
    text = plain_signs(cell) if isinstance(cell, str) else ""
    if found := _OPEN_ENDED.fullmatch(text):
        dose = read_positive_dose(found[2] or found[3], numbers, unit)
        return (0.0, dose) if (found[1] or ">").lower().startswith(("<", "below", "under")) else (dose, None)
    if not is_number(cell) and (found := _INTERVAL.fullmatch(text)):
        low = read_dose(
            found[1], numbers, dose_unit_in(found[2]) or (per_cm2(0) if names_a_fluence(found[2]) else unit)
        )
        high = read_positive_dose(found[2], numbers, unit)
        if low > high:
            raise BadCell(f"The interval {quoted(cell)} must give its lower dose first.")
        return low, high
    if text and not re.match(r"[+-]? ?[\d.,]", text):
        raise BadCell(f"{quoted(cell)} is not a failure dose, such as 42, >100, <10 or 50..75.")
    dose = read_positive_dose(cell, numbers, unit)
    return dose, dose


def read_positive_dose(cell: Cell, numbers: Numbers, unit: str) -> float:
    dose = read_dose(cell, numbers, unit)
    if not dose:
        raise BadCell("A failure dose must be above zero.")
    return dose
