"""Dose in silicon behind aluminium, from the tables of SHIELDOSE-2 (Seltzer, NISTIR 5477, 1994).

Energies are in MeV and depths z in g/cm². Each kernel is the dose of one particle per cm² in a semi-infinite slab,
in MeV/g, by energy and depth.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from analysis.environment.particles import IntegralSpectrum
from analysis.environment.tables import G_CM2_PER_MM, lines_of
from analysis.stats.arrays import Floats

Source = Literal["protons", "electrons", "bremsstrahlung"]
_GRID_MM = np.geomspace(0.004, 40, 90)
_DEPTHS = G_CM2_PER_MM * _GRID_MM
_BINS = 1000
_RAD_PER_MEV_G = 1.6021892e-8
_DETECTORS, _SILICON = 11, 2


def sphere_dose_rad(source: Source, spectrum: IntegralSpectrum, depths_mm: Sequence[float]) -> Floats:
    """At the centre of a solid sphere: 2·D·(1 − d ln D / d ln z), where D = ¼ Σ (particles × kernel)."""
    energies, counts = spectrum.binned(_BINS)
    kernel = {"protons": _proton, "electrons": _electron, "bremsstrahlung": _bremsstrahlung}[source]
    slab = _RAD_PER_MEV_G / 4 * counts @ kernel(energies)
    reached, wanted = int(np.argmin(np.append(slab, 0) > 0)), np.log(depths_mm)
    if reached < 2:
        return np.zeros(len(wanted))
    # The slope comes from a fixed grid, so that the depths asked for cannot change it.
    grid = np.log(_GRID_MM[:reached])
    spline, held = CubicSpline(grid, np.log(slab[:reached]), bc_type="natural"), np.minimum(wanted, grid[-1])
    return np.where(wanted <= grid[-1] + 1e-9, 2 * np.exp(spline(held)) * np.maximum(1 - spline(held, 1), 0), 0)


def _proton(energies: Floats) -> Floats:
    """(E/R)·D(z/R)·Q(z/R), and none past the range R."""
    table = _proton_table()
    reach = _log_spline(table["range_energies"], table["ranges"], energies)[:, None]
    at_energy = CubicSpline(np.log(table["energies"]), [np.log(table["dose"]), table["ratio"]], 1, "natural")
    log_dose, ratio = at_energy(_held_log(energies, table["energies"]))
    found = np.exp(_in_depth(table["depths"], log_dose + np.log(ratio), _DEPTHS / reach))
    return np.where(reach > _DEPTHS, energies[:, None] / reach * found, 0)


def _electron(energies: Floats) -> Floats:
    """E·A/(S·R)·D(z/(S·R))·Q(z/R), and none past twice S·R."""
    table = _electron_table()
    reach = _log_spline(table["range_energies"], table["ranges"], energies)[:, None]
    factor, stretch = (_log_spline(table["energies"], table[name], energies)[:, None] for name in ("A", "S"))
    scaled = _DEPTHS / (stretch * reach)
    dose = np.exp(_in_depth(table["x1"], _between_energies(np.log(table["De"]), energies), scaled))
    ratio = _in_depth(table["x2"], _between_energies(table["Qe"], energies), _DEPTHS / reach)
    return np.where(scaled < 2, energies[:, None] * factor / (stretch * reach) * dose * ratio, 0)


def _bremsstrahlung(energies: Floats) -> Floats:
    """(E·Y/R)·D(z/R)·Q(z), for the radiation yield Y."""
    table = _electron_table()
    reach, share = (
        _log_spline(table["range_energies"], table[name], energies)[:, None] for name in ("ranges", "Y")
    )
    log_dose, ratio = (_between_energies(each, energies) for each in (np.log(table["Db"]), table["Qb"]))

    def straight(grid: Floats, rows: Floats, depths: Floats) -> Floats:
        return np.array([np.interp(np.log(at), np.log(grid), row) for at, row in zip(depths, rows, strict=True)])

    dose = np.exp(straight(table["x3"], log_dose, _DEPTHS / reach))
    return (
        energies[:, None]
        * share
        / reach
        * dose
        * straight(table["x4"], ratio, np.broadcast_to(_DEPTHS, dose.shape))
    )


def _in_depth(grid: Floats, rows: Floats, depths: Floats) -> Floats:
    """A natural spline through each row, at that row's own depths, held at the grid's ends."""
    held = np.clip(depths, grid[0], grid[-1])
    piece = np.clip(np.searchsorted(grid, held) - 1, 0, len(grid) - 2)
    powers = CubicSpline(grid, rows, 1, "natural").c[:, piece, np.arange(len(rows))[:, None]]
    return np.asarray(np.polynomial.polynomial.polyval(held - grid[piece], powers[::-1], tensor=False))


def _between_energies(rows: Floats, energies: Floats) -> Floats:
    known = _electron_table()["energies"]
    return np.asarray(make_interp_spline(np.log(known), rows, k=1)(_held_log(energies, known)))


def _log_spline(known: Floats, values: Floats, energies: Floats) -> Floats:
    spline = CubicSpline(np.log(known), np.log(values), bc_type="natural")
    return np.asarray(np.exp(spline(_held_log(energies, known))))


def _held_log(energies: Floats, known: Floats) -> Floats:
    return np.log(np.clip(energies, known[0], known[-1]))


def _reader(name: str) -> Callable[..., Any]:
    """Takes the file's next numbers, in the shape asked for."""
    numbers = iter(" ".join(lines_of(name)[1:]).split())
    return lambda *shape: np.fromiter(map(float, numbers), float, int(np.prod(shape))).reshape(shape)


@cache
def _proton_table() -> dict[str, Floats]:
    take = _reader("protbas2.dat")
    ranges, unused, energies, depths, _ = take(5).astype(int)
    table = {"range_energies": take(ranges), "ranges": take(ranges), "unused": take(2, unused)}
    table |= {"energies": take(energies), "depths": take(depths)}
    rows = take(energies, 2 + _DETECTORS, depths)
    dose = rows[:, 0]
    # The table ends in a zero, which has no logarithm.
    dose[:, -1] = dose[:, -2] ** 2 / dose[:, -3]
    return table | {"dose": dose, "ratio": rows[:, 2 + _SILICON]}


@cache
def _electron_table() -> dict[str, Floats]:
    take = _reader("elbrbas2.dat")
    ranges, energies, *grids, _ = take(7).astype(int)
    table = dict(zip(("range_energies", "ranges", "Y"), take(3, ranges), strict=True))
    table |= dict(zip(("energies", "A", "S"), take(3, energies), strict=True))
    table |= {f"x{at}": take(length) for at, length in enumerate(grids, 1)}
    rows = []
    for _ in range(energies):
        electron, photon = take(grids[0]), take(grids[2])
        slab, finite = take(_DETECTORS, 2, grids[1] + grids[3])[_SILICON]
        # For silicon the file has the photons' two geometries the other way round.
        rows.append((np.append(electron, 1e-7), photon, slab[: grids[1]], finite[grids[1] :]))
    table |= dict(zip(("De", "Db", "Qe", "Qb"), map(np.array, zip(*rows, strict=True)), strict=True))
    return table | {"x1": np.append(table["x1"], 2)}
