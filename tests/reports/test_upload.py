import hashlib

import pytest

from rhaweb.catalog.models import Part
from rhaweb.core.models import AuditEntry
from rhaweb.formats.total_dose import read_reports
from rhaweb.formats.upload import Upload
from rhaweb.reports import rows
from rhaweb.reports.kinds import content_sha256, load_evidence
from rhaweb.reports.models import Report, StagedUpload
from tests.paths import PUBLISHED
from tests.steps import DOSES, RLAT, V1, post_file, upload
from tests.uploads import as_file

BAD = "part,lot,serial,failure_krad\nSIM-1,A,1,50\nSIM-1,B,1,soon\nSIM-1,B,2,-4\n"


@pytest.mark.parametrize(
    "path",
    [RLAT, DOSES, *sorted(PUBLISHED.glob("adi*")), PUBLISHED / "ltc-rh-bias-current.csv"],
    ids=lambda p: p.name,
)
def test_what_is_stored_is_what_was_read(api, path):
    stored = [load_evidence(Report.objects.get(pk=report["id"])) for report in upload(api, path)]
    read = read_reports([Upload(path.name, path.read_bytes())]).reports
    assert tuple(stored) == read
    assert [report.content_sha256 for report in Report.objects.order_by("id")] == list(map(content_sha256, stored))


def test_the_original_comes_back_byte_for_byte_as_a_download(api):
    (report,) = upload(api, RLAT)
    assert (report["part"], report["lot"], report["reading_count"]) == ("SIM-OA1", "W1041", 252)
    assert report["files"][0]["sha256"] == hashlib.sha256(RLAT.read_bytes()).hexdigest()
    answer = api.get(f"{V1}/reports/{report['id']}/file/")
    assert b"".join(answer.streaming_content) == RLAT.read_bytes()
    assert answer["Content-Disposition"].startswith("attachment")


def test_the_same_bytes_again_give_the_same_reports(api):
    first, again = upload(api, DOSES), post_file(api, DOSES)
    assert (again.status_code, again.json()["results"]) == (200, first)


def test_the_same_bytes_for_another_lot_are_a_new_report(api):
    nameless = "serial,failure_krad\n1,50\n2,60\n"
    assert (
        upload(api, nameless, part="SIM-1", lot="A")[0]["id"]
        != upload(api, nameless, part="SIM-1", lot="B")[0]["id"]
    )


def test_a_bad_file_gets_all_its_errors_and_stores_nothing(api, settings):
    entries = AuditEntry.objects.count()
    answer = post_file(api, BAD)
    assert answer.status_code == 400
    assert [(error["row"], error["column"]) for error in answer.json()["errors"]] == [
        (3, "failure_krad"),
        (4, "failure_krad"),
    ]
    assert (Part.objects.count(), AuditEntry.objects.count(), settings.MEDIA_ROOT.exists()) == (0, entries, False)


def test_a_failure_on_the_last_lot_undoes_the_first(api, monkeypatch):
    store_rows = rows.store_rows
    monkeypatch.setattr(
        rows, "store_rows", lambda report, record: 1 / (record.lot != "L12") and store_rows(report, record)
    )
    with pytest.raises(ZeroDivisionError):
        post_file(api, DOSES)
    assert (Part.objects.count(), Report.objects.count()) == (0, 0)


def test_a_viewer_cannot_upload(api_as, pages_as, cast):
    assert post_file(api_as(cast.vera), RLAT).status_code == 403
    assert pages_as(cast.vera).post("/reports/upload/", {"file": as_file(RLAT)}).status_code == 403


def test_the_browser_stores_only_after_the_preview(pages, pages_as, cast):
    preview = pages.post("/reports/upload/", {"file": as_file(RLAT)}).url
    assert "W1041" in pages.get(preview).text
    assert not Report.objects.exists()
    assert pages_as(cast.eli).get(preview).status_code == 404
    assert pages.post(preview, {"store": ""}).url == Report.objects.get().get_absolute_url()
    assert not StagedUpload.objects.exists()


def test_an_answer_changed_at_the_last_moment_is_previewed_first(pages):
    preview = pages.post("/reports/upload/", {"file": as_file(RLAT)}).url
    assert pages.post(preview, {"store": "", "dose_rate_rad_s": "0.01"}).url == preview
    assert not Report.objects.exists()


def test_the_preview_of_a_bad_file_lists_its_errors_and_cannot_store(pages):
    preview = pages.post("/reports/upload/", {"file": as_file(BAD)}).url
    assert "2 problems" in pages.get(preview).text
    pages.post(preview, {"store": ""})
    assert not Report.objects.exists()


def test_a_summary_is_typed_in_a_form_or_posted(pages, api):
    typed = {
        "part": "SIM-1",
        "lot": "-A",
        "mean_krad": "39",
        "sd_krad": "2.8",
        "test_date": "2024-03-04",
        "technology": "cmos",
    }
    assert pages.post("/reports/summary/", typed).status_code == 302
    record = load_evidence(Report.objects.get())
    assert (record.lot, record.dose_summaries[0].sd_krad, record.dose_summaries[0].n) == ("-A", 2.8, None)
    shift = {"part": "SIM-1", "lot": "B", "parameter": "Ib", "dose_krad": 50, "mean_shift_percent": -1.234}
    assert api.post(f"{V1}/reports/summary/", shift).status_code == 201
    assert api.post(f"{V1}/reports/summary/", shift | {"mean_krad": 5}).status_code == 400
    assert pages.post("/reports/summary/", typed | {"mean_krad": "-1"}).status_code == 400


def test_the_same_file_without_its_earlier_dose_rate_changes_nothing(api):
    (first,) = upload(api, RLAT, dose_rate_rad_s=50)
    again = post_file(api, RLAT)
    assert (again.status_code, again.json()["results"]) == (200, [first])
    assert upload(api, RLAT, dose_rate_rad_s=0.01)[0]["supersedes"] == first["id"]
