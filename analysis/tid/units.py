"""A report's readings, sorted into units and their traces against dose."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite

from analysis.results import InputError
from analysis.tid.dose_rate import Condition, nominal_rates, rate_class
from analysis.tid.evidence import CONTROL, FUNCTIONAL, LotReport, Reading, StepStatistics


@dataclass(slots=True)
class Trace:
    """The measured values of one channel of one parameter, by rising dose. Every reading here has a value."""

    parameter: str
    channel: str
    steps: list[Reading]
    anneals: list[Reading]

    @property
    def baseline(self) -> float | None:
        return self.steps[0].value if self.steps and self.steps[0].dose_krad == 0 else None


@dataclass(slots=True, eq=False)
class UnitReadings:
    serial: str
    condition: Condition
    rows: list[Reading]
    traces: list[Trace]
    has_repeats: bool

    @property
    def is_control(self) -> bool:
        return self.condition.bias == CONTROL


def gather_units(report: LotReport) -> list[UnitReadings]:
    """The units of a report in the order of its rows, with the controls and without the excluded."""
    excluded = {unit.serial for unit in report.excluded_units}
    rows_of: dict[tuple[str, str], list[Reading]] = defaultdict(list)
    for reading in report.readings:
        if reading.serial not in excluded:
            rows_of[reading.serial, reading.bias].append(reading)
    nominal = nominal_rates({reading.dose_rate_rad_s for reading in report.readings})
    return [
        _unit(serial, Condition(bias, rate), rows)
        for (serial, bias), same_serial in rows_of.items()
        for rate, rows in _split_by_rate(same_serial, nominal)
    ]


def units_of_measure(readings: Sequence[Reading | StepStatistics]) -> dict[str, str]:
    """Each parameter's unit of measure, in the order of the rows."""
    found: dict[str, str] = {}
    for parameter, unit in dict.fromkeys((reading.parameter, reading.unit) for reading in readings):
        if unit and found.get(parameter):
            raise InputError(f"{parameter} is given in both {found[parameter]} and {unit}. Use one unit.")
        found[parameter] = found.get(parameter) or unit
    return found


def margin(value: float, low: float | None, high: float | None) -> float:
    """The distance inside the nearer limit: negative outside, infinite with no limit."""
    return min(inf if low is None else value - low, inf if high is None else high - value)


def specification_margin(reading: Reading) -> float:
    return inf if reading.value is None else margin(reading.value, reading.min, reading.max)


def _split_by_rate(
    rows: list[Reading], nominal: dict[float | None, float | None]
) -> Iterator[tuple[float | None, list[Reading]]]:
    """One serial is several units if it spans both rate classes, or has one step at two rates."""
    rates = {nominal[row.dose_rate_rad_s] for row in rows if row.dose_krad > 0 and row.anneal is None}
    if len(rates) <= 1:
        yield next(iter(rates), nominal[rows[0].dose_rate_rad_s]), rows
        return
    known = sorted(rate for rate in rates if rate is not None)
    distinct_rows = {(row.dose_krad, row.anneal, row.parameter, row.channel) for row in rows}
    if len(distinct_rows) == len(rows) and rate_class(known[0]) == rate_class(known[-1]):
        yield known[-1], rows
        return
    rows_at: dict[float | None, list[Reading]] = {rate: [] for rate in [*known, None] if rate in rates}
    for row in rows:
        rate = nominal[row.dose_rate_rad_s]
        for owner in [rate] if rate in rates else rates:
            rows_at[owner].append(row)
    yield from rows_at.items()


def _unit(serial: str, condition: Condition, rows: list[Reading]) -> UnitReadings:
    final_krad = max(row.dose_krad for row in rows)
    # Some reports leave the dose of an anneal step at zero.
    rows = [replace(row, dose_krad=final_krad) if row.anneal and not row.dose_krad else row for row in rows]
    by_trace: dict[tuple[str, str], dict[tuple[float, str | None], Reading]] = defaultdict(dict)
    has_repeats = False
    for row in rows:
        if not 0 <= row.dose_krad < inf or not (row.value is None or isfinite(row.value)):
            raise InputError(f"Unit {serial} has a negative dose, or a dose or value that is not a number.")
        if row.value is None or row.parameter == FUNCTIONAL:
            continue
        steps, step = by_trace[row.parameter, row.channel], (row.dose_krad, row.anneal)
        if step in steps:
            has_repeats = True
            steps[step] = min(row, steps[step], key=specification_margin)
        else:
            steps[step] = row
    traces = []
    for (parameter, channel), steps in by_trace.items():
        ordered = sorted(steps.values(), key=lambda row: row.dose_krad)
        anneals = [row for row in ordered if row.anneal is not None]
        traces.append(Trace(parameter, channel, [row for row in ordered if row.anneal is None], anneals))
    return UnitReadings(serial, condition, rows, traces, has_repeats)
