"""Findings in the lots' centres: a lot that stands apart, and a change with time."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from math import comb, exp, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from analysis.stats.arrays import Floats
from analysis.tid.findings.log_doses import LogHistory, LogLot
from analysis.tid.findings.records import Finding, Plot, PlotSeries, series
from analysis.wording import figure

# The chance of a false alarm that each test is allowed on a clean history.
_OUTLIER_RISK_PER_SIDE = 0.02
_FURTHER_OUTLIER_RISK = 0.002
_SOFT_GROUP_RISK = 0.005
_PROCESS_SHIFT_RISK = 0.025
_MOST_OUTLIERS = 5
_CENTRE_TITLE = "Typical failure dose of the lot, krad(Si)"


class _Change(NamedTuple):
    """`chance` allows for every date tried. `split` is the number of lots before a step, and 0 for a drift."""

    chance: float
    split: int
    fitted: Floats


def outlier_lots(history: LogHistory) -> list[Finding]:
    """Test the most extreme lot against the rest, then the next without it, so that two cannot hide each other."""
    lots = history.lots
    if len(lots) < 3:
        return []
    middle = float(np.median([lot.centre for lot in lots]))
    ranked = sorted(lots, key=lambda lot: -abs(lot.centre - middle))
    count = 0
    for stage in range(min(max(len(lots) // 4, 1), _MOST_OUTLIERS)):
        risk = _FURTHER_OUTLIER_RISK if stage else _OUTLIER_RISK_PER_SIDE
        if _chance_so_far_out(ranked[stage], ranked[stage + 1 :], history.sigma) * (len(lots) - stage) < risk:
            count = stage + 1
    apart = {lot.lot.name: lot for lot in [*ranked[:count], *_soft_group(history)]}
    usual = fmean(lot.centre for lot in lots if lot.lot.name not in apart)
    return [_outlier(lot, usual, lots) for lot in apart.values()]


def _soft_group(history: LogHistory) -> list[LogLot]:
    """A minority of lots that are soft together, and so hide each other from a test of one lot at a time.

    Student's t between the k softest and the rest, allowing for every way to choose k lots.
    """
    lots = sorted(history.lots, key=lambda lot: lot.centre)
    centres, n = np.array([lot.centre for lot in lots]), len(lots)

    def chance(k: int) -> float:
        soft, rest = centres[:k], centres[k:]
        variance = _lot_variance(float(k * soft.var() + (n - k) * rest.var()) / (n - 2), lots, history.sigma)
        t = (rest.mean() - soft.mean()) / sqrt(variance * (1 / k + 1 / (n - k)))
        return comb(n, k) * float(stdtr(n - 2, -t))

    k = min(range(1, min((n - 1) // 2, _MOST_OUTLIERS) + 1), key=chance)
    return lots[:k] if k > 1 and chance(k) < _SOFT_GROUP_RISK else []


def process_shift(history: LogHistory) -> list[Finding]:
    clocks: dict[str, Callable[[LogLot], date | None]] = {
        "date code": lambda lot: lot.lot.made,
        "test date": lambda lot: lot.lot.test_date,
    }
    timelines = {}
    for name, clock in clocks.items():
        dated = sorted(((day, lot) for lot in history.lots if (day := clock(lot))), key=lambda pair: pair[0])
        if len(dated) >= 4 and dated[0][0] < dated[-1][0]:
            timelines[name] = dated
    changes = [(change, name) for name, dated in timelines.items() for change in _changes(dated, history.sigma)]
    if not changes:
        return []
    change, name = min(changes, key=lambda entry: entry[0].chance)
    orders = {tuple(lot.lot.name for _, lot in dated) for dated in timelines.values()}
    # Each order of the lots is tried for a step and for a drift.
    if change.chance * 2 * len(orders) >= _PROCESS_SHIFT_RISK:
        return []
    return [_process_shift(change, name, timelines[name])]


def _chance_so_far_out(lot: LogLot, others: Sequence[LogLot], sigma: float) -> float:
    centres = np.array([other.centre for other in others])
    variance = _lot_variance(float(centres.var(ddof=1)), others, sigma)
    smaller_lot = max(sigma**2 * (1 / lot.n - fmean(1 / other.n for other in others)), 0)
    t = abs(lot.centre - centres.mean()) / sqrt(variance * (1 + 1 / len(others)) + smaller_lot)
    return float(stdtr(len(others) - 1, -t))


def _lot_variance(seen: float, lots: Sequence[LogLot], sigma: float) -> float:
    """Lot centres cannot agree better than their units and their censoring allow, whatever a few show."""
    return max(seen, fmean(sigma**2 / lot.n for lot in lots)) + fmean(lot.doubt for lot in lots)


def _outlier(lot: LogLot, usual: float, lots: Sequence[LogLot]) -> Finding:
    name, is_soft = lot.lot.name, lot.centre < usual
    consequence = "The flight lot could be another like it." if is_soft else "Its process may have differed."
    message = (
        f"Lot {name} is {_how_much(lot.centre - usual)} than the other lots, which is far more than they vary. "
        f"{consequence}"
    )
    points = [(other.lot.name, exp(other.centre), _label(other)) for other in lots]
    shown = series("Lots", points) + series(f"Lot {name}", [(name, exp(lot.centre), _label(lot))], highlighted=True)
    plot = Plot("Lot", "category", _CENTRE_TITLE, "log", shown)
    return Finding("outlier_lot", message, is_soft, (name,), "soft" if is_soft else "hard", plot=plot)


def _changes(dated: Sequence[tuple[date, LogLot]], sigma: float) -> Iterator[_Change]:
    """The straight line through time, and the best step with at least two lots on each side."""
    lots = [lot for _, lot in dated]
    days, centres = np.array([float(day.toordinal()) for day, _ in dated]), np.array([lot.centre for lot in lots])
    count, offsets = len(lots), centres - centres.mean()

    def change(regressor: Floats, split: int, tries: int) -> _Change:
        x = regressor - regressor.mean()
        explained = x * (x @ offsets) / (x @ x)
        variance = _lot_variance(float(((offsets - explained) ** 2).sum()) / (count - 2), lots, sigma)
        chance = 2 * stdtr(count - 2, -sqrt(explained @ explained / variance))
        return _Change(tries * float(chance), split, centres.mean() + explained)

    yield change(days, 0, 1)
    splits = np.array([split for split in range(2, count - 1) if days[split - 1] < days[split]], dtype=int)
    if len(splits):
        best = int(splits[np.argmax(np.cumsum(offsets)[splits - 1] ** 2 / (splits * (count - splits)))])
        yield change((np.arange(count) >= best).astype(float), best, len(splits))


def _process_shift(change: _Change, clock: str, dated: Sequence[tuple[date, LogLot]]) -> Finding:
    difference = change.fitted[-1] - change.fitted[0]
    amount = _how_much(difference)
    day, first = dated[change.split]
    if change.split:
        message = (
            f"By {clock}, the lots from {first.lot.name} ({day}) on are {amount} than those before, as after a "
            "process change. Use only the later lots."
        )
    else:
        message = (
            f"By {clock}, the lots became {amount} between {day} and {dated[-1][0]}. Older lots do not "
            "describe a new one: use only recent lots."
        )
    fitted = ((when, exp(level), "") for (when, _), level in zip(dated, change.fitted, strict=True))
    shown: tuple[PlotSeries, ...] = series("Lots", ((when, exp(lot.centre), _label(lot)) for when, lot in dated))
    shown += series("Step" if change.split else "Drift", fitted, "line", highlighted=True)
    return Finding(
        "process_shift",
        message,
        True,
        tuple(lot.lot.name for _, lot in dated[change.split :]),
        "soft" if difference < 0 else "hard",
        plot=Plot(clock.capitalize(), "date", _CENTRE_TITLE, "log", shown),
    )


def _how_much(log_ratio: float) -> str:
    return f"about {figure(exp(abs(log_ratio)))} times {'softer' if log_ratio < 0 else 'harder'}"


def _label(lot: LogLot) -> str:
    return f"Lot {lot.lot.name}" + ("" if lot.has_failure else ": no failure, so its level is inferred")
