"""A PDF's text to one sheet, so that a table can run on across pages."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from statistics import median
from typing import NamedTuple

from rhaweb.formats.aligned import Line, Phrase, has_numbers, to_rows
from rhaweb.formats.cells import Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.isolated import extract
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import Problem, ScannedPdf, quoted, refusal

Box = tuple[float, float, float, float]

_PAGE_NUMBER = re.compile(r"\bpage \d+(?: ?(?:of|/) ?\d+)?\b|^-? ?\d+ ?-?$|^\d+ ?(?:of|/) ?\d+$", re.I)
# In heights of the type. A space is about 0.3, and as wide as any letter in a typewriter face.
_WORD_GAP = 0.5
_TYPEWRITER_WORD_GAP = 0.9
_MARGIN_LINES = 3


class Word(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float
    text: str

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2


def read_pdf(content: bytes, diagnostics: Diagnostics) -> Sheet:
    if b"%%EOF" not in content[-4096:]:
        raise refusal("The PDF is damaged or cut off, and cannot be opened. Save or download it again.")
    pages, pictures = [], []
    for number, (_, words, boxes, has_picture) in enumerate(extract("pdf", content), 1):
        pages.append(_lines([Word(*word) for word in words], boxes))
        if has_picture and len(pages[-1]) <= _MARGIN_LINES and all(len(line) < 3 for line in pages[-1]):
            pictures.append(number)
    if not any(lines for number, lines in enumerate(pages, 1) if number not in pictures):
        raise scanned()
    if pictures:
        message = f"These pages are pictures, so any table on them was not read: {', '.join(map(str, pictures))}."
        diagnostics.warn("scanned_pages", message)
    kept = _without_margins(pages, diagnostics)
    return Sheet(rows=to_rows(list(kept.values())), kind="pdf", lines=list(kept))


def scanned() -> ScannedPdf:
    message = "The PDF is a scan, with no tables as text. Ask the lab for the data file, or type in the results."
    return ScannedPdf([Problem(message=message)])


def _lines(words: Sequence[Word], boxes: Sequence[Box]) -> list[Line]:
    """Words inside a ruled cell are one phrase, however they wrap. The rest are grouped by their gaps."""
    words = sorted(words, key=lambda word: word.middle)
    middles = [word.middle for word in words]
    bands: defaultdict[float, dict[Box, list[Word]]] = defaultdict(dict)
    for box in boxes:
        left, top, right, bottom = box
        level = words[bisect_left(middles, top) : bisect_left(middles, bottom)]
        bands[top][box] = [word for word in level if left <= (word.left + word.right) / 2 < right]
    lines: list[tuple[float, Line]] = []
    loose = set(words)
    for top, cells in bands.items():
        texts = {box: [_phrases(line) for line in _by_height(inside)] for box, inside in cells.items() if inside}
        if len(cells) > 1 and texts and not any(map(_holds_several_cells, texts.values())):
            loose.difference_update(*cells.values())
            lines.append((top, sorted(_ruled_phrase(box, text) for box, text in texts.items())))
    lines += _unwrapped(_by_height(loose))
    return [line for _, line in sorted(lines)]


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


def _without_margins(pages: Sequence[Sequence[Line]], diagnostics: Diagnostics) -> dict[tuple[int, int], Line]:
    """Lines by page and number, less page numbers and all but the first of a running head or foot."""

    def margins(lines: Sequence[Line]) -> dict[int, str]:
        found = {}
        for order in (range(len(lines)), range(len(lines))[::-1]):
            for index in order[:_MARGIN_LINES]:
                text = " ".join(phrase.text for phrase in lines[index])
                if len(lines[index]) > 1 and not _PAGE_NUMBER.search(text):
                    break
                found[index] = _PAGE_NUMBER.sub("", text)
        return found

    repeats = Counter(text for lines in pages for text in set(margins(lines).values()))
    seen = {""}
    kept = {}
    for page, lines in enumerate(pages, 1):
        running = {index: text for index, text in margins(lines).items() if not text or repeats[text] == len(pages)}
        for index, line in enumerate(lines):
            if running.get(index) not in seen:
                kept[page, index + 1] = line
            elif running[index]:
                diagnostics.leave(f"the line {quoted(running[index])}", "it repeats on every page.")
        seen.update(running.values())
    return kept
