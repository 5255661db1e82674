"""Applies a layout to the sheets of a run log."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.see.evidence import BeamReport, BeamRun
from rhaweb.formats.beam_runs.doubts import ask_about_columns, ask_about_remarks
from rhaweb.formats.beam_runs.options import BeamOptions
from rhaweb.formats.beam_runs.rules import SEVERAL, columns_lacking, propose
from rhaweb.formats.beam_runs.runs import RunRow, settings_in
from rhaweb.formats.beam_runs.vocabulary import FLUENCES, LETS, TERMINALS
from rhaweb.formats.choices import ChosenMarks
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout, Table
from rhaweb.formats.lots import PROVENANCE_ROLES, LotFacts, NamedLot
from rhaweb.formats.problems import Problem, refusal
from rhaweb.formats.result import Read, result_of
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.unread import HOW_TO_FIX, account_for, ask_about, reject_rivals
from rhaweb.formats.upload import Upload

MOST_RUNS = 20_000

_NUMERIC = (*LETS, *FLUENCES, "energy", "angle", "voltage", *TERMINALS)


def read_logs(files: Sequence[Upload], options: BeamOptions, defaults: Mapping[str, Any]) -> Read[BeamReport]:
    diagnostics = Diagnostics()
    layout = propose(read_sheets(files, diagnostics, options.encoding), options, diagnostics)
    return logs_in(layout, options, diagnostics, defaults)


def logs_in(
    layout: Layout, options: BeamOptions, diagnostics: Diagnostics, defaults: Mapping[str, Any]
) -> Read[BeamReport]:
    """One report for each part and lot. Raises BadFile with all that is wrong."""
    diagnostics.marks = tuple(layout.marks())
    tables = [table for table in layout.tables if table.is_read]
    _check_tables(tables, ChosenMarks(options.layout), diagnostics)
    unread = account_for(layout, diagnostics)
    lots = LotFacts(layout, options, diagnostics, defaults, _NUMERIC, one_origin=False)
    rows = [RunRow(table, index, lots) for table in tables for index in table.rows]
    settings, runs = settings_in(rows), defaultdict[NamedLot, list[BeamRun]](list)
    for row in rows:
        if found := row.runs(settings, all_effective=options.tilt == "effective"):
            runs[lots.of(row.table, row.row, row.index, (*PROVENANCE_ROLES, "exclusion_reason"))] += found
    if not runs and not diagnostics.problem_count:
        diagnostics.reject(None, "The file has a header, but no runs under it.")
    reports = [_report(lot, own, lots) for lot, own in runs.items()]
    refuse_garbled(map(repr, reports), diagnostics)
    diagnostics.raise_problems()
    ask_about(unread, options, diagnostics)
    return result_of(reports, "A log of beam runs", layout, diagnostics)


def _check_tables(tables: list[Table], choices: ChosenMarks, diagnostics: Diagnostics) -> None:
    if not tables:
        message = "No table of beam runs was found: none has the headers LET (or Energy), Fluence and Events."
        raise diagnostics.refuse(Problem(message=message))
    if sum(len(table.rows) for table in tables) > MOST_RUNS:
        raise refusal(f"The file has over {MOST_RUNS:,} runs.")
    if table := max(filter(columns_lacking, tables), key=lambda each: len(each.rows), default=None):
        message = f"The table has no column of {' or of '.join(columns_lacking(table))}. {HOW_TO_FIX}"
        raise diagnostics.refuse(table.place(table.header[0]).problem(message))
    for table in tables:
        reject_rivals(table, SEVERAL, diagnostics)
        ask_about_columns(table, diagnostics)
        ask_about_remarks(table, choices, diagnostics)


def _report(lot: NamedLot, runs: list[BeamRun], lots: LotFacts) -> BeamReport:
    spellings: dict[str, str] = {}

    def spelt(text: str) -> str:
        return spellings.setdefault(text.casefold(), text)

    reason, _ = lot.said.pop("exclusion_reason", ("", None))
    own = tuple(replace(run, effect=spelt(run.effect), condition=spelt(run.condition)) for run in runs)
    return BeamReport(
        part=lot.part, lot=lot.lot, runs=own, provenance=lots.provenance(lot), exclusion_reason=reason
    )
