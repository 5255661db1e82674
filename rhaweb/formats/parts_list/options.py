"""What the user can tell the reader of parts lists."""

from dataclasses import dataclass

from analysis.results import option
from rhaweb.formats.answers import IF_LACKING, DoseUnit, TableOptions, ThicknessUnit

ROLES = {
    "ignore": "Not used",
    "number": "Part number",
    "generic": "Catalogue part number",
    "other_number": "Another number, such as the prototype's",
    "value": "Value",
    "device": "Library symbol",
    "references": "Designators",
    "quantity": "Quantity",
    "description": "Description",
    "manufacturer": "Manufacturer",
    "lot": "Flight lot",
    "shielding": "Shielding",
    "dose": "Local dose",
    "criticality": "Criticality",
    "not_sensitive": "Why the part is not sensitive",
    "fitted": "Fitted, yes or no",
    "left_off": "Not fitted, yes or no",
}


@dataclass(frozen=True, kw_only=True)
class ListOptions(TableOptions):
    roles = ROLES

    number_column: str = option("", "Part-number column", "Its header. Empty prefers a Flight column, then an MPN.")
    sheet: str = option("", "Sheet", "In a workbook with several lists.")
    thickness_unit: ThicknessUnit = option("", "Shielding unit", IF_LACKING)
    dose_unit: DoseUnit = option("", "Dose unit", IF_LACKING)
