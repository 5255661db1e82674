"""Upsets, transients and functional interrupts on one line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from analysis.decisions.caveats import Caveat
from analysis.decisions.exposures import (
    NO_SPECTRUM,
    EventRate,
    Exposure,
    effect_name,
    fluence_of,
    mission_chance,
    units_in,
    with_gaps,
    worst_rate,
)
from analysis.decisions.hazards import (
    CAN_UPSET,
    CONSEQUENCES,
    HazardRules,
    Use,
    caveat_on,
    cited,
    does_not_apply,
    minding_removals,
    of_other_lots,
)
from analysis.decisions.states import Assessment, worst_of
from analysis.results import InputError
from analysis.see.effects import effect_of
from analysis.wording import figure, lower_bound, upper_bound

_SPECTRA = {"ion": "an LET spectrum", "proton": "a proton spectrum"}
_DOING = {
    "unrecoverable": "are unrecoverable",
    "needs_action": "need outside action",
    "recovers": "recover by themselves",
    "none": "have no consequence",
    "": "have no stated consequence",
}
_ANALOGUE = ("amplifier", "comparator", "regulator", "reference")
_OF_MEMORY_CELLS = ("memory", "processor", "fpga")


@dataclass(frozen=True)
class Response:
    """What the engineer says that one effect does in the design, and what is done about it."""

    consequence: str = ""
    mitigation: str = ""


def responses_in(given: Any) -> dict[str, Response]:
    """From JSON, by the effect's usual name."""
    form = 'Give an object for each effect, as in {"SEU": {"consequence": "recovers", "mitigation": "EDAC"}}.'
    try:
        found = {effect_name(name): Response(**values) for name, values in (given or {}).items()}
    except (AttributeError, TypeError):
        raise InputError(form) from None
    for name, one in found.items():
        if not (isinstance(one.consequence, str) and isinstance(one.mitigation, str)):
            raise InputError(form)
        if one.consequence not in ("", *CONSEQUENCES):
            raise InputError(f"The consequence of {name} is one of: {', '.join(CONSEQUENCES)}.")
    return {
        name: replace(one, mitigation=one.mitigation.strip()) for name, one in found.items() if one != Response()
    }


@dataclass(frozen=True, kw_only=True)
class EffectRates:
    """Events a day in all the line's devices. `total` is None unless the rate is complete."""

    effect: str
    ions: float | None = None
    protons: float | None = None
    total: float | None = None
    is_limit: bool = False
    in_flare: float | None = None
    flare: str = ""
    consequence: str = ""
    mitigation: str = ""


@dataclass(frozen=True)
class Total:
    """A project's events a day of one consequence. It is a floor while some line's upsets are open."""

    consequence: str
    per_day: float
    budget_per_day: float | None
    is_complete: bool

    @property
    def is_over(self) -> bool:
        return self.budget_per_day is not None and self.per_day > self.budget_per_day

    @property
    def words(self) -> str:
        return _DOING[self.consequence]


def totals_by_consequence(
    rows: Sequence[EffectRates], budgets: Mapping[str, float | None], is_open: bool
) -> list[Total]:
    """For each consequence that has a rate or a budget. A rate that is only an upper limit counts in full."""
    return [
        Total(name, sum((row.ions or 0) + (row.protons or 0) for row in own), budgets.get(name), not is_open)
        for name in _DOING
        if (own := [row for row in rows if row.consequence == name]) or budgets.get(name) is not None
    ]


def assess_upsets(
    use: Use,
    exposures: Sequence[Exposure],
    rates: Sequence[EventRate] | None,
    responses: Mapping[str, Response],
    rules: HazardRules,
) -> tuple[Assessment, list[EffectRates]]:
    """`rates` is None while curves are being fitted. An effect that was seen applies, whatever the category."""
    own = [one for one in exposures if not effect_of(one.effects[0]).destructive]

    def judge(evidence: Sequence[Exposure]) -> tuple[Assessment, list[EffectRates]]:
        if use.category not in CAN_UPSET and not any(one.has_events for one in evidence):
            return does_not_apply(use), []
        names = sorted({one.effects[0] for one in evidence})
        feared = [
            name for name, one in responses.items() if one.consequence not in ("", "none") and name not in names
        ]
        if not names and not (feared and feared != ["SET"]):
            return _untested(use, rules), []
        judged = [
            _Effect(name, use, [one for one in evidence if one.effects[0] == name], rules).judge(
                None if rates is None else [rate for rate in rates if rate.effect == name],
                responses.get(name, Response()),
            )
            for name in names
        ]
        unknown = [
            Assessment("no_data", f"{name} has a consequence, and no test.", f"Test it for {name}.")
            for name in feared
        ]
        found = worst_of([*(assessment for assessment, _ in judged), *unknown])
        if use.category in _ANALOGUE and "SET" not in names:
            note = Caveat("transients_not_tested", "No test names this analogue part's transients (SET).", False)
            found = replace(found, caveats=(*found.caveats, note))
        if use.category in _OF_MEMORY_CELLS and not any(effect_of(name).per_bit for name in names):
            message = "The part holds memory cells, and their upsets (SEU) were not tested."
            found = replace(found, caveats=(*found.caveats, caveat_on(evidence, "upsets_not_tested", message)))
        return found, [row for _, row in judged if row]

    (found, rows), removed = (
        judge([one for one in own if not one.is_removed]),
        [one for one in own if one.is_removed],
    )
    return minding_removals(found, judge(own)[0], removed) if removed else found, rows


def _untested(use: Use, rules: HazardRules) -> Assessment:
    widths = {"amplifier": rules.amplifier_transient_us}
    widths |= dict.fromkeys(_ANALOGUE[1:], rules.analogue_transient_us)
    needed_us, tolerated_us = widths.get(use.category), use.tolerated_transient_us
    if needed_us and tolerated_us and tolerated_us >= needed_us:
        reason = f"It is untested, and the design tolerates a rail-to-rail transient of {figure(tolerated_us)} µs."
        caveat = Caveat("tolerant_design", f"{reason} No test shows that the part's are shorter.", True)
        return Assessment("passed", reason, caveats=(caveat,), margin=tolerated_us / needed_us)
    action = "Add a heavy-ion test or a published curve"
    action += f", or state that the design tolerates a transient of {figure(needed_us)} µs." if needed_us else "."
    return Assessment("no_data", "Nothing is known of upsets, transients or interrupts.", action)


@dataclass(frozen=True)
class _Effect:
    name: str
    use: Use
    evidence: Sequence[Exposure]
    rules: HazardRules

    def judge(self, rates: Sequence[EventRate] | None, response: Response) -> tuple[Assessment, EffectRates | None]:
        name, let, grounds = self.name, self.rules.immune_let, self._grounds()
        about = {"evidence": cited(self.evidence), "caveats": tuple(of_other_lots(grounds, name))}
        is_free = self._free_to() >= let and not any(one.has_events_by(let) for one in self.evidence)
        if is_free and (response.consequence != "unrecoverable" or self._is_immune()):
            state = "guaranteed" if all(one.is_guarantee for one in grounds) else "passed"
            reason = f"No {name} up to an LET of {lower_bound(self._free_to())}."
            return Assessment(state, reason, margin=self._free_to() / let, **about), None  # type: ignore[arg-type]
        row = EffectRates(effect=name, **vars(response))
        if rates is None:
            return Assessment("updating", f"The curve of {name} is being fitted.", **about), row  # type: ignore[arg-type]
        rates = with_gaps(rates, self.evidence)
        row, lack = self._rated(row, rates)
        found = replace(lack or Assessment("passed", ""), **about)  # type: ignore[arg-type]
        found = replace(found, reason=f"{_in_words(row)} {found.reason}".strip())
        found = replace(found, caveats=(*found.caveats, *self._of_rates(rates)))
        if response.consequence == "unrecoverable":
            return self._as_destructive(found, rates), row
        if not lack and not (response.consequence == "none" or (response.consequence and response.mitigation)):
            return replace(
                found, state="no_data", next_action=f"Give the consequence of {name}, and its mitigation."
            ), row
        return found, row

    def _is_immune(self) -> bool:
        """As a part must be to latch-up."""
        nulls = [one for one in self.evidence if one.is_null_at(self.rules.immune_let, self.name)]
        is_tested = fluence_of(nulls) >= self.rules.sel_fluence_cm2 and units_in(nulls) >= self.rules.sel_units
        return is_tested or any(one.is_guarantee for one in nulls)

    def _grounds(self) -> list[Exposure]:
        """A verdict on the flight lot's own evidence is not weakened by more from other lots."""
        trusted = [one for one in self.evidence if one.stands_for_flight_lot]
        others_matter = any(one.has_events for one in self.evidence) and not any(
            one.has_events and one.has_curve for one in trusted
        )
        is_enough = trusted and not others_matter and replace(self, evidence=trusted)._free_to() >= self._free_to()
        return trusted if is_enough else list(self.evidence)

    def _free_to(self) -> float:
        """The highest LET that is shown to be under the threshold. A cited level that gives no fluence counts."""
        first_event = min((one.let or 0 for one in self.evidence if one.has_events), default=inf)
        nulls = [one for one in self.evidence if not one.has_events and one.let and one.let <= first_event]
        for let in sorted({one.let or 0 for one in nulls}, reverse=True):
            above = [one for one in nulls if (one.let or 0) >= let]
            if any(one.fluence_cm2 is None for one in above) or fluence_of(above) >= self.rules.upset_fluence_cm2:
                return let
        return 0

    def _rated(self, row: EffectRates, rates: Sequence[EventRate]) -> tuple[EffectRates, Assessment | None]:
        """The row with its rates, and the verdict if they are incomplete."""
        quiet, flaring = [one for one in rates if not one.flare], [one for one in rates if one.flare]
        ions, protons = (worst_rate(quiet, particle) for particle in ("ion", "proton"))
        in_flare = [self._per_day(worst_rate(flaring, particle)) for particle in ("ion", "proton")]
        row = replace(
            row,
            ions=self._per_day(ions),
            protons=self._per_day(protons),
            is_limit=any(rate and rate.is_limit for rate in (ions, protons)),
            in_flare=sum(filter(None, in_flare)) or None,
            flare=flaring[0].flare if flaring else "",
        )
        if row.ions is None:
            return row, self._without("ion", ions, bool(flaring))
        if row.protons is None and self._free_to() < self.rules.proton_let:
            return row, self._without("proton", protons, False)
        return replace(row, total=row.ions + (row.protons or 0)), None

    def _per_day(self, rate: EventRate | None) -> float | None:
        if not rate or rate.per_day is None:
            return None
        factor = self.rules.estimated_proton_factor if rate.is_estimated else 1
        return rate.per_day * self.use.quantity * factor if factor else None

    def _without(self, particle: str, rate: EventRate | None, is_flare: bool) -> Assessment:
        name, let = self.name, figure(self.rules.proton_let)
        reason = f"The rate of {name} is incomplete: " + (
            "it has none for heavy ions."
            if particle == "ion"
            else f"its threshold may be under an LET of {let}, and it has none for protons."
        )
        if is_flare:
            return Assessment("no_data", f"{reason} A flare is no mission average.", "Choose a quiet environment.")
        if rate and rate.lacks == NO_SPECTRUM:
            return Assessment("no_data", reason, f"Give the project an environment with {_SPECTRA[particle]}.")
        why = "The policy takes no proton rate that was estimated from ions." if rate and rate.is_estimated else ""
        action = (
            f"Test {name} with {'heavy ions at several LETs' if particle == 'ion' else 'protons'}, or cite a curve."
        )
        return Assessment("needs_test", f"{reason} {why or (rate.lacks if rate else '')}".strip(), action)

    def _of_rates(self, rates: Sequence[EventRate]) -> Iterator[Caveat]:
        if any(rate.may_be_per_bit for rate in rates):
            message = (
                f"The cited cross-section of {self.name} is as small as one bit's, and no number of bits is given."
            )
            yield caveat_on(self.evidence, "may_be_per_bit", message)

    def _as_destructive(self, found: Assessment, rates: Sequence[EventRate]) -> Assessment:
        chance, in_words = mission_chance(rates, self.use)
        reason = f"{self.name} is unrecoverable in this design. {found.reason}{in_words}"
        if any(one.has_events_by(self.rules.immune_let) for one in self.evidence):
            action = "Choose another part, or request a waiver on mitigation."
            return replace(found, state="unsuitable", reason=reason, next_action=action, chance=chance)
        action = f"Test {self.name} to an LET of {figure(self.rules.immune_let)}, as for latch-up."
        return replace(found, state="needs_test", reason=reason, next_action=action, chance=chance)


def _in_words(row: EffectRates) -> str:
    shown = upper_bound if row.is_limit else figure
    rates = {name: rate for name, rate in (("ions", row.ions), ("protons", row.protons)) if rate is not None}
    if not rates:
        return ""
    apart = " and ".join(f"{shown(rate)} from {name}" for name, rate in rates.items())
    sources = f", {apart}" if len(rates) > 1 else f" from {next(iter(rates))}"
    return f"{row.effect}: {'under ' * row.is_limit}{shown(sum(rates.values()))} a day{sources}."
