"""What a log says beside its counts, and logs that only the user's marks reveal."""

from dataclasses import replace

import pytest

from rhaweb.formats.marks import SAVED, Mark
from rhaweb.formats.problems import BadFile
from tests.formats.beam_runs.test_logs import read, runs

GERMAN = "Lauf;Energieverlust;Teilchen;Fehler\n1;2,7;1e7;0\n2;8,6;1e7;12\n3;28;1e7;150\n"
ROLES = {"Energieverlust": "let", "Teilchen": "fluence", "Fehler": "events"}
MARKS = tuple(Mark(kind="column", text=text, role=role) for text, role in ROLES.items())


def log(header, *cells):
    rows = (f"{at},{10 * at},1e7,0,{cell}\n" for at, cell in enumerate(cells, 1))
    return f"Run,LET,Fluence,SEU,{header}\n{''.join(rows)}"


def question(content):
    with pytest.raises(BadFile) as refused:
        read(content)
    (asked,) = refused.value.questions
    return asked


def answer(content, role):
    asked = question(content)
    assert role in dict(asked.choices)
    return read(content, layout=(replace(asked.mark, role=role),))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Latch-up?", ("No", "Yes")),
        ("Valid", ("Y", "N")),
        ("Result", ("Pass", "Fail")),
        ("Current limit hit", ("", "x")),
        ("Reset", ("FALSE", "TRUE")),
    ],
)
def test_a_yes_or_no_that_differs_among_runs_is_asked_about(header, cells):
    assert question(log(header, *cells)).mark.text == header
    assert len(answer(log(header, *cells), "ignore").reports[0].runs) == 2


def test_a_yes_counts_as_one_event_once_the_user_says_so():
    result = answer(log("Latch-up?", "No", "Yes"), "effect_events")
    assert [run.events for run in result.reports[0].runs if run.effect == "SEL"] == [0, 1]
    assert "yes_as_one_event" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(("role", "cells"), [("valid", "YN"), ("valid", "PF"), ("void", ("", "x"))])
def test_a_flag_can_leave_runs_out(role, cells):
    (report,) = answer(log("Flag", *cells), role).reports
    assert [bool(run.exclusion_reason) for run in report.runs] == [False, True]


@pytest.mark.parametrize("header", ["Latch", "Latch-up", "Latch-ups", "# latch up"])
def test_latch_ups_are_counted(header):
    assert [run.events for run in runs(log(header, 0, 3)) if run.effect == "SEL"] == [0, 3]


def test_a_latch_in_a_title_is_no_latch_up():
    assert runs("Octal latch, SEU test\nLET,Fluence,Events\n10,1e7,3\n")[0].effect == "SEU"


@pytest.mark.parametrize("remark", ["DUT was not powered", "void", "Shutter was closed", "aborted", "DUT died"])
def test_a_remark_that_spoils_a_run_is_asked_about(remark):
    content = log("Notes", "", remark, "")
    assert question(content).message.startswith(f'Run 2 has the remark "{remark}"')
    assert [run.run for run in answer(content, "ignore").reports[0].runs] == ["1", "3"]
    assert len(answer(content, "data").reports[0].runs) == 3


@pytest.mark.parametrize("cells", [("Y", "Y"), ("", "dead time 2%"), ("shutter open", "not aborted")])
def test_harmless_columns_raise_no_question(cells):
    assert not read(log("Notes", *cells)).questions


@pytest.mark.parametrize("mark", [Mark(kind="table", role="runs", text="Lauf", sheet=0, row=0), *MARKS])
def test_one_mark_makes_a_table_a_log(mark):
    with pytest.raises(BadFile, match="The table has no column of") as refused:
        read(GERMAN, layout=(mark,))
    assert [each.role for each in refused.value.marks if each.kind == "table"] == ["runs"]
    result = read(GERMAN, layout=(mark, *MARKS))
    assert [run.events for run in result.reports[0].runs] == [0, 12, 150]
    assert not result.serious_warnings


def test_a_labs_saved_log_columns_leave_its_total_dose_files_alone():
    saved = tuple(replace(mark, reason=SAVED) for mark in MARKS)
    assert len(runs(GERMAN, layout=saved)) == 3
    assert read("Ib (nA)\nS/N,Pre,10 krad\n1,11.5,21.5\n2,12.5,22.5\n", layout=saved).reports[0].readings


@pytest.mark.parametrize(
    ("title", "effect"),
    [("SEGR and SEB test of SIM-MOS1", "SEB/SEGR"), ("SEL/SEFI test", "SEL/SEFI"), ("SEU and SEL tests", "")],
)
def test_a_title_with_several_effects_of_a_device_names_them_all(title, effect):
    (run,) = runs(f"{title}\nLET,Fluence,Angle,Events\n37,1e7,60,0\n")
    assert (run.effect, run.is_void_for_tilt) == (effect, "SEB" in effect)


@pytest.mark.parametrize(
    ("unit", "written"),
    [("fC/um", 103.51), ("keV/micron", 2329), ("MeV/µm", 2.329), ("MeV/mm", 2329), ("keV cm2/mg", 10_000)],
)
def test_an_let_of_10_in_other_units(unit, written):
    (run,) = runs(f"LET ({unit}),Fluence,SEL\n{written},1e7,0\n")
    assert run.let == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "cell", "effect"),
    [
        ("Mode", "SEL test", "SEL"),
        ("Condition", "SEGR Vds 100V", "SEGR"),
        ("Test type", "Latch-up", "SEL"),
        ("Test type", "static", ""),
        ("Mode", "set", ""),
        ("Comment", "no SEL", ""),
    ],
)
def test_an_effect_is_read_from_a_condition_or_an_unknown_column(header, cell, effect):
    (run,) = runs(f"{header},LET,Fluence,Events,Bits\n{cell},37,1e7,3,1024\n")
    assert (run.effect, run.bits_at_risk) == (effect, 1 if effect else 1024)
