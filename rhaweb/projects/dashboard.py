"""A project's parts list at a glance."""

from collections import Counter, defaultdict
from typing import Any, get_args

from django.db.models import Count
from django.db.models.fields.json import KT

from analysis.decisions.states import CLEARED, HAZARDS, Overall, overall
from analysis.decisions.upsets import EffectRates, Total, totals_by_consequence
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
    """`headline` and `overall` are of all hazards together. `summary` and `states` are of total dose alone."""
    columns: list[Any] = [*(KT(f"hazards__{name}__state") for name in HAZARDS), "worst_state"]
    by_hazard: dict[str, Counter[str]] = {name: Counter() for name in (*HAZARDS, "worst")}
    for *states, lines in project.lines.values_list(*columns).annotate(lines=Count("id")).order_by():
        for counts, state in zip(by_hazard.values(), states, strict=True):
            counts[state] += lines
    worst, totals = by_hazard.pop("worst"), upset_totals(project)
    scope = "every hazard in scope" if project.out_of_scope else "every hazard"
    over = [f"Upsets that {total.words} are over their budget." for total in totals if total.is_over]
    return {
        "headline": " ".join([_in_words(worst, scope, project), *over]),
        "overall": {
            name: sum(n for state, n in worst.items() if overall(state) == name) for name in get_args(Overall)
        },
        "hazards": {name: {state: counts[state] for state in State.values} for name, counts in by_hazard.items()},
        "upset_totals": totals,
        "lot_tests": lot_tests(project),
        "passives": worst[State.NOT_SENSITIVE],
        "summary": _in_words(by_hazard["total_dose"], "total dose", project),
        "states": {state: by_hazard["total_dose"][state] for state in State.values if state != State.OUT_OF_SCOPE},
        "near_matches": project.lines.filter(part=None).exclude(suggested_part=None).count(),
    }


def lot_tests(project: Project) -> dict[str, int]:
    """For total dose. Lines with one part and flight lot share a test, so all must be cleared to save it."""
    lots: dict[tuple[Any, ...], list[tuple[str, int]]] = defaultdict(list)
    rows = project.lines.exclude(state=State.NOT_SENSITIVE).values_list(
        "part", "lot", "number", "state", "units_saved"
    )
    for part, lot, number, state, saved in rows.distinct().order_by():
        lots[part or number, lot].append((state, saved))
    found = dict.fromkeys(("needed", "units_saved_by_waivers", "units_saved_by_small_tests"), 0)
    for own in lots.values():
        found["needed"] += any(state in (State.NEEDS_TEST, State.NO_DATA) for state, _ in own)
        if all(state in CLEARED for state, _ in own):
            tested = [saved for state, saved in own if state == State.PASSED]
            name = "units_saved_by_small_tests" if tested else "units_saved_by_waivers"
            found[name] += min(tested) if tested else max(saved for _, saved in own)
    return found


def upset_totals(project: Project) -> list[Total]:
    hazards = project.lines.filter(hazards__upsets__rates__0__isnull=False).values_list(
        "hazards__upsets", flat=True
    )
    rows = [EffectRates(**row) for upsets in hazards for row in upsets["rates"]]
    budgets = {"recovers": project.recovers_budget_per_day, "needs_action": project.needs_action_budget_per_day}
    is_open = project.lines.exclude(hazards__upsets__state__in=CLEARED).exists()
    return [] if "upsets" in project.out_of_scope else totals_by_consequence(rows, budgets, is_open)


def _in_words(counts: Counter[str], hazards: str, project: Project) -> str:
    if not (total := counts.total()):
        known = f"is {dose(project.mission_krad)}" if project.mission_krad else "is not known yet"
        return f"The mission dose {known}, and the parts list is empty."
    insensitive = counts[State.NOT_SENSITIVE]
    cleared = sum(counts[state] for state in CLEARED) - insensitive
    rest = [f"{n:,} {words[n > 1]}" for state, words in _PHRASES.items() if (n := counts[state])]
    summary = f"{cleared:,} of {counted(total - insensitive, 'sensitive line')} {'is' if cleared == 1 else 'are'} "
    summary += f"cleared for {hazards}" + (f"; {listed(rest)}." if rest else ".")
    if insensitive:
        summary += f" {counted(insensitive, 'other line')} {'is' if insensitive == 1 else 'are'} not sensitive."
    return summary


def tone(found: dict[str, Any]) -> str:
    """Of an overview."""
    if found["overall"]["unsuitable"] or any(total.is_over for total in found["upset_totals"]):
        return "bad"
    return "caution" if found["overall"]["open"] else "good" if found["overall"]["cleared"] else "neutral"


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
        "Total dose: capability against dose",
        Axis("Dose at the part, krad(Si)", log=True),
        Axis("Capability, krad(Si)", log=True),
        series,
        caption=f"{shown}The capability is a lot's tolerance limit, a guarantee, or the bound on an untested lot.",
    )
