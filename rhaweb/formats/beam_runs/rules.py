"""Proposes the layout of a run log: its tables, what each column is, and what the rows above them say."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rhaweb.formats.answers import LOT_ROLES
from rhaweb.formats.beam_runs.options import ROLES, BeamOptions
from rhaweb.formats.beam_runs.vocabulary import (
    COUNTS,
    COVER,
    FLUENCES,
    HEADERS,
    LETS,
    TERMINALS,
    effect_in_title,
    role_by_pattern,
    terminal_in,
)
from rhaweb.formats.cells import Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.choices import ChosenMarks, RuleList, row_mark, whole_row
from rhaweb.formats.covers import CoverRules, add_far_covers, followed_by
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.fields import fields_in
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import UNREAD, Cover, Layout, Table, cell_in
from rhaweb.formats.marks import CHOSEN, SAVED, Mark
from rhaweb.formats.numbers import MAGNITUDE, NUMBER, is_number, plain_signs
from rhaweb.formats.unread import UNKNOWN, holds_measurements, unheaded_columns, with_number_blocks

SEVERAL = ("effect_events", "condition", "voltage", "ignore")

_HEADER_WITHIN = 200
_ONLY_IN_A_LOG = (*LETS, *FLUENCES, *COUNTS)
_TOTAL = re.compile(r"(?:sub|grand )?totals?:?|sums?:?|averages?|means?", re.I)
_OF_UNITS = re.compile(r"^parameter|^(?:mean|average)(?![ _]flux)|^(?:first[ _])?fail\w*[ _]fluence", re.I)
_VOLTS = re.compile(r"(?<![\w.,])\d{1,4}(?:[.,]\d{1,3})? ?V(?![a-z])")
_ARE_EFFECTIVE = re.compile(r"(?:values|lets?|fluences?)\b.{0,40}\b(?:are|is)(?: all| already)* effective", re.I)


def holds_beam_runs(sheets: Sequence[Sheet], options: BeamOptions) -> bool:
    headers = Vocabulary(HEADERS, ChosenMarks(options.layout, options.mapping).roles("column"), role_by_pattern)
    rows = (row for sheet in sheets for row in sheet.rows[: None if sheet.kind == "pdf" else _HEADER_WITHIN])
    is_said = any(mark.role in ("runs", *_ONLY_IN_A_LOG) and mark.reason != SAVED for mark in options.layout)
    return is_said or any(_is_header(row, headers) for row in rows)


def propose(sheets: Sequence[Sheet], options: BeamOptions, diagnostics: Diagnostics) -> Layout:
    choices, layout = ChosenMarks(options.layout, options.mapping), Layout(sheets)
    labels = Vocabulary(COVER, choices.roles("cover"), terminal_in)
    roles = [role for role in ROLES if role != "ignore"]
    covers = CoverRules(labels, partial(fields_in, vocabulary=labels), roles, choices, options, diagnostics)
    headers = Vocabulary(HEADERS, choices.roles("column"), role_by_pattern)
    said = [(sheet, cover) for sheet in sheets for cover in _add_tables(sheet, headers, covers, layout)]
    for table in layout.tables:
        if columns_lacking(table) and not table.mark.is_chosen and (table.sheet.kind == "pdf" or not table.rows):
            role = UNREAD if holds_measurements(table.sheet, table.rows) else "ignore"
            table.mark = replace(table.mark, role=role, reason="It lacks a column that a run log needs.")
    add_far_covers(layout.tables, said)
    with_number_blocks(layout, choices)
    choices.warn_of_unmatched(diagnostics)
    return layout


def columns_lacking(table: Table) -> list[str]:
    needed = {"LET or proton energy": (*LETS, "energy"), "fluence": FLUENCES, "events": COUNTS}
    return [name for name, roles in needed.items() if not table.of(*roles)]


title_says = RuleList[str, dict[str, str]]()


@title_says.because("It says that the values allow for the tilt.")
def _already_effective(text: str) -> dict[str, str] | None:
    words = {"effective_let": "let|values", "effective_fluence": "fluence|values"}
    said = {role: text for role, word in words.items() if re.search(word, text, re.I)}
    return said if _ARE_EFFECTIVE.search(text[:500]) else None


@title_says.because("The title names it.")
def _effect_and_supply(text: str) -> dict[str, str]:
    terminals = _terminals_in(text)
    volts = [] if terminals else _VOLTS.findall(text[:300])
    said = {"effect": effect_in_title(text), "voltage": volts[0] if len(volts) == 1 else "", **terminals}
    is_a_note = text.lower().startswith(("note", "comment", "remark"))
    return {role: value for role, value in said.items() if value and not is_a_note}


def _terminals_in(text: str) -> dict[str, str]:
    """From a title such as "SEB at VDS = 100 V". A rating, a range or a list is no run's voltage."""
    text = plain_signs(text[:300]).replace("_", " ")
    if re.search(r"(?i)rat(?:ed|ing)|\bmax|breakdown|^(?:note|comment|remark)|V ?(?:-|to|and|/|,) ?[+-]?\d", text):
        return {}
    found = {
        role: re.findall(rf"(?i)\b(?:{words}) ?[=:]? ?({NUMBER} ?[km]?V)\b", text)
        for role, words in TERMINALS.items()
    }
    return {role: values[0] for role, values in found.items() if len(values) == 1}


def _is_header(row: Row, headers: Vocabulary) -> bool:
    """A total-dose report may give a proton energy and a fluence too, but counts no events."""
    cells = [cell for _, cell in filled(row)]
    if not 2 <= len(cells) <= 200 or sum(map(is_number, cells)) > len(cells) / 4:
        return False
    roles = {_role(text_of(cell), headers): text_of(cell).lower() for cell in cells}
    has_let, has_fluence = (any(role in roles for role in group) for group in (LETS, FLUENCES))
    has_events = "effect_events" in roles or roles.get("events", "n") not in ("n", "count")
    # Beside these, n counts units.
    is_of_units = any(_OF_UNITS.search(text_of(cell)) for cell in cells)
    counts_protons = has_fluence and {"energy", "events"} <= set(roles) and not is_of_units
    return has_let + has_fluence + has_events >= 2 or counts_protons


def _is_named_a_header(sheet: Sheet, index: int, choices: ChosenMarks) -> bool | None:
    """The user says that a table of runs starts here, or gives one of these cells a role that only a log has."""
    if not choices.marks or any(map(is_number, row := sheet.rows[index])):
        return None
    if _called_runs(sheet, index, choices):
        return True
    named = (mark for mark in choices.marks if mark.role in _ONLY_IN_A_LOG and mark.reason == CHOSEN)
    texts = {text_of(cell).casefold() for _, cell in filled(row)}
    return (len(texts) > 2 and any(mark.text.casefold() in texts for mark in named)) or None


def _called_runs(sheet: Sheet, index: int | None, choices: ChosenMarks) -> Mark | None:
    """By its place alone, since the table had another name before it was taken for a log."""
    marks = (mark for mark in choices.placed("table", sheet) if mark.role == "runs" and mark.row == index)
    return next(iter([choices.find(mark) for mark in marks]), None)


def _role(header: str, headers: Vocabulary) -> str:
    return (
        headers.role(header)
        if headers.rank(header) < 0
        else headers.role(header.lstrip("# ")) or headers.role(header)
    )


def _is_run(row: Row, table: Table) -> bool:
    cells = [cell_in(row, column) for column in table.of(*LETS, "energy", *FLUENCES, *COUNTS)]
    if any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in row) or str(row[0]).endswith((":", "=")):
        return False
    if not cells:
        return sum(map(is_number, row)) > 1
    written = sum(bool(re.match(r"[<>~+-]? ?[\d.]", text_of(cell))) for cell in cells)
    # "Bits, 1024" between two tables is a field, though its number stands under a count.
    is_field = len(filled(row)) == 2 and not is_number(filled(row)[0][1])
    return written >= 2 or (sum(map(is_number, cells)) == 1 and not is_field)


def _holds_units(row: Row) -> bool:
    cells = [text_of(cell) for _, cell in filled(row)]
    return not any(map(is_number, cells)) and any(re.search(r"(?i)mev|cm|deg|°|10\^|\de\d", cell) for cell in cells)


def _table_at(sheet: Sheet, index: int, headers: Vocabulary, choices: ChosenMarks) -> Table:
    below = next(iter(sheet.rows[index + 1 : index + 2]), ())
    units = below if _holds_units(below) and not _is_header(below, headers) else ()
    at, columns = Mark(kind="column", sheet=sheet.number, row=index), []
    for column, cell in filled(sheet.rows[index]):
        role = _role(text_of(cell), headers)
        reason = "It is not needed for a cross-section." if role == "ignore" else "Its header is a known one."
        text = f"{text_of(cell)} {text_of(cell_at(units, column))}".strip()[:200]
        mark = replace(at, role=role or "ignore", text=text, column=column, reason=reason if role else UNKNOWN)
        columns.append((headers.rank(cell), mark.under(choices.find(mark, text_of(cell)))))
    table = Table(sheet, replace(at, kind="table", role="runs", reason="It has the columns of a run log."))
    table.header = [index, index + 1] if units else [index]
    for _, mark in sorted(columns, key=lambda pair: (not pair[1].is_chosen, pair[0])):
        first = table.keys.get(mark.role) if mark.role not in SEVERAL else None
        # Two columns of LET, fluence or events both keep the role, and the reader asks.
        if first and (first.is_chosen > mark.is_chosen or mark.role not in (*LETS, *FLUENCES, "events")):
            mark = replace(
                mark, role="ignore", reason=UNKNOWN if mark.role not in LOT_ROLES else "Another column was used."
            )
        table.columns.append(mark)
    table.columns.sort(key=lambda mark: mark.column or 0)
    return table


def _add_tables(sheet: Sheet, headers: Vocabulary, covers: CoverRules, layout: Layout) -> list[Cover]:
    """Gives all that the sheet's covers and titles say. A title between the rows of a table starts a new one."""
    choices, loose = covers.choices, list[int]()
    tables: list[Table] = []
    cover = Cover(_titled(Mark(kind="cover", sheet=sheet.number, value=sheet.title)))
    for index, row in enumerate(sheet.rows):
        if not filled(row) or (tables and index in tables[-1].header):
            continue
        chosen, is_header = choices.row(sheet, index), choices.is_header(sheet, index)
        if tables and chosen and chosen.role == "ignore" and _is_run(row, tables[-1]):
            tables[-1].other_rows.append(row_mark(sheet, index, "ignore", CHOSEN))
            continue
        is_header = _is_named_a_header(sheet, index, choices) if is_header is None else is_header
        is_run = bool(tables) and not is_header and (chosen.role == "data" if chosen else _is_run(row, tables[-1]))
        if not is_run and not (_is_header(row, headers) if is_header is None else is_header):
            loose.append(index)
            continue
        if loose or not is_run:
            earlier, cover = cover, followed_by(cover, _cover_in(sheet, loose, covers, layout, are_titles=True))
            if not is_run:
                tables.append(_table_at(sheet, index, headers, choices))
            elif cover.facts != earlier.facts:
                tables.append(replace(tables[-1], mark=replace(tables[-1].mark, row=index), rows=[], other_rows=[]))
            tables[-1].covers, loose = [cover], []
        tables[-1].rows += [index] * is_run
    for number, table in enumerate(tables, 1):
        at, headed = table.columns[0], {column.column or 0 for column in table.columns}
        unheaded = (mark.under(choices.find(mark)) for mark in unheaded_columns(sheet, table.rows, at, headed))
        table.columns = _with_effect_column(table, [*table.columns, *unheaded])
        named = replace(
            table.mark, text=f"{sheet.title} {whole_row(sheet.rows[table.header[0]][:3])} ({number})".strip()
        )
        table.mark = named.under(choices.find(named) or _called_runs(sheet, named.row, choices))
    layout.tables += tables
    return [*(table.covers[0] for table in tables), _cover_in(sheet, loose, covers, layout, are_titles=False)]


def _with_effect_column(table: Table, columns: list[Mark]) -> list[Mark]:
    """Under a header such as "Test" or "Type", only the cells show that it names the effect."""
    for mark in columns if table.of("events") and not table.of("effect") else ():
        cells = {text_of(cell_in(table.sheet.rows[index], mark)) for index in table.rows} - {""}
        if mark.reason == UNKNOWN and cells and all(map(effect_in_title, cells)):
            found = replace(mark, role="effect", reason="Its cells name effects.")
            return [found if each is mark else each for each in columns]
    return columns


def _cover_in(sheet: Sheet, rows: list[int], covers: CoverRules, layout: Layout, are_titles: bool) -> Cover:
    marks = covers.marks(sheet, rows)
    for at, mark in enumerate(marks):
        # A cover that lists several effects or voltages describes the campaign, not a run.
        is_a_list = re.search(r"[;/]|,(?!\d)| and ", text_of(mark.value)) and not are_titles and not mark.is_chosen
        is_a_range = not mark.is_chosen and len(re.findall(MAGNITUDE, text_of(mark.value))) > 1
        if (mark.role in ("effect", "voltage", "temperature") and is_a_list) or (
            mark.role in TERMINALS and is_a_range
        ):
            marks[at] = replace(mark, role="")
        elif mark.role == "device":
            marks[at] = replace(mark, role="" if any(each.role == "part" for each in marks) else "part")
    cover = covers.cover(sheet, marks)
    for line in (mark for mark in marks if not mark.role):
        said = _titled(line).items()
        cover.facts |= {
            role: mark for role, mark in said if (are_titles and not line.text) or role.startswith("effective")
        }
        if are_titles and line.text:
            named = _terminals_in(f"{line.text} = {text_of(line.value)}").items()
            cover.facts |= {
                role: replace(line, role=role, value=value, reason="The title names it.") for role, value in named
            }
    layout.cover += dict.fromkeys([*(mark for mark in marks if mark.role or mark.text), *cover.facts.values()])
    return cover


def _titled(line: Mark) -> dict[str, Mark]:
    said, reason = title_says.first(text_of(line.value), {})
    return {role: replace(line, role=role, value=value, reason=reason) for role, value in said.items()}
