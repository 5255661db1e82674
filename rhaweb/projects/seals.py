"""Each audit entry of a waiver holds hashes of what it changed, so that `rhaweb verify` can find a later edit."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

from rhaweb.analyses.models import Run
from rhaweb.core.audit import fingerprint, record_change
from rhaweb.core.models import User
from rhaweb.projects.models import Waiver

# Stored entries hold these hashes, so their recipes must not change.
REQUEST = (
    *("project_id", "part_id", "lot_id", "basis", "from_lot", "shift_limit_percent"),
    *("usage", "failure_effect", "requirement", "rationale", "provenance", "author_id"),
)
_OF_MITIGATION = ("hazard", "mission_chance", "accepted_risk")
_DECISION = ("status", "submitted_at", "decided_by_id", "decided_at", "decision_comment", "risk_acceptance")
_RUN = ("kind", "subject_id", "options", "inputs", "inputs_sha256", "result", "code_version", "scope")


def seals_of(waiver: Waiver) -> dict[str, str | None]:
    attached = list(waiver.attachments.values_list("file__name", "file__sha256"))
    run = attrgetter(*_RUN)(Run.objects.get(pk=waiver.run_id)) if waiver.review and waiver.run_id else None
    return {
        "request_sha256": fingerprint([[getattr(waiver, name) for name in _request_fields(waiver)], attached]),
        "terms_sha256": fingerprint([waiver.run_id, waiver.terms, waiver.review]),
        "decision_sha256": fingerprint([getattr(waiver, name) for name in _DECISION]),
        "run_sha256": fingerprint(run) if run else None,
    }


@contextmanager
def recorded(waiver: Waiver, action: str, *, by: User, reason: str = "") -> Iterator[None]:
    """Saves what the block does to the waiver, with its audit entry. Call inside `serialized_write()`."""
    before = _state(waiver) if waiver.pk else {}
    yield
    waiver.version += bool(before and not by.is_system)
    waiver.save()
    after = {name: value for name, value in _state(waiver).items() if value != before.get(name)}
    was = {name: before[name] for name in after if name in before}
    stated = after if before else {name: value for name, value in after.items() if value not in ("", False, [])}
    record_change(waiver, action, by=by, before=was, after=stated, reason=reason)


def _state(waiver: Waiver) -> dict[str, Any]:
    plain = (
        *_request_fields(waiver),
        "line_id",
        "run_id",
        "status",
        "recommendation",
        "risk_acceptance",
        "evidence_changed",
    )
    return {
        **{name.removesuffix("_id"): getattr(waiver, name) for name in plain},
        "dose_krad": waiver.dose_krad,
        "policy": waiver.terms["policy"],
        "attachments": list(waiver.attachments.values_list("file__name", flat=True)),
        **seals_of(waiver),
    }


def _request_fields(waiver: Waiver) -> tuple[str, ...]:
    return REQUEST if waiver.hazard == "total_dose" else (*REQUEST, *_OF_MITIGATION)
