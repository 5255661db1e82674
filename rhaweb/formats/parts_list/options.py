"""What the user can tell the reader of parts lists."""

from dataclasses import dataclass

from analysis.options import option
from rhaweb.formats.answers import IF_LACKING, DecimalMark, DoseUnit, ThicknessUnit


@dataclass(frozen=True, kw_only=True)
class ListOptions:
    number_column: str = option("", "Part-number column", "Its header. Empty prefers a Flight column, then an MPN.")
    sheet: str = option("", "Sheet", "In a workbook with several lists.")
    thickness_unit: ThicknessUnit = option("", "Shielding unit", IF_LACKING)
    dose_unit: DoseUnit = option("", "Dose unit", IF_LACKING)
    decimal_mark: DecimalMark = option("", "Decimal mark", "For numbers such as 1,234.")
    encoding: str = option("", "Encoding", "For text that is not Unicode, such as cp1250.")
