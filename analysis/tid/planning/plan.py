"""A waiver, the overtests and a full lot test, side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import log

import numpy as np
from scipy.special import ndtr

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.history import review_history
from analysis.decisions.recommendation import Case
from analysis.decisions.rules import SMALL_TESTS
from analysis.decisions.small_test import SpreadEvidence, spread_evidence
from analysis.results import InputError, Notice
from analysis.tid.evidence import LotReport
from analysis.tid.family.result import SimilarityResult
from analysis.tid.history import analyze_history
from analysis.tid.identity import label_key
from analysis.tid.models.population import Posterior
from analysis.tid.models.views.flight import flight_survival
from analysis.tid.overtest import overtest_factor
from analysis.tid.phrases import dose
from analysis.tid.planning.procedure import biases_to_test, followed, parameters_to_read, procedure
from analysis.tid.planning.records import Choice, PlanBasis, PlanOptions, PlanResult
from analysis.tid.pooling.extraction import has_parameter, require_parameter
from analysis.tid.qualification.result import Outlook, PartHistory
from analysis.wording import counted, upper_bound

OVERTEST_UNITS = (1, 2, 3, 5)
_UNITS_WITH_NO_HISTORY = 3
_SIMULATED_LOTS = 20
_UNSUITABLE = "The evidence says that the part is unsuitable, so a test will probably fail. "
_NO_PARAMETERS = "No report gives the part's parameters and limits. Take them from its data sheet."


def analyze_plan(
    reports: Sequence[LotReport],
    options: PlanOptions,
    *,
    part: str = "",
    family: Callable[[], SimilarityResult | None] = lambda: None,
    flight_tests: Sequence[LotTest] = (),
) -> PlanResult:
    """`reports` are those of one part. `family` is asked only where they show no spread.

    The spread is that of the other lots, so the flight lot's report does not move the plan that it follows.
    """
    require_parameter(reports, options)
    flight_lot = label_key(options.flight_lot)
    others = [report for report in reports if not flight_lot or label_key(report.lot) != flight_lot]
    history = _history(reports, options)
    earlier = history if len(others) == len(reports) else _history(others, options)
    spread = spread_evidence(earlier)
    basis = PlanBasis(
        part=history.part if history else part,
        technology=history.technology if history else options.technology,
        history=history,
        outlook=earlier.outlook if earlier else Outlook(),
        spread=spread_evidence(earlier, family()) if spread.may_be_supplied else spread,
        parameters=parameters_to_read(others, options),
        biases=biases_to_test(earlier, others),
    )
    if options.mission_krad is None:
        return PlanResult(part=basis.part, summary="Give a mission dose to get a plan.", basis=basis)
    return plan_at_dose(basis, options, Case.of_options(options, options.min_lots), flight_tests)


def _history(reports: Sequence[LotReport], options: PlanOptions) -> PartHistory | None:
    if not reports or (options.parameter and not any(has_parameter(report, options) for report in reports)):
        return None
    first, *others = analyze_history(reports, replace(options, mission_krad=None)).parts
    if others:
        raise InputError("A plan is for one part, and the reports are on several.")
    return first


def plan_at_dose(
    basis: PlanBasis, options: PlanOptions, case: Case, flight_tests: Sequence[LotTest] = ()
) -> PlanResult:
    """The recommended test is the one that spends the fewest units, counting a full test after a miss."""
    evidence, required_krad = basis.spread.with_stated(options.sigma), case.rules.lot_rdm * case.dose_krad
    packed = basis.outlook.posterior or basis.outlook.predictive
    posterior = Posterior.unpacked(packed) if packed else None
    review = review_history(basis.history, case, flight_tests)
    is_waived = review.recommendation == "waiver_supported"
    waiver = Choice(method="waiver", label="Waiver", is_open=is_waived, note=review.summary)
    full = _full_test(basis, case, posterior)
    overtests = list(_overtests(basis, evidence, case, posterior, options.units))

    def units_expected(one: Choice) -> float:
        if one.chance_of_passing is None:
            return abs(one.units - _UNITS_WITH_NO_HISTORY)
        return one.units_spent + (1 - one.chance_of_passing) * full.units_spent * (one is not full)

    best_test = min(
        [full, *(one for one in overtests if one.is_open and one.units < full.units)], key=units_expected
    )
    asked = next((one for one in overtests if one.units == options.units and one.is_open), full)
    chosen = full if options.full_test else asked if options.units else best_test
    recommended = waiver if is_waived else best_test
    warnings = [Notice("no_small_test", overtests[0].note)] * (not overtests[0].is_open)
    if options.sigma and evidence.spread and evidence.spread.source != "stated":
        warnings.append(Notice("sigma_not_used", "The stated spread is not used: the evidence allows a wider one."))
    steps = procedure(basis, chosen, case)
    warnings += [Notice("no_parameters", _NO_PARAMETERS)] * (not steps.parameters)
    return PlanResult(
        part=basis.part,
        flight_lot=case.flight_lot or options.flight_lot,
        summary=_UNSUITABLE * (review.recommendation == "unsuitable") + _summary(recommended, case),
        mission_krad=case.dose_krad,
        required_krad=required_krad,
        chosen=chosen.label,
        overtest_factor=chosen.overtest_factor,
        test_dose_krad=chosen.test_dose_krad,
        chance_of_passing=chosen.chance_of_passing,
        spread_source=evidence.spread.source if evidence.spread else None,
        assumption=evidence.assumption if overtests[0].is_open else "",
        choices=tuple(replace(one, is_recommended=one is recommended) for one in (waiver, *overtests, full)),
        procedure=steps,
        followed=followed(flight_tests, steps, chosen, evidence, replace(case, technology=basis.technology)),
        warnings=tuple(warnings),
    )


def _overtests(
    basis: PlanBasis, evidence: SpreadEvidence, case: Case, posterior: Posterior | None, asked: int | None
) -> Iterator[Choice]:
    rules, level = case.rules, case.rules.tolerance
    closed = SMALL_TESTS["refused"] if rules.small_test == "refused" else evidence.why_none * (not evidence.spread)
    if closed or not evidence.spread:
        yield Choice(method="overtest", label="Overtest", is_open=False, note=closed)
        return
    for units in sorted({*OVERTEST_UNITS, asked or 1}):
        factor = overtest_factor(evidence.spread, units, level)
        krad = factor * rules.lot_rdm * case.dose_krad
        yield Choice(
            method="overtest",
            label=f"Overtest of {counted(units, 'unit')}",
            units=units,
            units_spent=units * len(basis.biases),
            overtest_factor=factor,
            test_dose_krad=krad,
            drift_allowed="Each unit up to its limits",
            chance_of_passing=flight_survival(posterior, level, krad, units).chance if posterior else None,
            note="A reviewer must accept it." * evidence.needs_review(rules),
        )


def _full_test(basis: PlanBasis, case: Case, posterior: Posterior | None) -> Choice:
    units, required_krad = case.rules.full_test_units, case.rules.lot_rdm * case.dose_krad
    k = case.rules.tolerance.k_factor(units)
    return Choice(
        method="full_test",
        label="Full lot test",
        units=units,
        units_spent=units * len(basis.biases),
        test_dose_krad=required_krad,
        drift_allowed=f"Mean ± {upper_bound(k)} deviations within the limits",
        chance_of_passing=_chance_of_full_test(posterior, units, k, required_krad) if posterior else None,
    )


def _chance_of_full_test(posterior: Posterior, units: int, k: float, required_krad: float) -> float:
    """That the mean log failure dose, less k deviations, reaches the dose. Readings are taken to behave alike."""
    rng, few = np.random.default_rng(0), posterior.thinned(300)
    mu, sigma = few.modes.soft.draw_lots(rng, _SIMULATED_LOTS)
    deviation = sigma * np.sqrt(rng.chisquare(units - 1, sigma.shape) / (units - 1))
    return float(ndtr((mu - k * deviation - log(required_krad)) * units**0.5 / sigma).mean(axis=0) @ few.weights)


def _summary(recommended: Choice, case: Case) -> str:
    if recommended.method == "waiver":
        return f"The history supports a waiver at {dose(case.dose_krad)}, so no test is needed."
    reach = f"{counted(recommended.units, 'unit')} to {upper_bound(recommended.test_dose_krad or 0)} krad(Si)"
    if recommended.method == "full_test":
        return f"For a mission of {dose(case.dose_krad)}, take a full lot test of {reach}."
    times = f"{upper_bound(recommended.overtest_factor or 0)} times the dose required"
    return f"For a mission of {dose(case.dose_krad)}, overtest {reach}, which is {times}."
