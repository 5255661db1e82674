"""How far each unit moved from its reading before irradiation, by parameter and dose."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import fmean

from analysis.stats.arrays import sample_deviation
from analysis.tid.dose_rate import LOW_RATE_LIMIT_RAD_S, RateClass, effective_rate, rate_class
from analysis.tid.evidence import CONTROL, LotReport
from analysis.tid.units import UnitReadings, gather_units


@dataclass(frozen=True, kw_only=True)
class LotShifts:
    """One lot's shifts of one parameter at one dose, bias and dose-rate class.

    `shifts` has one entry per serial: that of the channel that moved furthest. `percent_shifts` is empty if a
    unit started from zero. A lot known only by a summary has no entries, and only the figures in percent.
    """

    lot: str
    parameter: str
    unit: str = ""
    bias: str
    dose_rate_class: RateClass
    dose_krad: float
    n: int | None = None
    serials: tuple[str, ...] = ()
    shifts: tuple[float, ...] = ()
    percent_shifts: tuple[float, ...] = ()
    mean_shift: float | None = None
    mean_shift_percent: float | None = None
    sd_shift_percent: float | None = None


def percent_shift(value: float, baseline: float) -> float:
    """Positive where the magnitude grows, whatever the sign of the parameter."""
    return 100 * (value - baseline) / baseline


def lot_shifts(
    report: LotReport,
    units: Sequence[UnitReadings] | None = None,
    limit_rad_s: float = LOW_RATE_LIMIT_RAD_S,
    toward: Callable[[float, float], float] | None = None,
) -> list[LotShifts]:
    """The shifts at every dose step of a report, from all its irradiated units or from those given.

    `toward` says how far a shift from a baseline goes in one direction. The channel that goes furthest that way
    then stands for its unit, and so does an anneal that goes further still.
    """
    reach = toward or (lambda shift, _: abs(shift))
    moves: dict[tuple[str, str, RateClass, float], dict[UnitReadings, tuple[float, float]]] = defaultdict(dict)
    measure: dict[str, str] = {}
    for unit in gather_units(report) if units is None else units:
        rate = rate_class(effective_rate(unit.condition.dose_rate_rad_s, report.provenance), limit_rad_s)
        for trace in unit.traces:
            baseline = trace.baseline
            if baseline is None or unit.is_control:
                continue
            measure[trace.parameter] = measure.get(trace.parameter) or trace.steps[0].unit
            for row in [*trace.steps[1:], *(trace.anneals if toward else ())]:
                assert row.value is not None
                move = (row.value - baseline, baseline)
                if row.anneal is not None and (reach(*move) <= 0 or not row.dose_krad):
                    continue
                at_step = moves[trace.parameter, unit.condition.bias, rate, row.dose_krad]
                if unit not in at_step or reach(*move) > reach(*at_step[unit]):
                    at_step[unit] = move
    found = []
    for (parameter, bias, rate, dose_krad), at_step in moves.items():
        step = LotShifts(
            lot=report.lot,
            parameter=parameter,
            unit=measure[parameter],
            bias=bias,
            dose_rate_class=rate,
            dose_krad=dose_krad,
        )
        rows = [
            (unit.serial, shift, percent_shift(start + shift, start) if start else None)
            for unit, (shift, start) in at_step.items()
        ]
        found.append(_filled(step, rows))
    return found + _summarised_shifts(report, limit_rad_s)


def joined(first: LotShifts, second: LotShifts) -> LotShifts:
    """Two reports on one step of one lot. A serial in both counts once, by its larger shift."""
    if not (first.shifts and second.shifts and first.unit == second.unit):
        return max(first, second, key=lambda entry: abs(entry.mean_shift_percent or 0))
    rows = [row for e in (first, second) for row in zip_longest(e.serials, e.shifts, e.percent_shifts)]
    return _filled(first, list({row[0]: row for row in sorted(rows, key=lambda row: abs(row[1]))}.values()))


def _filled(step: LotShifts, rows: Sequence[tuple[str, float, float | None]]) -> LotShifts:
    serials, shifts, percents = zip(*rows, strict=True)
    percents = () if None in percents else percents
    return replace(
        step,
        n=len(shifts),
        serials=serials,
        shifts=shifts,
        percent_shifts=percents,
        mean_shift=fmean(shifts),
        mean_shift_percent=fmean(percents) if percents else None,
        sd_shift_percent=sample_deviation(percents) if len(percents) > 1 else None,
    )


def _summarised_shifts(report: LotReport, limit_rad_s: float) -> list[LotShifts]:
    return [
        LotShifts(
            lot=report.lot,
            parameter=summary.parameter,
            bias=summary.bias,
            dose_rate_class=rate_class(effective_rate(summary.dose_rate_rad_s, report.provenance), limit_rad_s),
            dose_krad=summary.dose_krad,
            n=summary.n,
            mean_shift_percent=summary.mean_shift_percent,
            sd_shift_percent=summary.sd_shift_percent,
        )
        for summary in report.shift_summaries
        if summary.bias != CONTROL
    ]
