"""Where a curve stands in its sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rhaweb.formats.cells import Row, filled, text_of
from rhaweb.formats.doses import without_dose_unit
from rhaweb.formats.numbers import is_number
from rhaweb.formats.thickness import is_thickness

TOTAL = re.compile(r"total|sum\b|gesamt", re.I)


@dataclass(frozen=True, kw_only=True)
class CurveTable:
    """`notes` are the lines that describe it."""

    source: Literal["SPENVIS", "OMERE", "table"]
    rows: Sequence[int]
    depth_column: int
    dose_column: int
    depth_title: str
    dose_title: str
    notes: Sequence[str]


def holds_point(row: Row) -> bool:
    cells = [cell for _, cell in filled(row)]
    return sum(is_thickness(cell) or is_number(without_dose_unit(str(cell)).strip()) for cell in cells[:2]) == 2


def line_of(row: Row) -> str:
    return " ".join(text_of(cell) for _, cell in filled(row))
