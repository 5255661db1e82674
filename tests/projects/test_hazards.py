"""The four hazards on a line, from the evidence to the list, and the waivers on mitigation."""

import csv
from math import exp

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.wording import figure
from rhaweb.analyses.models import Run
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from tests.paths import outside
from tests.projects.missions import answered, lots, step
from tests.statements.steps import add_part, state
from tests.steps import V1, listed, upload

pytestmark = pytest.mark.usefixtures("shared_sampling")
RUNS = "part,lot,effect,let,fluence,events\n"
CURVE = {"weibull_onset": 20, "weibull_width": 25, "weibull_shape": 2, "sigma_cm2": 2e-3}
PROTECTED = {"basis": "mitigation", "provenance": "", "rationale": "A limiter.", "accepted_risk": "Latent damage."}
FLUENCES = "Aluminium (mm),50 MeV proton fluence in Si in 5 years (cm-2)\n1,8e11\n2,2e11\n4,5e10\n"


def states(line):
    return [hazard["state"] for hazard in line["hazards"].values()]


def edit(mission, line, status=200, **values):
    answer = answered(mission.api.patch(f"{V1}/lines/{line['id']}/", values), status)
    return answer if status != 200 else next(one for one in mission.lines() if one["id"] == line["id"])


@pytest.fixture
def latching(api, mission):
    mission.change(mission_years=5)
    mission.use_environment("geo")
    mission.part = add_part(api, category="processor", technology="cmos")
    state(api, mission.part, source="guarantee", pass_krad=100)
    state(api, mission.part, effect="SEU", source="guarantee", pass_let=80)
    state(api, mission.part, effect="SEL", **CURVE)
    return mission.line(number="SIM-P1", quantity=2)


def test_the_pycubed_list_shows_what_total_dose_alone_would_hide(api, pages, mission):
    mission.change(mission_years=5, proton_fluence_cm2=1e11)
    numbers = {
        "latches": "ATSAMD51J19A-AU",
        "immune": "MAX706RESA",
        "burnt": "IRLML2803",
        "led": "LTST-C190KGKT",
    }
    for number in numbers.values():
        state(api, add_part(api, number), source="guarantee", pass_krad=100, citation="Made up")
    upload(api, f"{RUNS}{numbers['latches']},A,SEL,20,1e7,60\n")
    state(
        api, listed(api, "parts", number=numbers["immune"])[0]["id"], effect="SEL", source="guarantee", pass_let=80
    )
    upload(api, f"part,lot,effect,let,fluence,events,drain_v\n{numbers['burnt']},A,SEB,37,1e5,1,12\n")
    mission.send("parts-list", outside("bom-pycubed.csv"), mark_passives=True)
    lines = {line["number"]: line for line in mission.lines()}
    lines[numbers["burnt"]] = edit(mission, lines[numbers["burnt"]], drain_v=28, gate_off_v=0)
    assert {kind: (*states(lines[number]), lines[number]["overall"]) for kind, number in numbers.items()} == {
        "latches": ("guaranteed", "not_sensitive", "unsuitable", "no_data", "unsuitable"),
        "immune": ("guaranteed", "not_sensitive", "guaranteed", "no_data", "open"),
        "burnt": ("guaranteed", "not_sensitive", "unsuitable", "not_sensitive", "unsuitable"),
        "led": ("guaranteed", "no_data", "not_sensitive", "no_data", "open"),
    }
    assert (states(lines["22nF"]), lines["22nF"]["overall"]) == (["not_sensitive"] * 4, "cleared")
    assert ["22nF" in pages.get(f"/projects/{mission.id}/", query).text for query in ({}, {"q": "22nF"})] == [
        False,
        True,
    ]


def test_a_latch_up_governs_the_line_its_list_and_its_export(api, pages, mission, latching):
    per_day = latching["rates"]["curves"][0]["per_day"]
    assert (latching["state"], latching["overall"]) == ("guaranteed", "unsuitable")
    assert latching["hazards"]["destructive"]["chance"] == pytest.approx(1 - exp(-2 * per_day * 5 * 365.25))
    assert [len(listed(api, "lines", **{name: "unsuitable"})) for name in ("destructive", "overall", "state")] == [
        1,
        1,
        0,
    ]
    assert (
        "0 of 1 sensitive line are cleared for every hazard; 1 is unsuitable"
        in pages.get(f"/projects/{mission.id}/").text
    )
    (row,) = csv.DictReader(api.get(f"{mission.url}parts-list/").getvalue().decode("utf-8-sig").splitlines())
    assert (row["Overall"], row["Total dose"], row["Destructive events: evidence"]) == (
        "Unsuitable",
        "Guaranteed",
        "Report 7",
    )


def test_a_hazard_is_put_out_of_scope_once_with_a_reason(api, pages, mission, latching):
    scope = ["displacement", "destructive", "upsets"]
    assert "out_of_scope_reason" in api.patch(mission.url, {"out_of_scope": scope}).content.decode()
    assert api.patch(mission.url, {"out_of_scope": ["total_dose"], "out_of_scope_reason": "No."}).status_code == 400
    mission.change(out_of_scope=scope, out_of_scope_reason="A ground test rig.")
    (line,) = mission.lines()
    assert (states(line), line["overall"]) == (["guaranteed", *["out_of_scope"] * 3], "cleared")
    for query in ({}, {"export": "csv"}):
        assert b"A ground test rig." in pages.get(f"/projects/{mission.id}/", query).getvalue()


def test_a_waiver_on_mitigation_takes_two_people_and_follows_its_line(api, pages, reviewer, mission, latching):
    waiver = mission.submitted(**PROTECTED)
    assert (waiver["hazard"], waiver["recommendation"]) == ("destructive", "waiver_supported")
    assert states(mission.lines()[0])[2] == "waiver_pending"
    step(api, waiver, "approve", 403)
    step(reviewer, waiver, "approve")
    assert mission.lines()[0]["overall"] == "cleared"
    assert states(mission.line(number="SIM-P1"))[2] == "unsuitable"
    assert "Latent damage." in pages.get(f"/waivers/{waiver['id']}/").text
    assert api.get(f"{V1}/waivers/{waiver['id']}/dossier/").getvalue().startswith(b"%PDF")
    mission.change(mission_krad=30)
    assert mission.lines()[0]["overall"] == "cleared"
    assert edit(mission, latching, quantity=20)["overall"] == "unsuitable"
    assert edit(mission, latching, quantity=2)["overall"] == "cleared"
    state(api, mission.part, effect="SEL", fail_let=3)
    assert (mission.lines()[0]["overall"], mission.read(waiver)["evidence_changed"]) == ("unsuitable", True)
    assert api.delete(f"{V1}/lines/{latching['id']}/").status_code == 204
    drain()
    assert "removed" in mission.read(waiver)["changes"][0]
    assert find_alterations() == []


def test_a_waiver_clears_only_its_own_hazard_and_must_state_its_risk(api, reviewer, mission, latching):
    body = {"project": mission.id, "part": mission.part, "rationale": "Why not."}
    for wrong in ({"hazard": "destructive"}, {"hazard": "total_dose", "basis": "mitigation"}):
        assert api.post(f"{V1}/waivers/", body | wrong).status_code == 400
    waiver = mission.submitted(**PROTECTED | {"hazard": "upsets", "accepted_risk": ""})
    step(reviewer, waiver, "approve", 409)
    step(reviewer, waiver, "approve", risk_acceptance="All of it.")
    assert states(mission.lines()[0])[2] == "unsuitable"


def test_the_pages_take_a_lines_use_and_a_waiver(pages, api, mission, latching):
    state(api, mission.part, effect="SEFI", **CURVE | {"sigma_cm2": 1e-6})
    mission.change(needs_action_budget_per_day=0)
    mission.lines()
    use = {"supply_v": 3.6, "consequence-sefi": "needs_action", "mitigation-sefi": "A watchdog."}
    assert pages.post(f"/lines/{latching['id']}/use/", use).status_code == 302
    (line,) = mission.lines()
    (rate,) = line["hazards"]["upsets"]["rates"]
    assert (line["supply_v"], rate["mitigation"], states(line)[3]) == (3.6, "A watchdog.", "needs_review")
    page = pages.get(f"/projects/{mission.id}/").text
    assert f"SEFI {figure(rate['total'])}/day<" in page
    assert "Upsets that need outside action are over their budget." in page
    form = {"requirement": "None.", "rationale": "A limiter.", "accepted_risk": "Latent damage."}
    assert pages.post(f"/waivers/add/?line={line['id']}&hazard=destructive", form).status_code == 302
    assert [(one["hazard"], one["basis"]) for one in listed(api, "waivers")] == [("destructive", "mitigation")]


def test_another_lots_null_test_and_an_excluded_latch_up_each_need_a_reviewer(api, api_as, cast, reviewer, mission):
    (report,) = upload(api, f"{RUNS}SIM-P1,A,SEL,60,1e7,0\n", technology="cmos")
    answered(api.patch(f"{V1}/parts/{report['part_id']}/", {"category": "logic"}))
    line = mission.line(number="SIM-P1")
    assert [(one["hazard"], one["code"]) for one in line["caveats"]] == [
        ("destructive", "other_lot"),
        ("destructive", "use_not_stated"),
    ]
    assert (
        states(answered(reviewer.post(f"{V1}/lines/{line['id']}/accept/", {"comment": "Same die."})))[2] == "passed"
    )
    (bad,) = upload(api, f"{RUNS}SIM-P1,B,SEL,20,1e7,3\n")
    answered(reviewer.post(f"{V1}/reports/{bad['id']}/exclude/", {"reason": "A noisy supply."}))
    assert states(mission.lines()[0])[2] == "needs_review"
    answered(reviewer.post(f"{V1}/lines/{line['id']}/accept/", {"comment": "Mine."}), 403)


def test_a_neutron_test_of_the_flight_lot_clears_displacement_and_never_total_dose(api, mission):
    mission.change(proton_fluence_cm2=3e11)
    rows = "".join(
        f"SIM-P1,F1,{serial},{fluence},hFE,50,{100 + serial - fluence / 1e11}\n"
        for serial in range(5)
        for fluence in (0, 1e12, 2e12)
    )
    (report,) = upload(api, "part,lot,serial,fluence_cm2,parameter,min,value\n" + rows, particle="neutron")
    line = mission.line(
        number="SIM-P1", lot=report["lot_id"], part=report["part_id"], category="bipolar_transistor"
    )
    assert states(line) == ["no_data", "passed", "not_sensitive", "not_sensitive"]
    assert line["hazards"]["displacement"]["margin"] == pytest.approx(2e12 * 0.558 / 3e11, rel=0.002)


def test_logs_of_one_curve_are_pooled(api, mission):
    upload(api, f"{RUNS}SIM-P1,A,SEL,60,4e6,0\n")
    upload(api, f"{RUNS}SIM-P1,B,SEL,60,6e6,0\n")
    upload(api, f"{RUNS}SIM-P2,A,SEL,60,1e7,0\n")
    mission.use_environment("geo")
    (pooled,), (whole,) = (mission.line(number=number)["rates"]["curves"] for number in ("SIM-P1", "SIM-P2"))
    assert (pooled["title"], pooled["limit"]) == ("SEL, heavy ions, pooled", whole["limit"])


def test_a_curve_of_another_length_stops_until_it_is_scaled_or_confirmed(api, mission):
    curve = "Aluminium (mm),Dose in 5 years (krad(Si))\n1,80\n2,20\n4,5\n"
    mission.change(mission_years=15)
    assert "is for 5 years, and the mission lasts 15" in str(mission.send("dose-curve", curve, 400, shielding_mm=2))
    assert mission.send("dose-curve", curve, shielding_mm=2, curve_duration="scale")["mission_krad"] == 60
    assert mission.send("fluence-curve", FLUENCES, curve_duration="confirm")["proton_fluence_cm2"] == 2e11
    line = mission.line(number="U1", shielding_mm=1)
    assert (line["dose_krad"], line["fluence_cm2"]) == (240, 8e11)
    assert api.patch(mission.url, {"mission_years": 10}).status_code == 400
    assert mission.change(mission_years=10, curve_duration="scale")["proton_fluence_cm2"] == 4e11
    assert (mission.change(mission_years=5)["mission_krad"], mission.lines()[0]["dose_krad"]) == (20, 80)
    assert mission.change(shielding_mm=1)["proton_fluence_cm2"] == 8e11
    assert find_alterations() == []


def test_a_yearly_curve_never_passes_for_a_mission_of_no_stated_length(mission):
    assert "curve_duration" in str(mission.send("dose-curve", "mm,krad(Si)/yr\n1,80\n2,20\n4,5\n", 400))


def test_a_flight_lot_that_failed_displacement_cannot_be_waived(api, reviewer, mission):
    mission.change(proton_fluence_cm2=3e11)
    mission.part = add_part(api, category="light_source")
    failure = state(api, mission.part, effect="TNID", lot="F1", particle="neutron", fail_fluence_cm2=1e11)
    mission.line(part=mission.part, lot=failure["lot"])
    waiver = mission.submitted(**PROTECTED, hazard="displacement", mission_chance=0.1)
    step(reviewer, waiver, "approve", 409, risk_acceptance="All of it.")


def test_a_thinly_shielded_line_does_not_quietly_take_the_projects_fluence(reviewer, mission):
    mission.change(proton_fluence_cm2=1e11)
    line = mission.line(number="Q1", category="bipolar_transistor", local_krad=200)
    assert states(line)[1] == "needs_review"
    answered(reviewer.post(f"{V1}/lines/{line['id']}/accept/", {"comment": "Electrons only."}))
    assert [states(edit(mission, line, local_krad=krad))[1] for krad in (150, 5000)] == [
        "not_sensitive",
        "needs_review",
    ]
    assert states(edit(mission, line, local_fluence_cm2=1e12))[1] == "no_data"


@pytest.mark.parametrize(("description", "expected"), [("Thin-film resistor", "cleared"), ("Op amp", "open")])
def test_a_passive_category_clears_a_line_unless_its_words_say_otherwise(api, mission, description, expected):
    add_part(api, category="passive", description=description)
    assert mission.line(number="SIM-P1")["overall"] == expected


def test_impossible_values_are_refused_on_their_field(api, mission):
    for name in ("proton_fluence_cm2", "mission_years", "recovers_budget_per_day"):
        assert name in api.patch(mission.url, {name: -1}).content.decode()
    line = mission.line(number="U1")
    for name, value in {"local_fluence_cm2": -1, "temperature_c": -300, "responses": {"SEU": "fine"}}.items():
        assert name in str(edit(mission, line, 400, **{name: value}))


def test_a_new_mission_starts_no_fit_and_a_long_list_takes_no_more_queries(api, pages, mission, latching):
    upload(api, lots({"A1": 100}))
    upload(api, f"{RUNS}SIM-P1,A1,SEU,60,1e7,0\n")
    mission.lines()
    runs, counts = Run.objects.count(), []
    mission.change(mission_krad=30, mission_years=7, proton_fluence_cm2=1e12)
    for length in (5, 80):
        mission.send(
            "parts-list",
            "Designator,MPN,Shielding (mm)\n" + "".join(f"U{n},SIM-P1,{n}\n" for n in range(1, length)),
        )
        drain()
        with CaptureQueriesContext(connection) as queries:
            pages.get(f"/projects/{mission.id}/")
        counts.append(len(queries))
    assert (Run.objects.count(), counts[0]) == (runs, counts[1])
