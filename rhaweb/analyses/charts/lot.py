"""One parameter against dose: unit traces, tolerance limits and the specification."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.tid import LotOptions, LotReport
from analysis.tid.acceptance.statistics import answerable, as_readings
from analysis.tid.acceptance.traces import UnitTrace, unit_traces
from analysis.tid.evidence import CONTROL, STAND_INS
from analysis.tid.fluence import Scale
from analysis.wording import figure
from rhaweb.core.charts import GREY, INK, MARKERS, Axis, Chart, Series, colour

DOSE_AXIS = Axis("Total dose, krad(Si)")
MOST_TRACES = 200
_OF_DOSE = Scale()

Group = Mapping[str, Any]
Condition = tuple[str, float | None]


def parameter_chart(
    parameter: str, groups: Sequence[Group], report: LotReport | None, options: LotOptions, scale: Scale = _OF_DOSE
) -> Chart:
    """Without `report`, each group's mean stands in for its units."""
    caption = ""
    if report and report.statistics:
        options, caption = (
            answerable(options),
            "Traces are the mean, and the lowest and highest readings if given.",
        )
        report = as_readings(report, options)
    steps = sorted((group for group in groups if group["anneal"] is None), key=lambda group: group["dose_krad"])
    traces = unit_traces(report, parameter, options)[:MOST_TRACES] if report else ()
    series: list[Series] = []
    for index, condition in enumerate(dict.fromkeys(map(_condition, groups))):
        own_steps = [group for group in steps if _condition(group) == condition]
        own_traces = [trace for trace in traces if (trace.bias, trace.dose_rate_rad_s) == condition]
        drawn = (
            _traces(own_traces, _label(condition), report.lot, scale) if report else [_means(own_steps, condition)]
        )
        series += [replace(one, colour=colour(index), marker=_marker(one, index)) for one in drawn]
        level = f"{options.probability * 100:g}/{options.confidence * 100:g}"
        series.append(
            _edges(f"{level} limit, {_label(condition)}", own_steps, _sides(groups), "dashed", colour(index))
        )
    controls = [trace for trace in traces if trace.bias == CONTROL]
    series += [replace(one, colour=GREY) for one in _traces(controls, CONTROL, report.lot if report else "", scale)]
    name = "Specification" if options.criterion == "specification" else "Failure criterion"
    series.append(_edges(name, steps, ("min", "max"), "line", INK))
    basis, unit = groups[0]["scale"], groups[0]["unit"]
    title = (parameter if basis == "value" else f"Shift of {parameter}") + (f", {unit}" if unit else "")
    caption += " Crosses mark readings after an anneal." * any(trace.anneals for trace in traces)
    drawable = [one for one in series if any(value is not None for value in one.y)]
    return Chart(parameter, Axis(scale.reworded(DOSE_AXIS.title)), Axis(title), drawable, caption=caption.strip())


def _condition(group: Group) -> Condition:
    return group["bias"], group["dose_rate_rad_s"]


def _label(condition: Condition) -> str:
    bias, rate = condition
    return (bias or "units") + (f" at {figure(rate)} rad(Si)/s" if rate else "")


def _marker(series: Series, index: int) -> Any:
    return series.marker if series.marker == "x" else MARKERS[index % 3]


def _sides(groups: Sequence[Group]) -> list[str]:
    """Only the tolerance limits that face a specified limit, or both where there is none."""
    facing = [side for side, end in (("lower", "min"), ("upper", "max")) if any(g[end] is not None for g in groups)]
    return facing or ["lower", "upper"]


def _traces(traces: Sequence[UnitTrace], name: str, lot: str, scale: Scale) -> Iterator[Series]:
    def hover(trace: UnitTrace, dose_krad: float, value: float, anneal: str = "") -> str:
        unit = f"Lot {lot}, {'unit ' * (trace.serial not in STAND_INS)}{trace.serial} {trace.channel}".strip()
        return f"{unit}: {figure(value)} {trace.unit} at {figure(dose_krad)} {scale.unit} {anneal}"

    points: list[tuple[float | None, float | None, str]] = []
    for trace in traces:
        points += [(x, y, hover(trace, x, y)) for x, y in zip(trace.doses_krad, trace.values, strict=True)]
        points.append((None, None, ""))
    anneals = [(p.dose_krad, p.value, hover(t, p.dose_krad, p.value, p.anneal)) for t in traces for p in t.anneals]
    if points:
        x, y, text = zip(*points, strict=True)
        yield Series(name[:1].upper() + name[1:], x, y, "trace", hover=text)
    if anneals:
        x, y, text = zip(*anneals, strict=True)
        yield Series(name[:1].upper() + name[1:], x, y, marker="x", hover=text, in_legend=False)


def _means(steps: Sequence[Group], condition: Condition) -> Series:
    return Series(
        f"Mean, {_label(condition)}", [g["dose_krad"] for g in steps], [g["mean"] for g in steps], "trace"
    )


def _edges(name: str, steps: Sequence[Group], keys: Iterable[str], style: Any, line_colour: str) -> Series:
    x: list[float | None] = []
    y: list[float | None] = []
    for key in keys:
        x += [*(group["dose_krad"] for group in steps), None]
        y += [*(group[key] for group in steps), None]
    return Series(name, x, y, style, line_colour)
