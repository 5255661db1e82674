"""Choosing the lots: exclusions, process changes, foundry and process revision."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from analysis.results import InputError
from analysis.tid.evidence import LotReport
from analysis.tid.identity import ORIGIN_KEYS, date_of_code, label_key
from analysis.tid.options import HistoryOptions
from analysis.tid.pooling.records import LeftOut, WaferLot, clock_of


def wafer_lots(reports: Sequence[LotReport], left_out: list[LeftOut]) -> list[WaferLot]:
    """The lots that are not excluded, oldest first, and then the undated in the order given."""
    by_lot: dict[str, list[LotReport]] = {}
    for report in reports:
        if report.exclusion_reason:
            left_out.append(LeftOut(report.lot, "excluded", report.exclusion_reason))
        else:
            by_lot.setdefault(label_key(report.lot), []).append(report)
    lots = [_wafer_lot(own) for own in by_lot.values()]
    clock = clock_of(lots)
    dated = [replace(lot, dated=clock(lot)) for lot in lots]
    return sorted(dated, key=lambda lot: lot.dated or date.max)


def after_process_change(lots: list[WaferLot], options: HistoryOptions, left_out: list[LeftOut]) -> list[WaferLot]:
    since = options.since
    if options.from_lot and lots:
        first = next((lot for lot in lots if label_key(lot.name) == label_key(options.from_lot)), None)
        if first is None:
            raise InputError(f"{lots[0].reports[0].part} has no lot {options.from_lot} to start from.")
        if first.dated is None:
            raise InputError(f"Lot {first.name} has no date, so the later lots are unknown. Exclude the earlier.")
        since = max(since or date.min, first.dated)
    if since is None:
        return lots
    for lot in lots:
        if lot.dated is None:
            left_out.append(LeftOut(lot.name, "undated", f"It has no date to show that it is from {since} on."))
        elif lot.dated < since:
            left_out.append(LeftOut(lot.name, "before_change", f"It dates from {lot.dated}, before {since}."))
    return [lot for lot in lots if lot.dated and lot.dated >= since]


def of_one_process(
    lots: list[WaferLot], options: HistoryOptions, hardness: Callable[[WaferLot], float], left_out: list[LeftOut]
) -> list[WaferLot]:
    """Keep the flight lot's foundry and revision. Failing that keep the latest, or without dates the softest.

    A lot of unknown origin stays, and the provenance finding says so.
    """
    for attribute, flight in options.flight_origin.items():
        key = ORIGIN_KEYS[attribute]
        known = [lot for lot in lots if getattr(lot, attribute)]
        if not known:
            continue
        kept = flight
        if not any(key(getattr(lot, attribute)) == key(flight) for lot in known):
            kept = getattr(known[-1] if known[-1].dated else min(known, key=hardness), attribute)
        others = {lot.name: lot for lot in known if key(getattr(lot, attribute)) != key(kept)}
        for lot in others.values():
            reason = f"Its {attribute.replace('_', ' ')} is {getattr(lot, attribute)}, not {kept}."
            left_out.append(LeftOut(lot.name, attribute, reason))
        lots = [lot for lot in lots if lot.name not in others]
    return lots


def _wafer_lot(reports: list[LotReport]) -> WaferLot:
    origins = [report.provenance for report in reports]
    made = min(((day, p.date_code) for p in origins if (day := date_of_code(p.date_code))), default=None)
    return WaferLot(
        name=reports[0].lot,
        reports=tuple(reports),
        foundry=next((p.foundry for p in origins if p.foundry.strip()), ""),
        process_revision=next((p.process_revision for p in origins if p.process_revision.strip()), ""),
        date_code=made[1] if made else next((p.date_code for p in origins if p.date_code), ""),
        made=made[0] if made else None,
        test_date=min((p.test_date for p in origins if p.test_date), default=None),
    )
