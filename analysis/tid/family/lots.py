"""Each lot against its part's other lots, on both sides."""

from collections.abc import Sequence
from datetime import date
from math import exp, sqrt
from statistics import fmean

import numpy as np

from analysis.tid.family.measures import Measure
from analysis.tid.family.members import FAILURE_DOSE, by_dose
from analysis.tid.family.options import FamilyOptions
from analysis.tid.family.quantities import on_scale, predictive, unit_variance
from analysis.tid.family.result import FamilyFlag, LotStanding, Metric, Side
from analysis.tid.pooling.records import Pool
from analysis.wording import figure, lower_bound


def odd_lots(pool: Pool) -> list[FamilyFlag]:
    """The flags on one part's lots, which need no family."""
    lots, options = by_dose(pool).lots, FamilyOptions()
    standings = lot_standings(lots, [lot.lot.dated for lot in lots], FAILURE_DOSE, options) if lots else ()
    return lot_flags(pool.part, standings, FAILURE_DOSE, options)


def lot_flags(part: str, lots: Sequence[LotStanding], metric: Metric, options: FamilyOptions) -> list[FamilyFlag]:
    """A harder lot is a note. A softer one stops its part's waiver if it stands out even among that many lots."""
    flags = []
    for lot in lots:
        if lot.percentile is None or (lot.standing != "suspect" and lot.standing != "out_of_family"):
            continue
        from_others = lot.offset * len(lots) / (len(lots) - 1)
        chance = len(lots) * (1 - lot.percentile / 100) / 2
        message = (
            f"{part} lot {lot.lot} is {how_far(from_others, metric)} than the part's other lots, and further "
            f"out than {percentile_in_words(lot.percentile)} of lots would be."
        )
        flags.append(
            FamilyFlag(
                code="odd_lot",
                standing=lot.standing,
                message=message,
                part=part,
                lot=lot.lot,
                percentile=lot.percentile,
                sizes={side_of(from_others, metric): size_of(from_others, metric)},
                stops="part" if lot.side == "soft" and chance < options.allowed_risk("lot") else "nothing",
            )
        )
    return flags


def lot_standings(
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
                standing=options.standing_at(percentile),
            )
        )
    return tuple(standings)


def side_of(offset: float, metric: Metric) -> Side:
    return "soft" if (offset < 0) == (metric.worse == "low") else "hard"


def size_of(offset: float, metric: Metric) -> float:
    return exp(min(abs(offset), 700)) if metric.is_log else abs(offset)


def how_far(offset: float, metric: Metric) -> str:
    """Such as "about 2.5 times softer"."""
    unit = "times" if metric.is_log else "points of shift"
    return f"about {figure(size_of(offset, metric))} {unit} {side_of(offset, metric)}er"


def percentile_in_words(percentile: float) -> str:
    return f"{lower_bound(min(percentile, 99.9))}%"
