from typing import Any

from django.db.models import Prefetch, QuerySet

from rhaweb.catalog.models import Lot, Part
from rhaweb.core.http import Request
from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, panel, searchable
from rhaweb.core.templatetags.rhaweb import TONES
from rhaweb.reports import trails  # noqa: F401  Importing it registers the trails.
from rhaweb.reports.filters import ReportFilters
from rhaweb.reports.models import Report

MENU += [MenuEntry(120, "Records", "Reports", "report-list"), MenuEntry(162, "Records", "Labs", "lab-list")]
TONES |= {"stored": "good", "attached": "good", "needs_a_look": "caution", "refused": "bad"}

LOTS_ON_A_PART_PAGE = 100
ROWS_ON_HOME = 10


@searchable("Reports")
def reports(user: User, text: str) -> QuerySet[Report]:
    found = Report.objects.current().filter(ReportFilters.matches(text)).select_related("lot__part")
    return found.only("revision", "lot__number", "lot__part__number").order_by("-id")


@panel("home", "reports/home_reports.html", order=90)
def recent_reports(request: Request) -> dict[str, Any]:
    recent = Report.objects.current().select_related("lot__part", "created_by").order_by("-id")
    shown = recent.only("kind", "created_at", "lot__number", "lot__part__number", "created_by__username")
    staged = request.user.staged_uploads.exclude(batch_files__outcome__in=["waiting", "refused"]).order_by("-id")
    return {"reports": shown[:ROWS_ON_HOME], "staged": staged[:ROWS_ON_HOME]}


@panel("home-actions", "reports/upload_button.html", order=90)
@panel("part-actions", "reports/upload_button.html", order=90)
@panel("lot-actions", "reports/upload_button.html", order=90)
def upload_button(request: Request, subject: Part | Lot | None = None) -> dict[str, Any] | None:
    if not request.user.is_engineer:
        return None
    return {"part": subject.part, "lot": subject} if isinstance(subject, Lot) else {"part": subject}


@panel("part", "reports/part_lots.html", order=80)
def part_lots(request: Request, part: Part) -> dict[str, Any]:
    current = Report.objects.current().only("lot", "kind", "test_date", "exclusion_reason").order_by("id")
    lots: list[Any] = list(
        part.lots.order_by("id").prefetch_related(Prefetch("reports", current))[:LOTS_ON_A_PART_PAGE]
    )
    for lot in lots:
        lot.excluded_reports = [report for report in lot.reports.all() if report.exclusion_reason]
    return {"part": part, "lots": lots, "lot_count": part.lots.count if len(lots) == LOTS_ON_A_PART_PAGE else 0}


@panel("lot", "reports/lot_reports.html", order=80)
def lot_reports(request: Request, lot: Lot) -> dict[str, Any]:
    return {
        "reports": lot.reports.select_related("superseded_by").prefetch_related("files").order_by("-id"),
        "attachments": lot.attachments.select_related("file"),
    }
