"""What a reader of a curve should be told."""

from collections.abc import Iterator, Sequence

from analysis.results import Notice
from analysis.see.counts import Counts
from analysis.see.effects import effect_key, effect_of
from analysis.see.evidence import BeamRun
from analysis.see.grouping import conditions_agree
from analysis.see.limits import PROTON_PLATEAU_MEV
from analysis.see.models.model import LEAST_ESS, MOST_RHAT
from analysis.see.options import SeeOptions
from analysis.see.result import CrossSection, CurveResult
from analysis.see.wording import MODELS, level_in_words
from analysis.wording import counted, figure

# Protons' nuclear recoils in silicon reach about this LET (ECSS-Q-ST-60-15C).
_PROTON_RECOIL_LET = 15.0


def proton_warnings(result: CurveResult, log: Sequence[BeamRun]) -> Iterator[Notice]:
    """Protons matter unless the ions show that the threshold is above their recoils' LET."""
    if result.particle != "ion" or not effect_of(result.effect).has_rate:
        return
    protons = (run for run in log if run.particle == "proton" and not run.exclusion_reason)
    alike = [
        run
        for run in protons
        if effect_key(run.effect) == effect_key(result.effect)
        and conditions_agree(run.full_condition, result.condition)
    ]
    if any(run.events or run.effective_let >= PROTON_PLATEAU_MEV for run in alike):
        return
    first = next((point.let for point in result.cross_sections if point.events), float("inf"))
    if any(_PROTON_RECOIL_LET <= point.let < first for point in result.cross_sections):
        return
    limit = figure(_PROTON_RECOIL_LET)
    found = (
        f"There were events at an LET of {figure(first)}, which is under {limit}, so protons can cause them too."
        if first < _PROTON_RECOIL_LET
        else f"The runs do not show that the threshold is over an LET of {limit}, so protons may cause events too."
    )
    lack = (
        "The proton runs had no events, but stop short of 200 MeV"
        if alike
        else "The log has no proton runs of this effect" + " and condition" * bool(result.condition)
    )
    message = f"{found} {lack}, so a rate from ions alone is incomplete. Test with protons" + (
        "." if first < _PROTON_RECOIL_LET else f", or find no events with ions at {limit} or above."
    )
    yield Notice("protons_not_tested", message)


def incidence_warnings(runs: Sequence[BeamRun]) -> Iterator[Notice]:
    """Of a curve of burnout or rupture."""
    effect = effect_of(runs[0].effect)
    if effect.has_rate:
        return
    message = (
        f"No rate method is accepted for {effect.meaning}. Compare the voltages in use with those that the part "
        "survived at normal incidence."
    )
    yield Notice("no_rate_method", message)
    if tilted := [run for run in runs if run.is_void_for_tilt]:
        message = (
            f"A tilt does not raise the LET for {effect.meaning}, so only runs at normal incidence count. "
            f"Left out: {counted(len(tilted), 'tilted run')}, "
            f"with {counted(sum(run.events for run in tilted), 'event')}."
        )
        yield Notice("tilted_runs_left_out", message)
    elif any(run.let_is_effective for run in runs):
        message = (
            "The log gives effective LETs and no tilt, so its runs are taken to be at normal incidence. If any was "
            f"tilted, give its angle: such a run does not count for {effect.meaning}."
        )
        yield Notice("tilt_not_given", message)


def data_cautions(counts: Counts, result: CurveResult, options: SeeOptions) -> Iterator[Notice]:
    if (scatter := counts.scatter()) and scatter[1] < 0.01 and not options.fluence_error:
        message = (
            f"Repeated runs scatter {figure(scatter[0] ** 0.5)} times as much as Poisson counts would, so the "
            "intervals are too narrow. Turn on the option for uncertain fluence (fluence_error)."
        )
        yield Notice("extra_scatter", message)
    if fall := _fall(result.cross_sections):
        low, high = (level_in_words(each.let, result.particle) for each in fall)
        message = (
            f"The cross-section is lower at {high} than at {low}, and every model here assumes that it rises. "
            "Check the dosimetry, the ions' range and any saturation of the counter."
        )
        yield Notice("cross_section_falls", message)


def model_cautions(result: CurveResult, options: SeeOptions) -> Iterator[Notice]:
    for model in result.models:
        if not model.mixed:
            message = (
                f"The chains of the {MODELS[model.name]} model have not mixed: R-hat is {model.rhat:.3f} and the "
                f"effective sample size {model.ess:,.0f}, where under {MOST_RHAT} and over {LEAST_ESS:,} "
                "are needed. Do not rely on its numbers. A larger sigma_max, or more runs, may help."
            )
            yield Notice("not_mixed", message)
    if result.weibull_fit is None:
        message = "The four-parameter Weibull fit needs four LETs or energies, with events at three of them."
        yield Notice("too_few_lets_for_weibull_fit", message)
    elif open_ended := [
        name.replace("sigma_cm2", "limiting cross-section")
        for name, span in result.weibull_fit.intervals.items()
        if None in (span.low, span.high)
    ]:
        message = (
            f"The runs do not pin down the Weibull fit's {', '.join(open_ended)}: other values fit about as well. "
            "Quote its four parameters only together."
        )
        yield Notice("weibull_fit_loose", message)
    lowest = result.cross_sections[0]
    if lowest.sigma_cm2 > 0.2 * max(point.sigma_cm2 for point in result.cross_sections):
        message = (
            f"The cross-section is already high at {level_in_words(lowest.let, result.particle)}, "
            "so the runs do not show the onset. A fitted onset may be far too high, and its rate far too low. "
            "Test lower."
        )
        yield Notice("onset_not_reached", message)
    if (best := result.best) is None:
        return
    top = next(point for point in best.curve if point.let == result.cross_sections[-1].let)
    if not options.sigma_max and best.sigma_cm2.high > 3 * top.high:
        message = (
            "The runs do not show where the curve levels off, so the limiting cross-section rests on its prior. "
            "Test further up the curve, or give the sensitive area as the largest limiting cross-section "
            "(sigma_max)."
        )
        yield Notice("plateau_not_reached", message)
    below, above = best.share_below_tested or 0, best.share_above_tested or 0
    if below + above > 0.5:
        side, end = ("below", 0) if below > above else ("above", -1)
        level = level_in_words(result.cross_sections[end].let, result.particle)
        message = (
            f"{max(below, above):.0%} of the rate comes from the curve {side} {level}, where there are no runs. "
            f"Runs {side} it would narrow the rate most."
        )
        yield Notice("rate_extrapolated", message)
    medians = [model.rate_per_day.median for model in result.models if model.mixed and model.rate_per_day]
    if medians and max(medians) > 3 * min(medians):
        message = f"The models' rates run from {figure(min(medians))} to {figure(max(medians))} a day."
        yield Notice("models_disagree", f"{message} The choice of model matters as much as any one interval.")


def _fall(points: Sequence[CrossSection]) -> tuple[CrossSection, CrossSection] | None:
    """Two cross-sections in the wrong order, by more than counting and ordinary dosimetry explain."""
    highest = points[0]
    for point in points[1:]:
        if 1.25 * point.high < highest.low:
            return highest, point
        highest = max(highest, point, key=lambda each: each.low)
    return None
