"""How often a rate's 95% interval holds the true rate, on test plans that do and do not bracket the curve.

python -m benchmarks.see_coverage [CURVES_FOR_EACH_PLAN]
"""

import sys

import numpy as np
from scipy import stats

from analysis.see import BeamRun, RateOptions, SeeOptions, analyze_rate, analyze_see
from rhaweb.formats.spectra import built_in_spectra

PLANS = ((15, 30, 45, 60), (8, 20, 40, 60), (1, 30, 45, 60), (1, 2, 4, 7, 10), (1, 3, 8, 20, 40, 60))
FLUENCE, SIGMA_CM2 = 1e7, 1e-4


def trial(lets: tuple[int, ...], rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether the interval held the true rate, and whether only an upper limit was given."""
    onset, width = np.exp(rng.uniform(np.log([0.3, 3]), np.log([min(14, lets[-3]), 40]))).tolist()
    shape, spectra = float(rng.uniform(0.8, 2.5)), built_in_spectra("geo")
    counts = rng.poisson(FLUENCE * SIGMA_CM2 * stats.weibull_min.cdf(lets, shape, onset, width))
    runs = [BeamRun(let=let, fluence=FLUENCE, events=int(n)) for let, n in zip(lets, counts, strict=True)]
    result = analyze_see(runs, SeeOptions(), spectra)
    true = analyze_rate(spectra, RateOptions(onset=onset, width=width, shape=shape, sigma_cm2=SIGMA_CM2))
    if result.rate_limit:
        return true.rate_per_day < result.rate_limit.per_day, True
    rate = result.best and result.best.rate_per_day
    return bool(rate and rate.low < true.rate_per_day < rate.high), False


def main(count: int) -> None:
    for index, lets in enumerate(PLANS):
        held, limits = np.sum([trial(lets, np.random.default_rng([index, each])) for each in range(count)], axis=0)
        print(f"LETs {lets}: held {held} of {count}; only a limit in {limits}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
