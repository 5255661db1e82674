"""Rows that give a failure dose, sum up a lot, or list a unit's bias."""

from analysis.tid.evidence import DoseSummary, ExcludedUnit, FailureDose, ShiftSummary
from rhaweb.formats import limits
from rhaweb.formats.cells import Cell, Place, Row, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.doses import read_dose
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.total_dose.covers import Entry
from rhaweb.formats.total_dose.drafts import Summary
from rhaweb.formats.total_dose.readings import Readings
from rhaweb.formats.total_dose.rows import Rows
from rhaweb.formats.total_dose.values import read_failure_dose, read_positive_dose
from rhaweb.formats.total_dose.vocabulary import status_of

_KINDS = ("failure_dose", "mean_dose", "mean_shift")


def read_summaries(rows: Rows) -> None:
    statistics = []
    for index, row in rows:
        if index in rows.section.remarks:
            statistics.append(index)
        else:
            _read_summary(rows, row, index)
    rows.diagnostics.leave_rows(rows.section.sheet, statistics, "it is the lab's own statistic.")


def read_bias_table(rows: Rows) -> None:
    for index, row in rows:
        with rows.diagnostics.at(rows.place(index, "bias")):
            if bias := rows.bias(rows.cell(row, "bias")):
                entry = Entry(text_of(rows.cell(row, "serial")), rows.place(index, "serial"))
                rows.gathering.biases.setdefault(rows.lots.stated_for(row, index), []).append((bias, entry))


def read_export(rows: Rows) -> None:
    """RHAweb's own export, where one table holds records of every kind."""
    readings = []
    for index, row in rows:
        kind, lot = text_of(rows.cell(row, "record")).lower(), rows.lot(row, index)
        if lot and rows.cell(row, "exclusion_reason") != "":
            lot[0].exclusion_reason = rows.read(row, index, "exclusion_reason", _note) or ""
        if kind == "excluded unit" and lot:
            serial, why = rows.read(row, index, "serial", name_of), rows.read(row, index, "reason", _note)
            lot[0].excluded_units.append(ExcludedUnit(serial or "", why or ""))
        elif kind == "summary":
            _read_summary(rows, row, index)
        elif kind in ("reading", "") and rows.plan.values:
            readings.append((index, row))
        elif kind != "lot":
            rows.diagnostics.reject(
                rows.place(index, "record"), f"{quoted(kind)} is not a kind of record in this table."
            )
    Readings(rows).read(readings)


def _note(cell: Cell) -> str:
    name_of(cell, limits.NOTE_LENGTH)
    return cell if isinstance(cell, str) else text_of(cell)


def _read_summary(rows: Rows, row: Row, index: int) -> None:
    before = rows.diagnostics.problem_count
    present = [kind for kind in _KINDS if kind in rows.plan.keys]
    kinds = [kind for kind in present if not is_nothing(rows.cell(row, kind))] or present[:1]
    lot = rows.lot(row, index)
    summaries = [_summary(rows, row, index, kind) for kind in kinds]
    if lot and rows.diagnostics.problem_count == before:
        place = Place(rows.section.sheet, index)
        lot[0].summaries += [(summary, lot[1], place) for summary in summaries if summary]


def _summary(rows: Rows, row: Row, index: int, kind: str) -> Summary | None:
    numbers = rows.numbers

    def unit(role: str) -> str:
        return rows.dose_unit(row, role)

    def deviation(cell: Cell) -> float | None:
        value = None if is_nothing(cell) else numbers.read(_without_percent(cell))
        if value is not None and value < 0:
            raise BadCell("A standard deviation cannot be negative.")
        return value

    bias = rows.read(row, index, "bias", lambda cell: rows.bias(cell or rows.section.facts.bias)) or ""
    n = rows.read(row, index, "n", lambda cell: None if is_nothing(cell) else numbers.count(cell))
    if kind == "failure_dose":
        ends = rows.read(row, index, kind, lambda cell: _failure_ends(rows, row, cell))
        serial = rows.read(row, index, "serial", name_of) or ""
        serial = serial if rows.exact else without_point_zero(serial)
        if "n" in rows.plan.keys and not serial and is_nothing(rows.cell(row, "n")):
            rows.diagnostics.reject(rows.place(index, "n"), "The row needs a serial, or the number of units.")
        status = status_of(rows.cell(row, "status"))
        if ends and status in ("passed", "withdrawn") and ends[0] == ends[1]:
            ends = (ends[0], None)
        return ends and FailureDose(*ends, serial=serial, bias=bias, n=n or 1)
    if kind == "mean_dose":
        mean = rows.read(row, index, kind, lambda cell: read_positive_dose(cell, numbers, unit(kind)))
        sd = rows.read(
            row,
            index,
            "sd_dose",
            lambda cell: None if is_nothing(cell) else read_dose(cell, numbers, unit("sd_dose")),
        )
        return DoseSummary(mean, sd, n, bias) if mean else None
    parameter = rows.read(row, index, "parameter", name_of)
    if parameter == "":
        rows.diagnostics.reject(rows.place(index, "parameter"), "The parameter is missing.")
    dose = rows.read(row, index, "dose", lambda cell: read_dose(cell, numbers, unit("dose")))
    if dose == 0:
        rows.diagnostics.reject(rows.place(index, "dose"), "The dose of a shift must be above zero.")
    shift = rows.read(row, index, kind, lambda cell: numbers.read(_without_percent(cell)))
    sd = rows.read(row, index, "sd_shift", deviation)
    return ShiftSummary(parameter, dose, shift, sd, n, bias) if parameter and dose and shift is not None else None


def _failure_ends(rows: Rows, row: Row, cell: Cell) -> tuple[float, float | None]:
    """With a column for the last dose passed, the failure lies between the two."""
    last_pass, unit = rows.cell(row, "last_pass_dose"), rows.dose_unit(row, "failure_dose")
    if is_nothing(last_pass):
        return read_failure_dose(cell, rows.numbers, unit)
    if is_nothing(cell):
        return read_positive_dose(last_pass, rows.numbers, rows.dose_unit(row, "last_pass_dose")), None
    passed = read_dose(last_pass, rows.numbers, rows.dose_unit(row, "last_pass_dose"))
    low, high = read_failure_dose(cell, rows.numbers, unit)
    if high is not None and passed >= high:
        raise BadCell("The last dose passed must be below the failure dose.")
    return passed if low == high else max(low, passed), high


def _without_percent(cell: Cell) -> Cell:
    return cell.removesuffix("%").strip() if isinstance(cell, str) else cell
