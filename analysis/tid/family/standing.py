"""Each part against the family without it, and each lot against its part's other lots."""

from collections.abc import Sequence
from datetime import date
from math import exp, sqrt
from statistics import fmean
from typing import Literal

import numpy as np

from analysis.stats.arrays import Floats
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
    unit_variance,
)
from analysis.tid.family.result import (
    QUANTITIES,
    FalseAlarms,
    FamilyFlag,
    LotStanding,
    Metric,
    PartStanding,
    Quantity,
    Side,
    Standing,
)
from analysis.tid.phrases import listed
from analysis.tid.pooling.records import clock_of
from analysis.wording import figure, lower_bound

# Without these two, nothing shows that a part is like the others.
_ESSENTIAL: tuple[Quantity, ...] = ("mean", "part_to_part")


def part_standings(
    members: Sequence[Member], values: Sequence[Values], metric: Metric | None, options: FamilyOptions
) -> list[PartStanding]:
    columns = {q: np.array([np.nan if own[q] is None else own[q] for own in values]) for q in QUANTITIES}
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
                lots=_lot_standings(member.lots, days, metric, options) if metric and member.lots else (),
            )
        )
    return standings


def standing_at(percentile: float | None, options: FamilyOptions) -> Standing:
    if percentile is None:
        return "unknown"
    if percentile >= options.out_of_family_percentile:
        return "out_of_family"
    return "suspect" if percentile >= options.suspect_percentile else "in_family"


def standing_flags(parts: Sequence[PartStanding], metric: Metric, options: FamilyOptions) -> list[FamilyFlag]:
    flags = []
    for part in parts:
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
                )
            )
        flags += [flag for lot in part.lots if (flag := _lot_flag(part, lot, metric))]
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


def side_of(offset: float, metric: Metric) -> Side:
    return "soft" if (offset < 0) == (metric.worse == "low") else "hard"


def size_of(offset: float, metric: Metric) -> float:
    return exp(min(abs(offset), 700)) if metric.is_log else abs(offset)


def how_far(offset: float, metric: Metric) -> str:
    """Such as "about 2.5 times softer"."""
    unit = "times" if metric.is_log else "points of shift"
    return f"about {figure(size_of(offset, metric))} {unit} {side_of(offset, metric)}er"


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
        claims = listed(f"{_percent(percentile)} in its {NAMES[q]}" for q, percentile in odd.items())
        return standing_at(max(odd.values()), options), f"Of this family's part types, it is worse than {claims}."
    if lacking := next((quantity for quantity in _ESSENTIAL if quantity in unranked), None):
        return "unknown", unranked[lacking]
    return "in_family", ""


def _lot_standings(
    lots: Sequence[Measure], days: Sequence[date | None], metric: Metric, options: FamilyOptions
) -> tuple[LotStanding, ...]:
    levels = np.array([on_scale(lot.mean, metric) for lot in lots])
    errors = [variance / lot.n for lot in lots if (variance := unit_variance(lot, metric))]
    # Lot means cannot agree better than their units allow, whatever a few of them show.
    least, average = sqrt(fmean(errors)) if errors else 0.0, float(levels.mean())
    standings = []
    for index, (lot, day) in enumerate(zip(lots, days, strict=True)):
        others = predictive(np.concatenate((levels[:index], levels[index + 1 :])), False, least)
        level = float(levels[index])
        percentile = 100 * abs(2 * others.share_below(level) - 1) if others else None
        standings.append(
            LotStanding(
                lot=lot.lot.name,
                dated=day,
                n=lot.n,
                mean=lot.mean,
                sd=lot.sd,
                offset=level - average,
                percentile=percentile,
                side=side_of(level - average, metric) if others else None,
                standing=standing_at(percentile, options),
            )
        )
    return tuple(standings)


def _lot_flag(part: PartStanding, lot: LotStanding, metric: Metric) -> FamilyFlag | None:
    if lot.percentile is None or (lot.standing != "suspect" and lot.standing != "out_of_family"):
        return None
    from_others = lot.offset * len(part.lots) / (len(part.lots) - 1)
    return FamilyFlag(
        code="odd_lot",
        standing=lot.standing,
        message=(
            f"{part.part} lot {lot.lot} is {how_far(from_others, metric)} than the part's other lots, and further "
            f"out than {_percent(lot.percentile)} of lots would be."
        ),
        part=part.part,
        lot=lot.lot,
        percentile=lot.percentile,
        sizes={side_of(from_others, metric): size_of(from_others, metric)},
    )


def _percent(percentile: float) -> str:
    return f"{lower_bound(min(percentile, 99.9))}%"
