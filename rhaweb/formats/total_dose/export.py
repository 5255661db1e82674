"""Reports as files that import again unchanged, and the headers of blank templates."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

from analysis.tid.evidence import FailureDose, LotReport, Provenance, Reading
from analysis.tid.fluence import fluence_key
from rhaweb.formats.total_dose.vocabulary import STATISTICS
from rhaweb.formats.writing import WRITERS, FileType

Cells = dict[str, object]

_OPTIONAL = ("test_date", "dose_rate_rad_s", "manufacturer", "process", "technology", "wafer", "date_code")
_READINGS = ("serial", "bias", "dose_krad", "anneal", "parameter", "unit", "min", "max", "value")
TEMPLATES = {
    "readings": ("part", "lot", *_READINGS, "status", *_OPTIONAL),
    "fluence-readings": ("part", "lot", "particle", "energy_mev", *map(fluence_key, _READINGS), "status"),
    "failure-doses": ("part", "lot", "serial", "bias", "failure_krad", *_OPTIONAL),
    "lot-summaries": ("part", "lot", "mean_krad", "sd_krad", "n", *_OPTIONAL),
    "shift-summaries": (
        "part",
        "lot",
        "parameter",
        "dose_krad",
        "mean_shift_percent",
        "sd_shift_percent",
        "n",
        *_OPTIONAL,
    ),
}


def export_reports(reports: Sequence[LotReport], file_type: FileType) -> bytes:
    """One table in the plain forms. What holds for a whole lot stands on the lot's first row.

    The last column, rhaweb_record, names each row's kind and tells the reader to take all text as it stands.
    """
    used = dict.fromkeys(("part", "lot", *(_READINGS if any(report.readings for report in reports) else ())))
    for report in reports:
        for cells in _rows(report):
            used.update((name, None) for name, value in cells.items() if value not in ("", None))
    header = [*(name for name in used if name != "rhaweb_record"), "rhaweb_record"]
    of_fluence = any(report.provenance.particle for report in reports)
    rows = ([cells.get(name) for name in header] for report in reports for cells in _rows(report))
    return WRITERS[file_type](list(map(fluence_key, header)) if of_fluence else header, rows)


def _rows(report: LotReport) -> Iterator[Cells]:
    lot = _provenance(report.provenance) | {"lot_exclusion_reason": report.exclusion_reason}
    names: Cells = {"part": report.part, "lot": report.lot}
    for cells in _records(report):
        yield names | cells | lot
        lot = {}
    if lot:
        yield names | lot | {"rhaweb_record": "lot"}


def _records(report: LotReport) -> Iterator[Cells]:
    yield from map(_reading, report.readings)
    for failure in report.failure_doses:
        cells: Cells = {"serial": failure.serial, "failure_krad": _failure_dose(failure)}
        yield cells | _summary(
            failure.bias, None if failure.serial and failure.n == 1 else failure.n, failure.dose_rate_rad_s
        )
    for doses in report.dose_summaries:
        yield {"mean_krad": doses.mean_krad, "sd_krad": doses.sd_krad} | _summary(
            doses.bias, doses.n, doses.dose_rate_rad_s
        )
    for shift in report.shift_summaries:
        cells = {"parameter": shift.parameter, "dose_krad": shift.dose_krad}
        cells |= {"mean_shift_percent": shift.mean_shift_percent, "sd_shift_percent": shift.sd_shift_percent}
        yield cells | _summary(shift.bias, shift.n, shift.dose_rate_rad_s)
    for row in report.statistics:
        cells = {name: getattr(row, name) for name in ("parameter", "dose_krad", "anneal", "unit", "min", "max")}
        cells |= {f"step_{name}": getattr(row, name) for name in STATISTICS}
        yield cells | _summary(row.bias, row.n, row.dose_rate_rad_s) | {"rhaweb_record": "statistics"}
    for unit in report.excluded_units:
        yield {"serial": unit.serial, "unit_exclusion_reason": unit.reason, "rhaweb_record": "excluded unit"}


def _reading(reading: Reading) -> Cells:
    cells: Cells = {name: getattr(reading, name) for name in (*_READINGS, "status", "channel")}
    if reading.qualifier and reading.value is not None:
        cells["value"] = f"{reading.qualifier}{reading.value!r}"
    return cells | {"row_dose_rate_rad_s": reading.dose_rate_rad_s, "rhaweb_record": "reading"}


def _summary(bias: str, n: int | None, rate: float | None) -> Cells:
    return {"bias": bias, "n": n, "row_dose_rate_rad_s": rate, "rhaweb_record": "summary"}


def _failure_dose(failure: FailureDose) -> float | str:
    low, high = failure.low_krad, failure.high_krad
    if high is None:
        return f">{low!r}"
    return low if low == high else f"{low!r}..{high!r}" if low else f"<{high!r}"


def _provenance(provenance: Provenance) -> Cells:
    cells: Cells = {each.name: getattr(provenance, each.name) for each in fields(provenance)}
    if (top := cells.pop("dose_rate_max_rad_s")) is not None:
        cells["dose_rate_rad_s"] = f"{provenance.dose_rate_rad_s or top!r} to {top!r}"
    return cells | ({"technology": ""} if provenance.technology == "unknown" else {})
