"""What the parametric and the Dirichlet models have in common, and their cross-validation."""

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


MOST_RUNS = 200


def cross_validate(
    model: Model, rng: np.random.Generator, progress: Progress = unwatched
) -> tuple[float, float | None]:
    """The mean log chance of a run when it is left out, and when its whole LET is. Every fold is refitted.

    The second is None where no LET has two runs, since it would repeat the first.
    """
    level_of = model.counts.level_of
    alone = np.eye(len(level_of))
    left_out = [alone]
    if len(level_of) > len(model.counts.lets):
        left_out.append((level_of[:, None] == level_of).astype(float))
    places: dict[tuple[float, ...], int] = {}

    def place(included: Floats) -> int:
        return places.setdefault(tuple(included), len(places))

    wanted = [
        Prediction(run, place(1 - rows[run]), place(1 - rows[run] + alone[run]))
        for rows in left_out
        for run in range(len(level_of))
    ]
    means = (
        model.log_predictions(np.array(list(places)), wanted, rng, progress).reshape(len(left_out), -1).mean(axis=1)
    )
    return float(means[0]), float(means[1]) if len(means) > 1 else None
