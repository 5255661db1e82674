"""A section's value columns, to records of readings and to the limits and statistics that stand among them."""

from collections.abc import Iterable
from dataclasses import dataclass

from analysis.tid.evidence import CONTROL, Status
from rhaweb.formats import limits
from rhaweb.formats.cells import Cell, Place, Row, filled, is_nothing, text_of
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import BadCell, quoted, refusal
from rhaweb.formats.total_dose.covers import Entry
from rhaweb.formats.total_dose.drafts import Draft, Series, Specimen, Stated
from rhaweb.formats.total_dose.labels import Facts
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, Remark
from rhaweb.formats.total_dose.rows import SERIES_ROLES, SPECIMEN_ROLES, STEP_ROLES, Rows, in_unit
from rhaweb.formats.total_dose.steps import AFTER, Step, is_before
from rhaweb.formats.total_dose.values import Value, is_value, read_limits, read_value
from rhaweb.formats.total_dose.vocabulary import status_of


@dataclass(slots=True)
class _Source:
    """A value column. Columns whose headers say the same of a unit, a step or a parameter share that cache."""

    position: int
    facts: Facts
    place: Place
    specimens: dict[object, tuple[Draft, Specimen] | None]
    steps: dict[object, Step | None]
    series: dict[object, Series | None]


class Readings:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.section, self.diagnostics = rows, rows.section, rows.diagnostics
        plan = rows.plan
        shared: dict[object, _Source] = {}
        self.sources: list[_Source] = []
        for column in plan.values:
            facts = column.facts.over(self.section.facts)
            if column.facts.step == AFTER and "dose" not in plan.keys:
                facts = facts._replace(step=self.section.facts.step)
            place = Place(self.section.sheet, plan.table.header[-1], column.title)
            new = _Source(column.position, facts, place, {}, {}, {})
            new.specimens = shared.setdefault(("unit", facts.serial, facts.bias), new).specimens
            new.steps = shared.setdefault(("step", facts.step), new).steps
            new.series = shared.setdefault(("series", facts.parameter, facts.unit, facts.channel), new).series
            self.sources.append(new)
        self.measured = [source for source in self.sources if not source.facts.remark]
        self.one_step_a_row = len({source.facts.step for source in self.measured}) == 1
        self.has_after = any(source.facts.step == AFTER for source in self.measured)

    def read(self, rows: Iterable[tuple[int, Row]]) -> None:
        section, gathering = self.section, self.rows.gathering
        remark_columns = [source for source in self.sources if source.facts.remark]
        unit_key, step_key, series_key = map(self.rows.getter, (SPECIMEN_ROLES, STEP_ROLES, SERIES_ROLES))
        has_status = bool({"status", "verdict"} & set(self.rows.plan.keys))
        empty, gaps = [], []
        for index, row in rows:
            if index in section.remarks:
                self._read_remark_row(row, index, section.remarks[index])
                continue
            for source in remark_columns:
                if source.facts.remark:
                    self._state(row, index, source, source.facts.remark, row[source.position])
            status = self._status(row, index) if has_status else ""
            keys = unit_key(row), step_key(row), series_key(row)
            count = 0
            sources = self._unexposed(row, index) if self.has_after else self.measured
            for source in sources:
                if row[source.position] != "":
                    count += self._record(row, index, source, keys, row[source.position], status)
            if not count and self.measured and not self._read_empty_row(row, index, keys, status):
                empty.append(index)
            elif 0 < count < len(sources):
                gaps.append(index)
            gathering.reading_count += count
            if gathering.reading_count > limits.READINGS:
                raise too_many_readings()
        self.diagnostics.leave_rows(section.sheet, empty, "it has no reading.")
        if gaps:
            where = f"{Place(section.sheet, gaps[0])}" + (f" and {len(gaps) - 1:,} more" if gaps[1:] else "")
            self.diagnostics.leave(where, "some cells hold no reading. The others were read.")
        self._read_title_limits()

    def _record(
        self, row: Row, index: int, source: _Source, keys: tuple[object, object, object], cell: Cell, status: Status
    ) -> bool:
        """Whether the cell holds anything. A key that fails is tried again, to report each of its rows."""
        rows = self.rows
        try:
            value, marks = rows.numbers.read(cell), None
        except BadCell:
            value = None
            if is_nothing(cell) and cell != "":
                return False
            marks = Value()
        if not (unit := source.specimens.get(keys[0])):
            unit = source.specimens[keys[0]] = rows.specimen(row, index, source.facts)
        if not (step := source.steps.get(keys[1])):
            step = source.steps[keys[1]] = rows.step(row, index, source.facts, source.place)
        if not (series := source.series.get(keys[2])):
            series = source.series[keys[2]] = rows.series(row, index, source.facts)
        if marks:
            with self.diagnostics.at(source.place._replace(row=index)):
                marks = read_value(cell, rows.numbers, series.unit if series else "")
                if series and marks.unit and not series.unit:
                    series = series._replace(unit=marks.unit)
                if series and marks.number is not None:
                    value = in_unit(marks.number, marks.unit, series.unit)
            status = marks.status or status
        if unit and step and series:
            if status == "failed" and value is not None and self._only_out_of_limits(row, value, series):
                status = ""
            qualifier = marks.qualifier if marks else ""
            unit[0].records.append((unit[1], step, series, value, qualifier, status, index, source.place))
        return True

    def _unexposed(self, row: Row, index: int) -> list[_Source]:
        """In a table of Pre and Post, a unit at no dose is a control, and its Post belongs to no step."""
        if not is_before(self.rows.cell(row, "dose")):
            return self.measured
        serial = Entry(text_of(self.rows.cell(row, "serial")), self.rows.place(index, "serial"))
        self.rows.gathering.biases.setdefault(self.rows.lots.stated_for(row, index), []).append((CONTROL, serial))
        self.diagnostics.leave(
            serial.place, "the unit had no dose, so it is a control, and only its first reading counts."
        )
        return [source for source in self.measured if source.facts.step != AFTER]

    def _read_empty_row(self, row: Row, index: int, keys: tuple[object, object, object], status: Status) -> bool:
        if self.rows.exact or (
            status and self.one_step_a_row and len({each.facts.serial for each in self.measured}) == 1
        ):
            return self._record(row, index, self.measured[0], keys, "", status)
        return False

    def _status(self, row: Row, index: int) -> Status:
        cell = self.rows.cell(row, "status")
        status = status_of(cell)
        if not status and not is_nothing(cell):
            self.diagnostics.reject(
                self.rows.place(index, "status"), f"{quoted(cell)} is not failed, withdrawn or passed."
            )
        if not status and self.one_step_a_row and status_of(self.rows.cell(row, "verdict")) == "failed":
            return "failed"
        # Beside a number, "pass" says nothing that the number does not.
        is_plain_pass = status == "passed" and any(is_value(row[each.position]) for each in self.measured)
        return "" if is_plain_pass and not self.rows.exact else status

    def _only_out_of_limits(self, row: Row, value: float, series: Series) -> bool:
        """The lab's FAIL beside a reading out of limits is not a dead unit: the reading places the failure."""
        outside = (series.min is not None and value < series.min) or (series.max is not None and value > series.max)
        return outside and not status_of(self.rows.cell(row, "status"))

    def _read_remark_row(self, row: Row, index: int, remark: Remark) -> None:
        sources = self.measured or self.sources
        cells = [
            (source, row[source.position]) for source in sources if row[source.position] not in ("", remark.label)
        ]
        one_parameter = len({source.facts.parameter for source in sources}) == 1
        if remark.kind in LIMIT_KINDS and one_parameter and len(cells) < 2:
            after_label = [cell for _, cell in filled(self.section.sheet.rows[index]) if cell != remark.label]
            source = cells[0][0] if cells else sources[0]
            lone = [cell for _, cell in cells] or [cell for cell in after_label if is_value(cell)][-1:]
            if lone and source is sources[0] and not remark.step and "dose" not in self.rows.plan.keys:
                if is_before(source.facts.step) and index not in self.rows.plan.limit_rows:
                    place = Place(self.section.sheet, index)
                    self.diagnostics.warn(
                        "limit_for_all_steps", f"The lone limit at {place} was applied to every step."
                    )
                source = _Source(source.position, source.facts._replace(step=""), source.place, {}, {}, {})
                cells = [(source, lone[0])]
        if remark.kind == "stranger" and any(is_number(cell) for _, cell in cells):
            self.diagnostics.warn(
                "row_not_a_unit", f"The rows labelled {quoted(remark.label)} were not read as a unit."
            )
        if remark.kind in ("other", "stranger") or not cells:
            self.diagnostics.leave_rows(
                self.section.sheet, [index], "it is not a unit, and gives nothing to check."
            )
            return
        for source, cell in cells:
            self._state(row, index, source, remark, cell)

    def _read_title_limits(self) -> None:
        blank = ("",) * (max(self.rows.plan.titles) + 1)
        for side, entry in self.section.limits:
            source = _Source(0, self.section.facts._replace(step=""), entry.place, {}, {}, {})
            self._state(blank, entry.place.row or 0, source, Remark(side, entry.place.column or ""), entry.value)

    def _state(self, row: Row, index: int, source: _Source, remark: Remark, cell: Cell) -> None:
        if is_nothing(cell):
            return
        rows, facts = self.rows, source.facts
        row = tuple("" if each == remark.label else each for each in row)
        is_limit = remark.kind in LIMIT_KINDS
        place = source.place._replace(row=index)
        if not is_limit and (not is_value(cell) or status_of(cell)):
            return
        if not facts.parameter and rows.cell(row, "parameter") == "":
            names = {each.facts.parameter for each in self.measured}
            if len(names) != 1 or names == {""}:
                if is_limit:
                    self.diagnostics.reject(place, "It is not clear which parameter this limit is for.")
                return
            facts = facts.over(self.measured[0].facts._replace(step="", serial="", bias=""))
        facts = facts._replace(step=remark.step or facts.step)
        has_step = facts.step not in ("", AFTER) or rows.cell(row, "dose") != ""
        step = rows.step(row, index, facts, source.place) if has_step else None
        series = rows.series(row, index, facts)
        if series is None or (has_step and step is None):
            return
        bias = remark.bias or rows.bias(text_of(rows.cell(row, "bias"))[:100] or facts.bias)
        stated = rows.gathering.stated.setdefault(rows.lots.stated_for(row, index), [])
        with self.diagnostics.at(place):
            if is_limit:
                values = read_limits(cell, remark.kind, rows.numbers, series.unit)
            else:
                values = {remark.kind: read_value(cell, rows.numbers, series.unit)}
            for kind, value in values.items():
                own = series._replace(unit=value.unit or remark.unit or series.unit)
                stated.append(Stated(remark._replace(kind=kind, bias=bias), own, step, value.number or 0.0, place))


def too_many_readings() -> Exception:
    return refusal(f"The upload has over {limits.READINGS:,} readings, which is the limit.")
