"""Degradation that levels off in some lots while it keeps growing in others."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import log, sqrt
from statistics import fmean

from analysis.stats.arrays import standard_error
from analysis.tid.findings.records import Finding, Plot, PlotSeries, series
from analysis.tid.identity import label_key
from analysis.tid.phrases import named
from analysis.tid.pooling.records import Pool
from analysis.tid.shift_ratios import mean_shifts, shifts_by_step
from analysis.tid.shifts import LotShifts

# Exponents of shift against dose over the last part of a test: 1 is proportional growth, and 0 is none.
_LEVEL_BELOW = 0.2
_GROWING_ABOVE = 0.4
_LEAST_DOSE_RATIO = 1.4
_STANDARD_ERRORS = 2


@dataclass(frozen=True)
class _Curve:
    """One lot's mean shifts by rising dose, and how they grow from `from_krad` to the last step."""

    lot: str
    points: list[tuple[float, float]]
    from_krad: float
    is_level: bool
    is_growing: bool


def saturation(pool: Pool) -> list[Finding]:
    """Look at the parameters that come near their limits, or at all of them if there is no failure criterion."""
    by_condition: dict[tuple[str, str, str], list[LotShifts]] = defaultdict(list)
    for (parameter, bias, rate, _), entries in shifts_by_step(pool.shifts).items():
        if parameter in pool.strained_parameters or not pool.conditions:
            by_condition[parameter, bias, rate] += entries
    with_survivors = {
        label_key(group.lot.name) for group in pool.groups if any(unit.high_krad is None for unit in group.units)
    }
    findings: dict[str, Finding] = {}
    for (parameter, _, _), entries in by_condition.items():
        unit, means = mean_shifts(entries)
        by_lot: dict[str, list[tuple[float, LotShifts]]] = defaultdict(list)
        for mean, entry in means:
            by_lot[label_key(entry.lot)].append((mean, entry))
        curves = [curve for steps in by_lot.values() if (curve := _curve(steps, unit == "%"))]
        level = [c for c in curves if c.is_level and _is_left_behind(c, curves, label_key(c.lot) in with_survivors)]
        if level:
            findings.setdefault(parameter, _finding(parameter, unit, level, curves))
    return list(findings.values())


def _curve(steps: Sequence[tuple[float, LotShifts]], in_percent: bool) -> _Curve | None:
    last_mean, last = steps[-1]
    earlier = [step for step in steps if 0 < step[1].dose_krad * _LEAST_DOSE_RATIO <= last.dose_krad]
    if not earlier or abs(last_mean) <= 2 * _STANDARD_ERRORS * _error(last, in_percent):
        return None
    mean, entry = min(earlier, key=lambda step: abs(log(2 * step[1].dose_krad / last.dose_krad)))
    sign, dose_ratio = (1 if last_mean > 0 else -1), last.dose_krad / entry.dose_krad
    before, after = _per_unit(entry, in_percent), _per_unit(last, in_percent)

    def excess(exponent: float) -> tuple[float, float]:
        """How far the last shift exceeds growth at this exponent, and the doubt in that."""
        factor = dose_ratio**exponent
        paired = [sign * (after[serial] - factor * before[serial]) for serial in after if serial in before]
        if len(paired) > 1:
            return fmean(paired), _STANDARD_ERRORS * standard_error(paired)
        error = _error(last, in_percent) + factor * _error(entry, in_percent)
        return sign * (last_mean - factor * mean), error

    (over_level, _), (over_growing, doubt) = excess(_LEVEL_BELOW), excess(_GROWING_ABOVE)
    points = [(step.dose_krad, step_mean) for step_mean, step in steps]
    return _Curve(last.lot, points, entry.dose_krad, over_level < 0 and over_growing < -doubt, over_growing > doubt)


def _per_unit(entry: LotShifts, in_percent: bool) -> dict[str, float]:
    return dict(zip(entry.serials, entry.percent_shifts if in_percent else entry.shifts, strict=False))


def _error(entry: LotShifts, in_percent: bool) -> float:
    if in_percent:
        return (entry.sd_shift_percent or 0) / sqrt(entry.n or 1)
    return standard_error(entry.shifts)


def _is_left_behind(level: _Curve, curves: Sequence[_Curve], has_survivors: bool) -> bool:
    """Whether other lots still grow at these doses. A lot that failed whole and ran out of range does not count."""
    return any(
        other.is_growing
        and other.points[-1][0] > level.from_krad
        and (has_survivors or abs(other.points[-1][1]) > abs(level.points[-1][1]))
        for other in curves
    )


def _finding(parameter: str, unit: str, level: Sequence[_Curve], curves: Sequence[_Curve]) -> Finding:
    names = tuple(curve.lot for curve in level)
    message = (
        f"The shift of {parameter} levels off in {named('lot', names)} and keeps growing in others, so no one "
        "failure criterion fits all lots. Choose a criterion that every lot reaches, or test the flight lot."
    )
    shown: list[PlotSeries] = []
    for curve in curves:
        points = ((dose_krad, shift, f"Lot {curve.lot}") for dose_krad, shift in curve.points)
        shown += series(f"Lot {curve.lot}", points, "line", highlighted=curve.lot in names)
    y_title = f"Mean shift of {parameter}" + (f", {unit}" if unit else "")
    return Finding(
        "saturation", message, True, names, plot=Plot("Dose, krad(Si)", "linear", y_title, "linear", tuple(shown))
    )
