"""Enhanced low-dose-rate sensitivity: shifts at low rate against those at high rate."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from analysis.results import Notice
from analysis.stats.arrays import standard_error
from analysis.tid.shifts import LotShifts
from analysis.wording import figure

_SAME_DOSE_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class EldrsRatio:
    """Median shifts at equal dose and bias, in `unit`. `ratio` is None where nothing moved at high rate."""

    parameter: str
    bias: str
    dose_krad: float
    unit: str
    low_rate_shift: float
    high_rate_shift: float
    ratio: float | None
    flagged: bool


def eldrs_ratios(shifts: Iterable[LotShifts], threshold: float) -> list[EldrsRatio]:
    """Compare the two rate classes wherever both were measured. The shifts may come from several reports."""
    at: dict[tuple[str, str, str], dict[float, list[LotShifts]]] = defaultdict(lambda: defaultdict(list))
    for entry in shifts:
        at[entry.parameter, entry.bias, entry.dose_rate_class][entry.dose_krad].append(entry)
    ratios = []
    for (parameter, bias, rate), low_steps in at.items():
        high_steps = at.get((parameter, bias, "high"))
        if rate != "low" or not high_steps:
            continue
        high_doses = sorted(high_steps)
        for dose_krad in sorted(low_steps):
            position = bisect_left(high_doses, dose_krad)
            _, nearest = min((abs(d - dose_krad), d) for d in high_doses[max(position - 1, 0) : position + 1])
            if abs(nearest - dose_krad) <= _SAME_DOSE_SHARE * dose_krad:
                ratios.append(_ratio(low_steps[dose_krad], high_steps[nearest], threshold))
    return [ratio for ratio in ratios if ratio]


def eldrs_notices(ratios: Sequence[EldrsRatio], threshold: float) -> list[Notice]:
    flagged = [ratio for ratio in ratios if ratio.flagged]
    if not flagged:
        return []
    worst = max(flagged, key=lambda ratio: ratio.ratio or 0)
    where = f"{worst.parameter} at {figure(worst.dose_krad)} krad(Si)"
    if worst.ratio is None:
        return [Notice("eldrs_ratio", f"{where} shifts at low dose rate and not at high rate.")]
    message = (
        f"{where} shifts {figure(worst.ratio)} times as far at low dose rate as at high rate, above the "
        f"threshold of {figure(threshold)}. High-rate tests flatter this part."
    )
    return [Notice("eldrs_ratio", message)]


def _ratio(low: list[LotShifts], high: list[LotShifts], threshold: float) -> EldrsRatio | None:
    in_percent = not all(entry.shifts and entry.unit == low[0].unit for entry in low + high)
    low_shifts, high_shifts = _values(low, in_percent), _values(high, in_percent)
    if not low_shifts or not high_shifts:
        return None
    low_median, high_median = median(low_shifts), median(high_shifts)
    # A parameter that does not move gives a ratio of two noises, which means nothing.
    moved = abs(low_median) > 2 * standard_error(low_shifts)
    return EldrsRatio(
        parameter=low[0].parameter,
        bias=low[0].bias,
        dose_krad=low[0].dose_krad,
        unit="%" if in_percent else low[0].unit,
        low_rate_shift=low_median,
        high_rate_shift=high_median,
        ratio=abs(low_median / high_median) if high_median else None,
        flagged=moved and abs(low_median) > threshold * abs(high_median),
    )


def _values(entries: list[LotShifts], in_percent: bool) -> list[float]:
    if not in_percent:
        return [shift for entry in entries for shift in entry.shifts]
    values: list[float] = []
    for entry in entries:
        if entry.mean_shift_percent is not None:
            values += entry.percent_shifts or [entry.mean_shift_percent]
    return values
