"""What the key cells of one section's rows say. Each distinct combination is worked out once."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import TypeVar

from rhaweb.formats.cells import Cell, Place, Row, cell_at, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.doses import dose_unit_in, read_dose_rate
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.total_dose.drafts import Draft, Rate, Series, Specimen
from rhaweb.formats.total_dose.labels import Facts
from rhaweb.formats.total_dose.lots import LOT_ROLES, Gathering, Lots
from rhaweb.formats.total_dose.sections import Section
from rhaweb.formats.total_dose.serials import split_bias
from rhaweb.formats.total_dose.steps import AFTER, Step, is_anneal, read_anneal, read_step
from rhaweb.formats.total_dose.values import read_limits
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.units import exponent_between, split_unit, tidy_unit

SPECIMEN_ROLES = (*LOT_ROLES, "serial", "bias", "own_rate")
STEP_ROLES = ("dose", "anneal", "phase", "dose_unit")
SERIES_ROLES = ("parameter", "unit", "min", "max", "limit", "channel", "detail")
T = TypeVar("T")


class Rows:
    """Methods give None after reporting a problem."""

    def __init__(self, section: Section, gathering: Gathering) -> None:
        self.section, self.plan, self.gathering = section, section.plan, gathering
        self.diagnostics = gathering.diagnostics
        self.numbers = gathering.numbers(section.sheet)
        self.lots = Lots(section, gathering)
        self.exact = self.plan.table.exported
        self._lot_key = self.getter(LOT_ROLES)
        self._lots: dict[object, tuple[Draft, Rate | None] | None] = {}

    def getter(self, roles: Sequence[str]) -> Callable[[Row], object]:
        columns = [self.plan.keys[role] for role in roles if role in self.plan.keys]
        return itemgetter(*columns) if columns else lambda row: ()

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        """Rows at full width, with a label that is written once for its group carried down."""
        rows, width = self.section.sheet.rows, max(self.plan.titles) + 1
        carried = [] if self.exact else self._grouped_columns()
        above: Row = ("",) * width
        for index in self.section.rows:
            row = rows[index]
            if len(row) < width:
                row += ("",) * (width - len(row))
            if carried:
                cells = list(row)
                for column, followers in carried:
                    if cells[column] == "" and (index not in self.section.remarks or followers):
                        for each in (column, *followers):
                            cells[each] = above[each] if cells[each] == "" else cells[each]
                row = tuple(cells)
                above = above if index in self.section.remarks else row
            yield index, row

    def _grouped_columns(self) -> list[tuple[int, list[int]]]:
        """Columns where every label heads a group of blanks, each with the columns that go along with it.

        A column that repeats its labels is not grouped, so a blank in it is a missing cell.
        """
        keys, rows = self.plan.keys, self.section.sheet.rows
        data = [index for index in self.section.rows if index not in self.section.remarks]
        grouped = []
        for role in ("part", "lot", "serial", "bias", "dose", "parameter"):
            if role not in keys or not data[1:] or cell_at(rows[data[1]], keys[role]) != "":
                continue
            column = keys[role]
            cells = (cell_at(rows[index], column) for index in data)
            if not data or cell_at(rows[data[0]], column) == "" or any(a == b != "" for a, b in pairwise(cells)):
                continue
            pairs = pairwise([*(cell_at(rows[index], column) for index in data), None])
            labels = [(cell, below == "") for cell, below in pairs if cell != ""]
            heads = sum(has_group for _, has_group in labels)
            # A lone "control" over empty cells marks one unit, not all of them.
            if labels[0][1] and 2 * heads >= len(labels) and (role != "bias" or len(labels) > 1):
                along = {"parameter": SERIES_ROLES, "dose": STEP_ROLES}.get(role, ())
                grouped.append((column, [keys[each] for each in along if each in keys and each != "channel"]))
                message = (
                    f"Empty cells in the column {quoted(self.plan.title(role))} were read as the label above them."
                )
                self.diagnostics.warn("labels_carried_down", message)
        for role in ("unit", "min", "max", "limit") if "parameter" not in keys else ():
            written = [index for index in data if role in keys and cell_at(rows[index], keys[role]) != ""]
            if len(data) > 1 and written == data[:1]:
                grouped.append((keys[role], []))
                message = f"The one cell of the column {quoted(self.plan.title(role))} was applied to every row."
                self.diagnostics.warn("labels_carried_down", message)
        return grouped

    def cell(self, row: Row, role: str) -> Cell:
        return row[self.plan.keys[role]] if role in self.plan.keys else ""

    def place(self, index: int, role: str) -> Place:
        return Place(self.section.sheet, index, self.plan.title(role) or None)

    def read(self, row: Row, index: int, role: str, reader: Callable[[Cell], T]) -> T | None:
        with self.diagnostics.at(self.place(index, role)):
            return reader(self.cell(row, role))
        return None

    def lot(self, row: Row, index: int) -> tuple[Draft, Rate | None] | None:
        key = self._lot_key(row)
        if not (found := self._lots.get(key)):
            before = self.diagnostics.problem_count
            found = self.lots.of(row, index)
            self._lots[key] = found if self.diagnostics.problem_count == before else None
        if found and self.exact:
            found[0].rate = found[1] or found[0].rate
            return found[0], self.read(row, index, "own_rate", self._own_rate)
        return found

    def _own_rate(self, cell: Cell) -> Rate | None:
        return None if cell == "" else read_dose_rate(cell, self.numbers, "rad/s")

    def bias(self, cell: Cell) -> str:
        if self.exact or str(cell).lower() == "none":
            return name_of(cell)
        return "" if is_nothing(cell) else bias_of(cell) or name_of(cell)

    def specimen(self, row: Row, index: int, facts: Facts) -> tuple[Draft, Specimen] | None:
        lot = self.lot(row, index)
        serial = self.read(row, index, "serial", lambda cell: _required(facts.serial or cell, "serial"))
        bias = self.read(row, index, "bias", lambda cell: self.bias(facts.bias if cell == "" else cell))
        if lot is None or serial is None or bias is None:
            return None
        serial, in_serial = (serial, "") if self.exact else split_bias(without_point_zero(serial))
        titled = self.cell(row, "bias") == "" and facts.bias == self.section.facts.bias
        return lot[0], Specimen(
            serial, in_serial if in_serial and (titled or not bias) else bias, lot[1], titled and not in_serial
        )

    def step(self, row: Row, index: int, facts: Facts, column: Place) -> Step | None:
        in_header = facts.step not in ("", AFTER)
        cell = facts.step if in_header else self.cell(row, "dose")
        anneal = self.read(row, index, "anneal", self._anneal)
        with self.diagnostics.at(column if in_header else self.place(index, "dose")):
            if not anneal and is_anneal(phase := self.cell(row, "phase")):
                anneal = read_step(phase, self.numbers, self.lots.dose_unit).anneal
            if anneal and is_nothing(cell):
                return Step(None, anneal)
            step = read_step(cell, self.numbers, self.dose_unit(row, "dose"))
            return Step(step.dose_krad, anneal or step.anneal)
        return None

    def dose_unit(self, row: Row, role: str) -> str:
        """The unit of a dose that is written without one."""
        beside = self.cell(row, "dose_unit") or (self.cell(row, "unit") if self.plan.is_summary else "")
        return dose_unit_in(text_of(beside)) or dose_unit_in(self.plan.title(role)) or self.lots.dose_unit

    def _anneal(self, cell: Cell) -> str | None:
        return name_of(cell) or None if self.exact else read_anneal(cell, self.plan.title("anneal"))

    def series(self, row: Row, index: int, facts: Facts) -> Series | None:
        before = self.diagnostics.problem_count
        written = (
            self.cell(row, "parameter")
            if index not in self.section.remarks or not self._is_label(row, index)
            else ""
        )
        name = (
            self.read(row, index, "parameter", lambda _: _required(written or facts.parameter, "parameter")) or ""
        )
        unit, channel, detail = (
            self.read(row, index, role, name_of) or "" for role in ("unit", "channel", "detail")
        )
        if not self.exact:
            unit = "" if is_nothing(unit) and unit.lower() != "na" else tidy_unit(unit)
            bare, in_name = split_unit(name) if written else (name, "")
            if in_name and bare and (not unit or unit == in_name):
                name, unit = bare, in_name
            unit = unit or self.read(row, index, "unit", lambda _: name_of(facts.unit)) or ""
        bounds: dict[str, float] = {}
        for side in ("limit", "min", "max"):
            with self.diagnostics.at(self.place(index, side)):
                for end, limit in read_limits(self.cell(row, side), side, self.numbers, unit).items():
                    own_unit = limit.unit or split_unit(self.plan.title(side))[1]
                    unit = unit or own_unit
                    bounds[end] = in_unit(limit.number or 0.0, own_unit, unit)
        low, high = bounds.get("min"), bounds.get("max")
        if low is not None and high is not None and low > high:
            self.diagnostics.reject(
                self.place(index, "min"), f"The lower limit {low:g} is above the upper limit {high:g}."
            )
        if self.diagnostics.problem_count > before or not name:
            return None
        return Series(name, unit, low, high, channel or facts.channel, detail)

    def _is_label(self, row: Row, index: int) -> bool:
        return text_of(self.cell(row, "parameter")) == text_of(self.section.remarks[index].label)


def in_unit(value: float, unit: str, target: str) -> float:
    exponent = exponent_between(unit, target) if unit and target else 0
    if exponent is None:
        raise BadCell(f"The unit {quoted(unit)} cannot be converted to {quoted(target)}.")
    return scaled(value, exponent)


def _required(cell: Cell, what: str) -> str:
    if cell == "":
        raise BadCell(f"The {what} is missing.")
    return name_of(cell)
