"""A particle spectrum behind shielding."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.results import InputError
from analysis.see.evidence import Particle
from analysis.stats.arrays import Floats

_FINE_POINTS = 800


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """`flux` is the flux per m² s sr above each of `points`: LETs in MeV cm²/mg, or proton energies in MeV.

    `elements` holds the lightest and the heaviest atomic number, where they are known. `flare` names the
    solar particle event, such as "worst day", of a spectrum that is no mission average.
    """

    particle: Particle
    points: tuple[float, ...] = field(repr=False)
    flux: tuple[float, ...] = field(repr=False)
    name: str = ""
    source: str = ""
    orbit: str = ""
    shielding: str = ""
    elements: tuple[int, int] | None = None
    flare: str = ""

    def __post_init__(self) -> None:
        points, flux = _checked(self.points, self.flux)
        if (rises := np.flatnonzero(flux[1:] > 1.001 * flux[:-1])).size:
            raise InputError(f"An integral flux cannot rise, but this one does at {points[rises[0] + 1]:g}.")

    @classmethod
    def from_differential(cls, points: Sequence[float], density: Sequence[float], **about: Any) -> "Spectrum":
        """`density` is per m² s sr and per unit of `points`. It is taken as a power law between them."""
        coarse, values = _checked(points, density)
        pieces = max(1, _FINE_POINTS // len(coarse))
        steps = np.arange((len(coarse) - 1) * pieces + 1) / pieces
        fine = np.exp(np.interp(steps, np.arange(len(coarse)), np.log(coarse)))
        per_log = between(fine, coarse, values) * fine
        slices = (per_log[1:] + per_log[:-1]) / 2 * np.diff(np.log(fine))
        flux = np.append(np.cumsum(slices[::-1])[::-1], 0.0)
        return cls(points=tuple(fine.tolist()), flux=tuple(flux.tolist()), **about)

    def above(self, values: Floats) -> Floats:
        """The integral flux. No particles lie outside the table."""
        points = np.array(self.points)
        return np.where(values > points[-1], 0.0, between(values, points, np.array(self.flux)))


def between(values: Floats, points: Floats, heights: Floats) -> Floats:
    """Log-log interpolation, but straight beside a height of zero."""
    position = np.interp(np.log(values), np.log(points), np.arange(len(points)))
    left = np.minimum(position.astype(int), len(points) - 2)
    share, low, high = position - left, heights[left], heights[left + 1]
    curved = (low > 0) & (high > 0)
    ratio = np.divide(high, low, out=np.ones_like(low), where=curved)
    return np.asarray(np.where(curved, low * ratio**share, low + share * (high - low)))


def _checked(points: Sequence[float], heights: Sequence[float]) -> tuple[Floats, Floats]:
    x, y = np.array(points, dtype=float), np.array(heights, dtype=float)
    if len(x) != len(y) or len(x) < 3:
        raise InputError("A spectrum needs a flux at each of three or more points.")
    if not (np.isfinite(x).all() and x[0] > 0 and (np.diff(x) > 0).all()):
        raise InputError("A spectrum's LETs or energies must be positive, in order, and each given once.")
    if not ((y >= 0) & (y < 1e30)).all():
        raise InputError("A flux cannot be negative or infinite.")
    if not y.any():
        raise InputError("The spectrum's flux is zero everywhere.")
    return x, np.where(y < 1e-100, 0.0, y)
