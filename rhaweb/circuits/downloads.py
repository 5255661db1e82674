"""A circuit's files: its model, the table of worst-case values, and the PDF report."""

from typing import Any

from django.http import FileResponse
from django.utils import timezone
from django.utils.text import slugify

from analysis.wording import figure
from rhaweb.analyses.models import Run
from rhaweb.circuits import editing
from rhaweb.circuits.models import Circuit, Revision
from rhaweb.circuits.presenting import presented
from rhaweb.circuits.runs import standing_of
from rhaweb.core.http import download
from rhaweb.core.pdf import Document
from rhaweb.formats.circuit import tables
from rhaweb.formats.writing import write_csv, write_xlsx

WRITERS = {"csv": write_csv, "xlsx": write_xlsx}


def model_file(revision: Revision) -> FileResponse:
    return download(revision.text.encode(), f"{_stem(revision.circuit, revision.number)}.yaml")


def values_file(circuit: Circuit, run: Run, kind: str) -> FileResponse:
    result: Any = run.result
    stem = (
        f"{_stem(circuit, run.inputs['revision'])}-worst-case-values{'-out-of-date' * standing_of(run).out_of_date}"
    )
    return download(WRITERS[kind](*tables.worst_case_values(result)), f"{stem}.{kind}")


def report_file(circuit: Circuit, run: Run) -> FileResponse:
    return download(_report(circuit, run), f"{_stem(circuit, run.inputs['revision'])}.pdf", "application/pdf")


def _report(circuit: Circuit, run: Run) -> bytes:
    result: Any = run.result
    shown, revision = presented(run), circuit.revisions.get(number=run.inputs["revision"])
    out_of_date = standing_of(run).out_of_date
    state = f"{', what-if' * bool(shown['what_if'])}{', OUT OF DATE' * out_of_date}"
    document = Document(
        f"Worst-case analysis: {result['name']}",
        marking=circuit.project.marking,
        footer=f"Analysis {run.pk}, revision {revision.number}{state}. Printed {timezone.now():%Y-%m-%d %H:%M} UTC",
    )
    if out_of_date:
        document.answer(
            "This result is out of date: the model, its test data or the method has changed since.", "caution"
        )
    document.answer(result["summary"], shown["tone"])
    if result["advice"]:
        document.paragraph(result["advice"])
    lifetime = [("Lifetime, years", f"{shown['lifetime']}, by {shown['lifetime_by']}")] if shown["lifetime"] else []
    document.facts([("Project", circuit.project), *lifetime, *_conditions(result["mission"], shown["what_if"])])
    document.table(*shown["subcircuit_rows"])
    if result["warnings"]:
        document.heading("Warnings")
        document.bullets(warning["message"] for warning in result["warnings"])
    for subcircuit in shown["subcircuits"]:
        _section(document, f"Subcircuit {subcircuit['name']}", subcircuit, subcircuit["equation"])
    if result["influence"]:
        rows = {"rows": shown["influence_rows"], "charts": shown["influence_charts"]}
        _section(document, "Influence", rows, "The circuit's lifetime with one thing held at nominal.")
    rows = {"rows": shown["parameter_rows"], "charts": shown["drift_charts"]}
    _section(document, "Worst-case values", rows, "Each parameter's extremes, with every term at its worst.")
    document.heading("The model")
    for entries in editing.described(revision).values():
        document.facts((name, "; ".join(f"{key}: {text}" for key, text in terms)) for name, terms in entries)
    document.heading("Method")
    document.paragraph(shown["method"])
    _record(document, run, revision)
    return document.render()


def _conditions(mission: dict[str, Any], what_if: str) -> list[tuple[str, str]]:
    years, dose_krad, temperatures = mission["years"], mission["dose_krad"], mission["temperature_c"]
    facts = {
        "What if": what_if,
        "Mission": years is not None and f"{years:g} years",
        "Dose": dose_krad is not None and f"{figure(dose_krad)} krad(Si)",
        "Temperature": temperatures and "{:g} to {:g} °C".format(*temperatures),
    }
    return [(name, text) for name, text in facts.items() if text]


def _section(document: Document, heading: str, content: dict[str, Any], lead: str) -> None:
    document.heading(heading)
    document.paragraph(lead)
    document.table(*content["rows"])
    for chart in content["charts"]:
        document.chart(chart)


def _record(document: Document, run: Run, revision: Revision) -> None:
    document.heading("The record")
    document.facts(
        [
            ("Revision", f"{revision.number}, saved {revision.created_at:%Y-%m-%d}"),
            ("Saved by", revision.created_by),
            ("Draws and seed", f"{run.options['draws']:,} and {run.options['seed']}"),
            ("Code version", run.code_version),
            ("SHA-256 of the inputs", run.inputs_sha256),
        ]
    )
    files = [
        (report["report_id"], f"{report['part']} lot {report['lot']}", file["name"], file["sha256"])
        for report in run.inputs["reports"]
        for file in report["files"]
    ]
    document.table(("Report", "Lot", "Original file", "SHA-256"), files)
    document.signatures(["Designer", "Reviewer"])


def _stem(circuit: Circuit, revision: int) -> str:
    return f"{slugify(circuit.name) or 'circuit'}-r{revision}"
