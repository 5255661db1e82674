from collections import Counter

import pytest

from analysis.see.evidence import BeamReport
from rhaweb.formats.beam_runs import export_logs
from rhaweb.formats.problems import BadFile
from rhaweb.formats.reports import ReadOptions, read_reports
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_xlsx
from tests.paths import FAULTS

PLAIN = "let,fluence,events\n2.5,10000000,0\n10,1500000,1721\n"


def read(content, name="log.csv", **options):
    upload = Upload(name, content.encode() if isinstance(content, str) else content)
    return read_reports([upload], ReadOptions(**{"part": "SIM-M1", "lot": "A"} | options))


def runs(content, **options):
    (log,) = read(content, **options).reports
    return log.runs


def effective(content, **options):
    return [value for run in runs(content, **options) for value in (run.effective_let, run.effective_fluence)]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        "Errors;LET [MeV·cm²/mg];Fluence [ions/cm²]\n0;2,5;1,0E+07\n1721;10;1,5E+06\n",
        "Heavy-ion test\n\nRun,LET,Fluence,Upsets,Cross section\n"
        '1,2.5,1e7,0,0\n2,10,1.5e6,"1,721",1e-3\nTotal,,1.15e7,1721,\n',
        "LET\tFluence\tEvents\n(MeV cm2/g)\t(x10^6 /cm2)\t\n2500\t10\t0\n10000\t1.5\t1721\n",
        "LET    Fluence    Events\n2.5    1.0e7      0\n10     1.5e6      1721\n",
        "Ion,Energy (MeV),LET (Si),Flux,Fluence,# SEU\nNe,300,2.5,1e4,1e7,0\nAr,599,10,1e4,1.5e6,1721\n",
        write_xlsx(["LET", "Fluence", "Events"], [[2.5, 1e7, 0], [10, 1.5e6, 1721]]),
    ],
    ids=["utf-16", "decimal commas", "title and total", "row of units", "aligned", "ion energies", "workbook"],
)
def test_a_log_reads_the_same_however_it_is_set_out(content):
    assert [(run.let, run.fluence, run.events) for run in runs(content)] == [(2.5, 1e7, 0), (10, 1.5e6, 1721)]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("let,angle_deg,fluence,events\n10,60,1e6,5\n", {}, [20, 5e5]),
        ("let,angle_deg,fluence,events\n10,60,1e6,5\n", {"tilt": "effective"}, [10, 1e6]),
        ("All values are effective\nlet,tilt,fluence,events\n10,60,1e6,5\n", {}, [10, 1e6]),
        ("LET,Tilt,Effective LET,Fluence,Eff. fluence,Events\n10,60,20,1e6,5e5,5\n", {}, [20, 5e5]),
        ("LET,LETeff,Fluence,Events\n10,20,1e6,5\n", {}, [20, 5e5]),
    ],
)
def test_a_tilt_is_allowed_for_once(content, options, expected):
    assert effective(content, **options) == pytest.approx(expected)


def test_each_effect_and_supply_voltage_is_a_curve():
    found = runs("LET,Vdd (V),Fluence,SEUs,Latch-ups\n10,3.30,1e6,5,0\n20,3.31,1e6,9,\n20,2.5,1e6,12,1\n")
    assert [(run.effect, run.events) for run in found] == [
        ("SEU", 5),
        ("SEL", 0),
        ("SEU", 9),
        ("SEU", 12),
        ("SEL", 1),
    ]
    assert len({run.curve_title for run in found}) == 4


def test_protons_have_an_energy_in_place_of_an_let():
    (run,) = runs("energy_mev,fluence,events\n200,1e10,3\n")
    assert (run.particle, run.energy_mev) == ("proton", 200)


def test_a_cover_names_the_part_and_its_bits():
    (log,) = read("Part number:,SIM-S4\nLot:,K7\nBits:,4096\n\n" + PLAIN, part="", lot="").reports
    assert (log.part, log.lot, log.runs[0].bits) == ("SIM-S4", "K7", 4096)


def test_a_total_dose_report_with_a_fluence_is_no_log():
    text = "serial,dose_krad,fluence,parameter,unit,value\n1,0,0,Iq,mA,1\n1,10,1e11,Iq,mA,2\n"
    (report,) = read(text, mapping={"fluence": "ignore"}).reports
    assert not isinstance(report, BeamReport)


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
def test_an_export_reads_back_unchanged(file_type):
    (log,) = read(
        "Ion,LET,Effective LET,Energy,Tilt,Vdd,Fluence,SEU,SEL,Serial\n"
        "Ar,10,,,45,3.3,1234567.5,5,0,=1+1\nXe,,80,,30,3.3,1e6,7,1,007\np,,,200,0,2.5,1e10,3,0,007\n"
    ).reports
    assert read(export_logs([log], file_type), f"again.{file_type}").reports == (log,)


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("10,1e6,-1,0", "events", "cannot be negative"),
        ("10,1e6,2.5,0", "events", "whole number"),
        ("10,1e6,,0", "events", "Write 0"),
        ("10,0,3,0", "fluence", "above zero"),
        ("-10,1e6,3,0", "let", "An LET must be"),
        ("10,1e6,3,90", "angle_deg", "A tilt must be"),
        ("10,lots,3,0", "fluence", "not a number"),
    ],
)
def test_a_bad_cell_is_refused_by_row_and_column(row, column, cause):
    with pytest.raises(BadFile, match=cause) as refused:
        read(f"let,fluence,events,angle_deg\n5,1e6,1,0\n{row}\n")
    assert [(problem.row, problem.column) for problem in refused.value.problems] == [(3, column)]


def test_a_missing_column_is_named_and_a_mapping_mends_it():
    content = PLAIN.replace("events", "Treffer")
    with pytest.raises(BadFile, match="no column of events"):
        read(content)
    assert runs(content, mapping={"Treffer": "events"}) == runs(PLAIN)


def test_supplies_and_output_states_are_curves_under_any_header():
    titles = Counter(run.condition for run in runs((FAULTS / "beam-supplies.csv").read_bytes()))
    assert titles == {"2.5 V, 25 °C, High": 3, "5 V, 25 °C, High": 3, "5 V, 25 °C, Low": 1}


def test_a_tilt_is_read_and_a_current_limit_is_no_count():
    found = runs((FAULTS / "beam-tilt-and-limit.csv").read_bytes())
    assert [run.angle_deg for run in found if run.effect == "SEU"] == [0, 0, 60, 0, 45]
    assert [run.events for run in found if run.effect != "SEU"] == [0] * 5


@pytest.mark.parametrize(
    "header",
    [
        "V set",
        "Set temperature",
        "SET TEMPERATURE",
        "SEL threshold",
        "SET width (ns)",
        "Upset address",
        "Burnout Vds",
    ],
)
def test_a_setting_is_no_count(header):
    assert [(run.effect, run.events) for run in runs(f"LET,Fluence,SEU,{header}\n10,1e6,5,25\n")] == [("SEU", 5)]


def test_an_unknown_column_that_varies_at_one_let_is_asked_about():
    content = "LET,Fluence,Events,Gain\n10,1e6,5,1\n10,1e6,50,10\n20,1e6,9,1\n"
    with pytest.raises(BadFile, match="differs among runs at one LET"):
        read(content)
    assert [run.condition for run in runs(content, mapping={"Gain": "condition"})] == [
        "Gain 1",
        "Gain 10",
        "Gain 1",
    ]
    assert len(runs(content.replace("50,10", "50,1"))) == 3


def test_a_logs_proposed_layout_sent_back_gives_the_same_runs():
    content = "Bits: 64\nSEU at 3.3 V\nLET,Fluence,Events\n,(x10^6),\n10,1,5\nSEL at 5 V\n20,1,1\n"
    first = read(content)
    assert [(run.effect, run.condition, run.fluence, run.bits) for run in first.reports[0].runs] == [
        ("SEU", "3.3 V", 1e6, 64),
        ("SEL", "5 V", 1e6, 64),
    ]
    assert read(content, layout=first.marks).reports == first.reports


@pytest.mark.parametrize(
    ("header", "effect"),
    [("Upsets", "SEU"), ("Errors", ""), ("Gate ruptures", "SEGR"), ("Burnout", "SEB"), ("µSEL", "micro-SEL")],
)
def test_a_lone_column_of_counts_names_its_effect(header, effect):
    assert [(run.effect, run.events) for run in runs(f"LET,Fluence,{header}\n10,1e6,5\n")] == [(effect, 5)]
