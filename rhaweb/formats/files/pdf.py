"""A PDF's text to one sheet, so that a table can run on across pages."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any, NamedTuple

from rhaweb.formats.cells import Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.files.aligned import Line, has_numbers, to_rows
from rhaweb.formats.files.isolated import extract
from rhaweb.formats.files.pdf_lines import Block, Box, GlyphRun, blocks, turned
from rhaweb.formats.problems import Problem, ScannedPdf, quoted, refusal

_PAGE = r"(?:[A-Z]{1,2}[-–])?\d{1,3}"
_NAMED_PAGE = re.compile(rf"\b(?:page|seite|p[aá]gina):? {_PAGE}(?: ?(?:of|von|de|sur|di|/) ?{_PAGE})?\b", re.I)
_BARE_PAGE = re.compile(rf"{_PAGE}(?: ?(?:of|/) ?\d+)?|[-–] ?{_PAGE} ?[-–]")
# A limit, a table's caption, or a unit in brackets.
_OF_A_TABLE = re.compile(
    r"\b(?:min|max|minimum|maximum|limits?|[lu]sl)\b\W{0,4}\d|[<>≤≥±] ?-?\d|^(?:table|parameter|limit)"
    r"|[(\[](?!si\)|c\)|r\))[^\s\d()\[\]]{1,4}[)\]]",
    re.I,
)
_UNMAPPED = "\ufffd"
_MARGIN_LINES = 5
_STAMP_LINES = 3
# Fractions of a page: of its height for a margin, and of its area for the rest.
_MARGIN = 0.17
_LOGO = 0.03
_PICTURE = 0.05
_SCAN = 0.5
_OBJECTS_OF_A_DRAWING = 100


class _Page(NamedTuple):
    """`labels` is stray text that runs another way than the rest, and `pictured` the fraction under images."""

    blocks: list[Block]
    labels: list[Line]
    pictured: float
    is_only_drawn: bool


class _Margin(NamedTuple):
    """A line near an edge, less its page number. `slot` is its distance from that edge, negative for the foot."""

    slot: int
    text: str


def read_pdf(content: bytes, diagnostics: Diagnostics) -> Sheet:
    if b"%%EOF" not in content[-4096:]:
        raise refusal("The PDF is damaged or cut off, and cannot be opened. Save or download it again.")
    pages = {number: _page(*message[1:]) for number, message in enumerate(extract("pdf", content), 1)}
    running = _running([block for page in pages.values() for block in page.blocks], len(pages))
    bodies = {number: _body(page, running) for number, page in pages.items()}
    scans = [number for number, page in pages.items() if _is_scan(page.pictured, bodies[number])]
    if not any(body for number, body in bodies.items() if number not in scans):
        raise scanned()
    pictures = [
        n for n, page in pages.items() if n not in scans and (page.pictured >= _PICTURE or page.is_only_drawn)
    ]
    unreadable = [number for number, body in bodies.items() if _is_unreadable(body)]
    for code, numbers, message in (
        ("scanned_pages", scans, "These pages are pictures, so any table on them was not read"),
        ("pictures", pictures, "These pages hold a large picture, and any table in it was not read"),
        ("unreadable_text", unreadable, f"A font on these pages does not name its letters, shown as {_UNMAPPED}"),
    ):
        if numbers:
            diagnostics.warn(code, f"{message}: {_listed(numbers)}.")
    kept = dict(_kept(pages, running, diagnostics))
    rows = to_rows(list(kept.values()))
    return Sheet(rows=rows, kind="pdf", lines=list(kept), picture_pages=scans, unreadable_pages=unreadable)


def scanned() -> ScannedPdf:
    message = "The PDF is a scan, with no tables as text. Ask the lab for the data file, or type in the results."
    return ScannedPdf([Problem(message=message)])


def _page(box: Box, rotation: int, runs: list[Any], rules: list[Box], images: list[Box], objects: int) -> _Page:
    by_angle = defaultdict(list)
    for angle, *run in runs:
        by_angle[angle].append(GlyphRun(*run))
    found = blocks(by_angle, rules, box)
    main = next(iter(found), None)
    read, labels = [], []
    for angle in sorted(found, key=lambda angle: (angle - rotation) % 360):
        if angle in (main, rotation) or any(map(has_numbers, found[angle].lines)):
            read.append(found[angle])
        else:
            labels += found[angle].lines
    pictured = _pictured([turned(image, rotation) for image in images], turned(box, rotation))
    return _Page(read, labels, pictured, not runs and objects > _OBJECTS_OF_A_DRAWING)


def _pictured(images: Sequence[Box], page: Box) -> float:
    """A logo is small or lies in a margin. A scan may come in thin strips."""
    width, height = max(page[2] - page[0], 1), max(page[3] - page[1], 1)
    total = 0.0
    for left, top, right, bottom in images:
        area = (right - left) * (bottom - top) / (width * height)
        in_margin = min(bottom - page[1], page[3] - top) < _MARGIN * height
        if not in_margin and (area >= _LOGO or right - left > width / 2):
            total += area
    return total


def _is_scan(pictured: float, body: Sequence[Line]) -> bool:
    is_stamp = len(body) <= _STAMP_LINES and all(len(line) < 3 for line in body)
    return (pictured >= _SCAN and is_stamp) or (pictured >= _PICTURE and not body)


def _is_unreadable(body: Sequence[Line]) -> bool:
    """Whether unmapped glyphs may be part of a table, and not a bullet or an ornament."""
    marked = [line for line in body if _UNMAPPED in _text(line)]
    return sum(_UNMAPPED * 2 in _text(line) for line in marked) > 1 or any(
        has_numbers(line)
        or re.search(rf"\d{_UNMAPPED}|{_UNMAPPED}\d", _text(line))
        or sum(_UNMAPPED in phrase.text for phrase in line) > 1
        for line in marked
    )


def _listed(numbers: Sequence[int]) -> str:
    spans = [[n for _, n in pairs] for _, pairs in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 3 else ", ".join(map(str, span)) for span in spans)


def _text(line: Line) -> str:
    return " ".join(phrase.text for phrase in line)


def _unnumbered(line: Line) -> Line:
    """The line without a page number at either end."""
    for index in (len(line) - 1, 0):
        if _BARE_PAGE.fullmatch(line[index].text) or _NAMED_PAGE.fullmatch(line[index].text):
            return [*line[:index], *line[index + 1 :]]
    return line


def _margins(block: Block) -> Iterator[dict[int, _Margin]]:
    """The head, then the foot: lines by index, from the edge inward, up to anything that is part of a table."""
    depth = max(_MARGIN * (block.bottom - block.top), 72)
    indexes = range(len(block.lines))
    for edge, order in ((block.top, indexes), (block.bottom, indexes[::-1])):
        found = {}
        for index in order[:_MARGIN_LINES]:
            line, distance = _unnumbered(block.lines[index]), block.levels[index] - edge
            if abs(distance) > depth or has_numbers(line) or _OF_A_TABLE.search(_text(block.lines[index])):
                break
            found[index] = _Margin(round(distance / 4), _NAMED_PAGE.sub("", _text(line)).strip())
        yield found


def _running(all_blocks: Sequence[Block], page_count: int) -> set[_Margin]:
    """Heads and feet. A table's title may repeat as well, so each must also show that it belongs to no table."""
    margins = [(block, margin) for block in all_blocks for margin in _margins(block)]
    repeats = Counter(each.text for _, margin in margins for each in set(margin.values()))
    running = set()
    for block, margin in margins:
        outer = []
        for index, each in margin.items():
            if each.text and repeats[each.text] < max(2, page_count / 2):
                break
            outer.append(each)
            if _NAMED_PAGE.search(_text(block.lines[index])) or _stands_apart(block, index, each):
                running.update(outer)
    return running


def _stands_apart(block: Block, index: int, margin: _Margin) -> bool:
    lines, levels = block.lines, block.levels
    if not any(
        len(line) > 2 or has_numbers(line)
        for line, level in zip(lines, levels, strict=True)
        if level < block.bottom - 72
    ):
        return True
    inward = index + (1 if margin.slot > 0 else -1)
    if not 0 <= inward < len(lines):
        return False
    is_only_title = inward > index and margin.text and len(lines[inward]) > 1 and ":" not in lines[inward][0].text
    return not is_only_title and abs(levels[inward] - levels[index]) > 1.6 * median(
        b - a for a, b in pairwise(levels)
    )


def _marked(page: _Page) -> Iterator[tuple[Line, _Margin | None]]:
    for block in page.blocks:
        head, foot = _margins(block)
        yield from ((line, head.get(index) or foot.get(index)) for index, line in enumerate(block.lines))


def _body(page: _Page, running: set[_Margin]) -> list[Line]:
    return [line for line, margin in _marked(page) if margin not in running]


def _kept(
    pages: dict[int, _Page], running: set[_Margin], diagnostics: Diagnostics
) -> Iterator[tuple[tuple[int, int], Line]]:
    """Lines by page and number. A head or foot is kept once, and again only after another has taken its place."""
    shown: dict[int, str] = {}
    labels: dict[str, tuple[tuple[int, int], Line]] = {}
    for number, page in pages.items():
        row = 0
        for row, (line, margin) in enumerate(_marked(page), 1):
            if margin is None or margin not in running:
                yield (number, row), line
            elif margin.text and shown.get(margin.slot) != margin.text:
                yield (number, row), _unnumbered(line)
            elif margin.text:
                diagnostics.leave(
                    f"the line {quoted(margin.text)}", "it is a running head or foot, and is read once."
                )
            if margin:
                shown[margin.slot] = margin.text
        for place, line in enumerate(page.labels, row + 1):
            labels.setdefault(_text(line), ((number, place), line))
    # Last, where an axis label or a watermark cannot pass for the title of a table.
    yield from labels.values()
