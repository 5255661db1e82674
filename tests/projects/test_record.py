"""The dossier, and what `rhaweb verify` finds."""

import hashlib
import io

import pdfplumber
import pytest
from django.db import connection, transaction

from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.reports.models import StoredFile
from tests.projects.missions import CURVE, STEADY, lots, step
from tests.steps import V1, listed
from tests.uploads import as_file

MARKING = "EXPORT CONTROLLED <b>EAR99</b>"


@pytest.fixture
def approved(api, reviewer, mission):
    mission.add_history()
    api.post(f"{V1}/lots/{listed(api, 'lots')[0]['id']}/exclude/", {"reason": "Wrong mask set"})
    mission.change(marking=MARKING)
    mission.send("dose-curve", CURVE, shielding_mm=2)
    waiver = mission.draft(rationale="ΔVos <img src='x'> & no spares. " * 60)
    api.post(f"{V1}/waivers/{waiver['id']}/attachments/", {"file": as_file("Yes.", "letter")}, format="multipart")
    step(api, waiver, "submit")
    drain()
    return step(reviewer, waiver, "approve", comment="The lots agree.")


def dossier_pages(api, waiver):
    answer = api.get(f"{V1}/waivers/{waiver['id']}/dossier/", HTTP_ACCEPT="application/pdf")
    assert answer["Content-Type"] == "application/pdf"
    with pdfplumber.open(io.BytesIO(answer.getvalue())) as document:
        return [page.extract_text() for page in document.pages]


def test_the_dossier_stands_without_the_application(api, approved):
    pages = dossier_pages(api, approved)
    assert all(page.startswith(MARKING) for page in pages)
    text = " ".join(" ".join(pages).split())
    for expected in (
        "Approved for 20 krad(Si) by rita",
        "The lots agree.",
        "ΔVos <img src='x'> & no spares.",
        approved["review"]["summary"],
        "Failure doses by lot",
        "Wrong mask set",
        "Ladbury",
        hashlib.sha256(lots(STEADY).encode()).hexdigest(),
        hashlib.sha256(CURVE.encode()).hexdigest(),
        hashlib.sha256(b"Yes.").hexdigest(),
        api.get(f"{V1}/analyses/{approved['run']}/").json()["code_version"],
        "erin Submitted.",
        "Signature",
    ):
        assert expected in text


def test_a_dossier_says_on_every_page_that_its_evidence_has_changed(api, mission, approved):
    mission.add_history({"B1": 30})
    pages = dossier_pages(api, approved)
    assert all("approved, evidence changed" in page for page in pages)
    assert "new evidence on lot B1" in pages[0]


ALTERATIONS = {
    "UPDATE projects_waiver SET status = 'rejected'": "status or decision",
    "UPDATE projects_waiver SET decided_by_id = author_id": "status or decision",
    "UPDATE projects_waiver SET rationale = 'Other'": "request",
    "UPDATE projects_waiver SET review = NULL": "recommendation",
    "UPDATE analyses_run SET stored_result = '{}' WHERE scope <> ''": "frozen run",
    "DELETE FROM projects_attachment": "attachments",
    "UPDATE projects_project SET mission_krad = 2": "mission_krad",
    "DELETE FROM projects_project_members": "members",
    "UPDATE environments_dosecurve SET doses_krad = '[8, 2, 1]'": "doses_krad",
    "UPDATE projects_policy SET min_lots = 2": "preset",
}


def test_a_change_made_behind_the_application_is_named(approved):
    assert find_alterations() == []
    for statement, named in ALTERATIONS.items():
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
            assert named in " ".join(find_alterations()), statement
            transaction.set_rollback(True)


def test_a_later_step_does_not_hide_an_altered_decision(reviewer, approved):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE projects_waiver SET decision_comment = 'Never mind.'")
    step(reviewer, approved, "revoke")
    assert "altered before audit entry" in " ".join(find_alterations())


def test_an_altered_attachment_is_named(settings, approved):
    (settings.MEDIA_ROOT / StoredFile.objects.get(name="letter").path).write_bytes(b"No.")
    assert "stored file letter" in " ".join(find_alterations())
