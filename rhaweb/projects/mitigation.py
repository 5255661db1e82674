"""What a waiver on mitigation freezes: its line's verdict on one hazard, and all that the verdict rests on."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from math import isclose
from typing import Any

from analysis.decisions.hazards import HazardRules
from analysis.decisions.mitigation import Mitigation, review_mitigation
from analysis.decisions.states import HAZARDS, Assessment
from analysis.results import InputError, as_json, from_json
from analysis.wording import upper_bound
from rhaweb.projects.hazards import HazardJudge
from rhaweb.projects.models import Line, Waiver
from rhaweb.projects.rates import orbit_key
from rhaweb.projects.terms import orbit_in_words

_CHANGES = {
    "evidence": "The evidence on this hazard was added to, corrected, excluded or included.",
    "use": "The line's use of the part, or the mission's length, has changed.",
    "mission": "The line's environment or displacement fluence has changed.",
    "rules": "The policy's rules for this hazard have changed.",
    "lot": "The line's flight lot has changed.",
}


def requirement_of(hazard: str) -> str:
    return f"The policy's rule for {HAZARDS[hazard].lower()}."


def hazard_terms(waiver: Waiver) -> dict[str, Any]:
    """As they are now. Raises InputError if the waiver has lost its line."""
    project, lines = waiver.project, Line.objects.filter(pk=waiver.line_id or 0, part=waiver.part_id)
    if not (line := lines.first()):
        raise InputError("Its line was removed, or is now of another part.")
    judge = HazardJudge(project, lines)
    found = judge.judge(waiver.hazard, line)[0]
    shielding_mm = judge.rates.shielding_of(line.shielding_mm)
    is_from_orbit = shielding_mm is not None
    is_displacement = waiver.hazard == "displacement"
    use = asdict(replace(judge.use_of(line), words=""))
    return {
        "verdict": as_json(found),
        "evidence": sorted(one.key for one in found.evidence),
        "use": use | {"responses": line.responses if waiver.hazard == "upsets" else {}},
        "mission": [line.fluence_in(project), project.policy.lot_rdm]
        if is_displacement
        else [project.environment_id, *([orbit_key(project), shielding_mm] if is_from_orbit else ())],
        "rules": asdict(project.policy.hazard_rules),
        "lot": line.lot_id,
        "environment": f"Behind {shielding_mm:g} mm of aluminium. {orbit_in_words(project)}"
        if is_from_orbit
        else str(project.environment or "None is chosen."),
    }


def review_of(waiver: Waiver) -> Any:
    frozen = waiver.terms["hazard"]
    request = Mitigation(
        protection=waiver.rationale,
        accepted_risk=waiver.accepted_risk,
        chance=waiver.mission_chance,
        hazard=waiver.hazard,
    )
    return as_json(review_mitigation(request, verdict_of(waiver), HazardRules(**frozen["rules"])))


def verdict_of(waiver: Waiver) -> Assessment:
    return from_json(Assessment, waiver.terms["hazard"]["verdict"])


def changes_of(waiver: Waiver) -> list[str]:
    try:
        then, now = waiver.terms["hazard"], hazard_terms(waiver)
    except InputError as error:
        return [str(error)]
    return [sentence for name, sentence in _CHANGES.items() if _differs(then[name], now[name])] or list(
        _worsening(then["verdict"], now["verdict"])
    )


def _differs(then: Any, now: Any) -> bool:
    """A field that a later release adds is no change."""
    return (
        any(now.get(name) != value for name, value in then.items()) if isinstance(then, dict) else bool(then != now)
    )


def _worsening(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """A fit that has since ended, or a corrected method, can change the verdict on the same evidence."""
    was, chance = then["chance"] or 0, now["chance"] or 0
    if chance > was and not isclose(chance, was, rel_tol=0.01):
        yield f"The evidence now gives a chance of {upper_bound(100 * chance)}% over the mission."
    elif now["state"] != then["state"] and (now["state"] == "unsuitable" or then["state"] == "updating"):
        yield f"The verdict has changed. {now['reason']}"
