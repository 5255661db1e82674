"""Reports that give only statistics, against the readings behind them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import ndtri

from analysis.stats.tolerance import ToleranceLevel, range_moments
from analysis.tid import LotOptions, LotReport, Reading, StepStatistics, analyze_lot

STEPS = ((0, None), (10, None), (30, None), (100, None), (100, "168 h"))


def report(*rows):
    return LotReport(part="SIM-1", lot="A", statistics=rows)


def steady(parameter="Ib", **last):
    rows = [StepStatistics(parameter, krad, 10, 1, n=10, min=0, max=50) for krad in (0, 10, 30)]
    return [*rows[:2], replace(rows[2], **last)]


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("crossing", ["interpolate", "straight"])
def test_statistics_give_the_limits_and_capability_of_their_readings(crossing):
    rng, causes = np.random.default_rng(1), set()
    for _ in range(40):
        readings, rows, high = [], [], rng.uniform(14, 70)
        for bias, gain in (("biased", 30), ("unbiased", 20)):
            start, rate, rebound = rng.normal(10, 0.3, 6), rng.normal(gain, 2, 6), rng.uniform(0.8, 1.4)
            for krad, anneal in STEPS:
                values = start + rate * -np.expm1(-krad / 40) * (rebound if anneal else 1)
                about = {"bias": bias, "anneal": anneal, "max": high, "dose_krad": krad, "parameter": "Ib"}
                readings += [Reading(serial=f"{bias}{at}", value=x, **about) for at, x in enumerate(values)]
                rows.append(StepStatistics(mean=values.mean(), sd=values.std(ddof=1), n=6, **about))
        options = LotOptions(crossing=crossing)
        ours = analyze_lot(report(*rows), options)
        theirs = analyze_lot(LotReport(part="SIM-1", lot="A", readings=tuple(readings)), options)
        assert [g.upper for g in ours.groups] == pytest.approx([g.upper for g in theirs.groups])
        assert (ours.outcome, ours.capability_krad) == (theirs.outcome, pytest.approx(theirs.capability_krad))
        assert ours.units == ()
        causes.add((ours.outcome, ours.governing.cause))
    assert len(causes) == 4


def test_d2_and_its_degrees_of_freedom_are_those_of_the_control_chart_tables():
    assert [range_moments(n)[0] for n in (2, 5, 10, 25)] == pytest.approx([1.128, 2.326, 3.078, 3.931], abs=6e-4)
    assert [range_moments(n)[1] for n in (2, 5, 10)] == pytest.approx([1.0, 3.8, 7.7], abs=0.05)


@pytest.mark.parametrize(("n", "probability"), list(product((2, 3, 5, 10, 22, 100), (0.9, 0.99))))
def test_a_limit_from_the_range_keeps_its_confidence(n, probability):
    samples = np.random.default_rng(n).normal(size=(40_000, n))
    reach = ToleranceLevel(probability).k_factor_of_range(n) * np.ptp(samples, axis=1) / range_moments(n)[0]
    assert 0.895 < np.mean(samples.mean(axis=1) + reach >= ndtri(probability)) < 0.93


def test_an_extreme_outside_the_limits_caps_a_passing_tolerance_limit():
    result = analyze_lot(report(*steady(lowest=9, highest=60)))
    assert all(group.passed for group in result.groups)
    assert (result.capability_krad or 0) <= 10
    assert result.samples[0].failed_by_krad == 30


def test_a_unit_that_starts_outside_still_fails_later():
    rows = [replace(row, lowest=9, highest=60) for row in steady()]
    result = analyze_lot(report(*rows))
    assert result.outcome == "below_first_step"
    assert "outside_before_irradiation" in codes(result)


def test_a_falling_count_ends_the_capability():
    result = analyze_lot(report(*steady(n=8)))
    assert (result.capability_krad, result.governing.cause) == (10, "unit_missing")


def test_a_parameter_with_only_means_leaves_no_verdict():
    result = analyze_lot(report(*steady(), *(replace(row, sd=None) for row in steady("Vos"))))
    assert result.capability_krad is None
    assert "Vos" in result.summary


def test_extremes_alone_give_the_dose_that_all_passed():
    rows = [replace(row, mean=None, sd=None, lowest=9, highest=11 + 2 * row.dose_krad) for row in steady()]
    result = analyze_lot(report(*rows))
    assert (result.capability_krad, result.distribution_free[0].dose_krad) == (None, 10)
    assert "All units passed 10 krad(Si). A unit failed by" in result.summary


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"basis": "shifts"}, "statistics on shifts"),
        ({"distribution": "lognormal"}, "lognormal"),
        ({"criterion": "percent_shift", "high": 10}, "each unit's shift"),
        ({"criterion": "functional"}, "functional failure"),
    ],
)
def test_what_statistics_cannot_answer_is_said(options, said):
    result = analyze_lot(report(*steady()), LotOptions(**options))
    assert result.outcome == "summary_only"
    assert said in result.summary
    assert not any(group.passed for group in result.groups)


def test_a_limit_of_the_users_applies():
    assert analyze_lot(report(*steady(mean=20)), LotOptions(criterion="limit", high=20)).outcome == "capability"
