import json
from math import exp, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis.results import as_json
from analysis.tid import LotOptions, LotReport, analyze_lot
from analysis.tid.evidence import FUNCTIONAL, DoseSummary, FailureDose, Provenance, Reading, ShiftSummary
from tests.analysis.tid.records import DOSES, codes, failure, healthy, report_of, trace

K5 = 4.66598


def annealed(value, dose=30):
    return [row for i in range(5) for row in trace(f"h{i}", [value + i / 10], [dose], anneal="168 h")]


def group_at(result, dose):
    [group] = [group for group in result.groups if (group.dose_krad, group.anneal) == (dose, None)]
    return group


def test_a_lot_that_never_crosses_is_good_to_at_least_its_last_step():
    result = analyze_lot(report_of(healthy()))
    assert (result.outcome, result.capability_krad) == ("at_least", 30)
    assert "at least 30 krad" in result.summary


def test_channels_are_not_units_and_the_worst_one_counts_on_each_side():
    rows = [trace(i, [s * (10 + i)] * 4, channel=str(s), min=-100) for i in range(5) for s in (-2, 1, 3)]
    group = group_at(analyze_lot(report_of(*rows)), 10)
    sd = np.std(range(5), ddof=1)
    assert group.n == 5
    assert (group.lower, group.upper) == pytest.approx((-2 * (12 + K5 * sd), 3 * (12 + K5 * sd)), rel=1e-5)


def test_a_control_enters_no_statistic_and_its_drift_is_reported():
    result = analyze_lot(report_of(healthy(), trace("c", [10, 10, 25, 10], bias="control")))
    assert result.groups == analyze_lot(report_of(healthy())).groups
    assert "control_drift" in codes(result.warnings)


def test_different_units_at_each_dose_are_not_missing():
    steps = {10: 40, 20: 80, 30: 120}
    rows = [trace(f"{d}-{i}", [10, value + i], [0, d]) for d, value in steps.items() for i in range(5)]
    result = analyze_lot(report_of(*rows))
    assert result.capability_krad == pytest.approx(20 + (100 - 82 - K5 * np.std(range(5), ddof=1)) / 4, rel=1e-5)
    assert failure(result, "30-0") == (0, 30)
    assert "missing_units" not in codes(result.warnings)


def test_an_anneal_that_breaks_a_limit_fails_the_dose_before_it():
    result = analyze_lot(report_of(healthy(), annealed(101)))
    assert (result.capability_krad, result.governing.cause) == (20, "anneal")
    assert failure(result, "h0") == (20, 30)


@pytest.mark.parametrize(("value", "rebounds"), [(60, True), (20, False)])
def test_an_anneal_that_gets_worse_inside_the_limits_is_only_a_warning(value, rebounds):
    result = analyze_lot(report_of(healthy(), annealed(value)))
    assert (result.capability_krad, "rebound" in codes(result.warnings)) == (30, rebounds)


def test_a_wide_start_is_named_and_statistics_on_shifts_see_past_it():
    report = report_of(*(trace(i, [10 + 15 * i + dose / 10 for dose in DOSES]) for i in range(5)))
    on_values, on_shifts = analyze_lot(report), analyze_lot(report, LotOptions(basis="shifts"))
    assert on_values.outcome == "below_first_step"
    assert "initial_spread" in codes(on_values.warnings)
    assert (on_shifts.capability_krad, group_at(on_shifts, 30).max) == (30, 100 - 70)


@pytest.mark.parametrize("sign", [1, -1])
def test_lognormal_limits_follow_the_logarithms(sign):
    values = [3, 4, 6, 9, 14]
    report = report_of(*(trace(i, [sign * value] * 4) for i, value in enumerate(values)))
    group = group_at(analyze_lot(report, LotOptions(distribution="lognormal")), 10)
    far = exp(np.mean(np.log(values)) + K5 * np.std(np.log(values), ddof=1))
    assert max(abs(group.lower), abs(group.upper)) == pytest.approx(far, rel=1e-5)


def test_lognormal_falls_back_to_normal_across_zero():
    result = analyze_lot(
        report_of(*(trace(i, [i - 2] * 4) for i in range(5))), LotOptions(distribution="lognormal")
    )
    assert group_at(result, 10).distribution == "normal"
    assert "not_lognormal" in codes(result.warnings)


def test_one_unit_gives_no_verdict_and_equal_units_give_a_warning():
    assert analyze_lot(report_of(healthy(1))).outcome == "too_few_units"
    equal = analyze_lot(report_of(*(trace(i, [0.1] * 4) for i in range(3))))
    assert (equal.capability_krad, group_at(equal, 10).sd) == (30, 0)
    assert "no_spread" in codes(equal.warnings)


def test_a_lone_unit_in_another_bias_group_still_caps_the_lot():
    result = analyze_lot(
        report_of(healthy(), trace("x", [10, 90, 110], bias="off")), LotOptions(crossing="straight")
    )
    assert result.capability_krad == 15
    assert "no stated confidence" in result.summary
    passing = analyze_lot(report_of(healthy(), healthy(1, bias="off")))
    assert "does not cover Ib (off)" in passing.summary


@pytest.mark.parametrize(("count", "capability"), [(22, 10), (21, None)])
def test_22_of_22_passing_show_90_90(count, capability):
    rows = [Reading(str(i), "on", 10, FUNCTIONAL, None, status="passed") for i in range(count)]
    result = analyze_lot(report_of(rows), LotOptions(probability=0.9))
    assert result.capability_krad == capability
    assert result.distribution_free[0].probability == pytest.approx(stats.beta.ppf(0.1, count, 1))


def test_rates_are_kept_apart_and_a_worse_low_rate_is_flagged():
    slow = [trace(f"h{i}", [10 + 2 * dose + i / 10 for dose in DOSES], dose_rate_rad_s=0.01) for i in range(5)]
    report = report_of(healthy(dose_rate_rad_s=50), *slow)
    result = analyze_lot(report)
    assert ({group.n for group in result.groups}, result.dose_rate_classes) == ({5}, ("high", "low"))
    assert [ratio.ratio for ratio in result.eldrs_ratios] == pytest.approx([2, 2, 2])
    assert "eldrs_ratio" in codes(result.warnings)
    assert "eldrs_ratio" not in codes(analyze_lot(report, LotOptions(eldrs_threshold=2.5)).warnings)


@pytest.mark.parametrize(("rate", "top", "warned"), [(0.1, None, False), (0.05, 0.2, True), (None, None, True)])
def test_a_bipolar_part_with_only_high_rate_data_is_warned_about(rate, top, warned):
    provenance = Provenance(technology="bipolar", dose_rate_rad_s=rate, dose_rate_max_rad_s=top)
    assert ("high_rate_only" in codes(analyze_lot(report_of(healthy(), provenance=provenance)).warnings)) == warned


def test_exact_failure_doses_and_summaries_get_a_lognormal_limit():
    doses = [80, 90, 100, 110, 125]
    report = LotReport(part="SIM-1", lot="A", failure_doses=tuple(FailureDose(dose, dose) for dose in doses))
    expected = exp(np.mean(np.log(doses)) - K5 * np.std(np.log(doses), ddof=1))
    assert analyze_lot(report).capability_krad == pytest.approx(expected, rel=1e-5)
    lot = stats.lognorm(0.2, scale=100)
    summary = LotReport(part="SIM-1", lot="A", dose_summaries=(DoseSummary(lot.mean(), lot.std(), 5),))
    assert log(analyze_lot(summary).capability_krad) == pytest.approx(log(100) - K5 * 0.2, rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"failure_doses": (FailureDose(100, None, n=5),)}, "pass_fail_only"),
        ({"failure_doses": (FailureDose(20, 50, n=5),)}, "censored"),
        ({"failure_doses": (FailureDose(20, 20, n=5),)}, "no_spread"),
        ({"failure_doses": (FailureDose(20, 20),)}, "too_few_units"),
        ({"dose_summaries": (DoseSummary(20),)}, "summary_only"),
        ({"shift_summaries": (ShiftSummary("Ib", 50, 120),)}, "summary_only"),
        ({}, "no_units"),
    ],
)
def test_records_that_allow_no_limit_get_a_named_outcome(fields, outcome):
    result = analyze_lot(LotReport(part="SIM-1", lot="A", **fields))
    assert (result.outcome, result.capability_krad) == (outcome, None)


any_reading = st.builds(
    Reading,
    serial=st.sampled_from("abc"),
    bias=st.sampled_from(["on", "on", "on", "control"]),
    dose_krad=st.sampled_from(DOSES),
    parameter=st.sampled_from(["Ib", "Ib", "Ib", FUNCTIONAL]),
    value=st.sampled_from([None, -1.0, 0.0, 1.0, 1.5, 2.0, 200.0]),
    anneal=st.sampled_from([None, None, None, "24 h"]),
    max=st.sampled_from([None, 100, 100]),
    status=st.sampled_from(["", "", "", "", "", "passed", "failed", "withdrawn"]),
    dose_rate_rad_s=st.sampled_from([None] * 8 + [0.01, 50]),
)
any_options = st.sampled_from(
    [
        LotOptions(),
        LotOptions(basis="shifts", distribution="lognormal"),
        LotOptions(criterion="percent_shift", high=60),
        LotOptions(criterion="functional"),
    ]
)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(any_reading, max_size=30), any_options)
def test_no_report_gives_a_capability_above_a_failure_or_a_number_without_its_outcome(rows, options):
    result = analyze_lot(report_of(rows), options)
    json.dumps(as_json(result), allow_nan=False)
    assert (result.capability_krad is not None) == (result.outcome in ("capability", "at_least"))
    for unit in result.units:
        if unit.failure_high_krad is not None:
            assert unit.failure_low_krad <= unit.failure_high_krad
            assert (result.capability_krad or 0) <= unit.failure_high_krad
