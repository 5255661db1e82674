"""Sheets of cells: what every file format is reduced to."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Literal, NamedTuple

from rhaweb.formats import limits
from rhaweb.formats.problems import BadCell, Problem, quoted

# A workbook's numbers are floats and its dates ISO text. Every other cell is stripped text, "" when empty.
Cell = str | float
Row = tuple[Cell, ...]

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_NOTHING = re.compile(
    r"n\.?/?a\.?|#n/a|n\.?/?[mt]\.?|none|null|no data|not (?:tested|measured|applicable|available)|[-–—−－_]*", re.I
)


@dataclass(eq=False, kw_only=True)
class Sheet:
    """`label` is how messages name the sheet, and `title` the name on its tab.

    Rows may differ in length. `lines` gives the page and line of each row of a PDF.
    """

    rows: list[Row]
    kind: Literal["text", "workbook", "pdf"]
    number: int = 0
    file: str = ""
    title: str = ""
    label: str | None = None
    delimiter: str = ""
    ends_mid_line: bool = False
    lines: Sequence[tuple[int, int]] = ()
    # Pages of a PDF, from 1, that are only a picture, and those where a table's glyphs stand for no known letters.
    picture_pages: Sequence[int] = ()
    unreadable_pages: Sequence[int] = ()
    comments: dict[tuple[int, int], str] = field(default_factory=dict)


class Place(NamedTuple):
    """`row` counts from 0."""

    sheet: Sheet
    row: int | None = None
    column: str | None = None

    def problem(self, message: str, option: str | None = None) -> Problem:
        label, row = self.sheet.label, None if self.row is None else self.row + 1
        if self.sheet.lines and self.row is not None:
            page, row = self.sheet.lines[self.row]
            label = f"{label}, page {page}" if label else f"page {page}"
        column = quoted(self.column)[1:-1] if self.column else None
        return Problem(message=message, sheet=label, row=row, column=column, option=option)

    def __str__(self) -> str:
        return str(self.problem("")).removesuffix(": ") or "the file"


def text_of(cell: Cell) -> str:
    """A cell on one line. The number 57.0 is the text 57."""
    if isinstance(cell, str):
        return " ".join(cell.split())
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)


def name_of(cell: Cell, longest: int = limits.NAME_LENGTH) -> str:
    """Text that is fit to store."""
    text = text_of(cell)
    if len(text) > longest:
        raise BadCell(f"{quoted(text)} is longer than {longest} characters.")
    if text.isascii() and text.isprintable():
        return text
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise BadCell(f"{quoted(text)} holds a control character.")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def without_point_zero(name: str) -> str:
    """Some programs write the serial 8 as 8.0, where a workbook gives 8."""
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name


def is_nothing(cell: Cell) -> bool:
    """Empty, or a way to say so, such as N/A or a dash."""
    return isinstance(cell, str) and cell != "nA" and _NOTHING.fullmatch(cell) is not None


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def distinct_cells(rows: Sequence[Row], column: int) -> set[Cell]:
    try:
        return set(map(itemgetter(column), rows))
    except IndexError:
        return {row[column] for row in rows if column < len(row)}


def filled(row: Row) -> list[tuple[int, Cell]]:
    return [(column, cell) for column, cell in enumerate(row) if cell != ""]


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
