import json
from dataclasses import replace
from math import inf, log, nan

import numpy as np
import pytest
from scipy import stats

from analysis.results import InputError, as_json
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.models import search
from analysis.tid.models.fit import fit_history
from analysis.tid.models.records import SpreadPrior
from benchmarks.simulated_histories import Truth, history
from tests.analysis.tid.models.lots import (
    LEVEL,
    lot,
    model,
    published_lots,
    simulated_doses,
    simulated_lots,
    summary,
)


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(
    ("samples", "code"),
    [
        ([], "no_failure_doses"),
        ([lot(), lot((0, None, 3))], "no_failure_doses"),
        ([lot(42)], "no_spread"),
        ([lot(40, 50, 60)], "one_lot"),
        ([lot(50, 50, 50)] * 5, "no_spread"),
        ([lot((100, None, 5))] * 5, "all_survived"),
        ([lot((50, 75, 5))] * 5, "all_failed_in_one_step"),
        ([lot((0, 10, 5))] * 5, "all_failed_at_first_step"),
        ([lot((0, 10, 2), (10, None, 3))] * 5, "one_dose_step"),
        ([lot((0, 0), 40), lot(30, 50)], "failed_before_irradiation"),
        ([lot(1e-9, 1, 1e9), lot(1e-6, 1e6), lot(1e-12, 1e11)], "spread_too_wide"),
    ],
)
def test_data_that_support_no_bound_give_a_named_outcome(samples, code):
    fit = fit_history(samples, LEVEL)
    assert (fit.bound_krad, fit.weighted_bound_krad, fit.alpha, len(fit.models)) == (None, None, None, 5)
    assert codes(fit)[0] == code


THIN = {
    "two lots of two": [lot(40, 50), lot(45, 60)],
    "one unit a lot": [lot(dose) for dose in (40, 50, 45, 60, 52, 48)],
    "means only": [summary(mean) for mean in (40, 50, 45, 60, 52)],
    "a missing deviation": [summary(40, 4), summary(50), summary(45, 6), summary(60, 0)],
    "no spread within lots": [lot((dose, dose, 5)) for dose in (40, 50, 45, 60)],
    "each lot in one step": [lot((40, 60, 5)), lot((60, 80, 5)), lot((40, 60, 5)), lot((80, 100, 5))],
    "identical lots": [lot(40, 45, 50, 55)] * 8,
    "thousands of units": [lot((30, 40, 20 * k), (40, 60, 3000), (60, None, 4000 // k)) for k in range(1, 8)],
    "thousands summarised": [summary(40 + 3 * k, 4 + k % 3, 5000) for k in range(8)],
    "mostly survivors": [lot(40, (60, None, 4)), lot(55, (60, None, 4)), *[lot((60, None, 5))] * 6],
    "very tight lots": [lot(dose, dose * 1.001, dose * 1.002) for dose in (40, 50, 45, 60, 52, 48)],
}


@pytest.mark.parametrize("name", THIN)
def test_thin_or_odd_data_give_a_finite_bound_below_the_failures(name):
    fit = fit_history(THIN[name], LEVEL)
    assert 0.005 < fit.bound_krad < 40
    assert fit.bound_krad < fit.mode_krad < 1000
    assert "model_not_converged" not in codes(fit)
    assert all((m.weight == 0) if m.outcome else (m.aicc is not None) for m in fit.models)
    json.dumps(as_json(replace(fit, posterior=None)), allow_nan=False)


def test_a_bound_that_rests_on_assumptions_says_so():
    assert "part_spread_unknown" in codes(fit_history(THIN["means only"], LEVEL))
    assert "prior_limit" in codes(fit_history(THIN["two lots of two"], LEVEL))
    assert codes(fit_history(simulated_lots(), LEVEL)) == []


@pytest.mark.parametrize("part", ["OP27", "OP07", "OP467", "OP77", "OP400"])
def test_the_published_summaries_give_a_bound_below_their_softest_lot(part):
    lots = published_lots(part)
    assert 0 < fit_history(lots, LEVEL).bound_krad < min(sample.summary.mean_krad for sample in lots)


@pytest.mark.parametrize(
    "sample", [lot(-1), lot(nan), lot(inf), lot((5, 4)), summary(0), summary(5, -1), summary(5, 1, 0)]
)
def test_an_impossible_dose_is_an_input_error(sample):
    with pytest.raises(InputError):
        fit_history([sample, lot(4, 5)], LEVEL)


@pytest.mark.parametrize("form", ["exact", "half_survive", "steps"])
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_change_of_unit_scales_the_bound_and_leaves_alpha_alone(form, factor):
    samples = history(Truth(0.2, 0.2, 0.3), [5] * 6, np.random.default_rng(2), form)
    scaled = [lot(*((u.low_krad * factor, u.high_krad and u.high_krad * factor) for u in s.units)) for s in samples]
    before, after = fit_history(samples, LEVEL), fit_history(scaled, LEVEL)
    assert after.bound_krad == pytest.approx(factor * before.bound_krad, rel=1e-4)
    assert after.alpha == pytest.approx(before.alpha, rel=1e-4)


@pytest.mark.parametrize("truth", [Truth(0.35, 0.15, 0.3), Truth(0.6, 0.15, 0.3), Truth(0.1, 0.25, 0.5)])
def test_across_seeds_the_bound_of_nine_lots_moves_by_under_two_percent(truth):
    samples = history(truth, [5] * 9, np.random.default_rng(3))
    bounds = [fit_history(samples, LEVEL, seed=seed).bound_krad for seed in (0, 0, 1, 2, 3)]
    assert bounds[0] == bounds[1]
    assert 1 < max(bounds) / min(bounds) < 1.02


def test_asking_for_more_lowers_the_bound():
    levels = [(0.5, 0.5), (0.9, 0.9), (0.99, 0.9), (0.99, 0.95), (0.999, 0.95)]
    bounds = [fit_history(simulated_lots(), ToleranceLevel(*level)).bound_krad for level in levels]
    assert bounds == sorted(bounds, reverse=True)


def test_lots_that_do_not_differ_still_get_a_hierarchical_bound():
    fit = fit_history(THIN["identical lots"], LEVEL)
    assert fit.best_model == "pooled"
    assert fit.bound_krad < model(fit, "pooled").bound_krad


@pytest.mark.parametrize("form", ["exact", "summaries", "steps"])
def test_two_modes_are_found_and_raise_the_bound(form):
    truth = Truth(0.1, 0.1, 0.3, soft_share=0.5)
    fit = fit_history(history(truth, [5] * 20, np.random.default_rng(4), form), LEVEL)
    found = model(fit, "bimodal")
    assert found.aicc < model(fit, "hierarchical").aicc - 10
    assert (found.parameters["median_krad"], found.parameters["hard_median_krad"]) == pytest.approx(
        (40, 100), rel=0.1
    )
    assert 1.3 * model(fit, "hierarchical").bound_krad < fit.bound_krad < truth.dose_krad(0.01)


@pytest.mark.parametrize("form", ["exact", "summaries", "half_survive"])
def test_a_trend_of_spread_with_mean_is_found(form):
    fit = fit_history(history(Truth(0.4, 0.15, 0.1, slope=-1.5), [8] * 30, np.random.default_rng(4), form), LEVEL)
    assert model(fit, "trend").aicc < model(fit, "hierarchical").aicc - 10
    assert model(fit, "trend").parameters["slope"] == pytest.approx(-1.5, abs=0.5)


def test_a_fit_that_does_not_converge_is_reported_and_has_no_weight(monkeypatch):
    climb = search.maximize

    def stall_on_seven(function, start, box, **options):
        return replace(climb(function, start, box, **options), converged=len(start) != 7)

    monkeypatch.setattr(search, "maximize", stall_on_seven)
    fit = fit_history(simulated_lots(), LEVEL)
    found = model(fit, "bimodal")
    assert (found.outcome.code, found.weight, found.bound_krad) == ("not_converged", 0, None)
    assert sum(m.weight for m in fit.models) == pytest.approx(1)
    assert codes(fit) == ["model_not_converged"]


def test_the_pooled_contour_bound_matches_a_grid_over_the_contour():
    logs = np.log(np.concatenate(simulated_doses()))
    mu, sigma = np.linspace(4.4, 4.8, 801)[:, None], np.linspace(0.15, 0.32, 801)
    log_likelihood = -len(logs) * (np.log(sigma) + (logs.var() + (logs.mean() - mu) ** 2) / (2 * sigma**2))
    inside = 2 * (log_likelihood.max() - log_likelihood) <= stats.chi2.ppf(0.9, 2)
    fit = fit_history(simulated_lots(), LEVEL, method="contour")
    assert model(fit, "pooled").bound_krad == pytest.approx(np.exp((mu - LEVEL.z * sigma)[inside].min()), rel=0.001)
    assert fit.bound_krad < model(fit, "hierarchical").bound_krad < 45.4


def test_the_bimodal_contour_gives_a_bound_only_where_it_excludes_a_single_mode():
    unclear = fit_history(simulated_lots(), LEVEL, method="contour")
    assert (model(unclear, "bimodal").bound_krad, codes(unclear)) == (None, ["contour_open"])
    assert model(unclear, "bimodal").weight > 0.2
    truth = Truth(0.1, 0.1, 0.3, soft_share=0.5)
    clear = fit_history(history(truth, [5] * 20, np.random.default_rng(4)), LEVEL, method="contour")
    assert model(clear, "hierarchical").bound_krad < model(clear, "bimodal").bound_krad < truth.dose_krad(0.01)


def test_a_family_prior_gives_one_lot_a_bound_that_tends_to_the_closed_form():
    doses = 100 * np.exp(0.05 * stats.norm.ppf((np.arange(200) + 0.5) / 200))
    fit = fit_history([lot(*doses)], LEVEL, lot_spread_prior=SpreadPrior(log(1.0), 0.001, 30))
    # τ is known to be 1 and dwarfs σ: m is within z(0.9) of the lot, and the units within z(0.99) of m.
    assert log(100 / fit.bound_krad) == pytest.approx(1.2816 + 2.3263, rel=0.02)


def test_a_tight_family_raises_the_bound_of_two_lots():
    lots = simulated_lots()[2:4]
    assert (
        fit_history(lots, LEVEL, lot_spread_prior=SpreadPrior(log(0.15), 0.3, 8)).bound_krad
        > fit_history(lots, LEVEL).bound_krad
    )
    with pytest.raises(InputError, match="positive scale"):
        fit_history(lots, LEVEL, lot_spread_prior=SpreadPrior(0, 0, 3))
