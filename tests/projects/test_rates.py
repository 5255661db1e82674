import csv

import pytest

from analysis.wording import figure, upper_bound
from rhaweb.core.jobs.runner import drain
from rhaweb.environments.models import Environment
from tests.paths import FAULTS
from tests.projects.missions import answered
from tests.steps import V1, analyse, fail_queued_jobs, listed, settled_page, upload
from tests.uploads import as_file

pytestmark = pytest.mark.usefixtures("shared_sampling")

HEADER = "part,lot,effect,let,fluence,events\n"
UPSETS = "".join(f"SIM-M1,A,SEU,{let},1e6,{events}\n" for let, events in ((1, 0), (5, 9), (20, 45), (60, 70)))
NO_EVENTS = "SIM-M2,A,SEL,60,1e7,0\n"
WORST_DAY = (
    "% OMERE 5.6\n%=== Solar flare ions ===\n% CREME96 worst case 1 day\n%MeV.cm2.g-1 cm-2.s-1\n"
    "1 2e4\n1e3 10\n1e5 1e-9\n"
)


def test_a_list_shows_each_parts_rate_in_the_projects_environment(api, pages, mission):
    report = upload(api, HEADER + UPSETS + "SIM-M1,A,SEL,60,1e7,0\n" + NO_EVENTS)[0]
    api.post(f"{V1}/parts/", {"number": "SIM-M3"})
    mission.send("parts-list", "MPN\nSIM-M3\nSIM-M2\nSIM-M1\n")
    page = f"/projects/{mission.id}/"
    assert [line["rates"] for line in mission.lines()] == [None] * 3
    assert "event rate" not in pages.get(page).text

    mission.use_environment("polar")
    drain(quick_only=True)
    assert "Workers are fitting" in pages.get(page).text
    assert [line["state"] for line in listed(api, "lines")] == ["no_data"] * 3
    assert "HX-Refresh" not in pages.get(f"{page}fitting/").headers
    untested, quiet, upset = mission.lines()
    assert "HX-Refresh" in pages.get(f"{page}fitting/").headers

    result = analyse(api, "see", {"environment": "polar"}, report=report["id"])
    (curve,) = (one for one in (result, *result["other_curves"]) if one["best_model"])
    expected = next(model for model in curve["models"] if model["name"] == curve["best_model"])["rate_per_day"]
    highest = upset["rates"]["curves"][0]
    assert [highest[key] for key in ("per_day", "low", "high")] == [
        expected[key] for key in ("median", "low", "high")
    ]
    assert (untested["rates"], quiet["rates"]["curves"][0]["per_day"]) == (None, None)
    assert highest["text"] in pages.get(f"/lines/{upset['id']}/").text
    assert f"SEU {figure(expected['median'])}/day, ions only" in pages.get(page).text

    exported = pages.get(page, {"export": "csv", "sort": "-rate"}).getvalue().decode("utf-8-sig")
    first, *rest = csv.DictReader(exported.splitlines())
    assert float(first["Highest event rate, per device a day"]) == expected["median"]
    assert [row["Highest event rate, per device a day"] for row in rest] == ["", ""]
    assert rest[0]["Rate of"] == "No beam test"

    mission.use_environment("geo")
    assert listed(api, "lines")[2]["rates"] == {"state": "pending", "error": "", "curves": []}


def test_a_failed_fit_says_so_and_can_be_repeated(api, pages, mission):
    upload(api, HEADER + NO_EVENTS)
    mission.line(number="SIM-M2")
    mission.use_environment("polar")
    drain(quick_only=True)
    fail_queued_jobs("Out of memory.")
    (line,) = mission.lines()
    assert "A fit failed. Out of memory." in pages.get(f"/lines/{line['id']}/").text
    answered(api.post(f"{mission.url}recompute/"))
    assert mission.lines()[0]["rates"]["state"] == "done"


def test_an_environment_is_no_evidence_for_a_total_dose_waiver(mission):
    mission.add_history()
    waiver = mission.submitted()
    mission.use_environment("geo")
    drain()
    assert mission.read(waiver) == waiver


def test_a_list_shows_a_limit_and_never_the_median_of_an_unbracketed_curve(api, pages, mission):
    upload(api, FAULTS / "see-unbracketed.csv")
    mission.line(number="SIM-S")
    mission.use_environment("geo")
    (curve,) = mission.lines()[0]["rates"]["curves"]
    assert (curve["per_day"], curve["limit"], curve["lacks_protons"]) == (None, curve["high"], True)
    page = pages.get(f"/projects/{mission.id}/?sort=rate").text
    assert f"SEU &lt; {upper_bound(curve['limit'])}/day, ions only<" in page
    assert "it has none for protons" in page

    upload(api, "part,lot,effect,energy_mev,fluence,events\nSIM-S,3,upsets,20,1e10,0\n")
    assert any(curve["lacks_protons"] for curve in mission.lines()[0]["rates"]["curves"])
    upload(api, "part,lot,effect,energy_mev,fluence,events\nSIM-S,2,upsets,200,1e10,40\n")
    assert {curve["lacks_protons"] for curve in mission.lines()[0]["rates"]["curves"]} == {False}


@pytest.mark.parametrize("is_from_an_earlier_release", [False, True])
def test_a_flare_is_named_wherever_its_rate_shows(api, pages, mission, is_from_an_earlier_release):
    (report,) = upload(api, HEADER + NO_EVENTS)
    stored = api.post(f"{V1}/environments/", {"file": as_file(WORST_DAY, "a.let")}, format="multipart").json()
    if is_from_an_earlier_release:
        (content,) = Environment.objects.get(pk=stored["id"]).content
        del content["flare"]
        Environment.objects.filter(pk=stored["id"]).update(content=[content])
    mission.line(number="SIM-M2")
    answered(api.patch(mission.url, {"environment": stored["id"]}))
    (line,) = mission.lines()
    assert line["rates"]["curves"][0]["flare"] == "worst day"
    exported = pages.get(f"/projects/{mission.id}/?export=csv").getvalue().decode()
    assert "During a flare (worst day), not a mission average" in exported
    for url in (f"/lines/{line['id']}/", f"/parts/{report['part_id']}/", f"/environments/{stored['id']}/"):
        page = settled_page(pages, url, environment=stored["id"], mission_years=5)
        assert ("is no mission average" in page, "in 5 years" in page) == (True, False)
