"""Rows that give a failure dose, sum up a lot, or list a unit's bias."""

import re
from dataclasses import replace

from analysis.tid.evidence import DoseSummary, ExcludedUnit, FailureDose, ShiftSummary
from rhaweb.formats import limits
from rhaweb.formats.cells import Cell, Row, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.doses import read_dose
from rhaweb.formats.lots import Entry
from rhaweb.formats.problems import BadCell, asking, quoted
from rhaweb.formats.total_dose.drafts import Draft, Summary
from rhaweb.formats.total_dose.key_cells import KeyCells
from rhaweb.formats.total_dose.readings import ReadingsReader
from rhaweb.formats.total_dose.serials import split_bias
from rhaweb.formats.total_dose.statistics import StatisticsReader
from rhaweb.formats.total_dose.values import read_failure_dose, read_positive_dose
from rhaweb.formats.total_dose.vocabulary import STATISTICS, SUMMARY_ROLES, status_of

_LISTS_THE_STEPS = re.compile(r"(?:(?:tested|measured|read out) at|steps(?: of|:| were)?) \d+\D{1,8}\d", re.I)
_FIRST_FAILURES = (
    ("steps", "The first step at which each unit was found failed"),
    ("exact", "The dose at which each unit failed, measured or interpolated"),
)


def read_summaries(cells: KeyCells) -> None:
    starts = {draft: len(draft.summaries) for draft in cells.gathering.drafts.values()}
    for index, row, mark in cells.rows():
        if not mark:
            _read_summary(cells, row, index)
    statistics = (mark.row or 0 for mark in cells.table.other_rows if mark.role != "ignore")
    cells.diagnostics.leave_rows(cells.table.sheet, statistics, "it is the lab's own statistic.")
    may_be_steps = re.search(r"(?i)first|1st|step", cells.table.title("failure_dose"))
    notes = (text_of(note.value) for note in cells.table.covers[0].notes)
    may_be_steps = may_be_steps or next(filter(None, map(_LISTS_THE_STEPS.search, notes)), None)
    if (may_be_steps or cells.gathering.options.first_failures) and "last_pass_dose" not in cells.keys:
        for draft in cells.gathering.drafts.values():
            _settle_first_failures(cells, draft, starts.get(draft, 0))


def read_bias_table(cells: KeyCells) -> None:
    for index, row, _ in cells.rows():
        if bias := cells.read(row, index, "bias", cells.bias):
            entry = Entry(text_of(cells.cell(row, "serial")), cells.table.place(index, "serial"))
            cells.gathering.biases[cells.names(row)].append((bias, entry))


def read_export(cells: KeyCells) -> None:
    """RHAweb's own export, where one table holds records of every kind."""
    readings, statistics = [], []
    for index, row, _ in cells.rows():
        kind, (draft, _) = text_of(cells.cell(row, "record")).lower(), cells.lot(row, index)
        draft.exclusion_reason = cells.read(row, index, "exclusion_reason", _note) or draft.exclusion_reason
        if kind == "excluded unit":
            serial, why = cells.read(row, index, "serial", name_of), cells.read(row, index, "reason", _note)
            draft.excluded_units.append(ExcludedUnit(serial or "", why or ""))
        elif kind == "summary":
            _read_summary(cells, row, index)
        elif kind == "statistics" and cells.table.of(*STATISTICS):
            statistics.append((index, row, None))
        elif kind in ("reading", "") and "value" in cells.keys:
            readings.append((index, row, None))
        elif kind != "lot":
            message = f"{quoted(kind)} is not a kind of record in this table."
            cells.diagnostics.reject(cells.table.place(index, "record"), message)
    ReadingsReader(cells).read(readings)
    StatisticsReader(cells).read(statistics)


def _settle_first_failures(cells: KeyCells, draft: Draft, start: int) -> None:
    """A unit found failed at a step is known to have passed only the step before, if the lot shows one."""
    rows = enumerate(draft.summaries[start:], start)
    failures = [(at, each) for at, (each, _, _) in rows if isinstance(each, FailureDose)]
    exact = [(at, each) for at, each in failures if each.low_krad == each.high_krad]
    answer = cells.gathering.options.first_failures
    if exact and not answer:
        message = f"What does {quoted(cells.table.title('failure_dose'))} give? No column has the last dose passed."
        cells.diagnostics.reject(None, asking("first_failures", message, _FIRST_FAILURES))
    steps = {each.low_krad for _, each in failures}
    for at, each in exact if answer == "steps" else ():
        before = max((step for step in steps if step < each.low_krad), default=0.0)
        draft.summaries[at] = (replace(each, low_krad=before), *draft.summaries[at][1:])


def _note(cell: Cell) -> str:
    name_of(cell, limits.NOTE_LENGTH)
    return cell if isinstance(cell, str) else text_of(cell)


def _read_summary(cells: KeyCells, row: Row, index: int) -> None:
    before = cells.diagnostics.problem_count
    present = [role for role in SUMMARY_ROLES if role in cells.keys]
    draft, rate = cells.lot(row, index)
    bias = cells.read(row, index, "bias", lambda cell: cells.bias(cell or cells.table.mark.bias)) or ""
    n = cells.read(row, index, "n", lambda cell: None if is_nothing(cell) else cells.numbers.count(cell))
    for role in [role for role in present if not is_nothing(cells.cell(row, role))] or present[:1]:
        read = {"failure_dose": _failure_dose, "mean_dose": _dose_summary, "mean_shift": _shift_summary}[role]
        if (summary := read(cells, row, index, n, bias)) and cells.diagnostics.problem_count == before:
            draft.summaries.append((summary, rate, cells.table.place(index)))


def _failure_dose(cells: KeyCells, row: Row, index: int, n: int | None, bias: str) -> Summary | None:
    ends = cells.read(row, index, "failure_dose", lambda cell: _failure_ends(cells, row, cell))
    serial = cells.read(row, index, "serial", name_of) or ""
    serial, in_serial = (serial, "") if cells.exact else split_bias(without_point_zero(serial))
    if "n" in cells.keys and not serial and is_nothing(cells.cell(row, "n")):
        cells.diagnostics.reject(cells.table.place(index, "n"), "The row needs a serial, or the number of units.")
    if ends and ends[0] == ends[1] and status_of(cells.cell(row, "status")) in ("passed", "withdrawn"):
        ends = (ends[0], None)
    return ends and FailureDose(*ends, serial=serial, bias=bias or in_serial, n=n or 1)


def _failure_ends(cells: KeyCells, row: Row, cell: Cell) -> tuple[float, float | None]:
    """With a column for the last dose passed, the failure lies between the two."""
    last_pass, unit = cells.cell(row, "last_pass_dose"), _unit(cells, row, "failure_dose")
    if is_nothing(cell) and not is_nothing(last_pass):
        return read_positive_dose(last_pass, cells.numbers, _unit(cells, row, "last_pass_dose")), None
    low, high = read_failure_dose(cell, cells.numbers, unit)
    if "last_pass_dose" not in cells.keys:
        return low, high
    passed = (
        0.0 if is_nothing(last_pass) else read_dose(last_pass, cells.numbers, _unit(cells, row, "last_pass_dose"))
    )
    if high is not None and passed >= high:
        raise BadCell("The last dose passed must be below the failure dose.")
    return passed if low == high else max(low, passed), high


def _dose_summary(cells: KeyCells, row: Row, index: int, n: int | None, bias: str) -> Summary | None:
    def spread(cell: Cell) -> float | None:
        return None if is_nothing(cell) else read_dose(cell, cells.numbers, _unit(cells, row, "sd_dose"))

    unit = _unit(cells, row, "mean_dose")
    mean = cells.read(row, index, "mean_dose", lambda cell: read_positive_dose(cell, cells.numbers, unit))
    sd = cells.read(row, index, "sd_dose", spread)
    return DoseSummary(mean, sd, n, bias) if mean else None


def _shift_summary(cells: KeyCells, row: Row, index: int, n: int | None, bias: str) -> Summary | None:
    def percent(cell: Cell) -> float:
        return cells.numbers.read(cell.removesuffix("%").strip() if isinstance(cell, str) else cell)

    parameter = cells.read(row, index, "parameter", name_of)
    dose = cells.read(row, index, "dose", lambda cell: read_dose(cell, cells.numbers, _unit(cells, row, "dose")))
    shift = cells.read(row, index, "mean_shift", percent)
    sd = cells.read(row, index, "sd_shift", lambda cell: None if is_nothing(cell) else percent(cell))
    for role, is_wrong, cause in (
        ("parameter", parameter == "", "The parameter is missing."),
        ("dose", dose == 0, "The dose of a shift must be above zero."),
        ("sd_shift", (sd or 0) < 0, "A standard deviation cannot be negative."),
    ):
        if is_wrong:
            cells.diagnostics.reject(cells.table.place(index, role), cause)
    return ShiftSummary(parameter, dose, shift, sd, n, bias) if parameter and dose and shift is not None else None


def _unit(cells: KeyCells, row: Row, role: str) -> str:
    return cells.dose_unit(row, cells.keys.get(role, cells.table.mark))
