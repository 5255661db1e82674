"""The rows under a header: those of units, those of limits and statistics, and loose lines."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice, pairwise
from typing import Literal

from rhaweb.formats.answers import ROW_ROLES
from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, distinct_cells, filled, is_nothing, text_of
from rhaweb.formats.choices import RuleList, row_mark
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.rules.keys import OF_VALUE_COLUMNS
from rhaweb.formats.total_dose.rules.titles import limits_after_a_name
from rhaweb.formats.total_dose.serials import is_serial_like
from rhaweb.formats.total_dose.stated_labels import StatedLabel, stated_label
from rhaweb.formats.total_dose.steps import is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import AXES, MEASURED, bias_of
from rhaweb.formats.unread import UNKNOWN_ROW, evenly_spaced

Kind = Literal["data", "loose"] | Mark


class Body:
    def __init__(self, sheet: Sheet, body: range, columns: list[Mark], words: Words) -> None:
        self.sheet, self.body, self.words = sheet, body, words
        self.keys = {mark.role: mark.column or 0 for mark in reversed(columns)}
        self.values = {mark.column or 0 for mark in columns if mark.role in (*OF_VALUE_COLUMNS, "value")}
        self.serial = self.keys.get("serial")
        self.naming = {self.keys[role] for role in (*AXES, "part", "lot", "bias") if role in self.keys}
        rows, margin = sheet.rows[body.start : body.stop], {0} if min(self.values, default=0) else set()
        self.labels: dict[int, dict[Cell, StatedLabel]] = {}
        for column in sorted(self.naming | margin, key=lambda column: column != self.serial):
            cells = distinct_cells(rows, column)
            found = {cell: label for cell in cells if (label := stated_label(cell, column == self.serial))}
            if found := (_strangers(cells) | found if column == self.serial else found):
                self.labels[column] = found

    def __iter__(self) -> Iterator[tuple[int, Kind]]:
        """Each row that is not empty, with its kind."""
        rows, has_choices, is_pdf = self.sheet.rows, bool(self.words.choices.of_rows), self.sheet.kind == "pdf"
        kind: Kind = "data"
        is_another_table = False
        for index in self.body:
            row = rows[index]
            if not (count := len(row) - row.count("")):
                continue
            if "record" in self.keys:
                kind = "data"
            elif has_choices and (chosen := self.words.choices.row(self.sheet, index)) and chosen.role:
                kind = self._as_chosen(index, chosen)
            elif is_another_table:
                kind = "loose"
            elif self.labels and (labelled := self._labelled(row, index)):
                is_another_table = not is_pdf and self._is_an_unknown_header(index, labelled)
                kind = "loose" if is_another_table else labelled
            elif count > 4 and not is_pdf and not (isinstance(row[0], str) and ":" in row[0]):
                kind = "data"
            else:
                kind = (
                    "loose" if is_loose.first(_Line(self, row, filled(row), kind == "loose"), False)[0] else "data"
                )
            yield index, kind

    def limit_row(self, index: int) -> Mark:
        """For one that stands in the header."""
        column, cell = filled(self.sheet.rows[index])[0]
        return self._mark(index, column, stated_label(cell) or StatedLabel("limit", text_of(cell)))

    def _is_an_unknown_header(self, index: int, kind: Kind) -> bool:
        """Words over all the columns of values, and then more rows of units."""
        if (isinstance(kind, Mark) and kind.reason != UNKNOWN_ROW) or index + 1 not in self.body:
            return False
        row, below = self.sheet.rows[index : index + 2]
        words = [cell for column, cell in filled(row) if column in self.values and not is_nothing(cell)]
        is_wordy = len(set(words)) > 1 and 2 * sum(map(is_value, words)) < len(words)
        return is_wordy and any(map(is_number, below[1:])) and not self._labelled(below, index + 1)

    def _mark(self, index: int, column: int, label: StatedLabel) -> Mark:
        roles = {"other": ("ignore", "It is the lab's own statistic."), "stranger": ("ignore", UNKNOWN_ROW)}
        role, reason = roles.get(label.kind) or ("statistic", "Its label names a statistic.")
        if label.kind in LIMIT_ROLES:
            role, reason = label.kind, "Its label names a limit."
        found = replace(row_mark(self.sheet, index, role, reason), value=cell_at(self.sheet.rows[index], column))
        return replace(found, bias=label.bias, step=label.step, unit=label.unit)

    def _as_chosen(self, index: int, chosen: Mark) -> Kind:
        if chosen.role == "data" or chosen.role not in ROW_ROLES:
            return "data" if chosen.role == "data" else "loose"
        proposed = self._labelled(self.sheet.rows[index], index)
        mark = proposed if isinstance(proposed, Mark) else row_mark(self.sheet, index)
        label = "" if mark.column in self.values else mark.value or mark.text
        return replace(mark, value=label).under(chosen)

    def _labelled(self, row: Row, index: int) -> Kind | None:
        """A row that has a serial is that unit's, and a doubtful label counts only where it stands alone."""
        for column, found in self.labels.items():
            if label := found.get(cell_at(row, column)):
                others = {key for key in self.naming - {column} if cell_at(row, key) != ""}
                if self.serial in others or (others and (label.is_unsure or label.kind == "stranger")):
                    continue
                may_be_a_line = label.kind == "stranger" or (
                    len(filled(row)) == 1 and (re.search("[:=]", label.label) or limits_after_a_name(label.label))
                )
                is_a_line = may_be_a_line and is_loose.first(_Line(self, row, filled(row), False), False)[0]
                return "loose" if is_a_line else self._mark(index, column, label)
        return None


@dataclass
class _Line:
    body: Body
    row: Row
    cells: list[tuple[int, Cell]]
    follows_loose: bool


is_loose = RuleList[_Line, bool]()


@is_loose.because("On a page, a lone cell, a plot's axis or a row that does not fit is no part of the table above.")
def _off_the_table(line: _Line) -> bool | None:
    body = line.body
    if body.sheet.kind != "pdf" or "failure_dose" in body.keys:
        return None
    numbers = [rough(cell) for _, cell in line.cells if is_number(cell)]
    is_axis = (
        len(numbers) == len(line.cells) and (evenly_spaced(numbers) or numbers[0] == 0) and "dose" not in body.keys
    )
    readings = sum(is_value(cell) or is_nothing(cell) for column, cell in line.cells if column in body.values)
    fits = line.cells[0][0] in body.naming and 2 * readings >= len(body.values)
    return len(line.cells) == 1 or (line.follows_loose and (is_axis or not fits)) or None


@is_loose.because("It is a title that ends in a limit.")
def _title_with_limit(line: _Line) -> bool | None:
    has_values = any(is_value(cell) for _, cell in line.cells)
    return True if not has_values and limits_after_a_name(" ".join(text_of(c) for _, c in line.cells)) else None


@is_loose.because("It holds labelled values, or words and no readings.")
def _fields_or_prose(line: _Line) -> bool | None:
    words, first = line.body.words, line.cells[0][1]
    if len(line.cells) == 1:
        return None
    labelled = isinstance(first, str) and (":" in first or words.cover.role(first) or "=" in str(line.cells[1][1]))
    if labelled and words.fields(line.row) and not re.search(r"\S:\S", text_of(first)):
        return True
    keyed = is_number(first) or is_serial_like(first) or is_step(first) or not line.body.values
    return not keyed and not any(is_value(cell) for _, cell in line.cells) and line.body.sheet.delimiter == ""


@is_loose.because("Its one cell is not of the kind that its column holds.")
def _lone_cell(line: _Line) -> bool:
    body, (column, cell) = line.body, line.cells[0]
    if column == body.keys.get("failure_dose"):
        return not re.match(r"[<>≤≥\d]", text_of(cell))
    if column in body.values:
        return not is_value(cell)
    return column == body.serial or "dose" not in body.keys if is_step(cell) else not is_number(cell)


def with_extremes_told_from_limits(table: Table) -> list[str]:
    """A bare Min or Max is a statistic where the table has other limits, or where it repeats the readings.

    Gives the labels that were taken for limits though they stand beside a mean.
    """
    rows, measured = table.sheet.rows, table.of(*MEASURED)
    stated = [*table.other_rows, *table.titles, *(each for each in table.columns if each.role not in MEASURED)]
    has_serials_across = any(column.serial for column in measured)
    bare = [mark for mark in stated if is_bare(mark) and (mark.kind == "row" or has_serials_across)]

    def repeats_readings(mark: Mark) -> Iterator[bool]:
        if mark.kind == "row":
            return _are_among((cell_in(rows[mark.row or 0], each), table.cells(each)) for each in measured)
        lines = (rows[index] for index in table.rows[:200])
        return _are_among((cell_in(row, mark), [cell_in(row, each) for each in measured]) for row in lines)

    matches = [match for mark in bare for match in repeats_readings(mark)]
    sure = {mark.role for mark in stated if mark not in bare}
    if not (2 * sum(matches) > len(matches) or sure >= {mark.role for mark in bare}):
        return [mark.text for mark in bare if "statistic" in sure]
    reason = "It gives the lowest or the highest of the readings."
    for marks in (table.other_rows, table.columns):
        marks[:] = [replace(mark, role="statistic", reason=reason) if mark in bare else mark for mark in marks]
    return []


def with_labels_filled_down(table: Table) -> list[Mark]:
    """A column that repeats its labels is not grouped, so a blank in it is a missing cell."""

    def fills_down(column: Mark) -> bool:
        role, rows = column.role, table.sheet.rows
        if len(table.rows) < 2 or [cell_in(rows[at], column) == "" for at in table.rows[:2]] != [False, True]:
            return False
        cells = table.cells(column)
        if role in ("unit", *LIMIT_ROLES):
            return "parameter" not in table.keys and not any(cell != "" for cell in cells[1:])
        heads = [below == "" for cell, below in pairwise([*cells, None]) if cell != ""]
        is_grouped = 2 * sum(heads) >= len(heads) and not any(a == b != "" for a, b in pairwise(cells))
        # A lone "control" over empty cells marks one unit, not all of them.
        return is_grouped and (role in (*AXES, "part", "lot") or (role == "bias" and len(heads) > 1))

    return [
        replace(each, fill_down="yes") if not each.fill_down and fills_down(each) else each
        for each in table.columns
    ]


def is_bare(mark: Mark) -> bool:
    label = stated_label(mark.value) if mark.role in LIMIT_ROLES and mark.kind != "cover" else None
    return bool(label and label.bare and not mark.is_chosen)


def _are_among(pairs: Iterable[tuple[Cell, Sequence[Cell]]]) -> Iterator[bool]:
    """For each stated number, whether a reading gives it to its last digit, or to three figures."""
    for cell, readings in pairs:
        if is_number(cell) and (numbers := [rough(each) for each in readings if is_number(each)]):
            digits = Decimal(f"{rough(cell):.12g}").normalize()
            rounding = 10.0 ** min(int(digits.as_tuple().exponent), digits.adjusted() - 2) / 2
            yield any(abs(number - rough(cell)) <= rounding * 1.001 for number in numbers)


def _strangers(serials: set[Cell]) -> dict[Cell, StatedLabel]:
    """Rows such as Status or Worst case, among serials that are numbered."""
    words = {cell for cell in serials if isinstance(cell, str) and re.fullmatch(r"\D{4,40}", cell)}
    strangers = {cell for cell in words if not bias_of(cell) and not is_step(cell)}
    numbered = sum(map(is_serial_like, islice(serials - words, 100)))
    return {cell: StatedLabel("stranger", cell) for cell in strangers} if numbered > 1 else {}
