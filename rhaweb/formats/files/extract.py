"""The program that opens workbooks and PDFs, run in a process of its own by `rhaweb.formats.files.isolated`.

A damaged or oversized workbook makes calamine abort its process, which no `except` can catch. This file
imports nothing of the project, so that it starts quickly. It reads the file from standard input and writes
marshalled messages to standard output.
"""

import io
import json
import marshal
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from ctypes import c_double, c_float
from datetime import date, datetime
from functools import lru_cache
from math import atan2, cos, degrees, hypot, radians, sin
from typing import Any

_ROWS_PER_MESSAGE = 20_000
_MOST_BYTES_TO_OPEN_HIDDEN = 1_000_000
# In points.
_THICKEST_RULE = 3.0
_SHORTEST_RULE = 4.0
# The objects of a table come together on its page, and are more than this.
_STRIDE = 24
_FEWEST_WORDS_OF_A_TABLE = 4

Message = tuple[Any, ...]
Box = tuple[float, float, float, float]


class _Refused(Exception):
    pass


def _workbook(content: bytes, limits: dict[str, int]) -> Iterator[Message]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise _Refused("password") from None
    cells = rows_seen = 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            yield "chart", about.name
            continue
        if about.visible != SheetVisibleEnum.Visible:
            too_large = len(content) > _MOST_BYTES_TO_OPEN_HIDDEN
            yield "hidden", about.name, too_large or _holds_numbers(book.get_sheet_by_name(about.name))
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (-1, -1)
        cells += (last_row + 1) * (last_column + 1)
        rows_seen += last_row + 1
        if cells > limits["cells"] or rows_seen > limits["rows"] or last_column >= limits["columns"]:
            raise _Refused("cells")
        yield "sheet", about.name, sheet.merged_cell_ranges or []
        if sheet.end:
            yield from _rows(sheet, last_column + 1)


def _holds_numbers(sheet: Any) -> bool:
    cells = (cell for row in (sheet.iter_rows() if sheet.end else ()) for cell in row if cell != "")
    return any(re.fullmatch(r"[-+−]?[.,]?\d[-+\d.,eE]*", str(cell).strip()) for cell in cells)


def _rows(sheet: Any, width: int) -> Iterator[Message]:
    texts: dict[str, str] = {}

    def as_cell(value: object) -> str | float:
        if isinstance(value, str):
            return texts.setdefault(value, value.strip().strip("\ufeff\u200b"))
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int):
            return float(value)
        if isinstance(value, datetime):
            return value.date().isoformat()
        return value.isoformat() if isinstance(value, date) else str(value)

    batch = []
    for row in sheet.iter_rows():
        cells = [each if type(each) is float else texts[each] if each in texts else as_cell(each) for each in row]
        batch.append(("",) * (width - len(row)) + tuple(cells) if any(cells) or 0.0 in cells else ())
        if len(batch) == _ROWS_PER_MESSAGE:
            yield "rows", batch
            batch = []
    yield "rows", batch


def _pdf(content: bytes, limits: dict[str, int]) -> Iterator[Message]:
    from pypdfium2 import PdfDocument, PdfiumError, raw

    try:
        document = PdfDocument(content)
    except PdfiumError as error:
        locked = error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY)
        raise _Refused("password" if locked else "damaged") from None
    if len(document) > limits["pages"]:
        raise _Refused("pages")
    for page in document:
        text = page.get_textpage()
        runs = _runs(_glyphs(raw, text.raw))
        drawing = _Drawing(raw, page.raw, words=len(runs))
        yield "page", page.get_bbox(), page.get_rotation(), runs, drawing.rules, drawing.images, drawing.objects
        page.close()


def _glyphs(raw: Any, text: Any) -> Iterator[tuple[int, float, float, float, float, str]]:
    """Direction in degrees, left, right, baseline, size and letter, with the page turned to set it upright."""
    matrix, box, x, y = raw.FS_MATRIX(), raw.FS_RECTF(), c_double(), c_double()
    space = ""
    for index in range(raw.FPDFText_CountChars(text)):
        letter = (
            "\ufffd"
            if raw.FPDFText_HasUnicodeMapError(text, index)
            else _letter(raw.FPDFText_GetUnicode(text, index))
        )
        if letter.isspace():
            space = " "
            continue
        raw.FPDFText_GetMatrix(text, index, matrix)
        raw.FPDFText_GetCharOrigin(text, index, x, y)
        raw.FPDFText_GetLooseCharBox(text, index, box)
        font_size = raw.FPDFText_GetFontSize(text, index)
        angle, cosine, sine, size, slant = _frame(matrix.a, matrix.b, matrix.c, matrix.d, font_size)
        # The box is upright on the page, so only its centre says where a turned or slanted glyph ends.
        dx, dy = (box.left + box.right) / 2 - x.value, (box.top + box.bottom) / 2 - y.value
        width = 2 * (dx * cosine + dy * sine - slant * (dy * cosine - dx * sine))
        left = x.value * cosine + y.value * sine
        yield angle, left, left + max(width, 0.01), x.value * sine - y.value * cosine, size, space + letter
        space = ""


@lru_cache(maxsize=4096)
def _letter(code: int) -> str:
    # PDFium gives 2 for a hyphen that ends a line. A soft hyphen that is drawn is a minus sign.
    if code in (2, 0xAD):
        return "-"
    letter = chr(code) if code <= sys.maxunicode else "\ufffd"
    return " " if letter in "\u200b\ufeff" else letter if letter.isprintable() or letter.isspace() else "\ufffd"


@lru_cache(maxsize=4096)
def _frame(a: float, b: float, c: float, d: float, font_size: float) -> tuple[int, float, float, float, float]:
    """A text matrix as a direction, its cosine and sine, the size of the type, and its slant."""
    angle = 5 * round(degrees(atan2(b * font_size, a * font_size)) / 5) % 360
    area = a * d - b * c or 1e-9
    size = abs(font_size * area) / (hypot(a, b) or 1)
    return angle, cos(radians(angle)), sin(radians(angle)), max(size, 0.1), (a * c + b * d) / area


def _runs(glyphs: Iterator[tuple[int, float, float, float, float, str]]) -> list[list[Any]]:
    """Glyphs of one size that follow each other on one baseline, joined."""
    runs: list[list[Any]] = []
    run: list[Any] = [None]
    previous = 0.0
    for angle, left, right, baseline, size, letter in glyphs:
        if (
            angle == run[0]
            and previous - 0.1 * size < left < run[2] + (0.15 if len(letter) == 1 else 0.1) * size
            and abs(baseline - run[3]) + abs(size - run[4]) < 0.1 * size
        ):
            run[2] = right
            run[5] += letter[-1]
        else:
            runs.append(run := [angle, left, right, baseline, size, letter[-1]])
        previous = left
    return runs


class _Drawing:
    """The level and upright rules of a page, and its images, as boxes. The work goes with the page's words."""

    def __init__(self, raw: Any, page: Any, words: int) -> None:
        from pypdfium2 import PdfMatrix

        self.rules: list[Box] = []
        self.images: list[Box] = []
        self.objects = 0
        self._raw, self._words = raw, words
        self._steps_left = 500 + 20 * words if words >= _FEWEST_WORDS_OF_A_TABLE else 0
        self._floats = [c_float() for _ in range(4)]
        self._walk(page, raw.FPDFPage_CountObjects(page), raw.FPDFPage_GetObject, PdfMatrix())

    def _walk(self, holder: Any, count: int, get: Any, matrix: Any) -> None:
        """A plot may be thousands of strokes. So a crowded page is sampled, and read around all else it holds."""
        self.objects += count
        stride = _STRIDE if count > 200 + 6 * self._words else 1
        done = 0
        for probe in (*range(0, count - 1, stride), count - 1) if count > 0 else ():
            if self._take(get(holder, probe), matrix):
                for index in (
                    *range(max(done, probe - stride + 1), probe),
                    *range(probe + 1, min(probe + stride, count - 1)),
                ):
                    self._take(get(holder, index), matrix)
                done = probe + stride

    def _take(self, item: Any, matrix: Any) -> bool:
        """Whether the object may be part of a table."""
        raw = self._raw
        kind = raw.FPDFPageObj_GetType(item)
        if kind == raw.FPDF_PAGEOBJ_PATH:
            return self._steps_left > 0 and self._take_path(item, matrix)
        if kind == raw.FPDF_PAGEOBJ_IMAGE:
            self.images.append(matrix.on_rect(*self._bounds(item)))
        elif kind == raw.FPDF_PAGEOBJ_FORM:
            # A plot's markers are small forms.
            left, bottom, right, top = self._bounds(item)
            if max(right - left, top - bottom) < 5 * _SHORTEST_RULE:
                return False
            self._walk(
                item, raw.FPDFFormObj_CountObjects(item), raw.FPDFFormObj_GetObject, self._placed(item, matrix)
            )
        return True

    def _take_path(self, path: Any, matrix: Any) -> bool:
        left, bottom, right, top = self._bounds(path)
        if max(right - left, top - bottom) * hypot(matrix.a, matrix.b) < _SHORTEST_RULE:
            # Word processors put a dot where two rules meet.
            return max(right - left, top - bottom) < 1.6 and self._raw.FPDFPath_CountSegments(path) == 5
        left, bottom, right, top = box = matrix.on_rect(left, bottom, right, top)
        self._steps_left -= 1
        rules = [box] if min(right - left, top - bottom) <= _THICKEST_RULE else self._sides(path, matrix)
        self.rules += rules
        return bool(rules)

    def _sides(self, path: Any, matrix: Any) -> list[Box]:
        """The straight pieces of a box or a grid. A path with a curve or a slope has none."""
        raw, (x, y) = self._raw, self._floats[:2]
        count = raw.FPDFPath_CountSegments(path)
        if count > self._steps_left:
            return []
        pieces, start = [], (0.0, 0.0)
        for index in range(count):
            self._steps_left -= 1
            segment = raw.FPDFPath_GetPathSegment(path, index)
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            kind, end = raw.FPDFPathSegment_GetType(segment), (x.value, y.value)
            if kind != raw.FPDF_SEGMENT_MOVETO:
                if kind != raw.FPDF_SEGMENT_LINETO or min(abs(end[0] - start[0]), abs(end[1] - start[1])) > 0.01:
                    return []
                pieces.append((*start, *end))
            start = end
        placed = self._placed(path, matrix)
        return [placed.on_rect(*piece) for piece in pieces]

    def _bounds(self, item: Any) -> Box:
        left, bottom, right, top = self._floats
        self._raw.FPDFPageObj_GetBounds(item, left, bottom, right, top)
        return left.value, bottom.value, right.value, top.value

    def _placed(self, item: Any, matrix: Any) -> Any:
        own = self._raw.FS_MATRIX()
        self._raw.FPDFPageObj_GetMatrix(item, own)
        return matrix.from_raw(own).multiply(matrix)


def _cap_memory(most: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _send(message: Message) -> None:
    packed = marshal.dumps(message)
    sys.stdout.buffer.write(len(packed).to_bytes(8, "big"))
    sys.stdout.buffer.write(packed)


def _main(kind: str, limits: dict[str, int]) -> None:
    _cap_memory(limits["memory"])
    try:
        for message in {"workbook": _workbook, "pdf": _pdf}[kind](sys.stdin.buffer.read(), limits):
            _send(message)
    except _Refused as refused:
        _send(("refused", str(refused)))


if __name__ == "__main__":
    _main(sys.argv[1], json.loads(sys.argv[2]))
