"""Tolerance limits for each parameter, bias group and step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import exp, inf, log
from statistics import fmean
from typing import Literal, NamedTuple

from analysis.stats.arrays import sample_deviation
from analysis.tid.acceptance.cohorts import Campaign, Cohort
from analysis.tid.acceptance.criterion import Point, ScaledTrace, tightest
from analysis.tid.acceptance.result import Group, Scale
from analysis.tid.options import LotOptions
from analysis.tid.units import UnitReadings, margin

_LARGEST_EXPONENT = 700.0


class _Spread(NamedTuple):
    mean: float
    sd: float | None
    lower: float | None
    upper: float | None


def statistics_series(
    campaign: Campaign, cohort: Cohort, parameter: str, options: LotOptions
) -> tuple[Scale, list[tuple[UnitReadings, ScaledTrace]]]:
    """One parameter's traces on the scale that its statistics use.

    With statistics on shifts and limits on values, the shift allowed is what the unit that started
    nearest to the limit had to spare.
    """
    scale, traces = campaign.criterion.scale(parameter), cohort.by_parameter.get(parameter, [])
    starts = [series.baseline for _, series in traces if series.baseline is not None]
    if scale != "value" or options.basis == "values" or len(starts) < len(traces) or not traces:
        return scale, traces
    lowest, highest = min(starts), max(starts)

    def shifted(points: list[Point], start: float) -> list[Point]:
        return [
            point._replace(
                value=point.value - start,
                low=None if point.low is None else point.low - lowest,
                high=None if point.high is None else point.high - highest,
            )
            for point in points
        ]

    return "shift", [
        (unit, replace(series, steps=shifted(series.steps, start), anneals=shifted(series.anneals, start)))
        for (unit, series), start in zip(traces, starts, strict=True)
    ]


def parameter_groups(campaign: Campaign, cohort: Cohort, parameter: str, options: LotOptions) -> list[Group]:
    """The groups of one parameter by rising dose, each anneal after the dose step that it follows."""
    scale, traces = statistics_series(campaign, cohort, parameter, options)
    at_step = _points_by_step(traces)
    unit_of_measure = "%" if scale == "percent_shift" else campaign.units_of_measure[parameter]
    level = options.level
    groups = []
    for dose_krad, anneal in sorted(at_step, key=lambda step: (step[0], step[1] is not None)):
        points = at_step[dose_krad, anneal]
        low, high = tightest(point[3:5] for _, point in points)
        lowest, highest = _worst_channels(points)
        k = level.k_factor(len(lowest)) if len(lowest) > 1 else None
        has_one_sign = min(lowest) > 0 or max(highest) < 0
        distribution = options.distribution if has_one_sign else "normal"
        below = _spread(lowest, k, distribution)
        above = below if highest == lowest else _spread(highest, k, distribution)
        low_margin = margin(below.mean if below.lower is None else below.lower, low, None)
        high_margin = margin(above.mean if above.upper is None else above.upper, None, high)
        shown = below if (low_margin, -abs(below.mean)) < (high_margin, -abs(above.mean)) else above
        least = min(low_margin, high_margin)
        groups.append(
            Group(
                parameter=parameter,
                bias=cohort.condition.bias,
                dose_rate_rad_s=cohort.condition.dose_rate_rad_s,
                dose_krad=dose_krad,
                anneal=anneal,
                n=len(lowest),
                mean=shown.mean,
                sd=shown.sd,
                k=k,
                lower=below.lower,
                upper=above.upper,
                passed=None if least == inf or (k is None and least >= 0) else least >= 0,
                min=low,
                max=high,
                unit=unit_of_measure,
                scale=scale,
                distribution=distribution,
            )
        )
    return groups


def group_values(campaign: Campaign, cohort: Cohort, group: Group, options: LotOptions) -> list[float]:
    """The values behind a group's mean."""
    _, traces = statistics_series(campaign, cohort, group.parameter, options)
    sides = _worst_channels(_points_by_step(traces)[group.dose_krad, group.anneal])
    return min(sides, key=lambda values: abs(fmean(values) - (group.mean or 0)))


def _points_by_step(
    traces: list[tuple[UnitReadings, ScaledTrace]],
) -> dict[tuple[float, str | None], list[tuple[UnitReadings, Point]]]:
    at_step = defaultdict(list)
    for unit, series in traces:
        for point in series.steps + series.anneals:
            at_step[point[:2]].append((unit, point))
    return at_step


def _worst_channels(points: list[tuple[UnitReadings, Point]]) -> tuple[list[float], list[float]]:
    """Each unit's lowest and highest channel. Channels share a die, so they are not independent units."""
    channels: dict[UnitReadings, list[float]] = defaultdict(list)
    for unit, point in points:
        channels[unit].append(point.value)
    return list(map(min, channels.values())), list(map(max, channels.values()))


def _spread(values: Sequence[float], k: float | None, distribution: Literal["normal", "lognormal"]) -> _Spread:
    if k is None:
        return _Spread(values[0], None, None, None)
    mean, sd = fmean(values), sample_deviation(values)
    if sd == 0:
        return _Spread(values[0], 0.0, values[0], values[0])
    if distribution == "normal":
        return _Spread(mean, sd, mean - k * sd, mean + k * sd)
    logs = [log(abs(value)) for value in values]
    centre, reach = fmean(logs), k * sample_deviation(logs)
    near, far = exp(centre - reach), exp(min(centre + reach, _LARGEST_EXPONENT))
    return _Spread(mean, sd, near, far) if mean > 0 else _Spread(mean, sd, -far, -near)
