import io
import subprocess
import sys
import zipfile
from random import Random

import pytest
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from rhaweb.formats import limits
from rhaweb.formats.problems import BadFile, ScannedPdf
from rhaweb.formats.upload import Upload
from tests.formats.files import as_csv, as_ods, as_pdf, as_xls, as_xlsx, grid, read
from tests.paths import ROOT

ROWS = grid("Part: SIM-1\nLot: A\nIb (nA)\nS/N|Pre|10 krad\n1|1.5|2.5\n2|1.6|2.6")
FILES = {
    "csv": lambda: as_csv(ROWS),
    "utf-16": lambda: as_csv(ROWS, "\t", "utf-16"),
    "xlsx": lambda: as_xlsx({"Data": ROWS}),
    "xls": lambda: as_xls({"Data": ROWS}),
    "ods": lambda: as_ods({"Data": ROWS}),
    "pdf": lambda: as_pdf(ROWS),
}
UNDER_CAPS = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from rhaweb.formats.problems import BadFile
from rhaweb.formats.total_dose import TotalDoseOptions, read_reports
from rhaweb.formats.upload import Upload
try:
    read_reports([Upload("big", sys.stdin.buffer.read())], TotalDoseOptions(part="SIM-1", lot="A"))
except BadFile as error:
    print(error)
"""


def pdf_of(pages, draw=lambda canvas: canvas.drawString(100, 700, "text"), **options):
    buffer = io.BytesIO()
    canvas = Canvas(buffer, **options)
    for _ in range(pages):
        draw(canvas)
        canvas.showPage()
    canvas.save()
    return buffer.getvalue()


def xlsx_with_sheet(chunks):
    buffer = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(as_xlsx({"Data": ROWS})))
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in source.namelist():
            with archive.open(name, "w") as member:
                for chunk in chunks if name.endswith("sheet1.xml") else [source.read(name)]:
                    member.write(chunk)
    return buffer.getvalue()


def two_corners(column, row):
    cells = f'<row r="1"><c r="A1"><v>1</v></c></row><row r="{row}"><c r="{column}{row}"><v>2</v></c></row>'
    return xlsx_with_sheet([f"<worksheet><sheetData>{cells}</sheetData></worksheet>".encode()])


def too_many_readings():
    header = "S/N," + ",".join(f"{dose} krad" for dose in range(1000))
    return f"Ib (nA)\n{header}\n".encode() + b"".join(b"%d%s\n" % (serial, b",1" * 1000) for serial in range(2001))


REPEATED_CELLS = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
    'office:value="1" table:number-columns-repeated="16000"/></table:table-row>'
)
OVERSIZED = {
    "bytes": (lambda: b"1" * (limits.FILE_BYTES + 1), "50 MB"),
    "rows": (lambda: b"S/N,Dose (krad),Ib\n" + b"1,0,1\n" * 2_300_000, "2,000,000 readings"),
    "readings": (too_many_readings, "2,000,000 readings"),
    "columns": (lambda: b"S/N,Dose" + b",x" * 1_000_000, "columns"),
    "one cell": (lambda: b"S/N,Dose\n1," + b"x" * 10_000_000, "too long"),
    "pages": (lambda: pdf_of(501), "500 pages"),
    "expansion": (lambda: xlsx_with_sheet([b" " * limits.MEGABYTE] * 501), "500 MB"),
    "far corner": (lambda: two_corners("XFD", 1048576), "stray cell"),
    "wide span": (lambda: two_corners("AG", 1000000), "stray cell"),
    "repeated cells": (lambda: as_ods({"Data": ROWS}, REPEATED_CELLS), "workbook"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
@pytest.mark.parametrize("what", OVERSIZED)
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory_and_time(what, monkeypatch):
    make, words = OVERSIZED[what]
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    child = subprocess.run(
        [sys.executable, "-c", UNDER_CAPS], input=make(), capture_output=True, cwd=ROOT, check=True
    )
    assert words in child.stdout.decode()


@pytest.mark.parametrize("file_type", FILES)
def test_the_format_is_told_by_content_and_not_by_name(file_type):
    assert [each.value for each in read(FILES[file_type](), name="x.doc").reports[0].readings] == [
        1.5,
        2.5,
        1.6,
        2.6,
    ]


@pytest.mark.parametrize("file_type", FILES)
@pytest.mark.parametrize("share", [0.02, 0.3, 0.55])
def test_a_truncated_file_is_refused(file_type, share):
    content = FILES[file_type]()
    with pytest.raises(BadFile):
        read(content[: int(len(content) * share) // (3 if file_type == "xls" else 1)])


@pytest.mark.parametrize("file_type", FILES)
def test_a_corrupt_file_is_read_or_refused_and_never_crashes(file_type):
    random, refusals = Random(file_type), 0
    for _ in range(100 if file_type in ("csv", "utf-16") else 4):
        content = bytearray(FILES[file_type]())
        for position in random.sample(range(8, len(content)), len(content) // 25):
            content[position] = random.randrange(256)
        try:
            read(bytes(content))
        except BadFile:
            refusals += 1
    assert refusals


def test_a_parser_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "PARSER_SECONDS", 0.001)
    with pytest.raises(BadFile, match="took over"):
        read(FILES["pdf"]())


@pytest.mark.parametrize("stamp", ["", "Scanned with Example"])
def test_a_scanned_pdf_is_its_own_kind_of_bad_file(stamp):
    def scan(canvas):
        canvas.drawImage(ImageReader(Image.new("L", (50, 50))), 0, 0, 500, 700)
        canvas.drawString(10, 10, stamp)

    with pytest.raises(ScannedPdf):
        read(pdf_of(2, scan))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: pdf_of(1, encrypt="secret"), "password"),
        (lambda: b"<html><table><tr><td>1</td></tr></table></html>", "web page"),
        (lambda: Random(1).randbytes(5000), "not CSV"),
        (lambda: "Lot: Müller µ\nS/N,Dose".encode() + b"\xff", "damaged letter in row 2"),
    ],
)
def test_a_file_of_another_kind_is_named(content, words):
    with pytest.raises(BadFile, match=words):
        read(content())


def test_a_bad_file_among_several_is_named():
    with pytest.raises(BadFile) as caught:
        read(Upload("good.csv", FILES["csv"]()), Upload("bad.xlsx", FILES["xlsx"]()[:500]))
    assert [problem.sheet for problem in caught.value.problems] == ["bad.xlsx"]
