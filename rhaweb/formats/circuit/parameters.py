"""A parameter and the terms of its variation."""

from dataclasses import replace

from analysis.circuit.equations.syntax import NAME
from analysis.circuit.model import Arrhenius, CircuitParameter, DriftCurve, Link, Radiation, Term
from analysis.stats.tolerance import ToleranceLevel
from rhaweb.formats.circuit.distributions import across_range
from rhaweb.formats.circuit.values import YamlValue

KEYS = (
    *("nominal", "unit", "part", "tolerance", "measured", "tempco_per_c", "aging_per_year", "electrical"),
    *("radiation", "radiation_per_krad", "eldrs_factor", "annealing", "distribution", "description"),
)
ALIASES = {
    **{"value": "nominal", "tol": "tolerance", "tempco": "tempco_per_c", "eldrs": "eldrs_factor"},
    **{"units": "unit", "note": "description", "notes": "description", "comment": "description"},
}
_TERM_KEYS = ("value", "distribution", "bias")
_AGING_KEYS = (*_TERM_KEYS, "activation_ev", "at_c", "exponent")
_TERM_ALIASES = {"range": "value", "rate": "value", "activation_energy_ev": "activation_ev"}
_CURVE_KEYS = ("table", "biased", "unbiased")
LINK_KEYS = ("report", "history", "parameter", "part", "lot", "bias", "shift", "probability", "confidence")
_MOST_FILES = 100
_ANY_DOSE_KRAD = 1e12


def read_parameter(name: str, value: YamlValue) -> CircuitParameter:
    if not NAME.fullmatch(name):
        raise value.fault("A name has at most 60 letters, digits and _, and starts with a letter.")
    if not isinstance(value.raw, dict):
        value = value.in_unit("")
        return CircuitParameter(name=name, nominal=value.number(), written_units=tuple(value.written_units))
    value = value.in_unit(value.fields(KEYS, ALIASES)["unit"].label())
    fields = value.fields(KEYS, ALIASES)
    nominal, default = fields["nominal"].number(), fields["distribution"]
    across_range(default)
    tolerance, measured = _term(fields["tolerance"], default), _measured(fields["measured"], default, nominal)
    aging = _detailed(fields["aging_per_year"]).fields(_AGING_KEYS, _TERM_ALIASES)
    return CircuitParameter(
        name=name,
        nominal=nominal,
        part=fields["part"].label(),
        unit=value.unit,
        tolerance=tolerance or measured,
        measured=_inside(measured, tolerance, nominal, fields["measured"]) if measured and tolerance else measured,
        tempco_per_c=_term(fields["tempco_per_c"], default),
        aging_per_year=_term(fields["aging_per_year"], default, _AGING_KEYS),
        arrhenius=_arrhenius(aging["activation_ev"], aging["at_c"]),
        aging_exponent=aging["exponent"].optional(0.01, 4) or 1.0,
        electrical=_term(fields["electrical"], default),
        radiation=_radiation(fields),
        # Last, when every number has been read.
        written_units=tuple(dict.fromkeys(value.written_units)),
    )


def _detailed(value: YamlValue) -> YamlValue:
    return value if isinstance(value.raw, dict) else replace(value, raw={"value": value.raw})


def _term(value: YamlValue, default: YamlValue, keys: tuple[str, ...] = _TERM_KEYS) -> Term | None:
    if not value:
        return None
    fields = _detailed(value).fields(keys, _TERM_ALIASES)
    low, high = (fields["value"] if isinstance(value.raw, dict) else value).span(both_ways=True)
    law = across_range(fields["distribution"] or default)
    term = Term(low.value, high.value, value.one_kind([low, high]), law, fields["bias"].flag(False))
    return term if low.value or high.value or value.place[-1] == "measured" else None


def _measured(value: YamlValue, default: YamlValue, nominal: float) -> Term | None:
    """As a change from nominal, like a tolerance, or as the lowest and highest value measured."""
    if not (isinstance(value.raw, dict) and {"min", "max"} & set(value.raw)):
        return _term(value, default)
    fields = value.fields(("min", "max", "distribution", "bias"))
    low = fields["min"].number()
    high, law = fields["max"].number(low), across_range(fields["distribution"] or default)
    return Term(low - nominal, high - nominal, False, law, fields["bias"].flag(False))


def _inside(measured: Term, tolerance: Term, nominal: float, value: YamlValue) -> Term:
    """The measured range, in the tolerance's own kind."""
    if measured.relative != tolerance.relative and nominal:
        scale = 1 / nominal if tolerance.relative else nominal
        low, high = sorted((measured.low * scale, measured.high * scale))
        measured = replace(measured, low=low, high=high, relative=tolerance.relative)
    slack = 1e-9 * (tolerance.high - tolerance.low)
    if measured.low < tolerance.low - slack or measured.high > tolerance.high + slack:
        raise value.fault(
            "It reaches outside the tolerance, so the tolerance is not the worst case. "
            "Give a change from nominal, or the values themselves as {min: ..., max: ...}."
        )
    return measured


def _arrhenius(energy: YamlValue, temperature: YamlValue) -> Arrhenius | None:
    return Arrhenius(energy.number(0, 3), temperature.number(-200, 1000)) if energy or temperature else None


def _radiation(parameter: dict[str, YamlValue]) -> Radiation | None:
    given, rate = parameter["radiation"], parameter["radiation_per_krad"]
    if given and rate:
        raise rate.fault("Give radiation or radiation_per_krad, not both.")
    if not (given or rate):
        if stray := parameter["eldrs_factor"] or parameter["annealing"]:
            raise stray.fault("It acts on a radiation term, and the parameter has none.")
        return None
    if rate:
        low, high = rate.span(both_ways=False)
        curve = DriftCurve("", (0.0, _ANY_DOSE_KRAD), *((0.0, end.value * _ANY_DOSE_KRAD) for end in (low, high)))
        found, own = (
            Radiation(curves=(curve,), relative=rate.one_kind([low, high])),
            rate.child("distribution", None),
        )
    else:
        found, own = _drift(given)
    has_spread = found.link or any(curve.low != curve.high for curve in found.curves)
    if own and not has_spread:
        raise own.fault("It needs a range to spread over: give [low, high] at each dose.")
    # A tolerance limit stands that many deviations from the mean, with its confidence on top.
    sigmas = max(ToleranceLevel(found.link.probability).z, 0.5) if found.link else 3.0
    return replace(
        found,
        eldrs_factor=parameter["eldrs_factor"].optional(1, 1000) or 1.0,
        annealing=parameter["annealing"].share(0.0, -10, 1),
        distribution=across_range(own or parameter["distribution"], sigmas) if has_spread else None,
    )


def _drift(value: YamlValue) -> tuple[Radiation, YamlValue]:
    """The curves or the link, and the distribution that goes with them."""
    if isinstance(value.raw, str):
        raise value.fault("It is a table of krad and shift, such as {0: 0%, 100: 1%}, or a link to test data.")
    if isinstance(value.raw, list) or not any(key[:1].isalpha() for key in value.raw):
        return _curves({"": value}, value), value.child("distribution", None)
    if any(key[:1].isdigit() for key in value.raw):
        raise value.fault("To give more than doses here, put the doses under the key table.")
    fields = value.fields((*_CURVE_KEYS, *LINK_KEYS, "distribution"))
    tables = {"" if key == "table" else key: fields[key] for key in _CURVE_KEYS if fields[key]}
    if bool(tables) == any(fields[key] for key in LINK_KEYS):
        raise value.fault("Give either tables of shifts, or a link to a report or a history.")
    return _curves(tables, value) if tables else Radiation(link=_link(fields, value)), fields["distribution"]


def _curves(tables: dict[str, YamlValue], value: YamlValue) -> Radiation:
    curves, amounts = [], []
    for condition, table in tables.items():
        rows = {dose: shift.span(both_ways=False) for dose, shift in table.points("dose")}
        amounts += [end for ends in rows.values() for end in ends]
        ranges = {0.0: (0.0, 0.0)} | {dose: (low.value, high.value) for dose, (low, high) in rows.items()}
        curves.append(DriftCurve(condition, tuple(ranges), *zip(*ranges.values(), strict=True)))
    return Radiation(curves=tuple(curves), relative=value.one_kind(amounts))


def _link(fields: dict[str, YamlValue], value: YamlValue) -> Link:
    if bool(fields["report"]) == bool(fields["history"]):
        raise value.fault("A link names either a report or a history.")
    target = fields["report"] or fields["history"]
    if not 0 < len(target.items()) <= _MOST_FILES:
        raise target.fault(f"A link names from 1 to {_MOST_FILES} files.")
    return Link(
        source="report" if fields["report"] else "history",
        targets=tuple(item.required().text(1000) for item in target.items()),
        parameter=fields["parameter"].label() or value.place[-2],
        part=fields["part"].label(),
        lot=fields["lot"].label(),
        bias=fields["bias"].label(),
        in_percent=bool(fields["shift"]) and fields["shift"].choice(("absolute", "percent")) == "percent",
        probability=fields["probability"].share(0.99, 0.5, 0.999999),
        confidence=fields["confidence"].share(0.90, 0.5, 0.999),
    )
