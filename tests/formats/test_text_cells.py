import pytest

from rhaweb.formats.files.delimited import read_text
from tests.formats.files import as_csv

TEXTS = ["Res; 10k; 1%; 0805; thin film", "Res, 10k, 1%, 0805, thin film", "a;b;c;d;e;f", "a,b,c,d,e", "a|b|c|d|e"]
COVERS = [[], [["Parts list, rev B"]], [["Board; flight; rev B"], ["Project", "SIM"], []]]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("cover", COVERS)
@pytest.mark.parametrize("count", [1, 20])
def test_the_header_decides_the_separator(delimiter, text, cover, count):
    rows = [*cover, ["Ref", "Description", "Qty"], *([f"R{n}", text, "3"] for n in range(count))]
    assert read_text(as_csv(rows, delimiter).decode()).rows == [tuple(row) for row in rows]


def test_separators_inside_quotation_marks_do_not_count():
    assert read_text('R1,"Res; 10k; 1%; 0805"\nR2,"Res; 1k; 1%; 0805"\n').rows[0] == ("R1", "Res; 10k; 1%; 0805")


@pytest.mark.parametrize("title", ["", "Report, lot A\n", "Report,lot A\n", "ACME, Toulouse, France\n"])
@pytest.mark.parametrize(
    "table",
    [
        "S/N;Ib\n1;2,5\n2;2,6\n",
        "S/N;Ib, nA\n1;2,5\n2;2,6\n",
        "S/N;Pre;10 krad\n1;2,5;3,5\n2;2,6;3,6\n",
        "1,5;2,5\n3,5;4,5\n",
    ],
)
def test_decimal_commas_are_no_separators(title, table):
    assert read_text(title + table).delimiter == ";"
