"""The stored reports that a model's links name, frozen into a run's inputs and turned back into drift."""

import re
from collections.abc import Mapping
from typing import Any

from django.db.models import Q, QuerySet

from analysis.circuit import Circuit as Model
from analysis.circuit.model import Link
from analysis.results import InputError, Notice, as_json
from analysis.tid import LotReport
from analysis.tid.phrases import listed
from rhaweb.analyses import evidence
from rhaweb.catalog.models import Lot, Part
from rhaweb.formats.circuit.links import links_of, with_linked_drift
from rhaweb.formats.problems import quoted
from rhaweb.reports.models import Reading, Report, Summary


def snapshot(model: Model) -> dict[str, Any]:
    """A link that no longer leads anywhere is kept with its fault, since that too is a change of evidence."""
    links: dict[str, dict[str, Any]] = {}
    for name, link in links_of(model).items():
        try:
            links[name] = {"reports": [report.pk for report in reports_of(link)]}
        except InputError as error:
            links[name] = {"reports": [], "fault": str(error)}
    ids = {pk for link in links.values() for pk in link["reports"]}
    reports = evidence.snapshot(Report.objects.filter(pk__in=ids))["reports"] if ids else []
    return {"links": links, "reports": as_json(reports)}


def with_drift(model: Model, frozen: Mapping[str, Any], *, fit: bool = True) -> tuple[Model, list[Notice]]:
    sources = {link: frozen["links"][name] for name, link in links_of(model).items()}

    def loaded(link: Link) -> list[LotReport]:
        if "fault" in sources[link]:
            raise InputError(sources[link]["fault"])
        reports = [report for report in frozen["reports"] if report["report_id"] in sources[link]["reports"]]
        # A drift does not depend on the part's specification.
        return evidence.load({"reports": reports, "limits": []})[0]

    return with_linked_drift(model, loaded, fit=fit)


def reports_of(link: Link) -> list[Report]:
    """Of every target. With a `part`, a history's targets are the files that the command reads."""
    if link.source == "report":
        return list(dict.fromkeys(_report(link, target) for target in link.targets))
    numbers = [link.part] if link.part else link.targets
    found = {number: _history(link, number) for number in numbers}
    if len(found) > 1 and (empty := [number for number, reports in found.items() if not reports]):
        raise InputError(f"There is no report of {listed(map(quoted, empty))}.")
    return list(dict.fromkeys(report for reports in found.values() for report in reports))


def part_numbered(number: str) -> Part | None:
    return Part.called(number).first()


def tested_parameters(part: Part) -> list[str]:
    reports = Report.objects.total_dose().current().filter(lot__part=part)
    rows = (Reading.objects.filter(dut__report__in=reports), Summary.objects.filter(report__in=reports))
    return sorted({name for each in rows for name in each.values_list("parameter", flat=True).distinct()} - {""})


def _history(link: Link, number: str) -> list[Report]:
    if (part := part_numbered(number)) is None:
        raise InputError(f"There is no part {quoted(number)}. A history names a part number.")
    return list(_of_lot(link, Report.objects.total_dose().current().filter(lot__part=part)))


def _report(link: Link, target: str) -> Report:
    """By id, or by the name of its original file, as the command takes it. A correction takes its place."""
    named = Q(pk=target) if re.fullmatch("[0-9]{1,18}", target) else Q(files__name=re.split(r"[/\\]", target)[-1])
    reports = Report.objects.filter(named, **{"lot__part__in": Part.called(link.part)} if link.part else {})
    found = list(dict.fromkeys(report.latest_revision for report in _of_lot(link, reports)))
    if not found:
        whose = "".join(f" of {kind} {name}" for kind, name in (("lot", link.lot), ("part", link.part)) if name)
        raise InputError(f"No stored report{whose} has the id or file name {quoted(target)}. Upload it first.")
    if len(found) > 1:
        choices = listed([f"{report.pk} for {report.lot}" for report in found[:10]])
        raise InputError(f"Several reports come from {quoted(target)}. Name one by its id: {choices}.")
    if found[0].particle:
        raise InputError(f"Report {found[0].pk} is against fluence, and a drift needs a test against total dose.")
    return found[0]


def _of_lot(link: Link, reports: QuerySet[Report]) -> QuerySet[Report]:
    return (reports.filter(lot__in=Lot.called(link.lot)) if link.lot else reports).order_by("id")
