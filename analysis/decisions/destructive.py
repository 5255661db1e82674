"""Latch-up, burnout and gate rupture on one line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from analysis.decisions.caveats import Caveat
from analysis.decisions.exposures import EventRate, Exposure, fluence_of, mission_chance, units_in, with_gaps
from analysis.decisions.hazards import (
    DESTRUCTIVE_EFFECTS,
    HazardRules,
    Use,
    caveat_on,
    cited,
    does_not_apply,
    minding_removals,
    of_other_lots,
)
from analysis.decisions.rules import reaches
from analysis.decisions.states import Assessment, State, worst_of
from analysis.see.effects import effect_of
from analysis.wording import counted, figure, lower_bound

BEING_FITTED = "Its rate is being fitted."
_ROOM_C = 15
_MITIGATE = "Choose another part, or request a waiver on mitigation."


def assess_destructive(
    use: Use, exposures: Sequence[Exposure], rates: Sequence[EventRate] | None, rules: HazardRules
) -> Assessment:
    """`rates` is None while curves are being fitted. An effect that was seen applies to any category."""

    def judge(evidence: Sequence[Exposure]) -> Assessment:
        seen = [judged_as(one.effects[0]) for one in evidence if one.has_events]
        effects = [name for name in ("SEL", "SEB", "SEGR") if name in (*_by_category(use, rules), *seen)]
        if not effects:
            return does_not_apply(use, " at this rating and voltage" * (use.category == "diode"))
        own_rates = rates and [rate for rate in rates if judged_as(rate.effect) == "SEL"]
        found = worst_of(
            [
                _latch_up(use, own, own_rates, rules) if name == "SEL" else _burnout(name, use, own, rules)
                for name in effects
                for own in [[one for one in evidence if name in map(judged_as, one.effects)]]
            ]
        )
        if not use.category and found.state == "no_data":
            return replace(found, next_action="Give the part a category, which says which of these apply.")
        return found

    found, removed = (
        judge([one for one in exposures if not one.is_removed]),
        [one for one in exposures if one.is_removed],
    )
    return minding_removals(found, judge(exposures), removed) if removed else found


def judged_as(effect: str) -> str:
    """Micro latch-up, snapback and dielectric rupture count against a part as latch-up does."""
    return effect if effect in ("SEB", "SEGR") else "SEL" if effect_of(effect).destructive else ""


def _by_category(use: Use, rules: HazardRules) -> tuple[str, ...]:
    if use.category != "diode":
        return DESTRUCTIVE_EFFECTS.get(use.category, ())
    # An unknown rating is taken as the lowest at which the diode would be at risk.
    is_prone = use.says("schottky|sic|silicon carbide")
    rated_v = use.rated_v or (0 if is_prone else rules.diode_rating_v)
    is_prone = is_prone or use.rated_v is None or max(use.rated_v, use.drain_v or 0) > rules.diode_rating_v
    return ("SEB",) * (is_prone and (use.drain_v is None or use.drain_v > rules.diode_derating * rated_v))


def _latch_up(
    use: Use, own: Sequence[Exposure], rates: Sequence[EventRate] | None, rules: HazardRules
) -> Assessment:
    let = rules.immune_let
    chance, in_words = (None, f" {BEING_FITTED}") if rates is None else mission_chance(with_gaps(rates, own), use)
    test = (
        f"Test {counted(rules.sel_units, 'unit')} to an LET of {figure(let)} with {figure(rules.sel_fluence_cm2)} "
    )
    test += "ions/cm², hot and at the highest supply."
    if events := [one for one in own if one.has_events_by(let)]:
        first = min(events, key=lambda one: one.let or 0)
        reason = f"{effect_of(first.effects[0]).meaning.capitalize()} occurs {first.where}.{in_words}"
        margin = first.let / let if first.let else None
        return Assessment("unsuitable", reason, _MITIGATE, margin=margin, chance=chance, evidence=cited(events))
    nulls = [one for one in own if one.is_null_at(let, "SEL")]
    for in_condition, of_this_lot in product((True, False), repeat=2):
        chosen = [one for one in nulls if one.stands_for_flight_lot or not of_this_lot]
        chosen = [one for one in chosen if not (in_condition and _milder_than_use(one, use))]
        promised = [one for one in chosen if one.is_guarantee]
        if promised or (fluence_of(chosen) >= rules.sel_fluence_cm2 and units_in(chosen) >= rules.sel_units):
            return _immune(promised or chosen, [one for one in own if one.has_events], use, rules)
    if not own:
        return Assessment("no_data", "Nothing is known of latch-up.", test)
    best = max(
        (one for one in own if one.is_null_at(0, "SEL") and one.let), key=lambda one: one.let or 0, default=None
    )
    if best:
        at_best = [one for one in own if one.is_null_at(min(best.let or 0, let), "SEL")]
        ions = f"{figure(fluence_of(at_best))} ions/cm²" if fluence_of(at_best) else "a fluence that is not stated"
        units = counted(units_in(at_best), "unit")
        reason = f"No latch-up {best.where}, with {ions} on {units}, is too little to clear it."
    else:
        reason = f"No test shows it free of latch-up at an LET of {figure(let)}."
    return Assessment("needs_test", reason + in_words, test, chance=chance, evidence=cited(own))


def _immune(evidence: Sequence[Exposure], events: Sequence[Exposure], use: Use, rules: HazardRules) -> Assessment:
    """`events` are all above the LET of an immune part."""
    is_promised, let = evidence[0].is_guarantee, min(one.let or 0 for one in evidence)
    caveats = [*of_other_lots(evidence, "latch-up"), *_of_conditions(evidence, use)]
    first = min(events, key=lambda one: one.let or 0, default=None)
    if first and (first.let or 0) < let:
        message = f"Latch-up was seen {first.where}, though other evidence shows none up to {figure(let)}."
        caveats.append(caveat_on(events, "evidence_conflicts", message))
        let = rules.immune_let
    source = "by the manufacturer's guarantee" if is_promised else f"with {figure(fluence_of(evidence))} ions/cm²"
    reason = f"No latch-up up to an LET of {lower_bound(let)}, {source}." + (
        f" It occurs {first.where}." if first else ""
    )
    return Assessment(
        "guaranteed" if is_promised else "passed",
        reason,
        caveats=tuple(caveats),
        margin=let / rules.immune_let,
        evidence=cited([*evidence, *events]),
    )


def _milder_than_use(test: Exposure, use: Use) -> list[str]:
    """A guarantee that names no condition holds for all that the data sheet allows."""
    pairs = ((test.supply_v, use.supply_v, "V"), (test.temperature_c, use.temperature_c, "°C"))
    return [
        f"{figure(used)} {unit}"
        for tested, used, unit in pairs
        if used is not None and (not test.is_guarantee if tested is None else tested < used)
    ]


def _of_conditions(evidence: Sequence[Exposure], use: Use) -> Iterator[Caveat]:
    if short := dict.fromkeys(words for one in evidence for words in _milder_than_use(one, use)):
        message = f"The latch-up test is not known to have reached the line's {' and '.join(short)}."
        yield caveat_on(evidence, "milder_test", message)
    elif not evidence[0].is_guarantee and None in (use.supply_v, use.temperature_c):
        is_cold = any(one.temperature_c is not None and one.temperature_c < _ROOM_C for one in evidence)
        message = "The line lacks its highest supply or temperature, so the latch-up test is not held against them."
        yield caveat_on(evidence, "use_not_stated", message + " The test was cold." * is_cold, is_cold)


def _burnout(effect: str, use: Use, own: Sequence[Exposure], rules: HazardRules) -> Assessment:
    name, failures = effect_of(effect).meaning, [one for one in own if one.has_events]
    weakest = min(failures, key=lambda one: one.drain_v or 0, default=None)
    seen = f"{name.capitalize()} occurred{_at(weakest.drain_v)} {weakest.where}. " if weakest else ""
    if use.drain_v is None or (effect == "SEGR" and use.gate_off_v is None):
        wanted = "reverse voltage and the part's rating" if use.category == "diode" else "drain and gate voltages"
        return Assessment(
            "no_data",
            f"{seen}The line gives no voltage to judge {name} by.",
            f"Give the line's {wanted}.",
            evidence=cited(own),
        )
    gate_v = rules.gate_margin * (use.gate_off_v or 0) * (effect == "SEGR")
    needed_v, nulls = use.drain_v / rules.drain_derating, _sound_nulls(effect, own, gate_v, rules)
    trusted = [one for one in nulls if one.stands_for_flight_lot]
    survived_v, evidence = _survived(trusted, rules)
    if not (evidence and reaches(survived_v, needed_v)):
        survived_v, evidence = _survived(nulls, rules)
    fatal = [
        one
        for one in failures
        if one.has_events_by(rules.immune_let)
        and (one.drain_v or 0) <= needed_v
        and (effect == "SEB" or (one.gate_v or 0) <= gate_v)
    ]
    if not (evidence or fatal):
        test = (
            f"Test it for {name} at {figure(needed_v)} V{f', with {figure(gate_v)} V on the gate' * bool(gate_v)}, "
        )
        test += f"with {figure(rules.burnout_fluence_cm2)} ions/cm² of LET {figure(rules.immune_let)}"
        test += " at normal incidence."
        reason = (
            f"{seen}No test shows a drain voltage that is safe from {name}."
            if own
            else f"Nothing is known of {name}."
        )
        return Assessment("needs_test" if own else "no_data", reason, test, evidence=cited(own))
    allowed_v = rules.drain_derating * survived_v
    safe = f"With no {name} at {figure(survived_v)} V, {lower_bound(allowed_v)} V is allowed. " * bool(evidence)
    found = Assessment(
        "unsuitable",
        f"{seen}{safe}The line has {figure(use.drain_v)} V.",
        "Lower the voltage, choose another part, or request a waiver on mitigation.",
        margin=allowed_v / use.drain_v if evidence and use.drain_v else None,
        evidence=cited([*fatal, *evidence]),
    )
    if fatal or not reaches(survived_v, needed_v):
        return found
    caveats = list(of_other_lots(evidence, name))
    if close := [one for one in failures if (one.drain_v or 0) <= use.drain_v]:
        message = (
            f"{name.capitalize()} was seen at or under the line's voltage, in a harsher test than is asked for."
        )
        caveats.append(caveat_on(close, "evidence_conflicts", message))
    state: State = "guaranteed" if all(one.is_guarantee for one in evidence) else "passed"
    return replace(found, state=state, next_action="", caveats=tuple(caveats))


def _sound_nulls(effect: str, own: Sequence[Exposure], gate_v: float, rules: HazardRules) -> list[Exposure]:
    """Those that were severe enough, and where no unit failed in a test as mild or milder."""

    def contradicts(failure: Exposure, null: Exposure) -> bool:
        at_its_gate = effect == "SEB" or (failure.gate_v or 0) <= (null.gate_v or 0)
        return (
            failure.has_events_by(null.let or 0) and (failure.drain_v or 0) <= (null.drain_v or 0) and at_its_gate
        )

    return [
        null
        for null in own
        if null.is_null_at(rules.immune_let, effect)
        and null.drain_v
        and reaches(null.gate_v or 0, gate_v)
        and not any(contradicts(failure, null) for failure in own)
    ]


def _survived(nulls: Sequence[Exposure], rules: HazardRules) -> tuple[float, list[Exposure]]:
    """The highest drain voltage that is guaranteed, or that had enough ions at or above it."""
    for volts in sorted({one.drain_v or 0 for one in nulls}, reverse=True):
        at_least = [one for one in nulls if (one.drain_v or 0) >= volts]
        if promised := [one for one in at_least if one.is_guarantee]:
            return volts, promised
        if fluence_of(at_least) >= rules.burnout_fluence_cm2:
            return volts, at_least
    return 0, []


def _at(volts: float | None) -> str:
    return "" if volts is None else f" at {figure(volts)} V"
