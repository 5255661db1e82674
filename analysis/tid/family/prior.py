"""A part's own lots, with the family as the prior for how much its lots and their units differ."""

from collections.abc import Mapping, Sequence
from math import exp

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtr, ndtr

from analysis.results import Notice
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.family.members import FEWEST_TYPES, Member
from analysis.tid.family.options import SimilarityOptions
from analysis.tid.family.quantities import NAMES, Predictive, on_scale
from analysis.tid.family.result import Metric, PartStanding, Quantity
from analysis.tid.models.fit import fit_history
from analysis.tid.models.records import SpreadPrior
from analysis.tid.phrases import listed
from analysis.tid.pooling.records import ConditionLots
from analysis.tid.survivors import survived_lots

_NODES = (np.arange(400) + 0.5) / 400
_FURTHEST_LOG = 14


def combined_bound(
    condition: ConditionLots, found: Mapping[Quantity, Predictive], options: SimilarityOptions
) -> tuple[float | None, list[Notice]]:
    """Of one condition. Without a bound, the first notice says why."""
    if "lot_to_lot" not in found:
        return None, [Notice("no_family_prior", f"It needs {FEWEST_TYPES} other part types that each have 3 lots.")]
    if not condition.shows_failures:
        return _from_survivors(condition, found, options.level)
    priors = {q: SpreadPrior(one.location, one.scale, one.degrees_of_freedom) for q, one in found.items()}
    fit = fit_history(
        [group.sample for group in condition.groups],
        options.level,
        rdm=options.rdm,
        seed=options.seed,
        lot_spread_prior=priors["lot_to_lot"],
        part_spread_prior=priors.get("part_to_part"),
    )
    return fit.bound_krad, list(fit.warnings)


def _from_survivors(
    condition: ConditionLots, found: Mapping[Quantity, Predictive], level: ToleranceLevel
) -> tuple[float | None, list[Notice]]:
    """The survivor bound, with the family's spread s for the assumed one. Lot j survived dⱼ, and counts once.

    D solves E[Πⱼ Φ(z_P − ln(dⱼ/D) / s)] = 1 − C, where s² = τ² + ln(1 + c²).
    """
    lots = survived_lots(condition.groups)
    if not lots or "part_to_part" not in found:
        return None, [Notice("no_own_failures", "It needs more units of this part that were tested to failure.")]
    between, within = (found[quantity].quantile(_NODES[5::10]) for quantity in ("lot_to_lot", "part_to_part"))
    spreads = np.sqrt(np.add.outer(between**2, np.log1p(within**2))).reshape(-1, 1)
    log_doses = np.log([lot.dose_krad for lot in lots])

    def excess(log_bound: float) -> float:
        chances = ndtr(level.z - (log_doses - log_bound) / spreads).prod(axis=1)
        return float(chances.mean()) - (1 - level.confidence)

    top, bottom = float(log_doses.max()), float(log_doses.min()) - _FURTHEST_LOG
    if excess(bottom) > 0:
        return None, [Notice("spread_too_wide", "The family varies too widely for survivors to give a bound.")]
    return exp(top if excess(top) <= 0 else brentq(excess, bottom, top)), []


def contradictions(
    member: Member,
    standing: PartStanding,
    found: Mapping[Quantity, Predictive],
    metric: Metric,
    options: SimilarityOptions,
) -> list[Quantity]:
    """Where the part's lots are worse than its family allows. Two lots have no rank, and can still show it."""
    odd = [q for q, rank in standing.percentiles.items() if rank and rank >= options.suspect_percentile]
    if len(member.lots) == 2 and "lot_to_lot" in found:
        first, second = (on_scale(lot.mean, metric) for lot in member.lots)
        share = chdtr(1, (first - second) ** 2 / 2 / found["lot_to_lot"].quantile(_NODES) ** 2).mean()
        if 100 * share >= options.suspect_percentile:
            odd.append("lot_to_lot")
    return list(dict.fromkeys(odd))


def contradiction_notice(odd: Sequence[Quantity]) -> Notice:
    message = f"This part's own lots contradict the family in their {listed(NAMES[quantity] for quantity in odd)}."
    if "lot_to_lot" in odd:
        message += " That is what it would borrow, so the lowest of its bounds is the one used."
    return Notice("contradicts_family", message)
