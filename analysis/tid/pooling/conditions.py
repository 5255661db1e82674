"""Each bias and dose-rate class is a condition of its own. One is milder only where its units show it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from analysis.results import Notice
from analysis.tid.dose_rate import RateClass
from analysis.tid.phrases import dose, listed
from analysis.tid.pooling.records import BiasGroup, ConditionLots, LeftOut


def by_condition(groups: Sequence[BiasGroup]) -> list[ConditionLots]:
    found: dict[tuple[RateClass, str], list[BiasGroup]] = defaultdict(list)
    for group in groups:
        found[group.dose_rate_class, group.bias].append(group)
    return compared(
        [
            ConditionLots(bias=bias, dose_rate_class=rate, groups=tuple(found[rate, bias]))
            for rate, bias in sorted(found)
        ]
    )


def compared(conditions: Sequence[ConditionLots]) -> list[ConditionLots]:
    """The same conditions, each marked if its units outlived the typical failure dose of the softest."""
    if not conditions:
        return []
    softest = min(conditions, key=lambda condition: condition.half_failed_krad)
    return [
        replace(one, milder_than=softest if _outlived(one, softest.half_failed_krad) else None)
        for one in conditions
    ]


def set_aside(condition: ConditionLots) -> list[LeftOut]:
    """An entry for each lot of a milder condition."""
    if not (softer := condition.milder_than):
        return []
    reason = (
        f"Its condition ({condition.label}) is milder: the units outlived {dose(softer.half_failed_krad)}, by "
        f"which half had failed in another ({softer.label})."
    )
    code = "milder_bias" if condition.dose_rate_class == softer.dose_rate_class else "milder_rate"
    return [LeftOut(group.lot.name, code, reason, group.bias) for group in condition.groups]


def bias_warnings(conditions: Sequence[ConditionLots]) -> list[Notice]:
    for rate in {condition.dose_rate_class for condition in conditions}:
        own = [condition for condition in conditions if condition.dose_rate_class == rate]
        lots = {group.lot.name for condition in own for group in condition.groups}
        if all(len(condition.groups) < len(lots) for condition in own):
            message = (
                f"The lots share no bias ({listed(condition.bias or 'not stated' for condition in own)}), so each "
                "bias is bounded from its own lots. If two of these are the same, correct the reports to say so."
            )
            return [Notice("bias_differs", message)]
    return []


def _outlived(condition: ConditionLots, dose_krad: float) -> bool:
    """No unit may have failed by then, and most were taken that far: a test that stopped early shows nothing."""
    return (
        condition.half_failed_krad > dose_krad
        and min(group.first_loss_krad for group in condition.groups) >= dose_krad
        and condition.median(lambda unit: unit.low_krad) >= dose_krad
    )
