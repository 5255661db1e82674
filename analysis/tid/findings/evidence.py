"""Findings about what the evidence lacks: lots, a known origin, low-dose-rate tests, the fate of a unit."""

from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, RateClass
from analysis.tid.findings.records import Finding, Plot, series
from analysis.tid.identity import ORIGIN_KEYS
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose, listed, named, safe_dose
from analysis.tid.pooling.records import Pool, WaferLot
from analysis.wording import counted


def too_few_lots(lots: int, min_lots: int, *, stopped_early: bool = False) -> list[Finding]:
    """`stopped_early` says that other lots were left uncounted, since their tests stopped under the bound."""
    if lots >= min_lots:
        return []
    extent = " tested as far as the bound" * stopped_early
    message = (
        f"The history has {counted(lots, 'comparable lot')}{extent}, and a waiver needs {min_lots}. "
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


def eldrs(pool: Pool, low_is_softer: bool, options: HistoryOptions) -> list[Finding]:
    is_bipolar = pool.technology in BIPOLAR_TECHNOLOGIES
    if not pool.conditions or not (is_bipolar or pool.technology == "unknown"):
        return []
    low, min_lots = pool.lots_at("low"), options.min_lots
    subject = "This part has bipolar transistors" if is_bipolar else "This part may have bipolar transistors"
    if not low:
        message = (
            f"{subject}, which can degrade more at low dose rate, and no lot was tested at "
            f"{options.low_rate_limit_rad_s:g} rad(Si)/s or less."
        )
        return [
            Finding(
                "eldrs",
                f"{message} {'Test a lot at that rate' if is_bipolar else 'State its technology'}.",
                is_bipolar,
            )
        ]
    if len(low) >= min_lots or not low_is_softer:
        return []
    message = (
        f"{subject} and is softer at low dose rate, where it has {counted(len(low), 'lot')} of the {min_lots} "
        "needed. High-rate lots cannot stand in for them: test more lots at low rate, or the flight lot."
    )
    plot = Plot(
        "Lot",
        "category",
        "Failure dose, or dose survived, krad(Si)",
        "log",
        series("High dose rate", _doses(pool, "high"))
        + series("Low dose rate", _doses(pool, "low"), highlighted=True),
    )
    return [Finding("eldrs", message, is_bipolar, tuple(low), "soft", plot=plot)]


def unsettled_evidence(pool: Pool, bound_krad: float | None) -> list[Finding]:
    """Units that went missing, and lots that a rule left out, where either may have failed under the bound."""
    findings = []
    if missing := [unit for unit in pool.missing if unit.dose_krad < (bound_krad or 0)]:
        units = listed(f"{unit.serial} of lot {unit.lot}" for unit in missing)
        first_krad = min(unit.dose_krad for unit in missing)
        message = (
            f"Readings stop under the bound with no status, the earliest "
            f"{f'after {dose(first_krad)}' if first_krad else 'before irradiation'}: unit {units}. Such a unit may "
            "have died. Mark each failed or withdrawn."
        )
        findings.append(Finding("missing_units", message, True, tuple(dict.fromkeys(u.lot for u in missing))))
    findings += [
        Finding(
            "soft_lot_left_out",
            f"Lot {lot.lot} is not pooled, and may have failed "
            f"{f'from {safe_dose(lot.first_failure_krad)}' if lot.first_failure_krad else 'at its first step'}, "
            f"under the bound. {lot.reason} Correct its record if that is wrong, or exclude it with a reason.",
            True,
            (lot.lot,),
            "soft",
        )
        for lot in dict.fromkeys(pool.dropped)
        if lot.first_failure_krad < (bound_krad or 0)
    ]
    return findings


def blind_spots(pool: Pool, bound_krad: float | None) -> list[Finding]:
    """Lots that might have lowered the bound, had they been judged, measured or tested like the others."""
    if not bound_krad:
        return []
    findings = [
        Finding(
            "unjudged_lot",
            f"Lot {entry.lot} cannot be judged, so it may be softer than the bound. {entry.reason} Correct its "
            "record, or exclude it with a reason.",
            True,
            (entry.lot,),
        )
        for entry in pool.unjudged
    ]
    commonest = max(pool.failed_on, key=lambda parameter: len(pool.failed_on[parameter]), default="")
    if lacking := pool.unmeasured.get(commonest):
        message = (
            f"Most failures are on {commonest}, which was not measured in every condition of "
            f"{named('lot', lacking)}. That flatters the bound: exclude such reports with a reason, or judge the "
            f"history by {commonest} alone."
        )
        findings.append(Finding("parameters_differ", message, True, tuple(lacking)))
    if near := {lot: krad for lot, krad in pool.heading_for_krad.items() if krad < bound_krad}:
        message = (
            f"The test of {named('lot', near)} stopped under the bound, with drift that would reach a limit by "
            f"{dose(min(near.values()))} if it went on. Test further, or exclude it with a reason."
        )
        findings.append(Finding("stopped_near_limit", message, True, tuple(near), "soft"))
    return findings


def _differs_from_flight(lots: list[WaferLot], options: HistoryOptions) -> Finding | None:
    for attribute, flight in options.flight_origin.items():
        key = ORIGIN_KEYS[attribute]
        other = {lot.name: own for lot in lots if (own := getattr(lot, attribute)) and key(own) != key(flight)}
        if flight and other:
            message = (
                f"The flight lot's {attribute.replace('_', ' ')} is {flight}, and that of the lots tested is "
                f"{listed(other.values())}. Their history does not speak for it: test it, or correct the records."
            )
            return Finding("provenance", message, True, tuple(other))
    return None


def _mixed_origins(lots: list[WaferLot]) -> Finding | None:
    origins = [(lot.name, report.provenance) for lot in lots for report in lot.reports]
    for attribute in ("manufacturer", "process", "foundry"):
        stated = [(lot, name) for lot, origin in origins if (name := getattr(origin, attribute))]
        if len({ORIGIN_KEYS[attribute](name) for _, name in stated}) > 1:
            message = (
                f"The lots name more than one {attribute}: {listed(name for _, name in stated)}. Exclude those "
                "that differ from the flight lot, or correct the records."
            )
            return Finding("provenance", message, True, tuple(dict.fromkeys(lot for lot, _ in stated)))
    return None


def _doses(pool: Pool, rate: RateClass) -> list[tuple[str, float, str]]:
    groups = [group for group in pool.groups if group.dose_rate_class == rate]
    means = [(g.lot.name, g.summary.mean_krad, f"Mean of lot {g.lot.name}") for g in groups if g.summary]
    return means + [
        (g.lot.name, u.high_krad or u.low_krad, f"Unit {u.serial} {'had failed' if u.high_krad else 'survived'}")
        for g in groups
        for u in g.units
    ]
