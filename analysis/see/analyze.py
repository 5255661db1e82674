"""Beam runs to curves and rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.results import InputError, Notice
from analysis.see.cautions import data_cautions, incidence_warnings, model_cautions, proton_warnings
from analysis.see.counts import Counts, measured_run
from analysis.see.effects import effect_of
from analysis.see.evidence import PARTICLES, BeamRun
from analysis.see.grouping import CurveRuns, split_into_curves
from analysis.see.limits import with_open_ends
from analysis.see.models.dirichlet import DirichletModel
from analysis.see.models.model import MOST_RUNS, Model, Progress, cross_validate, unwatched
from analysis.see.models.parametric import ParametricModel
from analysis.see.models.priors import Family, Priors
from analysis.see.options import SeeOptions
from analysis.see.outcomes import summary_of, tilted_events_in_words, without_curve
from analysis.see.rates import SECONDS_A_DAY, Curves, flare_warnings, rates_by_threshold, spectrum_cautions
from analysis.see.result import CurveResult, ModelResult, SeeResult, SpectrumFacts
from analysis.see.spectrum import Spectrum
from analysis.see.summaries import drawn_curves, model_result, with_rate
from analysis.see.weibull_fit import can_fit_weibull, fit_weibull
from analysis.see.weibull_rate import rates_by_depth, weibull_curve
from analysis.see.wording import MODELS, area_unit, level_in_words
from analysis.wording import figure

MOST_CURVES = 40
MOST_LETS = 100
MOST_RUNS_IN_A_CURVE = 2000

_NO_OPTIONS = SeeOptions()


def analyze_see(
    runs: Sequence[BeamRun],
    options: SeeOptions = _NO_OPTIONS,
    spectra: Sequence[Spectrum] = (),
    progress: Progress = unwatched,
) -> SeeResult:
    """A curve for each particle, effect and test condition, with its rate in the spectrum of that particle.

    A run's events are Poisson with mean fluence × bits × σ₀ × G(LET). The Bayesian forms of G are those of Farah,
    Kottas and Morris's study of semiparametric isotonic regression. See docs/methods/single-event.md.
    """
    if not (groups := split_into_curves(runs, options)):
        raise InputError("There are no beam runs, or all of them are left out.")
    if len(groups) > MOST_CURVES:
        raise InputError(
            f"The log holds {len(groups)} curves, and {MOST_CURVES} is the most. Choose an effect or a condition."
        )
    has_bits = any(group.bits > 1 for group in groups)
    curves = []
    for index, group in enumerate(groups):
        group, own = _with_own_sigma_max(group, options) if has_bits else (group, options)
        curve = _curve(group, own, spectra, _part(progress, index, len(groups)))
        curves.append(replace(curve, warnings=(*curve.warnings, *proton_warnings(curve, runs))))
    first, *others = curves
    if others:
        message = f"The log holds {len(groups)} curves, which are fitted apart. The first is: {first.title}."
        first = replace(first, warnings=(Notice("several_curves", message), *first.warnings))
    left_out = (
        Notice(
            "run_left_out",
            f"The run at {level_in_words(run.effective_let, run.particle)} is left out: {run.exclusion_reason}",
        )
        for run in runs
        if run.exclusion_reason
    )
    first = replace(first, warnings=(*first.warnings, *left_out))
    return SeeResult(**vars(first), other_curves=tuple(others))


def model_named(name: str, counts: Counts, options: SeeOptions) -> Model:
    family: Family = "weibull" if name.endswith("weibull") else "lognormal"
    kind = DirichletModel if name.startswith("dp_") else ParametricModel
    return kind(counts, Priors.of(family, counts, options), options.fluence_error)


def _part(progress: Progress, index: float, count: float, size: float = 1) -> Progress:
    return lambda share: progress((index + share * size) / count)


def _with_own_sigma_max(group: CurveRuns, options: SeeOptions) -> tuple[CurveRuns, SeeOptions]:
    """The area of one bit, given for a log's upsets, cannot cap its latch-ups."""
    if group.per_bit or not options.sigma_max:
        return group, options
    if options.sigma_max >= max(point.low for point in Counts.of(group.runs).cross_sections()):
        return group, options
    unused = Notice("sigma_max_not_used", "sigma_max is taken as per bit, and is not used for this curve.")
    return replace(group, warnings=(*group.warnings, unused)), replace(options, sigma_max=None)


def _curve(group: CurveRuns, options: SeeOptions, spectra: Sequence[Spectrum], progress: Progress) -> CurveResult:
    first, effect = group.runs[0], effect_of(group.runs[0].effect)
    runs = [run for run in group.runs if not run.is_void_for_tilt]
    tilted = [run for run in group.runs if run.is_void_for_tilt]
    spectrum = {each.particle: each for each in spectra if effect.has_rate}.get(first.particle)
    counts = Counts.of(runs, group.bits)
    result = CurveResult(
        summary="",
        title=first.curve_title,
        particle=first.particle,
        effect=first.effect,
        condition=first.full_condition,
        bits=group.bits,
        runs=tuple(measured_run(run, group.bits) for run in runs),
        cross_sections=counts.cross_sections(),
        spectrum=SpectrumFacts.of(spectrum) if spectrum else None,
        destructive=effect.destructive,
        warnings=(
            *(flare_warnings(spectrum) if spectrum else ()),
            *group.warnings,
            *incidence_warnings(group.runs),
        ),
    )
    if runs:
        result = replace(result, warnings=(*result.warnings, *data_cautions(counts, result, options)))
    if counts.events.any() and len(counts.lets) > 1:
        _check_size(counts, result, options, group.per_bit)
        result = _fitted(result, counts, options, spectrum, progress)
    else:
        result = without_curve(result, tilted, spectrum, options)
    if spectra and effect.has_rate and not spectrum and not result.outcome:
        message = f"The environment has no spectrum of {PARTICLES[result.particle]}, so this curve has no rate."
        result = replace(result, warnings=(*result.warnings, Notice("no_spectrum", message)))
    return replace(result, summary=tilted_events_in_words(tilted) + result.summary)


def _fitted(
    result: CurveResult, counts: Counts, options: SeeOptions, spectrum: Spectrum | None, progress: Progress
) -> CurveResult:
    if can_fit_weibull(counts):
        result = replace(result, weibull_fit=fit_weibull(counts, result.particle, options.sigma_max))
    fits = {
        name: _model(name, counts, result, options, spectrum, _part(progress, index, len(MODELS)))
        for index, name in enumerate(MODELS)
    }
    models = tuple(model for model, _ in fits.values())
    # With nothing to compare them by, the most flexible model with the customary centre speaks.
    best = max(
        (model for model in models if model.mixed),
        key=lambda model: float(model.name == "dp_weibull") if model.lpml is None else model.lpml,
        default=None,
    )
    result = replace(result, models=models, best_model=best.name if best else None)
    if spectrum:
        result = _rated(result, {name: curves for name, (_, curves) in fits.items()}, counts, spectrum, options)
    warnings = [*result.warnings, *model_cautions(result, options)]
    if options.cross_validate and len(result.runs) > MOST_RUNS:
        warnings.append(
            Notice("not_compared", f"The models are not compared where a curve has over {MOST_RUNS} runs.")
        )
    if best and spectrum:
        warnings += spectrum_cautions(fits[best.name][1], spectrum, options)
    return replace(result, summary=summary_of(result, options), warnings=tuple(warnings))


def _rated(
    result: CurveResult, curves: dict[str, Curves], counts: Counts, spectrum: Spectrum, options: SeeOptions
) -> CurveResult:
    result = with_open_ends(result, curves, counts, spectrum, options)
    if result.rate_limit:
        return result
    if fit := result.weibull_fit:
        rates = rates_by_threshold(weibull_curve(fit.onset, fit.width, fit.shape, fit.sigma_cm2), spectrum, options)
        fit = replace(fit, rate_per_day=float(rates.sum()) * SECONDS_A_DAY * counts.bits)
    best = result.best
    by_depth = rates_by_depth(curves[best.name], spectrum, options, counts.bits) if best else ()
    return replace(result, weibull_fit=fit, by_depth=by_depth)


def _model(
    name: str,
    counts: Counts,
    result: CurveResult,
    options: SeeOptions,
    spectrum: Spectrum | None,
    progress: Progress,
) -> tuple[ModelResult, Curves]:
    rng = np.random.default_rng([options.seed, list(MODELS).index(name)])
    model = model_named(name, counts, options)
    posterior = model.fit(rng, _part(progress, 0, 1, 0.4))
    curves, band = drawn_curves(model, posterior, result.particle, rng)
    found = model_result(name, model, posterior, band, rng)
    if spectrum:
        found = with_rate(found, curves, counts, spectrum, options)
    if options.cross_validate and len(counts.events) <= MOST_RUNS:
        lpml, block_lpml = cross_validate(model, rng, _part(progress, 0.4, 1, 0.6))
        found = replace(found, lpml=lpml, block_lpml=block_lpml)
    return found, curves


def _check_size(counts: Counts, result: CurveResult, options: SeeOptions, per_bit: bool) -> None:
    if len(counts.lets) > MOST_LETS or len(counts.events) > MOST_RUNS_IN_A_CURVE:
        raise InputError(
            f"A curve may have {MOST_LETS} different LETs and {MOST_RUNS_IN_A_CURVE:,} runs. This one has "
            f"{len(counts.lets):,} and {len(counts.events):,}. Round the LETs, or add up repeated runs."
        )
    highest = max(result.cross_sections, key=lambda point: point.low)
    if options.sigma_max and options.sigma_max < highest.low:
        raise InputError(
            f"sigma_max is {figure(options.sigma_max)}, but the runs show {figure(highest.sigma_cm2)} "
            f"{area_unit(result.bits)} at {level_in_words(highest.let, result.particle)}. "
            + ("Raise it, or give the bits." if per_bit else "Raise it: this effect is per device.")
        )
