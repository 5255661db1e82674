"""How often each finding fires on clean histories, and on histories with a planted fault.

Run as `python -m benchmarks.findings [HISTORIES]`. Every history has 9 dated lots, of 5 units unless it says so.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from analysis.tid import HistoryOptions, LotReport, analyze_history
from analysis.tid.evidence import FailureDose, Provenance, Reading
from analysis.tid.findings.records import Finding
from analysis.tid.findings.saturation import saturation
from analysis.tid.findings.screen import screen_lots
from analysis.tid.pooling.pool import pool_part
from benchmarks.measure import hardware
from benchmarks.simulated_histories import Form, Truth, as_reports, history

LOTS = 9
SETTINGS = (Truth(0, 0.15, 0), Truth(0.12, 0.1, 0.3), Truth(0.35, 0.15, 0.3), Truth(0.6, 0.15, 0.3))
SETTINGS_WITH_WIDE_SPREADS = (*SETTINGS, Truth(0.1, 0.25, 0.5))
TIGHT, LOOSE = SETTINGS[1], SETTINGS[2]

Maker = Callable[[np.random.Generator], list[LotReport]]
Factors = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


@dataclass(frozen=True)
class Case:
    """`code` is the finding that should fire. A clean case has none."""

    name: str
    make: Maker
    code: str | None = None
    needs_models: bool = False


def doses(truth: Truth, form: Form = "exact", factors: Factors | None = None, units: int = 5) -> Maker:
    """Failure doses from `truth`, each multiplied by its entry in a lots-by-units array of `factors`."""

    def make(rng: np.random.Generator) -> list[LotReport]:
        reports = as_reports(history(truth, [units] * LOTS, rng, form))
        if factors:
            reports = list(map(_scaled, reports, factors(rng, (LOTS, units))))
        return _dated(reports)

    return make


def readings(level_lots: int = 0, exponent: float = 1.0) -> Maker:
    """A current that grows as a power of dose, with 2% noise. In `level_lots` of the lots it levels off early."""

    def make(rng: np.random.Generator) -> list[LotReport]:
        reports = []
        for index, failures in enumerate(TIGHT.doses_krad(rng, [5] * LOTS)):
            rows = []
            for serial, failure_krad in enumerate(failures):
                for dose in (0, 20, 50, 100, 150):
                    felt = 50 * (1 - np.exp(-dose / 25)) if index < level_lots else dose
                    value = (10 + 50 * (felt / failure_krad) ** exponent) * (1 + 0.02 * rng.standard_normal())
                    rows.append(Reading(str(serial), "biased", dose, "Ib", float(value), max=60))
            reports.append(LotReport(part="SIM-1", lot=f"L{index}", readings=tuple(rows)))
        return _dated([reports[index] for index in rng.permutation(LOTS)])

    return make


def soft_lots(count: int, factor: float) -> Factors:
    return lambda rng, shape: np.where(rng.permutation(shape[0])[:, None] < count, 1 / factor, np.ones(shape))


def soft_units(share: float, factor: float) -> Factors:
    return lambda rng, shape: np.where(rng.random(shape) < share, 1 / factor, 1)


def one_soft_unit(factor: float) -> Factors:
    return lambda rng, shape: np.where(rng.permutation(shape[0] * shape[1]).reshape(shape) == 0, 1 / factor, 1)


def step(factor: float) -> Factors:
    return lambda rng, shape: np.where(np.arange(shape[0])[:, None] >= 5, 1 / factor, np.ones(shape))


def drift(factor: float) -> Factors:
    return lambda rng, shape: factor ** -np.linspace(0, 1, shape[0])[:, None] * np.ones(shape)


def _setting(truth: Truth) -> str:
    return f"{truth.tau:g}, {truth.sigma:g}, {truth.omega:g}"


TWO_MODES = replace(TIGHT, soft_share=0.5)
TREND = Truth(0.35, 0.12, 0.1, slope=1.5)
FORMS: tuple[Form, ...] = ("exact", "steps", "half_survive", "summaries")
CLEAN = (
    *(Case(f"{_setting(t)}, {form}", doses(t, form)) for form in FORMS for t in SETTINGS_WITH_WIDE_SPREADS),
    Case("Readings, proportional to dose", readings()),
    Case("Readings, as the root of dose", readings(exponent=0.5)),
    Case("Lots in two modes 2.5 times apart", doses(TWO_MODES)),
    Case("Deviation trends with the mean", doses(TREND)),
)
PLANTED = (
    Case("One lot 2.5 times softer", doses(TIGHT, factors=soft_lots(1, 2.5)), "outlier_lot"),
    Case("One lot 1.5 times softer", doses(TIGHT, factors=soft_lots(1, 1.5)), "outlier_lot"),
    Case("Two lots 2.5 times softer", doses(TIGHT, factors=soft_lots(2, 2.5)), "outlier_lot"),
    Case("One lot 2.5 times softer, τ 0.35", doses(LOOSE, factors=soft_lots(1, 2.5)), "outlier_lot"),
    Case("A step of 2 times after 5 lots", doses(TIGHT, factors=step(2)), "process_shift"),
    Case("A step of 1.5 times", doses(TIGHT, factors=step(1.5)), "process_shift"),
    Case("A step of 2 times, τ 0.35", doses(LOOSE, factors=step(2)), "process_shift"),
    Case("A drift of 2 times", doses(TIGHT, factors=drift(2)), "process_shift"),
    Case("40% of units 2.5 times softer", doses(TIGHT, factors=soft_units(0.4, 2.5)), "bimodal_within_lot"),
    Case("40% of units 1.6 times softer", doses(TIGHT, factors=soft_units(0.4, 1.6)), "bimodal_within_lot"),
    Case("The same, 10 units a lot", doses(TIGHT, "exact", soft_units(0.4, 1.6), 10), "bimodal_within_lot"),
    Case("One unit 3 times softer", doses(TIGHT, factors=one_soft_unit(3)), "thick_tail"),
    Case("One unit 2 times softer", doses(TIGHT, factors=one_soft_unit(2)), "thick_tail"),
    Case("7% of units 2.5 times softer", doses(TIGHT, factors=soft_units(0.07, 2.5)), "thick_tail"),
    Case("Two lots level off", readings(level_lots=2), "saturation"),
    Case("Lots in two modes 2.5 times apart", doses(TWO_MODES), "bimodal_lots", needs_models=True),
    Case("Deviation trends with the mean", doses(TREND), "mean_sd_trend", needs_models=True),
)


def findings_of(reports: list[LotReport], *, with_models: bool = False) -> list[Finding]:
    """Without the models this gives every finding that can stop a waiver by chance, far faster."""
    if with_models:
        return list(analyze_history(reports).parts[0].findings)
    pool = pool_part(reports, HistoryOptions())
    return screen_lots(pool.groups) + saturation(pool)


def rates(case: Case, histories: int, seed: int = 0) -> dict[str, float]:
    """The share of histories with each stopping finding, with the case's own finding, and with `any` that stops."""
    rng = np.random.default_rng([seed, *case.name.encode()])
    counts: Counter[str] = Counter()
    for _ in range(histories):
        found = findings_of(case.make(rng), with_models=case.needs_models)
        counts.update({f.code for f in found if f.stops_waiver or (case.needs_models and f.code == case.code)})
        counts["any"] += any(finding.stops_waiver for finding in found)
    return {code: count / histories for code, count in counts.items()}


def _scaled(report: LotReport, factors: np.ndarray) -> LotReport:
    scaled = (float(unit.low_krad * factor) for unit, factor in zip(report.failure_doses, factors, strict=True))
    return replace(report, failure_doses=tuple(FailureDose(d, d, str(i)) for i, d in enumerate(scaled)))


def _dated(reports: list[LotReport]) -> list[LotReport]:
    days = (date(2010, 1, 1) + timedelta(days=200 * index) for index in range(len(reports)))
    return [replace(r, provenance=Provenance(test_date=day)) for r, day in zip(reports, days, strict=True)]


def main(histories: int) -> None:
    print(f"{hardware()}; {histories} histories a row, and a tenth of that where models are fitted")
    codes = ("any", "outlier_lot", "process_shift", "bimodal_within_lot", "thick_tail", "saturation")
    print(f"\n| Clean history | {' | '.join(codes)} |")
    for case in CLEAN:
        found = rates(case, histories)
        print(f"| {case.name} | {' | '.join(f'{found.get(code, 0):.1%}' for code in codes)} |", flush=True)
    print("\n| Planted fault | Finding | Detected | Waiver stopped |")
    for case in PLANTED:
        found = rates(case, histories // 10 if case.needs_models else histories)
        print(
            f"| {case.name} | `{case.code}` | {found.get(case.code or '', 0):.0%} | {found['any']:.0%} |",
            flush=True,
        )
    for lots in (38, 380):
        reports = _dated(as_reports(history(TIGHT, [5] * lots, np.random.default_rng(0))))
        start = time.process_time()
        findings_of(reports)
        print(f"Pooling and screening {lots} lots: {time.process_time() - start:.3f} s of CPU")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
