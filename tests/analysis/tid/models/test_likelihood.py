"""The likelihoods against a plain grid over each lot's μ and σ, which shares no code with them."""

from math import log

import numpy as np
import pytest
from scipy.special import ndtr

from analysis.stats.sampling import weighted_quantile
from analysis.tid.models.fit import fit_history
from analysis.tid.models.likelihood import SAMPLING, HistoryLikelihood
from analysis.tid.models.lots import log_jacobian, log_lots
from analysis.tid.models.population import FINE, Modes, Population
from analysis.tid.models.prior import Prior
from benchmarks.simulated_histories import Truth, history
from tests.analysis.tid.models.lots import LEVEL, lot, model

MIXED = [
    lot(62, 71, 80, 95, 77),
    lot(88, 97, (100, None, 3)),
    lot((100, None, 5)),
    lot((50, 75, 2), (75, 100, 3)),
    lot((75, 100, 5)),
    lot((0, 50, 4)),
    lot((0, 50), (50, 75, 3), (75, 100)),
    lot(55, (30, 50), (50, 75, 2), (100, None)),
    lot(99),
]


def on_a_grid(samples, median_krad, tau, sigma, omega, slope=0.0):
    """Each lot's likelihood."""
    z, x = np.linspace(-6, 6, 601)[:, None], np.linspace(-6, 6, 121)
    prior = np.exp(-(z**2 + x**2) / 2)
    mu, sd = log(median_krad) + tau * z, sigma * np.exp(slope * tau * z + omega * x)
    found = []
    for sample in samples:
        density = prior / prior.sum()
        for unit in sample.units:
            low = (log(unit.low_krad or 1e-300) - mu) / sd
            if unit.low_krad == unit.high_krad:
                density = density * (np.exp(-(low**2) / 2) / (sd * unit.low_krad * np.sqrt(2 * np.pi))) ** unit.n
            else:
                density = density * (ndtr((log(unit.high_krad or 1e300) - mu) / sd) - ndtr(low)) ** unit.n
        found.append(density.sum())
    return np.array(found)


@pytest.fixture(scope="module", params=["mixed", "exact", "half_survive", "steps"])
def fitted(request):
    truth = Truth(0.3, 0.2, 0.4, slope=-0.7)
    samples = (
        MIXED if request.param == "mixed" else history(truth, [6] * 12, np.random.default_rng(5), request.param)
    )
    return samples, fit_history(samples, LEVEL)


@pytest.mark.parametrize("name", ["hierarchical", "trend"])
def test_the_reported_likelihood_is_that_of_the_reported_parameters(fitted, name):
    samples, fit = fitted
    found = model(fit, name)
    assert np.log(on_a_grid(samples, **found.parameters)).sum() == pytest.approx(found.log_likelihood, abs=0.01)


def test_the_bimodal_likelihood_mixes_the_modes_lot_by_lot(fitted):
    samples, fit = fitted
    found = model(fit, "bimodal")
    p = found.parameters
    soft = on_a_grid(samples, p["median_krad"], p["tau"], p["sigma"], p["omega"])
    hard = on_a_grid(samples, p["hard_median_krad"], p["hard_tau"], p["sigma"], p["omega"])
    mixed = p["soft_share"] * soft + (1 - p["soft_share"]) * hard
    assert np.log(mixed).sum() == pytest.approx(found.log_likelihood, abs=0.01)


def test_no_nearby_parameters_fit_better(fitted):
    samples, fit = fitted
    found = model(fit, "hierarchical")
    for name, value in found.parameters.items():
        for factor in (0.9, 1.1):
            nearby = np.log(on_a_grid(samples, **found.parameters | {name: value * factor})).sum()
            assert nearby < found.log_likelihood + 0.01


def test_a_richer_model_never_fits_worse_than_the_one_it_contains(fitted):
    pooled, plain, trend, bimodal = (m.log_likelihood for m in fitted[1].models[1:])
    assert pooled - 1e-3 <= plain <= min(trend, bimodal) + 1e-3


@pytest.mark.parametrize(
    ("tau", "sigma", "omega", "rho"), [(0.3, 0.2, 0.3, 0), (0.5, 0.1, 0.7, 0), (0.3, 0.2, 0.5, -0.6)]
)
def test_the_quick_likelihood_used_for_sampling_is_close_for_every_kind_of_lot(tau, sigma, omega, rho):
    modes = Modes.one(Population(*np.array([[log(80), tau, log(sigma), omega, rho]]).T))
    expected = np.log(on_a_grid(MIXED, 80, tau, sigma, omega * np.sqrt(1 - rho**2), rho * omega / tau))
    quick = [HistoryLikelihood([one], -7)(modes, SAMPLING)[0] + log_jacobian([one]) for one in log_lots(MIXED)]
    assert quick == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("truth", [Truth(0, 0.15, 0), Truth(0.1, 0.25, 0.9), Truth(0.35, 0.15, 0.2, slope=-1)])
@pytest.mark.parametrize("share", [0.1, 0.01, 1e-4])
def test_a_population_quantile_matches_a_double_integral(truth, share):
    omega = np.hypot(truth.omega, truth.slope * truth.tau)
    row = [log(100), truth.tau, log(truth.sigma), omega, truth.slope * truth.tau / (omega or 1)]
    population = Population(*np.array([row]).T)
    depth = log(100 / truth.dose_krad(share))
    assert log(100) - population.quantile(share)[0] == pytest.approx(depth, rel=0.015)
    assert log(100) - population.quantile(share, FINE)[0] == pytest.approx(depth, rel=0.002)


def test_the_mode_of_one_lognormal_is_its_closed_form():
    population = Population(*np.array([[4.0, 0.3, log(0.4), 0, 0]]).T)
    assert population.log_mode() == pytest.approx(4.0 - 0.25)


def test_the_censored_posterior_bound_matches_prior_sampling_on_the_grid():
    """Draws from the prior, weighted by a grid likelihood: no adaptation, no tables."""
    samples = [
        lot((50, 75, 2), (75, 100, 3)),
        lot((100, None, 5)),
        lot((75, 100, 5)),
        lot(70, 90, (100, None, 3)),
    ] * 2
    rng, count = np.random.default_rng(1), 150_000
    m, ell = rng.uniform(log(55), log(170), count), rng.uniform(log(0.03), log(0.6), count)
    tau, omega = rng.uniform(0, 1, count), rng.uniform(0, 2.2, count)
    fit = fit_history(samples, LEVEL)

    log_weights = Prior(units_per_lot=5).log_density(tau, ell, omega) - np.log(tau)
    mu_grid, ell_grid = np.linspace(2, 7.2, 261), np.linspace(-9, 4, 131)
    mu, sd = mu_grid[:, None], np.exp(ell_grid)

    def cells(grid, centre, deviation):
        return np.diff(
            ndtr(((grid[1:] + grid[:-1]) / 2 - centre[:, None]) / deviation[:, None]), prepend=0, append=1
        )

    def below(dose):
        return ndtr((log(dose) - mu) / sd)

    known = np.exp(-((log(70) - mu) ** 2 + (log(90) - mu) ** 2) / (2 * sd**2)) / sd**2
    tables = [
        (below(75) - below(50)) ** 2 * (below(100) - below(75)) ** 3,
        (1 - below(100)) ** 5,
        (below(100) - below(75)) ** 5,
        known * (1 - below(100)) ** 3,
    ]
    for part in np.array_split(np.arange(count), 30):
        in_mu, in_ell = cells(mu_grid, m[part], tau[part]), cells(ell_grid, ell[part], omega[part])
        log_weights[part] += sum(2 * np.log((in_mu @ table * in_ell).sum(axis=1) + 1e-300) for table in tables)
    doses = Population(m, tau, ell, omega, 0 * m).quantile(0.01)
    expected = np.exp(weighted_quantile(doses, np.exp(log_weights - log_weights.max()), 0.1))
    assert model(fit, "hierarchical").bound_krad == pytest.approx(expected, rel=0.03)
