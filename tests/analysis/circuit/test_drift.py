from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis.circuit.between_steps import range_at
from analysis.circuit.drift import linked_drift
from analysis.circuit.model import DriftCurve, Link
from analysis.results import InputError
from analysis.tid import Provenance, StepStatistics
from tests.circuit_models import lot_of_shifts, reports_in

SHIFTS = np.array([0.9, 1.0, 1.2, 1.3, 1.6])


def k_factor(n):
    return stats.nct.ppf(0.90, n - 1, stats.norm.ppf(0.99) * n**0.5) / n**0.5


def drift(source, *lots, **link):
    return linked_drift(Link(source=source, targets=(), **{"parameter": "vos"} | link), reports_in(*lots))


def test_a_report_gives_the_tolerance_limits_of_its_shifts_at_each_dose():
    (curve,) = drift("report", lot_of_shifts("A", SHIFTS)).curves
    reach = k_factor(5) * SHIFTS.std(ddof=1)
    assert curve.doses_krad == (0, 50, 100)
    assert curve.high == pytest.approx((SHIFTS.mean() + reach) * np.array([0, 0.5, 1]))
    assert curve.low == pytest.approx((SHIFTS.mean() - reach) * np.array([0, 0.5, 1]))


def test_each_bias_has_a_curve_unless_the_link_names_one():
    both = lot_of_shifts("A", SHIFTS) + lot_of_shifts("A", 2 * SHIFTS, bias="unbiased")
    biased, unbiased = drift("report", both).curves
    assert unbiased.high[-1] == pytest.approx(2 * biased.high[-1])
    assert drift("report", both, bias="biased").curves == (biased,)


def test_a_history_allows_for_the_spread_between_lots_which_a_pooled_k_factor_hides():
    lots = [offset + SHIFTS / 10 for offset in (1, 1.5, 2.4, 1.9)]
    (curve,) = drift("history", *(lot_of_shifts(f"L{n}", lot) for n, lot in enumerate(lots))).curves
    pooled, means = np.concatenate(lots), np.mean(lots, axis=1)
    assert curve.high[-1] > pooled.mean() + k_factor(20) * pooled.std(ddof=1)
    # Nearly all the spread is between lots, so the limit is near that of four independent values.
    assert curve.high[-1] == pytest.approx(means.mean() + k_factor(4) * means.std(ddof=1), rel=0.25)


def test_the_drift_ends_where_a_unit_went_missing():
    found = drift("report", lot_of_shifts("A", SHIFTS)[:-1])
    assert found.curves[0].doses_krad[-1] == 50
    assert "drift_ends_early" in [warning.code for warning in found.warnings]


@pytest.mark.parametrize(
    ("source", "shifts", "link", "cause"),
    [
        ("report", SHIFTS, {"parameter": "Ib"}, "no parameter Ib. They have Vos"),
        ("report", SHIFTS, {"bias": "off"}, "No unit with the bias off"),
        ("report", SHIFTS[:1], {}, "a step needs 2 units"),
        ("history", SHIFTS, {}, "at least 2 lots"),
    ],
)
def test_data_that_cannot_give_a_drift_say_what_would(source, shifts, link, cause):
    with pytest.raises(InputError, match=cause):
        drift(source, lot_of_shifts("A", shifts), **link)


def lot_along(lot, shape, doses_krad, shifts=SHIFTS):
    return [
        f"SIM-AMP,{lot},{serial},biased,{dose_krad},Vos,mV,{shift * shape(dose_krad)}\n"
        for serial, shift in enumerate(shifts)
        for dose_krad in doses_krad
    ]


def levelling(dose_krad):
    return 1 - np.exp(-dose_krad / 40)


@pytest.mark.parametrize("sign", [1, -1])
def test_drift_that_levels_off_follows_its_curve_and_is_the_first_steps_below_that(sign):
    (curve,) = drift("report", lot_along("A", levelling, (0, 10, 30, 100, 300), sign * SHIFTS)).curves
    limit = sign * (SHIFTS.mean() + k_factor(5) * SHIFTS.std(ddof=1))
    doses = np.array([0, 1e-6, 4, 10, 17, 55, 100, 180, 300])
    expected = limit * levelling(np.where(doses > 0, np.maximum(doses, 10), 0))
    assert range_at(curve, doses)[sign > 0] == pytest.approx(expected, rel=1e-5)


def test_drift_that_speeds_up_or_was_typed_is_a_straight_line():
    speeding = DriftCurve("", (0, 10, 30, 100), (0, 0, 0, 0), (0, 1, 9, 100), is_tested=True)
    assert range_at(speeding, 20) == (0, 5)
    assert range_at(DriftCurve("", (0, 10, 30), (0, 0, 0), (0, 8, 10)), np.array([5, 20]))[1].tolist() == [4, 9]


def test_a_history_does_not_flatter_a_lot_that_was_tested_at_other_doses():
    def highest(*plans):
        lots = (lot_along(f"L{n}", levelling, plan, [size] * 2) for n, (size, plan) in enumerate(plans))
        link = Link(source="history", targets=(), parameter="Vos")
        (curve,) = linked_drift(link, reports_in(*lots), fit=False).curves
        return dict(zip(curve.doses_krad, curve.high, strict=True))

    found = highest((1, (0, 10, 60, 100)), (2, (0, 30, 100)))
    assert (found[10], found[60]) == pytest.approx((2 * levelling(30), 2 * levelling(60)))


def test_every_report_counts_and_an_excluded_one_is_named():
    link = Link(source="report", targets=(), parameter="Vos")
    mild, severe = reports_in(lot_of_shifts("A", [1, 1]), lot_of_shifts("B", [4, 4]))
    assert [curve.high[-1] for curve in linked_drift(link, [mild, severe]).curves] == pytest.approx([1, 4])
    found = linked_drift(link, [mild, replace(severe, exclusion_reason="Wrong part.")])
    assert "SIM-AMP lot B is excluded: Wrong part." in [warning.message for warning in found.warnings]


def test_rebound_does_not_hide_that_the_drift_levelled_off_before_it():
    (report,) = reports_in(lot_along("A", levelling, (0, 10, 100), [1, 1]))
    annealed = [replace(each, anneal="168 h", value=20.0) for each in report.readings if each.dose_krad == 100]
    link = Link(source="report", targets=(), parameter="Vos")
    plain, whole = linked_drift(link, [replace(report, readings=(*report.readings, *annealed))]).curves
    assert (range_at(plain, 11)[1], whole.high[-1]) == pytest.approx((levelling(11), 20), rel=1e-5)


def history_with(more):
    """Four lots that drift to about 1.2 at 100 krad, with further readings made from those."""
    reports = reports_in(*(lot_of_shifts(f"L{n}", SHIFTS + n / 50) for n in range(4)))
    reports = [replace(one, readings=(*one.readings, *more(one.readings))) for one in reports]
    return linked_drift(Link(source="history", targets=(), parameter="Vos"), reports)


def reach_at_100(found):
    return min(curve.low[-1] for curve in found.curves), max(curve.high[-1] for curve in found.curves)


@pytest.mark.parametrize(("factor", "gain"), [(3, 3), (0.5, 1)])
def test_a_history_counts_rebound_and_gives_no_credit_for_recovery(factor, gain):
    def annealed(rows):
        start = {row.serial: row.value for row in rows if not row.dose_krad}
        last = (row for row in rows if row.dose_krad == 100)
        return [
            replace(r, anneal="168 h", value=start[r.serial] + factor * (r.value - start[r.serial])) for r in last
        ]

    plain, found = history_with(lambda rows: ()), history_with(annealed)
    assert reach_at_100(found)[1] == pytest.approx(gain * reach_at_100(plain)[1], rel=0.02)
    assert ("rebound" in [warning.code for warning in found.warnings]) == (gain > 1)


def test_a_channel_that_drifts_further_the_other_way_hides_none_in_a_history():
    high = reach_at_100(history_with(lambda rows: ()))[1]
    found = history_with(lambda rows: [replace(row, channel="B", value=-2 * row.value) for row in rows])
    assert reach_at_100(found) == pytest.approx((-2 * high, high), rel=0.02)


@pytest.mark.parametrize("source", ["report", "history"])
def test_a_control_that_drifts_is_warned_about(source):
    reports = [
        replace(
            one,
            readings=(*one.readings, *(replace(r, serial=f"C{r.serial}", bias="control") for r in one.readings)),
        )
        for one in reports_in(lot_of_shifts("A", SHIFTS), lot_of_shifts("B", 2 * SHIFTS))
    ]
    found = linked_drift(Link(source=source, targets=(), parameter="Vos"), reports, fit=False)
    assert "control_drift" in [warning.code for warning in found.warnings]


def test_a_lot_that_drifted_most_is_not_dropped_for_its_revision():
    reports = reports_in(*(lot_of_shifts(f"L{n}", SHIFTS * (5 if n == 0 else 1)) for n in range(4)))
    origins = [Provenance(process_revision="AB"[n > 0], date_code=f"2{n}01") for n in range(4)]
    reports = [replace(one, provenance=origin) for one, origin in zip(reports, origins, strict=True)]
    with pytest.raises(InputError, match="Lot L0 is of another origin"):
        linked_drift(Link(source="history", targets=(), parameter="Vos"), reports, fit=False)


def test_a_lot_that_drifted_most_is_not_dropped_for_having_only_statistics():
    reports = reports_in(*(lot_of_shifts(f"L{n}", SHIFTS) for n in range(4)))
    rows = tuple(StepStatistics("Vos", krad, 0.1 + krad, 0.1, n=5, unit="mV") for krad in (0, 50))
    soft = replace(reports[0], lot="S", readings=(), statistics=rows)
    with pytest.raises(InputError, match="Lot S has only statistics"):
        linked_drift(Link(source="history", targets=(), parameter="Vos"), [*reports, soft], fit=False)
