"""XLSX, XLS and ODS workbooks to sheets."""

import io
import zipfile
from collections.abc import Iterable

from rhaweb.formats import limits
from rhaweb.formats.cells import Row, Sheet, cell_at
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.isolated import extract
from rhaweb.formats.problems import quoted, refusal

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

Merge = tuple[tuple[int, int], tuple[int, int]]


def read_workbook(content: bytes, diagnostics: Diagnostics) -> list[Sheet]:
    if content.startswith(ZIP_MARK):
        _check_archive(content)
    sheets: dict[Sheet, list[Merge]] = {}
    for kind, *details in extract("workbook", content):
        if kind == "skipped":
            diagnostics.leave(
                f"sheet {quoted(details[0])}", "it is hidden." if details[1] else "it holds no cells."
            )
        elif kind == "sheet":
            sheet = Sheet(rows=[], kind="workbook", title=details[0], label=quoted(details[0])[1:-1])
            sheets[sheet] = details[1]
        else:
            sheet.rows.extend(details[0])
    for sheet, merges in sheets.items():
        _fill_merged(sheet.rows, merges)
    return list(sheets)


def _check_archive(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise refusal(
            "The workbook is damaged or cut off, and cannot be opened. Save or download it again."
        ) from None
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
