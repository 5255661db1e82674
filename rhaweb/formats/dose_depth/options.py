"""What the user can tell the reader of curves, and what it gives back."""

from dataclasses import dataclass
from typing import Literal

from analysis.options import option
from analysis.results import Notice
from rhaweb.formats.answers import IF_LACKING, DecimalMark, DoseUnit, ThicknessUnit


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    thickness_unit: ThicknessUnit = option("", "Thickness unit", IF_LACKING)
    dose_unit: DoseUnit = option("", "Dose unit", IF_LACKING)
    dose_column: str = option("", "Dose column", "Its header, where a table has several and none is the total.")
    decimal_mark: DecimalMark = option("", "Decimal mark", "For numbers such as 1,234.")


@dataclass(frozen=True, kw_only=True)
class DoseDepthCurve:
    """Depths rise. `target` and `geometry` are as the file words them, and empty if it does not."""

    source: Literal["SPENVIS", "OMERE", "table"]
    depths_mm: tuple[float, ...]
    doses_krad: tuple[float, ...]
    target: str
    geometry: str
    warnings: tuple[Notice, ...]
