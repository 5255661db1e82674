"""`rhaweb analyze orbit`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from analysis.environment.options import OrbitOptions
from analysis.results import InputError
from analysis.wording import figure
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table

if TYPE_CHECKING:
    from analysis.environment.mission import OrbitResult

_SHOWN_MM = (0.1, 0.5, 1, 2, 2.54, 3, 4, 5, 7, 10, 20)


def add_commands(kinds: Any) -> None:
    orbit = add_kind(
        kinds, "orbit", "dose, displacement damage and spectra, from an orbit", OrbitOptions, run_orbit
    )
    help = 'a later phase, such as "preset=geostationary years=15"'
    orbit.add_argument("--then", action="append", default=[], metavar="PHASE", help=help)


def run_orbit(given: Namespace) -> None:
    from analysis.environment.mission import analyze_orbit

    later = [_phase(text) for text in given.then]
    show(given, analyze_orbit(options_from(given, OrbitOptions, later_phases=later)), orbit_summary)


def orbit_summary(result: "OrbitResult") -> Iterator[str]:
    yield f"{result.mission}. {result.summary}"
    yield from table(
        ("mm", "krad(Si)", "Electrons", "Bremsstrahlung", "Trapped protons", "Solar protons", "50 MeV protons/cm²"),
        ([*map(figure, vars(point).values())] for point in result.dose_depth if point.shielding_mm in _SHOWN_MM),
    )
    yield result.models
    yield from (limit.message for limit in result.limits)


def _phase(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.replace(",", " ").split()]
    if not all(value for _, _, value in pairs):
        raise InputError('--then takes NAME=VALUE pairs, such as "preset=geostationary years=15".')
    return {name.replace("-", "_"): value for name, _, value in pairs}
