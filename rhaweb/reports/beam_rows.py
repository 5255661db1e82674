"""Between a report's beam runs in the database and the plain record."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.see import evidence
from rhaweb.reports.models import BeamRun, Report

BEAM_RUN_FIELDS = (
    *("run", "serial", "ion", "let", "energy_mev", "angle_deg", "fluence", "events", "effect", "condition", "bits"),
    *("let_is_effective", "fluence_is_effective"),
)
_COLUMNS = (*BEAM_RUN_FIELDS, "exclusion_reason")


def store_runs(report: Report, runs: Sequence[evidence.BeamRun]) -> None:
    stored = (BeamRun(report=report, **{name: getattr(run, name) for name in _COLUMNS}) for run in runs)
    BeamRun.objects.bulk_create(stored, batch_size=1000)


def load_runs(report_id: int) -> tuple[evidence.BeamRun, ...]:
    stored = BeamRun.objects.filter(report=report_id).order_by("id")
    return tuple(evidence.BeamRun(**row) for row in stored.values(*_COLUMNS))


def included(run: evidence.BeamRun) -> evidence.BeamRun:
    return replace(run, exclusion_reason="")
