"""The array type of the numerical code, and sums and moments that are quick on a few values."""

from collections.abc import Sequence
from math import hypot, log, pi, sqrt
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LOG_ROOT_TWO_PI = log(2 * pi) / 2


def log_sum_exp(terms: Floats) -> Floats:
    """Over the first axis, for finite terms. SciPy's version spends longer on checks than on a small sum."""
    top = terms.max(axis=0)
    total: Floats = top + np.log(np.exp(terms - top).sum(axis=0))
    return total


def sample_deviation(values: Sequence[float]) -> float:
    """The standard deviation on n − 1 degrees of freedom. Equal values give exactly zero."""
    if min(values) == max(values):
        return 0.0
    mean = fmean(values)
    return hypot(*(value - mean for value in values)) / sqrt(len(values) - 1)


def standard_error(values: Sequence[float]) -> float:
    """Of the mean. One value has none that can be seen, so it gives zero."""
    return sample_deviation(values) / sqrt(len(values))
