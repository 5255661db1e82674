"""Whether a circuit can be analysed. This is quick enough to run at each keystroke."""

from analysis.circuit.equations.compiler import compile_equations
from analysis.circuit.equations.dimensions import UnitCheck
from analysis.circuit.errors import ModelError
from analysis.circuit.methods.study import Study
from analysis.circuit.mission import dose_by
from analysis.circuit.model import Circuit, CircuitParameter, Mission, Radiation
from analysis.results import Notice

MAX_LOOSE_OPERATIONS = 1200


def prepare(circuit: Circuit, horizon_years: float = 100.0) -> tuple[list[Study], list[Notice]]:
    """A study of each subcircuit, and what looks unintended in the model. A link without curves gives no drift."""
    units = UnitCheck()
    equations = compile_equations(circuit, units)
    for parameter in circuit.parameters:
        _require_mission(parameter, circuit.mission)
    studies: list[Study] = []
    for subcircuit in circuit.subcircuits:
        studies.append(Study(subcircuit, equations[subcircuit.name], circuit.mission, horizon_years))
        _require_tractable(studies)
    used = frozenset().union(*(equation.names for equation in equations.values()))
    cautions = {
        "unused_parameter": ("No equation uses {}.", [p.name for p in circuit.parameters if p.name not in used]),
        "relative_to_zero": (
            "A term in % or ppm has no effect on {}, whose nominal value is zero.",
            [p.name for p in circuit.parameters if not p.nominal and any(t.relative for t in p.terms().values())],
        ),
        "relative_to_share": (
            "A term in % or ppm is a share of the nominal value of {}, and is not added to it. "
            "To add it, write a bare number, which is in the parameter's unit.",
            [p.name for p in circuit.parameters if _has_share_of_share(p)],
        ),
        "below_first_step": (
            "The mission's dose is below the first tested step of {}, so the drift is that step's. "
            "A test with a step at or below the mission's dose could show less.",
            [p.name for p in circuit.parameters if p.name in used and _is_below_first_step(p, circuit.mission)],
        ),
        "no_limits": (
            "There is no verdict or lifetime for {}: give a min or a max.",
            [each.name for each in circuit.subcircuits if not each.has_limits],
        ),
        "loose_bounds": (
            "The extreme values of {} are safe, but may be wider than the true range. "
            "Write the equation so that fewer parameters appear twice.",
            [study.subcircuit.name for study in studies if study.at_end.is_loose],
        ),
    }
    notices = [Notice(code, text.format(", ".join(names))) for code, (text, names) in cautions.items() if names]
    return studies, [*units.warnings, *notices]


def _has_share_of_share(parameter: CircuitParameter) -> bool:
    typed = (term for term in parameter.terms().values() if not (isinstance(term, Radiation) and term.link))
    is_share = parameter.unit.lower() in ("%", "ppm", "ppb")
    return is_share and bool(parameter.nominal) and any(term.relative for term in typed)


def _is_below_first_step(parameter: CircuitParameter, mission: Mission) -> bool:
    curves = parameter.radiation.curves if parameter.radiation else ()
    return any(
        each.is_tested and 0 < dose_by(mission, mission.years) < each.doses_krad[1] * (1 - 1e-9) for each in curves
    )


def _require_tractable(studies: list[Study]) -> None:
    """An equation whose search does not finish costs its full effort at every step of every bisection."""
    if sum(len(study.enclose.program.nodes) for study in studies if study.at_end.is_loose) > MAX_LOOSE_OPERATIONS:
        raise ModelError(
            ("subcircuits", studies[-1].subcircuit.name, "equation"),
            "The model has too many interior extremes to search. Write the equation so that fewer parameters "
            "appear twice, or split the model into several circuits.",
        )


def _require_mission(parameter: CircuitParameter, mission: Mission) -> None:
    """Taking a missing condition for zero would let the circuit pass on nothing."""
    needs = (
        ("years", mission.years, parameter.aging_per_year or parameter.radiation, "drifts with time"),
        ("dose_krad_per_year", mission.dose_krad_per_year, parameter.radiation, "drifts with dose"),
        ("temperature_c", mission.temperature_c, parameter.tempco_per_c or parameter.arrhenius, "depends on it"),
    )
    for key, given, term, reason in needs:
        if term and given is None:
            raise ModelError(("mission", key), f"It is missing, and {parameter.name} {reason}.")
    if not (parameter.radiation and mission.years):
        return
    if isinstance(table := mission.dose_krad_per_year, tuple) and table[-1][0] < mission.years:
        cause = f"The table ends at year {table[-1][0]:g}, before the mission does. Dose is never extrapolated."
        raise ModelError(("mission", "dose_krad_per_year"), cause)
    if (dose_krad := dose_by(mission, mission.years)) > parameter.radiation.highest_krad * (1 + 1e-9):
        raise ModelError(
            ("parameters", parameter.name, "radiation"),
            f"The mission's dose of {dose_krad:.6g} krad is beyond the data, which end at "
            f"{parameter.radiation.highest_krad:.6g} krad. Drift is never extrapolated: "
            "add data at a higher dose, or shield the part.",
        )
