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
from rhaweb.formats.total_dose.drafts import Draft, Record, Series, Specimen, Stated
from rhaweb.formats.total_dose.remarks import Remark
from rhaweb.formats.total_dose.steps import Step
from rhaweb.formats.units import exponent_between

Final = Mapping[Series, tuple[Series, int]]
# Values by parameter and step, then by bias.
Groups = dict[tuple[str, object], dict[str, list[float]]]

_EXTREMES = {"min": "lowest", "max": "highest"}


def _when(step: Step | None) -> object:
    return step and (step.anneal or step.dose_krad)


class StatedValues:
    def __init__(self, stated: Iterable[Stated], final: Final, draft: Draft, diagnostics: Diagnostics) -> None:
        self.final, self.draft, self.diagnostics = final, draft, diagnostics
        self.limits: dict[tuple[str, str, object, str], Stated] = {}
        self.statistics: list[Stated] = []
        named: dict[object, Series] = {}
        for written, (series, _) in final.items():
            named[written.parameter, written.detail] = series
            named.setdefault(written.parameter.casefold(), series)
        self.stated = []
        for each in stated:
            written = each.series
            series = named.get((written.parameter, written.detail)) or named.get(written.parameter.casefold())  # type: ignore[assignment]
            exponent = exponent_between(written.unit, series.unit) if series and written.unit and series.unit else 0
            if not series:
                diagnostics.leave(
                    each.place._replace(column=None), f"{draft} has no readings of {quoted(written.parameter)}."
                )
            elif exponent is None:
                diagnostics.reject(
                    each.place, f"{series.parameter} is in {written.unit} here, and in {series.unit} elsewhere."
                )
            else:
                target = Series(series.parameter, series.unit or written.unit, channel=written.channel)
                self.stated.append(each._replace(series=target, value=scaled(each.value, exponent)))

    def settle(self, records: Sequence[Record], units: Mapping[Specimen, tuple[str, str, float | None]]) -> None:
        """Sorts what is stated into limits and statistics."""
        groups: Groups = defaultdict(lambda: defaultdict(list))
        for specimen, step, series, value, *_ in records if any(each.remark.bare for each in self.stated) else ():
            if value is not None:
                named, exponent = self.final[series]
                groups[named.parameter, _when(step)][units[specimen][1]].append(scaled(value, exponent))
        by_parameter = defaultdict(list)
        for each in self.stated:
            by_parameter[each.series.parameter].append(each)
        for stated in by_parameter.values():
            bare_are_statistics = self._bare_are_statistics(stated, groups)
            for each in stated:
                if each.remark.bare and bare_are_statistics:
                    self.statistics.append(
                        each._replace(remark=each.remark._replace(kind=_EXTREMES[each.remark.kind]))
                    )
                elif each.remark.kind in _EXTREMES:
                    self._add_limit(each)
                else:
                    self.statistics.append(each)

    def _bare_are_statistics(self, stated: list[Stated], groups: Groups) -> bool:
        bare = [each for each in stated if each.remark.bare and each.remark.kind in _EXTREMES]
        if not bare:
            return False
        kinds = {each.remark.kind for each in stated if not each.remark.bare}
        name = bare[0].series.parameter
        in_rows = any(
            series.parameter == name and (series.min, series.max) != (None, None)
            for series, _ in self.final.values()
        )
        if in_rows or kinds >= {each.remark.kind for each in bare}:
            return True
        extremes = [each._replace(remark=each.remark._replace(kind=_EXTREMES[each.remark.kind])) for each in bare]
        matches = sum(
            _disagreement(each, groups) is None and (name, _when(each.step)) in groups for each in extremes
        )
        if 2 * matches > len(bare):
            self.diagnostics.leave(
                bare[0].place._replace(column=None), f"Min and Max of {name} are statistics, not limits."
            )
            return True
        if "mean" in kinds:
            message = f"Min and Max of {name} do not match its readings, so they were read as its limits."
            self.diagnostics.warn("limits_assumed", message)
        return False

    def _add_limit(self, limit: Stated) -> None:
        key = (limit.series.parameter, limit.series.channel, _when(limit.step), limit.remark.kind)
        earlier = self.limits.setdefault(key, limit)
        if earlier.value != limit.value:
            message = f"This limit is {limit.value:g}, but {earlier.value:g} at {earlier.place}."
            self.diagnostics.reject(limit.place, message)

    def limited(self, series: Series, step: Step) -> Series:
        """The series with the limits that hold at this step. Those on a reading's own row come first."""
        if not self.limits:
            return series
        found = {}
        for side in ("min", "max"):
            keys = (
                (series.parameter, channel, when, side)
                for when in (_when(step), step.dose_krad, None)
                for channel in (series.channel, "")
            )
            if getattr(series, side) is None and (limit := next(filter(None, map(self.limits.get, keys)), None)):
                found[side] = limit
        low = found["min"].value if "min" in found else series.min
        high = found["max"].value if "max" in found else series.max
        for limit in found.values():
            series = series._replace(unit=series.unit or limit.series.unit)
            if low is not None and high is not None and low > high:
                self.diagnostics.reject(limit.place, f"The lower limit {low:g} is above the upper limit {high:g}.")
                break
        return series._replace(min=low, max=high)

    def check(self, readings: Iterable[Reading]) -> None:
        if not self.statistics:
            return
        groups: Groups = defaultdict(lambda: defaultdict(list))
        for reading in readings:
            if reading.value is not None:
                groups[reading.parameter, reading.anneal or reading.dose_krad][reading.bias].append(reading.value)
        for each in self.statistics:
            if (ours := _disagreement(each, groups)) is not None:
                message = f"The lab gives {each.value:g} as {quoted(each.remark.label)} of {each.series.parameter}"
                self.diagnostics.warn(
                    "statistics_disagree", f"{message} at {each.place}, but its readings give {ours:.6g}."
                )
        for label in dict.fromkeys(each.remark.label for each in self.statistics):
            self.diagnostics.leave(
                quoted(label), "it is the lab's own statistic. It served only to check the readings."
            )


def _disagreement(stated: Stated, groups: Groups) -> float | None:
    """Our nearest figure, where no likely group of units gives the lab's to within rounding."""
    by_bias = groups.get((stated.series.parameter, _when(stated.step)), {})
    irradiated = [value for bias, values in by_bias.items() if bias != CONTROL for value in values]
    likely = [*by_bias.values(), irradiated, irradiated + by_bias.get(CONTROL, [])]
    nearest = None
    for values in [by_bias[stated.remark.bias]] if stated.remark.bias in by_bias else filter(None, likely):
        rounding = min(map(_last_digit, values))
        for figure, gain in _figures(stated.remark, values):
            if abs(figure - stated.value) <= (
                _last_digit(stated.value) + gain * rounding
            ) / 2 + 1e-3 * gain * _spread(values):
                return None
            if nearest is None or abs(figure - stated.value) < abs(nearest - stated.value):
                nearest = figure
    return nearest


def _last_digit(value: float) -> float:
    """The size of the last digit shown. A round number may have lost its zeros, so it counts as three figures."""
    digits = Decimal(f"{value:.12g}").normalize()
    exponent = int(digits.as_tuple().exponent)
    return 10.0 ** (exponent if exponent <= 0 else max(0, min(exponent, digits.adjusted() - 2)))


def _spread(values: Sequence[float]) -> float:
    mean = fsum(values) / len(values)
    return sqrt(fsum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1))


def _figures(remark: Remark, values: Sequence[float]) -> list[tuple[float, float]]:
    """What the statistic could be, each with how much it magnifies the rounding of the readings."""
    n, mean, sd = len(values), fsum(values) / len(values), _spread(values)
    if remark.kind == "sd":
        return [(sd, 1.5), (sd * sqrt((n - 1) / n), 1.5)] if n > 1 else []
    if remark.kind == "tolerance":
        k = remark.sigmas
        if remark.level and n > 1 and all(0.5 <= share < 1 for share in remark.level):
            # SciPy takes long to load, and few files need it.
            from analysis.stats.tolerance import ToleranceLevel

            k = ToleranceLevel(*remark.level).k_factor(n)
        return [(mean + sign * k * sd, 1 + 1.5 * k) for sign in (1, -1)] if k and n > 1 else []
    figures = {"mean": mean, "median": median(values), "lowest": min(values), "highest": max(values)}
    return [(figures[remark.kind], 1.0)] if remark.kind in figures else []
