"""Tells the user of every table, sheet and cell that gives no results, and why."""

from collections.abc import Sequence

from rhaweb.formats import limits, lot_tables
from rhaweb.formats.cells import Place, Sheet, cell_at, column_letters, filled, is_nothing, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.lot_tables import HOW_TO_MEND
from rhaweb.formats.numbers import is_number
from rhaweb.formats.pdf import scanned
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.covers import Scope
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.total_dose.options import ROLES
from rhaweb.formats.total_dose.plan import UNKNOWN
from rhaweb.formats.total_dose.rows import Rows
from rhaweb.formats.total_dose.sections import Section
from rhaweb.formats.total_dose.summaries import read_bias_table
from rhaweb.formats.total_dose.words import Words

NEEDED = {"serial": "serial numbers", "step": "doses", "parameter": "name for its parameter"}


def missing_facts(section: Section) -> list[str]:
    """What a table of readings needs, and neither it nor its titles give."""
    plan = section.plan
    if (
        not plan.has_readings
        or plan.table.exported
        or section.is_derived
        or len(section.rows) == len(section.remarks)
    ):
        return []
    return [fact for fact in NEEDED if not plan.gives(fact) and getattr(section.facts, fact) == ""]


def explain_no_table(
    sheets: Sequence[Sheet], sections: list[Section], words: Words, diagnostics: Diagnostics
) -> None:
    if sections:
        plan = sections[0].plan
        message = f"The table has no column of readings, failure doses or lot means. {HOW_TO_MEND}"
        if any(column.role == "statistic" for column in plan.values):
            message = "The table holds only the lab's statistics. Ask the lab for the readings of each unit."
        diagnostics.reject(Place(plan.table.sheet, plan.table.header[-1]), message)
        diagnostics.raise_problems()
    if any(notice.code == "scanned_pages" for notice in diagnostics.warnings):
        raise scanned()
    rows = (row for sheet in sheets for row in sheet.rows[:200])
    likely = max(rows, key=lambda row: sum(not is_number(cell) for _, cell in filled(row)), default=())
    for _, cell in filled(likely)[: limits.LISTED]:
        role = words.headers.role(cell)
        diagnostics.columns[text_of(cell)[: limits.NAME_LENGTH]] = role if role in ROLES else "ignore"
    message = "No table of results was found: none has a header such as Serial, Dose, Parameter or Failure dose."
    diagnostics.reject(None, f"{message} {HOW_TO_MEND}")
    diagnostics.raise_problems()


def explain_incomplete(sections: Sequence[Section], gathering: Gathering) -> None:
    """Beside the results, a table of other things, such as dosimetry, is left. One of their parameters is not."""
    diagnostics = gathering.diagnostics
    records = (record for draft in gathering.drafts.values() for record in draft.records) if sections else ()
    measured = {record[2].parameter for record in records}
    for section in sections:
        header = Place(section.sheet, section.plan.table.header[-1])
        names = {column.facts.parameter for column in section.plan.values if not column.facts.remark}
        lacks = " and no ".join(NEEDED[fact] for fact in missing_facts(section))
        if not measured or names & (measured | {""}):
            diagnostics.reject(header, f"The table has no {lacks}. {HOW_TO_MEND}")
            continue
        diagnostics.warn("numbers_not_read", f"The table at {header} has no {lacks}, and was not read.")
        diagnostics.leave_rows(section.sheet, section.rows, f"the table has no {lacks}.")
        if {"serial", "bias"} <= set(section.plan.keys):
            read_bias_table(Rows(section, gathering))


def check_cells_outside(section: Section, diagnostics: Diagnostics) -> None:
    """Cells that no role takes, and rows of a text file whose cells have slipped or been cut off."""
    plan, sheet = section.plan, section.sheet
    for column, why in plan.unused.items():
        diagnostics.leave(Place(sheet, None, plan.titles[column]), why)
        sample = (cell_at(sheet.rows[index], column) for index in section.rows[:200])
        if why == UNKNOWN and any(map(is_number, sample)):
            diagnostics.warn(
                "numbers_not_read", f"The column {quoted(plan.titles[column])} holds numbers, and was not read."
            )
    width = max(plan.titles) + 1
    headless = [column for column in range(width) if column not in plan.titles]
    widths = {len(sheet.rows[index]) for index in section.rows}
    if widths <= {width} and not headless:
        return
    last_value = max([each.position for each in plan.values] or plan.keys.values(), default=0)
    is_regular = 2 * sum(len(sheet.rows[index]) >= width for index in section.rows) >= len(section.rows)
    stray = {}
    for index in section.rows:
        row = sheet.rows[index]
        if index in section.remarks:
            continue
        for column in (*headless, *range(width, len(row))):
            if not is_nothing(cell_at(row, column)):
                stray[column] = index
                if sheet.delimiter and column >= width and is_number(row[column]):
                    diagnostics.reject(Place(sheet, index), lot_tables.TOO_MANY_CELLS)
        if sheet.delimiter and is_regular and len(row) < width:
            if sheet.ends_mid_line and index == len(sheet.rows) - 1:
                diagnostics.reject(Place(sheet, index), lot_tables.CUT_OFF)
            elif len(row) <= last_value and len(plan.values) == 1:
                diagnostics.reject(
                    Place(sheet, index), f"The row has {len(row)} cells, and the header has {width}."
                )
    for column, index in stray.items():
        diagnostics.leave(Place(sheet, None, column_letters(sheet.first_column + column)), "it has no header.")
        if is_number(sheet.rows[index][column]):
            diagnostics.warn(
                "numbers_not_read", f"Numbers with no header were not read, as at {Place(sheet, index)}."
            )


def leave_covers(
    sheets: Sequence[Sheet], sections: list[Section], scopes: list[Scope], diagnostics: Diagnostics
) -> None:
    used = {section.sheet for section in sections} | {
        scope.sheet for scope in scopes if scope.entries or scope.biases
    }
    for sheet in sheets:
        if sheet not in used:
            diagnostics.leave(Place(sheet), "it holds no table of results and no known field.")
            lot_tables.warn_if_numbers(sheet, diagnostics)
