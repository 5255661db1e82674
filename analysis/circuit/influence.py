"""The lifetime with each subcircuit, part, parameter and factor held at nominal."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, get_args

import numpy as np

from analysis.circuit.methods.bounding import ExtremeValue
from analysis.circuit.methods.ladder import Ladder, in_years
from analysis.circuit.methods.study import FAILS_NEW, NO_HOLD, STEPS_PER_YEAR, Hold, Study
from analysis.circuit.model import FACTORS, Circuit, CircuitOptions
from analysis.circuit.result import Influence, InfluenceKind, SubcircuitResult


class Life(NamedTuple):
    """In this order a failure comes before an end of data at the same step."""

    step: int
    at_least: bool

    @classmethod
    def of(cls, result: SubcircuitResult) -> "Life":
        step = FAILS_NEW if result.outcome == "fails_new" else round((result.lifetime_years or 0) * STEPS_PER_YEAR)
        return cls(step, result.outcome == "at_least")


def rank_influences(
    circuit: Circuit,
    lives: Sequence[tuple[Study, Life]],
    options: CircuitOptions,
    progress: Callable[[float], None],
) -> tuple[Influence, ...]:
    """`lives` holds the subcircuits that have limits, the limiting one first."""
    limiting, shortest = lives[0]
    forever = Life(round(limiting.horizon_years * STEPS_PER_YEAR), True)
    holds = _holds(circuit)
    held = dict.fromkeys(holds.values(), forever)
    for done, (study, life) in enumerate(lives):
        progress(done / len(lives))
        # Where another subcircuit ends sooner, a longer life of this one changes nothing.
        own = {hold: study.restricted(hold) for hold, so_far in held.items() if life < so_far}
        found = {NO_HOLD: life}
        if changed := [hold for hold in dict.fromkeys(own.values()) if hold != NO_HOLD]:
            ends = zip(changed, Ladder(study, options).lifetimes(changed), strict=True)
            found |= {hold: Life(step, outcome == "at_least") for hold, (step, outcome) in ends}
        held |= {hold: min(held[hold], found[part]) for hold, part in own.items()}
    shares = _spread_shares(limiting, list(held))
    entries = [(kind, name, held[hold], shares[hold]) for (kind, name), hold in holds.items()]
    for study, _ in lives:
        itself = forever if study.limits[0] <= study.nominal <= study.limits[1] else Life(FAILS_NEW, False)
        life = min([itself, *(life for other, life in lives if other is not study)])
        entries.append(("subcircuit", study.subcircuit.name, life, float(study is limiting)))
    entries.sort(key=lambda entry: (get_args(InfluenceKind).index(entry[0]), -entry[2].step, -entry[3]))
    return tuple(
        Influence(
            kind=kind,
            name=name,
            lifetime_years=in_years(life.step),
            at_least=life.at_least,
            gain_years=round(in_years(life.step) - in_years(shortest.step), 2),
            spread_share=share,
        )
        for kind, name, life, share in entries
    )


def _holds(circuit: Circuit) -> dict[tuple[InfluenceKind, str], Hold]:
    """A parameter that names no part is a part of its own."""
    holds: dict[tuple[InfluenceKind, str], Hold] = {}
    for parameter in (parameter for parameter in circuit.parameters if parameter.varies):
        holds["parameter", parameter.name] = Hold(frozenset({parameter.name}))
        part = parameter.part or parameter.name
        holds["part", part] = Hold(holds.get(("part", part), NO_HOLD).parameters | {parameter.name})
    for factor in FACTORS:
        if factor != "electrical" or any(parameter.electrical for parameter in circuit.parameters):
            holds["factor", factor] = Hold(factor=factor)
    return holds


def _spread_shares(study: Study, holds: Sequence[Hold]) -> dict[Hold, float]:
    own = list(dict.fromkeys([NO_HOLD, *map(study.restricted, holds)]))
    low, high = ExtremeValue(study).bounds(np.full(len(own), study.years), own)
    widths = dict(zip(own, (high - low).tolist(), strict=True))
    whole = widths[NO_HOLD]
    return {hold: round(max(1 - widths[study.restricted(hold)] / whole, 0), 9) if whole else 0.0 for hold in holds}
