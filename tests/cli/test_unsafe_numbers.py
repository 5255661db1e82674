"""Simulated tests that tempt a number on the unsafe side, through the command."""

import json

import pytest

from rhaweb.cli import main
from tests.paths import FAULTS

RANKS = ["unsuitable", "insufficient_data", "test_flight_lot", "waiver_supported"]


@pytest.fixture
def analyze(capsys):
    def run(kind, name, mission_krad=None):
        flags = ["--mission-krad", str(mission_krad)] * bool(mission_krad) + ["--for", "SIM-NEW"] * (
            kind == "similarity"
        )
        assert main(["analyze", kind, str(FAULTS / f"{name}.csv"), *flags, "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        return result["parts"][0] if kind == "history" else result

    return run


def test_a_saturating_lot_is_bounded_under_its_true_99_percent_dose(analyze):
    result = analyze("lot", "saturating-lot")
    assert [unit["failure_low_krad"] for unit in result["units"]] == pytest.approx(
        [51.8, 53.6, 55, 56.4, 58.4], abs=0.05
    )
    assert 40 < result["capability_krad"] < 49


def test_saturating_readings_give_the_bound_of_their_true_doses(analyze):
    found, true = (analyze("history", name, 22) for name in ("saturating-history", "saturating-true-doses"))
    assert (found["bound_krad"], found["recommendation"]) == (
        pytest.approx(true["bound_krad"], rel=0.005),
        "test_flight_lot",
    )


def test_a_wide_bias_governs_beside_a_tight_one(analyze):
    assert (
        analyze("history", "bias-wide-both")["bound_krad"]
        == analyze("history", "bias-wide-biased-only")["bound_krad"]
    )


@pytest.mark.parametrize(
    ("kind", "name", "mission_krad", "most_krad"),
    [
        ("history", "bias-short-test", 50, 20),
        ("history", "missing-units", 25, 65),
        ("history", "revision-spelling", 20, 24),
        ("history", "soft-lots-1", 7, 40),
        ("history", "soft-lots-3", 7, 40),
        ("history", "many-survivors", 5, 25),
        ("similarity", "similarity-lowrate-2krad", 20, 2),
    ],
)
def test_these_have_a_bound_and_no_waiver(analyze, kind, name, mission_krad, most_krad):
    result = analyze(kind, name, mission_krad)
    assert (result["recommendation"], 0 < result["bound_krad"] <= most_krad) == ("test_flight_lot", True)


@pytest.mark.parametrize(
    ("kind", "better", "worse", "mission_krad"),
    [
        ("history", "cliff-a-all-survive", "cliff-b-two-fail", 15),
        ("history", "lowrate-a-survives-150", "lowrate-b-fails-105", 25),
        ("similarity", "similarity-a-own-survives", "similarity-b-own-fails", 20),
    ],
)
def test_better_evidence_never_gets_the_worse_answer(analyze, kind, better, worse, mission_krad):
    first, second = (analyze(kind, name, mission_krad) for name in (better, worse))
    assert RANKS.index(first["recommendation"]) >= RANKS.index(second["recommendation"])
    assert first["bound_krad"] > second["bound_krad"]


def test_another_parts_harder_lot_stops_nothing_and_an_unknown_number_is_said(analyze):
    result = analyze("similarity", "family-hard-lot", 1)
    assert result["recommendation"] == "waiver_supported"
    assert "untested_part" in [warning["code"] for warning in result["warnings"]]
