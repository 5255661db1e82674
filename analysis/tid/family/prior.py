"""A part's own lots, with the family as the prior for how much its lots and their units differ."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtr

from analysis.results import Notice
from analysis.tid.family.members import FEWEST_TYPES, Member
from analysis.tid.family.options import SimilarityOptions
from analysis.tid.family.quantities import NAMES, Predictive, on_scale
from analysis.tid.family.result import Metric, PartStanding, Quantity
from analysis.tid.models.fit import fit_history
from analysis.tid.models.records import SpreadPrior
from analysis.tid.phrases import listed
from analysis.tid.pooling.records import Pool

_NODES = (np.arange(400) + 0.5) / 400


def combined_bound(
    pool: Pool, found: Mapping[Quantity, Predictive], options: SimilarityOptions
) -> tuple[float | None, list[Notice]]:
    """The worse dose-rate class governs. Without a bound, the first notice says why."""
    failing = [groups for groups in pool.classes.values() if any(group.has_failure for group in groups)]
    if not failing:
        return None, [Notice("no_own_failures", "It needs a lot of this part that was tested to failure.")]
    if "lot_to_lot" not in found:
        return None, [Notice("no_family_prior", f"It needs {FEWEST_TYPES} other part types that each have 3 lots.")]
    priors = {q: SpreadPrior(one.location, one.scale, one.degrees_of_freedom) for q, one in found.items()}
    fits = [
        fit_history(
            [g.sample for g in groups],
            options.level,
            rdm=options.rdm,
            seed=options.seed,
            lot_spread_prior=priors["lot_to_lot"],
            part_spread_prior=priors.get("part_to_part"),
        )
        for groups in failing
    ]
    worst = min(fits, key=lambda fit: fit.bound_krad or 0)
    return worst.bound_krad, list(worst.warnings)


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
