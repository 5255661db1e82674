"""Cross-section curves, and what their models infer. `curve` is one curve of a result, as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.results import as_json
from analysis.see.counts import measured_run
from analysis.see.evidence import BeamReport
from analysis.see.grouping import split_into_curves
from analysis.see.wording import LEVEL_AXES, MODELS, area_unit
from analysis.wording import counted, figure, lower_bound, upper_bound
from rhaweb.core.charts import GREY, INK, Axis, Chart, Series, colour, log_ticks

MOST_PREVIEWS = 4

Json = Mapping[str, Any]
_COLOURS = {name: colour(index) for index, name in enumerate(MODELS)}


def log_charts(log: BeamReport) -> list[Chart]:
    """The runs alone, for an upload's preview."""
    charts = []
    for curve in split_into_curves(log.runs)[:MOST_PREVIEWS]:
        first = curve.runs[0]
        if runs := [as_json(measured_run(run, curve.bits)) for run in curve.runs if not run.is_void_for_tilt]:
            shown = {"particle": first.particle, "bits": curve.bits, "runs": runs}
            charts.append(_chart(f"Lot {log.lot}: {first.curve_title}", shown, []))
    return charts


def cross_section_chart(curve: Json) -> Chart:
    """Every model's mean, and the band of the one that predicts best."""
    lines = [_model_series(model, model["name"] == curve["best_model"]) for model in curve["models"]]
    if (fit := curve["weibull_fit"]) and lines:
        lets = np.array([let for let in lines[0].x if let and let > fit["onset"]])
        heights = -fit["sigma_cm2"] * np.expm1(-(((lets - fit["onset"]) / fit["width"]) ** fit["shape"]))
        lines.append(Series("Four-parameter Weibull", lets.tolist(), heights.tolist(), "dotted", GREY))
    band = f" The band holds 95% under the {MODELS[curve['best_model']]} model." if curve["best_model"] else ""
    chart = _chart("Cross-section", curve, lines)
    return replace(chart, caption=chart.caption + band)


def band_chart(curve: Json, model: Json) -> Chart:
    chart = _chart(f"The {MODELS[model['name']]} model", curve, [_model_series(model, True)])
    return replace(chart, caption="Mean and 95% band." if model["mixed"] else "Its chains have not mixed.")


def rate_chart(curve: Json) -> Chart:
    series = [
        _line(model, [10**value for value in density["values"]], density["posterior"])
        for model in curve["models"]
        if (density := model["rate_density"])
    ]
    axes = (
        _log_axis("Events per device a day", [rate for each in series for rate in each.x if rate]),
        Axis("Probability per decade"),
    )
    return Chart("The rate under each model", *axes, series)


def precision_chart(curve: Json) -> Chart:
    models = [model for model in curve["models"] if model["precision"]]
    series = [_line(each, each["precision"]["values"], each["precision"]["posterior"]) for each in models]
    series += [
        Series("Prior", m["precision"]["values"], m["precision"]["prior"], "dotted", INK) for m in models[:1]
    ]
    caption = "A posterior to the left of the prior says that the runs depart from the centring curve."
    return Chart("Precision of the Dirichlet process", Axis("Precision α"), Axis("Density"), series, (), caption)


def fluence_chart(curve: Json, model: Json | None) -> Chart:
    fluences = model["dosimetry"]["fluences"] if model and model["dosimetry"] else []
    series = [
        Series(
            side.capitalize(),
            [number + offset for number in range(1, len(fluences) + 1)],
            [each[side]["median"] for each in fluences],
            colour=shade,
            marker="square" if side == "prior" else "circle",
            low=[each[side]["low"] for each in fluences],
            high=[each[side]["high"] for each in fluences],
            hover=[
                f"{_run_in_words(run)}: true fluence {figure(each[side]['median'] * run['fluence'])}"
                for run, each in zip(curve["runs"], fluences, strict=True)
            ],
        )
        for side, offset, shade in (("prior", -0.15, GREY), ("posterior", 0.15, colour(0)))
        if fluences
    ]
    axes = Axis("Run, in the order of the log"), Axis("True over recorded fluence", log=True)
    return Chart("The fluence of each run", *axes, series, caption="Medians and 95% intervals.")


def _chart(title: str, curve: Json, lines: Sequence[Series]) -> Chart:
    hits = [run for run in curve["runs"] if run["events"]]
    misses = [run for run in curve["runs"] if not run["events"]]
    points = [
        Series(
            "Runs",
            [run["let"] for run in hits],
            [run["sigma_cm2"] for run in hits],
            colour=INK,
            low=[run["low"] for run in hits],
            high=[run["high"] for run in hits],
            hover=[
                f"{_run_in_words(run)}: {figure(run['sigma_cm2'])} "
                f"({lower_bound(run['low'])} to {upper_bound(run['high'])})"
                for run in hits
            ],
        ),
        Series(
            "No events: upper limit",
            [run["let"] for run in misses],
            [run["high"] for run in misses],
            colour=INK,
            marker="triangle-down",
            hover=[f"{_run_in_words(run)}: below {upper_bound(run['high'])}" for run in misses],
        ),
    ]
    # A band can fall through hundreds of decades below the onset, so the runs set the scale.
    floor = min(run["low"] or run["high"] for run in curve["runs"]) / 10
    span = (floor, 4 * max(run["high"] for run in curve["runs"]))
    level = LEVEL_AXES[curve["particle"]]
    return Chart(
        title,
        Axis(f"Effective {level}" if curve["particle"] == "ion" else level),
        replace(_log_axis(f"Cross-section, {area_unit(curve['bits'])}", span), span=span),
        [*(_above(line, floor / 2) for line in lines), *(series for series in points if series.x)],
        caption="Bars are exact 95% Poisson intervals." if hits else "No run had events. These are upper limits.",
    )


def _log_axis(title: str, values: Sequence[float]) -> Axis:
    """Small numbers need wide labels, so there are few: the decades, where there are two or more."""
    ticks = [at for at, _ in log_ticks(values)] if values and max(values) > 2.5 * min(values) else []
    if ticks and max(values) > 100 * min(values):
        ticks = [at for at in ticks if f"{at:e}".startswith("1")]
    return Axis(title, log=True, ticks=[(at, f"{at:.1e}".replace(".0", "").replace("e-0", "e-")) for at in ticks])


def _model_series(model: Json, with_band: bool) -> Series:
    lets, means, low, high = ([point[key] for point in model["curve"]] for key in ("let", "mean", "low", "high"))
    line = _line(model, lets, means)
    return replace(line, style="band", low=low, high=high) if with_band else line


def _line(model: Json, x: Sequence[float], y: Sequence[float]) -> Series:
    name = model["name"]
    label = MODELS[name][0].upper() + MODELS[name][1:] + ("" if model["mixed"] else " (not mixed)")
    return Series(label, x, y, "dashed" if name.endswith("lognormal") else "line", _COLOURS[name])


def _above(series: Series, floor: float) -> Series:
    y, low, high = ([max(value or 0, floor) for value in values] for values in (series.y, series.low, series.high))
    return replace(series, y=y, low=low, high=high)


def _run_in_words(run: Json) -> str:
    return ", ".join(filter(None, (run["label"], f"{counted(run['events'], 'event')} at {figure(run['let'])}")))
