"""CPU time and peak memory of the single-event analyses: `python -m benchmarks.see_speed`."""

import sys
from functools import cache

import numpy as np

from analysis.see import SeeOptions, analyze_see
from analysis.see.analyze import model_named
from analysis.see.counts import Counts
from analysis.see.models.model import CurveDraws, Model
from analysis.see.rates import rates_by_threshold
from analysis.see.summaries import drawn_curves
from benchmarks.measure import hardware, measure
from benchmarks.see_devices import CACHE, FPGA, FPGA_SIGMA_MAX, runs_of
from rhaweb.formats.spectra import built_in_spectra

MOST_MB = 500


def fit_the_fpga() -> tuple[Model, CurveDraws]:
    model = model_named("dp_weibull", Counts.of(runs_of(FPGA)), SeeOptions(sigma_max=FPGA_SIGMA_MAX))
    return model, model.fit(np.random.default_rng(0))


_fitted = cache(fit_the_fpga)


def rates_of_the_draws() -> None:
    """The first call includes the fit. The median of three does not."""
    curves, _ = drawn_curves(*_fitted(), "ion", np.random.default_rng(0))
    assert len(rates_by_threshold(curves, built_in_spectra("polar")[0], SeeOptions())) == 4000


def analyse_the_cache(fluence_error: bool) -> None:
    analyze_see(runs_of(CACHE), SeeOptions(fluence_error=fluence_error), built_in_spectra("polar"))


def main() -> int:
    cases = (
        ("One Dirichlet fit of the FPGA", 2, measure(fit_the_fpga)),
        ("The cache: four models, both cross-validations, rates", 45, measure(analyse_the_cache, False, repeats=1)),
        ("The same with uncertain fluence", 45, measure(analyse_the_cache, True, repeats=1)),
        ("Whole curves and rates for 4,000 draws", 1, measure(rates_of_the_draws)),
    )
    print(f"{hardware()}\n\n| Work | CPU time, s | Limit, s | Peak memory, MB |\n|" + " --- |" * 4)
    for name, most_s, found in cases:
        print(f"| {name} | {found.cpu_s:.2f} | {most_s} | {found.peak_mb:.0f} |")
    return int(any(found.cpu_s > most_s or found.peak_mb > MOST_MB for _, most_s, found in cases))


if __name__ == "__main__":
    sys.exit(main())
