"""A family: its variability, its bound on an untested part type, and what does not belong in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.results import Notice
from analysis.tid.evidence import LotReport
from analysis.tid.family.bound import bound_claim, similarity_bound
from analysis.tid.family.changes import change_flags, process_changes
from analysis.tid.family.fits import rank_plots, variance_shares
from analysis.tid.family.members import FEWEST_TYPES, Member, measure_family
from analysis.tid.family.options import FamilyOptions
from analysis.tid.family.pools import Criteria, Pools, pool_family
from analysis.tid.family.quantities import Predictive, curves, distributions, quantities
from analysis.tid.family.result import (
    FamilyBound,
    FamilyFlag,
    FamilyResult,
    Metric,
    PartStanding,
    ProcessChange,
    Quantity,
)
from analysis.tid.family.standing import false_alarms, part_standings, standing_flags
from analysis.tid.phrases import listed
from analysis.wording import counted


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A family, measured and ranked. `parts` and `members` are in the same order."""

    metric: Metric | None
    members: list[Member]
    parts: list[PartStanding]
    changes: list[ProcessChange]
    flags: list[FamilyFlag]
    warnings: list[Notice]

    def predict(self, options: FamilyOptions, without: str = "") -> tuple[dict[Quantity, Predictive], FamilyBound]:
        """What the part types say of an untested one."""
        if self.metric is None:
            return {}, FamilyBound(reason=self.members[0].lacks)
        found = distributions([part.values for part in self.parts if part.part != without], self.metric)
        others = [member for member in self.members if member.part != without]
        return found, similarity_bound(found, others, self.metric, options.level)


def analyze_family(
    reports: Sequence[LotReport], options: FamilyOptions | None = None, *, criteria: Criteria | None = None
) -> FamilyResult:
    """Ranks each part type of a family against the others. `criteria` gives parts their own, by number.

    Among N other types, (ln x − ȳ) / (s·√(1 + 1/N)) is Student's t on N − 1 degrees of freedom, for each x.
    See docs/methods/family.md for the source.
    """
    options = options or FamilyOptions()
    pools = pool_family(reports, options, criteria or {})
    family = survey(pools, options)
    metric, members = family.metric, family.members
    found, bound = family.predict(options)
    return FamilyResult(
        summary=_summary(family, bound, pools.all_survived, options),
        metric=metric,
        probability=options.probability,
        confidence=options.confidence,
        suspect_percentile=options.suspect_percentile,
        out_of_family_percentile=options.out_of_family_percentile,
        all_survived=pools.all_survived,
        bound=bound,
        parts=tuple(family.parts),
        flags=tuple(family.flags),
        false_alarms=false_alarms(family.parts, options),
        process_changes=tuple(family.changes),
        curves=curves(found, metric, options.confidence) if metric else (),
        variance=variance_shares(members, metric) if metric else (),
        rank_plots=rank_plots(members, metric, options.confidence) if metric else (),
        left_out=tuple(entry for member in members for entry in member.left_out),
        warnings=(*_too_few(family), *family.warnings),
    )


def survey(pools: Pools, options: FamilyOptions) -> Survey:
    metric, members, warnings = measure_family(pools.parts, options)
    parts = part_standings(members, [quantities(member.lots, metric) for member in members], metric, options)
    changes = process_changes(parts, metric) if metric else []
    flags = change_flags(changes, metric) + standing_flags(members, parts, metric, options) if metric else []
    return Survey(
        metric=metric,
        members=members,
        parts=parts,
        changes=changes,
        flags=sorted(flags, key=lambda flag: flag.standing != "out_of_family"),
        warnings=[*warnings, *pools.warnings],
    )


def _too_few(family: Survey) -> list[Notice]:
    count = sum(bool(member.lots) for member in family.members)
    if family.metric is None or count > FEWEST_TYPES:
        return []
    message = (
        f"The {family.metric.label} is known for {counted(count, 'part type')}, and ranking a part takes "
        f"{FEWEST_TYPES} others. Add reports on more part types of this process."
    )
    return [Notice("too_few_part_types", message)]


def _summary(family: Survey, bound: FamilyBound, all_survived: bool, options: FamilyOptions) -> str:
    if not any(member.lots for member in family.members):
        why = family.members[0].lacks if family.members else "There is no report yet."
        if all_survived and family.metric:
            why = "No unit failed, so only the bound from survival applies."
        return f"These parts cannot be compared. {why}"
    claim = bound_claim(bound, family.metric, options.level) or "This family gives no bound on an untested type"
    verdicts = ["the process has changed"] if family.changes else []
    for standing in ("out_of_family", "suspect"):
        if parts := [part.part for part in family.parts if part.standing == standing]:
            verdicts.append(f"{listed(parts)} {'is' if len(parts) == 1 else 'are'} {standing.replace('_', ' ')}")
    if lots := sum(flag.code == "odd_lot" for flag in family.flags):
        verdicts.append(f"{counted(lots, 'lot')} {'stands' if lots == 1 else 'stand'} apart")
    is_ranked = any(part.standing != "unknown" for part in family.parts)
    otherwise = "no part stands apart" if is_ranked else "the data are too few to rank its parts"
    return f"{claim}; {'; '.join(verdicts) or otherwise}."
