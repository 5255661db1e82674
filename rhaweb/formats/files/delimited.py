"""Text to rows: CSV in its dialects, cells pasted from a spreadsheet, and columns lined up with spaces."""

import csv
import io
import re
from statistics import mode

from rhaweb.formats import limits
from rhaweb.formats.cells import Row, Sheet
from rhaweb.formats.files.aligned import Phrase, to_rows
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import refusal
from rhaweb.formats.writing import without_formula_guard

_DELIMITERS = ",\t;|"
_DECLARED = re.compile(r'"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])', re.I)
_OTHER_DELIMITER = re.compile(r"[;|]|\S\t+\S")
_QUOTED = re.compile(r'(?<![^,;\t|\r\n]) ?"(?:[^"]|"")*+" ?(?![^,;\t|\r\n])')
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"|\'(\d+)')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_MOST_ALIGNED_LINES = 200_000
_MOST_SHARED_CELLS = 200_000


class _Cleaned(dict[str, str]):
    """Strips each distinct cell once, and lets equal cells share one string."""

    def __missing__(self, raw: str) -> str:
        text = raw.strip().strip("\ufeff\u200b")
        if text[:1] in "='":
            kept = _KEPT_AS_TEXT.fullmatch(text)
            text = kept[1] or kept[2] or "" if kept else without_formula_guard(text)
        if len(self) > _MOST_SHARED_CELLS:
            self.clear()
        self[raw] = text
        return text


def read_text(text: str) -> Sheet:
    text = text.rstrip("\x1a")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise refusal("The file holds a NUL byte, so it is damaged or is not text.", row=row)
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text[:1000], re.I):
        raise refusal("The file is a web page or XML. Open it in a spreadsheet program and save it as XLSX or CSV.")
    line_count = max(text.count("\n"), text.count("\r"))
    if line_count > limits.ROWS:
        raise refusal(f"The file has over {limits.ROWS:,} rows. The limit is {limits.READINGS:,} readings.")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:100_000])
    if not delimiter and line_count <= _MOST_ALIGNED_LINES and (aligned := _aligned_rows(text)):
        return Sheet(rows=aligned, kind="text")
    delimiter = delimiter or ","
    if text.count(delimiter) > limits.CELLS:
        raise refusal(f"The file has over {limits.CELLS:,} cells.")
    return Sheet(
        rows=_rows(text, delimiter), kind="text", delimiter=delimiter, ends_mid_line=text[-1:] not in "\r\n"
    )


def _delimiter(sample: str) -> str:
    """The one that leaves most cells free of the others, unless the header shows that it is only punctuation."""
    lines = [line for line in _QUOTED.sub("text", sample).splitlines()[:300] if line.strip()]

    def clean_cells(delimiter: str) -> int:
        cells = (cell for line in lines if delimiter in line for cell in line.split(delimiter))
        # A number with a decimal comma counts twice, as its halves would.
        return sum(
            (not _OTHER_DELIMITER.search(cell)) + ("," in cell and is_number(cell.strip())) for cell in cells
        )

    best = max(_DELIMITERS, key=clean_cells)
    if headed := next((other for other in _DELIMITERS if other != best and _has_header(lines, other, best)), ""):
        return headed
    spaced = sum(len(_PHRASE.findall(line)) for line in lines if "  " in line.strip())
    return best if clean_cells(best) > (spaced if best == "," and ", " not in sample else spaced / 2) else ""


def _has_header(lines: list[str], delimiter: str, rival: str) -> bool:
    """Whether the rows that `rival` seems to part are those of a header that `delimiter` parts."""
    if not (counts := [line.count(rival) for line in lines if rival in line]):
        return False
    # The last among equals, because a title or the header may hold the rival too.
    usual = mode(reversed(counts))
    body = [line for line in lines if line.count(rival) == usual]
    if not all(delimiter in line for line in body):
        return False
    width = mode(line.count(delimiter) for line in body)
    for line in lines[: lines.index(body[0])]:
        names = [cell.strip() for cell in line.split(delimiter)]
        # A comma and a space, over commas without one, is a title over decimal commas.
        is_title = line.count(f"{delimiter} ") == width > body[0].count(f"{delimiter} ")
        if len(names) == width + 1 and not is_title and not all(map(is_number, names[1:])) and all(names[1:]):
            return not (delimiter == "," and 2 * sum(_parts_numbers(row, rival) for row in body) >= len(body))
    return False


def _parts_numbers(line: str, delimiter: str) -> bool:
    """Whether each comma in the line is inside a number that fills a cell."""
    return all(is_number(cell) for cell in line.split(delimiter) if "," in cell)


def _rows(text: str, delimiter: str) -> list[Row]:
    clean = _Cleaned().__getitem__
    rows: list[Row] = []
    # Through bytes, because a StringIO holds four for each letter.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    lines_read = 0
    try:
        for row in reader:
            if len(row) > limits.COLUMNS:
                raise csv.Error(f"it has over {limits.COLUMNS:,} columns")
            if reader.line_num - lines_read > 1 and _swallows_rows(row, delimiter):
                raise csv.Error("a quotation mark opens here and is not closed")
            lines_read = reader.line_num
            rows.append(tuple(map(clean, row)))
    except (csv.Error, ValueError) as error:
        cause = "a cell is too long, or a quotation mark is not closed" if "field limit" in str(error) else error
        raise refusal(f"The row cannot be read: {cause}.", row=len(rows) + 1) from None
    return rows


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really the rows after a stray quotation mark."""
    for cell in row:
        later = cell.splitlines()[1:]
        if later and all(line.count(delimiter) >= max(2, len(row) - 1) for line in later[:-1] or later):
            return True
    return False


def _aligned_rows(text: str) -> list[Row]:
    """Gives no rows where spaces do not make a table."""
    lines = [line.expandtabs() for line in text.splitlines()]
    if max(map(len, lines), default=0) > limits.COLUMNS:
        raise refusal("The file has no separators between its cells, and its lines are too long to be a table.")
    if any("  " in line.strip() for line in lines):
        return to_rows([[Phrase(*found.span(), found[0]) for found in _PHRASE.finditer(line)] for line in lines])
    rows: list[Row] = [(line.strip(),) if ":" in line else tuple(line.split()) for line in lines]
    widths = {len(row) for row in rows if len(row) > 1}
    return rows if len(widths) == 1 and sum(len(row) > 1 for row in rows) > 2 else []
