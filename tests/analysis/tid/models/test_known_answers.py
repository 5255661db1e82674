from math import log

import numpy as np
import pytest
from scipy import stats

from analysis.tid.models.fit import fit_history
from analysis.tid.models.lots import estimate_lot
from tests.analysis.tid.models.lots import LEVEL, lot, model, simulated_doses, simulated_lots, summary


@pytest.fixture(scope="module")
def fit():
    return fit_history(simulated_lots(), LEVEL)


@pytest.mark.parametrize(
    ("name", "log_likelihood", "aicc"),
    [("per_lot", -216.266, 514.817), ("pooled", -270.716, 545.642), ("hierarchical", -251.099, 510.925)],
)
def test_likelihood_and_aicc_match_the_reference(fit, name, log_likelihood, aicc):
    assert model(fit, name).log_likelihood == pytest.approx(log_likelihood, abs=0.001)
    assert model(fit, name).aicc == pytest.approx(aicc, abs=0.002)


def test_the_hierarchical_fit_matches_the_reference(fit):
    expected = {"median_krad": 99.68, "tau": 0.150, "sigma": 0.113, "omega": 0.504}
    assert model(fit, "hierarchical").parameters == pytest.approx(expected, rel=0.005)
    assert fit.best_model == "hierarchical"


def test_the_pooled_k_factor_is_unsafe_where_the_recommended_bound_is_not(fit):
    assert fit.pooled_k_bound_krad == pytest.approx(55.3, abs=0.05)
    assert model(fit, "hierarchical").bound_krad == pytest.approx(45.4, rel=0.02)
    assert 43 < fit.bound_krad < 52.67 < fit.pooled_k_bound_krad


def test_all_five_models_are_listed_with_weights_that_follow_their_aicc(fit):
    assert [(m.name, m.k) for m in fit.models] == [
        ("per_lot", 24), ("pooled", 2), ("hierarchical", 4), ("trend", 5), ("bimodal", 7)
    ]  # fmt: skip
    support = np.exp([-(m.aicc - 500) / 2 for m in fit.models])
    assert [m.weight for m in fit.models] == pytest.approx(support / support.sum())
    assert model(fit, "per_lot").bound_krad is None


def test_alpha_is_the_margin_on_the_mode_that_the_bound_asks_for(fit):
    for result in (fit, *fit.models[1:]):
        assert result.alpha == pytest.approx(2 * result.mode_krad / result.bound_krad)
    assert fit_history(simulated_lots(), LEVEL, rdm=3).alpha == pytest.approx(1.5 * fit.alpha)


def test_the_weighted_result_averages_the_models_that_have_a_bound(fit):
    weights = [m.weight for m in fit.models[1:]]
    assert fit.weighted_bound_krad == pytest.approx(
        np.average([m.bound_krad for m in fit.models[1:]], weights=weights)
    )
    assert fit.weighted_alpha == pytest.approx(np.average([m.alpha for m in fit.models[1:]], weights=weights))


def test_summaries_of_the_lots_give_nearly_the_bound_of_their_units(fit):
    summaries = [summary(np.mean(d), np.std(d, ddof=1), len(d)) for d in simulated_doses()]
    assert fit_history(summaries, LEVEL).bound_krad == pytest.approx(fit.bound_krad, rel=0.05)


def test_narrow_intervals_give_the_bound_of_known_doses(fit):
    narrow = fit_history([lot(*((x / 1.001, x * 1.001) for x in d)) for d in simulated_doses()], LEVEL)
    assert narrow.bound_krad == pytest.approx(fit.bound_krad, rel=0.01)
    assert [m.weight for m in narrow.models] == pytest.approx([m.weight for m in fit.models], abs=0.005)


def test_a_lot_of_known_doses_is_estimated_by_its_plain_moments():
    estimate = estimate_lot(lot(10, 20, (30, 30, 2)))
    logs = np.log([10, 20, 30, 30])
    assert (estimate.n, estimate.failures, estimate.mean_krad) == (4, 4, 22.5)
    assert estimate.sd_krad == pytest.approx(np.std([10, 20, 30, 30], ddof=1))
    assert (estimate.mu, estimate.sigma) == pytest.approx((logs.mean(), logs.std(ddof=1)))


def test_a_summary_is_matched_by_its_lognormal_moments():
    estimate = estimate_lot(summary(21, 5))
    assert stats.lognorm(estimate.sigma, scale=np.exp(estimate.mu)).stats() == pytest.approx((21, 25))
    assert (estimate.n, estimate.mean_krad) == (3, 21)


def test_a_censored_lot_is_estimated_as_scipy_does():
    estimate = estimate_lot(lot(42, 61, (50, 75), (0, 40), (100, None, 2)))
    data = stats.CensoredData(np.log([42, 61]), left=[log(40)], right=[log(100)] * 2, interval=[np.log([50, 75])])
    assert (estimate.n, estimate.failures) == (6, 4)
    assert (estimate.mu, estimate.sigma) == pytest.approx(stats.norm.fit(data), abs=0.001)


@pytest.mark.parametrize("sample", [lot((100, None, 5)), lot((50, 75, 5)), lot((0, 10, 5)), lot(), lot((0, 0), 5)])
def test_a_lot_that_does_not_fix_its_mean_has_none(sample):
    assert estimate_lot(sample).mean_krad is None


def test_a_missing_deviation_stays_unknown():
    assert (estimate_lot(summary(2.5)).mean_krad, estimate_lot(summary(2.5)).sigma) == (2.5, None)
    assert (estimate_lot(lot(7)).mean_krad, estimate_lot(lot(7)).sd_krad) == (7, None)
