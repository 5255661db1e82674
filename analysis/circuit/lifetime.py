"""How long a circuit meets its requirements in the worst case, and what limits it."""

from collections.abc import Callable
from math import inf

import numpy as np

from analysis.circuit import summary
from analysis.circuit.checks import prepare
from analysis.circuit.errors import ModelError
from analysis.circuit.influence import Life, rank_influences
from analysis.circuit.methods.ladder import Ladder
from analysis.circuit.methods.study import Study
from analysis.circuit.mission import dose_by, worst_exposure
from analysis.circuit.model import Circuit, CircuitOptions, CircuitParameter, Mission, unit_of
from analysis.circuit.result import METHOD_TITLES, Bounds, CircuitResult, Conditions, SubcircuitResult, WorstCase
from analysis.circuit.variation import changes, combined
from analysis.circuit.what_if import with_options
from analysis.results import Notice


def analyze_circuit(
    circuit: Circuit, options: CircuitOptions | None = None, progress: Callable[[float], None] = lambda _: None
) -> CircuitResult:
    """The four methods on each subcircuit, the lifetime, and the influences. `progress` gets the fraction done.

    A parameter is nominal × ∏(1 + relative term) + ∑ absolute terms, and the lifetime is the latest time at which a
    method still passes. The methods follow US patent 8,392,869. See docs/methods/circuit.md.
    """
    options = options or CircuitOptions()
    for parameter in circuit.parameters:
        if parameter.radiation and not parameter.radiation.curves:
            raise ModelError(("parameters", parameter.name, "radiation"), "The linked test data were not supplied.")
    circuit = with_options(circuit, options)
    studies, warnings = prepare(circuit, options.horizon_years)
    results: dict[Study, SubcircuitResult] = {}
    for study in studies:
        progress(0.6 * len(results) / len(studies))
        results[study], notices = _climb(study, options)
        warnings += notices
    judged = sorted(
        (study for study in studies if study.subcircuit.has_limits),
        key=lambda study: (Life.of(results[study]), _margin(study)),
    )
    lives = [(study, Life.of(results[study])) for study in judged]
    influence = rank_influences(circuit, lives, options, lambda done: progress(0.6 + 0.4 * done)) if lives else ()
    limiting = results[judged[0]] if judged else None
    passed = all(results[study].passed_by for study in judged)
    no_verdict = "No subcircuit has a limit, so there are worst-case values but no lifetime."
    return CircuitResult(
        name=circuit.name,
        summary=summary.verdict([results[study] for study in judged], judged[0], passed)
        if limiting
        else no_verdict,
        advice=summary.advice(limiting, judged[0], influence) if limiting else None,
        outcome=limiting.outcome if limiting else "no_limits",
        lifetime_years=limiting.lifetime_years if limiting else None,
        limiting_subcircuit=limiting.name if limiting else None,
        passed=passed if limiting else None,
        mission=_conditions(circuit.mission),
        subcircuits=tuple(results.values()),
        influence=influence,
        parameters=tuple(_worst_case(parameter, circuit.mission) for parameter in circuit.parameters),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _climb(study: Study, options: CircuitOptions) -> tuple[SubcircuitResult, list[Notice]]:
    ladder = Ladder(study, options)
    result = ladder.climb()
    skipped = [METHOD_TITLES[method.name] for method in result.methods if method.skipped]
    if skipped and study.subcircuit.has_limits and not result.passed_by:
        message = f"{result.name} fails, and these methods were skipped for lack of inputs: {', '.join(skipped)}."
        return result, [*ladder.warnings, Notice("methods_skipped", message)]
    return result, ladder.warnings


def _margin(study: Study) -> float:
    """At the end of the mission, as a share of the extreme range."""
    low, high = float(study.at_end.low[0]), float(study.at_end.high[0])
    return min(low - study.limits[0], study.limits[1] - high) / (high - low) if high > low else inf


def _conditions(mission: Mission) -> Conditions:
    has_dose = mission.years is not None and mission.dose_krad_per_year is not None
    return Conditions(
        years=mission.years,
        dose_krad=float(dose_by(mission, mission.years)) if has_dose else None,
        temperature_c=mission.temperature_c,
        shielding_mm=mission.shielding_mm,
    )


@np.errstate(all="ignore")
def _worst_case(parameter: CircuitParameter, mission: Mission) -> WorstCase:
    nominal, radiation = parameter.nominal, parameter.radiation
    new, terms = (
        changes(parameter, mission, worst_exposure(mission, years)) for years in (0.0, mission.years or 0.0)
    )
    low, high = combined(nominal, terms.values())
    return WorstCase(
        name=parameter.name,
        part=parameter.part,
        unit=unit_of(parameter),
        nominal=nominal,
        new=Bounds(*map(float, combined(nominal, new.values()))),
        low=float(low),
        high=float(high),
        terms={
            factor: Bounds(*sorted(float(end * (nominal if change.relative else 1)) for end in change[:2]))
            for factor, change in terms.items()
        },
        drift_source=(radiation.source or None) if radiation else None,
        drift_relative=bool(radiation and radiation.relative),
        drift=radiation.curves if radiation else (),
    )
