"""Views of a family's lots: distributions fitted to them, and how their variance divides."""

from collections.abc import Sequence
from statistics import fmean, variance
from typing import Any

import numpy as np

from analysis.stats.arrays import Floats
from analysis.stats.ranks import Observation, plotting_positions
from analysis.stats.shapes import Shape, aicc, akaike_weights
from analysis.tid.family.members import FEWEST_TYPES, Member
from analysis.tid.family.quantities import on_scale, unit_variance
from analysis.tid.family.result import DistributionFit, Metric, RankedValue, RankPlot, VarianceShare

# AICc needs four values for two parameters.
_FEWEST_FITTED = 4
_TAIL = 0.1


def rank_plots(members: Sequence[Member], metric: Metric, confidence: float) -> tuple[RankPlot, ...]:
    lots = [(member.part, lot) for member in members for lot in member.lots]
    of_parts = [(m.part, None, float(np.mean([lot.mean for lot in m.lots]))) for m in members if m.lots]
    worst = _TAIL if metric.worse == "low" else 1 - _TAIL
    plots = [
        _plot("part_means", of_parts, worst, confidence),
        _plot("lot_means", [(part, lot.lot.name, lot.mean) for part, lot in lots], worst, confidence),
        _plot(
            "lot_deviations", [(part, lot.lot.name, lot.sd) for part, lot in lots if lot.sd], 1 - _TAIL, confidence
        ),
    ]
    return tuple(plot for plot in plots if len(plot.points) > 1)


def _plot(name: Any, entries: Sequence[tuple[str, str | None, float]], worst: float, confidence: float) -> RankPlot:
    entries = sorted(entries, key=lambda entry: entry[2])
    shares = plotting_positions([Observation(value) for _, _, value in entries])
    fitted = _fitted(np.array([value for _, _, value in entries]))
    worst_tenth, bound = fitted[0][0].quantile(worst, confidence) if fitted else (None, None)
    return RankPlot(
        name=name,
        points=tuple(RankedValue(*entry, share or 0) for entry, share in zip(entries, shares, strict=True)),
        fits=tuple(fit for _, fit in fitted),
        worst_tenth=worst_tenth,
        worst_tenth_bound=bound,
    )


def _fitted(values: Floats) -> list[tuple[Shape, DistributionFit]]:
    if len(values) < _FEWEST_FITTED or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return []
    models = [Shape.of("normal", values)]
    if values.min() > 0:
        models += [Shape.of("weibull", values), Shape.of("lognormal", values)]
    bests = [model.best() for model in models]
    likelihoods = [model.log_likelihood(*best) for model, best in zip(models, bests, strict=True)]
    criteria = [aicc(likelihood, 2, len(values)) for likelihood in likelihoods]
    fits = [
        DistributionFit(
            name=m.name, parameters=m.parameters(*best), log_likelihood=own, aicc=criterion, weight=weight
        )
        for m, best, own, criterion, weight in zip(
            models, bests, likelihoods, criteria, akaike_weights(criteria), strict=True
        )
    ]
    return sorted(zip(models, fits, strict=True), key=lambda pair: -pair[1].log_likelihood)


def variance_shares(members: Sequence[Member], metric: Metric) -> tuple[VarianceShare, ...]:
    """Empty without three part types and a deviation. An estimate under zero counts as zero."""
    parts = [member.lots for member in members if member.lots]
    within = [(own, lot.n) for lots in parts for lot in lots if (own := unit_variance(lot, metric))]
    if len(parts) < FEWEST_TYPES or not within:
        return ()
    unit = fmean([own for own, _ in within], [max(n - 1, 1) for _, n in within])
    levels = [[on_scale(lot.mean, metric) for lot in lots] for lots in parts]
    errors = [fmean(unit / lot.n for lot in lots) for lots in parts]
    of_means = variance([fmean(own) for own in levels])
    repeated = [(variance(own) - error, len(own) - 1) for own, error in zip(levels, errors, strict=True) if own[1:]]
    found: dict[Any, float] = {"part_type_and_lot": max(of_means - fmean(errors), 0)}
    if repeated:
        lot = max(fmean([own for own, _ in repeated], [degrees for _, degrees in repeated]), 0)
        noise = fmean((lot + error) / len(own) for own, error in zip(levels, errors, strict=True))
        found = {"part_type": max(of_means - noise, 0), "lot": lot}
    found["unit"] = unit
    total = sum(found.values())
    return tuple(VarianceShare(source=name, variance=own, share=own / total) for name, own in found.items())
