"""Room used: a unit's shift as a share of the distance from its start to the limit. Over 1 it has failed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, sqrt
from statistics import fmean

import numpy as np
from scipy.special import ndtri

from analysis.stats.arrays import standard_error
from analysis.tid.acceptance.cohorts import prepare_campaign
from analysis.tid.acceptance.criterion import Point, ScaledTrace
from analysis.tid.acceptance.result import Group
from analysis.tid.acceptance.statistics import judge_statistics
from analysis.tid.dose_rate import effective_rate, rate_class
from analysis.tid.evidence import LotReport
from analysis.tid.identity import label_key
from analysis.tid.options import CriterionOptions
from analysis.tid.pooling.extraction import has_parameter
from analysis.tid.pooling.records import ConditionKey, WaferLot
from analysis.tid.units import margin

# No tester is steadier than this share of the room, whatever its controls show.
_LEAST_NOISE = 1e-3
# A larger shift counts as read, or an unsteady control would hide a soft lot.
_NEVER_LOST = 0.1
_STANDARD_ERRORS = 3
_MOST_STAND_INS = 30


@dataclass
class UnitRoom:
    """Each reading as (dose, least, most) of the room used. `last_krad` is where its first parameter ends."""

    readings: list[tuple[float, float, float]] = field(default_factory=list)
    last_krad: float = 0

    def used_by(self, dose_krad: float) -> tuple[float, float]:
        """The least and the most, worst over parameters and earlier steps. With no reading there, it is open."""
        so_far = [reading for reading in self.readings if reading[0] <= dose_krad]
        least = max((low for _, low, _ in so_far), default=0)
        is_read = so_far and max(so_far)[0] == dose_krad <= self.last_krad
        return least, max(high for _, _, high in so_far) if is_read else inf


@dataclass
class LotRoom:
    """One lot in one condition. `clear_from_krad` is where each parameter's drift first stands out of the noise.

    `unstarted` has the parameters that lack a start inside their limits, so that their room is unknown.
    """

    units: dict[str, UnitRoom] = field(default_factory=lambda: defaultdict(UnitRoom))
    steps_krad: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))
    clear_from_krad: dict[str, float] = field(default_factory=dict)
    unstarted: set[str] = field(default_factory=set)

    @property
    def last_krad(self) -> float:
        return max((unit.last_krad for unit in self.units.values()), default=0)

    @property
    def doses_krad(self) -> list[float]:
        return sorted(dose for dose in set().union(*self.steps_krad.values()) if dose <= self.last_krad)

    def used_by(self, dose_krad: float) -> list[tuple[float, float]]:
        """Of each unit, at the first step from that dose on by which every parameter has been read again."""
        step_krad = max(min(step for step in own if step >= dose_krad) for own in self._reaching(dose_krad))
        return [unit.used_by(step_krad) for unit in self.units.values()]

    def _reaching(self, dose_krad: float) -> Iterator[set[float]]:
        return (own for own in self.steps_krad.values() if max(own) >= dose_krad)

    def add(self, traces: Mapping[str, Sequence[ScaledTrace]], noise: Mapping[str, float]) -> None:
        """`traces` is by serial, and `noise` by parameter, on the criterion's scale."""
        moves: dict[tuple[str, float], list[tuple[float, bool]]] = defaultdict(list)
        for serial, own in traces.items():
            judged = [one for one in own if one.is_judged and one.steps and one.steps[-1].dose_krad]
            for trace in judged:
                name, start = trace.parameter, trace.steps[0].value
                for point in (point for point in (*trace.steps, *trace.anneals) if point.dose_krad):
                    if trace.baseline is None or not 0 < margin(start, point.low, point.high) < inf:
                        self.unstarted.add(name)
                        continue
                    least, most = _used(start, point, noise.get(name, 0))
                    self.units[serial].readings.append((point.dose_krad, least, most))
                    if point.anneal is None:
                        self.steps_krad[name].add(point.dose_krad)
                        is_seen = least > 0 and abs(point.value - start) > noise.get(name, 0)
                        moves[name, point.dose_krad].append((point.value - start, is_seen))
            if judged and (unit := self.units.get(serial)):
                unit.last_krad = max(unit.last_krad, min(one.steps[-1].dose_krad for one in judged))
        for (parameter, dose_krad), found in moves.items():
            shifts, seen = [shift for shift, _ in found], sum(is_seen for _, is_seen in found)
            if 2 * seen > len(found) > 1 and abs(fmean(shifts)) > _STANDARD_ERRORS * standard_error(shifts):
                self.clear_from_krad[parameter] = min(self.clear_from_krad.get(parameter, inf), dose_krad)


def lot_rooms(lot: WaferLot, options: CriterionOptions) -> dict[ConditionKey, LotRoom]:
    rooms: dict[ConditionKey, LotRoom] = defaultdict(LotRoom)
    for report in lot.reports:
        if not (report.measured and has_parameter(report, options)):
            continue
        for bias, rate, traces, noise in (_of_statistics if report.statistics else _of_readings)(report, options):
            key = label_key(bias), rate_class(effective_rate(rate, report.provenance), options.low_rate_limit_rad_s)
            rooms[key].add(traces, noise)
    return {key: room for key, room in rooms.items() if room.units or room.unstarted}


_Cohort = tuple[str, float | None, dict[str, list[ScaledTrace]], dict[str, float]]


def _of_readings(report: LotReport, options: CriterionOptions) -> Iterator[_Cohort]:
    campaign, noise = prepare_campaign(report, options), dict[str, float]()
    for trace in (trace for control in campaign.controls for trace in control.traces):
        if series := campaign.criterion.series(trace):
            values = [point.value for point in (*series.steps, *series.anneals)]
            noise[trace.parameter] = max(noise.get(trace.parameter, 0), max(values) - min(values))
    for cohort in campaign.cohorts:
        yield *cohort.condition, {member.unit.serial: member.series for member in cohort.members}, noise


def _of_statistics(report: LotReport, options: CriterionOptions) -> Iterator[_Cohort]:
    """Stand-ins at the normal scores have each step's mean and deviation, and all start from the first mean.

    So the spread before irradiation counts as spread of the drift, and as its noise.
    """
    steps: dict[tuple[str, float | None], dict[str, list[Group]]] = defaultdict(lambda: defaultdict(list))
    for group in judge_statistics(report, options.for_a_lot).groups:
        if group.n and group.mean is not None and group.sd is not None:
            steps[group.bias, group.dose_rate_rad_s][group.parameter].append(group)
    for condition, by_parameter in steps.items():
        n = min(_MOST_STAND_INS, *(group.n or 0 for own in by_parameter.values() for group in own))
        scores = ndtri((np.arange(n) + 0.625) / (n + 0.25))
        scores = scores / sqrt(scores @ scores / (n - 1)) if n > 1 else scores
        traces = {
            f"stand-in {rank}": [
                _stand_in(name, own, score, rank in (0, n - 1)) for name, own in by_parameter.items()
            ]
            for rank, score in enumerate(scores.tolist())
        }
        starts = {name: own[0].sd or 0 for name, own in by_parameter.items() if not own[0].dose_krad}
        yield *condition, traces, starts


def _stand_in(parameter: str, groups: Sequence[Group], score: float, is_extreme: bool) -> ScaledTrace:
    """A high score is toward the limit that the mean moves to, so that one stand-in is the worst on all."""
    first, last = groups[0].mean or 0, max(groups, key=lambda group: group.dose_krad).mean or 0

    def point(group: Group) -> Point:
        offset = score * (group.sd or 0) * (1 if last >= first else -1) if group.dose_krad else 0
        value, extreme = (group.mean or 0) + offset, group.highest if offset > 0 else group.lowest
        if is_extreme and offset and extreme is not None:
            value = max(value, extreme) if offset > 0 else min(value, extreme)
        return Point(group.dose_krad, group.anneal, value, group.min, group.max, "")

    steps = sorted((point(one) for one in groups if one.anneal is None), key=lambda one: one.dose_krad)
    anneals = [point(one) for one in groups if one.anneal is not None]
    has_limits = any(one.has_limits for one in groups)
    return ScaledTrace(
        parameter, "", first if steps and not steps[0].dose_krad else None, steps, anneals, has_limits
    )


def _used(start: float, point: Point, noise: float) -> tuple[float, float]:
    """The least and the most. They differ where the shift is lost in noise, or out of a meter's range."""
    sides = [(limit, beyond) for limit, beyond in ((point.low, "<"), (point.high, ">")) if limit is not None]
    used, limit, beyond = max(((point.value - start) / (limit - start), limit, beyond) for limit, beyond in sides)
    lost = max(noise / abs(limit - start), _LEAST_NOISE)
    if point.qualifier == beyond:
        return max(used, 0), inf
    if used <= min(lost, _NEVER_LOST) or point.qualifier:
        return 0, max(used, lost)
    return used, used
