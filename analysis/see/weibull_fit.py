"""The customary four-parameter Weibull curve, by Poisson likelihood, with profile intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, brentq, least_squares
from scipy.special import xlogy

from analysis.see.counts import Counts
from analysis.see.evidence import Particle
from analysis.see.result import ProfileInterval, WeibullFit
from analysis.stats.arrays import Floats

# The 95% point of χ² with one degree of freedom.
_DEVIANCE_95 = 3.841
_NAMES = ("onset", "width", "shape", "sigma_cm2")
_STARTS = 5


@dataclass(frozen=True)
class _Search:
    """A point is the onset as a share of the lowest LET with events, and the logarithms of the other three."""

    lets: Floats
    events: Floats
    exposures: Floats
    first_let: float
    low: Floats
    high: Floats

    def expected(self, points: Floats) -> Floats:
        onset, log_width, log_shape, log_sigma = points[..., None]
        past = self.lets - onset * self.first_let
        power = np.exp(np.clip(np.exp(log_shape) * (np.log(np.maximum(past, 1e-300)) - log_width), -200, 50))
        return np.asarray(self.exposures * np.exp(log_sigma) * np.where(past > 0, -np.expm1(-power), 1e-100))

    def residuals(self, points: Floats) -> Floats:
        """Their squares add up to the deviance."""
        expected = self.expected(points)
        terms = xlogy(self.events, self.events / expected) - self.events + expected
        return np.asarray(np.sign(expected - self.events) * np.sqrt(2 * np.maximum(terms, 0)))

    def best(self, start: Floats, held: int | None = None) -> tuple[float, Floats]:
        """The least deviance near `start`, and where it is."""
        free = np.array([index for index in range(4) if index != held])
        steps = np.hstack([np.zeros((4, 1)), 1e-7 * np.eye(4)[:, free]])

        def whole(values: Floats) -> Floats:
            point = start.copy()
            point[free] = values
            return point

        def slopes(values: Floats) -> Floats:
            found = self.residuals(whole(values)[:, None] - steps)
            return np.asarray((found[0] - found[1:]).T / 1e-7)

        found: OptimizeResult = least_squares(
            lambda values: self.residuals(whole(values)),
            np.clip(start, self.low + 1e-9, self.high - 1e-9)[free],
            slopes,
            bounds=(self.low[free], self.high[free]),
            ftol=1e-10 if held is None else 1e-4,
            max_nfev=300 if held is None else 60,
        )
        return 2 * float(found.cost), whole(found.x)

    def starts(self) -> list[Floats]:
        """The best point of a coarse grid, for each of a few onsets."""
        found = []
        for onset in 1 - np.geomspace(0.01, 0.98, _STARTS):
            axes = ([onset], np.linspace(self.low[1], self.high[1], 40), np.linspace(-1.2, 2.5, 16), [0.0])
            grid = np.array(np.meshgrid(*axes)).reshape(4, -1)
            grid[3] = np.clip(
                np.log(self.events.sum() / self.expected(grid).sum(axis=1)), self.low[3], self.high[3]
            )
            found.append(grid[:, (self.residuals(grid) ** 2).sum(axis=1).argmin()])
        return found

    def interval_end(self, optima: list[tuple[float, Floats]], index: int, side: int) -> float | None:
        """Walk the profile outward until it crosses the 95% level. None if it never does."""
        ceiling = optima[0][0] + _DEVIANCE_95
        inside = max((point for value, point in optima if value < ceiling), key=lambda point: side * point[index])
        edge, step = (self.high if side > 0 else self.low)[index], 0.04

        def excess(value: float) -> float:
            nonlocal inside
            start = inside.copy()
            start[index] = value
            deviance, point = self.best(start, index)
            if deviance < ceiling:
                inside = point
            return float(np.sqrt(max(deviance - optima[0][0], 0)) - np.sqrt(_DEVIANCE_95))

        while side * (edge - (last := inside[index])) > 1e-6:
            trial = last + side * min(step, abs(edge - last))
            if (beyond := excess(trial)) > 0:
                known = {last: min(excess(last), -1e-9), trial: beyond}
                return float(brentq(lambda x, k=known: k.get(x) or excess(x), last, trial, xtol=step / 200))
            step = min(2 * step, 1.0)
        return None


def can_fit_weibull(counts: Counts) -> bool:
    return len(counts.lets) >= 4 and int(np.count_nonzero(counts.pooled(counts.events))) >= 3


def fit_weibull(counts: Counts, particle: Particle, sigma_max: float | None = None) -> WeibullFit:
    events, top = counts.pooled(counts.events), float(counts.lets[-1])
    first_let = float(counts.lets[events > 0][0])
    most = sigma_max / counts.unit_cm2 if sigma_max else 1e3
    low = np.array([0, np.log(top * 1e-4), np.log(0.1), np.log(min(most, 1) * 1e-3)])
    high = np.array([1 - 1e-6, np.log(top * 100), np.log(20), np.log(most)])
    search = _Search(counts.lets, events, counts.pooled(counts.exposures), first_let, low, high)
    optima = sorted((search.best(start) for start in search.starts()), key=lambda found: found[0])
    deviance, point = optima[0]

    def value(index: int, coordinate: float) -> float:
        if index == 0:
            return round(coordinate, 7) * first_let
        return float(np.exp(coordinate)) * (counts.unit_cm2 if index == 3 else 1)

    intervals = {}
    for index, name in enumerate(_NAMES):
        ends = (search.interval_end(optima, index, side) for side in (-1, 1))
        intervals[name] = ProfileInterval(*(None if end is None else value(index, end) for end in ends))
    # The onset's limits are real ones: zero, and the lowest LET that gave an event.
    intervals["onset"] = ProfileInterval(intervals["onset"].low or 0.0, intervals["onset"].high or first_let)
    onset, width, shape, sigma = (value(index, float(point[index])) for index in range(4))
    # CREME96 takes the plateau in µm² for ions, and in 10⁻¹² cm² for protons.
    unit, plateau = (
        ("MeV-cm2/mg", f"{sigma * 1e8:.4g} square microns/bit")
        if particle == "ion"
        else ("MeV", f"{sigma * 1e12:.4g} x 1e-12 cm2/bit")
    )
    return WeibullFit(
        onset=onset,
        width=width,
        shape=shape,
        sigma_cm2=sigma,
        intervals=intervals,
        deviance=deviance,
        creme96=f"Onset {onset:.5g} {unit}, width {width:.4g} {unit}, power {shape:.4g}, plateau {plateau}",
    )
