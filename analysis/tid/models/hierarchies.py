"""The three hierarchical models, each in two sets of coordinates.

The search for the best fit lets τ and ω take either sign, so that zero is an ordinary point and not a boundary.
Sampling uses coordinates in which the posterior is nearly normal. Points are columns.
"""

from dataclasses import replace
from math import exp, hypot, log, sqrt

import numpy as np

from analysis.stats.arrays import Floats
from analysis.stats.maximize import SearchRegion
from analysis.tid.models.history_data import HistoryData
from analysis.tid.models.population import Modes, Population

# ω = _KNEE × softplus(coordinate): logarithmic below the knee, linear above it.
_KNEE = 0.15
# Closer to one, the quadrature over a lot's ln σ would meet a step.
_MOST_CORRELATION = 0.98
# The prior deviation of the logarithm of one mode's τ over the other's.
_WIDTH_RATIO = 0.7
# The prior on the share of lots in a mode is a symmetric beta of this shape.
_SHARE_SHAPE = 3.0
# Two modes this far apart add about one to the deviation of lots.
_GAP_PER_SPREAD = 2.15


class Hierarchical:
    """Searched in (m, τ, ℓ, ω)."""

    name = "hierarchical"
    k = 4
    mode_count = 1

    def __init__(self, data: HistoryData) -> None:
        self.data = data

    def handicap(self) -> float:
        """What is added to AICc where the models are mixed for the recommended bound."""
        return 0.0

    def lacks(self) -> str:
        """What the data would need to identify the model, if anything."""
        if len(self.data.lots) < 2:
            return "at least 2 lots"
        if not any(lot.shows_spread or (lot.intervals and lot.n > 1) for lot in self.data.lots):
            return "a lot with a deviation, or with several units that failed at different doses"
        return ""

    def box(self) -> SearchRegion:
        data, limits = self.data, self.data.limits
        high = np.array([limits.m_high, limits.tau_high, limits.ell_high, limits.omega_high])
        low = np.array([limits.m_low, -limits.tau_high, limits.ell_low, -limits.omega_high])
        return SearchRegion(low, high, np.array([data.rough_tau, data.rough_tau, 0.5, 0.6]) / sqrt(len(data.lots)))

    def starts(self, simpler: Population) -> Floats:
        """Points to climb from, given the best fit of the next simpler model."""
        data = self.data
        return np.array([[0.0, data.rough_tau, data.rough_ell, 0.3]]).T

    def nested(self, simpler: Population) -> Floats:
        """The point at which this model is the simpler one."""
        return np.array(simpler.columns[:4])[:, 0]

    def modes(self, points: Floats) -> Modes:
        m, tau, ell, omega = points
        return Modes.one(Population(m, np.abs(tau), ell, np.abs(omega), np.zeros_like(m)))

    def parameters(self, best: Modes) -> dict[str, float]:
        m, tau, ell, omega, _ = (float(column[0]) for column in best.soft.columns)
        return {"median_krad": exp(m + self.data.origin), "tau": tau, "sigma": exp(ell), "omega": omega}

    def guesses(self, best: Modes) -> list[tuple[Floats, Floats]]:
        """The rough centre and scale of each part of the posterior, in sampling coordinates."""
        return [self._guess(best)]

    def _guess(self, best: Modes) -> tuple[Floats, Floats]:
        data, limits, lots = self.data, self.data.limits, len(self.data.lots)
        _, tau, ell, omega, _ = (float(column[0]) for column in best.soft.columns)
        ell = (
            min(max(ell, limits.ell_low + 0.3), limits.ell_high - 0.3) if data.prior.spread_seen else data.rough_ell
        )
        error = exp(ell) / sqrt(data.prior.units_per_lot)
        tau = min(max(tau, error / lots**0.25), limits.tau_high / 1.3)
        log_tau, tau_scale = log(tau), min((1 + (error / tau) ** 2) / sqrt(2 * lots - 1.5), 0.8)
        if family := data.prior.lot_spread:
            trust = tau_scale**2 / (tau_scale**2 + family.scale**2) if lots > 1 else 1.0
            log_tau += trust * (min(family.location, log(limits.tau_high)) - log_tau)
            tau_scale = min(tau_scale, family.scale) if lots > 1 else family.scale
        noise = 0.5 / max(data.prior.units_per_lot - 1, 0.5)
        omega = min(max(omega, sqrt(noise) / (2 * lots**0.25)), 2.0)
        ell_scale = sqrt((noise + omega**2 + 0.3 / lots) / max(data.lots_with_spread, 1))
        omega_scale = min(min((omega + noise / omega) / sqrt(2 * lots), 0.3) / min(omega, _KNEE), 2.0)
        centre = [log_tau, log(np.expm1(omega / _KNEE)), ell, 0.0]
        return np.array(centre), np.array([tau_scale, omega_scale, ell_scale, 1.1 / sqrt(lots)])

    def sampled(self, points: Floats, best: Modes) -> tuple[Modes, Floats]:
        """The populations at points in sampling coordinates, and the log prior density there."""
        tau, omega, ell, log_prior = self._spreads(points)
        # In units of a lot mean's deviation, the uncertainty of m does not grow with τ.
        unit = np.sqrt(tau**2 + np.exp(2 * ell) / self.data.prior.units_per_lot)
        population = Population(best.soft.m + unit * points[3], tau, ell, omega, np.zeros_like(tau))
        return Modes.one(population), log_prior + np.log(unit)

    def _spreads(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        log_tau, knee, ell = np.clip(points[:3], -60, 60)
        tau, softplus = np.exp(log_tau), np.logaddexp(0, knee)
        omega = _KNEE * softplus
        return tau, omega, ell, self.data.prior.log_density(tau, ell, omega) + knee - softplus


class Trend(Hierarchical):
    """Searched in (m, τ, ℓ, ω, bτ). The correlation ρ of μ and ln σ has an arcsine prior."""

    name = "trend"
    k = 5

    def lacks(self) -> str:
        return "at least 4 lots that each show their spread" if self.data.lots_with_spread < 4 else ""

    def box(self) -> SearchRegion:
        box = super().box()
        return SearchRegion(*(np.append(side, side[3]) for side in (box.low, box.high, box.scale)))

    def starts(self, simpler: Population) -> Floats:
        m, tau, ell, omega = super().nested(simpler)
        tau, omega = max(tau, self.data.rough_error / 2), max(omega, 0.1)
        return np.array([[m, tau, ell, 0.8 * omega, lean * omega] for lean in (-0.6, 0.6)]).T

    def nested(self, simpler: Population) -> Floats:
        return np.append(super().nested(simpler), 0.0)

    def modes(self, points: Floats) -> Modes:
        m, tau, ell, omega, lean = points
        total = np.hypot(omega, lean)
        rho = np.where(tau < 0, -lean, lean) / np.maximum(total, 1e-300)
        return Modes.one(Population(m, np.abs(tau), ell, total, rho))

    def parameters(self, best: Modes) -> dict[str, float]:
        found, rho = super().parameters(best), float(best.soft.rho[0])
        slope = rho * found["omega"] / found["tau"] if found["tau"] > 1e-4 else 0.0
        return found | {"omega": found["omega"] * sqrt(1 - rho**2), "slope": slope}

    def _guess(self, best: Modes) -> tuple[Floats, Floats]:
        centre, scale = super()._guess(best)
        lots = len(self.data.lots)
        rho = float(best.soft.rho[0]) * lots / (lots + 12)
        return np.append(centre, 2 * np.arctanh(rho * 0.9)), np.append(scale, min(4 / sqrt(lots), 1.4))

    def sampled(self, points: Floats, best: Modes) -> tuple[Modes, Floats]:
        modes, log_prior = super().sampled(points, best)
        sine = np.tanh(np.clip(points[4], -15, 15))
        return Modes.one(replace(modes.soft, rho=_MOST_CORRELATION * sine)), log_prior + np.log1p(-(sine**2)) / 2


class Bimodal(Hierarchical):
    """Searched in (m₁, τ₁, ℓ, ω, m₂, τ₂, logit share).

    A mode that holds no lot could lie anywhere, so both stay near the lots seen, and alike in width.
    """

    name = "bimodal"
    k = 7
    mode_count = 2

    def handicap(self) -> float:
        """Any few lots show two clusters. This is AICc's correction for three parameters, counted in lots."""
        return 24 / (len(self.data.lots) - 4)

    def lacks(self) -> str:
        if len(self.data.lots) < 6 or self.data.lots_failing < 4:
            return "at least 6 lots, 4 of them with a failure"
        return super().lacks()

    @property
    def _span(self) -> float:
        return float(np.ptp(self.data.middles)) + 2 * self.data.rough_error

    def box(self) -> SearchRegion:
        data, box = self.data, super().box()
        order, odds, margin = [0, 1, 2, 3, 0, 1], log(2 * len(data.lots)), self._span / 2
        # Lots that all survived, or all failed early, may lie well beyond their last dose.
        low = box.low[0] if any(lot.highest_low == -np.inf for lot in data.lots) else data.middles[0] - margin
        high = box.high[0] if data.lots_failing < len(data.lots) else data.middles[-1] + margin
        tau = min(2 * self._span, data.limits.tau_high)
        return SearchRegion(
            np.append(np.array([low, -tau, *box.low[2:]])[order], -odds),
            np.append(np.array([high, tau, *box.high[2:]])[order], odds),
            np.append((box.scale * [0.7, 0.7, 1, 1])[order], 2 / sqrt(len(data.lots))),
        )

    def starts(self, simpler: Population) -> Floats:
        """The lots cut in two at up to 24 places, and a narrow mode inside a wide one."""
        m, tau, ell, omega = super().nested(simpler)
        middles, floor, omega = self.data.middles, self.data.rough_error / 2, max(omega, 0.1)
        starts = [[m, 1.5 * tau + floor, ell, omega, float(np.median(middles)), tau / 3 + floor, 0.0]]
        for cut in np.unique(np.linspace(1, len(middles) - 1, 24).round().astype(int)):
            soft, hard = middles[:cut], middles[cut:]
            widths = [sqrt(max(part.var() - 4 * floor**2, floor**2)) for part in (soft, hard)]
            starts.append([soft.mean(), widths[0], ell, omega, hard.mean(), widths[1], log(cut / len(hard))])
        return np.array(starts).T

    def nested(self, simpler: Population) -> Floats:
        return np.append(super().nested(simpler)[[0, 1, 2, 3, 0, 1]], 0.0)

    def modes(self, points: Floats) -> Modes:
        first_m, first_tau, ell, omega, second_m, second_tau, logit = points
        m, tau = np.array([first_m, second_m]), np.abs([first_tau, second_tau])
        # The softer mode is the one whose weak units fail first, even if the other has the lower centre.
        weak = m - 2 * np.hypot(tau, np.exp(ell))
        swap = weak[1] < weak[0]
        m, tau = np.where(swap, m[::-1], m), np.where(swap, tau[::-1], tau)
        soft, hard = (Population(m[i], tau[i], ell, np.abs(omega), np.zeros_like(ell)) for i in (0, 1))
        return Modes(soft, hard, 1 / (1 + np.exp(np.where(swap, logit, -logit))))

    def parameters(self, best: Modes) -> dict[str, float]:
        if best.hard.m[0] < best.soft.m[0]:
            best = Modes(best.hard, best.soft, 1 - best.soft_share)
        return super().parameters(best) | {
            "hard_median_krad": exp(float(best.hard.m[0]) + self.data.origin),
            "hard_tau": float(best.hard.tau[0]),
            "soft_share": float(best.soft_share[0]),
        }

    def guesses(self, best: Modes) -> list[tuple[Floats, Floats]]:
        """Modes that lie apart as in the best fit, and modes that overlap, with either one the wider."""
        data, lots = self.data, len(self.data.lots)
        share, gap = float(best.soft_share[0]), float(best.hard.m[0] - best.soft.m[0])
        within = np.sqrt(share * best.soft.tau**2 + (1 - share) * best.hard.tau**2)
        lower = lots * (share if gap > 0 else 1 - share) + _SHARE_SHAPE / 2
        upper = lots + _SHARE_SHAPE - lower
        balance = sqrt(1 / lower + 1 / upper)

        centre, scale = self._guess(Modes.one(replace(best.soft, tau=within)))
        tau = 1.2 * exp(centre[0])
        error = hypot(tau, data.rough_error) * balance
        gap = min(max(abs(gap), error), 2 * self._span + error)
        whole = hypot(tau, gap / _GAP_PER_SPREAD)
        centre[0], scale[0] = log(whole), min(max(error / gap, scale[0] * (tau / whole) ** 2), 0.6)
        scale[3] = 1.3 / sqrt(lots)
        tau_scale = 0.8 if tau < data.rough_error else min(2.5 / sqrt(lots), 0.8)
        apart = (
            np.append(centre, [log(gap / tau), 0, log(lower / upper)]),
            np.append(scale, [tau_scale, min(2 * balance, _WIDTH_RATIO), balance]),
        )
        total = np.sqrt(within**2 + share * (1 - share) * (best.hard.m - best.soft.m) ** 2)
        centre, scale = self._guess(Modes.one(replace(best.soft, tau=total)))
        scale = np.append(1.15 * scale, [0.9, 0.5, 0.9])
        return [apart, *((np.append(centre, [0, ratio, 0]), scale) for ratio in (-0.35, 0.35))]

    def sampled(self, points: Floats, best: Modes) -> tuple[Modes, Floats]:
        """The lots fix their overall mean and spread however they are split, so those are coordinates."""
        log_apart, ratio, logit = np.clip(points[4:], -30, 30)
        apart, lean = np.exp(log_apart), np.exp(ratio / 2)
        widening = np.hypot(1, apart / _GAP_PER_SPREAD)
        tau, omega, ell, log_prior = self._spreads(np.array([points[0] - np.log(widening), *points[1:3]]))
        gap, unit = apart * tau, np.hypot(tau * widening, self.data.rough_error)
        mean = best.soft_share * best.soft.m + (1 - best.soft_share) * best.hard.m + unit * points[3]
        lower = mean - gap / (1 + np.exp(logit))
        modes = self.modes(np.array([lower, tau / lean, ell, omega, lower + gap, tau * lean, logit]))
        log_prior += np.log(gap * unit) - (gap / self._span) ** 2 / 2 - (ratio / _WIDTH_RATIO) ** 2 / 2
        return modes, log_prior - _SHARE_SHAPE * (np.logaddexp(0, logit) + np.logaddexp(0, -logit))
