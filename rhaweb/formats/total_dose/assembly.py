"""A draft to a report: its provenance, summaries and readings, with none of them twice."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from analysis.tid.evidence import (
    CONTROL,
    DoseSummary,
    FailureDose,
    LotReport,
    Reading,
    ShiftSummary,
    StepStatistics,
)
from rhaweb.formats.cells import Place
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import Question
from rhaweb.formats.total_dose.drafts import Draft, Gathering, ParameterRow, Record, Specimen, Summary, place_of
from rhaweb.formats.total_dose.naming import NamedUnit, UnitConditions, final_series
from rhaweb.formats.total_dose.stated import StatedValues
from rhaweb.formats.total_dose.steps import Step


def report_of(draft: Draft, gathering: Gathering) -> LotReport:
    units, lots = UnitConditions(draft, gathering), gathering.lots
    readings = _readings(draft, units.by_specimen(), gathering) if draft.records else ()
    summaries = _summaries(draft, units, lots.diagnostics)
    if draft.statistics and (readings or summaries):
        message = f"{draft.lot} has statistics at each dose beside other results. Upload them apart."
        lots.diagnostics.reject(place_of(draft.statistics[0]), message)
    rate = draft.rate if draft.exact or len(units.rates) != 1 else next(iter(units.rates))
    answer = None if units.rates else gathering.options.dose_rate_rad_s or lots.defaults.get("dose_rate_rad_s")
    if answer:
        lots.diagnostics.note_source("dose_rate", lots.source_of_answer("dose_rate_rad_s"))
    low, high = rate or (answer, None)
    if gathering.of_fluence and not draft.beam and not lots.diagnostics.problem_count:
        lots.diagnostics.reject(None, f"No row of {draft.lot} gives its particle or energy.")
    beam = draft.beam._asdict() if draft.beam else {}
    return LotReport(
        part=draft.lot.part,
        lot=draft.lot.lot,
        provenance=lots.provenance(draft.lot, dose_rate_rad_s=low, dose_rate_max_rad_s=high, **beam),
        readings=readings,
        failure_doses=tuple(each for each in summaries if isinstance(each, FailureDose)),
        dose_summaries=tuple(each for each in summaries if isinstance(each, DoseSummary)),
        shift_summaries=tuple(each for each in summaries if isinstance(each, ShiftSummary)),
        excluded_units=tuple(draft.excluded_units),
        exclusion_reason=draft.exclusion_reason,
        statistics=_statistics(draft, units, gathering) if draft.statistics else (),
    )


def _summaries(draft: Draft, units: UnitConditions, diagnostics: Diagnostics) -> list[Summary]:
    serials = {each.serial for each, _, _ in draft.summaries if isinstance(each, FailureDose)} - {""}
    listed = units.listed_biases(serials) if serials else {}
    kept: list[Summary] = []
    seen: dict[tuple[object, ...], tuple[Summary, Place]] = {}
    for summary, rate, place in draft.summaries:
        summary = replace(summary, dose_rate_rad_s=units.own_rate(rate))
        if isinstance(summary, FailureDose):
            summary = replace(summary, bias=summary.bias or listed.get(summary.serial, ""))
            key: tuple[object, ...] = (summary.serial or place,)
        else:
            step = (summary.parameter, summary.dose_krad) if isinstance(summary, ShiftSummary) else ()
            key = (type(summary), summary.bias, *step)
        earlier, where = seen.setdefault((summary.dose_rate_rad_s, *key), (summary, place))
        if earlier is summary or draft.exact:
            kept.append(summary)
        elif earlier == summary:
            diagnostics.leave(place, f"it repeats {where}.")
        else:
            diagnostics.reject(place, f"The row contradicts {where}, which is for the same units of {draft.lot}.")
    return kept


def _readings(draft: Draft, units: dict[Specimen, NamedUnit], gathering: Gathering) -> tuple[Reading, ...]:
    diagnostics, anneal_doses = gathering.lots.diagnostics, _anneal_doses(draft.records, units)
    final = final_series(draft, diagnostics)
    stated = StatedValues(draft.own(gathering.stated), {key: new[0] for key, new in final.items()}, diagnostics)
    readings: list[Reading] = []
    origins: list[Record] = []
    described: dict[tuple[ParameterRow, Step], tuple[ParameterRow, int, dict[NamedUnit, int]]] = {}
    slots: dict[tuple[object, ...], dict[NamedUnit, int]] = {}
    for position, record in enumerate(draft.records):
        specimen, step, series, value, qualifier, status, _, _, _ = record
        if step[0] is None:
            step = Step(anneal_doses[position], step.anneal)
        if not (about := described.get((series, step))):
            named, exponent = final[series]
            slot = slots.setdefault((named.parameter, named.channel, step), {})
            about = described[series, step] = (stated.limited(named, step), exponent, slot)
        (name, unit, low, high, channel, _), exponent, slot = about
        serial, bias, rate = own = units[specimen]
        if exponent and value is not None:
            value = scaled(value, exponent)
        named_by = (serial, bias, step[0] or 0.0, name)
        reading = Reading(*named_by, value, step[1], unit, low, high, status, channel, qualifier, rate)
        if (earlier := slot.setdefault(own, len(readings))) == len(readings):
            readings.append(reading)
            origins.append(record)
        else:
            _note_repeat(reading, record, readings[earlier], origins[earlier], diagnostics)
    stated.check(readings)
    draft.records.clear()
    return tuple(readings)


def _statistics(draft: Draft, conditions: UnitConditions, gathering: Gathering) -> tuple[StepStatistics, ...]:
    diagnostics, records, answer = gathering.lots.diagnostics, draft.statistics, gathering.options.n
    units = {each: NamedUnit("", each.bias, conditions.own_rate(each.rate)) for each, *_ in records}
    anneal_doses, final = _anneal_doses(records, units), final_series(replace(draft, records=records), diagnostics)
    stated = StatedValues(draft.own(gathering.stated), {key: new[0] for key, new in final.items()}, diagnostics)
    found: dict[tuple[object, ...], tuple[dict[str, Any], Record]] = {}
    for position, record in enumerate(records):
        specimen, step, series, value, *_, column = record
        step, (named, exponent) = Step(anneal_doses.get(position, step.dose_krad), step.anneal), final[series]
        name, unit, low, high, channel, _ = stated.limited(named, step)
        (_, bias, rate), name = units[specimen], f"{name} {channel}".strip()
        said = {"parameter": name, "dose_krad": step.dose_krad, "anneal": step.anneal, "unit": unit, "bias": bias}
        said |= {"min": low, "max": high, "n": specimen.n or answer, "dose_rate_rad_s": rate}
        said[column.role] = scaled(value or 0.0, exponent)
        known, origin = found.setdefault((name, step, bias, rate), (said, record))
        if any(known.setdefault(key, own) != own for key, own in said.items()):
            message = f"This contradicts {place_of(origin)}, which is for the same units, parameter and step."
            diagnostics.reject(place_of(record), message)
    rows = [(StepStatistics(**known), origin) for known, origin in found.values()]
    for row, origin in rows:
        if row.fault:
            diagnostics.reject(place_of(origin), row.fault)
    if answer and any(each.n not in (None, answer) for each in units):
        diagnostics.warn("option_not_used", f"Rows that give their number of units keep it, in place of {answer}.")
    is_asked = any(question.option == "n" for question in diagnostics.open_questions)
    if not is_asked and any(row.n is None and row.dose_krad and row.bias != CONTROL for row, _ in rows):
        message = "How many units is each row of statistics of? Without that number there is no tolerance limit."
        diagnostics.open_questions.append(Question(option="n", message=message, required=False))
    return tuple(row for row, _ in rows)


def _anneal_doses(records: list[Record], units: dict[Specimen, NamedUnit]) -> dict[int, float]:
    """For each anneal with no dose, by its position: the unit's highest dose, or the one before it mid-test."""
    if all(record[1].dose_krad is not None for record in records):
        return {}
    highest: dict[NamedUnit, float] = defaultdict(float)
    runs = defaultdict(list)
    for position, (specimen, step, series, *_, table, column) in enumerate(records):
        unit = units[specimen]
        highest[unit] = max(highest[unit], step.dose_krad or 0.0)
        runs[unit, series.parameter, series.channel, table.sheet, column.row].append((position, step.dose_krad))
    doses, top = {}, max(highest.values())
    for (unit, *_), run in runs.items():
        given = [dose for _, dose in run if dose is not None]
        in_order, last = given == sorted(given), 0.0
        for position, dose in run:
            # A control is measured again with each group, whose tests may end at different doses.
            if dose is None and in_order and last and (last < given[-1] or unit.bias == CONTROL):
                doses[position] = last
            elif dose is None:
                doses[position] = highest[unit] or top
            last = dose or last
    return doses


def _note_repeat(
    reading: Reading, record: Record, earlier: Reading, origin: Record, diagnostics: Diagnostics
) -> None:
    if reading.bias == CONTROL and record[7] is not origin[7]:
        diagnostics.leave(f"control {reading.serial}", "it stands in several tables. Its first readings count.")
    elif reading == earlier:
        diagnostics.leave(place_of(record), f"it repeats the reading at {place_of(origin)}.")
    elif reading.bias == CONTROL and not reading.dose_krad:
        message = f"Control {reading.serial} has several readings at no dose. Only the first counts."
        diagnostics.warn("control_repeats", f"{message} To check its drift, give each the dose of its step.")
    else:
        step = f"{reading.dose_krad:g} krad" + (f", {reading.anneal}" if reading.anneal else "")
        message = f"Unit {reading.serial} already has a different {reading.parameter} at {step}"
        diagnostics.reject(place_of(record), f"{message}: see {place_of(origin)}.")
