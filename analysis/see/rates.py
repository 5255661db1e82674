"""From cross-section curves to on-orbit rates, by the integral rectangular-parallelepiped method of CREME96.

    ions:     R = π·S · σ₀/(x·y) · ∫ dG(L) ∫ c(s) · F(L·z/s) ds
    protons:  R = 4π · ∫ σ(E) · f(E) dE

S is the surface of the x, y, z box, c its chord-length density, F the integral flux and f the differential one.
"""

from dataclasses import dataclass
from math import ceil, pi, sqrt

import numpy as np

from analysis.results import Notice
from analysis.see.chords import Box
from analysis.see.options import DeviceOptions
from analysis.see.spectrum import Spectrum
from analysis.stats.arrays import Floats
from analysis.wording import figure

SECONDS_A_DAY = 86_400
DAYS_A_YEAR = 365.25
DEPTH_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
M2_PER_CM2 = 1e-4

_UM_PER_CM = 1e4
_BOXES_PER_E_FOLD = 4
# Every cosmic ray that matters has a higher LET than this, so a table that starts here lacks nothing.
_LOWEST_LET = 0.01
# Per m² s sr above an LET of 1. Cosmic rays give about 2, and a mission's solar ions behind 1 mm about 100.
_MOST_AVERAGE_FLUX = 300.0


@dataclass(frozen=True)
class Curves:
    """Cross-section curves, one to a row, as populations of cells that each have one threshold.

    `steps` holds the cross-section per bit, in cm², of the cells whose threshold is each of `thresholds`.
    """

    thresholds: Floats
    steps: Floats

    @property
    def limits(self) -> Floats:
        return np.asarray(self.steps.sum(axis=1))


def rates_by_threshold(curves: Curves, spectrum: Spectrum, device: DeviceOptions) -> Floats:
    """Events per bit and second, from each step of each curve."""
    if spectrum.particle == "proton":
        return curves.steps * (4 * pi * M2_PER_CM2 * spectrum.above(curves.thresholds))
    if device.length_um:
        return curves.steps * _rate_per_cm2(curves.thresholds, spectrum, box_of(0, device))
    # Each curve has its own box. The rate per cm² changes slowly with the box, so a few boxes serve them all.
    sizes = np.log(np.maximum(curves.limits, 1e-30))
    nodes = np.linspace(sizes.min(), sizes.max(), ceil(_BOXES_PER_E_FOLD * np.ptp(sizes)) + 1)
    table = np.array([_rate_per_cm2(curves.thresholds, spectrum, box_of(size, device)) for size in np.exp(nodes)])
    position = np.interp(sizes, nodes, np.arange(len(nodes)))
    left, share = position.astype(int), (position % 1)[:, None]
    return np.asarray(curves.steps * ((1 - share) * table[left] + share * table[np.ceil(position).astype(int)]))


def box_of(sigma_cm2: float, device: DeviceOptions) -> Box:
    side = sqrt(sigma_cm2) * _UM_PER_CM
    return Box(device.length_um or side, device.breadth_um or side, device.depth_um)


def chance_of_event(rates_per_day: Floats, spectrum: Spectrum, device: DeviceOptions) -> float | None:
    """1 − exp(−R·T) over the mission, averaged over the possible rates. A flare does not last a mission."""
    if spectrum.flare or not device.mission_years:
        return None
    return float(-np.expm1(-rates_per_day * device.mission_years * DAYS_A_YEAR).mean())


def flare_warnings(spectrum: Spectrum) -> list[Notice]:
    if spectrum.flare:
        message = (
            f"The spectrum is of a solar flare ({spectrum.flare}), and is no mission average. Its rate holds only "
            "while the flare lasts. For a count or a chance over the mission, use a spectrum without the flare."
        )
        return [Notice("flare_spectrum", message)]
    flux = float(spectrum.above(np.ones(1))[0])
    if spectrum.particle == "ion" and flux > _MOST_AVERAGE_FLUX:
        message = (
            f"The flux above an LET of 1 is {figure(flux)} per m² s sr, where cosmic rays give about 2. It is "
            "taken as a mission average. If it is a flare's, read the file again with the option flare."
        )
        return [Notice("may_be_flare", message)]
    return []


def early_end_warnings(spectrum: Spectrum) -> list[Notice]:
    """The integral of a differential table ends in zero wherever it was cut off, so the flux before that tells."""
    last, is_ion = spectrum.points[-1], spectrum.particle == "ion"
    if last >= (30 if is_ion else 100) or not spectrum.flux[-2]:
        return []
    end = f"an LET of {figure(last)}, short of the heaviest cosmic rays" if is_ion else f"{figure(last)} MeV"
    message = f"The spectrum ends at {end}. The rate may be too low: extend the spectrum."
    return [Notice("spectrum_ends_low", message)]


def spectrum_cautions(curves: Curves, spectrum: Spectrum, device: DeviceOptions) -> list[Notice]:
    """What the spectrum includes or lacks, where that matters to these curves."""
    typical = Curves(curves.thresholds, curves.steps.mean(axis=0, keepdims=True))
    rates = rates_by_threshold(typical, spectrum, device)[0]
    first, found = spectrum.points[0], []
    if spectrum.particle == "ion":
        box = box_of(float(typical.limits[0]), device)
        reached = curves.thresholds * box.z / float(box.chords()[0][-1])
        starts_late = first > _LOWEST_LET and spectrum.flux[1] < spectrum.flux[0]
    else:
        reached, starts_late = curves.thresholds, first > 1
    if starts_late and rates[reached < first].sum() > 0.05 * rates.sum():
        message = f"The spectrum starts at {figure(first)}, and particles below that could cause events too."
        found.append(Notice("spectrum_starts_high", f"{message} The rate may be too low: extend the spectrum."))
    found += early_end_warnings(spectrum)
    has_protons = spectrum.particle == "ion" and spectrum.elements and spectrum.elements[0] == 1
    # A proton's LET in silicon peaks near 0.54 MeV cm²/mg.
    if has_protons and rates[reached < 0.54].sum() > 0.05 * rates.sum():
        message = (
            "The LET spectrum includes protons. Their direct ionization along the longest paths can raise a soft "
            "part's rate many times over. Compare with a spectrum that starts at helium."
        )
        found.append(Notice("protons_in_let_spectrum", message))
    if not rates.any():
        found.append(Notice("no_flux_above_onset", "No particle of the spectrum reaches this curve's onset."))
    return found


def _rate_per_cm2(thresholds: Floats, spectrum: Spectrum, box: Box) -> Floats:
    lengths, shares = box.chords()
    flux = spectrum.above(thresholds[:, None] * (box.z / lengths)) @ shares
    return np.asarray(pi * box.surface / (box.x * box.y) * M2_PER_CM2 * flux)
