import csv
from datetime import date

import pytest

from analysis.results import InputError
from analysis.tid.evidence import FUNCTIONAL, DoseSummary, FailureDose, Provenance, ShiftSummary
from rhaweb.formats.problems import BadFile
from rhaweb.formats.total_dose import TotalDoseOptions, in_common_units
from tests.formats.files import as_xlsx, grid, read
from tests.paths import PUBLISHED, SIMULATED, outside

HEADER = "part,lot,serial,bias,dose_krad,anneal,parameter,unit,min,max,value\n"
GOOD = HEADER + "SIM-1,A,1,biased,0,,Ib,nA,,60,1.5\nSIM-1,A,1,biased,10,,Ib,nA,,60,2.5\n"
LOT = {"part": "SIM-1", "lot": "A"}


def refused(*contents, **options):
    with pytest.raises(BadFile) as caught:
        read(*contents, **options)
    return caught.value


def test_every_reading_of_the_plain_file_is_as_the_csv_module_has_it():
    path = SIMULATED / "rlat-long.csv"
    expected = [
        (
            row["serial"],
            row["bias"],
            float(row["dose_krad"]),
            row["anneal"] or None,
            row["unit"],
            float(row["value"]),
        )
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    result = read(path.read_bytes())
    assert [
        (r.serial, r.bias, r.dose_krad, r.anneal, r.unit, r.value) for r in result.reports[0].readings
    ] == expected
    assert (result.warnings, result.unused, result.layout) == ((), (), "One row per reading")


def test_the_published_tables_give_one_report_for_each_lot_in_file_order():
    reports = {path.stem: read(path.read_bytes()).reports for path in PUBLISHED.glob("[al][dt][ic]-*.csv")}
    assert [(each.part, each.lot) for each in reports["adi-bipolar-lots"][2:4]] == [("OP27", "3"), ("OP07", "1")]
    assert reports["adi-bipolar-single-lots"][0].dose_summaries == (DoseSummary(2.5),)
    assert reports["ltc-rh-bias-current"][0].shift_summaries == (ShiftSummary("Ib", 50, 5, 2),)
    assert reports["adi-xfcb-survivors"][0].failure_doses == (FailureDose(100, None, n=5),)
    assert [each.provenance.dose_rate_rad_s for each in reports["adi-xfcb-survivors"][:2]] == [50, None]


def test_a_pass_or_fail_column_is_the_functional_test():
    (report,) = read(outside("reram-mb85as4mt.csv").read_bytes(), **LOT).reports
    tests = [each for each in report.readings if each.parameter == FUNCTIONAL]
    assert {each.serial for each in tests if each.dose_krad == 50 and each.status == "failed"} == set("4679")
    assert len(tests) == 60


def test_readings_that_stop_raise_a_question_that_does_not_block():
    content = outside("bjt-gain-campaign.csv").read_bytes()
    (question,) = read(content, **LOT).questions
    assert question.option == "stopped_units"
    assert "1, 2" in question.message


def test_the_answer_about_stopped_units_becomes_a_status_at_the_step_they_missed():
    text = "S/N,Dose (krad),Ib\n" + "".join(f"{s},{d},1.5\n" for s in (1, 2, 3) for d in (0, 10, 20)) + "3,50,2\n"
    result = read(text, **LOT, stopped_units="failed", withdrawn_serials="2")
    marked = [(r.serial, r.dose_krad, r.status, r.value) for r in result.reports[0].readings if r.status]
    assert (marked, result.questions) == ([("1", 50, "failed", None), ("2", 50, "withdrawn", None)], ())


@pytest.mark.parametrize(
    ("cell", "ends"),
    {"42": (42, 42), ">100": (100, None), "≥ 1 Mrad": (1000, None), "<10": (0, 10), "50..75": (50, 75)}.items(),
)
def test_a_failure_dose_may_be_exact_censored_or_an_interval(cell, ends):
    (report,) = read(f"serial,failure_krad\n007,{cell}\n", **LOT).reports
    assert report.failure_doses == (FailureDose(*ends, serial="007"),)


def test_summaries_are_found_under_everyday_headers():
    (report,) = read("Part No.;Lot;Mean (Gy);Std. dev. (Gy);Sample size\nSIM-1;A;390;28,5;5\n").reports
    assert report.dose_summaries == (DoseSummary(39, 2.85, 5),)


def test_marks_in_a_value_cell_and_the_status_column_are_kept():
    rows = ["1,0,Ib,<0.1,", "1,10,Ib,FAIL,", "2,0,Ib,N/A,", "2,10,Ib,,withdrawn", "3,10,Ib,4,failed"]
    result = read("serial,dose_krad,parameter,value,status\n" + "\n".join(rows), **LOT)
    found = [(r.value, r.qualifier, r.status) for r in result.reports[0].readings]
    assert found == [(0.1, "<", ""), (None, "", "failed"), (None, "", "withdrawn"), (4, "", "failed")]
    assert any(line.startswith("Row 4") for line in result.unused)


def test_the_labs_fail_beside_a_reading_out_of_limits_leaves_the_reading_to_place_the_failure():
    text = "S/N,Dose (krad),Parameter,Max,Value,Pass/Fail\n1,0,Ib,60,1,Pass\n1,10,Ib,60,70,Fail\n1,20,Ib,60,,Fail\n"
    assert [each.status for each in read(text, **LOT).reports[0].readings] == ["", "", "failed"]


def test_provenance_comes_from_the_file_first_and_the_options_second():
    text = "part,lot,mean_krad,test_date,dose_rate_rad_s,technology,wafer,date_code,process\n"
    text += "SIM-1,A,40,2025-03-14,0.01,Bipolar,06,2431,XB\n"
    (report,) = read(text, manufacturer="Acme", process="other", dose_rate_rad_s=50).reports
    assert report.provenance == Provenance(
        manufacturer="Acme",
        process="XB",
        technology="bipolar",
        wafer="06",
        date_code="2431",
        test_date=date(2025, 3, 14),
        dose_rate_rad_s=0.01,
    )


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("SIM-1,A,1,biased,-20,,Ib,nA,,60,3", "dose_krad", "negative"),
        ("SIM-1,A,1,biased,inf,,Ib,nA,,60,3", "dose_krad", "not a dose"),
        ("SIM-1,A,1,biased,,,Ib,nA,,60,3", "dose_krad", "missing"),
        ("SIM-1,A,1,biased,20,,Ib,nA,,60,1 x 107", "value", "write it as 1e7"),
        ("SIM-1,A,1,biased,20,,Ib,nA,,#DIV/0!,3", "max", "not a number"),
        ("SIM-1,A,1,biased,20,,Ib,nA,,60,3abc", "value", "not a number"),
        ("SIM-1,A,1,biased,10,,Ib,nA,,60,3", "value", "already has a different Ib"),
        ("SIM-1,A,1,unbiased,20,,Ib,nA,,60,3", "bias", "bias"),
        ("SIM-1,A,1,biased,20,,Ib,nA,70,60,3", "min", "above the upper limit"),
        ("SIM-1,A,1,biased,20,,Ib,mV,,60,3", "unit", "mV"),
        ("SIM-1,A,,biased,20,,Ib,nA,,60,3", "serial", "missing"),
        ("SIM-1,,1,biased,20,,Ib,nA,,60,3", "lot", "missing"),
        (f"SIM-1,A,1,biased,20,,{'x' * 101},nA,,60,3", "parameter", "longer than 100"),
        ("SIM-1,A,1\x07,biased,20,,Ib,nA,,60,3", "serial", "control character"),
        ("SIM-1,A,1\0,biased,20,,Ib,nA,,60,3", None, "NUL"),
        ("SIM-1,A,1,biased,20,,Ib,nA,,60,3,5", None, "more cells"),
        ("SIM-1,A,1,biased,20,,Ib,n", None, "cut off"),
        ('SIM-1,A,1,biased,20,"oops,Ib,nA,,60,3\nSIM-1,A,1,biased,30,,Ib,nA,,60,3\n', None, "quotation mark"),
    ],
)
def test_a_bad_row_is_named_with_its_column_and_cause(row, column, words):
    (problem,) = refused(GOOD + row).problems
    assert (problem.row, problem.column) == (4, column)
    assert words in problem.message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("serial,failure_krad\n1,0", "above zero"),
        ("serial,failure_krad\n1,-5", "negative"),
        ("serial,failure_krad\n1,75..50", "lower dose first"),
        ("serial,failure_krad\n1,soon", "not a failure dose"),
        ("serial,failure_krad\n1,40\n1,50", "contradicts"),
        ("n,failure_krad\n2.5,40", "whole number"),
        ("lot,mean_krad,sd_krad\nA,40,-1", "negative"),
        ("serial,failure_krad,wafer\n1,40,6\n2,50,7", "wafer"),
        ("serial,failure_krad,technology\n1,40,steam", "not a technology"),
        ("serial,failure_krad,dose_rate_rad_s\n1,40,0", "above zero"),
        ("serial,failure_krad,test_date\n1,40,yesterday", "not a date"),
        ("serial,dose_krad,parameter,value,status\n1,0,Ib,1,asleep", "withdrawn"),
        ("serial,dose_krad,parameter,value,value\n1,0,Ib,1,2", "both look like"),
        ("serial,dose_krad,parameter\n1,0,Ib", "no column"),
        ("serial,dose_krad,value\n1,0,1.5", "no name for its parameter"),
        ("serial,dose_krad,parameter,value\n", "no rows"),
        ("Dear colleague,\nthe report follows.", "No table"),
        ("", "empty"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(text, words):
    assert words in str(refused(text, **LOT))


def test_all_problems_come_at_once_up_to_a_cap():
    problems = refused(HEADER + "".join(f"SIM-1,A,{n},biased,x,,Ib,nA,,60,y\n" for n in range(400))).problems
    assert {(each.row, each.column) for each in problems[:2]} == {(2, "dose_krad"), (2, "value")}
    assert (len(problems), problems[-1].message) == (301, "500 more problems are not listed.")


def test_a_problem_in_a_workbook_names_its_sheet_and_true_row():
    content = as_xlsx({"Ib": [[], [], ["", "S/N", "Pre", "10 krad"], ["", 1, 1.5, "oops"]]})
    (problem,) = refused(content, **LOT).problems
    assert (problem.sheet, problem.row, problem.column) == ("Ib", 4, "10 krad")


@pytest.mark.parametrize(
    ("text", "option", "answer"),
    [
        ("part,serial,failure_krad\nSIM-1,1,40", "lot", "A"),
        ("lot,serial,failure_krad\nA,1,40", "part", "SIM-1"),
        ("part,lot,serial,failure dose\nSIM-1,A,1,400", "dose_unit", "Gy"),
        ('part,lot,serial,failure_rad\nSIM-1,A,1,"40,000"', "decimal_mark", "point"),
        ("part,lot,serial,failure_krad,date\nSIM-1,A,1,40,03/04/25", "date_order", "dmy"),
        ("part,lot,serial,failure_krad,dose rate\nSIM-1,A,1,40,50", "dose_rate_rad_s", 50),
        ("part,lot,serial,failure_krad\nSIM-1,Партия,1,40".encode("cp1251"), "encoding", "cp1251"),
    ],
)
def test_a_doubt_is_asked_and_its_answer_settles_it(text, option, answer):
    error = refused(text)
    assert [question.option for question in error.questions] == [option]
    assert option in str(error)
    assert read(text, **{option: answer}).reports[0].failure_doses == (FailureDose(40, 40, serial="1"),)


@pytest.mark.parametrize("serial", ["Golden", "=cmd", "LL", "Dev A", "SD1", "12/34"])
def test_a_unit_with_an_odd_serial_is_still_a_unit(serial):
    rows = "".join(f"SIM-1,low,{each},High,0,,Range,nA,,60,1.5\n" for each in ("1", "2", serial))
    assert [each.serial for each in read(HEADER + rows).reports[0].readings] == ["1", "2", serial]


def test_a_table_of_other_things_is_left_with_a_warning_but_one_of_the_same_parameter_is_refused():
    results = "S/N,Dose (krad),Ib\n1,0,1.5\n1,10,2.5\n\n"
    beside = read(results + "Dose (krad),Distance (cm),Uncertainty (%)\n10,40,5\n20,40,5\n", **LOT)
    assert [warning.code for warning in beside.warnings] == ["numbers_not_read"]
    assert "no doses" in str(refused(results + "S/N,Ib,Vos\n1,3.5,7\n2,3.5,8\n", **LOT))


def test_a_code_page_in_doubt_does_not_block_where_it_touches_only_a_comment():
    result = read("serial,failure_krad,notes\n1,40,отказ".encode("cp1251"), **LOT)
    assert [warning.code for warning in result.warnings] == ["encoding_assumed"]


def test_unknown_headers_are_offered_for_mapping_and_the_mapping_mends_them():
    text = "Exemplar,Stufe,Strom (nA),Kammer\n1,0,1.5,22\n1,10,2.5,23\n"
    assert [column.header for column in refused(text, **LOT).columns] == [
        "Exemplar",
        "Stufe",
        "Strom (nA)",
        "Kammer",
    ]
    mapping = {"Exemplar": "serial", "Stufe": "dose", "Strom (nA)": "measurement", "Kammer": "ignore"}
    result = read(text, **LOT, dose_unit="krad", mapping=mapping)
    assert [(r.parameter, r.unit, r.value) for r in result.reports[0].readings] == [
        ("Strom", "nA", 1.5),
        ("Strom", "nA", 2.5),
    ]
    assert dict(result.columns) == mapping


def test_whatever_is_not_used_is_listed():
    data = grid("Draft\nS/N|Dose (krad)|Ib|Operator|Mood\n1|0|1.5|JK|calm\n1|0|1.5|JK|calm\nSigned JK")
    sheets = {"Data": data, "Plots": [["see the PDF"]], "Old": data}
    unused = "\n".join(read(as_xlsx(sheets, hidden=["Old"]), **LOT).unused)
    for words in (
        "Draft",
        "column Operator",
        "column Mood",
        "row 4, column Ib: it repeats",
        "Signed JK",
        "Plots",
        "Old",
    ):
        assert words in unused


@pytest.mark.parametrize(
    "text",
    [
        "Ib (nA)\nS/N,Pre,10 krad\n1,11.5,21.5\n2,12.5,22500\n3,12.0,23.5\n",
        "Ib (nA)\nS/N,Pre,10 krad\n1,11.5,0.0215\n2,12.5,0.0225\n",
        "Ib (nA)\nS/N,Pre,10 krad\n1,115000,215000\nSpec max,60,60\n",
        "Ib (nA)\nS/N,Pre,50000 krad\n1,11.5,21.5\n",
    ],
)
def test_a_suspected_unit_slip_is_a_warning(text):
    assert {warning.code for warning in read(text, **LOT).warnings} == {"unit_slip"}


def test_prefixes_are_made_common_within_a_report_and_across_lots():
    lots = read(GOOD + "SIM-1,A,1,biased,20,,Ib,µA,,0.06,0.0123\nSIM-1,B,1,biased,0,,Ib,uA,,0.06,0.0123\n").reports
    last = [report.readings[-1] for report in in_common_units(lots)]
    assert [(each.value, each.max, each.unit) for each in last] == [(12.3, 60, "nA")] * 2
    with pytest.raises(InputError, match="Ib"):
        in_common_units(lots, {"Ib": "mV"})


@pytest.mark.parametrize(
    "wrong", [{"dose_unit": "rem"}, {"mapping": {"a": "b"}}, {"dose_rate_rad_s": -1}, {"lot": "\0"}]
)
def test_a_wrong_option_is_refused(wrong):
    with pytest.raises(InputError):
        TotalDoseOptions(**wrong)


def test_a_row_of_totals_is_no_part_even_with_a_sum_under_the_lots():
    result = read("part,lot,mean_krad\nSIM-1,1,20\nSIM-1,2,30\nTotal,3,50\n")
    assert [(report.part, report.lot) for report in result.reports] == [("SIM-1", "1"), ("SIM-1", "2")]
    assert "statistic" in result.unused[0]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "NaN", "---"])
def test_a_lost_reading_is_no_reading_and_a_warning(cell):
    result = read(GOOD.replace("2.5", cell))
    assert [reading.value for reading in result.reports[0].readings] == [1.5]
    assert [(each.code, cell in each.message) for each in result.warnings] == [("no_reading", True)]
