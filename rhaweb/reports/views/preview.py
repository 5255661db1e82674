"""What was understood of an upload, and the answers that fix it."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from analysis.see.evidence import BeamReport
from analysis.tid.evidence import CONTROL, LotReport
from analysis.tid.fluence import Scale, conversion_in_words
from rhaweb.catalog.models import Lot
from rhaweb.core.forms import refusals_on
from rhaweb.core.http import Request
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.problems import BadFile, ScannedPdf, SentArchive
from rhaweb.formats.reports import Evidence, ReadOptions, ReadResult
from rhaweb.formats.same_test import rows_of
from rhaweb.options import parse_options
from rhaweb.reports.forms import AnswersForm, AttachForm
from rhaweb.reports.kinds import kind_of, row_count
from rhaweb.reports.models import Lab, StagedUpload
from rhaweb.reports.services import labs, staging
from rhaweb.reports.sheet_view import sheet_context
from rhaweb.reports.views.upload import after_storing

PREVIEWED_LOTS = 50
PREVIEWED_READINGS = 20_000
_OF_THE_LOT = ("part", "lot", "dose_unit", "dose_rate_rad_s")
_OF_A_FLUENCE = ("part", "lot", "particle", "energy_mev")


def preview(request: Request, pk: int) -> HttpResponseBase:
    staged = get_object_or_404(request.user.staged_uploads, pk=pk)
    if "confirm_prose" in staged.options:
        return redirect("archive-preview", pk)
    seen = staging.preview(staged)
    if isinstance(outcome := seen.outcome, ScannedPdf):
        return _keep_scan(request, staged, str(outcome))
    if isinstance(outcome, SentArchive):
        return redirect("archive-preview", pk)
    read, problems = (None, outcome.problems) if isinstance(outcome, BadFile) else (outcome, ())
    lots = [_overview(record) for record in read.reports[:PREVIEWED_LOTS]] if read else []
    earlier = [report for lot in lots for report in lot["earlier"]] if not staged.supersedes else []
    form = AnswersForm(posted(request), staged.options, outcome.questions, earlier)
    choices = form.choices
    if form.is_valid():
        with refusals_on(form):
            return redirect(_act(request, staged, read, form))
    plans = staging.plan(staged, read, choices) if read else []
    of_the_lot = _OF_A_FLUENCE if lots and lots[0].get("conversion") else _OF_THE_LOT
    context = {
        "staged": staged,
        "read": read,
        "problems": [problem for problem in problems if not problem.option],
        "can_store": read and not any(question.required for question in read.questions),
        "sources": _sources(read) if read else {},
        "lots": lots,
        "plans": plans,
        "new_count": sum(not plan.copy_of for plan in plans),
        "choices": form.choice_fields(plans),
        "form": form,
        "questions": [form[name] for name in form.asked],
        "lot_fields": [form[name] for name in of_the_lot if name not in form.asked],
        "other_options": [form[each.name] for each in form.options if each.name not in (*form.asked, *of_the_lot)],
        "has_labs": Lab.objects.exists(),
        **sheet_context(seen.layout, seen.roles, parse_options(ReadOptions, staged.options).layout),
    }
    return render(request, "reports/preview.html", context)


@require_POST
def discard(request: Request, pk: int) -> HttpResponseBase:
    get_object_or_404(request.user.staged_uploads, pk=pk).delete()
    messages.success(request, "The upload was discarded.")
    return redirect("report-upload")


def _act(request: Request, staged: StagedUpload, read: ReadResult | None, form: AnswersForm) -> Any:
    if name := form.cleaned_data["save_for_lab"]:
        labs.save_lab(name, labs.habits_in(form.values), by=request.user)
        messages.success(request, f"Saved. Choose {name} when you upload that lab's next file.")
    # Only what the user has seen is stored: a changed answer brings a new preview first.
    if "store" in request.POST and read and form.values == staged.options:
        if read.needs_confirmation and not form.cleaned_data["confirmed"]:
            raise ValidationError("Compare the numbers with the PDF, and tick the box under them.")
        item = staged.batch_files.select_related("batch").first()
        destination = after_storing(request, staging.commit(staged, read, form.choices))
        return item.batch if item else destination
    staging.answer(staged, form.values)
    if "store" in request.POST:
        messages.info(request, "Your answers changed the preview. Check it, then store.")
    return staged


def _sources(read: ReadResult) -> dict[str, list[str]]:
    names = {"part": "Part", "lot": "Lot", "dose_unit": "Dose unit", "dose_rate": "Dose rate"}
    of_doses = isinstance(read.reports[0], LotReport) and not read.reports[0].provenance.particle
    shown = {fact: name for fact, name in names.items() if of_doses or not fact.startswith("dose")}
    return {name: [each.source for each in read.sources if each.fact == fact] for fact, name in shown.items()}


def _keep_scan(request: Request, staged: StagedUpload, why: str) -> HttpResponseBase:
    def keep(form: AttachForm) -> str:
        staging.keep_as_attachments(staged, **form.cleaned_data)
        return reverse("report-summary", query=form.cleaned_data)

    return form_page(
        request,
        AttachForm(posted(request), initial=staged.options),
        keep,
        title=f"{staged} is a scan",
        intro=f"{why} Name its lot, and it is kept there as an attachment.",
        submit="Keep it, and type its summary",
        done="The scan is kept with its lot.",
        back=reverse("report-upload"),
    )


def _overview(record: Evidence) -> dict[str, Any]:
    lot = Lot.find(record.part, record.lot)
    return {
        "record": record,
        "known": lot,
        "earlier": list(kind_of(record).reports().current().filter(lot=lot).select_related("lot__part"))
        if lot
        else [],
        "kind": kind_of(record).held_by(record).label,
        "row_count": row_count(record),
        **(_of_beam_runs(record) if isinstance(record, BeamReport) else _of_total_dose(record)),
    }


def _of_beam_runs(log: BeamReport) -> dict[str, Any]:
    return {
        "curves": list(dict.fromkeys(run.curve_title for run in log.runs)),
        "events": sum(run.events for run in log.runs),
        "left_out": sum(bool(run.exclusion_reason) for run in log.runs),
        "empty_runs": sum(not run.events for run in log.runs),
        "tilted_runs": sum(bool(run.angle_deg) for run in log.runs),
    }


def _of_total_dose(record: LotReport) -> dict[str, Any]:
    measured = {(row.serial, row.dose_rate_rad_s) for row in record.readings if row.bias != CONTROL}
    test = record.provenance
    summaries: Any = (*record.dose_summaries, *record.shift_summaries)
    return {
        "scale": Scale.of(test.particle),
        "conversion": conversion_in_words(test.particle, test.energy_mev) if test.particle else "",
        "unit_count": len(measured) + sum(row.n for row in record.failure_doses)
        or sum(
            {
                (row.bias, row.dose_rate_rad_s): row.n or 0
                for row in record.statistics
                if row.dose_krad and row.bias != CONTROL
            }.values()
        )
        or sum(row.n or 0 for row in summaries[:1]),
        "control_count": len({row.serial for row in record.readings if row.bias == CONTROL}),
        "biases": sorted({row.bias for row in rows_of(record)} - {""}),
        "doses": sorted({row.dose_krad for row in record.measured}),
        "parameters": list(dict.fromkeys(row.parameter for row in record.measured)),
        "grids": lambda: _grids(record),
        "is_cut": len(record.readings) > PREVIEWED_READINGS,
    }


def _grids(record: LotReport) -> list[dict[str, Any]]:
    """Each parameter as labs print it: units down, steps across."""
    by_parameter: dict[str, list[Any]] = {}
    for reading in record.readings[:PREVIEWED_READINGS]:
        by_parameter.setdefault(reading.parameter, []).append(reading)
    grids = []
    for readings in by_parameter.values():
        steps = sorted(dict.fromkeys((r.dose_krad, r.anneal) for r in readings), key=lambda s: (bool(s[1]), s[0]))
        units: dict[tuple[Any, ...], dict[tuple[Any, ...], Any]] = {}
        for r in readings:
            units.setdefault((r.serial, r.channel, r.bias, r.dose_rate_rad_s), {})[r.dose_krad, r.anneal] = r
        lines = [(unit, [cells.get(step) for step in steps]) for unit, cells in units.items()]
        grids.append({"first": readings[0], "steps": steps, "lines": lines})
    return grids
