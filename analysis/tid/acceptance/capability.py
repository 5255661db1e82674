"""The capability: the lowest dose at which a tolerance limit, an anneal or a single unit gives way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from analysis.tid.acceptance.cohorts import Cohort
from analysis.tid.acceptance.failures import FailureSpan, Fate, step_before
from analysis.tid.acceptance.result import Capability, Cause, Group
from analysis.tid.crossing import crossing_dose
from analysis.tid.evidence import FUNCTIONAL
from analysis.tid.units import margin

# Where two causes give the same dose, the earlier one here is named.
_CAUSES: tuple[Cause, ...] = (
    "tolerance_limit",
    "anneal",
    "unit_failure",
    "unit_missing",
    "pass_count",
    "end_of_test",
)


class _Ceiling(NamedTuple):
    dose_krad: float
    cause: Cause
    serial: str | None = None


def cohort_capabilities(
    cohort: Cohort, groups: Mapping[str, Sequence[Group]], fates: Sequence[Fate], *, curved: bool
) -> list[Capability]:
    """One capability for each parameter that has limits, and one for function if a unit died."""
    unit_ceilings: dict[str, list[_Ceiling]] = defaultdict(list)
    for fate in fates:
        for span in fate.spans:
            if ceiling := _unit_ceiling(span, fate.unit.serial, cohort):
                unit_ceilings[span.parameter].append(ceiling)
    capabilities = []
    for parameter, steps in groups.items():
        judged = [group for group in steps if group.min is not None or group.max is not None]
        if first_krad := next((group.dose_krad for group in judged if group.dose_krad > 0), None):
            ceilings = list(_tolerance_ceilings(judged, curved))
            ceilings += unit_ceilings[parameter] if ceilings else []
            capabilities.append(_capability(parameter, cohort, ceilings, first_krad))
            if not ceilings and unit_ceilings[parameter]:
                capabilities.append(_capability(parameter, cohort, unit_ceilings[parameter], first_krad))
        elif not cohort.doses_krad and unit_ceilings[parameter]:
            capabilities.append(_capability(parameter, cohort, unit_ceilings[parameter], None))
    if deaths := unit_ceilings[FUNCTIONAL]:
        capabilities.append(_capability(FUNCTIONAL, cohort, deaths, next(iter(cohort.doses_krad), None)))
    return capabilities


def worst(capabilities: Iterable[Capability]) -> Capability | None:
    """The one that governs, of those that reached a verdict."""
    ranked = [
        ((capability.capability_krad or 0, _CAUSES.index(capability.cause), position), capability)
        for position, capability in enumerate(capabilities)
        if capability.cause
    ]
    return min(ranked, key=lambda entry: entry[0])[1] if ranked else None


def limit_margins(group: Group, limits_of: Group | None = None) -> tuple[float, float]:
    """How far the lower and the upper tolerance limit lie inside the group's own limits, or another's."""
    limits, (lower, upper) = limits_of or group, _tolerance_limits(group)
    return margin(lower, limits.min, None), margin(upper, None, limits.max)


def _capability(parameter: str, cohort: Cohort, ceilings: list[_Ceiling], first_krad: float | None) -> Capability:
    bias, rate = cohort.condition
    if not ceilings:
        return Capability(parameter=parameter, bias=bias, dose_rate_rad_s=rate, outcome="too_few_units")
    dose_krad, cause, serial = min(ceilings, key=lambda ceiling: (ceiling.dose_krad, _CAUSES.index(ceiling.cause)))
    return Capability(
        parameter=parameter,
        bias=bias,
        dose_rate_rad_s=rate,
        outcome="below_first_step" if not dose_krad else "at_least" if cause == "end_of_test" else "capability",
        capability_krad=dose_krad or None,
        cause=cause,
        serial=serial,
        first_step_krad=first_krad,
    )


def _unit_ceiling(span: FailureSpan, serial: str, cohort: Cohort) -> _Ceiling | None:
    if span.high_krad == inf:
        return _Ceiling(span.low_krad, "unit_missing", serial) if span.ending == "missing" else None
    cause: Cause = "anneal" if span.ending == "anneal" else "unit_failure"
    if not cohort.is_staggered:
        return _Ceiling(span.low_krad, cause, serial)
    # This unit was seen at one dose only. Other units speak for the lower doses.
    if span.ending == "crossed" and span.high_krad > cohort.doses_krad[0]:
        return _Ceiling(span.high_krad, cause, serial)
    return _Ceiling(step_before(span.high_krad, cohort.doses_krad), cause, serial)


def _tolerance_ceilings(groups: Sequence[Group], curved: bool) -> Iterator[_Ceiling]:
    usable = [group for group in groups if group.k is not None]
    steps = [group for group in usable if group.anneal is None and group.dose_krad > 0]
    if not steps:
        return
    yield _Ceiling(steps[-1].dose_krad, "end_of_test")
    # A tighter limit before irradiation is the maker's screen, and says nothing about dose.
    starts_outside = usable[0].dose_krad == 0 and max(min(limit_margins(usable[0], g)) for g in usable[:2]) < 0
    if starts_outside or not steps[0].passed:
        yield _Ceiling(0.0, "tolerance_limit")
    elif crossed := next((group for group in steps if not group.passed), None):
        from_start = [group for group in usable if group.anneal is None]
        yield _Ceiling(_crossing(from_start, from_start.index(crossed), curved), "tolerance_limit")
    step_at = {group.dose_krad: group for group in steps}
    for anneal in usable:
        if anneal.anneal is not None and _breaks_a_limit(anneal, step_at.get(anneal.dose_krad)):
            yield _Ceiling(step_before(anneal.dose_krad, step_at), "anneal")


def _crossing(steps: Sequence[Group], index: int, curved: bool) -> float:
    doses_krad = [group.dose_krad for group in steps]
    lower, upper = zip(*map(_tolerance_limits, steps), strict=True)
    sides = (
        ([-value for value in lower], [group.min and -group.min for group in steps]),
        (list(upper), [group.max for group in steps]),
    )
    return min(
        crossing_dose(doses_krad, values, limits, index, curved=curved)
        for (values, limits), left in zip(sides, limit_margins(steps[index]), strict=True)
        if left < 0
    )


def _tolerance_limits(group: Group) -> tuple[float, float]:
    known = [value for value in (group.lowest, group.mean, group.highest) if value is not None]
    return min(known) if group.lower is None else group.lower, max(known) if group.upper is None else group.upper


def _breaks_a_limit(anneal: Group, step: Group | None) -> bool:
    """An anneal that is outside only because it has not yet recovered from its dose step breaks nothing new."""
    before = limit_margins(step) if step else (inf, inf)
    return any(now < min(then, 0) for now, then in zip(limit_margins(anneal), before, strict=True))
