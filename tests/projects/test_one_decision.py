"""A run, a line and a waiver agree, and looking at any of them changes nothing."""

import re
from datetime import timedelta
from random import Random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from rhaweb.analyses.models import Run
from rhaweb.core.jobs.queue import new_day
from rhaweb.core.jobs.runner import drain
from rhaweb.projects.presets import PRESETS
from tests.projects.missions import STEADY, answered
from tests.steps import DOSES, V1, finished_run, settled_page, upload

HISTORIES = [STEADY, dict(list(STEADY.items())[:3]), STEADY | {"A7": 40}]


def run_of(api, waiver):
    return answered(api.get(f"{V1}/analyses/{waiver['run']}/"))["result"]["parts"][0]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("history", range(len(HISTORIES)))
def test_run_line_and_waiver_agree(api, mission, preset, history):
    mission.use_policy(preset)
    mission.add_history(HISTORIES[history])
    random = Random(f"{preset} {history}")
    doses = [random.uniform(*span) for span in ((9, 18), (18, 32), (32, 50), (50, 100))]
    lines = [mission.line(part=mission.part, local_krad=dose) for dose in doses]
    drafts = [mission.draft(line=line["id"]) for line in lines]
    drain()
    for line, waiver in zip(lines, map(mission.read, drafts), strict=True):
        run = run_of(api, waiver)
        assert run["recommendation"] == waiver["recommendation"]
        assert run["summary"] == waiver["review"]["summary"] == line["reason"]
        assert (line["state"] == "unsuitable") == (waiver["recommendation"] == "unsuitable")
        assert ("Request a waiver" in line["next_action"]) == (waiver["recommendation"] == "waiver_supported")


def test_a_breakpoint_waiver_links_to_a_run_that_agrees_with_it(api, mission):
    mission.part = upload(api, DOSES, technology="cmos")[0]["part_id"]
    mission.use_policy("breakpoint")
    mission.change(mission_krad=23.5)
    waiver = mission.submitted()
    assert waiver["recommendation"] == run_of(api, waiver)["recommendation"] == "waiver_supported"


def test_a_fit_is_stored_once_whatever_the_dose(api, pages, mission):
    part = mission.add_history()
    settled_page(pages, f"/parts/{part}/")
    runs = Run.objects.count()
    for dose in (10, 11, 12):
        assert f"supported at {dose} krad" in settled_page(pages, f"/parts/{part}/", mission_krad=dose)
    assert Run.objects.count() == runs
    kept = Run.objects.get(pk=finished_run(api, "history", {"mission_krad": 10}, part=part)["id"])
    assert Run.objects.count() == runs + 1
    assert "models" not in kept.stored_result["result"]
    assert kept.result["parts"][0]["models"]


def test_only_runs_that_nothing_refers_to_are_pruned(api, pages, mission):
    part = mission.add_history()
    asked_for, waiver = finished_run(api, "history", {"min_lots": 5}, part=part), mission.submitted()
    before = set(Run.objects.values_list("pk", flat=True))
    settled_page(pages, f"/parts/{part}/", min_lots=3)
    assert Run.objects.count() == len(before) + 1
    Run.objects.update(created_at=timezone.now() - timedelta(days=31))
    new_day.send(None)
    drain()
    assert set(Run.objects.values_list("pk", flat=True)) == before >= {asked_for["id"], waiver["run"]}


def test_no_page_writes_even_while_it_is_out_of_date(api, pages, mission):
    mission.add_history()
    mission.line(part=mission.part)
    mission.submitted()
    mission.change(mission_krad=21)
    waiting, seen = ["/", f"/parts/{mission.part}/?mission_krad=7"], set()
    with CaptureQueriesContext(connection) as queries:
        while waiting:
            shape = re.sub(r"\d+", "N", address := waiting.pop())
            if shape not in seen:
                seen.add(shape)
                answer = pages.get(address)
                assert answer.status_code == 200, address
                waiting += re.findall(r'href="(/(?!static|api)[^"?#]*)', answer.getvalue().decode(errors="replace"))
    assert {"/waivers/N/", "/lines/N/", "/projects/N/", "/lots/N/", "/waivers/N/dossier/"} <= seen
    assert [one["sql"] for one in queries if re.match("INSERT|UPDATE|DELETE", one["sql"])] == []


@pytest.mark.parametrize(
    ("page", "most"), [("/", 16), ("/parts/{part}/", 30), ("/waivers/{waiver}/", 40), ("/lines/{line}/", 14)]
)
def test_a_page_keeps_to_its_queries(pages, mission, django_assert_max_num_queries, page, most):
    ids = {"part": mission.add_history(), "line": mission.line(part=mission.part)["id"]}
    address = page.format(waiver=mission.submitted()["id"], **ids)
    with django_assert_max_num_queries(most):
        assert pages.get(address).status_code == 200
