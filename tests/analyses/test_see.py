"""The `see` kind of run, and the rates that a parts list takes from it."""

import json

import pytest

from rhaweb.analyses.models import Run
from rhaweb.analyses.rates import part_rates, start_missing_rates
from rhaweb.cli import main
from rhaweb.core.jobs import runner
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import Job
from rhaweb.environments.models import Environment
from tests.paths import FAULTS
from tests.steps import V1, analyse, finished_run, listed, settled_page, upload

HEADER = "part,lot,effect,let,fluence,events\n"
CURVE = (
    HEADER
    + "SIM-M1,A,SEL,60,1e7,0\n"
    + "".join(f"SIM-M1,A,SEU,{let},1e6,{events}\n" for let, events in ((1, 0), (5, 9), (20, 45), (60, 70)))
)
ONE_LET = HEADER + "SIM-M2,A,SEU,40,1e6,10\nSIM-M2,A,SEU,40,1e6,90\n"


@pytest.fixture
def polar(db):
    return Environment.objects.get(built_in="polar")


@pytest.mark.usefixtures("shared_sampling")
def test_one_run_serves_the_api_the_pages_and_a_parts_list(api, pages, cast, polar):
    (report,) = upload(api, CURVE)
    part = report["part_id"]
    assert part_rates([part], polar)[part].state == "pending"
    assert [start_missing_rates([part], polar, by=cast.erin) for _ in range(2)] == [1, 0]
    assert part_rates([part], polar)[part].state == "pending"

    latch_ups = analyse(api, "see", {"environment": "polar"}, report=report["id"])
    (upsets,) = latch_ups["other_curves"]
    best = max(upsets["models"], key=lambda model: model["lpml"])
    rate = part_rates([part], polar)[part]
    assert (rate.highest.title, rate.highest.per_day) == ("SEU, heavy ions", best["rate_per_day"]["median"])
    assert (rate.curves[1].per_day, rate.curves[1].text) == (None, latch_ups["summary"])

    for url in (f"/reports/{report['id']}/", f"/parts/{part}/"):
        page = settled_page(pages, url, environment=polar.pk, curve=1)
        for text in (upsets["summary"], "Predicts best", "The rate under each model", "No events: upper limit"):
            assert text in page
        assert upsets["weibull_fit"]["creme96"] in page
    assert Run.objects.count() == 1


def test_the_command_prints_the_result_of_the_api(api, polar, tmp_path, capsys):
    (path := tmp_path / "log.csv").write_text(ONE_LET)
    main(["analyze", "see", str(path), "--bits", "8", "--spectrum", "polar", "--json"])
    result = analyse(api, "see", {"bits": 8, "environment": polar.pk}, report=upload(api, path)[0]["id"])
    assert json.loads(capsys.readouterr().out) == result


def test_a_fit_reports_progress_and_stops_when_cancelled(api, cast, polar, monkeypatch):
    (report,) = upload(api, CURVE)
    drain()
    run = api.post(f"{V1}/analyses/", {"kind": "see", "report": report["id"], "options": {"environment": "polar"}})
    job, reporter, shares = Job.objects.get(pk=run.json()["job"]), runner._progress_reporter, []

    def cancelling(ours):
        def progress(share):
            shares.append(share)
            if len(shares) == 3:
                assert api.post(f"{V1}/jobs/{job.pk}/cancel/").status_code == 200
            reporter(ours)(share)

        return progress

    monkeypatch.setattr(runner, "_progress_reporter", cancelling)
    drain()
    ended = api.get(f"{V1}/analyses/{run.json()['id']}/").json()
    assert (job.slow, ended["status"], ended["result"], len(shares)) == (True, "failed", None, 3)
    assert 0 < shares[0] <= shares[-1] < 1
    rate = part_rates([report["part_id"]], polar)[report["part_id"]]
    assert (rate.state, rate.error, rate.highest) == ("failed", "Cancelled by erin.", None)
    assert [start_missing_rates([report["part_id"]], polar, by=cast.erin, retry=r) for r in (False, True)] == [0, 1]


def test_excluding_a_run_makes_a_result_out_of_date_and_shows_on_the_next(api, polar):
    (report,) = upload(api, ONE_LET)
    first = finished_run(api, "see", {"environment": polar.pk}, report=report["id"])
    api.post(f"{V1}/beam-runs/{listed(api, 'beam-runs')[1]['id']}/exclude/", {"reason": "The counter stuck."})
    assert api.get(f"{V1}/analyses/{first['id']}/").json()["out_of_date"]
    assert part_rates([report["part_id"]], polar)[report["part_id"]].state == "pending"
    second = analyse(api, "see", report=report["id"])
    assert [result["cross_sections"][0]["sigma_cm2"] for result in (first["result"], second)] == [5e-5, 1e-5]
    assert "The counter stuck." in second["warnings"][-1]["message"]
    api.post(f"{V1}/reports/{report['id']}/exclude/", {"reason": "Wrong die."})
    assert part_rates([report["part_id"]], polar) == {}


def test_the_rates_of_many_parts_take_five_queries(api, cast, polar, django_assert_num_queries):
    reports = upload(api, HEADER + "".join(f"SIM-Q{number},A,SEL,60,1e7,0\n" for number in range(12)))
    parts = [report["part_id"] for report in reports]
    start_missing_rates(parts, polar, by=cast.erin)
    drain()
    with django_assert_num_queries(5):
        assert [rate.state for rate in part_rates(parts, polar).values()] == ["done"] * 12
    assert {rate.state for rate in part_rates(parts, Environment.objects.get(built_in="geo")).values()} == {
        "pending"
    }


@pytest.mark.parametrize("environment", [10**30, 0, "mars"])
def test_an_unknown_environment_is_refused(api, environment):
    asked = {"kind": "see", "report": upload(api, ONE_LET)[0]["id"], "options": {"environment": environment}}
    answer = api.post(f"{V1}/analyses/", asked)
    assert (answer.status_code, "environment" in answer.json()["detail"]) == (400, True)


def test_a_log_with_one_curve_names_its_effect_on_the_page(api, pages):
    (report,) = upload(api, FAULTS / "see-tilted-segr.csv")
    page = settled_page(pages, f"/reports/{report['id']}/")
    assert "<h3>SEGR, heavy ions" in page
    assert "no evidence at normal incidence" in page
