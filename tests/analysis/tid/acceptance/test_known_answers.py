import json
from dataclasses import replace

import pytest

from analysis.results import as_json
from analysis.stats import ToleranceLevel
from analysis.tid import LotOptions, analyze_lot
from analysis.tid.acceptance.traces import unit_traces
from tests.analysis.tid.records import codes, failure, long_report, reram_report
from tests.paths import SIMULATED, outside


@pytest.fixture(scope="module")
def report():
    return long_report(SIMULATED / "rlat-long.csv")


@pytest.mark.parametrize(
    ("probability", "factors"), [(0.99, [7.340, 4.666, 3.532, 3.007]), (0.90, [4.258, 2.742, 2.066, 1.737])]
)
def test_tolerance_factors_match_the_published_table(probability, factors):
    level = ToleranceLevel(probability, 0.9)
    assert [level.k_factor(n) for n in (3, 5, 10, 22)] == pytest.approx(factors, abs=6e-4)


def test_the_simulated_report_has_its_known_tolerance_limit(report):
    [group] = [
        g for g in analyze_lot(report).groups if (g.parameter, g.bias, g.dose_krad) == ("Ib+", "unbiased", 30)
    ]
    assert (group.n, group.passed, group.max, group.unit) == (5, False, 60, "nA")
    assert (group.mean, group.sd, group.upper) == pytest.approx((54.75, 5.1368, 78.718), abs=5e-4)


def test_the_simulated_report_has_its_known_capability(report):
    result = analyze_lot(report, LotOptions(crossing="straight"))
    assert (result.outcome, result.governing.parameter, result.governing.bias) == ("capability", "Ib+", "unbiased")
    assert result.capability_krad == pytest.approx(21.163, abs=5e-4)
    by_bias = {capability.bias: capability.capability_krad for capability in result.bias_capabilities}
    assert by_bias == pytest.approx({"biased": 36.146, "unbiased": 21.163}, abs=5e-4)
    assert "survive 21.1 krad(Si)" in result.summary
    assert codes(result.warnings) == {"dose_rate_unknown", "shape_changes_verdict"}
    json.dumps(as_json(result), allow_nan=False)


def test_the_simulated_units_have_their_known_failure_doses(report):
    result = analyze_lot(report, LotOptions(crossing="straight"))
    assert len(result.units) == 10
    assert failure(result, "065") == pytest.approx((28.868, 28.868), abs=5e-4)
    assert failure(result, "057") == pytest.approx((49.292, 49.292), abs=5e-4)
    assert [failure(result, serial) for serial in ("058", "059", "061")] == [(50, None)] * 3


def test_keeping_intervals_changes_the_failure_doses_and_not_the_capability(report):
    result = analyze_lot(report, LotOptions(crossing="interval"))
    assert failure(result, "065") == (20, 30)
    assert result.capability_krad == analyze_lot(report).capability_krad


def test_the_order_of_rows_does_not_matter(report):
    backwards = analyze_lot(replace(report, readings=report.readings[::-1]))
    assert backwards.capability_krad == pytest.approx(analyze_lot(report).capability_krad)


@pytest.mark.parametrize(
    "options", [LotOptions(), LotOptions(basis="shifts"), LotOptions(criterion="percent_shift", high=400)]
)
def test_traces_are_on_the_scale_of_the_groups(report, options):
    [group] = [
        group
        for group in analyze_lot(report, options).groups
        if (group.parameter, group.bias, group.dose_krad) == ("Ib+", "biased", 30)
    ]
    traces = unit_traces(report, "Ib+", options)
    values = [trace.values[trace.doses_krad.index(30)] for trace in traces if trace.bias == "biased"]
    assert sum(values) / 5 == pytest.approx(group.mean)
    assert {(trace.scale, trace.unit) for trace in traces} == {(group.scale, group.unit)}
    assert sum(trace.bias == "control" for trace in traces) == 2


def test_the_reram_units_fail_in_their_reported_steps_and_the_lot_gets_no_verdict():
    result = analyze_lot(reram_report())
    expected = {4: (20, 50), 6: (20, 50), 7: (20, 50), 9: (20, 50), 8: (75, 125)}
    assert [failure(result, unit) for unit in range(1, 11)] == [expected.get(u, (50, 75)) for u in range(1, 11)]
    assert (result.outcome, result.capability_krad) == ("pass_fail_only", None)
    assert [(count.dose_krad, count.n) for count in result.distribution_free] == [(20, 5), (20, 5)]


def test_the_transistor_campaign_asks_for_a_criterion():
    result = analyze_lot(long_report(outside("bjt-gain-campaign.csv")))
    assert (result.outcome, result.capability_krad) == ("no_limits", None)
    assert {group.passed for group in result.groups} == {None}
    assert failure(result, 1) == (None, None)


def test_the_transistor_campaign_is_held_back_by_its_pnp_which_also_rebounds():
    report = long_report(outside("bjt-gain-campaign.csv"))
    result = analyze_lot(report, LotOptions(criterion="percent_shift", low=-10))
    assert result.governing.parameter == "hFE PNP"
    assert 12 < result.capability_krad < 18
    assert failure(result, 1) == (18, 36)
    assert "rebound" in codes(result.warnings)
    npn = analyze_lot(
        report, LotOptions(criterion="percent_shift", low=-10, parameter="hFE NPN1", crossing="straight")
    )
    assert failure(npn, 1) == (36, None)
    assert failure(npn, 3)[0] == pytest.approx(36 + 64 * (610.9 - 0.9 * 646.8) / (610.9 - 563.6))
    assert "missing_units" in codes(npn.warnings)
