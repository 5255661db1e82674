"""Histories whose lots all pass."""

from dataclasses import replace
from statistics import fmean, stdev

import numpy as np
import pytest

from analysis.decisions.history import needs_no_waiver, review_history
from analysis.decisions.recommendation import Case
from analysis.decisions.rules import Rules
from analysis.tid import (
    FailureDose,
    HistoryOptions,
    LotReport,
    Provenance,
    Reading,
    StepStatistics,
    analyze_history,
)

STEPS = (0, 10, 30, 50, 100)
SURVIVOR_KRAD = 18.8


def lot(number, used=0.1, shape=lambda x: x, steps=STEPS, bias="biased", parameter="Ib", noise=0.0, control=None):
    """`used` is the typical share of the room at 100 krad."""
    rng = np.random.default_rng(number)
    shares = used * np.exp(0.1 * rng.standard_normal() + 0.08 * rng.standard_normal(5))
    rows = [
        Reading(
            f"{bias}{n}",
            bias,
            krad,
            parameter,
            10 + 90 * (share * shape(krad / 100) + rng.normal(0, noise)),
            max=100,
        )
        for n, share in enumerate(shares)
        for krad in steps
    ]
    rows += [Reading("C", "control", krad, parameter, 10 + 90 * control * bool(krad)) for krad in steps if control]
    return LotReport(part="SIM-R", lot=f"L{number}", provenance=Provenance(technology="cmos"), readings=tuple(rows))


def lots(count=6, **how):
    return [lot(number, **how) for number in range(count)]


def history(reports, **options):
    return analyze_history(reports, HistoryOptions(mission_krad=40, strategies="", **options)).parts[0]


def with_rows(report, *rows):
    return replace(report, readings=(*report.readings, *rows))


def as_statistics(report):
    at = {krad: [row.value for row in report.readings if row.dose_krad == krad] for krad in STEPS}
    rows = (
        StepStatistics("Ib", krad, fmean(own), stdev(own), n=5, bias="biased", max=100) for krad, own in at.items()
    )
    return replace(report, readings=(), statistics=tuple(rows))


def test_lots_that_use_a_tenth_of_their_room_support_a_waiver_and_name_the_survivor_bound():
    part = history(lots())
    assert (part.bound_krad, part.bound_basis, part.recommendation) == (100, "drift", "waiver_supported")
    assert part.conditions[0].drift.survivor_bound_krad == pytest.approx(SURVIVOR_KRAD, abs=0.1)
    # The true 99th percentile is 0.1 exp(2.33 √(0.1² + 0.08²)).
    assert 0.135 < part.conditions[0].drift.steps[-1].upper < 0.2
    case = Case(rules=Rules(no_test_rdm=2), dose_krad=40)
    review = review_history(part, case)
    assert next(one for one in review.checklist if one.code == "sudden_failure").passed is None
    assert not needs_no_waiver(review, case)


def test_lots_that_use_nearly_all_of_it_clear_only_an_earlier_step():
    part = history(lots(used=0.7))
    assert (part.bound_krad, part.recommendation) == (50, "test_flight_lot")


def test_drift_that_speeds_up_must_leave_more_room():
    assert [history(lots(used=0.5, shape=shape)).bound_krad for shape in (lambda x: x, lambda x: x**3)] == [100, 50]


def test_nothing_is_claimed_above_the_step_that_the_lots_share():
    assert history([*lots(5), lot(5, steps=(0, 20, 60))]).bound_krad == 60


def test_each_condition_is_bounded_alone():
    both = [with_rows(one, *lot(at, used=0.7, bias="grounded").readings) for at, one in enumerate(lots())]
    assert {one.bias: one.bound_krad for one in history(both).conditions} == {"biased": 100, "grounded": 50}


@pytest.mark.parametrize(
    ("reports", "why"),
    [
        (lots(used=0, noise=0.01), "clear of the noise"),
        (lots(used=0.02, control=0.05), "clear of the noise"),
        (lots(used=-0.1), "clear of the noise"),
        ([*lots(5), lot(5, parameter="Vos")], "was not read in"),
        (
            [*lots(5), with_rows(lot(5), Reading("biased0", "biased", 150, "Functional", None, status="failed"))],
            "stopped",
        ),
        (
            [*lots(5), LotReport(part="SIM-R", lot="X", failure_doses=(FailureDose(120, 120, bias="biased"),))],
            "foretold",
        ),
    ],
)
def test_drift_that_tells_nothing_leaves_the_survivor_bound(reports, why):
    part = history(reports)
    assert part.bound_basis == "survivors"
    assert why in part.conditions[0].drift.note


def test_a_worse_reading_at_an_earlier_step_or_after_an_anneal_counts():
    humped = lots(used=0.7, shape=lambda x: {0.3: 1}.get(x, x / 10))
    annealed = [
        with_rows(one, *(replace(r, anneal="hot", value=10 + 7 * (r.value - 10)) for r in one.readings[4::5]))
        for one in lots()
    ]
    assert history(humped).bound_krad < 30
    assert history(annealed).bound_krad == 50


def test_reports_of_statistics_join_in_only_if_all_of_them_passed():
    summarised = list(map(as_statistics, lots()))
    part = history(summarised)
    assert (part.lots, part.bound_krad, part.recommendation) == (6, 100, "waiver_supported")
    assert history([*summarised, as_statistics(lot(6, used=1.5))]).bound_krad is None


def test_a_soft_lot_is_not_hidden_by_a_lost_start_or_an_unsteady_control():
    soft = [lot(number, used=0.8) for number in (4, 5)]
    unstarted = [replace(one, readings=tuple(row for row in one.readings if row.dose_krad)) for one in soft]
    noisy = [lot(number, used=0.8, control=0.99) for number in (4, 5)]
    seen_krad = history([*lots(4), *soft]).bound_krad
    assert seen_krad < 100
    assert all(history([*lots(4), *worse]).bound_krad <= seen_krad for worse in (unstarted, noisy))


def test_a_worse_report_of_statistics_counts_beside_readings_and_by_its_extremes():
    worse = [as_statistics(lot(number, used=0.55)) for number in range(3)]
    assert history([*lots(), *worse]).bound_krad < 100
    reaching = [
        replace(one, statistics=(*one.statistics[:-1], replace(one.statistics[-1], highest=99, n=200)))
        for one in map(as_statistics, lots())
    ]
    assert (history(reaching).bound_krad or 0) < 100
