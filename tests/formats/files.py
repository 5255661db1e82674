"""Rows of cells as files of each format, written by other libraries than the readers use."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Spacer, Table

from rhaweb.formats.total_dose import TotalDoseOptions, read_reports
from rhaweb.formats.upload import Upload


def read(*contents, name="upload", **options):
    uploads = [
        each if isinstance(each, Upload) else Upload(name, each.encode() if isinstance(each, str) else each)
        for each in contents
    ]
    return read_reports(uploads, TotalDoseOptions(**options))


def grid(text):
    """Rows from lines with "|" between their cells. A cell stays text."""
    return [
        [cell.strip() for cell in line.split("|")] if line.strip() else [] for line in text.strip("\n").split("\n")
    ]


def as_csv(rows, delimiter=",", encoding="utf-8", newline="\r\n"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return buffer.getvalue().encode(encoding)


def as_xlsx(sheets, merges=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        sheet.sheet_state = "hidden" if name in hidden else "visible"
    for cells in merges:
        sheet.merge_cells(cells)
    return _saved(book)


def as_xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for index, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(index, column, cell)
    return _saved(book)


def as_ods(sheets, extra_rows=""):
    def cell(value):
        if value == "":
            return "<table:table-cell/>"
        if isinstance(value, str):
            return (
                f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
            )
        return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'

    tables = "".join(
        f"<table:table table:name={quoteattr(name)}>"
        + "".join(f"<table:table-row>{''.join(map(cell, row or ['']))}</table:table-row>" for row in rows)
        + f"{extra_rows}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return buffer.getvalue()


def as_pdf(rows, ruled=False, align="RIGHT", repeat_header=False, height=842, style=()):
    """Rows of one cell become lines of text, and each run of longer rows a table. Pages have a head and foot."""
    story, table = [], []
    for row in [*rows, []]:
        if sum(cell != "" for cell in row) > 1 or (row and row[0] == "" and any(row)):
            table.append([str(cell) for cell in row])
            continue
        if table:
            width = max(map(len, table))
            commands = [("ALIGN", (0, 0), (-1, -1), align), ("FONTSIZE", (0, 0), (-1, -1), 8), *style]
            commands += [("GRID", (0, 0), (-1, -1), 0.5, "black")] if ruled else []
            cells = [each + [""] * (width - len(each)) for each in table]
            story.append(Table(cells, style=commands, repeatRows=int(repeat_header)))
            table = []
        story.append(Paragraph(escape(str(row[0])), getSampleStyleSheet()["Normal"]) if any(row) else Spacer(1, 12))

    def margins(canvas, document):
        canvas.drawString(40, height - 30, "Example Test House")
        canvas.drawString(400, 25, f"Page {document.page}")

    buffer = io.BytesIO()
    SimpleDocTemplate(buffer, pagesize=(1000, height)).build(story, onFirstPage=margins, onLaterPages=margins)
    return buffer.getvalue()


def _saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
