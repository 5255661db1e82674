"""A waiver as a PDF that a review board can sign without the application."""

from collections.abc import Mapping
from typing import Any

from django.http import FileResponse
from django.utils import timezone
from django.utils.text import slugify

from analysis.decisions.hazards import HazardRules
from analysis.tid.phrases import dose
from rhaweb.analyses.models import Run
from rhaweb.core.errors import Conflict
from rhaweb.core.http import download
from rhaweb.core.pdf import Document
from rhaweb.core.templatetags.rhaweb import figure, lower_bound, share, tone_of, upper_bound, words
from rhaweb.projects import mitigation, presenting, terms
from rhaweb.projects.models import Waiver
from rhaweb.projects.services.waivers import as_it_is_now

_ANSWERS = {True: "Yes", False: "NO", None: "To judge"}
_METHODS = {
    "history": "The logarithm of a unit's failure dose is taken as normal within its lot, and lots differ in both "
    "mean and spread. Only comparable lots are pooled, each once and by its worse bias group; of two "
    "dose-rate classes, the worse governs. The bound is the dose that the stated share of units from a new lot "
    "survive, with the stated confidence. It comes from the models in which lots differ, since units of one lot "
    "are not independent. The models follow Ladbury, Gorelick and McClure, IEEE Trans. Nucl. Sci. 56(6), 2009.",
    "similarity": "Each other part type of the process is reduced to its mean hardness, its spread within lots and "
    "its spread between lots. The distributions of these across part types bound a new lot of this part, with the "
    "stated share and confidence. Lots of the part itself, if it has any, are combined with the family's spread.",
}


def dossier_file(waiver: Waiver) -> FileResponse:
    waiver = as_it_is_now(waiver)
    return download(dossier(waiver), f"waiver-{waiver.pk}-{slugify(waiver.terms['part'])}.pdf", "application/pdf")


def dossier(waiver: Waiver) -> bytes:
    if waiver.review is None:
        error = waiver.run and waiver.run.error
        raise Conflict(f"The dossier needs the waiver's analysis. {error or 'It has not ended yet.'}")
    against = " against the recommendation" * waiver.against_recommendation
    state = f"{waiver.status}{against}{', evidence changed' * waiver.evidence_changed}"
    document = Document(
        f"Waiver {waiver.pk}: {waiver.terms['part']}",
        marking=waiver.project.marking,
        footer=f"Waiver {waiver.pk}, {state}. Printed {timezone.now():%Y-%m-%d %H:%M} UTC",
    )
    grounds = (_verdict,) if waiver.is_on_mitigation else (_evidence, _method)
    for section in (_decision, _request, _recommendation, *grounds, _record):
        section(document, waiver, waiver.review)
    document.heading("Signatures")
    document.signatures(["Author", "Radiation engineer", "Review board chair", "Customer"])
    return document.render()


def _decision(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    document.answer(*presenting.status_in_words(waiver))
    facts = {
        "Project": waiver.project,
        "Part": waiver.terms["part"],
        "Flight lot": waiver.terms["lot"] or "Not named",
        "Hazard": waiver.get_hazard_display(),
        "Dose": waiver.run and f"{dose(waiver.dose_krad)}. {waiver.terms['dose_source']}",
        "Policy": waiver.terms["policy"],
        "Basis": waiver.get_basis_display(),
        "Lots used": waiver.from_lot and f"Only from lot {waiver.from_lot} on",
        "Largest shift allowed": waiver.shift_limit_percent and f"{waiver.shift_limit_percent:g}%",
        "Recommendation": words(review["recommendation"]),
        "Author": waiver.author,
        "Reviewer's comment": waiver.decision_comment,
        "Acceptance of risk": waiver.risk_acceptance,
    }
    document.facts((name, value) for name, value in facts.items() if value)
    if waiver.evidence_changed:
        document.heading("What has changed since")
        document.bullets(waiver.changes)
        document.table(["Figure", "In this waiver", "Now"], presenting.old_beside_new(waiver))
    if waiver.run and (
        later := [
            flag.message for flag in terms.open_flags(waiver.part) if str(flag.pk) not in waiver.terms["flags"]
        ]
    ):
        document.heading("Flags raised since")
        document.bullets(later)


def _request(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    document.heading("The request")
    document.facts((name, text or "Not stated") for name, text in presenting.request_texts(waiver))


def _recommendation(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    document.heading("The recommendation as it was frozen" if waiver.evidence_changed else "Recommendation")
    document.answer(review["summary"], tone_of(review["recommendation"]))
    document.bullets(review["reasons"])
    if waiver.run:
        shown = list(presenting.figures(review, waiver.terms).items())[2:]
        document.table([name for name, _ in shown], [[value for _, value in shown]])
    document.heading("Checklist")
    rows = ([check["label"], _ANSWERS[check["passed"]], check["detail"]] for check in review["checklist"])
    document.table(["Check", "Answer", "From the data"], rows)


def _verdict(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    frozen = waiver.terms["hazard"]
    document.heading("Evidence")
    document.bullets([one.name for one in mitigation.verdict_of(waiver).evidence] or ["None is stored."])
    document.facts([*presenting.use_in_words(waiver), ("Environment", frozen["environment"])])
    document.paragraph(f"The policy as it stood: {waiver.terms['policy']}", bold=True)
    document.bullets(HazardRules(**frozen["rules"]).sentences)


def _evidence(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    assert waiver.run
    run, found = waiver.run, presenting.analysed(waiver.run)
    document.heading("Evidence")
    document.bullets(warning["message"] for warning in (run.result or {})["warnings"])
    document.table(
        ["Lot", "Dose rate", "Bias", "Foundry, revision", "Date", "Units", "Failed", "Mean, krad", "Deviation"],
        (
            [
                *(lot["lot"], lot["dose_rate_class"], lot["bias"]),
                ", ".join(filter(None, (lot["foundry"], lot["process_revision"]))),
                *(lot["dated"], lot["n"], lot["failures"], figure(lot["mean_krad"]), figure(lot["sd_krad"])),
            ]
            for lot in found.get("lots_used", ())
        ),
    )
    if metric := found.get("metric"):
        document.table(
            ["Part type", "Lots", f"Mean {metric['label']}, {metric['unit']}"],
            ([one["part"], one["lots"], figure(one["values"].get("mean"))] for one in found["family"]),
        )
    for chart in run.definition.charts(run):
        document.chart(chart)
    document.heading("Left out")
    rows = presenting.left_out(run)
    document.table(["Lot", "What", "Why"], rows)
    if not rows:
        document.paragraph("No report, lot or unit was left out.")


def _method(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    assert waiver.run
    found = presenting.analysed(waiver.run)
    document.heading("Method")
    document.paragraph(_METHODS[waiver.basis])
    if criterion := found.get("criterion"):
        document.paragraph(f"Failure criterion: {criterion}.")
    document.table(
        ["Model", "Parameters", "AICc", "Weight", "Bound, krad(Si)", "α"],
        (
            [
                *(
                    words(model["name"]),
                    model["k"],
                    model["aicc"] and f"{model['aicc']:.1f}",
                    share(model["weight"]),
                ),
                *(lower_bound(model["bound_krad"]), upper_bound(model["alpha"])),
            ]
            for model in found.get("models", ())
        ),
    )
    bounds = ([words(one["basis"]), lower_bound(one["bound_krad"]), one["note"]] for one in found.get("bounds", ()))
    document.table(["From", "Bound, krad(Si)", "Note"], bounds)
    document.paragraph(f"The policy as it stood: {waiver.terms['policy']}", bold=True)
    document.bullets(filter(None, (*waiver.rules.sentences, waiver.rules.warning)))


def _record(document: Document, waiver: Waiver, review: Mapping[str, Any]) -> None:
    run, trail = waiver.run, presenting.trail(waiver)
    document.heading("Files and their SHA-256")
    files = [(name, sha256) for name, sha256, _ in presenting.evidence_files(run)] if run else []
    files += [(f"Dose-depth curve: {name}", sha256) for name, sha256 in waiver.terms["dose_files"]] if run else []
    files += [(f"Attached: {one.file.name}", one.file.sha256) for one in waiver.attachments.select_related("file")]
    document.facts(files)
    document.heading("The record")
    document.facts([*(_of_run(run) if run else ()), ("Last audit entry's digest", trail[-1][0].digest)])
    document.heading("Trail")
    document.table(
        ["When, UTC", "Who", "What", "Comment"],
        (
            [f"{entry.at:%Y-%m-%d %H:%M}", entry.actor, f"{words(entry.action)}. {account}", entry.reason]
            for entry, account in trail
        ),
    )


def _of_run(run: Run) -> list[tuple[str, str]]:
    chosen = sorted((name, value) for name, value in run.options.items() if value not in (None, ""))
    return [
        ("Analysis", f"Run {run.pk}, ended {run.finished_at:%Y-%m-%d %H:%M} UTC"),
        ("Method version", str(run.method_version)),
        ("Code version", run.code_version),
        ("SHA-256 of its inputs", run.inputs_sha256),
        ("Options", "; ".join(f"{name} {value}" for name, value in chosen)),
    ]
