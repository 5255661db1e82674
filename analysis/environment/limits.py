"""What the computed environment is not."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.environment.options import EARTH_RADIUS_KM, Orbit, OrbitOptions
from analysis.results import Notice
from analysis.wording import figure, percent

MODELS = (
    "Trapped particles are by AP8MIN and AE8MAX, with L and B adjusted empirically to match SPENVIS. Solar protons "
    "are by ESP, dose by SHIELDOSE-2, and cosmic rays by Matthiä et al. at solar minimum. Heights are above "
    f"{EARTH_RADIUS_KM} km."
)
_ALWAYS = {
    "older_models": "These are not AP9 and AE9, and agreement with other tools is not agreement with space.",
    "solid_sphere": "Each shield is a solid sphere of aluminium. There is no orbit decay and no magnetic storm.",
    "no_cosmic_dose": "The dose leaves out cosmic rays, which matters only where all else gives almost none.",
    "quiet_rates": "Single-event spectra hold no solar particles. A flare's rates need an imported spectrum.",
    "below_spenvis": "SPENVIS counts steep spectra high: its total dose is up to 9% above this, and its "
    "proton dose up to 45%. A run of 20 orbits there can also be 20% off this long-term mean.",
    "silicon_only": "Displacement damage is that of protons in silicon, and does not hold for GaAs.",
}


def limits_of(options: OrbitOptions) -> tuple[tuple[Notice, ...], tuple[Notice, ...]]:
    """Those of every orbit, and the warnings on this one."""
    solar = (
        f"Solar protons are at {percent(options.solar_confidence)} confidence, for {figure(options.active_years)}"
    )
    always = [Notice("solar_level", f"{solar} years of activity."), *(Notice(*pair) for pair in _ALWAYS.items())]
    own = [
        warning
        for phase in options.phases
        for warning in _warnings(
            phase.orbit_in(options.longitude_year), phase.longitude_deg, options.longitude_year
        )
    ]
    if not options.active_years:
        own.append(Notice("no_solar_protons", "Solar protons are left out, though flares come in quiet years too."))
    elif options.active_years < (usual := replace(options, solar_years=None).active_years):
        message = (
            f"A mission of this length can see {figure(usual)} years of solar activity, and fewer are counted."
        )
        own.append(Notice("few_solar_years", message))
    return tuple(always), tuple(dict.fromkeys(own))


def _warnings(orbit: Orbit, longitude_deg: float | None, year: float) -> Iterator[Notice]:
    tilt, low, high = min(orbit.inclination_deg, 180 - orbit.inclination_deg), orbit.perigee_km, orbit.apogee_km
    is_half_day, is_circular = abs((low + high) / 2 - 20_184) <= 200, orbit.eccentricity < 0.02
    is_checked = (400 <= low <= high <= 850 and tilt >= 50) or (is_half_day and is_circular and 50 <= tilt <= 60)
    found = {
        "unchecked_orbit": not is_checked
        and f"No known answer checks an orbit like {orbit.in_words}. Compare it with SPENVIS or OMERE.",
        "geostationary_electrons": (orbit.is_synchronous or 30_000 <= low <= high <= 42_000)
        and "ECSS asks for IGE-2006 electrons in and near a 24-hour orbit.",
        "eccentric_longitude": orbit.is_synchronous
        and longitude_deg is None
        and not (is_circular and tilt < 15)
        and "In an eccentric or inclined 24-hour orbit another longitude may be a third worse. Give the longitude.",
        "longitude": orbit.longitude_deg is not None
        and (
            "No longitude is given, so the geostationary worst is taken. Electrons over 2 MeV vary 2.35-fold."
            if longitude_deg is None
            else f"The longitude is taken as in {year:g}: {orbit.longitude_deg:.0f}° east in the model's frame."
        ),
        "navigation_electrons": is_circular
        and 18_000 <= low <= 24_000
        and "ECSS asks for MEOv2 electrons in this orbit.",
        "repeating_track": is_half_day
        and "A 12-hour orbit repeats its track, and this is the mean of all longitudes.",
        "electron_damage": high > 8000
        and "Displacement damage leaves out electrons, so it is incomplete at this height.",
        "molniya_protons": orbit.has_fixed_perigee
        and high > 20_000
        and "Protons in a Molniya orbit came out at 0.7 to 2.5 times those of SPENVIS.",
        "station_solar_protons": high <= 1000
        and 45 <= tilt <= 60
        and "Solar protons near the space station's orbit came out at 2 to 19 times those of SPENVIS.",
        "equatorial_ions": high <= 2000
        and tilt < 35
        and "Heavy-ion rates in a low orbit near the equator are unsure: no two references agree.",
    }
    return (Notice(code, message) for code, message in found.items() if message)
