"""Finds the table of a parts list, and gathers its rows into lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from analysis.results import Notice
from analysis.tid.phrases import listed
from rhaweb.formats.cells import Cell, Sheet, cell_at, filled, text_of
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.parts_list.columns import Columns, columns_of
from rhaweb.formats.parts_list.designators import are_designators, designators
from rhaweb.formats.parts_list.options import ListOptions
from rhaweb.formats.parts_list.rows import ListedLine, RowReader
from rhaweb.formats.problems import quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.upload import Upload

MOST_ROWS = 20_000
_TITLE_ROWS = 200


@dataclass(frozen=True, kw_only=True)
class PartsList:
    """`number_columns` are the headers that give a line its number: the first that is filled counts."""

    lines: tuple[ListedLine, ...]
    headers: tuple[str, ...]
    number_columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    unused: tuple[str, ...]


def read_parts_list(upload: Upload, options: ListOptions | None = None) -> PartsList:
    options, diagnostics = options or ListOptions(), Diagnostics()
    sheet, start, columns = _table(read_sheets([upload], diagnostics, options.encoding), options, diagnostics)
    if len(sheet.rows) - start > MOST_ROWS and sum(map(any, sheet.rows[start:])) > MOST_ROWS:
        raise refusal(f"The list has over {MOST_ROWS:,} rows. Import it one board at a time.")
    lines = _grouped(_lines(sheet, start, columns, options, diagnostics))
    refuse_garbled(
        (text for line in lines for text in (line.number, line.description, line.listed_lot)), diagnostics
    )
    diagnostics.raise_problems()
    if not lines:
        raise refusal("The list has a header, and no fitted part under it.")
    names = (name for line in lines if are_designators(line.references) for name in designators(line.references))
    if twice := [name for name, count in Counter(names).items() if count > 1 and "?" not in name]:
        diagnostics.warn("designator_repeated", f"Listed more than once: {listed(twice)}.")
    for title in columns.unread_doses:
        advice = "If it gives each part's dose, head it Local dose or Shielding, with its unit."
        diagnostics.warn("column_unread", f"The column {quoted(title)} was not read. {advice}")
    naming = columns.of("number", "generic", "value", "device")
    return PartsList(
        lines=tuple(lines),
        headers=tuple(dict.fromkeys(columns.titles.values())),
        number_columns=tuple(columns.titles[column] for column in naming),
        warnings=diagnostics.warnings,
        unused=diagnostics.unused,
    )


def _table(sheets: Sequence[Sheet], options: ListOptions, diagnostics: Diagnostics) -> tuple[Sheet, int, Columns]:
    wanted = [sheet for sheet in sheets if options.sheet.casefold() in ("", sheet.title.casefold())]
    if not wanted:
        raise refusal(f"The file has no sheet {quoted(options.sheet)}.")
    tables = [(sheet, *header) for sheet in wanted if (header := _header(sheet, options))]
    if not tables:
        raise refusal(
            "No parts list was found. It needs a header row with a column such as Part number, MPN or Value. "
            "If yours has another name, give it as the part-number column."
        )
    sheet, start, columns = max(tables, key=lambda table: len(table[2].by_role))
    if options.number_column and text_of(options.number_column).casefold() not in map(
        str.casefold, columns.titles.values()
    ):
        raise refusal(
            f"The list has no column {quoted(options.number_column)}. It has {listed(columns.titles.values())}."
        )
    if others := [quoted(other.title) for other, _, _ in tables if other is not sheet]:
        diagnostics.warn("other_sheets", f"Sheet {quoted(sheet.title)} was read, and {listed(others)} was not.")
    return sheet, start, columns


def _header(sheet: Sheet, options: ListOptions) -> tuple[int, Columns] | None:
    """A title block may name a column or two as well, so a header must have half the columns of the fullest."""
    rows = [(index, columns_of(row, options.number_column)) for index, row in enumerate(sheet.rows[:_TITLE_ROWS])]
    headers = [(index, columns) for index, columns in rows if columns.is_header or _is_bare(columns, sheet, index)]
    most = max((columns.known for _, columns in headers), default=0)
    return next(((index, columns) for index, columns in headers if 2 * columns.known > most), None)


def _is_bare(columns: Columns, sheet: Sheet, index: int) -> bool:
    """A first row in which the part number is the only known column."""
    return bool(columns.of("number", "generic")) and not any(map(any, sheet.rows[:index]))


def _lines(
    sheet: Sheet, start: int, columns: Columns, options: ListOptions, diagnostics: Diagnostics
) -> Iterator[ListedLine]:
    def measures() -> list[Cell]:
        return [cell_at(row, column) for row in sheet.rows[start:] for column in columns.of("shielding", "dose")]

    numbers = Numbers(sheet, options.decimal_mark, measures)
    reader = RowReader(sheet, columns, numbers, options, diagnostics)
    left: dict[str, list[int]] = defaultdict(list)
    for index in range(start + 1, len(sheet.rows)):
        row = sheet.rows[index]
        if not (cells := filled(row)):
            continue
        if text_of(cells[0][1]).casefold().startswith("collated components"):
            diagnostics.leave_rows(sheet, range(index, len(sheet.rows)), "KiCad's second listing of the same parts")
            break
        again = columns_of(row, options.number_column)
        if again.titles == reader.columns.titles or (again.is_header and 2 * again.known > len(cells) > 1):
            reader = RowReader(sheet, again, numbers, options, diagnostics)
        elif why := reader.why_left(index):
            left[why].append(index)
        else:
            yield reader.read(index)
    for why, rows in left.items():
        diagnostics.leave_rows(sheet, rows, why)


def _grouped(lines: Iterable[ListedLine]) -> list[ListedLine]:
    """Rows that differ only in their designators are one line."""
    groups: dict[tuple[ListedLine, str], list[ListedLine]] = defaultdict(list)
    for line in lines:
        # With no number and no description, only its designators tell what a row is.
        apart = "" if line.number or line.description else line.references
        groups[replace(line, references="", quantity=0), apart].append(line)
    return [
        replace(
            same[0],
            references=", ".join(line.references for line in same if line.references)[:50_000],
            quantity=min(sum(line.quantity for line in same), 1_000_000),
        )
        for same in groups.values()
    ]
