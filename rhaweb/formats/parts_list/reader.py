"""Applies a layout to a parts list, and gathers its rows into lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from analysis.results import Notice
from analysis.tid.phrases import listed
from rhaweb.formats.cells import column_letters, filled, name_of, text_of
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.doses import dose_unit_in, read_dose
from rhaweb.formats.layout import Layout, Table, cell_in
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.parts_list.designators import are_designators, designators
from rhaweb.formats.parts_list.options import ListOptions
from rhaweb.formats.parts_list.rules import (
    NAMING,
    NO,
    VOCABULARY,
    YES,
    column_in,
    is_ditto,
    is_empty,
    propose,
    text_in,
)
from rhaweb.formats.problems import BadCell, quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.thickness import read_thickness, thickness_unit_in
from rhaweb.formats.unread import UNKNOWN, account_for
from rhaweb.formats.upload import Upload

# Such as "TID", which may be the dose that a part will see or the one that it can bear.
_OF_USE = re.compile(r"local fluence|drain|gate turn-off|highest (?:supply|temperature)|rated, v|transient", re.I)
_OF_DOSE = re.compile(r"shielding|dose|(?<![a-z])tid(?![a-z])", re.I)
_CRITICALITIES = {
    **dict.fromkeys(("high", "h", "critical", "catastrophic", "1"), "high"),
    **dict.fromkeys(("medium", "m", "med", "major", "2"), "medium"),
    **dict.fromkeys(("low", "l", "minor", "3"), "low"),
}


@dataclass(frozen=True, kw_only=True)
class ListedLine:
    """`generic` is the catalogue's number, where the list states that too."""

    number: str
    references: str
    quantity: int
    description: str = ""
    manufacturer: str = ""
    other_numbers: tuple[str, ...] = ()
    generic: str = ""
    listed_lot: str = ""
    shielding_mm: float | None = None
    local_krad: float | None = None
    criticality: str = ""
    not_sensitive_reason: str = ""


@dataclass(frozen=True, kw_only=True)
class PartsList:
    """`number_columns` are the headers that give a line its number: the first that is filled counts."""

    lines: tuple[ListedLine, ...]
    headers: tuple[str, ...]
    number_columns: tuple[str, ...]
    warnings: tuple[Notice, ...]
    unused: tuple[str, ...]


def layout_of(upload: Upload, options: ListOptions, diagnostics: Diagnostics) -> Layout:
    return propose(read_sheets([upload], diagnostics, options.encoding), options, diagnostics)


def read_parts_list(upload: Upload, options: ListOptions | None = None) -> PartsList:
    options, diagnostics = options or ListOptions(), Diagnostics()
    layout = layout_of(upload, options, diagnostics)
    first = _first_table(layout, options)
    account_for(layout, diagnostics)
    tables = [table for table in layout.tables if table.is_read]
    measures = [
        cell for table in tables for column in table.of("shielding", "dose") for cell in table.cells(column)
    ]
    numbers = Numbers(first.sheet, options.decimal_mark, measures.copy)
    rows = (_ListedRow(table, index, numbers, options, diagnostics) for table in tables for index in table.rows)
    lines = _grouped(row.line() for row in rows)
    refuse_garbled(
        (text for line in lines for text in (line.number, line.description, line.listed_lot)), diagnostics
    )
    diagnostics.raise_problems()
    if not lines:
        raise refusal("The list has a header, and no fitted part under it.")
    _warn(first, lines, diagnostics)
    return PartsList(
        lines=tuple(lines),
        headers=tuple(
            dict.fromkeys(text_of(cell) for at in first.header for _, cell in filled(first.sheet.rows[at]))
        ),
        number_columns=tuple(column.text or column_letters(column.column or 0) for column in first.of(*NAMING)),
        warnings=diagnostics.warnings,
        unused=diagnostics.unused,
    )


def _first_table(layout: Layout, options: ListOptions) -> Table:
    first = next((table for table in layout.tables if table.is_read), None)
    if not first:
        raise refusal(
            "No parts list was found. It needs a header row with a column such as Part number, MPN or Value. "
            "If yours has another name, give it as the part-number column. "
            "If it has no header, mark its first row as data."
        )
    if not first.header and not first.of(*NAMING):
        raise refusal("The list has no header. Mark the column that holds the part numbers.")
    headers = [column.text for column in first.columns]
    if options.number_column and text_of(options.number_column).casefold() not in map(str.casefold, headers):
        raise refusal(f"The list has no column {quoted(options.number_column)}. It has {listed(headers)}.")
    return first


def _warn(table: Table, lines: list[ListedLine], diagnostics: Diagnostics) -> None:
    names = (name for line in lines if are_designators(line.references) for name in designators(line.references))
    if twice := [name for name, count in Counter(names).items() if count > 1 and "?" not in name]:
        diagnostics.warn("designator_repeated", f"Listed more than once: {listed(twice)}.")
    if unnamed := [line.references or line.description for line in lines if not line.number]:
        diagnostics.warn("number_missing", f"These have no part number: {listed(unnamed)}.")
    for column in (each for each in table.columns if each.reason == UNKNOWN):
        near = VOCABULARY.near(column.text, {"shielding", "dose", "lot", "quantity", "number"} - set(table.keys))
        # An export's verdicts on total dose hold no number.
        has_numbers = any(re.search(r"\d", str(cell)) for cell in table.cells(column))
        if has_numbers and _OF_USE.match(column.text):
            diagnostics.warn(
                "column_unread", f"The column {quoted(column.text)} was not read. Enter it on each line's page."
            )
        elif near or (_OF_DOSE.search(column.text) and has_numbers):
            advice = f"If it is the {near}, correct its header."
            advice = (
                advice if near else "If it gives each part's dose, head it Local dose or Shielding, with its unit."
            )
            diagnostics.warn("column_unread", f"The column {quoted(column.text)} was not read. {advice}")


class _ListedRow:
    def __init__(
        self, table: Table, index: int, numbers: Numbers, options: ListOptions, diagnostics: Diagnostics
    ) -> None:
        self.table, self.index, self.row = table, index, table.sheet.rows[index]
        self.numbers, self.options, self.diagnostics = numbers, options, diagnostics

    def line(self) -> ListedLine:
        references, number = self._name(50_000, "references"), self._name(200, *NAMING)
        aside = (
            self._name_in(column, 200) for column in self.table.of("number", "value", "device", "other_number")
        )
        shielding_mm, local_krad = self._shielding(), self._dose()
        if shielding_mm is not None and local_krad is not None:
            self.diagnostics.warn("dose_and_shielding", "Where a row has a dose and a shielding, the dose is used.")
        return ListedLine(
            number=number,
            references=", ".join(designators(references)) if are_designators(references) else references,
            quantity=self._quantity(len(designators(references)) if are_designators(references) else 0),
            description=self._name(1000, "description", cut=True),
            manufacturer=self._name(200, "manufacturer", cut=True),
            other_numbers=tuple(other for other in dict.fromkeys(aside) if other not in ("", number)),
            generic=self._name(200, "generic"),
            listed_lot=self._name(100, "lot"),
            shielding_mm=shielding_mm if local_krad is None else None,
            local_krad=local_krad,
            criticality=self._criticality(),
            not_sensitive_reason=self._reason(),
        )

    def _name(self, longest: int, *roles: str, cut: bool = False) -> str:
        return self._name_in(column, longest, cut) if (column := column_in(self.table, self.row, *roles)) else ""

    def _name_in(self, column: Mark, longest: int, cut: bool = False) -> str:
        cell = cell_in(self.row, column)
        with self.diagnostics.at(self.table.place(self.index, column)):
            if is_ditto(cell):
                raise BadCell("This ditto mark has nothing above it to repeat. Write the value out.")
            return "" if is_empty(cell) else name_of(text_of(cell)[:longest] if cut else cell, longest)
        return ""

    def _quantity(self, placed: int) -> int:
        text, place = text_in(self.table, self.row, "quantity"), self.table.place(self.index, "quantity")
        try:
            stated = self.numbers.count(re.sub(r"(?i) ?(?:x|pcs?\.?|ea\.?|each|off)$", "", text)) if text else 0
        except BadCell:
            self.diagnostics.warn(
                "quantity_unread", f"{place}: {quoted(text)} is no count, so {placed or 1} is used."
            )
            return placed or 1
        if placed and stated not in (0, placed):
            message = f"{place}: the quantity is {stated}, and the designators are {placed}."
            self.diagnostics.warn("quantity_differs", message)
        return stated or placed or 1

    def _shielding(self) -> float | None:
        if column := column_in(self.table, self.row, "shielding"):
            unit = thickness_unit_in(column.text) or self.options.thickness_unit
            with self.diagnostics.at(self.table.place(self.index, column)):
                return read_thickness(cell_in(self.row, column), self.numbers, unit)
        return None

    def _dose(self) -> float | None:
        # Only the surest column: an exported list also has the dose that was worked out for each line.
        if not is_empty(cell := self.table.cell(self.row, "dose")):
            column = self.table.keys["dose"]
            with self.diagnostics.at(self.table.place(self.index, column)):
                unit = column.dose_unit or dose_unit_in(column.text) or self.options.dose_unit
                if not 1e-6 <= (dose_krad := read_dose(cell, self.numbers, unit)) <= 1e6:
                    raise BadCell(f"The dose {quoted(cell)} is zero, or beyond any mission.")
                return dose_krad
        return None

    def _criticality(self) -> str:
        text = text_in(self.table, self.row, "criticality")
        if text and text.casefold() not in _CRITICALITIES:
            self.diagnostics.warn(
                "criticality_unread", f"The criticality {quoted(text)} is not high, medium or low."
            )
        return _CRITICALITIES.get(text.casefold(), "")

    def _reason(self) -> str:
        text = self._name(2000, "not_sensitive", cut=True)
        return (
            "" if text.casefold() in NO else "So marked in the imported list." if text.casefold() in YES else text
        )


def _grouped(lines: Iterable[ListedLine]) -> list[ListedLine]:
    """Rows that differ only in their designators are one line."""
    groups: dict[tuple[ListedLine, str], list[ListedLine]] = defaultdict(list)
    for line in lines:
        # With no number and no description, only its designators tell what a row is.
        apart = "" if line.number or line.description else line.references
        groups[replace(line, references="", quantity=0), apart].append(line)
    return [
        replace(
            same[0],
            references=", ".join(line.references for line in same if line.references)[:50_000],
            quantity=min(sum(line.quantity for line in same), 1_000_000),
        )
        for same in groups.values()
    ]
