"""A family's curves, its lots over time, and the bounds that it gives a part."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import exp, log
from statistics import NormalDist
from typing import Any

import numpy as np

from analysis.tid.family.quantities import NAMES, Predictive
from analysis.wording import figure, lower_bound
from rhaweb.core.charts import (
    COLOURS,
    GREY,
    INK,
    Axis,
    Chart,
    Marker,
    Rule,
    Series,
    date_axis,
    decimal_year,
    name_ticks,
    normal_score,
    probability_axis,
)
from rhaweb.core.templatetags.rhaweb import words

Json = Mapping[str, Any]

BOUND_NAMES = {"similarity": "Similarity alone", "history": "History alone", "combined": "Both"}

_LOOKS: dict[str, tuple[str, Marker]] = {
    "in_family": (COLOURS[0], "circle"),
    "unknown": (GREY, "x"),
    "suspect": (COLOURS[4], "square"),
    "out_of_family": (COLOURS[1], "diamond"),
}
_SHARES = np.linspace(0.02, 0.98, 49)


def quantity_title(quantity: str, metric: Json) -> str:
    by_dose = metric["name"] == "failure_dose"
    return {
        "mean": f"Mean {metric['label']}, {metric['unit']}",
        "part_to_part": "Lot deviation over the mean" if by_dose else "Lot deviation of the shift, %",
        "lot_to_lot": "Deviation of ln(lot mean)" if metric["is_log"] else "Deviation of the lot means, %",
        "spread_variation": "Deviation of ln(lot deviation)",
    }[quantity]


def curve_chart(curve: Json, metric: Json, parts: Sequence[Json], own: str | None = None) -> Chart:
    """With `own`, that part is marked apart from the rest. Otherwise each is marked by its standing."""
    quantity = curve["quantity"]
    family = Predictive(curve["location"], curve["scale"], curve["degrees_of_freedom"], curve["is_log"])
    marked = [(part, value) for part in parts if (value := part["values"][quantity]) is not None]
    along = sorted([*family.quantile(_SHARES).tolist(), *(value for _, value in marked)])
    series = [Series("Family", along, [100 * family.share_below(value) for value in along], "line", GREY)]
    looks = {"Other part types": _LOOKS["in_family"], own: _LOOKS["out_of_family"]} if own else _LOOKS
    for group, (colour, marker) in looks.items():
        chosen = [
            (part["part"], value)
            for part, value in marked
            if group == (part["standing"] if not own else own if part["part"] == own else "Other part types")
        ]
        values = [value for _, value in chosen]
        shares = [100 * family.share_below(value) for value in values]
        hover = [f"{name}: {figure(value)}" for name, value in chosen]
        if chosen:
            series.append(
                Series(group if own else words(group), values, shares, "points", colour, marker, hover=hover)
            )
    worse = metric["worse"] if quantity == "mean" else "high"
    x = Axis(quantity_title(quantity, metric), log=curve["is_log"])
    y = Axis("Part types below this value, %", span=(-3, 103))
    return Chart(f"{words(NAMES[quantity])}, across the family", x, y, series, caption=f"{words(worse)} is worse.")


def lots_chart(result: Json) -> Chart:
    """Over time where most lots have a date, and else part by part."""
    metric, parts = result["metric"], [part for part in result["parts"] if len(part["lots"]) > 1]
    lots = [(float(index), part["part"], lot) for index, part in enumerate(parts) for lot in part["lots"]]
    days = {lot["dated"]: date.fromisoformat(lot["dated"]) for _, _, lot in lots if lot["dated"]}
    dated = [(decimal_year(days[lot["dated"]]), part, lot) for _, part, lot in lots if lot["dated"]]
    if dated and (result["process_changes"] or 2 * len(dated) >= len(lots)):
        caption = f"{len(lots) - len(dated):,} without a date are not drawn." if len(dated) < len(lots) else ""
        lots, x = dated, date_axis("Date code, or else test date", list(days.values()))
    else:
        caption = "With date codes or test dates, this plot would show process changes."
        x = Axis("Part", ticks=name_ticks([part["part"] for part in parts]), span=(-0.6, len(parts) - 0.4))
    series = [
        Series(
            "Too few lots to rank" if standing == "unknown" else words(standing),
            [at for at, _, _ in chosen],
            [exp(lot["offset"]) if metric["is_log"] else lot["offset"] for _, _, lot in chosen],
            colour=colour,
            marker=marker,
            hover=[f"{part} lot {lot['lot']}: {figure(lot['mean'])} {metric['unit']}" for _, part, lot in chosen],
        )
        for standing, (colour, marker) in _LOOKS.items()
        if (chosen := [entry for entry in lots if entry[2]["standing"] == standing])
    ]
    rules = [
        Rule(f"Process change, {change['since']}", decimal_year(date.fromisoformat(change["since"])), "x", INK)
        for change in result["process_changes"]
    ]
    y = Axis("Lot mean over its part's", log=True) if metric["is_log"] else Axis("Lot mean less its part's, %")
    return Chart("Each lot against its own part", x, y, series, rules, caption)


def variance_chart(shares: Sequence[Json]) -> Chart:
    rows = list(reversed(shares))
    bars = Series(
        "Share",
        [100 * row["share"] for row in rows],
        list(range(len(rows))),
        "bars",
        hover=[f"{words(row['source'])}: {figure(100 * row['share'])}%" for row in rows],
    )
    y = Axis("Source", ticks=name_ticks([words(row["source"]) for row in rows]))
    return Chart(
        "Where the variance lies", Axis("Share of the variance, %", span=(0, 100)), y, [bars] if rows else []
    )


def bounds_chart(result: Json) -> Chart:
    rows = [bound for bound in reversed(result["bounds"]) if bound["bound_krad"]]
    names = [BOUND_NAMES[row["basis"]] for row in rows]
    bars = Series(
        "Bound",
        [row["bound_krad"] for row in rows],
        list(range(len(rows))),
        "bars",
        hover=[f"{name}: {lower_bound(row['bound_krad'])} krad(Si)" for name, row in zip(names, rows, strict=True)],
    )
    needed = result["required_krad"]
    rules = [Rule(f"Required, {figure(needed)}", needed, "x", INK)] if needed else []
    x, y = Axis("Bound, krad(Si)"), Axis("Evidence", ticks=name_ticks(names))
    return Chart("The bounds side by side", x, y, [bars] if len(rows) > 1 else [], rules)


def allowed_chart(edges: Sequence[Mapping[str, Any]]) -> Chart:
    sigmas, medians = [edge["sigma"] for edge in edges], [exp(edge["mu"]) for edge in edges]
    by_units = [exp(edge["independent_units_mu"]) for edge in edges]
    top = 3 * max([*medians, *by_units], default=0)
    series = [
        Series("Lowest median allowed", sigmas, medians, "band", low=medians, high=[top] * len(edges)),
        Series("The same if every unit counts", sigmas, by_units, "dashed", GREY),
    ]
    x, y = Axis("Spread σ of the log failure dose"), Axis("Median failure dose, exp μ, krad(Si)", log=True)
    caption = "The shaded region, and all above it, agrees with every lot surviving."
    return Chart("Which (μ, σ) are allowed", x, y, series if edges else [], caption=caption)


_COLOURS = {"weibull": COLOURS[1], "lognormal": COLOURS[2], "normal": COLOURS[3]}
_MOST_POINTS = 300


def rank_chart(plot: Json, metric: Json) -> Chart:
    points = plot["points"]
    # The middle of a long sample is a solid line. Its tails are drawn in full.
    stride = 1 + len(points) // _MOST_POINTS
    points = [point for i, point in enumerate(points) if i % stride == 0 or min(i, len(points) - 1 - i) < 50]
    scores, values = [normal_score(point["probability"]) for point in points], [point["value"] for point in points]
    hover = [f"{p['part']}{' lot ' + p['lot'] if p['lot'] else ''}: {figure(p['value'])}" for p in points]
    series, is_log = [Series("Observed", values, scores, hover=hover)], values[0] > 0
    for rank, fit in enumerate(plot["fits"]):
        line = [(_quantile(fit, score), score) for score in np.linspace(scores[0], scores[-1], 40).tolist()]
        line = [(value, score) for value, score in line if not is_log or value > values[0] / 3]
        x, y = [value for value, _ in line], [score for _, score in line]
        series.append(Series(words(fit["name"]), x, y, "dashed" if rank else "line", _COLOURS[fit["name"]]))
    name = plot["name"].replace("_", " ")
    return Chart(
        f"Rank plot of {name}",
        Axis(f"{words(name[:-1])}, {metric['unit']}", log=is_log),
        probability_axis("Share below", scores),
        series,
        caption="The solid line has the lowest AICc." if plot["fits"] else "A fit needs four values that differ.",
    )


def _quantile(fit: Json, score: float) -> float:
    given = fit["parameters"]
    if fit["name"] == "weibull":
        return float(given["scale"] * (-log(NormalDist().cdf(-score))) ** (1 / given["shape"]))
    if fit["name"] == "lognormal":
        return float(given["median"] * exp(given["sigma"] * score))
    return float(given["mean"] + given["sd"] * score)
