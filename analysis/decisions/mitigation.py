"""A waiver that accepts a hazard because the design is protected against it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.decisions.hazards import HazardRules
from analysis.decisions.recommendation import Check, Review
from analysis.decisions.states import CLEARED, Assessment, WaiverFacts
from analysis.wording import figure, upper_bound


@dataclass(frozen=True, kw_only=True)
class Mitigation:
    """What the author states. `chance` is that of an event over the mission, without the protection."""

    protection: str
    accepted_risk: str
    chance: float | None
    hazard: str = "destructive"


def review_mitigation(request: Mitigation, found: Assessment, rules: HazardRules) -> Review:
    """It can show only that the request is complete. Whether the protection works is the reviewer's to judge."""
    chance = max((one for one in (request.chance, found.chance) if one), default=None)
    whose = "from the evidence" if chance == found.chance else "as its author states it"
    told = (
        "Neither the evidence nor the author gives one above zero."
        if chance is None
        else f"{upper_bound(100 * chance)}%, {whose}."
    )
    checks = [
        Check(
            "protection", "The protection is stated", bool(request.protection), request.protection or "It is not."
        ),
        Check("chance", "The chance over the mission is known", chance is not None, told),
        Check(
            "risk",
            "The risk accepted is stated",
            bool(request.accepted_risk),
            request.accepted_risk or "It is not.",
        ),
        Check(
            "effective", "The protection works", None, "No stored evidence shows that: judge the request.", False
        ),
    ]
    if request.hazard == "displacement":
        code = "flight_lot" if found.state == "unsuitable" else "hazard"
        detail = (
            found.reason
            if code == "flight_lot"
            else "Displacement damage builds up in every unit, and is no chance event."
        )
        checks.append(Check(code, "A protection can clear this hazard", False, detail))
    if rules.failure_rate_margin:
        detail = (
            f"The policy asks for a chance {figure(rules.failure_rate_margin)} times under the part's own failure "
            "rate, or that it be counted in the equipment's reliability."
        )
        checks.append(Check("reliability", "The chance is allowed for", None, detail, False))
    is_complete = not any(check.stops for check in checks)
    return Review(
        recommendation="waiver_supported" if is_complete else "insufficient_data",
        summary="The request states its protection, chance and risk. The reviewer judges the protection."
        if is_complete
        else "A waiver on mitigation is for single events, and states the protection, the chance and the risk.",
        reasons=(found.reason,),
        checklist=tuple(checks),
        lots=0,
        bound_krad=None,
        mode_krad=None,
        rdm=None,
        nominal_rdm=None,
    )


def with_waivers(found: Assessment, waivers: Sequence[WaiverFacts]) -> Assessment:
    """`waivers` are the line's own for this hazard. One that is out of date clears nothing."""
    order = ("approved", "submitted", "draft")
    waiver = min(waivers, key=lambda one: (bool(one.out_of_date), order.index(one.status)), default=None)
    if not waiver or found.state in CLEARED:
        return found
    if waiver.status == "draft" or waiver.out_of_date:
        action = f"Finish and submit waiver {waiver.id}." if waiver.status == "draft" else waiver.renewal
        return replace(found, next_action=action, waiver_id=waiver.id)
    against = " against the recommendation" * waiver.against_recommendation
    is_approved = waiver.status == "approved"
    return replace(
        found,
        state="waived" if is_approved else "waiver_pending",
        reason=f"Waiver {waiver.id} on mitigation is {waiver.status}{against}. {found.reason}",
        next_action=f"Track the risk: it was approved{against}." * bool(against)
        if is_approved
        else f"A reviewer decides on waiver {waiver.id}.",
        waiver_id=waiver.id,
    )
