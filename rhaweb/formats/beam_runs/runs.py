"""The rows of a table to beam runs."""

import re
from collections.abc import Iterator, Sequence
from math import acos, degrees
from typing import Any

from analysis.see.evidence import RANGES, BeamRun
from rhaweb.formats import limits
from rhaweb.formats.beam_runs.options import BeamOptions
from rhaweb.formats.beam_runs.tables import COUNTS, FLUENCES, LETS, Entry, Table
from rhaweb.formats.beam_runs.vocabulary import effect_named
from rhaweb.formats.cells import Place, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import NUMBER, Numbers, plain_signs, scaled
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.spectra.columns import let_factor, plain_unit

_WITH_UNIT = re.compile(rf"({NUMBER}) ?(°.*|deg.*|[kmg]?ev.*|m?v|c|k|(?:ions?|p|protons?)? ?/? ?cm.*|bits?)", re.I)
_MULTIPLIER = re.compile(r"(?<![\w.])[x×*]? ?(?:10\^|1(?:\.0)?e)\+?(\d{1,2})(?!\d)|[x×*] ?1(0{3,9})(?!\d)", re.I)
_PROTON = re.compile(r"(?:p|1?h)\+?|protons?", re.I)
_NAMES = {
    "let": "An LET",
    "energy_mev": "An energy",
    "fluence": "A fluence",
    "angle_deg": "A tilt",
    "bits": "The number of bits",
}
# Measured supplies and temperatures wander. Values nearer than this to the last are one condition.
_SAME_VOLTAGE, _SAME_TEMPERATURE = 0.015, 10.0


class Runs:
    """Reads the runs of one file's tables."""

    def __init__(self, tables: Sequence[Table], options: BeamOptions, diagnostics: Diagnostics) -> None:
        self.options, self.diagnostics = options, diagnostics
        numeric = (*LETS, *FLUENCES, "energy", "angle", "voltage")
        self.numbers = Numbers(
            tables[0].sheet,
            options.decimal_mark,
            lambda: (t.entry(i, c).value for t in tables for c in t.columns(*numeric) for i in t.rows),
        )
        self._settings = {role: self._clusters(tables, role) for role in ("voltage", "temperature")}

    def of_row(self, table: Table, index: int) -> Iterator[BeamRun]:
        """One run for each effect that the row counts."""
        diagnostics, problems = self.diagnostics, self.diagnostics.problem_count
        counted = [table.entry(index, column) for column in table.columns(*COUNTS)]
        if all(is_nothing(entry.value) for entry in counted) and not any(
            table.own(index, role) for role in FLUENCES
        ):
            diagnostics.leave(Place(table.sheet, index), "the run has no fluence and no count.")
            return
        values: dict[str, Any] = self._beam(table, index) | self._labels(table, index)
        counts = []
        for column in table.columns(*COUNTS):
            entry = table.entry(index, column)
            if len(counted) == 1 or not is_nothing(entry.value):
                with diagnostics.at(entry.place):
                    counts.append((self._effect(table, index, column), self._count(entry)))
        if not counts and diagnostics.problem_count == problems:
            diagnostics.reject(counted[0].place, "The run has no count. Write 0 if it had no events.")
        if diagnostics.problem_count == problems and "fluence" in values and values.keys() & {"let", "energy_mev"}:
            yield from (BeamRun(**values, effect=effect, events=events) for effect, events in counts)

    def _beam(self, table: Table, index: int) -> dict[str, Any]:
        values: dict[str, Any] = {}
        nominal, effective = table.own(index, "let"), table.own(index, "effective_let")
        energy, ion = table.own(index, "energy"), table.own(index, "ion")
        is_proton = _PROTON.fullmatch(text_of(ion.value)) if ion else not (nominal or effective)
        all_effective = self.options.tilt == "effective"
        if energy and is_proton:
            self._take(values, "energy_mev", energy)
        elif let := effective or nominal:
            self._take(values, "let", let)
            values["let_is_effective"] = bool(effective or all_effective or "effective_let" in table.stated)
        else:
            column = table.columns(*LETS, "energy")[0]
            cause = (
                "An ion's run needs an LET. An energy serves only for protons."
                if energy
                else "The run has no LET or energy."
            )
            self.diagnostics.reject(table.entry(index, column).place, cause)
        tilted = table.own(index, "effective_fluence")
        self._take(values, "fluence", tilted or table.entry(index, table.columns(*FLUENCES)[-1]))
        values["fluence_is_effective"] = bool(tilted or all_effective or "effective_fluence" in table.stated)
        if angle := table.own(index, "angle"):
            self._take(values, "angle_deg", angle)
        elif nominal and effective and "let" in values:
            untilted: dict[str, float] = {}
            self._take(untilted, "let", nominal)
            if 0.02 < (cosine := untilted.get("let", 0) / values["let"]) < 0.99:
                values["angle_deg"] = round(degrees(acos(cosine)), 2)
        if values.get("angle_deg") and values.get("let_is_effective") and not values["fluence_is_effective"]:
            message = (
                "The LET is effective and the fluence is not marked so. It was multiplied by the tilt's cosine."
            )
            self.diagnostics.warn("fluence_tilted", f"{message} If it was effective already, set the tilt option.")
        if bits := table.said(index, "bits"):
            self._take(values, "bits", bits)
        return values

    def _take(self, values: dict[str, Any], name: str, entry: Entry) -> None:
        with self.diagnostics.at(entry.place):
            value, unit = self._number(entry)
            unit = plain_unit(unit)
            if name == "let":
                value *= let_factor(unit) or 1
            elif name == "energy_mev":
                value = scaled(value, -3 if "kev" in unit else 3 if "gev" in unit else 0)
            elif name == "angle_deg" and re.search(r"\brad(?:ians?)?\b", unit):
                value = degrees(value)
            elif name == "fluence" and re.search(r"(?<![a-z])m-?2", unit):
                value = scaled(value, -4)
            low, high = RANGES[name]
            if name == "fluence" and value <= 0:
                raise BadCell(f"A fluence must be above zero, and this is {quoted(text_of(entry.value))}.")
            if not low <= value <= high or (name == "bits" and not value.is_integer()):
                whole = "a whole number " if name == "bits" else ""
                raise BadCell(f"{_NAMES[name]} must be {whole}from {low:g} to {high:g}, and this is {value:g}.")
            values[name] = int(value) if name == "bits" else value

    def _number(self, entry: Entry) -> tuple[float, str]:
        """With its unit, from the cell or else from the header. A header such as "×10^6" scales it."""
        header, cell, unit = plain_signs(entry.place.column or ""), entry.value, ""
        if isinstance(cell, str) and (found := _WITH_UNIT.fullmatch(plain_signs(cell)[:100])):
            cell, unit = found[1], found[2]
        value = self.numbers.read(cell)
        if power := _MULTIPLIER.search(header.replace("_", " ")):
            value = scaled(value, int(power[1]) if power[1] else len(power[2]))
        return value, unit or header

    def _count(self, entry: Entry) -> int:
        if is_nothing(entry.value):
            raise BadCell("The number of events is missing. Write 0 if there were none.")
        text = plain_signs(text_of(entry.value))
        # A count is whole, so 1,721 has one meaning. 1.000 could still be one event.
        grouped = re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+", text) and not text.endswith(",000")
        value = float(text.replace(",", "")) if grouped else self.numbers.read(entry.value)
        if value < 0:
            raise BadCell(f"A number of events cannot be negative, and this is {text}.")
        if not value.is_integer() or value > RANGES["events"][1]:
            raise BadCell(f"{quoted(text)} is not a whole number of events.")
        return int(value)

    def _effect(self, table: Table, index: int, column: int) -> str:
        if table.roles[column] == "effect_events":
            return name_of(effect_named(table.titles[column]))
        said = table.said(index, "effect")
        return name_of(effect_named(name_of(said.value))) if said else ""

    def _labels(self, table: Table, index: int) -> dict[str, str]:
        labels = {}
        for role, name in (
            ("ion", "ion"),
            ("serial", "serial"),
            ("run", "run"),
            ("run_exclusion_reason", "exclusion_reason"),
        ):
            if entry := table.said(index, role):
                with self.diagnostics.at(entry.place):
                    longest = limits.NOTE_LENGTH if name == "exclusion_reason" else limits.NAME_LENGTH
                    labels[name] = without_point_zero(name_of(entry.value, longest))
        with self.diagnostics.at(Place(table.sheet, index)):
            settings = [
                self._setting(role, entry)
                for role in ("voltage", "temperature", "condition")
                for entry in _entries(table, index, role)
            ]
            labels["condition"] = name_of(", ".join(settings))
        return labels

    def _setting(self, role: str, entry: Entry) -> str:
        text = text_of(entry.value)
        if role == "condition":
            header = entry.place.column or "condition"
            return text if "condition" in header.lower() or not re.fullmatch(NUMBER, text) else f"{header} {text}"
        value = self._reading(entry)
        return text if value is None else f"{self._settings[role][value]:g} {'V' if role == 'voltage' else '°C'}"

    def _reading(self, entry: Entry) -> float | None:
        try:
            value, unit = self._number(entry)
        except BadCell:
            return None
        if re.search(r"(?<![a-z])K(?![a-z])", unit):
            return round(value - 273.15)
        return scaled(value, -3) if "mV" in unit else value

    def _clusters(self, tables: Sequence[Table], role: str) -> dict[float, float]:
        """Each reading, with the middle one of those that stand for the same setting."""
        readings = (
            self._reading(entry)
            for table in tables
            for index in table.rows
            for entry in _entries(table, index, role)
        )
        groups: list[list[float]] = []
        for value in sorted(value for value in readings if value is not None):
            near = _SAME_TEMPERATURE if role == "temperature" else _SAME_VOLTAGE * abs(value)
            if groups and (value == groups[-1][0] or value - groups[-1][0] < near):
                groups[-1].append(value)
            else:
                groups.append([value])
        return {value: group[len(group) // 2] for group in groups for value in group}


def _entries(table: Table, index: int, role: str) -> list[Entry]:
    """A row's own cells for a role that several columns may have, or else what a title says."""
    own = [entry for column in table.columns(role) if not is_nothing((entry := table.entry(index, column)).value)]
    return own or ([table.stated[role]] if role in table.stated else [])
