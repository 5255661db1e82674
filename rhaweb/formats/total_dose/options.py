"""What the user can tell the total-dose reader."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal, get_args, get_origin

from analysis.options import option, require_between
from analysis.results import InputError
from rhaweb.formats import limits
from rhaweb.formats.answers import IF_LACKING, DateOrder, DecimalMark, DoseUnit

ROLES: Mapping[str, str] = {
    "ignore": "Not used",
    "measurement": "A measured parameter, named by its header",
    "part": "Part number",
    "lot": "Lot",
    "serial": "Serial number",
    "bias": "Bias",
    "dose": "Total dose",
    "dose_unit": "Unit of the dose",
    "anneal": "Anneal step",
    "parameter": "Name of the parameter",
    "channel": "Channel",
    "unit": "Unit of measure",
    "min": "Lower limit",
    "max": "Upper limit",
    "limit": "Limit with its side, such as <60 or ±250",
    "value": "Measured value",
    "status": "Status of the unit",
    "verdict": "The lab's pass or fail",
    "dose_step": "Readings at the dose in the header",
    "unit_readings": "Readings of the serial in the header",
    "statistic": "The lab's own statistic",
    "failure_dose": "Failure dose",
    "last_pass_dose": "Last dose passed",
    "n": "Number of units",
    "mean_dose": "Mean failure dose",
    "sd_dose": "Deviation of the failure dose",
    "mean_shift": "Mean shift, percent",
    "sd_shift": "Deviation of the shift, percent",
    "dose_rate": "Dose rate",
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
    "condition": "Test condition",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    part: str = option("", "Part number", IF_LACKING)
    lot: str = option("", "Lot", IF_LACKING)
    manufacturer: str = option("", "Manufacturer", IF_LACKING)
    process: str = option("", "Process", IF_LACKING)
    technology: Literal["", "bipolar", "bicmos", "cmos", "optoelectronic", "other", "unknown"] = option(
        "", "Technology", IF_LACKING
    )
    dose_rate_rad_s: float | None = option(None, "Dose rate, rad(Si)/s", IF_LACKING)
    dose_unit: DoseUnit = option("", "Dose unit", "For doses written with no unit.")
    decimal_mark: DecimalMark = option("", "Decimal mark", "Settles numbers such as 1,234.")
    date_order: DateOrder = option("", "Date order", "Settles dates such as 03/04/25.")
    encoding: str = option("", "Text encoding", "For a text file that is not Unicode, such as cp1252.")
    stopped_units: Literal["", "failed", "withdrawn"] = option(
        "", "Units whose readings stop", "What became of units whose readings stop early with no status."
    )
    failed_serials: str = option("", "Stopped units that failed", "Serial numbers, such as 3, 7 to 9.")
    withdrawn_serials: str = option("", "Stopped units that were withdrawn", "Serial numbers, such as 3, 7 to 9.")
    mapping: Mapping[str, str] = field(
        default_factory=dict, metadata={"label": "Column roles", "help": "From a header's text to its role."}
    )

    def __post_init__(self) -> None:
        require_between("dose_rate_rad_s", self.dose_rate_rad_s, 1e-12, 1e15)
        for declared in fields(self):
            value = getattr(self, declared.name)
            if get_origin(declared.type) is Literal and value not in get_args(declared.type):
                choices = ", ".join(filter(None, get_args(declared.type)))
                raise InputError(f"{declared.name} must be one of {choices}, not {value!r}.")
        for name in ("part", "lot", "manufacturer", "process", "encoding"):
            text = getattr(self, name)
            if len(text) > limits.NAME_LENGTH or not " ".join(text.split()).isprintable():
                raise InputError(f"{name} must be printable text of at most {limits.NAME_LENGTH} characters.")
        for header, role in self.mapping.items():
            if role and role not in self.roles:
                raise InputError(f"The role of {header!r} must be one of {', '.join(self.roles)}, not {role!r}.")

    @property
    def roles(self) -> Mapping[str, str]:
        return ROLES
