"""Gathers the evidence on displacement damage and single events, for `analysis.decisions` to judge."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from analysis.decisions import exposures
from analysis.decisions.destructive import assess_destructive
from analysis.decisions.displacement import FluenceTest, assess_displacement
from analysis.decisions.exposures import EventRate, Exposure
from analysis.decisions.hazards import Graded, Use
from analysis.decisions.origin import ORIGIN_FIELDS, compare_origins
from analysis.decisions.states import Assessment, Citation
from analysis.decisions.upsets import EffectRates, assess_upsets, responses_in
from analysis.results import InputError
from analysis.see import evidence
from rhaweb.analyses.displacement import fluence_tests
from rhaweb.catalog.models import Lot
from rhaweb.core.audit import fingerprint
from rhaweb.projects.models import Line, Project
from rhaweb.projects.rates import LineRates
from rhaweb.reports.models import BEAM_RUN_FIELDS, BeamRun, Report
from rhaweb.reports.services.moving import moved_from_parts
from rhaweb.statements.models import Statement

_OF_USE = ("rated_v", "supply_v", "drain_v", "gate_off_v")


@dataclass
class _Log:
    report: Report
    is_removed: bool
    runs: list[evidence.BeamRun] = field(default_factory=list)

    @cached_property
    def citation(self) -> Citation:
        return _citation(self.report, [run.exclusion_reason for run in self.runs])


class HazardJudge:
    """Looks up the evidence on all the parts of `lines` at once."""

    def __init__(self, project: Project, lines: QuerySet[Line]) -> None:
        self.project, self._parts = project, lines.exclude(part=None).values("part")
        self._rules, self._own = project.policy.rules, project.policy.hazard_rules
        self.rates = LineRates(project, lines.values_list("part", "shielding_mm").distinct())
        self.statements: dict[int | None, list[Statement]] = defaultdict(list)
        cited = Statement.objects.filter(part__in=self._parts).order_by("id")
        for statement in cited.select_related(
            "part__process", "lot__manufacturer", "lot__process", "superseded_by"
        ):
            self.statements[statement.part_id].append(statement)

    def judge(self, hazard: str, line: Line) -> tuple[Assessment, list[EffectRates]]:
        """Before any waiver or acceptance. Only upsets have rates."""
        use = self.use_of(line)
        if hazard == "displacement":
            return self._displacement(line, use), []
        seen, rates = list(self._exposures(line)), self._rates_of(line)
        if hazard == "destructive":
            return assess_destructive(use, seen, rates, self._own), []
        return assess_upsets(use, seen, rates, responses_in(line.responses), self._own)

    def use_of(self, line: Line) -> Use:
        part, volts = line.part, {name: getattr(line, name) for name in _OF_USE}
        return Use(
            category=line.known_category,
            technology=part.known_technology if part else "unknown",
            words=f"{line.description} {part.description if part else ''}",
            quantity=line.quantity,
            years=self.project.mission_years,
            temperature_c=line.temperature_c,
            tolerated_transient_us=line.tolerated_transient_us,
            **{name: value and abs(value) for name, value in volts.items()},
        )

    def _displacement(self, line: Line, use: Use) -> Assessment:
        tests = [
            replace(
                test,
                **vars(
                    _grade(
                        line,
                        report.lot,
                        _citation(report, [f"{test.tolerance or 0:.6g}", test.failed]),
                        test.is_removed,
                    )
                ),
            )
            for report, test in self._fluence_tests.get(line.part_id or 0, ())
        ]
        tests += [
            FluenceTest.of_statement(one.cited, grade, self._rules)
            for one, grade in self._cited(line)
            if one.effect == "TNID"
        ]
        try:
            use = replace(
                use, fluence_cm2=line.fluence_in(self.project), is_more_exposed=self._is_more_exposed(line)
            )
        except InputError as error:
            found = assess_displacement(use, tests, self._rules, self._own)
            action = "Import a displacement curve that covers it, or give the line a local fluence."
            return found if found.state == "not_sensitive" else Assessment("no_data", str(error), action)
        return assess_displacement(use, tests, self._rules, self._own)

    def _is_more_exposed(self, line: Line) -> bool:
        """Whether it takes the project's fluence, though its dose shows that it has less shielding."""
        project = self.project
        if line.local_fluence_cm2 or (line.shielding_mm is not None and project.has_fluence_curve):
            return False
        try:
            return line.dose_in(project) > project.dose_at()
        except InputError:
            return True

    def _exposures(self, line: Line) -> Iterator[Exposure]:
        found = [
            exposure
            for one, grade in self._cited(line)
            if one.effect not in ("TID", "TNID")
            for exposure in exposures.of_statement(one.cited, grade)
        ]
        for log in self._logs.get(line.part_id or 0, ()):
            grade = _grade(line, log.report.lot, log.citation, log.is_removed)
            for run in log.runs:
                found += exposures.of_run(run, replace(grade, is_removed=True) if run.exclusion_reason else grade)
        return (one for one in found if one.has_events or not one.is_removed)

    def _cited(self, line: Line) -> Iterator[tuple[Statement, Graded]]:
        for one in self.statements[line.part_id]:
            is_guarantee = one.source == Statement.Source.GUARANTEE
            if one.effect != "TID" and not (is_guarantee and one.lot_id not in (None, line.lot_id)):
                citation = Citation(one.citation, one.get_absolute_url(), one.key[:16])
                yield (
                    one,
                    replace(_grade(line, one.lot, citation, one.state != "current"), is_guarantee=is_guarantee),
                )

    def _rates_of(self, line: Line) -> list[EventRate] | None:
        """None while a curve is being fitted. A failed fit leaves no rate, since it may have been the worst."""
        found: list[EventRate] = []
        for rate in filter(None, (self.rates.quiet(line), self.rates.in_flare(line))):
            if rate.state == "pending":
                return None
            own = [curve.event_rate for curve in rate.curves if curve.event_rate]
            if rate.state == "failed":
                effects = {one.effects[0] for one in self._exposures(line)}
                lacks = f"A fit failed. {rate.error}"
                own = [EventRate(effect=name, particle="ion", per_day=None, lacks=lacks) for name in effects]
            is_flare = rate is self.rates.in_flare(line)
            found += [replace(one, flare=one.flare or "flare" * is_flare) for one in own]
        return found

    @cached_property
    def _fluence_tests(self) -> dict[int, list[tuple[Report, FluenceTest]]]:
        found = defaultdict(list, fluence_tests(self._parts, self._rules))
        elsewhere = Report.objects.of_fluence().filter(pk__in=self._moved).values("lot__part")
        for part_id, tests in fluence_tests(elsewhere, self._rules).items() if self._moved else ():
            for report, test in tests:
                for former in self._moved.get(report.pk, set()) - {part_id}:
                    found[former].append((report, replace(test, is_removed=True)))
        return found

    @cached_property
    def _moved(self) -> dict[int, set[int]]:
        return moved_from_parts(self._parts)

    @cached_property
    def _logs(self) -> dict[int, list[_Log]]:
        """With those that were excluded, superseded or moved to another part."""
        moved, logs = self._moved, Report.objects.of_beam_runs()
        logs = logs.filter(lot__part__in=self._parts) | logs.filter(pk__in=moved)
        runs, found = defaultdict(list), defaultdict(list)
        rows = BeamRun.objects.filter(report__in=logs).order_by("id")
        for row in map(dict, rows.values("report_id", "exclusion_reason", *BEAM_RUN_FIELDS)):
            runs[row.pop("report_id")].append(evidence.BeamRun(**row))
        for report in logs.select_related("lot__manufacturer", "lot__process", "superseded_by").order_by("id"):
            is_removed = bool(report.exclusion_reason or report.lot.exclusion_reason or not report.is_current)
            found[report.lot.part_id].append(_Log(report, is_removed, runs[report.pk]))
            for part_id in moved.get(report.pk, set()) - {report.lot.part_id}:
                found[part_id].append(_Log(report, True, runs[report.pk]))
        return found


def _citation(report: Report, as_counted: Any) -> Citation:
    """`as_counted` is what exclusions and limits have made of it."""
    key = fingerprint([report.content_sha256, as_counted])[:16]
    return Citation(f"Report {report.pk}, of lot {report.lot.number}", report.get_absolute_url(), key)


def _grade(line: Line, lot: Lot | None, citation: Citation, is_removed: bool) -> Graded:
    is_flight_lot = bool(lot and lot.pk == line.lot_id)
    is_same_origin = bool(lot and line.lot and not is_flight_lot) and (
        compare_origins(_origin(line.lot), [_origin(lot)], sifted=False).status == "shown"
    )
    return Graded(
        citation=citation, is_flight_lot=is_flight_lot, is_same_origin=is_same_origin, is_removed=is_removed
    )


def _origin(lot: Lot | None) -> dict[str, str]:
    return {name: str(getattr(lot, name) or "") for name in ORIGIN_FIELDS}
