"""Which lot a row belongs to, and what the row, the covers and the user say about that lot."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.tid.evidence import Provenance
from rhaweb.formats import limits
from rhaweb.formats.answers import LOT_ROLES, LotFileOptions
from rhaweb.formats.cells import Cell, Place, Row, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.dates import Dates
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Cover, Layout, Table, cell_in
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.problems import BadCell, asking, quoted

PROVENANCE_ROLES = tuple(role for role in LOT_ROLES if role not in ("part", "lot"))

_DESCRIPTIONS = ("facility", "source", "standard", "condition", "exclusion_reason")
_SEVERAL_LOTS = re.compile(r"\d\d.*(?:[,;&] | and )(?:lot )?[A-Z-]{0,5}\d{3}")
_TECHNOLOGIES = {
    "bicmos": r"bi-? ?cmos|\bbcd\b",
    "optoelectronic": r"opto|photo|\bled\b",
    "bipolar": r"bipolar|\bbjt\b",
    "cmos": r"(?<!bi)(?<!bi-)(?<!bi )cmos",
    "unknown": r"^unknown$",
}
_OTHER_TECHNOLOGY = re.compile(
    r"^other$|fet\b|hemt|igbt|\b(?:e?gan|sic|gaas|schottky|[dnpv]mos|ldmos|mems)\b", re.I
)


class Entry(NamedTuple):
    value: Cell
    place: Place
    in_column: bool = False

    @property
    def source(self) -> str:
        if self.in_column:
            return f"the column {quoted(self.place.column)}"
        return f"{quoted(text_of(self.value))} on the cover, at {self.place._replace(column=None)}"


@dataclass(eq=False)
class NamedLot:
    part: str
    lot: str
    said: dict[str, tuple[Any, Place]] = field(default_factory=dict)
    covers: dict[Cover, None] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.part} lot {self.lot}"


@dataclass
class LotFacts:
    """A column beats the user's option, the option a cover, and a cover the `defaults`.

    With `one_origin`, rows of a lot that disagree on where it came from are a problem, and not only a warning.
    """

    layout: Layout
    options: LotFileOptions
    diagnostics: Diagnostics
    defaults: Mapping[str, Any]
    numeric_roles: Collection[str]
    one_origin: bool
    _lots: dict[tuple[str, str], NamedLot] = field(default_factory=dict)
    _by_cells: dict[object, NamedLot | None] = field(default_factory=dict)
    _readers: dict[str, tuple[Numbers, Dates]] = field(default_factory=dict)

    def numbers(self, table: Table) -> Numbers:
        return self._readers_for(table)[0]

    def entry(self, table: Table, row: Row, index: int, role: str) -> Entry | None:
        """The row's own cell, or else what the nearest cover says that is not of another part or lot."""
        cell = table.cell(row, role)
        if cell != "" and (table.mark.role == "export" or not is_nothing(cell)):
            return Entry(cell, table.place(index, role), True)
        if (mark := table.stated(role)) and role not in ("part", "lot"):
            mark = next((cover.facts[role] for cover in self.covers(table, row) if role in cover.facts), None)
        return Entry(mark.value, self.layout.place(mark)) if mark else None

    def covers(self, table: Table, row: Row) -> list[Cover]:
        names = {role: self.named_in_file(table, row, role) for role in ("part", "lot")}
        return [each for each in table.covers if all(each.name(role) in ("", name) for role, name in names.items())]

    def named_in_file(self, table: Table, row: Row, role: str) -> str:
        entry = self.entry(table, row, 0, role)
        return without_point_zero(text_of(entry.value)).casefold() if entry else ""

    def of(self, table: Table, row: Row, index: int, roles: Collection[str]) -> NamedLot:
        """A lot with a problem is worked out again, to report each of its rows."""
        cells = (table, *(cell_in(row, each) for each in table.columns if each.role in (*LOT_ROLES, *roles)))
        if not (lot := self._by_cells.get(cells)):
            before, lot = self.diagnostics.problem_count, self._lot(table, row, index, roles)
            self._by_cells[cells] = lot if self.diagnostics.problem_count == before else None
        return lot

    def _lot(self, table: Table, row: Row, index: int, roles: Collection[str]) -> NamedLot:
        part, number = (self._name(table, row, index, role) for role in ("part", "lot"))
        key = (part, number) if table.mark.role == "export" else (part.casefold(), number.casefold())
        lot = self._lots.setdefault(key, NamedLot(part, number))
        lot.covers.update(dict.fromkeys(self.covers(table, row)))
        for role in roles:
            if (entry := self.entry(table, row, index, role)) and not self.is_overruled(role, entry):
                with self.diagnostics.at(entry.place):
                    self._note(lot, role, entry, self._readers_for(table)[1])
        return lot

    def provenance(self, lot: NamedLot, **more: Any) -> Provenance:
        answers: dict[str, Any] = {role: text_of(getattr(self.options, role, "")) for role in PROVENANCE_ROLES}
        said = {role: value for role, (value, _) in lot.said.items()}
        return Provenance(**{role: text for role, text in answers.items() if text} | said | more)

    def is_overruled(self, role: str, entry: Entry, option: str = "") -> bool:
        """Whether the user's option takes the entry's place. Where the two differ, says which was used."""
        answer = str(getattr(self.options, option or role, None) or "").strip()
        if not answer:
            return False
        # One answer cannot stand for the several lots that a file's covers name.
        stated = (table.stated(role) for table in self.layout.tables if table.is_read)
        wins = not entry.in_column and len({text_of(mark.value).casefold() for mark in stated if mark}) < 2
        if without_point_zero(text_of(entry.value)).casefold() != answer.casefold():
            said = f"The file gives the {role.replace('_', ' ')} as {quoted(text_of(entry.value))}"
            if wins:
                self.diagnostics.warn("cover_overruled", f"{said}. Your answer, {quoted(answer)}, was used.")
            else:
                self.diagnostics.warn("option_not_used", f"{said}, so {quoted(answer)} was not used for it.")
        return wins

    def source_of_answer(self, option: str) -> str:
        return "your answer" if getattr(self.options, option) else "a default, as the file does not say"

    def _name(self, table: Table, row: Row, index: int, role: str) -> str:
        entry = self.entry(table, row, index, role)
        if entry and not self.is_overruled(role, entry):
            with self.diagnostics.at(entry.place):
                name = name_of(entry.value)
                if role == "lot" and not entry.in_column and _SEVERAL_LOTS.search(name):
                    advice = "Give each row its lot in a column, or name the one lot that was tested."
                    raise asking("lot", f"{quoted(name)} seems to name several lots. {advice}")
                self.diagnostics.note_source(role, entry.source)
                return name if table.mark.role == "export" else without_point_zero(name)
        elif not entry and role in table.keys and not all(map(is_nothing, table.cells(table.keys[role]))):
            self.diagnostics.reject(table.place(index, role), f"The {role} is missing.")
        elif answer := text_of(getattr(self.options, role) or self.defaults.get(role, "")):
            self.diagnostics.note_source(role, self.source_of_answer(role))
            return answer
        else:
            self.diagnostics.reject(
                None, asking(role, f"The file does not name the {role}. Which {role} was tested?")
            )
        return ""

    def _note(self, lot: NamedLot, role: str, entry: Entry, dates: Dates) -> None:
        try:
            value = dates.read(entry.value) if role == "test_date" else _text(role, entry.value)
        except BadCell as error:
            if error.question or (entry.in_column and (self.one_origin or role != "technology")):
                raise
            self.diagnostics.warn("field_not_read", str(entry.place.problem(f"{error} The field was left empty.")))
            return
        known, place = lot.said.setdefault(role, (value, entry.place)) if value != "unknown" else (value, None)
        if not place or str(known).casefold() == str(value).casefold():
            return
        name = role.replace("_", " ")
        if role == "test_date":
            lot.said[role] = (min(known, value), place)
            self.diagnostics.warn("several_test_dates", f"{lot} has several test dates. The earliest was kept.")
        elif self.one_origin and (entry.in_column or role not in _DESCRIPTIONS):
            raise BadCell(f"The {name} of {lot} is {quoted(value)} here, but {quoted(known)} at {place}.")
        else:
            self.diagnostics.warn("several_values", f"{lot} has more than one {name}. {quoted(known)} was kept.")

    def _readers_for(self, table: Table) -> tuple[Numbers, Dates]:
        """A file's other cells settle its decimal mark and its order of day and month."""
        if (file := table.sheet.file) not in self._readers:
            self._readers[file] = (
                Numbers(table.sheet, self.options.decimal_mark, lambda: self._cells(file, self.numeric_roles)),
                Dates(self.options.date_order, lambda: self._cells(file, ("test_date",))),
            )
        return self._readers[file]

    def _cells(self, file: str, roles: Collection[str]) -> Iterator[Cell]:
        yield from (mark.value for mark in self.layout.cover if mark.role in roles and mark.role == "test_date")
        for table in (each for each in self.layout.tables if each.is_read and each.sheet.file == file):
            for column in table.of(*roles):
                yield from {column.step, *table.cells(column)}


def _text(role: str, cell: Cell) -> str:
    text = name_of(cell, limits.NOTE_LENGTH if role in _DESCRIPTIONS else limits.NAME_LENGTH)
    return technology_of(text) if role == "technology" else without_point_zero(text) if role == "wafer" else text


def technology_of(text: str) -> str:
    """Power MOSFET, GaN and the like are "other". Raises BadCell for words that name none, or several."""
    named = [name for name, pattern in _TECHNOLOGIES.items() if re.search(pattern, text, re.I)]
    if len(named) == 1 or (not named and _OTHER_TECHNOLOGY.search(text)):
        return named[0] if named else "other"
    raise BadCell(f"{quoted(text)} is not a technology: bipolar, BiCMOS, CMOS, optoelectronic, other or unknown.")
