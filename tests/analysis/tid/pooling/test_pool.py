from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from analysis.results import InputError
from analysis.tid import HistoryOptions, LotReport
from analysis.tid.evidence import DoseSummary, ExcludedUnit
from analysis.tid.identity import date_of_code
from analysis.tid.pooling.pool import pool_part
from tests.analysis.tid.records import codes, dose_report, report_of, steady_lots, trace


def pooled(reports, **options):
    return pool_part(reports, HistoryOptions(**options))


def ends(pool):
    return {g.lot.name: [(u.low_krad, u.high_krad) for u in g.units] for g in pool.groups}


def reasons(pool):
    return {(entry.lot, entry.code) for entry in pool.left_out}


def test_a_report_given_twice_counts_once():
    report = dose_report("A", [40, 50])
    assert ends(pooled([report, replace(report, lot="a ")])) == {"A": [(40, 40), (50, 50)]}


def test_a_continued_test_narrows_the_same_units():
    first = dose_report("A", [(50, None), 30], test_date=date(2020, 1, 1))
    second = dose_report("A", [(0, 80), 30], test_date=date(2020, 2, 1))
    assert ends(pooled([first, second])) == {"A": [(50, 80), (30, 30)]}


@pytest.mark.parametrize("origin", ["wafer", "test_date"])
def test_serials_that_begin_again_are_other_units(origin):
    first, second = {"wafer": ("1", "2"), "test_date": (date(2020, 1, 1), date(2021, 1, 1))}[origin]
    reports = [dose_report("A", [40], **{origin: first}), dose_report("A", [50], **{origin: second})]
    assert ends(pooled(reports)) == {"A": [(40, 40), (50, 50)]}


def test_a_unit_with_two_failure_doses_keeps_the_earlier():
    assert ends(pooled([dose_report("A", [50]), dose_report("A", [40])])) == {"A": [(40, 40)]}


def test_two_summaries_of_a_lot_give_the_moments_of_all_its_units():
    halves = ([30, 34, 41], [45, 50, 52, 60])
    summaries = [DoseSummary(np.mean(half), np.std(half, ddof=1), len(half)) for half in halves]
    [group] = pooled([LotReport(part="P", lot="A", dose_summaries=(s,)) for s in summaries]).groups
    whole = halves[0] + halves[1]
    expected = (np.mean(whole), np.std(whole, ddof=1), 7)
    assert (group.summary.mean_krad, group.summary.sd_krad, group.summary.n) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("doses", "is_milder"),
    [([90, 100, 110], True), ([(60, None)] * 3, True), ([(40, None)] * 3, False), ([45, 100, 110], False)],
    ids=["fails later", "survives longer", "stopped early", "one fails sooner"],
)
def test_a_condition_is_milder_only_if_its_units_outlived_the_others_typical_dose(doses, is_milder):
    pool = pooled([*steady_lots(3, 50, bias="unbiased"), dose_report("L0", doses, bias="biased")])
    assert [condition.bias for condition in pool.severe] == ["biased"] * (not is_milder) + ["unbiased"]


@pytest.mark.parametrize(
    ("attribute", "same", "other"),
    [
        ("process_revision", ["B", "Rev B", "rev. b", "REV-B", "Revision: B", "RevB", "(B)"], "B1"),
        ("process_revision", ["2", "02", "Rev 2", "v2.0", "R2"], "20"),
        ("process_revision", ["1-12", "1.12"], "11-2"),
        ("process_revision", ["R", "Rev R"], "V"),
        ("foundry", ["Fab A", "FAB-A Inc.", "fab a, Co., Ltd.", "Fab A GmbH"], "Fab B"),
        ("foundry", ["Fab AG"], "Fab SA"),
    ],
)
def test_spellings_of_a_revision_or_foundry_are_one(attribute, same, other):
    lots = [dose_report(f"L{i}", [50], **{attribute: name}) for i, name in enumerate([*same, other])]
    assert reasons(pooled(lots, **{f"flight_{attribute}": same[0]})) == {(f"L{len(same)}", attribute)}


def test_exclusions_are_listed_with_their_reasons():
    first, second = steady_lots(2)
    pool = pooled(
        [
            replace(first, exclusion_reason="Bad dosimetry"),
            replace(second, excluded_units=(ExcludedUnit("1", "ESD"),)),
        ]
    )
    assert [len(units) for units in ends(pool).values()] == [4]
    assert {(e.lot, e.serial, e.reason) for e in pool.left_out} == {
        ("L0", None, "Bad dosimetry"),
        ("L1", "1", "ESD"),
    }


def test_the_flight_lots_foundry_is_pooled_or_else_the_latest_or_the_softest():
    lots = [
        dose_report("A", [30], foundry="Fab 1"),
        dose_report("B", [90], foundry="Fab 2"),
        dose_report("C", [50]),
    ]
    assert set(ends(pooled(lots, flight_foundry="fab-2"))) == {"B", "C"}
    assert reasons(pooled(lots)) == {("B", "foundry")}
    dated = [replace(r, provenance=replace(r.provenance, date_code=f"2{i}01")) for i, r in enumerate(lots)]
    assert reasons(pooled(dated)) == {("A", "foundry")}


def test_only_lots_after_a_process_change_can_be_kept():
    lots = [
        dose_report(lot, [50], date_code=code)
        for lot, code in zip("ABCD", ("0412", "9840", "1101", ""), strict=True)
    ]
    assert list(ends(pooled(lots))) == ["B", "A", "C", "D"]
    assert list(ends(pooled(lots, from_lot="A"))) == ["A", "C"]
    assert reasons(pooled(lots, since=date(2000, 1, 1))) == {("B", "before_change"), ("D", "undated")}
    for lot, cause in (("Z", "no lot Z"), ("D", "has no date")):
        with pytest.raises(InputError, match=cause):
            pooled(lots, from_lot=lot)


@pytest.mark.parametrize(
    ("code", "day"), [("9802A", date(1998, 1, 8)), ("2021-W01", date(2021, 1, 1)), ("1277", None), ("X", None)]
)
def test_date_codes_are_years_and_weeks(code, day):
    assert date_of_code(code) == day


def test_reports_with_different_limits_are_held_to_the_tightest():
    reports = [report_of(trace(1, [0, 40, 80, 120], max=top), lot=str(top)) for top in (60, 100, None)]
    pool = pooled(reports)
    assert list(ends(pool).values()) == [[(15, 15)]] * 3
    assert "limits_differ" in codes(pool.warnings)
    assert "limits_differ" not in codes(pooled(reports[:1] * 2).warnings)


def test_recorded_failure_doses_are_not_mixed_with_a_criterion_of_the_users():
    pool = pooled([report_of(trace(1, [0, 40, 80, 120])), dose_report("B", [50])], criterion="limit", high=60)
    assert (ends(pool), reasons(pool)) == ({"L1": [(15, 15)]}, {("B", "other_criterion")})


def test_a_lot_that_lacks_the_failing_parameter_is_warned_about():
    reports = [report_of(trace(1, [0, 60, 120])), report_of(trace(1, [0, 1, 2], parameter="Vos"), lot="B")]
    assert "parameters_differ" in codes(pooled(reports).warnings)


def test_one_limit_is_not_applied_to_two_units_of_measure():
    reports = [report_of(trace(1, [0, 60], unit=unit), lot=unit) for unit in ("nA", "uA")]
    with pytest.raises(InputError, match="both nA and uA"):
        pooled(reports, criterion="limit", high=50)
