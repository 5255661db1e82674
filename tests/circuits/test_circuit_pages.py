import pytest

from rhaweb.circuits.models import Circuit
from tests.circuit_models import MONITOR, linked, lot_of_shifts, model, read, readings_file
from tests.paths import SIMULATED
from tests.steps import RLAT, V1, settled_page, start_analyses, upload
from tests.uploads import as_file

EXAMPLE = (SIMULATED / "circuit.yaml").read_text()
AS_TYPED = {"HX-Request": "true"}
OTHER_SPELLINGS = """\
title: Other spellings
mission: {years: 2, dose_krad_per_year: {1: 5, 2: 30}}
let: [g = 2 * a]
parameters:
  - {name: a, value: 1, tol: [-1%, 2%], radiation: {biased: {50: 1%}, unbiased: {50: [-1%, 0]}}, note: "a: b"}
  - {b: 3}
subcircuits:
  "in / out": |
    c = g + b
    c / 2
"""


def submitted(pages, url, headers=None, **changes):
    """Posts the form as the page shows it, but for the changes."""
    shown = {field.name: field.value() or "" for field in pages.get(url).context["form"]}
    return pages.post(url, shown | changes, headers=headers)


def current():
    return Circuit.objects.get().current


def test_a_circuit_built_only_in_forms_lasts_the_known_time(pages, project):
    url = submitted(pages, f"/projects/{project}/circuits/add/", name="Reference", years="2").url
    assert "Add a parameter" in pages.get(url, follow=True).text
    drift = {"tolerance": "0.2%", "radiation": "0: 0%, 300: 3%"}
    submitted(pages, f"{url}parameter/", name="V", nominal="2.5", **drift)
    submitted(pages, f"{url}subcircuit/", name="out", equation="V", max="2.525")
    start_analyses(pages, pages.get(url))
    assert "Waiting for a worker" in pages.get(url).text
    assert "lasts 7.98 years" in settled_page(pages, url)
    assert '<td class="number">7.98</td>' in pages.get("/circuits/").text
    assert current().number == 3


@pytest.mark.parametrize("text", [MONITOR, OTHER_SPELLINGS, EXAMPLE], ids=["monitor", "spellings", "example"])
def test_saving_each_form_untouched_keeps_the_model(api, pages, add_circuit, text):
    (report,) = upload(api, RLAT)
    text = text.replace("rlat-long.csv", str(report["id"]))
    url, before = f"/circuits/{add_circuit(text)}/", read(text)
    paths = [f"parameter/?name={each.name}" for each in before.parameters[:4]]
    for path in ("mission/", *paths, f"subcircuit/?name={before.subcircuits[-1].name}", "yaml/"):
        assert submitted(pages, url + path).status_code == 302
    assert current().model == before


def test_typing_is_checked_and_saves_nothing(pages, add_circuit):
    url = f"/circuits/{add_circuit()}/subcircuit/?name=threshold"
    unknown = submitted(pages, url, AS_TYPED, equation="2 * VRF")
    assert unknown.context["form"].errors == {"equation": ["Unknown name VRF. Did you mean VREF?"]}
    assert "4.99 to 5.0551" in submitted(pages, url, AS_TYPED, equation="2 * VREF").text
    assert current().number == 1


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"tolerance": "1,5%"}, "tolerance", "Use a point for decimals"),
        ({"tolerance": "[1%, 2"}, "tolerance", "Write a range as"),
        ({"name": "R25"}, "name", "There is already a parameter R25"),
        ({"name": "2x"}, "name", "starts with a letter"),
        ({"name": "R1"}, "__all__", "subcircuits.threshold.equation: Unknown name R24"),
        ({"radiation": "{10: 1%}"}, "radiation", "beyond the data"),
        ({"link_part": "SIM-NONE"}, "link_part", "There is no part"),
        ({"seen_version": 7}, "__all__", "Someone changed"),
    ],
)
def test_a_fault_shows_by_its_field_and_keeps_what_was_typed(pages, add_circuit, changes, field, cause):
    answer = submitted(pages, f"/circuits/{add_circuit()}/parameter/?name=R24", **changes)
    assert (answer.status_code, current().number) == (400, 1)
    assert cause in answer.context["form"].errors[field][0]


def test_the_form_offers_a_parts_reports_and_links_to_one(api, pages, add_circuit):
    (report,) = upload(api, readings_file(lot_of_shifts("A", [1, 1])))
    url = f"/circuits/{add_circuit(linked(table={100: 1}))}/parameter/?name=VOS"
    offered = submitted(pages, url, AS_TYPED, link_part="sim amp").text
    assert f"Lot A, report {report['id']}" in offered
    assert '<option value="Vos"' in offered
    submitted(pages, url, radiation="", link_part="sim amp", link_data=report["id"], link_parameter="Vos")
    assert current().model.parameters[0].radiation.link.targets == (str(report["id"]),)


def test_only_what_no_equation_uses_can_be_removed(pages, add_circuit):
    url = f"/circuits/{add_circuit(model({'a': 1, 'b': 2}, 'a'))}/parameter/?name="
    assert "a cannot be removed" in submitted(pages, f"{url}a", remove="").text
    submitted(pages, f"{url}b", remove="")
    assert ([each.name for each in current().model.parameters], current().note) == (["a"], "Removed parameter b")


def test_an_import_names_the_faulty_line_and_a_revision_shows_its_changes(pages, project):
    start = f"/projects/{project}/circuits/import/"
    assert "line 3, mission.years" in pages.post(start, {"model": MONITOR.replace("9", "soon", 1)}).text
    url = pages.post(start, {"file": as_file(MONITOR, "model.yaml")}).url
    submitted(pages, f"{url}yaml/", model=MONITOR.replace("years: 9", "years: 8"))
    assert "<ins>+  years: 8</ins>" in pages.get(f"{url}revisions/2/").text
    pages.post(f"{url}revisions/1/restore/")
    assert (current().number, current().text) == (3, MONITOR)


def test_a_what_if_stands_beside_the_model_and_does_not_replace_its_result(pages, add_circuit):
    url = f"/circuits/{add_circuit()}/"
    settled_page(pages, url)
    tried = settled_page(pages, f"{url}what-if/", max="5.08")
    assert all(words in tried for words in ("As modelled", "Upper limit: 5.08", "which covers"))
    assert "lasts 8.6 years" in pages.get(url).text


@pytest.mark.parametrize(
    "text",
    [
        model({"x": 1}, "2 * x"),
        model({"x": {"nominal": 1, "tolerance": 1}}, "x", max=1),
        model({"x": {"nominal": 1, "aging_per_year": 0.1}}, "1 / x", {"years": 9}, min=0),
        model({"x": {"nominal": 1, "tolerance": 0.1, "distribution": "normal"}}, "x", unit="<b>", max=2),
    ],
    ids=["no limits", "fails new", "pole", "drawn"],
)
def test_every_outcome_has_a_page_and_a_report(pages, add_circuit, text):
    url = f"/circuits/{add_circuit(text)}/"
    assert "<b>" not in settled_page(pages, url)
    run = pages.get(url).context["run"]
    assert pages.get(run.get_absolute_url()).status_code == 200
    assert next(pages.get(f"{url}analyses/{run.pk}/report/").streaming_content).startswith(b"%PDF")


def test_an_archived_circuit_leaves_its_projects_page(pages, project, add_circuit):
    url = f"/circuits/{add_circuit()}/archive/"
    pages.post(url, {"archived": ""})
    assert "Undervoltage" not in pages.get(f"/projects/{project}/").text
    assert "Undervoltage" in pages.get("/circuits/?archived=true").text
    assert "Undervoltage" not in pages.get("/circuits/?archived=false").text
    pages.post(url)
    assert "Undervoltage" in pages.get(f"/projects/{project}/").text


def test_a_projects_marking_heads_the_record_of_its_run(api, pages, add_circuit):
    run = api.post(f"{V1}/analyses/", {"kind": "circuit", "circuit": add_circuit()}).json()["id"]
    assert '<p class="marking">EXPORT CONTROLLED</p>' in pages.get(f"/analyses/{run}/").text
