"""Displacement damage in silicon, compared between particles by their non-ionizing energy loss (NIEL)."""

import numpy as np

from analysis.environment.particles import IntegralSpectrum, energy_outside
from analysis.environment.tables import columns, log_log

REFERENCE_MEV = 50
_BINS = 1200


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
    energies = columns(f"niel_{particle}.txt")[0]
    return _damage(particle, energy_mev) / reference if energies[0] <= energy_mev <= energies[-1] else None


def equivalent_fluence(spectrum: IntegralSpectrum, shielding_mm: float) -> float:
    """In 50 MeV protons: Σ (protons that leave the aluminium with energy E, down to 1 keV) × NIEL(E) / NIEL(50)."""
    edges = np.geomspace(1e-3, spectrum.energies_mev[-1], _BINS + 1)
    above = spectrum.above(energy_outside(edges, shielding_mm))
    damage = log_log(np.sqrt(edges[:-1] * edges[1:]), *columns("niel_proton.txt"))
    return float(-np.diff(np.append(above[:-1], 0)) @ damage) / _damage("proton", REFERENCE_MEV)


def _damage(particle: str, energy_mev: float) -> float:
    return float(log_log(energy_mev, *columns(f"niel_{particle}.txt")))
