"""The total-dose state of one line of a parts list."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, get_args

from analysis.categories import CATEGORIES, INERT, is_inert
from analysis.decisions import caveats
from analysis.decisions.caveats import Caveat, Edit
from analysis.decisions.flight_lot import LotTest, judge_lot, passes_at_low_rate
from analysis.decisions.history import needs_no_waiver
from analysis.decisions.levels import of_statement, worst_levels
from analysis.decisions.recommendation import Case, Review
from analysis.decisions.rules import Rules, reaches
from analysis.decisions.small_test import SpreadEvidence, caveats_of_small_test, judge_small_test, may_be_small
from analysis.decisions.states import CLEARED, Assessment, State, WaiverFacts
from analysis.statements import CitedLevel
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, rate_class
from analysis.tid.phrases import dose
from analysis.wording import figure

_ANY = get_args(State)
_CAVEAT_OF_CHECK = {
    "rebound": "rebound",
    "bias": "unbiased_only",
    "dose_rate": "high_rate_only",
    "sudden_failure": "sudden_failure",
}

# The first source that gives one of the states beside it decides the line.
PRECEDENCE: tuple[tuple[str, tuple[State, ...]], ...] = (
    ("own_test", ("passed",)),
    ("small_test", ("passed", "unsuitable")),
    ("own_test", ("unsuitable",)),
    ("guarantee", ("guaranteed",)),
    ("waiver", ("waived",)),
    ("history", ("waived",)),
    ("waiver", ("waiver_pending",)),
    ("small_test", _ANY),
    ("own_test", _ANY),
    ("history", ("unsuitable", "needs_test")),
    ("guarantee", _ANY),
    ("cited_tests", _ANY),
    ("history", _ANY),
)

# MIL-PRF-38535's and MIL-PRF-19500's radiation hardness assurance levels, in krad(Si).
GUARANTEED_KRAD = {"M": 3, "D": 10, "P": 30, "L": 50, "R": 100, "F": 300, "G": 500, "H": 1000}
_LEVEL = re.compile(r"(?:(?:5962|J?M38510)(?=.\d{5})|JAN(?:S|TXV|[HK]C[A-E]?)(?=.-?\dN\d))([MDPLRFGH])", re.I)


@dataclass(frozen=True, kw_only=True)
class LineFacts:
    """`waivers` has the newest first. `is_passive` is what the line's designators say, if they say either.

    `statements` leaves out the guarantees that are of another lot.
    """

    number: str
    description: str = ""
    not_sensitive_reason: str = ""
    is_passive: bool | None = None
    has_part: bool = False
    is_tested: bool = False
    category: str = ""
    has_process: bool = False
    technology: str = "unknown"
    guaranteed_krad: float | None = None
    statements: Sequence[CitedLevel] = ()
    lot_is_excluded: bool = False
    stated_sigma: float | None = None
    waivers: Sequence[WaiverFacts] = ()

    @property
    def is_excused(self) -> bool:
        """Evidence on a passive part still counts."""
        return bool(self.not_sensitive_reason) or (self.category in INERT and not self.is_tested)


class Evidence(Protocol):
    """What must be analysed first, and so is asked for only where it can decide."""

    def tests(self, *, of_flight_lot: bool) -> Sequence[LotTest]: ...

    def edits(self, *, of_flight_lot: bool) -> Sequence[Edit]: ...

    def unjudged(self) -> Sequence[str]:
        """The part's lots that have a report with no verdict and no unit's fate."""

    def history(self, dose_krad: float) -> tuple[Review, Case, int] | None:
        """The review of the part's history, its case and its run. None without a report."""

    def spread(self) -> SpreadEvidence: ...


def assess_line(line: LineFacts, evidence: Evidence, rules: Rules, dose_krad: float) -> Assessment:
    sources = _Sources(line, evidence, rules, dose_krad)
    found: Assessment = next(
        one for name, states in PRECEDENCE if (one := getattr(sources, name)) and one.state in states
    )
    if found.state in CLEARED:
        # An approver has seen what the history left out, and has not seen the flight lot's own test.
        is_small = found.state == "passed" and found is not sources.own_test
        is_own = (found.state == "passed" and not is_small) or found.waiver_id is not None
        promised_krad = (found.capability_krad or 0) * (found.state == "guaranteed")
        edited = caveats.of_edits(evidence.edits(of_flight_lot=is_own), rules, dose_krad, promised_krad)
        by_code = {caveat.code: caveat for caveat in edited}
        saved = rules.full_test_units if found.state == "waived" else found.units_saved
        rest = (caveat for caveat in found.caveats if caveat.code not in by_code)
        return replace(found, caveats=(*by_code.values(), *rest), units_saved=saved)
    return found if found.waiver_id or sources.failed_test else sources.with_waiver_advice(found)


def assess_not_sensitive(line: LineFacts) -> Assessment:
    reason = line.not_sensitive_reason or f"It does not apply to the category {CATEGORIES[line.category]}."
    has_category, is_passive = line.category in INERT, line.is_passive
    may_be_inert = line.technology in ("unknown", "other") and (
        has_category or not (line.category or line.is_tested)
    )
    if may_be_inert and is_inert(line.number, line.description, by_designator=has_category or is_passive):
        odd = Caveat(
            "active_designator", "Its category is passive, and its designator is a semiconductor's.", False
        )
        return Assessment("not_sensitive", reason, caveats=(odd,) * (is_passive is False))
    marked = (
        f'It is marked not sensitive ("{line.not_sensitive_reason}"), and nothing shows that it is a passive or'
    )
    message = f"{marked} mechanical part."
    if has_category:
        message = "Its category is passive or mechanical, and its description or technology is a semiconductor's."
    cause = f"{line.number} {line.description} {line.category} {line.technology} {line.is_tested}"
    return Assessment("not_sensitive", reason, caveats=(Caveat("not_passive", message, True, cause),))


def is_taken_as_inert(line: LineFacts, found: Assessment) -> bool:
    """Whether its total-dose verdict rests on its being passive or mechanical."""
    is_doubted = any(caveat.code == "not_passive" for caveat in found.caveats)
    return found.state == "not_sensitive" and not (is_doubted or line.is_tested)


def marked_guarantee_krad(ordering_number: str) -> float | None:
    """The dose that a military number such as 5962R9950401VCA or JANSF2N7389 states by its letter."""
    found = _LEVEL.match(ordering_number.replace(" ", ""))
    return GUARANTEED_KRAD[found[1].upper()] if found else None


@dataclass
class _Sources:
    """What each source in PRECEDENCE makes of the line on its own."""

    line: LineFacts
    evidence: Evidence
    rules: Rules
    dose_krad: float

    @cached_property
    def own_test(self) -> Assessment | None:
        tests, terms = self.evidence.tests(of_flight_lot=True), (self.rules, self.dose_krad, self.line.technology)
        verdict = judge_lot(tests, *terms)
        # The exclusion of a lot may have been for its test, so that test can fail the lot and cannot pass it.
        if not verdict or (self.line.lot_is_excluded and verdict.outcome != "failed"):
            return None
        states: dict[str, State] = {"passed": "passed", "failed": "unsuitable", "incomplete": "needs_test"}
        found = tuple(caveats.of_own_test(tests, *terms)) if verdict.outcome == "passed" else ()
        told = (verdict.reason, verdict.next_action, verdict.test.result.capability_krad, verdict.test.run_id)
        return Assessment(states[verdict.outcome], *told, caveats=found)

    @cached_property
    def small_test(self) -> Assessment | None:
        """None where the lot's own test, or the history, has more to say."""
        line, rules, tests = self.line, self.rules, self.evidence.tests(of_flight_lot=True)
        if line.lot_is_excluded or not may_be_small(tests, rules, self.dose_krad):
            return None
        spread = self.evidence.spread().with_stated(line.stated_sigma)
        found = judge_small_test(tests, spread, rules, self.dose_krad, line.technology)
        told = Assessment("needs_test", found.reason, found.next_action, found.capability_krad, tests[0].run_id)
        if found.is_passed:
            edits = self.evidence.edits(of_flight_lot=True)
            noted = tuple(caveats_of_small_test(found, tests, edits, spread, rules, line.technology))
            saved = max(rules.full_test_units - sum(test.units for test in tests), 0)
            return replace(told, state="passed", caveats=noted, units_saved=saved)
        if self.failed_test and found.capability_krad:
            action = f"{found.next_action} Otherwise shield it, or choose another lot or part."
            return replace(self.failed_test, reason=f"{self.failed_test.reason} {found.reason}", next_action=action)
        if self.own_test and not found.capability_krad:
            return replace(self.own_test, reason=f"{self.own_test.reason} {found.reason}")
        if self.history.state == "unsuitable" and not self.own_test:
            return None
        if self._history and self._history[0].recommendation == "waiver_supported":
            return replace(told, next_action=f"{told.next_action} Or request a waiver: the history supports one.")
        return told

    @property
    def failed_test(self) -> Assessment | None:
        return self.own_test if self.own_test and self.own_test.state == "unsuitable" else None

    @cached_property
    def guarantee(self) -> Assessment | None:
        line, rules = self.line, self.rules
        promises = [(one.pass_krad, one.citation) for one in self._stated("guarantee")]
        promises += [
            (marked_guarantee_krad(line.number), "by the letter in its number"),
            (line.guaranteed_krad, ""),
        ]
        if not (stated := [(krad, citation) for krad, citation in promises if krad]):
            return None
        krad, citation = min(stated, key=lambda pair: pair[0])
        reason = f"The manufacturer guarantees {dose(krad)}{f' ({citation})' * bool(citation)}"
        reason += f", and {self._required} is required."
        if not rules.passes(krad, self.dose_krad):
            return Assessment("needs_test", reason, f"Test the flight lot to {self._required}, or shield it.", krad)
        tests = self.evidence.tests(of_flight_lot=False)
        found = [*caveats.of_guarantee(krad, tests), *caveats.of_unjudged(self.evidence.unjudged())]
        found += caveats.of_low_rate_bias(tests, rules, self.dose_krad, line.technology)
        found += [Caveat("no_citation", "The guarantee lacks a citation.", False)] * (not citation)
        is_backed = passes_at_low_rate(tests, rules, self.dose_krad) or self._is_cited_at_low_rate()
        if line.technology in BIPOLAR_TECHNOLOGIES and not is_backed:
            lack = f"The part has bipolar transistors, and no test at {rules.low_rate} backs the guarantee."
            if rules.low_rate_only:
                action = f"Test {rules.sample} to {self._required} at that rate."
                return Assessment("needs_test", f"{reason} {lack}", action, krad)
            found.append(Caveat("high_rate_only", lack, False))
        if line.technology == "unknown" and rules.low_rate_only and not is_backed:
            lack = f"The part is of unknown technology, and no test at {rules.low_rate} backs the guarantee."
            found.append(Caveat("high_rate_only", lack, True))
        if not line.has_part:
            message = "The guarantee rests only on a letter in a number that matches no part in the catalogue."
            found.append(Caveat("unmatched_number", message, True, line.number))
        return Assessment("guaranteed", reason, "", krad, caveats=tuple(found))

    @property
    def cited_tests(self) -> Assessment | None:
        """They guide the choice of a part, and never clear a lot that they are not of."""
        if not (tests := self._stated("test")):
            return None
        worst = worst_levels([level for one in tests for level in of_statement(one)])["dose"].level
        reason = f"The worst cited test {worst.text} krad(Si). Cited levels do not show that the flight lot passes."
        return Assessment("needs_test", reason, f"Test the flight lot to {self._required}.")

    @cached_property
    def history(self) -> Assessment:
        test = f"Test the flight lot to {self._required}"
        if not self.line.has_part:
            action = "Match it to a part, upload a report, or mark it not sensitive."
            return Assessment("no_data", "No part in the catalogue has this number.", action)
        if not self._history:
            action = f"{test}, or try a waiver on similarity." if self.line.has_process else f"{test}."
            return Assessment("no_data", "The part has no total-dose report.", action)
        review, case, run_id = self._history
        found = Assessment(
            "needs_test", review.summary, f"{test}.", review.bound_krad, run_id, needed_rdm=self.rules.bound_rdm
        )
        if needs_no_waiver(review, case):
            free = f"The policy asks for no test from an RDM of {figure(self.rules.no_test_rdm or 0)}."
            return replace(found, state="waived", reason=f"{free} {review.summary}", next_action="")
        if review.recommendation == "unsuitable":
            return replace(found, state="unsuitable", next_action="Shield it, or choose another part.")
        if review.recommendation == "waiver_supported":
            return replace(found, next_action="Request a waiver: the history supports one.")
        if not review.lots:
            return replace(found, state="no_data", next_action=f"{test}, or make its reports usable: see its page.")
        return found

    @cached_property
    def waiver(self) -> Assessment | None:
        """One that is out of date counts only as far as the present history bears it out."""
        for waiver in self._covering("approved", "submitted"):
            state: State = "waived" if waiver.status == "approved" else "waiver_pending"
            if any(check.code == "flight_lot" for check in waiver.checklist) and state == "waiver_pending":
                continue
            if not waiver.out_of_date:
                return _by_waiver(state, waiver)
            is_supported = self._history and self._history[0].recommendation == "waiver_supported"
            if is_supported if state == "waived" else self.history.state != "unsuitable":
                return replace(self.history, state=state, next_action=waiver.renewal, waiver_id=waiver.id)
        return None

    def with_waiver_advice(self, found: Assessment) -> Assessment:
        """Points an open line to a waiver that does not, or not yet, clear it."""
        if stale := next((one for one in self._for_lot if one.out_of_date and one.status != "draft"), None):
            return replace(found, next_action=stale.renewal, waiver_id=stale.id)
        if draft := next(self._covering("draft"), None):
            return replace(found, next_action=f"Finish and submit waiver {draft.id}.", waiver_id=draft.id)
        if short := next((one for one in self._for_lot if one.status == "approved"), None):
            return replace(found, reason=f"{found.reason} Waiver {short.id} covers only {dose(short.dose_krad)}.")
        other = next((one for one in self.line.waivers if one.lot and not one.is_for_this_lot), None)
        if other and found.state != "unsuitable":
            return replace(found, next_action=f"{found.next_action} Waiver {other.id} is for lot {other.lot} only.")
        return found

    def _stated(self, source: str) -> list[CitedLevel]:
        return [one for one in self.line.statements if (one.effect, one.source) == ("TID", source)]

    def _is_cited_at_low_rate(self) -> bool:
        """A statement does not say whether its test had a control."""
        rules = self.rules
        tests = [one for one in self._stated("test") if (one.units or 0) >= rules.min_units]
        return any(
            rate_class(one.dose_rate_rad_s, rules.low_rate_limit_rad_s) == "low"
            and rules.passes(one.pass_krad or 0, self.dose_krad)
            for one in (*self._stated("guarantee"), *(() if rules.needs_control else tests))
        )

    @property
    def _required(self) -> str:
        return self.rules.required(self.dose_krad)

    @cached_property
    def _history(self) -> tuple[Review, Case, int] | None:
        return self.evidence.history(self.dose_krad)

    @cached_property
    def _for_lot(self) -> list[WaiverFacts]:
        """A waiver that names no lot covers any that is not known to be of another origin."""
        differs = bool(self.line.waivers and self._history and "provenance" in self._history[0].stops)
        return [one for one in self.line.waivers if one.is_for_this_lot or not (one.lot or differs)]

    def _covering(self, *statuses: str) -> Iterator[WaiverFacts]:
        """By status in the order given, and those that are up to date first."""
        found = [one for one in self._for_lot if one.status in statuses and reaches(one.dose_krad, self.dose_krad)]
        return iter(sorted(found, key=lambda one: (statuses.index(one.status), bool(one.out_of_date))))


def _by_waiver(state: State, waiver: WaiverFacts) -> Assessment:
    against = " against the recommendation" * waiver.against_recommendation
    reason = f"Waiver {waiver.id} is {waiver.status}{against}, for {dose(waiver.dose_krad)}."
    action = f"A reviewer decides on waiver {waiver.id}." * (state == "waiver_pending")
    action += f"Track the risk: it was approved{against}." * waiver.against_recommendation
    # Its reviewer has seen these.
    weak = (one for one in waiver.checklist if one.code in _CAVEAT_OF_CHECK and not one.passed)
    notes = tuple(Caveat(_CAVEAT_OF_CHECK[one.code], one.detail, False) for one in weak)
    return Assessment(state, reason, action, waiver.bound_krad, waiver.run_id, waiver.id, notes)
