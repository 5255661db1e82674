import csv
import io
from itertools import cycle

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import Job
from tests.paths import outside
from tests.projects.missions import CURVE, STEADY, Mission, answered, step
from tests.steps import RLAT, V1, fail_queued_jobs, listed, upload


def add_parts(api, *numbers, **values):
    return [answered(api.post(f"{V1}/parts/", {"number": number, **values}), 201)["id"] for number in numbers]


def states(mission):
    return [line["state"] for line in mission.lines()]


def test_a_tested_flight_lot_is_judged_by_its_own_capability(api, mission):
    (report,) = upload(api, RLAT, technology="cmos")
    values = {"part": report["part_id"], "lot": report["lot_id"]}
    passed, failed = (mission.line(**values, local_krad=dose) for dose in (10, 11))
    assert (passed["state"], failed["state"]) == ("passed", "unsuitable")
    assert passed["capability_krad"] == pytest.approx(21.1, abs=0.1)
    assert passed["margin"] == pytest.approx(passed["capability_krad"] / 10)


def test_beam_runs_are_no_total_dose_evidence(api, reviewer, mission):
    (report,) = upload(api, "part,lot,let,fluence,events\nSIM-M1,A,60,1e7,0\n")
    line = mission.line(part=report["part_id"], lot=report["lot_id"])
    assert (line["state"], line["reason"]) == ("no_data", "The part has no total-dose report.")
    mission.add_history()
    waiver = step(reviewer, mission.submitted(), "approve")
    upload(api, "part,lot,let,fluence,events\nSIM-P1,A1,60,1e7,0\n")
    assert not mission.read(waiver)["evidence_changed"]


def test_a_guarantee_counts_only_with_the_margin(api, mission):
    add_parts(api, "SIM-RH", guaranteed_krad=40)
    mission.send("parts-list", "MPN\nSIM-RH\n5962R9950401VCA\n5962P9950401VCA\n5962-9950401VCA\n")
    assert [(line["state"], line["margin"]) for line in mission.lines()] == [
        ("guaranteed", 2),
        ("needs_review", 5),
        ("needs_test", 1.5),
        ("no_data", None),
    ]
    mission.use_policy("jsc")
    assert states(mission)[0] == "needs_test"


def test_a_line_follows_its_waiver_which_covers_no_higher_dose(reviewer, mission):
    mission.add_history()
    assert "Request a waiver" in mission.line(number="SIM-P1")["next_action"]
    mission.line(number="SIM-P1", local_krad=21)
    waiver = mission.submitted()
    assert states(mission) == ["waiver_pending", "needs_test"]
    step(reviewer, waiver, "approve")
    assert states(mission) == ["waived", "needs_test"]
    step(reviewer, waiver, "revoke")
    assert states(mission) == ["needs_test", "needs_test"]


def test_a_waiver_for_one_lot_covers_only_lines_of_that_lot(api, reviewer, mission):
    mission.add_history()
    lot, other = (api.post(f"{V1}/lots/", {"part": mission.part, "number": n}).json()["id"] for n in ("F1", "F2"))
    own, *_ = (mission.line(number="SIM-P1", lot=pk) for pk in (None, other, None))
    step(reviewer, mission.submitted(line=own["id"], lot=lot), "approve")
    assert states(mission) == ["waived", "needs_test", "needs_test"]
    assert "for lot F1 only" in mission.lines()[2]["next_action"]


def test_a_waiver_does_not_clear_a_lot_that_then_fails_its_test(api, reviewer, mission):
    mission.add_history()
    lot = api.post(f"{V1}/lots/", {"part": mission.part, "number": "F1"}).json()["id"]
    line = mission.line(number="SIM-P1", lot=lot)
    step(reviewer, mission.submitted(line=line["id"]), "approve")
    mission.add_history({"F1": 30})
    assert states(mission) == ["unsuitable"]


def test_a_new_dose_clears_the_old_verdicts_until_workers_have_new_ones(api, mission):
    mission.add_history()
    before = mission.line(number="SIM-P1")
    mission.change(mission_krad=60)
    (waiting,) = listed(api, "lines")
    assert (waiting["state"], waiting["margin"]) == ("updating", None)
    (after,) = mission.lines()
    assert (after["state"], after["run"]) == ("unsuitable", before["run"])
    assert after["margin"] == pytest.approx(before["margin"] / 3)


def test_a_failed_analysis_leaves_no_line_waiting(api, mission):
    mission.add_history()
    mission.send("parts-list", "MPN\nSIM-P1\n")
    drain(quick_only=True)
    fail_queued_jobs("Out of memory.")
    assert "Out of memory." in mission.lines()[0]["reason"]
    answered(api.post(f"{mission.url}recompute/"))
    assert states(mission) == ["needs_test"]


def test_many_parts_are_not_judged_once_for_each_run(mission):
    numbers = [f"SIM-{n}" for n in range(6)]
    for number in numbers:
        mission.add_history({"A1": STEADY["A1"]}, number)
    drain()
    mission.send("parts-list", "\n".join(["MPN", *numbers]))
    assert states(mission) == ["needs_test"] * 6
    assert Job.objects.filter(task="projects.update").count() == 2


def test_a_near_match_is_offered_and_never_assumed(api, mission):
    op27, _, transistor = add_parts(api, "OP27", "LM117-2.5", "2N2222")
    numbers = {
        "op-27": (op27, None),
        "OP27AJ/883": (None, op27),
        "0P27": (None, op27),
        "JANTXV2N2222A": (None, transistor),
        "OP270": (None, None),
        "LM117-25": (None, None),
    }
    mission.send("parts-list", "\n".join(["MPN", *numbers]))
    lines = mission.lines()
    assert {line["number"]: (line["part"], line["suggested_part"]) for line in lines} == numbers
    assert answered(api.patch(f"{V1}/lines/{lines[1]['id']}/", {"part": op27}))["part"] == op27


def test_the_same_number_from_another_maker_is_only_a_near_match(api, mission):
    maker = api.post(f"{V1}/manufacturers/", {"name": "Analog Devices"}).json()["id"]
    (part,) = add_parts(api, "OP27", manufacturer=maker)
    mission.send("parts-list", "MPN,Manufacturer\nOP27,ADI\nOP27,Texas Instruments\n")
    assert [(line["part"], line["suggested_part"]) for line in mission.lines()] == [(part, None), (None, part)]


@pytest.mark.parametrize(("name", "count"), [("bom-pycubed.csv", 68), ("bom-cougsat.csv", 36)])
def test_a_real_list_loads_and_loading_it_again_adds_nothing(mission, name, count):
    assert mission.send("parts-list", outside(name), mark_passives=True)["counts"]["added"] == count
    assert mission.send("parts-list", outside(name))["counts"]["kept"] == count
    lines = mission.lines()
    assert len(lines) == count
    assert {line["state"] for line in lines if line["references"][0] in "UQD"} == {"no_data"}
    assert {line["state"] for line in lines if line["references"][0] in "RC"} == {"not_sensitive"}


def test_a_revised_list_keeps_what_was_set_by_hand(api, mission):
    mission.send("parts-list", "Ref,MPN\nU1,AAA1\nU2,BBB2\n")
    api.patch(f"{V1}/lines/{mission.lines()[0]['id']}/", {"local_krad": 7})
    mission.send("parts-list", "Ref,MPN\nU1 U5,AAA1\nU3,CCC3\n", replace=True)
    assert [(line["number"], line["quantity"], line["dose_krad"]) for line in mission.lines()] == [
        ("AAA1", 2, 7),
        ("CCC3", 1, 20),
    ]


def test_a_preview_or_a_bad_file_stores_nothing(mission):
    assert mission.send("parts-list", "MPN\nAAA1\n", preview=True)["lines"][0]["number"] == "AAA1"
    (error,) = mission.send("parts-list", "MPN,Shielding (mm)\nAAA1,2\nBBB2,thick\n", 400)["errors"]
    assert (error["row"], error["column"], mission.lines()) == (3, "Shielding (mm)", [])


def test_text_never_becomes_a_formula_in_an_export(api, pages, mission):
    texts = {"number": "=1+1", "description": "@SUM(A1)", "manufacturer": "+x", "not_sensitive_reason": "-2+3"}
    mission.line(**texts)
    for url, client in ((f"{mission.url}parts-list/", api), (f"/projects/{mission.id}/", pages)):
        _, row = csv.reader(client.get(url, {"export": "csv"}).getvalue().decode("utf-8-sig").splitlines())
        assert {f"'{text}" for text in texts.values()} <= set(row)
        sheet = openpyxl.load_workbook(io.BytesIO(client.get(url, {"export": "xlsx"}).getvalue())).active
        assert set(texts.values()) <= {cell.value for cell in sheet[2] if cell.data_type == "s"}


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_imports_as_the_same_list(api, mission, kind):
    (part,) = add_parts(api, "OP27")
    lot = api.post(f"{V1}/lots/", {"part": part, "number": "0412"}).json()["id"]
    copy = Mission(api, "Copy")
    for project in (mission, copy):
        project.send("dose-curve", CURVE)
    mission.line(number="OP27AJ/883", part=part, lot=lot, shielding_mm=3, references="U1, U2", quantity=2)
    mission.line(number="=X1", local_krad=7, criticality="high")
    mission.line(number="10k", not_sensitive_reason="A resistor.")
    exported = api.get(f"{mission.url}parts-list/", {"export": kind}).getvalue()
    assert copy.send("parts-list", exported)["warnings"] == []
    apart = dict.fromkeys(("updated_at", "id", "project", "created_at"))
    assert [line | apart for line in copy.lines()] == [line | apart for line in mission.lines()]


def test_the_query_count_does_not_grow_with_the_list(api, pages, mission):
    mission.add_history()
    mission.use_environment("polar")
    counts = []
    for length in (3, 120):
        beamed = [f"SIM-M{length}-{n}" for n in range(1 + length // 30)]
        upload(api, "part,lot,let,fluence,events\n" + "".join(f"{part},A,60,1e7,0\n" for part in beamed))
        numbers = cycle(["SIM-P1", "SIM-P1X", *beamed])
        rows = (f"U{n},{next(numbers)},F{n % 2},{1 + n}" for n in range(length))
        mission.send("parts-list", "\n".join(["Ref,MPN,Lot,Local dose (krad)", *rows]), replace=True)
        mission.lines()
        drain()
        with CaptureQueriesContext(connection) as queries:
            assert f"of {length} sensitive" in pages.get(f"/projects/{mission.id}/").text
            assert pages.get(f"/projects/{mission.id}/?export=csv").getvalue().count(b"\n") == length + 1
            assert len(listed(api, "lines", project=mission.id)) == length
        counts.append(len(queries))
    assert counts[0] == counts[1]
