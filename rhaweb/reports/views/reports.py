"""Stored reports, and their corrections."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.core.paginator import Paginator
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import ROWS_PER_PAGE, exclusion_page, form_page, list_page, posted
from rhaweb.reports import forms
from rhaweb.reports.filters import FluenceReadingFilters, ReadingFilters, ReportFilters
from rhaweb.reports.kinds import exported, kind_of
from rhaweb.reports.models import Attachment, BeamRun, Reading, Report, Summary, Unit
from rhaweb.reports.services import corrections
from rhaweb.reports.tables import CorrectableReadingTable, LevelColumn, ReadingTable, ReportTable


def report_list(request: Request) -> HttpResponseBase:
    reports = Report.objects.select_related("lot__part", "superseded_by").order_by("-id")
    actions = [("Type a summary", reverse("report-summary")), ("Upload a report", reverse("report-upload"))]
    return list_page(
        request,
        reports,
        ReportTable,
        ReportFilters,
        title="Reports",
        empty="An engineer can upload a test lab's report, or type a lot summary.",
        actions=actions if request.user.is_engineer else [],
    )


def report(request: Request, pk: int) -> HttpResponseBase:
    report = _report_to_show(pk)
    name = kind_of(report).excludable
    context = {
        "report": report,
        name: Paginator(getattr(report, name).order_by("id"), ROWS_PER_PAGE).get_page(request.GET.get("page")),
        "may_correct": request.user.is_engineer and report.is_current,
    }
    return render(request, "reports/report.html", context)


def original_file(request: Request, pk: int, file_id: int) -> HttpResponseBase:
    file = get_object_or_404(get_object_or_404(Report, pk=pk).files, pk=file_id)
    return download(file.open(), file.name)


def attachment(request: Request, pk: int) -> HttpResponseBase:
    file = get_object_or_404(Attachment, pk=pk).file
    return download(file.open(), file.name)


def export(request: Request, pk: int, file_type: str) -> HttpResponseBase:
    return exported(get_object_or_404(Report, pk=pk), file_type)


def reading_list(request: Request, pk: int) -> HttpResponseBase:
    report = _report_to_show(pk)
    table = CorrectableReadingTable if request.user.is_engineer and report.is_current else ReadingTable
    steps = [("dose_krad", LevelColumn(f"Fluence, {report.scale.unit}"))] if report.particle else []
    return list_page(
        request,
        Reading.objects.filter(dut__report=report).select_related("dut"),
        partial(table, extra_columns=steps),
        FluenceReadingFilters if report.particle else ReadingFilters,
        title=f"Readings of {report.lot}",
        empty="This report holds failure doses, a summary or beam runs.",
        actions=[("Back to the report", report.get_absolute_url())],
    )


def report_correct(request: Request, pk: int) -> HttpResponseBase:
    report = get_object_or_404(Report, pk=pk)
    of_lot = forms.FluenceCorrectionForm if report.particle else forms.ReportCorrectionForm
    form_class = forms.LogCorrectionForm if report.holds_beam_runs else of_lot
    title = "Correct the test conditions"
    return _correction(request, report, report, form_class, corrections.correct_report, title)


def reading_correct(request: Request, pk: int) -> HttpResponseBase:
    reading = get_object_or_404(Reading, pk=pk)
    title = f"Correct {reading}"
    return _correction(request, reading.dut.report, reading, forms.ReadingForm, corrections.save_reading, title)


def reading_add(request: Request, unit_id: int) -> HttpResponseBase:
    unit = get_object_or_404(Unit, pk=unit_id)
    title = f"Add a reading to {unit}"
    return _correction(request, unit.report, Reading(dut=unit), forms.ReadingForm, corrections.save_reading, title)


def unit_correct(request: Request, pk: int) -> HttpResponseBase:
    unit = get_object_or_404(Unit, pk=pk)
    form_class = forms.MeasuredUnitForm if unit.failure_low_krad is None else forms.RecordedUnitForm
    return _correction(request, unit.report, unit, form_class, corrections.save_unit, f"Correct {unit}")


def unit_add(request: Request, pk: int) -> HttpResponseBase:
    report = get_object_or_404(Report, pk=pk)
    return _correction(
        request, report, Unit(report=report), forms.RecordedUnitForm, corrections.save_unit, "Add a unit"
    )


def summary_correct(request: Request, pk: int) -> HttpResponseBase:
    summary = get_object_or_404(Summary, pk=pk)
    title = f"Correct the {summary}"
    return _correction(
        request, summary.report, summary, forms.SummaryCorrectionForm, corrections.correct_summary, title
    )


def beam_run_correct(request: Request, pk: int) -> HttpResponseBase:
    run = get_object_or_404(BeamRun, pk=pk)
    return _correction(request, run.report, run, forms.BeamRunForm, corrections.save_beam_run, f"Correct {run}")


def beam_run_add(request: Request, pk: int) -> HttpResponseBase:
    run = BeamRun(report=get_object_or_404(Report.objects.of_beam_runs(), pk=pk))
    return _correction(request, run.report, run, forms.AddedBeamRunForm, corrections.save_beam_run, "Add a run")


def exclusion(request: Request, pk: int, model: type[corrections.Excludable]) -> HttpResponseBase:
    return exclusion_page(request, get_object_or_404(model, pk=pk), corrections.set_excluded)


def _report_to_show(pk: int) -> Report:
    return get_object_or_404(Report.objects.select_related("lot__part", "superseded_by"), pk=pk)


def _correction(
    request: Request,
    report: Report,
    row: Any,
    form_class: type[forms.CorrectionForm],
    service: Callable[..., Any],
    title: str,
) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)

    def save(form: forms.CorrectionForm) -> Report:
        with corrections.in_words_of(report):
            service(row, form.values, by=request.user, reason=form.cleaned_data["reason"])
        return Report.objects.get(supersedes=report)

    shown = form_class(posted(request), instance=row)
    for field in shown.fields.values():
        field.label = field.label and report.scale.reworded(str(field.label))
    return form_page(
        request,
        shown,
        save,
        title=title,
        intro="This stores a new revision of the report. The present one and the original file stay on record.",
        done="Stored as a new revision.",
        back=report.get_absolute_url(),
    )
