"""The parts of a family, each pooled as for its own history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.results import InputError, Notice
from analysis.tid.acceptance.criterion import describe_criterion
from analysis.tid.evidence import LotReport, require_total_dose
from analysis.tid.family.options import MemberOptions, part_numbers
from analysis.tid.family.result import LeftOutOfFamily
from analysis.tid.identity import ORIGIN_KEYS, name_key, reports_by_part
from analysis.tid.options import CriterionOptions, HistoryOptions
from analysis.tid.phrases import listed, named
from analysis.tid.pooling.conditions import compared
from analysis.tid.pooling.extraction import require_parameter
from analysis.tid.pooling.pool import pool_part
from analysis.tid.pooling.records import LeftOut, Pool

# A part's own failure criterion, by its number.
Criteria = Mapping[str, CriterionOptions]

_CRITERION = ("criterion", "parameter", "low", "high")
# What pooling says of a part that also casts doubt on its place in a family.
_CARRIED_WARNINGS = {
    "dose_rate_unknown": "Lots of {} have no dose rate, and count as high rate.",
    "bias_differs": "The lots of {} share no bias condition.",
    "parameters_differ": "Some lots of {} lack a parameter that others fail on, which flatters them.",
}


@dataclass
class Pools:
    parts: list[Pool] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def all_survived(self) -> bool:
        groups = [group for pool in self.parts for group in pool.groups]
        return bool(groups) and not any(group.has_failure for group in groups)


def pool_family(reports: Sequence[LotReport], options: MemberOptions, criteria: Criteria, keep: str = "") -> Pools:
    """`keep` names a part that stays in, whichever parts the options pick."""
    require_total_dose(reports)
    require_parameter(reports, options)
    pools, described = Pools(), set()
    for own in _picked(reports_by_part(reports), options, keep, pools.warnings):
        chosen = history_options(options, criteria.get(own[0].part))
        described.add(describe_criterion(chosen))
        try:
            pools.parts.append(pool_part(own, chosen))
        except InputError as error:
            # One part's faulty records must not blind the whole family.
            unusable = [LeftOut(own[0].lot, "unusable", str(error))]
            pools.parts.append(Pool(part=own[0].part, technology="unknown", left_out=unusable))
    if len(described) > 1:
        message = "The parts have different failure criteria, each its own. Set one to judge them all alike."
        pools.warnings.append(Notice("criteria_differ", message))
    pools.warnings += _pooling_notices(pools.parts)
    return pools


def history_options(options: MemberOptions, own: CriterionOptions | None = None, **more: Any) -> HistoryOptions:
    is_default = options.criterion == "specification" and not options.parameter
    source = own if own and is_default else options
    return HistoryOptions(
        **{name: getattr(source, name) for name in _CRITERION},
        crossing=source.crossing if options.crossing == "interpolate" else options.crossing,
        probability=options.probability,
        confidence=options.confidence,
        low_rate_limit_rad_s=options.low_rate_limit_rad_s,
        since=options.since,
        **more,
    )


def left_out_of(pool: Pool, entries: Sequence[LeftOut]) -> list[LeftOutOfFamily]:
    return [
        LeftOutOfFamily(part=pool.part, lot=entry.lot, code=entry.code, reason=entry.reason, serial=entry.serial)
        for entry in entries
    ]


def only_class(pool: Pool, rate: str) -> Pool:
    conditions = compared([condition for condition in pool.conditions if condition.dose_rate_class == rate])
    return replace(pool, conditions=conditions, shifts=[s for s in pool.shifts if s.dose_rate_class == rate])


def _picked(
    parts: list[list[LotReport]], options: MemberOptions, keep: str, warnings: list[Notice]
) -> list[list[LotReport]]:
    wanted, unwanted = ({name_key(n): n for n in part_numbers(text)} for text in (options.parts, options.without))
    by_key = {name_key(own[0].part): own for own in parts}
    kept = name_key(keep)
    if missing := [number for key, number in (wanted | unwanted).items() if key not in by_key and key != kept]:
        raise InputError(f"This family has no report on {named('part', missing)}.")
    if wanted or unwanted:
        how = f"leaves out {listed(unwanted.values())}" if unwanted else "is a chosen set of parts"
        warnings.append(Notice("chosen_parts", f"This family {how}, so it need not stand for a whole process."))
    return [
        own for key, own in by_key.items() if key == kept or (key in (wanted or by_key) and key not in unwanted)
    ]


def _pooling_notices(pools: Sequence[Pool]) -> list[Notice]:
    notices = [
        Notice(code, message.format(listed(parts)))
        for code, message in _CARRIED_WARNINGS.items()
        if (parts := [pool.part for pool in pools if any(notice.code == code for notice in pool.warnings)])
    ]
    origins = [report.provenance for pool in pools for lot in pool.lots for report in lot.reports]
    for attribute in ("process", "foundry"):
        names = {ORIGIN_KEYS[attribute](name): name for origin in origins if (name := getattr(origin, attribute))}
        if len(names) > 1:
            message = f"The lots name more than one {attribute}: {listed(names.values())}."
            notices.append(Notice("origins_differ", message))
    return notices
