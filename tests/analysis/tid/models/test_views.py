from math import exp, hypot, log

import numpy as np
import pytest
from scipy import integrate, stats

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.models.fit import fit_history
from analysis.tid.models.new_lot import new_lot_limits
from analysis.tid.models.population import Modes, Population, Posterior
from analysis.tid.models.views.flight import flight_survival
from analysis.tid.models.views.learning import learning_curve
from analysis.tid.models.views.margins import breakpoint_risk, margin_curve
from analysis.tid.models.views.planner import plan_lots
from analysis.tid.models.views.strategies import compare_strategies
from analysis.tid.strategy import parse_strategies
from tests.analysis.tid.models.lots import LEVEL, lot, model, simulated_doses, simulated_lots

norm = stats.norm


@pytest.fixture(scope="module")
def fit():
    return fit_history(simulated_lots(), LEVEL)


def known(tau, sigma, omega=0.0, rho=0.0):
    """A posterior that is sure of its population, whose median is 100 krad."""
    population = Population(*np.array([[log(100), tau, log(sigma), omega, rho]]).T)
    return Posterior(Modes.one(population), np.ones(1), population.quantile(0.01))


def test_the_margin_curve_rises_through_the_stated_level_at_alpha(fit):
    curve = margin_curve(fit.posterior, fit.mode_krad, LEVEL, 2)
    at_alpha = min(curve, key=lambda point: abs(point.margin - fit.alpha))
    assert (at_alpha.margin, at_alpha.mission_krad) == pytest.approx((fit.alpha, fit.bound_krad / 2))
    assert at_alpha.share_surviving == pytest.approx(0.99, abs=0.0005)
    assert at_alpha.confidence == pytest.approx(0.90, abs=0.002)
    for name in ("margin", "share_surviving", "confidence"):
        values = [getattr(point, name) for point in curve]
        assert values == sorted(values)


def test_a_point_on_the_margin_curve_agrees_with_a_fit_at_that_level(fit):
    point = next(p for p in margin_curve(fit.posterior, fit.mode_krad, LEVEL, 2) if p.share_surviving > 0.85)
    refit = fit_history(simulated_lots(), ToleranceLevel(point.share_surviving, 0.9))
    assert refit.bound_krad == pytest.approx(2 * point.mission_krad, rel=0.015)


def test_a_breakpoint_at_alpha_carries_the_stated_risk_and_a_lower_one_more(fit):
    at_alpha, lower = (breakpoint_risk(fit.posterior, fit.mode_krad, LEVEL, 2, m) for m in (fit.alpha, 3))
    assert at_alpha.risk == pytest.approx(0.1, abs=0.002)
    assert lower.risk > 0.5 > lower.risk_at_mission_dose > at_alpha.risk_at_mission_dose


def test_the_breakpoint_part_failure_chance_is_the_lognormal_tail():
    risk = breakpoint_risk(known(0.3, 0.4), 100, LEVEL, 2, 4)
    assert risk.part_failure_chance == pytest.approx(norm.cdf(log(0.25) / 0.5))


@pytest.mark.parametrize("spread", [0, 0.3])
def test_one_flight_unit_fails_as_two_lognormals_overlap(spread):
    survival = flight_survival(known(0.3, 0.2), LEVEL, 30, 1, spread)
    assert 1 - survival.chance == pytest.approx(norm.cdf(log(0.3) / hypot(0.3, 0.2, spread)), rel=0.02)


def test_units_of_lots_that_do_not_differ_fail_independently():
    assert flight_survival(known(0, 0.2), LEVEL, 60, 50).chance == pytest.approx(
        norm.sf(log(0.6) / 0.2) ** 50, abs=0.005
    )


def test_flight_survival_matches_simulated_lots_and_doses():
    posterior, rng = known(0.3, 0.2, 0.5, -0.6), np.random.default_rng(0)
    spread, level = rng.standard_normal((2, 200_000))
    units = (
        log(100) + 0.3 * (0.8 * level - 0.6 * spread) + 0.2 * np.exp(0.5 * spread) * rng.normal(size=(12, 200_000))
    )
    survived = units.min(axis=0) > rng.normal(log(35), 0.25, 200_000)
    assert flight_survival(posterior, LEVEL, 35, 12, 0.25).chance == pytest.approx(survived.mean(), abs=0.003)


def test_the_chance_at_confidence_for_one_unit_at_the_bound_is_the_stated_share(fit):
    assert flight_survival(fit.posterior, LEVEL, fit.bound_krad, 1).chance_at_confidence == pytest.approx(
        0.99, abs=0.001
    )


def test_strategy_rates_match_closed_forms_for_a_known_population():
    (rates,) = compare_strategies(known(0.3, 0.2), parse_strategies("1.5x worst of 3 lots"), LEVEL, 40)
    lot_passes = integrate.quad(lambda z: norm.pdf(z) * norm.sf((log(0.6) - 0.3 * z) / 0.2) ** 5, -8, 8)[0]
    assert rates.failing_share == pytest.approx(norm.cdf((log(0.4) + LEVEL.z * 0.2) / 0.3))
    # With the population known, the history says nothing more about the flight lot.
    assert (rates.accepts, rates.accepts_failing, 1 - rates.rejects_good) == pytest.approx(
        [lot_passes**3] * 3, abs=0.02
    )


def test_a_tolerance_limit_strategy_keeps_its_confidence_where_lots_do_not_differ():
    strategies = parse_strategies("1x 99/90 of 4 lots")
    assert compare_strategies(known(0, 0.2), strategies, LEVEL)[0].risk_at_limit == pytest.approx(0.1, abs=0.015)
    assert compare_strategies(known(0, 0.2), strategies, LEVEL)[0].accepts is None


def test_the_statistics_order_the_strategies_and_margin_trades_one_error_for_the_other(fit):
    text = "2x worst of 3 lots; 2x worst lot of 3 lots; 2x mean of 3 lots; 3x mean of 3 lots"
    unit, worst_lot, mean, stricter = compare_strategies(fit.posterior, parse_strategies(text), LEVEL, 40)
    assert unit.typical_mission_krad < worst_lot.typical_mission_krad < mean.typical_mission_krad
    assert mean.typical_mission_krad == pytest.approx(np.mean(simulated_doses()) / 2, rel=0.05)
    assert stricter.accepts_failing < mean.accepts_failing
    assert stricter.rejects_good > mean.rejects_good


@pytest.mark.parametrize(
    ("required_krad", "min_lots", "outcome"),
    [(40, 4, "enough_lots"), (50, 4, "more_lots"), (70, 4, "no_number"), (20, 15, "more_lots")],
)
def test_the_planner_says_how_many_lots_or_that_none_would_do(fit, required_krad, min_lots, outcome):
    plan = plan_lots(fit.posterior, LEVEL, required_krad, 12, min_lots)
    assert plan.outcome == outcome
    if min_lots == 15:
        assert plan.more_lots == 3


def test_the_planner_agrees_with_refitting_simulated_futures():
    rng, samples = np.random.default_rng(0), simulated_lots()[:4]
    fit = fit_history(samples, LEVEL)
    required_krad = exp(np.quantile(rng.choice(fit.posterior.log_doses, 9999, p=fit.posterior.weights), 0.25))
    supported = []
    for draw in rng.choice(len(fit.posterior.weights), 60, p=fit.posterior.weights):
        mu, sigma = fit.posterior.modes[[draw]].draw_lots(rng, 4)
        more = [lot(*doses) for doses in np.exp(rng.normal(mu, sigma, (4, 5)))]
        supported.append(fit_history(samples + more, LEVEL, rough=True).bound_krad >= required_krad)
    plan = plan_lots(fit.posterior, LEVEL, required_krad, 4, 4)
    assert next(p.chance for p in plan.curve if p.more_lots == 4) == pytest.approx(np.mean(supported), abs=0.15)


def test_the_learning_curve_refits_each_length_and_ends_at_the_whole_history(fit):
    curve = learning_curve(simulated_lots(), fit, LEVEL)
    six = fit_history(simulated_lots()[:6], LEVEL)
    assert [point.lots for point in curve] == list(range(2, 13))
    assert curve[4].alpha == pytest.approx(six.alpha, rel=0.05)
    assert curve[4].models[2].aicc_per_lot == pytest.approx(model(six, "hierarchical").aicc / 6)
    assert curve[0].alpha > curve[-1].alpha == fit.alpha


def test_limits_on_plain_values_are_the_hierarchical_bound_and_follow_a_change_of_sign_and_unit(fit):
    lots = [(5, np.log(doses).mean(), np.log(doses).std(ddof=1)) for doses in simulated_doses()]
    low, high = new_lot_limits(lots, LEVEL)
    assert exp(low) == pytest.approx(model(fit, "hierarchical").bound_krad, rel=0.03)
    flipped = new_lot_limits([(n, 1e-9 * (4.6 - mean), 1e-9 * sd) for n, mean, sd in lots], LEVEL)
    assert np.array(flipped) * 1e9 == pytest.approx([4.6 - high, 4.6 - low], abs=0.03)


@pytest.mark.parametrize("lots", [[(5, 1.0, 0.1)], [(5, 0.0, 0.0)] * 4, [(5, 0.1, None)] * 3])
def test_one_lot_or_no_spread_gives_no_limits(lots):
    assert new_lot_limits(lots, LEVEL) is None
