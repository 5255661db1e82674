"""Which lot a row belongs to, and what the row and the covers say about that lot."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from rhaweb.formats import limits, lot_tables
from rhaweb.formats.cells import (
    Cell,
    Place,
    Row,
    Sheet,
    cell_at,
    distinct_cells,
    is_nothing,
    name_of,
    text_of,
    without_point_zero,
)
from rhaweb.formats.dates import Dates
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.doses import dose_unit_in, read_dose_rate
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.total_dose.covers import Entry, Reach, Scope
from rhaweb.formats.total_dose.drafts import Draft, Rate, Record, Stated, place_of
from rhaweb.formats.total_dose.options import ROLES, ReadOptions
from rhaweb.formats.total_dose.sections import Section
from rhaweb.formats.total_dose.vocabulary import PROVENANCE_ROLES, technology_of

LOT_ROLES = ("part", "lot", "dose_rate", *PROVENANCE_ROLES)
_NUMERIC_ROLES = {"dose", "min", "max", "limit", "failure_dose", "dose_rate", "own_rate"}
_NUMERIC_ROLES |= {"mean_dose", "sd_dose", "mean_shift", "sd_shift"}
_DESCRIPTIONS = ("facility", "source", "standard", "condition")


class Gathering:
    """The state of one reading. `stated` and `biases` are keyed by part and lot, with "" for any."""

    def __init__(
        self, sections: Sequence[Section], reach: Reach, options: ReadOptions, diagnostics: Diagnostics
    ) -> None:
        self.sections, self.reach, self.options, self.diagnostics = sections, reach, options, diagnostics
        self.drafts: dict[tuple[str, str], Draft] = {}
        self.stated: dict[tuple[str, str], list[Stated]] = {}
        self.biases: dict[tuple[str, str], list[tuple[str, Entry]]] = {}
        self.reading_count = 0
        self._numbers: dict[str, Numbers] = {}
        self._dates: dict[str, Dates] = {}

    def key_place(self, record: Record, role: str) -> Place:
        """The key cell in a record's row, or its value cell where the table has no such key."""
        header = record[7]
        plans = (each.plan for each in self.sections if each.sheet is header.sheet)
        title = next((plan.title(role) for plan in plans if plan.table.header[-1] == header.row), "")
        return place_of(record)._replace(column=title or header.column)

    def numbers(self, sheet: Sheet) -> Numbers:
        if sheet.file not in self._numbers:
            self._numbers[sheet.file] = Numbers(sheet, self.options.decimal_mark, lambda: self._numeric(sheet.file))
        return self._numbers[sheet.file]

    def dates(self, sheet: Sheet) -> Dates:
        if sheet.file not in self._dates:
            self._dates[sheet.file] = Dates(self.options.date_order, lambda: self._dated(sheet.file))
        return self._dates[sheet.file]

    def _numeric(self, file: str) -> Iterator[Cell]:
        for section in (each for each in self.sections if each.sheet.file == file):
            plan = section.plan
            columns = [each.position for each in plan.values] + [
                plan.keys[role] for role in _NUMERIC_ROLES & {*plan.keys}
            ]
            yield from (each.facts.step for each in plan.values)
            rows = [section.sheet.rows[index] for index in section.rows]
            for column in columns:
                yield from distinct_cells(rows, column)

    def _dated(self, file: str) -> Iterator[Cell]:
        for section in (each for each in self.sections if each.sheet.file == file):
            if "test_date" in section.scope.entries:
                yield section.scope.entries["test_date"].value
            if (column := section.plan.keys.get("test_date")) is not None:
                yield from (cell_at(section.sheet.rows[index], column) for index in section.rows)


class Lots:
    """The lots of one section's rows."""

    def __init__(self, section: Section, gathering: Gathering) -> None:
        self.section, self.gathering, self.diagnostics = section, gathering, gathering.diagnostics
        self.scopes = gathering.reach.scopes(section.scope)
        self.exact = section.plan.table.exported

    @cached_property
    def dose_unit(self) -> str:
        """The unit of doses that are written without one."""
        section = self.section
        if section.plan.dose_unit:
            return section.plan.dose_unit
        if stated := self._entry("dose_unit", self.scopes):
            return dose_unit_in(text_of(stated.value))
        steps = {text_of(each.facts.step) for each in section.plan.values}
        if (column := section.plan.keys.get("dose")) is not None:
            steps |= set(map(text_of, {cell_at(section.sheet.rows[index], column) for index in section.rows}))
        notes = [*section.plan.corner, *(note for scope in self.scopes for note in scope.dose_notes)]
        # "Tested to 50 krad" gives the unit only of a table that has a step of 50.
        fitting = [
            note
            for note in notes
            if (found := re.findall(r"([\d.,]+) ?(?:[kKM]? ?(?:rad|Gy))", note)) == [] or found[-1] in steps
        ]
        units = {
            dose_unit_in(text)
            for text in fitting
            if not re.search("rad[ -]?(hard|tol)|(pre|post)[ -]?rad", text, re.I)
        }
        units -= {""}
        return self.gathering.options.dose_unit or (units.pop() if len(units) == 1 else "")

    @staticmethod
    def _entry(role: str, scopes: Sequence[Scope]) -> Entry | None:
        return next((scope.entries[role] for scope in scopes if role in scope.entries), None)

    def _own(self, role: str, row: Row, index: int) -> Entry | None:
        plan = self.section.plan
        cell = cell_at(row, plan.keys[role]) if role in plan.keys else ""
        if cell == "" or (is_nothing(cell) and not self.exact):
            return None
        return Entry(cell, Place(self.section.sheet, index, plan.title(role)))

    def stated_for(self, row: Row, index: int) -> tuple[str, str]:
        """The part and lot that a row of limits, statistics or biases speaks of. "" is any."""
        scopes = self.scopes if self.section.plan.has_readings else self.scopes[:1]
        names = []
        for role in ("part", "lot"):
            entry = self._own(role, row, index) or (
                None if role in self.section.plan.keys else self._entry(role, scopes)
            )
            is_label = index in self.section.remarks and entry and entry.value == self.section.remarks[index].label
            names.append(without_point_zero(text_of(entry.value)).casefold() if entry and not is_label else "")
        return names[0], names[1]

    def of(self, row: Row, index: int) -> tuple[Draft, Rate | None] | None:
        """The row's lot and dose rate, or None after reporting why it has none."""
        part, lot = (self._name(role, row, index) for role in ("part", "lot"))
        key = (part, lot) if self.exact else (part.casefold(), lot.casefold())
        draft = self.gathering.drafts.setdefault(key, Draft(part, lot, self.exact))
        names = {"part": part.casefold(), "lot": lot.casefold()}
        scopes = [
            each for each in self.scopes if all(each.name(role) in ("", name) for role, name in names.items())
        ]
        draft.bias_lists.update(dict.fromkeys(listed for scope in scopes for listed in scope.biases))
        for role in PROVENANCE_ROLES:
            own, above = self._own(role, row, index), self._entry(role, scopes)
            if entry := own or above:
                with self.diagnostics.at(entry.place):
                    self._note(draft, role, entry, in_column=own is not None)
        own = self._own("dose_rate", row, index)
        if own and self.section.plan.has_readings and re.fullmatch(r"0(?:[.,]0+)?", text_of(own.value)):
            # Readings before irradiation, and those of controls, are often given a rate of zero.
            return draft, None
        if entry := own or self._entry("dose_rate", scopes):
            with self.diagnostics.at(entry.place):
                return draft, self._rate(entry, in_column=own is not None)
        return draft, None

    def _name(self, role: str, row: Row, index: int) -> str:
        plan, answer = self.section.plan, text_of(getattr(self.gathering.options, role))
        entry = self._own(role, row, index) or self._entry(role, self.scopes)
        if entry:
            with self.diagnostics.at(entry.place):
                name = name_of(entry.value) if self.exact else without_point_zero(name_of(entry.value))
                lot_tables.warn_if_overruled(role, name, answer, self.diagnostics)
                return name
        elif role in plan.keys and self._column_has_names(role):
            self.diagnostics.reject(Place(self.section.sheet, index, plan.title(role)), f"The {role} is missing.")
        elif answer:
            return answer
        else:
            lot_tables.ask_for(role, self.diagnostics)
        return ""

    def _column_has_names(self, role: str) -> bool:
        column, rows = self.section.plan.keys[role], self.section.sheet.rows
        return any(not is_nothing(cell_at(rows[index], column)) for index in self.section.rows)

    def _rate(self, entry: Entry, in_column: bool) -> Rate | None:
        try:
            return read_dose_rate(entry.value, self.gathering.numbers(entry.place.sheet), entry.place.column or "")
        except BadCell as error:
            answered = self.gathering.options.dose_rate_rad_s is not None
            if error.question.option != "dose_rate_rad_s" or not answered if error.question else in_column:
                raise
            if not answered:
                self.diagnostics.warn("field_not_read", str(entry.place.problem(f"{error} The rate is unknown.")))
            return None

    def _note(self, draft: Draft, role: str, entry: Entry, in_column: bool) -> None:
        try:
            value = self._value(role, entry)
        except BadCell as error:
            if in_column or error.question:
                raise
            lot_tables.warn_left_empty(entry.place, error, self.diagnostics)
            return
        if role == "technology" and value == "unknown":
            return
        known, place = draft.provenance.setdefault(role, (value, entry.place))
        if str(known).casefold() == str(value).casefold():
            return
        if role == "test_date":
            draft.provenance[role] = (min(known, value), place)
            self.diagnostics.warn("several_test_dates", f"{draft} has several test dates. The earliest was kept.")
        elif role in _DESCRIPTIONS and not in_column:
            self.diagnostics.leave(entry.place, f"{quoted(known)} was used in its place.")
        else:
            name = ROLES[role].lower()
            raise BadCell(f"The {name} of {draft} is {quoted(value)} here, but {quoted(known)} at {place}.")

    def _value(self, role: str, entry: Entry) -> Any:
        if role == "test_date":
            return self.gathering.dates(entry.place.sheet).read(entry.value)
        text = name_of(entry.value, limits.NAME_LENGTH)
        if role != "technology":
            return text
        if technology := technology_of(text):
            return technology
        raise BadCell(
            f"{quoted(text)} is not a technology: bipolar, BiCMOS, CMOS, optoelectronic, other or unknown."
        )
