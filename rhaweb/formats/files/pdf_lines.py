"""The text and rules of one page of a PDF, to lines of phrases. Lengths are in points, and run right and down."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from math import cos, inf, radians, sin
from statistics import median
from typing import NamedTuple

from rhaweb.formats.files.aligned import Line, Phrase, has_numbers
from rhaweb.formats.numbers import is_number

Box = tuple[float, float, float, float]

# In heights of the type. A space is about 0.3, and as wide as any letter in a typewriter face.
_WORD_GAP = 0.5
_TYPEWRITER_WORD_GAP = 0.9
# Rules nearer than this, in points, meet.
_SNAP = 3.0
_MOST_CROSSINGS = 100_000

_TEN = re.compile(r"(?<![\w.,])10$|[xX]10$")
_POWER = re.compile(r"[-+−–]?\d+")
_NOTE = re.compile(r"\(?\d(?:,\d)*\)?")
_UNIT_WITH_POWER = re.compile(r"(?<![A-Za-z])(?:[cmnuµμk]?m|[sVA])[23]$")
_TYPED_NOTE = re.compile(r"(?<=\d)[⁰¹²³⁴⁵⁶⁷⁸⁹]+$")


class GlyphRun(NamedTuple):
    """Glyphs of one size on one baseline, with no gap."""

    left: float
    right: float
    baseline: float
    size: float
    text: str


class Word(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float
    text: str

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


class Block(NamedTuple):
    """The text of one direction: its lines, their levels, and the levels of the page's edges."""

    lines: list[Line]
    levels: list[float]
    top: float
    bottom: float


def blocks(runs: dict[int, list[GlyphRun]], rules: Sequence[Box], page: Box) -> dict[int, Block]:
    """By direction, the one with most text first. `rules` and `page` are in the PDF's own coordinates."""
    words = {angle: _words(runs[angle]) for angle in sorted(runs, key=lambda angle: -len(runs[angle]))}
    found = {}
    for angle, own in words.items():
        boxes = [] if angle % 90 or len(own) < 2 else _cells([turned(rule, angle) for rule in rules])
        for other in words:
            if boxes and other != angle and other not in found:
                _adopt(own, boxes, words[other], other - angle)
        if lines := _lines(own, boxes):
            _, top, _, bottom = turned(page, angle)
            found[angle] = Block([line for _, line in lines], [level for level, _ in lines], top, bottom)
    return found


def turned(box: Box, angle: int) -> Box:
    """A box of the PDF, as it lies when text of this direction is upright."""
    cosine, sine = cos(radians(angle)), sin(radians(angle))
    x0, x1 = box[0] * cosine + box[1] * sine, box[2] * cosine + box[3] * sine
    y0, y1 = box[0] * sine - box[1] * cosine, box[2] * sine - box[3] * cosine
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def _adopt(words: list[Word], boxes: Sequence[Box], others: list[Word], angle: int) -> None:
    """A header set on end in a ruled cell belongs to that cell's table, and moves from `others` to `words`."""
    if angle % 180 != 90 or any(has_numbers(_phrases(line)) for line in _by_height(others)):
        return
    for box in boxes:
        left, top, right, bottom = box
        inside = _within(others, turned((left, -top, right, -bottom), angle))
        if inside and not _within(words, box) and any(each[1] == top and each != box for each in boxes):
            text = " ".join(phrase.text for line in _by_height(inside) for phrase in _phrases(line))
            words.append(Word(left + 1, right - 1, (top + bottom) / 2 - 4, (top + bottom) / 2 + 4, text))
            others[:] = [word for word in others if word not in inside]


def _within(words: Iterable[Word], box: Box) -> list[Word]:
    left, top, right, bottom = box
    return [word for word in words if left <= (word.left + word.right) / 2 < right and top <= word.middle < bottom]


def _words(runs: Sequence[GlyphRun]) -> list[Word]:
    """Runs that touch are one word, with whatever is raised or lowered in it."""
    by_end = sorted(runs, key=lambda run: run.right)
    ends = [run.right for run in by_end]
    starts = {(round(run.left), run.size) for run in runs if run.text[0].isalpha()}
    chains: dict[GlyphRun, list[GlyphRun]] = {}
    for run in sorted(runs):
        near = by_end[bisect_left(ends, run.left - run.size) : bisect_right(ends, run.left + 0.3 * run.size)]
        before = [each for each in near if each in chains and _follows(run, each, chains[each], starts)]
        chain = chains.pop(min(before, key=lambda each: abs(each.baseline - run.baseline))) if before else []
        chains[run] = [*chain, run]
    return [_word(chain) for chain in chains.values()]


def _follows(run: GlyphRun, last: GlyphRun, chain: Sequence[GlyphRun], starts: set[tuple[int, float]]) -> bool:
    size = max(run.size, last.size)
    rise = last.baseline - run.baseline
    if abs(rise) > 0.65 * size or min(run.size, last.size) < 0.4 * size:
        return False
    gap = (run.left - last.right) / size
    if gap < 0.1 or (gap < 0.15 and abs(rise) > 0.15 * size):
        return True
    # A raised mark may stand a space away, unless it leads the next word, as in ⁶⁰Co.
    base = chain[0]
    is_mark = run.size < 0.9 * base.size and base.baseline - run.baseline > 0.15 * base.size
    return (
        is_mark and gap < _WORD_GAP and not any((round(run.right) + dx, base.size) in starts for dx in (-1, 0, 1))
    )


def _word(chain: Sequence[GlyphRun]) -> Word:
    base, text = chain[0], chain[0].text
    if len(chain) > 1:
        base, text = max(chain, key=lambda run: round(run.size, 1)), ""
        rises = (((base.baseline - run.baseline) / base.size, run.text) for run in chain)
        after_script = False
        for shift, pieces in groupby(rises, key=lambda pair: (pair[0] > 0.15) - (pair[0] < -0.1)):
            piece = "".join(letters for _, letters in pieces)
            if shift > 0 and text:
                piece = _raised(text, piece)
            elif (shift or after_script) and re.fullmatch(r"\d[\d.]", text[-1:] + piece[0]):
                text, piece = (text, "*") if shift else ("*" if text.isdigit() else f"{text}*", piece)
            text, after_script = text + piece, bool(shift)
    if not text.isascii() and (note := _TYPED_NOTE.search(text)) and not _TEN.search(text[: note.start()]):
        text = text[: note.start()] + "*"
    return Word(
        chain[0].left, chain[-1].right, base.baseline - 0.8 * base.size, base.baseline + 0.2 * base.size, text
    )


def _raised(text: str, mark: str) -> str:
    """How to write a raised `mark` after `text`. It never adds to the digits of a number."""
    if _POWER.fullmatch(mark):
        if _TEN.search(text):
            return "^" + mark.replace("−", "-").replace("–", "-")
        if re.search(r"\d[eE][-+−]?$", text):
            return mark
    if re.search(r"\d[.,]?$", text):
        return "°" if mark in ("o", "°", "º") else mark if mark in ("st", "nd", "rd", "th") else "*"
    return "*" if _NOTE.fullmatch(mark) and not _UNIT_WITH_POWER.search(text + mark) else mark


def _cells(rules: Sequence[Box]) -> list[Box]:
    """The boxes that rules close on all four sides."""
    level = _merged(((y0 + y1) / 2, x0, x1) for x0, y0, x1, y1 in rules if y1 - y0 <= _SNAP < x1 - x0)
    upright = _merged(((x0 + x1) / 2, y0, y1) for x0, y0, x1, y1 in rules if x1 - x0 <= _SNAP < y1 - y0)
    if len(level) * len(upright) > _MOST_CROSSINGS:
        return []
    boxes = []
    for index, (top, start, end) in enumerate(level):
        sides = [(x, y1) for x, y0, y1 in upright if start <= x <= end and y0 <= top < y1 - 2 * _SNAP]
        for (left, left_end), (right, right_end) in pairwise(sides):
            floors = (y for y, x0, x1 in level[index + 1 :] if y > top and x0 <= left and right <= x1)
            if (bottom := next(floors, inf)) <= min(left_end, right_end):
                boxes.append((left, top, right, bottom))
    return [box for box in boxes if min(box[2] - box[0], box[3] - box[1]) > _SNAP + 1]


def _merged(pieces: Iterable[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """Pieces of rule, each as its place across and its ends, joined up and lengthened so as to meet."""
    places: list[tuple[float, list[tuple[float, float]]]] = []
    for place, start, end in sorted(pieces):
        if not places or place - places[-1][0] > _SNAP / 2:
            places.append((place, []))
        places[-1][1].append((start, end))
    rules: list[tuple[float, float, float]] = []
    for place, spans in places:
        for start, end in sorted(spans):
            if rules and rules[-1][0] == place and start <= rules[-1][2]:
                rules[-1] = (place, rules[-1][1], max(rules[-1][2], end + _SNAP))
            else:
                rules.append((place, start - _SNAP, end + _SNAP))
    return rules


def _lines(words: Sequence[Word], boxes: Sequence[Box]) -> list[tuple[float, Line]]:
    """Words inside a ruled cell are one phrase, however they wrap. The rest are grouped by their gaps."""
    words = sorted(words, key=lambda word: word.middle)
    middles = [word.middle for word in words]
    bands: defaultdict[float, dict[Box, list[Word]]] = defaultdict(dict)
    for box in boxes:
        _, top, _, bottom = box
        bands[top][box] = _within(words[bisect_left(middles, top) : bisect_left(middles, bottom)], box)
    lines: list[tuple[float, Line]] = []
    loose = set(words)
    for top, cells in bands.items():
        if not all(map(loose.issuperset, cells.values())):
            continue
        texts = {box: [_phrases(line) for line in _by_height(inside)] for box, inside in cells.items() if inside}
        if len(cells) > 1 and texts and not any(map(_holds_several_cells, texts.values())):
            loose.difference_update(*cells.values())
            level = (top + min(box[3] for box in cells)) / 2
            lines.append((level, sorted(_ruled_phrase(box, text) for box, text in texts.items())))
    return sorted(lines + _unwrapped(_by_height(loose)))


def _unwrapped(by_height: Sequence[Sequence[Word]]) -> list[tuple[float, Line]]:
    """With no rules to show it, a cell that wraps is told by lines closer together than the table's rows."""
    lines = [(words[0].middle, _phrases(words)) for words in by_height]
    levels = [level for level, line in lines if has_numbers(line)]
    pitch = median(b - a for a, b in pairwise(levels)) if len(levels) > 2 else 0.0
    rows: list[tuple[float, Line]] = []
    for (level, line), words in zip(lines, by_height, strict=True):
        height = max(word.bottom - word.top for word in words)
        gap = level - rows[-1][0] if rows else inf
        in_table = rows and (
            len(rows[-1][1]) > 1 or (len(rows) > 1 and has_numbers(rows[-2][1]) and has_numbers(line))
        )
        close = gap < 0.85 * height or (in_table and gap < min(0.72 * pitch, 1.6 * height))
        if close and (joined := _joined(rows[-1][1], line)):
            rows[-1] = (level, joined)
        else:
            rows.append((level, line))
    return rows


def _joined(upper: Line, lower: Line) -> Line:
    """The two lines as one, or no phrases if that would join a number to something or one phrase to several."""
    phrases = list(upper)
    for phrase in lower:
        above = [each for each in upper if each.left < phrase.right and phrase.left < each.right]
        if not above:
            phrases.append(phrase)
        elif len(above) > 1 or above[0] not in phrases or is_number(phrase.text) or is_number(above[0].text):
            return ()
        else:
            left, right = min(above[0].left, phrase.left), max(above[0].right, phrase.right)
            phrases[phrases.index(above[0])] = Phrase(left, right, f"{above[0].text} {phrase.text}")
    return sorted(phrases)


def _holds_several_cells(lines: Sequence[Line]) -> bool:
    """Some tables rule only their columns, or only their rows."""
    return any(len(line) > 1 for line in lines) or sum(is_number(line[0].text) for line in lines) > 1


def _ruled_phrase(box: Box, lines: Sequence[Line]) -> Phrase:
    return Phrase(box[0] + 1, box[2] - 1, " ".join(line[0].text for line in lines))


def _by_height(words: Iterable[Word]) -> list[list[Word]]:
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda word: (word.middle, word.left)):
        first = lines[-1][0] if lines else None
        if first and word.middle - first.middle < 0.5 * max(word.bottom - word.top, first.bottom - first.top):
            lines[-1].append(word)
        else:
            lines.append([word])
    return lines


def _phrases(words: Iterable[Word]) -> Line:
    words = sorted(words)
    widths = [(word.right - word.left) / len(word.text) for word in words]
    typewriter = max(widths) < 1.01 * min(widths) and not all(is_number(word.text) for word in words)
    widest_gap = _TYPEWRITER_WORD_GAP if typewriter else _WORD_GAP
    phrases: list[Phrase] = []
    for word in words:
        if phrases:
            last = phrases[-1]
            gap = (word.left - last.right) / max(word.bottom - word.top, 1)
            two_numbers = is_number(last.text) and is_number(word.text)
            if (gap < 0.35 and is_number(f"{last.text} {word.text}")) if two_numbers else gap < widest_gap:
                phrases[-1] = Phrase(last.left, word.right, last.text + " " * (gap > 0.1) + word.text)
                continue
        phrases.append(Phrase(word.left, word.right, word.text))
    return phrases
