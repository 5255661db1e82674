"""Choosing a part by the worst of its evidence."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from analysis.categories import CATEGORIES, proposed_category
from rhaweb.catalog.models import Part, PartSummary
from rhaweb.core.jobs.queue import new_day
from rhaweb.core.jobs.runner import drain
from tests.projects.missions import lots
from tests.statements.steps import add_part, state
from tests.steps import listed, upload

CURVE_FROM_5 = {"weibull_onset": 5, "weibull_width": 20, "weibull_shape": 2, "sigma_cm2": 1e-4}
QUESTION = {"category": "amplifier", "min_krad": 30, "min_sel_let": 60}


def numbers(api, **query):
    return [part["number"] for part in listed(api, "parts", **query)]


@pytest.fixture
def good(api):
    part = add_part(api, category="amplifier", description="Precision Op-Amp")
    state(api, part, pass_krad=50, dose_rate_rad_s=0.01)
    state(api, part, effect="SEL", pass_let=80)
    return part


def test_the_designers_question_takes_one_call_and_one_screen(api, pages, good):
    state(api, add_part(api, "SIM-UNTESTED", category="amplifier"), pass_krad=100)
    add_part(api, "SIM-FET", technology="Power MOSFET")
    assert numbers(api, **QUESTION) == numbers(api, min_low_rate_krad=50) == ["SIM-P1"]
    assert numbers(api, q="op amp") == numbers(api, grade="test") == ["SIM-P1", "SIM-UNTESTED"]
    assert numbers(api, technology="other") == ["SIM-FET"]
    page = pages.get("/parts/", QUESTION).content.decode()
    assert "None up to 80" in page
    assert "SIM-UNTESTED" not in page
    exported = pages.get("/parts/", {"sort": "-dose", "export": "csv"}).getvalue().decode().splitlines()[1:]
    assert [row.split(",")[0] for row in exported] == ["SIM-UNTESTED", "SIM-P1", "SIM-FET"]
    assert b"Passed 50" in pages.get("/parts/compare/", {"part": [good]}).content


@pytest.mark.parametrize(
    "evidence",
    [
        {"pass_krad": 10, "fail_krad": 15},
        {"fail_krad": 100},
        {"effect": "SEL", "fail_let": 12},
        {"effect": "SEL", "pass_let": 60, "fail_let": 60},
        {"effect": "SEL", "particle": "proton", "sigma_cm2": 1e-12},
        {"effect": "SEL", "pass_let": 80, "fail_let": 90, **CURVE_FROM_5},
        "part,lot,parameter,dose_krad,mean,sd,n,spec max\nSIM-P1,A,Ib,0,10,1,10,50\nSIM-P1,A,Ib,10,45,10,10,50\n",
        lots({"A1": 20}),
        "part,lot,mean_krad\nSIM-P1,A,12\n",
        "part,lot,effect,let,fluence,events\nSIM-P1,A,micro latch-up,20,1e7,1\n",
        "part,lot,effect,energy_mev,fluence,events\nSIM-P1,A,SEL,200,1e11,1\n",
    ],
)
def test_a_failure_anywhere_is_never_hidden(api, good, evidence):
    state(api, good, source="guarantee", pass_krad=300)
    upload(api, evidence) if isinstance(evidence, str) else state(api, good, **evidence)
    assert numbers(api, **QUESTION) == []
    drain()
    assert numbers(api, **QUESTION) == []
    assert any(level["conflict"] for level in listed(api, "parts")[0]["summary"]["levels"].values())


@pytest.mark.parametrize(("fluence", "let"), [(1e3, None), (5e6, 40), (1e7, 70)])
def test_a_null_test_counts_as_far_as_it_had_the_ions(api, fluence, let):
    upload(api, f"part,lot,effect,let,fluence,events\nSIM-P1,A,SEL,70,{fluence},0\nSIM-P1,A,SEL,40,{fluence},0\n")
    drain()
    assert listed(api, "parts")[0]["summary"]["levels"]["latch_up"]["passed"] == let


def test_parts_from_before_an_upgrade_are_summed_up(api):
    upload(api, lots({"A1": 100}))
    drain()
    PartSummary.objects.all().delete()
    new_day.send(None)
    drain()
    assert (numbers(api, min_krad=89), numbers(api, min_krad=91)) == (["SIM-P1"], [])


def test_the_filtered_list_takes_the_same_queries_for_any_number_of_parts(api, pages, good):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert pages.get("/parts/", QUESTION).status_code == 200
            listed(api, "parts", **QUESTION)
        return len(captured)

    few, summary = queries(), PartSummary.objects.values().get()
    parts = Part.objects.bulk_create(
        Part(number=f"SIM-{n}", key=f"sim{n}", category="amplifier") for n in range(99)
    )
    PartSummary.objects.bulk_create(PartSummary(**summary | {"part_id": part.pk}) for part in parts)
    assert queries() == few


@pytest.mark.parametrize(
    ("words", "category"),
    [
        ("Op-Amp", "amplifier"),
        ("LDO", "regulator"),
        ("Power MOSFET", "power_transistor"),
        ("GaN", "power_transistor"),
        ("NPN transistor", "bipolar_transistor"),
        ("MOSFET driver", "other_ic"),
        ("Digital resistor", "other_ic"),
        ("Flash ADC", "converter"),
        ("Laser diode", "light_source"),
        ("CAP CER 1UF 16V", "passive"),
        ("Transistor", ""),
        *((label, name) for name, label in CATEGORIES.items()),
    ],
)
def test_words_propose_a_category(words, category):
    assert proposed_category(words) == category


def test_a_low_rate_pass_and_one_lots_guarantee_hide_nothing_of_the_others(api):
    first, second = add_part(api), add_part(api, "SIM-P2")
    state(api, first, pass_krad=100, dose_rate_rad_s=0.01)
    state(api, first, fail_krad=10)
    state(api, second, source="guarantee", lot="L1", pass_krad=100)
    state(api, second, lot="L2", pass_krad=10)
    assert numbers(api, min_low_rate_krad=30) == numbers(api, min_krad=30) == []
