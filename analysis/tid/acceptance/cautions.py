"""What in a report's readings should make a reader wary of its verdict."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from statistics import fmean

from analysis.results import Notice
from analysis.stats.arrays import standard_error
from analysis.tid.acceptance.capability import limit_margins
from analysis.tid.acceptance.cohorts import Campaign
from analysis.tid.acceptance.criterion import Point
from analysis.tid.acceptance.failures import Fate
from analysis.tid.acceptance.result import Capability, Group
from analysis.tid.evidence import FUNCTIONAL
from analysis.tid.options import LotOptions
from analysis.tid.phrases import listed, named
from analysis.tid.units import UnitReadings, margin, specification_margin

# A control's drift matters from this share of the radiation shift, unless it is negligible beside the limits.
_DRIFT_SHARE = 0.2
_NEGLIGIBLE_SHARE_OF_MARGIN = 0.01
_REBOUND_SHARE = 0.05

_MESSAGES = {
    "out_before_irradiation": "Left out for failing before irradiation: {}.",
    "no_baseline": "No shift can be taken for {}: the reading before irradiation is missing or zero.",
    "missing_units": (
        "The readings of {} stop early with no status. They count as survivors to their last reading, which "
        "flatters the lot if they died. Mark them failed or withdrawn."
    ),
    "recovered": "The first failure counts for {}, although a later dose step passed.",
    "last_step_crossing": (
        "The limit was crossed in a wide last step, with drift that was speeding up, for {}. If it levelled off "
        "within that step, the failure came earlier than shown. Test closer steps, or take crossings as intervals."
    ),
    "repeated_readings": "A step was measured twice for {}. The worse reading was kept, or else the later.",
    "limits_assumed": "Some readings of {} have no limits. The last limits stated were applied to them.",
    "instrument_limit": "Some readings of {} lie beyond the instrument's range, and were taken at face value.",
    "control_drift": "A control drifted by over a fifth of the radiation shift on {}. Check the test equipment.",
    "rebound": "Annealing made {} worse (rebound). A long mission may do the same.",
    "no_spread": "All units read the same on {} at some step, so the tolerance limit shows no spread there.",
    "single_unit": "Only one unit was measured on {} at some step, which gives no tolerance limit there.",
    "not_lognormal": "Values of {} are zero or of both signs at some step, so the limit there is normal.",
    "shifts_unavailable": "The statistics of {} are on values: a unit has no reading before irradiation.",
    "not_measured_after_dose": "Not judged, having no reading after irradiation: {}.",
    "not_judged": "Not part of the verdict, having no limit: {}.",
    "initial_spread": (
        "The spread of {} before irradiation, more than the damage, takes its tolerance limit out of bounds. "
        "More units, or statistics on shifts, would show the effect of dose better."
    ),
}


def unit_cautions(campaign: Campaign, fates: Sequence[Fate]) -> list[Notice]:
    """The warnings that bear on the failure doses of single units."""
    interpolates = campaign.criterion.options.crossing != "interval"
    serials = {
        "out_before_irradiation": [unit.serial for unit in campaign.bad_before_irradiation],
        "no_baseline": [unit.serial for unit in campaign.unusable],
        "missing_units": [fate.unit.serial for fate in fates if _went_missing(fate)],
        "recovered": [fate.unit.serial for fate in fates if any(span.recovered for span in fate.spans)],
        "last_step_crossing": [fate.unit.serial for fate in fates if interpolates and _may_be_late(fate)],
        "repeated_readings": [unit.serial for unit in campaign.units if unit.has_repeats],
    }
    return [_notice(code, named("unit", found)) for code, found in serials.items() if found] + _about_parameters(
        limits_assumed=list(campaign.criterion.assumed_limits)
    )


def rebound_warnings(campaign: Campaign) -> list[Notice]:
    return _about_parameters(rebound=list(_rebounding(campaign)))


def parameter_cautions(
    campaign: Campaign, groups: Sequence[Group], governing: Capability | None, options: LotOptions
) -> list[Notice]:
    dosed = [group for group in groups if group.dose_krad > 0]
    judged = [group for group in dosed if group.has_limits]
    measured = {group.parameter for group in dosed}
    is_by_limits = judged and options.criterion == "specification" and not options.parameter
    return _about_parameters(
        control_drift=list(_drifting(campaign)),
        rebound=list(_rebounding(campaign)),
        initial_spread=list(_initially_wide(groups, governing)),
        instrument_limit=[row.parameter for unit in campaign.units for row in unit.rows if row.qualifier],
        no_spread=[group.parameter for group in judged if group.sd == 0],
        single_unit=[group.parameter for group in judged if group.n == 1],
        not_lognormal=[group.parameter for group in dosed if group.distribution != options.distribution],
        shifts_unavailable=[g.parameter for g in dosed if options.basis == "shifts" and g.scale == "value"],
        not_judged=[g.parameter for g in dosed if is_by_limits and not campaign.criterion.judges(g.parameter)],
        not_measured_after_dose=[group.parameter for group in groups if group.parameter not in measured],
    )


def _notice(code: str, subject: str) -> Notice:
    return Notice(code, _MESSAGES[code].format(subject))


def _about_parameters(**parameters: list[str]) -> list[Notice]:
    return [_notice(code, listed(found)) for code, found in parameters.items() if found]


def _went_missing(fate: Fate) -> bool:
    failed_krad = min((span.high_krad for span in fate.spans), default=inf)
    return any(span.ending == "missing" and span.low_krad < failed_krad for span in fate.spans)


def _may_be_late(fate: Fate) -> bool:
    failed_krad = min((span.high_krad for span in fate.spans), default=inf)
    return any(span.may_be_late and span.steps_krad and span.steps_krad[0] < failed_krad for span in fate.spans)


def _drifting(campaign: Campaign) -> Iterator[str]:
    if not campaign.controls:
        return
    shifts = _largest_shifts(campaign.units)
    for parameter, drifts in _largest_shifts(campaign.controls).items():
        if parameter in shifts:
            drift, room = max(drifts)
            is_negligible = room < inf and drift < _NEGLIGIBLE_SHARE_OF_MARGIN * room
            if drift > _DRIFT_SHARE * fmean(shift for shift, _ in shifts[parameter]) and not is_negligible:
                yield parameter


def _largest_shifts(units: Sequence[UnitReadings]) -> dict[str, list[tuple[float, float]]]:
    """For each trace, its furthest move from its first reading, and the room that this reading had."""
    found = defaultdict(list)
    for unit in units:
        for trace in unit.traces:
            rows = trace.steps + trace.anneals
            values = [row.value for row in rows if row.value is not None]
            if len(values) > 1:
                furthest = max(max(values) - values[0], values[0] - min(values))
                found[trace.parameter].append((furthest, specification_margin(rows[0])))
    return found


def _rebounding(campaign: Campaign) -> Iterator[str]:
    """Parameters that an anneal left worse than both the dose step and the start, by more than their noise."""
    for unit in campaign.units:
        deaths = [row for row in unit.rows if row.status == "failed" and row.value is None]
        if deaths and all(row.anneal is not None for row in deaths):
            yield FUNCTIONAL
    for cohort in campaign.cohorts:
        for parameter, traces in cohort.by_parameter.items():
            changes: dict[tuple[float, str | None], list[tuple[float, float]]] = defaultdict(list)
            for _, series in traces:
                value_at = {point.dose_krad: point.value for point in series.steps} if series.anneals else {}
                for anneal in series.anneals:
                    if anneal.dose_krad in value_at:
                        start, dosed = series.steps[0].value, value_at[anneal.dose_krad]
                        changes[anneal[:2]].append((_worsening(start, dosed, anneal), abs(dosed - start)))
            for found in changes.values():
                worsenings, shifts = zip(*found, strict=True)
                if fmean(worsenings) > max(_REBOUND_SHARE * fmean(shifts), 2 * standard_error(worsenings)):
                    yield parameter


def _worsening(start: float, dosed: float, anneal: Point) -> float:
    if anneal.low is None and anneal.high is None:
        return abs(anneal.value - start) - abs(dosed - start)
    start_room, dosed_room, room = (
        margin(value, anneal.low, anneal.high) for value in (start, dosed, anneal.value)
    )
    return min(start_room, dosed_room) - room


def _initially_wide(groups: Sequence[Group], governing: Capability | None) -> Iterator[str]:
    starts = {
        (group.parameter, group.bias, group.dose_rate_rad_s): group
        for group in groups
        if group.dose_krad == 0 and group.sd
    }
    yield from (start.parameter for start in starts.values() if start.passed is False)
    if not governing or governing.cause != "tolerance_limit":
        return
    key = (governing.parameter or "", governing.bias, governing.dose_rate_rad_s)
    own = (group for group in groups if (group.parameter, group.bias, group.dose_rate_rad_s) == key)
    crossed = next((group for group in own if group.passed is False and group.dose_krad > 0), None)
    if crossed and (start := starts.get(key)) and start.mean is not None:
        side = 0 if limit_margins(crossed)[0] < 0 else 1
        room = margin(start.mean, *((crossed.min, None), (None, crossed.max))[side])
        if limit_margins(start, crossed)[side] < room / 2:
            yield start.parameter
