"""A layout: where a file's tables are, what their rows and columns hold, and what its covers say. Plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at, column_letters, text_of, without_point_zero
from rhaweb.formats.marks import Mark

# A table that no rule could place. Unlike one that is ignored, it is asked about if it holds numbers.
UNREAD = "unread"


@dataclass(eq=False)
class Cover:
    """What covers and titles have said up to one point: a mark for each role, lists of units, and other lines."""

    facts: dict[str, Mark] = field(default_factory=dict)
    unit_lists: list[Mark] = field(default_factory=list)
    notes: list[Mark] = field(default_factory=list)

    def name(self, role: str) -> str:
        return without_point_zero(text_of(self.facts[role].value)).casefold() if role in self.facts else ""


@dataclass(eq=False)
class Table:
    """`rows` are those of data, and `other_rows` those of limits and statistics. `covers` has the nearest first."""

    sheet: Sheet
    mark: Mark
    header: Sequence[int] = ()
    columns: list[Mark] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    other_rows: list[Mark] = field(default_factory=list)
    titles: list[Mark] = field(default_factory=list)
    covers: list[Cover] = field(default_factory=list)
    header_reason: str = ""

    @property
    def is_read(self) -> bool:
        return self.mark.role not in ("ignore", UNREAD)

    @property
    def keys(self) -> dict[str, Mark]:
        """The first column of each role."""
        return {column.role: column for column in reversed(self.columns)}

    def of(self, *roles: str) -> list[Mark]:
        return [column for role in roles for column in self.columns if column.role == role]

    def cell(self, row: Row, role: str) -> Cell:
        for column in self.columns:
            if column.role == role:
                return cell_in(row, column)
        return ""

    def cells(self, column: Mark) -> list[Cell]:
        rows, position = self.sheet.rows, column.column or 0
        return [row[position] if position < len(row) else "" for row in map(rows.__getitem__, self.rows)]

    def title(self, role: str) -> str:
        return self.keys[role].text if role in self.keys else ""

    def place(self, index: int | None, column: Mark | str = "") -> Place:
        """`column` is a mark or a role."""
        mark = self.keys.get(column) if isinstance(column, str) else column
        return Place(self.sheet, index, (mark.text or column_letters(mark.column or 0)) if mark else None)

    def stated(self, role: str) -> Mark | None:
        for cover in self.covers:
            if role in cover.facts:
                return cover.facts[role]
        return None


@dataclass
class Layout:
    """`cover` holds every labelled cell and title outside the tables."""

    sheets: Sequence[Sheet]
    tables: list[Table] = field(default_factory=list)
    cover: list[Mark] = field(default_factory=list)

    def place(self, mark: Mark) -> Place:
        return Place(self.sheets[mark.sheet or 0], mark.row, mark.text if mark.kind != "table" else None)

    def marks(self) -> Iterator[Mark]:
        yield from self.cover
        for table in self.tables:
            yield from (table.mark, *table.columns, *table.other_rows)


def cell_in(row: Row, column: Mark) -> Cell:
    return cell_at(row, column.column or 0)
