"""The parameters of one lot: one name and one unit for each, however the upload writes them."""

import re
from collections import defaultdict

from analysis.tid.evidence import (
    FUNCTIONAL,
)
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.drafts import Draft, Record, Series
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.units import exponent_between

_PASS_OR_FAIL = re.compile(r"function|pass|fail|^p/f$|^(?:status|verdict|results?)$", re.I)


class Parameters:
    def __init__(self, draft: Draft, gathering: Gathering) -> None:
        self.draft, self.gathering, self.diagnostics = draft, gathering, gathering.diagnostics
        self.series: dict[Series, Record] = {}
        for record in draft.records:
            self.series.setdefault(record[2], record)

    def final_series(self) -> dict[Series, tuple[Series, int]]:
        """Each series in its parameter's first unit, with the power of ten that takes its values there."""
        names = self._names()
        units: dict[str, dict[str, None]] = defaultdict(dict)
        for series, (name, _) in names.items():
            if series.unit:
                units[name][series.unit] = None
        final = {}
        for series, (name, channel) in names.items():
            unit = series.unit if self.draft.exact else next(iter(units[name]), "")
            exponent = exponent_between(series.unit, unit) if series.unit else 0
            if exponent is None:
                message = f"{name} is in {quoted(series.unit)} here, and in {quoted(unit)} elsewhere."
                self.diagnostics.reject(self.gathering.key_place(self.series[series], "unit"), message)
            elif exponent:
                self.diagnostics.warn(
                    "units_converted", f"{name} of {self.draft} was converted from {series.unit} to {unit}."
                )
            elif not series.unit and len(units[name]) > 1 and not self.draft.exact:
                message = f"{name} has no unit here, and several units elsewhere."
                self.diagnostics.reject(self.gathering.key_place(self.series[series], "unit"), message)
            low, high = (None if end is None else scaled(end, exponent or 0) for end in (series.min, series.max))
            final[series] = (Series(name, unit, low, high, channel), exponent or 0)
        return final

    def _names(self) -> dict[Series, tuple[str, str]]:
        """Each series' parameter and channel."""
        if self.draft.exact:
            return {series: (series.parameter, series.channel) for series in self.series}
        details, spellings = defaultdict(set), defaultdict(list)
        for series in self.series:
            details[series.parameter].add(series.detail)
        for name in details:
            spellings[name.casefold()].append(name)
        same = {name: name for name in details}
        for names in spellings.values():
            if len(names) > 1 and not self._measured_together(names):
                same.update(dict.fromkeys(names, names[0]))
        tests = self._functional_tests(same)
        found = {}
        for series in self.series:
            name = same[series.parameter]
            if name in tests:
                found[series] = (FUNCTIONAL, series.channel or (name if len(tests) > 1 else ""))
            else:
                several = series.detail and len(details[series.parameter]) > 1
                found[series] = ((f"{name} ({series.detail})" if several else name)[:100], series.channel)
        return found

    def _measured_together(self, names: list[str]) -> bool:
        """hFE and hfe are two parameters if one unit has both at one step."""
        seen: dict[object, str] = {}
        records = (record for record in self.draft.records if record[2].parameter in names)
        return any(seen.setdefault(record[:2], record[2].parameter) != record[2].parameter for record in records)

    def _functional_tests(self, same: dict[str, str]) -> set[str]:
        records = self.draft.records
        measured = {same[name] for name in {record[2].parameter for record in records if record[3] is not None}}
        passed = {same[name] for name in {record[2].parameter for record in records if record[5] == "passed"}}
        return {name for name in set(same.values()) - measured if name in passed or _PASS_OR_FAIL.search(name)}
