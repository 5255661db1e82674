"""Integral spectra, and what aluminium does to a proton's energy."""

from dataclasses import dataclass

import numpy as np

from analysis.environment.tables import G_CM2_PER_MM, columns, log_log
from analysis.see.spectrum import between
from analysis.stats.arrays import Floats

PROTON_MEV = 938.27
NUCLEON_MEV = 931.5


@dataclass(frozen=True)
class IntegralSpectrum:
    """The particles above each energy, from all directions. Those above the last are taken to have that energy."""

    energies_mev: Floats
    counts: Floats

    def above(self, energies_mev: Floats) -> Floats:
        inside = between(energies_mev, self.energies_mev, self.counts)
        return np.where(energies_mev > self.energies_mev[-1] * (1 + 1e-9), 0.0, inside)

    def binned(self, bins: int) -> tuple[Floats, Floats]:
        """Each bin's energy, and its particles as a difference of the integral spectrum."""
        edges = np.geomspace(self.energies_mev[0], self.energies_mev[-1], bins + 1)
        middles = np.append(np.sqrt(edges[:-1] * edges[1:]), edges[-1])
        return middles, np.maximum(-np.diff(np.append(self.above(edges), 0)), 0)


def rigidity_gv(mev_per_nucleon: Floats, mass_over_charge: float = 1, rest_mev: float = PROTON_MEV) -> Floats:
    """P = (A/Z)·√(E(E + 2m))."""
    return mass_over_charge * np.sqrt(mev_per_nucleon * (mev_per_nucleon + 2 * rest_mev)) / 1000


def energy_outside(inside_mev: Floats, shielding_mm: float) -> Floats:
    """Of a proton, from range(outside) = range(inside) + the shield."""
    energies, _, _, ranges = columns("pstar.csv")
    return log_log(log_log(inside_mev, energies, ranges) + G_CM2_PER_MM * shielding_mm, ranges, energies)
