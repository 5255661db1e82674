"""A lot as the lot models see it."""

from dataclasses import dataclass

from analysis.tid.evidence import DoseSummary, FailureDose


@dataclass(frozen=True, kw_only=True)
class LotSample:
    """The comparable failure doses of one wafer lot: those of its units, or else a summary."""

    lot: str
    units: tuple[FailureDose, ...] = ()
    summary: DoseSummary | None = None
