import numpy as np
import pytest

from analysis.tid import LotOptions, analyze_lot
from analysis.tid.crossing import crossing_dose, levelling_curves
from benchmarks.simulated_histories import Truth
from benchmarks.simulated_readings import DRIFTS, BiasTest, reports_of_readings
from tests.analysis.tid.records import failure, report_of, trace

STEPS = (0, 10, 30, 100, 300)


def crossing(values, limit, curved=True):
    index = next(i for i, value in enumerate(values) if value > limit)
    return crossing_dose(STEPS, values, [limit] * len(STEPS), index, curved=curved)


@pytest.mark.parametrize("rate", [1e-5, 0.003, 0.03, 0.1])
@pytest.mark.parametrize("true_krad", [12, 55, 110])
def test_an_exponential_is_crossed_at_its_true_dose(rate, true_krad):
    values = (1 - np.exp(-rate * np.array(STEPS))).tolist()
    assert crossing(values, 1 - np.exp(-rate * true_krad)) == pytest.approx(true_krad, rel=1e-6)


@pytest.mark.parametrize("power", [1, 2])
def test_drift_that_does_not_level_off_keeps_the_straight_line(power):
    values = [dose**power for dose in STEPS]
    assert levelling_curves(STEPS, values, 3) == []
    assert crossing(values, 55**power) == pytest.approx(np.interp(55**power, values, STEPS))


@pytest.mark.parametrize("last", [100, 95])
def test_drift_that_stops_dead_is_not_taken_for_straight(last):
    assert 30 < crossing([0, 1, 10, 100, last], 55) < crossing([0, 1, 10, 100, 101.5], 55) < 45


def test_a_curve_is_never_later_than_the_line_nor_outside_its_step():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        values = np.cumsum(rng.normal(1, 1, 5) * 10.0 ** rng.integers(-9, 9, 5)).tolist()
        if max(values) > values[0]:
            limit = rng.uniform(values[0], max(values))
            straight = crossing(values, limit, curved=False)
            assert max(step for step in STEPS if step < straight) <= crossing(values, limit) <= straight


@pytest.mark.parametrize("sign", [1, -1])
def test_a_unit_crosses_either_limit_on_the_curve(sign):
    values = [sign * 100 * (1 - np.exp(-dose / 40)) for dose in STEPS]
    limits = {"max": 75} if sign > 0 else {"min": -75, "max": None}
    assert failure(analyze_lot(report_of(trace(1, values, STEPS, **limits))), 1)[0] == pytest.approx(40 * np.log(4))


@pytest.mark.parametrize("drift", DRIFTS)
def test_the_tolerance_limit_of_crossed_doses_covers_as_that_of_the_true_doses_does(drift):
    rng, test = np.random.default_rng(1), BiasTest(Truth(0, 0.12, 0), 55, STEPS[1:])
    true_doses = test.failure_doses(rng, 150)
    reports = reports_of_readings([test], [true_doses], drift, rng)

    def coverage(doses):
        logs = np.log(doses)
        return np.mean(np.exp(logs.mean(axis=1) - 4.666 * logs.std(axis=1, ddof=1)) <= test.true_krad)

    curved, straight = (
        coverage(
            [
                [unit.failure_low_krad for unit in analyze_lot(one, LotOptions(crossing=name)).units]
                for one in reports
            ]
        )
        for name in ("interpolate", "straight")
    )
    assert curved >= coverage(true_doses) - 0.02
    assert (straight < 0.5) == (drift not in ("x", "√x", "x²"))
