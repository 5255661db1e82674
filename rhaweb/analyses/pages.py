"""Runs as sections of a record's page. The options come from the query string, so that a result has an address.

A page stores nothing. Where its run is lacking, the section asks for it with a POST as soon as it loads.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django.forms import Select
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from analysis.results import InputError
from rhaweb.analyses.evidence import cited_tests
from rhaweb.analyses.families import has_family
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import KINDS, Kind
from rhaweb.analyses.services import find_run
from rhaweb.catalog.models import Lot, Part, Process
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request
from rhaweb.reports.kinds import kind_of
from rhaweb.reports.models import Report


@dataclass(frozen=True)
class Section:
    """The run that a page's address asks for. There is none if the form has errors.

    `about` is HTML that says which subject is shown, where the page has several.
    """

    kind: Kind
    form: OptionsForm
    run: Run | None
    about: str


def section(request: Request, kind_name: str, subject: Any, *, about: str = "") -> Section:
    # A page may hold several kinds with an option of the same name.
    kind, ids, run = KINDS[kind_name], f"{kind_name}-%s", None
    form = OptionsForm(kind.options, request.GET, auto_id=ids)
    if form.is_valid():
        try:
            run = find_run(kind.name, subject, form.values, by=request.user)
            form = OptionsForm(kind.options, initial=run.options | dict(form.values), auto_id=ids)
        except InputError as error:
            form.add_error(None, str(error))
    for name, offered in kind.choices().items():
        form.fields[name].widget = Select(choices=offered)
    return Section(kind, form, run, about)


def render_sections(request: Request, sections: Iterable[Section]) -> dict[str, SafeString]:
    """The HTML of each, by kind."""

    def html(shown: Section) -> SafeString:
        main = shown.kind.main_options
        context = vars(shown) | (outcome(request, shown.run) if shown.run else {})
        context["main_inputs"] = [shown.form[name] for name in main]
        context["other_inputs"] = [field for field in shown.form if field.name not in main]
        return render_to_string("analyses/panel.html", context, request)

    return {shown.kind.name: html(shown) for shown in sections}


def outcome(request: Request, run: Run) -> dict[str, Any]:
    shown = run.definition.present(run, request.GET) if run.finished_at else {}
    return shown | {"run": run, "result": run.result}


def of_report(request: Request, report: Report) -> Iterator[Section]:
    yield section(request, kind_of(report).analysis, report)


def of_lot(request: Request, lot: Lot) -> Iterator[Section]:
    """With several reports there is no one verdict, and the page lists them."""
    reports = list(lot.reports.total_dose().current().filter(exclusion_reason="")[:2])
    if len(reports) == 1:
        yield section(request, "lot", reports[0])


def of_part(request: Request, part: Part) -> Iterator[Section]:
    kinds = set(Report.objects.filter(lot__part=part).values_list("kind", flat=True).distinct())
    if (
        kinds.intersection(Report.TOTAL_DOSE_KINDS)
        or cited_tests(part).exclude(lot=None).exclude(units=None).exists()
    ):
        yield section(request, "history", part)
    if Report.Kind.BEAM_RUNS in kinds:
        yield from _single_events(request, part)
    if request.GET.get("parts") or has_family(part):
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
