"""Displacement damage in silicon, compared between particles by their non-ionizing energy loss (NIEL)."""

from functools import cache
from importlib.resources import files

import numpy as np

from analysis.stats.arrays import Floats

REFERENCE_MEV = 50


def proton_equivalent(particle: str, energy_mev: float | None) -> float | None:
    """How many 50 MeV protons do the damage of one such particle: NIEL(E) / NIEL(50 MeV proton).

    Neutrons of no stated energy are 1 MeV equivalents, whose damage is 95 MeV mb by convention. None where the
    particle or its energy is unknown, or outside the table.
    """
    reference = _damage("proton", REFERENCE_MEV)
    if particle == "neutron" and energy_mev in (None, 1):
        return 1 / reference
    if particle not in ("proton", "neutron", "electron") or not energy_mev:
        return None
    energies = _table(particle)[0]
    return _damage(particle, energy_mev) / reference if energies[0] <= energy_mev <= energies[-1] else None


def _damage(particle: str, energy_mev: float) -> float:
    energies, damage = np.log(_table(particle))
    return float(np.exp(np.interp(np.log(energy_mev), energies, damage)))


@cache
def _table(particle: str) -> Floats:
    text = (files(__package__) / "data" / f"niel_{particle}.txt").read_text()
    return np.loadtxt(text.splitlines(), unpack=True)
