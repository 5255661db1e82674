"""The samplers against draws from their own priors, which are written out again here with SciPy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from analysis.see import BeamRun, SeeOptions
from analysis.see.analyze import model_named
from analysis.see.counts import Counts
from analysis.see.models.likelihood import UncertainFluence, fluence_prior
from analysis.see.models.model import cross_validate
from analysis.see.models.priors import CurveFamily
from analysis.see.models.sweeps import Chains, precision_of
from benchmarks.see_devices import CACHE, runs_of

LETS = np.array([3.0, 10.0, 25.0, 60.0])
FLUENCE, SIGMA_MAX = 1e6, 6e-5


def centring(family, first, second):
    if family == "weibull":
        return stats.weibull_min(second, scale=first)
    return stats.lognorm(second, scale=np.exp(first))


def from_the_prior(name, size, rng):
    """A row for each draw: the cross-section at each LET, its limit, the precision and the two parameters."""
    family = name.removeprefix("dp_")
    first, second = rng.exponential(CurveFamily.spanning(family, LETS).means, (size, 2)).T
    with np.errstate(over="ignore"):
        curve = centring(family, first[:, None], second[:, None]).cdf(LETS)
    precision = stats.gamma(5, scale=5).ppf(rng.random(size) * stats.gamma(5, scale=5).cdf(100))
    if name != family:
        pieces = rng.gamma(precision[:, None] * np.diff(curve, prepend=0, append=1))
        curve = pieces.cumsum(axis=1)[:, :-1] / pieces.sum(axis=1, keepdims=True)
    limit = rng.uniform(0, SIGMA_MAX, size)
    return np.column_stack([limit[:, None] * curve, limit, precision, first, second])


def model_of(name, events, **options):
    counts = Counts.of([BeamRun(let=let, fluence=FLUENCE, events=n) for let, n in zip(LETS, events, strict=True)])
    return model_named(name, counts, SeeOptions(sigma_max=SIGMA_MAX, **options))


@pytest.mark.parametrize("name", ["dp_weibull", "dp_lognormal"])
def test_the_dirichlet_sampler_keeps_to_its_prior_on_data_drawn_from_it(name):
    """Geweke's test: draw counts given the curve, and the curve given the counts, in turn."""
    rng, devices = np.random.default_rng(1), 1200
    model, start = model_of(name, [1, 1, 1, 1]), from_the_prior(name, devices, rng)
    likelihood, unit = model.likelihood(np.ones((devices, len(LETS)))), model.counts.unit_cm2
    chains = Chains(likelihood, model.priors, devices, 4, rng)
    chains.steps = np.maximum(np.diff(start[:, :5], prepend=0) / unit, 1e-150)
    chains.centres[:, 1:] = np.column_stack([special.logit(start[:, 5] / 100), np.log(start[:, 6:])])
    for _ in range(240):
        likelihood.events[:] = rng.poisson(chains.levels * unit * FLUENCE)
        chains.sweep()
    heights = chains.steps.cumsum(axis=1) * unit
    end = np.column_stack([heights, precision_of(chains.centres), np.exp(chains.centres[:, 2:])])
    for last, fresh in zip(end.T, from_the_prior(name, 20_000, rng).T, strict=True):
        assert stats.ks_2samp(np.maximum(last, 1e-20), np.maximum(fresh, 1e-20)).pvalue > 0.002
    # Chains that stood still would pass the above.
    assert abs(stats.spearmanr(start[:, 5], end[:, 5]).statistic) < 0.1
    assert stats.spearmanr(start[:, 4], end[:, 4]).statistic < 0.5


def test_the_parametric_sampler_is_calibrated_on_data_from_its_prior():
    rng, ranks = np.random.default_rng(2), []
    for name in ("weibull", "lognormal"):
        for truth in from_the_prior(name, 16, rng)[:, :5]:
            if (events := rng.poisson(truth[:4] * FLUENCE)).any():
                model = model_of(name, events)
                draws = model.fit(rng).steps.cumsum(axis=1) * model.counts.unit_cm2
                ranks.append((draws < truth).mean(axis=0))
    for column in np.array(ranks).T:
        # The second test sees a posterior that is too narrow or too wide.
        assert stats.kstest(column, "uniform").pvalue > 0.002
        assert stats.kstest(np.abs(2 * column - 1), "uniform").pvalue > 0.002


@pytest.mark.parametrize("name", ["lognormal", "dp_weibull"])
def test_with_uncertain_fluence_the_posterior_is_that_of_weighted_prior_draws(name):
    rng, events, size = np.random.default_rng(3), np.array([1, 2, 9, 11]), 200_000
    model = model_of(name, events, fluence_error=True)
    levels = from_the_prior(name, size, rng)[:, :4]
    phi = 1 / rng.random((size, 1)) - 1
    # The true fluences integrate out; the next test checks that step by quadrature.
    prior = fluence_prior(model.counts)
    shape, rate = prior.shape + phi, prior.rate + phi
    recorded = phi * np.log(phi) - special.gammaln(phi) + special.gammaln(shape) - shape * np.log(rate)
    counted = stats.nbinom.logpmf(events, shape, rate / (rate + levels * FLUENCE))
    weights = special.softmax((recorded + counted).sum(axis=1))
    posterior = model.fit(rng)
    assert posterior.levels.mean(axis=0) * model.counts.unit_cm2 == pytest.approx(weights @ levels, rel=0.05)
    assert np.log(posterior.phi).mean() == pytest.approx(weights @ np.log(phi[:, 0]), abs=0.15)


def test_the_true_fluence_integrates_out_to_a_negative_binomial():
    counts, phi, mean = model_of("weibull", [1, 2, 9, 11]).counts, 7.0, 6.0
    likelihood = UncertainFluence(counts, np.ones(4))
    prior = stats.gamma(likelihood.prior.shape[2], scale=1 / likelihood.prior.rate[2])
    assert prior.ppf([0.025, 0.975]) == pytest.approx([0.25, 2.5])
    true = np.linspace(1e-6, 12, 20_001)
    given_recorded = prior.pdf(true) * stats.invgamma.pdf(1, phi, scale=phi * true)
    chance = integrate.simpson(given_recorded * stats.poisson.pmf(9, mean * true)) / integrate.simpson(
        given_recorded
    )
    assert likelihood.of_run(2, mean / counts.exposures[2], phi) == pytest.approx(np.log(chance), abs=1e-6)


def test_the_lognormal_lpml_of_the_cache_is_that_of_a_quadrature():
    """With one LET out, the chance lies far in the tail, and the paper's figure is much lower."""
    counts = Counts.of(runs_of(CACHE))
    model = model_named("lognormal", counts, SeeOptions())
    means, unit = model.priors.shape.means, model.priors.shape.let_unit
    first, second = (axis.ravel() for axis in np.meshgrid(np.linspace(0.5, 9, 900), np.geomspace(0.1, 4, 400)))
    log_curve = stats.norm.logcdf((np.log(counts.lets / unit) - first[:, None]) / second[:, None])
    curve, log_prior = np.exp(log_curve), np.log(second) - first / means[0] - second / means[1]

    def log_evidence(kept):
        events, exposures = counts.pooled(counts.events * kept), counts.pooled(counts.exposures * kept)
        # The limiting cross-section has an exponential prior, and integrates out.
        total = events.sum() + 1
        logs = log_curve @ events - total * np.log(curve @ exposures + model.priors.decay) + log_prior
        fixed = kept @ (counts.events * np.log(counts.exposures) - special.gammaln(counts.events + 1))
        return special.logsumexp(logs) + special.gammaln(total) + fixed

    alone = np.eye(len(counts.events))
    others = [1.0 * (counts.level_of != level) for level in counts.level_of]
    whole = log_evidence(np.ones(len(alone)))
    expected = [
        np.mean([whole - log_evidence(1 - run) for run in alone]),
        np.mean([log_evidence(rest + run) - log_evidence(rest) for rest, run in zip(others, alone, strict=True)]),
    ]
    assert cross_validate(model, np.random.default_rng(0)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_prior_curve_is_centred_on_the_tested_range_and_twice_as_wide(family):
    low, middle, high = centring(family, *CurveFamily.spanning(family, LETS).means).ppf([0.025, 0.5, 0.975])
    assert (middle, high - low) == pytest.approx((31.5, 114), rel=1e-3)
