"""The rows of a table to beam runs."""

import re
from collections.abc import Iterator
from math import acos, degrees
from typing import Any

from analysis.see.effects import effect_named
from analysis.see.evidence import RANGES, BeamRun
from analysis.see.grouping import SAME_VOLTAGE
from rhaweb.formats import limits
from rhaweb.formats.beam_runs.doubts import why_left_out
from rhaweb.formats.beam_runs.vocabulary import COUNTS, FLUENCES, LETS, TERMINALS, effect_in_title, flag_in
from rhaweb.formats.cells import is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.lots import Entry, LotFacts
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import NUMBER, plain_signs, scaled
from rhaweb.formats.problems import BadCell, asking_about, quoted
from rhaweb.formats.spectra.columns import let_factor, plain_unit, power_in

_WITH_UNIT = re.compile(
    rf"({NUMBER}) ?(°.*|deg.*|[kmg]?ev.*|[km]?v|c|k|(?:ions?|p|protons?)? ?/? ?cm.*|bits?)", re.I
)
_PROTON = re.compile(r"(?:p|1?h)\+?|protons?", re.I)
_NAMES = {
    "let": "An LET",
    "energy_mev": "An energy",
    "fluence": "A fluence",
    "angle_deg": "A tilt",
    "bits": "The number of bits",
    "drain_v": "A drain voltage",
    "gate_v": "A gate voltage",
}
# Measured temperatures wander. Values nearer than this to the last are one condition.
_SAME_TEMPERATURE = 10.0


Settings = dict[str, dict[float, float]]


class RunRow:
    def __init__(self, table: Table, index: int, lots: LotFacts) -> None:
        self.table, self.index, self.row, self.lots = table, index, table.sheet.rows[index], lots
        self.diagnostics, self.numbers = lots.diagnostics, lots.numbers(table)

    def runs(self, settings: Settings, all_effective: bool) -> list[BeamRun]:
        """One for each effect that the row counts."""
        diagnostics, problems = self.diagnostics, self.diagnostics.problem_count
        columns = self.table.of(*COUNTS)
        counted = [column for column in columns if not is_nothing(cell_in(self.row, column))]
        if not counted and not self._own(*FLUENCES):
            diagnostics.leave(self.table.place(self.index), "the run has no fluence and no count.")
            return []
        values: dict[str, Any] = self._particle(all_effective) | self._labels(settings)
        self._add_fluence_and_tilt(values, all_effective)
        for name in TERMINALS:
            if entry := self._said(name):
                self._take(values, name, entry)
        counts = []
        for column in counted or columns[:1]:
            with diagnostics.at(self.table.place(self.index, column)):
                counts.append((self._effect(column), self._count(column)))
        if diagnostics.problem_count > problems or "fluence" not in values:
            return []
        return [BeamRun(**values, effect=effect, events=events) for effect, events in counts]

    def readings(self, role: str) -> Iterator[tuple[Entry, float | None]]:
        """Of a voltage in V or a temperature in °C, from the row's own cells or else from a title."""
        for entry in self._own(role) or filter(None, [self._said(role)]):
            try:
                value, unit = self._number(entry)
            except BadCell:
                yield entry, None
            else:
                in_kelvin = re.search(r"(?<![a-z])K(?![a-z])", unit)
                yield entry, round(value - 273.15) if in_kelvin else scaled(value, -3 * ("mV" in unit))

    def _entry(self, column: Mark) -> Entry:
        return Entry(cell_in(self.row, column), self.table.place(self.index, column), True)

    def _own(self, *roles: str) -> list[Entry]:
        return [
            self._entry(column) for column in self.table.of(*roles) if not is_nothing(cell_in(self.row, column))
        ]

    def _said(self, role: str) -> Entry | None:
        return self.lots.entry(self.table, self.row, self.index, role)

    def _particle(self, all_effective: bool) -> dict[str, Any]:
        values: dict[str, Any] = {}
        lets, energy, ion = self._own(*LETS), self._own("energy"), self._own("ion")
        if energy and (_PROTON.fullmatch(text_of(ion[0].value)) if ion else not lets):
            self._take(values, "energy_mev", energy[0])
        elif lets:
            self._take(values, "let", lets[0])
            values["let_is_effective"] = all_effective or bool(self._said("effective_let"))
        else:
            cause = "An energy serves only for protons." if energy else "A proton's needs an energy."
            place = self.table.place(self.index, self.table.of(*LETS, "energy")[0])
            self.diagnostics.reject(place, f"An ion's run needs an LET. {cause}")
        if bits := self._said("bits"):
            self._take(values, "bits", bits)
        return values

    def _add_fluence_and_tilt(self, values: dict[str, Any], all_effective: bool) -> None:
        self._take(values, "fluence", [*self._own(*FLUENCES), self._entry(self.table.of(*FLUENCES)[-1])][0])
        values["fluence_is_effective"] = all_effective or bool(self._said("effective_fluence"))
        if angle := self._said("angle"):
            self._take(values, "angle_deg", angle)
        elif len(lets := self._own(*LETS)) == 2 and "let" in values:
            untilted: dict[str, float] = {}
            self._take(untilted, "let", lets[1])
            if 0.02 < (cosine := untilted.get("let", 0) / values["let"]) < 0.99:
                values["angle_deg"] = round(degrees(acos(cosine)), 2)
        if values.get("angle_deg") and values.get("let_is_effective") and not values["fluence_is_effective"]:
            message = (
                "The LET is effective and the fluence is not marked so. It was multiplied by the tilt's cosine."
            )
            self.diagnostics.warn(
                "fluence_tilted", f"{message} If it was, say that tilted beam runs are effective."
            )

    def _take(self, values: dict[str, Any], name: str, entry: Entry) -> None:
        with self.diagnostics.at(entry.place):
            value = _converted(name, *self._number(entry))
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
        return scaled(self.numbers.read(cell), power_in(header)), unit or header

    def _count(self, column: Mark) -> int:
        entry = self._entry(column)
        if (happened := flag_in(entry.value)) is not None:
            return self._one_event(column) if happened else 0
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

    def _one_event(self, column: Mark) -> int:
        said = f"The column {quoted(self.table.place(None, column).column)} says yes or no, and gives no count."
        if not column.is_chosen:
            choices = ((column.role, "Count each yes or fail as one event"), ("ignore", "Leave the column out"))
            raise asking_about(column, f"{said} How is it to be read?", choices)
        message = "Each yes or fail is one event, so the cross-section is too low if a run had more."
        self.diagnostics.warn("yes_as_one_event", f"{said} {message}")
        return 1

    def _effect(self, column: Mark) -> str:
        if column.role == "effect_events":
            return name_of(effect_named(column.text))
        if said := self._said("effect"):
            return name_of(effect_named(name_of(said.value)))
        # "Upsets" names its effect, and "Events" does not. Beside a column "SEU", it counts something else.
        named = effect_named(column.text)
        others = [effect_named(each.text) for each in self.table.of("effect_events")]
        if named != column.text and named not in others:
            return named
        conditions = self._own("condition") or filter(None, [self._said("condition")])
        effect = effect_in_title(", ".join(text_of(entry.value) for entry in conditions))
        return "" if effect in others else effect

    def _labels(self, settings: Settings) -> dict[str, str]:
        labels = {}
        for role in ("ion", "serial", "run", "run_exclusion_reason"):
            if entry := self._said(role):
                with self.diagnostics.at(entry.place):
                    longest = limits.NOTE_LENGTH if role.endswith("reason") else limits.NAME_LENGTH
                    labels[role.removeprefix("run_")] = without_point_zero(name_of(entry.value, longest))
        for column in self.table.of("valid", "void"):
            if not is_nothing(cell := cell_in(self.row, column)) and flag_in(cell) is None:
                self.diagnostics.reject(self.table.place(self.index, column), f"{quoted(cell)} is not yes or no.")
        labels.setdefault("exclusion_reason", why_left_out(self.table, self.index))
        with self.diagnostics.at(self.table.place(self.index)):
            labels["condition"] = name_of(", ".join(self._conditions(settings)))
        return labels

    def _conditions(self, settings: Settings) -> Iterator[str]:
        for role, unit in (("voltage", "V"), ("temperature", "°C")):
            for entry, value in self.readings(role):
                yield text_of(entry.value) if value is None else f"{settings[role][value]:g} {unit}"
        for entry in self._own("condition") or filter(None, [self._said("condition")]):
            header, text = entry.place.column or "condition", text_of(entry.value)
            yield text if "condition" in header.lower() or not re.fullmatch(NUMBER, text) else f"{header} {text}"


def settings_in(rows: list[RunRow]) -> Settings:
    """Each reading of a voltage or a temperature, with the middle one of those that stand for the same setting."""
    settings = {}
    for role in ("voltage", "temperature"):
        groups: list[list[float]] = []
        for value in sorted(value for row in rows for _, value in row.readings(role) if value is not None):
            near = _SAME_TEMPERATURE if role == "temperature" else SAME_VOLTAGE * abs(value)
            if groups and (value == groups[-1][0] or value - groups[-1][0] < near):
                groups[-1].append(value)
            else:
                groups.append([value])
        settings[role] = {value: group[len(group) // 2] for group in groups for value in group}
    return settings


def _converted(name: str, value: float, unit: str) -> float:
    unit = plain_unit(unit)
    if name == "let":
        return value * (let_factor(unit) or 1)
    if name in TERMINALS:
        return scaled(value, 3 if "kv" in unit else -3 if "mv" in unit else 0)
    if name == "energy_mev":
        return scaled(value, -3 if "kev" in unit else 3 if "gev" in unit else 0)
    if name == "angle_deg" and re.search(r"\brad(?:ians?)?\b", unit):
        return degrees(value)
    return scaled(value, -4) if name == "fluence" and re.search(r"(?<![a-z])m-?2", unit) else value
