"""A lot that was judged, measured or tested unlike the others cannot make a history look better."""

from dataclasses import replace

import pytest

from analysis.tid import LotOptions, SimilarityOptions, analyze_lot, analyze_similarity
from tests.analysis.tid.family.families import CMOS, shifts, steady_shifts
from tests.analysis.tid.records import codes, dose_report, finding, history_of, report_of, steady_lots, trace

STEPS = (0, 25, 50, 75, 100, 125, 150)


def lot(name, failures_krad, steps=STEPS, **fields):
    """Each unit drifts straight to its limit of 100 at its failure dose."""
    rows = (trace(n, [100 * d / krad for d in steps], steps, **fields) for n, krad in enumerate(failures_krad))
    return report_of(*rows, lot=name, provenance=CMOS)


GOOD = [lot(one.lot, [unit.low_krad for unit in one.failure_doses]) for one in steady_lots()]
SOFT = [20, 21, 22, 23, 24]


@pytest.mark.parametrize(
    ("other", "code"),
    [
        (lot("X", SOFT, parameter="Ibias", max=None), "unjudged_lot"),
        (lot("X", [400] * 5, parameter="Vos"), "parameters_differ"),
        (lot("X", SOFT, steps=(0, 5, 10, 15)), "stopped_near_limit"),
    ],
)
def test_a_lot_that_may_hide_a_failure_stops_the_waiver_until_it_is_excluded(other, code):
    part = history_of([*GOOD, other], mission_krad=10)
    assert (part.recommendation, finding(part, code).lots) == ("test_flight_lot", ("X",))
    excluded = replace(other, exclusion_reason="Another die")
    assert history_of([*GOOD, excluded], mission_krad=10).recommendation == "waiver_supported"


def test_a_short_test_with_little_drift_stops_nothing():
    part = history_of([*GOOD, lot("X", [95, 100, 105], steps=(0, 5, 10, 15))], mission_krad=10)
    assert part.recommendation == "waiver_supported"


def test_a_lot_without_the_named_parameter_is_held_to_its_own_limits():
    part = history_of([*GOOD, lot("X", SOFT, parameter="Vos")], mission_krad=10, parameter="Ib")
    assert finding(part, "soft_lot_left_out").lots == ("X",)


def test_tests_that_stopped_under_the_bound_do_not_make_up_the_number_of_lots():
    part = history_of([*steady_lots(3), dose_report("X", [(1, None)] * 5)], mission_krad=5)
    assert "3 comparable lots tested as far as the bound" in finding(part, "too_few_lots").message
    assert part.recommendation == "insufficient_data"


@pytest.mark.parametrize(
    ("values", "options", "warns"),
    [
        ([0, 1, 20, 110], {}, True),
        ([0, 11, 33, 110], {}, False),
        ([0, 1, 20, 110], {"crossing": "interval"}, False),
    ],
)
def test_a_crossing_that_no_later_step_confirms_is_warned_about(values, options, warns):
    result = analyze_lot(report_of(trace(1, values, (0, 10, 30, 100))), LotOptions(**options))
    assert ("last_step_crossing" in codes(result.warnings)) == warns


@pytest.mark.parametrize(
    ("other", "told"),
    [
        (replace(lot("X", SOFT, parameter="Vos", max=None), part="SIM-NEW"), "Lot X cannot be judged"),
        (replace(lot("X", SOFT, parameter="Vos"), part="SIM-1"), "SIM-1 fails on Vos"),
        (replace(shifts("SIM-1", [300], dose_krad=20)[0], lot="X"), "A lot of SIM-1 shifted by 300"),
    ],
)
def test_a_family_compared_by_one_shift_does_not_overlook_the_rest(other, told):
    options = SimilarityOptions(mission_krad=20, shift_limit_percent=100)
    assert analyze_similarity("SIM-NEW", steady_shifts(), options).recommendation == "waiver_supported"
    result = analyze_similarity("SIM-NEW", [*steady_shifts(), other], options)
    assert (result.recommendation, told in " ".join(result.reasons)) == ("test_flight_lot", True)


@pytest.mark.parametrize("condition", [{"dose_rate_rad_s": 0.01}, {"bias": "unbiased"}])
def test_a_condition_is_not_milder_for_lacking_the_parameter_that_fails(condition):
    reports = [*GOOD, lot(GOOD[0].lot, [900] * 5, parameter="Vos", **condition)]
    part = history_of(reports, mission_krad=10)
    assert (part.recommendation, finding(part, "parameters_differ").lots) == ("test_flight_lot", (GOOD[0].lot,))


@pytest.mark.parametrize(("status", "capability"), [("", False), ("withdrawn", True)])
def test_a_bias_group_with_no_reading_after_irradiation_is_missing(status, capability):
    gone = report_of(*(trace(n, [0], (0,), bias="unbiased", status=status) for n in range(11, 16)))
    report = replace(GOOD[0], readings=(*GOOD[0].readings, *gone.readings))
    result, part = analyze_lot(report), history_of([report, *GOOD[1:]], mission_krad=10)
    assert (bool(result.capability_krad), "missing_units" not in codes(result.warnings)) == (capability, capability)
    assert part.recommendation == ("waiver_supported" if capability else "test_flight_lot")


def test_a_unit_that_went_missing_counts_in_a_lot_that_a_rule_left_out():
    other = lot("X", [100] * 5, parameter="Vos")
    other = replace(other, readings=tuple(r for r in other.readings if r.serial != "0" or r.dose_krad <= 25))
    part = history_of([*GOOD, other], mission_krad=10, parameter="Ib")
    assert "may have failed from 25 krad" in finding(part, "soft_lot_left_out").message


def test_one_early_failure_in_a_relatives_short_test_never_raises_the_similarity_bound():
    family = [replace(one, part=f"SIM-{n}") for n in range(5) for one in scaled_lots(1 + n / 10)]

    def bound_krad(*ends):
        low_rate = replace(CMOS, dose_rate_rad_s=0.01)
        short = replace(dose_report("X", [*[(80, None)] * 9, *ends]), part="SIM-0", provenance=low_rate)
        return analyze_similarity("SIM-NEW", [*family, short], SimilarityOptions()).bound_krad

    assert bound_krad((4, 4)) < min(4, bound_krad((80, None)))


def scaled_lots(factor):
    """Each factor has spreads of its own, or the family would show none."""
    return [
        dose_report(
            f"L{j}", [(krad, krad) for n in range(5) for krad in [100 * factor + (4 * j + 3 * n) * factor**2]]
        )
        for j in range(4)
    ]
