from dataclasses import replace

import pytest

from analysis.results import InputError
from analysis.tid import LotOptions, analyze_lot
from analysis.tid.evidence import FUNCTIONAL, ExcludedUnit, Reading
from tests.analysis.tid.records import codes, failure, healthy, report_of, trace

STRAIGHT = LotOptions(crossing="straight")


def with_unit(*rows, options=None, **fields):
    return analyze_lot(report_of(healthy(), *rows, **fields), options)


def status_row(dose, status, parameter="Ib"):
    return [Reading("x", "on", dose, parameter, None, status=status)]


def test_a_reading_that_is_out_at_the_first_step_fails_below_it():
    result = with_unit(trace("x", [10, 120, 130, 140]))
    assert failure(result, "x") == (0, 10)
    assert (result.outcome, result.capability_krad) == ("below_first_step", None)


def test_a_reading_exactly_at_its_limit_passes():
    assert failure(with_unit(trace("x", [10, 20, 30, 100])), "x") == (30, None)
    shifts = analyze_lot(report_of(trace("x", [0.3, 0.27])), LotOptions(criterion="percent_shift", low=-10))
    assert failure(shifts, "x") == (10, None)


@pytest.mark.parametrize(
    "rows",
    [trace("x", [10, 20, 30], status="failed"), trace("x", [10, 20, 30]) + status_row(30, "failed")],
    ids=["on every row", "on a row of its own"],
)
def test_a_unit_with_no_reading_after_it_died_still_counts_as_failed(rows):
    result = with_unit(rows)
    assert failure(result, "x") == (20, 30)
    assert (result.capability_krad, result.governing.serial) == (20, "x")


def test_a_withdrawn_unit_survives_to_its_last_reading_and_does_not_cap_the_lot():
    result = with_unit(trace("x", [10, 20], status="withdrawn"))
    assert failure(result, "x") == (10, None)
    assert (result.outcome, result.capability_krad) == ("at_least", 30)


def test_a_missing_unit_caps_the_lot_with_a_warning():
    result = with_unit(trace("x", [10, 20]))
    assert failure(result, "x") == (10, None)
    assert (result.capability_krad, result.governing.cause) == (10, "unit_missing")
    assert "missing_units" in codes(result.warnings)


def test_a_failed_mark_on_an_out_of_limit_reading_keeps_the_interpolation():
    result = with_unit(trace("x", [10, 20, 90]), trace("x", [110], [30], status="failed"), options=STRAIGHT)
    assert failure(result, "x") == (25, 25)


def test_a_death_in_the_step_of_a_crossing_may_have_come_first():
    result = with_unit(trace("x", [10, 20, 90, 110]), status_row(30, "failed", FUNCTIONAL), options=STRAIGHT)
    assert failure(result, "x") == (20, 25)


def test_a_unit_that_recovers_still_failed():
    result = with_unit(trace("x", [10, 90, 110, 50]), options=STRAIGHT)
    assert failure(result, "x") == (15, 15)
    assert "recovered" in codes(result.warnings)


def test_a_reading_beyond_the_instrument_is_not_interpolated():
    result = with_unit(trace("x", [10, 20, 30]), trace("x", [100], [30], qualifier=">"))
    assert failure(result, "x") == (20, 30)


def test_the_first_parameter_to_cross_is_named():
    gain = trace("x", [9, 8, 4, 3], parameter="Gain", min=5, max=None)
    [unit] = analyze_lot(report_of(trace("x", [10, 20, 90, 110]), gain), STRAIGHT).units
    assert (unit.parameter, unit.failure_low_krad) == ("Gain", 17.5)


def test_a_limit_that_changes_with_dose_is_interpolated_too():
    rows = trace("x", [10, 40], max=50) + trace("x", [110], [20], max=100)
    assert failure(analyze_lot(report_of(rows), STRAIGHT), "x") == (15, 15)


def test_a_blank_limit_does_not_pass_a_reading():
    result = analyze_lot(report_of(trace("x", [10, 90]), trace("x", [110], [20], max=None)), STRAIGHT)
    assert failure(result, "x") == (15, 15)
    assert "limits_assumed" in codes(result.warnings)


def test_a_percent_shift_of_a_negative_parameter_follows_its_magnitude():
    result = analyze_lot(report_of(trace("x", [-10, -12, -18])), LotOptions(criterion="percent_shift", high=50))
    assert failure(result, "x") == (15, 15)


def test_a_shift_needs_a_reading_before_irradiation():
    rows = [row for row in healthy() if row.dose_krad]
    assert analyze_lot(report_of(rows)).capability_krad == 30
    result = analyze_lot(report_of(rows), LotOptions(criterion="shift", high=5))
    assert (result.outcome, len(result.left_out)) == ("no_units", 5)


def test_units_that_are_excluded_or_bad_from_the_start_are_listed_and_not_counted():
    result = with_unit(
        trace("x", [120] * 4), trace("y", [10, 500]), excluded_units=(ExcludedUnit("y", "Dropped on the floor"),)
    )
    assert {unit.serial for unit in result.left_out} == {"x", "y"}
    assert {group.n for group in result.groups} == {5}
    assert "out_before_irradiation" in codes(result.warnings)


def test_one_serial_in_two_bias_groups_is_two_units():
    assert len(analyze_lot(report_of(healthy(), healthy(bias="off"))).units) == 10


def test_wrong_input_is_named():
    with pytest.raises(InputError, match="no parameter Vos"):
        with_unit(options=LotOptions(parameter="Vos"))
    with pytest.raises(InputError, match="not a number"):
        with_unit(trace("x", [float("nan")]))
    with pytest.raises(InputError, match="both nA and uA"):
        analyze_lot(report_of(healthy(unit="nA"), [replace(row, unit="uA") for row in trace("x", [1])]))
    with pytest.raises(InputError, match="low cannot be positive"):
        LotOptions(criterion="percent_shift", low=10)
