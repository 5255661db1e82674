"""A chart, described once and free of any plotting library. `plotly_figure` draws it for the browser."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from html import escape
from math import floor, log10
from statistics import NormalDist
from typing import Any, Literal

from analysis.results import as_json

# Okabe and Ito's palette, which stays distinct with every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A5195")
INK = "#1C2530"
GREY = "#7C8794"

Style = Literal["points", "line", "trace", "dashed", "dotted", "band", "bars"]
Marker = Literal[
    "circle", "square", "diamond", "triangle-up", "triangle-down", "triangle-right", "triangle-left", "x"
]
MARKERS: tuple[Marker, ...] = ("circle", "square", "diamond", "x")
Values = Sequence[float | None]


@dataclass(frozen=True)
class Axis:
    """`ticks` places labels of one's own, for probability paper and for names."""

    title: str
    log: bool = False
    ticks: Sequence[tuple[float, str]] = ()
    span: tuple[float, float] | None = None


@dataclass(frozen=True)
class Series:
    """A None breaks a line. `low` and `high` are a band's edges, or error bars on points.

    A "trace" is a thin line with points. "bars" lie flat: `x` is the length and `y` the position.
    """

    name: str
    x: Values
    y: Values
    style: Style = "points"
    colour: str = COLOURS[0]
    marker: Marker = "circle"
    low: Values = ()
    high: Values = ()
    hover: Sequence[str] = ()
    in_legend: bool = True


@dataclass(frozen=True)
class Rule:
    """A labelled line across the whole plot, at one value of an axis."""

    label: str
    value: float
    axis: Literal["x", "y"] = "x"
    colour: str = INK


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    caption: str = ""


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def with_data(*charts: Chart) -> list[Chart]:
    return [chart for chart in charts if chart.series]


def name_ticks(names: Sequence[str]) -> list[tuple[float, str]]:
    """Labels for the positions 0, 1, 2 and so on, thinned where they would not fit."""
    return [(index, names[index][:24]) for index in range(0, len(names), 1 + len(names) // 30)]


def decimal_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / 365.25


def date_axis(title: str, days: Sequence[date]) -> Axis:
    """For positions from `decimal_year`."""
    first, last = min(days).year, max(days).year + 1
    if last - first > 3:
        return Axis(title, ticks=[(year, str(year)) for year in range(first, last + 1, 1 + (last - first) // 10)])
    months = [date(year, month, 1) for year in range(first, last) for month in range(1, 13, last - first)]
    return Axis(title, ticks=[(decimal_year(month), f"{month:%Y-%m}") for month in months])


def axis_values(chart: Chart, axis: Literal["x", "y"]) -> list[float]:
    """All that the axis must show."""
    values = [value for series in chart.series for value in getattr(series, axis)]
    if axis == "y":
        values += [value for series in chart.series for value in (*series.low, *series.high)]
    values += [rule.value for rule in chart.rules if rule.axis == axis]
    return [value for value in values if value is not None and (value > 0 or not getattr(chart, axis).log)]


def log_ticks(values: Sequence[float]) -> list[tuple[float, str]]:
    """Round values, fewer to a decade as the range widens."""
    decades = log10(max(values) / min(values))
    steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 1 else (1, 2, 5) if decades < 3 else (1,)
    powers = range(floor(log10(min(values))) - 1, floor(log10(max(values))) + 2, 1 + int(decades) // 9)
    return [(step * 10.0**power, f"{step * 10.0**power:g}") for power in powers for step in steps]


def plotly_figure(chart: Chart) -> Any:
    traces = [trace for series in chart.series for trace in _traces(series)]
    traces += [_room_for(rule, chart) for rule in chart.rules if chart.series]
    layout = {
        "xaxis": _axis(chart.x, axis_values(chart, "x")),
        "yaxis": _axis(chart.y, axis_values(chart, "y")),
        "shapes": [_shape(rule) for rule in chart.rules],
        "showlegend": len(chart.rules) + sum(series.in_legend for series in chart.series) > 1,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "margin": {"l": 56, "r": 12, "t": 12, "b": 48},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "hovermode": "closest",
    }
    return as_json({"data": traces, "layout": layout})


def _text(text: str) -> str:
    # Plotly reads a subset of HTML in every label.
    return escape(text, quote=False)


def _axis(axis: Axis, values: Sequence[float]) -> dict[str, Any]:
    drawn: dict[str, Any] = {
        "title": {"text": _text(axis.title), "standoff": 8},
        "type": "log" if axis.log else "linear",
        "gridcolor": "#E6EAEE",
        "zerolinecolor": "#C9D0D8",
        "automargin": True,
        "ticklabelstandoff": 4,
        "exponentformat": "e",
        "hoverformat": ".3~g",
    }
    wide_log = axis.log and values and max(values) > 2.5 * min(values)
    if ticks := axis.ticks or (log_ticks(values) if wide_log else ()):
        drawn |= {"tickvals": [at for at, _ in ticks], "ticktext": [_text(label) for _, label in ticks]}
    if axis.span:
        drawn["range"] = [log10(end) if axis.log else end for end in axis.span]
    return drawn


def _traces(series: Series) -> list[dict[str, Any]]:
    trace: dict[str, Any] = {
        "type": "scatter",
        "name": _text(series.name),
        "legendgroup": series.name,
        "showlegend": series.in_legend,
        "x": series.x,
        "y": series.y,
        "marker": {"color": series.colour, "symbol": series.marker, "size": 5 if series.style == "trace" else 8},
        "line": {"color": series.colour, "width": 1 if series.style == "trace" else 2},
        "mode": {"points": "markers", "trace": "lines+markers"}.get(series.style, "lines"),
    }
    if series.hover:
        trace |= {"hovertext": [_text(text) for text in series.hover], "hoverinfo": "text"}
    if series.style in ("dashed", "dotted"):
        trace["line"]["dash"] = "dash" if series.style == "dashed" else "dot"
    elif series.style == "bars":
        trace |= {"type": "bar", "orientation": "h", "marker": {"color": series.colour}}
    elif series.style == "band":
        edge = {"x": [*series.x, *reversed(series.x)], "y": [*series.high, *reversed(series.low)]}
        shade = {"fill": "toself", "fillcolor": series.colour, "opacity": 0.18, "line": {"width": 0}}
        return [trace | edge | shade | {"hoverinfo": "skip", "showlegend": False}, trace]
    elif series.low:
        trace["error_y"] = {
            "array": [_gap(high, y) for high, y in zip(series.high, series.y, strict=True)],
            "arrayminus": [_gap(y, low) for low, y in zip(series.low, series.y, strict=True)],
            "thickness": 1,
            "width": 3,
        }
    return [trace]


def _room_for(rule: Rule, chart: Chart) -> dict[str, Any]:
    """An unseen point on the rule. Plotly pads an axis around points, and not around lines."""
    across: Literal["x", "y"] = "y" if rule.axis == "x" else "x"
    place: dict[str, list[float]] = {rule.axis: [rule.value], across: axis_values(chart, across)[:1]}
    return {"type": "scatter", "mode": "markers", "opacity": 0, "hoverinfo": "skip", "showlegend": False, **place}


def _gap(upper: float | None, lower: float | None) -> float | None:
    return None if upper is None or lower is None else upper - lower


def _shape(rule: Rule) -> dict[str, Any]:
    across = "y" if rule.axis == "x" else "x"
    return {
        "type": "line",
        "name": _text(rule.label),
        "showlegend": True,
        f"{rule.axis}0": rule.value,
        f"{rule.axis}1": rule.value,
        f"{across}ref": "paper",
        f"{across}0": 0,
        f"{across}1": 1,
        "line": {"color": rule.colour, "width": 1.5, "dash": "dashdot"},
    }


_PERCENTS = (0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9, 99.99)


def normal_score(share: float) -> float:
    return NormalDist().inv_cdf(share)


def probability_axis(title: str, scores: Sequence[float]) -> Axis:
    """An axis of normal scores, labelled in percent. On it a normal sample lies along a line."""
    ticks = [(normal_score(percent / 100), f"{percent:g}%") for percent in _PERCENTS]
    return Axis(title, ticks=ticks, span=(min([-1.4, *scores]) - 0.25, max([1.4, *scores]) + 0.25))
