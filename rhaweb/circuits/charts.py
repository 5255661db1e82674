"""A circuit's result as charts."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.circuit.between_steps import range_at
from analysis.circuit.model import DriftCurve
from rhaweb.core.charts import COLOURS, GREY, Axis, Chart, Rule, Series, colour, name_ticks, with_data
from rhaweb.formats.circuit.tables import METHODS, lifetime_text, with_unit

Result = Mapping[str, Any]

_BARS = 12
_POINTS_A_STEP = 13
_COLOURS = dict(zip(METHODS, COLOURS, strict=False))
_YEARS = Axis("Time since launch, years")


def subcircuit_charts(subcircuit: Result, mission_years: float | None) -> list[Chart]:
    end = [Rule("End of mission", mission_years, colour=GREY)] if mission_years else []
    return with_data(
        _bounds_chart(subcircuit, end),
        _methods_chart(subcircuit),
        _reliability_chart(subcircuit, end),
        _distribution_chart(subcircuit),
    )


def influence_charts(result: Result) -> list[Chart]:
    kinds = dict.fromkeys(each["kind"] for each in result["influence"])
    ranked = ([each for each in result["influence"] if each["kind"] == kind][:_BARS] for kind in kinds)
    return [_influence_chart(entries) for entries in ranked if len(entries) > 1]


def drift_chart(parameter: Result, mission_krad: float | None) -> Chart:
    scale, unit = (100, "%") if parameter["drift_relative"] else (1, parameter["unit"])
    series: list[Series] = []
    for index, stored in enumerate(parameter["drift"]):
        name, steps = stored["condition"] or "All units", tuple(stored["doses_krad"])
        # An older run lacks the key, and took straight lines.
        is_tested = stored.get("is_tested", False)
        curve = DriftCurve(name, steps, tuple(stored["low"]), tuple(stored["high"]), is_tested=is_tested)
        between = (np.linspace(start, end, _POINTS_A_STEP) for start, end in pairwise(steps[1:]))
        doses = np.unique(np.concatenate([steps, [steps[1] * 1e-6], *between]))
        for tested, line in zip((curve.low, curve.high), range_at(curve, doses), strict=True):
            shifts = (scale * line).tolist()
            series += [
                Series(name, doses.tolist(), shifts, "line", colour(index), in_legend=len(series) == 4 * index),
                Series(name, steps, [scale * shift for shift in tested], "points", colour(index), in_legend=False),
            ]
    return Chart(
        f"Drift of {parameter['name']}",
        Axis("Dose, krad(Si)"),
        Axis(f"Shift, {unit}" if unit else "Shift"),
        series,
        [Rule("Mission dose", mission_krad, colour=GREY)] if mission_krad else [],
        f"The {parameter['drift_source']}.",
    )


def _bounds_chart(subcircuit: Result, end: Sequence[Rule]) -> Chart:
    series = [
        Series(
            METHODS[method["name"]],
            [at["years"] for at in method["bounds"]],
            [at[side] for at in method["bounds"]],
            "line" if method["name"] == "eva" else "dashed",
            _COLOURS[method["name"]],
            hover=[f"{_digits(at[side])} after {at['years']:.3g} years" for at in method["bounds"]],
            in_legend=side == "high",
        )
        for method in subcircuit["methods"]
        for side in ("high", "low")
        if len(method["bounds"]) > 1
    ]
    title = f"Worst-case bounds of {subcircuit['name']} against time"
    return Chart(title, _YEARS, Axis(with_unit(subcircuit)), series, [*_limits(subcircuit, "y"), *end])


def _methods_chart(subcircuit: Result) -> Chart:
    methods = subcircuit["methods"]
    series = [
        Series(
            METHODS[method["name"]],
            [method["low"], method["high"]],
            [-index, -index],
            style,
            _COLOURS[method["name"]],
            hover=[_digits(method["low"]), _digits(method["high"])],
            in_legend=False,
        )
        for index, method in enumerate(methods)
        for style in ("line", "points")
        if not method["skipped"]
    ]
    ticks = [(-at, METHODS[each["name"]] + " (skipped)" * bool(each["skipped"])) for at, each in enumerate(methods)]
    return Chart(
        f"The four methods on {subcircuit['name']}",
        Axis(with_unit(subcircuit)),
        Axis("Method", ticks=ticks, span=(0.5 - len(methods), 0.5)),
        series,
        [*_limits(subcircuit, "x"), Rule("Nominal", subcircuit["nominal"], colour=GREY)],
        f"At the end of the mission. The last two leave out {100 * subcircuit['allowance']:g}% of the draws.",
    )


def _reliability_chart(subcircuit: Result, end: Sequence[Rule]) -> Chart:
    series = [
        Series(
            METHODS[method["name"]],
            [at["years"] for at in method["reliability"]],
            [100 * (1 - at["lower"]) for at in method["reliability"]],
            "line" if method["name"] == "reliability" else "dashed",
            _COLOURS[method["name"]],
            hover=[
                f"Reliability {at['reliability']:.6g} (at least {at['lower']:.6g}) after {at['years']:.3g} years"
                for at in method["reliability"]
            ],
        )
        for method in subcircuit["methods"]
        if method["reliability"]
    ]
    return Chart(
        f"Reliability of {subcircuit['name']} against time",
        _YEARS,
        Axis("1 − reliability, %", log=True),
        series,
        [Rule("Allowance", 100 * subcircuit["allowance"], "y"), *end],
        f"The {100 * subcircuit['confidence']:g}% upper limit on the share of circuits that have failed.",
    )


def _distribution_chart(subcircuit: Result) -> Chart:
    series = []
    for method in (method for method in subcircuit["methods"] if method["histogram"]):
        histogram, name = method["histogram"], METHODS[method["name"]]
        middles = [(start + end) / 2 for start, end in pairwise(histogram["edges"])]
        sides = {"high": f"{name}, highest", "low": f"{name}, lowest"}
        for side, label in ({"high": name} if histogram["low"] == histogram["high"] else sides).items():
            shares = [100 * share for share in histogram[side]]
            series.append(
                Series(label, middles, shares, "line" if side == "high" else "dotted", _COLOURS[method["name"]])
            )
    return Chart(
        f"Distribution of {subcircuit['name']}",
        Axis(with_unit(subcircuit)),
        Axis("Share of draws, %"),
        series,
        _limits(subcircuit, "x"),
        "At the end of the mission. What is not drawn stays at its worst, so a draw has two ends.",
    )


def _influence_chart(ranked: Sequence[Result]) -> Chart:
    entries, has_gain = ranked[::-1], any(each["gain_years"] for each in ranked)
    bars = Series(
        "Influence",
        [each["gain_years"] if has_gain else 100 * each["spread_share"] for each in entries],
        list(range(len(entries))),
        "bars",
        hover=[
            f"With {each['name']} at nominal: {lifetime_text(each['lifetime_years'], each['at_least'])} years"
            for each in entries
        ],
    )
    kind = ranked[0]["kind"]
    names = [each["name"] + " (at least)" * (each["at_least"] and has_gain) for each in entries]
    return Chart(
        f"Influence by {kind}",
        Axis("Lifetime gained at nominal, years" if has_gain else "Share of the limiting subcircuit's spread, %"),
        Axis(kind.capitalize(), ticks=name_ticks(names)),
        [bars],
        caption="" if has_gain else "None adds life by itself, so they rank by spread.",
    )


def _limits(subcircuit: Result, axis: Any) -> list[Rule]:
    ends = (("Lower", subcircuit["min"]), ("Upper", subcircuit["max"]))
    return [Rule(f"{side} limit, {value:.12g}", value, axis) for side, value in ends if value is not None]


def _digits(value: float | None) -> str:
    """A chart's own three figures would hide a tolerance."""
    return "unbounded" if value is None else f"{value:.6g}"
