from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from analysis.tid import HistoryOptions, HistoryResult, analyze_history
from analysis.tid.phrases import by_reason
from analysis.tid.qualification.result import HistoryViews
from analysis.wording import counted, figure, lower_bound, upper_bound
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table
from rhaweb.cli.analyze.total_dose import add_file_arguments, read_each


def add_commands(kinds: Any) -> None:
    help = "what each part's earlier lots say about an untested one"
    add_file_arguments(add_kind(kinds, "history", help, HistoryOptions, run))


def run(given: Namespace) -> None:
    options = options_from(given, HistoryOptions)
    show(given, analyze_history(read_each(given), options), summary)


def summary(result: HistoryResult) -> Iterator[str]:
    for part in result.parts:
        yield f"{part.part}: {part.summary}"
        yield from (f"  - {reason}" for reason in part.reasons)
        yield from (f"  - Caution: {found.message}" for found in part.findings if found.message not in part.reasons)
        yield from (
            f"  - Left out, {lots}: {why}" for lots, why in by_reason((e.lot, e.reason) for e in part.left_out)
        )
        fits: list[tuple[object, ...]] = [
            (
                *(model.name, model.k, model.aicc and f"{model.aicc:.1f}", f"{model.weight:.2f}"),
                model.bound_krad and lower_bound(model.bound_krad),
                model.alpha and upper_bound(model.alpha),
                model.outcome and model.outcome.code,
            )
            for model in part.models
        ]
        if part.bound_krad:
            ratio = part.lot_ratio and f"lot ratio {figure(part.lot_ratio)}"
            alpha = part.alpha and upper_bound(part.alpha)
            fits.append(("recommended", "", "", "", lower_bound(part.bound_krad), alpha, ratio))
        yield from table(("Model", "k", "AICc", "Weight", "Bound, krad(Si)", "alpha", "Note"), fits)
        yield from _views(part.views)


def _views(views: HistoryViews) -> Iterator[str]:
    if views.plan:
        yield f"More lots: {views.plan.message}"
    if flight := views.flight:
        units = counted(flight.units, "flight unit")
        yield f"Chance of a failure among {units}: {upper_bound(100 * (1 - flight.chance))}%"
    yield from table(
        ("Strategy", "Typical highest mission, krad(Si)", "Accepts a failing lot", "Rejects a good lot"),
        (
            (row.strategy, figure(row.typical_mission_krad), _share(row.accepts_failing), _share(row.rejects_good))
            for row in views.strategies
        ),
    )
    yield from table(
        ("Lots used", "Bound, krad(Si)", "alpha"),
        (
            (p.lots, p.bound_krad and lower_bound(p.bound_krad), p.alpha and upper_bound(p.alpha))
            for p in views.learning_curve
        ),
    )
    yield from table(
        ("Parameter", "Bias", "krad(Si)", "Lowest shift in a new lot", "Highest", "Unit"),
        (
            (
                s.parameter,
                s.bias,
                figure(s.dose_krad),
                s.lower and lower_bound(s.lower),
                s.upper and upper_bound(s.upper),
                s.unit,
            )
            for s in views.worst_shifts
        ),
    )


def _share(value: float | None) -> str | None:
    return None if value is None else f"{value:.1%}"
