"""The mean flux along an orbit: the only costly step, and the only one that needs `aep8`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from analysis.environment.options import Orbit
from analysis.stats.arrays import Floats

POINTS = 5000
PROTONS_MEV = np.array(
    [0.1, 0.15, *np.arange(2, 8) / 10, 1, 1.5, *range(2, 8), 10, 15, *range(20, 80, 10), 100, 150, 200, 300, 400]
)
ELECTRONS_MEV = np.array([0.04, *np.arange(1, 9) / 10, *np.arange(4, 21) / 4, 5.5, 6, 6.5, 7])
RIGIDITIES_GV = np.geomspace(0.01, 100, 401)
_FIELD_RADIUS_KM = 6371.2
# Empirical: it brings aep8's L and B to those of a SPENVIS run.
_L_FACTOR = 1.0022
_SHELLS = {
    "p": np.array([1.15, 1.17, *np.arange(12, 21) / 10]),
    "e": np.array([*np.arange(24, 31) / 20, *np.arange(16, 21) / 10]),
}
# aep8 has neither 400 MeV protons nor 0.04 MeV electrons.
_ASKED_MEV = {"p": PROTONS_MEV[:-1], "e": np.array([0.05, *ELECTRONS_MEV[1:]])}
_ANGLES = np.linspace(0, np.pi / 2, 91)
# The Fortran under aep8 keeps its state in common blocks.
_ONE_AT_A_TIME = Lock()


@dataclass(frozen=True)
class OrbitFlux:
    """Integral fluxes per cm² s, and the share of particles from outside that arrive, by rigidity."""

    orbit: Orbit
    protons: tuple[float, ...]
    electrons: tuple[float, ...]
    cosmic_share: tuple[float, ...]
    solar_share: tuple[float, ...]


def orbit_flux(orbit: Orbit, progress: Callable[[float], None] = lambda share: None) -> OrbitFlux:
    """AP8MIN and AE8MAX in the field of 1960, averaged over time."""
    position_km, weights = orbit_points(orbit)
    with _ONE_AT_A_TIME:
        shell, strength = magnetic_coordinates(position_km)
        progress(0.6)
        shell, strength = shell * _L_FACTOR, strength * _L_FACTOR**3
        protons, electrons = (_trapped(particle, shell, strength) @ weights for particle in "pe")
    protons = np.append(protons, protons[-1] ** 2 / protons[-2] if protons[-2] else 0)
    electrons[0] *= (electrons[0] / electrons[1]) ** 0.2 if electrons[1] else 1
    radius = np.linalg.norm(position_km, axis=0) / _FIELD_RADIUS_KM
    shares = (_transmission(radius, own, weights) for own in (shell, np.where(shell > 5, np.nan, shell)))
    # The maps' interpolation can leave a trace more above a higher energy.
    falling = (np.maximum.accumulate(each[::-1])[::-1] for each in (protons, electrons))
    return OrbitFlux(orbit, *(tuple(each.tolist()) for each in (*falling, *shares)))


def share_arriving(shares: Floats, rigidities_gv: Floats) -> Floats:
    return np.interp(np.log(rigidities_gv), np.log(RIGIDITIES_GV), shares)


def orbit_points(orbit: Orbit) -> tuple[Floats, Floats]:
    """Earth-fixed x, y and z in km, and each point's share of the time. Irrational steps spread them evenly."""
    steps, e, tilt = np.arange(POINTS) + 0.5, orbit.eccentricity, np.radians(orbit.inclination_deg)
    eccentric = 2 * np.pi * steps / POINTS
    radius = 1 - e * np.cos(eccentric)
    anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric), np.cos(eccentric) - e)
    perigee = 2 * np.pi * (0.4142135624 * steps % 1) * bool(e)
    if orbit.argument_of_perigee_deg is not None:
        perigee = np.full(POINTS, np.radians(orbit.argument_of_perigee_deg))
    node = 2 * np.pi * (0.6180339887 * steps % 1)
    if orbit.longitude_deg is not None:
        node = np.radians(orbit.longitude_deg) - perigee - (eccentric - e * np.sin(eccentric))
    along, across = np.cos(perigee + anomaly), np.sin(perigee + anomaly)
    direction = [
        along * np.cos(node) - across * np.cos(tilt) * np.sin(node),
        along * np.sin(node) + across * np.cos(tilt) * np.cos(node),
        across * np.sin(tilt),
    ]
    return orbit.semi_major_axis_km * radius * np.array(direction), radius / radius.sum()


def magnetic_coordinates(position_km: Floats) -> tuple[Floats, Floats]:
    """McIlwain's L and B/B₀. L is NaN where the field line is open or unknown."""
    from astropy import units
    from astropy.coordinates import EarthLocation
    from astropy.time import Time

    model, place = _model("p"), EarthLocation.from_geocentric(*position_km, unit=units.km)
    with np.errstate(invalid="ignore"):
        shell, strength = model.geomagnetic_coordinates(place, Time(0, format="unix"))
        return np.where((shell > 0) & (strength > 0), shell, np.nan), strength


def model_flux(particle: str, energies_mev: Floats, shell: Floats, strength: Floats) -> Floats:
    """aep8's own, per cm² s, with 0 where it has none."""
    from astropy import units

    with np.errstate(invalid="ignore"):
        flux = _model(particle).integral_flux_for_geomagnetic_coordinates(shell, strength, energies_mev * units.MeV)
    return np.asarray(np.maximum(np.nan_to_num(flux.value), 0))


def _model(particle: str) -> Any:
    """Imported here, since astropy takes a second to load."""
    import aep8
    from astropy.utils import data, iers

    iers.conf.auto_download = data.conf.allow_internet = False
    return aep8.model("p", "min") if particle == "p" else aep8.model("e", "max")


def _trapped(particle: str, shell: Floats, strength: Floats) -> Floats:
    """By energy and point."""
    energies, shells = _ASKED_MEV[particle], _SHELLS[particle]
    flux, is_low = np.zeros((len(energies), len(shell))), (shell >= shells[0]) & (shell <= shells[-1])
    is_plain = np.isfinite(shell) & ~is_low
    flux[:, is_plain] = model_flux(particle, energies[:, None], shell[is_plain], strength[is_plain])
    if is_low.any():
        flux[:, is_low] = _near_the_atmosphere(particle, shell[is_low], strength[is_low])
    return flux


def _near_the_atmosphere(particle: str, shell: Floats, strength: Floats) -> Floats:
    """After Daly et al., IEEE TNS 43, 1996: log flux is linear in L and φ = asin((B − B₀)/(Bmax − B₀))."""
    shells, (last_gauss, log_flux) = _SHELLS[particle], _cut_off_table(particle)
    left, beyond = _cell(shell, shells)
    equator = _equator_gauss(shell)
    room = last_gauss[:, left] * (1 - beyond) + last_gauss[:, left + 1] * beyond - equator
    sine = np.divide(equator * np.maximum(strength - 1, 0), room, out=np.full_like(room, 2), where=room > 0)
    step, past = _cell(np.arcsin(np.minimum(sine, 1)), _ANGLES)
    energy = np.arange(len(last_gauss))[:, None]

    def on(index: Any) -> Floats:
        return np.asarray(log_flux[energy, index, step] * (1 - past) + log_flux[energy, index, step + 1] * past)

    found = on(left) * (1 - beyond) + on(left + 1) * beyond
    return np.where((sine <= 1) & (found > 0), 10**found, 0)


@cache
def _cut_off_table(particle: str) -> tuple[Floats, Floats]:
    """Bmax, where the flux ends, by energy and shell; and log₁₀ of the flux by those and φ."""
    energies, shells = _ASKED_MEV[particle][:, None], _SHELLS[particle]
    low, high = (np.full((len(energies), len(shells)), end) for end in (1.0, 100.0))
    for _ in range(30):
        middle = (low + high) / 2
        has_flux = model_flux(particle, energies, shells, middle) > 0
        low, high = np.where(has_flux, middle, low), np.where(has_flux, high, middle)
    strengths = 1 + (low[..., None] - 1) * np.sin(_ANGLES)
    flux = model_flux(particle, energies[..., None], shells[:, None], strengths)
    return low * _equator_gauss(shells), np.log10(np.maximum(flux, 1))


def _equator_gauss(shell: Floats) -> Floats:
    return 0.311653 / shell**3


def _cell(values: Floats, grid: Floats) -> tuple[Any, Floats]:
    """The index of the grid point below each value, and how far it is towards the next."""
    position = np.interp(values, grid, np.arange(len(grid)))
    left = np.minimum(position.astype(int), len(grid) - 2)
    return left, position - left


def _transmission(radius: Floats, shell: Floats, weights: Floats) -> Floats:
    """Størmer's open share of directions, times the share that the Earth leaves in view. An unknown L is open."""
    is_open, shell = np.isnan(shell), np.nan_to_num(shell, nan=1)
    in_view = weights * (1 + np.sqrt(1 - 1 / radius**2)) / 2
    cosine = np.minimum(radius / shell, 1) ** 1.5

    def at(rigidity_gv: float) -> float:
        q = np.sqrt(59.6 / (rigidity_gv * shell**2)) - 1
        return float(np.where(is_open | (q <= 0), 1, (1 + np.clip((1 - q**2) / cosine, -1, 1)) / 2) @ in_view)

    return np.array([at(rigidity) for rigidity in RIGIDITIES_GV])
