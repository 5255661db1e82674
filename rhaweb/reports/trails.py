from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from rhaweb.catalog.models import Lot, Part
from rhaweb.catalog.trails import catalogue_trail, lots_of
from rhaweb.core.trails import adds_to_trail, entries_of
from rhaweb.reports.models import Attachment, BeamRun, Report, Unit
from rhaweb.reports.services.moving import moved_out_of, revisions_of


@adds_to_trail(Report)
def report_trail(report: Report) -> Iterator[Q]:
    yield from _of_reports([revision.pk for revision in revisions_of(report)])
    yield from catalogue_trail(report.lot)


@adds_to_trail(Part, Lot)
def evidence_trail(record: Part | Lot) -> Iterator[Q]:
    yield from _of_reports(Report.objects.filter(lot__in=lots_of(record)).values("pk"))
    yield from _of_reports(moved_out_of(record).values("pk"))
    yield entries_of(Attachment, Attachment.objects.filter(lot__in=lots_of(record)).values("pk"))


def _of_reports(ids: Any) -> Iterator[Q]:
    yield entries_of(Report, ids)
    for model in (Unit, BeamRun):
        yield entries_of(model, model.objects.filter(report__in=ids).values("pk"))
