from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

from analysis.results import InputError, Notice
from analysis.tid import (
    FamilyOptions,
    FamilyResult,
    SimilarityOptions,
    SimilarityResult,
    SuspensionOptions,
    SuspensionResult,
    analyze_family,
    analyze_similarity,
    analyze_suspension,
)
from analysis.tid.family.result import QUANTITIES, LeftOutOfFamily
from analysis.tid.identity import name_key
from analysis.wording import figure, lower_bound
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table
from rhaweb.cli.analyze.total_dose import add_file_arguments, read_each


def add_commands(kinds: Any) -> None:
    help = "what the part types of one process say about another, and which do not belong"
    add_file_arguments(add_kind(kinds, "family", help, FamilyOptions, run_family))
    help = "whether its family supports waiving one part's lot test"
    similarity = add_kind(kinds, "similarity", help, SimilarityOptions, run_similarity)
    similarity.add_argument(
        "--for", dest="subject", required=True, metavar="PART", help="it need not have a report"
    )
    add_file_arguments(similarity)
    help = "what a family shows when none of its units failed"
    add_file_arguments(add_kind(kinds, "suspension", help, SuspensionOptions, run_suspension))


def run_family(given: Namespace) -> None:
    options = options_from(given, FamilyOptions)
    show(given, analyze_family(read_each(given), options), family_summary)


def run_similarity(given: Namespace) -> None:
    options, part = options_from(given, SimilarityOptions), given.subject.strip()
    if not part:
        raise InputError("--for needs a part number.")
    reports = read_each(given)
    if all(name_key(report.part) != name_key(part) for report in reports):
        message = (
            f"No report is on {part}, so it is taken as an untested type. If it has reports, check its number."
        )
        given.read_warnings += (Notice("untested_part", message),)
    show(
        given,
        analyze_similarity(part, reports, options, technology=given.technology or "unknown"),
        similarity_summary,
    )


def run_suspension(given: Namespace) -> None:
    options = options_from(given, SuspensionOptions)
    show(given, analyze_suspension(read_each(given), options), suspension_summary)


def family_summary(result: FamilyResult) -> Iterator[str]:
    yield result.summary
    if result.bound.reason and result.metric:
        yield f"  - The bound: {result.bound.reason}"
    yield from (f"  - {flag.message}" for flag in result.flags)
    yield from (f"  - {part.part}: {part.reason}" for part in result.parts if part.standing == "unknown")
    yield from _left_out(result.left_out)
    rows = [
        (
            p.part,
            len(p.lots),
            *(None if rank is None else f"{rank:.1f}" for rank in p.percentiles.values()),
            p.standing,
        )
        for p in result.parts
    ]
    yield from table(("Part", "Lots", *QUANTITIES, "Standing"), rows)
    parts, lots = result.false_alarms["parts"], result.false_alarms["lots"]
    if parts.ranked:
        yield (
            f"These are worst-case percentiles. Chance alone would flag about {parts.suspect:.1f} of "
            f"{parts.ranked} parts and {lots.suspect:.1f} of {lots.ranked} lots."
        )
    if result.variance:
        yield "Variance: " + ", ".join(f"{row.source} {figure(100 * row.share)}%" for row in result.variance)
    for plot in result.rank_plots:
        if plot.fits:
            yield f"AICc of {plot.name}: " + ", ".join(f"{fit.name} {fit.aicc:.1f}" for fit in plot.fits)


def similarity_summary(result: SimilarityResult) -> Iterator[str]:
    yield f"{result.part}: {result.summary}"
    yield from (f"  - {reason}" for reason in result.reasons)
    yield from _left_out(result.left_out)
    rows = [
        (
            one.basis,
            one.bound_krad and lower_bound(one.bound_krad),
            "yes" * (one.basis == result.bound_basis),
            one.note,
        )
        for one in result.bounds
    ]
    yield from table(("From", "Bound, krad(Si)", "Used", "Note"), rows)


def suspension_summary(result: SuspensionResult) -> Iterator[str]:
    yield result.summary
    yield from _left_out(result.left_out)
    rows = [
        (
            figure(point.sigma),
            lower_bound(point.bound_krad),
            lower_bound(point.independent_units_krad),
            f"{edge.mu:.2f}",
        )
        for point, edge in zip(result.curve, result.allowed, strict=True)
    ]
    yield from table(("sigma", "Bound, krad(Si)", "If every unit counted", "Lowest mu allowed"), rows)


def _left_out(entries: Sequence[LeftOutOfFamily]) -> Iterator[str]:
    return (f"  - Left out, {entry.part} lot {entry.lot}: {entry.reason}" for entry in entries)
