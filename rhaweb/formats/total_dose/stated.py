"""Limits and statistics that stand apart from the readings: limits are applied, and statistics are checked."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from math import fsum, sqrt
from statistics import median

from analysis.tid.evidence import CONTROL, Reading
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.drafts import ParameterRow, Stated
from rhaweb.formats.total_dose.stated_labels import StatedLabel, stated_label
from rhaweb.formats.total_dose.steps import Step
from rhaweb.formats.units import exponent_between


class StatedValues:
    """`final` gives each series as the report will name it."""

    def __init__(
        self, stated: Iterable[Stated], final: Mapping[ParameterRow, ParameterRow], diagnostics: Diagnostics
    ) -> None:
        self.diagnostics = diagnostics
        self.limits: dict[tuple[str, str, object, str], Stated] = {}
        self.statistics: list[Stated] = []
        named: dict[object, ParameterRow] = {
            written.parameter.casefold(): final[written] for written in reversed([*final])
        }
        named |= {(written.parameter, written.detail): series for written, series in final.items()}
        for each in stated:
            written = each.series
            if series := named.get((written.parameter, written.detail)) or named.get(written.parameter.casefold()):
                self._add(each, series)
            elif each.mark.role != "statistic":
                message = f"No readings are named {quoted(written.parameter)}, so its limit was not used."
                diagnostics.warn("limit_not_used", message)

    def limited(self, series: ParameterRow, step: Step) -> ParameterRow:
        """The series with the limits that hold at this step. Those on a reading's own row come first."""
        places = [
            (channel, when) for when in (_when(step), step.dose_krad, None) for channel in (series.channel, "")
        ]
        for side in ("min", "max") if self.limits else ():
            found = (self.limits.get((series.parameter, *place, side)) for place in places)
            if getattr(series, side) is None and (limit := next(filter(None, found), None)):
                series = series._replace(unit=series.unit or limit.series.unit, **{side: limit.value})  # type: ignore[arg-type]
                if series.min is not None and series.max is not None and series.min > series.max:
                    message = f"The lower limit {series.min:g} is above the upper limit {series.max:g}."
                    self.diagnostics.reject(limit.place, message)
        return series

    def check(self, readings: Iterable[Reading]) -> None:
        groups: dict[object, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for reading in readings if self.statistics else ():
            if reading.value is not None:
                groups[reading.parameter, reading.anneal or reading.dose_krad][reading.bias].append(reading.value)
        for each in self.statistics:
            label = quoted(each.mark.value or each.mark.text)
            self.diagnostics.leave(label, "it is the lab's own statistic. It served only to check the readings.")
            if (ours := _disagreement(each, groups[each.series.parameter, _when(each.step)])) is not None:
                message = f"The lab gives {each.value:g} as {label} of {each.series.parameter} at {each.place}"
                self.diagnostics.warn("statistics_disagree", f"{message}, but its readings give {ours:.6g}.")

    def _add(self, stated: Stated, series: ParameterRow) -> None:
        unit = stated.series.unit
        if (exponent := exponent_between(unit, series.unit) if unit and series.unit else 0) is None:
            self.diagnostics.reject(
                stated.place, f"{series.parameter} is in {unit} here, and in {series.unit} elsewhere."
            )
            return
        target = ParameterRow(series.parameter, series.unit or unit, channel=stated.series.channel)
        stated = stated._replace(series=target, value=scaled(stated.value, exponent))
        if stated.mark.role == "statistic":
            self.statistics.append(stated)
            return
        earlier = self.limits.setdefault(
            (target.parameter, target.channel, _when(stated.step), stated.mark.role), stated
        )
        if earlier.value != stated.value:
            message = f"This limit is {stated.value:g}, but {earlier.value:g} at {earlier.place}."
            self.diagnostics.reject(stated.place, message)


def _when(step: Step | None) -> object:
    return step and (step.anneal or step.dose_krad)


def _disagreement(stated: Stated, by_bias: Mapping[str, list[float]]) -> float | None:
    """Our nearest figure, where no likely group of units gives the lab's to within rounding."""
    label = stated_label(stated.mark.value, loosely=True) or StatedLabel("other", "")
    irradiated = [value for bias, values in by_bias.items() if bias != CONTROL for value in values]
    likely = [*by_bias.values(), irradiated, irradiated + by_bias.get(CONTROL, [])]
    figures = []
    for values in [by_bias[stated.mark.bias]] if stated.mark.bias in by_bias else filter(None, likely):
        rounding = min(map(_last_digit, values)) / 2 + 1e-3 * _spread(values)
        for figure, gain in _figures(label, values):
            if abs(figure - stated.value) <= _last_digit(stated.value) / 2 + gain * rounding:
                return None
            figures.append(figure)
    return min(figures, key=lambda figure: abs(figure - stated.value), default=None)


def _last_digit(value: float) -> float:
    """The size of the last digit shown. A round number may have lost its zeros, so it counts as three figures."""
    digits = Decimal(f"{value:.12g}").normalize()
    exponent = int(digits.as_tuple().exponent)
    return 10.0 ** (exponent if exponent <= 0 else max(0, min(exponent, digits.adjusted() - 2)))


def _spread(values: Sequence[float]) -> float:
    mean = fsum(values) / len(values)
    return sqrt(fsum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1))


def _figures(label: StatedLabel, values: Sequence[float]) -> list[tuple[float, float]]:
    """What the statistic could be, each with how much it magnifies the rounding of the readings."""
    n, mean, sd = len(values), fsum(values) / len(values), _spread(values)
    if label.kind == "sd":
        return [(sd, 1.5), (sd * sqrt((n - 1) / n), 1.5)] if n > 1 else []
    if label.kind == "tolerance":
        k = label.sigmas
        if label.level and n > 1 and all(0.5 <= fraction < 1 for fraction in label.level):
            # SciPy takes long to load, and few files need it.
            from analysis.stats.tolerance import ToleranceLevel

            k = ToleranceLevel(*label.level).k_factor(n)
        return [(mean + sign * k * sd, 1 + 1.5 * k) for sign in (1, -1)] if k and n > 1 else []
    figures = {"mean": mean, "median": median(values), "lowest": min(values), "highest": max(values)}
    figures |= {"min": min(values), "max": max(values)}
    return [(figures[label.kind], 1.0)] if label.kind in figures else []
