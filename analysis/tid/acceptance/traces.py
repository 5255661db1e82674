"""One parameter's unit traces for plotting, on the scale of its tolerance limits."""

from dataclasses import dataclass

from analysis.results import InputError
from analysis.tid.acceptance.cohorts import Cohort, CohortMember, prepare_campaign
from analysis.tid.acceptance.groups import statistics_series
from analysis.tid.acceptance.result import Scale
from analysis.tid.dose_rate import Condition
from analysis.tid.evidence import CONTROL, LotReport
from analysis.tid.options import LotOptions


@dataclass(frozen=True)
class AnnealPoint:
    dose_krad: float
    anneal: str
    value: float


@dataclass(frozen=True, kw_only=True)
class UnitTrace:
    serial: str
    bias: str
    dose_rate_rad_s: float | None
    channel: str
    scale: Scale
    unit: str
    doses_krad: tuple[float, ...]
    values: tuple[float, ...]
    anneals: tuple[AnnealPoint, ...]


def unit_traces(report: LotReport, parameter: str, options: LotOptions | None = None) -> tuple[UnitTrace, ...]:
    """The traces of the units that `analyze_lot` used with these options, then those of the controls."""
    options = options or LotOptions()
    campaign = prepare_campaign(report, options)
    if parameter not in campaign.units_of_measure:
        raise InputError(f"Lot {report.lot} has no parameter {parameter}.")
    controls = [
        CohortMember(unit, [series for series in map(campaign.criterion.series, unit.traces) if series])
        for unit in campaign.controls
    ]
    found = []
    for cohort in [*campaign.cohorts, Cohort(Condition(CONTROL), controls)]:
        scale, traces = statistics_series(campaign, cohort, parameter, options)
        found += [
            UnitTrace(
                serial=unit.serial,
                bias=unit.condition.bias,
                dose_rate_rad_s=unit.condition.dose_rate_rad_s,
                channel=series.channel,
                scale=scale,
                unit="%" if scale == "percent_shift" else campaign.units_of_measure[parameter],
                doses_krad=tuple(point.dose_krad for point in series.steps),
                values=tuple(point.value for point in series.steps),
                anneals=tuple(AnnealPoint(p.dose_krad, p.anneal or "", p.value) for p in series.anneals),
            )
            for unit, series in traces
        ]
    return tuple(found)
