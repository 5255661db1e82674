"""The similarity bound: what an untested part type of the family survives, or how far it shifts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from analysis.stats.arrays import Floats
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.family.measures import Measure
from analysis.tid.family.members import FEWEST_TYPES, Member
from analysis.tid.family.quantities import NEEDS, Predictive, distributions, quantities
from analysis.tid.family.result import FamilyBound, Metric, Quantity
from analysis.tid.options import MAX_SIGMA
from analysis.tid.phrases import listed, survival_claim
from analysis.tid.pooling.records import ConditionKey, condition_label
from analysis.tid.survivors import survived_lots, survivor_curve
from analysis.wording import percent, upper_bound

# A Korobov lattice fills the cube of three quantities evenly, so the bound needs no seed and has no noise.
_POINTS, _GENERATOR = 32749, 7879
# A bound this many times from the family's typical part says nothing.
_WIDEST = 1e6

_Parts = Sequence[tuple[str, Sequence[Measure]]]


def similarity_bound(
    found: Mapping[Quantity, Predictive], members: Sequence[Member], metric: Metric, level: ToleranceLevel
) -> FamilyBound:
    """The worst bound: from each part's worst condition, which `found` describes, or from one condition alone."""
    members = [member for member in members if member.lots]
    bounds = [_bound(found, [(member.part, member.lots) for member in members], metric, level)]
    if not (bounds[0].krad or bounds[0].shift_percent):
        return bounds[0]
    for key in sorted({key for member in members for key in (*member.by_condition, *member.unproven)}):
        if any(member.condition != key for member in members) and (
            own := _of_condition(key, members, metric, level)
        ):
            bounds.append(own)
    worst = min(bounds, key=lambda bound: -bound.shift_percent if bound.shift_percent else bound.krad or -inf)
    provisional = next((bound for bound in bounds if bound.is_provisional), None)
    if provisional and (worst.krad or worst.shift_percent):
        return replace(worst, is_provisional=True, reason=provisional.reason)
    return worst


def _of_condition(
    key: ConditionKey, members: Sequence[Member], metric: Metric, level: ToleranceLevel
) -> FamilyBound | None:
    """None for a condition that few parts have, and that counts already wherever it is a part's worst."""
    measured = [(member.part, lots) for member in members if (lots := member.by_condition.get(key))]
    unproven, label = [member.part for member in members if key in member.unproven], condition_label(*key)
    if not unproven and 2 * len(measured) < len(members):
        return None
    bound = _bound(
        distributions([quantities(lots, metric) for _, lots in measured], metric), measured, metric, level
    )
    if (bound.krad or bound.shift_percent) and (unproven or not bound.is_provisional):
        return replace(bound, reason=bound.reason or f"One condition ({label}) governs.")
    if not unproven:
        return None
    stopped = f"The tests of {listed(unproven)} in one condition ({label})"
    if metric.name == "shift":
        return FamilyBound(reason=f"{stopped} give no {metric.label}. Choose a dose that they reached.")
    groups = [group for member in members for c in member.pool.conditions if c.key == key for group in c.groups]
    lots_survived = survived_lots(groups)
    return FamilyBound(
        krad=survivor_curve([lots_survived], MAX_SIGMA, level)[-1].bound_krad if lots_survived else None,
        reason=f"{stopped} had too few failures, so only survival bounds that condition. Take them further.",
    )


def _bound(
    found: Mapping[Quantity, Predictive], parts: _Parts, metric: Metric, level: ToleranceLevel
) -> FamilyBound:
    """The 1 − C quantile of mean × exp(−s²/2 − z_P·s), where s² = τ² + ln(1 + c²)."""
    is_shift = metric.name == "shift"
    needed: tuple[Quantity, ...] = ("mean", "part_to_part", "lot_to_lot")
    missing = next((quantity for quantity in needed if quantity not in found), None)
    reason = (
        f"It needs {FEWEST_TYPES} part types, not all alike, that each have {NEEDS[missing]}." if missing else ""
    )
    if missing and not (is_shift and missing == "lot_to_lot"):
        return FamilyBound(reason=reason)
    mean, within, between = (
        found[quantity].quantile(shares) if quantity in found else np.zeros(_POINTS)
        for quantity, shares in zip(needed, _lattice(), strict=True)
    )
    if is_shift:
        shift = float(np.quantile(_largest_shifts(mean, within, between, metric, level), level.confidence))
        reason = reason and f"It leaves out how the lots of one part type differ. {reason}"
        bound = FamilyBound(shift_percent=shift, is_provisional=bool(reason), reason=reason)
        is_useless = shift > _WIDEST * np.median(np.abs(mean) + within)
    else:
        variance = between**2 + np.log1p(within**2)
        krad = float(np.quantile(mean * np.exp(-variance / 2 - level.z * np.sqrt(variance)), 1 - level.confidence))
        reason = _unknown_depth(parts)
        bound = FamilyBound(krad=krad, is_provisional=bool(reason), reason=reason)
        is_useless = krad < np.median(mean) / _WIDEST
    if is_useless:
        return FamilyBound(reason="The part types are too few, for how much they vary, to bound another.")
    return bound


def bound_claim(bound: FamilyBound, metric: Metric | None, level: ToleranceLevel) -> str | None:
    subject = "parts of an untested type"
    if bound.krad:
        claim = survival_claim(level, bound.krad, subject)
    elif bound.shift_percent and metric:
        claim = (
            f"{percent(level.probability)} of {subject} keep the {metric.label} within "
            f"{upper_bound(bound.shift_percent)}%, with {percent(level.confidence)} confidence"
        )
    else:
        return None
    return f"Provisionally, {claim}" if bound.is_provisional else claim


def _largest_shifts(mean: Floats, within: Floats, between: Floats, metric: Metric, level: ToleranceLevel) -> Floats:
    if not metric.is_log:
        normal: Floats = np.abs(mean) + level.z * np.hypot(within, between)
        return normal
    # Past a spread of z, a wider lognormal of the same mean has a lower quantile. Width earns no credit.
    spread = np.minimum(np.sqrt(between**2 + np.log1p(np.minimum(within / mean, 1e100) ** 2)), level.z)
    lognormal: Floats = mean * np.exp(level.z * spread - spread**2 / 2)
    return lognormal


def _unknown_depth(parts: _Parts) -> str:
    lots = [f"{part} lot {lot.lot.name}" for part, own in parts for lot in own if lot.precision == "at_most"]
    if not lots:
        return ""
    return f"Units of {listed(lots)} had failed by the first dose step, so the family may be softer still."


@cache
def _lattice() -> Floats:
    steps = np.array([[1], [_GENERATOR], [_GENERATOR**2 % _POINTS]], dtype=np.int64)
    points: Floats = (steps * np.arange(_POINTS) % _POINTS + 0.5) / _POINTS
    return points
