"""What the lab does for a chosen test, and whether its report shows that."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context

from analysis.decisions.caveats import REBOUND
from analysis.decisions.flight_lot import LotTest, is_unbiased, judge_lot
from analysis.decisions.recommendation import Case
from analysis.decisions.rules import reaches
from analysis.decisions.small_test import SpreadEvidence, judge_small_test, may_be_small, telling_conditions
from analysis.tid.acceptance.criterion import Limits, selects, tightest
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, rate_class
from analysis.tid.evidence import LotReport
from analysis.tid.identity import label_key
from analysis.tid.phrases import dose, listed
from analysis.tid.planning.records import Choice, Followed, PlanBasis, PlannedParameter, PlanOptions, Procedure
from analysis.tid.qualification.result import PartHistory
from analysis.wording import counted, upper_bound

# Rates and anneals are those of MIL-STD-883, method 1019.
_HIGH_RATE_RAD_S, _LOW_RATE_RAD_S = 50, 0.01
_ROOM_ANNEAL, _HOT_ANNEAL = "24 h at 25 C", "168 h at 100 C"
# For the error of dosimetry.
_SLACK = 1.05
_SHARES_OF_REQUIRED = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4.5, 7)
_FULL_TEST_REACH = 1.5


def parameters_to_read(reports: Sequence[LotReport], options: PlanOptions) -> tuple[PlannedParameter, ...]:
    """Those that have limits after irradiation, with the tightest that any report gives."""
    found: dict[tuple[str, str], set[Limits]] = defaultdict(set)
    for row in (row for report in reports if not report.exclusion_reason for row in report.measured):
        limits = (row.min, row.max) if row.dose_krad else (None, None)
        if options.criterion == "limit" and selects(options, row.parameter):
            limits = options.low, options.high
        found[row.parameter, row.unit].add(limits)
    planned = (PlannedParameter(*key, *tightest(limits)) for key, limits in found.items())
    by_shift = options.criterion in ("shift", "percent_shift")
    return tuple(
        one for one in planned if (one.min, one.max) != (None, None) or (by_shift and selects(options, one.name))
    )


def biases_to_test(history: PartHistory | None, reports: Sequence[LotReport]) -> tuple[str, ...]:
    """The history's worst, and a powered one beside it if that is not."""
    telling = telling_conditions(history) if history else []
    if not (key := telling[0].bias if telling else ""):
        return ("",) if len(telling) > 1 else ("biased",)
    rows = (row for report in reports for row in (*report.measured, *report.failure_doses, *report.dose_summaries))
    worst = next((row.bias for row in rows if label_key(row.bias) == key), key)
    return (worst, "biased") if is_unbiased(worst) else (worst,)


def procedure(basis: PlanBasis, chosen: Choice, case: Case) -> Procedure:
    rules, required_krad = case.rules, case.rules.lot_rdm * case.dose_krad
    may_be_bipolar = basis.technology in (*BIPOLAR_TECHNOLOGIES, "unknown")
    is_low = may_be_bipolar or basis.spread.dose_rate_class == "low"
    why = "The part has, or may have, bipolar transistors." if may_be_bipolar else "The history is worst there."
    is_overtest = chosen.method == "overtest"
    top_krad = _rounded_up(
        _SLACK * (chosen.test_dose_krad or 0) if is_overtest else _FULL_TEST_REACH * required_krad
    )
    steps = (_rounded_up(share * required_krad) for share in _SHARES_OF_REQUIRED)
    if is_overtest:
        criterion = f"Every unit works, with every reading in its limits, at each step to {dose(top_krad)}"
    else:
        criterion = f"Every unit works, with {chosen.drift_allowed.lower()}, to {rules.required(case.dose_krad)}"
    return Procedure(
        units=chosen.units,
        controls=1,
        biases=basis.biases,
        dose_rate_rad_s=min(_LOW_RATE_RAD_S, rules.low_rate_limit_rad_s) if is_low else _HIGH_RATE_RAD_S,
        dose_rate=f"{rules.low_rate}. {why}" if is_low else "50 to 300 rad(Si)/s.",
        steps_krad=(*dict.fromkeys(krad for krad in steps if krad * _SLACK < top_krad), top_krad),
        anneals=(_ROOM_ANNEAL,) if basis.technology == "bipolar" else (_ROOM_ANNEAL, _HOT_ANNEAL),
        parameters=basis.parameters,
        pass_criterion=f"{criterion}{' and after each anneal' * is_overtest}.",
    )


def _rounded_up(krad: float) -> float:
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{krad:.12g}"))


def followed(
    tests: Sequence[LotTest], planned: Procedure, chosen: Choice, evidence: SpreadEvidence, case: Case
) -> Followed | None:
    """By the rules that judge a line. A test that passes them and departs from the plan is incomplete here."""
    if not tests:
        return None
    terms = case.rules, case.dose_krad, case.technology
    departures, verdict = tuple(_departures(tests, planned, chosen, case)), judge_lot(tests, *terms)
    is_passed, is_failed = (bool(verdict and verdict.outcome == name) for name in ("passed", "failed"))
    message = f"{verdict.reason} {verdict.next_action}" if verdict else tests[0].result.summary
    if not is_passed and chosen.method == "overtest" and may_be_small(tests, case.rules, case.dose_krad):
        small = judge_small_test(tests, evidence, *terms)
        if small.is_passed or not is_failed:
            is_passed, is_failed, message = small.is_passed, False, f"{small.reason} {small.next_action}"
    return Followed(
        outcome="failed" if is_failed else "passed" if is_passed and not departures else "incomplete",
        message=message.strip(),
        departures=departures,
    )


def _departures(tests: Sequence[LotTest], planned: Procedure, chosen: Choice, case: Case) -> Iterator[str]:
    krad, limit_rad_s = chosen.test_dose_krad or 0, case.rules.low_rate_limit_rad_s
    units = [(test, unit) for test in tests for unit in test.result.units]
    reached = [
        (test, unit) for test, unit in units if unit.failure_high_krad or reaches(unit.failure_low_krad or 0, krad)
    ]
    if rate_class(planned.dose_rate_rad_s, limit_rad_s) == "low":
        slow = [
            pair
            for pair in reached
            if rate_class(pair[1].dose_rate_rad_s or pair[0].rate_rad_s, limit_rad_s) == "low"
        ]
        yield from [f"Some units were not irradiated at {case.rules.low_rate}."] * (len(slow) < len(reached))
    for bias in planned.biases if units else ():
        if (n := sum(unit.n for _, unit in reached if label_key(unit.bias) == label_key(bias))) < planned.units:
            under = f" under the bias {bias}" * bool(bias)
            yield f"{counted(n, 'unit')} of {planned.units} went to {upper_bound(krad)} krad(Si){under}."
    groups = [group for test in tests for group in test.result.groups if group.dose_krad]
    read = {label_key(one.parameter) for one in groups if (one.n or 0) >= planned.units and one.dose_krad >= krad}
    if unread := [one.name for one in planned.parameters if label_key(one.name) not in read]:
        yield f"{listed(unread)} was not read on every unit at {upper_bound(krad)} krad(Si) or beyond."
    if groups and len({one.anneal for one in groups if (one.n or 0) >= planned.units} - {None}) < len(
        planned.anneals
    ):
        yield "An anneal lacks readings."
    if any(test.has_warning("rebound") for test in tests):
        yield REBOUND
    if (
        chosen.method == "overtest"
        and (failed_krad := min(test.failed_by_krad for test in tests)) < planned.steps_krad[-1]
    ):
        yield f"A unit failed by {dose(failed_krad)}."
    if not any(test.has_control for test in tests):
        yield "There is no control unit."
