"""A line's four hazards, as its row and its page show them."""

from dataclasses import dataclass
from typing import Any

from analysis.decisions.hazards import CONSEQUENCES
from analysis.decisions.states import CLEARED, HAZARDS
from analysis.wording import figure, lower_bound, upper_bound
from rhaweb.core.templatetags.rhaweb import badge, tone_of
from rhaweb.projects.models import Line


@dataclass(frozen=True)
class Verdict:
    """`stored` is the line's entry in `hazards`."""

    hazard: str
    stored: dict[str, Any]
    caveats: list[dict[str, Any]]

    @property
    def title(self) -> str:
        return HAZARDS[self.hazard]

    @property
    def state(self) -> str:
        return str(self.stored["state"])

    @property
    def label(self) -> str:
        return Line.State(self.state).label

    @property
    def applies(self) -> bool:
        return self.state not in (Line.State.NOT_SENSITIVE, Line.State.OUT_OF_SCOPE)

    @property
    def tone(self) -> str:
        """A cleared hazard that still asks for something is not plainly good."""
        return "caution" if self.state in CLEARED and self.stored["next_action"] else tone_of(self.state)

    @property
    def badge(self) -> str:
        return badge(self.label, self.tone)

    @property
    def rates(self) -> list[dict[str, Any]]:
        def shown(row: dict[str, Any], name: str) -> str:
            return (
                "" if row[name] is None else f"< {upper_bound(row[name])}" if row["is_limit"] else figure(row[name])
            )

        return [
            row
            | {name: shown(row, name) for name in ("ions", "protons", "total", "in_flare")}
            | {"consequence": CONSEQUENCES.get(row["consequence"], "")}
            for row in self.stored["rates"]
        ]

    @property
    def figures(self) -> list[str]:
        """The few that fit under its state."""
        if rates := [
            f"{row['effect']} {row['total']}/day"
            if row["total"]
            else f"{row['effect']} {row['ions']}/day, ions only"
            for row in self.rates
            if row["ions"]
        ]:
            return rates
        if chance := self.stored["chance"]:
            return [f"Chance {'up to ' * (self.state == 'needs_test')}{upper_bound(100 * chance)}%"]
        is_rdm = self.hazard in ("total_dose", "displacement") and self.stored["margin"]
        return [f"RDM {lower_bound(self.stored['margin'])}"] if is_rdm else []


def verdicts_of(line: Line) -> dict[str, Verdict]:
    return {
        hazard: Verdict(hazard, line.hazards[hazard], [one for one in line.caveats if one["hazard"] == hazard])
        for hazard in HAZARDS
    }


def most_urgent(line: Line) -> Verdict | None:
    """The worst that asks for something."""
    asking = (one for one in verdicts_of(line).values() if one.stored["next_action"])
    return min(asking, key=lambda one: Line.State.values.index(one.state), default=None)
