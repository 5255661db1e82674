"""What every hazard's verdict on a line looks like, and how the four make one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from analysis.decisions.caveats import Caveat
from analysis.decisions.recommendation import Check

HAZARDS = {
    "total_dose": "Total dose",
    "displacement": "Displacement damage",
    "destructive": "Destructive events",
    "upsets": "Upsets",
}
OTHER_HAZARDS = tuple(HAZARDS)[1:]
# The worst first.
State = Literal[
    "unsuitable",
    "needs_review",
    "needs_test",
    "no_data",
    "waiver_pending",
    "updating",
    "waived",
    "guaranteed",
    "passed",
    "not_sensitive",
    "out_of_scope",
]
CLEARED: tuple[State, ...] = ("waived", "guaranteed", "passed", "not_sensitive", "out_of_scope")
Overall = Literal["unsuitable", "open", "cleared"]


@dataclass(frozen=True)
class Citation:
    """A report or a statement. `key` changes whenever its content does."""

    name: str
    link: str = ""
    key: str = ""


@dataclass(frozen=True)
class Assessment:
    """`margin` is what the part can take over what it must. `chance` is that of an event over the mission.

    `needed_rdm` is what the policy asks of the capability, where that is not a tested lot's margin.
    `units_saved` is against a full test of the flight lot.
    """

    state: State
    reason: str
    next_action: str = ""
    capability_krad: float | None = None
    run_id: int | None = None
    waiver_id: int | None = None
    caveats: tuple[Caveat, ...] = ()
    margin: float | None = None
    needed_rdm: float | None = None
    chance: float | None = None
    evidence: tuple[Citation, ...] = ()
    units_saved: int = 0


@dataclass(frozen=True, kw_only=True)
class WaiverFacts:
    """A draft, submitted or approved waiver of the line's part. `out_of_date` says how, or is empty."""

    id: int
    status: str
    lot: str | None
    is_for_this_lot: bool
    dose_krad: float
    bound_krad: float | None
    run_id: int | None
    against_recommendation: bool
    out_of_date: str
    checklist: Sequence[Check] = ()

    @property
    def renewal(self) -> str:
        step = f"Review waiver {self.id}" if self.status == "approved" else f"Submit waiver {self.id} again"
        return f"{step}: {self.out_of_date}."


def held_for_review(found: Assessment, awaits_review: bool) -> Assessment:
    """A clearing state stands only once every caveat that needs a review has had one."""
    if found.state in CLEARED and awaits_review:
        return replace(found, state="needs_review", next_action="Remove the cause, or have a reviewer accept it.")
    return found


def worst_of(parts: Sequence[Assessment]) -> Assessment:
    """One verdict on several effects: the worst state, with the reasons, caveats and evidence of all."""
    ordered = sorted(parts, key=lambda one: get_args(State).index(one.state))
    return replace(
        ordered[0],
        reason=" ".join(dict.fromkeys(one.reason for one in ordered)),
        next_action=" ".join(dict.fromkeys(filter(None, (one.next_action for one in ordered)))),
        margin=min((one.margin for one in parts if one.margin is not None), default=None),
        caveats=tuple(dict.fromkeys(caveat for one in parts for caveat in one.caveats)),
        evidence=tuple(dict.fromkeys(citation for one in ordered for citation in one.evidence)),
    )


def worst_state(states: Iterable[State]) -> State:
    return min(states, key=get_args(State).index)


def overall(worst: str) -> Overall:
    return "unsuitable" if worst == "unsuitable" else "cleared" if worst in CLEARED else "open"
