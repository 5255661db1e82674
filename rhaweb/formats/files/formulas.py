"""What calamine does not tell of a workbook: errors, percentages, comments and formulas never calculated.

calamine gives "" for an error, and for a formula whatever result was saved with it. XlsxWriter saves 0, and
openpyxl nothing.
"""

import io
import posixpath
import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import IO, Literal, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

_CHUNK_BYTES = 1 << 20
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcId="124519"[^>]*calcOnSave="0"')
_ERROR = re.compile(rb'"e"(?<=\st="e")')
_FORMULA_END = rb"f>(?<=[/:]f>)\s*"
_VALUE = rb"<(?:\w+:)?v>"
_NO_RESULT = re.compile(_FORMULA_END + rb"<(?:\w+:|/\w+:|/)?(?:v ?/>|v></|c>)")
_NO_RESULT_OR_ZERO = re.compile(_FORMULA_END + rb"<(?:\w+:|/\w+:|/)?(?:v ?/>|v>0?</|c>)")
_RESULT = re.compile(_FORMULA_END + _VALUE + rb"(?!0?</)")
_START = re.compile(rb"<(?:\w+:)?(c|row)(\s[^>]*)?>")
_CELL_END = re.compile(rb"[/:]c>")
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d{1,7})["']""")
_ODS_DOUBT = re.compile(rb'value-type="error"|<table:table-cell(?![^>]*office:value-type)[^>]*table:formula')
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
# The BOOLERR and FORMULA records of [MS-XLS]: row, column and format, then the value.
_XLS_ERRORS = (
    re.compile(rb"\x05\x02\x08\x00(..)(.)\x00..(.)\x01", re.S),
    re.compile(rb"\x06\x00..(..)(.)\x00..\x02.(.)...\xff\xff", re.S),
)
_XLWT_FORMULA = re.compile(rb"\x06\x00..(..)(.)\x00..\x03\x00{5}\xff\xff", re.S)
_XLWT_AUTHOR = b"\x5c\x00\x70\x00None "
_XLS_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class OddCell(NamedTuple):
    """A cell, counted from 0. A `doubtful` result is one that may be true, or may stand in for a result."""

    sheet: str
    row: int
    column: int
    kind: Literal["error", "uncalculated", "doubtful", "percent", "comment"]
    text: str = ""


def in_xlsx(archive: ZipFile, visible: list[str]) -> Iterator[OddCell]:
    """If no formula at all has a result other than a stand-in, none was calculated."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = archive.read(members["xl/workbook.xml"])
    links = {
        each.get("Id"): each.get("Target", "")
        for each in fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    }
    awaits = _AWAITS_CALCULATION.search(book) is not None
    percent = _percent_styles(archive.read(members["xl/styles.xml"])) if "xl/styles.xml" in members else None
    doubts: list[OddCell] = []
    has_results = False
    for sheet in fromstring(book).iterfind("{*}sheets/{*}sheet"):
        if (name := sheet.get("name", "")) not in visible:
            continue
        target = links[_attribute(sheet, "id")].lower().lstrip("/")
        target = target if target.startswith("xl/") else f"xl/{target}"
        yield from _xlsx_comments(name, archive, members, target)
        with archive.open(members[target]) as part:
            for rows_before, xml in _whole_rows(part):
                yield from _xlsx_errors(name, xml, rows_before)
                hits = [hit.start() for hit in percent.finditer(xml)] if percent else []
                yield from (OddCell(name, *cell[:2], "percent") for cell in _xlsx_cells(xml, rows_before, hits))
                # Rows of plain values have no such letter, and one letter is by far the quickest thing to look for.
                if b"f" in xml:
                    has_results = has_results or _RESULT.search(xml) is not None
                    doubts += _xlsx_doubts(name, xml, rows_before, awaits)
    if not has_results:
        yield from (each._replace(kind="uncalculated") for each in doubts)
    else:
        yield from (each for each in doubts if each.kind == "uncalculated" or each.text)


def _percent_styles(xml: bytes) -> re.Pattern[bytes] | None:
    """Finds the cells that show their number times 100. A quoted or escaped sign does not scale."""
    styles = fromstring(xml)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    scaling = {
        key for key, code in ({"9": "%", "10": "%"} | codes).items() if "%" in re.sub(r'"[^"]*"|[\\_].', "", code)
    }
    used = [
        b"%d" % at for at, each in enumerate(styles.iterfind("{*}cellXfs/*")) if each.get("numFmtId") in scaling
    ]
    return re.compile(rb'<(?:\w+:)?c (?:[^>]* )?s="(?:%b)"[^>/]*>' % b"|".join(used)) if used else None


def _xlsx_comments(sheet: str, archive: ZipFile, members: dict[str, str], part: str) -> Iterator[OddCell]:
    folder, name = posixpath.split(part)
    links = members.get(f"{folder}/_rels/{name}.rels")
    for link in fromstring(archive.read(links)) if links else ():
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", "").lower())).lstrip("/")
        if link.get("Type", "").endswith("/comments") and target in members:
            for comment in fromstring(archive.read(members[target])).iterfind("{*}commentList/*"):
                if stated := _REFERENCE.search(f' r="{comment.get("ref")}"'.encode()):
                    text = " ".join("".join(comment.itertext()).split())[:1000]
                    yield OddCell(sheet, *_position(stated), "comment", text)


def _position(reference: re.Match[bytes]) -> tuple[int, int]:
    column = sum((letter - 64) * 26**power for power, letter in enumerate(reference[1][::-1]))
    return int(reference[2]) - 1, column - 1


def _whole_rows(part: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The sheet in pieces. The rows before each are counted only where rows do not state their numbers."""
    rest, rows = b"", 0
    while chunk := part.read(_CHUNK_BYTES):
        if (end := chunk.rfind(b"row>") + 4) < 4:
            rest = rest[-64 * _CHUNK_BYTES :] + chunk
            continue
        xml, rest = rest + chunk[:end], chunk[end:]
        yield rows, xml
        if b'row r="' not in xml:
            rows += len(re.findall(rb"<(?:\w+:)?row[\s/>]", xml))


def _xlsx_cells(xml: bytes, rows_before: int, hits: list[int]) -> Iterator[tuple[int, int, bytes]]:
    """The row, column and markup of the cell at each position. A cell that states no place follows the last."""
    row, column, done = rows_before - 1, -1, 0
    for hit in hits:
        start = max(xml.rfind(b'<c r="', done, hit + 1), done)
        done = xml.find(b">", hit) + 1
        for tag in _START.finditer(xml, start, done):
            start = tag.start()
            row, column = (row + 1, -1) if tag[1] == b"row" else (row, column + 1)
            if stated := _REFERENCE.search(tag[0]):
                row, column = _position(stated)
        end = _CELL_END.search(xml, hit)
        yield row, column, xml[start : end.end() if end else done]


def _xlsx_errors(sheet: str, xml: bytes, rows_before: int) -> Iterator[OddCell]:
    for row, column, cell in _xlsx_cells(xml, rows_before, [hit.start() for hit in _ERROR.finditer(xml)]):
        if (value := re.search(_VALUE + rb"([^<]+)", cell)) and _ERROR.search(cell.partition(b">")[0]):
            yield OddCell(sheet, row, column, "error", value[1].decode(errors="replace"))


def _xlsx_doubts(sheet: str, xml: bytes, rows_before: int, awaits: bool) -> Iterator[OddCell]:
    hits = [hit.start() for hit in (_NO_RESULT_OR_ZERO if awaits else _NO_RESULT).finditer(xml)]
    for row, column, cell in _xlsx_cells(xml, rows_before, hits):
        is_empty_text = b't="str"' in cell and re.search(rb"[<:]v ?/?>", cell)
        if not _NO_RESULT.search(cell):
            yield OddCell(sheet, row, column, "doubtful", "0")
        elif awaits or not is_empty_text:
            may_be_empty = is_empty_text or b'""' in cell or b"&quot;&quot;" in cell
            yield OddCell(sheet, row, column, "doubtful" if may_be_empty else "uncalculated")


def in_ods(archive: ZipFile) -> Iterator[OddCell]:
    content = archive.read("content.xml")
    if not (b'type="percentage"' in content or (b"table:formula" in content and _ODS_DOUBT.search(content))):
        return
    sheet, row = "", 0
    for event, element in iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            sheet, row = _attribute(element, "name"), 0
        elif event == "end" and element.tag.endswith("}table-row"):
            repeats = int(_attribute(element, "number-rows-repeated") or 1)
            for found in _ods_cells(sheet, element):
                yield from (found._replace(row=index) for index in range(row, row + repeats))
            row += repeats
            element.clear()


def _ods_cells(sheet: str, row: Element) -> Iterator[OddCell]:
    """A formula that gives "" has no type of value either, but it has a paragraph."""
    column = 0
    for cell in row:
        columns = range(column, column := column + int(_attribute(cell, "number-columns-repeated") or 1))
        types = [value for name, value in cell.items() if name.endswith("}value-type")]
        if "error" in types:
            text = cell.findtext("{*}p", "")
            yield from (
                OddCell(sheet, 0, each, "error", text if text[:1] == "#" else "#VALUE!") for each in columns
            )
        elif "percentage" in types:
            yield from (OddCell(sheet, 0, each, "percent") for each in columns)
        elif _attribute(cell, "formula") and not types and not len(cell):
            yield OddCell(sheet, 0, columns.start, "uncalculated")


def _attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")


def in_xls(content: bytes, worksheets: list[str]) -> Iterator[OddCell]:
    """Records are found by their bytes, so only a cell that calamine left empty should be taken for an error."""
    starts = [found.start() for found in _XLS_SHEET.finditer(content)]
    if len(starts) != len(worksheets):
        return
    for pattern in (*_XLS_ERRORS, _XLWT_FORMULA) if _XLWT_AUTHOR in content else _XLS_ERRORS:
        for found in pattern.finditer(content, min(starts, default=len(content))):
            cell = (
                worksheets[bisect_left(starts, found.start()) - 1],
                int.from_bytes(found[1], "little"),
                found[2][0],
            )
            if pattern is _XLWT_FORMULA:
                yield OddCell(*cell, "uncalculated")
            elif found[3][0] in _XLS_CODES:
                yield OddCell(*cell, "error", _XLS_CODES[found[3][0]])
