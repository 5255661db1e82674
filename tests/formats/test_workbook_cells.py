import io
import re
import zipfile

import pytest
import xlsxwriter
import xlwt

from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import BadFile
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.upload import Upload
from tests.formats.files import as_ods, as_xlsx

ERRORS = ["#DIV/0!", "#N/A", "#REF!", "#VALUE!"]


def opened(content):
    diagnostics = Diagnostics()
    sheets = read_sheets([Upload("book", content)], diagnostics)
    return sheets[0].rows, [warning.code for warning in diagnostics.warnings]


def written(*results, formula="=A1*2"):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet("Data")
        for row, result in enumerate(results):
            sheet.write(row, 0, row + 1)
            sheet.write_formula(row, 1, formula, None, result)
    return buffer.getvalue()


def edited(content, *changes):
    buffer, source = io.BytesIO(), zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            for old, new in changes:
                part = re.sub(old, new, part)
            archive.writestr(name, part)
    return buffer.getvalue()


def xls(write):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Cover").write(0, 0, "Report")
    write(book.add_sheet("Data").row(0))
    book.save(buffer)
    return buffer.getvalue()


def ods(cell):
    space = 'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    return as_ods({"Data": [[1.0, 2.0]]}, f"<table:table-row {space}><table:table-cell/>{cell}</table:table-row>")


CALCULATED = (rb' fullCalcOnLoad="1"', b"")
UNCALCULATED = {
    "zeros": (lambda: written(0, 0), "B1"),
    "one blank": (lambda: written(2, ""), "B2"),
    "openpyxl": (lambda: as_xlsx({"Cover": [["Report"]], "Data": [[1, 2], [3, "=A2*2"]]}), "B2"),
    "may give nothing": (lambda: as_xlsx({"Data": [[1, '=IF(A1>5,"",A1)']]}), "B1"),
    "no value": (lambda: edited(written(0), CALCULATED, (rb"<v>0</v>", b"")), "B1"),
    "ods": (lambda: ods('<table:table-cell table:formula="of:=[.A1]*2"/>'), "B2"),
    "xls": (lambda: xls(lambda row: row.write(1, xlwt.Formula("2*30"))), "B1"),
}


@pytest.mark.parametrize("kind", UNCALCULATED)
def test_a_formula_that_was_never_calculated_is_refused_at_its_cell(kind):
    make, cell = UNCALCULATED[kind]
    with pytest.raises(BadFile, match=f"sheet Data, .* cell {cell} .* Open and save"):
        opened(make())


def test_calculated_zeros_and_empty_texts_are_read():
    content = edited(written(0, "x"), CALCULATED, (rb"<v>x</v>", b"<v></v>"))
    assert opened(content) == ([(1, 0), (2, "")], [])
    assert opened(ods('<table:table-cell table:formula="of:=T(1)"><text:p/></table:table-cell>'))[0][0] == (1, 2)


def test_results_that_the_writer_was_given_are_read():
    assert opened(written(2, 4)) == ([(1, 2), (2, 4)], [])
    assert opened(written(2, "", formula='=IF(A1>1,"",2)')) == ([(1, 2), (2, "")], [])
    assert opened(written(2, 0)) == ([(1, 2), (2, 0)], ["formula_zero"])


@pytest.mark.parametrize("changes", [[], [(rb'<(c|row) r="\w+"', rb"<\1")]], ids=["placed", "in order"])
def test_an_error_arrives_as_its_text(changes):
    results = [*ERRORS, *[1.5] * 20_000, *ERRORS]
    rows, _ = opened(edited(written(*results), *changes))
    assert [row[1] for row in rows] == results


def test_errors_arrive_from_every_format():
    assert opened(as_xlsx({"Data": [[1, *ERRORS]]}))[0] == [(1, *ERRORS)]
    cell = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    assert opened(ods(cell))[0][1] == ("", "#DIV/0!")
    content = xls(lambda row: row.set_cell_error(1, "#DIV/0!"))
    assert read_sheets([Upload("book", content)], Diagnostics())[1].rows == [("", "#DIV/0!")]


@pytest.mark.parametrize(
    ("cell", "codes"), [(1.5, ["hidden_sheet"]), ("1.5", ["hidden_sheet"]), ("Note", []), ("=1+1", [])]
)
def test_a_hidden_sheet_of_numbers_gives_a_warning(cell, codes):
    assert opened(as_xlsx({"Data": [[1]], "Old": [[cell]]}, hidden=["Old"])) == ([(1,)], codes)
