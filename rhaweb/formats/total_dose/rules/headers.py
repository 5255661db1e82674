"""Where a sheet's tables start: which rows are headers, and how many rows each header takes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from rhaweb.formats import limits
from rhaweb.formats.answers import LOT_ROLES
from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.choices import ChosenMarks, RuleList
from rhaweb.formats.fields import Field, fields_in, fields_over_values
from rhaweb.formats.fluences import as_dose_header, names_a_fluence
from rhaweb.formats.headers import Vocabulary, squashed
from rhaweb.formats.marks import CHOSEN, LIMIT_ROLES
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.labels import is_unit_note
from rhaweb.formats.total_dose.serials import is_serial_like, split_serial
from rhaweb.formats.total_dose.stated_labels import limit_side, stated_label
from rhaweb.formats.total_dose.steps import is_after, is_before, is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import ANCHORS, AXES, COVER, HEADERS, OF_A_BEAM, bias_of, role_by_pattern

_LONG_NUMBER = re.compile(r"[1-9]\.?\d\d")
_MOST_HEADER_ROWS = 12


def _role_beside_fluence(header: str) -> str:
    """A fluence takes the role that a dose would have under the same words."""
    if re.match(r"(?i)(?:\w+[ _])?(?:flux|fluence rate)", header):
        return "ignore"
    if names_a_fluence(header) and not is_step(header):
        return Vocabulary(HEADERS, None, role_by_pattern).role(as_dose_header(header))
    return role_by_pattern(header)


def _label_beside_fluence(label: str) -> str:
    is_fluence = names_a_fluence(label) and not is_step(label)
    return Vocabulary(COVER).role(as_dose_header(label)) if is_fluence else limit_side(label)


class Words:
    """The vocabularies of one reading. The user's marks teach them the words that they lack."""

    def __init__(self, choices: ChosenMarks, of_fluence: bool = False) -> None:
        self.choices = choices
        headers, cover = (HEADERS | OF_A_BEAM, COVER | OF_A_BEAM) if of_fluence else (HEADERS, COVER)
        of_header, of_label = (
            (_role_beside_fluence, _label_beside_fluence) if of_fluence else (role_by_pattern, limit_side)
        )
        plain, labels = Vocabulary(headers, None, of_header), Vocabulary(cover, None, of_label)
        columns = choices.roles("column")
        self.taught = {text: role for text, role in columns.items() if role in ANCHORS and not plain.role(text)}
        self.headers = Vocabulary(headers, self.taught, of_header)
        self.role = self.headers.role
        mapped = {text: role for text, role in choices.mapping.items() if role in cover and not labels.role(text)}
        self.cover = Vocabulary(cover, mapped | choices.roles("cover"), of_label)

    def fields(self, row: Row) -> list[Field]:
        """The row's labelled values, if it is a row of a cover and not of a table."""
        cells = [cell for _, cell in filled(row)]
        if not cells or not isinstance(cells[0], str):
            return []
        inline = re.findall(r"(?:^|\|)([^|:=]+)[:=] ?\S", "|".join(text_of(cell)[:100] for cell in cells[:4]))
        if any(map(limit_side, inline)) or (":" in cells[0] and not cells[0][0].isdigit()):
            return fields_in(row, self.cover)
        if len(cells) == 2 and bias_of(cells[0]) and not self.role(cells[0]) and not bias_of(cells[1]):
            return [Field("", cells[0], cells[1])] if re.search(r"\d", text_of(cells[1])) else []
        labels, values = cells[::2], cells[1::2]
        in_pairs = len(labels) == len(values) and all(map(self.cover.role, labels))
        is_header = any(self.role(value) and not is_unit_note(value) for value in values)
        is_header |= any(map(self.role, values)) and self.role(cells[0]) in AXES
        return fields_in(row, self.cover) if in_pairs and not is_header else []

    def is_limit_row(self, row: Row) -> bool:
        """A label such as Max, then limits. A header may start with Max too, but goes on with other headers."""
        first, *rest = [cell for _, cell in filled(row)]
        words = (cell for cell in rest if limit_side(cell) or self.role(cell) in ANCHORS or bias_of(cell))
        return bool(limit_side(first)) and not any(words)

    def has_values(self, row: Row) -> bool:
        return any(is_value(cell) for _, cell in filled(row)[1:]) and not self.fields(row)

    def describes_columns(self, row: Row) -> bool:
        """A row such as "Units | nA | uV" or "Max | 60 | 250"."""
        cells = [cell for _, cell in filled(row)]
        if len(cells) < 2 or any(self.role(cell) in ANCHORS for cell in cells[1:]):
            return False
        if self.role(cells[0]) == "bias":
            return not any(map(is_number, cells[1:]))
        return self.role(cells[0]) == "unit" or self.is_limit_row(row)


class HeaderRow:
    """A row that may be a header, or a part of the header whose first row is `top`."""

    def __init__(self, sheet: Sheet, index: int, words: Words, top: int = 0, floor: int = 0) -> None:
        self.rows, self.index, self.words, self.floor = sheet.rows, index, words, floor
        self.row, self.top, self.above = sheet.rows[index], sheet.rows[top], sheet.rows[index - 1] if index else ()
        self.filled = filled(self.row)
        self.cells = [cell for _, cell in self.filled]
        self.roles = [words.role(cell) for cell in self.cells]
        self.anchor = next((at for at, role in enumerate(self.roles) if role in ANCHORS), None)
        chosen = words.choices.row(sheet, index)
        self.chosen = chosen.role if chosen else ""

    @property
    def known(self) -> set[str]:
        stated = (label.kind for label in map(stated_label, self.cells) if label)
        return {*self.roles, *(kind if kind in LIMIT_ROLES else "statistic" for kind in stated)} - {""}

    @property
    def fresh(self) -> list[tuple[int, Cell]]:
        """Its cells that are not the lower part of a merged one."""
        return [(column, cell) for column, cell in self.filled if cell != cell_at(self.above, column)]

    def following(self, count: int) -> list[Row]:
        return list(islice(filter(filled, self.rows[self.index + 1 : self.index + 50]), count))

    @property
    def stands_over_data(self) -> bool:
        """And is not one more of the rows above it, such as a reading of a parameter named Test."""
        words, following = self.words, self.following(8)
        if self.roles[0] not in ANCHORS and words.has_values(self.above) and cell_at(self.above, self.filled[0][0]):
            return False
        fields = words.fields(following[0]) if following else []
        if fields and fields[0].role not in ("", "unit", *LIMIT_ROLES):
            return False
        return any(words.has_values(row) or any(map(bias_of, row[1:])) for row in following)


is_header = RuleList[HeaderRow, bool]()
goes_under = RuleList[HeaderRow, bool]()
goes_over = RuleList[HeaderRow, bool]()


@is_header.because(CHOSEN)
@goes_under.because(CHOSEN)
@goes_over.because(CHOSEN)
def _as_chosen(line: HeaderRow) -> bool | None:
    if not line.cells:
        return False
    return line.chosen == "header" if line.chosen not in ("", *LIMIT_ROLES) else None


@is_header.because("It names two columns, and numbered rows follow.")
def _narrow_table(line: HeaderRow) -> bool | None:
    """ "Serial | Ib" over numbers is a table, and "Device | OP27" on a cover is not."""
    if not line.words.fields(line.row):
        return None
    below = [row for row in line.following(4) if not line.words.describes_columns(row)][:2]
    keyed = all(
        is_number(cell) or is_step(cell) or is_serial_like(cell) for cell in (filled(r)[0][1] for r in below)
    )
    is_key = line.roles[0] in AXES and not text_of(line.cells[0]).endswith(":")
    return is_key and keyed and bool(below) and line.words.has_values(below[0])


@is_header.because("It names its one column.")
def _single_cell(line: HeaderRow) -> bool | None:
    if line.roles == ["failure_dose"]:
        return any(is_value(filled(row)[0][1]) for row in line.following(3))
    return line.roles == ["serial"] and line.words.describes_columns(line.above) if len(line.cells) < 2 else None


@is_header.because("It holds doses or serials, and readings follow.")
def _doses_or_serials(line: HeaderRow) -> bool | None:
    if line.anchor is None:
        return not is_number(line.cells[0]) and line.stands_over_data
    return False if any(map(is_number, line.cells[: line.anchor])) else None


@is_header.because("It names the columns that a table of results needs.")
def _needed_columns(line: HeaderRow) -> bool | None:
    known = line.known
    if ({"failure_dose", "mean_dose"} & known and len(known) > 1) or {"serial", "dose"} <= known:
        return True
    if all(line.words.cover.role(cell) in (*LOT_ROLES, "device", "dose_rate", "condition") for cell in line.cells):
        return False
    if not known & set(ANCHORS) - {"part", "lot"}:
        return "statistic" in known and not any(map(is_number, line.cells))
    return None


@is_header.because("It has known headers, and readings follow.")
def _known_headers(line: HeaderRow) -> bool:
    return len(line.known) > 2 or ((len(line.known) > 1 or (line.anchor or 0) < 2) and line.stands_over_data)


@goes_under.because("It describes the columns.")
def _second_label(line: HeaderRow) -> bool | None:
    return line.words.describes_columns(line.row) or (line.roles[0] in AXES and line.row != line.top) or None


@goes_under.because("The header's first cell wraps on to it.")
def _wrapped(line: HeaderRow) -> bool | None:
    if not line.fresh:
        return False
    column, lower = line.fresh[0]
    if column > filled(line.top)[0][0]:
        return None
    upper = cell_at(line.top, column)
    if is_unit_note(lower):
        return line.words.role(upper) == "dose"
    return not is_value(lower) and bool(squashed(str(lower)) and upper and line.words.role(f"{upper} {lower}"))


@goes_under.because("It subdivides the headers above it.")
def _subdivides(line: HeaderRow) -> bool:
    fresh, top, role = line.fresh, line.top, line.words.role
    keyed = [cell for column, cell in fresh if role(cell_at(top, column)) in ANCHORS]
    if sum(not is_unit_note(cell) and not role(cell) for cell in keyed) > 2:
        return False
    if not any(is_value(cell) for _, cell in fresh):
        return len(fresh) > 1 or is_unit_note(fresh[0][1]) or cell_at(top, fresh[0][0]) != ""
    spanning = all(cell_at(top, column + 1) == "" for column, _ in fresh if role(cell_at(top, column)))
    return spanning and any(cell_at(top, column) == "" for column, _ in fresh)


@goes_over.because("It describes the columns.")
def _first_label(line: HeaderRow) -> bool | None:
    """Under an earlier table, a row of limits is that table's, unless a gap or a title parts them."""
    words = line.words
    if words.describes_columns(line.row):
        above = reversed(line.rows[max(line.floor, line.index - _MOST_HEADER_ROWS) : line.index])
        parting = next((row for row in above if not words.describes_columns(row)), ())
        return not (line.floor and words.has_values(parting)) and len(words.fields(line.row)) < 2
    return False if words.fields(line.row) or fields_over_values(line.above, line.row, words.cover) else None


@goes_over.because("It spans the headers under it.")
def _spans(line: HeaderRow) -> bool:
    indented = line.filled[0][0] > filled(line.top)[0][0]
    telling = any(line.roles) or any(is_step(cell) or is_after(cell) or bias_of(cell) for cell in line.cells)
    if len(line.cells) == 1:
        return indented and (telling or is_unit_note(line.cells[0]))
    if any(map(is_value, line.cells[1:])):
        return (indented and not (line.floor and line.words.has_values(line.above))) or line.roles[0] == "ignore"
    below = line.rows[line.index + 1]
    lower = [cell for _, cell in filled(below)]
    heads_groups = len(set(lower)) < len(lower) and all(cell_at(below, at) != "" for at, _ in line.filled)
    return indented or telling or heads_groups


def headers_in(sheet: Sheet, words: Words) -> dict[range, str]:
    """Each header's rows and reason. A table that the user starts at its data has no rows of header."""
    if sheet.rows and any(words.role(cell) == "record" for cell in sheet.rows[0]):
        return {range(1): "It has the column that RHAweb's exports have."}
    found: dict[range, str] = {}
    floor = 0
    chosen = _chosen_headers(sheet, words.choices)
    for index in sorted({*_candidates(sheet, words), *chosen}):
        is_one, reason = is_header.first(HeaderRow(sheet, index, words), False) if index >= floor else (False, "")
        # The last row of a header may have been left to its body, and still be the place of its columns.
        if is_one or (index in chosen and reason != CHOSEN and index >= floor + bool(found)):
            found[header := _header_around(sheet, index, floor, words)] = reason if is_one else CHOSEN
            floor = header.stop
    start = _chosen_start(sheet, words, has_headers=bool(found))
    is_first = start is not None and all(start < header.start for header in found)
    return {range(start, start): CHOSEN} | found if start is not None and is_first else found


def _chosen_headers(sheet: Sheet, choices: ChosenMarks) -> set[int]:
    rows = {mark.row or 0 for mark in choices.placed("column", sheet) if mark.text}
    if any(mark.role == "header" for mark in choices.of_rows):
        rows |= {index for index in range(len(sheet.rows)) if choices.is_header(sheet, index)}
    return {index for index in rows if filled(sheet.rows[index])}


def _chosen_start(sheet: Sheet, words: Words, has_headers: bool) -> int | None:
    """The first row that the user calls data, or whose unheaded columns have been given roles."""
    choices = words.choices
    starts = [mark.row or 0 for mark in choices.placed("column", sheet) if not mark.text]
    starts += [mark.row or 0 for mark in choices.placed("row", sheet) if mark.role == "data"]
    if not starts and not has_headers and any(mark.kind == "column" and not mark.text for mark in choices.marks):
        starts = [index for index, row in enumerate(sheet.rows[:200]) if words.has_values(row)]
    return min(starts, default=None)


def side_by_side(sheet: Sheet, words: Words) -> list[Sheet]:
    """The sheet once for each of the tables that stand beside one another, with the others blanked out."""
    for row in sheet.rows[:100]:
        axis = next((cell for cell in row if words.role(cell) in AXES), None)
        starts = [column for column, cell in enumerate(row) if cell == axis]
        apart = len(starts) > 1 and all(cell_at(row, at + 1) not in ("", axis) for at in starts)
        if apart and any(is_value(cell_at(each, starts[1] + 1)) for each in sheet.rows[:120]):
            return [
                replace(sheet, rows=[("",) * a + each[a:b] for each in sheet.rows], delimiter="")
                for a, b in pairwise([0, *starts[1:], limits.COLUMNS])
            ]
    return [sheet]


def _candidates(sheet: Sheet, words: Words) -> Iterator[int]:
    """Rows with a cell that could start a header. Each distinct text is judged once."""
    has_letter = re.compile(r"[^\W\d_eE]|#").search
    texts = [cell for cell in set().union(*sheet.rows) if isinstance(cell, str) and has_letter(cell)]
    wordy = {text for text in texts if not _LONG_NUMBER.search(text) or text in words.taught}
    anchors = {text for text in wordy if words.role(text) in ANCHORS}
    starts = set(filter(is_before, wordy))
    steps = {*filter(is_step, texts), *filter(re.compile(r"(?i)after|post").match, texts)} - starts
    serials = {text for text in texts if split_serial(text)[0]}
    telling = anchors | starts | steps | serials
    for index, row in enumerate(sheet.rows):
        if not telling.isdisjoint(row) and (
            not anchors.isdisjoint(row) or _holds_steps(row, starts, steps) or len(serials.intersection(row)) > 1
        ):
            yield index


def _holds_steps(row: Row, starts: set[str], steps: set[str]) -> bool:
    if later := steps.intersection(row):
        return len(later) > 2 or not starts.isdisjoint(row[1:5])
    return len(row) > 2 and row[0] == "" and row[1] in starts and all(map(is_number, row[2:4]))


def _header_around(sheet: Sheet, index: int, floor: int, words: Words) -> range:
    start, stop = index, index + 1
    while stop < min(len(sheet.rows), index + _MOST_HEADER_ROWS):
        if not goes_under.first(HeaderRow(sheet, stop, words, index), False)[0]:
            break
        stop += 1
    while start > max(floor, stop - _MOST_HEADER_ROWS):
        if not goes_over.first(HeaderRow(sheet, start - 1, words, index, floor), False)[0]:
            break
        start -= 1
    return range(start, stop)
