from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import QuerySet

from analysis.results import InputError, Notice, option
from analysis.see import SeeOptions, analyze_see, effect_of
from analysis.see.evidence import BeamRun
from analysis.see.wording import MODELS, area_unit, particles_in_words
from rhaweb.analyses import beam_logs
from rhaweb.analyses.charts import see as charts
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.core.charts import with_data
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.core.scopes import scopes_of
from rhaweb.environments.models import Environment
from rhaweb.formats.spectra import BUILT_IN
from rhaweb.reports.models import Report


@dataclass(frozen=True, kw_only=True)
class SeeRunOptions(SeeOptions):
    environment: int | None = option(None, "Environment", f"For a rate: its id, or {' or '.join(BUILT_IN)}.")


@register
class SingleEvents(Kind):
    name = "see"
    title = "Single-event effects"
    subject_field = "report"
    options = SeeRunOptions
    method_version = 2
    main_options = ("environment", "mission_years")
    slow = True

    def subjects(self, user: User) -> QuerySet[Report]:
        return Report.objects.select_related("lot__part")

    def with_defaults(self, subject: Report, options: Mapping[str, Any]) -> Mapping[str, Any]:
        if str(options.get("environment")) not in BUILT_IN:
            return options
        return {**options, "environment": Environment.objects.get(built_in=options["environment"]).pk}

    def choices(self) -> Mapping[str, list[tuple[Any, str]]]:
        stored = Environment.objects.order_by("retired", "name").values_list("id", "name", "retired")
        return {"environment": [("", "None"), *((pk, name + " (retired)" * old) for pk, name, old in stored)]}

    def scope_of_options(self, options: SeeRunOptions, user: User) -> str:
        scope = environment.scope if (environment := environment_of(options)) else ""
        if scope and not user.is_system and scope not in scopes_of(user):
            raise InputError(f"There is no environment {options.environment}.")
        return scope

    def gather(self, subject: Report, options: SeeRunOptions) -> dict[str, Any]:
        if not subject.holds_beam_runs:
            raise InputError("This report is of a total-dose test. A see analysis needs one of beam runs.")
        return beam_logs.snapshot_each(Report.objects.filter(pk=subject.pk), environment_of(options))[subject.pk]

    def runs_in(self, inputs: Mapping[str, Any]) -> list[BeamRun]:
        return beam_logs.load(inputs["reports"][0])

    def compute(self, inputs: Mapping[str, Any], options: SeeRunOptions, progress: Progress) -> Any:
        environment = inputs["environment"] and Environment.with_private.get(pk=inputs["environment"]["id"])
        result = analyze_see(self.runs_in(inputs), options, environment.spectra if environment else (), progress)
        notices = [Notice(**warning) for warning in environment.warnings] if environment else []
        if reason := inputs["reports"][0]["exclusion_reason"]:
            notices.append(
                Notice("excluded", f"This report or its lot is excluded from the part's rates: {reason}")
            )
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        curves = [result, *result["other_curves"]]
        shown = next((curve for index, curve in enumerate(curves) if str(index) == query.get("curve")), result)
        models = [model | {"label": MODELS[model["name"]]} for model in shown["models"]]
        best = next((model for model in models if model["name"] == shown["best_model"]), None)
        spectrum, limit = shown["spectrum"], shown.get("rate_limit")
        # With only a limit, the models' densities show their priors.
        plots = [charts.cross_section_chart(shown)] if shown["runs"] else []
        plots += [] if limit else [charts.rate_chart(shown)]
        return {
            "effect": effect_of(shown["effect"]),
            "limit": limit,
            "curves": curves,
            "curve": shown,
            "models": models,
            "best": best,
            "unit": area_unit(shown["bits"]),
            "particles": spectrum and particles_in_words(spectrum["particle"], spectrum["elements"]),
            "weibull_rows": _weibull_rows(shown) if shown["weibull_fit"] else [],
            "warnings": [warning for warning in shown["warnings"] if warning["code"] != "several_curves"],
            "charts": with_data(*plots),
            "band_charts": [charts.band_chart(shown, model) for model in models],
            "prior_charts": with_data(charts.precision_chart(shown), charts.fluence_chart(shown, best)),
        }


def environment_of(options: SeeRunOptions) -> Environment | None:
    environment = Environment.with_private.defer("content").filter(pk=options.environment or 0).first()
    if options.environment is not None and not environment:
        raise InputError(f"There is no environment {options.environment}.")
    return environment


def _weibull_rows(curve: Mapping[str, Any]) -> list[tuple[str, float, Any]]:
    fit, level = curve["weibull_fit"], "MeV cm²/mg" if curve["particle"] == "ion" else "MeV"
    labels = {
        "onset": f"Onset, {level}",
        "width": f"Width, {level}",
        "shape": "Shape",
        "sigma_cm2": f"Limiting cross-section, {area_unit(curve['bits'])}",
    }
    return [(label, fit[name], fit["intervals"][name]) for name, label in labels.items()]
