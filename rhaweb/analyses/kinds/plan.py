from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from analysis.decisions.recommendation import Case
from analysis.results import as_json, from_json
from analysis.tid import PlanOptions, PlanResult, SimilarityOptions, SimilarityResult, analyze_plan
from analysis.tid.planning.plan import plan_at_dose
from analysis.tid.planning.records import PlanBasis, PlannedParameter
from rhaweb.analyses import evidence
from rhaweb.analyses.families import has_family
from rhaweb.analyses.kinds.history import History
from rhaweb.analyses.kinds.lot import flight_lot_tests
from rhaweb.analyses.kinds.similarity import Similarity
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.catalog.models import Part
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.formats.total_dose import in_common_units
from rhaweb.options import parse_options


@register
class FlightLotPlan(Kind):
    name = "plan"
    title = "Test plan"
    subject_field = "part"
    options = PlanOptions
    method_version = 1
    main_options = ("mission_krad",)
    options_after_fit = ("mission_krad", "units", "full_test", "sigma", "marking")

    def subjects(self, user: User) -> QuerySet[Part]:
        return Part.objects.select_related("process")

    def with_defaults(self, subject: Part, options: Mapping[str, Any]) -> Mapping[str, Any]:
        known = (
            {"technology": subject.known_technology} if options.get("technology", "unknown") == "unknown" else {}
        )
        return {**evidence.with_part_criterion(subject, options), **known}

    def gather(self, subject: Part, options: PlanOptions) -> dict[str, Any]:
        inputs = History().gather(subject, options) | {"part_number": subject.number}
        if has_family(subject):
            chosen = dict(
                Similarity().with_defaults(subject, {"low_rate_limit_rad_s": options.low_rate_limit_rad_s})
            )
            family = Similarity().gather(subject, parse_options(SimilarityOptions, chosen))
            inputs |= {"family": family, "family_options": chosen}
        return inputs

    def compute(self, inputs: Mapping[str, Any], options: PlanOptions, progress: Progress) -> PlanResult:
        def family() -> SimilarityResult | None:
            chosen = parse_options(SimilarityOptions, inputs.get("family_options", {}))
            return Similarity().compute(inputs["family"], chosen, progress) if "family" in inputs else None

        reports = in_common_units(evidence.load(inputs)[0])
        result = analyze_plan(reports, options, part=inputs["part_number"], family=family)
        if result.basis and not result.basis.parameters:
            limits = (
                PlannedParameter(one["name"], one["unit"], one["min"], one["max"]) for one in inputs["limits"]
            )
            return replace(result, basis=replace(result.basis, parameters=tuple(limits)))
        return result

    def kept_for_doses(self, result: PlanResult) -> Any:
        return as_json(result.basis)

    def at_dose(self, run: Run, options: PlanOptions) -> dict[str, Any]:
        assert run.fit
        case = from_json(Case, run.case) or Case.of_options(options, options.min_lots)
        case = replace(case, flight_lot=case.flight_lot or options.flight_lot.strip() or None)
        basis = from_json(PlanBasis, run.fit.kept_for_doses)
        return {"result": as_json(plan_at_dose(basis, options, case, flight_lot_tests(run, case))), "review": None}

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        return {"plan": from_json(PlanResult, run.result)}
