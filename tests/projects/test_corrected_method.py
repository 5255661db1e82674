"""An upgrade from a release whose histories crossed their limits on straight lines."""

from dataclasses import replace

import pytest

from rhaweb.analyses.kinds import history
from rhaweb.analyses.services import adopt_methods
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import Job
from tests.paths import FAULTS
from tests.projects.missions import step
from tests.steps import V1, listed, upload


@pytest.fixture
def upgrade(api, mission, monkeypatch):
    with monkeypatch.context() as earlier:
        analyze = history.analyze_history
        earlier.setattr(
            history, "analyze_history", lambda lots, chosen: analyze(lots, replace(chosen, crossing="straight"))
        )
        earlier.setattr(history.History, "method_version", 1)
        adopt_methods()
        mission.part = upload(api, (FAULTS / "saturating-history.csv").read_text())[0]["part_id"]

        def start_again():
            drain()
            earlier.undo()
            adopt_methods()

        yield start_again


def told(person):
    return sum("method was corrected" in one["event"] for one in listed(person, "notifications"))


def test_a_waiver_that_is_no_longer_supported_is_marked_and_its_people_told(api, reviewer, pages, mission, upgrade):
    mission.line(number="SIM-R")
    approved = step(reviewer, mission.submitted(), "approve")
    frozen = api.get(f"{V1}/analyses/{approved['run']}/").json()
    assert mission.lines()[0]["state"] == "waived"
    upgrade()
    drain()
    assert (told(api), told(reviewer)) == (1, 1)
    now = mission.read(approved)
    assert {name: now[name] for name in ("status", "run", "review", "decided_at")}.items() <= approved.items()
    assert now["evidence_changed"]
    assert now["changes"][0].startswith("The method was corrected")
    assert now["current_review"]["bound_krad"] < 40 < now["review"]["bound_krad"]
    assert api.get(f"{V1}/analyses/{approved['run']}/").json() == frozen | {"method_corrected": True}
    (line,) = mission.lines()
    assert (line["state"], "method was corrected" in line["next_action"]) == ("needs_test", True)
    assert "no longer supports it" in pages.get(f"/waivers/{approved['id']}/").text
    assert find_alterations() == []
    adopt_methods()
    assert not Job.objects.filter(status__in=Job.OPEN).exists()


def test_a_waiver_that_is_still_supported_is_left_alone(api, reviewer, mission, upgrade):
    mission.change(mission_krad=10)
    approved = step(reviewer, mission.submitted(), "approve")
    upgrade()
    drain()
    assert mission.read(approved) | {"current_run": None} == approved
    assert (told(api), told(reviewer)) == (0, 0)


def test_nobody_approves_on_the_old_number_and_a_draft_takes_the_new(api, reviewer, mission, upgrade):
    submitted, draft = mission.submitted(), mission.draft()
    upgrade()
    assert "not yet been checked" in step(reviewer, submitted, "approve", 409)["detail"]
    drain()
    assert "method was corrected" in step(reviewer, submitted, "approve", 409)["detail"]
    assert mission.read(draft)["recommendation"] == "test_flight_lot"
    step(api, submitted, "submit")
    assert (mission.read(submitted)["recommendation"], mission.read(submitted)["changes"]) == (
        "test_flight_lot",
        [],
    )
