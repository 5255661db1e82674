"""Questions before storing, the sheet in the preview, and a lab's saved layout."""

import json

import pytest

from rhaweb.cli import main
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import AuditEntry
from rhaweb.reports.models import Lab, Report
from tests.paths import FAULTS
from tests.steps import V1, listed, post_file, upload
from tests.uploads import as_file

LIMIT_ROW = FAULTS / "limit-row.csv"
IB = "Part: SIM-1\nLot: A\nIb (nA)\nS/N,Pre,10 krad\n1,11.5,21.5\n2,12.5,22.5\n3,12.1,23.5\nMax,60,60\n"
BIAS = {"kind": "column", "text": "bais", "role": "bias"}
STEP = {"kind": "column", "text": "After 5", "step": "50 krad"}


def staged(pages, content, **fields):
    return pages.post("/reports/upload/", {"file": as_file(content), **fields}).url


def with_skipped_table():
    return "Stück,vorher,nachher\nA,1.5,9.5\nB,1.6,9.9\n\n" + IB


def test_the_api_answers_a_question_with_the_mark_that_it_was_given(api):
    refused = post_file(api, LIMIT_ROW).json()
    (question,) = refused["questions"]
    assert {"table", "column", "row", "cover"} == {mark["kind"] for mark in refused["marks"]}
    (report,) = upload(api, LIMIT_ROW, layout=json.dumps([question["mark"] | {question["fills"]: "max"}]))
    assert {row["max"] for row in listed(api, "readings", report=report["id"])} == {25}


def test_the_api_takes_back_the_layout_that_it_proposed(api):
    marks = api.post(f"{V1}/reports/preview/", {"file": as_file(IB)}, format="multipart").json()["marks"]
    changed = [mark | {"step": "30 krad"} if mark["text"] == "10 krad" else mark for mark in marks]
    (report,) = upload(api, IB, layout=json.dumps(changed))
    assert {row["dose_krad"] for row in listed(api, "readings", report=report["id"])} == {0, 30}


@pytest.mark.parametrize("layout", ["{}", "[1]", '[{"kind": "column", "role": "top"}]', "["])
def test_a_wrong_layout_is_refused(api, pages, layout):
    assert post_file(api, IB, layout=layout).status_code == 400
    assert pages.post(staged(pages, IB), {"layout": layout, "store": ""}).status_code == 200
    assert not Report.objects.exists()


def test_nothing_is_stored_while_skipped_numbers_are_unanswered(api, pages):
    assert [each["option"] for each in post_file(api, with_skipped_table()).json()["errors"]] == ["unread_numbers"]
    preview = staged(pages, with_skipped_table())
    assert 'name="store"' not in pages.get(preview).text
    pages.post(preview, {"store": ""})
    assert not Report.objects.exists()
    (report,) = upload(api, with_skipped_table(), unread_numbers="ignore")
    assert "numbers_not_read" in [warning["code"] for warning in report["warnings"]]


@pytest.mark.parametrize(
    "content",
    [with_skipped_table(), IB.replace("22.5", "22500"), FAULTS / "misspelt-bias.csv"],
    ids=["skipped", "slip", "header"],
)
def test_a_bulk_upload_holds_a_file_that_may_be_misread(api, content):
    batch = api.post(f"{V1}/batches/", {"file": [as_file(content)]}, format="multipart").json()
    drain()
    assert [each["outcome"] for each in api.get(f"{V1}/batches/{batch['id']}/").json()["files"]] == ["needs_a_look"]


def test_a_page_asks_with_a_control_and_never_names_an_option(pages):
    preview = staged(pages, LIMIT_ROW.read_text().replace("10 krad,30 krad", "10,30"))
    text = pages.get(preview).text
    assert "Are they in rad, krad" in text
    assert "Answer with" not in text
    pages.post(preview, {"dose_unit": "krad"})
    pages.post(preview, {"dose_unit": "krad", "mark_0": "max"})
    assert {each.max for each in pages.get(preview).context["read"].reports[0].readings} == {25}


def test_a_users_text_stays_text_on_the_sheet(pages):
    text = pages.get(staged(pages, IB.replace("Ib (nA)", "<b>Ib</b>'"))).text
    assert ("&lt;b&gt;Ib" in text, "<b>Ib" in text) == (True, False)


def test_a_corrected_files_own_dose_rate_beats_the_earlier_reports(api):
    (first,) = upload(api, "Dose rate: 50 rad/s\n" + IB)
    (second,) = upload(api, "Dose rate: 0.01 rad/s\n" + IB.replace("21.5", "21.6"), supersedes=first["id"])
    assert second["dose_rate_rad_s"] == 0.01


def test_saving_adds_to_a_labs_answers(api, pages):
    api.post(
        f"{V1}/labs/", {"name": "Nord", "options": {"date_order": "dmy", "mapping": {"A": "lot"}, "layout": [BIAS]}}
    )
    pages.post(staged(pages, IB), {"layout": json.dumps([STEP]), "dose_unit": "Gy", "save_for_lab": "nord"})
    pages.post(staged(pages, IB), {"layout": json.dumps([BIAS | {"role": "ignore"}]), "save_for_lab": "Nord"})
    saved = Lab.objects.get().options
    assert (saved["date_order"], saved["dose_unit"], saved["mapping"]) == ("dmy", "Gy", {"A": "lot"})
    assert [(each["text"], each.get("role"), each.get("step")) for each in saved["layout"]] == [
        ("bais", "ignore", None),
        ("After 5", None, "50 krad"),
    ]


def test_labs_are_listed_edited_and_deleted(api, pages, pages_as, api_as, cast):
    lab = api.post(
        f"{V1}/labs/", {"name": "Nord", "options": {"mapping": {"A": "lot"}, "layout": [BIAS, STEP]}}
    ).json()
    assert "After 5" in pages.get("/labs/").text
    assert pages.post(f"/labs/{lab['id']}/", {"name": "Süd", "dose_unit": "Gy", "forget": ["1"]}).status_code == 302
    (edited,) = listed(api, "labs")
    assert (edited["name"], edited["options"]["mapping"], len(edited["options"]["layout"])) == (
        "Süd",
        {"A": "lot"},
        1,
    )
    assert api.patch(f"{V1}/labs/{lab['id']}/", {"options": {}}).json()["options"] == {}
    assert pages_as(cast.vera).post(f"/labs/{lab['id']}/delete/").status_code == 403
    assert api_as(cast.vera).delete(f"{V1}/labs/{lab['id']}/").status_code == 403
    assert api.delete(f"{V1}/labs/{lab['id']}/").status_code == 204
    assert (Lab.objects.count(), AuditEntry.objects.latest("id").action) == (0, "deleted")


def test_the_command_asks_takes_a_layout_and_keeps_serious_warnings_with_its_result(tmp_path, capsys):
    assert main(["analyze", "lot", str(LIMIT_ROW)]) == 2
    assert "--map Limit=ROLE" in capsys.readouterr().err
    (tmp_path / "lot.csv").write_text(with_skipped_table().replace("10 krad", "After 5"))
    (tmp_path / "layout.json").write_text(json.dumps([STEP]))
    assert (
        main(["analyze", "lot", str(tmp_path / "lot.csv"), "--layout", str(tmp_path / "layout.json"), "--json"])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert (result["capability_krad"], result["warnings"][-1]["code"]) == (50, "numbers_not_read")


def test_a_lab_is_given_by_its_name(api):
    assert "by its name" in post_file(api, IB, lab="1").json()["errors"][0]["message"]


@pytest.mark.parametrize(("encoding", "status"), [("nope", 400), ("base64", 400), ("cp1252", 201)])
def test_a_labs_encoding_must_be_one(api, encoding, status):
    lab = {"name": "Acme", "options": {"encoding": encoding}}
    assert api.post(f"{V1}/labs/", lab, format="json").status_code == status


def test_a_copy_is_not_offered_for_storing(api, pages):
    assert "Store 1 report" in pages.get(staged(pages, IB)).text
    upload(api, IB)
    page = pages.get(staged(pages, IB)).text
    assert "Store 1 report" not in page
    assert "stores nothing new" in page
