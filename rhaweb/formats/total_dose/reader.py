"""Applies a layout to the sheets of a total-dose report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from analysis.tid.evidence import CONTROL, LotReport
from analysis.tid.fluence import Scale
from rhaweb.formats import limits
from rhaweb.formats.cells import is_nothing, text_of
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.files.pdf import scanned
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import UNREAD, Layout, Table
from rhaweb.formats.lots import LotFacts
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import Problem, asking_about, quoted, refusal
from rhaweb.formats.remarks import ask_about_remarks
from rhaweb.formats.result import Read, result_of
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.assembly import report_of
from rhaweb.formats.total_dose.beams import are_of_fluence
from rhaweb.formats.total_dose.checks import shows_a_failure, warn_of_slips, with_stopped_units
from rhaweb.formats.total_dose.drafts import Gathering
from rhaweb.formats.total_dose.key_cells import KeyCells
from rhaweb.formats.total_dose.options import ROLES, TotalDoseOptions
from rhaweb.formats.total_dose.readings import ReadingsReader
from rhaweb.formats.total_dose.rules.columns import ASSUMED_VALUES
from rhaweb.formats.total_dose.rules.statistics import names_its_statistics
from rhaweb.formats.total_dose.rules.tables import propose
from rhaweb.formats.total_dose.shape import RESULTS, in_words, missing_facts, why_unread
from rhaweb.formats.total_dose.statistics import read_statistics
from rhaweb.formats.total_dose.summaries import read_bias_table, read_export, read_summaries
from rhaweb.formats.total_dose.vocabulary import HEADERS, MEASURED, STATISTICS, SUMMARY_ROLES, bias_of
from rhaweb.formats.unread import HOW_TO_FIX, NO_HEADER, UNKNOWN, account_for, ask_about, reject_rivals
from rhaweb.formats.upload import Upload

_NO_RESULTS = "No table of test results was found: none gives readings by unit and dose, or failure doses."
_NUMERIC = (
    *MEASURED,
    *STATISTICS,
    *LIMIT_ROLES,
    *SUMMARY_ROLES,
    "dose",
    "dose_rate",
    "own_rate",
    "particle_energy",
    "sd_dose",
    "sd_shift",
)
_OF_NUMBERS = ("serial", "dose", "lot", "dose_rate", "min", "max", "n", "sd_dose", "sd_shift", "last_pass_dose")
_OF_WORDS = ("part", "bias", "anneal", "status", "unit", "channel", "technology", "foundry", "process_revision")
_LIMITS = {"min": "min|minimum|lower limit|spec min", "max": "max|maximum|upper limit|spec max"}
_SPELLINGS = Vocabulary(HEADERS | _LIMITS | {"sd_dose": "std dev|stdev|sd krad"})


def read_reports(
    files: Sequence[Upload], options: TotalDoseOptions | None = None, defaults: Mapping[str, Any] | None = None
) -> Read[LotReport]:
    """`defaults` may give a part, a lot and a dose rate, for where neither the file nor the options do."""
    options, diagnostics = options or TotalDoseOptions(), Diagnostics()
    layout = propose(read_sheets(files, diagnostics, options.encoding), options, diagnostics)
    return reports_in(layout, options, diagnostics, defaults or {})


def reports_in(
    layout: Layout, options: TotalDoseOptions, diagnostics: Diagnostics, defaults: Mapping[str, Any]
) -> Read[LotReport]:
    """One report for each part and lot, in the order of the files. Raises BadFile with all that is wrong."""
    diagnostics.marks = tuple(layout.marks())
    results = [table for table in layout.tables if table.mark.role in RESULTS]
    if all(map(_is_a_stray_line, results)):
        _refuse(layout, diagnostics)
    _check_size(results)
    unread = account_for(layout, diagnostics)
    if of_fluence := are_of_fluence(results, options, diagnostics):
        diagnostics.reworded = Scale.of("particle").reworded
    lots = LotFacts(layout, options, diagnostics, defaults, _NUMERIC, one_origin=True)
    gathering = Gathering(lots, options, of_fluence)
    for table in (each for each in layout.tables if each.is_read):
        reject_rivals(table, (*MEASURED[1:], *STATISTICS, *LIMIT_ROLES, "statistic", "ignore"), diagnostics)
        _ask_about_columns(table, diagnostics)
        _read_table(KeyCells(table, gathering))
    drafts = [
        draft
        for draft in gathering.drafts.values()
        if draft.records or draft.statistics or draft.summaries or draft.exact
    ]
    reports = [with_stopped_units(report_of(draft, gathering), options, diagnostics) for draft in drafts]
    if not reports and not diagnostics.problem_count:
        diagnostics.reject(None, "The file has a header, but no rows of results under it.")
    refuse_garbled(_kept_texts(reports), diagnostics)
    diagnostics.raise_problems()
    ask_about(unread, options, diagnostics)
    controls = {each.serial for report in reports for each in report.readings if each.bias == CONTROL}
    ask_about_remarks(layout, any(map(shows_a_failure, reports)), controls, options, diagnostics)
    for report in reports:
        warn_of_slips(report, any(sheet.kind == "workbook" for sheet in layout.sheets), diagnostics)
    return result_of(reports, diagnostics.reworded(in_words(layout)), layout, diagnostics)


def _check_size(tables: list[Table]) -> None:
    if sum(len(table.rows) * len(table.of(*MEASURED, *STATISTICS)) for table in tables) > limits.READINGS:
        columns = (table.cells(column) for table in tables for column in table.of(*MEASURED, *STATISTICS))
        if sum(len(cells) - cells.count("") for cells in columns) > limits.READINGS:
            raise refusal(f"The upload has over {limits.READINGS:,} readings, which is the limit.")


def _refuse(layout: Layout, diagnostics: Diagnostics) -> NoReturn:
    """Names what the likeliest table lacks. A paper, or an instrument's export, gets one sentence."""
    has_numbers = any(table.mark.role == UNREAD for table in layout.tables)
    if not has_numbers and any(sheet.picture_pages for sheet in layout.sheets):
        raise scanned()
    if table := max(filter(_is_nearly_results, layout.tables), key=lambda each: len(each.rows), default=None):
        _ask_about_columns(table, diagnostics)
        advice = "" if table.of("statistic") else f" {HOW_TO_FIX}"
        diagnostics.reject(table.place(table.mark.row), why_unread(table) + advice)
        diagnostics.raise_problems()
    raise diagnostics.refuse(Problem(message=_NO_RESULTS))


def _is_nearly_results(table: Table) -> bool:
    if table.sheet.kind == "pdf":
        return table.mark.role == UNREAD and bool(table.of("dose", "dose_step") and table.of(*MEASURED))
    return bool(table.rows and table.of("serial", "dose", "parameter")) and not table.mark.is_chosen


def _is_a_stray_line(table: Table) -> bool:
    """One number, in pages of text."""
    numbers = len(table.rows) * len(table.of(*MEASURED, *STATISTICS, *SUMMARY_ROLES))
    return table.sheet.kind == "pdf" and numbers < 2 and len(table.sheet.rows) > 50


def _read_table(cells: KeyCells) -> None:
    table, role = cells.table, cells.table.mark.role
    is_incomplete = role == "readings" and (not table.of(*MEASURED) or (table.rows and missing_facts(table)))
    if is_incomplete or (role == "summaries" and not table.of(*SUMMARY_ROLES)) or not table.columns:
        cells.diagnostics.reject(table.place(table.mark.row), f"{why_unread(table)} {HOW_TO_FIX}")
    elif role == "statistics" and not names_its_statistics(table):
        message = "A table of statistics needs a column of means or extremes, with their parameter and dose."
        cells.diagnostics.reject(table.place(table.mark.row), f"{message} {HOW_TO_FIX}")
    elif role in ("readings", "limits"):
        ReadingsReader(cells).read(cells.rows())
    else:
        {"export": read_export, "biases": read_bias_table, "statistics": read_statistics}.get(role, read_summaries)(
            cells
        )
    for column in table.of("value"):
        if column.reason == ASSUMED_VALUES:
            cells.diagnostics.warn("column_assumed", f"The column {quoted(column.text)} was read as the values.")


def _ask_about_columns(table: Table, diagnostics: Diagnostics) -> None:
    """A column that was not understood, and that may be one that changes the result."""
    for column in table.columns if table.mark.role != "biases" else ():
        is_unknown = column.reason in (UNKNOWN, NO_HEADER)
        if column.is_chosen or not (is_unknown or (column.role == "measurement" and not column.unit)):
            continue
        lacked = {*_OF_NUMBERS, *(_OF_WORDS if is_unknown else ())} - set(table.keys)
        if role := _SPELLINGS.near(column.text, lacked):
            message = f"The header {quoted(column.text)} is not known. Is it the {ROLES[role].lower()}?"
        elif is_unknown and "bias" in lacked and _sorts_units(table, column):
            role, message = "bias", f"The column {quoted(column.text)} sorts the units into groups. Is it the bias?"
        else:
            continue
        choices = ((role, f"Yes: {ROLES[role].lower()}"), (column.role, f"No: {ROLES[column.role].lower()}"))
        diagnostics.reject(table.place(column.row, column), asking_about(column, message, choices))


def _sorts_units(table: Table, column: Mark) -> bool:
    if "serial" not in table.keys:
        return False
    labels = defaultdict(set)
    for serial, cell in set(zip(table.cells(table.keys["serial"]), table.cells(column), strict=True)):
        labels[serial].add("" if is_nothing(cell) else text_of(cell))
    groups = {label for each in labels.values() for label in each}
    is_constant = all(len(each) == 1 for each in labels.values()) and 1 < len(groups) < min(len(labels), 7)
    return any(map(bias_of, groups)) or (is_constant and not all(map(is_number, groups)))


def _kept_texts(reports: Sequence[LotReport]) -> Iterator[str]:
    for report in reports:
        yield from (report.part, report.lot, repr(report.provenance))
        yield from map(
            repr, (*report.failure_doses, *report.dose_summaries, *report.shift_summaries, *report.statistics)
        )
        for each in report.readings:
            yield f"{each.serial} {each.bias} {each.parameter} {each.unit} {each.anneal} {each.channel}"
