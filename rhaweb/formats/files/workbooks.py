"""XLSX, XLS and ODS workbooks to sheets."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import ParseError

from rhaweb.formats import limits
from rhaweb.formats.cells import Row, Sheet, cell_at, column_letters
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.files.formulas import OddCell, in_ods, in_xls, in_xlsx
from rhaweb.formats.files.isolated import extract
from rhaweb.formats.problems import BadFile, Problem, quoted, refusal

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGED = "The workbook is damaged or cut off, and cannot be opened. Save or download it again."
_RECALCULATE = "Open and save the workbook in Excel, or in LibreOffice after pressing Ctrl+Shift+F9."

Merge = tuple[tuple[int, int], tuple[int, int]]


def read_workbook(content: bytes, diagnostics: Diagnostics) -> list[Sheet]:
    if content.startswith(ZIP_MARK):
        _check_archive(content)
    sheets: dict[str, Sheet] = {}
    merges: dict[str, list[Merge]] = {}
    for kind, *details in extract("workbook", content):
        name = details[0]
        if kind == "chart":
            diagnostics.leave(f"sheet {quoted(name)}", "it holds no cells.")
        elif kind == "hidden":
            merges[name] = []
            diagnostics.leave(f"sheet {quoted(name)}", "it is hidden.")
            if details[1]:
                message = (
                    f"Sheet {quoted(name)} is hidden, so any results on it were not read. Unhide it to use them."
                )
                diagnostics.warn("hidden_sheet", message)
        elif kind == "sheet":
            sheet = sheets[name] = Sheet(rows=[], kind="workbook", title=name, label=quoted(name)[1:-1])
            merges[name] = details[1]
        else:
            sheet.rows.extend(details[0])
    try:
        _apply(_findings(content, list(sheets), list(merges)), sheets, diagnostics)
    except BadFile:
        raise
    except (zipfile.BadZipFile, zlib.error, ParseError, EOFError, LookupError, ValueError, RuntimeError):
        raise refusal(_DAMAGED) from None
    for name, sheet in sheets.items():
        _fill_merged(sheet.rows, merges[name])
    return list(sheets.values())


def _findings(content: bytes, visible: list[str], worksheets: list[str]) -> Iterator[OddCell]:
    if content.startswith(XLS_MARK):
        yield from in_xls(content, worksheets)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        if "xl/workbook.xml" in names:
            yield from in_xlsx(archive, visible)
        elif "content.xml" in names:
            yield from in_ods(archive)


def _apply(findings: Iterable[OddCell], sheets: dict[str, Sheet], diagnostics: Diagnostics) -> None:
    """Write errors and percentages as they are shown, and refuse results that were never calculated."""
    zeros: defaultdict[str, list[str]] = defaultdict(list)
    for name, row, column, kind, text in findings:
        if not (sheet := sheets.get(name)):
            continue
        cell = f"{column_letters(column)}{row + 1}"
        if kind == "uncalculated":
            message = (
                f"The formula in cell {cell} was never calculated, so the file holds no result. {_RECALCULATE}"
            )
            raise BadFile([Problem(message=message, sheet=sheet.label, row=row + 1)])
        if kind == "doubtful":
            zeros[name].append(cell)
        elif kind == "comment":
            sheet.comments[row, column] = text
            diagnostics.leave(f"sheet {quoted(name)}, cell {cell}", f"its comment, {quoted(text)}, was not read.")
        elif kind == "percent":
            cells = sheet.rows[row] if row < len(sheet.rows) else ()
            if isinstance(share := cell_at(cells, column), float):
                sheet.rows[row] = (*cells[:column], f"{100 * share:.14g}%", *cells[column + 1 :])
                diagnostics.warn("percentages", "Cells that show a percentage were read as shown: 5% is 5.")
        elif row < limits.ROWS and column < limits.COLUMNS:
            sheet.rows.extend([()] * (row + 1 - len(sheet.rows)))
            cells = sheet.rows[row] + ("",) * (column + 1 - len(sheet.rows[row]))
            if not cells[column]:
                sheet.rows[row] = (*cells[:column], text, *cells[column + 1 :])
    for name, found in zeros.items():
        more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
        message = f"On sheet {quoted(name)}, the formulas in {', '.join(found[:5])}{more} were saved as 0."
        diagnostics.warn("formula_zero", f"{message} They may never have been calculated. {_RECALCULATE}")


def _check_archive(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise refusal(_DAMAGED) from None
    if not _WORKBOOK_PARTS & {member.filename.lower().replace("\\", "/") for member in members}:
        raise refusal("The file is a ZIP archive or a document, not a workbook. Send the reports that are in it.")
    if sum(member.file_size for member in members) > limits.EXPANDED_WORKBOOK_BYTES:
        most = limits.EXPANDED_WORKBOOK_BYTES // limits.MEGABYTE
        raise refusal(f"The workbook expands to over {most} MB, which is the limit. Send the data as CSV.")


def _fill_merged(rows: list[Row], merges: Iterable[Merge]) -> None:
    """A merged cell counts in each of its rows. Only a number also counts in each column: text there is a title."""
    budget = limits.CELLS
    for (top, left), (bottom, right) in merges:
        cell = cell_at(rows[top], left) if top < len(rows) else ""
        if cell == "":
            continue
        last = min(right, len(rows[top]) - 1) if isinstance(cell, float) else left
        for index in range(top, min(bottom + 1, len(rows))):
            if row := rows[index]:
                rows[index] = row[:left] + (cell,) * (last + 1 - left) + row[last + 1 :]
            budget -= len(row) + 1
        if budget < 0:
            raise refusal("The workbook has too many merged cells. Send the data as CSV.")
