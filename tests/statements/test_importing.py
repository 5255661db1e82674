import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Lot, Manufacturer, Part
from rhaweb.core.integrity import altered_records
from rhaweb.reports.models import StoredFile
from rhaweb.statements import services
from rhaweb.statements.models import Statement
from tests.paths import ROOT
from tests.steps import V1
from tests.uploads import as_file

LEGACY, COMPENDIUM = (
    (ROOT / "tests/faults" / name).read_bytes() for name in ("legacy-sheet.csv", "compendium.csv")
)


def send(api, content, name="a.csv", route="statements/import", **options):
    return api.post(f"/api/v1/{route}/", {"file": SimpleUploadedFile(name, content), **options}, format="multipart")


def test_the_legacy_sheet_gives_five_parts_of_two_manufacturers(api):
    told = []

    def listen(part, **_):
        told.append(part.number)

    evidence_changed.connect(listen)
    answer = send(api, LEGACY)
    evidence_changed.disconnect(listen)
    assert (answer.status_code, answer.json()["stored"]) == (201, 6)
    ((row, message),) = [(each["row"], each["message"]) for each in answer.json()["rejected"]]
    assert (row, "below the 40" in message) == (8, True)
    assert dict(Part.objects.values_list("number", "category")) == {
        "SIM-AD12": "converter",
        "SIM-OA30": "amplifier",
        "SIM-OA31": "amplifier",
        "SIM-Q7": "power_transistor",
        "SIM-OC2": "optocoupler",
    }
    assert sorted(told) == sorted(Part.objects.values_list("number", flat=True))
    assert (Manufacturer.objects.count(), StoredFile.objects.count(), Statement.objects.count()) == (2, 1, 12)
    damage = Statement.objects.filter(effect="TNID").order_by("id")
    assert [(s.cited.passed, s.cited.failed, s.particle) for s in damage] == [
        (2e12, None, "neutron"),
        (None, 1e11, "neutron"),
    ]
    assert [fault for model in (Statement, Part, Lot, Manufacturer) for fault in altered_records(model)] == []


def test_importing_again_adds_nothing_even_after_a_correction_or_an_exclusion(api, cast):
    fixed = send(api, LEGACY).json()["rejected_csv"].replace("40,20", "20,40")
    first, second = Statement.objects.order_by("id")[:2]
    services.revise(first, {"pass_krad": 5}, by=cast.erin, reason="Misread")
    services.set_excluded(second, True, by=cast.erin, reason="Doubtful")
    resaved = LEGACY.replace(b"2e12", b"2.00E+12").replace(b"2020-03-14", b"3/14/2020").replace(b",", b";")
    again = send(api, resaved, "other.csv").json()
    assert (again["stored"], again["already_stored"], StoredFile.objects.count()) == (0, 6, 1)
    assert [send(api, fixed.encode()).json()["stored"] for _ in range(2)] == [1, 0]


def test_prose_is_stored_only_once_confirmed(api):
    unconfirmed = send(api, COMPENDIUM).json()
    assert (unconfirmed["stored"], len(unconfirmed["rejected"]), Part.objects.count()) == (0, 2, 0)
    assert send(api, COMPENDIUM, confirm_prose=True, preview=True).json()["stored"] == 2
    assert not Part.objects.exists()
    send(api, unconfirmed["rejected_csv"].encode(), confirm_prose=True)
    stored = Statement.objects.order_by("id").values_list(
        "lot__number", "units", "pass_krad", "fail_krad", "test_year"
    )
    assert list(stored) == [("2101", 20, 15, 25, 2022), ("2102", 20, 15, 25, 2022)]
    assert send(api, COMPENDIUM).json()["already_stored"] == 2


def test_another_manufacturers_die_is_returned(api):
    send(api, LEGACY)
    sheet = b"Part,Mfr,Function,TID pass (krad)\nsim oa30,Third,,300\nSIM-OA30,Simco Semiconductor,LDO,20\n"
    answer = send(api, sheet).json()
    assert (answer["stored"], [each["row"] for each in answer["rejected"]]) == (1, [2])
    assert (Manufacturer.objects.count(), Part.objects.get(number="SIM-OA30").category) == (2, "amplifier")


@pytest.mark.parametrize("options", [{"preveiw": True}, {"mapping": "[1]"}, {"layout": '[{"role": []}]'}])
def test_a_bad_option_stores_nothing(api, options):
    assert (send(api, LEGACY, **options).status_code, Part.objects.count()) == (400, 0)


def test_an_archive_sent_as_a_report_gets_one_error(api):
    (error,) = send(api, LEGACY, route="reports").json()["errors"]
    assert "statements/import/" in error["message"]


def test_the_upload_page_leads_to_the_preview_and_stores_only_what_it_showed(pages):
    page = pages.post("/reports/upload/", {"file": SimpleUploadedFile("a.csv", COMPENDIUM + b"\n")}, follow=True)
    url, seen = page.redirect_chain[-1][0], page.context["plan"].digest
    assert b"Lab A (Feb 2022)" in b"".join(pages.get(f"{url}returned.csv").streaming_content)
    page = pages.post(url, {"store": seen, "confirm_prose": "True"}, follow=True)
    assert not Statement.objects.exists()
    pages.post(url, {"store": page.context["plan"].digest, "confirm_prose": "True"})
    assert Statement.objects.count() == 2


def test_a_saved_layout_reads_the_next_archive(pages, api):
    sheet = b"Part,Mfr,Good to (krad)\nSIM-1,Simco,30\n"
    url = pages.post("/statements/import/", {"file": SimpleUploadedFile("a.csv", sheet)}).url
    mark = {"kind": "column", "role": "tid_pass", "text": "Good to (krad)", "sheet": 0, "row": 0, "column": 2}
    pages.post(url, {"layout": json.dumps([mark]), "save_for_lab": "Old group"})
    assert send(api, sheet).status_code == 400
    assert send(api, sheet, lab="Old group").json()["stored"] == 1


def test_old_spellings_of_merged_records_add_nothing(api):
    sheet = b"Part,Mfr,Lot,TID pass (krad)\nSIM-1,Simco,A,10\nSIM-1X,SC,A,20\nSIM-1X,SC,B,30\n"
    send(api, sheet)
    for route, model, old, new in (
        ("manufacturers", Manufacturer, "sc", "simco"),
        ("parts", Part, "sim1x", "sim1"),
    ):
        old, new = (model.objects.get(key=key).pk for key in (old, new))
        assert api.post(f"/api/v1/{route}/{old}/merge/", {"into": new, "reason": "One"}).status_code == 200
    answer = send(api, sheet + b"SIM-1X,SC,C,40\n").json()
    assert (answer["stored"], answer["already_stored"], answer["rejected"]) == (1, 3, [])
    assert list(Statement.objects.current().values_list("part__number", flat=True)) == ["SIM-1"] * 4


def test_a_ditto_mark_keeps_its_rows_manufacturer_and_a_partly_returned_part_is_named(api):
    sheet = 'Part,Maker,TID pass (krad)\nSIM-Z1,Simco,10\nSIM-Z1,Otherco,20\n"""",,300\n'
    answer = api.post(f"{V1}/statements/import/", {"file": as_file(sheet, "a.csv")}, format="multipart").json()
    assert (answer["stored"], [row["row"] for row in answer["rejected"]]) == (1, [3, 4])
    assert answer["warnings"][0]["code"] == "partly_returned"
