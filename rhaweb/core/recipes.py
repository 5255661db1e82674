"""Which fields of a record enter a stored hash. See "Adding a field" in docs/development.md."""

from collections.abc import Iterable
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from analysis.decisions.rules import Rules
from analysis.results import as_json
from analysis.see.evidence import BeamRun
from analysis.see.spectrum import Spectrum
from analysis.tid.evidence import (
    DoseSummary,
    ExcludedUnit,
    FailureDose,
    Provenance,
    Reading,
    ShiftSummary,
    StepStatistics,
)

# Stored hashes rest on these names and their order, so neither may change.
TEST_CONDITIONS_V1 = (
    *("test_date", "dose_rate_rad_s", "dose_rate_max_rad_s", "facility", "source", "standard", "condition"),
)
RECIPE_V1: dict[type, tuple[str, ...]] = {
    Reading: (
        *("serial", "bias", "dose_krad", "parameter", "value", "anneal", "unit", "min", "max", "status"),
        *("channel", "qualifier", "dose_rate_rad_s"),
    ),
    FailureDose: ("low_krad", "high_krad", "serial", "bias", "n", "dose_rate_rad_s"),
    DoseSummary: ("mean_krad", "sd_krad", "n", "bias", "dose_rate_rad_s"),
    ShiftSummary: (
        *("parameter", "dose_krad", "mean_shift_percent", "sd_shift_percent", "n", "bias", "dose_rate_rad_s"),
    ),
    StepStatistics: (
        *("parameter", "dose_krad", "mean", "sd", "lowest", "highest", "n", "bias", "anneal", "unit", "min", "max"),
        "dose_rate_rad_s",
    ),
    BeamRun: (
        *("let", "energy_mev", "fluence", "events", "angle_deg", "let_is_effective", "fluence_is_effective"),
        *("effect", "condition", "bits", "ion", "serial", "run", "exclusion_reason"),
    ),
    Provenance: (
        *("manufacturer", "process", "technology", "foundry", "process_revision", "wafer", "assembly_lot"),
        *("date_code", *TEST_CONDITIONS_V1),
    ),
    ExcludedUnit: ("serial", "reason"),
    Rules: (
        *("probability", "confidence", "lot_rdm", "must_exceed", "basis", "distribution", "min_units"),
        *("needs_control", "min_lots", "waiver_rdm", "alpha", "no_test_rdm", "refused_below_rdm"),
        *("tests_optoelectronics", "low_rate_only", "needs_customer_approval", "eldrs_threshold"),
        *("suspect_percentile", "out_of_family_percentile"),
    ),
    Spectrum: ("particle", "points", "flux", "name", "source", "orbit", "shielding", "elements"),
}


def hashed_fields(record: Any) -> dict[str, Any]:
    """The record as the JSON that is stored and hashed."""
    pinned = {name: getattr(record, name) for name in RECIPE_V1[record.__class__]}
    return dict(as_json(pinned | later_fields(record)))


def later_fields(record: Any) -> dict[str, Any]:
    """Those that the recipe does not name, where they differ from their defaults."""
    defaults = _later_defaults(record.__class__)
    return {name: value for name, default in defaults if (value := getattr(record, name)) != default}


@cache
def _later_defaults(kind: Any) -> Iterable[tuple[str, Any]]:
    return sorted(
        (field.name, field.default if field.default_factory is MISSING else field.default_factory())
        for field in fields(kind)
        if field.name not in RECIPE_V1[kind]
    )
