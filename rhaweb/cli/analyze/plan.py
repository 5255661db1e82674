from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from analysis.decisions.flight_lot import LotTest
from analysis.results import InputError
from analysis.tid import (
    LotReport,
    PlanOptions,
    PlanResult,
    SimilarityOptions,
    SimilarityResult,
    analyze_lot,
    analyze_plan,
    analyze_similarity,
)
from analysis.tid.dose_rate import effective_rate
from analysis.tid.evidence import CONTROL
from analysis.tid.identity import label_key, name_key
from analysis.tid.options import CriterionOptions
from analysis.tid.phrases import listed
from analysis.wording import figure, upper_bound
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table
from rhaweb.cli.analyze.total_dose import add_file_arguments, read_each


def add_commands(kinds: Any) -> None:
    plan = add_kind(kinds, "plan", "the cheapest test that would clear a flight lot", PlanOptions, run)
    plan.add_argument("--for", dest="subject", metavar="PART", help="where the files hold its family too")
    add_file_arguments(plan, nargs="*")


def run(given: Namespace) -> None:
    options, reports = options_from(given, PlanOptions), read_each(given)
    if options.mission_krad is None:
        raise InputError("A plan needs --mission-krad.")
    parts = {name_key(report.part): report.part for report in reports}
    if len(parts) > 1 and not given.subject:
        raise InputError(f"The files are on {listed(parts.values())}. Say with --for which part the plan is for.")
    part = given.subject or next(iter(parts.values()), "")
    own = [report for report in reports if name_key(report.part) == name_key(part)]
    flown = (one for one in own if options.flight_lot and label_key(one.lot) == label_key(options.flight_lot))

    def family() -> SimilarityResult | None:
        chosen = {one.name: getattr(options, one.name) for one in fields(CriterionOptions)}
        return analyze_similarity(part, reports, SimilarityOptions(**chosen)) if len(own) < len(reports) else None

    tests = [_test(report, options) for report in flown]
    show(given, analyze_plan(own, options, part=part, family=family, flight_tests=tests), summary)


def _test(report: LotReport, options: PlanOptions) -> LotTest:
    has_control = any(row.bias == CONTROL for row in report.measured)
    return LotTest(analyze_lot(report, options.for_a_lot), has_control, effective_rate(None, report.provenance))


def summary(result: PlanResult) -> Iterator[str]:
    yield f"{result.summary} {result.assumption}".strip()
    yield from table(
        ("Choice", "Units", "Factor", "Dose, krad(Si)", "Chance of passing", "Drift allowed"),
        (
            (
                one.label + " (recommended)" * one.is_recommended + " (not open)" * (not one.is_open),
                one.units_spent if one.is_open else None,
                one.overtest_factor and upper_bound(one.overtest_factor),
                one.test_dose_krad and upper_bound(one.test_dose_krad),
                one.chance_in_words,
                one.drift_allowed,
            )
            for one in result.choices
        ),
    )
    if steps := result.procedure:
        yield f"{result.chosen}: steps of {', '.join(map(figure, steps.steps_krad))} krad(Si), at {steps.dose_rate}"
        yield steps.pass_criterion
    if done := result.followed:
        yield f"Lot {result.flight_lot} against the plan: {done.outcome}. {done.message}"
        yield from done.departures
