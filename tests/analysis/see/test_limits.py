"""Limits on a rate, and spectra that are no mission average."""

from dataclasses import replace
from math import exp, log, pi

import numpy as np
import pytest
from scipy import stats

from analysis.see import BeamRun, RateOptions, SeeOptions, Spectrum, analyze_rate, analyze_see
from rhaweb.formats.spectra import built_in_spectra

GEO = built_in_spectra("geo")
FLARE = [replace(GEO[0], flare="worst day")]
# The integral flux is 1/L² per m² s sr.
SQUARE = Spectrum(particle="ion", points=(0.01, 1, 100), flux=(1e4, 1, 1e-4))
TO_CM2_DAY = 4 * pi * 1e-4 * 86_400


def quiet(let, fluence=1e7, **more):
    return BeamRun(let=let, fluence=fluence, events=0, **more)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(("let", "area", "above"), [(5, 1, 1 / 25), (20, 0.25, 1 / 400), (120, 1, 1e-4)])
def test_no_events_limit_the_rate(let, area, above):
    options = SeeOptions(die_area_cm2=area, mission_years=0.01, bits=4096)
    limit = analyze_see([quiet(let, effect="SEU")], options, [SQUARE]).rate_limit
    by_hand = TO_CM2_DAY * (-log(0.025) / 1e7 * (1e4 - above) + area * above)
    assert (limit.per_day, limit.mission_chance) == pytest.approx((by_hand, 1 - exp(-by_hand * 3.6525)))


def test_a_brief_run_at_a_higher_let_does_not_raise_the_limit():
    alone, both = (analyze_see(runs, spectra=GEO) for runs in ([quiet(60)], [quiet(60), quiet(80, 1e3)]))
    assert alone.rate_limit == both.rate_limit


def test_the_limit_says_when_grazing_ions_could_exceed_it():
    brief, long = (analyze_see([quiet(60, fluence)], spectra=GEO) for fluence in (1e5, 1e9))
    assert "limit_without_grazing_ions" in codes(long) - codes(brief)


def test_protons_limit_the_rate_only_from_the_plateau():
    protons = [replace(SQUARE, particle="proton", points=(1, 10, 1000))]
    low, high = (analyze_see([quiet(None, 1e10, energy_mev=mev)], spectra=protons) for mev in (60, 200))
    assert (low.rate_limit, "200 MeV" in low.outcome.message) == (None, True)
    assert high.rate_limit.per_day == pytest.approx(TO_CM2_DAY * 1e4 * -log(0.025) / 1e10)


@pytest.mark.parametrize(
    ("lets", "onset", "width", "advice"),
    [
        ((15, 30, 45, 60), 0.1, 0.5, "below an LET of 15"),
        ((15, 30, 45, 60), 14, 1, "below an LET of 15"),
        ((1, 30, 45, 60), 1.1, 1, "below an LET of 30"),
        ((1, 2, 4, 7, 10), 2, 60, "above an LET of 10"),
    ],
)
def test_the_interval_of_an_unbracketed_curve_holds_the_true_rate(lets, onset, width, advice):
    counts = np.random.default_rng(0).poisson(1e3 * stats.weibull_min.cdf(lets, 2, onset, width))
    runs = [BeamRun(let=let, fluence=1e7, events=int(n)) for let, n in zip(lets, counts, strict=True)]
    result = analyze_see(runs, SeeOptions(cross_validate=False), GEO)
    true = analyze_rate(GEO, RateOptions(onset=onset, width=width, shape=2, sigma_cm2=1e-4)).rate_per_day
    assert all(model.rate_per_day.low < true < model.rate_per_day.high for model in result.models)
    assert true < result.rate_limit.per_day
    assert (advice in result.summary, "Expect" in result.summary, result.by_depth) == (True, False, ())


def test_a_flare_gives_a_rate_while_it_lasts_and_no_chance_over_a_mission():
    weibull = RateOptions(onset=10, width=30, shape=1, sigma_cm2=1e-5, mission_years=5)
    given, average = analyze_rate(FLARE, weibull), analyze_rate(GEO, weibull)
    assert (given.rate_per_day, given.mission_chance) == (average.rate_per_day, None)
    options = SeeOptions(cross_validate=False, mission_years=5)
    runs = [BeamRun(let=let, fluence=1e7, events=n) for let, n in ((10, 0), (20, 35), (30, 290), (60, 960))]
    fitted, limited = analyze_see(runs, options, FLARE), analyze_see([quiet(60)], options, FLARE)
    assert {each.mission_chance for each in (*fitted.models, limited.rate_limit)} == {None}
    for result in (given, fitted, limited):
        assert "flare_spectrum" in codes(result)
        assert ("during a flare's worst day" in result.summary, "year" in result.summary) == (True, False)


def test_a_flux_far_above_the_cosmic_rays_is_questioned():
    intense = replace(SQUARE, flux=(1e8, 1e4, 1))
    found, usual = (codes(analyze_see([quiet(60)], spectra=[each])) for each in (intense, SQUARE))
    assert "may_be_flare" in found - usual


@pytest.mark.parametrize(
    ("particle", "last", "warned"),
    [("ion", 10, True), ("ion", 100, False), ("proton", 30, True), ("proton", 400, False)],
)
def test_a_differential_spectrum_that_is_cut_off_is_pointed_out(particle, last, warned):
    spectra = [Spectrum.from_differential([0.001, 1, last], [1e6, 1, last**-2], particle=particle)]
    null = BeamRun(**{"let": 20} if particle == "ion" else {"energy_mev": 200}, fluence=1e7, events=0, effect="SEL")
    weibull = RateOptions(onset=2, width=20, shape=1.5, sigma_cm2=1e-4)
    for result in (analyze_see([null], spectra=spectra), analyze_rate(spectra, weibull)):
        assert ("spectrum_ends_low" in {warning.code for warning in result.warnings}) is warned
