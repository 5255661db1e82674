"""Where a sheet's tables are: their header rows, their bodies, and the loose rows between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from rhaweb.formats import limits
from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.fields import fields_over_values
from rhaweb.formats.headers import squashed
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, remark_of
from rhaweb.formats.total_dose.serials import is_serial_like, split_serial
from rhaweb.formats.total_dose.steps import is_after, is_before, is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import PROVENANCE_ROLES, bias_of
from rhaweb.formats.total_dose.words import ANCHORS, AXES, Words, is_unit_note

_OF_A_COVER = ("device", "part", "lot", "dose_rate", *PROVENANCE_ROLES)
_LONG_NUMBER = re.compile(r"[1-9]\.?\d\d")
_MOST_HEADER_ROWS = 12


@dataclass(frozen=True)
class Table:
    """`body` runs to the next table's header, so it ends with that table's titles."""

    sheet: Sheet
    header: range
    body: range
    exported: bool = False


def find_tables(sheet: Sheet, words: Words) -> list[Table]:
    rows = sheet.rows
    if rows and any(words.headers.role(cell) == "record" for cell in rows[0]):
        return [Table(sheet, range(1), range(1, len(rows)), exported=True)]
    finder = _Finder(rows, words)
    headers: list[range] = []
    for index in finder.candidates():
        floor = headers[-1].stop if headers else 0
        if index >= floor and finder.is_header(index):
            headers.append(finder.header_around(index, floor))
    ends = [header.start for header in headers[1:]] + [len(rows)]
    return [Table(sheet, header, range(header.stop, end)) for header, end in zip(headers, ends, strict=False)]


def side_by_side(sheet: Sheet, words: Words) -> list[Sheet]:
    """A sheet for each of the tables that stand beside one another, each with its own serials or doses."""
    for row in sheet.rows[:100]:
        axis = next((cell for cell in row if words.headers.role(cell) in AXES), None)
        starts = [column for column, cell in enumerate(row) if cell == axis]
        if len(starts) > 1 and all(right - left > 1 for left, right in pairwise(starts)):
            firsts = {text_of(cell_at(row, start + 1)) for start in starts}
            if "" in firsts or not any(is_value(cell_at(each, starts[1] + 1)) for each in sheet.rows[:120]):
                continue
            edges = pairwise([0, *starts[1:], limits.COLUMNS])
            return [
                replace(sheet, rows=[each[a:b] for each in sheet.rows], first_column=a, delimiter="")
                for a, b in edges
            ]
    return [sheet]


class _Finder:
    def __init__(self, rows: list[Row], words: Words) -> None:
        self.rows = rows
        self.words = words
        self.role = words.headers.role

    def candidates(self) -> Iterator[int]:
        """Rows with a cell that could start a header. Each distinct text is judged once."""
        has_letter = re.compile(r"[^\W\d_eE]|#").search
        texts = [cell for cell in set().union(*self.rows) if isinstance(cell, str) and has_letter(cell)]
        wordy = {text for text in texts if not _LONG_NUMBER.search(text) or self.words.headers.mapped(text)}
        anchors = {text for text in wordy if self.role(text) in ANCHORS}
        starts = {text for text in wordy if is_before(text)}
        steps = {text for text in texts if is_step(text)} - starts if starts else set()
        serials = {text for text in texts if split_serial(text)[0]}
        for index, row in enumerate(self.rows):
            if (
                not anchors.isdisjoint(row)
                or (starts and self._starts_steps(row, starts, steps))
                or (serials and len(serials.intersection(row)) > 1)
            ):
                yield index

    @staticmethod
    def _starts_steps(row: Row, starts: set[str], steps: set[str]) -> bool:
        if len(row) < 3 or (row[1] not in starts and row[2] not in starts):
            return False
        return not steps.isdisjoint(row) or (row[1] in starts and row[0] == "" and all(map(is_number, row[2:4])))

    def is_header(self, index: int) -> bool:
        cells = [cell for _, cell in filled(self.rows[index])]
        roles = [self.role(cell) for cell in cells]
        if self.words.fields(self.rows[index]):
            return not text_of(cells[0]).endswith(":") and roles[0] in AXES and self._is_narrow_table(index)
        if roles == ["failure_dose"]:
            return any(is_value(row[0]) for row in self._following(index, 3))
        if len(cells) < 2:
            above = self.rows[index - 1] if index else ()
            return roles[0] == "serial" and len(filled(above)) > 1 and self._labels_the_row(above)
        anchor = next((at for at, role in enumerate(roles) if role in ANCHORS), None)
        if anchor is None:
            return not is_number(cells[0]) and self._data_follows(index) and not self._in_data(index)
        if any(map(is_number, cells[:anchor])):
            return False
        known = {role or self._kind(cell) for role, cell in zip(roles, cells, strict=True)} - {""}
        if ({"failure_dose", "mean_dose"} & known and len(known) > 1) or {"serial", "dose"} <= known:
            return True
        if all(self.words.cover.role(cell) in _OF_A_COVER for cell in cells):
            return False
        if not set(roles) & set(ANCHORS) - {"part", "lot"}:
            return "statistic" in known and not any(map(is_number, cells))
        return len(known) > 2 or (
            (len(known) > 1 or anchor < 2) and self._data_follows(index) and not self._in_data(index)
        )

    def _kind(self, cell: Cell) -> str:
        remark = remark_of(cell)
        return "" if not remark else remark.kind if remark.kind in LIMIT_KINDS else "statistic"

    def _in_data(self, index: int) -> bool:
        """Whether the row is one more of the rows above it, such as a reading of a parameter named Test."""
        row, above = self.rows[index], self.rows[index - 1] if index else ()
        first = filled(row)[0][1]
        return (
            self.role(first) not in ANCHORS and self._has_values(above) and cell_at(above, filled(row)[0][0]) != ""
        )

    def _following(self, index: int, count: int) -> list[Row]:
        later = (self.rows[at] for at in range(index + 1, min(index + 50, len(self.rows))))
        return list(islice((row for row in later if any(cell != "" for cell in row)), count))

    def _has_values(self, row: Row) -> bool:
        return any(is_value(cell) for _, cell in filled(row)[1:]) and not self.words.fields(row)

    def _data_follows(self, index: int) -> bool:
        following = self._following(index, 8)
        if following and (fields := self.words.fields(following[0])) and fields[0].role not in ("", "unit"):
            return False
        return any(self._has_values(row) or any(bias_of(cell) for cell in row[1:]) for row in following)

    def _is_narrow_table(self, index: int) -> bool:
        """ "Serial | Ib" over numbers is a table, and "Device | OP27" on a cover is not."""
        following = [row for row in self._following(index, 4) if not self._labels_the_row(row)][:2]
        firsts = [filled(row)[0][1] for row in following]
        keyed = all(is_number(cell) or is_step(cell) or is_serial_like(cell) for cell in firsts)
        return bool(following) and keyed and self._has_values(following[0])

    def _labels_the_row(self, row: Row) -> bool:
        """A row such as "Units | nA | uV" or "Max | 60 | 250", which describes the columns."""
        cells = [cell for _, cell in filled(row)]
        if len(cells) < 2 or any(self.role(cell) in ANCHORS for cell in cells[1:]):
            return False
        role = self.role(cells[0])
        if role == "bias":
            return not any(map(is_number, cells[1:]))
        return role == "unit" or self.words.is_limit_row(row)

    def header_around(self, index: int, floor: int) -> range:
        start, stop = index, index + 1
        while (
            stop < len(self.rows) and stop - start < _MOST_HEADER_ROWS and self._continues(stop, range(start, stop))
        ):
            stop += 1
        while start > floor and stop - start < _MOST_HEADER_ROWS and self._leads(start - 1, index, floor):
            start -= 1
        return range(start, stop)

    def _continues(self, index: int, header: range) -> bool:
        row, cells = self.rows[index], filled(self.rows[index])
        if not cells:
            return False
        if self._labels_the_row(row) or (self.role(cells[0][1]) in AXES and row != self.rows[header.start]):
            return True
        top = self.rows[header.start]
        fresh = [(column, cell) for column, cell in cells if cell != cell_at(self.rows[index - 1], column)]
        if not fresh or fresh[0][0] <= filled(top)[0][0]:
            return bool(fresh) and all(self._is_wrapped(cell_at(top, column), cell) for column, cell in fresh[:1])
        keyed = [cell for column, cell in fresh if self.role(cell_at(top, column)) in ANCHORS]
        if sum(not is_unit_note(cell) and not self.role(cell) for cell in keyed) > 2:
            return False
        if not any(is_value(cell) for _, cell in fresh):
            return len(fresh) > 1 or is_unit_note(fresh[0][1]) or cell_at(top, fresh[0][0]) != ""
        spanning = all(cell_at(top, column + 1) == "" for column, _ in fresh if self.role(cell_at(top, column)))
        return spanning and any(cell_at(top, column) == "" for column, _ in fresh)

    def _is_wrapped(self, upper: Cell, lower: Cell) -> bool:
        if is_unit_note(lower):
            return self.role(upper) == "dose"
        return not is_value(lower) and bool(
            squashed(str(lower)) and upper and self.role(f"{text_of(upper)} {lower}")
        )

    def _leads(self, index: int, anchor: int, floor: int) -> bool:
        row, cells = self.rows[index], filled(self.rows[index])
        if not cells:
            return False
        if self._labels_the_row(row):
            # Under an earlier table, a row of limits is that table's, unless a gap or a title parts them.
            above = (self.rows[at] for at in range(index - 1, max(floor, index - _MOST_HEADER_ROWS) - 1, -1))
            parted = next((each for each in above if not self._labels_the_row(each)), ())
            return not (floor and self._has_values(parted)) and len(self.words.fields(row)) < 2
        if self.words.fields(row) or (index and fields_over_values(self.rows[index - 1], row, self.words.cover)):
            return False
        indented = cells[0][0] > filled(self.rows[anchor])[0][0]
        texts = [cell for _, cell in cells]
        telling = any(self.role(cell) or is_step(cell) or is_after(cell) or bias_of(cell) for cell in texts)
        if len(cells) == 1:
            return indented and (telling or is_unit_note(texts[0]))
        if any(map(is_value, texts[1:])):
            return (indented and not (floor and self._has_values(self.rows[index - 1]))) or self.role(
                texts[0]
            ) == "ignore"
        return indented or telling or self._spans_groups(row, self.rows[index + 1])

    @staticmethod
    def _spans_groups(row: Row, below: Row) -> bool:
        lower = [cell for _, cell in filled(below)]
        return len(set(lower)) < len(lower) and all(cell_at(below, column) != "" for column, _ in filled(row))
