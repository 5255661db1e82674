"""From a line that needs a test, through its plan and workbook, to a cleared line."""

import io
import json

import openpyxl
import pdfplumber
import pytest

from rhaweb.cli import main
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from tests.projects.missions import STEADY, answered, lots
from tests.steps import V1, listed, upload
from tests.uploads import as_file

WIDE = {"A1": 100, "A2": 150, "A3": 80, "A4": 120, "A5": 190, "A6": 111}


def flight_line(api, mission, *ends, **values):
    """It needs 60 krad."""
    mission.change(mission_krad=30)
    rows = "".join(f"SIM-P1,F,{serial},{end}\n" for serial, end in enumerate(ends))
    (report,) = upload(api, f"part,lot,serial,failure_krad\n{rows}", technology="cmos")
    return mission.line(number="SIM-P1", lot=report["lot_id"], **values)


def codes(line, needs_review):
    return {one["code"] for one in line["caveats"] if one["needs_review"] == needs_review}


@pytest.mark.parametrize(
    ("ends", "state", "words"),
    [
        ((">100", ">100", ">100"), "passed", "overtest factor"),
        ((">65", ">65", ">65"), "needs_test", "Take them to"),
        ((">70", ">70", "65..70"), "needs_test", "Go on to a full lot test"),
        ((">100", ">100", "40..50"), "unsuitable", "failed by 50"),
    ],
)
def test_a_few_units_clear_their_line_or_say_what_would(api, mission, ends, state, words):
    mission.add_history(WIDE)
    line = flight_line(api, mission, *ends)
    assert (line["state"], words in line["reason"] + line["next_action"]) == (state, True)


def test_the_policy_says_whether_it_counts_and_the_project_totals_it(api, pages, mission):
    mission.add_history(WIDE)
    line = flight_line(api, mission, ">100", ">100", ">100")
    mission.line(number="SIM-UNKNOWN")
    assert codes(line, False) == {"small_test", "function_only"}
    totals = answered(api.get(f"{mission.url}overview/"))["lot_tests"]
    assert totals == {"needed": 1, "units_saved_by_waivers": 0, "units_saved_by_small_tests": 2}
    assert "still needed" in pages.get(f"/projects/{mission.id}/").text
    for preset in ("ecss", "jsc"):
        mission.use_policy(preset)
        mission.change(mission_krad=32 if preset == "jsc" else 60)
        assert "small_test" in codes(mission.lines()[0], True)


def test_with_no_history_a_stated_spread_needs_a_review(api, mission):
    line = flight_line(api, mission, ">100", ">100", ">100")
    assert (line["state"], "stated spread" in line["reason"]) == ("needs_test", True)
    answered(api.patch(f"{V1}/lines/{line['id']}/", {"stated_sigma": 0.15}))
    (line,) = mission.lines()
    assert (line["state"], line["capability_krad"]) == ("needs_review", pytest.approx(100 / 1.437, rel=1e-3))


def test_a_family_lends_its_spread_and_the_line_follows_it(api, mission):
    mission.change(mission_krad=30)
    rows = "".join(f"SIM-P1,F,{serial},>150\n" for serial in range(3))
    (report,) = upload(api, f"part,lot,serial,failure_krad\n{rows}", technology="cmos", process="SIM-X")
    assert mission.line(number="SIM-P1", lot=report["lot_id"])["state"] == "needs_test"
    rows = (f"SIM-R{n},L{k},{100 + 9 * n + 7 * k + n * k},{9 + n + k},5\n" for n in range(6) for k in range(3))
    upload(api, "part,lot,mean_krad,sd_krad,n\n" + "".join(rows), technology="cmos", process="SIM-X")
    (line,) = mission.lines()
    assert (line["state"], "its family shows" in line["caveats"][0]["message"]) == ("passed", True)


def test_excluding_the_unit_that_failed_the_overtest_needs_a_review(api, mission):
    mission.add_history(WIDE)
    flight_line(api, mission, ">100", ">100", ">100", "62..65")
    unit = listed(api, "units", report=listed(api, "reports")[-1]["id"])[-1]
    answered(api.post(f"{V1}/units/{unit['id']}/exclude/", {"reason": "Dropped."}))
    assert "failure_removed" in codes(mission.lines()[0], True)


def readings_history():
    rows = (
        f"SIM-P1,{lot},{serial},biased,{krad},Ib,nA,100,{10 + 90 * krad / (median * factor):.2f}\n"
        for lot, median in WIDE.items()
        for serial, factor in enumerate((0.9, 0.96, 1, 1.05, 1.1))
        for krad in (0, 50, 100, 150, 250)
    )
    return "part,lot,serial,bias,dose_krad,parameter,unit,max,value\n" + "".join(rows)


def drifting(fails_at):
    def value(serial, krad, anneal, parameter):
        return "pass" if parameter == "Functional" else round(10 + 90 * krad / fails_at * (1 + serial / 50), 2)

    return value


def dead_after_the_anneal(serial, krad, anneal, parameter):
    return "fail" if anneal and parameter == "Functional" else drifting(200)(serial, krad, anneal, parameter)


def unread_on_one(serial, krad, anneal, parameter):
    return None if (serial, parameter) == (2, "Ib") else drifting(200)(serial, krad, anneal, parameter)


@pytest.mark.parametrize(
    ("reading", "state", "outcome"),
    [
        (drifting(200), "passed", "passed"),
        (drifting(100), "passed", "passed"),
        (drifting(50), "unsuitable", "failed"),
        (dead_after_the_anneal, "needs_review", "incomplete"),
        (unread_on_one, "needs_test", "incomplete"),
    ],
)
def test_the_workbook_uploads_with_no_questions_and_is_judged(api, pages, mission, reading, state, outcome):
    mission.change(mission_krad=30, marking="SIM <b>restricted")
    part = upload(api, readings_history(), technology="cmos")[0]["part_id"]
    lot = answered(api.post(f"{V1}/lots/", {"part": part, "number": "=F1"}), 201)
    line = mission.line(number="SIM-P1", lot=lot["id"])
    url = f"/lines/{line['id']}/plan/"
    assert (line["state"], url in pages.get(f"/lines/{line['id']}/").text) == ("needs_test", True)

    def planned():
        run = api.post(f"{V1}/lines/{line['id']}/plan/", {"units": 2}).json()
        drain()
        return answered(api.get(f"{V1}/analyses/{run['id']}/"))

    run = planned()
    with pdfplumber.open(io.BytesIO(api.get(f"{V1}/analyses/{run['id']}/plan/").getvalue())) as document:
        printed = document.pages[0].extract_text()
    assert all(words in printed for words in ("SIM <b>restricted", "=F1", "Overtest of 2 units", "Ib", "168 h"))
    book = openpyxl.load_workbook(io.BytesIO(api.get(f"{V1}/analyses/{run['id']}/plan/?export=xlsx").getvalue()))
    for _, _, serial, bias, krad, anneal, parameter, _, _, _, value, *_ in book.active.iter_rows(min_row=2):
        stage = (0, None) if bias.value == "control" else (krad.value, anneal.value)
        value.value = reading(serial.value, *stage, parameter.value)
    book.save(filled := io.BytesIO())
    stored = api.post(f"{V1}/reports/", {"file": as_file(filled.getvalue(), "plan.xlsx")}, format="multipart")
    assert answered(stored, 201)["results"][0]["lot_id"] == lot["id"]
    assert mission.lines()[0]["state"] == state
    again = planned()["result"]
    assert (again["followed"]["outcome"], again["procedure"]) == (outcome, run["result"]["procedure"])
    assert find_alterations() == []


def test_the_command_the_api_and_the_page_agree(api, pages, mission, tmp_path, capsys):
    part = mission.add_history()
    (path := tmp_path / "lots.csv").write_text(lots(STEADY))
    flags = ["--mission-krad", "40", "--units", "3", "--technology", "cmos", "--json"]
    assert main(["analyze", "plan", str(path), *flags]) == 0
    asked = {"kind": "plan", "part": part, "options": {"mission_krad": 40, "units": 3}}
    run = answered(api.post(f"{V1}/analyses/", asked), 202)
    drain()
    result, printed = (
        answered(api.get(f"{V1}/analyses/{run['id']}/"))["result"],
        json.loads(capsys.readouterr().out),
    )
    assert result == printed
    page = pages.get(f"/parts/{part}/plan/", {"mission_krad": 40, "units": 3})
    assert result["summary"] in page.text
    assert pages.get(f"/parts/{part}/plan/", {"mission_krad": 40, "file": "pdf"}).getvalue().startswith(b"%PDF")
