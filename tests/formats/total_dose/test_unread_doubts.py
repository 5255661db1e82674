"""What the reader does not read, and what could change the result, is asked about or warned of."""

import io

import openpyxl
import pytest
from openpyxl.comments import Comment

from rhaweb.formats.problems import BadFile
from rhaweb.formats.remarks import tells_of_failure
from tests.formats.test_layouts import read, saved

HEADER = "S/N|Pre|10 krad|50 krad"
UNITS = "1|20.1|30.1|40.1\n2|20.2|30.2|40.2\n3|20.3|30.3|40.3"
PASSING = f"Ib (nA)\n{HEADER}\n{UNITS}\nSpec max|50|50|50"


def asked(result):
    return [question.option for question in result.questions if question.required]


def series(result):
    return {(each.parameter, each.unit, each.min, each.max) for each in result.reports[0].readings}


def beside(header, *cells):
    rows = [f"{row}|{cell}" for row, cell in zip(UNITS.split("\n"), cells, strict=True)]
    return "\n".join(["Ib (nA)", f"{HEADER}|{header}", *rows, "Spec max|50|50|50"])


@pytest.mark.parametrize(
    "text",
    [
        beside("Remarks", "", "non-functional after 10 krad", ""),
        beside("Pass/Fail", "PASS", "FAIL", "PASS"),
        f"{PASSING}\n\nNote: SN 3 failed functionally at 10 krad",
        f"{PASSING}\n\n* must not exceed 35 nA",
        f"Post-irradiation columns show the change from the initial value\n{PASSING}",
        f"Units 2 and 3 were removed after 10 krad\n{PASSING}",
        "Serial|Failure dose (krad)|Comment\n1|42|\n2|55|\n3|100|did not fail",
    ],
)
def test_a_remark_that_could_change_the_result_is_asked_about(text):
    assert asked(read(text)) == ["unread_remarks"]
    answered = read(text, unread_remarks="ignore")
    assert asked(answered) == []
    assert "remark_not_read" in {warning.code for warning in answered.serious_warnings}


@pytest.mark.parametrize(
    "text",
    [
        "No failures were seen.",
        "None of the units failed",
        "Pass/fail criteria are those of the datasheet",
        "A unit is considered failed if it leaves its limits",
        "Failures: 0",
        "All parts passed without any latch-up",
    ],
)
def test_a_failure_that_is_only_spoken_of_is_none(text):
    assert not tells_of_failure(text)
    assert tells_of_failure(f"{text}. But unit 4 died.")


def test_the_labs_fail_beside_a_reading_out_of_limits_says_nothing_new():
    result = read(beside("Pass/Fail", "PASS", "PASS", "FAIL").replace("40.3", "60.3"))
    assert (asked(result), result.serious_warnings) == ([], [])


@pytest.mark.parametrize(
    "text",
    [
        beside("50 krad (retest)", 81, 82, 84),
        beside("Delta limit", "±15", "±15", "±15"),
        beside("Min/Typ/Max", "-/20/35", "-/20/35", "-/20/35"),
        "SN|Dose (krad)|Parameter|Value|Min|Plafond\n1|0|Ib|10|0|20\n1|50|Ib|35|0|20",
        f"{PASSING}\n\nDecalage\nPiece|avant|apres A|apres B\nA1|1|9.1|12.1\nA2|1|9.2|12.2",
    ],
)
def test_a_retest_a_limit_or_a_table_that_is_not_understood_is_asked_about(text):
    result = read(text)
    assert asked(result) == ["unread_numbers"]
    assert {each.parameter for each in result.reports[0].readings} == {"Ib"}
    assert {each.serial for each in result.reports[0].readings} <= {"1", "2", "3"}


def test_a_limit_column_may_repeat_the_unit_of_its_parameter():
    text = "serial|dose_krad|ib_nA|ib_nA_max\n1|0|20|50\n1|10|60|50"
    assert series(read(text)) == {("ib", "nA", None, 50)}


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Vos (mV), max 50", ("Vos", "mV", None, 50)),
        ("Vos (mV)||limit ±45", ("Vos", "mV", -45, 45)),
        ("Vos (mV), min 10, max 45", ("Vos", "mV", 10, 45)),
    ],
)
def test_a_title_may_end_in_its_limits(title, expected):
    text = f"{PASSING}\n\n{title}\n{HEADER}\n{UNITS}"
    assert series(read(text)) == {("Ib", "nA", None, 50), expected}


@pytest.mark.parametrize(
    "header",
    [
        "S/N|Pre|+10 krad|+50 krad",
        "|Exposure time (h)\nS/N|0|10|50",
        "|Dose increment (krad)\nS/N|0|10|50",
    ],
)
def test_hours_and_increments_are_not_taken_for_total_doses(header):
    with pytest.raises(BadFile, match="dose"):
        read(f"Ib (nA)\n{header}\n{UNITS}", dose_unit="krad")


def test_hours_under_annealing_are_anneals():
    (report,) = read(f"Ib (nA)\n|Dose (krad)||Annealing (h)\nS/N|0|10|24\n{UNITS}").reports
    assert {(each.dose_krad, each.anneal) for each in report.readings} == {
        (0, None),
        (10, None),
        (10, "24 h anneal"),
    }


def test_headings_may_give_each_block_its_dose_rate():
    slow = UNITS.replace("1|20", "4|20").replace("2|20", "5|20").replace("3|20", "6|20")
    text = f"HDR, 50 rad/s\nIb (nA)\n{HEADER}\n{UNITS}\n\nLDR, 0.01 rad/s\nIb (nA)\n{HEADER}\n{slow}"
    rates = {each.serial: each.dose_rate_rad_s for each in read(text).reports[0].readings}
    assert rates == {"1": 50, "2": 50, "3": 50, "4": 0.01, "5": 0.01, "6": 0.01}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (f"{PASSING}\n\nVos (mV)\n{HEADER}\n{UNITS}", "no_limit"),
        (PASSING.replace("|40.", "|-70."), "limit_on_one_side"),
        (f"Icc (mA)\n{HEADER}\n1|3.1|3.2|0\n2|3.2|3.3|0\n3|3.3|3.4|0\nSpec max|5|5|5", "all_zero"),
    ],
)
def test_a_pass_that_may_be_hollow_is_warned_of(text, code):
    assert [warning.code for warning in read(text).warnings] == [code]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (f"Lot: A123 (S/N 1-2), B456 (S/N 3)\n{PASSING}", "lot"),
        ("Units were tested at 20, 50 and 100 krad\nSerial|Failure dose (krad)\n1|50\n2|100", "first_failures"),
    ],
)
def test_a_cover_that_pools_lots_or_steps_is_asked_about(text, option):
    with pytest.raises(BadFile) as refused:
        read(text)
    assert [question.option for question in refused.value.questions] == [option]


def workbook(change):
    book = openpyxl.Workbook()
    for row in (["Gain error (%)"], HEADER.split("|"), [1, 0.001, 0.003, 0.007], ["Spec max", 0.5, 0.5, 0.5]):
        book.active.append(row)
    change(book.active)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(("style", "last"), [("0.00%", 0.7), ("0.000%", 0.7), ('0.000"%"', 0.007)])
def test_a_percentage_is_read_as_its_cell_shows_it(style, last):
    result = read(workbook(lambda sheet: setattr(sheet["D3"], "number_format", style)))
    assert result.reports[0].readings[-1].value == last


def test_a_limit_shown_as_a_percentage_over_plain_fractions_is_warned_of():
    def show_limits_as_percentages(sheet):
        for cell in sheet[4][1:]:
            cell.number_format = "0%"

    assert "unit_slip" in {each.code for each in read(workbook(show_limits_as_percentages)).serious_warnings}


def test_a_failure_in_a_cells_comment_is_asked_about():
    result = read(workbook(lambda sheet: setattr(sheet["D3"], "comment", Comment("Died here, value copied", "A"))))
    assert asked(result) == ["unread_remarks"]
    assert "the comment on D3" in result.questions[0].message


def test_a_typed_limit_is_not_saved_for_the_labs_other_parts():
    typed = {"kind": "table", "row": 1, "text": "Ib (nA) | S/N | Pre", "max": 60}
    assert series(read(PASSING, typed)) == {("Ib", "nA", None, 60)}
    assert series(read(PASSING, *saved([typed]))) == {("Ib", "nA", None, 50)}


def test_a_labs_usual_dose_unit_yields_to_the_cover():
    text = f"Ib (nA)\nS/N|0|1000|5000\n{UNITS}"
    for cover, top in (("", 5000), ("Dose unit: rad\n", 5)):
        assert read(cover + text, usual_dose_unit="krad").reports[0].readings[-1].dose_krad == top


def test_a_remark_that_a_unit_had_no_dose_makes_it_a_control_or_is_asked_about():
    result = read(beside("Remarks", "", "", "control, not irradiated"))
    assert {each.serial for each in result.reports[0].readings if each.bias == "control"} == {"3"}
    assert asked(result) == []
    assert asked(read(beside("Remarks", "", "", "kept in the lab and not irradiated"))) == ["unread_remarks"]


def test_a_control_may_be_logged_at_no_dose_at_every_step():
    result = read("SN|Group|Dose (krad)|Ib (nA)\n1|ON|0|10\n9|Control|0|11\n1|ON|50|30\n9|Control|0|11.1")
    assert [each.value for each in result.reports[0].readings if each.serial == "9"] == [11]
    assert [warning.code for warning in result.warnings] == ["control_repeats"]


def test_the_name_of_a_standard_is_no_limit():
    assert read("Specification|ESCC 22900\nSN|Dose (krad)|Ib (nA)|Vos (mV)\n1|0|10|1\n1|50|30|2").warnings == ()
