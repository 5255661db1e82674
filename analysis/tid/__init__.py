"""Total ionizing dose: lot acceptance, lot histories and families."""

from analysis.tid.acceptance.lot import analyze_lot
from analysis.tid.acceptance.result import LotResult
from analysis.tid.evidence import (
    DoseSummary,
    FailureDose,
    LotReport,
    Provenance,
    Reading,
    ShiftSummary,
    StepStatistics,
)
from analysis.tid.family.analysis import analyze_family
from analysis.tid.family.options import FamilyOptions, SimilarityOptions, SuspensionOptions
from analysis.tid.family.result import FamilyResult, SimilarityResult
from analysis.tid.family.similarity import analyze_similarity
from analysis.tid.family.suspension import SuspensionResult, analyze_suspension
from analysis.tid.history import analyze_history
from analysis.tid.options import HistoryOptions, LotOptions
from analysis.tid.planning.plan import analyze_plan
from analysis.tid.planning.records import PlanOptions, PlanResult
from analysis.tid.qualification.result import HistoryResult

__all__ = [
    "DoseSummary",
    "FailureDose",
    "FamilyOptions",
    "FamilyResult",
    "HistoryOptions",
    "HistoryResult",
    "LotOptions",
    "LotReport",
    "LotResult",
    "PlanOptions",
    "PlanResult",
    "Provenance",
    "Reading",
    "ShiftSummary",
    "SimilarityOptions",
    "SimilarityResult",
    "StepStatistics",
    "SuspensionOptions",
    "SuspensionResult",
    "analyze_family",
    "analyze_history",
    "analyze_lot",
    "analyze_plan",
    "analyze_similarity",
    "analyze_suspension",
]
