"""Published and made-up families for tests."""

from functools import cache

from analysis.tid.evidence import DoseSummary, FailureDose, LotReport, Provenance, ShiftSummary
from rhaweb.formats.total_dose import TotalDoseOptions, read_reports
from rhaweb.formats.upload import Upload
from tests.paths import PUBLISHED

CMOS = Provenance(technology="cmos", dose_rate_rad_s=50)


@cache
def published(name):
    return read_reports(
        [Upload(f"{name}.csv", (PUBLISHED / f"{name}.csv").read_bytes())], TotalDoseOptions()
    ).reports


def doses(part, means, spread=0.1, origin=CMOS, name="L"):
    summaries = [DoseSummary(mean, spread and spread * mean, 5) for mean in means]
    return [
        LotReport(part=part, lot=f"{name}{lot}", provenance=origin, dose_summaries=(summary,))
        for lot, summary in enumerate(summaries)
    ]


def shifts(part, means, sd=3.0, dose_krad=50):
    return [
        LotReport(
            part=part, lot=f"L{lot}", provenance=CMOS, shift_summaries=(ShiftSummary("Ib", dose_krad, mean, sd, 5),)
        )
        for lot, mean in enumerate(means)
    ]


def units(part, *ends, lot="U"):
    found = tuple(FailureDose(low, high, str(serial)) for serial, (low, high) in enumerate(ends))
    return [LotReport(part=part, lot=lot, provenance=CMOS, failure_doses=found)]


def lot_means(index, typical=100):
    return [typical * (0.9 + 0.04 * index) * (1 + step * (0.08 + 0.01 * (index % 3))) for step in (-1, 0, 1)]


def steady(origin=CMOS):
    """Six part types near 100 krad, none of them odd."""
    return [r for i in range(6) for r in doses(f"SIM-{i}", lot_means(i), 0.09 + 0.01 * (i % 3), origin)]


def steady_shifts(sign=1):
    return [r for i in range(6) for r in shifts(f"SIM-{i}", lot_means(i, 40 * sign), 3 + 0.3 * (i % 3))]


def by_part(result):
    return {part.part: part for part in result.parts}


def codes(result):
    return [warning.code for warning in result.warnings]
