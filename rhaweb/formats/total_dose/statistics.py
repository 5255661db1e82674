"""Tables that give a mean, a standard deviation or extremes at each step, and no readings."""

from analysis.tid.evidence import Status
from rhaweb.formats.cells import Cell, Row, is_nothing
from rhaweb.formats.layout import cell_in
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.problems import BadCell, asking_about, quoted
from rhaweb.formats.total_dose.drafts import Specimen
from rhaweb.formats.total_dose.key_cells import KeyCells, in_unit
from rhaweb.formats.total_dose.readings import Keys, ReadingsReader, Source
from rhaweb.formats.total_dose.rules.rows import is_bare
from rhaweb.formats.total_dose.values import is_out_of_limits, read_value
from rhaweb.formats.total_dose.vocabulary import STATISTICS, status_of


def read_statistics(cells: KeyCells) -> None:
    table = cells.table
    doubtful = list(filter(is_bare, table.columns))
    for column in doubtful:
        extreme, side = ("lowest", "lower") if column.role == "min" else ("highest", "upper")
        message = f"Is {quoted(column.text)} the {extreme} reading of the units, or the {side} limit?"
        choices = ((extreme, f"The {extreme} reading"), (column.role, f"The {side} limit"))
        cells.diagnostics.reject(table.place(column.row, column), asking_about(column, message, choices))
    if not doubtful:
        StatisticsReader(cells).read(cells.rows())


class StatisticsReader(ReadingsReader):
    """Each cell becomes a record of a unit with no serial. Its column's role says which statistic it is."""

    roles = STATISTICS

    def _record(self, row: Row, index: int, source: Source, keys: Keys, cell: Cell, status: Status) -> bool:
        if is_nothing(cell):
            return False
        cells, column = self.cells, source.column
        (draft, rate), step = cells.lot(row, index), cells.step(row, index, column)
        bias = cells.read(row, index, "bias", lambda own: cells.bias(column.bias if own == "" else own))
        n = cells.read(row, index, "n", lambda own: None if is_nothing(own) else cells.numbers.count(own))
        if step and bias is not None and (series := cells.series(row, index, column)):
            with self.diagnostics.at(self.table.place(index, column)):
                value = read_value(cell, cells.numbers, series.unit)
                if value.number is None or value.qualifier:
                    raise BadCell(f"{quoted(cell)} is not a plain number, which a statistic must be.")
                series = series._replace(unit=series.unit or value.unit)
                number = in_unit(value.number, value.unit or column.unit, series.unit)
                units = Specimen("", bias, rate, n=n)
                draft.statistics.append((units, step, series, number, "", "", index, self.table, column))
        return True

    def _read_empty_row(self, row: Row, index: int, keys: Keys, status: Status) -> bool:
        return False

    def _status(self, row: Row, index: int) -> Status:
        """Statistics have no place for a dead unit, so the lab's FAIL must show in the row's numbers."""
        if "failed" in (status_of(self.cells.cell(row, role)) for role in ("status", "verdict")):
            given = [(each, cell_in(row, each)) for each in self.measured if each.role != "sd"]
            limited = ((self.cells.series(row, index, each), cell) for each, cell in given if is_number(cell))
            if not any(own and is_out_of_limits(rough(cell), own.min, own.max) for own, cell in limited):
                message = "The row is marked as failed, and none of its statistics is outside its limits."
                advice = "If a unit died, enter its failure dose. Otherwise leave out the column of verdicts."
                self.diagnostics.reject(self.table.place(index), f"{message} {advice}")
        return ""
