"""Between a total-dose report's rows in the database and the record that readers give and analyses take."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from sys import intern
from typing import Any

from django.db import connection

from analysis.tid import evidence
from analysis.tid.evidence import DoseSummary, ExcludedUnit, FailureDose, LotReport, Provenance, ShiftSummary
from rhaweb.catalog.services import LOT_TEXT_FIELDS
from rhaweb.reports.models import TEST_FIELDS, Reading, Report, StepStatistics, Summary, Unit

PROVENANCE_COLUMNS = (
    *("lot__manufacturer__name", "lot__process__name", "lot__part__technology", "lot__part__process__technology"),
    *(f"lot__{name}" for name in LOT_TEXT_FIELDS),
    *TEST_FIELDS,
)
_READING_COLUMNS = ("dose_krad", "parameter", "value", "unit", "min", "max", "status", "channel", "qualifier")
_SUMMARY_COLUMNS = ("parameter", "dose_krad", "n", "bias", "dose_rate_rad_s")
_UNIT_COLUMNS = ("failure_low_krad", "failure_high_krad", "serial", "bias", "n", "dose_rate_rad_s")
_DATA_FIELDS = ("readings", "failure_doses", "dose_summaries", "shift_summaries", "statistics")
_STATISTICS_COLUMNS = (*_SUMMARY_COLUMNS, "anneal", "unit", "mean", "sd", "lowest", "highest", "min", "max")
# SQLite takes 32,766 values in one query.
_REPORTS_AT_ONCE = 10_000
_unit_of = attrgetter("serial", "bias", "dose_rate_rad_s")


def store_rows(report: Report, record: LotReport) -> None:
    reasons = {unit.serial: unit.reason for unit in record.excluded_units}

    def unit(serial: str, bias: str, rate: float | None, **failure: Any) -> Unit:
        reason = reasons.get(serial, "")
        return Unit(
            report=report, serial=serial, bias=bias, dose_rate_rad_s=rate, exclusion_reason=reason, **failure
        )

    measured = {key: unit(*key) for key in dict.fromkeys(map(_unit_of, record.readings))}
    recorded = [
        unit(*_unit_of(row), n=row.n, failure_low_krad=row.low_krad, failure_high_krad=row.high_krad)
        for row in record.failure_doses
    ]
    Unit.objects.bulk_create([*measured.values(), *recorded], batch_size=2000)
    ids, values = {key: stored.pk for key, stored in measured.items()}, attrgetter(*_READING_COLUMNS)
    _insert_readings((ids[_unit_of(row)], row.anneal or "", *values(row)) for row in record.readings)
    Summary.objects.bulk_create(
        [
            *(_summary(report, row, row.mean_krad, row.sd_krad) for row in record.dose_summaries),
            *(
                _summary(report, row, row.mean_shift_percent, row.sd_shift_percent)
                for row in record.shift_summaries
            ),
        ]
    )
    statistics = (
        {name: getattr(row, name) for name in _STATISTICS_COLUMNS} | {"anneal": row.anneal or ""}
        for row in record.statistics
    )
    StepStatistics.objects.bulk_create(
        (StepStatistics(report=report, **row) for row in statistics), batch_size=1000
    )


def load_rows_of(report_ids: Sequence[int]) -> dict[int, dict[str, Any]]:
    """The fields of a LotReport that hold each report's data, in four queries for every few thousand."""
    found: dict[int, dict[str, list[Any]]] = {pk: {name: [] for name in _DATA_FIELDS} for pk in report_ids}
    for start in range(0, len(report_ids), _REPORTS_AT_ONCE):
        batch, duts = report_ids[start : start + _REPORTS_AT_ONCE], {}
        units = Unit.objects.filter(report__in=batch).order_by("id").values_list("id", "report_id", *_UNIT_COLUMNS)
        for pk, report, low, high, serial, bias, n, rate in units:
            if low is None:
                duts[pk] = (found[report]["readings"], serial, bias, rate)
            else:
                found[report]["failure_doses"].append(FailureDose(low, high, serial, bias, n, rate))
        summaries = Summary.objects.filter(report__in=batch).order_by("id")
        for row in map(dict[str, Any], summaries.values("report_id", "mean", "sd", *_SUMMARY_COLUMNS)):
            data, mean, sd = found[row.pop("report_id")], row.pop("mean"), row.pop("sd")
            if row["dose_krad"] is None:
                del row["parameter"], row["dose_krad"]
                data["dose_summaries"].append(DoseSummary(mean_krad=mean, sd_krad=sd, **row))
            else:
                data["shift_summaries"].append(ShiftSummary(mean_shift_percent=mean, sd_shift_percent=sd, **row))
        statistics = StepStatistics.objects.filter(report__in=batch).values("report_id", *_STATISTICS_COLUMNS)
        for row in map(dict[str, Any], statistics):
            data, row["anneal"] = found[row.pop("report_id")], row["anneal"] or None
            data["statistics"].append(evidence.StepStatistics(**row))
        if duts:
            _add_readings(batch, duts)
    return {pk: {name: tuple(rows) for name, rows in data.items()} for pk, data in found.items()}


def excluded_units(report: Report) -> tuple[ExcludedUnit, ...]:
    excluded = report.units.exclude(exclusion_reason="").order_by("id").values_list("serial", "exclusion_reason")
    return tuple(ExcludedUnit(serial=serial, reason=reason) for serial, reason in excluded)


def provenance_of(report: Report) -> Provenance:
    return provenance_in(Report.objects.values(*PROVENANCE_COLUMNS).get(pk=report.pk))


def provenance_in(row: Mapping[str, Any]) -> Provenance:
    """From a report's PROVENANCE_COLUMNS. A part of unknown technology has that of its process."""
    technology = row["lot__part__technology"]
    return Provenance(
        manufacturer=row["lot__manufacturer__name"] or "",
        process=row["lot__process__name"] or "",
        technology=(technology == "unknown" and row["lot__part__process__technology"]) or technology,
        **{name: row[f"lot__{name}"] for name in LOT_TEXT_FIELDS},
        **{name: row[name] for name in TEST_FIELDS},
    )


def _summary(report: Report, row: DoseSummary | ShiftSummary, mean: float, sd: float | None) -> Summary:
    own = {name: getattr(row, name) for name in _SUMMARY_COLUMNS if hasattr(row, name)}
    return Summary(report=report, mean=mean, sd=sd, **own)


def _add_readings(report_ids: Sequence[int], duts: Mapping[int, tuple[list[Any], str, str, float | None]]) -> None:
    """`duts` gives each unit's serial, bias and rate, after the list that takes its report's readings."""
    stored = Reading.objects.filter(dut__report__in=report_ids).order_by("id")
    rows = stored.values_list("dut_id", "anneal", *_READING_COLUMNS).iterator(chunk_size=10_000)
    for dut, anneal, dose, name, value, unit, low, high, status, channel, qualifier in rows:
        readings, serial, bias, rate = duts[dut]
        named = (serial, bias, dose, intern(name), value, anneal or None, intern(unit))
        readings.append(evidence.Reading(*named, low, high, status, channel, qualifier, rate))


def _insert_readings(rows: Iterator[tuple[Any, ...]]) -> None:
    # Model instances would cost ten times the time and memory.
    names = ("dut_id", "anneal", *_READING_COLUMNS)
    target = f"{Reading._meta.db_table} ({', '.join(map(connection.ops.quote_name, names))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        while batch := list(islice(rows, 10_000)):
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})", batch)
