"""The state, margin and next action of each line of a parts list.

A part's bound does not depend on the dose, so one run serves all its lines, and a new dose needs no new fit.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.db.models import Prefetch

from analysis.results import InputError
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, CONTROL
from analysis.tid.phrases import dose
from analysis.tid.policy.flight_lot import LotTest, judge_lot, marked_guarantee_krad
from analysis.tid.policy.history import needs_no_waiver, review_history
from analysis.tid.policy.review import Review
from analysis.tid.policy.rules import reaches
from analysis.wording import figure
from rhaweb.analyses.models import Run
from rhaweb.analyses.services import start_run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.models import Job, system_user
from rhaweb.projects import terms
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services.freshness import is_method_change
from rhaweb.reports.models import Report, Unit

State = Line.State


@dataclass(frozen=True)
class Standing:
    state: Line.State
    reason: str
    next_action: str = ""
    capability_krad: float | None = None
    run_id: int | None = None
    waiver_id: int | None = None
    suggested_part_id: int | None = None


class NotYet(Exception):
    """A run that the line needs has not ended."""


class Assessor:
    """Judges the lines of one project, and looks up what they share only once."""

    def __init__(self, project: Project, *, retry: bool = False) -> None:
        self.project, self.rules, self.retry = project, project.policy.rules, retry
        self._histories: dict[tuple[int, int | None], tuple[dict[str, Any], Run | None]] = {}
        self._tests: dict[int, list[tuple[Report, Run]]] = {}
        self._waivers: dict[int, list[Waiver]] = defaultdict(list)
        for waiver in project.waivers.filter(status__in=Waiver.LIVE).order_by("-id"):
            self._waivers[waiver.part_id].append(waiver)

    def assess(self, line: Line) -> dict[str, Any]:
        """The values of the line's derived fields. Raises NotYet after starting the runs that it lacks."""
        try:
            dose_krad = line.dose_in(self.project)
        except InputError as error:
            action = "Import a dose-depth curve that covers it, or give the line a local dose."
            dose_krad, standing = None, Standing(State.NO_DATA, str(error), action)
        if line.not_sensitive_reason:
            standing = Standing(State.NOT_SENSITIVE, line.not_sensitive_reason)
        elif dose_krad:
            try:
                standing = self._standing(line, dose_krad)
            except InputError as error:
                standing = Standing(
                    State.NO_DATA, f"The analysis has no result. {error}", "Mend that, and recompute."
                )
        if not (line.part_id or line.not_sensitive_reason):
            standing = replace(standing, suggested_part_id=self._catalogue.near([line.number, *line.other_numbers]))
            if standing.suggested_part_id and dose_krad and standing.state == State.NO_DATA:
                standing = replace(standing, next_action="Check the near match, and accept it if it is the part.")
        margin = standing.capability_krad / dose_krad if standing.capability_krad and dose_krad else None
        return vars(standing) | {"dose_krad": dose_krad, "margin": margin}

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue()

    def _standing(self, line: Line, dose_krad: float) -> Standing:
        tested = self._own_test(line.lot, dose_krad) if line.lot else None
        if tested and tested.state in (State.PASSED, State.UNSUITABLE):
            return tested
        guarantee = self._guarantee(line, dose_krad)
        if guarantee and guarantee.state == State.GUARANTEED:
            return guarantee
        if not line.part:
            action = "Match it to a part, upload a report, or mark it not sensitive."
            return guarantee or Standing(State.NO_DATA, "No part in the catalogue has this number.", action)
        history, review = self._history(line.part, line.lot, dose_krad)
        if history.state == State.NO_DATA and guarantee:
            history = guarantee
        elif tested and history.state != State.WAIVED:
            history = tested
        return self._with_waiver(line, dose_krad, history, review)

    def _own_test(self, lot: Lot, dose_krad: float) -> Standing | None:
        if lot.pk not in self._tests:
            counted = Prefetch("units", Unit.objects.filter(exclusion_reason=""))
            reports = Report.objects.total_dose().current().filter(lot=lot, exclusion_reason="").order_by("id")
            self._tests[lot.pk] = [
                (report, self._start("lot", report, terms.lot_options(self.rules)))
                for report in reports.prefetch_related(counted, "summaries")
            ]
        tests = [_lot_test(report, _result(run)) for report, run in self._tests[lot.pk]]
        found = judge_lot(tests, self.rules, dose_krad, lot.part.known_technology)
        # The exclusion of a lot may have been for its test, so that test can fail the lot and cannot pass it.
        if not found or (lot.exclusion_reason and found.outcome != "failed"):
            return None
        state = {"passed": State.PASSED, "failed": State.UNSUITABLE, "incomplete": State.NEEDS_TEST}[found.outcome]
        run = self._tests[lot.pk][found.test][1]
        return Standing(state, found.reason, found.next_action, found.capability_krad, run.pk)

    def _guarantee(self, line: Line, dose_krad: float) -> Standing | None:
        marked = marked_guarantee_krad(line.number)
        if not (krad := marked or (line.part and line.part.guaranteed_krad)):
            return None
        required = self.rules.required(dose_krad)
        reason = f"The maker guarantees {dose(krad)}{', by the letter in its number' if marked else ''}"
        reason += f", and {required} is required."
        if not self.rules.passes(krad, dose_krad):
            return Standing(State.NEEDS_TEST, reason, f"Test the flight lot to {required}, or shield it.", krad)
        is_bipolar = line.part and line.part.known_technology in BIPOLAR_TECHNOLOGIES
        action = "Check that the guarantee holds at low dose rate." if is_bipolar else ""
        return Standing(State.GUARANTEED, reason, action, krad)

    def _history(self, part: Part, lot: Lot | None, dose_krad: float) -> tuple[Standing, Review | None]:
        key, test = (part.pk, lot.pk if lot else None), f"Test the flight lot to {self.rules.required(dose_krad)}"
        if key not in self._histories:
            own = terms.part_terms(self.project, part, lot)
            has_reports = Report.objects.total_dose().filter(lot__part=part).exists()
            self._histories[key] = (
                own,
                self._start("history", part, terms.history_options(own)) if has_reports else None,
            )
        own, run = self._histories[key]
        if run is None:
            action = f"{test}, or try a waiver on similarity." if part.process_id else f"{test}."
            return Standing(State.NO_DATA, "The part has no total-dose report.", action), None
        case = terms.case_of(own | {"dose_krad": dose_krad}, run)
        review = review_history(_result(run), case)
        state, reason = State.NEEDS_TEST, review.summary
        if needs_no_waiver(review, case):
            state, action = State.WAIVED, ""
            reason = f"The policy asks for no test from an RDM of {figure(self.rules.no_test_rdm or 0)}. {reason}"
        elif review.recommendation == "unsuitable":
            state, action = State.UNSUITABLE, "Shield it, or choose another part."
        elif review.recommendation == "waiver_supported":
            action = "Request a waiver: the history supports one."
        elif not review.lots:
            state, action = State.NO_DATA, f"{test}, or make its reports usable: see the part's page."
            reason = f"{reason} {review.reasons[0]}"
        else:
            action = f"{test}."
        return Standing(state, reason, action, review.bound_krad, run.pk), review

    def _with_waiver(self, line: Line, dose_krad: float, unwaived: Standing, review: Review | None) -> Standing:
        differs = review and any(check.code == "provenance" and check.stops for check in review.checklist)
        for_lot = [
            w for w in self._waivers[line.part_id or 0] if w.lot_id == line.lot_id or not (w.lot_id or differs)
        ]
        covering = [waiver for waiver in for_lot if reaches(waiver.dose_krad, dose_krad)]
        approved = [waiver for waiver in for_lot if waiver.status == Waiver.Status.APPROVED]
        if current := [waiver for waiver in approved if waiver in covering and not waiver.evidence_changed]:
            return _by_waiver(State.WAIVED, current[0], "")
        if unwaived.state == State.WAIVED:
            return unwaived
        if submitted := [waiver for waiver in covering if waiver.status == Waiver.Status.SUBMITTED]:
            waiver = submitted[0]
            if not waiver.evidence_changed:
                return _by_waiver(State.WAIVER_PENDING, waiver, f"A reviewer decides on waiver {waiver.pk}.")
            action = f"Submit waiver {waiver.pk} again: {_what_changed(waiver, 'evidence')}."
            state = State.UNSUITABLE if unwaived.state == State.UNSUITABLE else State.WAIVER_PENDING
            return replace(unwaived, state=state, next_action=action, waiver_id=waiver.pk)
        if approved and approved[0].evidence_changed:
            waiver = approved[0]
            action = f"Review waiver {waiver.pk}: {_what_changed(waiver, 'evidence, dose or policy')}."
            holds = waiver in covering and review and review.recommendation == "waiver_supported"
            state = State.WAIVED if holds else unwaived.state
            return replace(unwaived, state=state, next_action=action, waiver_id=waiver.pk)
        if drafts := [waiver for waiver in covering if waiver.status == Waiver.Status.DRAFT]:
            return replace(
                unwaived, next_action=f"Finish and submit waiver {drafts[0].pk}.", waiver_id=drafts[0].pk
            )
        if approved:
            reason = f"{unwaived.reason} Waiver {approved[0].pk} covers only {dose(approved[0].dose_krad)}."
            return replace(unwaived, reason=reason)
        if of_lots := [waiver for waiver in self._waivers[line.part_id or 0] if waiver.lot_id and not line.lot_id]:
            action = f"Name the flight lot: waiver {of_lots[0].pk} is for lot {of_lots[0].terms['lot']} only."
            return unwaived if unwaived.state == State.UNSUITABLE else replace(unwaived, next_action=action)
        return unwaived

    def _start(self, kind: str, subject: Any, options: dict[str, Any]) -> Run:
        return start_run(kind, subject, options, by=system_user(), retry=self.retry, scope=self.project.scope)[0]


def _by_waiver(state: Line.State, waiver: Waiver, action: str) -> Standing:
    against = " against the recommendation" if waiver.against_recommendation else ""
    reason = f"Waiver {waiver.pk} is {waiver.status}{against}, for {dose(waiver.dose_krad)}."
    if against:
        action = "Track the risk: it was approved against the recommendation."
    return Standing(state, reason, action, (waiver.review or {}).get("bound_krad"), waiver.run_id, waiver.pk)


def _what_changed(waiver: Waiver, otherwise: str) -> str:
    return "the method was corrected" if is_method_change(waiver.changes) else f"its {otherwise} has changed"


def _result(run: Run) -> Any:
    if run.status == Job.Status.FAILED:
        raise InputError(run.error)
    if run.result is None:
        raise NotYet
    return run.result


def _lot_test(report: Report, result: Any) -> LotTest:
    summarised = max((summary.n or ASSUMED_SUMMARY_UNITS for summary in report.summaries.all()), default=0)
    units = sum(unit["n"] for unit in result["units"]) or summarised
    return LotTest(result, units, has_control=any(unit.bias == CONTROL for unit in report.units.all()))
