"""The same readings are the same test, and no file undoes a correction or an exclusion unasked."""

import csv
import io
import json

import pytest
from django.urls import reverse

from rhaweb.catalog.models import Lot, Part
from rhaweb.cli import main
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.formats.writing import WRITERS
from rhaweb.reports import rows
from rhaweb.reports.models import Report
from tests.steps import DOSES, RLAT, V1, analyse, listed, post_file, upload
from tests.uploads import as_file

HEADER = "part,lot,serial,failure_krad\n"
LOT = HEADER + "SIM-1,A,01,21.6\nSIM-1,A,02,27.3\nSIM-1,A,03,24.9\nSIM-1,A,04,31.2\nSIM-1,A,05,28.8\n"
REISSUED = LOT.replace("28.8", "29.8")
TWO_LOTS = LOT + LOT.removeprefix(HEADER).replace(",A,", ",B,")
LOG = "part,lot,run,let,fluence,events\nSIM-1,A,1,10,1e6,41\nSIM-1,A,2,20,1e6,57\nSIM-1,A,3,60,1e5,33\n"


def as_workbook(text):
    def cell(value):
        try:
            return float(value) * (1 + 3e-15) if "." in value else int(value)
        except ValueError:
            return value

    header, *lines = csv.reader(io.StringIO(text))
    return WRITERS["xlsx"](header, [list(map(cell, line)) for line in lines])


def reversed_rows(text):
    header, *lines = text.splitlines()
    return "\n".join([header, *reversed(lines)])


def current(api, path, **query):
    return listed(api, path, report=Report.objects.current().latest("id").pk, **query)


def correct(api, of="01", **values):
    (unit,) = (unit for unit in current(api, "units") if unit["serial"] == of)
    values = values or {"failure_low_krad": 16.4, "failure_high_krad": 16.4}
    return api.patch(f"{V1}/units/{unit['id']}/", values | {"reason": "Misread"}).json()["report"]


def exclude(api, path, index):
    api.post(f"{V1}/{path}/{current(api, path)[index]['id']}/exclude/", {"reason": "Socket fault"})


def lowest_dose(api):
    return min(unit["failure_low_krad"] for unit in current(api, "units"))


def warned(answer):
    return {warning["code"]: warning["message"] for warning in answer.json()["warnings"]}


def staged(pages, content, url="/reports/upload/"):
    return pages.post(url, {"file": as_file(content)}).url


def in_bulk(api, content):
    batch = api.post(f"{V1}/batches/", {"file": [as_file(content)]}, format="multipart").json()
    drain()
    return api.get(f"{V1}/batches/{batch['id']}/").json()["files"][0]


@pytest.fixture
def corrected(api):
    upload(api, LOT)
    return correct(api)


@pytest.mark.parametrize("resave", [str, lambda text: text.replace("\n", "\r\n"), reversed_rows, as_workbook])
def test_a_copy_of_the_original_leaves_a_hand_correction_standing(api, corrected, resave):
    again = post_file(api, resave(LOT))
    assert (again.status_code, again.json()["results"][0]["id"]) == (200, corrected)
    assert f"already stored as report {corrected}" in warned(again)["already_stored"]
    assert lowest_dose(api) == 16.4


def test_a_workbook_of_the_same_readings_keeps_the_corrected_capability(api):
    upload(api, RLAT)
    (reading,) = current(api, "readings", serial="065", parameter="Ib+", dose_krad=20)
    revision = api.patch(f"{V1}/readings/{reading['id']}/", {"value": 65.58, "reason": "Slip"}).json()["report"]
    again = post_file(api, as_workbook(RLAT.read_text()))
    assert (again.status_code, again.json()["results"][0]["id"]) == (200, revision)
    assert analyse(api, "lot", report=revision)["capability_krad"] < 17
    with_the_correction = RLAT.read_text().replace(",45.58", ",65.58").replace(",22.03", ",22.3")
    assert upload(api, with_the_correction)[0]["supersedes"] == revision
    assert "from 45.58 to 65.58" in post_file(api, RLAT.read_text().replace(",22.03", ",22.4")).json()["detail"]


def test_a_reissued_file_without_the_correction_is_asked_about(api, corrected):
    asked = post_file(api, REISSUED)
    assert asked.status_code == 409
    assert all(text in asked.json()["detail"] for text in ("from 21.6 to 16.4", f"supersedes={corrected}"))
    assert lowest_dose(api) == 16.4
    answered = post_file(api, REISSUED, supersedes=corrected)
    assert "from 21.6 to 16.4" in warned(answered)["corrections_dropped"]
    assert answered.json()["results"][0]["warnings"][0]["code"] == "corrections_dropped"
    assert post_file(api, REISSUED, supersedes=corrected).status_code == 200
    assert (lowest_dose(api), find_alterations()) == (21.6, [])


def test_another_dose_rate_is_a_revision_that_asks_before_it_drops_a_correction(api, corrected):
    assert post_file(api, LOT, dose_rate_rad_s=50).status_code == 409
    assert upload(api, as_workbook(LOT), dose_rate_rad_s=50, drop_corrections=True)[0]["supersedes"] == corrected


def test_an_old_file_read_again_asks_before_it_replaces_a_later_file(api):
    upload(api, LOT)
    upload(api, REISSUED)
    assert "a later file" in post_file(api, LOT, dose_rate_rad_s=50).json()["detail"]


def test_an_earlier_file_comes_back_only_when_the_user_insists(api, corrected):
    assert post_file(api, LOT, supersedes=corrected).status_code == 200
    assert "corrections_dropped" in warned(post_file(api, LOT, supersedes=corrected, allow_duplicate=True))
    assert lowest_dose(api) == 21.6


def test_every_standing_correction_is_named(api, corrected):
    api.patch(f"{V1}/reports/{correct(api, serial='11')}/", {"test_date": "2024-03-04", "reason": "From the log"})
    detail = post_file(api, REISSUED).json()["detail"]
    assert all(text in detail for text in ("21.6 to 16.4", "serial from 01 to 11", "to 2024-03-04"))


def test_an_exclusion_follows_its_unit_to_another_spelling_of_its_serial(api):
    upload(api, LOT)
    exclude(api, "units", 0)
    upload(api, as_workbook(REISSUED))
    assert [unit["serial"] for unit in current(api, "units") if unit["exclusion_reason"]] == ["1"]


@pytest.mark.parametrize(
    ("first", "path", "later"),
    [
        (LOT, "units", LOT.replace(",01,", ",11,")),
        (LOT, "units", REISSUED.replace(",01,", ",11,")),
        (LOT, "units", LOT.replace(",01,21", ",02,21").replace(",02,27", ",01,27")),
        (LOT, "units", LOT.replace("SIM-1,A,01,21.6\n", "")),
        (LOG, "beam-runs", LOG.replace(",41", ",42")),
        (LOG, "beam-runs", LOG.replace("A,1,", "A,9,")),
    ],
    ids=["renamed", "renamed and reissued", "swapped", "missing", "run changed", "run renamed"],
)
def test_an_exclusion_that_cannot_be_carried_over_is_asked_about(api, first, path, later):
    (report,) = upload(api, first)
    exclude(api, path, 0)
    asked = post_file(api, later)
    assert (asked.status_code, "Socket fault" in asked.json()["detail"]) == (409, True)
    assert "Socket fault" in warned(post_file(api, later, supersedes=report["id"]))["corrections_dropped"]


def test_a_file_with_exclusions_of_its_own_asks_before_it_drops_others(api):
    (report,) = upload(api, LOT)
    exclude(api, "units", 0)
    exported = b"".join(api.get(f"{V1}/reports/{report['id']}/export/").streaming_content)
    assert post_file(api, exported).status_code == 200
    api.post(f"{V1}/units/{current(api, 'units')[0]['id']}/include/", {"reason": "It was sound"})
    exclude(api, "units", 1)
    assert "exclusion of unit 02" in post_file(api, exported).json()["detail"]


@pytest.mark.parametrize(
    ("later", "fields"),
    [(REISSUED, {"keep_earlier": True}), (REISSUED.replace(",0", ",S"), {}), (LOT.rpartition("SIM")[0], {})],
    ids=["kept", "renumbered", "shortened"],
)
def test_a_near_copy_is_never_kept_in_silence(api, later, fields):
    upload(api, LOT)
    if not fields:
        assert in_bulk(api, later)["outcome"] == "needs_a_look"
    assert "count twice" in warned(post_file(api, later, **fields))["near_copy"]


@pytest.mark.parametrize("source", [LOT, LOG, RLAT.read_text().replace("SIM-OA1,W1041", "SIM-1,A")], ids=len)
def test_the_same_readings_under_another_lot_are_already_stored(api, source):
    (first,), copy = upload(api, source), source.replace("SIM-1,A", "SIM-1,B")
    again = post_file(api, copy)
    assert (again.status_code, again.json()["results"]) == (200, [first])
    assert all(text in warned(again)["already_stored_elsewhere"] for text in ("SIM-1 lot A", "allow_duplicate"))
    assert (Part.objects.count(), Lot.objects.count()) == (1, 1)
    (separate,) = upload(api, copy, allow_duplicate=True)
    assert separate["warnings"][0]["code"] == "duplicate_allowed"
    assert post_file(api, copy, allow_duplicate=True).json()["results"] == [separate]


def test_the_same_readings_under_another_part_are_stored_with_a_warning(api):
    upload(api, LOT)
    (other,) = upload(api, LOT.replace("SIM-1", "SIM-2"))
    assert [warning["code"] for warning in other["warnings"]] == ["same_as_another_part"]


@pytest.mark.parametrize(
    "shared",
    [
        "serial,failure_krad\n1,>101.3\n2,>102.7\n3,>103.9\n",
        "serial,failure_krad\n1,51.3..76.2\n2,26.7..51.3\n3,76.2..99.4\n",
        "serial,failure_krad\n1,25\n2,50\n3,75\n4,100\n5,150\n",
        "serial,failure_krad\n1,24.6\n2,24.6\n3,49.2\n4,49.2\n5,73.8\n",
        "serial,dose_krad,parameter,value\n1,10,Functional,pass\n2,10,Functional,fail\n",
        "bias,mean_krad,sd_krad,n,part\nbiased,39.47,2.813,5,SIM-1\nunbiased,51.83,3.127,5,SIM-1\n",
        "let,fluence,events\n37.2,1.03e7,0\n58.8,1.12e7,0\n86.3,1.07e7,0\n",
    ],
    ids=["survivors", "intervals", "round", "steps", "pass or fail", "summary", "no events"],
)
def test_what_honest_lots_can_share_is_no_copy(api, shared):
    for lot in "AB":
        upload(api, shared, part="SIM-1", lot=lot)
    assert post_file(api, shared.replace("\n", "\r\n"), part="SIM-1", lot="B").status_code == 200


def test_two_lots_of_one_file_with_the_same_readings_count_once(api):
    assert in_bulk(api, TWO_LOTS)["outcome"] == "needs_a_look"
    answer = post_file(api, TWO_LOTS)
    assert (answer.status_code, Lot.objects.count()) == (201, 1)
    assert "lot B are those of SIM-1 lot A" in warned(answer)["already_stored_elsewhere"]


def test_only_reports_of_the_same_lot_are_loaded(api, monkeypatch):
    upload(api, DOSES)
    monkeypatch.delattr(rows, "load_rows_of")
    upload(api, LOT)
    assert post_file(api, LOT.replace(",A,", ",B,")).status_code == 200


def test_the_preview_says_that_a_copy_is_stored_and_offers_to_store_it_anyway(api, pages):
    upload(api, LOT)
    for answers, lots in (({}, 1), ({"allow_duplicate": "on"}, 2)):
        preview = staged(pages, LOT.replace(",A,", ",B,"))
        assert all(text in pages.get(preview).text for text in ("already stored as report", "allow_duplicate"))
        pages.post(preview, {"store": ""} | answers)
        assert Lot.objects.count() == lots


@pytest.mark.parametrize("is_named", [False, True])
def test_the_preview_lists_what_would_be_lost_and_waits_for_a_choice(api, pages, corrected, is_named):
    preview = staged(
        pages, REISSUED, reverse("report-supersede", args=[corrected]) if is_named else "/reports/upload/"
    )
    assert "from 21.6 to 16.4" in pages.get(preview).text
    assert "To go on, tick" in pages.post(preview, {"store": ""}).text
    assert lowest_dose(api) == 16.4
    assert "drops erin" in pages.post(preview, {"store": "", "drop_corrections": "on"}, follow=True).text
    assert lowest_dose(api) == 21.6


def test_a_bulk_upload_skips_copies_and_holds_what_would_drop_a_correction(api, corrected):
    for copy in (as_workbook(LOT), LOT.replace(",A,", ",B,")):
        file = in_bulk(api, copy)
        assert (file["outcome"], file["reports"]) == ("already_stored", [corrected])
    held = in_bulk(api, REISSUED)
    assert (held["outcome"], "21.6 to 16.4" in held["errors"][0]["message"]) == ("needs_a_look", True)


@pytest.mark.parametrize(("lot", "left_out"), [("A", []), ("B", ["B"])])
def test_the_command_counts_a_test_that_is_given_twice_once(tmp_path, capsys, lot, left_out):
    first, copy = tmp_path / "a.csv", tmp_path / "b.xlsx"
    first.write_text(LOT)
    copy.write_bytes(as_workbook(LOT.replace(",A,", f",{lot},")))
    assert main(["analyze", "history", str(first), str(copy), "--json"]) == 0
    printed = capsys.readouterr()
    (part,) = json.loads(printed.out)["parts"]
    assert (part["units"], [entry["lot"] for entry in part["left_out"]]) == (5, left_out)
    assert "SIM-1 lot A" in printed.err


def readings_of(lot, units, step=0.137):
    lines = (
        f"SIM-1,{lot},{n},{dose},Ib,60,{10 + dose / 7 + n * step:.3f}\n" for n in units for dose in (0, 10, 50)
    )
    return "part,lot,serial,dose_krad,parameter,max,value\n" + "".join(lines)


def test_most_of_a_lots_readings_under_another_lot_code_are_warned_of(api):
    post_file(api, readings_of("A", range(1, 6)))
    assert "lot A" in warned(post_file(api, readings_of("B", range(1, 5))))["near_copy_elsewhere"]
    assert "near_copy_elsewhere" not in warned(post_file(api, readings_of("C", range(1, 6), step=0.211)))
