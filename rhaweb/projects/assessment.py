"""Gathers the evidence on each line of a parts list, for `analysis.decisions` to judge.

A fit does not depend on the dose, so one run serves all the lines of a part, and a new dose needs no new fit.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from analysis.decisions.caveats import Caveat, Edit
from analysis.decisions.flight_lot import LotTest
from analysis.decisions.history import review_history
from analysis.decisions.mitigation import with_waivers
from analysis.decisions.recommendation import Case, Review
from analysis.decisions.rules import reaches
from analysis.decisions.small_test import SpreadEvidence
from analysis.decisions.states import (
    CLEARED,
    OTHER_HAZARDS,
    Assessment,
    Citation,
    WaiverFacts,
    held_for_review,
    worst_state,
)
from analysis.decisions.total_dose import LineFacts, assess_line, assess_not_sensitive, is_taken_as_inert
from analysis.decisions.upsets import EffectRates
from analysis.results import InputError, as_json, from_json
from analysis.tid import LotOptions, LotResult
from analysis.tid.dose_depth import shielding_for
from analysis.tid.qualification.result import PartHistory
from rhaweb.analyses import evidence
from rhaweb.analyses.kinds.history import fitted_part
from rhaweb.analyses.kinds.lot import lot_test, tested_now, tests_in
from rhaweb.analyses.models import Run
from rhaweb.analyses.services import start_run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.audit import fingerprint
from rhaweb.core.models import Job, system_user
from rhaweb.formats.parts_list.designators import says_passive
from rhaweb.options import parse_options
from rhaweb.projects import terms
from rhaweb.projects.hazards import HazardJudge
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.reports.models import Report, ReportQuerySet
from rhaweb.reports.services.moving import moved_out_of
from rhaweb.statements.models import Statement

_OF_A_HAZARD = ("state", "margin", "chance", "reason", "next_action")


class NotYet(Exception):
    """A run that the line needs has not ended."""


class Assessor:
    """Judges some lines of one project, and looks up what they share only once."""

    def __init__(self, project: Project, lines: QuerySet[Line], *, retry: bool = False) -> None:
        self.project, self.rules = project, project.policy.rules
        self._hazards = HazardJudge(project, lines)
        self._statements = self._hazards.statements
        self._evidence = cache(
            lambda part, lot: _Evidence(project, part, lot, self._statements[part and part.pk], retry)
        )
        self._tested = set(
            Report.objects.filter(lot__part__in=lines.values("part")).values_list("lot__part", flat=True)
        )
        self._waivers: dict[tuple[int | None, str], list[Waiver]] = defaultdict(list)
        for waiver in project.waivers.filter(status__in=Waiver.LIVE).order_by("-id"):
            self._waivers[waiver.part_id, waiver.hazard].append(waiver)

    def assess(self, line: Line) -> dict[str, Any]:
        """The values of the line's derived fields. Raises NotYet after starting the runs that it lacks."""
        if self.project.awaits_orbit:
            raise NotYet
        facts = self._facts(line)
        dose_krad, dose = self._judge(line, facts)
        suggested, fluence_cm2 = None, None
        if not (line.part_id or dose.state == "not_sensitive"):
            suggested = self._catalogue.near([line.number, *line.other_numbers])
            if suggested and dose_krad and dose.state == "no_data":
                dose = replace(dose, next_action="Check the near match, and accept it if it is the part.")
        with suppress(InputError):
            fluence_cm2 = line.fluence_in(self.project)
        dose = replace(
            dose, margin=dose.capability_krad / dose_krad if dose.capability_krad and dose_krad else None
        )
        is_on_curve = not line.local_krad and (line.shielding_mm, self.project.shielding_mm) != (None, None)
        needed_mm = self._shielding_needed(dose) if is_on_curve else None
        if needed_mm and self.project.dose_from_orbit:
            dose = replace(
                dose, next_action=f"{dose.next_action} Behind {needed_mm:g} mm of aluminium it has the margin."
            )
        no_rates: list[EffectRates] = []
        judged = {"total_dose": (self._with_its_evidence(dose, line), no_rates)} | {
            hazard: self._other(hazard, line, inert=dose if is_taken_as_inert(facts, dose) else None)
            for hazard in OTHER_HAZARDS
        }
        hazards: dict[str, dict[str, Any]] = {}
        accepted: dict[str, Any] = {}
        caveats = []
        for hazard, (found, rates) in judged.items():
            level = {"total_dose": dose_krad, "displacement": fluence_cm2}.get(hazard)
            stored = [
                _stored(hazard, caveat, line, dose_krad if caveat.code == "fluence_not_local" else level)
                for caveat in found.caveats
            ]
            found = held_for_review(found, any(caveat["needs_review"] for caveat in stored))
            accepted |= {one["key"]: line.acceptances[one["key"]] for one in stored if one["accepted_by"]}
            caveats += stored
            hazards[hazard] = {name: getattr(found, name) for name in _OF_A_HAZARD} | {
                "evidence": as_json(found.evidence),
                "waiver": found.waiver_id,
                "rates": as_json(rates),
            }
        return {
            **{name: hazards["total_dose"][name] for name in ("state", "margin", "reason", "next_action")},
            **{name: getattr(dose, name) for name in ("capability_krad", "run_id", "waiver_id", "units_saved")},
            "hazards": hazards,
            "worst_state": worst_state(one["state"] for one in hazards.values()),
            "caveats": caveats,
            "acceptances": accepted,
            "suggested_part_id": suggested,
            "dose_krad": dose_krad,
            "shielding_needed_mm": needed_mm,
            "fluence_cm2": fluence_cm2,
            "updated_at": timezone.now(),
        }

    def start_missing_rates(self, *, retry: bool) -> None:
        self._hazards.rates.start_missing(retry=retry)

    def _shielding_needed(self, found: Assessment) -> float | None:
        rdm = found.needed_rdm or self.rules.lot_rdm
        if found.state in CLEARED or not (found.capability_krad and found.margin) or reaches(found.margin, rdm):
            return None
        return shielding_for(found.capability_krad / rdm, *self._dose_depth) if self._dose_depth else None

    @cached_property
    def _dose_depth(self) -> tuple[list[float], list[float]] | None:
        with suppress(InputError):
            return self.project.dose_depth()
        return None

    def _other(self, hazard: str, line: Line, inert: Assessment | None) -> tuple[Assessment, list[EffectRates]]:
        """`inert` is the total-dose verdict on a passive or mechanical part, which then holds for every hazard."""
        if hazard in self.project.out_of_scope:
            return Assessment("out_of_scope", self.project.out_of_scope_reason), []
        if inert:
            return Assessment("not_sensitive", inert.reason), []
        found, rates = self._hazards.judge(hazard, line)
        own = (one for one in self._waivers[line.part_id, hazard] if one.line_id == line.pk)
        # A waiver's reviewer has read the verdict that it waives, and an open hazard has nothing to accept yet.
        found = found if found.state in CLEARED else replace(found, caveats=())
        return with_waivers(found, [_waiver_facts(waiver, line) for waiver in own]), rates

    def _with_its_evidence(self, found: Assessment, line: Line) -> Assessment:
        if found.state == "not_sensitive":
            return found
        cited = [Citation(f"Analysis {found.run_id}", reverse("run", args=[found.run_id]))] if found.run_id else []
        cited += [
            Citation(one.citation, one.get_absolute_url())
            for one in self._statements[line.part_id]
            if one.effect == "TID" and one.state == "current"
        ]
        return replace(found, evidence=tuple(cited))

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue()

    def _judge(self, line: Line, facts: LineFacts) -> tuple[float | None, Assessment]:
        dose_krad = None
        try:
            dose_krad = line.dose_in(self.project)
            if not facts.is_excused:
                return dose_krad, assess_line(facts, self._evidence(line.part, line.lot), self.rules, dose_krad)
        except InputError as error:
            if dose_krad:
                return dose_krad, Assessment(
                    "no_data", f"The analysis has no result. {error}", "Fix that, and recompute."
                )
            if not facts.is_excused:
                action = "Give the project a curve or an orbit that covers it, or give the line a local dose."
                return None, Assessment("no_data", str(error), action)
        return dose_krad, assess_not_sensitive(facts)

    def _facts(self, line: Line) -> LineFacts:
        part = line.part
        return LineFacts(
            number=line.number,
            description=f"{line.description} {part.description if part else ''}",
            not_sensitive_reason=line.not_sensitive_reason,
            is_passive=says_passive(line.references),
            has_part=bool(part),
            is_tested=bool(self._statements[line.part_id]) or line.part_id in self._tested,
            category=line.known_category,
            has_process=bool(part and part.process_id),
            technology=part.known_technology if part else "unknown",
            guaranteed_krad=part.guaranteed_krad if part else None,
            statements=[
                one.cited
                for one in self._statements[line.part_id]
                if one.state == "current" and (one.source == Statement.Source.TEST or one.lot in (None, line.lot))
            ],
            stated_sigma=line.stated_sigma,
            lot_is_excluded=bool(line.lot and line.lot.exclusion_reason),
            waivers=[_waiver_facts(waiver, line) for waiver in self._waivers[line.part_id, "total_dose"]],
        )


@dataclass
class _Evidence:
    """On one part and flight lot."""

    project: Project
    part: Part | None
    lot: Lot | None
    statements: list[Statement]
    retry: bool

    def __post_init__(self) -> None:
        self._tests, self._edits, self._runs = (
            cache(self._find_tests),
            cache(self._find_edits),
            cache(self._start_runs),
        )

    def tests(self, *, of_flight_lot: bool) -> list[LotTest]:
        return self._tests(of_flight_lot)

    def edits(self, *, of_flight_lot: bool) -> list[Edit]:
        return self._edits(of_flight_lot)

    def unjudged(self) -> list[str]:
        failed = [run.inputs["reports"][0]["lot"] for run in self._runs(False) if run.status == Job.Status.FAILED]
        return failed + [test.result.lot for test in self.tests(of_flight_lot=False) if test.says_nothing]

    def history(self, dose_krad: float) -> tuple[Review, Case, int] | None:
        if not self._fit:
            return None
        own, run, part = self._fit
        case = terms.case_of(own | {"dose_krad": dose_krad}, run.inputs, Waiver.Basis.HISTORY)
        return terms.with_flags(review_history(part, case), own), case, run.pk

    def spread(self) -> SpreadEvidence:
        return self._spread

    @cached_property
    def _spread(self) -> SpreadEvidence:
        """The one that the line's test plan rests on."""
        assert self.part
        run = self._start(
            "plan", self.part, terms.plan_options(terms.part_terms(self.project, self.part, self.lot))
        )
        if run.status == Job.Status.FAILED:
            return SpreadEvidence(why_none=f"A small test cannot be judged. {run.error}")
        return from_json(SpreadEvidence, _finished(run).kept_for_doses["spread"])

    @cached_property
    def _fit(self) -> tuple[dict[str, Any], Run, PartHistory | None] | None:
        is_cited = any(one.is_current and one.lot and one.units for one in self._cited(of_flight_lot=False))
        if not (self.part and (is_cited or self._reports(of_flight_lot=False).exists())):
            return None
        own = terms.part_terms(self.project, self.part, self.lot)
        run = _finished(self._start("history", self.part, terms.history_options(own)))
        return own, run, fitted_part(run)

    def _reports(self, of_flight_lot: bool) -> ReportQuerySet:
        name, owner = ("lot", self.lot) if of_flight_lot else ("lot__part", self.part)
        reports = Report.objects.total_dose().select_related("lot__part").order_by("id")
        return reports.filter(**{name: owner}) if owner else reports.none()

    def _start_runs(self, of_flight_lot: bool) -> list[Run]:
        reports = self._reports(of_flight_lot).current().filter(exclusion_reason="")
        reports = reports if of_flight_lot else reports.filter(lot__exclusion_reason="")
        return [self._start("lot", report, self.project.policy.rules.lot_options) for report in reports]

    def _find_tests(self, of_flight_lot: bool) -> list[LotTest]:
        runs = [
            _finished(run) for run in self._runs(of_flight_lot) if of_flight_lot or run.status != Job.Status.FAILED
        ]
        tests = [lot_test(run.inputs, from_json(LotResult, run.result), run.pk) for run in runs]
        cited = (one for one in self._cited(of_flight_lot) if one.is_current and not one.exclusion_reason)
        return tests + [self._cited_test(one) for one in cited if of_flight_lot or not one.left_out_because]

    def _cited(self, of_flight_lot: bool) -> list[Statement]:
        tests = (one for one in self.statements if one.effect == "TID" and one.source == Statement.Source.TEST)
        return [one for one in tests if not of_flight_lot or (self.lot and one.lot == self.lot)]

    def _cited_test(self, statement: Statement) -> LotTest:
        inputs = {"reports": [evidence.statement_as_report(statement)], "limits": []}
        return tested_now(inputs, inputs["reports"][0], LotOptions(**self.project.policy.rules.lot_options))

    def _find_edits(self, of_flight_lot: bool) -> list[Edit]:
        is_excluded = (
            Q(exclusion_reason__gt="") | Q(lot__exclusion_reason__gt="") | Q(units__exclusion_reason__gt="")
        )
        is_relimited = Q(lot__part__parameters__overrides_reports=True) | ~Q(lot__part__criterion={})
        is_edited = is_excluded | is_relimited | Q(superseded_by__isnull=False)
        edited = self._reports(of_flight_lot).filter(is_edited).distinct()
        edits = [edit for report in edited for edit in self._as_edited(report)]
        owner = self.lot if of_flight_lot else self.part
        for report in moved_out_of(owner).total_dose().order_by("id") if owner else ():
            edits += [Edit(one.before, None, f"It was moved to {report.lot}.") for one in self._as_edited(report)]
        for old in (one for one in self._cited(of_flight_lot) if one.fail_krad and one.state != "current"):
            new = old.latest_revision
            counts = not new.left_out_because and new in self._cited(of_flight_lot)
            told = f"Statement {old.pk} was changed or excluded: {new.left_out_because or new.revision_reason}"
            edits.append(Edit(self._cited_test(old), self._cited_test(new) if counts else None, told))
        return edits

    def _as_edited(self, report: Report) -> Iterator[Edit]:
        latest = report.latest_revision
        chosen = evidence.with_part_criterion(report.lot.part, self.project.policy.rules.lot_options)
        options = parse_options(LotOptions, chosen)
        inputs = evidence.snapshot(Report.objects.filter(pk__in=(report.pk, latest.pk)))
        then, now = inputs["reports"][0], inputs["reports"][-1]
        told = [f"Unit {unit['serial']} is excluded: {unit['reason']}" for unit in now["excluded_units"]]
        told += [f"It is excluded: {now['exclusion_reason']}"] * bool(now["exclusion_reason"])
        told += [f"It was corrected: {latest.revision_reason}"] * (latest != report)
        own_limits = [limit for limit in inputs["limits"] if not limit["overrides_reports"]]
        told += ["The part's limits overrule the report's"] * (own_limits != inputs["limits"])
        told += [f"It is judged by the part's criterion: {report.lot.part.criterion_label}"] * bool(
            report.lot.part.criterion
        )
        as_reported = LotOptions(**self.project.policy.rules.lot_options)
        whole = {"reports": [then | {"excluded_units": []}]}
        befores = [*tests_in(whole | {"limits": own_limits}, as_reported), *tests_in(inputs | whole, options)]
        afters = tests_in(inputs | {"reports": [now] * (not now["exclusion_reason"])}, options)
        after = next((test for _, test in afters), None)
        for _, before in befores:
            yield Edit(before, after, " ".join(sentence.rstrip(".") + "." for sentence in told))

    def _start(self, kind: str, subject: Any, options: dict[str, Any]) -> Run:
        return start_run(kind, subject, options, by=system_user(), retry=self.retry, scope=self.project.scope)[0]


def _finished(run: Run) -> Run:
    if run.status == Job.Status.FAILED:
        raise InputError(run.error)
    if not run.finished_at:
        raise NotYet
    return run


def _waiver_facts(waiver: Waiver, line: Line) -> WaiverFacts:
    change = "the method was corrected" if waiver.method_corrected else "its evidence, dose or policy has changed"
    return WaiverFacts(
        id=waiver.pk,
        status=waiver.status,
        lot=waiver.terms["lot"],
        is_for_this_lot=waiver.lot_id == line.lot_id,
        dose_krad=waiver.dose_krad,
        bound_krad=(waiver.review or {}).get("bound_krad"),
        run_id=waiver.run_id,
        against_recommendation=waiver.against_recommendation,
        out_of_date=change * waiver.evidence_changed,
        checklist=from_json(Review, waiver.review).checklist if waiver.review else (),
    )


def _stored(hazard: str, caveat: Caveat, line: Line, level: float | None) -> dict[str, Any]:
    """With its acceptance, which lapses when its cause changes, or the dose or fluence in `level` rises."""
    cause = fingerprint(
        [caveat.message, caveat.cause, *[line.number, line.part_id, line.lot_id] * (hazard != "total_dose")]
    )[:16]
    key = caveat.code if hazard == "total_dose" else f"{hazard} {caveat.code} {cause}"
    given = line.acceptances.get(key, {})
    holds = given.get("cause") == cause and reaches(given.get("level", given.get("dose_krad")) or 0, level or 0)
    accepted = {"accepted_by": given["by"] if holds else None, "comment": given["comment"] if holds else None}
    own = {"hazard": hazard, "key": key, "cause": cause, "level": level}
    return asdict(caveat) | accepted | own | {"needs_review": caveat.needs_review and not holds}
