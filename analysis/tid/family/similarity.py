"""One part against its family: the bound from similarity, from its own history, and from both."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from analysis.decisions.recommendation import Case, without_a_dose
from analysis.decisions.similarity import review_similarity, similarity_support
from analysis.results import Notice
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.evidence import LotReport, Technology
from analysis.tid.family import prior
from analysis.tid.family.analysis import Survey, survey
from analysis.tid.family.bound import bound_claim
from analysis.tid.family.members import Member
from analysis.tid.family.options import SimilarityOptions
from analysis.tid.family.pools import Criteria, history_options, pool_family
from analysis.tid.family.quantities import Predictive, curves
from analysis.tid.family.result import (
    Basis,
    FamilyBound,
    FamilyFlag,
    Grounds,
    Metric,
    PartStanding,
    Quantity,
    Relative,
    SimilarityResult,
    SourceBound,
)
from analysis.tid.findings.evidence import blind_spots, unsettled_evidence
from analysis.tid.history import analyze_history
from analysis.tid.identity import label_key, name_key
from analysis.tid.phrases import listed, named, safe_dose, survival_claim
from analysis.tid.pooling.records import BiasGroup, ConditionLots
from analysis.tid.qualification.bounds import counts
from analysis.tid.qualification.result import PartHistory
from analysis.tid.shifts import LotShifts
from analysis.wording import counted, figure, upper_bound

_MOST_FLAGS_TOLD = 5
_BLIND_SPOTS = ("unjudged_lot", "parameters_differ", "stopped_near_limit")
_REMEDIES = {
    "odd_part": "Choose a family in which it belongs or from which it is left out, or test the flight lot.",
    "odd_lot": "Exclude it with a reason if it does not stand for the flight lot, or test the flight lot.",
    "process_change": "Use only the lots since that change, or test the flight lot.",
}


@dataclass(frozen=True)
class _Reach:
    """The dose that a waiver may rest on. Without one, `reason` says why."""

    bound_krad: float | None
    reason: str = ""
    is_contradicted: bool = False


@dataclass
class _Own:
    """What the part's own lots show. `combined` has each condition that counts, and its bound with the family."""

    member: Member | None = None
    standing: PartStanding | None = None
    history: PartHistory | None = None
    combined: list[tuple[ConditionLots, float | None]] = field(default_factory=list)
    combined_note: str = "It needs a lot of this part that was irradiated."
    varies_too_much: bool = False
    warnings: list[Notice] = field(default_factory=list)

    @property
    def combined_krad(self) -> float | None:
        return min((krad or 0 for _, krad in self.combined), default=0) or None


@dataclass(frozen=True)
class _Choice:
    """The bound that a waiver rests on. With `as_untested`, the family alone speaks for one of its conditions."""

    basis: Basis
    support: _Reach
    claim: str | None
    as_untested: bool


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
    """What a family says of `part`. `reports` are the family's, with any that `part` has itself.

    The similarity bound is the 1 − C quantile of mean · exp(−s²/2 − z_P·s), where s² = τ² + ln(1 + c²), over the
    family's distributions of the mean, the relative spread c within lots and the spread τ between them.

    Each of `open_flags` stops a waiver. So does an outlying part, lot or date that chance cannot account for, and
    that none of `accepted_flags` explains. See docs/methods/family.md.
    """
    options, criteria = options or SimilarityOptions(), criteria or {}
    own_reports = [report for report in reports if name_key(report.part) == name_key(part)]
    part = own_reports[0].part if own_reports else part
    family = survey(pool_family(reports, options, criteria, keep=part), options)
    found, bound = family.predict(options, without=part)
    own = _own_evidence(own_reports, family, found, options, criteria, technology)
    relatives = [Relative(p.part, len(p.lots), p.values) for p in family.parts if p.lots and p.part != part]
    bounds = _bounds(bound, len(relatives), own)
    choice = _choose(bound, bounds, own, family, options)
    support, unrecorded = choice.support, _unrecorded(part, family.flags, [*open_flags, *accepted_flags])
    stops = _flag_reasons(open_flags, unrecorded) + _findings(own, choice, family, technology, options)
    grounds = Grounds(
        claim=choice.claim,
        note=support.reason,
        is_contradicted=support.is_contradicted,
        stops=tuple(stops),
        stopped_by="flag" if open_flags else "finding" if stops else "",
        own_typical_failure_krad=own.history.typical_failure_krad if own.history else None,
    )
    result = SimilarityResult(
        part=part,
        summary="",
        recommendation=None,
        reasons=(),
        grounds=grounds,
        probability=options.probability,
        confidence=options.confidence,
        mission_krad=None,
        required_krad=None,
        metric=family.metric,
        bound_krad=support.bound_krad,
        bound_basis=choice.basis if support.bound_krad else None,
        bound_shift_percent=bound.shift_percent,
        shift_limit_percent=options.shift_limit_percent,
        bounds=tuple(bounds.values()),
        standing=own.standing,
        flags=(*open_flags, *unrecorded),
        family=tuple(relatives),
        curves=curves(found, family.metric, options.confidence) if family.metric else (),
        left_out=tuple(
            entry
            for member in family.members
            for entry in member.left_out
            # Its own lots count whether or not they can be ranked.
            if member is not own.member or entry.code not in ("survived", "milder_bias", "milder_rate")
        ),
        warnings=(*own.warnings, *family.warnings),
    )
    summary, reasons = without_a_dose(similarity_support(result))
    result = replace(result, summary=summary, reasons=reasons)
    if options.mission_krad is None:
        return result
    case = Case.of_options(options)
    return replace(result, **review_similarity(result, case).as_result_fields(case))


def _own_evidence(
    reports: Sequence[LotReport],
    family: Survey,
    found: dict[Quantity, Predictive],
    options: SimilarityOptions,
    criteria: Criteria,
    technology: Technology,
) -> _Own:
    if not reports:
        return _Own()
    part, metric = reports[0].part, family.metric
    member, standing = next(pair for pair in zip(family.members, family.parts, strict=True) if pair[0].part == part)
    own = _Own(member, standing)
    chosen = history_options(
        options,
        criteria.get(part),
        rdm=options.rdm,
        seed=options.seed,
        technology=technology,
    )
    # All of the part's own lots count here, whichever dose rate the family is compared at.
    if (pool := member.pool).conditions:
        (own.history,) = analyze_history(reports, chosen).parts
    odd = prior.contradictions(member, standing, found, metric, options) if metric else []
    conditions = [condition for condition in pool.conditions if counts(condition, chosen.min_lots)]
    if metric and metric.name == "failure_dose":
        _combine(
            own, conditions, {q: one for q, one in found.items() if q != "part_to_part" or q not in odd}, options
        )
    else:
        own.combined = [(condition, None) for condition in conditions]
        own.combined_note = "It needs a family that is compared by failure dose."
    if odd:
        own.varies_too_much = "lot_to_lot" in odd
        own.warnings.insert(0, prior.contradiction_notice(odd))
    return own


def _combine(
    own: _Own, conditions: Sequence[ConditionLots], lent: dict[Quantity, Predictive], options: SimilarityOptions
) -> None:
    found = [prior.combined_bound(condition, lent, options) for condition in conditions]
    own.combined = [(condition, krad) for condition, (krad, _) in zip(conditions, found, strict=True)]
    if found:
        krad, notices = min(found, key=lambda pair: pair[0] or 0)
        own.combined_note = "Its lots, with the family as the prior." if krad else notices[0].message
        own.warnings += notices if krad else []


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


def _choose(
    bound: FamilyBound, bounds: dict[Basis, SourceBound], own: _Own, family: Survey, options: SimilarityOptions
) -> _Choice:
    """Each of the part's conditions rests on its own lots or on the family, and the lowest governs."""
    metric = family.metric
    if metric and metric.name == "shift":
        support = _shift_support(bound, _largest_shift(own.member, metric), metric, options)
    else:
        is_usable = bound.krad and not bound.is_provisional
        support = _Reach(bound.krad) if is_usable else _without_bound(bound)
    by_family = _Choice("similarity", support, bound_claim(bound, metric, options.level), True)
    if own.history and any(f.code == "eldrs" and f.stops_waiver and not f.side for f in own.history.findings):
        # Survival at high dose rate adds nothing for a part that needs low-rate data.
        own = replace(own, combined=[(one, krad if one.shows_failures else None) for one, krad in own.combined])
    choices = [_for_condition(condition, krad, by_family, own, family) for condition, krad in own.combined]
    lowest = min(choices, key=lambda choice: choice.support.bound_krad or 0, default=by_family)
    as_untested = any(choice.as_untested for choice in choices) or not choices
    if lowest.basis == "similarity":
        return lowest
    usable = [SourceBound("combined", lowest.support.bound_krad, "")]
    usable += [one for one in bounds.values() if one.bound_krad and own.varies_too_much and one.basis != "combined"]
    used = min(usable, key=lambda one: one.bound_krad or 0)
    source = {"combined": "its own lots and its family", "history": "its own lots", "similarity": "its family"}
    claim = f"By {source[used.basis]}, {survival_claim(options.level, used.bound_krad or 0, 'parts')}"
    return _Choice(used.basis, replace(lowest.support, bound_krad=used.bound_krad), claim, as_untested)


def _for_condition(
    condition: ConditionLots, own_krad: float | None, by_family: _Choice, own: _Own, family: Survey
) -> _Choice:
    family_krad = by_family.support.bound_krad or 0
    # Beside a condition that was taken to failure, one that stopped early may hide the worse of the two.
    is_open = (
        not condition.shows_failures
        and any(other.shows_failures for other, _ in own.combined)
        and not any(condition.key in member.by_condition for member in family.members if member is not own.member)
    )
    contradicts = any(group.first_failure_krad < family_krad for group in condition.groups)
    if own_krad and (condition.shows_failures or is_open or contradicts or own_krad > family_krad):
        note = f"The lowest of its conditions ({condition.label}) governs." if len(own.combined) > 1 else ""
        return _Choice("combined", _Reach(own_krad, note), None, False)
    if family_krad and (contradicts or is_open):
        reason = (
            f"A unit of this part may have failed under the {safe_dose(family_krad)} that its family shows."
            if contradicts
            else f"Its test in one condition ({condition.label}) stopped early, and the family has no such data."
        )
        return _Choice("similarity", _Reach(None, reason, True), None, True)
    return by_family


def _shifts_in(member: Member | None, metric: Metric) -> list[LotShifts]:
    """Of every lot and condition of the part, up to the dose that the family is compared at."""
    return [
        shift
        for shift in (member.pool.shifts if member else ())
        if label_key(shift.parameter) == label_key(metric.parameter or "")
        and shift.dose_krad <= (metric.dose_krad or 0)
    ]


def _largest_shift(member: Member | None, metric: Metric) -> float:
    return max((abs(shift.mean_shift_percent or 0) for shift in _shifts_in(member, metric)), default=0)


def _findings(
    own: _Own, choice: _Choice, family: Survey, technology: Technology, options: SimilarityOptions
) -> list[str]:
    """What stops a waiver besides a flag. The family makes up for too few lots, and for nothing else."""
    findings = own.history.findings if own.history else ()
    # All but the first are looked for again below, against the bound that is used here.
    excused = ("too_few_lots", "missing_units", "soft_lot_left_out", *_BLIND_SPOTS)
    stops = [
        f.message
        for f in findings
        if f.stops_waiver
        and f.code not in excused
        and not (f.code == "eldrs" and choice.basis == "similarity" and not f.side)
    ]
    stops += [
        f"{member.part}: {finding.message}"
        for member in family.members
        for finding in unsettled_evidence(member.pool, choice.support.bound_krad)
    ]
    if family.metric and choice.support.bound_krad:
        stops += _unseen_by_the_metric(own, family.members, family.metric, choice.support.bound_krad, options)
    stated = [technology] if technology != "unknown" else [member.pool.technology for member in family.members]
    others = [member for member in family.members if member.lots and member is not own.member]
    untested = [member.part for member in others if options.dose_rate_class == "high" or not member.has_low_rate]
    if choice.as_untested and untested and any(name in BIPOLAR_TECHNOLOGIES for name in stated):
        stops.append(
            "This part has bipolar transistors, which can degrade more at low dose rate, and the bound has no "
            f"such data for {listed(untested)}. Add them, or compare at low dose rate only."
        )
    return stops


def _unseen_by_the_metric(
    own: _Own, members: Sequence[Member], metric: Metric, bound_krad: float, options: SimilarityOptions
) -> Iterator[str]:
    """Evidence against the bound that a comparison by one quantity passes over."""
    is_by_shift, limit = metric.name == "shift", options.shift_limit_percent or inf
    for member in members:
        measured = {shift.lot for shift in _shifts_in(member, metric)} if is_by_shift else set()
        for finding in blind_spots(member.pool, bound_krad):
            is_seen = finding.code == "unjudged_lot" and measured.issuperset(finding.lots)
            if not is_seen and (member is own.member or finding.code == "stopped_near_limit"):
                yield f"{member.part}: {finding.message}"
        rough = {lot.lot.name for lot in member.lots if lot.precision != "estimated" and lot.mean > bound_krad}
        soft = [g.lot.name for g in member.pool.groups if g.lot.name in rough and _has_failed_by(g, bound_krad)]
        if soft and member is not own.member:
            yield (
                f"A unit of {member.part} ({named('lot', soft)}) failed under the bound, which the rough mean "
                f"does not show. {_REMEDIES['odd_lot']}"
            )
        if not is_by_shift or member is own.member:
            continue
        if (percent := _largest_shift(member, metric)) > limit:
            yield f"A lot of {member.part} shifted by {figure(percent)}%, over the limit. {_REMEDIES['odd_lot']}"
        failing = [name for name, doses in member.pool.failed_on.items() if min(doses) < bound_krad]
        if others := [name for name in failing if label_key(name) != label_key(metric.parameter or "")]:
            yield (
                f"{member.part} fails on {listed(others)} under the dose at which the family is compared. Compare "
                "by failure dose, or test the flight lot."
            )


def _has_failed_by(group: BiasGroup, dose_krad: float) -> bool:
    return any(unit.high_krad and unit.high_krad < dose_krad for unit in group.units)


def _unrecorded(part: str, found: Sequence[FamilyFlag], on_record: Collection[FamilyFlag]) -> list[FamilyFlag]:
    """What this analysis finds that stops the part's waiver, and that no open or accepted flag stands for."""
    subjects = {_subject(flag) for flag in on_record}
    return [
        flag
        for flag in found
        if _subject(flag) not in subjects
        and (flag.stops == "family" or (flag.stops == "part" and name_key(flag.part or "") == name_key(part)))
    ]


def _flag_reasons(still_open: Sequence[FamilyFlag], found: Sequence[FamilyFlag]) -> list[str]:
    """A chosen family, or a stricter policy, finds what no flag records. That is a finding, with its own remedy."""
    reasons = [f"A flag stops the waiver until it is explained and accepted: {flag.message}" for flag in still_open]
    reasons += [f"A finding stops the waiver: {flag.message} {_REMEDIES[flag.code]}" for flag in found]
    more = len(reasons) - _MOST_FLAGS_TOLD
    return [*reasons[:_MOST_FLAGS_TOLD], f"So do {more:,} more."] if more > 1 else reasons


def _shift_support(bound: FamilyBound, own_percent: float, metric: Metric, options: SimilarityOptions) -> _Reach:
    """A shift within the limit shows that the part survives the dose of that shift."""
    limit = options.shift_limit_percent
    if limit is not None and own_percent > limit:
        reason = f"A lot of this part shifted by {figure(own_percent)}%, over the limit of {figure(limit)}%."
        return _Reach(None, reason, True)
    if bound.shift_percent is None or bound.is_provisional:
        return _without_bound(bound)
    if limit is None:
        return _Reach(None, f"The family is compared by the {metric.label}. Give the largest shift allowed.")
    is_within = bound.shift_percent <= limit
    reason = (
        f"The bound on the {metric.label}, {upper_bound(bound.shift_percent)}%, is "
        f"{'within' if is_within else 'over'} the limit of {figure(limit)}%."
    )
    return _Reach(metric.dose_krad if is_within else None, reason, True)


def _without_bound(bound: FamilyBound) -> _Reach:
    start = "The family's bound is provisional." if bound.is_provisional else "The family gives no bound."
    return _Reach(None, f"{start} {bound.reason}")


def _subject(flag: FamilyFlag) -> tuple[str, str, str]:
    return flag.code, name_key(flag.part or ""), label_key(flag.lot or "")
