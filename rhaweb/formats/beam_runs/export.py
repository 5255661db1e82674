"""Run logs as tables that import again unchanged."""

from collections.abc import Iterator, Sequence

from analysis.see.evidence import BeamReport
from rhaweb.formats.lots import PROVENANCE_ROLES
from rhaweb.formats.writing import WRITERS, FileType

TEMPLATE = (
    *("part", "lot", "run", "serial", "ion", "let", "energy_mev", "angle_deg", "fluence", "events", "effect"),
    *("condition", "bits", "test_date", "facility", "manufacturer", "process", "technology", "wafer", "date_code"),
    *("drain_v", "gate_v"),
)


def export_logs(reports: Sequence[BeamReport], file_type: FileType) -> bytes:
    """A column that no run uses is left out."""
    rows = [cells for report in reports for cells in _rows(report)]
    header = [name for name in rows[0] if any(cells[name] not in ("", None) for cells in rows)]
    return WRITERS[file_type](header, [[cells[name] for name in header] for cells in rows])


def _rows(report: BeamReport) -> Iterator[dict[str, object]]:
    lot = {role: getattr(report.provenance, role) for role in PROVENANCE_ROLES}
    lot |= {"technology": lot["technology"].replace("unknown", ""), "lot_exclusion_reason": report.exclusion_reason}
    for run in report.runs:
        yield {
            "part": report.part,
            "lot": report.lot,
            "run": run.run,
            "serial": run.serial,
            "ion": run.ion,
            "let": None if run.let_is_effective else run.let,
            "effective_let": run.let if run.let_is_effective else None,
            "energy_mev": run.energy_mev,
            "angle_deg": run.angle_deg or None,
            "fluence": None if run.fluence_is_effective else run.fluence,
            "effective_fluence": run.fluence if run.fluence_is_effective else None,
            "events": run.events,
            "effect": run.effect,
            "condition": run.condition,
            "drain_v": run.drain_v,
            "gate_v": run.gate_v,
            "bits": run.bits,
            "run_exclusion_reason": run.exclusion_reason,
            **lot,
        }
