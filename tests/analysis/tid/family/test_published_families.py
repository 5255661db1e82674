"""The published families, against figures that were worked out apart from this code."""

import numpy as np
import pytest
from scipy import stats

from analysis.tid import FamilyOptions, SuspensionOptions, analyze_family, analyze_suspension
from tests.analysis.tid.family.families import by_part, published

ADI, LTC, XFCB = "adi-bipolar-lots", "ltc-rh-bias-current", "adi-xfcb-survivors"


def odd(result):
    return {part.part: part.standing for part in result.parts if part.standing != "in_family"}


def test_the_op400_is_the_one_suspect_of_the_bipolar_family():
    result = analyze_family(published(ADI))
    found = by_part(result)["OP400"].percentiles
    assert [found[q] for q in ("mean", "lot_to_lot", "spread_variation")] == pytest.approx(
        [89.6, 86, 95.9], abs=0.05
    )
    assert odd(result) == {"OP400": "suspect"}
    assert result.bound.krad == pytest.approx(0.57, abs=0.005)


def test_the_rh27_is_the_one_part_out_of_its_family():
    result = analyze_family(published(LTC))
    found = by_part(result)["RH27"].percentiles
    assert [found["mean"], found["part_to_part"]] == pytest.approx([83.1, 99.8], abs=0.05)
    assert odd(result) == {"RH27": "out_of_family"}


def test_without_the_rh27_nine_in_ten_shift_under_400_percent_and_deviate_under_11():
    curves = analyze_family(published(LTC), FamilyOptions(without="rh-27")).curves
    shares = [
        stats.t.cdf(np.log(limit), curve.degrees_of_freedom, curve.location, curve.scale)
        for curve, limit in zip(curves, (400, 11), strict=True)
    ]
    assert shares == pytest.approx([0.905, 0.914], abs=0.0005)


def test_a_weibull_fits_the_thirteen_part_means_best():
    plot = analyze_family(published(ADI) + published("adi-bipolar-single-lots")).rank_plots[0]
    assert (plot.name, len(plot.points), plot.fits[0].name) == ("part_means", 13, "weibull")
    assert plot.fits[0].parameters == pytest.approx({"shape": 1.90, "scale": 13.97}, abs=0.005)
    assert (plot.worst_tenth, plot.worst_tenth_bound) == pytest.approx((4.271, 2.565), abs=0.0005)
    # Among the Weibulls with the bound as their tenth percentile, the best is z²/2 under the best of all.
    shapes = np.linspace(0.5, 4, 3501)[:, None]
    scales = plot.worst_tenth_bound / (-np.log(0.9)) ** (1 / shapes)
    profile = stats.weibull_min.logpdf([point.value for point in plot.points], shapes, scale=scales).sum(1).max()
    assert plot.fits[0].log_likelihood - profile == pytest.approx(stats.norm.ppf(0.9) ** 2 / 2, abs=1e-4)


def test_every_fit_has_the_likelihood_that_scipy_finds():
    peers = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "normal": stats.norm}
    for plot in analyze_family(published(ADI)).rank_plots:
        values = [point.value for point in plot.points]
        assert [fit.aicc for fit in plot.fits] == sorted(fit.aicc for fit in plot.fits)
        for fit in plot.fits:
            best = peers[fit.name].fit(values, **({} if fit.name == "normal" else {"floc": 0}))
            assert fit.log_likelihood == pytest.approx(peers[fit.name].logpdf(values, *best).sum(), abs=1e-4)


def test_the_survivors_give_both_bounds():
    result = analyze_suspension(published(XFCB))
    assert (result.bound_krad, result.dose_rate_class) == (pytest.approx(8.25, abs=0.005), "low")
    assert result.independent_units_krad == pytest.approx(374, abs=0.5)
    near_100 = [report for report in published(XFCB) if report.failure_doses[0].low_krad < 200]
    assert analyze_suspension(near_100).independent_units_krad == pytest.approx(46.3, abs=0.05)


def test_on_the_edge_of_the_map_all_survive_one_time_in_ten():
    result = analyze_suspension(published(XFCB), SuspensionOptions(max_sigma=1.5))
    assert result.allowed[-1].sigma == result.curve[-1].sigma == 1.5
    for edge in result.allowed:
        assert stats.norm.sf(np.log(103), edge.mu, edge.sigma) ** 2 == pytest.approx(0.1)
        alive = [
            stats.norm.sf(np.log(lot.survived_krad), edge.independent_units_mu, edge.sigma) for lot in result.lots
        ]
        assert np.prod(np.power(alive, [lot.n for lot in result.lots])) == pytest.approx(0.1)


def test_survival_bounds_nothing_once_a_unit_has_failed():
    result = analyze_suspension(published(XFCB) + published(ADI))
    assert (result.bound_krad, result.curve, result.warnings[0].code) == (None, (), "has_failures")
