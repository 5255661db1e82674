from dataclasses import replace
from datetime import date
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

from analysis.results import InputError
from analysis.tid import FamilyOptions, analyze_family
from analysis.tid.evidence import Provenance
from analysis.tid.options import CriterionOptions
from benchmarks.family_simulation import family, scaled
from tests.analysis.tid.family.families import (
    by_part,
    codes,
    doses,
    published,
    shifts,
    steady,
    steady_shifts,
    units,
)
from tests.analysis.tid.records import report_of, trace

CHANGE = date(2016, 1, 1)


def simulated(seed, types=8, lots=4):
    return family(np.random.default_rng(seed), types, lots, "summaries")


def drawn(result, size=400_000):
    rng = np.random.default_rng(0)
    values = [c.location + c.scale * rng.standard_t(c.degrees_of_freedom, size) for c in result.curves[:3]]
    return [np.exp(own) if curve.is_log else own for own, curve in zip(values, result.curves, strict=False)]


def test_the_closed_form_is_the_likelihood_weighted_average_over_all_lognormals():
    result = analyze_family(published("ltc-rh-bias-current"))
    *others, own = np.log([part.values["mean"] for part in result.parts])
    mu, sigma = np.linspace(-15, 23, 800)[:, None], np.geomspace(0.1, 40, 300)
    weights = np.prod([stats.norm.pdf(value, mu, sigma) for value in others], axis=0)
    average = (weights * stats.norm.cdf(own, mu, sigma)).sum() / weights.sum()
    assert result.parts[-1].percentiles["mean"] == pytest.approx(100 * average, abs=0.02)


@pytest.mark.parametrize(("probability", "confidence"), [(0.99, 0.9), (0.9, 0.5), (0.999, 0.99)])
def test_the_bound_agrees_with_random_draws(probability, confidence):
    result = analyze_family(simulated(1), FamilyOptions(probability=probability, confidence=confidence))
    mean, c, tau = drawn(result)
    s = np.sqrt(tau**2 + np.log1p(c**2))
    under = mean * np.exp(-(s**2) / 2 - stats.norm.ppf(probability) * s) < result.bound.krad
    assert under.mean() == pytest.approx(1 - confidence, rel=0.05)


def test_the_bound_on_a_shift_agrees_with_random_draws():
    result = analyze_family(steady_shifts())
    mean, sd, tau = drawn(result)
    s = np.sqrt(tau**2 + np.log1p((sd / mean) ** 2))
    expected = np.quantile(stats.lognorm.ppf(0.99, s, scale=mean * np.exp(-(s**2) / 2)), 0.9)
    assert result.bound.shift_percent == pytest.approx(expected, rel=0.005)


def test_parts_and_lots_of_a_clean_family_are_seldom_flagged():
    result = analyze_family(simulated(2, types=400))
    for quantity in result.parts[0].percentiles:
        assert fmean(part.percentiles[quantity] >= 95 for part in result.parts) < 0.075
    odd_lots = sum(flag.code == "odd_lot" for flag in result.flags)
    assert result.false_alarms["lots"].suspect == pytest.approx(80)
    assert 50 < odd_lots < 100
    assert result.process_changes == ()
    found = {row.source: row.variance for row in result.variance}
    assert found == pytest.approx({"part_type": 0.16, "lot": 0.133, "unit": 0.029}, rel=0.2)


def test_units_and_their_summaries_give_the_same_standings():
    as_units, as_summaries = (
        analyze_family(family(np.random.default_rng(3), 5, 3, f)) for f in ("exact", "summaries")
    )
    for first, second in zip(as_units.parts, as_summaries.parts, strict=True):
        assert first.percentiles == pytest.approx(second.percentiles)


@pytest.mark.parametrize(("mean", "side"), [(25, "soft"), (400, "hard")])
def test_a_lot_stands_apart_on_either_side(mean, side):
    *usual, last = analyze_family(doses("SIM-1", [90, 100, 110, 95, mean])).parts[0].lots
    assert (last.standing, last.side) == ("out_of_family", side)
    assert {lot.standing for lot in usual} == {"in_family"}


@pytest.mark.parametrize(("factor", "side"), [(0.4, "soft"), (2.5, "hard")])
def test_a_step_that_the_part_types_share_flags_the_family(factor, side):
    reports = [scaled(r, factor) if r.provenance.test_date >= CHANGE else r for r in simulated(4, lots=6)]
    result = analyze_family(reports)
    (change,) = result.process_changes
    assert change.side == side
    assert abs((change.since - CHANGE).days) < 250
    assert change.step == pytest.approx(np.log(factor), abs=0.25)
    assert (result.flags[0].code, result.flags[0].standing) == ("process_change", "out_of_family")
    assert analyze_family(reports, FamilyOptions(since=CHANGE)).process_changes == ()


def test_a_step_in_one_part_type_is_no_process_change():
    reports = simulated(4, types=4, lots=12)
    stepped = [scaled(r, 0.02) if r.part == "SIM-1" and r.provenance.test_date >= CHANGE else r for r in reports]
    assert analyze_family(stepped).process_changes == ()


@pytest.mark.parametrize(
    ("reports", "reason"),
    [
        (steady()[:9], "Too few part types"),
        (published("adi-bipolar-lots") + published("ltc-rh-bias-current"), "metrics are mixed"),
        ([r for i in range(5) for r in doses(f"SIM-{i}", [50])], "the same mean"),
        (published("adi-xfcb-survivors"), "No unit failed"),
    ],
)
def test_what_cannot_be_ranked_is_unknown_and_says_why(reports, reason):
    for part in analyze_family(reports).parts:
        assert (part.standing, set(part.percentiles.values())) == ("unknown", {None})
        assert reason in part.reason


@pytest.mark.parametrize("spread", [0, None])
def test_a_zero_or_missing_deviation_gives_no_percentile(spread):
    part = by_part(analyze_family(steady() + doses("SIM-X", [95, 100, 108], spread)))["SIM-X"]
    assert (part.standing, part.percentiles["part_to_part"]) == ("unknown", None)
    assert "deviation above zero" in part.reason


def test_a_soft_part_is_flagged_even_without_a_deviation():
    assert by_part(analyze_family(steady() + doses("SIM-X", [20], None)))["SIM-X"].standing == "out_of_family"


def test_a_stray_metric_or_dose_leaves_only_that_part_unknown():
    for own in (steady(), steady_shifts()):
        *rest, stray = analyze_family(own + shifts("SIM-X", [40], dose_krad=20)).parts
        assert ({part.standing for part in rest}, stray.standing) == ({"in_family"}, "unknown")


def test_a_mixed_family_can_be_compared_by_the_metric_chosen():
    mixed = published("adi-bipolar-lots") + published("ltc-rh-bias-current")
    parts = by_part(analyze_family(mixed, FamilyOptions(metric="shift")))
    assert (parts["RH27"].standing, parts["OP400"].standing) == ("out_of_family", "unknown")


@pytest.mark.parametrize("sign", [1, -1])
def test_shifts_around_zero_are_normal_and_the_larger_is_the_worse(sign):
    means = sign * np.array([-2.0, 0, 3, 5, 9])
    reports = [r for i, mean in enumerate([*means, sign * 16]) for r in shifts(f"SIM-{i}", [mean], 1 + i / 9)]
    result = analyze_family(reports)
    expected = stats.t.cdf((16 - 3) / (means.std(ddof=1) * np.sqrt(1.2)), 4)
    assert not result.metric.is_log
    assert result.parts[-1].percentiles["mean"] == pytest.approx(100 * expected)


def test_a_huge_shift_against_the_familys_direction_is_flagged():
    assert analyze_family(steady_shifts(-1) + shifts("SIM-X", [45 * 2.5])).parts[-1].standing == "out_of_family"
    assert analyze_family(steady_shifts() + shifts("SIM-X", [-45 * 2.5])).parts[-1].standing == "out_of_family"


def readings(part, rise):
    return report_of(
        *(trace(i, [10, 10 + (rise + i) / 20, 10 + (rise + i) / 10], (0, 10, 20)) for i in range(3)), part=part
    )


def test_readings_that_never_fail_are_compared_by_shift_at_the_highest_dose():
    result = analyze_family([readings(f"SIM-{rise}", rise) for rise in (20, 30, 40, 50)])
    assert (result.metric.label, result.all_survived) == ("shift of Ib at 20 krad(Si)", True)
    assert [part.values["mean"] for part in result.parts] == pytest.approx([21, 31, 41, 51])
    assert result.parts[0].values["part_to_part"] == pytest.approx(1)


def test_each_part_is_judged_by_its_own_criterion():
    reports = [readings(f"SIM-{rise}", rise) for rise in (20, 30, 40)]
    criteria = {r.part: CriterionOptions(criterion="percent_shift", high=15 + i) for i, r in enumerate(reports)}
    result = analyze_family(reports, criteria=criteria)
    assert result.parts[0].values["mean"] == pytest.approx(fmean(300 / rise for rise in (20, 21, 22)), rel=0.01)
    assert "criteria_differ" in codes(result)


def test_a_lot_that_failed_before_its_first_step_counts_and_makes_the_bound_provisional():
    result = analyze_family(steady() + units("SIM-X", (0, 10), (0, 10)))
    assert result.parts[-1].standing == "out_of_family"
    assert result.bound.is_provisional


def test_the_softer_dose_rate_governs_a_part():
    low = doses("SIM-0", [40], origin=Provenance(dose_rate_rad_s=0.01), name="Low")
    result = analyze_family(steady() + low)
    assert (result.parts[0].values["mean"], result.parts[0].dose_rate_class) == (40, "low")
    assert "dose_rates_differ" in codes(result)
    assert analyze_family(steady() + low, FamilyOptions(dose_rate_class="high")).flags == ()


def test_an_excluded_lot_is_listed_and_not_counted():
    (soft,) = doses("SIM-0", [5], name="X")
    result = analyze_family([*steady(), replace(soft, exclusion_reason="Wrong mask")])
    assert (result.flags, [entry.reason for entry in result.left_out]) == ((), ["Wrong mask"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"parts": "SIM-1, SIM-77"}, "SIM-77"),
        ({"suspect_percentile": 99.5}, "above"),
        ({"parameter": "Icc"}, "Icc"),
    ],
)
def test_a_wrong_option_is_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        analyze_family(steady(), FamilyOptions(**options))
