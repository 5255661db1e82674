"""The part variation model: each term's range, and the parameter's range that they give together."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from analysis.circuit.between_steps import range_at
from analysis.circuit.equations.operations import Interval, add, multiply
from analysis.circuit.mission import Exposure, temperatures
from analysis.circuit.model import CircuitParameter, Mission, Radiation, Term

_BOLTZMANN_EV_PER_K = 8.617333262e-5
_ZERO_C_IN_K = 273.15


class Change(NamedTuple):
    low: Any
    high: Any
    relative: bool


def changes(
    parameter: CircuitParameter,
    mission: Mission,
    exposure: Exposure,
    *,
    measured: bool = False,
    drawn: Mapping[str, Any] | None = None,
) -> dict[str, Change]:
    """By factor. `drawn` puts a factor at a position in its range, which runs from -1 to 1.

    Ageing and radiation span all that they have been since launch, so a later range encloses an earlier one.
    """
    found = {}
    for factor, term in parameter.terms(measured=measured).items():
        position = drawn.get(factor) if drawn else None
        if isinstance(term, Radiation):
            span = _drift(term, exposure.dose_krad, position)
        else:
            span = scaled(_span(term.low, term.high, position), factor, parameter, mission, exposure)
        found[factor] = Change(*span, term.relative)
    return found


def scaled(
    span: Interval, factor: str, parameter: CircuitParameter, mission: Mission, exposure: Exposure
) -> Interval:
    """The change that a term's range makes: a rate times the age, or a coefficient times the temperature step."""
    if factor == "temperature":
        return multiply(span, (exposure.coldest_c - mission.reference_c, exposure.hottest_c - mission.reference_c))
    if factor == "aging":
        age = (exposure.years * _acceleration(parameter, mission, exposure)) ** parameter.aging_exponent
        return np.minimum(span[0], 0) * age, np.maximum(span[1], 0) * age
    return span


def combined(nominal: float, terms: Iterable[Change]) -> Interval:
    """Relative terms multiply, and absolute terms add."""
    product: Interval = (abs(nominal), abs(nominal))
    total: Interval = (0.0, 0.0)
    for low, high, relative in terms:
        if relative:
            product = multiply(product, (1 + low, 1 + high))
        else:
            total = add(total, (low, high))
    return add(product if nominal >= 0 else (-product[1], -product[0]), total)


def random_part(term: Term | Radiation) -> float:
    """As much of a term's range as reaches equally to both sides of zero. The rest is bias, as is all drift."""
    return 0.0 if isinstance(term, Radiation) or term.is_bias else max(min(-term.low, term.high), 0.0)


def _span(low: Any, high: Any, position: Any) -> Interval:
    if position is None:
        return low, high
    value = (low + high) / 2 + position * ((high - low) / 2)
    return value, value


def _acceleration(parameter: CircuitParameter, mission: Mission, exposure: Exposure) -> Any:
    """At the top of the mission's range, or at a drawn temperature above it."""
    if not (law := parameter.arrhenius):
        return 1.0
    hottest_c = np.maximum(temperatures(mission)[1], exposure.hottest_c)
    step = 1 / (law.at_c + _ZERO_C_IN_K) - 1 / (hottest_c + _ZERO_C_IN_K)
    return np.exp(np.minimum(law.activation_ev / _BOLTZMANN_EV_PER_K * step, 100))


def _drift(radiation: Radiation, dose_krad: Any, position: Any) -> Interval:
    least: Any = 0.0
    most: Any = 0.0
    for curve in radiation.curves:
        doses = curve.doses_krad
        low, high = _span(*range_at(curve, dose_krad), position)
        least, most = np.minimum(least, low), np.maximum(most, high)
        if position is None:
            passed = np.searchsorted(doses, dose_krad, "right") - 1
            least = np.minimum(least, np.minimum.accumulate(curve.low)[passed])
            most = np.maximum(most, np.maximum.accumulate(curve.high)[passed])
            continue
        for step in range(np.searchsorted(doses, np.max(dose_krad), "right")):
            if curve.low[step] or curve.high[step]:
                shift = _span(curve.low[step], curve.high[step], position)[0] * (dose_krad >= doses[step])
                least, most = np.minimum(least, shift), np.maximum(most, shift)
    scale = radiation.eldrs_factor * (1 - radiation.annealing)
    return least * scale, most * scale
