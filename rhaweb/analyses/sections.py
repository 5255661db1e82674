"""Which runs the page of each record shows, in order."""

from collections.abc import Iterator

from django.template.loader import render_to_string

from rhaweb.analyses.families import family_reports
from rhaweb.analyses.pages import Section, section
from rhaweb.catalog.models import Lot, Part, Process
from rhaweb.core.http import Request
from rhaweb.reports.models import Report


def of_report(request: Request, report: Report) -> Iterator[Section]:
    yield section(request, "see" if report.holds_beam_runs else "lot", report)


def of_lot(request: Request, lot: Lot) -> Iterator[Section]:
    """With several reports there is no one verdict, and the page lists them."""
    reports = list(lot.reports.total_dose().current().filter(exclusion_reason="")[:2])
    if len(reports) == 1:
        yield section(request, "lot", reports[0])


def of_part(request: Request, part: Part) -> Iterator[Section]:
    kinds = set(Report.objects.filter(lot__part=part).values_list("kind", flat=True).distinct())
    if kinds - {Report.Kind.BEAM_RUNS}:
        yield section(request, "history", part)
    if Report.Kind.BEAM_RUNS in kinds:
        yield from _single_events(request, part)
    if request.GET.get("parts") or family_reports(part.process_id).exclude(lot__part=part).exists():
        yield section(request, "similarity", part)


def of_process(request: Request, process: Process) -> Iterator[Section]:
    """Where nothing failed, the bound from survival follows the family, or leads if the family has no metric."""
    found = [family := section(request, "family", process)]
    if family.run and (result := family.run.result) and result["all_survived"]:
        found.insert(1 if result["curves"] else 0, section(request, "suspension", process))
    yield from found


def _single_events(request: Request, part: Part) -> Iterator[Section]:
    """One log at a time, since each takes many seconds: the newest, or the one that was picked."""
    logs = Report.objects.of_beam_runs().current().filter(lot__part=part).select_related("lot__part")
    if reports := list(logs.order_by("exclusion_reason", "lot__exclusion_reason", "-id")):
        shown = next((report for report in reports if str(report.pk) == request.GET.get("log")), reports[0])
        about = render_to_string("analyses/see/which_log.html", {"logs": reports, "log": shown}, request)
        yield section(request, "see", shown, about=about)
