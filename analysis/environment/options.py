"""An orbit, and a mission of one or more phases."""

from dataclasses import dataclass, fields, replace
from math import ceil, inf
from typing import Any, Literal

from analysis.results import FieldError, option
from analysis.wording import figure

EARTH_RADIUS_KM = 6378.137
LOWEST_PERIGEE_KM = 150
THINNEST_ORBIT_MM, THICKEST_ORBIT_MM = 0.05, 40
MOST_PHASES = 6
_SYNCHRONOUS_KM = 35_786
PRESETS: dict[str, tuple[str, float, float, float]] = {
    "space_station": ("Space station", 420, 420, 51.6),
    "sun_synchronous": ("Sun-synchronous", 800, 800, 98.6),
    "navigation": ("Navigation", 20_200, 20_200, 55),
    "transfer": ("Transfer", _SYNCHRONOUS_KM, 250, 27),
    "geostationary": ("Geostationary", _SYNCHRONOUS_KM, _SYNCHRONOUS_KM, 0),
}
Preset = Literal["", "space_station", "sun_synchronous", "navigation", "transfer", "geostationary"]
_ELEMENTS = ("apogee_km", "perigee_km", "inclination_deg")


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """All that decides the mean flux. `longitude_deg` is that of a 24-hour orbit, in the model's frame."""

    apogee_km: float
    perigee_km: float
    inclination_deg: float
    argument_of_perigee_deg: float | None = None
    longitude_deg: float | None = None

    @property
    def semi_major_axis_km(self) -> float:
        return EARTH_RADIUS_KM + (self.apogee_km + self.perigee_km) / 2

    @property
    def eccentricity(self) -> float:
        return (self.apogee_km - self.perigee_km) / (2 * self.semi_major_axis_km)

    @property
    def is_synchronous(self) -> bool:
        return abs((self.apogee_km + self.perigee_km) / 2 - _SYNCHRONOUS_KM) <= 200

    @property
    def has_fixed_perigee(self) -> bool:
        return abs(abs(self.inclination_deg - 90) - 26.6) <= 1 and self.eccentricity > 0.005

    @property
    def in_words(self) -> str:
        heights = " × ".join(dict.fromkeys(f"{km:,.10g}" for km in (self.perigee_km, self.apogee_km)))
        return f"{heights} km at {self.inclination_deg:.10g}°"


@dataclass(frozen=True, kw_only=True)
class Phase:
    """A preset fills the elements that are not given."""

    # A misspelt element of a later phase must not be dropped.
    __pydantic_config__ = {"extra": "forbid"}

    preset: Preset = option("", "Preset", "It fills the elements that are left empty.")
    apogee_km: float | None = option(None, "Apogee, km")
    perigee_km: float | None = option(None, "Perigee, km")
    inclination_deg: float | None = option(None, "Inclination, degrees")
    years: float | None = option(None, "Length, years")
    longitude_deg: float | None = option(
        None, "Longitude, degrees east", "Of a 24-hour orbit. Empty takes the worst."
    )
    argument_of_perigee_deg: float | None = option(
        None, "Argument of perigee, degrees", "Needed near 63.4° and 116.6°."
    )

    def __post_init__(self) -> None:
        for name, value in zip(_ELEMENTS, PRESETS[self.preset][1:] if self.preset else (), strict=False):
            if getattr(self, name) is None:
                object.__setattr__(self, name, float(value))
        for name in (*_ELEMENTS, "years"):
            if getattr(self, name) is None:
                raise FieldError(name, f"Give the {_noun(self, name)}.")
        if -inf < (self.perigee_km or 0) < LOWEST_PERIGEE_KM:
            raise FieldError("perigee_km", f"A perigee under {LOWEST_PERIGEE_KM} km is in the atmosphere.")
        _require(
            self, perigee_km=(0, 400_000), apogee_km=(0, 400_000), inclination_deg=(0, 180), years=(0.0001, 100)
        )
        _require(self, longitude_deg=(-180, 360), argument_of_perigee_deg=(-180, 360))
        orbit = self.orbit_in(1960)
        if orbit.perigee_km > orbit.apogee_km:
            raise FieldError("perigee_km", "The perigee cannot be above the apogee.")
        if orbit.has_fixed_perigee and self.argument_of_perigee_deg is None:
            message = (
                "At this inclination the perigee does not move, so give its argument. A Molniya orbit's is 270."
            )
            raise FieldError("argument_of_perigee_deg", message)
        if self.longitude_deg is not None and not orbit.is_synchronous:
            raise FieldError("longitude_deg", "Only a 24-hour orbit keeps its longitude. Leave it empty.")

    def orbit_in(self, year: float) -> Orbit:
        """The field of 1960 drifts west by 0.3° a year. Electrons are worst at 200° east in its frame."""
        orbit = Orbit(**{name: getattr(self, name) for name in (*_ELEMENTS, "argument_of_perigee_deg")})
        longitude = 200 if self.longitude_deg is None else (self.longitude_deg + 0.3 * (year - 1960)) % 360
        return replace(orbit, longitude_deg=longitude) if orbit.is_synchronous else orbit

    @property
    def in_words(self) -> str:
        years = self.years or 0
        return f"{figure(years)} year{'s' * (years != 1)} in {self.orbit_in(1960).in_words}"


@dataclass(frozen=True, kw_only=True)
class OrbitOptions(Phase):
    """Its own elements are those of the first phase."""

    solar_confidence: float = option(0.9, "Confidence for solar protons", "That their fluence is not exceeded.")
    solar_years: float | None = option(None, "Years of solar activity", "Empty counts up to 7 in each 11.")
    shielding_mm: float = option(2.54, "Shielding, mm of aluminium", "For whatever has none of its own.")
    longitude_year: float = option(2030, "Year of a longitude", "The Earth's field drifts under it.")
    later_phases: tuple[Phase, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(self, solar_confidence=(0.5, 0.999), solar_years=(0, 100), longitude_year=(1960, 2100))
        _require(self, shielding_mm=(THINNEST_ORBIT_MM, THICKEST_ORBIT_MM))
        if len(self.phases) > MOST_PHASES:
            raise FieldError("later_phases", f"A mission has at most {MOST_PHASES} phases.")

    @property
    def phases(self) -> tuple[Phase, ...]:
        return (Phase(**{field.name: getattr(self, field.name) for field in fields(Phase)}), *self.later_phases)

    @property
    def mission_years(self) -> float:
        return float(f"{sum(phase.years or 0 for phase in self.phases):.12g}")

    @property
    def active_years(self) -> float:
        """The model takes no less than one."""
        cycles, rest = divmod(self.mission_years, 11)
        years = 7 * cycles + min(rest, 7) if self.solar_years is None else self.solar_years
        return max(years, ceil(min(years, 1)))

    @property
    def in_words(self) -> str:
        return ", then ".join(phase.in_words for phase in self.phases)


def _require(options: Any, **ranges: tuple[float, float]) -> None:
    for name, (low, high) in ranges.items():
        if (value := getattr(options, name)) is not None and not low <= value <= high:
            raise FieldError(name, f"The {_noun(options, name)} must be from {low:,g} to {high:,g}, not {value:g}.")


def _noun(options: Any, name: str) -> str:
    label = next(field.metadata["label"] for field in fields(options) if field.name == name)
    noun, _, unit = str(label).lower().partition(", ")
    return f"{noun} in {unit}" if unit else noun
