"""Files that were once refused or misread, with their right answers."""

import io

import pytest
from reportlab.pdfgen.canvas import Canvas

from analysis.tid import LotOptions, analyze_lot
from analysis.tid.evidence import Provenance
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.problems import BadFile
from tests.formats.files import as_csv, as_pdf, as_xlsx, grid, read
from tests.formats.total_dose import long_report
from tests.paths import FAULTS

LOT = {"part": "SIM-1", "lot": "A"}
IB = "Ib (nA)\nS/N|Pre|10 krad\n1|1.5|2.5\n2|1.6|2.6\n3|1.7|2.8\n4|1.8|2.7"


def fault(name, **options):
    return read((FAULTS / name).read_bytes(), **options)


def table(text, **options):
    return read(as_csv(grid(text)), **(LOT | options))


def asked(content, **options):
    with pytest.raises(BadFile) as caught:
        read(content, **options)
    (question,) = caught.value.questions
    return question


def units(result):
    return {(each.serial, each.bias) for each in result.reports[0].readings}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def long_pdf():
    return read(long_report.long_report(), lot="A")


def test_a_test_houses_long_report_is_read_whole_with_only_its_lot_given(long_pdf):
    (report,) = long_pdf.reports
    assert (report.part, report.provenance.dose_rate_rad_s, report.provenance.date_code) == ("SIM-XO40", 0.1, "")
    assert (codes(long_pdf), long_pdf.questions) == (["serials_repeat"], ())
    stored = {(r.parameter, r.bias, r.serial, r.dose_krad): r for r in report.readings if not r.anneal}
    assert len(units(long_pdf)) == 16
    for parameter in long_report.PARAMETERS:
        for group, doses in long_report.GROUPS.items():
            bias = group.replace("OFF", "unbiased")
            for unit, dose in ((unit, dose) for unit in long_report.UNITS for dose in doses):
                found = stored[parameter[0], bias, f"{bias}-{unit}", dose]
                is_dead = group != "OFF" and dose >= long_report.DEAD_AT_KRAD
                expected = (None, "failed") if is_dead else (long_report.reading(parameter, group, unit, dose), "")
                assert (found.value, found.status, found.unit, found.min, found.max) == (*expected, *parameter[1:4])


@pytest.mark.parametrize("parameter", long_report.PARAMETERS[:3], ids=lambda each: each[0])
def test_the_long_reports_first_failures_are_those_of_its_straight_lines(long_pdf, parameter):
    name, _, low, high, start, drift = parameter
    result = analyze_lot(long_pdf.reports[0], LotOptions(parameter=name))
    room = (high if drift > 0 else low) - start - 0.006
    for group in ("Bias1", "Bias2"):
        first = min(unit.failure_high_krad for unit in result.units if unit.bias == group)
        assert first == pytest.approx(10 + room / long_report.drift_per_krad(parameter, group, 6), abs=0.01)
    assert {(u.failure_low_krad, u.failure_high_krad) for u in result.units if u.bias == "unbiased"} == {
        (100, None)
    }


@pytest.mark.parametrize("name", ["european-lab.pdf", "european-lab-stacked.csv"])
def test_serials_that_start_again_in_each_bias_group_are_different_units(name):
    result = fault(name, **LOT)
    assert sorted(bias for _, bias in units(result)) == ["Bias1"] * 3 + ["control"] + ["unbiased"] * 3
    died = {(r.bias, r.dose_krad, (r.anneal or "")[:4]) for r in result.reports[0].readings if r.status == "failed"}
    assert died == {("Bias1", 40, ""), ("Bias1", 40, "24 h")}


@pytest.mark.parametrize(
    ("name", "part", "lot", "codes"),
    [
        ("cover-description.pdf", "SIM-CMP3", "WX4000.1", ("2", "", "")),
        ("cover-two-lots.pdf", "SIM-OA2", "WX4100.1", ("8", "700100", "2114A")),
        ("cover-hash-fields.pdf", "SIM-REG7", "WX5000.1", ("3", "111222.1", "2210A")),
    ],
)
def test_a_cover_in_wrapped_prose_gives_the_lots_codes(name, part, lot, codes):
    result = fault(name)
    provenance = Provenance(**dict(zip(("wafer", "assembly_lot", "date_code"), codes, strict=True)))
    assert [(each.part, each.lot, each.provenance) for each in result.reports] == [(part, lot, provenance)]
    assert {serial for serial, bias in units(result) if bias == "control"} == {"11", "12"}


@pytest.mark.parametrize(
    "cover",
    [
        "Traceability: Wafer 8, Date Code 2114A, Assembly Lot 7001, Fab Lot W41.1.",
        "Date code# 2114A; fab lot# W41.1; wafer# 8; assembly lot# 7001",
        "The parts that were ordered carry date code 2114A, assembly\nlot 7001, wafer lot W41.1, wafer 8.",
        "Lot: 7001 Wafer Lot No. W41.1 Wafer: 8 D/C: 2114A",
    ],
)
def test_the_codes_of_a_lot_may_come_in_any_order(cover):
    (report,) = read(as_csv(grid(f"Part: Simco Devices SIM-9 12-bit converter\n{cover}\n{IB}"))).reports
    expected = Provenance(wafer="8", assembly_lot="7001", date_code="2114A")
    assert (report.part, report.lot, report.provenance) == ("SIM-9", "W41.1", expected)


@pytest.mark.parametrize(
    "prose",
    [
        "Serials 1, 2 and 3, were biased. Serial 4 was a control.",
        "Serial numbers 1-3 were biased, and 4 was the control.",
        "Ref: LAB/TE/1/2/ESA\nBiased: 1 to 3\nControl: 4",
    ],
)
def test_a_sentence_gives_the_biases(prose):
    assert units(table(f"{prose}\n{IB}")) == {("1", "biased"), ("2", "biased"), ("3", "biased"), ("4", "control")}


def test_the_users_option_beats_the_cover_and_that_is_said():
    result = table(f"Part: SIM-7\nLot: B\nDose rate: 50 rad/s\n{IB}", dose_rate_rad_s=0.01)
    (report,) = result.reports
    assert (report.part, report.lot, report.provenance.dose_rate_rad_s) == ("SIM-1", "A", 0.01)
    assert codes(result) == ["cover_overruled"] * 3


def test_one_option_does_not_merge_the_lots_of_several_covers():
    assert [each.lot for each in table(f"Lot: B\n{IB}\n\nLot: C\n{IB}").reports] == ["B", "C"]


def test_two_lots_on_one_cover_are_asked_about():
    assert asked(as_csv(grid(f"Lot: B1\nLot: C1\n{IB}")), part="SIM-1").option == "lot"


@pytest.mark.parametrize(
    ("name", "capability"), {"pre-rad.csv": 218, "sideways-table.pdf": 28.4, "raised-exponents.pdf": 28.4}.items()
)
def test_a_file_that_gave_a_wrong_capability_gives_the_right_one(name, capability):
    assert analyze_lot(fault(name).reports[0]).capability_krad == pytest.approx(capability, rel=0.005)


@pytest.mark.parametrize(
    ("text", "unit"),
    {
        **dict.fromkeys(("Pre-Rad", "Post rad", "Rad Level", "ACME Rad Lab", "J. Gray", "Rad-hard", "rad/s"), ""),
        **dict.fromkeys(("K-rad", "Dose (x1000 rad)", "TID, rad × 1000", "10³ rad(Si)", "kilo-rad"), "krad"),
        **dict.fromkeys(("rad", "Dose (rads)", "dose_rad", "Dose in rad", "Pre-Rad, rad(Si)"), "rad"),
        **{"Dose (gray)": "Gy", "1000 rad": "rad", "Dose (x10 krad)": "", "Dose (x1000 Gy)": "kGy"},
    }.items(),
)
def test_a_dose_unit_is_found_only_where_it_is_meant(text, unit):
    assert dose_unit_in(text) == unit


@pytest.mark.parametrize("above", ["ACME Rad Lab", "Tested by: J. Gray", "Rad Level"])
def test_doses_with_no_unit_are_asked_about_whatever_words_stand_near(above):
    content = as_csv(grid(f"{above}\nIb (nA)\nS/N|Pre-Rad|50\n1|1.5|2.5"))
    assert asked(content, **LOT).option == "dose_unit"
    assert read(content, **LOT, dose_unit="krad").reports[0].readings[1].dose_krad == 50


def test_the_number_of_a_step_and_its_increment_are_not_the_dose():
    increments = table("S/N|Dose (krad)|Cumulative dose (krad)|Ib\n1|0|0|1\n1|100|100|2\n1|200|300|3")
    for result in (fault("step-and-dose.csv"), increments):
        assert {each.dose_krad for each in result.reports[0].readings} == {0, 100, 300}
    with pytest.raises(BadFile, match="no doses"):
        table("Doses in krad\nS/N|Step|Ib\n1|0|1\n1|1|2\n1|2|3")


def test_a_limit_with_no_side_is_asked_about():
    question = asked((FAULTS / "limit-row.csv").read_bytes())
    assert [role for role, _ in question.choices] == ["max", "min"]
    assert {(r.min, r.max) for r in fault("limit-row.csv", mapping={"Limit": "max"}).reports[0].readings} == {
        (None, 25)
    }


def test_a_misspelt_header_is_asked_about():
    question = asked((FAULTS / "misspelt-bias.csv").read_bytes())
    assert (question.mark.text, question.choices[0][0]) == ("bais", "bias")
    assert sum(bias == "biased" for _, bias in units(fault("misspelt-bias.csv", mapping={"bais": "bias"}))) == 3


@pytest.mark.parametrize("header", ["Maxx", "aneal", "stauts", "dose_rte_rad_s"])
def test_any_header_close_to_a_known_one_is_asked_about(header):
    content = f"serial,dose_krad,parameter,value,{header}\n1,0,Ib,1.5,5\n"
    assert asked(content, **LOT).mark.text == header
    assert read(content, **LOT, mapping={header: "ignore"}).questions == ()


def test_a_parameter_is_no_slip_for_a_header():
    assert len(table("S/N|Dose (krad)|Ibias|Vmax|Gain|Load\n1|0|1|2|3|4").reports[0].readings) == 4


def test_an_unknown_column_that_sorts_the_units_is_asked_about():
    rows = "".join(f"{serial},0,1.5,{'AABB'[serial]}\n" for serial in range(4))
    assert asked(f"serial,dose_krad,Ib (nA),Polarisation\n{rows}", **LOT).choices[0][0] == "bias"


def test_the_last_functional_dose_makes_each_failure_an_interval():
    doses = fault("last-functional.csv", **LOT).reports[0].failure_doses
    assert [(each.low_krad, each.high_krad) for each in doses] == [(10, 30)] * 2 + [(30, 60)] * 3 + [(60, 90)]


def test_first_failures_alone_are_asked_about():
    content = "serial,first_failure_krad\n1,30\n2,60\n3,>90\n"
    assert asked(content, **LOT).option == "first_failures"
    for answer, ends in {
        "steps": [(0, 30), (30, 60), (90, None)],
        "exact": [(30, 30), (60, 60), (90, None)],
    }.items():
        doses = read(content, **LOT, first_failures=answer).reports[0].failure_doses
        assert [(each.low_krad, each.high_krad) for each in doses] == ends


@pytest.mark.parametrize(
    "sheets",
    [
        {"Ib": IB, "More": "Stück|vorher|nachher\nA|1.5|9.5\nB|1.6|9.9"},
        {"Ib": "S/N|Dose (krad)|Parameter|Value|Hot\n1|0|Ib|1.5|7\n1|10|Ib|2.5|70"},
        {"Ib": f"{IB}\nSpare|1.5|99"},
    ],
    ids=["table", "column", "row"],
)
def test_numbers_that_were_not_read_must_be_answered_for_before_storing(sheets):
    content = as_xlsx({name: grid(text) for name, text in sheets.items()})
    with pytest.raises(BadFile, match="Numbers were not read"):
        read(content, **LOT).require_answers()
    dismissed = read(content, **LOT, unread_numbers="ignore")
    assert (dismissed.questions, codes(dismissed)) == ((), ["numbers_not_read"])


def test_a_drift_with_a_unit_of_its_own_is_a_parameter():
    result = table(f"{IB}\n\n{IB.replace('Ib (nA)', 'Ib drift (nA/°C)')}")
    assert {each.parameter for each in result.reports[0].readings} == {"Ib", "Ib drift"}


def test_a_thousandfold_rise_that_spares_the_control_is_damage_and_no_slip():
    assert codes(table("Il (nA)\nS/N|Pre|10 krad\n1|1.5|1600\n2|1.6|1500\n3|1.4|1550\n4 (REF)|1.5|1.5")) == []


def test_a_paper_or_an_instruments_export_gets_one_sentence():
    buffer = io.BytesIO()
    canvas = Canvas(buffer)
    lines = [("Dose", "26 krad for leakage", "Sample"), ("of", "is presented in", "the first figure")] * 30
    for line, row in enumerate(lines):
        for column, cell in enumerate(row):
            canvas.drawString(40 + 180 * column, 800 - 13 * line, cell)
    canvas.save()
    trace = "Model,SIM-SCOPE\nTime (s),CH1 (V)\n" + "".join(f"{n}e-9,{n % 7 / 10}\n" for n in range(50))
    for content in (buffer.getvalue(), trace, as_pdf([["Lot: 5"], ["Lot: 6"], ["We describe a test."]])):
        with pytest.raises(BadFile, match="No table of test results") as caught:
            read(content)
        assert len(caught.value.problems) == 1
