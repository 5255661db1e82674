"""The known answers of docs/validation.md."""

from functools import cache

import numpy as np
import pytest

from analysis.environment.cosmic_rays import free_flux
from analysis.environment.dose import sphere_dose_rad
from analysis.environment.mission import analyze_orbit
from analysis.environment.niel import equivalent_fluence
from analysis.environment.options import Orbit, OrbitOptions
from analysis.environment.orbit_flux import orbit_points, share_arriving
from analysis.environment.particles import IntegralSpectrum, rigidity_gv
from analysis.environment.solar import solar_fluence

DEPTHS = (1, 4, 10)


@cache
def circular(km, inclination, years=1, **more):
    return analyze_orbit(
        OrbitOptions(apogee_km=km, perigee_km=km, inclination_deg=inclination, years=years, **more)
    )


def at(rows, *levels):
    by_level = dict(tuple(row.values()) for row in rows)
    return [by_level[level] for level in levels]


def doses(result, name, *depths):
    return [getattr(point, name) for point in result.dose_depth if point.shielding_mm in depths]


@pytest.mark.parametrize(
    ("years", "confidence", "energies", "fluences"),
    [(7, 0.5, [1, 10, 100], [5.8345e11, 3.9415e10, 3.5736e8]), (5, 0.95, [10], [1.503e11])],
)
def test_solar_protons(years, confidence, energies, fluences):
    assert solar_fluence(years, confidence).above(np.array(energies)) == pytest.approx(fluences, rel=0.005)


def test_a_polar_orbit_against_creme96():
    result = circular(800, 90)
    assert at(result.trapped_protons, 1, 30, 100) == pytest.approx([579, 128.1, 64.6], rel=0.05)
    ratios = np.array(at(result.let_spectrum, 1, 10, 30, 60)) / [0.606, 2.07e-3, 1.33e-6, 2.41e-8]
    assert all(1 <= ratio <= 1.4 for ratio in ratios), ratios


def test_a_sun_synchronous_orbit_against_omere():
    result = circular(800, 98, 3, solar_confidence=0.8, solar_years=7)
    assert doses(result, "total_krad", 1, 2, 4, 10) == pytest.approx([44.4, 16.6, 5.04, 1.61], rel=0.1)
    assert at(result.trapped_protons, 30) + at(result.trapped_electrons, 1) == pytest.approx(
        [127.8, 5546], rel=0.03
    )
    assert share_arriving(result.fluxes[0].solar_share, rigidity_gv(np.array([100]))) == pytest.approx(
        0.212, rel=0.03
    )


def test_the_space_stations_orbit():
    result = circular(400, 51.6)
    assert at(result.trapped_protons, 30) + at(result.trapped_electrons, 1) == pytest.approx([12.69, 902], rel=0.03)


def test_a_navigation_orbit():
    assert doses(circular(20_200, 55), "electrons_krad", *DEPTHS) == pytest.approx([2542, 108.5, 0.0937], rel=0.03)


def test_the_dose_and_damage_of_a_power_law_of_protons():
    spectrum = IntegralSpectrum(np.array([1.0, 1000]), np.array([1e10, 1e7]))
    assert sphere_dose_rad("protons", spectrum, DEPTHS) == pytest.approx([344.2, 86.25, 34.81], rel=0.02)
    damage_mev_g = [3.65e-3 * equivalent_fluence(spectrum, mm) for mm in DEPTHS]
    assert damage_mev_g == pytest.approx([7.135e6, 1.802e6, 7.897e5], rel=0.02)


@pytest.mark.parametrize(
    ("source", "expected"), [("electrons", [7.894e4, 3191, 9.148]), ("bremsstrahlung", [260.8, 53.48, 22.4])]
)
def test_the_dose_of_an_exponential_spectrum_of_electrons(source, expected):
    energies = np.geomspace(0.04, 7, 400)
    spectrum = IntegralSpectrum(energies, 1e13 * np.exp(-energies / 0.5))
    assert sphere_dose_rad(source, spectrum, DEPTHS) == pytest.approx(expected, rel=0.03)


def test_cosmic_ray_hydrogen_and_iron():
    assert [free_flux(z, np.array([1000]))[0] for z in (1, 26)] == pytest.approx([1.3445, 3.243e-4], rel=0.005)


def test_the_points_have_keplers_mean_radius_and_a_synchronous_orbit_keeps_its_longitude():
    transfer = Orbit(apogee_km=35_786, perigee_km=250, inclination_deg=27)
    position, weights = orbit_points(transfer)
    expected = transfer.semi_major_axis_km * (1 + transfer.eccentricity**2 / 2)
    assert np.linalg.norm(position, axis=0) @ weights == pytest.approx(expected)
    (x, y, _), _ = orbit_points(Orbit(apogee_km=35_786, perigee_km=35_786, inclination_deg=0, longitude_deg=75))
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(75)


def test_phases_add_up_and_a_known_orbit_is_not_computed_again(monkeypatch):
    low, high = circular(400, 51.6), circular(20_200, 55)
    monkeypatch.delattr("analysis.environment.mission.orbit_flux")
    later = OrbitOptions(preset="navigation", years=3).phases
    options = OrbitOptions(
        apogee_km=400, perigee_km=400, inclination_deg=51.6, years=2, later_phases=later, solar_years=1
    )
    both = analyze_orbit(options, (*low.fluxes, *high.fluxes))
    apart = 2 * np.array(doses(low, "electrons_krad", 1, 4)) + 3 * np.array(doses(high, "electrons_krad", 1, 4))
    assert doses(both, "electrons_krad", 1, 4) == pytest.approx(apart, rel=0.005)
    assert doses(both, "solar_protons_krad", 4) == pytest.approx(doses(high, "solar_protons_krad", 4))
