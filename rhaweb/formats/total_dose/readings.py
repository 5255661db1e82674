"""A table's columns of values, to records of readings and to the limits and statistics that stand among them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from analysis.tid.evidence import CONTROL, Status
from rhaweb.formats.cells import Cell, Place, Row, filled, is_nothing, text_of
from rhaweb.formats.layout import cell_in
from rhaweb.formats.lots import Entry
from rhaweb.formats.marks import LIMIT_ROLES, Facts, Mark
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.total_dose.drafts import Draft, ParameterRow, Specimen, Stated
from rhaweb.formats.total_dose.key_cells import OF_THE_LOT, OF_THE_SERIES, OF_THE_STEP, KeyCells, in_unit
from rhaweb.formats.total_dose.steps import AFTER, Step, is_before
from rhaweb.formats.total_dose.values import (
    Value,
    is_lost_reading,
    is_out_of_limits,
    is_value,
    read_limits,
    read_value,
)
from rhaweb.formats.total_dose.vocabulary import MEASURED, status_of

Keys = tuple[object, object, object]


@dataclass(slots=True)
class Source:
    """A column of readings. Those whose headers say the same of a unit, a step or a parameter share that cache."""

    position: int
    column: Mark
    specimens: dict[object, tuple[Draft, Specimen] | None]
    steps: dict[object, Step | None]
    series: dict[object, ParameterRow | None]


class ReadingsReader:
    def __init__(self, cells: KeyCells, roles: tuple[str, ...] = MEASURED) -> None:
        self.cells, self.table, self.diagnostics = cells, cells.table, cells.diagnostics
        columns = [self._titled(each) for each in self.table.columns]
        self.measured = [each for each in columns if each.role in roles]
        in_rows = {each.column for each in cells.row_limits}
        self.stated = [
            each for each in columns if each.role in (*LIMIT_ROLES, "statistic") and each.column not in in_rows
        ]
        shared: dict[object, Source] = {}
        self.sources = []
        for each in self.measured:
            new = Source(each.column or 0, each, {}, {}, {})
            new.specimens = shared.setdefault(("unit", each.serial, each.bias), new).specimens
            new.steps = shared.setdefault(("step", each.step, each.dose_unit), new).steps
            new.series = shared.setdefault(
                (each.parameter, each.unit, each.channel, each.min, each.max), new
            ).series
            self.sources.append(new)
        self.one_step_a_row = len({each.step for each in self.measured}) == 1
        self.lost: list[tuple[int, Mark, Cell]] = []

    def read(self, rows: Iterable[tuple[int, Row, Mark | None]]) -> None:
        roles = ((*OF_THE_LOT, "serial", "bias", "own_rate"), OF_THE_STEP, OF_THE_SERIES)
        unit_key, step_key, series_key = map(self.cells.getter, roles)
        has_status, has_after = (
            bool(self.table.of("status", "verdict")),
            any(c.step == AFTER for c in self.measured),
        )
        empty, gaps = [], []
        for index, row, mark in rows:
            if mark:
                self._read_stated_row(row, index, mark)
                continue
            for column in self.stated:
                self._state(row, index, column, column, cell_in(row, column))
            status = self._status(row, index) if has_status else ""
            keys, count = (unit_key(row), step_key(row), series_key(row)), 0
            sources = self._unexposed(row, index) if has_after else self.sources
            for source in sources:
                if row[source.position] != "":
                    count += self._record(row, index, source, keys, row[source.position], status)
            if not count and sources and not self._read_empty_row(row, index, keys, status):
                empty.append(index)
            elif 0 < count < len(sources):
                gaps.append(index)
        self._leave(empty, gaps)
        for mark in (each for each in self.table.titles if each.role in LIMIT_ROLES):
            self._state((), mark.row or 0, replace(self._titled(mark), step=""), mark, mark.value)

    def _titled(self, column: Mark) -> Mark:
        """With what the table's titles say. A column headed Post is at the table's dose."""
        titled = self.table.mark.facts
        own = column.facts._replace(step="") if column.step == AFTER and titled.step != "" else column.facts
        return column.saying(own.over(titled))

    def _record(self, row: Row, index: int, source: Source, keys: Keys, cell: Cell, status: Status) -> bool:
        """Whether the cell holds anything. A key that fails is tried again, to report each of its rows."""
        cells = self.cells
        try:
            value, marked = cells.numbers.read(cell), None
        except BadCell:
            if is_lost_reading(cell):
                self.lost.append((index, source.column, cell))
            if cell != "" and (is_nothing(cell) or is_lost_reading(cell)):
                return False
            value, marked = None, Value()
        if not (unit := source.specimens.get(keys[0])):
            unit = source.specimens[keys[0]] = cells.specimen(row, index, source.column)
        if not (step := source.steps.get(keys[1])):
            step = source.steps[keys[1]] = cells.step(row, index, source.column)
        if not (series := source.series.get(keys[2])):
            series = source.series[keys[2]] = cells.series(row, index, source.column)
        if marked:
            marked, series = self._marked(cell, index, source.column, series)
            value, status = marked.number, marked.status or status
        if unit and step and series:
            if status == "failed" and value is not None and self._is_only_out_of_limits(row, value, series):
                status = ""
            qualifier = marked.qualifier if marked else ""
            unit[0].records.append(
                (unit[1], step, series, value, qualifier, status, index, self.table, source.column)
            )
        return True

    def _marked(
        self, cell: Cell, index: int, column: Mark, series: ParameterRow | None
    ) -> tuple[Value, ParameterRow | None]:
        """A cell that is more than a number, such as <0.1, 12.5 nA or FAIL."""
        with self.diagnostics.at(self.table.place(index, column)):
            value = read_value(cell, self.cells.numbers, series.unit if series else "")
            if series and value.number is not None:
                series = series._replace(unit=series.unit or value.unit)
                value = value._replace(number=in_unit(value.number, value.unit, series.unit))
            return value, series
        return Value(), series

    def _leave(self, empty: list[int], gaps: list[int]) -> None:
        self.diagnostics.leave_rows(self.table.sheet, empty, "it has no reading.")
        if gaps:
            where = f"{self.table.place(gaps[0])}" + (f" and {len(gaps) - 1:,} more" if gaps[1:] else "")
            self.diagnostics.leave(where, "some cells hold no reading. The others were read.")
        for index, column, cell in self.lost[:1]:
            more = f", like {len(self.lost) - 1:,} more cells of the table" if self.lost[1:] else ""
            message = f"{quoted(cell)} at {self.table.place(index, column)} was taken for no reading{more}."
            self.diagnostics.warn("no_reading", f"{message} If the unit had failed, write FAIL there.")

    def _unexposed(self, row: Row, index: int) -> list[Source]:
        """In a table of Pre and Post, a unit at no dose is a control, and its Post belongs to no step."""
        if not is_before(self.cells.cell(row, "dose")):
            return self.sources
        serial = Entry(text_of(self.cells.cell(row, "serial")), self.table.place(index, "serial"))
        self.cells.gathering.biases[self.cells.names(row)].append((CONTROL, serial))
        self.diagnostics.leave(serial.place, "the unit had no dose, so it is a control. Its first reading counts.")
        return [source for source in self.sources if source.column.step != AFTER]

    def _read_empty_row(self, row: Row, index: int, keys: Keys, status: Status) -> bool:
        is_of_one = self.one_step_a_row and len({each.serial for each in self.measured}) == 1
        return bool(self.cells.exact or (status and is_of_one)) and self._record(
            row, index, self.sources[0], keys, "", status
        )

    def _status(self, row: Row, index: int) -> Status:
        status = status_of(cell := self.cells.cell(row, "status"))
        if not status and not is_nothing(cell):
            message = f"{quoted(cell)} is not failed, withdrawn or passed."
            self.diagnostics.reject(self.table.place(index, "status"), message)
        if not status and self.one_step_a_row and status_of(self.cells.cell(row, "verdict")) == "failed":
            return "failed"
        # Beside a number, "pass" says nothing that the number does not.
        is_plain_pass = status == "passed" and any(is_value(cell_in(row, each)) for each in self.measured)
        return "" if is_plain_pass and not self.cells.exact else status

    def _is_only_out_of_limits(self, row: Row, value: float, series: ParameterRow) -> bool:
        """The lab's FAIL beside a reading out of limits is not a dead unit: the reading places the failure."""
        return is_out_of_limits(value, series.min, series.max) and not status_of(self.cells.cell(row, "status"))

    def _read_stated_row(self, row: Row, index: int, mark: Mark) -> None:
        columns = self.measured or self.stated
        if mark.role == "ignore" or not columns:
            return
        given = [(column, cell_in(row, column)) for column in columns if cell_in(row, column) != ""]
        is_one_series = len({column.parameter for column in columns}) == 1 and "dose" not in self.cells.keys
        if mark.role in LIMIT_ROLES and is_one_series and mark.step == "":
            given = self._for_every_step(row, mark, given, columns[0])
        for column, cell in given:
            self._state(row, index, column, mark, cell)
        if not given:
            self.diagnostics.leave_rows(self.table.sheet, [index], "it is not a unit, and gives nothing to check.")

    def _for_every_step(
        self, row: Row, mark: Mark, given: list[tuple[Mark, Cell]], first: Mark
    ) -> list[tuple[Mark, Cell]]:
        """A limit that is written once, right after its label."""
        lone = [cell for _, cell in given] or [cell for _, cell in filled(row) if is_value(cell)][-1:]
        if len(lone) != 1 or (given and given[0][0] is not first):
            return given
        if is_before(first.step) and (mark.row or 0) > max(self.table.header, default=0):
            message = f"The lone limit at {self.table.place(mark.row)} was applied to every step."
            self.diagnostics.warn("limit_for_all_steps", message)
        return [(replace(first, step=""), lone[0])]

    def _state(self, row: Row, index: int, column: Mark, mark: Mark, cell: Cell) -> None:
        """`mark` is the row, column or title that names the limit or the statistic."""
        cells, place = self.cells, self.table.place(index, column if row else mark)
        is_limit = mark.role in LIMIT_ROLES
        is_given = (
            (not is_nothing(cell) or "#" in str(cell)) if is_limit else is_value(cell) and not status_of(cell)
        )
        if not is_given or not (named := self._with_parameter(row, column, mark, place)):
            return
        column = replace(named, step=mark.step or column.step)
        has_step = column.step not in ("", AFTER) or cells.cell(row, "dose") != ""
        step, series = cells.step(row, index, column) if has_step else None, cells.series(row, index, column)
        if series and (step or not has_step):
            with self.diagnostics.at(place):
                bias = mark.bias or cells.bias(text_of(cells.cell(row, "bias"))[:100] or column.bias)
                for role, value in self._stated_values(cell, mark, series.unit).items():
                    own = series._replace(unit=value.unit or mark.unit or series.unit)
                    stated = Stated(replace(mark, role=role, bias=bias), own, step, value.number or 0.0, place)
                    cells.gathering.stated[cells.names(row)].append(stated)

    def _stated_values(self, cell: Cell, mark: Mark, unit: str) -> dict[str, Value]:
        if mark.role in LIMIT_ROLES:
            return read_limits(cell, mark, self.cells.numbers, unit)
        return {mark.role: read_value(cell, self.cells.numbers, unit)}

    def _with_parameter(self, row: Row, column: Mark, mark: Mark, place: Place) -> Mark | None:
        """A limit or a statistic that names no parameter is of the table's only one."""
        if column.parameter or self.cells.cell(row, "parameter") != "":
            return column
        if len(names := {each.facts[:2] for each in self.measured}) == 1 and min(names)[0]:
            return column.saying(column.facts.over(Facts(*names.pop())))
        if mark.kind == "cover":
            message = f"The limit at {place} was not used: it is not clear which parameter it is for."
            self.diagnostics.warn("limit_not_used", message)
        elif mark.role in LIMIT_ROLES:
            self.diagnostics.reject(place, "It is not clear which parameter this limit is for.")
        return None
