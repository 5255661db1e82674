"""A curve's answer in a sentence, and what stands in for a curve where the runs give none."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.results import Notice
from analysis.see.effects import effect_of
from analysis.see.evidence import BeamRun
from analysis.see.limits import limit_warnings, limit_without_events
from analysis.see.options import SeeOptions
from analysis.see.result import CurveResult
from analysis.see.spectrum import Spectrum
from analysis.see.wording import MODELS, area_unit, chance_in_words, during, level_in_words, rate_in_words
from analysis.wording import counted, figure, lower_bound, upper_bound


def summary_of(result: CurveResult, options: SeeOptions) -> str:
    """Of a fitted curve."""
    if (best := result.best) is None:
        return "No model's chains have mixed, so only the measured cross-sections can be relied on."
    source = f"by the {MODELS[best.name]} model" + (", which predicts best" if best.lpml is not None else "")
    flare = result.spectrum.flare if result.spectrum else ""
    if (rate := best.rate_per_day) and (limit := result.rate_limit):
        return (
            f"The rate is below {upper_bound(limit.per_day)} events per device a day{during(flare)}, and may be as "
            f"low as {lower_bound(rate.low)}. The runs do not bracket the curve, so they give no estimate. "
            f"{limit.next_test}"
            f"{chance_in_words(limit.mission_chance, options.mission_years, at_most=True)}"
        )
    if rate:
        return (
            f"Expect {rate_in_words(rate.median, flare)} "
            f"(95%: {lower_bound(rate.low)} to {upper_bound(rate.high)} a day), {source}."
            f"{chance_in_words(best.mission_chance, options.mission_years)}"
        )
    top = next(point for point in best.curve if point.let == result.cross_sections[-1].let)
    return (
        f"The cross-section reaches {figure(top.mean)} {area_unit(result.bits)} at "
        f"{level_in_words(top.let, result.particle)} "
        f"(95%: {lower_bound(top.low)} to {upper_bound(top.high)}), {source}."
    )


def tilted_events_in_words(tilted: Sequence[BeamRun]) -> str:
    """A sentence to go first, or nothing. A tilted run cannot clear a part of burnout, but it can condemn it."""
    if not (hits := [run for run in tilted if run.events]):
        return ""
    events = counted(sum(run.events for run in hits), "event")
    level = level_in_words(min(run.effective_let for run in hits), hits[0].particle)
    return f"The part is not immune: tilted runs had {events}, from {level}. "


def without_curve(
    result: CurveResult, tilted: Sequence[BeamRun], spectrum: Spectrum | None, options: SeeOptions
) -> CurveResult:
    """`tilted` holds the runs that do not count, for their tilt."""
    if not result.runs:
        level = level_in_words(max(run.effective_let for run in tilted), result.particle)
        summary = f"There is no evidence at normal incidence, and none at any angle above {level}."
        return _ended(result, summary, "no_normal_incidence", "Every run was tilted. Test at normal incidence.")
    top, unit = result.cross_sections[-1], area_unit(result.bits)
    level = level_in_words(top.let, result.particle)
    if top.events:
        summary = (
            f"The cross-section at {level} is {figure(top.sigma_cm2)} {unit} "
            f"(95%: {lower_bound(top.low)} to {upper_bound(top.high)})."
        )
        advice = (
            "One LET or energy gives no curve and no rate. Test at four or more, from the onset to the plateau."
        )
        return _ended(result, summary, "one_let", advice)
    if any(run.events for run in tilted):
        advice = "Events in tilted runs leave no upper limit. Repeat those runs at normal incidence."
        return _ended(result, f"The runs at normal incidence had none, up to {level}.", "tilted_events", advice)
    return _without_events(result, spectrum, options)


def _without_events(result: CurveResult, spectrum: Spectrum | None, options: SeeOptions) -> CurveResult:
    top = result.cross_sections[-1]
    incidence = "" if effect_of(result.effect).has_rate else " at normal incidence"
    summary = (
        f"No events in {counted(len(result.runs), 'run')}{incidence}: the cross-section is below "
        f"{upper_bound(top.high)} {area_unit(result.bits)} up to {level_in_words(top.let, result.particle)}, "
        "with 97.5% confidence."
    )
    advice = "With no events there is no curve, only an upper limit. More fluence would lower it."
    if spectrum and (limit := limit_without_events(result, spectrum, options)):
        level = level_in_words(limit.let or top.let, result.particle)
        basis = (
            f"with a die of {figure(options.die_area_cm2)} cm² for the ions above {level}"
            if result.particle == "ion"
            else f"if the cross-section rises no further above {level}"
        )
        summary += (
            f" The rate is below {upper_bound(limit.per_day)} events per device a day{during(spectrum.flare)}, "
            f"{basis}.{chance_in_words(limit.mission_chance, options.mission_years, at_most=True)}"
        )
        warnings = (*result.warnings, *limit_warnings(limit, spectrum, options))
        result = replace(result, rate_limit=limit, warnings=warnings)
    elif spectrum:
        advice += " A limit on the rate needs a run at 200 MeV."
    return _ended(replace(result, upper_limit_cm2=top.high), summary, "no_events", advice)


def _ended(result: CurveResult, summary: str, code: str, advice: str) -> CurveResult:
    outcome = Notice(code, advice)
    return replace(result, summary=summary, outcome=outcome, warnings=(outcome, *result.warnings))
