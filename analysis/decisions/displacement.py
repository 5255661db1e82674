"""Displacement damage on one line, in 50 MeV protons per cm². A gamma test says nothing of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

from analysis.decisions.caveats import Caveat
from analysis.decisions.hazards import (
    INTEGRATED,
    OPTICAL,
    Graded,
    HazardRules,
    Use,
    caveat_on,
    cited,
    does_not_apply,
    minding_removals,
    of_other_lots,
)
from analysis.decisions.rules import Rules, reaches
from analysis.decisions.states import Assessment, State
from analysis.environment.niel import proton_equivalent
from analysis.statements import CitedLevel
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.acceptance.pass_counts import units_needed
from analysis.wording import figure, lower_bound, upper_bound

_PROTONS = "protons/cm² of 50 MeV"


@dataclass(frozen=True, kw_only=True)
class FluenceTest(Graded):
    """Fluences are per cm² of its own particle. `tolerance` holds at the policy's level, or is guaranteed.

    `is_exceeded` says that the tolerance limit was crossed, and not that the test merely ended there.
    """

    particle: str
    energy_mev: float | None = None
    tolerance: float | None = None
    is_exceeded: bool = False
    passed: float | None = None
    failed: float | None = None
    units: int = 1
    has_control: bool = False

    @classmethod
    def of_statement(cls, cited: CitedLevel, grade: Graded, rules: Rules) -> "FluenceTest":
        is_enough = (cited.units or 0) >= units_needed(ToleranceLevel(rules.probability, rules.confidence))
        return cls(
            **vars(grade),
            particle=cited.particle,
            energy_mev=cited.energy_mev,
            tolerance=cited.passed if grade.is_guarantee or is_enough else None,
            passed=cited.passed,
            failed=cited.failed,
            units=cited.units or 1,
        )

    @property
    def factor(self) -> float | None:
        return proton_equivalent(self.particle, self.energy_mev)

    def in_protons(self, fluence: float | None) -> float:
        return (fluence or 0) * (self.factor or 0)

    def fails_by(self, fluence_cm2: float) -> bool:
        """A failure that cannot be converted may be at any fluence."""
        return bool(self.failed) and self.in_protons(self.failed) <= fluence_cm2


def assess_displacement(use: Use, tests: Sequence[FluenceTest], rules: Rules, own: HazardRules) -> Assessment:
    counted, removed = [one for one in tests if not one.is_removed], [one for one in tests if one.is_removed]
    found = _judge(use, counted, rules, own)
    # With no fluence, only a part that is exempt at any would be cleared.
    if use.is_more_exposed and _judge(replace(use, fluence_cm2=None), counted, rules, own).state != "not_sensitive":
        message = "The line has less shielding than the project assumes, and no fluence of its own."
        found = replace(found, caveats=(*found.caveats, Caveat("fluence_not_local", message, True)))
    return minding_removals(found, _judge(use, tests, rules, own), removed) if removed else found


def _judge(use: Use, tests: Sequence[FluenceTest], rules: Rules, own: HazardRules) -> Assessment:
    """A failure under the fluence required applies, whatever the category says."""
    fluence = use.fluence_cm2
    required = inf if fluence is None else rules.lot_rdm * fluence
    failures = [one for one in tests if one.fails_by(required)]
    if not failures and (exempt := _exemption(use, own)):
        return exempt
    if fluence is None:
        return Assessment("no_data", "The mission has no displacement fluence.", "Give the project its fluence.")
    needs = f"{upper_bound(required)} {_PROTONS}"
    test = f"Test the flight lot with protons or neutrons to the equal of {needs}."
    if not tests:
        return Assessment(
            "no_data", "It has no test with protons or neutrons, and a gamma test says nothing of this.", test
        )
    found = (
        _own_test(tests, fluence, rules)
        or _guarantee(tests, fluence, rules)
        or _other_lots(use, tests, fluence, rules, own)
    )
    actions = {"needs_test": test, "unsuitable": "Shield it, or choose another lot or part."}
    return replace(
        found,
        reason=f"{found.reason}, and {needs} are required.",
        next_action=actions.get(found.state, ""),
        caveats=(
            *found.caveats,
            *_of_material(use, [one for one in tests if one.citation in found.evidence]),
            *_of_unjudged(tests),
        ),
    )


def _exemption(use: Use, rules: HazardRules) -> Assessment | None:
    if not use.category or use.category in OPTICAL:
        return None
    if use.category in INTEGRATED and use.technology == "cmos":
        return does_not_apply(use, " in CMOS")
    is_igbt = use.category == "power_transistor" and (use.says("igbt") or use.technology == "bipolar")
    if not (is_igbt or use.category in (*INTEGRATED, "bipolar_transistor", "zener")):
        return does_not_apply(use)
    if use.fluence_cm2 is not None and use.fluence_cm2 <= rules.displacement_threshold_cm2:
        return does_not_apply(use, f" up to {figure(rules.displacement_threshold_cm2)} {_PROTONS}")
    return None


def _verdict(state: State, reason: str, level: float, fluence: float, tests: Sequence[FluenceTest]) -> Assessment:
    return Assessment(state, reason, margin=level / fluence if level else None, evidence=cited(tests))


def _own_test(tests: Sequence[FluenceTest], fluence: float, rules: Rules) -> Assessment | None:
    """None unless it passes or fails the flight lot."""
    own = [one for one in tests if one.is_flight_lot and not one.is_guarantee]
    if failed := [one for one in own if one.fails_by(rules.lot_rdm * fluence)]:
        return _verdict(
            "unsuitable",
            f"The flight lot {_failure(failed)}",
            failed[0].in_protons(failed[0].tolerance),
            fluence,
            failed,
        )
    limited = [one for one in own if one.factor and (one.tolerance or one.is_exceeded)]
    short = [one for one in limited if not rules.passes(one.in_protons(one.tolerance), fluence)]
    if any(one.is_exceeded for one in short):
        level = min(one.in_protons(one.tolerance) for one in short if one.is_exceeded)
        shown = lower_bound(level) if level else "under its first step"
        return _verdict("unsuitable", f"The flight lot's {rules.level} tolerance is {shown}", level, fluence, short)
    passing = [one for one in limited if one not in short]
    if not any(one.units >= rules.min_units and (one.has_control or not rules.needs_control) for one in passing):
        return None
    level = min(one.in_protons(one.tolerance) for one in passing)
    return _verdict(
        "passed", f"The flight lot's {rules.level} tolerance is {lower_bound(level)}", level, fluence, passing
    )


def _guarantee(tests: Sequence[FluenceTest], fluence: float, rules: Rules) -> Assessment | None:
    promised = [one for one in tests if one.is_guarantee and one.factor]
    level = min((one.in_protons(one.tolerance) for one in promised), default=0)
    if not rules.passes(level, fluence):
        return None
    found = _verdict("guaranteed", f"The manufacturer guarantees {lower_bound(level)}", level, fluence, promised)
    if failed := [one for one in tests if not one.is_guarantee and one.fails_by(level)]:
        message = f"Stored data contradict the guarantee: a lot {_failure(failed)} {_PROTONS}."
        return replace(found, caveats=(caveat_on(failed, "guarantee_contradicted", message),))
    crossed = (one for one in tests if one.is_exceeded or one.failed)
    if doubtful := [one for one in crossed if one.in_protons(max(one.passed or 0, one.tolerance or 0)) < level]:
        message = "A lot left its limits in a test, which does not show that it had first passed the guarantee."
        return replace(found, caveats=(caveat_on(doubtful, "guarantee_contradicted", message),))
    return found


def _other_lots(
    use: Use, tests: Sequence[FluenceTest], fluence: float, rules: Rules, own: HazardRules
) -> Assessment:
    """They clear an untested lot only where the policy says from which margin."""
    if failed := [one for one in tests if one.fails_by(rules.lot_rdm * fluence)]:
        return _verdict("needs_test", f"A lot {_failure(failed)}", 0, fluence, failed)
    if not (usable := [one for one in tests if one.factor]):
        return _verdict(
            "needs_test", "Its evidence lacks a particle or an energy, so it cannot be converted", 0, fluence, tests
        )
    level = min(one.in_protons(one.tolerance if one.tolerance or one.is_exceeded else one.passed) for one in usable)
    reason = f"The worst evidence reaches {lower_bound(level)}"
    is_always_tested = rules.tests_optoelectronics and (
        use.category == "image_sensor" or _is_not_silicon(use) or not use.category
    )
    has_limits = all(one.tolerance for one in usable)
    if (
        own.untested_displacement_rdm
        and has_limits
        and not is_always_tested
        and reaches(level, own.untested_displacement_rdm * fluence)
    ):
        lead = f"The policy asks for no test from an RDM of {figure(own.untested_displacement_rdm)}."
        found = _verdict("waived", f"{lead} {reason}", level, fluence, usable)
        return replace(found, caveats=tuple(of_other_lots(usable, "displacement damage")))
    return _verdict("needs_test", f"Nothing clears the flight lot. {reason}", level, fluence, usable)


def _failure(failed: Sequence[FluenceTest]) -> str:
    level = min(one.in_protons(one.failed) for one in failed)
    return f"failed by {upper_bound(level)}" if level else "failed at a fluence that cannot be converted"


def _is_not_silicon(use: Use) -> bool:
    """An optocoupler's emitter never is."""
    compounds = r"(?:in|al)*ga(?:as|n|p)|inp|sic|hgcdte|silicon carbide|germanium|gallium \w+"
    return use.category in ("optocoupler", "light_source") or use.says(compounds)


def _of_material(use: Use, tests: Sequence[FluenceTest]) -> Iterator[Caveat]:
    if _is_not_silicon(use) and (converted := [one for one in tests if one.factor != 1]):
        message = "The part is not silicon, and its test was converted to 50 MeV protons as if it were."
        yield caveat_on(converted, "not_silicon", message)


def _of_unjudged(tests: Sequence[FluenceTest]) -> Iterator[Caveat]:
    if mute := [one for one in tests if not (one.tolerance or one.is_exceeded or one.passed or one.failed)]:
        yield caveat_on(
            mute, "report_not_judged", "A test against fluence gives no verdict, so it may hide a failure."
        )
