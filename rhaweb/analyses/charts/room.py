"""Room used against dose, for histories whose lots pass."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis.tid.pooling.records import condition_label
from analysis.wording import figure
from rhaweb.core.charts import COLOURS, GREY, INK, Axis, Chart, Rule, Series


def room_charts(part: Mapping[str, Any]) -> Iterator[Chart]:
    conditions = [one for one in part.get("conditions", ()) if one.get("drift")]
    level = f"{part['probability'] * 100:g}/{part['confidence'] * 100:g}"
    for condition in conditions:
        drift = condition["drift"]
        series = [
            Series(
                "Each lot's worst unit",
                [0, *lot["doses_krad"]],
                [0, *(100 * used for used in lot["worst"])],
                "trace",
                GREY,
                hover=[f"Lot {lot['lot']}: {figure(100 * used)}%" for used in (0, *lot["worst"])],
                in_legend=not at,
            )
            for at, lot in enumerate(drift["lots"])
        ]
        if steps := [step for step in drift["steps"] if step["upper"]]:
            doses = [step["dose_krad"] for step in steps]
            upper, typical = ([100 * step[name] for step in steps] for name in ("upper", "typical"))
            style: Any = "band" if len(steps) > 1 else "points"
            series.append(Series(f"New lot, up to the {level} bound", doses, upper, style, low=typical, high=upper))
            if any(step["allowed"] < 1 and step["upper"] > step["allowed"] / 2 for step in steps):
                allowed = [100 * step["allowed"] for step in steps]
                series.append(
                    Series("Allowed, for drift that may speed up or odd lots", doses, allowed, "trace", INK)
                )
        highest = max(y or 0 for one in series for y in one.y)
        where = f": {condition_label(condition['bias'], condition['dose_rate_class'])}" * (len(conditions) > 1)
        yield Chart(
            f"Room used{where}",
            Axis("Dose, krad(Si)"),
            Axis("Share of the way to the limit, %", span=(0, min(max(1.05 * highest, 110), 200))),
            series,
            [Rule("Limit", 100, "y", COLOURS[1])],
            drift["note"],
        )
