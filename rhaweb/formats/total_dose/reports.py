"""A draft to a report: its provenance, summaries and readings, with none of them twice."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from analysis.tid.evidence import (
    DoseSummary,
    FailureDose,
    LotReport,
    Provenance,
    Reading,
    ShiftSummary,
)
from rhaweb.formats.cells import Place, text_of
from rhaweb.formats.numbers import scaled
from rhaweb.formats.total_dose.drafts import Draft, Rate, Record, Series, Summary, place_of
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.total_dose.parameters import Parameters
from rhaweb.formats.total_dose.specimens import Specimens
from rhaweb.formats.total_dose.stated import StatedValues
from rhaweb.formats.total_dose.steps import Step


def report_of(draft: Draft, gathering: Gathering) -> LotReport:
    return _Assembly(draft, gathering).report()


class _Assembly:
    def __init__(self, draft: Draft, gathering: Gathering) -> None:
        self.draft, self.gathering, self.diagnostics = draft, gathering, gathering.diagnostics
        self.specimens = Specimens(draft, gathering)

    def report(self) -> LotReport:
        draft = self.draft
        readings = self._readings() if draft.records else ()
        summaries = self._summaries()
        return LotReport(
            part=draft.part,
            lot=draft.lot,
            provenance=self._provenance(),
            readings=readings,
            failure_doses=tuple(each for each in summaries if isinstance(each, FailureDose)),
            dose_summaries=tuple(each for each in summaries if isinstance(each, DoseSummary)),
            shift_summaries=tuple(each for each in summaries if isinstance(each, ShiftSummary)),
            excluded_units=tuple(draft.excluded_units),
            exclusion_reason=draft.exclusion_reason,
        )

    def _provenance(self) -> Provenance:
        options = self.gathering.options
        fields: dict[str, Any] = {
            name: text_of(answer)
            for name in ("manufacturer", "process", "technology")
            if (answer := getattr(options, name))
        }
        said = {role: value for role, (value, _) in self.draft.provenance.items()}
        rate = (
            self.draft.rate
            if self.draft.exact or len(self.specimens.rates) != 1
            else next(iter(self.specimens.rates))
        )
        if not rate and not self.specimens.rates and options.dose_rate_rad_s:
            rate = (options.dose_rate_rad_s, None)
        low, high = rate or (None, None)
        return Provenance(**(fields | said), dose_rate_rad_s=low, dose_rate_max_rad_s=high)

    def _summaries(self) -> list[Summary]:
        serials = {each.serial for each, _, _ in self.draft.summaries if isinstance(each, FailureDose)} - {""}
        listed = self.specimens.listed_biases(serials) if serials else {}
        kept: list[Summary] = []
        seen: dict[tuple[object, ...], tuple[Summary, Place]] = {}
        for summary, rate, place in self.draft.summaries:
            summary = replace(summary, dose_rate_rad_s=self.specimens.own_rate(rate))
            if isinstance(summary, FailureDose):
                summary = replace(summary, bias=summary.bias or listed.get(summary.serial, ""))
                key: tuple[object, ...] = (summary.serial,) if summary.serial else (place,)
            else:
                step = (summary.parameter, summary.dose_krad) if isinstance(summary, ShiftSummary) else ()
                key = (type(summary), summary.bias, *step)
            earlier, where = seen.setdefault((summary.dose_rate_rad_s, *key), (summary, place))
            if earlier is summary or self.draft.exact:
                kept.append(summary)
            elif earlier == summary:
                self.diagnostics.leave(place, f"it repeats {where}.")
            else:
                self.diagnostics.reject(
                    place, f"The row contradicts {where}, which is for the same units of {self.draft}."
                )
        return kept

    def _anneal_doses(self) -> dict[int, float]:
        """For each anneal with no dose, by its position: the unit's highest dose, or the one before it mid-test."""
        records = self.draft.records
        if all(record[1].dose_krad is not None for record in records):
            return {}
        highest: dict[tuple[str, Rate | None], float] = defaultdict(float)
        runs = defaultdict(list)
        for position, (specimen, step, series, *_, column) in enumerate(records):
            unit = (specimen.serial, specimen.rate)
            highest[unit] = max(highest[unit], step.dose_krad or 0.0)
            runs[unit, series.parameter, series.channel, column.sheet, column.row].append(
                (position, step.dose_krad)
            )
        doses, top = {}, max(highest.values())
        for (unit, *_), run in runs.items():
            given = [dose for _, dose in run if dose is not None]
            in_order, last = given == sorted(given), 0.0
            for position, dose in run:
                if dose is None:
                    doses[position] = last if in_order and 0 < last < given[-1] else highest[unit] or top
                last = dose or last
        return doses

    def _readings(self) -> tuple[Reading, ...]:
        units, anneal_doses = self.specimens.units(), self._anneal_doses()
        final = Parameters(self.draft, self.gathering).final_series()
        stated = StatedValues(self.draft.share_of(self.gathering.stated), final, self.draft, self.diagnostics)
        records = self.draft.records
        readings: list[Reading] = []
        origins: list[Record] = []
        described: dict[tuple[Series, Step], tuple[Series, int, dict[tuple[str, float | None], int]]] = {}
        slots: dict[tuple[object, ...], dict[tuple[str, float | None], int]] = {}
        keys = {specimen: (serial, rate) for specimen, (serial, _, rate) in units.items()}
        stated.settle(records, units)
        for position, record in enumerate(records):
            specimen, step, series, value, qualifier, status, _, _ = record
            if step[0] is None:
                step = Step(anneal_doses[position], step.anneal)
            if not (about := described.get((series, step))):
                named, exponent = final[series]
                slot = slots.setdefault((named.parameter, named.channel, step), {})
                about = described[series, step] = (stated.limited(named, step), exponent, slot)
            (parameter, unit, low, high, channel, _), exponent, slot = about
            serial, bias, rate = units[specimen]
            if exponent and value is not None:
                value = scaled(value, exponent)
            reading = Reading(
                serial,
                bias,
                step[0] or 0.0,
                parameter,
                value,
                step[1],
                unit,
                low,
                high,
                status,
                channel,
                qualifier,
                rate,
            )
            earlier = slot.setdefault(keys[specimen], len(readings))
            if earlier == len(readings):
                readings.append(reading)
                origins.append(record)
            else:
                self._repeated(reading, record, readings[earlier], origins[earlier])
        stated.check(readings)
        records.clear()
        return tuple(readings)

    def _repeated(self, reading: Reading, record: Record, earlier: Reading, origin: Record) -> None:
        if reading == earlier:
            self.diagnostics.leave(place_of(record), f"it repeats the reading at {place_of(origin)}.")
            return
        step = f"{reading.dose_krad:g} krad" + (f", {reading.anneal}" if reading.anneal else "")
        message = (
            f"Unit {reading.serial} already has a different {reading.parameter} at {step}: see {place_of(origin)}."
        )
        self.diagnostics.reject(place_of(record), message)
