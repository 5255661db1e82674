"""Evidence that is worse, or that proves less, never gets a better answer."""

from dataclasses import replace
from datetime import date
from math import exp

import numpy as np
import pytest
from scipy.stats import norm

from analysis.tid import SimilarityOptions, analyze_family, analyze_similarity
from analysis.tid.evidence import Provenance, ShiftSummary
from benchmarks.family_simulation import family, scaled
from benchmarks.simulated_histories import Truth, as_reports, history
from tests.analysis.tid.family.families import doses, steady, steady_shifts, units
from tests.analysis.tid.records import dose_report, finding, healthy, history_of, report_of, steady_lots, trace

RANKS = ["unsuitable", "insufficient_data", "test_flight_lot", "waiver_supported"]
SURVIVORS = [(100, None)] * 5


def under(reports, **condition):
    def moved(rows):
        return tuple(replace(row, **condition) for row in rows)

    kinds = ("failure_doses", "dose_summaries", "shift_summaries")
    return [replace(report, **{kind: moved(getattr(report, kind)) for kind in kinds}) for report in reports]


def stopped_at(dose_krad, reports, **condition):
    return under(
        [replace(units(r.part, *[(dose_krad, None)] * 5, lot=r.lot)[0], provenance=r.provenance) for r in reports],
        **condition,
    )


def similarity(reports, **options):
    return analyze_similarity("SIM-NEW", reports, SimilarityOptions(**{"mission_krad": 5} | options))


@pytest.mark.parametrize("seed", range(8))
def test_adding_a_softer_condition_never_raises_a_historys_bound(seed):
    rng = np.random.default_rng(seed)
    base = as_reports(history(Truth(0.2, rng.uniform(0.05, 0.5), 0.3), [5] * int(rng.integers(4, 6)), rng))
    softer = as_reports(history(Truth(0.05, rng.uniform(0.03, 0.2), 0.3), [5] * int(rng.integers(1, 6)), rng))
    factor = rng.uniform(0.2, 0.95)
    condition = {"bias": "biased"} if seed % 2 else {"dose_rate_rad_s": 0.01}
    both = base + under([scaled(report, factor) for report in softer], **condition)
    assert history_of(both, strategies="").bound_krad <= history_of(base, strategies="").bound_krad


@pytest.mark.parametrize("seed", range(12))
def test_adding_a_softer_condition_never_raises_a_familys_bound(seed):
    rng = np.random.default_rng(seed)
    base = family(rng, 6, 4)
    means = {r.part: np.mean([u.low_krad for o in base if o.part == r.part for u in o.failure_doses]) for r in base}
    # Softening only the hardest types makes the family look steadier.
    hardest = sorted(means, key=means.get)[-int(rng.integers(1, 7)) :]
    softer = under([scaled(r, 0.7) for r in base if r.part in hardest], bias="biased")
    assert (analyze_family(base + softer).bound.krad or 0) <= analyze_family(base).bound.krad


@pytest.mark.parametrize("seed", range(4))
def test_while_failures_are_few_one_more_never_helps(seed):
    rng, lots, found = np.random.default_rng(seed), [list(SURVIVORS) for _ in range(6)], []
    for place in [*rng.permutation(30)[:7], None]:
        reports = [dose_report(f"L{i}", own, technology="cmos") for i, own in enumerate(lots)]
        part = history_of(reports, mission_krad=3)
        found.append((part.bound_krad, RANKS.index(part.recommendation)))
        assert part.bound_basis == "survivors"
        if place is not None:
            lots[place // 5][place % 5] = float(rng.uniform(20, 100))
    assert all(list(column) == sorted(column, reverse=True) for column in zip(*found, strict=True))


def test_the_survivor_bound_cuts_every_lot_at_the_first_failure():
    reports = [dose_report(f"L{i}", [(30, 50), *SURVIVORS[1:]] if i < 2 else SURVIVORS) for i in range(6)]
    assert history_of(reports).bound_krad == pytest.approx(
        30 * exp(0.9 * (norm.ppf(0.1 ** (1 / 6)) - norm.ppf(0.99)))
    )


def test_past_a_quarter_the_survivor_bound_is_a_floor_unless_the_spread_is_wider():
    def two_lots(spread):
        return [
            dose_report(lot, [median * exp(z * spread) for z in (-1, 0, 1)])
            for lot, median in (("A", 80), ("B", 130))
        ]

    narrow, wide = history_of(two_lots(0.1)), history_of(two_lots(1.5))
    floor = 80 * exp(-0.1) * exp(0.9 * (norm.ppf(0.1**0.5) - norm.ppf(0.99)))
    assert (narrow.bound_krad, narrow.bound_basis) == (pytest.approx(floor), "survivors")
    assert wide.bound_basis == "models"


def test_a_milder_bias_is_set_aside_and_listed():
    biased = steady_lots(bias="biased")
    part = history_of(biased + stopped_at(150, biased, bias="unbiased"))
    assert part.bound_krad == history_of(biased).bound_krad
    assert [(one.bias, one.governs, one.set_aside) for one in part.conditions] == [
        ("biased", True, False),
        ("unbiased", False, True),
    ]
    assert {(entry.code, entry.bias) for entry in part.left_out} == {("milder_bias", "unbiased")}


def test_a_part_is_unsuitable_by_a_condition_that_does_not_govern():
    unbiased = steady_lots(median=30, bias="unbiased")
    part = history_of(unbiased + stopped_at(10, unbiased, bias="biased"), mission_krad=20)
    assert (part.bias, part.recommendation) == ("biased", "unsuitable")


@pytest.mark.parametrize(("good", "soft", "median"), [(10, 1, 25), (10, 1, 4), (4, 1, 10), (6, 2, 30), (6, 4, 40)])
def test_soft_lots_among_good_ones_ask_for_a_test(good, soft, median):
    part = history_of(steady_lots(good) + steady_lots(soft, median, "S"), mission_krad=25)
    assert part.recommendation == "test_flight_lot"
    assert 85 < part.mode_krad < 110
    assert {found.lots[0] for found in part.findings if found.stops_waiver} == {f"S{i}" for i in range(soft)}


@pytest.mark.parametrize(("last_step", "stops"), [(0, True), (1, True), (3, False)])
def test_a_unit_that_goes_missing_under_the_bound_stops_the_waiver_until_it_has_a_status(last_step, stops):
    steps = (0, 10, 30, 90, 150)

    def reports(status):
        lots = [
            [
                row
                for unit in lot.failure_doses
                for row in trace(unit.serial, [100 * d / unit.low_krad for d in steps], steps)
            ]
            for lot in steady_lots()
        ]
        lots[0] += trace("x", steps[: last_step + 1], steps, status=status)
        return [report_of(rows, lot=f"L{i}") for i, rows in enumerate(lots)]

    part = history_of(reports(""), mission_krad=10)
    assert (bool(finding(part, "missing_units")), part.recommendation == "test_flight_lot") == (stops, stops)
    assert history_of(reports("withdrawn"), mission_krad=10).recommendation == "waiver_supported"


@pytest.mark.parametrize(
    ("origin", "options"),
    [
        ({"process_revision": "A"}, {"flight_process_revision": "B"}),
        ({"foundry": "Fab B"}, {"flight_foundry": "Fab A"}),
        ({}, {"since": date(2000, 1, 1)}),
    ],
)
def test_a_soft_lot_that_a_rule_drops_stops_the_waiver_until_it_is_excluded(origin, options):
    good = steady_lots(foundry="Fab A", process_revision="B", date_code="2001")

    def advice(doses, reason=""):
        other = replace(dose_report("X", doses, **origin), exclusion_reason=reason)
        return history_of([*good, other], mission_krad=10, **options).recommendation

    assert advice([22, 24, 26]) == "test_flight_lot"
    assert advice([22, 24, 26], "Another die") == advice([122, 124, 126]) == "waiver_supported"


def test_a_soft_lot_that_the_criterion_cannot_judge_stops_the_waiver():
    lots = [report_of(healthy(), lot=f"L{i}") for i in range(6)]
    part = history_of([*lots, dose_report("X", [2, 3])], criterion="limit", high=80)
    assert finding(part, "soft_lot_left_out").lots == ("X",)


def test_a_family_whose_other_bias_stopped_early_promises_no_more_than_that():
    assert analyze_family(steady()).bound.krad > 40
    assert analyze_family(steady() + stopped_at(20, steady(), bias="biased")).bound.krad < 20
    assert (
        analyze_family(steady() + stopped_at(200, steady(), bias="biased")).bound == analyze_family(steady()).bound
    )


def test_a_familys_wide_bias_governs_though_its_mean_is_higher():
    wide = [r for i in range(6) for r in doses(f"SIM-{i}", [110 + i, 120 + 2 * i, 135 + 3 * i], 0.4 + 0.01 * i)]
    both = analyze_family(steady() + under(wide, bias="biased"))
    assert both.bound.krad <= analyze_family(wide).bound.krad < analyze_family(steady()).bound.krad


def test_a_bipolar_family_tested_briefly_at_low_rate_gets_no_waiver():
    bipolar = steady(Provenance(technology="bipolar", dose_rate_rad_s=50))
    result = similarity(bipolar + stopped_at(2, bipolar, dose_rate_rad_s=0.01))
    assert (result.recommendation, result.bound_krad < 2) == ("test_flight_lot", True)


def test_a_shift_family_whose_other_bias_stopped_early_gets_no_waiver():
    early = [replace(r, shift_summaries=(ShiftSummary("Ib", 10, 30, 3, 5, "biased"),)) for r in steady_shifts()]
    options = {"shift_limit_percent": 100, "shift_dose_krad": 50}
    assert similarity(steady_shifts(), **options).recommendation == "waiver_supported"
    assert similarity(steady_shifts() + early, **options).recommendation == "insufficient_data"


def test_a_parts_own_bias_that_stopped_early_governs_its_similarity():
    own = doses("SIM-NEW", [120, 130])
    assert similarity(steady() + own + stopped_at(20, own, bias="biased")).bound_krad < 20


def test_a_relatives_soft_lot_that_a_rule_drops_stops_similarity():
    reports = [
        replace(r, provenance=replace(r.provenance, process_revision="B", date_code="2001")) for r in steady()
    ]
    dropped = dose_report("X", [20, 22], part="SIM-0", process_revision="A", date_code="1001")
    assert similarity(reports).recommendation == "waiver_supported"
    assert similarity([*reports, dropped]).recommendation == "test_flight_lot"


def test_a_harder_lot_among_three_stops_nothing_and_a_softer_one_does():
    harder, softer = (
        similarity(steady() + doses("SIM-X", [100, 108, last]), mission_krad=0.01) for last in (400, 27)
    )
    assert (harder.recommendation, softer.recommendation) == ("waiver_supported", "test_flight_lot")


def test_clean_families_of_thirty_types_seldom_stop_a_waiver():
    stopped = [
        bool(similarity(family(np.random.default_rng(seed), 30, 4, "summaries")).flags) for seed in range(40)
    ]
    assert sum(stopped) <= 4
