"""Limits on a rate, where the runs give no curve or do not bracket it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import pi

import numpy as np

from analysis.results import Notice
from analysis.see.counts import Counts
from analysis.see.options import SeeOptions
from analysis.see.rates import (
    M2_PER_CM2,
    SECONDS_A_DAY,
    Curves,
    chance_of_event,
    early_end_warnings,
    rates_by_threshold,
)
from analysis.see.result import CredibleInterval, CrossSection, CurveResult, ModelResult, RateLimit
from analysis.see.spectrum import Spectrum
from analysis.see.wording import level_in_words
from analysis.stats.arrays import Floats
from analysis.wording import figure, upper_bound

# Proton cross-sections are customarily taken to have levelled off by 200 MeV, which some beams just miss.
PROTON_PLATEAU_MEV = 190.0

# A test to this LET is customarily taken as complete.
_FULL_TEST_LET = 60.0
# Where a model takes more of its rate than this from beyond an end of the runs, that end is open.
_MOST_UNTESTED = 0.25
# A cross-section this many times those at all lower LETs has not levelled off.
_STILL_RISING = 2
# Where the ends of the interval are further apart than this, the median says more of the prior than of the part.
_WIDEST_ESTIMATE = 30


def limit_without_events(result: CurveResult, spectrum: Spectrum, options: SeeOptions) -> RateLimit | None:
    """R < 4π · [σ · (F(0) − F(L)) + A · F(L)], where σ = −ln(1 − C)/Φ for no events in the fluence Φ at the LET L.

    F is the integral flux, A the die's area and C is 97.5%. Each tested LET gives a limit, and the lowest stands.
    For protons σ holds at all energies, and there is no limit unless a run reached the plateau.
    """

    def per_day(point: CrossSection) -> float:
        sigma, above = point.high * result.bits, _daily_fluence_above(point.let, spectrum)
        beyond = max(options.die_area_cm2, sigma) if spectrum.particle == "ion" else sigma
        return sigma * (_daily_fluence_above(spectrum.points[0], spectrum) - above) + beyond * above

    usable = [
        each for each in result.cross_sections if spectrum.particle == "ion" or each.let >= PROTON_PLATEAU_MEV
    ]
    if not usable:
        return None
    point = min(reversed(usable), key=per_day)
    return RateLimit(per_day(point), chance_of_event(np.array([per_day(point)]), spectrum, options), point.let)


def limit_warnings(limit: RateLimit, spectrum: Spectrum, options: SeeOptions) -> Iterator[Notice]:
    if spectrum.points[0] > (0.01 if spectrum.particle == "ion" else 1):
        message = (
            f"The spectrum starts at {figure(spectrum.points[0])}, and the limit counts no particle below that."
        )
        yield Notice("spectrum_starts_high", message)
    yield from early_end_warnings(spectrum)
    if spectrum.particle != "ion" or limit.let is None:
        return
    whole_die = Curves(np.array([limit.let]), np.array([[options.die_area_cm2]]))
    box = replace(options, length_um=None, breadth_um=None)
    if (grazing := float(rates_by_threshold(whole_die, spectrum, box).sum()) * SECONDS_A_DAY) > limit.per_day:
        message = (
            "The limit takes each ion at its own LET. If the whole die were sensitive from just above "
            f"{figure(limit.let)}, ions at grazing angles would give up to {upper_bound(grazing)} events a day. "
            "A run at a higher LET, or the true die area, would lower that."
        )
        yield Notice("limit_without_grazing_ions", message)


def with_open_ends(
    result: CurveResult, curves: Mapping[str, Curves], counts: Counts, spectrum: Spectrum, options: SeeOptions
) -> CurveResult:
    """The models' rates, widened for the part of the curve that they draw from their priors alone.

    The runs do not locate the cells below the lowest LET with events. The low end moves them all up to that LET.
    Where the curve is already over a fifth of its height there, the high end moves them all down to the last LET
    with no events, or to zero. Where a test stopped early on a rising curve, the high end gains the die's area
    times the flux above the last LET. An interval that is then very wide leaves only an upper limit.
    """
    sigmas = [point.sigma_cm2 for point in result.cross_sections]
    first = next(index for index, sigma in enumerate(sigmas) if sigma)
    # A run with no events, and too little fluence to expect any, does not show where the curve levels off.
    last = max(at for at, point in enumerate(result.cross_sections) if point.events or point.high < max(sigmas))
    ends_blind = last < len(sigmas) - 1 and sigmas[last] > _STILL_RISING * max(sigmas[:last], default=0)
    lowest, top = float(counts.lets[first]), float(counts.lets[last if ends_blind else -1])
    is_onset_skipped = sigmas[first] > 0.2 * max(sigmas)
    is_top_open = (
        result.particle == "ion"
        and top < _FULL_TEST_LET
        and not options.sigma_max
        and (ends_blind or any((model.share_above_tested or 0) > _MOST_UNTESTED for model in result.models))
    )
    is_foot_open = any((model.share_below_tested or 0) > _MOST_UNTESTED for model in result.models)
    if not (is_onset_skipped or is_foot_open or is_top_open):
        return result

    def widened(model: ModelResult) -> ModelResult:
        assert model.rate_per_day
        thresholds, steps = curves[model.name].thresholds, curves[model.name].steps

        def rates(moved: Floats) -> Floats:
            by_threshold = rates_by_threshold(Curves(moved, steps), spectrum, options)
            return np.asarray(by_threshold.sum(axis=1) * SECONDS_A_DAY * counts.bits)

        least = rates(np.maximum(thresholds, lowest))
        floor = counts.lets[first - 1] if first else thresholds[0]
        most = rates(np.where(is_onset_skipped & (thresholds < lowest), np.minimum(thresholds, floor), thresholds))
        most += is_top_open * options.die_area_cm2 * _daily_fluence_above(top, spectrum)
        ends = (model.rate_per_day.median, float(np.quantile(least, 0.025)), float(np.quantile(most, 0.975)))
        return replace(
            model,
            rate_per_day=CredibleInterval(*ends),
            rate_per_bit_day=CredibleInterval(*(end / counts.bits for end in ends)),
            mission_chance=chance_of_event(most, spectrum, options),
        )

    result = replace(result, models=tuple(map(widened, result.models)))
    wanted = [f"below {level_in_words(lowest, result.particle)}"] * (is_onset_skipped or is_foot_open)
    wanted += [f"above {level_in_words(top, result.particle)}"] * is_top_open
    next_test, best = f"Test {' and '.join(wanted)}.", result.best
    if best and (rate := best.rate_per_day) and rate.high > _WIDEST_ESTIMATE * rate.low:
        return replace(result, rate_limit=RateLimit(rate.high, best.mission_chance, next_test=next_test))
    message = f"The rate's interval is widened for the part of the curve that the runs do not show. {next_test}"
    return replace(result, warnings=(*result.warnings, Notice("interval_widened", message)))


def _daily_fluence_above(level: float, spectrum: Spectrum) -> float:
    """Per cm², from all directions. Past the end of a table, the flux is no more than its last."""
    flux = float(spectrum.above(np.array([min(level, spectrum.points[-1])]))[0])
    return 4 * pi * M2_PER_CM2 * SECONDS_A_DAY * flux
