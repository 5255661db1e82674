"""Sheets to the run log of each lot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.see.evidence import BeamReport, BeamRun
from analysis.tid.evidence import Provenance
from rhaweb.formats import limits, lot_tables
from rhaweb.formats.beam_runs.options import BeamOptions
from rhaweb.formats.beam_runs.runs import Runs
from rhaweb.formats.beam_runs.tables import COUNTS, FLUENCES, LETS, Entry, Table, has_table, tables_in
from rhaweb.formats.beam_runs.vocabulary import PROVENANCE_ROLES, Words
from rhaweb.formats.cells import Place, Sheet, name_of, text_of, without_point_zero
from rhaweb.formats.dates import Dates
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.lot_tables import HOW_TO_MEND
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.total_dose.vocabulary import technology_of

MOST_RUNS = 20_000

_NEEDED = {"LET or proton energy": (*LETS, "energy"), "fluence": FLUENCES, "events": COUNTS}
_LONG_TEXTS = ("facility", "source", "standard", "exclusion_reason")


@dataclass
class _Log:
    part: str
    lot: str
    runs: list[BeamRun] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


def holds_beam_runs(sheets: Sequence[Sheet], mapping: Mapping[str, str]) -> bool:
    words = Words(mapping)
    return any(has_table(sheet, words) for sheet in sheets)


def logs_in(sheets: Sequence[Sheet], options: BeamOptions, diagnostics: Diagnostics) -> tuple[BeamReport, ...]:
    """One report for each part and lot. Raises BadFile with all that is wrong."""
    tables = tables_in(sheets, Words(options.mapping), diagnostics)
    _check_tables(tables, diagnostics)
    logs: dict[tuple[str, str], _Log] = {}
    for file in dict.fromkeys(table.sheet.file for table in tables):
        own = [table for table in tables if table.sheet.file == file]
        runs = Runs(own, options, diagnostics)
        dated = [entry.value for table in own for index in table.rows if (entry := table.said(index, "test_date"))]
        dates = Dates(options.date_order, dated.copy)
        for table in own:
            for index in table.rows:
                _check_width(table, index, diagnostics)
                if found := list(runs.of_row(table, index)):
                    part, lot = (_name(table, index, role, options, diagnostics) for role in ("part", "lot"))
                    log = logs.setdefault((part.casefold(), lot.casefold()), _Log(part, lot))
                    log.runs += found
                    _note_facts(log, table, index, dates, diagnostics)
    if not logs and not diagnostics.problem_count:
        diagnostics.reject(None, "The file has a header, but no runs under it.")
    reports = tuple(map(_report, logs.values()))
    refuse_garbled(map(repr, reports), diagnostics)
    diagnostics.raise_problems()
    return reports


def _check_tables(tables: Sequence[Table], diagnostics: Diagnostics) -> None:
    if not tables:
        message = "No table of beam runs was found: none has the headers LET (or Energy), Fluence and Events."
        diagnostics.reject(None, f"{message} {HOW_TO_MEND}")
    if sum(len(table.rows) for table in tables) > MOST_RUNS:
        diagnostics.reject(None, f"The file has over {MOST_RUNS:,} runs.")
    for table in tables:
        for name, roles in _NEEDED.items():
            if not table.columns(*roles):
                diagnostics.reject(
                    Place(table.sheet, table.header), f"The table has no column of {name}. {HOW_TO_MEND}"
                )
    diagnostics.raise_problems()


def _check_width(table: Table, index: int, diagnostics: Diagnostics) -> None:
    sheet, width = table.sheet, max(table.titles) + 1
    row = sheet.rows[index]
    if sheet.delimiter and any(cell != "" and is_number(cell) for cell in row[width:]):
        diagnostics.reject(Place(sheet, index), lot_tables.TOO_MANY_CELLS)
    elif sheet.ends_mid_line and index == len(sheet.rows) - 1 and len(row) < min(width, len(sheet.rows[index - 1])):
        diagnostics.reject(Place(sheet, index), lot_tables.CUT_OFF)


def _name(table: Table, index: int, role: str, options: BeamOptions, diagnostics: Diagnostics) -> str:
    answer = text_of(getattr(options, role))
    if entry := table.said(index, role):
        with diagnostics.at(entry.place):
            name = without_point_zero(name_of(entry.value))
            lot_tables.warn_if_overruled(role, name, answer, diagnostics)
            return name
    elif table.columns(role) and any(table.own(other, role) for other in table.rows):
        diagnostics.reject(table.entry(index, table.columns(role)[0]).place, f"The {role} is missing.")
    elif not answer:
        lot_tables.ask_for(role, diagnostics)
    return answer


def _note_facts(log: _Log, table: Table, index: int, dates: Dates, diagnostics: Diagnostics) -> None:
    for role in (*PROVENANCE_ROLES, "exclusion_reason"):
        if not (entry := table.said(index, role)):
            continue
        try:
            value = _fact(role, entry, dates)
        except BadCell as error:
            if error.question or table.own(index, role):
                diagnostics.reject(entry.place, error)
            else:
                lot_tables.warn_left_empty(entry.place, error, diagnostics)
            continue
        known = log.facts.setdefault(role, value)
        if role == "test_date":
            log.facts[role] = min(known, value)
        elif str(known).casefold() != str(value).casefold():
            words = role.replace("_", " ")
            diagnostics.warn(
                "several_values", f"Lot {log.lot} has more than one {words}. {quoted(known)} was kept."
            )


def _fact(role: str, entry: Entry, dates: Dates) -> Any:
    if role == "test_date":
        return dates.read(entry.value)
    text = name_of(entry.value, limits.NOTE_LENGTH if role in _LONG_TEXTS else limits.NAME_LENGTH)
    return technology_of(text) or "unknown" if role == "technology" else without_point_zero(text)


def _report(log: _Log) -> BeamReport:
    spellings: dict[str, str] = {}

    def spelt(text: str) -> str:
        return spellings.setdefault(text.casefold(), text)

    runs = tuple(replace(run, effect=spelt(run.effect), condition=spelt(run.condition)) for run in log.runs)
    reason = log.facts.pop("exclusion_reason", "")
    return BeamReport(
        part=log.part, lot=log.lot, runs=runs, provenance=Provenance(**log.facts), exclusion_reason=reason
    )
