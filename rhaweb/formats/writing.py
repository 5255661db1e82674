"""Tables as CSV and XLSX, in which a user's text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from math import isfinite
from typing import Any, Literal

import xlsxwriter

# Text that already starts with an apostrophe is guarded too, so that the guard can be undone.
_FORMULA_START = re.compile(r"['\s]*[=+\-@]|'*[\t\r]|'+\d+$")
_ROWS_PER_SHEET = 1_048_575


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with a mark, which Excel needs. Text that would start a formula gets an apostrophe before it."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue().encode("utf-8-sig", errors="replace")


def without_formula_guard(text: str) -> str:
    """Undo the apostrophe of `write_csv`."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text, 1) else text


def write_xlsx(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Rows past a sheet's capacity go on to further sheets, under the same header."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        # A fixed date makes equal tables equal bytes.
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        sheet = _add_sheet(workbook, header)
        for count, row in enumerate(rows):
            if count and count % _ROWS_PER_SHEET == 0:
                sheet = _add_sheet(workbook, header)
            for column, value in enumerate(row):
                _write_cell(sheet, count % _ROWS_PER_SHEET + 1, column, _plain(value))
    return buffer.getvalue()


FileType = Literal["csv", "xlsx"]
WRITERS = {"csv": write_csv, "xlsx": write_xlsx}


class _ExactFloat(float):
    """XlsxWriter formats 16 digits, and some numbers need 17 to come back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def _plain(value: object) -> str | int | float:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return float(value) if isfinite(value) else ""
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, int) else str(value)


def _csv_cell(value: object) -> str | int | float:
    plain = _plain(value)
    return f"'{plain}" if isinstance(plain, str) and _FORMULA_START.match(plain) else plain


def _add_sheet(workbook: Any, header: Sequence[str]) -> Any:
    sheet = workbook.add_worksheet()
    bold = workbook.add_format({"bold": True})
    for column, title in enumerate(header):
        _write_text(sheet, 0, column, str(title), bold)
        sheet.set_column(column, column, max(12, min(40, len(title) + 2)))
    sheet.freeze_panes(1, 0)
    return sheet


def _write_cell(sheet: Any, row: int, column: int, value: str | int | float) -> None:
    if not isinstance(value, str):
        sheet.write_number(row, column, _ExactFloat(value))
    elif value:
        _write_text(sheet, row, column, value)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
