"""Accounts for every row and column that a layout leaves out, and asks where that could change the result."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from rhaweb.formats.answers import LotFileOptions
from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.choices import ChosenMarks, whole_row
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import UNREAD, Layout, Table, cell_in
from rhaweb.formats.marks import CHOSEN, Mark
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.problems import Question, quoted

UNKNOWN = "Its header is not a known one."
UNKNOWN_ROW = "Its label is not like those of the other rows."
NO_HEADER = "It has no header."
HOW_TO_FIX = "Write it in the file, or choose it on the sheet in the preview."

_LIKE_A_LIMIT = re.compile(r"(?<![a-z])(?:lim(?:it\w*)?|spec|min\W.*max|tol(?:erance)?)(?![a-z])|grenz", re.I)
# Their readers see to unknown columns and slipped rows themselves.
_LISTS = ("parts", "archive")
_SAMPLE = 200
_MOST_NAMED = 8


def with_number_blocks(layout: Layout, choices: ChosenMarks) -> Layout:
    """Adds as unread tables the runs of numbers that no rule has placed, so that the user can pick them."""
    for sheet, loose in loose_rows(layout).items():
        numeric = (index for index in loose if _is_numeric(sheet.rows[index]))
        for _, pairs in groupby(enumerate(numeric), key=lambda pair: pair[1] - pair[0]):
            rows = [index for _, index in pairs]
            if holds_measurements(sheet, rows):
                table = _block(sheet, rows, has_header=rows[0] - 1 in loose)
                table.mark = table.mark.under(choices.find(table.mark))
                table.mark = table.mark if table.mark.role == "ignore" else replace(table.mark, role=UNREAD)
                layout.tables.append(table)
    layout.tables.sort(key=lambda table: (table.sheet.number, table.mark.column or 0, table.mark.row))
    return layout


def holds_measurements(sheet: Sheet, rows: Sequence[int]) -> bool:
    """Whether neighbouring rows hold different numbers, and not a plot's ticks or a list of contents."""
    numeric = {
        index: {column: rough(cell) for column, cell in filled(sheet.rows[index]) if is_number(cell)}
        for index in rows[:_SAMPLE]
        if _is_numeric(sheet.rows[index])
    }
    columns = {column for numbers in numeric.values() for column in numbers}
    is_axis = all(evenly_spaced([each[at] for each in numeric.values() if at in each]) for at in columns)
    differ = any(numbers != numeric.get(index + 1, numbers) for index, numbers in numeric.items())
    return differ and not (sheet.kind == "pdf" and len(columns) < 3 and is_axis)


def evenly_spaced(values: Sequence[float]) -> bool:
    return len(values) > 2 and len({f"{b - a:.6g}" for a, b in pairwise(values)}) == 1


def account_for(layout: Layout, diagnostics: Diagnostics) -> list[str]:
    """Lists what is left out. Gives the places that hold numbers, unless the user has dismissed them."""
    places = []
    for table in layout.tables:
        if table.is_read:
            places += [*_leave_rows(table, diagnostics), *_leave_columns(table, diagnostics)]
            _check_widths(table, diagnostics)
        else:
            diagnostics.leave_rows(table.sheet, table.rows, _as_clause(table.mark.reason))
            places += [f"the table at {table.place(table.mark.row)}"] if table.mark.role == UNREAD else []
    places += ["a hidden sheet"] * diagnostics.has_warned("hidden_sheet")
    used = {table.sheet.number for table in layout.tables} | {mark.sheet for mark in layout.cover if mark.role}
    for mark in layout.cover:
        if mark.role == "ignore":
            diagnostics.leave(layout.place(mark), _as_clause(mark.reason))
    for sheet, loose in loose_rows(layout).items():
        if sheet.number in used:
            diagnostics.leave_rows(sheet, loose, "it is not part of a table, or a known field.")
        else:
            diagnostics.leave(Place(sheet), "it holds no table of results and no known field.")
        places += [f"page {page}, which is a picture" for page in sheet.picture_pages]
        places += [f"page {page}, whose font cannot be read" for page in sheet.unreadable_pages]
    return places


def ask_about(places: Sequence[str], options: LotFileOptions, diagnostics: Diagnostics) -> None:
    for place in places:
        diagnostics.warn("numbers_not_read", f"Numbers were not read in {place}.")
    if places and not options.unread_numbers:
        message = f"Numbers were not read in {first_of(places, _MOST_NAMED)}. Do they hold results?"
        choices = (("ignore", "No: leave them out"),)
        diagnostics.open_questions.append(Question(option="unread_numbers", message=message, choices=choices))


def first_of(texts: Sequence[str], most: int) -> str:
    return "; ".join(texts[:most]) + (f", and {len(texts) - most:,} more" if texts[most:] else "")


def reject_rivals(table: Table, several: Collection[str], diagnostics: Diagnostics) -> None:
    """`several` are the roles that more than one column may have."""
    for column in table.columns:
        if column.role not in several and (first := table.keys[column.role]) is not column:
            message = f"This column and {quoted(first.text)} both look like the {column.role.replace('_', ' ')}."
            diagnostics.reject(table.place(column.row, column), f"{message} Rename or ignore one of them.")


def unheaded_columns(sheet: Sheet, rows: Sequence[int], at: Mark, headed: Collection[int]) -> Iterator[Mark]:
    """`at` is the place of the header."""
    own = [sheet.rows[index] for index in rows]
    for column in range(max(map(len, own), default=0)):
        if column not in headed and any(cell_at(row, column) != "" for row in own):
            yield Mark(kind="column", role="ignore", sheet=at.sheet, row=at.row, column=column, reason=NO_HEADER)


def loose_rows(layout: Layout) -> dict[Sheet, dict[int, None]]:
    placed: dict[int | None, set[int | None]] = defaultdict(set)
    for table in layout.tables:
        placed[table.sheet.number].update(table.header, table.rows, (mark.row for mark in table.other_rows))
    for mark in layout.cover:
        placed[mark.sheet].update([mark.row] if mark.role else [])
    return {
        sheet: {at: None for at, row in enumerate(sheet.rows) if at not in placed[sheet.number] and filled(row)}
        for sheet in layout.sheets
    }


def _is_numeric(row: Row) -> bool:
    """Two numbers, or one beside a short label with a digit, such as a serial."""
    first, *rest = [cell for _, cell in filled(row[:100])] or [""]
    numbers = sum(is_number(cell) for cell in rest)
    return numbers > 1 or (numbers == 1 and len(text := text_of(first)) < 16 and any(map(str.isdigit, text)))


def _block(sheet: Sheet, rows: list[int], has_header: bool) -> Table:
    header = [rows[0] - 1] if has_header and len(filled(sheet.rows[rows[0] - 1])) > 1 else []
    text = whole_row(sheet.rows[rows[0] - 1]) if has_header else ""
    at = Mark(kind="table", role=UNREAD, text=text, sheet=sheet.number, row=(header or rows)[0])
    titles: dict[int, Cell] = dict(filled(sheet.rows[header[0]])) if header else {}
    columns = [
        replace(at, kind="column", role="ignore", text=text_of(cell)[:200], column=column, reason=UNKNOWN)
        for column, cell in titles.items()
    ]
    columns += unheaded_columns(sheet, rows[:_SAMPLE], at, titles)
    return Table(sheet, replace(at, reason="It has no known header."), header, columns, rows)


def _leave_columns(table: Table, diagnostics: Diagnostics) -> Iterator[str]:
    for column in table.of("ignore"):
        diagnostics.leave(table.place(None, column), _as_clause(column.reason))
        if table.mark.role not in _LISTS and not column.is_chosen and _may_hold_results(table, column):
            yield f"the {table.place(None, column)}"


def _may_hold_results(table: Table, column: Mark) -> bool:
    cells = _ends_of(table, column)
    if table.mark.role in ("readings", "statistics") and _LIKE_A_LIMIT.search(column.text):
        return any(re.search(r"\d", text_of(cell)) for cell in cells)
    values = [rough(cell) for cell in cells if is_number(cell)] if column.reason in (UNKNOWN, NO_HEADER) else []
    if not values or (len(values) > 2 and {b - a for a, b in pairwise(values[:_SAMPLE])} == {1}):
        return False
    if table.mark.role == "runs":
        # Counts of events, and angles, are whole numbers that start from zero.
        return min(values) == 0 < max(values) and all(value.is_integer() for value in values)
    if len(set(values)) > 1 or column.reason == NO_HEADER:
        return True
    # One number that the readings cross may be their limit.
    readings = [
        rough(cell) for each in table.of("value", "dose_step") for cell in _ends_of(table, each) if is_number(cell)
    ]
    return bool(readings) and min(readings) < values[0] < max(readings)


def _ends_of(table: Table, column: Mark) -> list[Cell]:
    rows = table.rows[:_SAMPLE] + table.rows[_SAMPLE:][-_SAMPLE:]
    return [cell_in(table.sheet.rows[index], column) for index in rows]


def _leave_rows(table: Table, diagnostics: Diagnostics) -> Iterator[str]:
    by_reason: dict[str, list[int]] = defaultdict(list)
    for mark in table.other_rows:
        by_reason[mark.reason] += [mark.row or 0] if mark.role == "ignore" else []
    for reason, rows in by_reason.items():
        diagnostics.leave_rows(table.sheet, rows, _as_clause(reason))
    yield from (str(table.place(at)) for at in by_reason[UNKNOWN_ROW] if any(map(is_number, table.sheet.rows[at])))


def _check_widths(table: Table, diagnostics: Diagnostics) -> None:
    """In a text file, a row whose cells have slipped or been cut off."""
    sheet, used = table.sheet, [each.column or 0 for each in table.columns if each.reason != NO_HEADER]
    widths = Counter(len(sheet.rows[index]) for index in table.rows) if sheet.delimiter else {}
    width = max(used, default=0) + 1
    if set(widths) <= {width} or table.mark.role in _LISTS:
        return
    is_regular = 2 * sum(count for length, count in widths.items() if length >= width) >= len(table.rows)
    needed = max((each.column or 0 for each in table.of("value")), default=-1)
    for index in table.rows:
        if cause := _wrong_width(sheet, index, width, needed if is_regular else None):
            diagnostics.reject(Place(sheet, index), cause)


def _wrong_width(sheet: Sheet, index: int, width: int, needed: int | None) -> str:
    """`needed` is the last column that a row must reach, or None where short rows are the file's habit."""
    row = sheet.rows[index]
    if any(map(is_number, row[width:])):
        return "The row has more cells than the header. A decimal comma or a name may need quotation marks."
    if needed is None or len(row) >= width:
        return ""
    if sheet.ends_mid_line and index == len(sheet.rows) - 1:
        return "The file ends in the middle of this row. It may have been cut off."
    return f"The row has {len(row)} cells, and the header has {width}." if len(row) <= needed else ""


def _as_clause(reason: str) -> str:
    return "you left it out." if reason == CHOSEN else reason[:1].lower() + reason[1:]
