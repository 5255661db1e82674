"""Reading a dose or a fluence off its curve against shielding."""

from bisect import bisect_left
from collections.abc import Sequence
from math import ceil, floor, log

from analysis.results import InputError


def dose_behind(shielding_mm: float, depths_mm: Sequence[float], doses_krad: Sequence[float]) -> float:
    """Interpolated on logarithmic axes, and never extrapolated. Depths rise."""
    return _behind(shielding_mm, depths_mm, doses_krad, "dose-depth")


def fluence_behind(shielding_mm: float, depths_mm: Sequence[float], fluences_cm2: Sequence[float]) -> float:
    """As `dose_behind`."""
    return _behind(shielding_mm, depths_mm, fluences_cm2, "fluence")


def shielding_for(dose_krad: float, depths_mm: Sequence[float], doses_krad: Sequence[float]) -> float | None:
    """The least that keeps the dose to that, there and behind any more, in steps of 0.1 mm. None if none does."""
    above = [at for at, krad in enumerate(doses_krad) if krad >= dose_krad]
    last_mm = depths_mm[above[-1]] if above else depths_mm[0]
    steps = (tenths / 10 for tenths in range(ceil(10 * last_mm), floor(10 * depths_mm[-1]) + 1))
    return next((mm for mm in steps if dose_behind(mm, depths_mm, doses_krad) < dose_krad), None)


def _behind(shielding_mm: float, depths_mm: Sequence[float], values: Sequence[float], kind: str) -> float:
    if not depths_mm[0] <= shielding_mm <= depths_mm[-1]:
        raise InputError(
            f"A shielding of {shielding_mm:g} mm is outside the {kind} curve, which runs from "
            f"{depths_mm[0]:g} to {depths_mm[-1]:g} mm."
        )
    index = bisect_left(depths_mm, shielding_mm)
    if depths_mm[index] == shielding_mm:
        return values[index]
    thin, thick = depths_mm[index - 1], depths_mm[index]
    along = log(shielding_mm / thin) / log(thick / thin) if thin else shielding_mm / thick
    if not (values[index - 1] and values[index]):
        return values[index - 1] + along * (values[index] - values[index - 1])
    return float(values[index - 1] * (values[index] / values[index - 1]) ** along)
