"""Several reports on one wafer lot become one lot, in which no unit counts twice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf, sqrt
from statistics import fmean

from analysis.tid.dose_rate import RateClass, effective_rate, rate_class
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, DoseSummary, FailureDose, Provenance
from analysis.tid.identity import label_key
from analysis.tid.pooling.extraction import Extract
from analysis.tid.pooling.records import BiasGroup, LeftOut, MissingUnit, WaferLot


@dataclass
class _Seen:
    unit: FailureDose
    origin: Provenance
    is_missing: bool


@dataclass
class _Gathered:
    by_serial: dict[str, list[_Seen]] = field(default_factory=lambda: defaultdict(list))
    summaries: list[DoseSummary] = field(default_factory=list)


def bias_groups(lot: WaferLot, extracts: Sequence[Extract], left_out: list[LeftOut]) -> list[BiasGroup]:
    gathered: dict[tuple[str, RateClass], _Gathered] = defaultdict(_Gathered)
    for extract in extracts:
        origin = extract.report.provenance
        fresh: list[tuple[list[_Seen], _Seen]] = []
        for result in extract.units:
            rate = effective_rate(result.dose_rate_rad_s, origin)
            unit = FailureDose(
                result.failure_low_krad or 0.0, result.failure_high_krad, result.serial, result.bias, result.n, rate
            )
            earlier = gathered[label_key(unit.bias), rate_class(rate, extract.low_rate_limit_rad_s)].by_serial[
                unit.serial
            ]
            seen = _Seen(unit, origin, result.ending == "missing")
            if twin := next((other for other in earlier if _is_same_unit(other, seen)), None):
                _absorb(twin, seen)
            else:
                fresh.append((earlier, seen))
        for earlier, seen in fresh:
            earlier.append(seen)
        for summary in extract.summaries:
            rate = effective_rate(summary.dose_rate_rad_s, origin)
            gathered[label_key(summary.bias), rate_class(rate, extract.low_rate_limit_rad_s)].summaries.append(
                summary
            )
    return [_group(lot, bias, rate, found, left_out) for (bias, rate), found in gathered.items()]


def _is_same_unit(first: _Seen, second: _Seen) -> bool:
    """One serial is one unit, unless the records show that the numbering began again."""
    if first.origin.wafer and second.origin.wafer and first.origin.wafer != second.origin.wafer:
        return False
    if not first.unit.serial:
        return first.unit == second.unit
    dates = {first.origin.test_date, second.origin.test_date}
    return _agree(first.unit, second.unit) or None in dates or len(dates) == 1


def _agree(first: FailureDose, second: FailureDose) -> bool:
    return max(first.low_krad, second.low_krad) <= min(first.high_krad or inf, second.high_krad or inf)


def _absorb(kept: _Seen, other: _Seen) -> None:
    """Records that agree narrow each other, as when a test is continued. Otherwise the earlier failure stands."""
    first, second = sorted((kept, other), key=lambda seen: (seen.unit.high_krad or inf, -seen.unit.low_krad))
    low_krad = first.unit.low_krad
    if _agree(first.unit, second.unit) and second.unit.low_krad < (first.unit.high_krad or inf):
        low_krad = max(low_krad, second.unit.low_krad)
    kept.unit, kept.is_missing = replace(first.unit, low_krad=low_krad), first.is_missing


def _group(lot: WaferLot, bias: str, rate: RateClass, found: _Gathered, left_out: list[LeftOut]) -> BiasGroup:
    seen = [entry for entries in found.by_serial.values() for entry in entries]
    summary = _combined(found.summaries) if found.summaries else None
    if summary and seen:
        # A summary that lies under all the units describes other, softer ones.
        if summary.mean_krad < min(entry.unit.low_krad for entry in seen):
            left_out.append(
                LeftOut(lot.name, "superseded", "Its units were set aside for its softer summary.", bias)
            )
            seen = []
        else:
            left_out.append(LeftOut(lot.name, "superseded", "Its summary was set aside for its units.", bias))
            summary = None
    return BiasGroup(
        lot=lot,
        bias=bias,
        dose_rate_class=rate,
        units=tuple(entry.unit for entry in seen),
        summary=summary,
        missing=tuple(MissingUnit(lot.name, e.unit.serial, e.unit.low_krad) for e in seen if e.is_missing),
    )


def _combined(summaries: list[DoseSummary]) -> DoseSummary:
    """The moments of all the units together. A summary that is given twice counts once."""
    distinct = list({(summary.mean_krad, summary.sd_krad): summary for summary in summaries}.values())
    if len(distinct) == 1:
        return distinct[0]
    counts = [summary.n or ASSUMED_SUMMARY_UNITS for summary in distinct]
    mean_krad = fmean([summary.mean_krad for summary in distinct], counts)
    variances = [summary.sd_krad**2 for summary in distinct if summary.sd_krad is not None]
    sd_krad = None
    if variances:
        squares = sum(
            (n - 1) * (fmean(variances) if s.sd_krad is None else s.sd_krad**2) + n * (s.mean_krad - mean_krad) ** 2
            for s, n in zip(distinct, counts, strict=True)
        )
        sd_krad = sqrt(squares / (sum(counts) - 1))
    return replace(distinct[0], mean_krad=mean_krad, sd_krad=sd_krad, n=sum(counts))
