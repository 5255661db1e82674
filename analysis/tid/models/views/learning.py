"""How α and each model's AICc change as lots are added."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.evidence import LotSample
from analysis.tid.models.fit import fit_history
from analysis.tid.models.records import BoundMethod, HistoryFit

_MOST_POINTS = 14


@dataclass(frozen=True)
class ModelProgress:
    name: str
    aicc_per_lot: float | None
    alpha: float | None


@dataclass(frozen=True, kw_only=True)
class LearningPoint:
    """The fit to the first `lots` lots."""

    lots: int
    bound_krad: float | None
    alpha: float | None
    models: tuple[ModelProgress, ...]


def learning_curve(
    samples: Sequence[LotSample],
    whole: HistoryFit,
    level: ToleranceLevel,
    *,
    rdm: float = 2.0,
    seed: int = 0,
    method: BoundMethod = "posterior",
) -> tuple[LearningPoint, ...]:
    """In the order given, ending at `whole`, the fit to all. A long history is refitted at some lengths only."""
    if len(samples) < 2:
        return ()
    counts = np.arange(2, len(samples))
    if len(counts) > _MOST_POINTS:
        counts = np.unique(np.geomspace(2, len(samples), _MOST_POINTS + 1)[:-1].round().astype(int))
    fits = {
        n: fit_history(samples[:n], level, rdm=rdm, seed=seed, method=method, rough=True) for n in counts.tolist()
    }
    return tuple(_point(lots, fit) for lots, fit in (fits | {len(samples): whole}).items())


def _point(lots: int, fit: HistoryFit) -> LearningPoint:
    models = (ModelProgress(m.name, None if m.aicc is None else m.aicc / lots, m.alpha) for m in fit.models)
    return LearningPoint(lots=lots, bound_krad=fit.bound_krad, alpha=fit.alpha, models=tuple(models))
