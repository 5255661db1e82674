"""What a table's columns hold, judged by its first rows."""

from collections.abc import Callable
from itertools import islice

from rhaweb.formats.cells import Cell, cell_at, is_nothing
from rhaweb.formats.total_dose.remarks import remark_of
from rhaweb.formats.total_dose.tables import Table

_SAMPLE = 200


class Sample:
    def __init__(self, table: Table) -> None:
        self.table, self.rows = table, table.sheet.rows
        body = (self.rows[index] for index in table.body)
        self.first_rows = list(islice((row for row in body if len(row) - row.count("") > 1), _SAMPLE))

    def cells(self, column: int) -> list[Cell]:
        """Some of a column's cells, from the rows of units."""
        rows = (
            row
            for row in self.first_rows
            if self.table.exported or not any(map(_is_sure_remark, row[: column + 1][:3]))
        )
        cells = [cell for row in rows if not is_nothing(cell := cell_at(row, column))]
        if not cells and len(self.first_rows) == _SAMPLE:
            later = (cell_at(self.rows[index], column) for index in self.table.body)
            cells = [
                cell for cell in islice((cell for cell in later if cell != ""), _SAMPLE) if not is_nothing(cell)
            ]
        return cells

    def mostly(self, test: Callable[[Cell], object], column: int) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def only(self, test: Callable[[Cell], object], column: int) -> bool:
        cells = self.cells(column)
        return bool(cells) and all(map(test, cells))


def _is_sure_remark(cell: Cell) -> bool:
    remark = remark_of(cell)
    return bool(remark and not remark.is_unsure)
