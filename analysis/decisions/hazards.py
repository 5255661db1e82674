"""What displacement damage and single events ask of a part, and which of them apply to it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

from analysis.categories import CATEGORIES
from analysis.decisions.caveats import Caveat
from analysis.decisions.states import CLEARED, Assessment, Citation
from analysis.results import InputError, require_between
from analysis.tid.phrases import listed
from analysis.wording import figure

INTEGRATED = (
    *("amplifier", "comparator", "reference", "regulator", "converter", "interface", "logic", "memory"),
    *("processor", "fpga", "oscillator", "rf", "sensor", "other_ic"),
)
OPTICAL = ("optocoupler", "light_source", "photodetector", "image_sensor")
# By category, where "" is none. Total dose applies to all but passive and mechanical parts.
DESTRUCTIVE_EFFECTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*INTEGRATED, "image_sensor"), ("SEL",)),
    "power_transistor": ("SEB", "SEGR"),
    "diode": ("SEB",),
    "": ("SEL", "SEB", "SEGR"),
}
CAN_UPSET = (*INTEGRATED, *OPTICAL, "")
CONSEQUENCES = {
    "none": "None",
    "recovers": "Recovers by itself",
    "needs_action": "Needs outside action",
    "unrecoverable": "Unrecoverable",
}


@dataclass(frozen=True, kw_only=True)
class HazardRules:
    """LET is in MeV cm²/mg. A fluence is per cm², and of 50 MeV protons for displacement damage."""

    displacement_threshold_cm2: float = 2e11
    untested_displacement_rdm: float | None = None
    immune_let: float = 60
    sel_fluence_cm2: float = 1e7
    sel_units: int = 1
    burnout_fluence_cm2: float = 5e5
    drain_derating: float = 0.75
    gate_margin: float = 1.33
    diode_rating_v: float = 400
    diode_derating: float = 0.5
    upset_fluence_cm2: float = 1e5
    proton_let: float = 15
    estimated_proton_factor: float | None = None
    amplifier_transient_us: float = 15
    analogue_transient_us: float = 10
    failure_rate_margin: float | None = None

    def __post_init__(self) -> None:
        ranges = {"displacement_threshold_cm2": (0, 1e15), "drain_derating": (0.1, 1), "diode_derating": (0.1, 1)}
        for name in (field.name for field in fields(self)):
            require_between(name, getattr(self, name), *ranges.get(name, (1, 1e10)))
        if self.proton_let > self.immune_let:
            raise InputError("The LET under which protons matter cannot be above that of an immune part.")

    @property
    def sentences(self) -> list[str]:
        let, threshold = figure(self.immune_let), self.displacement_threshold_cm2
        return [
            "Displacement damage applies to bipolar parts "
            + (f"over {figure(threshold)} protons/cm² of 50 MeV." if threshold else "at any fluence.")
            + (
                f" An untested lot needs an RDM of {figure(rdm)}."
                if (rdm := self.untested_displacement_rdm)
                else ""
            ),
            f"Latch-up needs no event up to an LET of {let}, with {figure(self.sel_fluence_cm2)} ions/cm²"
            + (f" over {self.sel_units} units." if self.sel_units > 1 else "."),
            f"Burnout and gate rupture allow {figure(100 * self.drain_derating)}% of a drain voltage that survived "
            f"{figure(self.burnout_fluence_cm2)} ions/cm² of that LET, at {figure(100 * self.gate_margin)}% of the "
            "gate's turn-off voltage.",
            f"Upsets need an ion rate under an LET of {let}, and a proton rate under {figure(self.proton_let)}.",
        ]


@dataclass(frozen=True, kw_only=True)
class Use:
    """A part as one line uses it. Voltages are magnitudes, and None is unknown. `words` describe the part.

    `is_more_exposed` says that its fluence is the project's, though it has less shielding than the project assumes.
    """

    category: str = ""
    technology: str = "unknown"
    words: str = ""
    rated_v: float | None = None
    quantity: int = 1
    years: float | None = None
    fluence_cm2: float | None = None
    is_more_exposed: bool = False
    supply_v: float | None = None
    temperature_c: float | None = None
    drain_v: float | None = None
    gate_off_v: float | None = None
    tolerated_transient_us: float | None = None

    def says(self, pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", self.words, re.I))


@dataclass(frozen=True, kw_only=True)
class Graded:
    """Evidence and its grade. `is_removed` marks what an exclusion or a correction took out."""

    citation: Citation = Citation("")
    is_guarantee: bool = False
    is_flight_lot: bool = False
    is_same_origin: bool = False
    is_removed: bool = False

    @property
    def stands_for_flight_lot(self) -> bool:
        return self.is_guarantee or self.is_flight_lot or self.is_same_origin


def does_not_apply(use: Use, why: str = "") -> Assessment:
    return Assessment("not_sensitive", f"It does not apply to the category {CATEGORIES[use.category]}{why}.")


def cited(evidence: Iterable[Graded]) -> tuple[Citation, ...]:
    return tuple(dict.fromkeys(one.citation for one in evidence))


def caveat_on(evidence: Iterable[Graded], code: str, message: str, needs_review: bool = True) -> Caveat:
    return Caveat(code, message, needs_review, " ".join(one.key for one in cited(evidence)))


def of_other_lots(evidence: Iterable[Graded], subject: str) -> Iterator[Caveat]:
    if others := [one for one in evidence if not one.stands_for_flight_lot]:
        message = f"The test of {subject} is not of the flight lot, and no record shows the same fab and masks."
        yield caveat_on(others, "other_lot", message)


def minding_removals(found: Assessment, with_removed: Assessment, removed: Iterable[Graded]) -> Assessment:
    """`with_removed` is the verdict if the failures that were taken out still counted."""
    if with_removed.state in CLEARED or with_removed.reason == found.reason:
        return found
    names = listed(citation.name for citation in cited(removed))
    message = f"An exclusion or a correction removed a failure, from {names}. With it: {with_removed.reason}"
    if found.state not in CLEARED:
        # A waiver's reviewer must see it.
        return replace(found, reason=f"{found.reason} {message}", evidence=(*found.evidence, *cited(removed)))
    return replace(found, caveats=(caveat_on(removed, "failure_removed", message), *found.caveats))
