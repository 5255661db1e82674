"""Stored results are reused, and waivers trusted, until a kind's method version moves. So must its numbers stay."""

import json
from functools import reduce
from operator import getitem

import pytest

from rhaweb.analyses.registry import KINDS
from rhaweb.cli import main
from tests.paths import FAULTS, PUBLISHED, SIMULATED

# The command's arguments, where its figure is, the method version, and the figure under that version.
RECORDED = {
    "lot": ([FAULTS / "saturating-lot.csv"], ["capability_krad"], 2, 43.23),
    "history": ([FAULTS / "saturating-history.csv"], ["parts", 0, "bound_krad"], 2, 35.68),
    "family": ([FAULTS / "family-hard-lot.csv"], ["bound", "krad"], 2, 38.3),
    "similarity": ([FAULTS / "similarity-a-own-survives.csv", "--for", "SIM-NEW"], ["bound_krad"], 2, 71.42),
    "suspension": ([PUBLISHED / "adi-xfcb-survivors.csv"], ["bound_krad"], 2, 8.253),
    "see": (
        [SIMULATED / "beam-runs.csv", "--spectrum", "geo", "--no-cross-validate"],
        ["weibull_fit", "rate_per_day"],
        2,
        0.06835,
    ),
    "plan": (["--mission-krad", "20", "--units", "3", "--sigma", "0.15"], ["test_dose_krad"], 1, 57.48),
    "orbit": (["--preset", "space_station", "--years", "1"], ["dose_depth", 20, "total_krad"], 1, 2.11),
    "circuit": ([FAULTS / "circuit-dose-distribution.yaml"], ["lifetime_years"], 2, 1.49),
}


def test_pooled_curves_are_fitted_again_whenever_a_logs_are():
    assert KINDS["pooled_see"].method_version == KINDS["see"].method_version


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"pooled_see"}))
def test_a_kinds_numbers_move_only_with_its_method_version(capsys, kind):
    arguments, path, version, figure = RECORDED[kind]
    assert main(["analyze", kind, *map(str, arguments), "--json"]) == 0
    found = reduce(getitem, path, json.loads(capsys.readouterr().out))
    assert (KINDS[kind].method_version, found) == (version, pytest.approx(figure, rel=0.005))
