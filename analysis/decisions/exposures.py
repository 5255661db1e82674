"""Beam runs and statements on single events in one form, and the rates that go with them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import expm1, inf

from analysis.decisions.hazards import Graded, Use
from analysis.see.effects import effect_of, mentions
from analysis.see.evidence import BeamRun
from analysis.see.rates import DAYS_A_YEAR
from analysis.see.wording import chance_in_words
from analysis.statements import CitedLevel
from analysis.wording import figure

NO_SPECTRUM = "The environment has no spectrum of that particle."


@dataclass(frozen=True, kw_only=True)
class Exposure(Graded):
    """One LET, with events or without. `let` is None for protons, and 0 for events at an LET that is not stated.

    A null test holds for each of `effects`. Events are of the first, which is the strictest. `has_curve` is
    false for a statement that gives no cross-section.
    """

    effects: tuple[str, ...]
    has_events: bool
    let: float | None
    fluence_cm2: float | None = None
    is_cited: bool = False
    has_curve: bool = True
    serial: str = ""
    units: int = 1
    supply_v: float | None = None
    temperature_c: float | None = None
    drain_v: float | None = None
    gate_v: float | None = None

    def has_events_by(self, let: float) -> bool:
        return self.has_events and (self.let or 0) <= let

    def is_null_at(self, let: float, effect: str) -> bool:
        return not self.has_events and effect in self.effects and (self.let or 0) >= let

    @property
    def where(self) -> str:
        return (
            "with protons" if self.let is None else f"at an LET of {figure(self.let)}" if self.let else "in a test"
        )


@dataclass(frozen=True, kw_only=True)
class EventRate:
    """Of one curve, per device and day. With no `per_day`, `lacks` says why. `flare` names a flare's spectrum.

    The curve allows for no more than rare events under the LET in `onset`.
    """

    effect: str
    particle: str
    per_day: float | None
    is_limit: bool = False
    has_events: bool = True
    onset: float = 0
    flare: str = ""
    lacks: str = ""
    is_estimated: bool = False
    may_be_per_bit: bool = False


def effect_name(text: str) -> str:
    """Events of no named effect are upsets."""
    return effect_of(text).name or text or "SEU"


def of_run(run: BeamRun, grade: Graded) -> Iterator[Exposure]:
    if run.is_void_for_tilt and not run.events:
        return
    volts, degrees = (_numbers_before(unit, run.condition) for unit in ("V", "°C"))
    named = (effect.name for _, effect in mentions(run.effect) if effect.destructive)
    yield Exposure(
        **vars(grade),
        effects=tuple(dict.fromkeys((effect_name(run.effect), *named))),
        has_events=bool(run.events),
        let=None if run.let is None else run.effective_let,
        fluence_cm2=run.effective_fluence,
        serial=run.serial,
        supply_v=max(map(abs, volts), default=None),
        temperature_c=max(degrees, default=None),
        drain_v=_size(run.drain_v),
        gate_v=_size(run.gate_v),
    )


def of_statement(cited: CitedLevel, grade: Graded) -> Iterator[Exposure]:
    same = Exposure(
        **vars(grade),
        effects=(cited.effect,),
        has_events=True,
        let=None,
        fluence_cm2=cited.fluence_cm2,
        is_cited=True,
        has_curve=bool(cited.sigma_cm2),
        units=cited.units or 1,
        supply_v=_size(cited.supply_v),
        temperature_c=cited.temperature_c,
        drain_v=_size(cited.drain_v),
        gate_v=_size(cited.gate_v),
    )
    if cited.particle not in ("", "ion"):
        yield same
        return
    onset = cited.weibull_onset
    if passed := min((let for let in (cited.pass_let, onset) if let is not None), default=0):
        yield replace(same, has_events=False, let=passed)
    if levels := [let for let in (cited.fail_let, onset) if let is not None]:
        yield replace(same, let=min(levels))
    elif cited.sigma_cm2:
        yield replace(same, let=(cited.pass_let or 0) * (1 + 1e-9))


def fluence_of(exposures: Sequence[Exposure]) -> float:
    """Runs add up. A statement may tell of a test that is also stored, so it stands alone."""
    of_runs = sum(one.fluence_cm2 or 0 for one in exposures if not one.is_cited)
    return max([of_runs, *(one.fluence_cm2 or 0 for one in exposures)]) * (1 + 1e-9)


def units_in(exposures: Sequence[Exposure]) -> int:
    """Two sources may tell of the same units, so only serial numbers add up."""
    return max([len({one.serial for one in exposures} - {""}), *(one.units for one in exposures)])


def with_gaps(rates: Sequence[EventRate], evidence: Sequence[Exposure]) -> list[EventRate]:
    """The rates of one effect, and an unknown one for each particle whose events no curve accounts for."""
    gaps = []
    for event in (one for one in evidence if one.has_events):
        particle = "proton" if event.let is None else "ion"
        own = [rate for rate in rates if rate.particle == particle]
        fits = (rate.has_events if event.let is None else rate.onset <= event.let for rate in own)
        if own and not any(fits):
            lacks = f"Its evidence conflicts: events were seen {event.where}, which no curve allows for."
            gaps += [replace(rate, per_day=None, has_events=True, lacks=lacks) for rate in own]
    return [*gaps, *rates]


def worst_rate(rates: Sequence[EventRate], particle: str) -> EventRate | None:
    """Of the test conditions. A curve that had events and gives no rate leaves the worst unknown."""
    own = [rate for rate in rates if rate.particle == particle and (rate.has_events or rate.per_day is not None)]
    with_events = [rate for rate in own if rate.has_events]
    if not with_events:
        return min(own, key=lambda rate: rate.per_day or 0, default=None)
    return max(with_events, key=lambda rate: inf if rate.per_day is None else rate.per_day)


def mission_chance(rates: Sequence[EventRate], use: Use) -> tuple[float | None, str]:
    """1 − exp(−N·R·T) for the line's N devices, from ions and protons together, and a sentence that gives it."""
    quiet = [rate for rate in rates if not rate.flare]
    worst = [rate for particle in ("ion", "proton") if (rate := worst_rate(quiet, particle))]
    if gap := next((rate for rate in worst if rate.per_day is None and rate.lacks != NO_SPECTRUM), None):
        return None, f" Its chance over the mission is unknown. {gap.lacks}"
    found = [rate for rate in worst if rate.per_day]
    if not (found and use.years):
        return None, " Its chance over the mission needs a duration, an environment and a cross-section."
    chance = -expm1(-sum(rate.per_day or 0 for rate in found) * use.quantity * use.years * DAYS_A_YEAR)
    words = chance_in_words(chance, use.years, at_most=any(rate.is_limit for rate in found))
    return chance, words.replace(
        "one in", f"one among its {use.quantity} devices in"
    ) if use.quantity > 1 else words


def _size(volts: float | None) -> float | None:
    return None if volts is None else abs(volts)


def _numbers_before(unit: str, condition: str) -> list[float]:
    return [float(found) for found in re.findall(rf"(?<![\w.])(-?\d+(?:\.\d+)?) ?{unit}(?!\w)", condition)]
