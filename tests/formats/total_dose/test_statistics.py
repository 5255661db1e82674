"""Tables of statistics in place of readings."""

import pytest

from analysis.tid import analyze_lot
from rhaweb.formats.problems import BadFile
from rhaweb.formats.total_dose import export_reports
from tests.formats.files import read
from tests.formats.total_dose.test_real_faults import fault, table

HEAD = "Parameter|Unit|Dose (krad)"
PLAIN = f"{HEAD}|Mean|SD|N|Spec max\nIb|nA|0|1.5|0.1|5|9\nIb|nA|10|2.5|0.2|5|9"
FORMS = {
    "other words": "Test|Units|TID (krad)|Average|Sigma|Qty|USL\nIb|nA|Pre|1.5|0.1|5|9\nIb|nA|10|2.5|0.2|5|9",
    "plain": "parameter|unit|dose_krad|mean|sd|n|spec_max\nIb|nA|0|1.5|0.1|5|9\nIb|nA|10|2.5|0.2|5|9",
    "title": "Ib (nA)\nDose (krad)|Avg|Std Dev|Upper limit\n0|1.5|0.1|9\n10|2.5|0.2|9",
    "units in headers": "Parameter|Dose (krad)|Mean (nA)|SD (pA)|Spec max (nA)\nIb|0|1.5|100|9\nIb|10|2.5|200|9",
    "two header rows": "|||0 krad||10 krad|\nParameter|Unit|Spec max|Mean|SD|Mean|SD\nIb|nA|9|1.5|0.1|2.5|0.2",
    "wide": "Parameter|Unit|Spec max|Mean 0 krad|SD 0 krad|Mean 10 krad|SD 10 krad\nIb|nA|9|1.5|0.1|2.5|0.2",
    "row each": "Parameter|Unit|Statistic|Pre|10 krad|Spec max\nIb|nA|Mean|1.5|2.5|9\nIb|nA|Std Dev|0.1|0.2|9",
    "long": f"{HEAD}|Statistic|Value\nIb|nA|0|Mean|1.5\nIb|nA|0|SD|0.1\nIb|nA|10|Mean|2.5\nIb|nA|10|SD|0.2\n"
    "Ib|nA|0|Spec max|9\nIb|nA|10|Spec max|9",
    "limits apart": f"{HEAD}|Mean|SD\nIb|nA|0|1.5|0.1\nIb|nA|10|2.5|0.2\n\nParameter|Unit|Max\nIb|nA|9",
}


def test_means_and_deviations_give_a_verdict():
    result = analyze_lot(fault("means-and-deviations.csv").reports[0])
    assert (result.outcome, result.capability_krad) == ("at_least", 50)
    assert result.groups[-1].lower == pytest.approx(1.1779, abs=5e-5)


def test_a_missing_count_is_asked_for_and_never_assumed():
    found = fault("min-mean-max.csv")
    assert [question.option for question in found.questions] == ["n"]
    row = found.reports[0].statistics[-1]
    assert (row.lowest, row.highest, row.min, row.max, row.n) == (1.195, 1.205, 1.174, 1.246, None)
    assert "needs the number of units. All units passed 30 krad" in analyze_lot(found.reports[0]).summary
    answered = fault("min-mean-max.csv", n=10)
    assert (answered.questions, analyze_lot(answered.reports[0]).capability_krad) == ((), 30)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_statistics(form):
    found = table(FORMS[form], n=5)
    assert (found.reports, found.questions) == (table(PLAIN).reports, ())


@pytest.mark.parametrize("limit", ["", "|Post-rad limit max"])
def test_a_bare_min_and_max_that_may_be_limits_are_asked_about(limit):
    text = f"{HEAD}|Min|Mean|Max{limit}\n" + "".join(f"Ib|nA|{k}|1|2|3{'|9' * bool(limit)}\n" for k in (0, 10))
    with pytest.raises(BadFile) as caught:
        table(text)
    assert [[role for role, _ in each.choices] for each in caught.value.questions] == [
        ["lowest", "min"],
        ["highest", "max"],
    ]
    assert table(text, mapping={"Min": "lowest", "Max": "highest"}).reports[0].statistics[1].highest == 3
    if not limit:
        row = table(text, mapping={"Min": "min", "Max": "max"}).reports[0].statistics[1]
        assert (row.highest, row.max) == (None, 3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLAIN.replace("0.2", "-0.2"), "cannot be negative"),
        (PLAIN.replace("2.5", ""), "needs a mean"),
        (PLAIN.replace("2.5", "FAIL"), "not a plain number"),
        (PLAIN + "\nIb|nA|30|||0|9", "not a whole number"),
        ("Parameter|Dose (krad)|Mean|SD (%)\nIb|0|150|1\nIb|10|250|2", "not a percentage"),
        ("Parameter|Statistic|Pre|10 krad\nIb|Mean|1|2\nIb|Max|2|3", "a reading or a limit"),
        (f"{HEAD}|Mean|SD|Status\nIb|nA|0|1|1|ok\nIb|nA|10|2|1|1 of 5 dead", "is not failed"),
        (PLAIN + "\nIb|nA|10|2.6|0.2|5|9", "contradicts"),
        (PLAIN.replace("SD", "Measured max"), "not in that order"),
        (f"{HEAD}|Mean|SD|Spec max|Pass/Fail\nIb|nA|0|1|1|9|Pass\nIb|nA|10|2|1|9|Fail", "marked as failed"),
    ],
)
def test_impossible_statistics_are_refused(text, said):
    with pytest.raises(BadFile) as caught:
        table(text)
    assert said in " ".join(problem.message for problem in caught.value.problems)


def test_an_unknown_column_of_numbers_is_asked_about():
    found = table(f"{HEAD}|Mean|SEM|N|Spec max\nIb|nA|0|1.5|0.1|5|9\nIb|nA|10|2.5|0.2|5|9")
    assert [question.option for question in found.questions] == ["unread_numbers"]


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
def test_an_export_imports_unchanged(file_type):
    rows = "Ib|nA|10|on|24 h|0.01|2|0.1|5\nIb|nA|10|on||0.01|3|0.1|5\nIb|nA|10|off||50|3|0.1|\nIb|nA|0|ref|||1||1"
    mixed = table(f"{HEAD}|Bias|Anneal|Dose rate (rad/s)|Mean|SD|N\n{rows}")
    readings = table("Ib (nA)\nS/N|Pre|10 krad\n1|1.5|2.5\n2|1.6|2.6", lot="B")
    reports = (*fault("min-mean-max.csv").reports, *mixed.reports, *readings.reports)
    assert read(export_reports(reports, file_type)).reports == reports
