"""Lines that would be green if nobody looked behind the number."""

import pytest

from rhaweb.core.jobs.runner import drain
from tests.projects.missions import answered, lots, step
from tests.steps import V1, listed, upload

HARD = {"F1": 100}


def codes(line, needs_review=True):
    return {one["code"] for one in line["caveats"] if one["needs_review"] == needs_review}


def accept(api, line, status=200):
    return answered(api.post(f"{V1}/lines/{line['id']}/accept/", {"comment": "Seen."}), status)


def readings(units=5, bias="biased", doses=(0, 20, 50), anneal=None, control=True):
    """A shift of about 0.1 a krad, from 10 toward a limit of 100. `anneal` multiplies the last shift."""
    rows = ["part,lot,serial,bias,dose_krad,anneal,parameter,max,value"]
    for serial in range(1, units + 1):
        start, slope = 10 + serial / 7, 0.1 + serial / 300
        rows += [f"SIM-P1,F1,{serial},{bias},{dose},,Ib,100,{start + slope * dose:.3f}" for dose in doses]
        if anneal:
            rows.append(f"SIM-P1,F1,{serial},{bias},{doses[-1]},168 h,Ib,100,{start + anneal * slope * doses[-1]}")
    rows += [f"SIM-P1,F1,C,control,{dose},,Ib,100,10" for dose in doses if control]
    return "\n".join(rows)


def own_line(api, mission, content, **fields):
    (report,) = upload(api, content, **{"technology": "cmos", "dose_rate_rad_s": 50, **fields})
    return mission.line(part=report["part_id"], lot=report["lot_id"])


@pytest.mark.parametrize(
    ("content", "technology", "code"),
    [
        (readings(bias="unbiased"), "cmos", "unbiased_only"),
        (readings(anneal=2.5), "cmos", "rebound"),
        (readings(), "bipolar", "high_rate_only"),
        (readings(), "unknown", "high_rate_only"),
        ("part,lot,mean_krad,sd_krad\nSIM-P1,F1,300,10\n", "cmos", "sample_size_assumed"),
    ],
)
def test_a_weak_test_waits_for_a_reviewer(api, reviewer, mission, content, technology, code):
    line = own_line(api, mission, content, technology=technology)
    assert (line["state"], codes(line)) == ("needs_review", {code})
    accept(api, line, 403)
    assert accept(reviewer, line)["state"] == "passed"


def test_few_units_and_no_control_are_notes(api, mission):
    line = own_line(api, mission, readings(units=4, control=False))
    assert (line["state"], codes(line, False)) == ("passed", {"few_units", "no_control"})


def test_an_acceptance_lapses_when_the_dose_rises(api, reviewer, mission):
    accept(reviewer, own_line(api, mission, readings(bias="unbiased")))
    mission.change(mission_krad=15)
    assert mission.lines()[0]["state"] == "passed"
    mission.change(mission_krad=22)
    assert mission.lines()[0]["state"] == "needs_review"


def test_a_guarantee_that_stored_lots_contradict_needs_a_review_anew_for_each(api, reviewer, mission):
    part = mission.add_history({f"A{n}": 5 + n / 5 for n in range(5)})
    api.patch(f"{V1}/parts/{part}/", {"guaranteed_krad": 100})
    line = mission.line(part=part)
    assert (line["state"], codes(line)) == ("needs_review", {"guarantee_contradicted"})
    assert accept(reviewer, line)["state"] == "guaranteed"
    upload(api, lots({"A9": 3}))
    assert mission.lines()[0]["state"] == "needs_review"


def test_whoever_excluded_the_failed_unit_cannot_accept_the_pass(api, api_as, cast, reviewer, mission):
    line = own_line(api, mission, lots(HARD) + "SIM-P1,F1,6,12\n")
    assert line["state"] == "unsuitable"
    (unit,) = listed(api, "units", serial="6")
    answered(reviewer.post(f"{V1}/units/{unit['id']}/exclude/", {"reason": "outlier"}))
    (line,) = mission.lines()
    assert (line["state"], codes(line)) == ("needs_review", {"failure_removed"})
    accept(reviewer, line, 403)
    mission.change(members=["erin", "rita", "ada"])
    assert accept(api_as(cast.ada), line)["state"] == "passed"


@pytest.mark.parametrize("number", ["5962R1234501VXA", "JANSF2N7389", "JANTXVR2N2222A"])
def test_a_letter_in_an_unknown_number_needs_a_review(mission, number):
    line = mission.line(number=number)
    assert (line["state"], codes(line)) == ("needs_review", {"unmatched_number"})


def test_sensitive_parts_are_counted_apart_and_caveats_show_everywhere(api, pages, mission):
    mission.send("parts-list", "Reference,MPN,Not sensitive because\nR1,10k,ok\nC1,1uF,ok\nU1,SIM-RADIO,ok\n")
    *passives, radio = mission.lines()
    assert [line["state"] for line in passives] == ["not_sensitive"] * 2
    assert (radio["state"], codes(radio)) == ("needs_review", {"not_passive"})
    assert answered(api.get(f"{mission.url}overview/"))["summary"].startswith("0 of 1 sensitive line")
    shown = [pages.get(f"/projects/{mission.id}/"), pages.get(f"/lines/{radio['id']}/")]
    for answer in (*shown, api.get(f"{mission.url}parts-list/")):
        assert b"nothing shows that it is a passive" in answer.getvalue()


@pytest.mark.parametrize(
    ("preset", "rate", "state"),
    [("jsc", 100, "needs_test"), ("jsc", 0.05, "needs_test"), ("jsc", 0.01, "passed"), ("ecss", 0.05, "passed")],
)
def test_a_bipolar_part_needs_the_presets_low_rate(api, mission, preset, rate, state):
    mission.use_policy(preset)
    assert own_line(api, mission, readings(), technology="bipolar", dose_rate_rad_s=rate)["state"] == state


@pytest.mark.parametrize("preset", ["jsc", "ecss"])
def test_a_bipolar_guarantee_needs_low_rate_units_that_reach_the_dose(api, mission, preset):
    mission.use_policy(preset)
    line = own_line(api, mission, readings(), technology="bipolar")
    api.patch(f"{V1}/parts/{line['part']}/", {"guaranteed_krad": 100})
    upload(api, readings(units=1, doses=(0, 2)), dose_rate_rad_s=0.01, keep_earlier=True)
    mission.line(part=line["part"])
    assert [one["state"] for one in mission.lines()] == ["needs_test"] * 2


def test_a_flight_lot_that_failed_cannot_be_waived_even_with_an_accepted_risk(api, reviewer, mission):
    mission.add_history()
    (report,) = upload(api, lots({"F1": 45}))
    line = mission.line(part=mission.part, lot=report["lot_id"])
    waiver = mission.submitted(line=line["id"])
    assert (waiver["lot"], waiver["recommendation"]) == (report["lot_id"], "unsuitable")
    assert "failed its own test" in step(reviewer, waiver, "approve", 409, risk_acceptance="Ours.")["detail"]


def test_an_unknown_filter_is_refused(api, mission):
    assert answered(api.get(f"{V1}/lines/", {"projekt": 2}), 400)["errors"][0]["column"] == "projekt"


@pytest.mark.parametrize("bias", ["no bias", "zero bias", "0 V", "Vcc=0", "all pins GND", "floating", "UB", "none"])
def test_other_words_for_unbiased(api, mission, bias):
    assert codes(own_line(api, mission, readings(bias=bias))) == {"unbiased_only"}


@pytest.mark.parametrize("how", ["limit", "criterion"])
def test_a_wider_limit_that_removes_a_failure_needs_another_reviewer(api, reviewer, mission, how):
    line = own_line(api, mission, readings().replace(",100,", ",13,"))
    assert line["state"] == "unsuitable"
    if how == "limit":
        change = (f"parameters/{listed(api, 'parameters')[0]['id']}", {"max": 100, "overrides_reports": True})
    else:
        change = (f"parts/{line['part']}", {"criterion": {"criterion": "limit", "parameter": "Ib", "high": 100}})
    answered(reviewer.patch(f"{V1}/{change[0]}/", change[1]))
    (line,) = mission.lines()
    assert (line["state"], codes(line)) == ("needs_review", {"failure_removed"})
    accept(reviewer, line, 403)


def test_a_rate_that_is_corrected_to_a_low_one_needs_a_review(api, mission):
    mission.use_policy("jsc")
    own_line(api, mission, readings(), technology="bipolar")
    answered(
        api.patch(f"{V1}/reports/{listed(api, 'reports')[0]['id']}/", {"dose_rate_rad_s": 0.01, "reason": "Slip"})
    )
    assert codes(mission.lines()[0]) == {"warning_removed"}


@pytest.mark.parametrize(
    ("content", "criterion", "code"),
    [
        ("part,lot,mean_krad,sd_krad,n\nSIM-P1,A,101,45,10\n", {}, "guarantee_contradicted"),
        ("part,lot,n,failure_krad\nSIM-P1,A,5,5..100\n", {}, "guarantee_contradicted"),
        (readings(), {"parameter": "nosuch"}, "report_not_judged"),
        ("part,lot,parameter,dose_krad,mean_shift_percent\nSIM-P1,A,hFE,5,-90\n", {}, "report_not_judged"),
    ],
)
def test_whatever_may_contradict_a_guarantee_holds_it(api, mission, content, criterion, code):
    part = upload(api, content, technology="cmos")[0]["part_id"]
    answered(api.patch(f"{V1}/parts/{part}/", {"guaranteed_krad": 100, "criterion": criterion}))
    assert codes(mission.line(part=part)) == {code}


def test_a_letter_does_not_beat_the_parts_own_guarantee(api, mission):
    part = answered(api.post(f"{V1}/parts/", {"number": "SIM-G", "guaranteed_krad": 10}), 201)["id"]
    assert mission.line(number="5962H9999999VXA", part=part)["state"] == "needs_test"


def test_an_active_part_is_not_excused_by_a_designator_or_one_word(mission):
    active = {
        "J1": "S-band radio module",
        "R5": "Digital potentiometer",
        "X1": "32k x 8 SRAM",
        "X2": "FPGA, anti-fuse",
    }
    active |= {"T1": "NPN in a TO-39 header", "U1A": "wire leads", "X3": "DC-DC brick with heatsink"}
    for references, description in active.items():
        mission.line(references=references, description=description, not_sensitive_reason="ok")
    assert {line["state"] for line in mission.lines()} == {"needs_review"}


def test_a_history_that_rebounds_needs_a_waiver_whose_line_says_so(api, reviewer, mission):
    mission.use_policy("jsc")
    mission.change(mission_krad=0.2)
    for lot in range(5):
        content = readings(doses=(0, 20 + lot, 50), anneal=2.5).replace("F1", f"A{lot}")
        mission.part = upload(api, content, technology="cmos", dose_rate_rad_s=50)[0]["part_id"]
    assert mission.line(part=mission.part)["state"] == "needs_test"
    step(reviewer, mission.submitted(), "approve")
    assert [(line["state"], codes(line, False)) for line in mission.lines()] == [("waived", {"rebound"})]


def test_a_waiver_is_out_of_date_once_its_line_names_a_lot_that_failed(api, reviewer, mission):
    mission.add_history()
    lot = upload(api, lots({"F1": 10}))[0]["lot_id"]
    answered(api.post(f"{V1}/lots/{lot}/exclude/", {"reason": "Another fab"}))
    line = mission.line(part=mission.part)
    waiver = mission.submitted(line=line["id"])
    answered(api.patch(f"{V1}/lines/{line['id']}/", {"lot": lot}))
    step(reviewer, waiver, "approve", 409)
    drain()
    assert mission.read(waiver)["changes"][0].startswith("Flight lot F1 failed")
