"""What the user can tell the reader of run logs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from analysis.options import option
from analysis.results import InputError
from rhaweb.formats import total_dose
from rhaweb.formats.answers import IF_LACKING, DateOrder, DecimalMark

_SHARED = (
    *("ignore", "part", "lot", "serial", "condition", "test_date", "manufacturer", "process", "technology"),
    *("foundry", "process_revision", "wafer", "assembly_lot", "date_code", "facility", "source", "standard"),
)
ROLES: Mapping[str, str] = {
    "let": "LET",
    "effective_let": "LET, already divided by cos θ",
    "energy": "Proton energy",
    "fluence": "Fluence",
    "effective_fluence": "Fluence, already multiplied by cos θ",
    "events": "Number of events",
    "effect_events": "Events of the effect in the header",
    "effect": "Name of the effect",
    "angle": "Tilt",
    "ion": "Ion",
    "run": "Run number",
    "bits": "Bits under test",
    "voltage": "Supply voltage",
    "temperature": "Temperature",
    "run_exclusion_reason": "Why the run is left out",
    **{role: total_dose.ROLES[role] for role in _SHARED},
}

TILT_LABEL, TILT_HELP = "Tilted beam runs", "Effective means that LET and fluence already allow for the tilt."


@dataclass(frozen=True, kw_only=True)
class BeamOptions:
    part: str = option("", "Part number", IF_LACKING)
    lot: str = option("", "Lot", IF_LACKING)
    tilt: Literal["", "effective"] = option("", TILT_LABEL, TILT_HELP)
    decimal_mark: DecimalMark = option("", "Decimal mark", "Settles numbers such as 1,234.")
    date_order: DateOrder = option("", "Date order", "Settles dates such as 03/04/25.")
    encoding: str = option("", "Text encoding", "For a text file that is not Unicode, such as cp1252.")
    mapping: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for header, role in self.mapping.items():
            if role and role not in ROLES:
                raise InputError(f"The role of {header!r} must be one of {', '.join(ROLES)}, not {role!r}.")
