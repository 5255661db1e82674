"""What the user can tell the reader of archives."""

from dataclasses import dataclass

from analysis.results import option
from analysis.statements import EFFECT_NAMES
from rhaweb.formats.answers import IF_LACKING, DateOrder, DoseUnit, TableOptions

DOSES = ("TID", "TNID")
SINGLE_EVENTS = tuple(effect for effect in EFFECT_NAMES if effect not in DOSES)

_OF_A_DOSE = {"pass": "passed", "fail": "failed", "level": "level"}
_OF_EVENTS = {"pass": "none up to", "fail": "seen at", "level": "threshold", "sigma": "cross-section"}
# A role is an effect and what is said of it. "any" takes the effect from the row.
LEVEL_ROLES = {
    **{
        f"{effect.lower()}_{side}": f"{effect} {words}"
        for effect in EFFECT_NAMES
        for side, words in (_OF_A_DOSE if effect in DOSES else _OF_EVENTS).items()
    },
    **{f"any_{side}": f"The row's effect: {words}" for side, words in _OF_A_DOSE.items()},
}
PART_ROLES = {
    "part": "Part number",
    "manufacturer": "Manufacturer",
    "description": "Function",
    "technology": "Technology",
    "lot": "Lot",
    "date_code": "Date code",
}
TEST_ROLES = {
    "citation": "Citation",
    "grade": "Guarantee or test",
    "effect": "Effect",
    "result": "Result in words",
    "note": "Note",
    "test_date": "Test date",
    "facility": "Test facility",
    "source": "Radiation source",
    "n": "Units tested",
    "bias": "Bias",
    "dose_rate": "Dose rate",
    "energy": "Energy",
    "fluence": "Fluence of a single-event test",
    "temperature": "Temperature",
    "voltage": "Supply voltage",
    "drain_voltage": "Drain voltage",
    "gate_voltage": "Gate voltage",
    "bits": "Bits",
}
ROLES = {"ignore": "Not used", **PART_ROLES, **TEST_ROLES, **LEVEL_ROLES}


@dataclass(frozen=True, kw_only=True)
class ArchiveOptions(TableOptions):
    roles = ROLES

    confirm_prose: bool = option(False, "Store the levels read from words", "Check how each was read first.")
    date_order: DateOrder = option("", "Date order", "Settles dates such as 03/04/25.")
    dose_unit: DoseUnit = option("", "Dose unit", IF_LACKING)
