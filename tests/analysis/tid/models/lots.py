import csv
from collections import defaultdict

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.evidence import DoseSummary, FailureDose, LotSample
from tests.paths import PUBLISHED, SIMULATED

LEVEL = ToleranceLevel()


def lot(*units, name="L"):
    """A number is a known dose; a tuple is (low, high) or (low, high, n)."""
    ends = [unit if isinstance(unit, tuple) else (unit, unit) for unit in units]
    return LotSample(lot=name, units=tuple(FailureDose(e[0], e[1], n=e[2] if len(e) > 2 else 1) for e in ends))


def summary(mean, sd=None, n=None):
    return LotSample(lot="S", summary=DoseSummary(mean, sd, n))


def simulated_doses():
    doses = defaultdict(list)
    for row in csv.DictReader((SIMULATED / "failure-doses.csv").read_text().splitlines()):
        doses[row["lot"]].append(float(row["failure_krad"]))
    return list(doses.values())


def simulated_lots():
    return [lot(*doses) for doses in simulated_doses()]


def published_lots(part):
    rows = csv.DictReader((PUBLISHED / "adi-bipolar-lots.csv").read_text().splitlines())
    return [summary(float(r["mean_krad"]), float(r["sd_krad"] or 0) or None) for r in rows if r["part"] == part]


def model(fit, name):
    return next(model for model in fit.models if model.name == name)
