"""From posterior draws to a model's bands, densities and rate."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaincinv

from analysis.see.counts import Counts
from analysis.see.evidence import Particle
from analysis.see.models.likelihood import UncertainFluence
from analysis.see.models.model import CurveDraws, Model, has_mixed
from analysis.see.models.priors import MOST_PRECISION
from analysis.see.options import SeeOptions
from analysis.see.rates import SECONDS_A_DAY, Curves, chance_of_event, rates_by_threshold
from analysis.see.result import (
    CredibleInterval,
    CurvePoint,
    Density,
    Dosimetry,
    ModelResult,
    ProfileInterval,
    RunFluence,
)
from analysis.see.spectrum import Spectrum
from analysis.stats.arrays import Floats

_MEDIAN_AND_ENDS = np.array([0.5, 0.025, 0.975])
_THRESHOLDS = {"ion": (1e-3, 1e4), "proton": (1e-2, 1e5)}
_STEPS_PER_DECADE = 30
_SHOWN_POINTS = 40
_DENSITY_BINS = 60


def drawn_curves(
    model: Model, posterior: CurveDraws, particle: Particle, rng: np.random.Generator
) -> tuple[Curves, tuple[CurvePoint, ...]]:
    """Whole curves, fine enough for a rate, and their mean and band over and around the tested LETs."""
    tested = model.counts.lets
    low, high = _THRESHOLDS[particle]
    shown = np.union1d(_rounded(np.linspace(0, 1.25 * tested[-1], _SHOWN_POINTS + 1)[1:]), tested)
    shown = np.union1d(shown, _rounded(np.geomspace(tested[0] / 2, tested[-1], _SHOWN_POINTS // 2)))
    lets = np.union1d(np.geomspace(low, high, int(_STEPS_PER_DECADE * np.log10(high / low))), shown)
    steps = model.steps_at(posterior, lets, rng) * model.counts.unit_cm2
    heights = steps.cumsum(axis=1)[:, np.searchsorted(lets, shown)]
    band = np.column_stack([shown, heights.mean(axis=0), *np.quantile(heights, [0.025, 0.975], axis=0)])
    thresholds = np.concatenate([lets[:1] / 2, np.sqrt(lets[1:] * lets[:-1]), lets[-1:] * 1.001])
    return Curves(thresholds, steps), tuple(CurvePoint(*row) for row in band.tolist())


def model_result(
    name: str, model: Model, posterior: CurveDraws, band: tuple[CurvePoint, ...], rng: np.random.Generator
) -> ModelResult:
    precision = None
    if posterior.precision is not None:
        precision = _density(posterior.precision, 0, MOST_PRECISION)
        prior = np.exp(model.priors.log_precision_density(np.array(precision.values)))
        precision = replace(precision, prior=tuple(prior.tolist()))
    return ModelResult(
        name=name,
        lpml=None,
        block_lpml=None,
        rhat=posterior.mixing.rhat,
        ess=round(posterior.mixing.ess),
        mixed=has_mixed(posterior.mixing),
        sigma_cm2=_interval(posterior.steps.sum(axis=1) * model.counts.unit_cm2),
        curve=band,
        precision=precision,
        dosimetry=_dosimetry(model.counts, posterior, rng) if model.fluence_error else None,
    )


def with_rate(
    result: ModelResult, curves: Curves, counts: Counts, spectrum: Spectrum, options: SeeOptions
) -> ModelResult:
    by_threshold = rates_by_threshold(curves, spectrum, options) * SECONDS_A_DAY
    per_bit = by_threshold.sum(axis=1)
    per_device = per_bit * counts.bits
    shares = (by_threshold / np.maximum(per_bit, 1e-300)[:, None]).mean(axis=0)
    logs = np.log10(np.maximum(per_device, 1e-30))
    low, high = np.quantile(logs, [0.001, 0.999])
    margin = 0.1 * (high - low) + 1e-3
    return replace(
        result,
        rate_per_day=_interval(per_device),
        rate_per_bit_day=_interval(per_bit),
        rate_density=_density(logs, low - margin, high + margin),
        share_below_tested=float(shares[curves.thresholds < counts.lets[0]].sum()),
        share_above_tested=float(shares[curves.thresholds > counts.lets[-1]].sum()),
        mission_chance=chance_of_event(per_device, spectrum, options),
    )


def _dosimetry(counts: Counts, posterior: CurveDraws, rng: np.random.Generator) -> Dosimetry:
    likelihood = UncertainFluence(counts, np.ones_like(counts.events))
    shape, rate = likelihood.true_fluences(posterior.levels, posterior.phi)
    ratios = rng.standard_gamma(shape) / rate
    priors = gammaincinv(likelihood.prior.shape[:, None], _MEDIAN_AND_ENDS) / likelihood.prior.rate[:, None]
    return Dosimetry(
        error=_interval(posterior.phi**-0.5),
        phi=_interval(posterior.phi),
        phi_90=ProfileInterval(*np.quantile(posterior.phi, [0.05, 0.95]).tolist()),
        fluences=tuple(
            RunFluence(CredibleInterval(*prior), _interval(draws))
            for prior, draws in zip(priors.tolist(), ratios.T, strict=True)
        ),
    )


def _interval(draws: Floats) -> CredibleInterval:
    return CredibleInterval(*np.quantile(draws, _MEDIAN_AND_ENDS).tolist())


def _density(draws: Floats, low: float, high: float) -> Density:
    counts, edges = np.histogram(draws, _DENSITY_BINS, (low, high))
    heights = gaussian_filter1d(counts / (len(draws) * (edges[1] - edges[0])), 1.5)
    return Density(tuple(((edges[1:] + edges[:-1]) / 2).tolist()), tuple(heights.tolist()))


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.3g}") for value in values])
