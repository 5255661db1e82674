"""The published tables in `data/`, and interpolation on logarithmic axes."""

from functools import cache
from importlib.resources import files

import numpy as np

from analysis.stats.arrays import Floats

G_CM2_PER_MM = 0.27
SECONDS_A_YEAR = 365.25 * 86_400


def lines_of(name: str) -> list[str]:
    return (files(__package__) / "data" / name).read_text().splitlines()


@cache
def columns(name: str) -> Floats:
    """A CSV has a header. The other tables have none."""
    is_csv = name.endswith(".csv")
    return np.loadtxt(lines_of(name), delimiter="," if is_csv else None, skiprows=int(is_csv), unpack=True)


def log_log(x: Floats | float, known_x: Floats, known_y: Floats) -> Floats:
    """Held at the table's ends. Every value is above zero."""
    return np.asarray(np.exp(np.interp(np.log(x), np.log(known_x), np.log(known_y))))
