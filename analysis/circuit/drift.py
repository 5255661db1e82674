"""A parameter's radiation drift from test data: a report's tolerance limits, or a history's for a new lot."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from analysis.circuit.between_steps import furthest_at
from analysis.circuit.errors import shortened
from analysis.circuit.model import DriftCurve, Link
from analysis.results import InputError, Notice
from analysis.stats.arrays import sample_deviation
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid import HistoryOptions, LotOptions, LotReport, LotResult, analyze_lot
from analysis.tid.acceptance.cautions import parameter_cautions
from analysis.tid.acceptance.cohorts import prepare_campaign
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, Condition, RateClass
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, CONTROL
from analysis.tid.identity import label_key, name_key
from analysis.tid.models.new_lot import new_lot_limits
from analysis.tid.phrases import listed, named
from analysis.tid.pooling.pool import pool_part
from analysis.tid.pooling.records import Pool
from analysis.tid.shift_ratios import shifts_by_step
from analysis.tid.shifts import LotShifts, lot_shifts
from analysis.wording import counted, percent

_MOST_DOSES = 16
_NO_LIMIT = 1e30
# The lot analysis's other warnings are about a verdict, which a drift does not have.
_OF_READINGS = ("control_drift", "instrument_limit", "rebound")
_OF_CONCERN = (*_OF_READINGS, "high_rate_only", "dose_rate_unknown")
_Row = tuple[float, float, float]


@dataclass(frozen=True)
class Drift:
    """The curves are in `unit`, which is % for shifts in percent."""

    curves: tuple[DriftCurve, ...]
    unit: str
    source: str
    warnings: tuple[Notice, ...]


class _Step(NamedTuple):
    dose_krad: float
    n: int
    mean: float
    sd: float | None


def linked_drift(
    link: Link,
    reports: Sequence[LotReport],
    *,
    fit: bool = True,
    convert: Callable[[Drift], Drift] = lambda own: own,
) -> Drift:
    """The curves of every report, or of every part's history, each put in one unit by `convert`. The worst governs.

    Without `fit`, a history gives only its lots' mean shifts: enough to check a link, and much quicker.
    """
    sources: dict[object, list[LotReport]] = defaultdict(list)
    for at, report in enumerate(reports):
        sources[at if link.source == "report" else name_key(report.part)].append(report)
    if len(sources) < 2:
        return convert(_of_source(link, reports, fit))
    drifts, warnings = [], []
    for own in sources.values():
        name = f"{own[0].part} lot {own[0].lot}" if link.source == "report" else own[0].part
        if all(report.exclusion_reason for report in own) and not all(r.exclusion_reason for r in reports):
            warnings.append(Notice("lots_left_out", f"{name} is excluded: {own[0].exclusion_reason}"))
            continue
        try:
            drift = convert(_of_source(link, own, fit))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        curves = (
            replace(curve, condition=", ".join(filter(None, (name, curve.condition)))) for curve in drift.curves
        )
        drifts.append(replace(drift, curves=tuple(curves)))
        warnings += [Notice(each.code, f"{name}: {each.message}") for each in drift.warnings]
    if len(units := dict.fromkeys(drift.unit or "no unit" for drift in drifts)) > 1:
        raise InputError(f"The linked data are in {listed(units)}.")
    source = "worst of the " * (len(drifts) > 1) + ", and the ".join(drift.source for drift in drifts)
    return Drift(
        tuple(curve for drift in drifts for curve in drift.curves), drifts[0].unit, source, tuple(warnings)
    )


def _of_source(link: Link, reports: Sequence[LotReport], fit: bool) -> Drift:
    """One report, or one part's history."""
    usable = [report for report in reports if not report.exclusion_reason]
    if not usable:
        reasons = "; ".join(dict.fromkeys(report.exclusion_reason for report in reports))
        raise InputError(
            f"The linked data are excluded: {reasons}" if reports else "The linked part has no report."
        )
    names = {name: None for report in usable for name in _parameters(report)}
    if label_key(link.parameter) not in map(label_key, names):
        has = f"They have {listed(names)}." if names else "They have no readings."
        raise InputError(f"The linked data have no parameter {shortened(link.parameter)}. {has}")
    return _of_report(link, usable[0]) if link.source == "report" else _of_history(link, reports, fit)


def _of_report(link: Link, report: LotReport) -> Drift:
    if not report.readings:
        raise InputError("The linked report has only a summary, and tolerance limits need each unit's readings.")
    result = _shift_analysis(link, report)
    end_krad, warnings = _last_sound_dose(link, [result])
    rows: dict[Condition, list[_Row]] = defaultdict(list)
    annealed: dict[Condition, list[_Row]] = defaultdict(list)
    groups = sorted((group for group in result.groups if group.dose_krad), key=lambda group: group.dose_krad)
    groups = [group for group in groups if _is_wanted(link, group.parameter, group.bias)]
    for group in groups:
        own = (rows if group.anneal is None else annealed)[Condition(group.bias, group.dose_rate_rad_s)]
        if group.lower is not None and group.upper is not None:
            own.append((group.dose_krad, group.lower, group.upper))
        elif group.anneal is None:
            end_krad = min(end_krad, own[-1][0] if own else 0.0)
    if not groups:
        raise InputError(_no_shifts(link))
    warnings += [notice for notice in result.warnings if notice.code in _OF_CONCERN]
    if result.left_out:
        warnings.append(
            Notice("units_left_out", f"Left out: {named('unit', [u.serial for u in result.left_out])}.")
        )
    curves = [
        curve
        for condition in rows | annealed
        for curve in _with_annealing(condition.label, rows[condition], annealed[condition], end_krad)
    ]
    source = (
        f"{_level(link)} tolerance limits on the shift of {groups[0].parameter} in {report.part} lot {report.lot}"
    )
    return Drift(tuple(curves), groups[0].unit, source, tuple(warnings))


def _with_annealing(condition: str, steps: list[_Row], annealed: list[_Row], end_krad: float) -> list[DriftCurve]:
    """An anneal step counts at its dose. Rebound gets its own curve, or it would hide that the drift levels off."""

    def reach(curve: DriftCurve) -> list[tuple[float, float]]:
        return [(min(low, 0), max(high, 0)) for low, high in zip(curve.low, curve.high, strict=True)]

    plain, whole = (_curve(condition, rows, end_krad) for rows in (steps or annealed, sorted([*steps, *annealed])))
    if reach(plain) == reach(whole):
        return [whole]
    return [plain, replace(whole, condition=", ".join(filter(None, (condition, "with rebound"))))]


def _of_history(link: Link, reports: Sequence[LotReport], fit: bool) -> Drift:
    pool = pool_part(reports, HistoryOptions())
    shifts = [entry for entry in pool.shifts if _is_wanted(link, entry.parameter, entry.bias)]
    if not shifts:
        raise InputError(_no_shifts(link))
    if not link.in_percent and not all(entry.shifts and entry.unit == shifts[0].unit for entry in shifts):
        raise InputError(
            "Some lots give this shift only in percent, or with no unit. Add shift: percent to the link."
        )
    _require_no_softer_lot(link, pool, reports, shifts)
    pooled = [r for lot in pool.lots for r in lot.reports if r.readings and _has(r, link.parameter)]
    results = [_shift_analysis(link, report) for report in pooled]
    end_krad, warnings = _last_sound_dose(link, results)
    warnings += dict.fromkeys(each for result in results for each in result.warnings if each.code in _OF_READINGS)
    level, curves = ToleranceLevel(link.probability, link.confidence), []
    all_lots = {label_key(entry.lot) for entry in shifts}
    if len(all_lots) < 2:
        raise InputError("A shift in a new lot needs readings of at least 2 lots. Link to the one report instead.")
    sides = [_steps_by_lot(link, _shifts_toward(link, pool, sign)) for sign in (-1, 1)]
    for (bias, rate), lots in _steps_by_lot(link, shifts).items():
        condition = ", ".join(filter(None, (bias, f"{rate} dose rate")))
        rows = _history_rows(lots, level, fit)
        curves.append(_curve(condition, rows, end_krad))
        if any(side[bias, rate] != lots for side in sides):
            below, above = (
                rows if side[bias, rate] == lots else _history_rows(side[bias, rate], level, fit) for side in sides
            )
            ends = [(krad, low, high) for krad, low, _ in below for other, _, high in above if other == krad]
            curves.append(_curve(f"{condition}, with every channel and rebound", ends, end_krad))
        top_krad = curves[-1].doses_krad[-1]
        reaching = sum(steps[-1].dose_krad >= top_krad for steps in lots.values())
        if reaching < max(len(all_lots), HistoryOptions().min_lots):
            ending = ", and says nothing of a new one." if len(lots) < 2 else "."
            rests = f"At {top_krad:g} krad ({condition}) the drift rests on only {counted(reaching, 'lot')}"
            warnings.append(Notice("few_lots", rests + ending))
    if others := dict.fromkeys(report.lot for report in reports if label_key(report.lot) not in all_lots):
        warnings.append(
            Notice("lots_left_out", f"Excluded, not comparable or not measured: {named('lot', others)}.")
        )
    if pool.technology in BIPOLAR_TECHNOLOGIES and all(entry.dose_rate_class == "high" for entry in shifts):
        warnings.append(Notice("high_rate_only", "The part has bipolar transistors, and no test at low dose rate."))
    source = f"{_level(link)} shift of {shifts[0].parameter} in a new lot of {pool.part}, from {len(all_lots)} lots"
    return Drift(tuple(curves), "%" if link.in_percent else shifts[0].unit, source, tuple(warnings))


def _require_no_softer_lot(link: Link, pool: Pool, reports: Sequence[LotReport], kept: Sequence[LotShifts]) -> None:
    """A rule may leave a lot out for its origin, but not the lot that drifted most."""
    dropped = {label_key(lot.lot) for lot in pool.dropped}
    for report in (one for one in reports if label_key(one.lot) in dropped and not one.exclusion_reason):
        for entry in (one for one in lot_shifts(report) if _is_wanted(link, one.parameter, one.bias)):
            others = [abs(shift) for one in kept if one.dose_krad >= entry.dose_krad for shift in one.shifts]
            if others and abs(entry.mean_shift or 0) > max(others):
                raise InputError(
                    f"Lot {report.lot} is of another origin, and drifted further than any unit of the other lots. "
                    "If it cannot stand for the flight lot, exclude it with a reason."
                )
        rows = [r for r in report.statistics if r.bias != CONTROL and _is_wanted(link, r.parameter, r.bias)]
        starts = {row.bias: row.mean for row in rows if not row.dose_krad and row.anneal is None}
        for row in rows:
            comparable = (one for one in kept if one.dose_krad >= row.dose_krad and one.unit == row.unit)
            others, start = [abs(shift) for one in comparable for shift in one.shifts], starts.get(row.bias)
            if others and row.mean is not None and start is not None and abs(row.mean - start) > max(others):
                raise InputError(
                    f"Lot {report.lot} has only statistics, and its mean drifted further than any unit of the "
                    "other lots. Get its readings, or exclude it with a reason."
                )


def _shifts_toward(link: Link, pool: Pool, sign: int) -> list[LotShifts]:
    """Each unit's lowest or highest shift at a dose, over its channels and anneal steps."""

    def toward(shift: float, baseline: float) -> float:
        return sign * (-shift if link.in_percent and baseline < 0 else shift)

    return [
        entry
        for report in (report for lot in pool.lots for report in lot.reports)
        for entry in lot_shifts(report, prepare_campaign(report, HistoryOptions()).units, toward=toward)
        if _is_wanted(link, entry.parameter, entry.bias)
    ]


def _history_rows(lots: dict[str, list[_Step]], level: ToleranceLevel, fit: bool) -> list[_Row]:
    steps = list(lots.values())
    return _new_lot_rows(steps, level, fit) if len(steps) > 1 else _own_rows(*steps, level=level)


def _steps_by_lot(link: Link, shifts: Iterable[LotShifts]) -> dict[tuple[str, RateClass], dict[str, list[_Step]]]:
    found: dict[tuple[str, RateClass], dict[str, list[_Step]]] = defaultdict(lambda: defaultdict(list))
    for (_, bias, rate, dose_krad), entries in sorted(shifts_by_step(shifts).items(), key=lambda item: item[0][3]):
        for entry in entries:
            mean = entry.mean_shift_percent if link.in_percent else entry.mean_shift
            if mean is None:
                raise InputError(f"A unit of lot {entry.lot} starts at zero, so it has no shift in percent.")
            sd = entry.sd_shift_percent if link.in_percent else sample_deviation(entry.shifts)
            found[bias, rate][label_key(entry.lot)].append(
                _Step(dose_krad, entry.n or ASSUMED_SUMMARY_UNITS, mean, sd)
            )
    return found


def _new_lot_rows(lots: Sequence[list[_Step]], level: ToleranceLevel, fit: bool) -> list[_Row]:
    """At each dose that two lots reach. A lot tested at other doses is interpolated, not dropped."""
    top = sorted(steps[-1].dose_krad for steps in lots)[-2]
    doses = sorted({step.dose_krad for steps in lots for step in steps if step.dose_krad <= top})
    rows = []
    for index in np.unique(np.linspace(0, len(doses) - 1, _MOST_DOSES).round().astype(int)):
        there = [_at(steps, doses[index]) for steps in lots if steps[-1].dose_krad >= doses[index]]
        means = [step.mean for step in there]
        if not fit or (min(means) == max(means) and not any(step.sd for step in there)):
            rows.append((doses[index], min(means), max(means)))
        elif limits := new_lot_limits([step[1:] for step in there], level):
            rows.append((doses[index], *limits))
        else:
            break
    return rows


def _at(steps: list[_Step], dose_krad: float) -> _Step:
    after = next(step for step in steps if step.dose_krad >= dose_krad)
    doses = [0.0, *(step.dose_krad for step in steps)]
    mean = furthest_at(doses, [0.0, *(step.mean for step in steps)], dose_krad)
    spreads = [0.0, *(step.sd or 0.0 for step in steps)]
    sd = max(furthest_at(doses, spreads, dose_krad), float(np.interp(dose_krad, doses, spreads)))
    return _Step(dose_krad, after.n, mean, None if after.sd is None else sd)


def _own_rows(steps: list[_Step], *, level: ToleranceLevel) -> list[_Row]:
    """A condition that only one lot was tested in may be the worst, so it counts by that lot's own limits."""
    rows = []
    for dose_krad, n, mean, sd in steps:
        if sd is None or n < 2:
            break
        rows.append((dose_krad, mean - level.k_factor(n) * sd, mean + level.k_factor(n) * sd))
    return rows


def _shift_analysis(link: Link, report: LotReport) -> LotResult:
    options = LotOptions(
        criterion="percent_shift" if link.in_percent else "shift",
        parameter=next(name for name in _parameters(report) if label_key(name) == label_key(link.parameter)),
        low=-_NO_LIMIT,
        high=_NO_LIMIT,
        probability=link.probability,
        confidence=link.confidence,
    )
    result = analyze_lot(report, options)
    # Beside limits that nothing reaches, no anneal looks worse than its dose step.
    own = LotOptions(parameter=options.parameter)
    cautions = parameter_cautions(prepare_campaign(report, own), (), None, own)
    return replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *cautions])))


def _last_sound_dose(link: Link, results: Iterable[LotResult]) -> tuple[float, list[Notice]]:
    """Past the dose where a unit died or went missing, the survivors' shifts would flatter the part."""
    lost = [
        (unit.failure_low_krad or 0.0, unit.serial, result.lot)
        for result in results
        for unit in result.units
        if unit.ending in ("functional", "missing") and _is_wanted(link, link.parameter, unit.bias)
    ]
    if not lost:
        return inf, []
    dose_krad, serial, lot = min(lost)
    message = (
        f"Unit {serial} of lot {lot} failed or went missing after {dose_krad:g} krad, so the drift ends there."
    )
    if not dose_krad:
        raise InputError(message)
    return dose_krad, [Notice("drift_ends_early", message)]


def _curve(condition: str, rows: Iterable[_Row], end_krad: float) -> DriftCurve:
    ranges = {0.0: (0.0, 0.0)}
    for dose_krad, low, high in (row for row in rows if row[0] <= end_krad):
        before = ranges.get(dose_krad, (low, high))
        ranges[dose_krad] = (min(low, before[0]), max(high, before[1]))
    if len(ranges) < 2:
        raise InputError(
            f"The data ({condition or 'all units'}) give no limit on the shift: a step needs 2 units or more."
        )
    return DriftCurve(condition, tuple(ranges), *zip(*ranges.values(), strict=True), is_tested=True)


def _parameters(report: LotReport) -> dict[str, None]:
    return dict.fromkeys(
        [*(row.parameter for row in report.readings), *(row.parameter for row in report.shift_summaries)]
    )


def _has(report: LotReport, parameter: str) -> bool:
    return label_key(parameter) in map(label_key, _parameters(report))


def _is_wanted(link: Link, parameter: str, bias: str) -> bool:
    return label_key(parameter) == label_key(link.parameter) and label_key(link.bias) in ("", label_key(bias))


def _no_shifts(link: Link) -> str:
    units = f"unit with the bias {shortened(link.bias)}" if link.bias else "unit"
    return f"No {units} has a reading of {link.parameter} both before and after irradiation."


def _level(link: Link) -> str:
    return f"{percent(link.probability)[:-1]}/{percent(link.confidence)[:-1]}"
