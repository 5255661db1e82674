"""One part against its family: the bound from similarity, from its own history, and from both."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from analysis.results import Notice
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.evidence import LotReport, Technology
from analysis.tid.family import advice, prior
from analysis.tid.family.analysis import Survey, survey
from analysis.tid.family.bound import bound_claim
from analysis.tid.family.members import Member
from analysis.tid.family.options import SimilarityOptions
from analysis.tid.family.pools import Criteria, history_options, pool_family
from analysis.tid.family.quantities import Predictive, Values, curves
from analysis.tid.family.result import (
    Curve,
    FamilyBound,
    FamilyFlag,
    LeftOutOfFamily,
    Metric,
    PartStanding,
    Quantity,
)
from analysis.tid.history import analyze_history
from analysis.tid.identity import name_key
from analysis.tid.phrases import listed, safe_dose, survival_claim
from analysis.tid.qualification.result import PartHistory, Recommendation
from analysis.wording import counted

Basis = Literal["similarity", "history", "combined"]


@dataclass(frozen=True)
class SourceBound:
    """`note` says what the bound rests on, or why there is none."""

    basis: Basis
    bound_krad: float | None
    note: str


@dataclass(frozen=True)
class Relative:
    part: str
    lots: int
    values: Values


@dataclass(frozen=True, kw_only=True)
class SimilarityResult:
    """`bound_krad` is the dose that a waiver may rest on, and `bound_basis` names it among the three `bounds`.

    In a family that is compared by shift it is the dose of that shift, once the bound on it meets the limit.
    `family` and `curves` leave the part itself out.
    """

    part: str
    summary: str
    recommendation: Recommendation | None
    reasons: tuple[str, ...]
    probability: float
    confidence: float
    mission_krad: float | None
    required_krad: float | None
    metric: Metric | None
    bound_krad: float | None
    bound_basis: Basis | None
    bound_shift_percent: float | None
    shift_limit_percent: float | None
    bounds: tuple[SourceBound, ...]
    standing: PartStanding | None
    flags: tuple[FamilyFlag, ...]
    family: tuple[Relative, ...]
    curves: tuple[Curve, ...]
    left_out: tuple[LeftOutOfFamily, ...]
    warnings: tuple[Notice, ...]


@dataclass
class _Own:
    """What the part's own lots show."""

    member: Member | None = None
    standing: PartStanding | None = None
    history: PartHistory | None = None
    combined_krad: float | None = None
    combined_note: str = "It needs a lot of this part that was tested to failure."
    varies_too_much: bool = False
    warnings: list[Notice] = field(default_factory=list)


def analyze_similarity(
    part: str,
    reports: Sequence[LotReport],
    options: SimilarityOptions | None = None,
    *,
    criteria: Criteria | None = None,
    technology: Technology = "unknown",
    open_flags: Sequence[FamilyFlag] = (),
    accepted_flags: Sequence[FamilyFlag] = (),
) -> SimilarityResult:
    """`reports` are the family's, with any that `part` has itself.

    Each of `open_flags` stops a waiver. So does an odd part, lot or date that none of `accepted_flags` explains.
    """
    options, criteria = options or SimilarityOptions(), criteria or {}
    own_reports = [report for report in reports if name_key(report.part) == name_key(part)]
    part = own_reports[0].part if own_reports else part
    family = survey(pool_family(reports, options, criteria, keep=part), options)
    found, bound = family.predict(options, without=part)
    own = _own_evidence(own_reports, family, found, options, criteria)
    relatives = [Relative(p.part, len(p.lots), p.values) for p in family.parts if p.lots and p.part != part]
    bounds = _bounds(bound, len(relatives), own)
    basis, support, claim = _support(bound, bounds, own, family.metric, options)
    flags = advice.stopping_flags(part, family.flags, open_flags, accepted_flags)
    stops = advice.flag_reasons(flags) + _findings(own, basis, family, technology, options)
    recommendation, reasons = advice.recommend(support, stops, options)
    if own.history and own.history.recommendation == "unsuitable":
        recommendation, reasons = "unsuitable", [f"By its own lots: {own.history.reasons[0]}", *stops]
    return SimilarityResult(
        part=part,
        summary=advice.summary(claim, recommendation, bool(stops), options),
        recommendation=recommendation,
        reasons=tuple(reasons),
        probability=options.probability,
        confidence=options.confidence,
        mission_krad=options.mission_krad,
        required_krad=options.mission_krad and options.rdm * options.mission_krad,
        metric=family.metric,
        bound_krad=support.bound_krad,
        bound_basis=basis if support.bound_krad else None,
        bound_shift_percent=bound.shift_percent,
        shift_limit_percent=options.shift_limit_percent,
        bounds=tuple(bounds.values()),
        standing=own.standing,
        flags=tuple(flags),
        family=tuple(relatives),
        curves=curves(found, family.metric, options.confidence) if family.metric else (),
        left_out=tuple(entry for member in family.members for entry in member.left_out),
        warnings=(*own.warnings, *family.warnings),
    )


def _own_evidence(
    reports: Sequence[LotReport],
    family: Survey,
    found: dict[Quantity, Predictive],
    options: SimilarityOptions,
    criteria: Criteria,
) -> _Own:
    if not reports:
        return _Own()
    part, metric = reports[0].part, family.metric
    member, standing = next(pair for pair in zip(family.members, family.parts, strict=True) if pair[0].part == part)
    own = _Own(member, standing)
    chosen = history_options(
        options, criteria.get(part), mission_krad=options.mission_krad, rdm=options.rdm, seed=options.seed
    )
    # All of the part's own lots count here, whichever dose rate the family is compared at.
    if (pool := member.pool).classes:
        (own.history,) = analyze_history(reports, chosen).parts
    odd = prior.contradictions(member, standing, found, metric, options) if metric else []
    if metric and metric.name == "failure_dose":
        lent = {q: one for q, one in found.items() if q != "part_to_part" or q not in odd}
        own.combined_krad, notices = prior.combined_bound(pool, lent, options)
        own.combined_note = "Its lots, with the family as the prior." if own.combined_krad else notices[0].message
        own.warnings += notices if own.combined_krad else []
    else:
        own.combined_note = "It needs a family that is compared by failure dose."
    if odd:
        own.varies_too_much = "lot_to_lot" in odd
        own.warnings.insert(0, prior.contradiction_notice(odd))
    return own


def _bounds(bound: FamilyBound, relatives: int, own: _Own) -> dict[Basis, SourceBound]:
    from_family = f"From {counted(relatives, 'other part type')}." if bound.krad or bound.shift_percent else ""
    from_history = "This part has no failure dose and no dose survived."
    if history := own.history:
        from_history = (
            f"From {counted(history.lots, 'lot')}." if history.bound_krad else history.warnings[0].message
        )
    bounds = (
        SourceBound("similarity", bound.krad, f"{from_family} {bound.reason}".strip()),
        SourceBound("history", history.bound_krad if history else None, from_history),
        SourceBound("combined", own.combined_krad, own.combined_note),
    )
    return {one.basis: one for one in bounds}


def _support(
    bound: FamilyBound,
    bounds: dict[Basis, SourceBound],
    own: _Own,
    metric: Metric | None,
    options: SimilarityOptions,
) -> tuple[Basis, advice.Support, str | None]:
    """Which bound a waiver rests on, how far it carries, and its claim in words."""
    claim = bound_claim(bound, metric, options.level)
    if metric and metric.name == "shift":
        largest = max((abs(lot.mean) for lot in own.member.lots), default=0) if own.member else 0
        support = advice.shift_support(bound, largest, metric, options)
    elif own.combined_krad:
        usable = [one for one in bounds.values() if one.bound_krad] if own.varies_too_much else [bounds["combined"]]
        lowest = min(usable, key=lambda one: one.bound_krad or 0)
        source = {"combined": "its own lots and its family", "history": "its own lots", "similarity": "its family"}
        claim = f"By {source[lowest.basis]}, {survival_claim(options.level, lowest.bound_krad or 0, 'parts')}"
        return lowest.basis, advice.Support(lowest.bound_krad), claim
    else:
        support = (
            advice.Support(bound.krad) if bound.krad and not bound.is_provisional else advice.without_bound(bound)
        )
    own_groups = own.member.pool.groups if own.member else []
    if support.bound_krad and any(group.first_failure_krad < support.bound_krad for group in own_groups):
        reason = (
            f"A unit of this part may have failed under the {safe_dose(support.bound_krad)} that its family shows."
        )
        return "similarity", advice.Support(None, reason, "test_flight_lot"), None
    return "similarity", support, claim


def _findings(
    own: _Own, basis: Basis, family: Survey, technology: Technology, options: SimilarityOptions
) -> list[str]:
    """What stops a waiver besides a flag. The family makes up for too few lots, and for nothing else."""
    findings = own.history.findings if own.history else ()
    excused = ("too_few_lots", "eldrs") if basis == "similarity" else ("too_few_lots",)
    stops = [f.message for f in findings if f.stops_waiver and (f.code not in excused or f.side == "soft")]
    stated = [technology] if technology != "unknown" else [member.pool.technology for member in family.members]
    others = [member for member in family.members if member.lots and member is not own.member]
    untested = [member.part for member in others if options.dose_rate_class == "high" or not member.has_low_rate]
    if basis == "similarity" and untested and any(name in BIPOLAR_TECHNOLOGIES for name in stated):
        stops.append(
            "This part has bipolar transistors, which can degrade more at low dose rate, and the bound has no "
            f"such data for {listed(untested)}. Add them, or compare at low dose rate only."
        )
    return stops
