"""Logs of beam runs, stored as reports."""

import pytest
from django.urls import reverse

from analysis.see.grouping import split_into_curves
from rhaweb.analyses.models import Run
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import BeamRun, Report
from tests.paths import PUBLISHED
from tests.steps import DOSES, RLAT, V1, analyse, listed, post_file, upload
from tests.uploads import as_file

FPGA = PUBLISHED / "xqr4vlx200-por-sefi.csv"
LOG = """part,lot,run,ion,let,angle_deg,fluence,events,effect
SIM-M1,A,1,Ne,2.5,0,1e7,0,SEU
SIM-M1,A,2,Ar,10,0,1e6,40,SEU
SIM-M1,A,3,Ar,10,60,1e6,55,SEU
SIM-M1,A,4,Xe,60,0,1e5,31,SEU
SIM-M1,A,5,Xe,60,0,1e7,0,SEL
"""


def runs_of(api, report):
    return listed(api, "beam-runs", report=report["id"])


def test_a_log_is_told_by_its_content_and_stored_once(api):
    (report,) = upload(api, FPGA, part="XQR4VLX200", lot="7", manufacturer="Xilinx")
    assert (report["kind"], report["part"], report["reading_count"]) == ("beam_runs", "XQR4VLX200", 7)
    assert [run["events"] for run in runs_of(api, report)] == [6, 11, 11, 10, 6, 19, 28]
    again = post_file(api, FPGA, part="XQR4VLX200", lot="7")
    assert (again.status_code, again.json()["results"][0]["id"]) == (200, report["id"])
    assert b"".join(api.get(f"{V1}/reports/{report['id']}/file/").streaming_content) == FPGA.read_bytes()


@pytest.mark.parametrize(
    ("cells", "column", "cause"), [("1e6,-4", "events", "negative"), ("0,40", "fluence", "above zero")]
)
def test_a_bad_run_is_named_and_nothing_is_stored(api, cells, column, cause):
    answer = post_file(api, LOG.replace("1e6,40", cells))
    (error,) = answer.json()["errors"]
    assert (answer.status_code, error["row"], error["column"]) == (400, 3, column)
    assert cause in error["message"]
    assert not listed(api, "parts")


@pytest.mark.parametrize("file_type", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(api, file_type):
    (report,) = upload(api, LOG)
    exported = b"".join(api.get(f"{V1}/reports/{report['id']}/export/", {"format": file_type}).streaming_content)
    assert post_file(api, exported, name=f"copy.{file_type}").json()["results"] == [report]
    (copy,) = upload(api, exported, name=f"copy.{file_type}", keep_earlier=True, allow_duplicate=True)
    assert len({Report.objects.get(pk=each["id"]).content_sha256 for each in (report, copy)}) == 1
    assert copy["id"] != report["id"]


def test_a_corrected_log_replaces_the_first_and_keeps_its_exclusions(api):
    (first,) = upload(api, LOG)
    api.post(f"{V1}/beam-runs/{runs_of(api, first)[3]['id']}/exclude/", {"reason": "The beam tripped."})
    (second,) = upload(api, LOG.replace(",40,", ",44,"))
    assert second["supersedes"] == first["id"]
    assert [run["exclusion_reason"] for run in runs_of(api, second)] == ["", "", "", "The beam tripped.", ""]
    assert post_file(api, LOG.replace(",40,", ",44,")).status_code == 200
    assert find_alterations() == []


def test_a_further_test_replaces_nothing(api):
    upload(api, LOG)
    assert upload(api, LOG.replace(",40,", ",38,").replace(",55,", ",61,"))[0]["supersedes"] is None
    quiet = "part,lot,let,fluence,events\nSIM-M2,A,60,1e7,0\n"
    upload(api, quiet)
    assert upload(api, quiet + "SIM-M2,A,80,1e7,0\n")[0]["supersedes"] is None


def test_a_run_is_corrected_or_added_in_a_new_revision(api, api_as, cast):
    (report,) = upload(api, LOG)
    url = f"{V1}/beam-runs/{runs_of(api, report)[1]['id']}/"
    assert api_as(cast.vera).patch(url, {"events": 4, "reason": "Typo."}).status_code == 403
    assert "fluence" in api.patch(url, {"fluence": 0, "reason": "Typo."}).json()["detail"]
    corrected = api.patch(url, {"events": 41, "reason": "Typo."}).json()
    assert api.patch(url, {"events": 42, "reason": "Too late."}).status_code == 409
    new = {"report": corrected["report"], "energy_mev": 200, "fluence": 1e10, "events": 3, "reason": "Missed."}
    added = api.post(f"{V1}/beam-runs/", new).json()
    assert [run["events"] for run in runs_of(api, {"id": added["report"]})] == [0, 41, 55, 31, 0, 3]
    assert [run["events"] for run in runs_of(api, report)] == [0, 40, 55, 31, 0]
    assert (
        api.patch(f"{V1}/reports/{added['report']}/", {"facility": "TAMU", "reason": "Known."}).status_code == 200
    )
    assert find_alterations() == []


def test_beam_runs_and_total_dose_do_not_mix(api, pages):
    (dose,) = upload(api, RLAT)
    before = analyse(api, "history", part=dose["part_id"])
    (beam,) = upload(api, FPGA, part=dose["part"], lot=dose["lot"])
    assert analyse(api, "history", part=dose["part_id"]) == before
    assert Run.objects.filter(kind="history").count() == 1
    assert "Lot verdict" in pages.get(f"/lots/{dose['lot_id']}/").content.decode()
    for kind, report, cause in (("lot", beam, "beam runs"), ("see", dose, "total-dose")):
        assert cause in api.post(f"{V1}/analyses/", {"kind": kind, "report": report["id"]}).json()["detail"]
    replacing = post_file(api, "let,fluence,events\n5,1e6,3\n", supersedes=dose["id"])
    assert "cannot replace" in replacing.json()["detail"]
    unit = {"report": beam["id"], "serial": "1", "failure_low_krad": 5, "reason": "No."}
    run = {"report": dose["id"], "let": 5, "fluence": 1e6, "events": 1, "reason": "No."}
    assert {api.post(f"{V1}/{path}/", row).status_code for path, row in (("units", unit), ("beam-runs", run))} == {
        400
    }


@pytest.mark.parametrize("altered", [{"events": 39}, {"fluence": 0}, {"exclusion_reason": "Unseen."}])
def test_verify_finds_an_altered_run(api, altered):
    upload(api, LOG)
    BeamRun.objects.filter(events=40).update(**altered)
    (sentence,) = find_alterations()
    assert "altered" in sentence


def test_the_browser_previews_a_log_and_asks_for_its_part(pages):
    preview = pages.post("/reports/upload/", {"file": as_file(FPGA)}).url
    assert "Which part was tested?" in pages.get(preview).content.decode()
    answers = {"part": "XQR4VLX200", "lot": "7"}
    shown = pages.post(preview, answers, follow=True).content.decode()
    assert "A log of beam runs" in shown
    assert "Effective LET" in shown
    assert not Report.objects.exists()
    stored = pages.post(preview, answers | {"store": ""}, follow=True).content.decode()
    assert "Runs as recorded" in stored
    run = BeamRun.objects.first()
    corrected = {"let": 2, "angle_deg": 0, "fluence": 1e8, "events": 7, "reason": "Recounted."}
    assert "revision 2" in pages.post(f"/beam-runs/{run.pk}/correct/", corrected, follow=True).content.decode()


def test_a_bulk_upload_takes_both_kinds_of_file(api):
    batch = api.post(f"{V1}/batches/", {"file": [as_file(LOG), as_file(DOSES)]}, format="multipart").json()
    drain()
    assert [file["outcome"] for file in api.get(f"{V1}/batches/{batch['id']}/").json()["files"]] == ["stored"] * 2
    assert {report["kind"] for report in listed(api, "reports")} == {"beam_runs", "failure_doses"}


ONE_CURVE = "part,lot,let,fluence,SEU,vdd,bits\nSIM-M1,A,40,1e6,5,3.3,64\n"
BY_HAND = {"let": 40, "angle_deg": 0, "fluence": 1e6, "events": 7, "reason": "Missed."}


@pytest.mark.parametrize("said", [{}, {"effect": "upsets"}, {"effect": "seu", "condition": "3.3V"}])
def test_a_run_added_by_hand_joins_its_curve(api, said):
    (report,) = upload(api, ONE_CURVE)
    added = api.post(f"{V1}/beam-runs/", {"report": report["id"], **BY_HAND, **said}).json()
    assert [added[key] for key in ("effect", "condition", "bits")] == ["SEU", "3.3 V", 64]
    result = analyse(api, "see", report=added["report"])
    assert (result["cross_sections"][0]["events"], result["other_curves"]) == (12, [])
    assert find_alterations() == []


def test_a_run_at_another_condition_starts_a_curve(api):
    (report,) = upload(api, ONE_CURVE)
    added = api.post(f"{V1}/beam-runs/", {"report": report["id"], **BY_HAND, "condition": "5 V"}).json()
    assert [added[key] for key in ("effect", "condition", "bits")] == ["SEU", "5 V", 64]


def test_the_page_asks_which_curve_a_run_joins(api, pages):
    (report,) = upload(api, LOG)
    url = reverse("beam-run-add", args=[report["id"]])
    assert "It could be: SEU, heavy ions; SEL, heavy ions." in pages.post(url, BY_HAND).text
    assert pages.post(url, BY_HAND | {"effect": "latch-up"}).status_code == 302
    assert BeamRun.objects.latest("id").effect == "SEL"


BURNOUT = """Gate voltage: -5000 mV
part,lot,let,fluence,events,effect,V_DS (kV)
SIM-Q1,A,60,5e5,0,SEB,0.1
SIM-Q1,A,40,5e5,0,SEB,100.4 V
SIM-Q1,A,60,2e4,1,SEB,0.15
"""


def test_drain_and_gate_voltages_are_stored_exported_and_corrected(api):
    (report,) = upload(api, BURNOUT)
    runs = runs_of(api, report)
    assert [(run["drain_v"], run["gate_v"]) for run in runs] == [(100, -5), (100.4, -5), (150, -5)]
    curves = split_into_curves(load_evidence(Report.objects.get()).runs)
    assert [(curve.runs[0].full_condition, len(curve.runs)) for curve in curves] == [
        ("VDS 100 V, VGS -5 V", 2),
        ("VDS 150 V, VGS -5 V", 1),
    ]
    exported = b"".join(api.get(f"{V1}/reports/{report['id']}/export/").streaming_content).decode()
    assert post_file(api, exported).status_code == 200
    url = f"{V1}/beam-runs/{runs[0]['id']}/"
    assert api.patch(url, {"drain_v": 1e9, "reason": "Slip"}, format="json").status_code == 400
    assert api.patch(url, {"drain_v": -90, "reason": "Slip"}, format="json").json()["drain_v"] == -90
    assert not list(find_alterations())


@pytest.mark.parametrize("cell", ["500", "high"])
def test_an_impossible_voltage_is_refused_on_its_cell(api, cell):
    (error,) = post_file(api, BURNOUT.replace("0.15", cell)).json()["errors"]
    assert (error["row"], error["column"]) == (5, "V_DS (kV)")
