"""From all reports on a part to its comparable evidence, with a reason for everything left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from analysis.results import Notice
from analysis.tid.acceptance.criterion import selects
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, effective_rate
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, FUNCTIONAL, LotReport, Technology, require_total_dose
from analysis.tid.identity import label_key
from analysis.tid.options import CriterionOptions, HistoryOptions
from analysis.tid.phrases import listed, named
from analysis.tid.pooling.conditions import bias_warnings, by_condition
from analysis.tid.pooling.extraction import Extract, extract_report
from analysis.tid.pooling.limits import with_common_limits
from analysis.tid.pooling.merging import bias_groups
from analysis.tid.pooling.records import BiasGroup, ConditionKey, DroppedLot, LeftOut, MissingUnit, Pool, WaferLot
from analysis.tid.pooling.selection import after_process_change, of_one_process, wafer_lots
from analysis.tid.units import units_of_measure

# Lots from before a change of process are not among these: leaving them out is the user's choice, and no rule's.
_RULES_ON_ORIGIN = ("undated", "foundry", "process_revision")
_RULES_ON_CRITERION = ("other_criterion", "no_parameter")
_UNJUDGED = ("no_limits", "no_failure_doses", "no_units")


def pool_part(reports: Sequence[LotReport], options: HistoryOptions) -> Pool:
    """Pool the reports of one part."""
    require_total_dose(reports)
    pool = Pool(part=reports[0].part, technology=_technology(reports, options))
    unpooled = [report for report in reports if report.unpooled_reason and not report.exclusion_reason]
    poolable = [report for report in reports if report.exclusion_reason or not report.unpooled_reason]
    every_lot = {lot.name: lot for lot in wafer_lots(poolable, pool.left_out)}
    lots = after_process_change(list(every_lot.values()), options, pool.left_out)

    def hardness(lot: WaferLot) -> float:
        groups = bias_groups(lot, [extract_report(report, options) for report in lot.reports], [])
        return min((group.hardness for group in groups), default=inf)

    lots = of_one_process(lots, options, hardness, pool.left_out)
    pool.dropped = [_dropped(every_lot[e.lot], e, options) for e in pool.left_out if e.code in _RULES_ON_ORIGIN]
    for report in unpooled:
        first_krad = min((unit.low_krad for unit in report.failure_doses if unit.high_krad), default=inf)
        pool.dropped.append(DroppedLot(report.lot, report.unpooled_reason, first_krad))
        pool.left_out.append(LeftOut(report.lot, "cited", report.unpooled_reason))
    pool.lots = with_common_limits(lots, pool.warnings) if options.criterion == "specification" else lots
    if options.criterion in ("limit", "shift"):
        # One number cannot be the limit of readings in two different units of measure, so this refuses them.
        rows = (row for lot in lots for report in lot.reports for row in report.measured)
        units_of_measure([row for row in rows if selects(options, row.parameter)])
    by_lot = [[extract_report(report, options) for report in lot.reports] for lot in pool.lots]
    extracts = [extract for own in by_lot for extract in own]
    _join_statistics(extracts)
    if any(extract.has_limits for extract in extracts):
        for extract in extracts:
            _demote_pass_fail(extract)
    for extract in extracts:
        pool.left_out += extract.left_out
        pool.shifts += extract.shifts
        pool.strained_parameters |= extract.strained_parameters
    groups = []
    for lot, own in zip(pool.lots, by_lot, strict=True):
        groups += (found := bias_groups(lot, own, pool.left_out))
        pool.missing += _missing(lot, own, found)
        if not found:
            pool.unjudged += [entry for extract in own for entry in extract.left_out if entry.code in _UNJUDGED][:1]
        elif not any(group.has_failure for group in found):
            pool.heading_for_krad[lot.name] = min(extract.heading_for_krad for extract in own)
        pool.dropped += [
            _dropped(replace(lot, reports=(extract.report,)), entry, options)
            for extract in own
            for entry in extract.left_out
            if entry.code in _RULES_ON_CRITERION and not extract.units
        ]
        pool.dropped += [
            DroppedLot(lot.name, extract.left_out[-1].reason, extract.unpooled_krad)
            for extract in own
            if extract.report.statistics and not extract.units
        ]
    pool.conditions = by_condition(groups)
    _note_failing_parameters(pool, extracts)
    pool.warnings += bias_warnings(pool.conditions) + _lot_notices(extracts) + _assumptions(extracts)
    pool.left_out = list(dict.fromkeys(pool.left_out))
    return pool


def _join_statistics(extracts: Sequence[Extract]) -> None:
    """Only among lots that pass, and all or none: to pool those that passed alone would flatter the history."""
    units = [unit for extract in extracts for unit in extract.units]
    failures = sum(unit.n for unit in units if unit.failure_high_krad)
    if 4 * failures >= max(sum(unit.n for unit in units), 1) or any(extract.summaries for extract in extracts):
        return
    of_statistics = [extract for extract in extracts if extract.report.statistics]
    for extract in of_statistics if all(extract.survivors for extract in of_statistics) else ():
        extract.units, extract.heading_for_krad, extract.has_limits = extract.survivors, extract.unpooled_krad, True
        extract.left_out.pop()


def _missing(lot: WaferLot, extracts: Sequence[Extract], groups: Sequence[BiasGroup]) -> list[MissingUnit]:
    judged = {(unit.serial, label_key(unit.bias)) for group in groups for unit in group.units}
    unmeasured = [u for e in extracts for u in e.never_measured if (u.serial, label_key(u.bias)) not in judged]
    return [MissingUnit(lot.name, u.serial, 0.0) for u in unmeasured] + [
        u for group in groups for u in group.missing
    ]


def _dropped(lot: WaferLot, entry: LeftOut, options: HistoryOptions) -> DroppedLot:
    """A report that the chosen criterion cannot judge is taken by its own limits, or else by its dead units."""

    def extract(report: LotReport) -> Extract:
        criteria = (options, CriterionOptions(), CriterionOptions(criterion="functional"))
        tried = (extract_report(report, criterion) for criterion in criteria)
        return next((one for one in tried if one.units or one.summaries), extract_report(report, options))

    extracts = list(map(extract, lot.reports))
    groups = bias_groups(lot, extracts, [])
    lost = [unit.dose_krad for unit in _missing(lot, extracts, groups)]
    lost += [extract.unpooled_krad for extract in extracts]
    return DroppedLot(lot.name, entry.reason, min([inf, *lost, *(group.first_failure_krad for group in groups)]))


def _technology(reports: Sequence[LotReport], options: HistoryOptions) -> Technology:
    """Where the reports disagree, bipolar transistors are taken to be present."""
    if options.technology != "unknown":
        return options.technology
    stated = [report.provenance.technology for report in reports if report.provenance.technology != "unknown"]
    return max(stated, key=lambda name: name in BIPOLAR_TECHNOLOGIES) if stated else "unknown"


def _demote_pass_fail(extract: Extract) -> None:
    """Beside lots judged by limits, a working unit shows nothing, and a dead one had failed by then."""
    if not extract.is_pass_fail:
        return
    lot = extract.report.lot
    reason = "Its report has no limits, so a unit that still worked is not known to have met the criterion."
    extract.left_out.append(LeftOut(lot, "other_criterion", reason))
    extract.units = [replace(unit, failure_low_krad=0.0) for unit in extract.units if unit.failure_high_krad]


def _lot_notices(extracts: Sequence[Extract]) -> list[Notice]:
    found: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for extract in extracts:
        for notice in extract.warnings:
            found[notice.code].append((extract.report.lot, notice.message))
    notices = []
    for code, ((lot, message), *rest) in found.items():
        others = [other for other, _ in rest if other != lot]
        also = f" The same goes for {named('lot', others)}." if others else ""
        notices.append(Notice(code, f"Lot {lot}: {message}{also}"))
    return notices


def _assumptions(extracts: Sequence[Extract]) -> list[Notice]:
    notices = []
    if unknown := [extract.report.lot for extract in extracts if _has_unknown_rate(extract)]:
        message = f"The dose rate of {named('lot', unknown)} is not given, so it counts as high."
        notices.append(Notice("dose_rate_unknown", message))
    if uncounted := [e.report.lot for e in extracts if any(summary.n is None for summary in e.summaries)]:
        message = f"No unit count is given for {named('lot', uncounted)}, so {ASSUMED_SUMMARY_UNITS} were assumed."
        notices.append(Notice("n_assumed", message))
    return notices


def _note_failing_parameters(pool: Pool, extracts: Sequence[Extract]) -> None:
    """A lot, or one of its conditions, looks hard if the parameter that fails others was never measured on it."""
    measured: dict[tuple[str, ConditionKey], set[str]] = defaultdict(set)
    for extract in extracts:
        for condition, parameters in extract.measured.items():
            measured[extract.report.lot, condition] |= parameters
        for unit in extract.units:
            if unit.parameter and unit.failure_high_krad:
                pool.failed_on.setdefault(unit.parameter, []).append(unit.failure_high_krad)
    for parameter in sorted(pool.failed_on.keys() - {FUNCTIONAL}):
        if lacking := list(dict.fromkeys(lot for (lot, _), own in measured.items() if parameter not in own)):
            pool.unmeasured[parameter] = lacking
    if pool.unmeasured:
        lots = named("lot", (lot for lacking in pool.unmeasured.values() for lot in lacking))
        message = (
            f"Other lots fail on {listed(pool.unmeasured)}, not measured in every condition of {lots}. That "
            "flatters the history: exclude such lots, or name one parameter."
        )
        pool.warnings.append(Notice("parameters_differ", message))


def _has_unknown_rate(extract: Extract) -> bool:
    rates = {unit.dose_rate_rad_s for unit in extract.units} | {s.dose_rate_rad_s for s in extract.summaries}
    return any(effective_rate(rate, extract.report.provenance) is None for rate in rates)
