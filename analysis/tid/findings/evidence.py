"""Findings about what the evidence lacks: lots, a known origin, low-dose-rate tests."""

from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.findings.records import Finding, Plot, series
from analysis.tid.identity import label_key, name_key
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import listed, named
from analysis.tid.pooling.records import BiasGroup, Pool, WaferLot
from analysis.wording import counted


def too_few_lots(lots: int, min_lots: int) -> list[Finding]:
    if lots >= min_lots:
        return []
    message = (
        f"The history has {counted(lots, 'comparable lot')}, and a waiver needs {min_lots}. "
        f"Test {counted(min_lots - lots, 'more lot')}, or the flight lot."
    )
    return [Finding("too_few_lots", message, True)]


def provenance(pool: Pool, options: HistoryOptions) -> list[Finding]:
    lots = list({group.lot.name: group.lot for group in pool.groups}.values())
    if not lots:
        return []
    if differs := _differs_from_flight(lots, options) or _mixed_origins(lots):
        return [differs]
    unknown = [lot.name for lot in lots if not (lot.foundry and lot.process_revision)]
    subjects = [] if options.flight_foundry and options.flight_process_revision else ["the flight lot"]
    if unknown:
        subjects.append("any lot tested" if len(unknown) == len(lots) else named("lot", unknown))
    if not subjects:
        return []
    origins = [name for lot in lots for name in (lot.foundry, lot.process_revision) if name]
    message = (
        f"The foundry and process revision are not both known for {', nor for '.join(subjects)}. A waiver must "
        f"attest that the flight lot shares those of the lots pooled{f' ({listed(origins)})' if origins else ''}."
    )
    return [Finding("provenance", message, False, tuple(unknown), needs_attestation=True)]


def eldrs(pool: Pool, low_is_softer: bool, min_lots: int) -> list[Finding]:
    is_bipolar = pool.technology in BIPOLAR_TECHNOLOGIES
    if not pool.classes or not (is_bipolar or pool.technology == "unknown"):
        return []
    low = pool.classes.get("low", [])
    subject = "This part has bipolar transistors" if is_bipolar else "This part may have bipolar transistors"
    if not low:
        message = (
            f"{subject}, which can degrade more at low dose rate, and no lot was tested at 0.1 rad(Si)/s or less."
        )
        return [Finding("eldrs", message if is_bipolar else f"{message} State its technology.", is_bipolar)]
    if len(low) >= min_lots or not low_is_softer:
        return []
    message = (
        f"{subject} and is softer at low dose rate, where it has {counted(len(low), 'lot')} of the {min_lots} "
        "needed. High-rate lots cannot stand in for them."
    )
    plot = Plot(
        "Lot",
        "category",
        "Failure dose, or dose survived, krad(Si)",
        "log",
        series("High dose rate", _doses(pool.classes.get("high", [])))
        + series("Low dose rate", _doses(low), highlighted=True),
    )
    return [Finding("eldrs", message, is_bipolar, tuple(group.lot.name for group in low), "soft", plot=plot)]


def _differs_from_flight(lots: list[WaferLot], options: HistoryOptions) -> Finding | None:
    for noun, flight, key, of_lots in (
        ("foundry", options.flight_foundry, name_key, [lot.foundry for lot in lots]),
        ("process revision", options.flight_process_revision, label_key, [lot.process_revision for lot in lots]),
    ):
        other = {lot.name: own for lot, own in zip(lots, of_lots, strict=True) if own and key(own) != key(flight)}
        if flight and other:
            message = (
                f"The flight lot's {noun} is {flight}, and that of the lots tested is {listed(other.values())}. "
                "Their history does not speak for it."
            )
            return Finding("provenance", message, True, tuple(other))
    return None


def _mixed_origins(lots: list[WaferLot]) -> Finding | None:
    origins = [(lot.name, report.provenance) for lot in lots for report in lot.reports]
    for attribute in ("manufacturer", "process", "foundry"):
        stated = [(lot, name) for lot, origin in origins if (name := getattr(origin, attribute))]
        if len({name_key(name) for _, name in stated}) > 1:
            message = (
                f"The lots name more than one {attribute}: {listed(name for _, name in stated)}. Exclude those "
                "that differ from the flight lot, or correct the records."
            )
            return Finding("provenance", message, True, tuple(dict.fromkeys(lot for lot, _ in stated)))
    return None


def _doses(groups: list[BiasGroup]) -> list[tuple[str, float, str]]:
    means = [(g.lot.name, g.summary.mean_krad, f"Mean of lot {g.lot.name}") for g in groups if g.summary]
    return means + [
        (g.lot.name, u.high_krad or u.low_krad, f"Unit {u.serial} {'had failed' if u.high_krad else 'survived'}")
        for g in groups
        for u in g.units
    ]
