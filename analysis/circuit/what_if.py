"""A circuit with the shielding, temperature and limits that the options ask about."""

from dataclasses import replace

from analysis.circuit.errors import shortened, suggestion
from analysis.circuit.mission import temperatures
from analysis.circuit.model import Circuit, CircuitOptions, Mission, Subcircuit
from analysis.results import InputError
from analysis.tid.dose_depth import dose_behind


def with_options(circuit: Circuit, options: CircuitOptions) -> Circuit:
    mission = _with_temperatures(_with_dose(circuit.mission, options), options)
    return replace(circuit, mission=mission, subcircuits=_with_limits(circuit.subcircuits, options))


def _with_dose(mission: Mission, options: CircuitOptions) -> Mission:
    factor, dose = options.dose_factor, mission.dose_krad_per_year
    if options.shielding_mm is not None:
        if not mission.dose_depth or mission.shielding_mm is None:
            raise InputError(
                "To try other shielding, the mission needs shielding_mm, and a dose_depth table or its "
                "project's dose-depth curve. Without them, use the dose factor."
            )
        curve = list(zip(*mission.dose_depth, strict=True))
        factor *= dose_behind(options.shielding_mm, *curve) / dose_behind(mission.shielding_mm, *curve)
        mission = replace(mission, shielding_mm=options.shielding_mm)
    if isinstance(dose, tuple):
        return replace(mission, dose_krad_per_year=tuple((year, krad * factor) for year, krad in dose))
    return replace(mission, dose_krad_per_year=dose and dose * factor)


def _with_temperatures(mission: Mission, options: CircuitOptions) -> Mission:
    if options.coldest_c is None and options.hottest_c is None:
        return mission
    before = temperatures(mission)
    coldest = before[0] if options.coldest_c is None else options.coldest_c
    hottest = before[1] if options.hottest_c is None else options.hottest_c
    if coldest > hottest:
        raise InputError(f"The coldest temperature, {coldest:g} °C, is above the hottest, {hottest:g} °C.")
    if law := mission.temperature_distribution:
        # The distribution keeps its place in the range.
        stretch = (hottest - coldest) / (before[1] - before[0]) if before[1] > before[0] else 1.0
        centre = (coldest + hottest) / 2 + (law.centre - sum(before) / 2) * stretch
        law = replace(law, centre=centre, spread=law.spread * stretch)
    return replace(mission, temperature_c=(coldest, hottest), temperature_distribution=law)


def _with_limits(subcircuits: tuple[Subcircuit, ...], options: CircuitOptions) -> tuple[Subcircuit, ...]:
    names = [subcircuit.name for subcircuit in subcircuits]
    if options.subcircuit and options.subcircuit not in names:
        raise InputError(
            f"There is no subcircuit {shortened(options.subcircuit)}.{suggestion(options.subcircuit, names)}"
        )
    if options.min is None and options.max is None:
        return subcircuits
    if not options.subcircuit and len(names) > 1:
        raise InputError("Name the subcircuit whose limits change.")
    old = subcircuits[names.index(options.subcircuit or names[0])]
    low, high = old.min if options.min is None else options.min, old.max if options.max is None else options.max
    if low is not None and high is not None and low > high:
        raise InputError(f"The lower limit of {old.name}, {low:g}, is above its upper limit, {high:g}.")
    return tuple(replace(old, min=low, max=high) if each is old else each for each in subcircuits)
