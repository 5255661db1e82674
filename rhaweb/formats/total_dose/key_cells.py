"""What the key cells of a table's rows say. A method gives None after it has reported a problem."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import TypeVar

from rhaweb.formats.answers import LOT_ROLES
from rhaweb.formats.cells import Cell, Row, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.doses import dose_unit_in, per_cm2, read_dose_rate
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.lots import PROVENANCE_ROLES
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import BadCell, asking_about, quoted
from rhaweb.formats.total_dose.beams import Beams, power_of
from rhaweb.formats.total_dose.drafts import Draft, Gathering, Names, ParameterRow, Rate, Specimen
from rhaweb.formats.total_dose.serials import split_bias
from rhaweb.formats.total_dose.shape import RESULTS
from rhaweb.formats.total_dose.steps import AFTER, Step, is_anneal, read_anneal, read_step
from rhaweb.formats.total_dose.values import read_limits
from rhaweb.formats.total_dose.vocabulary import MEASURED, OF_A_BEAM, STATISTICS, bias_of
from rhaweb.formats.units import exponent_between, split_unit, tidy_unit

OF_THE_LOT = (*LOT_ROLES, "condition", "dose_rate", *OF_A_BEAM)
OF_THE_STEP = ("dose", "anneal", "phase", "dose_unit")
OF_THE_SERIES = ("parameter", "unit", "channel", "detail", *LIMIT_ROLES)
T = TypeVar("T")


class KeyCells:
    def __init__(self, table: Table, gathering: Gathering) -> None:
        self.table, self.gathering, self.lots = table, gathering, gathering.lots
        self.diagnostics, self.numbers = self.lots.diagnostics, self.lots.numbers(table)
        self.exact, self.keys = table.mark.role == "export", table.keys
        # A limit's column that names no parameter and no step is of the readings in its row.
        plain = [each for each in table.of(*LIMIT_ROLES) if not each.parameter and each.step == ""]
        self.row_limits = [
            each for each in plain if table.of(*MEASURED, *STATISTICS) and len(table.of(each.role)) == 1
        ]
        self._chosen_dose_units = {mark.dose_unit for mark in gathering.options.layout}
        is_of_fluence = gathering.of_fluence and table.mark.role in RESULTS
        self._beams = Beams(table, self.lots, gathering.options) if is_of_fluence else None
        self._lot_key = self.getter(OF_THE_LOT)
        self._known_lots: dict[object, tuple[Draft, Rate | None]] = {}

    def getter(self, roles: Sequence[str]) -> Callable[[Row], object]:
        columns = [each.column or 0 for each in self.table.of(*roles)]
        return itemgetter(*columns) if columns else lambda row: ()

    def rows(self) -> Iterator[tuple[int, Row, Mark | None]]:
        """Each at full width, with its mark if it is not of data, and with labels filled down."""
        table, others = self.table, {mark.row or 0: mark for mark in self.table.other_rows}
        width = max(each.column or 0 for each in table.columns) + 1
        filling = [each for each in table.columns if each.fill_down == "yes"]
        for column in filling:
            message = f"Empty cells in the column {quoted(column.text)} were read as the label above them."
            self.diagnostics.warn("labels_carried_down", message)
        above: Row = ("",) * width
        for index in sorted([*table.rows, *others]) if others else table.rows:
            row, mark = table.sheet.rows[index], others.get(index)
            if len(row) < width:
                row += ("",) * (width - len(row))
            if mark:
                row = tuple("" if cell == mark.value else cell for cell in row)
            if filling:
                row = self._filled_down(row, above, filling, is_data=not mark)
                above = above if mark else row
            yield index, row, mark

    def read(self, row: Row, index: int, role: str, reader: Callable[[Cell], T]) -> T | None:
        try:
            return reader(self.cell(row, role))
        except BadCell as error:
            self.diagnostics.reject(self.table.place(index, role), error)
            return None

    def cell(self, row: Row, role: str) -> Cell:
        return cell_in(row, self.keys[role]) if role in self.keys else ""

    def lot(self, row: Row, index: int) -> tuple[Draft, Rate | None]:
        """With the row's dose rate. A lot with a problem is worked out again, to report each of its rows."""
        if not (found := self._known_lots.get(key := self._lot_key(row))):
            before = self.diagnostics.problem_count
            lot = self.lots.of(self.table, row, index, (*PROVENANCE_ROLES, "condition"))
            found = self.gathering.drafts.setdefault(lot, Draft(lot, self.exact)), self._rate(row, index)
            found[0].names[self._names_in_file(row)] = None
            self._note_beam(found[0], row, index)
            if self.diagnostics.problem_count == before:
                self._known_lots[key] = found
        if not self.exact:
            return found
        found[0].rate = found[1] or found[0].rate
        own = self.read(
            row, index, "own_rate", lambda cell: cell != "" and read_dose_rate(cell, self.numbers, "rad/s")
        )
        return found[0], own or None

    def names(self, row: Row) -> Names:
        """The part and lot that a row of limits, statistics or biases speaks of."""
        table, in_file = self.table, dict(zip(("part", "lot"), self._names_in_file(row), strict=True))
        for role in in_file:
            is_far = role not in self.keys and table.mark.role != "readings" and not table.covers[0].name(role)
            in_file[role] *= not is_far and (role not in self.keys or self.cell(row, role) != "")
        return in_file["part"], in_file["lot"]

    def bias(self, cell: Cell) -> str:
        return name_of(cell) if self.exact else bias_label(cell)

    def specimen(self, row: Row, index: int, column: Mark) -> tuple[Draft, Specimen] | None:
        draft, rate = self.lot(row, index)
        serial = self.read(row, index, "serial", lambda cell: _required(column.serial or cell, "serial"))
        bias = self.read(row, index, "bias", lambda cell: self.bias(column.bias if cell == "" else cell))
        if serial is None or bias is None:
            return None
        serial, in_serial = (serial, "") if self.exact else split_bias(without_point_zero(serial))
        titled = self.cell(row, "bias") == "" and column.bias == self.table.mark.bias
        own = in_serial if in_serial and (titled or not bias) else bias
        return draft, Specimen(serial, own, rate, titled and not in_serial)

    def step(self, row: Row, index: int, column: Mark) -> Step | None:
        in_header = column.step not in ("", AFTER)
        cell, source = (
            (column.step, column) if in_header else (self.cell(row, "dose"), self.keys.get("dose", column))
        )
        anneal = self.read(row, index, "anneal", self._anneal)
        try:
            if not anneal and is_anneal(phase := self.cell(row, "phase")):
                anneal = read_step(phase, self.numbers, "").anneal
            if anneal and is_nothing(cell):
                return Step(None, anneal)
            step = read_step(cell, self.numbers, self.dose_unit(row, source))
            return Step(step.dose_krad, anneal or step.anneal)
        except BadCell as error:
            if in_header and not error.question and column.role != "value" and column.step != self.table.mark.step:
                message = (
                    f"{error} Which dose or anneal is {quoted(column.text)}? Write it as 50 krad or 24 h anneal."
                )
                if self.gathering.of_fluence:
                    message = f"{error} Which fluence or anneal is {quoted(column.text)}? Write it as 1e12 n/cm2."
                error = asking_about(column, message, fills="step")
            self.diagnostics.reject(self.table.place(column.row if in_header else index, source), error)
            return None

    def dose_unit(self, row: Row, column: Mark) -> str:
        """The unit of a dose that is written without one."""
        if self.gathering.of_fluence:
            return per_cm2(power_of(self.table, column))
        is_summary = self.table.mark.role == "summaries"
        beside = self.cell(row, "dose_unit") or (self.cell(row, "unit") if is_summary else "")
        own, answer = dose_unit_in(text_of(beside)) or column.dose_unit, self.gathering.options.dose_unit
        stated = self.table.stated("dose_unit")
        on_cover = dose_unit_in(text_of(stated.value)) if stated else ""
        if own:
            source = "your choice" if own in self._chosen_dose_units else "the table itself"
            if answer not in ("", own):
                message = f"The table gives its doses in {own}, so {answer} was not used for them."
                self.diagnostics.warn("option_not_used", f"{message} To overrule it, set that table's dose unit.")
        elif answer:
            source = "your answer"
            if on_cover not in ("", answer):
                message = f"The file gives the dose unit as {on_cover}. Your answer, {answer}, was used."
                self.diagnostics.warn("cover_overruled", message)
        elif stated and on_cover:
            source = f"the cover, at {self.lots.layout.place(stated)._replace(column=None)}"
        else:
            source = "the lab's saved answer"
        unit = own or answer or on_cover or self.gathering.options.usual_dose_unit
        self.diagnostics.note_source("dose_unit", f"{source}: {unit}" if unit else "each dose names its own")
        return unit

    def series(self, row: Row, index: int, column: Mark) -> ParameterRow | None:
        before = self.diagnostics.problem_count
        name = (
            self.read(row, index, "parameter", lambda cell: _required(cell or column.parameter, "parameter")) or ""
        )
        unit, channel, detail = (
            self.read(row, index, role, name_of) or "" for role in ("unit", "channel", "detail")
        )
        if not self.exact:
            unit = "" if is_nothing(unit) and unit.lower() != "na" else tidy_unit(unit)
            bare, in_name = split_unit(name) if self.cell(row, "parameter") else (name, "")
            if in_name and bare and unit in ("", in_name):
                name, unit = bare, in_name
            unit = unit or self.read(row, index, "unit", lambda _: name_of(tidy_unit(column.unit))) or ""
        series = self._limited(
            ParameterRow(name, unit, channel=channel or column.channel, detail=detail), row, index, column
        )
        return series if self.diagnostics.problem_count == before else None

    def _limited(self, series: ParameterRow, row: Row, index: int, column: Mark) -> ParameterRow:
        """With the limits in its row, under any that the user typed."""
        given = [(each, cell_in(row, each)) for each in self.row_limits]
        typed = ((side, getattr(mark, side)) for mark in (self.table.mark, column) for side in ("min", "max"))
        given += [(replace(column, role=side), cell) for side, cell in typed if cell != ""]
        for mark, cell in given:
            with self.diagnostics.at(self.table.place(index, mark)):
                for side, limit in read_limits(cell, mark, self.numbers, series.unit).items():
                    unit = limit.unit or mark.unit
                    series = series._replace(unit=series.unit or unit)
                    series = series._replace(**{side: in_unit(limit.number or 0.0, unit, series.unit)})  # type: ignore[arg-type]
        if series.min is not None and series.max is not None and series.min > series.max:
            message = f"The lower limit {series.min:g} is above the upper limit {series.max:g}."
            self.diagnostics.reject(self.table.place(index, "min"), message)
        return series

    def _note_beam(self, draft: Draft, row: Row, index: int) -> None:
        if self._beams and (beam := self._beams.of(row, index)):
            draft.beam = draft.beam or beam
            if beam != draft.beam:
                message = f"{draft.lot} was tested with another particle or energy above. Upload each beam apart."
                self.diagnostics.reject(self.table.place(index), message)

    def _names_in_file(self, row: Row) -> Names:
        return self.lots.named_in_file(self.table, row, "part"), self.lots.named_in_file(self.table, row, "lot")

    def _filled_down(self, row: Row, above: Row, filling: list[Mark], is_data: bool) -> Row:
        cells = list(row)
        for column in (each for each in filling if cell_in(row, each) == ""):
            along = {"parameter": ("unit", "detail", *LIMIT_ROLES), "dose": OF_THE_STEP}.get(column.role, ())
            for at in (each.column or 0 for each in (column, *self.table.of(*along)) if is_data or along):
                cells[at] = above[at] if cells[at] == "" else cells[at]
        return tuple(cells)

    def _rate(self, row: Row, index: int) -> Rate | None:
        entry = self.lots.entry(self.table, row, index, "dose_rate")
        # Readings before irradiation, and those of controls, are often given a rate of zero.
        if not entry or (
            self.table.mark.role in ("readings", "statistics")
            and re.fullmatch(r"0(?:[.,]0+)?", text_of(entry.value))
        ):
            return None
        answer, rate = self.gathering.options.dose_rate_rad_s, None
        try:
            rate = read_dose_rate(entry.value, self.numbers, entry.place.column or "")
        except BadCell as error:
            lacks_unit = error.question and error.question.option == "dose_rate_rad_s"
            if not answer if lacks_unit else entry.in_column or (error.question and not answer):
                self.diagnostics.reject(entry.place, error)
            elif not answer:
                self.diagnostics.warn("field_not_read", str(entry.place.problem(f"{error} The rate is unknown.")))
        is_overruled = rate and answer not in rate and self.lots.is_overruled("dose_rate", entry, "dose_rate_rad_s")
        if rate and not is_overruled:
            self.diagnostics.note_source("dose_rate", entry.source)
        return None if is_overruled else rate

    def _anneal(self, cell: Cell) -> str | None:
        return name_of(cell) or None if self.exact else read_anneal(cell, self.table.title("anneal"))


def in_unit(value: float, unit: str, target: str) -> float:
    exponent = exponent_between(unit, target) if unit and target else 0
    if exponent is None:
        raise BadCell(f"The unit {quoted(unit)} cannot be converted to {quoted(target)}.")
    return scaled(value, exponent)


def _required(cell: Cell, what: str) -> str:
    if cell == "":
        raise BadCell(f"The {what} is missing.")
    return name_of(cell)


def bias_label(cell: Cell) -> str:
    """As it is stored, whether a file or a correction gives it."""
    if str(cell).lower() == "none":
        return name_of(cell)
    return "" if is_nothing(cell) else bias_of(cell) or name_of(cell)
