"""Each part against the family without it, and whose waivers an odd one stops."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from analysis.stats.arrays import Floats, sample_deviation
from analysis.tid.family.lots import lot_flags, lot_standings, percentile_in_words
from analysis.tid.family.measures import Measure
from analysis.tid.family.members import FEWEST_TYPES, Member
from analysis.tid.family.options import FamilyOptions
from analysis.tid.family.quantities import (
    NAMES,
    NEEDS,
    Values,
    is_lognormal,
    is_worse_low,
    on_scale,
    predictive,
    quantities,
)
from analysis.tid.family.result import (
    QUANTITIES,
    FalseAlarms,
    FamilyFlag,
    Metric,
    PartStanding,
    Quantity,
    Standing,
    Stops,
)
from analysis.tid.phrases import listed
from analysis.tid.pooling.records import clock_of

# Without these two, nothing shows that a part is like the others.
_ESSENTIAL: tuple[Quantity, ...] = ("mean", "part_to_part")


def part_standings(
    members: Sequence[Member], values: Sequence[Values], metric: Metric | None, options: FamilyOptions
) -> list[PartStanding]:
    columns = _columns(values)
    clock = clock_of([lot.lot for member in members for lot in member.lots])
    standings = []
    for index, member in enumerate(members):
        ranks = {
            q: _rank(q, columns[q], index, metric) if metric and member.lots else member.lacks for q in QUANTITIES
        }
        percentiles = {q: None if isinstance(rank, str) else rank for q, rank in ranks.items()}
        unranked = {q: rank for q, rank in ranks.items() if isinstance(rank, str)}
        standing, reason = _judged(percentiles, unranked, options)
        days = [clock(lot.lot) for lot in member.lots]
        standings.append(
            PartStanding(
                part=member.part,
                standing=standing,
                reason=reason,
                percentiles=percentiles,
                values=values[index],
                unranked=unranked,
                dose_rate_class=member.dose_rate_class,
                lots=lot_standings(member.lots, days, metric, options) if metric and member.lots else (),
            )
        )
    return standings


def standing_flags(
    members: Sequence[Member], parts: Sequence[PartStanding], metric: Metric, options: FamilyOptions
) -> list[FamilyFlag]:
    flags = []
    for index, part in enumerate(parts):
        if part.standing == "suspect" or part.standing == "out_of_family":
            odd = {q: p for q, p in part.percentiles.items() if p and p >= options.suspect_percentile}
            power = {q: -1 if q == "mean" and metric.name == "failure_dose" else 1 for q in odd}
            flags.append(
                FamilyFlag(
                    code="odd_part",
                    standing=part.standing,
                    message=f"{part.part} is {part.standing.replace('_', ' ')}. {part.reason}",
                    part=part.part,
                    percentile=max(odd.values()),
                    sizes={q: abs(part.values[q] or 0) ** power[q] for q in odd},
                    stops=_stops(index, members[index].lots, parts, metric, options),
                )
            )
        flags += lot_flags(part.part, part.lots, metric, options)
    return flags


def false_alarms(
    parts: Sequence[PartStanding], options: FamilyOptions
) -> dict[Literal["parts", "lots"], FalseAlarms]:
    def expected(tests: list[int]) -> FalseAlarms:
        suspect, out_of_family = (
            float(sum(1 - (percentile / 100) ** count for count in tests))
            for percentile in (options.suspect_percentile, options.out_of_family_percentile)
        )
        return FalseAlarms(ranked=sum(map(bool, tests)), suspect=suspect, out_of_family=out_of_family)

    return {
        "parts": expected([len(QUANTITIES) - len(part.unranked) for part in parts]),
        "lots": expected([lot.percentile is not None for part in parts for lot in part.lots]),
    }


def _stops(
    index: int, lots: Sequence[Measure], parts: Sequence[PartStanding], metric: Metric, options: FamilyOptions
) -> Stops:
    """Bonferroni's allowance: for every rank in the family to stop all of it, and for its own to stop one part."""
    ranks = [rank for rank in parts[index].percentiles.values() if rank is not None]
    percentile = max(ranks)
    if usual := _without_a_harder_lot(lots, metric):
        columns = _columns([usual if other == index else part.values for other, part in enumerate(parts)])
        again = (_rank(q, columns[q], index, metric) for q in QUANTITIES)
        percentile = min(percentile, max((rank for rank in again if not isinstance(rank, str)), default=percentile))
    chance, comparisons = 1 - percentile / 100, sum(len(QUANTITIES) - len(part.unranked) for part in parts)
    if percentile >= options.out_of_family_percentile and chance * comparisons < options.allowed_risk("family"):
        return "family"
    return "part" if chance * len(ranks) < options.allowed_risk("part") else "nothing"


def _without_a_harder_lot(lots: Sequence[Measure], metric: Metric) -> Values | None:
    """A part's quantities without its hardest lot, if that lies further from the rest than they from each other."""
    if len(lots) < 3:
        return None
    *rest, hardest = sorted(lots, key=lambda lot: lot.mean, reverse=metric.worse == "high")
    levels = [on_scale(lot.mean, metric) for lot in rest]
    if abs(on_scale(hardest.mean, metric) - levels[-1]) <= abs(levels[-1] - levels[0]):
        return None
    return quantities(rest, metric) | {"lot_to_lot": sample_deviation(levels) or None}


def _columns(values: Sequence[Values]) -> dict[Quantity, Floats]:
    return {q: np.array([np.nan if own[q] is None else own[q] for own in values]) for q in QUANTITIES}


def _rank(quantity: Quantity, column: Floats, index: int, metric: Metric) -> float | str:
    """The worst-case percentile, or the reason for none."""
    value, others = float(column[index]), np.delete(column, index)
    others = others[~np.isnan(others)]
    if np.isnan(value):
        return f"Its {NAMES[quantity]} is unknown: that needs {NEEDS[quantity]}."
    if len(others) < FEWEST_TYPES:
        return (
            f"Too few part types: to rank its {NAMES[quantity]} takes {FEWEST_TYPES} others with "
            f"{NEEDS[quantity]}, and the family has {len(others)}."
        )
    family = predictive(others, is_lognormal(quantity, metric))
    if family is None:
        return f"The other part types all have the same {NAMES[quantity]}, so nothing shows how much it may vary."
    below = family.share_below(value)
    if not family.is_log and abs(value) > 2 * np.abs(others).max():
        # A shift far larger than all the others is bad, even against their direction.
        return 100 * max(below, 1 - below)
    return 100 * (1 - below if is_worse_low(quantity, metric) else below)


def _judged(percentiles: Values, unranked: dict[Quantity, str], options: FamilyOptions) -> tuple[Standing, str]:
    odd = {q: p for q, p in percentiles.items() if p is not None and p >= options.suspect_percentile}
    if odd:
        claims = listed(f"{percentile_in_words(percentile)} in its {NAMES[q]}" for q, percentile in odd.items())
        return options.standing_at(max(odd.values())), f"Of this family's part types, it is worse than {claims}."
    if lacking := next((quantity for quantity in _ESSENTIAL if quantity in unranked), None):
        return "unknown", unranked[lacking]
    return "in_family", ""
