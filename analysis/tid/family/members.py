"""The metric that a family is compared by, and the lots of each part that count in it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import log, log1p, sqrt
from statistics import fmean, median, pvariance

from analysis.results import Notice
from analysis.tid.acceptance.criterion import selects
from analysis.tid.dose_rate import RateClass
from analysis.tid.family.measures import Measure, dose_measure, shift_measures
from analysis.tid.family.options import FamilyOptions
from analysis.tid.family.pools import left_out_of, only_class
from analysis.tid.family.result import LeftOutOfFamily, Metric
from analysis.tid.identity import label_key
from analysis.tid.phrases import dose, listed
from analysis.tid.pooling.records import ConditionKey, LeftOut, Pool, condition_label
from analysis.wording import counted

FAILURE_DOSE = Metric(name="failure_dose", label="failure dose", unit="krad(Si)", worse="low")
FEWEST_TYPES = 3

# Beyond this share of parts that have only the other metric, the family has no metric of its own.
_MOST_STRAYS = 0.25
_ABOUT_FAILURE = ("no_failure_doses", "no_limits", "other_criterion", "superseded")
# The normal score of the weakest hundredth, by which a part's conditions are compared.
_TAIL_SCORE = 2.33


@dataclass
class Member:
    """`lots` are those of the part's worst condition. Without any, `lacks` says why.

    `by_condition` has the lots of each condition that was taken far enough to be measured, and `unproven` the
    conditions that were not. `pool` holds both dose-rate classes, whichever the family is compared at.
    """

    pool: Pool
    lots: list[Measure] = field(default_factory=list)
    condition: ConditionKey | None = None
    by_condition: dict[ConditionKey, list[Measure]] = field(default_factory=dict)
    unproven: list[ConditionKey] = field(default_factory=list)
    lacks: str = ""
    left_out: list[LeftOutOfFamily] = field(default_factory=list)

    @property
    def part(self) -> str:
        return self.pool.part

    @property
    def dose_rate_class(self) -> RateClass | None:
        return self.condition[1] if self.condition else None

    @property
    def has_low_rate(self) -> bool:
        return bool(self.pool.lots_at("low")) or any(shift.dose_rate_class == "low" for shift in self.pool.shifts)


def measure_family(
    pools: Sequence[Pool], options: FamilyOptions
) -> tuple[Metric | None, list[Member], list[Notice]]:
    whole = pools
    if options.dose_rate_class != "worse":
        pools = [only_class(pool, options.dose_rate_class) for pool in pools]
    failing = [any(g.has_failure for g in pool.groups) for pool in pools]
    shifted = [any(shift.mean_shift_percent is not None for shift in pool.shifts) for pool in pools]
    name = _metric_name(pools, failing, shifted, options)
    if name is None:
        message = (
            f"The metrics are mixed: {counted(sum(failing), 'part')} with failure doses and {sum(shifted)} with "
            "shifts cannot be compared. Choose one metric."
        )
        members = [Member(p, lacks=message, left_out=left_out_of(p, p.left_out)) for p in whole]
        return None, members, [Notice("mixed_metrics", message)]
    metric, members = _by_shift(pools, options) if name == "shift" else (FAILURE_DOSE, list(map(by_dose, pools)))
    return metric, [replace(m, pool=pool) for m, pool in zip(members, whole, strict=True)], _notices(members)


def _metric_name(
    pools: Sequence[Pool], failing: list[bool], shifted: list[bool], options: FamilyOptions
) -> str | None:
    if options.metric != "automatic":
        return options.metric
    if options.shift_dose_krad:
        return "shift"
    only_shifts = sum(has and not pool.conditions for pool, has in zip(pools, shifted, strict=True))
    only_doses = sum(fails and not has for fails, has in zip(failing, shifted, strict=True))
    suits_dose = only_shifts <= _MOST_STRAYS * (only_shifts + sum(failing))
    suits_shift = only_doses <= _MOST_STRAYS * (only_doses + sum(shifted))
    if suits_dose and (sum(failing) >= min(FEWEST_TYPES, sum(shifted)) or not suits_shift):
        return "failure_dose"
    return "shift" if suits_shift else None


def by_dose(pool: Pool) -> Member:
    measured = {c.key: [dose_measure(g) for g in c.groups if g.has_failure] for c in pool.conditions}
    reason = "No unit failed, so its mean failure dose is unknown."
    lacks = reason if pool.groups else "It has no failure doses" + (", only shifts." if pool.shifts else ".")
    member = _worst_condition(pool, {c.key: measured[c.key] for c in pool.severe}, _softness, lacks, pool.left_out)
    own = [g for c in pool.conditions if member.condition in (None, c.key) for g in c.groups]
    survived = dict.fromkeys(LeftOut(g.lot.name, "survived", reason) for g in own if not g.has_failure)
    # Beside another condition, a few failures prove no more than none would.
    is_sole_measure = bool(member.lots) and len(pool.conditions) == 1
    return replace(
        member,
        by_condition={c.key: measured[c.key] for c in pool.conditions if c.shows_failures},
        unproven=[c.key for c in pool.severe if not c.shows_failures and not is_sole_measure],
        left_out=[*member.left_out, *left_out_of(pool, list(survived))],
    )


def _softness(lots: Sequence[Measure]) -> float:
    """Rises as the weak tail falls, so that a wide condition can be worse than one with a lower mean."""
    logs = [log(lot.mean) for lot in lots]
    within = fmean([log1p(min(lot.sd / lot.mean, 1e9) ** 2) for lot in lots if lot.sd] or [0])
    return _TAIL_SCORE * sqrt(within + pvariance(logs)) - fmean(logs)


def _reach(lots: Sequence[Measure]) -> float:
    return fmean(abs(lot.mean) + _TAIL_SCORE * (lot.sd or 0) for lot in lots)


def _by_shift(pools: Sequence[Pool], options: FamilyOptions) -> tuple[Metric | None, list[Member]]:
    step = _shared_step(pools, options)
    if step is None:
        at = f" at {dose(options.shift_dose_krad)}" if options.shift_dose_krad else ""
        return None, [Member(pool, lacks=f"It has no percent shift{at}.") for pool in pools]
    parameter, dose_krad = step
    label = f"shift of {parameter} at {dose(dose_krad)}"
    measured = [shift_measures(pool, parameter, dose_krad) for pool in pools]
    means = [lot.mean for conditions in measured for lots in conditions.values() for lot in lots]
    falls = median(means) < 0 and -min(means) > max(means)
    members = [
        _worst_condition(
            pool,
            conditions,
            _reach,
            f"It has no {label}, which the family is compared by.",
            [entry for entry in pool.left_out if entry.code not in _ABOUT_FAILURE],
        )
        for pool, conditions in zip(pools, measured, strict=True)
    ]
    metric = Metric(
        name="shift",
        label=label,
        unit="%",
        worse="low" if falls else "high",
        is_log=all(lot.mean > 0 for member in members for lot in member.lots),
        parameter=parameter,
        dose_krad=dose_krad,
    )
    return metric, members


def _shared_step(pools: Sequence[Pool], options: FamilyOptions) -> tuple[str, float] | None:
    """The parameter and dose that most parts have; of several, the highest dose and then the largest shift."""
    sizes: dict[tuple[str, float], dict[str, float]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for pool in pools:
        for shift in pool.shifts:
            is_wanted = selects(options, shift.parameter) and options.shift_dose_krad in (None, shift.dose_krad)
            if is_wanted and shift.dose_krad > 0 and shift.mean_shift_percent is not None:
                name = spelling.setdefault(label_key(shift.parameter), shift.parameter)
                by_part = sizes[name, shift.dose_krad]
                by_part[pool.part] = max(by_part.get(pool.part, 0), abs(shift.mean_shift_percent))
    return max(sizes, key=lambda step: (len(sizes[step]), step[1], median(sizes[step].values())), default=None)


def _worst_condition(
    pool: Pool,
    conditions: dict[ConditionKey, list[Measure]],
    badness: Callable[[Sequence[Measure]], float],
    lacks: str,
    left_out: list[LeftOut],
) -> Member:
    measured = {key: lots for key, lots in conditions.items() if lots}
    if not measured:
        why = pool.left_out[0].reason if pool.left_out and not (pool.conditions or pool.shifts) else ""
        lacks = f"No lot of it can be used: {why}" if why else lacks
        return Member(pool, lacks=lacks, left_out=left_out_of(pool, left_out))
    worst = max(measured, key=lambda key: badness(measured[key]))
    reason = f"It lacks the part's worst condition ({condition_label(*worst)}), by which the part is ranked."
    ranked = {lot.lot.name for lot in measured[worst]}
    others = [(lot.lot.name, rate) for (_, rate), lots in conditions.items() for lot in lots]
    others += [(group.lot.name, c.dose_rate_class) for c in pool.conditions if c.milder_than for group in c.groups]
    milder = dict.fromkeys(
        LeftOut(lot, "milder_bias" if rate == worst[1] else "milder_rate", reason)
        for lot, rate in others
        if lot not in ranked
    )
    unproven = [key for key in conditions if key not in measured]
    return Member(
        pool, measured[worst], worst, measured, unproven, left_out=left_out_of(pool, [*left_out, *milder])
    )


def _notices(members: Sequence[Member]) -> list[Notice]:
    notices = []
    used = [member for member in members if member.lots]
    if used and (lacking := [member.part for member in members if not member.lots]):
        message = f"The family's figures leave out {listed(lacking)}, for want of its metric."
        notices.append(Notice("parts_left_out", message))
    if len({member.dose_rate_class for member in used}) > 1:
        low = listed(member.part for member in used if member.dose_rate_class == "low")
        message = (
            f"The dose rates differ: low for {low}, and high for the rest. Choose one to compare like with like."
        )
        notices.append(Notice("dose_rates_differ", message))
    if hidden := [m.part for m in used if any(entry.code == "survived" for entry in m.left_out)]:
        message = (
            f"Lots of {listed(hidden)} had no failure and are left out, so those parts look softer and steadier."
        )
        notices.append(Notice("survivors_left_out", message))
    if rough := [m.part for m in used if any(lot.precision != "estimated" for lot in m.lots)]:
        message = (
            f"The dose steps of {listed(rough)} are too coarse to fit some lots, whose means are therefore rough."
        )
        notices.append(Notice("rough_means", message))
    return notices
