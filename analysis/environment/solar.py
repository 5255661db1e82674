"""Solar protons over a mission, by the ESP model of Xapsos et al., NASA/TP-1999-209763."""

import numpy as np
from scipy.special import ndtri

from analysis.environment.orbit_flux import share_arriving
from analysis.environment.particles import IntegralSpectrum, rigidity_gv
from analysis.environment.tables import columns
from analysis.stats.arrays import Floats

_BINS = 600


def solar_fluence(active_years: float, confidence: float) -> IntegralSpectrum:
    """Per cm², outside the Earth's field: F = Y·m·exp(−s²/2 + s·Φ⁻¹(p)), with s² = ln(1 + v/Y)."""
    (energies, mean, variance), (high, shares) = columns("esp.csv"), columns("esp-high.csv")
    spread = np.sqrt(np.log1p(variance / active_years))
    fluence = active_years * mean * np.exp(-(spread**2) / 2 + spread * ndtri(confidence))
    energies, fluence = np.append(energies, high), np.append(fluence, fluence[-1] * shares)

    def power_law(energy: float, near: int, far: int) -> float:
        slope = np.log(fluence[near] / fluence[far]) / np.log(energies[near] / energies[far])
        return float(fluence[near] * (energy / energies[near]) ** slope)

    ends = power_law(0.1, 0, 1), power_law(500, -1, -2)
    return IntegralSpectrum(np.array([0.1, *energies, 500]), np.array([ends[0], *fluence, ends[1]]))


def arriving(outside: IntegralSpectrum, shares: Floats) -> IntegralSpectrum:
    """The field stops a share of each energy bin, and not of the integral."""
    energies, counts = outside.binned(_BINS)
    passed = counts * share_arriving(shares, rigidity_gv(energies))
    edges = np.geomspace(outside.energies_mev[0], outside.energies_mev[-1], _BINS + 1)
    return IntegralSpectrum(edges, np.cumsum(passed[::-1])[::-1])
