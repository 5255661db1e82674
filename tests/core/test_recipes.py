"""The literal hashes here were computed by release 0.1.0."""

from dataclasses import asdict, make_dataclass, replace
from datetime import date

import pytest

from analysis.decisions.rules import Rules
from analysis.see import Spectrum
from analysis.see.evidence import BeamReport, BeamRun
from analysis.tid.evidence import (
    DoseSummary,
    ExcludedUnit,
    FailureDose,
    LotReport,
    Provenance,
    Reading,
    ShiftSummary,
)
from rhaweb.core.audit import fingerprint
from rhaweb.core.recipes import RECIPE_V1, hashed_fields
from rhaweb.reports import kinds
from rhaweb.reports.kinds import content_sha256

TEST = Provenance(manufacturer="M", wafer="7", test_date=date(2024, 3, 4), dose_rate_rad_s=50, facility="F")
ROWS = {
    "readings": (
        Reading("057", "biased", 10, "Ib", 22.03, "24 h", "nA", -1, 60, "failed", "A", "<", 0.01),
        "164a086b354ecfb3a842aacb618526a44f128332d3b2afcd2adf76589fe68e48",
    ),
    "failure_doses": (
        FailureDose(50, 75, "1", "biased", 2, 0.01),
        "b753c2edaf1117126e93313f9c6651f6d24bf660511878656af80e2cc13d9810",
    ),
    "dose_summaries": (
        DoseSummary(39, 2.8, 5, "biased", 0.01),
        "7ac93ac731380f23db296ebae06544980f3182d0550138dc77d57468333ba508",
    ),
    "shift_summaries": (
        ShiftSummary("Ib", 50, -1.2, 0.3, 5, "biased", 0.01),
        "98191419142f93a4b2533de2a888858d23e7af06c5cc5775534eb1a92a1143fe",
    ),
    "runs": (
        BeamRun(let=10, fluence=1e6, events=40, angle_deg=60, effect="SEU", bits=8, ion="Ar", serial="1", run="2"),
        "852e126fd9f12e8900990e1360361f9baf66929516460e132053788907fd37cf",
    ),
}
RECORDS = [
    (TEST, "ed89fd84238d024eaf9ade2775eb0a32d8aaa0d3a73b155426a25fd7574a8347"),
    (ExcludedUnit("057", "Socket fault"), "c3e13636bba99549b90e565c0a8f03b9ffbc8f44be5905224450899219dd3623"),
    (Rules(), "136ad2b1dbb6b7ce1b87a8b8e155c0ac98e42d3a534588501a8e39a50bab0ff6"),
    (
        Spectrum(particle="ion", points=(1, 2, 3), flux=(3, 2, 1), elements=(1, 92)),
        "495c9c21de8befd00675d93e592024785841eba880b71ed1a76d575c29b240bc",
    ),
]


@pytest.fixture
def widened(monkeypatch):
    def with_a_later_field(record):
        kind = make_dataclass("Wider", [("later", float | None, None)], bases=(type(record),), frozen=True)
        monkeypatch.setitem(RECIPE_V1, kind, RECIPE_V1[type(record)])
        return kind(**asdict(record))

    return with_a_later_field


def content_hash(table, row, test=TEST):
    kind = BeamReport if table == "runs" else LotReport
    return content_sha256(kind(part="P", lot="A", provenance=test, **{table: (row,)}))


@pytest.mark.parametrize("table", ROWS)
def test_a_later_field_enters_a_reports_hash_only_when_it_is_set(table, widened):
    row, known = ROWS[table]
    assert content_hash(table, row) == content_hash(table, widened(row), widened(TEST)) == known
    assert content_hash(table, replace(widened(row), later=0)) != known


def test_a_later_field_of_the_provenance_enters_it_only_as_a_test_condition(widened, monkeypatch):
    (row, known), test = ROWS["readings"], replace(widened(TEST), later=25)
    assert content_hash("readings", row, test) == known
    monkeypatch.setattr(kinds, "TEST_FIELDS", (*kinds.TEST_FIELDS, "later"))
    assert content_hash("readings", row, test) != known


@pytest.mark.parametrize(("record", "known"), RECORDS, ids=[type(record).__name__ for record, _ in RECORDS])
def test_a_later_field_enters_inputs_terms_and_spectra_only_when_it_is_set(record, known, widened):
    assert fingerprint(hashed_fields(record)) == fingerprint(hashed_fields(widened(record))) == known
    assert fingerprint(hashed_fields(replace(widened(record), later=0))) != known
