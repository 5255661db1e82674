"""What a fit of the lot models returns."""

from dataclasses import dataclass, field
from typing import Literal

from analysis.results import Notice
from analysis.tid.models.population import Posterior

BoundMethod = Literal["posterior", "contour"]


@dataclass(frozen=True, kw_only=True)
class ModelFit:
    """One model of a history. With an `outcome` it has no weight, and the outcome says why."""

    name: str
    k: int
    log_likelihood: float | None = None
    aicc: float | None = None
    weight: float = 0.0
    bound_krad: float | None = None
    alpha: float | None = None
    mode_krad: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    outcome: Notice | None = None


@dataclass(frozen=True, kw_only=True)
class HistoryFit:
    """All five models. `bound_krad`, `mode_krad` and `alpha` are the recommended ones.

    Where lots fall in two groups, `mode_krad` is the softer group's, and `usual_mode_krad` that of most lots.
    Without a bound, `warnings` says why. `posterior` feeds the further views and is not for serialising.
    """

    models: tuple[ModelFit, ...]
    best_model: str | None = None
    bound_krad: float | None = None
    mode_krad: float | None = None
    usual_mode_krad: float | None = None
    alpha: float | None = None
    weighted_bound_krad: float | None = None
    weighted_alpha: float | None = None
    pooled_k_bound_krad: float | None = None
    warnings: tuple[Notice, ...] = ()
    posterior: Posterior | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class LotEstimate:
    """One lot on its own. `mu` and `sigma` describe ln(failure dose in krad)."""

    n: int
    failures: int
    mean_krad: float | None = None
    sd_krad: float | None = None
    mu: float | None = None
    sigma: float | None = None


@dataclass(frozen=True)
class SpreadPrior:
    """What a family says of a spread: (its logarithm − location) / scale is Student's t."""

    location: float
    scale: float
    degrees_of_freedom: float
