"""Decisions against a real server, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from copy import copy
from threading import Barrier

import pytest

from tests.installation import wait_for
from tests.projects.missions import STEADY, lots

ROUNDS = 4


def as_reviewer(site, name):
    added = site.run("user", "add", name, "--role", "reviewer", "--token")
    assert added.returncode == 0, added.stderr
    own = copy(site)
    own.token = added.stdout.split()[-1]
    return own


def at_once(calls):
    barrier = Barrier(len(calls))

    def call(person, path):
        barrier.wait()
        return person.call(path, {"comment": "Now."})

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(call, *zip(*calls, strict=True)))


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_of_simultaneous_decisions_one_stands_and_verify_guards_it(install, database):
    site = install(database, engineer=True).serve()
    rita, ravi = as_reviewer(site, "rita"), as_reviewer(site, "ravi")
    part = site.call("reports/", {"technology": "cmos"}, lots(STEADY))[1]["results"][0]["part_id"]
    project = site.call("projects/", {"name": "Kestrel", "mission_krad": 20, "members": ["rita", "ravi"]})[1]
    request = {"project": project["id"], "part": part, "basis": "history", "rationale": "x", "provenance": "y"}
    rivals = [(rita, "approve"), (ravi, "reject"), (ravi, "approve"), (site, "withdraw")]

    for turn in range(ROUNDS):
        url = f"waivers/{site.call('waivers/', request)[1]['id']}/"
        assert site.call(f"{url}submit/", {})[0] == 200
        wait_for(lambda url=url: site.call(url)[1]["recommendation"], "the recommendation")
        answers = at_once([(person, f"{url}{name}/") for person, name in rivals[turn:] + rivals[:turn]])
        assert sorted(status for status, _ in answers) == [200, 409, 409, 409]
        (winner,) = (waiver["status"] for status, waiver in answers if status == 200)
        actions = [entry["action"] for entry in site.call(f"{url}trail/")[1]["results"]]
        assert [action for action in actions if action in ("approved", "rejected", "withdrawn")] == [winner]
        assert site.call(url)[1]["status"] == winner

    assert site.run("verify").returncode == 0
    site.sql("UPDATE projects_waiver SET status = 'revoked' WHERE id = 1")
    found = site.run("verify")
    assert (found.returncode, found.stdout) == (1, "The status or decision of waiver 1 was altered.\n")
