"""One name for each unit and each parameter of a lot, however the upload writes them."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from analysis.tid.evidence import CONTROL, FUNCTIONAL
from rhaweb.formats.cells import text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.lots import Entry
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.drafts import Draft, Gathering, ParameterRow, Rate, Record, Specimen, place_of
from rhaweb.formats.total_dose.serials import serials_named, some_serials
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.units import exponent_between

_PASS_OR_FAIL = re.compile(r"function|pass|fail|^p/f$|^(?:status|verdict|results?)$", re.I)


class NamedUnit(NamedTuple):
    serial: str
    bias: str
    rate: float | None


class UnitConditions:
    """One bias and one dose rate for each unit, from wherever the upload gives them."""

    def __init__(self, draft: Draft, gathering: Gathering) -> None:
        self.draft, self.gathering, self.diagnostics = draft, gathering, gathering.lots.diagnostics
        self.first: dict[Specimen, Record] = {}
        for record in draft.records:
            self.first.setdefault(record[0], record)
        self.rates = set(filter(None, (*(each.rate for each in self.first), *(row[1] for row in draft.summaries))))
        self.rates |= {record[0].rate for record in draft.statistics if record[0].rate}

    def own_rate(self, rate: Rate | None) -> float | None:
        return rate[0] if rate and (self.draft.exact or len(self.rates) > 1) else None

    def by_specimen(self) -> dict[Specimen, NamedUnit]:
        specimens = list(self.first)
        if self.draft.exact:
            return {each: NamedUnit(each.serial, each.bias, self.own_rate(each.rate)) for each in specimens}
        rates: dict[str, set[Rate | None]] = defaultdict(set)
        for each in specimens:
            rates[each.serial] |= {each.rate} - {None}
        # A row with no rate takes that of its unit's other rows.
        sole = {serial: next(iter(own)) for serial, own in rates.items() if len(own) == 1}
        spellings = {each.bias.casefold(): each.bias for each in reversed(specimens)}
        units = {
            each: NamedUnit(
                each.serial, spellings[each.bias.casefold()], self.own_rate(each.rate or sole.get(each.serial))
            )
            for each in specimens
        }
        units = self._with_one_bias(self._told_apart(units))
        unnamed = sorted({unit.serial for unit in units.values() if not unit.bias})
        if unnamed and {unit.bias for unit in units.values()} - {"", CONTROL}:
            message = f"No bias is given for these units of {self.draft.lot}: {some_serials(unnamed)}."
            self.diagnostics.warn("bias_missing", message)
        return units

    def listed_biases(self, serials: Collection[str]) -> dict[str, str]:
        """From the covers' lists of units, and from tables of them."""
        lot, place = self.draft.lot, self.gathering.lots.layout.place
        marks = dict.fromkeys(mark for cover in lot.covers for mark in cover.unit_lists)
        lists = [(bias_of(mark.bias) or mark.bias, Entry(mark.value, place(mark))) for mark in marks]
        counts = [int(text) for _, entry in lists if re.fullmatch(r"[1-9]\d{0,2}", text := text_of(entry.value))]
        if len(serials) > len(counts) == len(lists) > 1 and sum(counts) >= len(serials) - 2 > 0:
            self.diagnostics.warn(
                "bias_list_not_used", f"The cover of {lot} counts its units but does not name them."
            )
            lists = []
        listed: dict[str, str] = {}
        for bias, entry in (*lists, *self.draft.own(self.gathering.biases)):
            text = text_of(entry.value)
            if not (named := {text} if text in serials else serials_named(text, serials)):
                self.diagnostics.leave(entry.place, f"{quoted(text)} names no unit of {lot}.")
            for serial in sorted(named):
                if listed.setdefault(serial, bias) != bias:
                    self.diagnostics.reject(
                        entry.place, f"Unit {serial} is listed as {listed[serial]} and as {bias}."
                    )
        return listed

    def _told_apart(self, units: dict[Specimen, NamedUnit]) -> dict[Specimen, NamedUnit]:
        """Numbers may start again in each bias group. That shows in a serial that starts its test twice."""
        groups: dict[object, set[NamedUnit]] = defaultdict(set)
        for unit in units.values():
            groups[unit.serial, unit.rate] |= {unit} if unit.bias else set()
        if not (shared := [each for each in groups.values() if len(each) > 1]):
            return units
        first_krad = min(record[1].dose_krad or 0 for record in self.draft.records)
        starts: dict[NamedUnit, set[str]] = defaultdict(set)
        for specimen, step, series, *_ in self.draft.records:
            starts[units[specimen]] |= {series.parameter} if step == (first_krad, None) else set()
        if not all(set.intersection(*(starts[unit] for unit in each)) for each in shared):
            return units
        message = f"Serials start again in each bias group of {self.draft.lot}, so each was given its group's name."
        self.diagnostics.warn("serials_repeat", message)
        renamed = {unit: unit._replace(serial=f"{unit.bias}-{unit.serial}"[-100:]) for unit in units.values()}
        return {each: unit if unit.bias in ("", CONTROL) else renamed[unit] for each, unit in units.items()}

    def _with_one_bias(self, units: dict[Specimen, NamedUnit]) -> dict[Specimen, NamedUnit]:
        """That on its own rows, or else in a list of units, or else in its table's title."""
        listed = self.listed_biases({unit.serial for unit in units.values()})
        known: dict[tuple[str, float | None, bool], str] = {}
        for specimen, (serial, bias, rate) in units.items():
            earlier = known.setdefault((serial, rate, specimen.bias_from_title), bias) if bias else ""
            on_cover = listed.get(serial, bias) if bias and not specimen.bias_from_title else bias
            if clash := earlier if earlier != bias else on_cover if _clash(on_cover, bias) else "":
                message = f"Unit {serial} has the bias {quoted(bias)} here, and {quoted(clash)} elsewhere."
                self.diagnostics.reject(place_of(self.first[specimen], "bias"), message)
        return {
            specimen: NamedUnit(
                serial,
                known.get((serial, rate, False)) or listed.get(serial) or known.get((serial, rate, True), ""),
                rate,
            )
            for specimen, (serial, _, rate) in units.items()
        }


def final_series(draft: Draft, diagnostics: Diagnostics) -> dict[ParameterRow, tuple[ParameterRow, int]]:
    """Each series in its parameter's first unit, with the power of ten that takes its values there."""
    first: dict[ParameterRow, Record] = {}
    for record in draft.records:
        first.setdefault(record[2], record)
    if draft.exact:
        return {series: (series, 0) for series in first}
    names, final = _parameter_names(first, draft.records), {}
    units: dict[str, dict[str, None]] = defaultdict(dict)
    for series, (name, _) in names.items():
        units[name] |= {series.unit: None} if series.unit else {}
    for series, (name, channel) in names.items():
        unit = next(iter(units[name]), "")
        exponent = exponent_between(series.unit, unit) if series.unit else 0 if len(units[name]) < 2 else None
        if exponent is None:
            here = f"is in {quoted(series.unit)}" if series.unit else "has no unit"
            diagnostics.reject(
                place_of(first[series], "unit"), f"{name} {here} here, and is in {quoted(unit)} elsewhere."
            )
        elif exponent:
            diagnostics.warn(
                "units_converted", f"{name} of {draft.lot} was converted from {series.unit} to {unit}."
            )
        low, high = (None if end is None else scaled(end, exponent or 0) for end in (series.min, series.max))
        final[series] = (ParameterRow(name, unit, low, high, channel), exponent or 0)
    return final


def _parameter_names(
    written: Collection[ParameterRow], records: list[Record]
) -> dict[ParameterRow, tuple[str, str]]:
    """Each series' parameter and channel."""
    details, spellings = defaultdict(set), defaultdict(list)
    for series in written:
        details[series.parameter].add(series.detail)
    for name in details:
        spellings[name.casefold()].append(name)
    same = {
        name: name if _measured_together(names, records) else names[0]
        for names in spellings.values()
        for name in names
    }
    measured = {same[name] for name in {record[2].parameter for record in records if record[3] is not None}}
    passed = {same[name] for name in {record[2].parameter for record in records if record[5] == "passed"}}
    tests = {name for name in set(same.values()) - measured if name in passed or _PASS_OR_FAIL.search(name)}

    def named(series: ParameterRow) -> tuple[str, str]:
        if (name := same[series.parameter]) in tests:
            return FUNCTIONAL, series.channel or (name if len(tests) > 1 else "")
        has_several = series.detail and len(details[series.parameter]) > 1
        return (f"{name} ({series.detail})" if has_several else name)[:100], series.channel

    return {series: named(series) for series in written}


def _measured_together(names: list[str], records: list[Record]) -> bool:
    """hFE and hfe are two parameters if one unit has both at one step."""
    seen: dict[object, str] = {}
    own = (record for record in (records if names[1:] else ()) if record[2].parameter in names)
    return any(seen.setdefault(record[:2], record[2].parameter) != record[2].parameter for record in own)


def _clash(listed: str, written: str) -> bool:
    """A cover's "biased" agrees with a table's "5 V", but not with its "unbiased" or "control"."""
    return listed != written and (CONTROL in (listed, written) or {listed, written} == {"biased", "unbiased"})
