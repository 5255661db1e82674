"""What the parametric and the Dirichlet models have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.see.counts import Counts
from analysis.see.models.likelihood import FixedFluence, UncertainFluence
from analysis.see.models.priors import Priors
from analysis.stats.arrays import Floats
from analysis.stats.chains import Mixing

DRAWS = 4000
MOST_RHAT = 1.01
LEAST_ESS = 1000

# Told the share of the work that is done. It may raise, to stop the work.
Progress = Callable[[float], None]


def unwatched(share: float) -> None:
    """The progress of work that nobody watches."""


def has_mixed(mixing: Mixing) -> bool:
    return mixing.rhat < MOST_RHAT and mixing.ess > LEAST_ESS


@dataclass(frozen=True)
class CurveDraws:
    """One draw to a row. `steps` holds the rise of the curve up to each tested LET, and then past the last."""

    steps: Floats
    parameters: Floats
    phi: Floats
    precision: Floats | None
    mixing: Mixing

    @property
    def levels(self) -> Floats:
        return np.asarray(np.maximum(self.steps[:, :-1].cumsum(axis=1), 1e-200))


class Prediction(NamedTuple):
    """A run to predict, with the fold that lacks it and the fold that is the same but for having it."""

    run: int
    without: int
    having: int


@dataclass(frozen=True)
class Model(ABC):
    counts: Counts
    priors: Priors
    fluence_error: bool

    def likelihood(self, included: Floats) -> FixedFluence:
        return (UncertainFluence if self.fluence_error else FixedFluence)(self.counts, included)

    @abstractmethod
    def fit(self, rng: np.random.Generator, progress: Progress = unwatched) -> CurveDraws: ...

    @abstractmethod
    def steps_at(self, posterior: CurveDraws, lets: Floats, rng: np.random.Generator) -> Floats:
        """The rise of each drawn curve up to each of `lets`, and past the last. They include the tested LETs."""

    @abstractmethod
    def log_predictions(
        self, folds: Floats, wanted: Sequence[Prediction], rng: np.random.Generator, progress: Progress
    ) -> Floats:
        """Refit to each fold, a row of 1 and 0 for the runs, and give the log chance of each wanted count."""


def thinned(draws: Floats) -> Floats:
    """From (steps, chains, ...) to at most DRAWS rows, evenly over the steps."""
    steps = np.linspace(0, len(draws) - 1, min(len(draws), DRAWS // draws.shape[1])).astype(int)
    return np.asarray(draws[steps].reshape(-1, *draws.shape[2:]))
