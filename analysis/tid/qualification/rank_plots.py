"""The points of the rank plots: unit failure doses, lot means and lot deviations."""

from collections.abc import Sequence

from scipy.special import ndtri

from analysis.stats.ranks import Observation, plotting_positions
from analysis.tid.evidence import FailureDose
from analysis.tid.pooling.records import known_dose
from analysis.tid.qualification.result import LotUsed, RankPlots, RankPoint


def rank_plots(lots: Sequence[LotUsed]) -> RankPlots:
    return RankPlots(
        units=_ranked([(lot.lot, unit) for lot in lots for unit in lot.units]),
        lot_means=_ranked([(lot.lot, _mean(lot)) for lot in lots]),
        lot_deviations=_ranked([(lot.lot, FailureDose(lot.sd_krad, lot.sd_krad)) for lot in lots if lot.sd_krad]),
    )


def _mean(lot: LotUsed) -> FailureDose:
    """The lot's mean or, where censoring hides it, the range that it must lie in."""
    if lot.mean_krad is not None:
        return FailureDose(lot.mean_krad, lot.mean_krad)
    low_krad = sum(unit.low_krad * unit.n for unit in lot.units) / lot.n
    if lot.failures < lot.n:
        return FailureDose(low_krad, None)
    return FailureDose(low_krad, sum((unit.high_krad or 0) * unit.n for unit in lot.units) / lot.n)


def _ranked(entries: Sequence[tuple[str, FailureDose]]) -> tuple[RankPoint, ...]:
    observations = [Observation(known_dose(unit), unit.high_krad is None, unit.n) for _, unit in entries]
    points = [
        RankPoint(
            lot=lot,
            serial=unit.serial,
            n=unit.n,
            value_krad=observation.value,
            low_krad=unit.low_krad,
            high_krad=unit.high_krad,
            probability=share,
            z=None if share is None else float(ndtri(share)),
        )
        for (lot, unit), observation, share in zip(
            entries, observations, plotting_positions(observations), strict=True
        )
    ]
    return tuple(sorted(points, key=lambda point: (point.value_krad, point.probability or 1)))
