"""One orbit's CPU against what `aep8` alone needs for the same points and energies, and its peak memory."""

import resource
import time
from collections.abc import Callable

from analysis.environment.mission import analyze_orbit
from analysis.environment.options import PRESETS, OrbitOptions
from analysis.environment.orbit_flux import (
    ELECTRONS_MEV,
    PROTONS_MEV,
    magnetic_coordinates,
    model_flux,
    orbit_points,
)
from benchmarks.measure import hardware


def cpu_of(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(preset: str) -> None:
    options = OrbitOptions(preset=preset, years=5)  # type: ignore[arg-type]
    position_km, results = orbit_points(options.orbit_in(2030))[0], []

    def alone() -> None:
        coordinates = magnetic_coordinates(position_km)
        for particle, energies in (("p", PROTONS_MEV), ("e", ELECTRONS_MEV)):
            model_flux(particle, energies[:, None], *coordinates)

    bare, whole = cpu_of(alone), cpu_of(lambda: results.append(analyze_orbit(options)))
    again = cpu_of(lambda: analyze_orbit(OrbitOptions(preset=preset, years=7), results[0].fluxes))  # type: ignore[arg-type]
    print(f"{preset}: aep8 {bare:.2f} s, whole {whole:.2f} s, ratio {whole / bare:.2f}; a new length {again:.2f} s")


if __name__ == "__main__":
    print(hardware())
    # The libraries load outside the timing.
    magnetic_coordinates(orbit_points(OrbitOptions(preset="geostationary", years=1).orbit_in(2030))[0][:, :2])
    for name in PRESETS:
        compare(name)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
