"""What follows from an effect's name: per device or per bit, the cosine law, and whether protons matter."""

import numpy as np
import pytest

from analysis.results import InputError
from analysis.see import EFFECTS, BeamRun, SeeOptions, analyze_see, effect_of
from analysis.see.effects import effect_named
from rhaweb.formats.spectra import built_in_spectra

GEO = built_in_spectra("geo")
SPELLINGS = {
    "SEL": [
        "sel",
        "SELs",
        "Latch-up",
        "latchups",
        "LATCH UP",
        "Single event latchup (SEL)",
        "n_SEL",
        "S.E.L.",
        "LU",
    ],
    "micro-SEL": ["µSEL", "uSEL", "micro latch-up", "Microlatch", "micro‑SEL"],
    "SEB": ["Burnout", "single-event burn-out", "NumSEB", "# of burnouts"],
    "SEGR": ["Gate rupture", "Single Event Gate Ruptures", "SEGRcount", "SEGD", "gate damage", "SE-GR"],
    "SEFI": ["functional interrupts", "Single-Event Functional Interruption"],
    "SET": ["Transients", "ASET"],
    "SEU": ["Upsets", "bit flips", "Single event upset"],
    "MBU": ["Multiple-bit upsets", "multi bit errors"],
}
PER_DEVICE = [
    *(name for effect in ("SEL", "micro-SEL", "SEFI", "SET") for name in SPELLINGS[effect]),
    *("SEU+SEFI", "SEL/SEU", "POR-SEFI", "MCU reset", "High-current event", "Glitch"),
]


def run(effect, events=2, let=40, **more):
    return BeamRun(let=let, fluence=1e6, events=events, effect=effect, **more)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_every_spelling_is_its_effect():
    for name, spellings in SPELLINGS.items():
        assert {(effect_named(each), effect_of(each).name) for each in spellings} == {(name, name)}
    assert all(effect_of(each.name) is effect_of(each.meaning) is each for each in EFFECTS)
    assert {each.name for each in EFFECTS if each.destructive} >= {"SEL", "SEB", "SEGR"}


@pytest.mark.parametrize(("name", "rules"), [("SEU/SEL", "SEL"), ("SEL or SEB", "SEB"), ("Latch upsets", "SEU")])
def test_a_name_that_says_more_is_kept_and_takes_the_strictest_rules(name, rules):
    assert (effect_named(name), effect_of(name).name) == (name, rules)


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        *((name, 1) for name in ("SEU+LU", "SEU + hard failures", "upset/latch", "Glitch & SEU", "MCU halt")),
        *((name, 1024) for name in ("SEU+MBU", "L1/L2 cache upsets", "Single and multiple bit upsets", "SEU/bit")),
    ],
)
def test_upsets_that_are_counted_with_something_else_are_per_device(name, bits):
    assert analyze_see([run(name, bits=1024)]).bits == bits


def test_two_voltages_in_the_other_order_are_another_condition():
    result = analyze_see([run("SEGR", 0, condition="20 V, 0 V"), run("SEGR", 1, condition="0 V, 20 V")])
    assert [(each.condition, each.cross_sections[0].events) for each in (result, *result.other_curves)] == [
        ("20 V, 0 V", 0),
        ("0 V, 20 V", 1),
    ]


@pytest.mark.parametrize(
    ("energy", "events", "condition", "warned"),
    [(5, 0, "3.6 V", True), (200, 0, "1.8 V", True), (60, 9, "3.6V", False), (200, 0, "", False)],
)
def test_only_a_proton_test_that_could_find_the_effect_counts(energy, events, condition, warned):
    protons = BeamRun(energy_mev=energy, fluence=1e10, events=events, effect="SEL", condition=condition)
    assert ("protons_not_tested" in codes(analyze_see([run("SEL", 5, 3, condition="3.6 V"), protons]))) is warned


@pytest.mark.parametrize("seed", range(len(PER_DEVICE)))
def test_the_bit_count_never_moves_a_per_device_rate(seed, request):
    # The first case samples twice, and so also shows that a seed repeats its draws.
    if seed:
        request.getfixturevalue("shared_sampling")
    rng = np.random.default_rng(seed)
    lets = np.sort(rng.uniform(2, 80, 4))
    # Fits are slow, so one case in six has a curve, and the others a limit from no events.
    events = rng.poisson(200 * (lets / 80) ** 2) * (seed % 6 == 0)

    def answer(in_option, in_rows):
        runs = [run(PER_DEVICE[seed], int(n), let, bits=b) for let, n, b in zip(lets, events, in_rows, strict=True)]
        result = analyze_see(runs, SeeOptions(bits=in_option, cross_validate=False, mission_years=5), GEO)
        assert result.rate_limit or result.best.rate_per_day
        return result.summary, result.models, result.rate_limit, result.other_curves

    option, *rows = (int(bits) for bits in 2 ** rng.integers(1, 34, 5))
    assert answer(option if seed % 4 else None, rows) == answer(None, [None] * 4)


def test_an_unknown_effect_is_per_device_until_it_is_said_to_be_per_bit():
    runs = [run("Glitch", bits=1000), run("SEL", bits=1000)]
    unsaid, said = (analyze_see(runs, SeeOptions(per_bit=names)) for names in ("", "glitch"))
    assert (unsaid.cross_sections[0].sigma_cm2, "unknown_effect" in codes(unsaid)) == (2e-6, True)
    assert (said.cross_sections[0].sigma_cm2, "unknown_effect" in codes(said)) == (2e-9, False)
    assert (said.other_curves[0].bits, "bits_not_used" in codes(said.other_curves[0])) == (1, True)
    for name, cause in (("latch-up", "a whole device"), ("Glich", "no run has")):
        with pytest.raises(InputError, match=cause):
            analyze_see(runs, SeeOptions(per_bit=name))


def test_a_log_that_names_no_effect_is_per_bit_and_says_so():
    result = analyze_see([run("")], SeeOptions(bits=1000))
    assert (result.cross_sections[0].sigma_cm2, "effect_not_named" in codes(result)) == (2e-9, True)
    assert "effect_not_named" not in codes(analyze_see([run("")]))


def test_the_area_of_a_bit_does_not_cap_latch_ups():
    result = analyze_see([run("SEU"), run("SEL")], SeeOptions(bits=10**6, sigma_max=1e-9))
    assert "sigma_max_not_used" in codes(result.other_curves[0]) - codes(result)


def test_spellings_of_one_effect_and_condition_are_one_curve():
    runs = [run("SEU", condition="5 V, 25 °C", bits=8), run("upsets", condition="25°C, 5.0V")]
    result = analyze_see(runs, SeeOptions(effect="Single event upset"))
    assert (len(result.runs), result.bits, result.other_curves) == (2, 8, ())
    assert "bits_assumed" in codes(result)
    assert "curve_not_named" in codes(analyze_see([run(""), run("SEL")]))


@pytest.mark.parametrize("effect", ["SEB", "gate rupture", "SEB/SEGR"])
def test_only_runs_at_normal_incidence_count_for_burnout_and_rupture(effect):
    result = analyze_see([run(effect, 0, 20), run(effect, 0, 37, angle_deg=60)], spectra=GEO)
    assert [point.let for point in result.cross_sections] == [20]
    assert (result.rate_limit, result.destructive) == (None, True)
    assert {"tilted_runs_left_out", "no_rate_method"} <= codes(result)


def test_a_burnout_in_a_tilted_run_is_never_reported_as_no_events():
    result = analyze_see([run("SEB", 0, 37), run("SEB", 1, 74, angle_deg=60, let_is_effective=True)])
    assert result.summary.startswith("The part is not immune: tilted runs had 1 event, from an LET of 37 ")
    assert (result.outcome.code, result.upper_limit_cm2) == ("tilted_events", None)


def test_a_curve_of_burnout_has_no_rate():
    runs = [run("burnout", events, let) for let, events in ((10, 0), (20, 4), (40, 30), (60, 41))]
    result = analyze_see(runs, SeeOptions(cross_validate=False, mission_years=5), GEO)
    assert {(model.rate_per_day, model.mission_chance) for model in result.models} == {(None, None)}
    assert (result.weibull_fit.rate_per_day, result.by_depth, result.rate_limit) == (None, (), None)
    assert codes(result) & {"no_rate_method", "no_spectrum"} == {"no_rate_method"}


@pytest.mark.parametrize(
    ("runs", "warned"),
    [
        ([run("SEU", 5, 3)], True),
        ([run("SEU", 5, 40)], True),
        ([run("SEL", 0, 10)], True),
        ([run("SEL", 0, 15)], False),
        ([run("SEU", 5, 3), BeamRun(energy_mev=200, fluence=1e10, events=0, effect="upsets")], False),
        ([run("SEL", 5, 3), BeamRun(energy_mev=200, fluence=1e10, events=0, effect="SEU")], True),
    ],
)
def test_protons_are_asked_for_unless_the_threshold_is_shown_to_be_over_15(runs, warned):
    assert ("protons_not_tested" in codes(analyze_see(runs))) is warned


def test_a_run_with_next_to_no_fluence_does_not_close_a_rising_curve():
    runs = [BeamRun(let=let, fluence=1e7, events=n, effect="SEL") for let, n in ((2, 0), (5, 0), (8, 2), (10, 20))]
    blind = BeamRun(let=60, fluence=100, events=0, effect="SEL")
    alone, found = (analyze_see(log, SeeOptions(cross_validate=False), GEO) for log in (runs, [*runs, blind]))
    assert found.rate_limit.per_day == pytest.approx(alone.rate_limit.per_day, rel=0.05)
