from dataclasses import replace

import numpy as np
import pytest

from analysis.tid import SimilarityOptions, analyze_family, analyze_history, analyze_similarity
from analysis.tid.evidence import Provenance
from benchmarks.family_simulation import family, part_type
from tests.analysis.tid.family.families import codes, doses, published, shifts, steady, steady_shifts, units


def similarity(reports, part="SIM-NEW", **options):
    return analyze_similarity(part, reports, SimilarityOptions(**options))


def bounds(result):
    return {one.basis: one.bound_krad for one in result.bounds}


def test_an_untested_part_gets_its_familys_bound_and_a_waiver_within_the_margin():
    bound_krad = analyze_family(steady()).bound.krad
    within, beyond = (similarity(steady(), mission_krad=bound_krad / rdm) for rdm in (2.01, 1.99))
    assert bounds(within) == {"similarity": bound_krad, "history": None, "combined": None}
    assert (within.recommendation, beyond.recommendation) == ("waiver_supported", "test_flight_lot")
    assert similarity(steady()).recommendation is None


def test_the_family_lifts_the_bound_of_a_short_history_and_still_covers():
    rng = np.random.default_rng(0)
    gains, covered = [], []
    for _ in range(9):
        new = part_type(rng, "SIM-NEW", 3)
        found = bounds(similarity(family(rng, 8, 4) + new.reports))
        gains.append(found["combined"] / found["history"])
        covered.append(found["combined"] <= new.true_krad)
    assert np.median(gains) > 1.5
    assert sum(covered) >= 7


def test_the_three_bounds_keep_their_evidence_apart():
    own = doses("SIM-NEW", [120, 130, 140])
    result = similarity(steady() + own)
    assert bounds(result)["similarity"] == analyze_family(steady()).bound.krad
    assert bounds(result)["history"] == analyze_history(own).parts[0].bound_krad
    assert (result.bound_krad, result.bound_basis) == (bounds(result)["combined"], "combined")


@pytest.mark.parametrize("means", [[70, 160], [60, 100, 170]])
def test_lots_that_vary_more_than_the_family_allows_get_a_warning_and_the_lowest_bound(means):
    result = similarity(steady() + doses("SIM-NEW", means))
    assert "contradicts_family" in codes(result)
    assert result.bound_krad == min(bounds(result).values()) < bounds(result)["combined"]


def test_units_that_vary_more_than_the_family_allows_keep_their_own_spread():
    result = similarity(steady() + doses("SIM-NEW", [120, 130, 140], spread=0.5))
    assert "contradicts_family" in codes(result)
    own_sigma = np.sqrt(np.log1p(0.5**2))
    assert result.bound_krad < 130 * np.exp(-(own_sigma**2) / 2 - 2.326 * own_sigma)


def test_a_part_whose_own_lots_fail_early_is_unsuitable_whatever_its_family():
    assert similarity(steady() + doses("SIM-NEW", [9, 10, 11]), mission_krad=10).recommendation == "unsuitable"


def test_an_own_failure_that_no_model_fits_still_overrides_the_family():
    result = similarity(steady() + units("SIM-NEW", (20, 150), (20, 150)), mission_krad=1)
    assert (result.bound_krad, result.recommendation) == (None, "test_flight_lot")


def test_own_survivors_leave_the_familys_bound_standing():
    result = similarity(steady() + units("SIM-NEW", (30, None), (30, None)), mission_krad=10)
    assert (result.bound_basis, result.recommendation) == ("similarity", "waiver_supported")


def test_an_odd_part_stops_the_waiver_before_any_flag_is_on_record_and_not_once_accepted():
    reports, options = steady() + doses("SIM-ODD", [40]), SimilarityOptions(mission_krad=2)
    stopped = analyze_similarity("SIM-NEW", reports, options)
    assert (stopped.recommendation, [flag.part for flag in stopped.flags]) == ("test_flight_lot", ["SIM-ODD"])
    accepted = analyze_similarity("SIM-NEW", reports, options, accepted_flags=stopped.flags)
    assert accepted.recommendation == "waiver_supported"
    outlived = analyze_similarity("SIM-NEW", steady(), options, open_flags=stopped.flags)
    assert outlived.recommendation == "test_flight_lot"


@pytest.mark.parametrize(("rate", "expected"), [(50, "test_flight_lot"), (0.01, "waiver_supported")])
def test_a_bipolar_family_needs_low_rate_data(rate, expected):
    reports = steady(Provenance(technology="bipolar", dose_rate_rad_s=rate))
    assert similarity(reports, mission_krad=5).recommendation == expected


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"mission_krad": 25, "shift_limit_percent": 100}, ("waiver_supported", 50)),
        ({"mission_krad": 26, "shift_limit_percent": 100}, ("test_flight_lot", 50)),
        ({"mission_krad": 25, "shift_limit_percent": 50}, ("test_flight_lot", None)),
        ({"mission_krad": 25}, ("insufficient_data", None)),
    ],
)
def test_a_shift_is_bounded_at_its_one_dose_against_the_limit(sign, options, expected):
    result = similarity(steady_shifts(sign), **options)
    assert (result.recommendation, result.bound_krad) == expected


def test_an_own_lot_over_the_shift_limit_overrides_the_family():
    result = similarity(steady_shifts() + shifts("SIM-NEW", [120]), mission_krad=5, shift_limit_percent=100)
    assert (result.bound_krad, result.recommendation) == (None, "test_flight_lot")


def test_single_lots_bound_a_shift_only_provisionally():
    reports = [
        replace(report, provenance=Provenance(technology="cmos")) for report in published("ltc-rh-bias-current")
    ]
    result = similarity(reports, mission_krad=5, shift_limit_percent=5000)
    assert (result.recommendation, result.bound_krad) == ("insufficient_data", None)
    assert result.bound_shift_percent > 215


@pytest.mark.parametrize("reports", [[], steady()[:6], published("adi-xfcb-survivors")])
def test_too_little_gives_no_bound_and_says_what_would(reports):
    result = similarity(reports, mission_krad=1)
    assert (result.recommendation, result.bound_krad) == ("insufficient_data", None)
    assert "3 part types" in result.reasons[0]


def test_a_relatives_early_failure_is_not_lost_in_a_rough_mean():
    relative = units("SIM-R", (4, 4), *[(100, None)] * 9)
    result = analyze_similarity("SIM-NEW", [*steady(), *relative], SimilarityOptions(mission_krad=10))
    assert result.recommendation == "test_flight_lot"
    assert any("rough mean" in reason for reason in result.reasons)
