"""Every row of docs/methods/hazards.md."""

from dataclasses import replace
from math import exp

import pytest

from analysis.categories import CATEGORIES, INERT, proposed_category
from analysis.decisions import exposures
from analysis.decisions.destructive import assess_destructive
from analysis.decisions.displacement import FluenceTest, assess_displacement
from analysis.decisions.exposures import EventRate
from analysis.decisions.hazards import INTEGRATED, Graded, HazardRules, Use
from analysis.decisions.rules import Rules
from analysis.decisions.states import held_for_review
from analysis.decisions.upsets import EffectRates, Response, assess_upsets, totals_by_consequence
from analysis.see.evidence import BeamRun
from analysis.statements import CitedLevel

DEFAULT = HazardRules()
JSC = HazardRules(displacement_threshold_cm2=0, sel_units=3, proton_let=14)
ECSS = HazardRules(untested_displacement_rdm=2, estimated_proton_factor=10)
OWN, PROMISED, OTHER = Graded(is_flight_lot=True), Graded(is_guarantee=True), Graded()
SAME_FAB, REMOVED = Graded(is_same_origin=True), Graded(is_flight_lot=True, is_removed=True)


def shown(found):
    return held_for_review(found, any(caveat.needs_review for caveat in found.caveats)).state


def run(effect, let, fluence, events=0, grade=OWN, **more):
    return list(exposures.of_run(BeamRun(effect=effect, let=let, fluence=fluence, events=events, **more), grade))


def cite(effect, grade=OWN, **levels):
    return list(exposures.of_statement(CitedLevel(effect=effect, source="test", citation="A", **levels), grade))


def applying(use, rules=DEFAULT):
    found = (
        assess_displacement(use, [], Rules(), rules),
        assess_destructive(use, [], [], rules),
        assess_upsets(use, [], [], {}, rules)[0],
    )
    assert {one.state for one in found} <= {"no_data", "not_sensitive"}
    return "".join(letter * (one.state == "no_data") or "-" for letter, one in zip("dsu", found, strict=True))


APPLIES = {
    **dict.fromkeys((*INTEGRATED, "image_sensor", ""), "dsu"),
    **dict.fromkeys(("bipolar_transistor", "zener"), "d--"),
    **dict.fromkeys(("power_transistor", "diode"), "-s-"),
    **dict.fromkeys(("optocoupler", "light_source", "photodetector"), "d-u"),
    **dict.fromkeys(INERT, "---"),
}


@pytest.mark.parametrize("category", [*CATEGORIES, ""])
def test_a_category_says_what_applies_and_no_evidence_is_no_pass(category):
    assert applying(Use(category=category, fluence_cm2=1e12)) == APPLIES[category]


@pytest.mark.parametrize(
    ("use", "rules", "expected"),
    [
        ({"category": "amplifier", "fluence_cm2": 2e11}, DEFAULT, "-su"),
        ({"category": "amplifier", "fluence_cm2": 2e11}, JSC, "dsu"),
        ({"category": "amplifier", "fluence_cm2": None}, DEFAULT, "dsu"),
        ({"category": "amplifier", "technology": "cmos"}, DEFAULT, "-su"),
        ({"category": "amplifier", "technology": "bicmos"}, DEFAULT, "dsu"),
        ({"category": "image_sensor", "technology": "cmos", "fluence_cm2": 1e9}, DEFAULT, "dsu"),
        ({"category": "power_transistor", "words": "600 V IGBT"}, DEFAULT, "ds-"),
        ({"category": "diode", "rated_v": 100, "drain_v": 90}, DEFAULT, "---"),
        ({"category": "diode", "rated_v": 600, "drain_v": 300}, DEFAULT, "---"),
        ({"category": "diode", "rated_v": 600, "drain_v": 301}, DEFAULT, "-s-"),
        ({"category": "diode", "rated_v": 40, "drain_v": 28, "words": "Schottky"}, DEFAULT, "-s-"),
        ({"category": "diode", "rated_v": 40, "drain_v": 12, "words": "Schottky"}, DEFAULT, "---"),
    ],
)
def test_thresholds_and_technologies(use, rules, expected):
    assert applying(Use(**{"fluence_cm2": 1e12} | use), rules) == expected


def fluence_test(grade=OWN, **values):
    return FluenceTest(**vars(grade), **{"particle": "proton", "energy_mev": 50, "units": 5} | values)


NEUTRONS = {"particle": "neutron", "energy_mev": None}


@pytest.mark.parametrize(
    ("category", "tests", "rules", "state"),
    [
        ("zener", [fluence_test(tolerance=6e11)], DEFAULT, "passed"),
        ("zener", [fluence_test(tolerance=5e11)], DEFAULT, "needs_test"),
        ("zener", [fluence_test(tolerance=5e11, is_exceeded=True)], DEFAULT, "unsuitable"),
        ("zener", [fluence_test(passed=1e13)], DEFAULT, "needs_test"),
        ("zener", [fluence_test(tolerance=1e12, **NEUTRONS)], DEFAULT, "needs_test"),
        ("zener", [fluence_test(tolerance=1.1e12, **NEUTRONS)], DEFAULT, "passed"),
        ("zener", [fluence_test(tolerance=1e14, energy_mev=None)], DEFAULT, "needs_test"),
        ("zener", [fluence_test(PROMISED, tolerance=1e12)], DEFAULT, "guaranteed"),
        (
            "zener",
            [fluence_test(PROMISED, tolerance=1e12), fluence_test(OTHER, failed=9e11)],
            DEFAULT,
            "needs_review",
        ),
        ("zener", [fluence_test(PROMISED, tolerance=1e12), fluence_test(failed=4e11)], DEFAULT, "unsuitable"),
        ("zener", [fluence_test(tolerance=1e12), fluence_test(REMOVED, failed=4e11)], DEFAULT, "needs_review"),
        (
            "zener",
            [fluence_test(PROMISED, tolerance=1e12), fluence_test(OTHER, passed=1e10, failed=2e12)],
            DEFAULT,
            "needs_review",
        ),
        ("zener", [fluence_test(tolerance=1e12), fluence_test()], DEFAULT, "needs_review"),
        ("zener", [fluence_test(SAME_FAB, tolerance=1e13)], DEFAULT, "needs_test"),
        ("zener", [fluence_test(SAME_FAB, tolerance=6e11)], ECSS, "waived"),
        ("zener", [fluence_test(SAME_FAB, tolerance=5e11)], ECSS, "needs_test"),
        ("image_sensor", [fluence_test(SAME_FAB, tolerance=1e13)], ECSS, "needs_test"),
        ("light_source", [fluence_test(tolerance=1e13, **NEUTRONS)], DEFAULT, "needs_review"),
        ("light_source", [fluence_test(tolerance=1e13)], DEFAULT, "passed"),
    ],
)
def test_displacement(category, tests, rules, state):
    margins = Rules(tests_optoelectronics=rules is ECSS)
    assert shown(assess_displacement(Use(category=category, fluence_cm2=3e11), tests, margins, rules)) == state


def test_neutrons_count_by_the_published_ratio_of_energy_loss():
    tests = [fluence_test(tolerance=1e12, **NEUTRONS)]
    found = assess_displacement(Use(fluence_cm2=1e11), tests, Rules(), DEFAULT)
    assert found.margin == pytest.approx(5.58, rel=0.002)


HOT = {"supply_v": 3.6, "temperature_c": 85}
THREE_UNITS = [one for serial in "123" for one in run("SEL", 60, 4e6, serial=serial)]


@pytest.mark.parametrize(
    ("evidence", "use", "rules", "state"),
    [
        (run("SEL", 60, 1e7), {}, DEFAULT, "passed"),
        (run("SEL", 30, 2e7, angle_deg=60), {}, DEFAULT, "passed"),
        (run("SEL", 60, 9e6), {}, DEFAULT, "needs_test"),
        (run("SEL", 59, 1e9), {}, DEFAULT, "needs_test"),
        (run("SEU", 60, 1e7), {}, DEFAULT, "no_data"),
        (run("SEL", 60, 1e7), {}, JSC, "needs_test"),
        (THREE_UNITS, {}, JSC, "passed"),
        (run("SEL", 60, 1e7) + run("SEL", 80, 1e7, 5), {}, DEFAULT, "passed"),
        (run("SEL", 60, 1e7) + run("SEL", 20, 1e7, 1, OTHER), {}, DEFAULT, "unsuitable"),
        (run("SEL", 60, 1e7) + run("micro latch-up", None, 1e11, 1, energy_mev=200), {}, DEFAULT, "unsuitable"),
        (run("SEL", 60, 1e7) + run("SEL", 20, 1e7, 1, REMOVED), {}, DEFAULT, "needs_review"),
        (run("SEL", 60, 1e7, grade=OTHER), {}, DEFAULT, "needs_review"),
        (run("SEL", 60, 1e7, grade=SAME_FAB), {}, DEFAULT, "passed"),
        (run("SEL", 60, 1e7, condition="3.6 V, 125 °C"), HOT, DEFAULT, "passed"),
        (run("SEL", 60, 1e7, condition="3.3 V, 125 °C"), HOT, DEFAULT, "needs_review"),
        (run("SEL", 60, 1e7, condition="3.6 V, 25 °C"), HOT, DEFAULT, "needs_review"),
        (run("SEL", 60, 1e7), HOT, DEFAULT, "needs_review"),
        (cite("SEL", pass_let=80), {}, DEFAULT, "needs_test"),
        (cite("SEL", PROMISED, pass_let=60), {}, DEFAULT, "guaranteed"),
        (cite("SEL", PROMISED, pass_let=43), {}, DEFAULT, "needs_test"),
        (cite("SEL", PROMISED, pass_let=80) + cite("SEL", OTHER, fail_let=30), {}, DEFAULT, "unsuitable"),
        (cite("SEL", PROMISED, pass_let=120) + cite("SEL", fail_let=61), {}, DEFAULT, "needs_review"),
        (cite("SEL", pass_let=60, fluence_cm2=5e6) * 2, {}, DEFAULT, "needs_test"),
        (run("SEL", 60, 1e7, condition="-20 °C"), {}, DEFAULT, "needs_review"),
        (run("SEL", 20, 1e7, 1), {"category": "zener"}, DEFAULT, "unsuitable"),
    ],
)
def test_latch_up(evidence, use, rules, state):
    assert shown(assess_destructive(Use(**{"category": "processor"} | use), evidence, [], rules)) == state


def test_the_chance_is_poissons_for_every_device_and_both_particles():
    rates = [EventRate(effect="SEL", particle=name, per_day=1e-4) for name in ("ion", "proton")]
    rates.append(EventRate(effect="SEL", particle="ion", per_day=9, flare="worst day"))
    found = assess_destructive(Use(category="fpga", years=5, quantity=3), run("SEL", 9, 1e7, 9), rates, DEFAULT)
    assert found.chance == pytest.approx(1 - exp(-2e-4 * 3 * 5 * 365.25))


def survived(let=60, fluence=5e5, **more):
    return run("SEB/SEGR", let, fluence, **{"drain_v": 100, "gate_v": -20} | more)


@pytest.mark.parametrize(
    ("evidence", "drain_v", "gate_off_v", "state"),
    [
        (survived(), 75, 15, "passed"),
        (survived(), 76, 15, "unsuitable"),
        (survived(), 75, 16, "needs_test"),
        (survived(), None, None, "no_data"),
        (survived(), 10, None, "no_data"),
        (survived(let=37), 10, 0, "needs_test"),
        (survived(fluence=4e5), 10, 0, "needs_test"),
        (survived(let=45, fluence=1e7, angle_deg=45), 10, 0, "no_data"),
        (survived(drain_v=None), 10, 0, "needs_test"),
        (survived(grade=OTHER), 75, 0, "needs_review"),
        (survived() + run("SEB", 37, 1e5, 1, drain_v=12), 28, 0, "unsuitable"),
        (survived() + run("SEB", 60, 1e5, 1, drain_v=120), 75, 0, "passed"),
        (survived() + run("SEB", 61, 1e5, 1, drain_v=12), 50, 0, "needs_review"),
        (survived() + run("SEGR", 37, 1e5, 1), 5, 0, "unsuitable"),
        (cite("SEB", PROMISED, pass_let=60, drain_v=100), 50, 0, "no_data"),
    ],
)
def test_burnout_and_gate_rupture(evidence, drain_v, gate_off_v, state):
    use = Use(category="power_transistor", drain_v=drain_v, gate_off_v=gate_off_v)
    assert shown(assess_destructive(use, evidence, [], DEFAULT)) == state


IONS, PROTONS = (EventRate(effect="SEU", particle=name, per_day=rate) for name, rate in (("ion", 2), ("proton", 3)))
ESTIMATED, RECOVERS = replace(PROTONS, is_estimated=True), Response("recovers", "EDAC")


def onset(let):
    return cite("SEU", pass_let=let, fail_let=let)


@pytest.mark.parametrize(
    ("evidence", "rates", "response", "rules", "state", "total"),
    [
        (onset(61), [], Response(), DEFAULT, "passed", None),
        (run("SEU", 60, 1e3), [], Response(), DEFAULT, "needs_test", None),
        (onset(20), [], RECOVERS, DEFAULT, "needs_test", None),
        (onset(15), [IONS], RECOVERS, DEFAULT, "passed", 20),
        (onset(14), [IONS], RECOVERS, DEFAULT, "needs_test", None),
        (onset(14), [IONS], RECOVERS, JSC, "passed", 20),
        (onset(2), [IONS, PROTONS], RECOVERS, DEFAULT, "passed", 50),
        (onset(2), [IONS, replace(IONS, per_day=7), PROTONS], RECOVERS, DEFAULT, "passed", 100),
        (onset(2), [IONS, ESTIMATED], RECOVERS, DEFAULT, "needs_test", None),
        (onset(2), [IONS, ESTIMATED], RECOVERS, ECSS, "passed", 320),
        (onset(20), [replace(IONS, flare="worst day")], RECOVERS, DEFAULT, "no_data", None),
        (onset(20), [IONS, replace(IONS, per_day=900, flare="worst day")], RECOVERS, DEFAULT, "passed", 20),
        (onset(20), [IONS], Response(), DEFAULT, "no_data", 20),
        (onset(20), [IONS], Response("needs_action"), DEFAULT, "no_data", 20),
        (onset(20), [IONS], Response("none"), DEFAULT, "passed", 20),
        (onset(20), [IONS], Response("unrecoverable", "None"), DEFAULT, "unsuitable", 20),
        (onset(17), [replace(IONS, onset=40)], RECOVERS, DEFAULT, "needs_test", None),
        (cite("SEFI", pass_let=80), [], RECOVERS, DEFAULT, "no_data", None),
        (run("SEU", 60, 1e5), [], Response("unrecoverable"), DEFAULT, "needs_test", None),
        (run("SEU", 60, 1e7), [], Response("unrecoverable"), DEFAULT, "passed", None),
        (onset(20) + cite("SEFI", fail_let=20), [IONS], RECOVERS, DEFAULT, "needs_test", 20),
    ],
)
def test_upsets(evidence, rates, response, rules, state, total):
    found, rows = assess_upsets(Use(category="memory", quantity=10), evidence, rates, {"SEU": response}, rules)
    assert (shown(found), rows[-1].total if rows else None) == (state, total)


@pytest.mark.parametrize(
    ("category", "microseconds", "state"),
    [
        ("amplifier", 15, "needs_review"),
        ("amplifier", 14, "no_data"),
        *((category, 10, "needs_review") for category in ("comparator", "regulator", "reference")),
        ("memory", 1000, "no_data"),
    ],
)
def test_a_tolerant_design_stands_in_for_a_test_of_an_analogue_part(category, microseconds, state):
    use = Use(category=category, tolerated_transient_us=microseconds)
    assert shown(assess_upsets(use, [], [], {}, DEFAULT)[0]) == state


def test_rates_add_up_by_consequence():
    rows = [
        EffectRates(effect="SEU", ions=1, protons=2, consequence=name) for name in ("recovers", "recovers", "none")
    ]
    totals = totals_by_consequence(rows, {"recovers": 5}, is_open=False)
    assert [(one.consequence, one.per_day, one.is_over) for one in totals] == [
        ("recovers", 6, True),
        ("none", 3, False),
    ]


def test_an_open_verdict_tells_a_waivers_reviewer_of_a_removed_failure():
    evidence = run("SEL", 40, 1e7) + run("SEL", 3, 1e7, 1, REMOVED)
    assert (
        "Latch-up occurs at an LET of 3" in assess_destructive(Use(category="logic"), evidence, [], DEFAULT).reason
    )


@pytest.mark.parametrize(
    ("words", "category"),
    [
        ("N-channel MOSFET 100V 10 Amp", "power_transistor"),
        ("Opto-isolated gate driver", "optocoupler"),
        ("MOSFET driver", "other_ic"),
        *(
            (words, "")
            for words in ("Power MOSFET for buck converter", "Laser diode module", "Photodiode sun sensor")
        ),
    ],
)
def test_words_in_doubt_propose_no_category(words, category):
    assert proposed_category(words) == category
