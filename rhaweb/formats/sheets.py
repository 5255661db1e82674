"""Any upload to sheets of cells. The format is told by the content."""

from collections.abc import Sequence
from dataclasses import replace

from rhaweb.formats import limits
from rhaweb.formats.cells import Sheet
from rhaweb.formats.decoding import decode
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.files.delimited import read_text
from rhaweb.formats.files.pdf import read_pdf
from rhaweb.formats.files.workbooks import XLS_MARK, ZIP_MARK, read_workbook
from rhaweb.formats.problems import BadCell, BadFile, ScannedPdf, quoted, refusal
from rhaweb.formats.upload import Upload


def read_sheets(files: Sequence[Upload], diagnostics: Diagnostics, encoding: str = "") -> list[Sheet]:
    """The sheets of all the files. Raises BadFile if any of them cannot be opened."""
    if not files:
        raise refusal("No file was given.")
    if sum(len(file.content) for file in files) > limits.FILE_BYTES:
        raise refusal(f"The upload is over {limits.FILE_BYTES // limits.MEGABYTE} MB, which is the limit.")
    sheets: list[Sheet] = []
    for file in files:
        name = quoted(file.name)[1:-1] if len(files) > 1 else None
        try:
            opened = _open(file.content, diagnostics, encoding)
        except BadCell as error:
            diagnostics.reject(None, BadCell(f"{name}: {error}", error.question) if name else error)
        except BadFile as error:
            if isinstance(error, ScannedPdf) and len(files) == 1:
                raise
            for problem in error.problems:
                diagnostics.add(replace(problem, sheet=", ".join(filter(None, (name, problem.sheet))) or None))
        else:
            for sheet in opened:
                sheet.file = file.name
                sheet.label = ", ".join(filter(None, (name, sheet.label))) or None
            sheets += opened
        if sum(len(sheet.rows) for sheet in sheets) > limits.ROWS:
            raise refusal(f"The upload has over {limits.ROWS:,} rows. The limit is {limits.READINGS:,} readings.")
    diagnostics.raise_problems()
    for number, sheet in enumerate(sheets):
        sheet.number = number
    return sheets


def _open(content: bytes, diagnostics: Diagnostics, encoding: str) -> list[Sheet]:
    if not content or content.isspace():
        raise refusal("The file is empty.")
    if content.startswith((ZIP_MARK, XLS_MARK)):
        return read_workbook(content, diagnostics)
    if content[:1024].lstrip(b"\xef\xbb\xbf\0 \t\r\n").startswith(b"%PDF-"):
        return [read_pdf(content, diagnostics)]
    return [read_text(decode(content, encoding, diagnostics))]
