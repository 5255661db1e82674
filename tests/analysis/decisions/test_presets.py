"""Each preset's thresholds, at doses just either side of them."""

from dataclasses import replace
from functools import cache

import pytest

from analysis.decisions.flight_lot import LotTest, judge_lot
from analysis.decisions.history import needs_no_waiver, review_history
from analysis.decisions.origin import Origin, compare_origins
from analysis.decisions.recommendation import Case
from analysis.decisions.rules import Rules
from analysis.decisions.similarity import review_similarity
from analysis.decisions.total_dose import marked_guarantee_krad
from analysis.results import InputError
from analysis.tid import (
    HistoryOptions,
    LotOptions,
    SimilarityOptions,
    analyze_history,
    analyze_lot,
    analyze_similarity,
)
from rhaweb.projects.presets import PRESETS
from tests.analysis.tid.family.families import steady
from tests.formats.files import read
from tests.steps import DOSES, RLAT

RULES = {name: rules for name, (_, rules, _) in PRESETS.items()}
SHOWN = Origin("shown", "")


@cache
def history(probability=0.99, lots=12, **options):
    reports = read(DOSES.read_bytes(), technology="cmos").reports[:lots]
    return analyze_history(reports, HistoryOptions(probability=probability, **options)).parts[0]


def case_at(preset, rdm, result, **more):
    dose_krad = result.bound_krad / rdm
    return Case(**{"rules": RULES[preset], "dose_krad": dose_krad, "technology": "cmos", "origin": SHOWN, **more})


def recommended(preset, rdm, **more):
    result = history(RULES[preset].probability)
    return review_history(result, case_at(preset, rdm, result, **more)).recommendation


@pytest.mark.parametrize(
    ("preset", "rdm", "under", "at"),
    [
        ("statistical", 2, "test_flight_lot", "waiver_supported"),
        ("ecss", 1.2, "unsuitable", "test_flight_lot"),
        ("ecss", 2, "test_flight_lot", "waiver_supported"),
        ("jsc", 3, "test_flight_lot", "waiver_supported"),
    ],
)
def test_the_recommendation_turns_at_the_presets_rdm(preset, rdm, under, at):
    assert (recommended(preset, rdm * 0.999), recommended(preset, rdm)) == (under, at)


@pytest.mark.parametrize("dose_krad", [20, 30, 80])
def test_the_default_preset_agrees_with_the_history_itself(dose_krad):
    case = Case(rules=RULES["statistical"], dose_krad=dose_krad, technology="cmos", origin=SHOWN)
    own = history(mission_krad=dose_krad).recommendation
    assert review_history(history(), case).recommendation == own


def test_a_breakpoint_is_on_the_nominal_margin_and_shows_its_risk():
    mode_krad = history().mode_krad
    at, under = (
        review_history(history(), case_at("breakpoint", 1, history(), dose_krad=mode_krad / alpha))
        for alpha in (4, 3.99)
    )
    assert (at.recommendation, under.recommendation) == ("waiver_supported", "test_flight_lot")
    assert at.rdm < 2 < 4 <= at.nominal_rdm
    bold = case_at("breakpoint", 2, history(), rules=Rules(waiver_rdm=None, alpha=3))
    (check,) = (c for c in review_history(history(breakpoint_margin=3), bold).checklist if c.code == "breakpoint")
    assert (check.passed, "under 4" in check.detail, "a chance of" in check.detail) == (False, True, True)


def test_jsc_needs_no_waiver_from_an_rdm_of_ten_if_the_records_answer_every_check():
    def is_free(rdm, open_flags=(), **more):
        case = case_at("jsc", rdm, history(), **more)
        return needs_no_waiver(review_history(history(), case).with_flags(open_flags), case)

    assert is_free(10)
    assert not is_free(9.99)
    assert not is_free(10, origin=Origin("unknown", ""))
    assert not is_free(10, open_flags=["An odd lot."])


@pytest.mark.parametrize("technology", ["optoelectronic", "bipolar"])
def test_ecss_wants_a_test_of_optoelectronics_and_of_bipolar_parts_without_low_rate_data(technology):
    assert recommended("ecss", 20, technology=technology) == "test_flight_lot"


@pytest.mark.parametrize("preset", RULES)
def test_too_few_lots_or_another_foundry_stop_a_waiver_under_every_preset(preset):
    few = history(lots=3)
    assert review_history(few, case_at(preset, 20, few)).recommendation == "insufficient_data"
    assert recommended(preset, 20, origin=Origin("differs", "")) == "test_flight_lot"


def test_a_family_must_have_the_policys_lots_too():
    result = analyze_similarity("SIM-NEW", steady(), SimilarityOptions(mission_krad=5))
    cases = (Case(rules=Rules(min_lots=lots), dose_krad=5, technology="cmos", origin=SHOWN) for lots in (18, 19))
    assert [review_similarity(result, case).recommendation for case in cases] == [
        "waiver_supported",
        "insufficient_data",
    ]


def test_the_dose_to_test_to_is_rounded_up():
    assert (RULES["statistical"].required(10.31), RULES["jsc"].required(10)) == (
        "20.7 krad(Si)",
        "more than 20 krad(Si)",
    )


def test_a_lot_test_is_held_to_the_presets_margin_and_sample():
    result = analyze_lot(read(RLAT.read_bytes()).reports[0], LotOptions())
    half_krad = result.capability_krad / 2

    def outcome(preset, dose_krad, technology="cmos", units=5, has_control=True):
        test = LotTest(replace(result, units=result.units[:units]), has_control)
        return judge_lot([test], RULES[preset], dose_krad, technology).outcome

    assert [outcome(preset, half_krad) for preset in ("statistical", "jsc")] == ["passed", "failed"]
    assert outcome("jsc", 5) == "passed"
    assert outcome("jsc", 5, units=4) == outcome("jsc", 5, has_control=False) == "incomplete"
    assert outcome("ecss", 5, "bipolar") == "incomplete"


def test_military_numbers_state_their_guarantee():
    levels = [marked_guarantee_krad(f"5962{letter}9950401VCA") for letter in "MDPLRFGH-"]
    assert levels == [3, 10, 30, 50, 100, 300, 500, 1000, None]


def test_an_origin_is_shown_only_by_the_records_of_both_sides():
    fab = {"manufacturer": "", "process": "", "foundry": "Fab 2", "process_revision": "C"}
    cases = [([fab], "shown"), ([fab, fab | {"foundry": ""}], "unknown"), ([fab | {"foundry": "Fab 9"}], "differs")]
    for tested, standing in cases:
        assert compare_origins(fab, tested, sifted=True).status == standing


@pytest.mark.parametrize("fault", [{"alpha": 4}, {"waiver_rdm": None}, {"waiver_rdm": 1.5}, {"no_test_rdm": 1.5}])
def test_rules_that_contradict_each_other_are_refused(fault):
    with pytest.raises(InputError):
        Rules(**fault)
