"""Rates and cross-sections in sentences."""

from collections.abc import Sequence

from analysis.see.evidence import PARTICLES, Particle
from analysis.see.rates import DAYS_A_YEAR
from analysis.wording import figure, upper_bound

LEVEL_AXES: dict[str, str] = {"ion": "LET, MeV cm²/mg", "proton": "Proton energy, MeV"}
MODELS = {
    "weibull": "Weibull",
    "lognormal": "lognormal",
    "dp_weibull": "Dirichlet-Weibull",
    "dp_lognormal": "Dirichlet-lognormal",
}


def particles_in_words(particle: Particle, elements: Sequence[int] | None) -> str:
    name = PARTICLES[particle].capitalize()
    return f"{name}, Z = {elements[0]} to {elements[1]}" if particle == "ion" and elements else name


def level_in_words(level: float, particle: Particle) -> str:
    return f"an LET of {figure(level)} MeV cm²/mg" if particle == "ion" else f"{figure(level)} MeV"


def area_unit(bits: int) -> str:
    return "cm² per bit" if bits > 1 else "cm² per device"


def during(flare: str) -> str:
    """To follow a rate."""
    return flare and (f" during a flare's {flare}" if flare.startswith("worst") else " during a flare")


def rate_in_words(per_day: float, flare: str = "") -> str:
    rate = f"{figure(per_day)} events per device a day{during(flare)}"
    if flare or not 1e-12 < per_day < 0.5:
        return rate
    days = 1 / per_day
    return f"{rate}, or one in " + (f"{figure(days)} days" if days < 730 else f"{figure(days / DAYS_A_YEAR)} years")


def chance_in_words(chance: float | None, years: float | None, at_most: bool = False) -> str:
    """A sentence to follow another, or nothing."""
    if chance is None or years is None:
        return ""
    shown = "over 99.9" if chance > 0.999 else upper_bound(100 * chance)
    verb = "is" if not at_most else "may be" if chance > 0.999 else "is at most"
    return f" The chance of at least one in {figure(years)} year{'' if years == 1 else 's'} {verb} {shown}%."
