"""Finding the tables of runs in a sheet, and what the rows above each one say about it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rhaweb.formats import lot_tables
from rhaweb.formats.beam_runs.vocabulary import Words, effect_in_title
from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at, filled, is_nothing, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.fields import fields_in
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import quoted

LETS = ("effective_let", "let")
FLUENCES = ("effective_fluence", "fluence")
COUNTS = ("events", "effect_events")

_HEADER_WITHIN = 200
_SEVERAL = ("effect_events", "condition", "voltage", "ignore")
_TOTAL = re.compile(r"(?:sub|grand )?totals?:?|sums?:?|averages?|means?", re.I)
_VOLTS = re.compile(r"(?<![\w.,])\d{1,4}(?:[.,]\d{1,3})? ?V(?![a-z])")
_ALREADY_EFFECTIVE = re.compile(
    r"(?:values|lets?|fluences?)\b.{0,40}\b(?:are|is)(?: all| already)* effective", re.I
)


class Entry(NamedTuple):
    value: Cell
    place: Place


@dataclass(eq=False)
class Table:
    """`stated` holds what covers and title rows say, by role, and `rows` the rows of runs."""

    sheet: Sheet
    header: int
    titles: dict[int, str]
    roles: dict[int, str]
    stated: dict[str, Entry]
    rows: list[int] = field(default_factory=list)

    def columns(self, *roles: str) -> list[int]:
        return [column for role in roles for column, own in self.roles.items() if own == role]

    def entry(self, index: int, column: int) -> Entry:
        return Entry(cell_at(self.sheet.rows[index], column), Place(self.sheet, index, self.titles[column]))

    def own(self, index: int, role: str) -> Entry | None:
        """A row's cell for a role, unless it is empty."""
        entries = (self.entry(index, column) for column in self.columns(role))
        return next((entry for entry in entries if not is_nothing(entry.value)), None)

    def said(self, index: int, role: str) -> Entry | None:
        return self.own(index, role) or self.stated.get(role)


def is_header(row: Row, words: Words) -> bool:
    """A total-dose report may give a proton energy and a fluence too, but counts no events."""
    cells = [cell for _, cell in filled(row)]
    if not 2 <= len(cells) <= 200 or sum(map(is_number, cells)) > len(cells) / 4:
        return False
    roles = {words.role(cell): text_of(cell).lower() for cell in cells}
    has_let, has_fluence = (any(role in roles for role in group) for group in (LETS, FLUENCES))
    has_events = "effect_events" in roles or roles.get("events", "n") not in ("n", "count")
    return has_let + has_fluence + has_events >= 2 or (has_fluence and {"energy", "events"} <= set(roles))


def has_table(sheet: Sheet, words: Words) -> bool:
    return any(is_header(row, words) for row in sheet.rows[:_HEADER_WITHIN])


def tables_in(sheets: Sequence[Sheet], words: Words, diagnostics: Diagnostics) -> list[Table]:
    """A sheet with no table is a cover, and speaks for the other sheets of its file."""
    with_runs = [sheet for sheet in sheets if has_table(sheet, words)]
    covers: dict[str, dict[str, Entry]] = {}
    for sheet in sheets:
        if sheet not in with_runs:
            said = covers.setdefault(sheet.file, {})
            loose = [
                i for i in range(min(len(sheet.rows), _HEADER_WITHIN)) if not _note(sheet, i, said, words, False)
            ]
            diagnostics.leave_rows(sheet, [i for i in loose if filled(sheet.rows[i])], "it is no table of runs.")
            lot_tables.warn_if_numbers(sheet, diagnostics)
    tables: list[Table] = []
    for sheet in with_runs:
        said = dict(covers.get(sheet.file, {}))
        _note_title(sheet.title, Place(sheet), said)
        tables += _tables_of(sheet, said, words, diagnostics)
    return tables


def _tables_of(sheet: Sheet, said: dict[str, Entry], words: Words, diagnostics: Diagnostics) -> Iterator[Table]:
    table, loose = None, []
    for index, row in enumerate(sheet.rows):
        if not filled(row):
            continue
        if table and _is_run(row, table):
            if said != table.stated:
                # A title between the rows of one table starts a new block of it.
                yield (table := Table(sheet, table.header, table.titles, table.roles, dict(said)))
            table.rows.append(index)
        elif is_header(row, words):
            yield (table := _table_at(sheet, index, dict(said), words, diagnostics))
        elif table and index == table.header + 1 and _holds_units(row):
            continue
        elif not _note(sheet, index, said, words, True):
            loose.append(index)
    diagnostics.leave_rows(sheet, loose, "it is not a run.")


def _is_run(row: Row, table: Table) -> bool:
    cells = [cell_at(row, column) for column in table.columns(*LETS, "energy", *FLUENCES, *COUNTS)]
    if any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in row):
        return False
    if any(isinstance(cell, str) and cell.endswith((":", "=")) for cell in row[:1]):
        return False
    numbers = sum(cell != "" and is_number(cell) for cell in cells)
    written = sum(bool(re.match(r"[<>~+-]? ?[\d.]", text_of(cell))) for cell in cells)
    first = filled(row)[0]
    # "Bits, 1024" between two tables is a field, though its number stands under a count.
    is_field = len(filled(row)) == 2 and not is_number(first[1])
    return written >= 2 or (numbers == 1 and not is_field)


def _holds_units(row: Row) -> bool:
    cells = [text_of(cell) for _, cell in filled(row)]
    return not any(map(is_number, cells)) and any(
        re.search(r"mev|cm|deg|°|10\^|\de\d", cell, re.I) for cell in cells
    )


def _table_at(sheet: Sheet, index: int, said: dict[str, Entry], words: Words, diagnostics: Diagnostics) -> Table:
    header = filled(sheet.rows[index])
    below = next(iter(sheet.rows[index + 1 : index + 2]), ())
    units = below if _holds_units(below) and not is_header(below, words) else ()
    titles = {column: f"{text_of(cell)} {text_of(cell_at(units, column))}".strip() for column, cell in header}
    roles: dict[int, str] = {}
    for column, cell in sorted(header, key=lambda pair: words.rank(pair[1])):
        role, place = words.role(cell), Place(sheet, index, titles[column])
        if role in roles.values() and role not in _SEVERAL:
            rival = next(other for other, own in roles.items() if own == role)
            if role in (*LETS, *FLUENCES, "events") and words.rank(cell) >= 0 <= words.rank(
                sheet.rows[index][rival]
            ):
                diagnostics.reject(
                    place,
                    f"This column and {quoted(titles[rival])} look alike. Ignore one, or change its role.",
                )
            role = ""
        if role in ("", "ignore"):
            diagnostics.leave(place._replace(row=None), "it is not needed for a cross-section.")
        else:
            roles[column] = role
        diagnostics.columns.setdefault(text_of(cell)[:100], role or "ignore")
    return Table(sheet, index, titles, dict(sorted(roles.items())), said)


def _note(sheet: Sheet, index: int, said: dict[str, Entry], words: Words, is_title: bool) -> bool:
    """Take what a row outside the tables says. False if it says nothing of use."""
    before = dict(said)
    fields = [
        each for each in fields_in(sheet.rows[index], words.cover) if each.role and not is_nothing(each.value)
    ]
    for each in fields:
        entry = Entry(each.value, Place(sheet, index, each.label))
        if each.role == "device":
            said.setdefault("part", entry)
        elif (
            is_title
            or each.role not in ("effect", "voltage", "temperature")
            or not re.search(r"[,;/]| and ", text_of(each.value))
        ):
            # A cover that lists several effects or voltages describes the campaign, not a run.
            said[each.role] = entry
    text = " ".join(text_of(cell) for _, cell in filled(sheet.rows[index])[:20])
    if _ALREADY_EFFECTIVE.search(text[:500]):
        for role, word in (("effective_let", "let|values"), ("effective_fluence", "fluence|values")):
            if re.search(word, text, re.I):
                said[role] = Entry(text, Place(sheet, index))
    elif is_title and not fields and not text.lower().startswith(("note", "comment", "remark")):
        _note_title(text, Place(sheet, index), said)
    return said != before


def _note_title(text: str, place: Place, said: dict[str, Entry]) -> None:
    if effect := effect_in_title(text):
        said["effect"] = Entry(effect, place)
    if len(volts := _VOLTS.findall(text[:300])) == 1:
        said["voltage"] = Entry(volts[0], place)
