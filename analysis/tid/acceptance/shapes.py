"""A tolerance limit assumes a shape that a few units cannot confirm. This is the verdict under the other one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.results import Notice
from analysis.stats.shapes import Shape, ShapeName, weibull_lower_limit
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.acceptance.capability import cohort_capabilities, worst
from analysis.tid.acceptance.cohorts import Campaign
from analysis.tid.acceptance.failures import Fate
from analysis.tid.acceptance.groups import group_values, parameter_groups
from analysis.tid.acceptance.recorded import by_condition
from analysis.tid.acceptance.result import Capability, Group, OtherShape, UnitResult
from analysis.tid.dose_rate import Condition
from analysis.tid.options import LotOptions
from analysis.tid.phrases import safe_dose

# A shape that trails by more than this in AICc has under a twentieth of the other's support.
_RULED_OUT_FROM = 6.0
# Without a dose to meet, a capability that falls by this fraction counts as another verdict.
_NOTABLE_FALL = 0.1
# Units that share a dose are repeated up to this many times.
_MOST_COPIES = 1000


def other_shape_of_readings(
    campaign: Campaign, fates: Sequence[Sequence[Fate]], options: LotOptions
) -> OtherShape | None:
    """Normal against lognormal. `fates` holds those of each cohort. None where no step allows a lognormal."""
    other = replace(options, distribution="lognormal" if options.distribution == "normal" else "normal")
    capabilities, groups = [], list[Group]()
    for cohort, own in zip(campaign.cohorts, fates, strict=True):
        judged = filter(campaign.criterion.judges, cohort.by_parameter)
        by_parameter = {name: parameter_groups(campaign, cohort, name, other) for name in judged}
        capabilities += cohort_capabilities(cohort, by_parameter, own, curved=options.curved)
        groups += [group for steps in by_parameter.values() for group in steps if group.dose_krad > 0 and group.sd]
    if not (governing := worst(capabilities)) or all(g.distribution != other.distribution for g in groups):
        return None
    condition = Condition(governing.bias, governing.dose_rate_rad_s)
    steps = [g for g in groups if (g.parameter, g.bias, g.dose_rate_rad_s) == (governing.parameter, *condition)]
    values: list[float] = []
    if steps:
        cohort = next(cohort for cohort in campaign.cohorts if cohort.condition == condition)
        values = group_values(campaign, cohort, next((g for g in steps if g.passed is False), steps[-1]), other)
    return _other_shape(governing, values, other.distribution, options.distribution)


def other_shape_of_doses(
    units: Sequence[UnitResult], capabilities: Sequence[Capability], level: ToleranceLevel
) -> OtherShape | None:
    """Weibull against lognormal, for the bias groups whose failure doses are all known."""
    limits = []
    for own, capability in zip(by_condition(units).values(), capabilities, strict=True):
        doses_krad: list[float] = []
        if capability.outcome == "capability":
            doses_krad = [unit.failure_low_krad or 0.0 for unit in own for _ in range(min(unit.n, _MOST_COPIES))]
            limit_krad = min(weibull_lower_limit(doses_krad, level), *doses_krad)
            capability = replace(capability, capability_krad=limit_krad)
        limits.append((capability, doses_krad))
    governing, doses_krad = min(limits, key=lambda limit: limit[0].capability_krad or 0)
    return _other_shape(governing, doses_krad, "weibull", "lognormal") if doses_krad else None


def shape_warnings(other: OtherShape | None, governing: Capability | None, groups: Sequence[Group]) -> list[Notice]:
    """Where the other shape fails a step that passes, or takes much off the capability."""
    if not (other and other.is_allowed and governing and governing.capability_krad):
        return []
    low_krad, high_krad = other.capability_krad or 0, governing.capability_krad
    loses_a_step = any(low_krad < group.dose_krad <= high_krad for group in groups)
    if not loses_a_step and low_krad >= (1 - _NOTABLE_FALL) * high_krad:
        return []
    message = (
        f"The verdict depends on the {other.assumed} shape, and the data allow a {_name(other.distribution)} one, "
        f"which gives {_capability(other)}. Only more units can tell them apart."
    )
    return [Notice("shape_changes_verdict", message)]


def _other_shape(governing: Capability, values: Sequence[float], name: ShapeName, assumed: ShapeName) -> OtherShape:
    excess = _aicc_excess(values, name, assumed)
    is_allowed = excess is None or excess < _RULED_OUT_FROM
    if not is_allowed:
        support = "The data speak against that shape."
    elif excess is not None and excess <= -_RULED_OUT_FROM:
        support = "The data favour that shape."
    else:
        support = "The data cannot tell the two shapes apart."
    return OtherShape(
        distribution=name,
        assumed=assumed,
        outcome=governing.outcome,
        capability_krad=governing.capability_krad,
        aicc_excess=excess,
        is_allowed=is_allowed,
        message=f"A {_name(name)} distribution in place of the {assumed} gives {_capability(governing)}. {support}",
    )


def _aicc_excess(values: Sequence[float], name: ShapeName, assumed: ShapeName) -> float | None:
    """Each shape has two parameters, so only their likelihoods differ."""
    if len(set(values)) < 2 or min(values) <= 0 <= max(values):
        return None
    other, own = (Shape.of(each, np.abs(values)) for each in (name, assumed))
    return 2 * (own.log_likelihood(*own.best()) - other.log_likelihood(*other.best()))


def _capability(verdict: Capability | OtherShape) -> str:
    if verdict.capability_krad is None:
        return "a capability below the first step"
    return f"{'at least ' if verdict.outcome == 'at_least' else ''}{safe_dose(verdict.capability_krad)}"


def _name(shape: ShapeName) -> str:
    return "Weibull" if shape == "weibull" else shape
