import pytest

from analysis.environment.niel import proton_equivalent
from rhaweb.core.integrity import find_alterations
from rhaweb.statements.models import Statement
from tests.projects.missions import Mission, answered, step
from tests.statements.steps import add_part, state
from tests.steps import V1, listed
from tests.uploads import as_file


@pytest.fixture
def part(api):
    return add_part(api, technology="cmos")


@pytest.fixture
def mission(api):
    return Mission(api)


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"pass_krad": 40, "fail_krad": 20}, "fail_krad"),
        ({"pass_krad": -1}, "pass_krad"),
        ({}, "pass_krad"),
        ({"pass_krad": 10, "pass_let": 60}, "pass_let"),
        ({"pass_krad": 10, "citation": ""}, "citation"),
        ({"pass_krad": 10, "fial_krad": 20}, "fial_krad"),
        ({"effect": "TNID", "pass_fluence_cm2": -1e11}, "pass_fluence_cm2"),
        ({"effect": "SEU", "weibull_onset": 1, "weibull_width": 9, "sigma_cm2": 1e-8}, "weibull_shape"),
        ({"effect": "SEL", "fail_let": 20, "bits": 1024}, "bits"),
    ],
)
def test_a_fault_is_refused_on_its_field_and_adds_no_lot(api, part, values, field):
    assert [error["column"] for error in state(api, part, 400, lot="L1", **values)["errors"]] == [field]
    assert (listed(api, "statements"), listed(api, "lots")) == ([], [])


def test_a_guarantee_is_added_with_its_pdf_and_revised_and_not_edited(api, pages, part):
    form = {"part": "sim p1", "source": "guarantee", "citation": "Rev C", "pass_krad": 100}
    page = pages.post("/statements/add/", form | {"document": as_file(b"%PDF-1", "sheet.pdf")}, follow=True)
    assert b"Guaranteed to 100 krad(Si)" in page.content
    assert b"pass_let" not in pages.get("/statements/add/").content
    (old,) = listed(api, "statements")
    assert state(api, part, 200, source="guarantee", citation="Rev C", pass_krad=100)["id"] == old["id"]
    new = answered(api.patch(f"{V1}/statements/{old['id']}/", {"pass_krad": 50, "reason": "Rev D"}))
    assert [(one["pass_krad"], one["superseded_by"]) for one in listed(api, "statements")] == [
        (100, new["id"]),
        (50, None),
    ]
    assert api.get(f"{V1}/statements/{new['id']}/file/").getvalue() == b"%PDF-1"
    assert find_alterations() == []
    Statement.objects.update(pass_krad=300)
    assert len(find_alterations()) == 2


def test_the_lowest_guarantee_clears_a_line_until_a_cited_failure_contradicts_it(api, mission, part):
    api.patch(f"{V1}/parts/{part}/", {"guaranteed_krad": 100})
    line = mission.line(part=part)
    assert (line["state"], line["caveats"][0]["code"]) == ("guaranteed", "no_citation")
    state(api, part, source="guarantee", pass_krad=50)
    state(api, part, source="guarantee", pass_krad=10, lot="Another")
    assert [(one["state"], one["capability_krad"], one["caveats"]) for one in mission.lines()] == [
        ("guaranteed", 50, [])
    ]
    state(api, part, fail_krad=50)
    assert mission.lines()[0]["state"] == "needs_review"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"pass_krad": 300}, "needs_test"),
        ({"pass_krad": 300, "lot": "F1", "units": 5}, "needs_test"),
        ({"pass_krad": 300, "lot": "F2", "units": 230}, "needs_test"),
        ({"pass_krad": 300, "lot": "F1", "units": 229}, "needs_test"),
        ({"pass_krad": 300, "lot": "F1", "units": 230}, "passed"),
        ({"pass_krad": 20, "fail_krad": 40, "lot": "F1"}, "unsuitable"),
    ],
)
def test_a_cited_test_counts_by_its_grade(api, mission, part, values, expected):
    lot = answered(api.post(f"{V1}/lots/", {"part": part, "number": "F1"}), 201)["id"]
    state(api, part, **values)
    assert mission.line(part=part, lot=lot)["state"] == expected


def test_excluding_the_flight_lots_cited_failure_needs_a_review(api, mission, part):
    state(api, part, source="guarantee", pass_krad=100)
    failure = state(api, part, lot="F1", fail_krad=10)
    assert mission.line(part=part, lot=failure["lot"])["state"] == "unsuitable"
    answered(api.post(f"{V1}/statements/{failure['id']}/exclude/", {"reason": "Old"}))
    assert [(one["state"], one["caveats"][0]["code"]) for one in mission.lines()] == [
        ("needs_review", "failure_removed")
    ]


def test_a_cited_lot_joins_the_history_and_a_cited_failure_stops_its_waiver(api, api_as, cast, pages, mission):
    part = mission.add_history()
    state(api, part, pass_krad=500)
    state(api, part, lot="B1", units=5, pass_krad=90, fail_krad=110)
    waiver = step(api_as(cast.rita), mission.submitted(), "approve")
    assert (waiver["review"]["lots"], waiver["recommendation"]) == (7, "waiver_supported")
    state(api, part, pass_krad=10, fail_krad=15)
    assert mission.line(part=part)["state"] == "needs_test"
    now = mission.read(waiver)
    assert (now["evidence_changed"], now["current_review"]["recommendation"]) == (True, "test_flight_lot")
    for address in (f"/waivers/{waiver['id']}/dossier/", f"/analyses/{now['current_run']}/", f"/parts/{part}/"):
        assert pages.get(address).status_code == 200


def test_a_published_curve_gives_the_rate_of_creme96(api, pages, mission, part):
    """CREME96 gives 1.00594e-9 a bit and second for this curve in the polar orbit."""
    mission.use_environment("polar")
    curve = {"weibull_onset": 0.5, "weibull_width": 30, "weibull_shape": 1, "sigma_cm2": 2e-5, "bits": 1000}
    statement = state(api, part, effect="SEU", **curve)
    (rate,) = mission.line(part=part)["rates"]["curves"]
    assert rate["per_day"] == pytest.approx(1.00594e-9 * 86400 * 1000, rel=0.03)
    assert (rate["low"], rate["high"], rate["lacks_protons"]) == (None, None, True)
    assert b"with no interval" in pages.get(f"/statements/{statement['id']}/").content


def test_neutrons_convert_by_the_convention_and_other_energies_by_the_table():
    assert proton_equivalent("neutron", None) == pytest.approx(2.037 / 3.65, rel=0.003)
    assert proton_equivalent("proton", 200) < proton_equivalent("proton", 50) == 1 < proton_equivalent("proton", 10)
    assert proton_equivalent("proton", None) is proton_equivalent("gamma", 1.25) is None
