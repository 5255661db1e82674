"""The four policies that every site has."""

from dataclasses import asdict
from typing import Any

from django.apps import apps as installed

from analysis.decisions.hazards import HazardRules
from analysis.decisions.rules import Rules

DEFAULT = "statistical"
_CHECK = "It was read from a second-hand copy of the standard: check it against your contract."

PRESETS: dict[str, tuple[str, Rules, str]] = {
    DEFAULT: ("Statistical 99/90", Rules(), ""),
    "breakpoint": ("Breakpoint", Rules(waiver_rdm=None, alpha=4), ""),
    "ecss": (
        "Based on ECSS-Q-ST-60-15C Rev.1",
        Rules(
            probability=0.90,
            basis="shifts",
            lot_rdm=1.2,
            refused_below_rdm=1.2,
            tests_optoelectronics=True,
            low_rate_only=True,
            needs_customer_approval=True,
            small_test="review",
        ),
        f"Clause 5.1 of the 2025 revision. {_CHECK}",
    ),
    "jsc": (
        "Based on NASA JSC-67551",
        Rules(
            must_exceed=True,
            min_units=5,
            needs_control=True,
            waiver_rdm=3,
            no_test_rdm=10,
            low_rate_only=True,
            low_rate_limit_rad_s=0.01,
            small_test="review",
        ),
        f"The 2021 issue, with its RDM taken at the tolerance limit, which is the safer reading. {_CHECK}",
    ),
}

_HAZARD_RULES = {
    "ecss": HazardRules(untested_displacement_rdm=2, estimated_proton_factor=10, failure_rate_margin=10),
    "jsc": HazardRules(displacement_threshold_cm2=0, untested_displacement_rdm=10, sel_units=3, proton_let=14),
}


def fields_of(preset: str) -> dict[str, Any]:
    return asdict(PRESETS[preset][1]) | asdict(_HAZARD_RULES.get(preset, HazardRules()))


def add_presets(using: str, apps: Any = installed, **signal: Any) -> None:
    """Runs after each migration, and after a database is emptied."""
    try:
        policies = apps.get_model("projects", "Policy").objects.using(using)
    except LookupError:
        return
    # A database that is migrated only part of the way lacks the later fields.
    known = {field.name for field in policies.model._meta.fields}
    for preset, (name, _, notes) in PRESETS.items():
        values = {field: value for field, value in fields_of(preset).items() if field in known}
        policies.get_or_create(preset=preset, defaults={"name": name, "notes": notes, **values})
