"""A first look at a file, in which a slipped unit or a swapped column stands out."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.results import InputError, as_json
from analysis.tid import LotOptions, LotReport, analyze_lot
from analysis.tid.evidence import FUNCTIONAL
from analysis.tid.fluence import Scale
from rhaweb.analyses.charts.lot import parameter_chart
from rhaweb.core.charts import Axis, Chart, Series, name_ticks

MOST_CHARTS = 4
MOST_POINTS = 20_000
MOST_LOTS = 40


def preview_charts(reports: Sequence[LotReport]) -> list[Chart]:
    measured = next((report for report in reports if report.measured), None)
    return _readings(measured) if measured else _failure_doses(reports[:MOST_LOTS])


def _readings(report: LotReport) -> list[Chart]:
    charts = []
    names = dict.fromkeys(row.parameter for row in report.measured if row.parameter != FUNCTIONAL)
    for name in list(names)[:MOST_CHARTS]:
        own = replace(report, readings=tuple(row for row in report.readings if row.parameter == name)[:MOST_POINTS])
        own = replace(own, statistics=tuple(row for row in report.statistics if row.parameter == name))
        try:
            groups = as_json(analyze_lot(own).groups)
        except InputError:
            continue
        if groups:
            chart = parameter_chart(name, groups, own, LotOptions(), Scale.of(report.provenance.particle))
            charts.append(replace(chart, title=f"{name}, lot {report.lot}"))
    return charts


def _failure_doses(reports: Sequence[LotReport]) -> list[Chart]:
    points: dict[str, list[tuple[int, float]]] = {"Failed": [], "Survived": [], "Lot mean": []}
    for index, report in enumerate(reports):
        for unit in report.failure_doses:
            points["Survived" if unit.high_krad is None else "Failed"].append(
                (index, unit.high_krad or unit.low_krad)
            )
        points["Lot mean"] += [(index, summary.mean_krad) for summary in report.dose_summaries]
    series = [
        Series(name, [x for x, _ in found], [y for _, y in found], marker=marker)  # type: ignore[arg-type]
        for (name, found), marker in zip(points.items(), ("circle", "triangle-up", "square"), strict=True)
        if found
    ]
    one_part = len({report.part for report in reports}) == 1
    lots = Axis("Lot", ticks=name_ticks([r.lot if one_part else f"{r.part} {r.lot}" for r in reports]))
    words = Scale.of("particle" * any(report.provenance.particle for report in reports)).reworded
    return (
        [Chart(words("Failure doses by lot"), lots, Axis(words("Dose, krad(Si)"), log=True), series)]
        if series
        else []
    )
