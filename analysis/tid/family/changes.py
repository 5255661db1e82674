"""Process changes: a step in time that the lots of several part types share."""

from collections.abc import Sequence
from datetime import date
from math import log, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from analysis.stats.arrays import Floats
from analysis.tid.family.lots import how_far, side_of, size_of
from analysis.tid.family.result import FamilyFlag, Metric, PartStanding, ProcessChange

Indices = NDArray[np.intp]

# The chance of a false alarm in a steady family, allowing for every date tried.
_RISK = 0.01
# The step must still show without the part type that supports it most.
_RISK_WITHOUT_STRONGEST = 0.025
_MOST_SPLITS_DEEP = 3


def process_changes(parts: Sequence[PartStanding], metric: Metric) -> list[ProcessChange]:
    rows = sorted(
        (lot.dated.toordinal(), index, lot.offset) for index, p in enumerate(parts) for lot in p.lots if lot.dated
    )
    if not rows:
        return []
    days, owners, levels = map(np.array, zip(*rows, strict=True))
    return _search(days, owners, levels, metric, _MOST_SPLITS_DEEP)


def change_flags(changes: Sequence[ProcessChange], metric: Metric) -> list[FamilyFlag]:
    """One flag for them all, because the date of each moves as lots arrive."""
    if not changes:
        return []
    sizes: dict[str, float] = {"changes": len(changes)}
    for change in changes:
        sizes[change.side] = max(sizes.get(change.side, 0), size_of(change.step, metric))
    message = " ".join(change.message for change in changes)
    return [FamilyFlag(code="process_change", standing="out_of_family", message=message, sizes=sizes)]


def _search(days: Indices, owners: Indices, levels: Floats, metric: Metric, depth: int) -> list[ProcessChange]:
    """The best step, then any in the lots before it and in those after it."""
    splits = np.flatnonzero(np.diff(days)) + 1
    if not depth or not len(splits):
        return []
    split = _best_split(splits, owners, levels)
    later = (np.arange(len(days)) >= split).astype(float)
    step, score, degrees = _step(later, owners, levels)
    # Neighbouring dates give nearly the same test, so many dates count as about score² ln n tries.
    tries = min(len(splits), max(score**2, 9) * log(len(days)))
    chance = 2 * tries * float(stdtr(degrees, -abs(score)))
    if chance >= _RISK:
        return []
    support = np.bincount(owners, _centred(later, owners) * levels) * np.sign(step)
    rest = owners != support.argmax()
    _, score, degrees = _step(later[rest], owners[rest], levels[rest])
    if stdtr(degrees, -score * np.sign(step)) >= _RISK_WITHOUT_STRONGEST:
        return []
    since, sharing = date.fromordinal(int(days[split])), int((support > 0).sum())
    change = ProcessChange(
        since=since,
        step=step,
        side=side_of(step, metric),
        part_types=sharing,
        chance=chance,
        message=(
            f"The lots from {since} on are {how_far(step, metric)} than those before. {sharing} part types share "
            "the step, as after a process change."
        ),
    )
    before, after = (
        _search(days[side], owners[side], levels[side], metric, depth - 1)
        for side in (slice(split), slice(split, None))
    )
    return [*before, change, *after]


def _best_split(splits: Indices, owners: Indices, levels: Floats) -> int:
    counts = np.bincount(owners)
    order = np.argsort(owners, kind="stable")
    earlier = np.empty(len(owners))
    earlier[order] = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners[order]]
    # With k of its n lots before a date, a part type adds k(n − k)/n to the step's sum of squares.
    squares = np.cumsum((counts[owners] - 2 * earlier - 1) / counts[owners])[splits - 1]
    explained = np.cumsum(_centred(levels, owners))[splits - 1] ** 2 / np.maximum(squares, 0.25)
    return int(splits[explained.argmax()])


def _step(later: Floats, owners: Indices, levels: Floats) -> tuple[float, float, int]:
    """The step, its t and the degrees of freedom, by least squares with a level for each part type."""
    x, y = _centred(later, owners), _centred(levels, owners)
    degrees = len(y) - len(np.unique(owners)) - 1
    if degrees < 1 or x @ x < 0.25:
        return 0.0, 0.0, 1
    step = float(x @ y / (x @ x))
    variance = max(float(((y - step * x) ** 2).sum()) / degrees, 1e-12)
    return step, step * sqrt(x @ x / variance), degrees


def _centred(values: Floats, owners: Indices) -> Floats:
    return values - np.bincount(owners, values)[owners] / np.bincount(owners)[owners]
