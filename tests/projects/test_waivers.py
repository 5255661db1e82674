import pytest
from django.core import mail
from django.utils.html import escape

from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import AuditEntry, Job
from tests.analyses.families import new_part, steady_family
from tests.projects.missions import STEADY, answered, lots, step
from tests.steps import DOSES, V1, listed, post_file, upload
from tests.uploads import as_file


@pytest.fixture
def waiver(mission):
    mission.add_history()
    return mission.submitted()


@pytest.fixture
def approved(waiver, reviewer):
    return step(reviewer, waiver, "approve")


def checks(waiver):
    return {check["code"]: check["passed"] for check in waiver["review"]["checklist"]}


def refused(api, mission, waiver, name, status, **body):
    """The reason for a refusal, which must have changed nothing."""
    before = mission.read(waiver), AuditEntry.objects.count()
    reason = step(api, waiver, name, status, **body)["detail"]
    assert (mission.read(waiver), AuditEntry.objects.count()) == before
    return reason


def test_a_waiver_goes_from_draft_to_approval_with_the_known_bound(api, reviewer, mission):
    mission.part = upload(api, DOSES)[0]["part_id"]
    draft = mission.draft()
    assert (draft["status"], draft["recommendation"], draft["evidence_changed"]) == ("draft", None, False)
    assert step(api, draft, "submit")["status"] == "submitted"
    assert "not ended" in refused(reviewer, mission, draft, "approve", 409)
    drain()
    done = step(reviewer, draft, "approve")
    assert (done["status"], done["decided_by"], done["recommendation"]) == ("approved", "rita", "waiver_supported")
    assert done["review"]["bound_krad"] == pytest.approx(45.4, rel=0.02)
    assert done["review"]["rdm"] == pytest.approx(done["review"]["bound_krad"] / 20)
    assert {"lots", "variation", "margin", "model", "hardness", "provenance", "flags"} <= set(checks(done))
    assert find_alterations() == []


def test_a_person_does_not_wait_behind_background_fits(mission):
    mission.add_history()
    draft = mission.draft()
    drain(quick_only=True)
    assert Job.objects.filter(status="queued").exists()
    assert mission.read(draft)["recommendation"] == "waiver_supported"


def test_each_step_belongs_to_one_person(api, api_as, cast, reviewer, mission, waiver):
    for user, name, status in [
        (cast.erin, "approve", 403),
        (cast.vera, "approve", 403),
        (cast.vera, "withdraw", 403),
        (cast.rita, "withdraw", 403),
        (cast.rita, "submit", 403),
        (cast.eli, "withdraw", 404),
        (cast.ada, "approve", 404),
    ]:
        assert refused(api_as(user), mission, waiver, name, status)


def test_an_admin_cannot_decide_a_waiver_of_their_own(api_as, cast, mission):
    mission.add_history()
    mission.change(members=["erin", "ada"])
    mission.api = api_as(cast.ada)
    waiver = mission.submitted()
    for name in ("approve", "reject", "return"):
        assert "by its author" in refused(mission.api, mission, waiver, name, 403)


@pytest.mark.parametrize(
    ("path", "status", "allowed"),
    [
        ((), "submitted", {"withdraw", "approve", "reject", "return"}),
        (("return",), "draft", {"submit", "withdraw"}),
        (("approve",), "approved", {"revoke"}),
        (("reject",), "rejected", set()),
        (("withdraw",), "withdrawn", set()),
        (("approve", "revoke"), "revoked", set()),
    ],
)
def test_only_the_steps_of_the_life_cycle_are_taken(api, reviewer, mission, waiver, path, status, allowed):
    actors = {"submit": api, "withdraw": api} | dict.fromkeys(("approve", "reject", "return", "revoke"), reviewer)
    for name in path:
        step(actors[name], waiver, name)
    assert mission.read(waiver)["status"] == status
    for name in actors.keys() - allowed:
        assert status in refused(actors[name], mission, waiver, name, 409)
    edit = api.patch(f"{V1}/waivers/{waiver['id']}/", {"rationale": "Second thoughts."})
    assert edit.status_code == (200 if status == "draft" else 409)
    assert find_alterations() == []


def test_provenance_must_be_stated_unless_the_records_show_it(api, mission):
    origin = {"foundry": "Fab 2", "process_revision": "C"}
    mission.add_history()
    for lot in listed(api, "lots"):
        answered(api.patch(f"{V1}/lots/{lot['id']}/", origin))
    unnamed = mission.draft(provenance=" ")
    assert "provenance" in refused(api, mission, unnamed, "submit", 409)
    same = answered(api.post(f"{V1}/lots/", {"part": mission.part, "number": "F1", **origin}), 201)
    assert checks(mission.submitted(lot=same["id"], provenance=""))["provenance"] is True
    other = api.post(f"{V1}/lots/", {"part": mission.part, "number": "F2", **origin, "foundry": "Fab 9"}).json()
    attested = mission.submitted(lot=other["id"])
    assert (checks(attested)["provenance"], attested["recommendation"] == "waiver_supported") == (False, False)


def test_approval_against_the_recommendation_needs_accepted_risk_and_is_marked(reviewer, pages, mission):
    mission.add_history()
    mission.change(mission_krad=45)
    mission.line(number="SIM-P1")
    waiver = mission.submitted()
    assert waiver["recommendation"] == "test_flight_lot"
    assert "acceptance of the risk" in refused(reviewer, mission, waiver, "approve", 409, risk_acceptance=" ")
    assert step(reviewer, waiver, "approve", risk_acceptance="The load is redundant.")["against_recommendation"]
    assert "against the recommendation" in mission.lines()[0]["next_action"]
    for url in (f"/waivers/{waiver['id']}/", "/waivers/", f"/projects/{mission.id}/", f"/parts/{mission.part}/"):
        assert "Against recommendation" in pages.get(url).text
    assert b"against the recommendation" in pages.get("/waivers/?export=csv").getvalue()


def test_a_part_with_no_reports_gets_no_recommendation_to_waive(api, mission):
    mission.part = api.post(f"{V1}/parts/", {"number": "SIM-BARE"}).json()["id"]
    waiver = mission.submitted()
    assert (waiver["recommendation"], waiver["review"]["bound_krad"]) == ("insufficient_data", None)
    assert api.get(f"{V1}/waivers/{waiver['id']}/dossier/").status_code == 200


CHANGES = {
    "new evidence on lot B1": lambda mission: mission.add_history({"B1": 102}),
    "dose was 20": lambda mission: mission.change(mission_krad=21),
    "gave way to Breakpoint": lambda mission: mission.use_policy("breakpoint"),
    "excluded": lambda mission: mission.api.post(
        f"{V1}/lots/{listed(mission.api, 'lots')[0]['id']}/exclude/", {"reason": "Wrong mask"}
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_after_a_change_a_waiver_must_be_submitted_again(api, reviewer, mission, waiver, change):
    CHANGES[change](mission)
    # No worker has run, and nobody has read the waiver.
    assert change in step(reviewer, waiver, "approve", 409)["detail"]
    assert listed(api, "waivers")[0]["evidence_changed"]
    assert not step(api, waiver, "submit")["evidence_changed"]
    drain()
    assert "changed since you opened" in refused(
        reviewer, mission, waiver, "approve", 409, version=waiver["version"]
    )
    assert step(reviewer, waiver, "approve")["status"] == "approved"


def test_an_approved_waiver_keeps_its_record_and_shows_old_beside_new(api, reviewer, pages, mission, approved):
    mission.line(number="SIM-P1")
    mission.add_history({"B1": 30})
    assert mission.read(approved)["evidence_changed"]
    drain()
    now = mission.read(approved)
    assert {name: now[name] for name in ("status", "run", "review", "decided_at")}.items() <= approved.items()
    assert now["current_review"]["bound_krad"] < 40 < now["review"]["bound_krad"]
    assert mission.lines()[0]["state"] == "needs_test"
    assert "In this waiver" in pages.get(f"/waivers/{approved['id']}/").text
    for person in (api, reviewer):
        assert sum("is out of date" in one["event"] for one in listed(person, "notifications")) == 1
    assert find_alterations() == []


def test_what_is_no_new_evidence_leaves_an_approval_alone(api, mission, approved):
    assert post_file(api, lots(STEADY), technology="cmos").status_code == 200
    api.patch(f"{V1}/parts/{mission.part}/", {"description": "Op amp"})
    api.post(f"{V1}/lots/", {"part": mission.part, "number": "F1"})
    mission.change(name="Kestrel 2", marking="EAR99")
    mission.add_history({"C1": 10}, part="SIM-OTHER")
    drain()
    assert mission.read(approved) == approved


def test_a_change_that_is_undone_clears_the_mark(mission, approved):
    marks = []
    for dose in (30, 20):
        mission.change(mission_krad=dose)
        marks.append(mission.read(approved)["evidence_changed"])
    assert marks == [True, False]


def test_a_decision_keeps_the_policy_as_it_stood(api_as, cast, reviewer, mission):
    admin = api_as(cast.ada)
    policy = answered(admin.post(f"{V1}/policies/", {"name": "House rules"}), 201)
    mission.change(policy=policy["id"])
    mission.add_history()
    waiver = step(reviewer, mission.submitted(), "approve")
    answered(admin.patch(f"{V1}/policies/{policy['id']}/", {"waiver_rdm": 5}))
    now = mission.read(waiver)
    assert (now["policy"]["waiver_rdm"], now["changes"]) == (2, ["The policy House rules was edited."])


def test_a_waiver_on_similarity_follows_its_family(api, reviewer, pages, mission):
    mission.part = new_part(api, steady_family(api, lots=3))
    mission.change(mission_krad=5)
    waiver = mission.submitted(basis="similarity")
    assert (waiver["recommendation"], waiver["review"]["lots"]) == ("waiver_supported", 18)
    step(reviewer, waiver, "approve")
    assert escape(waiver["review"]["summary"]) in pages.get(f"/waivers/{waiver['id']}/").text
    assert api.get(f"{V1}/waivers/{waiver['id']}/dossier/").status_code == 200
    upload(api, "part,lot,mean_krad,sd_krad,n\nSIM-2,L9,20,2,5\n", process="SIM process")
    assert listed(api, "waivers")[0]["changes"] == ["There is new evidence on lot L9 of SIM-2."]


def test_attachments_are_frozen_on_submission_and_comments_stay(api, reviewer, mission):
    mission.add_history()
    waiver = mission.draft()
    url = f"{V1}/waivers/{waiver['id']}/attachments/"
    letter = answered(api.post(url, {"file": as_file("Same masks.", "letter.txt")}, format="multipart"), 201)
    step(api, waiver, "submit")
    assert api.delete(f"{url}{letter['id']}/").status_code == 409
    assert reviewer.get(f"{url}{letter['id']}/").getvalue() == b"Same masks."
    step(reviewer, waiver, "comment", comment="Which fab?")
    last = listed(api, f"waivers/{waiver['id']}/trail")[-1]
    assert (last["actor"], last["comment"]) == ("rita", "Which fab?")


def test_mail_goes_out_only_where_smtp_is_set_and_names_no_project(settings, cast, api, reviewer, mission, waiver):
    for user in (cast.erin, cast.rita, cast.vera):
        user.email = f"{user}@example.org"
        user.save()
    step(reviewer, waiver, "comment")
    settings.SENDS_EMAIL = True
    step(reviewer, waiver, "approve")
    drain()
    (sent,) = mail.outbox
    assert (sent.to, "approved by rita" in sent.subject) == (["erin@example.org"], True)
    assert "Kestrel" not in sent.subject + sent.body
    assert [one["event"] for one in listed(reviewer, "notifications")] == ["was submitted by erin"]


@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({"rationale": ""}, "rationale"),
        ({"basis": "luck"}, "basis"),
        ({"part": 10**30}, "part"),
        ({"from_lot": "Z"}, "from_lot"),
    ],
)
def test_a_bad_request_names_its_field(api, mission, fault, field):
    body = {"project": mission.id, "part": mission.add_history(), "rationale": "No spares.", **fault}
    assert answered(api.post(f"{V1}/waivers/", body), 400)["errors"][0]["column"] == field
    assert listed(api, "waivers") == []
