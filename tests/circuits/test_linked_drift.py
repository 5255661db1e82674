import pytest
from django.urls import reverse

from tests.circuit_models import linked, lot_of_shifts, readings_file
from tests.steps import V1, analyse, finished_run, listed, settled_page, upload

WHY = {"reason": "The lab said so"}


def lot(name, *shifts_mv):
    return readings_file(lot_of_shifts(name, shifts_mv))


def highest_mv(api, circuit):
    return 1000 * analyse(api, "circuit", circuit=circuit)["subcircuits"][0]["eva"]["high"]


def is_out_of_date(api, circuit):
    found = api.get(f"{V1}/circuits/{circuit}/").json()
    assert api.get(f"{V1}/analyses/{found['run']}/").json()["out_of_date"] == found["out_of_date"]
    return found["out_of_date"]


def test_a_link_follows_its_reports_corrections_and_ignores_other_lots(api, add_circuit):
    (report,) = upload(api, lot("A", 1, 1, 1))
    circuit = add_circuit(linked(report=report["id"]))
    assert highest_mv(api, circuit) == pytest.approx(1)
    upload(api, lot("B", 9, 9, 9))
    assert not is_out_of_date(api, circuit)
    upload(api, lot("A", 4, 4, 4), supersedes=report["id"], **WHY)
    assert is_out_of_date(api, circuit)
    assert highest_mv(api, circuit) == pytest.approx(4)
    assert not is_out_of_date(api, circuit)


def test_excluding_a_unit_or_the_report_changes_the_evidence(api, add_circuit):
    (report,) = upload(api, lot("A", 1, 1, 7))
    circuit = add_circuit(linked(report="report.csv"))
    assert highest_mv(api, circuit) > 7
    api.post(f"{V1}/units/{listed(api, 'units')[-1]['id']}/exclude/", WHY)
    assert is_out_of_date(api, circuit)
    assert highest_mv(api, circuit) == pytest.approx(1)
    api.post(f"{V1}/reports/{report['id']}/exclude/", WHY)
    assert "radiation: The linked data are excluded" in finished_run(api, "circuit", circuit=circuit)["error"]
    api.post(f"{V1}/reports/{report['id']}/include/", WHY)
    assert not is_out_of_date(api, circuit)


def test_a_new_lot_puts_a_result_on_history_out_of_date_until_someone_runs_it_again(
    api, pages, project, add_circuit
):
    for name, mean in zip("ABC", (1.0, 1.1, 0.9), strict=True):
        upload(api, lot(name, mean - 0.05, mean, mean + 0.05))
    circuit = add_circuit(linked(history="sim amp"))
    before = highest_mv(api, circuit)
    upload(api, lot("D", 1.95, 2, 2.05))
    assert "This result is out of date" in settled_page(pages, f"/circuits/{circuit}/")
    assert "Out of date" in pages.get(f"/projects/{project}/").text
    pages.post(f"/circuits/{circuit}/run/")
    assert "out of date" not in settled_page(pages, f"/circuits/{circuit}/")
    assert 1.15 < before < 2.05 < highest_mv(api, circuit)


def test_a_check_shows_no_bounds_that_rest_on_an_unfitted_history(api):
    upload(api, lot("A", 1, 2) + lot("B", 2, 3).split("\n", 1)[1])
    (out,) = api.post(f"{V1}/circuits/check/", {"model": linked(history="SIM-AMP")}).json()["subcircuits"]
    assert (out["eva"], out["eva_passed"]) == (None, None)


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ({"report": 999_999}, "No stored report has the id or file name"),
        ({"report": "report.csv"}, "Name one by its id"),
        ({"report": "report.csv", "lot": "A", "parameter": "Ib"}, "They have Vos"),
        ({"history": "SIM-NONE"}, "There is no part"),
    ],
)
def test_a_link_that_leads_nowhere_is_refused(api, link, cause):
    upload(api, lot("A", 1, 2) + lot("B", 2, 3).split("\n", 1)[1])
    detail = api.post(f"{V1}/circuits/check/", {"model": linked(**link)}).json()["detail"]
    assert "parameters.VOS.radiation: " in detail
    assert cause in detail


def test_a_link_uses_every_report_that_it_names_and_its_form_keeps_them(api, pages, add_circuit):
    ids = [upload(api, lot(name, shift, shift))[0]["id"] for name, shift in (("A", 1), ("B", 4), ("C", 2))]
    circuit = add_circuit(linked(report=ids))
    assert highest_mv(api, circuit) == pytest.approx(4)
    form = pages.get(reverse("circuit-parameter", args=[circuit]), {"name": "VOS"}).context["form"]
    assert ", ".join(map(str, ids)) in form["radiation"].value()
    api.post(f"{V1}/reports/{ids[1]}/exclude/", WHY)
    assert is_out_of_date(api, circuit)
    result = analyse(api, "circuit", circuit=circuit)
    assert result["subcircuits"][0]["eva"]["high"] == pytest.approx(0.002)
    assert any("lot B is excluded" in warning["message"] for warning in result["warnings"])


def test_a_link_uses_the_history_of_every_part_that_it_names(api, add_circuit):
    for part, shift in (("SIM-AMP", 1), ("SIM-SOFT", 4)):
        for name in "AB":
            upload(api, lot(part + name, shift, shift).replace("SIM-AMP,", f"{part},"))
    assert highest_mv(api, add_circuit(linked(history=["SIM-AMP", "SIM-SOFT"]))) == pytest.approx(4)
