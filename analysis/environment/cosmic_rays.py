"""Galactic cosmic rays at solar minimum (Matthiä et al., Adv. Space Res. 51, 2013), behind aluminium."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from analysis.environment.orbit_flux import share_arriving
from analysis.environment.particles import NUCLEON_MEV, PROTON_MEV, rigidity_gv
from analysis.environment.tables import G_CM2_PER_MM, columns, log_log
from analysis.stats.arrays import Floats

# Per nucleon.
_EDGES_MEV = np.geomspace(0.01, 1e5, 1401)
_MIDDLES_MEV = np.sqrt(_EDGES_MEV[:-1] * _EDGES_MEV[1:])
_IRON = 26


def free_flux(z: int, mev_per_nucleon: Floats) -> Floats:
    """Per m² s sr MeV/n: C·β^(α−1)·P^(−γ)·(P/(P + 0.37))^4.7·A/(1000 Z). Those beyond nickel follow iron."""
    table, (heavy, shares) = columns("dlr.csv"), columns("heavy.csv")
    if z > table.shape[1]:
        return float(np.interp(z, heavy, shares)) * free_flux(_IRON, mev_per_nucleon)
    _, mass, scale, gamma, alpha = table[:, z - 1]
    rest_mev = 938 if z == 1 else 939
    rigidity, speed = rigidity_gv(mev_per_nucleon, mass / z, rest_mev), _speed(mev_per_nucleon, rest_mev)
    shape = speed ** (alpha - 1) * rigidity**-gamma * (rigidity / (rigidity + 0.37)) ** 4.7
    return np.asarray(scale * shape * mass / (1000 * z))


def let_flux(lets: Floats, shares: Floats, shielding_mm: float) -> Floats:
    """Ions from helium to uranium per m² s sr, above each LET in MeV cm²/mg."""
    ions = [_ion(z) for z in range(2, 93)]
    own = np.concatenate([ion.lets for ion in ions])
    return _sum_above(lets, own, np.concatenate([ion.behind(shares, shielding_mm) for ion in ions]))


def proton_flux(energies_mev: Floats, shares: Floats, shielding_mm: float) -> Floats:
    """Per m² s sr, above each energy."""
    return _sum_above(energies_mev, _MIDDLES_MEV, _ion(1).behind(shares, shielding_mm))


@dataclass(frozen=True)
class _Ion:
    z: int
    mass: float

    @cached_property
    def lets(self) -> Floats:
        """In silicon, of each bin."""
        return self._stopping(_MIDDLES_MEV, "silicon") / 1000

    @cached_property
    def ranges(self) -> Floats:
        """∫ A dE / S in aluminium, in g/cm²."""
        per_mev = self.mass / self._stopping(_EDGES_MEV, "aluminium")
        return np.asarray(_EDGES_MEV[0] * per_mev[0] + cumulative_trapezoid(per_mev, _EDGES_MEV, initial=0))

    def behind(self, shares: Floats, shielding_mm: float) -> Floats:
        """The flux in each bin: what set out with enough energy, less what nuclear collisions remove."""
        depth = G_CM2_PER_MM * shielding_mm
        edges = log_log(self.ranges + depth, self.ranges, _EDGES_MEV)
        outside = np.sqrt(edges[:-1] * edges[1:])
        rigidity = rigidity_gv(outside, self.mass / self.z, PROTON_MEV if self.z == 1 else NUCLEON_MEV)
        surviving = np.exp(-depth * 6.022e23 / 27 * 5e-26 * (self.mass ** (1 / 3) + 2.6) ** 2)
        return np.asarray(
            free_flux(self.z, outside) * share_arriving(shares, rigidity) * np.diff(edges) * surviving
        )

    def _stopping(self, energies: Floats, material: str) -> Floats:
        """In MeV cm²/g: a proton's at the same speed, times the squared ratio of their effective charges."""
        known, silicon, aluminium, _ = columns("pstar.csv")
        speed = _speed(energies, NUCLEON_MEV)
        own, proton = (z * -np.expm1(-125 * speed * z ** (-2 / 3)) for z in (self.z, 1))
        of_proton = log_log(1.00728 * energies, known, silicon if material == "silicon" else aluminium)
        return np.asarray(of_proton * (own / proton) ** 2)


@cache
def _ion(z: int) -> _Ion:
    masses = columns("dlr.csv")[1]
    return _Ion(z, float(masses[z - 1]) if z <= len(masses) else 2 * z + 0.0064 * z**2)


def _speed(mev_per_nucleon: Floats, rest_mev: float) -> Floats:
    return np.sqrt(1 - (rest_mev / (mev_per_nucleon + rest_mev)) ** 2)


def _sum_above(levels: Floats, values: Floats, amounts: Floats) -> Floats:
    by_level = np.bincount(np.searchsorted(levels, values, side="right"), amounts, len(levels) + 1)
    return np.cumsum(by_level[::-1], dtype=float)[::-1][1:]
