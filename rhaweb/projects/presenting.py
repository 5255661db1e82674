"""What a reviewer is shown of a waiver, on its page and in its dossier alike."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from analysis.tid.phrases import dose
from rhaweb.analyses.models import Run
from rhaweb.core.models import AuditEntry
from rhaweb.core.templatetags.rhaweb import MISSING, figure, lower_bound, tone_of, words
from rhaweb.projects import terms
from rhaweb.projects.models import Line, Waiver
from rhaweb.projects.services.waivers import current_review

Status = Waiver.Status
_SHOWN_IN_THE_TRAIL = ("recommendation", "dose_krad", "policy", "attachments")


def status_in_words(waiver: Waiver) -> tuple[str, str]:
    """Where the waiver stands, in a sentence, and its tone."""
    when = f" by {waiver.decided_by} on {waiver.decided_at:%Y-%m-%d}" if waiver.decided_at else ""
    against = ", against the recommendation" if waiver.against_recommendation else ""
    sentence = {
        Status.DRAFT: "A draft: it has not been submitted",
        Status.SUBMITTED: "Submitted, and not yet decided",
        Status.APPROVED: f"Approved for {covered(waiver)}{when}{against}",
        Status.REJECTED: f"Rejected{when}",
        Status.WITHDRAWN: "Withdrawn by its author",
        Status.REVOKED: f"Revoked. It had been approved{when}{against}",
    }[Status(waiver.status)]
    if waiver.evidence_changed and waiver.status in Waiver.LIVE:
        if failure := next((one for one in waiver.changes if one.startswith("Flight lot")), None):
            return f"{failure} Before that: {sentence[0].lower()}{sentence[1:]}.", "bad"
        if waiver.method_corrected:
            return f"{sentence}. The method has since been corrected, and no longer supports it.", "bad"
        return f"{sentence}. Its evidence, dose or policy has changed since.", "caution"
    return f"{sentence}.", "caution" if against and waiver.status == Status.APPROVED else tone_of(waiver.status)


def covered(waiver: Waiver) -> str:
    return waiver.get_hazard_display().lower() if waiver.is_on_mitigation else dose(waiver.dose_krad)


def request_texts(waiver: Waiver) -> list[tuple[str, str]]:
    names = ("usage", "failure_effect", "requirement", "rationale", "provenance")
    if waiver.is_on_mitigation:
        stated = [("The protection", waiver.rationale), ("The risk that remains", waiver.accepted_risk)]
        return [*_texts(waiver, names[:3]), *stated]
    return _texts(waiver, names)


def _texts(waiver: Waiver, names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(words(str(Waiver._meta.get_field(name).verbose_name)), getattr(waiver, name)) for name in names]  # type: ignore[union-attr]


def use_in_words(waiver: Waiver) -> list[tuple[str, str]]:
    """What a waiver on mitigation froze of its line and its mission."""
    use = waiver.terms["hazard"]["use"]
    labels = {field.name: words(str(field.verbose_name)) for field in Line._meta.fields}
    labels |= {"years": "Mission length, years"}
    return [
        (labels[name], figure(value))
        for name, value in use.items()
        if name in labels and isinstance(value, int | float)
    ]


def figures(review: Mapping[str, Any], under: Mapping[str, Any]) -> dict[str, str]:
    """`under` is the terms that the review was made by."""
    return {
        "Recommendation": words(review["recommendation"]),
        "Policy": under["policy"],
        "Dose, krad(Si)": figure(under["dose_krad"]),
        "Bound, krad(Si)": lower_bound(review["bound_krad"]),
        "RDM at the tolerance limit": lower_bound(review["rdm"]),
        "Nominal RDM": lower_bound(review["nominal_rdm"]),
        "Lots": str(review["lots"]),
    }


def old_beside_new(waiver: Waiver) -> list[tuple[str, str, str]]:
    """Empty until the present evidence has been analysed."""
    if not (review := current_review(waiver)):
        return []
    old = figures(waiver.review, waiver.terms) if waiver.review else {}
    new = figures(review, terms.waiver_terms(waiver))
    return [(name, old.get(name, MISSING), value) for name, value in new.items()]


def analysed(run: Run) -> Mapping[str, Any]:
    """The part of a result that is about the waiver's part."""
    result = run.result or {}
    parts = result.get("parts") if run.kind == Waiver.Basis.HISTORY else [result]
    return parts[0] if parts else {}


def left_out(run: Run) -> list[tuple[str, str, str]]:
    """The lot, what of it, and why."""

    def row(entry: Mapping[str, Any]) -> tuple[str, str, str]:
        what = f"The {entry['bias']} group" if entry.get("bias") else "The report"
        lot = " ".join(filter(None, (entry.get("part"), entry["lot"])))
        return lot, f"Unit {entry['serial']}" if entry["serial"] else what, entry["reason"]

    return list(map(row, analysed(run).get("left_out", ())))


def evidence_files(run: Run) -> list[tuple[str, str, list[str]]]:
    """Each original file's name and hash, and the lots that it holds."""
    lots: dict[tuple[str, str], list[str]] = {}
    for report in run.inputs["reports"]:
        name = report["lot"] if run.kind == Waiver.Basis.HISTORY else f"{report['part']} {report['lot']}"
        for file in report["files"]:
            lots.setdefault((file["name"], file["sha256"]), []).append(name)
    return [(name, sha256, names) for (name, sha256), names in lots.items()]


def trail(waiver: Waiver) -> list[tuple[AuditEntry, str]]:
    """Its audit entries, each with a short account of what it changed."""
    entries: QuerySet[AuditEntry] = AuditEntry.objects.filter(record_type="waiver", record_id=waiver.pk)

    def account(entry: AuditEntry) -> str:
        shown = {name: entry.after[name] for name in _SHOWN_IN_THE_TRAIL if entry.after.get(name) is not None}
        if "attachments" in shown:
            shown["attachments"] = ", ".join(shown["attachments"]) or "none"
        if (dose_krad := shown.pop("dose_krad", None)) and not waiver.is_on_mitigation:
            shown["dose"] = dose(dose_krad)
        if "recommendation" in shown:
            shown["recommendation"] = shown["recommendation"].replace("_", " ")
        return " ".join(f"{words(name)}: {value}." for name, value in shown.items())

    return [(entry, account(entry)) for entry in entries.order_by("id")]
