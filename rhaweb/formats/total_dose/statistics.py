"""Tables that give a mean, a standard deviation or extremes at each step, and no readings."""

from dataclasses import replace

from analysis.tid.evidence import Status
from rhaweb.formats.cells import Cell, Row, is_nothing
from rhaweb.formats.layout import cell_in
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.problems import BadCell, asking_about, quoted
from rhaweb.formats.total_dose.drafts import Specimen
from rhaweb.formats.total_dose.key_cells import KeyCells, in_unit
from rhaweb.formats.total_dose.readings import Keys, ReadingsReader, Source
from rhaweb.formats.total_dose.rules.rows import is_bare
from rhaweb.formats.total_dose.rules.statistics import statistic_roles
from rhaweb.formats.total_dose.stated_labels import stated_label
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

    def __init__(self, cells: KeyCells) -> None:
        super().__init__(cells, statistic_roles(cells.table))

    def _record(self, row: Row, index: int, source: Source, keys: Keys, cell: Cell, status: Status) -> bool:
        if is_nothing(cell):
            return False
        cells, column = self.cells, self._named(row, index, source.column, cell)
        if not column:
            return True
        (draft, rate), step = cells.lot(row, index), cells.step(row, index, column)
        bias = cells.read(row, index, "bias", lambda own: cells.bias(column.bias if own == "" else own))
        n = self._count(row, index)
        if step and bias is not None and (series := cells.series(row, index, column)):
            with self.diagnostics.at(self.table.place(index, column)):
                value = read_value(cell, cells.numbers, series.unit)
                if value.number is None or value.qualifier:
                    raise BadCell(f"{quoted(cell)} is not a plain number, which a statistic must be.")
                if column.role == "sd" and "%" in (value.unit, column.unit) and not self._is_in_percent(row):
                    raise BadCell(
                        "A standard deviation must be in the unit of its mean, and not a percentage of it."
                    )
                series = series._replace(unit=series.unit or value.unit)
                number = in_unit(value.number, value.unit or column.unit, series.unit)
                units = Specimen("", bias, rate, n=n)
                draft.statistics.append((units, step, series, number, "", "", index, self.table, column))
        return True

    def _named(self, row: Row, index: int, column: Mark, cell: Cell) -> Mark | None:
        """The column, with the role that its row's label gives it. None if that is no statistic to keep."""
        if "statistic_name" not in self.cells.keys:
            return column
        text, place = self.cells.cell(row, "statistic_name"), self.table.place(index, "statistic_name")
        if not (label := stated_label(text)):
            self.diagnostics.reject(place, f"{quoted(text)} is not a statistic, such as Mean, SD or Measured max.")
        elif label.bare and not self.table.of(*LIMIT_ROLES):
            advice = f"Write Measured {label.kind} or Spec {label.kind}."
            self.diagnostics.reject(place, f"{quoted(text)} may be a reading or a limit. {advice}")
        elif label.bare or label.kind in STATISTICS:
            role = {"min": "lowest", "max": "highest"}.get(label.kind, label.kind)
            return replace(column, role=role, bias=label.bias or column.bias, unit=label.unit or column.unit)
        elif label.kind in LIMIT_ROLES:
            self._state(row, index, column, replace(column, role=label.kind), cell)
        else:
            self.diagnostics.leave(quoted(text), "it is a statistic that the verdict does not use.")
        return None

    def _is_in_percent(self, row: Row) -> bool:
        return self.cells.cell(row, "unit") == "%" or all(each.unit == "%" for each in self.measured)

    def _count(self, row: Row, index: int) -> int | None:
        cells = self.cells
        return cells.read(row, index, "n", lambda cell: None if is_nothing(cell) else cells.numbers.count(cell))

    def _read_empty_row(self, row: Row, index: int, keys: Keys, status: Status) -> bool:
        """A count of 0 is refused: it may mean that every unit died."""
        self._count(row, index)
        return False

    def _status(self, row: Row, index: int) -> Status:
        """Statistics have no place for a dead unit, so the lab's FAIL must show in the row's numbers."""
        if "failed" in (super()._status(row, index), status_of(self.cells.cell(row, "verdict"))):
            given = [(each, cell_in(row, each)) for each in self.measured if each.role != "sd"]
            limited = ((self.cells.series(row, index, each), cell) for each, cell in given if is_number(cell))
            if not any(own and is_out_of_limits(rough(cell), own.min, own.max) for own, cell in limited):
                message = "The row is marked as failed, and none of its statistics is outside its limits."
                advice = "If a unit died, enter its failure dose. Otherwise leave out the column of verdicts."
                self.diagnostics.reject(self.table.place(index), f"{message} {advice}")
        return ""
