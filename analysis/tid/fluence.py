"""Tests of displacement damage, which are total-dose tests with a fluence for each step.

Their records hold particles per cm² wherever a field's name says krad, so the same statistics serve. Here the
words and the keys change, on the way out.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analysis.environment.niel import proton_equivalent
from analysis.results import as_json
from analysis.tid.acceptance.result import LotResult
from analysis.tid.evidence import Provenance
from analysis.wording import figure, lower_bound

PARTICLES = ("neutron", "proton", "electron")
ENERGIES_MEV = (1e-3, 1e6)
HIGHEST_FLUENCE_CM2 = 1e20

_OF_DOSE_RATES = ("dose_rate_classes", "eldrs_ratios")


@dataclass(frozen=True)
class Scale:
    """What a test's steps are measured in."""

    noun: str = "dose"
    unit: str = "krad(Si)"

    @classmethod
    def of(cls, particle: str) -> "Scale":
        return cls("fluence", f"{particle}s/cm²") if particle else cls()

    def reworded(self, text: str) -> str:
        """A sentence that was written for doses. What it quotes stays."""
        if self.noun == "dose":
            return text

        def word(found: re.Match[str]) -> str:
            if found[0].startswith('"'):
                return found[0]
            if found[0].startswith("krad"):
                return self.unit
            return self.noun.capitalize() if found[0][0].isupper() else self.noun

        return re.sub(r'"[^"]*"|\bkrad\b(?:\(Si\))?|\b(?:[Tt]otal )?[Dd]ose(?=s?\b(?![ -]rate))', word, text)


def beam_in_words(particle: str, energy_mev: float | None) -> str:
    if energy_mev is None and particle == "neutron":
        return "1 MeV equivalent neutrons"
    return f"{energy_mev:g} MeV {particle}s" if energy_mev else f"{particle}s"


def conversion_in_words(particle: str, energy_mev: float | None) -> str:
    beam, factor = beam_in_words(particle, energy_mev), proton_equivalent(particle, energy_mev)
    if not factor:
        return f"Fluences are of {beam}, which the tables cannot convert to 50 MeV protons."
    return f"Fluences are of {beam}." + f" In silicon, each equals {figure(factor)} protons of 50 MeV." * (
        factor != 1
    )


def fluence_key(name: str) -> str:
    """`dose_krad` is `fluence_cm2`, and `capability_krad` is `capability_fluence_cm2`."""
    return re.sub(r"^dose_krad$|(?<=_)krad$", "fluence_cm2", name)


def dose_key(name: str) -> str:
    return "dose_krad" if name == "fluence_cm2" else re.sub(r"(?<=_)fluence_cm2$", "krad", name)


def with_keys(value: Any, renamed: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {renamed(key): with_keys(item, renamed) for key, item in value.items()}
    return [with_keys(item, renamed) for item in value] if isinstance(value, list) else value


def fluence_result(result: LotResult, test: Provenance) -> dict[str, Any]:
    """A lot's verdict as JSON that speaks of fluence, with its equivalent in 50 MeV protons."""
    scale, factor = Scale.of(test.particle), proton_equivalent(test.particle, test.energy_mev)
    found = {key: item for key, item in as_json(result).items() if key not in _OF_DOSE_RATES}
    for told in (*found["warnings"], *found["distribution_free"], *filter(None, [found["other_shape"]])):
        told["message"] = scale.reworded(told["message"])
    equivalent = result.capability_krad * factor if result.capability_krad and factor else None
    summary = f"{scale.reworded(result.summary)} {conversion_in_words(test.particle, test.energy_mev)}"
    if equivalent and factor != 1:
        summary += f" The capability equals {lower_bound(equivalent)} such protons/cm²."
    return dict(with_keys(found, fluence_key)) | {
        "summary": summary,
        "particle": test.particle,
        "energy_mev": test.energy_mev,
        "proton_equivalent": factor,
        "capability_50_mev_protons_cm2": equivalent,
    }
