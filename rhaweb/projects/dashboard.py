"""A project's parts list at a glance."""

from typing import Any

from django.db.models import Count, Q

from analysis.decisions.states import CLEARED
from analysis.tid.phrases import dose, listed
from analysis.wording import counted, figure, lower_bound
from rhaweb.core.charts import COLOURS, GREY, INK, Axis, Chart, Marker, Series
from rhaweb.projects.models import Line, Project

State = Line.State
MOST_POINTS = 2000

_LOOKS: dict[str, tuple[str, Marker]] = {
    State.UNSUITABLE: (COLOURS[1], "x"),
    State.NEEDS_REVIEW: (COLOURS[5], "triangle-down"),
    State.NEEDS_TEST: (COLOURS[4], "triangle-up"),
    State.WAIVER_PENDING: (COLOURS[3], "triangle-right"),
    State.WAIVED: (COLOURS[0], "diamond"),
    State.GUARANTEED: (COLOURS[6], "square"),
    State.PASSED: (COLOURS[2], "circle"),
}
_PHRASES = {
    State.UNSUITABLE: ("is unsuitable", "are unsuitable"),
    State.NEEDS_REVIEW: ("needs a review", "need a review"),
    State.NEEDS_TEST: ("needs a test or a waiver", "need a test or a waiver"),
    State.NO_DATA: ("has no data", "have no data"),
    State.WAIVER_PENDING: ("awaits a decision", "await a decision"),
    State.UPDATING: ("is being updated", "are being updated"),
}


def overview(project: Project) -> dict[str, Any]:
    """`states` counts the lines in each state, `near_matches` those with an offer, and `summary` says it all."""
    counts = project.lines.aggregate(
        **{state: Count("id", filter=Q(state=state)) for state in State.values},
        near_matches=Count("suggested_part", filter=Q(part=None)),
    )
    near_matches, total = counts.pop("near_matches"), sum(counts.values())
    insensitive = counts[State.NOT_SENSITIVE]
    cleared = sum(counts[state] for state in CLEARED) - insensitive
    rest = [f"{n:,} {words[n > 1]}" for state, words in _PHRASES.items() if (n := counts[state])]
    summary = f"{cleared:,} of {counted(total - insensitive, 'sensitive line')} {'is' if cleared == 1 else 'are'} "
    summary += "cleared for total dose" + (f"; {listed(rest)}." if rest else ".")
    if insensitive:
        summary += f" {counted(insensitive, 'other line')} {'is' if insensitive == 1 else 'are'} not sensitive."
    if not total:
        summary = f"The mission dose is {dose(project.mission_krad)}, and the parts list is empty."
    return {"summary": summary, "states": counts, "near_matches": near_matches}


def tone(states: dict[str, int]) -> str:
    if states[State.UNSUITABLE]:
        return "bad"
    if any(states[state] for state in _PHRASES):
        return "caution"
    return "good" if any(states.values()) else "neutral"


def capability_chart(project: Project) -> Chart | None:
    judged = project.lines.filter(capability_krad__gt=0, dose_krad__gt=0, state__in=list(_LOOKS)).order_by("margin")
    rows = list(judged.values_list("state", "dose_krad", "capability_krad", "number", "part__number")[:MOST_POINTS])
    if not rows:
        return None
    series = []
    for state, (colour, marker) in _LOOKS.items():
        names: dict[tuple[Any, Any], list[str]] = {}
        for own, dose_krad, capability_krad, number, part in rows:
            if own == state:
                names.setdefault((dose_krad, capability_krad), []).append(part or number)
        hover = [f"{listed(at)}: {lower_bound(y)} krad(Si) against {figure(x)}" for (x, y), at in names.items()]
        if names:
            x, y = zip(*names, strict=True)
            series.append(Series(State(state).label, x, y, colour=colour, marker=marker, hover=hover))
    doses = [float(row[1] or 0) for row in rows]
    ends, rdm = (min(doses) / 1.5, max(doses) * 1.5), project.policy.lot_rdm
    series += [
        Series(f"RDM {figure(rdm)}, as a tested lot needs", ends, [rdm * end for end in ends], "dashed", INK),
        Series("No margin", ends, ends, "dotted", GREY),
    ]
    shown = f"The {MOST_POINTS:,} lines with the least margin. " if len(rows) == MOST_POINTS else ""
    return Chart(
        "Capability against dose",
        Axis("Dose at the part, krad(Si)", log=True),
        Axis("Capability, krad(Si)", log=True),
        series,
        caption=f"{shown}The capability is a lot's tolerance limit, a guarantee, or the bound on an untested lot.",
    )
