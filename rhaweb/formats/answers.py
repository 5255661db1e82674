"""The answers that several readers take. "" leaves the matter to the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import ClassVar, Literal, get_args, get_origin

from analysis.results import InputError, option
from rhaweb.formats import limits
from rhaweb.formats.marks import Mark

DecimalMark = Literal["", "point", "comma"]
DateOrder = Literal["", "dmy", "mdy", "ymd"]
DoseUnit = Literal["", "rad", "krad", "Mrad", "Gy", "kGy"]
ThicknessUnit = Literal["", "mm", "mil", "g/cm2", "cm", "um", "in"]

IF_LACKING = "Used where the file does not give it."
BEATS_THE_COVER = "It beats the file's cover, but not a column."

ROW_ROLES = {
    "header": "Header",
    "data": "Data",
    "min": "Lower limit",
    "max": "Upper limit",
    "limit": "Limit with its side, such as <60 or ±250",
    "statistic": "The lab's own statistic",
    "ignore": "Not used",
}
LOT_ROLES = {
    "part": "Part number",
    "lot": "Lot",
    "test_date": "Test date",
    "manufacturer": "Manufacturer",
    "process": "Process",
    "technology": "Technology",
    "foundry": "Foundry",
    "process_revision": "Process revision",
    "wafer": "Wafer",
    "assembly_lot": "Assembly lot",
    "date_code": "Date code",
    "facility": "Test facility",
    "source": "Radiation source",
    "standard": "Test standard",
}
TABLE_ROLES = {
    "readings": "Readings",
    "summaries": "Failure doses or lot summaries",
    "statistics": "Statistics at each dose",
    "limits": "Limits",
    "biases": "The bias of each unit",
    "export": "An RHAweb export",
    "runs": "Beam runs",
    "parts": "Parts list",
    "archive": "Archive",
    "unread": "Not understood",
    "ignore": "Not used",
}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    roles: ClassVar[Mapping[str, str]] = {}

    decimal_mark: DecimalMark = option("", "Decimal mark", "Settles numbers such as 1,234.")
    encoding: str = option("", "Text encoding", "For a text file that is not Unicode, such as cp1252.")
    mapping: Mapping[str, str] = field(default_factory=dict)
    layout: tuple[Mark, ...] = ()

    def __post_init__(self) -> None:
        for declared in fields(self):
            name, value = declared.name, getattr(self, declared.name)
            if get_origin(declared.type) is Literal and value not in get_args(declared.type):
                choices = ", ".join(filter(None, get_args(declared.type)))
                raise InputError(f"{name} must be one of {choices}, not {value!r}.")
            is_name = name in ("part", "lot", "manufacturer", "process", "encoding")
            if is_name and (len(value) > limits.NAME_LENGTH or not " ".join(value.split()).isprintable()):
                raise InputError(f"{name} must be printable text of at most {limits.NAME_LENGTH} characters.")
        given = [("column", *pair) for pair in self.mapping.items()]
        for kind, text, role in given + [(mark.kind, mark.text, mark.role) for mark in self.layout]:
            known = {"table": TABLE_ROLES, "column": self.roles}.get(kind) or {**ROW_ROLES, **self.roles}
            if role and role not in known:
                raise InputError(f"The role of {text!r} must be one of {', '.join(known)}, not {role!r}.")


@dataclass(frozen=True, kw_only=True)
class LotFileOptions(TableOptions):
    part: str = option("", "Part number", BEATS_THE_COVER)
    lot: str = option("", "Lot", BEATS_THE_COVER)
    date_order: DateOrder = option("", "Date order", "Settles dates such as 03/04/25.")
    unread_numbers: Literal["", "ignore"] = option(
        "", "Numbers that were not read", "Ignore says that they hold no results."
    )
    unread_remarks: Literal["", "ignore"] = option(
        "", "Remarks that were not read", "Ignore says that they do not change the results."
    )
