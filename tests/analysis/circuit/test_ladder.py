import math

import pytest
from scipy import stats

from tests.circuit_models import analyzed, methods, model
from tests.paths import FAULTS

MISSION = {"years": 10, "dose_krad_per_year": 5, "temperature_c": [-30, 70]}
FOUR = {name: {"nominal": 10, "tolerance": 3} for name in "abcd"}
DRAWS = 100_000


def near(share, expected):
    return abs(share - expected) < 4 * math.sqrt(expected * (1 - expected) / DRAWS)


def with_terms(parameters, **terms):
    return {name: parameter | terms for name, parameter in parameters.items()}


def test_methods_without_inputs_are_skipped_and_pass_nothing():
    result = analyzed(model(FOUR, "a + b + c + d", min=30, max=50))
    (out,) = result.subcircuits
    assert (out.passed_by, out.lifetime_years, out.outcome, result.passed) == (None, 0, "fails_new", False)
    assert [bool(method.skipped) for method in out.methods] == [False, True, True, True]
    assert [warning.code for warning in result.warnings] == ["methods_skipped"]


@pytest.mark.parametrize(
    ("reach", "passed_by"), [(20, "eva"), (15, "refined"), (12, "monte_carlo"), (8, "reliability"), (2, None)]
)
def test_a_subcircuit_passes_at_the_first_method_that_it_passes(reach, passed_by):
    parameters = with_terms(FOUR, measured=2, distribution="normal")
    parameters["a"]["radiation"] = {100: 12}
    mission = MISSION | {"dose_distribution": {"shape": "uniform", "low": "20%", "high": "50%"}}
    (out,) = analyzed(model(parameters, "a + b + c + d", mission, max=40 + reach), draws=5000).subcircuits
    assert out.passed_by == passed_by
    assert (out.lifetime_years >= 10) == bool(passed_by)


def test_root_sum_square_adds_biases_whole():
    parameters = FOUR | {"e": {"nominal": 0, "tolerance": [-1, 2], "radiation": {50: 4}}}
    refined = methods(model(parameters, "a + b - c + 2 * d + e", MISSION, rss=True))["refined"]
    random = math.sqrt(9 * 3 + 36 + 1)
    assert (refined.low, refined.high) == pytest.approx((30 - random, 30 + 1 + 4 + random))


def test_root_sum_square_is_not_fooled_by_a_zero_slope():
    parameters = {name: {"nominal": 0, "tolerance": 1} for name in "xy"}
    assert methods(model(parameters, "1 - x^2", rss=True))["refined"].low == pytest.approx(0)
    assert methods(model(parameters, "x * y", rss=True))["refined"].high == pytest.approx(0.5)


def test_parts_that_track_differ_only_by_the_boards_gradient():
    parameters = {name: {"nominal": 0, "tempco_per_c": [1, 1]} for name in "ab"}
    found = methods(model(parameters, "a - b", MISSION | {"gradient_c": 10}))
    assert found["eva"].high == 100
    assert 10 <= found["refined"].high <= 10.2


def test_monte_carlo_tails_agree_with_a_linear_closed_form():
    parameters = {"p": {"nominal": 0, "tolerance": 1, "radiation": {200: 20}, "tempco_per_c": [0.1, 0.1]}}
    laws = {
        "dose_distribution": {"shape": "normal", "mean": 30, "sd": 4},
        "temperature_distribution": {"shape": "normal", "mean": 35, "sd": 3},
    }
    found = methods(model(parameters, "p", MISSION | laws, max=6.2))["monte_carlo"]
    # The highest result is 1 + dose / 10 + (temperature - 25) / 10.
    highest = stats.norm(5, 0.5)
    assert near(found.tail, highest.sf(6.2))
    assert found.high == pytest.approx(highest.isf(0.005), abs=0.03)
    failures = round(found.tail * DRAWS)
    assert found.tail_limit == pytest.approx(
        stats.binomtest(failures, DRAWS, alternative="less").proportion_ci().high
    )
    assert not found.passed


@pytest.mark.parametrize(
    ("shape", "law"),
    [("normal", stats.norm(10, 1)), ("uniform", stats.uniform(7, 6)), ("triangular", stats.triang(0.5, 7, 6))],
)
def test_each_shape_spreads_over_the_terms_range(shape, law):
    found = methods(model(with_terms(FOUR, distribution=shape), "a", max=12.2))["reliability"]
    assert near(found.tail, law.sf(12.2))


def test_a_term_with_no_distribution_stays_at_its_worst():
    parameters = with_terms(FOUR, distribution="normal") | {"d": FOUR["d"]}
    found = methods(model(parameters, "a + b + c + d", min=33, max=47))["reliability"]
    assert near(found.tail, 2 * stats.norm.sf(4 / math.sqrt(3)))


@pytest.mark.parametrize(("needed", "copies"), [(1, 2), (2, 3), (3, 3)])
def test_redundant_copies_follow_the_binomial(needed, copies):
    text = model(with_terms(FOUR, distribution="normal"), "a + b", max=22, redundancy=f"{needed} of {copies}")
    one = stats.norm.cdf(2 / math.sqrt(2))
    assert near(methods(text)["reliability"].tail, stats.binom.cdf(needed - 1, copies, one))


@pytest.mark.parametrize(("shared", "tail"), [(True, 0.2), (False, 0.04)])
def test_redundancy_is_no_help_against_a_dose_that_all_copies_share(shared, tail):
    mission = MISSION | {"dose_distribution": {"shape": "uniform", "low": 0, "high": 50}}
    redundancy = {"needed": 1, "of": 2, "shared_environment": shared}
    text = model({"p": {"nominal": 0, "radiation": {100: 100}}}, "p", mission, max=40, redundancy=redundancy)
    assert near(methods(text)["monte_carlo"].tail, tail)


def test_reliability_against_time_and_the_lifetime_agree_with_the_closed_form():
    parameters = {"p": {"nominal": 0, "tolerance": {"value": 3, "distribution": "normal"}, "radiation": {100: 4}}}
    found = methods(model(parameters, "p", MISSION, max=4))["reliability"]
    assert all(near(1 - at.reliability, stats.norm.sf(4 - at.years / 5)) for at in found.reliability[4:])
    assert found.lifetime_years == pytest.approx(5 * (4 - stats.norm.isf(0.0046)), abs=0.25)
    assert all((at.lower >= 0.995) == (at.years < found.lifetime_years + 0.01) for at in found.reliability)


def test_a_drawn_drift_still_includes_its_earlier_peak():
    drift = {"table": {10: [1, 3], 100: [0, 0]}, "distribution": "uniform"}
    assert near(
        methods(model({"p": {"nominal": 0, "radiation": drift}}, "p", MISSION, max=2.5))["reliability"].tail, 0.25
    )


def test_draws_beyond_the_data_count_as_failed_and_too_few_draws_pass_nothing():
    mission = MISSION | {"dose_distribution": {"shape": "uniform", "low": 0, "high": 200}}
    result = analyzed(model({"p": {"nominal": 0, "radiation": {100: 1}}}, "p", mission, max=5), draws=400)
    assert result.subcircuits[0].methods[2].tail == pytest.approx(0.5, abs=0.1)
    codes = {"draws_beyond_data", "too_few_draws", "extremes_overruled", "methods_skipped"}
    assert ({warning.code for warning in result.warnings}, result.passed) == (codes, False)


def test_an_interior_extreme_counts_in_every_draw():
    parameters = {
        "x": {"nominal": 0.45, "tolerance": 0.45},
        "a": {"nominal": 0, "tolerance": 0.3, "distribution": "normal"},
    }
    found = methods(model(parameters, "x * (1 - x) + a", max=0.35), draws=2000)["reliability"]
    assert found.tail == pytest.approx(stats.norm.sf(1), abs=0.03)


def test_a_dose_beyond_the_extreme_value_overrules_it():
    result = analyzed((FAULTS / "circuit-dose-distribution.yaml").read_text())
    (out,) = result.subcircuits
    eva, _, drawn, _ = out.methods
    # The limit is met up to 55 krad.
    assert near(drawn.tail, stats.lognorm(0.5, scale=50).sf(55))
    assert (result.passed, out.passed_by, eva.passed, eva.overruled_by) == (False, None, True, "monte_carlo")
    assert result.lifetime_years == pytest.approx(5 * 55 / stats.lognorm(0.5, scale=50).isf(0.0046), abs=0.04)
    assert (out.eva_lifetime_years, out.lifetime_by) == (5.5, "monte_carlo")
    assert result.summary.startswith("By Monte Carlo analysis the circuit lasts 1.4")
    assert "extremes_overruled" in [warning.code for warning in result.warnings]
    assert all(each.gain_years >= 0 for each in result.influence)
    assert [each.gain_years for each in result.influence if each.name == "tolerance"] == [0]


def test_a_temperature_beyond_the_range_overrules_extreme_values():
    result = analyzed((FAULTS / "circuit-temperature-distribution.yaml").read_text())
    assert near(result.subcircuits[0].methods[2].tail, stats.norm(50, 15).sf(61))
    assert (result.passed, result.outcome, result.lifetime_years) == (False, "fails_new", 0)


def test_a_term_beyond_its_range_overrules_every_method_that_takes_extreme_parts():
    wide = {"value": 1, "distribution": {"shape": "normal", "sigmas": 1}}
    mission = MISSION | {"temperature_distribution": "uniform", "gradient_c": 5}
    result = analyzed(model({"p": {"nominal": 0, "tolerance": wide, "tempco_per_c": 1e-9}}, "p", mission, max=1.5))
    (out,) = result.subcircuits
    assert [(each.passed, each.overruled_by) for each in out.methods] == [
        *[(True, "reliability")] * 3,
        (False, None),
    ]
    assert near(out.methods[3].tail, stats.norm.sf(1.5))
    assert (result.passed, result.outcome) == (False, "fails_new")


def test_a_temperature_beyond_the_range_speeds_ageing():
    aging = {"value": [0, 0.1], "activation_ev": 0.7, "at_c": 70}
    mission = MISSION | {"temperature_distribution": {"shape": "uniform", "low": 50, "high": 90}}
    result = analyzed(model({"p": {"nominal": 0, "aging_per_year": aging}}, "p", mission, max=2))
    twice_as_fast_c = 1 / (1 / 343.15 - 8.617333e-5 * math.log(2) / 0.7) - 273.15
    assert near(result.subcircuits[0].methods[2].tail, (90 - twice_as_fast_c) / 40)
    assert not result.passed


def test_a_mission_that_both_cover_passes_by_extreme_values_with_the_shorter_lifetime():
    mission = MISSION | {"dose_distribution": {"shape": "uniform", "low": "100%", "high": "200%"}}
    (out,) = analyzed(model({"p": {"nominal": 0, "radiation_per_krad": 1}}, "p", mission, max=150)).subcircuits
    assert (out.passed_by, out.eva_lifetime_years, out.lifetime_by) == ("eva", 30, "monte_carlo")
    assert out.lifetime_years == pytest.approx(30 / 1.995, abs=0.02)


@pytest.mark.parametrize(("shape", "passed"), [("uniform", True), ("normal", False)])
def test_too_few_draws_overrule_only_where_a_distribution_reaches_beyond(shape, passed):
    result = analyzed(model(with_terms(FOUR, distribution=shape), "a", max=20), draws=100)
    assert result.passed == passed
    assert ("the draws are too few" in result.summary) != passed


def test_the_headline_calls_only_extreme_values_the_worst_case():
    parameters = {"p": {"nominal": 0, "tolerance": 1, "measured": 0.5, "radiation_per_krad": 0.02}}
    assert analyzed(model(parameters, "p", MISSION, max=2.2)).summary == (
        "By refined analysis the circuit lasts 17 years, which covers the 10-year mission. It is limited by out. "
        "By extreme values it lasts 12 years."
    )
