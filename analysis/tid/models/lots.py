"""A lot's failure doses on the log scale, and what they say on their own."""

from collections import Counter
from collections.abc import Sequence
from math import exp, expm1, inf, isfinite, log, log1p, sqrt
from statistics import median

from analysis.results import InputError
from analysis.stats.censored import CensoredSample, Interval, Measured
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, DoseSummary, FailureDose, LotSample
from analysis.tid.models.records import LotEstimate

# Doses closer than this, in their logarithm, are the same dose.
_RESOLUTION = 1e-7


def estimate_lot(sample: LotSample) -> LotEstimate:
    """Sample moments for known doses and summaries; a lognormal fitted by maximum likelihood for censored ones."""
    _check(sample)
    if summary := _summary(sample):
        n = summary.n or ASSUMED_SUMMARY_UNITS
        sigma = _log_spread(summary)
        mu = None if sigma is None else log(summary.mean_krad) - sigma**2 / 2
        return LotEstimate(
            n=n, failures=n, mean_krad=summary.mean_krad, sd_krad=summary.sd_krad, mu=mu, sigma=sigma
        )
    units = _informative(sample)
    n = sum(unit.n for unit in units)
    failures = sum(unit.n for unit in units if unit.high_krad is not None)
    if not units or failed_unirradiated(sample):
        return LotEstimate(n=n, failures=failures)
    lot = log_lot(sample)
    if not lot.intervals:
        mean, squares = _moments([(unit.low_krad, unit.n) for unit in units])
        (logs,) = lot.measured
        sd = sqrt(squares / (n - 1)) if n > 1 else None
        sigma = sqrt(logs.squares / logs.degrees) if logs.degrees else None
        return LotEstimate(n=n, failures=n, mean_krad=mean, sd_krad=sd, mu=logs.mean, sigma=sigma)
    fit = lot.fit()
    # Past a log spread of 3 the mean is a figure of the lognormal's far tail, not of the units.
    if fit is None or fit.sigma > 3:
        return LotEstimate(n=n, failures=failures)
    mean = exp(fit.mu + fit.sigma**2 / 2)
    sd = mean * sqrt(expm1(fit.sigma**2))
    return LotEstimate(n=n, failures=failures, mean_krad=mean, sd_krad=sd, mu=fit.mu, sigma=fit.sigma)


def usable(samples: Sequence[LotSample]) -> list[LotSample]:
    """The lots that say anything about failure dose."""
    for sample in samples:
        _check(sample)
    return [sample for sample in samples if _informative(sample) or _summary(sample)]


def failed_unirradiated(sample: LotSample) -> bool:
    return any(unit.high_krad == 0 for unit in _informative(sample))


def log_lots(samples: Sequence[LotSample]) -> list[CensoredSample]:
    """A mean without a deviation becomes a log mean with the help of the spread that the other lots show."""
    lots = [log_lot(sample) for sample in samples]
    variances = [group.squares / group.degrees for lot in lots for group in lot.measured if group.degrees]
    typical = median(variances) if variances else 0.0
    for index, sample in enumerate(samples):
        if (summary := _summary(sample)) and _log_spread(summary) is None:
            lots[index] = lots[index].shifted(-typical / 2 * (1 - 1 / lots[index].n))
    return lots


def log_lot(sample: LotSample) -> CensoredSample:
    """Units that share one exact dose give a mean only: their spread was too fine for the test, and is not zero."""
    if summary := _summary(sample):
        n, sigma = summary.n or ASSUMED_SUMMARY_UNITS, _log_spread(summary)
        if sigma is None:
            return CensoredSample((Measured(n, log(summary.mean_krad)),))
        return CensoredSample((Measured(n, log(summary.mean_krad) - sigma**2 / 2, (n - 1) * sigma**2, n - 1),))
    known: list[tuple[float, int]] = []
    between: Counter[tuple[float, float]] = Counter()
    for unit in _informative(sample):
        low, high = _log_ends(unit)
        if high - low < _RESOLUTION:
            known.append((low, unit.n))
        else:
            between[low, high] += unit.n
    intervals = tuple(sorted(Interval(low, high, n) for (low, high), n in between.items()))
    if not known:
        return CensoredSample((), intervals)
    n = sum(count for _, count in known)
    mean, squares = _moments(known)
    tied = squares < n * _RESOLUTION**2
    return CensoredSample((Measured(n, mean) if tied else Measured(n, mean, squares, n - 1),), intervals)


def log_jacobian(lots: Sequence[CensoredSample]) -> float:
    """What turns a log likelihood of log doses into one of doses."""
    return -sum((group.degrees + 1) * group.mean for lot in lots for group in lot.measured)


def _summary(sample: LotSample) -> DoseSummary | None:
    return None if sample.units else sample.summary


def _informative(sample: LotSample) -> list[FailureDose]:
    return [unit for unit in sample.units if unit.n and (unit.low_krad > 0 or unit.high_krad is not None)]


def _log_ends(unit: FailureDose) -> tuple[float, float]:
    return log(unit.low_krad) if unit.low_krad else -inf, inf if unit.high_krad is None else log(unit.high_krad)


def _log_spread(summary: DoseSummary) -> float | None:
    if summary.sd_krad is None or summary.n == 1 or summary.sd_krad < _RESOLUTION * summary.mean_krad:
        return None
    return sqrt(log1p(min(summary.sd_krad / summary.mean_krad, 1e100) ** 2))


def _moments(counted: Sequence[tuple[float, int]]) -> tuple[float, float]:
    mean = sum(value * n for value, n in counted) / sum(n for _, n in counted)
    return mean, sum(n * (value - mean) * (value - mean) for value, n in counted)


def _check(sample: LotSample) -> None:
    for unit in sample.units:
        high = unit.low_krad if unit.high_krad is None else unit.high_krad
        if not (0 <= unit.low_krad <= high < inf and unit.n >= 0):
            raise InputError(
                f"Lot {sample.lot} has a failure dose that is negative, not finite or ends before it starts."
            )
    if summary := _summary(sample):
        sd = summary.sd_krad or 0.0
        if not (0 < summary.mean_krad < inf and isfinite(sd) and sd >= 0 and (summary.n is None or summary.n > 0)):
            raise InputError(
                f"The summary of lot {sample.lot} needs a positive mean and n, and no negative deviation."
            )
