"""The rows under a header: those of units, those of limits and statistics, and loose lines."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal

from rhaweb.formats.cells import Cell, Row, cell_at, distinct_cells, filled, text_of
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.plan import Plan
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, Remark, remark_of
from rhaweb.formats.total_dose.serials import is_serial_like
from rhaweb.formats.total_dose.steps import is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.total_dose.words import AXES, Words

Kind = Literal["data", "loose"] | Remark


class Body:
    def __init__(self, plan: Plan, words: Words) -> None:
        self.plan, self.words, self.sheet = plan, words, plan.table.sheet
        self.serial = plan.keys.get("serial")
        self.keys = {plan.keys[role] for role in (*AXES, "part", "lot", "bias") if role in plan.keys}
        rows = self.sheet.rows[plan.table.body.start : plan.table.body.stop]
        margin = {0} if min((column.position for column in plan.values), default=0) else set()
        self.remarks: dict[int, dict[Cell, Remark]] = {}
        for column in sorted(self.keys | margin, key=lambda column: column != self.serial):
            cells = distinct_cells(rows, column)
            found = {cell: remark for cell in cells if (remark := self._remark(cell, column == self.serial))}
            if found := (_strangers(cells) | found if column == self.serial else found):
                self.remarks[column] = found

    def __iter__(self) -> Iterator[tuple[int, Kind]]:
        """Each row that is not empty, with its kind."""
        rows = self.sheet.rows
        for index in self.plan.limit_rows:
            yield index, self._remark(filled(rows[index])[0][1], False) or "loose"
        for index in self.plan.table.body:
            row = rows[index]
            count = len(row) - row.count("")
            if self.remarks and (remark := self._remark_in(row)):
                is_field = remark.kind == "stranger" or (count == 1 and ":" in remark.label)
                yield index, "loose" if is_field and self._is_loose(row) else remark
            elif count > 4 and not (isinstance(row[0], str) and ":" in row[0]):
                yield index, "data"
            elif count:
                yield index, "loose" if self._is_loose(row) else "data"

    def _remark(self, cell: Cell, loosely: bool) -> Remark | None:
        mapped = self.words.headers.mapped(cell)
        if mapped in (*LIMIT_KINDS, "statistic"):
            return Remark("other" if mapped == "statistic" else mapped, text_of(cell))
        return None if mapped == "serial" else remark_of(cell, loosely)

    def _remark_in(self, row: Row) -> Remark | None:
        """A row that has a serial is that unit's, and a doubtful label counts only where it stands alone."""
        for column, found in self.remarks.items():
            if remark := found.get(cell_at(row, column)):
                others = {key for key in self.keys - {column} if cell_at(row, key) != ""}
                if self.serial not in others and not (others and (remark.is_unsure or remark.kind == "stranger")):
                    return remark
        return None

    def _is_loose(self, row: Row) -> bool:
        plan, cells = self.plan, filled(row)
        column, first = cells[0]
        if len(cells) > 1:
            labelled = isinstance(first, str) and (":" in first or self.words.cover.role(first))
            if labelled and self.words.fields(row) and not re.search(r"\S:\S", text_of(first)):
                return True
            keyed = is_number(first) or is_serial_like(first) or is_step(first) or not plan.values
            return not keyed and not any(is_value(cell) for _, cell in cells) and self.sheet.delimiter == ""
        if column == plan.keys.get("failure_dose"):
            return not re.match(r"[<>≤≥\d]", text_of(first))
        if any(column == each.position for each in plan.values):
            return not is_value(first)
        if is_step(first):
            return column == self.serial or "dose" not in plan.keys
        return not is_number(first)


def _strangers(serials: set[Cell]) -> dict[Cell, Remark]:
    """Rows such as Status or Worst case, among serials that are numbered."""
    words = {cell for cell in serials if isinstance(cell, str) and re.fullmatch(r"\D{4,40}", cell)}
    strangers = {cell for cell in words if not bias_of(cell) and not is_step(cell)}
    numbered = sum(map(is_serial_like, islice(serials - words, 100)))
    return {cell: Remark("stranger", cell) for cell in strangers} if numbered > 1 else {}
