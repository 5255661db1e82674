"""Text placed on a page, to rows and columns. Columns are the strips that the rows of numbers fill."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rhaweb.formats.cells import Row
from rhaweb.formats.numbers import is_number


class Phrase(NamedTuple):
    left: float
    right: float
    text: str


Line = Sequence[Phrase]
Strip = tuple[float, float]


def to_rows(lines: Sequence[Line]) -> list[Row]:
    """One row for each line."""
    rows: list[Row] = []
    for block in _blocks(lines):
        strips = _strips(block)
        rows.extend(_placed(line, strips) for line in block)
    return rows


def has_numbers(line: Line) -> bool:
    return len(line) > 1 and not line[0].text.endswith(":") and any(is_number(each.text) for each in line[1:])


def _blocks(lines: Sequence[Line]) -> Iterator[Sequence[Line]]:
    """Runs of lines that share columns. Each takes the lines of words above its first numbers."""
    start, last_data = 0, -1
    widest: Line = ()
    for index, line in enumerate(lines):
        if not has_numbers(line):
            continue
        between = lines[last_data + 1 : index]
        titled = any(between) and not _fits(line, widest)
        if widest and (titled or any(len(other) > 2 and not _fits(other, widest) for other in between)):
            yield lines[start : last_data + 1]
            start, widest = last_data + 1, ()
        widest = max(widest, line, key=len)
        last_data = index
    yield lines[start:]


def _fits(line: Line, other: Line) -> bool:
    """Whether each phrase stands under a phrase of its own in the other line."""
    strips = [(phrase.left, phrase.right) for phrase in other]
    under = [_overlapped(phrase, strips) for phrase in line]
    return all(len(found) == 1 for found in under) and len({found[0] for found in under}) == len(line)


def _overlapped(phrase: Phrase, strips: Sequence[Strip]) -> list[int]:
    index = bisect_right(strips, phrase.left, key=lambda strip: strip[1])
    found = []
    while index < len(strips) and strips[index][0] < phrase.right:
        found.append(index)
        index += 1
    return found


def _strips(block: Sequence[Line]) -> list[Strip]:
    """The fullest lines go first. A phrase widens the one strip that it touches, or opens a new one."""
    strips: list[Strip] = []
    lines = sorted((line for line in block if len(line) > 1), key=lambda line: (not has_numbers(line), -len(line)))
    for line in lines:
        if strips and line[0].text.endswith(":"):
            continue
        has_data = has_numbers(line)
        for phrase in line:
            touched = _overlapped(phrase, strips)
            if len(touched) == 1 and has_data:
                left, right = strips[touched[0]]
                strips[touched[0]] = (min(left, phrase.left), max(right, phrase.right))
            elif not touched and (len(line) > len(strips) or not _beside_free_strip(phrase, line, strips)):
                strips.insert(bisect_right(strips, (phrase.left, phrase.right)), (phrase.left, phrase.right))
    return strips


def _nearest(phrase: Phrase, strips: Sequence[Strip], candidates: Sequence[int]) -> int:
    return min(candidates, key=lambda index: max(strips[index][0] - phrase.right, phrase.left - strips[index][1]))


def _free_neighbours(phrase: Phrase, line: Line, strips: Sequence[Strip]) -> list[int]:
    taken = {index for other in line for index in _overlapped(other, strips)}
    after = bisect_right(strips, (phrase.left, phrase.right))
    return [index for index in (after - 1, after) if 0 <= index < len(strips) and index not in taken]


def _beside_free_strip(phrase: Phrase, line: Line, strips: Sequence[Strip]) -> bool:
    """A header set left over numbers set right does not touch them, and still belongs to them."""
    return bool(_free_neighbours(phrase, line, strips))


def _placed(line: Line, strips: Sequence[Strip]) -> Row:
    if not strips or (line and line[0].text.endswith(":")):
        return tuple(phrase.text for phrase in line)
    cells = [""] * len(strips)
    last = -1
    for phrase in line:
        touched = [index for index in _overlapped(phrase, strips) if index > last]
        if touched and is_number(phrase.text):
            touched = [_nearest(phrase, strips, touched)]
        elif not touched:
            free = [index for index in _free_neighbours(phrase, line, strips) if index > last]
            touched = [_nearest(phrase, strips, free) if free else last + 1]
        last = touched[0]
        cells.extend([""] * (last + 1 - len(cells)))
        cells[last] = phrase.text
    return tuple(cells)
