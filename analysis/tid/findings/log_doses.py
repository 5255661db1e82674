"""Failure doses as plain log values, which the screening tests need. Bounds never use these stand-ins."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log, log1p, sqrt

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from analysis.stats.arrays import Floats
from analysis.stats.censored import CensoredSample, Interval, Measured
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS
from analysis.tid.pooling.records import BiasGroup, WaferLot

# The typical lot lends each lot this many degrees of freedom, which allows deviations to vary by about 40%.
BORROWED_DEGREES = 4
_MOST_COPIES = 100
_ROUNDS = 12
_LEAST_SIGMA = 0.01
_ASSUMED_SIGMA = 0.15
# No stand-in lies further than this, in log dose, beyond the end of an open interval.
_FURTHEST = 3.0


@dataclass(frozen=True, kw_only=True)
class LogLot:
    """One lot. `values` lie between `lows` and `highs`, and are empty for a summary or a lot without failures.

    `doubt` is the variance that censoring adds to `centre`.
    """

    lot: WaferLot
    n: int
    centre: float
    doubt: float
    has_failure: bool
    serials: tuple[str, ...]
    values: Floats
    lows: Floats
    highs: Floats


@dataclass(frozen=True)
class LogHistory:
    """`sigma` is the spread within a typical lot."""

    lots: list[LogLot]
    sigma: float


def log_history(groups: Sequence[BiasGroup]) -> LogHistory:
    failing = [group for group in groups if group.has_failure]
    if not failing:
        return LogHistory([], _ASSUMED_SIGMA)
    lots, sigma = _from_units([group for group in failing if group.units])
    summaries = [(group, group.summary) for group in failing if group.summary]
    variances = [log1p(min((s.sd_krad or 0) / s.mean_krad, 1e9) ** 2) for _, s in summaries]
    sigma = sigma or sqrt(np.median([v for v in variances if v] or [_ASSUMED_SIGMA**2]))
    for (group, summary), variance in zip(summaries, variances, strict=True):
        centre = log(summary.mean_krad) - (variance or sigma**2) / 2
        lots.append(_without_values(group, summary.n or ASSUMED_SUMMARY_UNITS, centre, 0.0))
    lots += _survivors([group for group in groups if not group.has_failure], lots, sigma)
    order = {group.lot.name: position for position, group in enumerate(groups)}
    return LogHistory(sorted(lots, key=lambda lot: order[lot.lot.name]), sigma)


def _without_values(group: BiasGroup, n: int, centre: float, doubt: float) -> LogLot:
    none = np.empty(0)
    return LogLot(
        lot=group.lot,
        n=n,
        centre=centre,
        doubt=doubt,
        has_failure=group.has_failure,
        serials=(),
        values=none,
        lows=none,
        highs=none,
    )


def _from_units(groups: Sequence[BiasGroup]) -> tuple[list[LogLot], float | None]:
    rows = [
        (index, log(unit.low_krad) if unit.low_krad else -inf, log(unit.high_krad or inf), unit.serial)
        for index, group in enumerate(groups)
        for unit in group.units
        for _ in range(min(unit.n, _MOST_COPIES))
    ]
    if not rows:
        return [], None
    rows.sort()
    owner, lows, highs = (np.array([row[column] for row in rows]) for column in range(3))
    lows, highs = _widen_ties(lows, highs)
    values, sigma = _fill_in(owner, lows, highs, _even_shares([row[:3] for row in rows]))
    widths = highs - lows
    doubts = np.where(np.isfinite(widths), widths**2 / 12, (sigma or _ASSUMED_SIGMA) ** 2)
    edges = np.searchsorted(owner, np.arange(len(groups) + 1))
    lots = [
        LogLot(
            lot=group.lot,
            n=int(end - start),
            centre=float(values[start:end].mean()),
            doubt=float(doubts[start:end].mean()),
            has_failure=True,
            serials=tuple(row[3] for row in rows[start:end]),
            values=values[start:end],
            lows=lows[start:end],
            highs=highs[start:end],
        )
        for group, start, end in zip(groups, edges[:-1], edges[1:], strict=True)
    ]
    return lots, sigma


def _widen_ties(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Many equal "exact" doses are dose steps or round figures, and as exact values would look like clusters."""
    exact = lows == highs
    distinct = np.unique(lows[exact])
    if not 1 < len(distinct) <= 0.75 * exact.sum():
        return lows, highs
    half_gap = exact * np.median(np.diff(distinct)) / 2
    return lows - half_gap, highs + half_gap


def _even_shares(keys: Sequence[tuple[int, float, float]]) -> Floats:
    """Evenly spaced quantiles for the units of a lot that share an interval."""
    totals = Counter(keys)
    return (np.concatenate([(np.arange(n) + 0.5) / n for n in totals.values()])).astype(float)


def _fill_in(owner: Floats, lows: Floats, highs: Floats, shares: Floats) -> tuple[Floats, float | None]:
    """Spread censored units over their intervals as each lot's own normal would, and refit, in turns."""
    lot = owner.astype(int)
    counts, widths = np.bincount(lot), highs - lows
    stepped = widths[np.isfinite(widths)]
    is_open = len(stepped) < len(widths)
    least = max(float(np.median(stepped)) / sqrt(12) if len(stepped) else _ASSUMED_SIGMA, _LEAST_SIGMA)
    values = np.where(lows == -inf, highs - least, np.where(highs == inf, lows + least, lows))
    values[np.isfinite(widths)] += stepped / 2
    floors = np.where(lows == -inf, highs - _FURTHEST, lows)
    ceilings = np.where(highs == inf, lows + _FURTHEST, highs)
    varied = counts > 1
    sigma = _ASSUMED_SIGMA
    for _ in range(_ROUNDS if is_open or stepped.any() else 1):
        centres = (np.bincount(lot, values) / counts)[lot]
        squares = np.bincount(lot, (values - centres) ** 2)
        if varied.any():
            sigma = max(sqrt(np.median(squares[varied] / chdtri(counts[varied] - 1, 0.5))), least)
        own = np.sqrt((BORROWED_DEGREES * sigma**2 + squares) / (BORROWED_DEGREES + counts - 1))[lot]
        below, above = ndtr((lows - centres) / own), ndtr((highs - centres) / own)
        scores = ndtri(np.clip(below + shares * (above - below), 1e-12, 1 - 1e-12))
        values = np.clip(centres + own * scores, floors, ceilings)
    return values, sigma if varied.any() else None


def _survivors(groups: Sequence[BiasGroup], failing: Sequence[LogLot], sigma: float) -> list[LogLot]:
    """Lots without a failure, if tested far enough to be telling.

    All get one centre: how far each was tested is the laboratory's choice, and must not look like hardness.
    """
    centres = np.array([lot.centre for lot in failing])
    reached = [(group, log(max(unit.low_krad for unit in group.units))) for group in groups]
    telling = [(group, dose) for group, dose in reached if dose >= np.median(centres)]
    if not telling:
        return []
    floor = min(dose for _, dose in telling) + sigma / 2
    centre, doubt = floor + sigma / 2, 2 * _ASSUMED_SIGMA**2
    known = Measured(len(centres), float(centres.mean()), float(centres.var() * len(centres)), len(centres) - 1)
    if len(centres) > 1 and (fit := CensoredSample((known,), (Interval(floor, inf, len(telling)),)).fit()):
        z = min((floor - fit.mu) / fit.sigma, 6)
        hazard = float(np.exp(-(z**2) / 2) / sqrt(2 * np.pi) / ndtr(-z))
        centre = min(max(fit.mu + fit.sigma * hazard, floor), floor + _FURTHEST)
        doubt = fit.sigma**2 * (1 + z * hazard - hazard**2)
    return [_without_values(group, sum(unit.n for unit in group.units), centre, doubt) for group, _ in telling]
