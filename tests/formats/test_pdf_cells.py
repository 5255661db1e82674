import io
from itertools import pairwise

import pytest
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph, Table

from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.upload import Upload

ROWS = [("S/N", "Pre", "10 krad"), ("S1", "1.5", "-2.5"), ("S2", "1.6", "11.1"), ("Max", "60", "60")]
GRID = [("GRID", (0, 0), (-1, -1), 0.5, "black"), ("VALIGN", (0, 0), (-1, -1), "TOP")]


def pdf(*pages):
    buffer = io.BytesIO()
    canvas = Canvas(buffer, pagesize=(600, 800), pageCompression=0)
    for steps in pages:
        for step in steps:
            canvas.saveState()
            step(canvas)
            canvas.restoreState()
        canvas.showPage()
    canvas.save()
    return buffer.getvalue()


def opened(*pages):
    diagnostics = Diagnostics()
    content = pages[0] if isinstance(pages[0], bytes) else pdf(*pages)
    (sheet,) = read_sheets([Upload("report", content)], diagnostics)
    return sheet, {warning.code: warning.message for warning in diagnostics.warnings}


def cells(*pages):
    return [tuple(cell for cell in row if cell) for row in opened(*pages)[0].rows]


def text(words, y, x=50):
    return lambda canvas: canvas.drawString(x, y, words)


def table(rows=ROWS, top=600, style=(), angle=0, **options):
    def draw(canvas):
        made = Table([list(row) for row in rows], colWidths=90, style=list(style), **options)
        _, height = made.wrapOn(canvas, 600, 800)
        canvas.translate(300 if angle else 50, 300 if angle else top)
        canvas.rotate(angle)
        made.drawOn(canvas, 0, -height)

    return draw


def picture(*box):
    return lambda canvas: canvas.drawImage(ImageReader(Image.new("L", (20, 20))), *box)


def plot(one_path):
    points = [(50 + step / 20, 100 + step % 3) for step in range(10_000)]
    strokes = [(*a, *b) for a, b in pairwise(points)]
    return lambda canvas: canvas.lines(strokes) if one_path else [canvas.line(*stroke) for stroke in strokes]


def in_form(step):
    def draw(canvas):
        canvas.beginForm("form")
        step(canvas)
        canvas.endForm()
        canvas.translate(20, 30)
        canvas.scale(0.9, 0.9)
        canvas.doForm("form")

    return draw


# The lines of its header are as far apart as its rows, so only the rules can join them.
WRAPPED = table(
    [("Serial\nnumber", "Pre\nrad", "24 h\nanneal"), *ROWS[1:]], style=[*GRID, ("LEADING", (0, 0), (-1, 0), 18)]
)
UNWRAPPED = [("Serial number", "Pre rad", "24 h anneal"), *ROWS[1:]]


@pytest.mark.parametrize("one_path", [True, False])
def test_rules_are_found_among_plots(one_path):
    assert cells([plot(one_path), WRAPPED, plot(one_path)]) == UNWRAPPED


def test_rules_are_found_inside_a_form():
    assert cells([in_form(WRAPPED)]) == UNWRAPPED


@pytest.mark.parametrize("angle", [0, 90, 180, 270])
@pytest.mark.parametrize("rotation", [0, 90])
@pytest.mark.parametrize("style", [(), GRID])
def test_a_turned_table_gives_its_rows(angle, rotation, style):
    content = pdf([text("Lot: A", 700), table(angle=angle, style=style)]).replace(
        b"/Rotate 0", b"/Rotate %d" % rotation
    )
    assert [row for row in cells(content) if row != ("Lot: A",)] == ROWS
    assert ("Lot: A",) in cells(content)


def turned(words, angle, x, y):
    return lambda canvas: (canvas.translate(x, y), canvas.rotate(angle), canvas.drawString(0, 0, words))


def test_a_watermark_or_axis_label_is_kept_apart_from_the_tables():
    pages = [table(), turned("DRAFT COPY", 45, 120, 530), turned("Ib (nA)", 90, 30, 300)], [table()]
    assert cells(*pages) == [*ROWS, *ROWS, ("DRAFT COPY",), ("Ib (nA)",)]


@pytest.mark.parametrize(("angle", "y"), [(90, 545), (270, 595)])
def test_a_header_set_on_end_stays_in_its_ruled_cell(angle, y):
    ruled = table([("S/N", "", ""), *ROWS[1:]], style=GRID, rowHeights=[60, 18, 18, 18])
    assert cells([ruled, turned("Pre", angle, 180, y), turned("10 krad", angle, 270, y)]) == ROWS


SCRIPTS = {
    "1.21×10<super>1</super>": "1.21×10^1",
    "1.21x10<super>-12</super>": "1.21x10^-12",
    "1.21 × 10<super>–3</super>": "1.21 × 10^-3",
    "1.21E<super>-3</super>": "1.21E-3",
    "10<super>5</super>": "10^5",
    "12.5<super>1</super>": "12.5*",
    "2.10<super>2</super>": "2.10*",
    "110<super>2</super>": "110*",
    "12 <super>123</super>": "12*",
    "12.5<super>(1, 2)</super>": "12.5*",
    '12.5<super size="10" rise="4">1</super>': "12.5*",
    "12.5¹": "12.5*",
    "12.5*": "12.5*",
    "1.2E-3<super>1</super>": "1.2E-3*",
    "<super>1</super>12.5": "*12.5",
    "12.5<sub>1</sub>": "12.5*",
    "10 krad<super>1</super>": "10 krad*",
    "25<super>o</super>C": "25°C",
    "from <super>60</super>Co": "from 60Co",
    "cm<super>2</super>/mg": "cm2/mg",
    "cm²": "cm²",
    "V<sub>OH</sub> (V)": "VOH (V)",
    "<i>self off</i>": "self off",
}


@pytest.mark.parametrize("style", [(), GRID])
def test_raised_and_lowered_text_never_adds_to_the_digits_of_a_number(style):
    rows = [(f"S{n}", Paragraph(markup), "1.5") for n, markup in enumerate(SCRIPTS)]
    assert [row[1] for row in cells([table(rows, style=style)])] == list(SCRIPTS.values())


def margins(page):
    return [text("SIM Labs", 770), text("Report 7", 770, 400), text("Tel: 555", 30), text(f"A-{page}", 30, 500)]


def test_a_running_head_and_foot_are_kept_once():
    body = [text("Ib", 620), table()]
    rows = cells([text("Cover", 500)], *([*margins(page), *body] for page in (1, 2, 3)))
    once = [("Ib",), *ROWS]
    assert rows == [("Cover",), ("SIM Labs", "Report 7"), *once, ("Tel: 555",), *once, *once]


@pytest.mark.parametrize("title", ["Ib (nA)", "Input bias current"])
@pytest.mark.parametrize("gap", [5, 40])
def test_a_table_that_repeats_at_the_edges_of_its_pages_is_whole(title, gap):
    page = [
        text(title, 775),
        table(top=775 - gap),
        table([("S/N", "Pre"), ("S1", "5")], top=110),
        text("Max = 6", 30),
    ]
    assert cells(page, page, page) == [(title,), *ROWS, ("S/N", "Pre"), ("S1", "5"), ("Max = 6",)] * 3


def test_a_head_is_kept_again_after_another_took_its_place():
    pages = [[text(f"Lot {lot}", 770), text("Ib", 620), table()] for lot in "AABA"]
    assert [row[0] for row in cells(*pages) if "Lot" in row[0]] == ["Lot A", "Lot B", "Lot A"]


def test_glyphs_that_stand_for_no_letter_are_never_taken_for_digits():
    def unmapped(canvas):
        canvas.setFont("Courier", 10)
        canvas.drawString(150, 500, "12.5")

    content = pdf([table(), text("S3", 500), unmapped, text("2.5", 500, 240)])
    encoding = b"/Courier /Encoding << /Differences [49 /g7 /g8] >>"
    sheet, warnings = opened(content.replace(b"/Courier /Encoding /WinAnsiEncoding", encoding))
    assert sheet.rows[-1] == ("S3", "\ufffd\ufffd.5", "2.5")
    assert (sheet.unreadable_pages, list(warnings)) == ([1], ["unreadable_text"])


def test_pages_that_are_or_hold_pictures_are_named():
    bodies = [
        [table()],
        [picture(50, 300, 500, 200)],
        [text("Figure 1", 280), picture(50, 300, 500, 200)],
        [picture(0, 0, 600, 800), text("Scanned with Example", 400)],
        [picture(0, y, 600, 10) for y in range(0, 800, 10)],
    ]
    sheet, warnings = opened(
        *([picture(200, 740, 120, 50), *margins(n), *body] for n, body in enumerate(bodies, 1))
    )
    assert sheet.picture_pages == [2, 4, 5]
    assert {code: message.rpartition(": ")[2] for code, message in warnings.items()} == {
        "scanned_pages": "2, 4, 5.",
        "pictures": "3.",
    }
