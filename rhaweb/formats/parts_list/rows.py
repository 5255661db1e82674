"""One row of a parts list."""

import re
from dataclasses import dataclass

from rhaweb.formats.cells import Cell, Place, Sheet, cell_at, filled, is_nothing, name_of, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.doses import dose_unit_in, read_dose
from rhaweb.formats.numbers import Numbers
from rhaweb.formats.parts_list.columns import Columns
from rhaweb.formats.parts_list.designators import are_designators, designators
from rhaweb.formats.parts_list.options import ListOptions
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.thickness import read_thickness, thickness_unit_in

_FOOTER = re.compile(
    r"(?:(?:grand |sub[ -]?)?totals?|sum|summe|gesamt|(?:component|part|line) count|approved|notes?|page \d+)\b",
    re.I,
)
_NOT_FITTED = re.compile(r"\b(?:dn[pfi]|do not (?:populate|place|fit|install)|not fitted|no ?fit)\b", re.I)
_NO = ("", "no", "n", "0", "false")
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


class RowReader:
    """Reads the rows under one header."""

    def __init__(
        self, sheet: Sheet, columns: Columns, numbers: Numbers, options: ListOptions, diagnostics: Diagnostics
    ) -> None:
        self.sheet, self.columns, self.numbers = sheet, columns, numbers
        self.options, self.diagnostics = options, diagnostics

    def why_left(self, index: int) -> str:
        """Why a row is no line of the list, or ""."""
        texts = [text_of(cell) for _, cell in filled(self.sheet.rows[index])]
        placed = are_designators(self._text(index, "references"))
        number = self._text(index, "number", "generic", "value", "device")
        if not placed:
            label = next((text for text in texts if not text.isdecimal()), "")
            if _FOOTER.match(label) and (number in ("", label) or number.isdecimal() or label.endswith(":")):
                return "a total or a note"
            is_caption = len(texts) == 1 < len(self.columns.titles) and not re.fullmatch(r"\S*\d\S*", texts[0])
            if is_caption or not (number or self._text(index, "other_number", "description", "references")):
                return "it names no part"
        fitted = self._text(index, "fitted").casefold()
        marks = (self._text(index, role) for role in ("value", "number", "quantity", "fitted"))
        if (
            self._text(index, "left_off").casefold() not in _NO
            or (fitted and fitted in _NO)
            or any(map(_NOT_FITTED.search, marks))
            or self._text(index, "quantity") == "0"
        ):
            return "not fitted"
        return ""

    def read(self, index: int) -> ListedLine:
        references = self._name(index, 50_000, "references")
        number = self._name(index, 200, "number", "generic", "value", "device")
        aside = self.columns.of("number", "value", "device", "other_number")
        others = dict.fromkeys(self._name_at(index, column, 200) for column in aside)
        shielding_mm, local_krad = self._shielding(index), self._dose(index)
        if shielding_mm is not None and local_krad is not None:
            self.diagnostics.warn("dose_and_shielding", "Where a row has a dose and a shielding, the dose is used.")
        return ListedLine(
            number=number,
            references=", ".join(designators(references)) if are_designators(references) else references,
            quantity=self._quantity(index, references),
            description=self._name(index, 1000, "description", cut=True),
            manufacturer=self._name(index, 200, "manufacturer", cut=True),
            other_numbers=tuple(other for other in others if other not in ("", number)),
            generic=self._name(index, 200, "generic"),
            listed_lot=self._name(index, 100, "lot"),
            shielding_mm=shielding_mm if local_krad is None else None,
            local_krad=local_krad,
            criticality=self._criticality(index),
            not_sensitive_reason=self._reason(index),
        )

    def _cell(self, index: int, *roles: str) -> tuple[int, Cell]:
        """The first of these roles' cells that holds something."""
        cells = ((column, cell_at(self.sheet.rows[index], column)) for column in self.columns.of(*roles))
        return next(((column, cell) for column, cell in cells if not _is_empty(cell)), (-1, ""))

    def _text(self, index: int, *roles: str) -> str:
        return text_of(self._cell(index, *roles)[1])

    def _place(self, index: int, column: int) -> Place:
        return Place(self.sheet, index, self.columns.titles.get(column))

    def _name(self, index: int, longest: int, *roles: str, cut: bool = False) -> str:
        column, cell = self._cell(index, *roles)
        return self._name_at(index, column, longest, cut=cut) if cell != "" else ""

    def _name_at(self, index: int, column: int, longest: int, *, cut: bool = False) -> str:
        cell = cell_at(self.sheet.rows[index], column)
        with self.diagnostics.at(self._place(index, column)):
            return "" if _is_empty(cell) else name_of(text_of(cell)[:longest] if cut else cell, longest)
        return ""

    def _quantity(self, index: int, references: str) -> int:
        column, cell = self._cell(index, "quantity")
        placed = len(designators(references)) if are_designators(references) else 0
        if cell == "":
            return placed or 1
        try:
            stated = self.numbers.count(re.sub(r"(?i) ?(?:x|pcs?\.?|ea\.?|each|off)$", "", text_of(cell)))
        except BadCell:
            message = f"{self._place(index, column)}: {quoted(cell)} is no count, so {placed or 1} is used."
            self.diagnostics.warn("quantity_unread", message)
            return placed or 1
        if placed and placed != stated:
            message = f"{self._place(index, column)}: the quantity is {stated}, and the designators are {placed}."
            self.diagnostics.warn("quantity_differs", message)
        return stated

    def _shielding(self, index: int) -> float | None:
        column, cell = self._cell(index, "shielding")
        if cell != "":
            unit = thickness_unit_in(self.columns.titles[column]) or self.options.thickness_unit
            with self.diagnostics.at(self._place(index, column)):
                return read_thickness(cell, self.numbers, unit)
        return None

    def _dose(self, index: int) -> float | None:
        # Only the surest column: an exported list also has the dose that was worked out for each line.
        for column in self.columns.of("dose")[:1]:
            if not _is_empty(cell := cell_at(self.sheet.rows[index], column)):
                unit = dose_unit_in(self.columns.titles[column]) or self.options.dose_unit
                with self.diagnostics.at(self._place(index, column)):
                    if not 1e-6 <= (dose_krad := read_dose(cell, self.numbers, unit)) <= 1e6:
                        raise BadCell(f"The dose {quoted(cell)} is zero, or beyond any mission.")
                    return dose_krad
        return None

    def _criticality(self, index: int) -> str:
        text = self._text(index, "criticality")
        if text and text.casefold() not in _CRITICALITIES:
            self.diagnostics.warn(
                "criticality_unread", f"The criticality {quoted(text)} is not high, medium or low."
            )
        return _CRITICALITIES.get(text.casefold(), "")

    def _reason(self, index: int) -> str:
        text = self._name(index, 2000, "not_sensitive", cut=True)
        is_a_tick = text.casefold() in ("yes", "y", "x", "1", "true")
        return "" if text.casefold() in _NO else "So marked in the imported list." if is_a_tick else text


def _is_empty(cell: Cell) -> bool:
    """KiCad writes ~ for an empty field."""
    return is_nothing(cell) or text_of(cell).casefold() in ("~", "tbd", "?")
