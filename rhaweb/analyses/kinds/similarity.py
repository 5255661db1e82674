from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import F, Q, QuerySet

from analysis.decisions.recommendation import Case
from analysis.decisions.similarity import review_similarity
from analysis.results import as_json, from_json
from analysis.tid import SimilarityOptions, SimilarityResult, analyze_similarity
from analysis.tid.family.result import FamilyFlag, Stops
from rhaweb.analyses import evidence, families
from rhaweb.analyses.charts import family as charts
from rhaweb.analyses.kinds.lot import flight_lot_tests
from rhaweb.analyses.models import Flag, Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.catalog.models import Part
from rhaweb.core.charts import with_data
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User


@register
class Similarity(Kind):
    name = "similarity"
    title = "Qualification by similarity"
    subject_field = "part"
    options = SimilarityOptions
    method_version = 2
    main_options = ("mission_krad",)

    def subjects(self, user: User) -> QuerySet[Part]:
        return Part.objects.select_related("process")

    def with_defaults(self, subject: Part, options: Mapping[str, Any]) -> Mapping[str, Any]:
        return evidence.with_part_criterion(subject, options)

    def gather(self, subject: Part, options: SimilarityOptions) -> dict[str, Any]:
        in_family = _in_family(subject, options)
        return families.snapshot(subject.process_id, options, also=subject) | {
            "part": subject.number,
            "technology": subject.known_technology,
            "flags": _snapshot(_open_flags(subject, in_family, options)),
            "accepted_flags": _snapshot(_accepted_flags(subject, in_family, options)),
        }

    def compute(self, inputs: Mapping[str, Any], options: SimilarityOptions, progress: Progress) -> Any:
        reports, criteria, notices = families.load(inputs)
        result = analyze_similarity(
            inputs["part"],
            reports,
            options,
            criteria=criteria,
            technology=inputs["technology"],
            open_flags=[_loaded(flag, inputs["part"]) for flag in inputs["flags"]],
            accepted_flags=[_loaded(flag, inputs["part"]) for flag in inputs["accepted_flags"]],
        )
        return replace(result, warnings=(*result.warnings, *notices))

    def at_dose(self, run: Run, options: SimilarityOptions) -> dict[str, Any]:
        assert run.fit
        case = from_json(Case, run.case) or Case.of_options(options)
        review = review_similarity(from_json(SimilarityResult, run.fit.result), case, flight_lot_tests(run, case))
        return dict(as_json({"result": review.as_result_fields(case), "review": review}))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        metric, own, ids = result["metric"], result["standing"], families.part_ids(run.inputs)
        parts = [*result["family"], *([own] if own else [])]
        curves = [charts.curve_chart(curve, metric, parts, result["part"]) for curve in result["curves"]]
        return {
            "charts": with_data(charts.bounds_chart(result), *curves[:1]),
            "spread_charts": curves[1:],
            "bounds": [(charts.BOUND_NAMES[bound["basis"]], bound) for bound in result["bounds"]],
            "relatives": [(ids[relative["part"]], relative) for relative in result["family"]],
            "by_shift": bool(metric and metric["name"] == "shift"),
        }


def _in_family(part: Part, options: SimilarityOptions) -> Q:
    members = families.family_reports(part.process_id, options.parts).values_list("lot__part", "lot__process")
    owners = list(members.distinct())
    found = Q(part__in={pk for pk, _ in owners}) | Q(part=None, process__in={pk for _, pk in owners})
    return found | Q(process=part.process_id) if part.process_id else found


def _open_flags(part: Part, in_family: Q, options: SimilarityOptions) -> QuerySet[Flag]:
    """Those that are bad enough to stop this part's waiver, at the percentiles chosen."""
    is_out = Q(percentile__gte=options.out_of_family_percentile) | Q(code=Flag.Code.PROCESS_CHANGE)
    is_suspect = Q(percentile__gte=options.suspect_percentile) | Q(percentile=None)
    stopping = Flag.objects.open().exclude(stops=Flag.Stops.NOTHING)
    return stopping.filter((in_family & is_out & Q(stops=Flag.Stops.FAMILY)) | (Q(part=part) & is_suspect))


def _accepted_flags(part: Part, in_family: Q, options: SimilarityOptions) -> QuerySet[Flag]:
    """Only those that could have stopped it, so that accepting another leaves the run up to date."""
    is_strict = options.out_of_family_percentile < SimilarityOptions().out_of_family_percentile
    is_out = Q() if is_strict else Q(standing=Flag.Standing.OUT_OF_FAMILY)
    return Flag.objects.filter((in_family & is_out) | Q(part=part), status=Flag.Status.ACCEPTED)


def _snapshot(flags: QuerySet[Flag]) -> list[Any]:
    named = flags.annotate(part_number=F("part__number"), lot_number=F("lot__number")).order_by("id")
    return list(named.values("id", "code", "standing", "message", "percentile", "part_number", "lot_number"))


def _loaded(flag: Mapping[str, Any], part: str) -> FamilyFlag:
    same = {name: flag[name] for name in ("code", "standing", "message", "percentile")}
    stops: Stops = "part" if flag["part_number"] == part else "family"
    return FamilyFlag(part=flag["part_number"], lot=flag["lot_number"], stops=stops, **same)
