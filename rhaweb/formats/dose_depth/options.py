"""What a dose-depth reader is asked, the table that it finds, and the curve that it gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.results import Notice, option
from rhaweb.formats.answers import IF_LACKING, DecimalMark, DoseUnit, ThicknessUnit
from rhaweb.formats.cells import Row, filled, text_of
from rhaweb.formats.doses import without_dose_unit
from rhaweb.formats.numbers import is_number
from rhaweb.formats.thickness import is_thickness


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    thickness_unit: ThicknessUnit = option("", "Thickness unit", IF_LACKING)
    dose_unit: DoseUnit = option("", "Dose unit", IF_LACKING)
    dose_column: str = option("", "Dose column", "Its header, where a table has several and none is the total.")
    decimal_mark: DecimalMark = option("", "Decimal mark", "For numbers such as 1,234.")


@dataclass(frozen=True, kw_only=True)
class DoseDepthCurve:
    """Depths rise. `target` and `geometry` are as the file words them, and empty if it does not.

    `years` is the time that the doses cover, and None if the file does not say.
    """

    source: Literal["SPENVIS", "OMERE", "table"]
    depths_mm: tuple[float, ...]
    doses_krad: tuple[float, ...]
    target: str
    geometry: str
    warnings: tuple[Notice, ...]
    years: float | None = None


TOTAL = re.compile(r"total|sum\b|gesamt", re.I)
DISPLACEMENT = re.compile(
    r"fluen[cz]|[km]ev ?[/_. ] ?g(?![a-z])|non[ _-]?ioni|displacement|(?<![a-z])(?:niel|ddd|tnid)(?![a-z])"
    r"|(?<![a-z])(?:protons?|neutrons?|p|n|neq)\+? ?/ ?cm|mev[ _-](?:eq|proton|neutron)(?!.*(?:rad|gy))",
    re.I,
)


@dataclass(frozen=True, kw_only=True)
class CurveTable:
    """`notes` are the lines above it. `duration_lines` are those that may say what time it covers."""

    source: Literal["SPENVIS", "OMERE", "table"]
    rows: Sequence[int]
    depth_column: int
    value_column: int
    depth_title: str
    value_title: str
    notes: Sequence[str]
    duration_lines: Sequence[str]


def holds_point(row: Row) -> bool:
    cells = [cell for _, cell in filled(row)]
    return sum(is_thickness(cell) or is_number(without_dose_unit(str(cell)).strip()) for cell in cells[:2]) == 2


def line_of(row: Row) -> str:
    return " ".join(text_of(cell) for _, cell in filled(row))
