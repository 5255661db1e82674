"""A part's lots and their ranks."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from analysis.wording import failure_dose, figure, lower_bound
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

FAILURE_DOSE = "Failure dose, krad(Si)"


def lots_chart(part: Json) -> Chart:
    lots = part["lots_used"]
    units = [(index, lot, unit) for index, lot in enumerate(lots) for unit in lot["units"]]

    def of_units(name: str, marker: Marker, colour: str, wanted: Any) -> Series:
        chosen = [entry for entry in units if wanted(entry[2]["low_krad"], entry[2]["high_krad"])]
        ends = [(u["low_krad"] or u["high_krad"], u["high_krad"] or u["low_krad"]) for _, _, u in chosen]
        return Series(
            name,
            [index for index, _, _ in chosen],
            [(low * high) ** 0.5 for low, high in ends],
            marker=marker,
            colour=colour,
            low=[low for low, _ in ends] if any(low != high for low, high in ends) else (),
            high=[high for _, high in ends],
            hover=[_unit_text(lot["lot"], unit) for _, lot, unit in chosen],
        )

    summaries = [(index, lot) for index, lot in enumerate(lots) if not lot["units"] and lot["mean_krad"]]
    series = [
        of_units("Failed", "circle", COLOURS[0], lambda low, high: low and high),
        of_units("Failed below", "triangle-down", COLOURS[3], lambda low, high: not low and high),
        of_units("Survived", "triangle-up", COLOURS[2], lambda low, high: low and not high),
        Series(
            "Lot mean ± deviation",
            [index for index, _ in summaries],
            [lot["mean_krad"] for _, lot in summaries],
            marker="square",
            low=[max(lot["mean_krad"] - (lot["sd_krad"] or 0), lot["mean_krad"] / 20) for _, lot in summaries],
            high=[lot["mean_krad"] + (lot["sd_krad"] or 0) for _, lot in summaries],
            hover=[f"Lot {lot['lot']}: mean {figure(lot['mean_krad'])} krad(Si)" for _, lot in summaries],
        ),
    ]
    two_rates, two_biases = (len({lot[name] for lot in lots}) > 1 for name in ("dose_rate_class", "bias"))
    names = [
        ", ".join(
            filter(None, (lot["lot"], lot["bias"] * two_biases, f"{lot['dose_rate_class']} rate" * two_rates))
        )
        for lot in lots
    ]
    in_order = "Lot, oldest first" if any(lot["dated"] for lot in lots) else "Lot"
    x = Axis(in_order, ticks=name_ticks(names), span=(-0.6, len(lots) - 0.4))
    return Chart("Failure doses by lot", x, Axis(FAILURE_DOSE, log=True), _filled(series), _dose_rules(part, "y"))


def unit_rank_chart(part: Json) -> Chart:
    chart = _rank_chart("Rank plot of units", FAILURE_DOSE, "Share of units failed", part["rank_plots"]["units"])
    if not chart.series or not part["bound_krad"]:
        return chart
    score = normal_score(1 - part["probability"])
    bound = Series(_bound_label(part), [part["bound_krad"]], [score], marker="diamond", colour=COLOURS[1])
    scores = [score, *(y for y in chart.series[0].y if y is not None)]
    y = probability_axis(chart.y.title, scores)
    return Chart(chart.title, chart.x, y, [*chart.series, bound], caption=chart.caption)


def lot_rank_charts(part: Json) -> list[Chart]:
    plots = part["rank_plots"]
    return [
        _rank_chart("Rank plot of lot means", "Lot mean, krad(Si)", "Share of lots", plots["lot_means"]),
        _rank_chart(
            "Rank plot of lot deviations", "Lot deviation, krad(Si)", "Share of lots", plots["lot_deviations"]
        ),
    ]


def deviation_chart(part: Json) -> Chart:
    lots = [lot for lot in part["lots_used"] if lot["mean_krad"] and lot["sd_krad"]]
    means, deviations = [lot["mean_krad"] for lot in lots], [lot["sd_krad"] for lot in lots]
    points = Series("Lots", means, deviations, hover=[f"Lot {lot['lot']}" for lot in lots])
    x, y = Axis("Lot mean, krad(Si)"), Axis("Lot deviation, krad(Si)")
    return Chart("Deviation against mean", x, y, [points] if len(lots) > 1 else [])


def time_chart(part: Json) -> Chart:
    lots = [lot for lot in part["lots_used"] if lot["dated"] and lot["mean_krad"]]
    days = [date.fromisoformat(lot["dated"]) for lot in lots]
    hover = [f"Lot {lot['lot']}, {lot['dated']}" for lot in lots]
    points = Series("Lots", list(map(decimal_year, days)), [lot["mean_krad"] for lot in lots], hover=hover)
    x = date_axis("Date code, or else test date", days) if days else Axis("")
    return Chart("Lots over time", x, Axis("Lot mean, krad(Si)", log=True), [points] if len(lots) > 1 else [])


def survivor_chart(curve: Sequence[Json]) -> Chart:
    sigmas = [point["sigma"] for point in curve]
    series = [
        Series("Each lot counts once", sigmas, [point["bound_krad"] for point in curve], "line"),
        Series(
            "Every unit counts (not for decisions)",
            sigmas,
            [p["independent_units_krad"] for p in curve],
            "dashed",
            GREY,
        ),
    ]
    x, y = Axis("Assumed spread σ of the log failure dose"), Axis("Bound, krad(Si)", log=True)
    return Chart("What survival alone shows", x, y, _filled(series))


def _rank_chart(title: str, x_title: str, y_title: str, points: Sequence[Json]) -> Chart:
    ranked = [point for point in points if point["z"] is not None]
    scores = [point["z"] for point in ranked]
    hover = [_unit_text(point["lot"], point) for point in ranked]
    series = Series("Observed", [point["value_krad"] for point in ranked], scores, hover=hover)
    survivors = sum(point["n"] for point in points if point["z"] is None)
    caption = "A lognormal sample lies along a line."
    caption += f" {survivors} that survived count in the ranks and are not drawn." if survivors else ""
    drawn = [series] if len(ranked) > 1 else []
    return Chart(title, Axis(x_title, log=True), probability_axis(y_title, scores), drawn, caption=caption)


def _unit_text(lot: str, unit: Json) -> str:
    who = f"unit {unit['serial']}" if unit["serial"] else f"{unit['n']} units" if unit["n"] > 1 else ""
    return f"Lot {lot}{who and ', '}{who}: {failure_dose(unit['low_krad'], unit['high_krad'])} krad(Si)"


def _bound_label(part: Json) -> str:
    return f"{part['probability'] * 100:g}/{part['confidence'] * 100:g} bound, {lower_bound(part['bound_krad'])}"


def _dose_rules(part: Json, axis: Any) -> list[Rule]:
    bound = [Rule(_bound_label(part), part["bound_krad"], axis, COLOURS[1])] if part["bound_krad"] else []
    needed = part["required_krad"]
    return bound + ([Rule(f"Required, {figure(needed)}", needed, axis, INK)] if needed else [])


def _filled(series: Sequence[Series]) -> list[Series]:
    return [one for one in series if one.x]


def finding_chart(finding: Mapping[str, Any]) -> Chart | None:
    if not (plot := finding.get("plot")) or not plot["series"]:
        return None
    places = list(dict.fromkeys(x for series in plot["series"] for x in series["x"]))
    x_axis, position = _x_axis(plot["x_title"], plot["x_scale"], places)
    many = len(plot["series"]) > 4
    plain = [series["name"] for series in plot["series"] if not series["highlighted"]]
    drawn = [
        Series(
            series["name"],
            [position[x] for x in series["x"]],
            series["y"],
            series["style"],
            COLOURS[1] if series["highlighted"] else COLOURS[0 if many else plain.index(series["name"]) * 2 % 7],
            "diamond" if series["highlighted"] else "circle",
            hover=series["labels"],
            in_legend=series["highlighted"] or not many,
        )
        for series in plot["series"]
    ]
    return Chart(words(finding["code"]), x_axis, Axis(plot["y_title"], log=plot["y_scale"] == "log"), drawn)


def _x_axis(title: str, scale: str, places: Sequence[Any]) -> tuple[Axis, dict[Any, float]]:
    if scale == "category":
        return Axis(title, ticks=name_ticks(places)), {name: index for index, name in enumerate(places)}
    if scale == "date":
        days = {text: date.fromisoformat(text) for text in places}
        return date_axis(title, list(days.values())), {text: decimal_year(day) for text, day in days.items()}
    return Axis(title, log=scale == "log"), {x: x for x in places}
