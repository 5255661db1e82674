"""Files as labs send them, through the pages and the API."""

import io
import json

import pytest
from PIL import Image
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

from rhaweb.core.jobs.runner import drain
from rhaweb.formats.total_dose import TEMPLATES
from rhaweb.reports.models import Attachment, Report
from tests.paths import SIMULATED
from tests.steps import DOSES, RLAT, V1, analyse, listed, post_file, upload
from tests.uploads import as_file

ODD_HEADERS = "Stueck,Ausfall\n1,50\n2,61\n"
ODD_MAPPING = {"Stueck": "serial", "Ausfall": "failure_dose"}


def text_pdf():
    rows = [["Serial", "0 krad", "10 krad"], ["1", "10.5", "21.25"], ["2", "11.5", "23.75"]]
    titles = [Paragraph(text) for text in ("Part number: SIM-PDF", "Lot: 7", "Parameter: Ib (nA)")]
    output = io.BytesIO()
    SimpleDocTemplate(output).build([*titles, Table(rows, style=[("GRID", (0, 0), (-1, -1), 1, "black")])])
    return output.getvalue()


def scanned_pdf():
    output = io.BytesIO()
    Image.new("L", (600, 800), 200).save(output, "PDF")
    return output.getvalue()


def staged(pages, content, name="report.csv", **fields):
    return pages.post("/reports/upload/", {"file": as_file(content, name), **fields}).url


def test_the_labs_workbook_gives_the_verdict_of_the_plain_file(api):
    plain = analyse(api, "lot", report=upload(api, RLAT)[0]["id"])
    lab = analyse(api, "lot", report=upload(api, SIMULATED / "rlat-lab-report.xlsx")[0]["id"])
    assert [lab[key] for key in ("capability_krad", "groups", "units")] == [
        plain[key] for key in ("capability_krad", "groups", "units")
    ]


def test_a_doubt_is_named_by_the_api_and_answered_by_an_option(api):
    unitless = "part,lot,serial,Total Dose,Ib\nSIM-1,A,1,0,5\nSIM-1,A,1,100,9\n"
    refused = post_file(api, unitless).json()
    assert [question["option"] for question in refused["questions"]] == ["dose_unit"]
    (report,) = upload(api, unitless, dose_unit="Gy")
    assert [row["dose_krad"] for row in listed(api, "readings", report=report["id"])] == [0, 10]
    (reread,) = upload(api, unitless, dose_unit="krad")
    assert reread["supersedes"] == report["id"]


def test_pasted_cells_are_read_like_a_file(pages):
    preview = pages.post(
        "/reports/upload/", {"pasted": "part\tlot\tS/N\tfailure_krad\r\nSIM-1\tA\t007\t>100\r\n"}
    ).url
    pages.post(preview, {"store": ""})
    assert Report.objects.get().units.get().serial == "007"


def test_a_mapping_is_corrected_in_the_preview_and_saved_for_the_lab(pages, api):
    known = {"part": "SIM-1", "lot": "A"}
    preview = staged(pages, ODD_HEADERS, **known)
    marks = [{"kind": "column", "text": header, "role": role} for header, role in ODD_MAPPING.items()]
    pages.post(preview, known | {"layout": json.dumps(marks), "dose_unit": "krad", "save_for_lab": "Labor Nord"})
    assert pages.get(preview).context["read"].reports[0].failure_doses[1].low_krad == 61
    assert upload(api, ODD_HEADERS, part="SIM-1", lot="B", lab="Labor Nord")[0]["reading_count"] == 2
    given = {"mapping": json.dumps(ODD_MAPPING), "dose_unit": "krad", "file": as_file(ODD_HEADERS), **known}
    assert len(api.post(f"{V1}/reports/preview/", given, format="multipart").json()["reports"]) == 1
    assert Report.objects.count() == 1


def test_a_file_with_a_value_corrected_supersedes_the_earlier_one(api):
    (first,) = upload(api, RLAT)
    (second,) = upload(api, RLAT.read_bytes().replace(b",22.03", b",22.30"))
    assert (second["revision"], second["supersedes"]) == (2, first["id"])
    assert (
        upload(api, RLAT.read_bytes().replace(b",22.03", b",22.31"), keep_earlier="true")[0]["supersedes"] is None
    )


@pytest.mark.parametrize(
    "later",
    ["1,50\n2,61\n", "1,51\n2,62\n3,45\n", "4,50\n5,61\n6,40\n"],
    ids=["unit dropped", "other values", "other units"],
)
def test_a_file_that_may_be_another_test_replaces_nothing(api, later):
    upload(api, "serial,failure_krad\n1,50\n2,61\n3,40\n", part="SIM-1", lot="A")
    assert upload(api, f"serial,failure_krad\n{later}", part="SIM-1", lot="A")[0]["supersedes"] is None


def test_the_preview_lets_the_user_say_which_report_is_replaced(pages, api):
    (first,) = upload(api, "part,lot,mean_krad\nSIM-1,A,50\n")
    pages.post(staged(pages, "part,lot,mean_krad\nSIM-1,A,5\n"), {"store": "", "earlier": first["id"]})
    assert Report.objects.current().get().supersedes_id == first["id"]


def test_a_pdf_is_stored_only_once_its_numbers_are_confirmed(pages):
    preview = staged(pages, text_pdf(), "report.pdf")
    assert "23.75" in pages.get(preview).text
    assert "tick the box" in pages.post(preview, {"store": ""}).text
    assert not Report.objects.exists()
    pages.post(preview, {"store": "", "confirmed": "on"})
    assert Report.objects.get().reading_count == 4


def test_a_scan_is_kept_with_its_lot_and_leads_to_the_manual_form(pages, api):
    scan = scanned_pdf()
    preview = staged(pages, scan, "scan.pdf")
    assert "is a scan" in pages.get(preview).text
    assert pages.post(preview, {"part": "SIM-1", "lot": "A"}).url == "/reports/summary/?part=SIM-1&lot=A"
    assert b"".join(pages.get(Attachment.objects.get().get_absolute_url()).streaming_content) == scan
    again = api.post(f"{V1}/attachments/", {"file": as_file(scan), "part": "sim-1", "lot": "A"}, format="multipart")
    assert again.json()["id"] == Attachment.objects.get().pk


def test_a_bulk_upload_gives_each_file_its_own_outcome(api, pages):
    files = [as_file(RLAT), as_file("nonsense"), as_file(text_pdf(), "a.pdf"), as_file(DOSES), as_file(RLAT)]
    started = api.post(f"{V1}/batches/", {"file": files}, format="multipart")
    assert started.status_code == 202
    drain()
    batch = api.get(f"{V1}/batches/{started.json()['id']}/").json()
    outcomes = [(file["outcome"], len(file["reports"])) for file in batch["files"]]
    assert outcomes == [("stored", 1), ("refused", 0), ("needs_a_look", 0), ("stored", 12), ("already_stored", 1)]
    assert batch["job"]["status"] == "done"

    page = pages.get(f"/reports/bulk/{batch['id']}/")
    back = pages.post(page.context["files"][2].staged.get_absolute_url(), {"store": "", "confirmed": "on"}).url
    assert pages.get(back).context["files"][2].outcome == "stored"


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
@pytest.mark.parametrize("source", [SIMULATED / "rlat-lab-report.xlsx", DOSES], ids=["readings", "doses"])
def test_an_export_imports_again_unchanged(api, source, file_type):
    report = upload(api, source)[0]
    exported = b"".join(api.get(f"{V1}/reports/{report['id']}/export/", {"format": file_type}).streaming_content)
    assert post_file(api, exported).json()["results"] == [report]
    (again,) = upload(api, exported, keep_earlier=True, allow_duplicate=True)
    assert len({one.content_sha256 for one in Report.objects.filter(pk__in=[report["id"], again["id"]])}) == 1


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_blank_template_is_offered_in_pages_and_over_rest(api, pages, name):
    from_page = b"".join(pages.get(f"/reports/templates/{name}.csv").streaming_content)
    assert b"part,lot" in from_page
    assert b"".join(api.get(f"{V1}/reports/template/", {"name": name}).streaming_content) == from_page
