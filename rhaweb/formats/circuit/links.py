"""Fills a circuit's linked drifts from test data, in each parameter's own unit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from analysis.circuit.drift import Drift, linked_drift
from analysis.circuit.errors import ModelError
from analysis.circuit.model import Circuit, Link, unit_of
from analysis.circuit.units import decades_between, misread_as
from analysis.results import InputError, Notice
from analysis.tid import LotReport
from analysis.tid.identity import label_key
from rhaweb.formats.circuit.values import rescaled
from rhaweb.formats.total_dose import in_common_units
from rhaweb.formats.units import exponent_between


def links_of(circuit: Circuit) -> dict[str, Link]:
    """By parameter."""
    return {each.name: each.radiation.link for each in circuit.parameters if each.radiation and each.radiation.link}


def with_linked_drift(
    circuit: Circuit, reports_of: Callable[[Link], Sequence[LotReport]], *, fit: bool = True
) -> tuple[Circuit, list[Notice]]:
    """Without `fit` the curves only serve to check the links: see `linked_drift`."""

    reports_of = cache(reports_of)

    @cache
    def drift_of(link: Link, unit: str) -> Drift:
        reports = reports_of(link)
        pooled = (
            in_common_units(reports) if link.source == "history" else [in_common_units([r])[0] for r in reports]
        )
        return linked_drift(link, pooled, fit=fit, convert=lambda drift: _in_unit(drift, link, unit))

    parameters, warnings = [], []
    for parameter in circuit.parameters:
        if (radiation := parameter.radiation) and (link := radiation.link):
            try:
                drift = drift_of(link, unit_of(parameter))
            except InputError as error:
                raise ModelError(("parameters", parameter.name, "radiation"), str(error)) from None
            filled = replace(radiation, curves=drift.curves, relative=link.in_percent, source=drift.source)
            parameter = replace(parameter, radiation=filled)
            warnings += [Notice(each.code, f"{parameter.name}: {each.message}") for each in drift.warnings]
            if not link.in_percent and _starts_opposite(parameter.nominal, link, reports_of(link)):
                message = (
                    "The tested values have the other sign than the nominal value, so a drift that makes them "
                    "larger makes it smaller. Give it their sign, or add shift: percent to the link."
                )
                warnings.append(Notice("sign_differs", f"{parameter.name}: {message}"))
        parameters.append(parameter)
    return replace(circuit, parameters=tuple(parameters)), warnings


def _starts_opposite(nominal: float, link: Link, reports: Sequence[LotReport]) -> bool:
    """Whether some report has only the other sign before irradiation, as a tester prints a current that leaves."""
    wanted = label_key(link.parameter)
    starts = (
        [row.value for row in report.readings if not row.dose_krad and label_key(row.parameter) == wanted]
        for report in reports
        if not report.exclusion_reason
    )
    return any({value * nominal < 0 for value in values if value is not None} == {True} for values in starts)


def _in_unit(drift: Drift, link: Link, unit: str) -> Drift:
    if link.in_percent:
        return _rescaled(drift, -2, "")
    if not drift.unit:
        assumed = (
            [Notice("unit_assumed", f"The data give no unit, so they are taken to be in {unit}.")] if unit else []
        )
        return replace(drift, unit=unit, warnings=(*drift.warnings, *assumed))
    if not unit:
        raise InputError(
            f"The data are in {drift.unit}. Give the parameter the unit of its nominal value, so that they can "
            "be converted, or add shift: percent to the link."
        )
    # A report's unit is as a tester prints it, in which MV is mV. A model's is SI.
    decades: float | None = exponent_between(drift.unit, unit)
    if decades is None or (misread_as(unit) and drift.unit != unit):
        decades = decades_between(drift.unit, unit)
    if decades is None or (misread_as(drift.unit) and exponent_between(drift.unit, unit) != decades):
        raise InputError(f"The data are in {drift.unit}, which cannot be converted to {unit}.")
    return _rescaled(drift, decades, unit)


def _rescaled(drift: Drift, decades: float, unit: str) -> Drift:
    def shifts(values: Sequence[float]) -> tuple[float, ...]:
        return tuple(rescaled(float(value), decades) for value in values)

    curves = tuple(replace(curve, low=shifts(curve.low), high=shifts(curve.high)) for curve in drift.curves)
    return replace(drift, curves=curves, unit=unit)
