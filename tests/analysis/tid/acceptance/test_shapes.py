import numpy as np
import pytest
from scipy import stats

from analysis.stats import ToleranceLevel
from analysis.stats.shapes import weibull_lower_limit
from analysis.tid import LotOptions, analyze_lot
from tests.analysis.tid.records import codes, dose_report, healthy, report_of, trace

SKEWED = [28, 31, 36, 44, 57]


@pytest.mark.parametrize("n", [2, 5])
def test_the_weibull_limit_keeps_its_confidence(n):
    population = stats.weibull_min(6, scale=100)
    samples = population.rvs((1000, n), random_state=n)
    covered = [weibull_lower_limit(sample, ToleranceLevel()) <= population.ppf(0.01) for sample in samples]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.035)


def test_failure_doses_get_the_weibull_limit_beside_the_lognormal():
    doses = [82, 95, 101, 106, 111]
    result = analyze_lot(dose_report("A", doses))
    weibull, lognormal = (
        shape.logpdf(doses, *shape.fit(doses, floc=0)).sum() for shape in (stats.weibull_min, stats.lognorm)
    )
    assert result.other_shape.aicc_excess == pytest.approx(2 * (lognormal - weibull), abs=1e-4)
    assert result.other_shape.capability_krad < 0.9 * result.capability_krad
    assert "shape_changes_verdict" in codes(result.warnings)


def test_a_shape_that_the_data_rule_out_is_shown_and_not_warned_of():
    result = analyze_lot(dose_report("A", stats.lognorm(0.3, scale=100).ppf((np.arange(80) + 0.5) / 80).tolist()))
    assert result.other_shape.capability_krad < 0.9 * result.capability_krad
    assert not result.other_shape.is_allowed
    assert "shape_changes_verdict" not in codes(result.warnings)


@pytest.mark.parametrize("assumed", ["normal", "lognormal"])
def test_readings_get_the_verdict_that_the_other_option_gives(assumed):
    report = report_of(
        *(trace(i, [5 + (last - 5) * step / 3 for step in range(4)]) for i, last in enumerate(SKEWED))
    )
    result = analyze_lot(report, LotOptions(distribution=assumed))
    other = analyze_lot(report, LotOptions(distribution=result.other_shape.distribution))
    assert (result.other_shape.outcome, result.other_shape.capability_krad) == (
        other.outcome,
        other.capability_krad,
    )
    assert {result.outcome, other.outcome} == {"at_least", "capability"}
    assert ("shape_changes_verdict" in codes(result.warnings)) == (assumed == "normal")


def test_a_lot_far_inside_its_limits_passes_under_both():
    result = analyze_lot(report_of(healthy(), healthy(parameter="Icc", max=None)))
    assert (result.other_shape.outcome, result.other_shape.capability_krad) == ("at_least", 30)
    assert codes(result.warnings) == {"dose_rate_unknown", "not_judged"}
