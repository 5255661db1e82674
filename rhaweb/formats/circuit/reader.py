"""A document as a circuit. Every key is known, or else it is a fault: a typo must not drop a term."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from analysis.circuit.equations.syntax import MAX_LENGTH, statements
from analysis.circuit.mission import dose_by
from analysis.circuit.model import Circuit, Mission, Redundancy, Subcircuit, Table
from rhaweb.formats import limits
from rhaweb.formats.circuit import distributions
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.parameters import read_parameter
from rhaweb.formats.circuit.values import YamlValue

MAX_PARAMETERS = 500
MAX_SUBCIRCUITS = 100
MAX_INTERMEDIATES = 1000
MAX_COPIES = 16

_RULES = ("rss", "allowance", "confidence")
KEYS = ("name", "description", "mission", *_RULES, "parameters", "intermediates", "subcircuits")
MISSION_KEYS = (
    *("years", "dose_krad_per_year", "dose_krad", "temperature_c", "reference_c", "gradient_c"),
    *("dose_distribution", "temperature_distribution", "shielding_mm", "dose_depth"),
)
SUBCIRCUIT_KEYS = ("equation", "min", "max", "unit", "intermediates", *_RULES, "redundancy", "description")
ALIASES = {
    **dict.fromkeys(("definitions", "equations", "let", "where", "intermediate", "variables"), "intermediates"),
    **dict.fromkeys(("note", "notes", "comment"), "description"),
    **{"minimum": "min", "maximum": "max", "units": "unit", "expression": "equation", "title": "name"},
}


def read_circuit(document: YamlDocument, *, draft: bool = False) -> Circuit:
    """A draft may lack subcircuits."""
    with document.placing_errors():
        top = YamlValue(document.content, ())
        if not isinstance(top.raw, dict):
            raise top.fault("This is not a circuit model, which is a YAML mapping with parameters and subcircuits.")
        fields = top.fields(KEYS, ALIASES)
        parameters, subcircuits = (
            named(fields["parameters"], MAX_PARAMETERS),
            named(fields["subcircuits"], MAX_SUBCIRCUITS),
        )
        if not (subcircuits or draft):
            raise fields["subcircuits"].fault("A model needs at least one subcircuit, with an equation.")
        fields["description"].text(limits.NOTE_LENGTH)
        defaults = _with_rules(Subcircuit(name="", equation=""), fields)
        return Circuit(
            name=fields["name"].label() or "Circuit",
            mission=_mission(fields["mission"]),
            parameters=tuple(read_parameter(name, value) for name, value in parameters.items()),
            subcircuits=tuple(_subcircuit(name, value, defaults) for name, value in subcircuits.items()),
            intermediates=intermediates(fields["intermediates"]),
        )


def named(value: YamlValue, most: int) -> dict[str, YamlValue]:
    """A mapping by name, or a list whose items each have a name."""
    entries = [_own_name(item) for item in value.items()] if isinstance(value.raw, list) else list(value.entries())
    if len(entries) > most:
        raise value.fault(f"There are {len(entries):,}, and a model may have {most:,}.")
    found = {}
    for written, entry in entries:
        if not (name := entry.child("name", written).label()) or name in found:
            raise entry.fault("Each needs a name of its own.")
        found[name] = entry
    return found


def intermediates(value: YamlValue) -> tuple[tuple[str, str], ...]:
    if isinstance(value.raw, str) or (
        isinstance(value.raw, list) and all(isinstance(raw, str) for raw in value.raw)
    ):
        return tuple(pair for item in value.items() for pair in statements(item.text(MAX_LENGTH), value.place))
    return tuple(
        (
            name,
            (entry.fields(("equation",), ALIASES)["equation"] if isinstance(entry.raw, dict) else entry).text(
                MAX_LENGTH
            ),
        )
        for name, entry in named(value, MAX_INTERMEDIATES).items()
    )


def _own_name(item: YamlValue) -> tuple[Any, YamlValue]:
    entries = dict(item.entries())
    if "name" not in entries and len(entries) == 1:
        return next(iter(entries.items()))
    return item.raw and item.raw.get("name"), replace(
        item, raw={k: v.raw for k, v in entries.items() if k != "name"}
    )


def _mission(value: YamlValue) -> Mission:
    fields = value.fields(MISSION_KEYS)
    years, temperatures = fields["years"].optional(0, 1000), _temperatures(fields["temperature_c"])
    reference_c = fields["reference_c"].optional(-273, 1000)
    mission = Mission(
        years=years,
        dose_krad_per_year=_dose(fields["dose_krad_per_year"], fields["dose_krad"], years),
        temperature_c=temperatures,
        reference_c=Mission.reference_c if reference_c is None else reference_c,
        gradient_c=fields["gradient_c"].optional(0, 1000),
        temperature_distribution=distributions.of_temperature(fields["temperature_distribution"], temperatures),
        shielding_mm=fields["shielding_mm"].optional(0, 1e4),
        dose_depth=_dose_depth(fields["dose_depth"]),
    )
    law = distributions.of_dose(fields["dose_distribution"], float(dose_by(mission, years or 0)))
    return replace(mission, dose_distribution=law)


def _temperatures(value: YamlValue) -> tuple[float, float] | None:
    if not value:
        return None
    low, high = (
        end.number(-273, 1000) for end in (value.pair() if isinstance(value.raw, list) else (value, value))
    )
    if low > high:
        raise value.fault("A range is [coldest, hottest], and here the first is the hotter.")
    return low, high


def _dose(rate: YamlValue, total: YamlValue, years: float | None) -> float | Table | None:
    if rate and total:
        raise total.fault("Give dose_krad_per_year or dose_krad, not both.")
    if isinstance((table := rate or total).raw, dict | list):
        rows = {0.0: 0.0} | {year: replace(dose, key="dose").number(0, 1e9) for year, dose in table.points("years")}
        if any(after < before for before, after in pairwise(rows.values())):
            raise table.fault("The table is of year and cumulative krad, so its doses cannot fall.")
        return tuple(rows.items())
    if total and not years:
        raise total.fault("A whole mission's dose needs the mission's years.")
    return replace(total, key="dose").number(0, 1e9) / years if total and years else rate.optional(0, 1e9)


def _dose_depth(value: YamlValue) -> Table:
    if not value:
        return ()
    rows = tuple((depth, replace(dose, key="dose").number(1e-12, 1e12)) for depth, dose in value.points("_mm"))
    if len(rows) < 2:
        raise value.fault("It needs the dose behind at least two thicknesses.")
    return rows


def _subcircuit(name: str, value: YamlValue, defaults: Subcircuit) -> Subcircuit:
    if not isinstance(value.raw, dict):
        value = replace(value, raw={"equation": value.raw})
    value = value.in_unit(value.fields(SUBCIRCUIT_KEYS, ALIASES)["unit"].label())
    fields = value.fields(SUBCIRCUIT_KEYS, ALIASES)
    low, high = (
        None if _is_open(fields[end], sign) else fields[end].optional()
        for end, sign in (("min", "-"), ("max", r"\+?"))
    )
    written_units = tuple(dict.fromkeys(value.written_units))
    if low is not None and high is not None and low > high:
        raise fields["min"].fault(f"It is above max, {high:g}.")
    return replace(
        _with_rules(defaults, fields),
        name=name,
        equation=fields["equation"].required().text(MAX_LENGTH),
        min=low,
        max=high,
        unit=value.unit,
        written_units=written_units,
        intermediates=intermediates(fields["intermediates"]),
        redundancy=_redundancy(fields["redundancy"]),
    )


def _is_open(limit: YamlValue, sign: str) -> bool:
    return bool(re.fullmatch(rf"{sign}\.?inf|none", limit.text(), re.I))


def _with_rules(subcircuit: Subcircuit, fields: dict[str, YamlValue]) -> Subcircuit:
    return replace(
        subcircuit,
        rss=fields["rss"].flag(subcircuit.rss),
        allowance=fields["allowance"].share(subcircuit.allowance, 1e-6, 0.2),
        confidence=fields["confidence"].share(subcircuit.confidence, 0.5, 0.9999),
    )


def _redundancy(value: YamlValue) -> Redundancy:
    if not value:
        return Redundancy()
    if isinstance(value.raw, str):
        if not (found := re.fullmatch(r"(\d+)[- ]?(?:of|out of|oo)[- ]?(\d+)", value.text())):
            raise value.fault('Write how many must work, of how many: "1 of 2".')
        value = replace(value, raw={"needed": found[1], "of": found[2]})
    fields = value.fields(("needed", "of", "shared_environment"), {"k": "needed", "n": "of", "copies": "of"})
    copies = fields["of"].whole(1, MAX_COPIES)
    return Redundancy(fields["needed"].whole(1, copies), copies, fields["shared_environment"].flag(True))
