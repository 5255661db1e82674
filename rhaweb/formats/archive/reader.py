"""Applies a layout to an archive. A row that cannot be read is returned, and the others stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from analysis.results import Notice
from analysis.tid.phrases import listed
from rhaweb.formats.archive.options import LEVEL_ROLES, ArchiveOptions
from rhaweb.formats.archive.rows import NO_CITATION, ArchiveRow, RowReader
from rhaweb.formats.archive.rules import FROM_A_RETURN, REASON_HEADER, propose
from rhaweb.formats.cells import Cell, Row, cell_at, column_letters, is_nothing, text_of
from rhaweb.formats.dates import Dates
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout, Table, cell_in
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.parts_list.rules import is_ditto
from rhaweb.formats.problems import BadCell, BadFile, Problem, Question, quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.unread import NO_HEADER, UNKNOWN, account_for, first_of
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv

MOST_ROWS = 10_000

_OF_THE_PART = ("part", "manufacturer", "description", "technology")
_OF_THE_TEST = ("test_date", "facility", "citation", "source")
_WARNINGS = {
    "filled_down": "With no part number, the row continues the one above, and took its part and test from there",
    "ditto_marks": "A ditto mark was read as the cell above it",
    "bare_level_passed": "A level under a header that says neither pass nor fail was taken as passed",
    "bare_level_failed": "A level under a header that says neither pass nor fail was taken as failed, since the "
    "row tells of failure or degradation",
    "harm_in_note": "The note tells of degradation, and no dose or fluence is given as failed",
    "eldrs": "The note speaks of low-dose-rate sensitivity (ELDRS). It is kept, and sets no level",
    "several_levels": "Of several levels passed, or several failed, the lowest was taken",
    "approximate": "An approximate level was taken at its number",
    "citation_missing": f'With no citation, the statements cite "{NO_CITATION}"',
    "bits_missing": "A cross-section for each bit needs a Bits column, so it went to the note",
    "condition_unread": "A test condition could not be used as a number, so it went to the note",
    "rate_range": "Of a range of dose rates, the highest was taken",
    "technology_unread": "The technology is not a known one, so it went to the note",
    "second_column": "Two columns have one meaning, so the second went to the note",
    "comment_unread": "A cell's comment was not read",
    "date_order": "The order of day and month was taken from the file's other dates",
}


@dataclass(frozen=True)
class ReturnedRow:
    table: Table = field(repr=False)
    index: int
    cells: Row
    message: str

    @property
    def row(self) -> int:
        return self.index + 1

    @property
    def sheet(self) -> str | None:
        return self.table.sheet.label

    @property
    def part(self) -> str:
        return text_of(self.table.cell(self.cells, "part"))


@dataclass(frozen=True, kw_only=True)
class Archive:
    """`rows` include those read from prose, confirmed or not. An answer to `questions` would save returned rows."""

    rows: list[ArchiveRow]
    returned: list[ReturnedRow]
    warnings: tuple[Notice, ...]
    questions: tuple[Question, ...]
    unused: tuple[str, ...]


def layout_of(upload: Upload, options: ArchiveOptions, diagnostics: Diagnostics) -> Layout:
    sheets = read_sheets([upload], diagnostics, options.encoding)
    if sheets and sheets[0].kind == "pdf":
        raise refusal("An archive is a spreadsheet: CSV, TSV, XLSX, XLS or ODS. Copy the PDF's table into one.")
    if sum(any(row) for sheet in sheets for row in sheet.rows) > MOST_ROWS + 100:
        raise refusal(f"The archive has over {MOST_ROWS:,} rows. Import it in parts.")
    return propose(sheets, options, diagnostics)


def read_archive(layout: Layout, options: ArchiveOptions, diagnostics: Diagnostics) -> Archive:
    tables = [table for table in layout.tables if table.is_read]
    if not any(table.rows and table.of("part") and table.of("result", "note", *LEVEL_ROLES) for table in tables):
        message = (
            "No archive was found. It needs a header with Part number and a level, such as TID pass (krad), "
            "SEL LETth or Test results, and rows under it. If your headers differ, mark the columns."
        )
        raise BadFile([Problem(message=message)], marks=layout.marks())
    account_for(layout, diagnostics)
    rows, returned, questions = [], [], dict[str, Question]()
    warned: dict[str, dict[str, None]] = defaultdict(dict)
    for table in tables:
        _warn_of_columns(table, diagnostics)
        numbers = Numbers(table.sheet, options.decimal_mark, partial(_cells, tables, *LEVEL_ROLES, "dose_rate"))
        dates, slipped = Dates(options.date_order, partial(_cells, tables, "test_date")), _slipped(table)
        for index, cells, filling in _filled_rows(table):
            try:
                if index in slipped:
                    raise BadCell(slipped[index])
                rows.append(RowReader(table, index, cells, numbers, dates, options).read())
            except BadCell as error:
                returned.append(ReturnedRow(table, index, cells, str(error)))
                if error.question and hasattr(options, error.question.option):
                    questions.setdefault(error.question.option, error.question)
            else:
                for code in (*filling, *rows[-1].warnings):
                    warned[code][str(table.place(index))] = None
    for code, places in warned.items():
        diagnostics.warn(code, f"{_WARNINGS[code]}: {first_of(list(places), 12)}.")
    _warn_of_sheets(layout, diagnostics)
    refuse_garbled((text for row in rows for text in (row.part, row.manufacturer, row.lot)), diagnostics)
    diagnostics.raise_problems()
    return Archive(
        rows=rows,
        returned=returned,
        warnings=diagnostics.warnings,
        questions=(*questions.values(), *diagnostics.open_questions),
        unused=diagnostics.unused,
    )


def returned_file(returned: Sequence[ReturnedRow]) -> bytes:
    """A CSV that imports again. No row of it leans on the one above, which is now another."""
    lines: list[list[object]] = []
    for table, own in groupby(returned, key=lambda row: row.table):
        kept = sorted((each for each in table.columns if each.reason != FROM_A_RETURN), key=lambda c: c.column or 0)
        lines.append([*(column.text for column in kept), REASON_HEADER])
        lines += [[*(_written(row.cells, column) for column in kept), row.message] for row in own]
    return write_csv([str(cell) for cell in lines[0]] if lines else [REASON_HEADER], lines[1:])


def _written(cells: Row, column: Mark) -> object:
    cell = cell_in(cells, column)
    if cell == "" and column.role == "part":
        return "?"
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e9 else cell


def _cells(tables: Iterable[Table], *roles: str) -> Iterator[Cell]:
    return (cell for table in tables for column in table.of(*roles) for cell in table.cells(column))


def _filled_rows(table: Table) -> Iterator[tuple[int, Row, list[str]]]:
    """Each row with what it takes from the row just above, and the warnings that say so."""
    width, last, above = max(column.column or 0 for column in table.columns) + 1, -2, list[Cell]()
    for index in table.rows:
        cells, filling = [cell_at(table.sheet.rows[index], at) for at in range(width)], []
        if index == last + 1:
            own_part = [cells[column.column or 0] for column in table.of("part")]
            if any(map(is_ditto, cells)):
                cells = [over if is_ditto(own) else own for own, over in zip(cells, above, strict=True)]
                filling.append("ditto_marks")
            if all(cell == "" or is_ditto(cell) for cell in own_part):
                _continue(table, cells, above)
                filling.append("filled_down")
        cells = ["?" if is_ditto(cell) and cell == table.cell(tuple(cells), "part") else cell for cell in cells]
        yield index, tuple(cells), filling
        last, above = index, cells


def _continue(table: Table, cells: list[Cell], above: list[Cell]) -> None:
    """A row that names a test of its own takes nothing of the test above, and so may be of another lot."""
    test, lots = ([each.column or 0 for each in table.of(*roles)] for roles in (_OF_THE_TEST, ("lot", "date_code")))
    taken = [column.column or 0 for column in table.of(*_OF_THE_PART)]
    if all(cells[at] in ("", above[at]) for at in test):
        taken += test + lots * all(cells[at] == "" for at in lots)
    for at in taken:
        cells[at] = above[at] if cells[at] == "" else cells[at]


def _slipped(table: Table) -> dict[int, str]:
    """Rows of a text file whose cells may stand under the wrong headers."""
    if not table.sheet.delimiter:
        return {}
    rows, named = (
        table.sheet.rows,
        [each for each in table.columns if each.reason not in (NO_HEADER, FROM_A_RETURN)],
    )
    width = max((each.column or 0 for each in named), default=0) + 1
    beyond = [each for each in table.columns if each.reason == NO_HEADER and (each.column or 0) >= width]
    short = [index for index in table.rows if len(rows[index]) < width]
    is_habit = 2 * len(short) > len(table.rows)
    long = (index for index in table.rows if any(cell_in(rows[index], column) != "" for column in beyond))
    return {
        **dict.fromkeys([] if is_habit else short, "It has fewer cells than the header. Check that none slipped."),
        **dict.fromkeys(long, "It has more cells than the header. A comma in a cell may need quotation marks."),
    }


def _warn_of_columns(table: Table, diagnostics: Diagnostics) -> None:
    unknown = [
        quoted(column.text or column_letters(column.column or 0))
        for column in table.of("ignore")
        if column.reason in (UNKNOWN, NO_HEADER) and not all(map(is_nothing, table.cells(column)))
    ]
    if unknown:
        advice = "If one qualifies the results, mark it as a note or as what it is."
        diagnostics.warn("column_unread", f"Columns that are not known were not read: {listed(unknown)}. {advice}")


def _warn_of_sheets(layout: Layout, diagnostics: Diagnostics) -> None:
    for sheet in layout.sheets:
        start = min((table.mark.row or 0 for table in layout.tables if table.sheet is sheet), default=None)
        if texts := [text_of(cell) for row in sheet.rows[:start][:50] for cell in row if cell != ""]:
            what = f"The sheet {quoted(sheet.title)}" if start is None else "What stands above the header"
            diagnostics.warn("rows_unread", f"{what} was not read: {quoted(' '.join(texts))}.")
