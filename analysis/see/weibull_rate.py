"""The rate of a device whose Weibull curve is given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.results import InputError
from analysis.see.evidence import PARTICLES
from analysis.see.options import DeviceOptions, RateOptions
from analysis.see.rates import (
    DEPTH_FACTORS,
    SECONDS_A_DAY,
    Curves,
    box_of,
    chance_of_event,
    flare_warnings,
    rates_by_threshold,
    spectrum_cautions,
)
from analysis.see.result import DepthRate, RateResult, SpectrumFacts
from analysis.see.spectrum import Spectrum
from analysis.see.wording import chance_in_words, rate_in_words

_STEPS = 700


def analyze_rate(spectra: Sequence[Spectrum], options: RateOptions) -> RateResult:
    """The rate of the curve σ(L) = σ₀ (1 − exp(−((L − onset)/width)^shape)), by the equations in `see.rates`.

    Uses the LET spectrum where there are both kinds, unless the options name the particle.
    """
    fitting = [each for each in spectra if options.particle in ("", each.particle)]
    if not fitting:
        raise InputError(f"There is no spectrum of {PARTICLES.get(options.particle, 'particles')}.")
    spectrum = min(fitting, key=lambda each: each.particle)
    curve = weibull_curve(options.onset or 0, options.width or 0, options.shape or 0, options.sigma_cm2 or 0)
    bits = options.bits or 1
    per_bit_s = float(rates_by_threshold(curve, spectrum, options).sum())
    per_day = per_bit_s * SECONDS_A_DAY * bits
    chance = chance_of_event(np.array([per_day]), spectrum, options)
    box = box_of(options.sigma_cm2 or 0, options)
    summary = f"{PARTICLES[spectrum.particle].capitalize()} cause {rate_in_words(per_day, spectrum.flare)}."
    return RateResult(
        summary=summary + chance_in_words(chance, options.mission_years),
        rate_per_bit_s=per_bit_s,
        rate_per_bit_day=per_bit_s * SECONDS_A_DAY,
        bits=bits,
        rate_per_day=per_day,
        mission_chance=chance,
        box_um=(box.x, box.y, box.z) if spectrum.particle == "ion" else None,
        by_depth=rates_by_depth(curve, spectrum, options, bits),
        spectrum=SpectrumFacts.of(spectrum),
        warnings=(*flare_warnings(spectrum), *spectrum_cautions(curve, spectrum, options)),
    )


def weibull_curve(onset: float, width: float, shape: float, sigma_cm2: float) -> Curves:
    """Steps that are fine both in the threshold and in the share of cells, whatever the shape."""
    by_share = np.geomspace(1e-12, 40, _STEPS // 2) ** (1 / max(shape, 0.1)) * width
    past_onset = np.union1d(np.clip(by_share, 1e-9, 1e7), np.geomspace(1e-4, 1e6, _STEPS))
    reached = -np.expm1(-np.exp(np.minimum(shape * np.log(past_onset / width), 50)))
    middles = np.concatenate([past_onset[:1], np.sqrt(past_onset[1:] * past_onset[:-1]), past_onset[-1:]])
    return Curves(onset + middles, sigma_cm2 * np.diff(reached, prepend=0, append=1)[None, :])


def rates_by_depth(curves: Curves, spectrum: Spectrum, device: DeviceOptions, bits: int) -> tuple[DepthRate, ...]:
    """The median rate for thinner and thicker sensitive volumes. A proton rate has no box."""
    depths = [device.depth_um * factor for factor in DEPTH_FACTORS if 1e-3 <= device.depth_um * factor <= 1e3]
    found = []
    for depth in depths if spectrum.particle == "ion" else ():
        rates = rates_by_threshold(curves, spectrum, replace(device, depth_um=depth)).sum(axis=1)
        found.append(DepthRate(depth, float(np.median(rates)) * SECONDS_A_DAY * bits))
    return tuple(found)
