from collections.abc import Sequence
from typing import Any

from django.db.models import Q, QuerySet

from analysis.see.evidence import BeamReport
from rhaweb.analyses import pages
from rhaweb.analyses.charts.preview import preview_charts
from rhaweb.analyses.charts.see import log_charts
from rhaweb.analyses.flags.lists import in_order
from rhaweb.analyses.models import Flag
from rhaweb.analyses.rates import cited_rate
from rhaweb.catalog.models import Lot, Part, Process
from rhaweb.core.http import Request
from rhaweb.core.slots import MENU, MenuEntry, panel
from rhaweb.core.templatetags.rhaweb import TONES
from rhaweb.environments.models import Environment
from rhaweb.reports.models import Report
from rhaweb.statements.models import Statement

MENU += [MenuEntry(890, "Site", "Analyses", "run-list"), MenuEntry(170, "Records", "Flags", "flag-list")]
TONES |= {"in_family": "good", "suspect": "caution", "out_of_family": "bad", "open": "caution", "accepted": "good"}

SECTIONS = "analyses/sections.html"
FLAGS = "analyses/flags/panel.html"
FLAGS_ON_A_PAGE = 8
ENVIRONMENTS_SHOWN = 20


@panel("report", SECTIONS, order=10)
def report_result(request: Request, report: Report) -> dict[str, Any]:
    return {"sections": pages.render_sections(request, pages.of_report(request, report))}


@panel("lot", SECTIONS, order=10)
def lot_verdict(request: Request, lot: Lot) -> dict[str, Any]:
    return {"sections": pages.render_sections(request, pages.of_lot(request, lot))}


@panel("part", "analyses/part_sections.html", order=10)
def part_results(request: Request, part: Part) -> dict[str, Any]:
    return {"sections": pages.render_sections(request, pages.of_part(request, part)), "part": part}


@panel("part-actions", "analyses/plan_button.html", order=60)
def plan_button(request: Request, part: Part) -> dict[str, Any]:
    return {"part": part, "mission_krad": request.GET.get("mission_krad")}


@panel("process", SECTIONS, order=10)
def family(request: Request, process: Process) -> dict[str, Any]:
    return {"sections": pages.render_sections(request, pages.of_process(request, process))}


@panel("statement", "analyses/see/cited_rates.html", order=10)
def cited_rates(request: Request, statement: Statement) -> dict[str, Any] | None:
    if not statement.cited.weibull:
        return None
    return {"rates": [(one, cited_rate(statement, one)) for one in Environment.objects.all()[:ENVIRONMENTS_SHOWN]]}


@panel("preview", "core/charts.html", order=10)
def preview_plots(request: Request, reports: Sequence[Any]) -> dict[str, Any]:
    of_runs = bool(reports) and isinstance(reports[0], BeamReport)
    return {"charts": log_charts(reports[0]) if of_runs else preview_charts(reports)}


@panel("home", FLAGS, order=20)
def open_flags(request: Request) -> dict[str, Any] | None:
    flags = in_order(Flag.objects.open())
    # Those that wait for a reviewer come first for one.
    return _flags("Open flags", flags.order_by("status", "standing", "-id") if request.user.is_reviewer else flags)


@panel("process", FLAGS, order=5)
def process_flags(request: Request, process: Process) -> dict[str, Any] | None:
    return _flags("Flags", in_order(process.flags.all()), f"?process={process.pk}")


@panel("part", FLAGS, order=5)
def part_flags(request: Request, part: Part) -> dict[str, Any] | None:
    of_process = Q(part=None, process=part.process_id) & Flag.IS_OPEN
    return _flags("Flags", in_order(Flag.objects.filter(Q(part=part) | of_process)), f"?part={part.pk}")


@panel("lot", FLAGS, order=5)
def lot_flags(request: Request, lot: Lot) -> dict[str, Any] | None:
    return _flags("Flags", in_order(lot.flags.all()), f"?lot={lot.pk}")


def _flags(heading: str, flags: QuerySet[Flag], query: str = "") -> dict[str, Any] | None:
    # Most pages have none, and counting is quicker than planning the joins.
    if not (count := flags.count()):
        return None
    shown = list(flags[:FLAGS_ON_A_PAGE])
    return {"heading": heading, "flags": shown, "more": count - len(shown), "query": query}
