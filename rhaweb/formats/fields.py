"""Labelled values on a cover sheet or in title rows, such as "Fab Lot: W1041"."""

import re
from typing import NamedTuple

from rhaweb.formats.cells import Cell, Row, cell_at, filled, text_of
from rhaweb.formats.headers import Vocabulary

_INLINE = re.compile(r"([^:=]{1,60})[:=](.*)", re.S)
_BOLD_LABEL = re.compile(r"\*\*([^*:=]{1,60}[:=])\*\*")
_LABEL_WITH_HINT = re.compile(r"([^:=]{1,60}[:=])\s*\([^()]*\)")
_GOES_ON = re.compile(
    r"(?P<list>(?:and |& |[a-z]{0,3} ?)\d)|(?:to|and)$|\(?(?:\w{0,2}(?:rad|gy)|[pnuµmk]?[AVW]\b)", re.I
)
_BETWEEN_FIELDS = re.compile(r"(?:[,;|] *|\s{2,}|\n)(?=[^\W\d][^:=,;|]{0,30}[:=])")


class Field(NamedTuple):
    """`role` is "" for a label that the vocabulary does not know."""

    role: str
    label: str
    value: Cell


def fields_in(row: Row, vocabulary: Vocabulary) -> list[Field]:
    """The fields of a row that holds labels and their values, in cells of their own or around a colon."""
    cells = [cell for _, cell in filled(row) if cell not in (":", "=")]
    if len(cells) > 100:
        return []
    cells = _with_bare_labels(cells, vocabulary)
    found: list[Field] = []
    position = 0
    while position < len(cells):
        cell, following = cells[position], cells[position + 1 : position + 2]
        position += 1
        if not isinstance(cell, str):
            return []
        cell = cell.lstrip("#/ ")
        if cell.endswith((":", "=")) and not _INLINE.match(cell[:-1]):
            value: list[Cell] = []
            while position < len(cells) and not _is_label(cells[position], vocabulary, first=not value):
                value.append(cells[position])
                position += 1
            found += _with_cells(cell[:-1], value, vocabulary)
        elif _INLINE.match(cell):
            found += _inline_fields(cell, vocabulary)
            # An unquoted comma in a CSV splits "Biased: 1, 2, 3" over cells.
            start = position
            while position < len(cells) and not _is_label(cells[position], vocabulary, first=False):
                position += 1
            if found:
                found[-1:] = _with_cells(found[-1].label, [found[-1].value, *cells[start:position]], vocabulary)
        elif following and (found or vocabulary.role(cell)) and not _is_label(following[0], vocabulary, first=True):
            found.append(_field(cell, following[0], vocabulary))
            position += 1
        elif position == 1 and following and (_is_label(following[0], vocabulary, first=False)):
            found.append(Field("", text_of(cell), cell))
        else:
            return []
    return found


def field_in_line(text: str, vocabulary: Vocabulary) -> list[Field]:
    """A line with no colon, such as "Lot No. W55". The value must start with a word that holds a digit."""
    words = text.split()
    for count in range(min(4, len(words) - 1), 0, -1):
        label = " ".join(words[:count])
        if vocabulary.role(label) and re.search(r"\d", words[count]):
            return [_field(label, " ".join(words[count:]), vocabulary)]
    return []


def fields_over_values(labels: Row, values: Row, vocabulary: Vocabulary) -> list[Field]:
    """Labels in one row, and their values in the next."""
    named = [(column, cell) for column, cell in filled(labels) if vocabulary.role(cell)]
    if len(named) < 2 or any(vocabulary.role(cell) for cell in values) or 2 * len(named) <= len(filled(labels)):
        return []
    return [
        _field(text_of(cell).rstrip(":"), cell_at(values, column), vocabulary) for column, cell in filled(labels)
    ]


def _with_bare_labels(cells: list[Cell], vocabulary: Vocabulary) -> list[Cell]:
    """What follows the colon in "**Lot:**", or in "Lot: (as marked)" before a value's cell, is not the value."""
    bare = [_BOLD_LABEL.sub(r"\1", cell) if isinstance(cell, str) else cell for cell in cells]
    for position, following in enumerate(bare[1:]):
        hinted = _LABEL_WITH_HINT.fullmatch(text_of(bare[position]))
        if hinted and not _is_label(following, vocabulary, first=False):
            bare[position] = hinted[1]
    return bare


def _is_label(cell: Cell, vocabulary: Vocabulary, first: bool) -> bool:
    if not isinstance(cell, str):
        return False
    inline = _INLINE.match(cell)
    if inline and (not inline[2] or vocabulary.role(inline[1]) or (not first and not inline[1][-1].isdigit())):
        return True
    return not first and bool(vocabulary.role(cell))


def _inline_fields(text: str, vocabulary: Vocabulary) -> list[Field]:
    pieces = (_INLINE.match(piece) for piece in _BETWEEN_FIELDS.split(text[:2000]))
    found = []
    for label, value in (piece.groups() for piece in pieces if piece):
        # In "Part: OP27 Lot: 12" only the vocabulary shows where the first value ends.
        while (later := _INLINE.match(value)) and (split := _trailing_label(later[1], label, vocabulary)):
            found.append(_field(label, split[0], vocabulary))
            label, value = split[1], later[2]
        found.append(_field(label, value.strip(), vocabulary))
    return found


def _trailing_label(text: str, outer: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """An unknown `outer` label, such as Traceability, may have no value of its own."""
    words = text.split()
    for start in range(max(bool(vocabulary.role(outer)), len(words) - 3), len(words)):
        if vocabulary.role(label := " ".join(words[start:])):
            return " ".join(words[:start]), label
    return None


def _field(label: str, value: Cell, vocabulary: Vocabulary) -> Field:
    return Field(vocabulary.role(label.strip()), text_of(label), value)


def _with_cells(label: str, cells: list[Cell], vocabulary: Vocabulary) -> list[Field]:
    """A value goes on into the next cells only as a unit or a list of numbers. Other cells are unknown fields."""
    value, *rest = [cell for cell in cells if cell != ""] or [""]
    while rest and (goes_on := _GOES_ON.match(text_of(rest[0]))) and re.search(r"\d", text_of(value)):
        value = f"{text_of(value)}{', ' if goes_on['list'] else ' '}{text_of(rest.pop(0))}"
    return [_field(label, value, vocabulary), *(Field("", text_of(cell), cell) for cell in rest)]
