"""The drift bound: the highest step at which a share P of a new lot's units stay in limits, with confidence C.

It is the hierarchical bound of `fit_history`, run on 1/r in place of failure doses, where r is the room used.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf, log
from statistics import median

from analysis.tid.evidence import FUNCTIONAL, FailureDose
from analysis.tid.findings.screen import screen_lots
from analysis.tid.models.fit import fit_history
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose, listed, named
from analysis.tid.pooling.records import BiasGroup, ConditionLots, Pool
from analysis.tid.qualification.result import DriftBound, DriftStep, LotDrift
from analysis.tid.room import LotRoom, lot_rooms
from analysis.wording import counted, upper_bound

_MOST_STEPS, _LEAST_STEP_RATIO = 8, 1.15
# Drift that speeds up has a longer tail than ln r shows, so it must leave the room for this much more dose.
_FURTHER_DOSE = 1.2
_SPEEDS_UP_ABOVE, _UNSEEN_EXPONENT = 1.15, 3
# Lots that differ in kind do not follow the model, and may use only this share of what others may.
_ODD_LOTS_SHARE = 0.5


def drift_bound(pool: Pool, condition: ConditionLots, options: HistoryOptions) -> DriftBound | None:
    """None where no lot has readings with limits. Without a bound, `note` says why."""
    found = {group.lot.name: lot_rooms(group.lot, options).get(condition.key) for group in condition.groups}
    if not (rooms := {lot: room for lot, room in found.items() if room}):
        return None
    drift = DriftBound(note="", lots=tuple(_lot_drift(lot, room) for lot, room in rooms.items()))
    shared_krad = min(
        min(group.first_loss_krad, rooms[group.lot.name].last_krad if group.lot.name in rooms else _reach(group))
        for group in condition.groups
    )
    clear_krad = _clear_from_krad(list(rooms.values()))
    if note := _obstacle(pool, condition, rooms, options) or _lost_in_noise(clear_krad, shared_krad):
        return replace(drift, note=note)
    steps = tuple(_step(condition, rooms, krad, options) for krad in _steps_krad(rooms, clear_krad, shared_krad))
    if not (cleared := [step for step in steps if step.upper and step.upper <= step.allowed]):
        return replace(drift, steps=steps, note="At no step does a new lot surely stay inside its limits.")
    top = cleared[-1]
    used = upper_bound(100 * (top.upper or 0))
    note = f"At {dose(top.dose_krad)} a new lot's units use up to {used}% of their room."
    return replace(drift, steps=steps, bound_krad=top.dose_krad, note=note)


def _obstacle(pool: Pool, condition: ConditionLots, rooms: Mapping[str, LotRoom], options: HistoryOptions) -> str:
    if FUNCTIONAL in pool.failed_on:
        return "A unit stopped working while its readings were in limits, so drift does not foretell failure."
    if unstarted := {lot: room.unstarted for lot, room in rooms.items() if room.unstarted}:
        names = listed(sorted(set().union(*unstarted.values())))
        return f"In {named('lot', unstarted)}, {names} has no reading inside its limits before irradiation."
    if unread := [one.lot.name for one in condition.groups if one.has_failure and one.lot.name not in rooms]:
        return f"Units of {named('lot', unread)} failed, and no readings show that drift foretold it."
    if len(rooms) < (needed := max(2, min(options.min_lots, len(condition.groups)))):
        return f"It needs readings with limits on {needed} lots, and has them on {counted(len(rooms), 'lot')}."
    for parameter in sorted({name for room in rooms.values() for name in room.clear_from_krad}):
        if lacking := [lot for lot, room in rooms.items() if parameter not in room.steps_krad]:
            return f"{parameter} drifts, and was not read in {named('lot', lacking)}."
    return ""


def _reach(group: BiasGroup) -> float:
    return max(unit.low_krad for unit in group.doses)


def _clear_from_krad(rooms: Sequence[LotRoom]) -> float:
    """The dose from which one parameter stands clear of the noise in most lots."""
    names = {name for room in rooms for name in room.clear_from_krad}
    doses = (sorted(room.clear_from_krad.get(name, inf) for room in rooms)[len(rooms) // 2] for name in names)
    return min(doses, default=inf)


def _lost_in_noise(clear_krad: float, shared_krad: float) -> str:
    message = "Up to the last step that the lots share, no drift toward a limit stands clear of the noise."
    return message * (clear_krad > shared_krad)


def _steps_krad(rooms: Mapping[str, LotRoom], lowest_krad: float, highest_krad: float) -> list[float]:
    chosen: list[float] = []
    for krad in sorted({krad for room in rooms.values() for krad in room.doses_krad}, reverse=True):
        if lowest_krad <= krad <= (chosen[-1] / _LEAST_STEP_RATIO if chosen else highest_krad):
            chosen.append(krad)
    return chosen[:_MOST_STEPS][::-1]


def _step(
    condition: ConditionLots, rooms: Mapping[str, LotRoom], krad: float, options: HistoryOptions
) -> DriftStep:
    def on_inverse(group: BiasGroup) -> BiasGroup:
        if room := rooms.get(group.lot.name):
            units = [FailureDose(1 / most, 1 / least if least else None) for least, most in room.used_by(krad)]
        else:
            units = [FailureDose(1, None, n=unit.n) for unit in group.doses if unit.low_krad >= krad]
        return replace(group, units=tuple(one for one in units if one.low_krad or one.high_krad), missing=())

    groups = [group for group in map(on_inverse, condition.groups) if group.units]
    fit = fit_history([group.sample for group in groups], options.level, seed=options.seed, rough=True)
    exponent = _exponent(list(rooms.values()), krad)
    allowed = _FURTHER_DOSE**-exponent if exponent > _SPEEDS_UP_ABOVE else 1
    allowed *= _ODD_LOTS_SHARE if any(finding.stops_waiver for finding in screen_lots(groups)) else 1
    typical = median(_typical(room, krad) for room in rooms.values())
    return DriftStep(dose_krad=krad, typical=typical, upper=fit.bound_krad and 1 / fit.bound_krad, allowed=allowed)


def _typical(room: LotRoom, krad: float) -> float:
    return median(most if most < inf else least for least, most in room.used_by(krad))


def _exponent(rooms: Sequence[LotRoom], krad: float) -> float:
    """How fast room is used against dose, on logarithmic axes, coming to that step. Where no step shows, a cube."""
    found = []
    for room in rooms:
        step_krad = min(step for step in room.doses_krad if step >= krad)
        earlier = [step for step in room.doses_krad if step * _LEAST_STEP_RATIO <= step_krad]
        if earlier and median(least for least, _ in room.used_by(earlier[-1])):
            found.append(log(_typical(room, krad) / _typical(room, earlier[-1])) / log(step_krad / earlier[-1]))
    return median(found) if 2 * len(found) > len(rooms) else _UNSEEN_EXPONENT


def _lot_drift(lot: str, room: LotRoom) -> LotDrift:
    worst = (max(least for least, _ in room.used_by(krad)) for krad in room.doses_krad)
    return LotDrift(lot=lot, doses_krad=tuple(room.doses_krad), worst=tuple(worst))
