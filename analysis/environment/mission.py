"""From a mission's orbits to its dose, displacement damage and spectra."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.environment import cosmic_rays
from analysis.environment.dose import sphere_dose_rad
from analysis.environment.limits import MODELS, limits_of
from analysis.environment.niel import equivalent_fluence
from analysis.environment.options import OrbitOptions
from analysis.environment.orbit_flux import ELECTRONS_MEV, PROTONS_MEV, OrbitFlux, orbit_flux, share_arriving
from analysis.environment.particles import IntegralSpectrum, energy_outside, rigidity_gv
from analysis.environment.solar import arriving, solar_fluence
from analysis.environment.tables import SECONDS_A_YEAR
from analysis.results import Notice
from analysis.see.spectrum import Spectrum
from analysis.stats.arrays import Floats
from analysis.tid.dose_depth import dose_behind, fluence_behind
from analysis.wording import figure, upper_bound

# Close enough that a straight line on logarithmic axes is within two per cent of the curve.
DEPTHS_MM = (
    *(0.05, 0.06, 0.07, 0.085, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55),
    *(0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.25, 2.54, 2.75),
    *(*(np.arange(12, 40) / 4).tolist(), 10, 10.5, 11, 11.5, 12, 13, 14, 15, 16, 18, 20, 25, 30, 35, 40),
)
_LETS = np.unique([*np.geomspace(0.001, 100, 251).round(8), 30, 60, 110])
_PROTONS_INSIDE_MEV = np.geomspace(0.1, 1e4, 151).round(8)
_SOLAR_MEV = np.array([*PROTONS_MEV, 500])
_PER_M2_SR = 1e4 / (4 * np.pi)


@dataclass(frozen=True)
class DepthPoint:
    """`proton_fluence_cm2` is the displacement damage, as 50 MeV protons."""

    shielding_mm: float
    total_krad: float
    electrons_krad: float
    bremsstrahlung_krad: float
    trapped_protons_krad: float
    solar_protons_krad: float
    proton_fluence_cm2: float


@dataclass(frozen=True, kw_only=True)
class OrbitResult:
    """Spectra are integral. Trapped fluxes are means over the mission, outside the shield.

    `let_spectrum` and `proton_spectrum` are behind the options' shielding. `fluxes` has each phase's costly part.
    """

    summary: str
    mission: str
    mission_years: float
    solar_years: float
    models: str
    dose_depth: tuple[DepthPoint, ...]
    trapped_protons: tuple[dict[str, float], ...]
    trapped_electrons: tuple[dict[str, float], ...]
    solar_protons: tuple[dict[str, float], ...]
    let_spectrum: tuple[dict[str, float], ...]
    proton_spectrum: tuple[dict[str, float], ...]
    fluxes: tuple[OrbitFlux, ...]
    limits: tuple[Notice, ...]
    warnings: tuple[Notice, ...]


def analyze_orbit(
    options: OrbitOptions, known: Iterable[OrbitFlux] = (), progress: Callable[[float], None] = lambda share: None
) -> OrbitResult:
    """An orbit among the `known` is not computed again. See docs/methods/environment.md."""
    by_orbit, phases = {flux.orbit: flux for flux in known}, options.phases
    orbits = [phase.orbit_in(options.longitude_year) for phase in phases]
    for at, orbit in enumerate(orbits):
        if orbit not in by_orbit:
            by_orbit[orbit] = orbit_flux(orbit, lambda share, at=at: progress((at + share) / len(orbits)))  # type: ignore[misc]
    fluxes, seconds = [by_orbit[orbit] for orbit in orbits], options.mission_years * SECONDS_A_YEAR
    protons, electrons = (_mean(options, fluxes, name) for name in ("protons", "electrons"))
    solar = _solar(options, fluxes)
    curve = _dose_depth(
        IntegralSpectrum(PROTONS_MEV, seconds * protons),
        IntegralSpectrum(ELECTRONS_MEV, seconds * electrons),
        solar,
    )
    ions, inside = spectra_behind(options, fluxes, options.shielding_mm)
    limits, warnings = limits_of(options)
    return OrbitResult(
        summary=_summary(options, curve),
        mission=options.in_words,
        mission_years=options.mission_years,
        solar_years=options.active_years,
        models=MODELS,
        dose_depth=curve,
        trapped_protons=_rows(energy_mev=PROTONS_MEV, flux_cm2_s=protons),
        trapped_electrons=_rows(energy_mev=ELECTRONS_MEV, flux_cm2_s=electrons),
        solar_protons=_rows(energy_mev=_SOLAR_MEV, fluence_cm2=solar.above(_SOLAR_MEV)),
        let_spectrum=_rows(let=ions.points, flux_m2_s_sr=ions.flux),
        proton_spectrum=_rows(energy_mev=inside.points, flux_m2_s_sr=inside.flux),
        fluxes=tuple(fluxes),
        limits=limits,
        warnings=warnings,
    )


def spectra_behind(
    options: OrbitOptions, fluxes: Sequence[OrbitFlux], shielding_mm: float
) -> tuple[Spectrum, Spectrum]:
    """Of ions and of protons, averaged over the mission in quiet times: solar particles are in neither."""
    shares, trapped = _mean(options, fluxes, "cosmic_share"), _mean(options, fluxes, "protons")
    protons = _PER_M2_SR * IntegralSpectrum(PROTONS_MEV, trapped).above(
        energy_outside(_PROTONS_INSIDE_MEV, shielding_mm)
    )
    protons += cosmic_rays.proton_flux(_PROTONS_INSIDE_MEV, shares, shielding_mm)
    orbits = ", then ".join(flux.orbit.in_words for flux in fluxes)

    def spectrum(points: Floats, flux: Floats, **own: object) -> Spectrum:
        about = {"name": "The orbit", "source": "RHAweb", "orbit": orbits, "shielding": f"{shielding_mm:g} mm Al"}
        # Rounded, so that two machines store one spectrum.
        rounded = tuple(float(f"{value:.6g}") for value in flux)
        return Spectrum(points=tuple(points.tolist()), flux=rounded, **about, **own)  # type: ignore[arg-type]

    ions = spectrum(_LETS, cosmic_rays.let_flux(_LETS, shares, shielding_mm), particle="ion", elements=(2, 92))
    return ions, spectrum(_PROTONS_INSIDE_MEV, protons, particle="proton")


def _mean(options: OrbitOptions, fluxes: Sequence[OrbitFlux], name: str) -> Floats:
    years = np.array([phase.years for phase in options.phases], dtype=float)
    return np.asarray(years / years.sum() @ np.array([getattr(flux, name) for flux in fluxes]))


def _solar(options: OrbitOptions, fluxes: Sequence[OrbitFlux]) -> IntegralSpectrum:
    """The date plays no part, so the active years fall in the phases that are most open to the Sun."""
    if not (active := options.active_years):
        return IntegralSpectrum(_SOLAR_MEV, np.zeros(len(_SOLAR_MEV)))
    phases = [
        (np.array(flux.solar_share), phase.years or 0) for flux, phase in zip(fluxes, options.phases, strict=True)
    ]
    phases.sort(key=lambda pair: -share_arriving(pair[0], rigidity_gv(np.array([30.0])))[0])
    spent = np.diff(np.minimum(np.cumsum([0, *(years for _, years in phases)]), active))
    shares = spent / spent.sum() @ np.array([own for own, _ in phases])
    return arriving(solar_fluence(active, options.solar_confidence), shares)


def _dose_depth(
    protons: IntegralSpectrum, electrons: IntegralSpectrum, solar: IntegralSpectrum
) -> tuple[DepthPoint, ...]:
    by_source = [
        sphere_dose_rad("electrons", electrons, DEPTHS_MM),
        sphere_dose_rad("bremsstrahlung", electrons, DEPTHS_MM),
        sphere_dose_rad("protons", protons, DEPTHS_MM),
        sphere_dose_rad("protons", solar, DEPTHS_MM),
    ]
    return tuple(
        DepthPoint(mm, sum(krad), *krad, equivalent_fluence(protons, mm) + equivalent_fluence(solar, mm))  # type: ignore[call-arg]
        for mm, krad in zip(DEPTHS_MM, (np.array(by_source).T / 1000).tolist(), strict=True)
    )


def _summary(options: OrbitOptions, curve: Sequence[DepthPoint]) -> str:
    mm = options.shielding_mm
    krad = dose_behind(mm, DEPTHS_MM, [point.total_krad for point in curve])
    fluence = fluence_behind(mm, DEPTHS_MM, [point.proton_fluence_cm2 for point in curve])
    return (
        f"Behind {figure(mm)} mm of aluminium the mission gives {upper_bound(krad)} krad(Si), and the "
        f"displacement damage of {upper_bound(fluence)} protons/cm² of 50 MeV."
    )


def _rows(**named: Iterable[float]) -> tuple[dict[str, float], ...]:
    return tuple(dict(zip(named, map(float, row), strict=True)) for row in zip(*named.values(), strict=True))
