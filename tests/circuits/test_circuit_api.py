import csv
import io
import json

import pdfplumber
import pytest

from rhaweb.analyses.models import Run
from rhaweb.circuits.models import Revision
from rhaweb.cli import main
from rhaweb.core.integrity import find_alterations
from tests.circuit_models import MONITOR
from tests.paths import FAULTS
from tests.steps import V1, analyse, finished_run, listed, settled_page
from tests.uploads import as_file

LOOSER = MONITOR.replace("5.07", "5.08")


def content(answer):
    assert answer.status_code == 200
    return b"".join(answer.streaming_content)


def test_a_run_gives_the_same_object_as_the_command(api, add_circuit, tmp_path, capsys):
    circuit = add_circuit()
    started = api.post(f"{V1}/analyses/", {"kind": "circuit", "circuit": circuit})
    assert (started.status_code, started.json()["status"]) == (202, "queued")
    (tmp_path / "model.yaml").write_text(MONITOR)
    main(["analyze", "circuit", str(tmp_path / "model.yaml"), "--json"])
    run = finished_run(api, "circuit", circuit=circuit)
    assert (run["id"], run["progress"]) == (started.json()["id"], 1)
    assert run["result"] == json.loads(capsys.readouterr().out)


def test_a_file_comes_back_with_its_comments(api, project):
    text = f"# Sheet 4\n{MONITOR}"
    file = as_file(text.replace("\n", "\r\n").encode("utf-16"), "model.yaml")
    made = api.post(f"{V1}/circuits/", {"project": project, "file": file}, format="multipart").json()
    assert (made["name"], made["model"], made["archived"]) == ("Undervoltage monitor", text, False)
    assert content(api.get(f"{V1}/circuits/{made['id']}/file/")).decode() == text


def test_each_change_is_a_revision_that_can_be_restored(api, add_circuit):
    circuit = add_circuit()
    url, first = f"{V1}/circuits/{circuit}/", finished_run(api, "circuit", circuit=circuit)
    assert api.patch(url, {"model": MONITOR}).json()["revision"] == 1
    revised = api.patch(url, {"model": LOOSER, "note": "Agreed with systems", "version": 1}).json()
    assert (revised["revision"], revised["run"], revised["out_of_date"]) == (2, first["id"], True)
    assert api.patch(url, {"model": MONITOR, "version": 1}).status_code == 409
    assert analyse(api, "circuit", circuit=circuit)["passed"]
    assert api.post(f"{url}restore/", {"revision": 1}).json()["model"] == MONITOR
    revisions = [(each["model"], each["note"]) for each in listed(api, f"circuits/{circuit}/revisions")]
    assert revisions == [(MONITOR, ""), (LOOSER, "Agreed with systems"), (MONITOR, "Restored revision 1")]
    assert content(api.get(f"{url}file/?revision=2")).decode() == LOOSER
    assert find_alterations() == []
    Revision.objects.filter(number=2).update(text=MONITOR)
    assert "was altered: text" in find_alterations()[0]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"model": MONITOR.replace("/ R25", "/ VOS")}, "line 13, subcircuits.threshold.equation: The equation"),
        ({"model": "name: Only a name"}, "at least one subcircuit"),
        ({"model": {"name": "x"}}, "model: "),
        ({}, "Give a model or a file"),
    ],
)
def test_a_bad_model_is_refused_and_nothing_is_stored(api, project, values, cause):
    answer = api.post(f"{V1}/circuits/", {"project": project, **values})
    assert (answer.status_code, listed(api, "circuits")) == (400, [])
    assert cause in answer.json()["detail"]


def test_a_check_gives_the_extreme_values_and_stores_nothing(api):
    (threshold,) = api.post(f"{V1}/circuits/check/", {"model": MONITOR}).json()["subcircuits"]
    assert (threshold["eva"]["high"], threshold["eva_passed"]) == (pytest.approx(5.072166), False)
    assert listed(api, "circuits") == []


def test_an_empty_circuit_says_what_a_run_needs(api, project):
    made = api.post(f"{V1}/circuits/", {"project": project, "name": "Later"}).json()
    assert "at least one subcircuit" in finished_run(api, "circuit", circuit=made["id"])["error"]


def test_an_outsider_sees_nothing_and_a_viewer_changes_nothing(api, api_as, pages_as, cast, project, add_circuit):
    circuit = add_circuit()
    run, url = finished_run(api, "circuit", circuit=circuit)["id"], f"{V1}/circuits/{circuit}/"
    for user in (cast.eli, cast.ada):
        outsider, pages = api_as(user), pages_as(user)
        paths = [url + end for end in ("", "revisions/", "file/", "values/", "report/")] + [f"{V1}/analyses/{run}/"]
        assert {outsider.get(path).status_code for path in paths} == {404}
        assert outsider.post(f"{V1}/circuits/", {"project": project, "model": MONITOR}).status_code == 404
        assert outsider.post(f"{V1}/analyses/", {"kind": "circuit", "circuit": circuit}).status_code == 404
        ends = ("", "model/", "yaml/", "what-if/", "revisions/1/", "revisions/1/file/", f"analyses/{run}/report/")
        assert {pages.get(f"/circuits/{circuit}/{end}").status_code for end in ends} == {404}
        for path in ("/circuits/", "/analyses/", "/jobs/", "/audit/", "/search/?q=under", "/"):
            assert "Undervoltage" not in pages.get(path).text
    viewer = api_as(cast.vera)
    assert viewer.get(url).status_code == 200
    assert viewer.patch(url, {"model": LOOSER}).status_code == 403
    assert viewer.post(f"{url}restore/", {"revision": 1}).status_code == 403
    assert pages_as(cast.vera).post(f"/circuits/{circuit}/yaml/", {"model": LOOSER}).status_code == 403


def test_the_worst_case_values_export_in_full_and_text_stays_text(api, add_circuit):
    circuit = add_circuit(MONITOR.replace("part: U3", "part: =1+1"))
    assert api.get(f"{V1}/circuits/{circuit}/values/").status_code == 409
    analyse(api, "circuit", circuit=circuit)
    rows = list(
        csv.DictReader(io.StringIO(content(api.get(f"{V1}/circuits/{circuit}/values/")).decode("utf-8-sig")))
    )
    assert [row["parameter"] for row in rows] == ["VREF", "VOS", "R24", "R25"]
    assert (rows[0]["part"], float(rows[0]["high"])) == ("'=1+1", pytest.approx(2.5 * 1.002 * 1.009, rel=1e-14))
    assert content(api.get(f"{V1}/circuits/{circuit}/values/?export=xlsx")).startswith(b"PK")


def test_the_report_states_the_answer_its_what_if_and_that_it_is_out_of_date(api, add_circuit):
    def report(query=""):
        pdf = pdfplumber.open(io.BytesIO(content(api.get(f"{V1}/circuits/{circuit}/report/{query}"))))
        return " ".join(page.extract_text() for page in pdf.pages)

    circuit = add_circuit()
    analyse(api, "circuit", circuit=circuit)
    what_if = finished_run(api, "circuit", {"hottest_c": 40}, circuit=circuit)["id"]
    text = report()
    assert all(words in text for words in ("lasts 8.6 years", "EXPORT CONTROLLED", "Influence by factor"))
    assert "OUT OF DATE" not in text
    api.patch(f"{V1}/circuits/{circuit}/", {"model": LOOSER})
    text = report(f"?run={what_if}")
    assert all(words in text for words in ("Hottest, °C: 40", "revision 1, what-if, OUT OF DATE", "max: 5.07"))


def test_other_shielding_is_read_off_the_projects_curve(api, project, add_circuit):
    circuit = add_circuit(MONITOR.replace("  years: 9", "  years: 9\n  shielding_mm: 2"))
    assert "dose-depth curve" in finished_run(api, "circuit", {"shielding_mm": 4}, circuit=circuit)["error"]
    curve = as_file("Aluminium thickness (mm),Dose (krad)\n1,80\n2,40\n4,10\n")
    api.post(f"{V1}/projects/{project}/dose-curve/", {"file": curve}, format="multipart")
    assert analyse(api, "circuit", {"shielding_mm": 4}, circuit=circuit)["mission"]["dose_krad"] == pytest.approx(
        22.5
    )


def test_the_page_and_the_pdf_name_the_method_behind_the_lifetime_of_an_older_run_too(api, pages, add_circuit):
    circuit = add_circuit((FAULTS / "circuit-dose-distribution.yaml").read_text())

    def shown():
        page = settled_page(pages, f"/circuits/{circuit}/")
        pdf = pdfplumber.open(io.BytesIO(content(api.get(f"{V1}/circuits/{circuit}/report/"))))
        return page, " ".join(each.extract_text() for each in pdf.pages)

    for text in shown():
        assert "By Monte Carlo analysis the circuit lasts" in text
        assert "Overruled by Monte Carlo" in text
    result = Run.objects.get().result | {"summary": "In the worst case it lasts."}
    for method in result["subcircuits"][0]["methods"]:
        del method["overruled_by"]
    Run.objects.update(stored_result=result)
    page, pdf = shown()
    assert "<small>by Monte Carlo analysis</small>" in page
    assert f"{result['lifetime_years']}, by Monte Carlo analysis" in pdf
