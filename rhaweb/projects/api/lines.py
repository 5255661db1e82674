from collections.abc import Mapping
from functools import cached_property
from typing import Any, get_args

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.decisions.states import HAZARDS, Overall
from rhaweb.analyses.api import RunSerializer
from rhaweb.analyses.rates import PartRate
from rhaweb.analyses.services import start_run
from rhaweb.core.api.base import RecordSerializer, RecordViewSet
from rhaweb.projects.api.fields import ShieldingField, VisibleField
from rhaweb.projects.filters import LineFilters
from rhaweb.projects.models import Line, Project
from rhaweb.projects.rates import rates_of
from rhaweb.projects.services import lines as services
from rhaweb.projects.terms import plan_terms


class CurveRateSerializer(serializers.Serializer[Any]):
    title = serializers.CharField()
    per_day = serializers.FloatField(allow_null=True, help_text="The median, for one device.")
    low = serializers.FloatField(allow_null=True, help_text="With `high`, the 95% interval.")
    high = serializers.FloatField(allow_null=True)
    limit = serializers.FloatField(allow_null=True, help_text="Where the runs give only an upper limit a day.")
    flare = serializers.CharField(allow_blank=True, help_text="The solar flare during which these hold, if any.")
    lacks_protons = serializers.BooleanField(help_text="Protons may matter, and were not tested.")
    text = serializers.CharField(help_text="The rate in words, or why there is none.")
    warnings = serializers.ListField(child=serializers.CharField())
    report = serializers.IntegerField(source="report_id", allow_null=True)
    run = serializers.IntegerField(source="run_id", allow_null=True)
    statement = serializers.IntegerField(source="statement_id", allow_null=True, help_text="For a published curve.")


class PartRateSerializer(serializers.Serializer[Any]):
    state = serializers.ChoiceField(["pending", "failed", "done"])
    error = serializers.CharField(allow_blank=True)
    curves = CurveRateSerializer(many=True, help_text="The highest rate first.")


class CaveatSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    hazard = serializers.ChoiceField(list(HAZARDS))
    message = serializers.CharField()
    needs_review = serializers.BooleanField(help_text="It holds the line until a reviewer accepts it.")
    accepted_by = serializers.CharField(allow_null=True)
    comment = serializers.CharField(allow_null=True)


class CitationSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    link = serializers.CharField()


class EffectRatesSerializer(serializers.Serializer[Any]):
    effect = serializers.CharField()
    ions = serializers.FloatField(allow_null=True, help_text="Events a day, in all the line's devices.")
    protons = serializers.FloatField(allow_null=True)
    total = serializers.FloatField(allow_null=True, help_text="Null while the rate is incomplete.")
    is_limit = serializers.BooleanField(help_text="The rates are upper limits.")
    in_flare = serializers.FloatField(allow_null=True, help_text="A day, during `flare`.")
    flare = serializers.CharField(allow_blank=True)
    consequence = serializers.CharField(allow_blank=True)
    mitigation = serializers.CharField(allow_blank=True)


class VerdictSerializer(serializers.Serializer[Any]):
    state = serializers.ChoiceField(Line.State.choices)
    margin = serializers.FloatField(allow_null=True, help_text="What the part can take over what it must.")
    chance = serializers.FloatField(allow_null=True, help_text="Of a destructive event over the mission.")
    reason = serializers.CharField(allow_blank=True)
    next_action = serializers.CharField(allow_blank=True)
    evidence = CitationSerializer(many=True)
    waiver = serializers.IntegerField(allow_null=True)
    rates = EffectRatesSerializer(many=True)


class HazardsSerializer(serializers.Serializer[Any]):
    total_dose = VerdictSerializer()
    displacement = VerdictSerializer()
    destructive = VerdictSerializer()
    upsets = VerdictSerializer()


class AcceptanceSerializer(serializers.Serializer[Any]):
    comment = serializers.CharField(allow_blank=True, default="")
    version = serializers.IntegerField(required=False, help_text="The one you read. A later one refuses the step.")


class PlanChoiceSerializer(serializers.Serializer[Any]):
    units = serializers.IntegerField(required=False, min_value=1, max_value=100, help_text="Of an overtest.")
    full_test = serializers.BooleanField(required=False)


class LineSerializer(RecordSerializer):
    hazards = HazardsSerializer(read_only=True)
    overall = serializers.ChoiceField(get_args(Overall), read_only=True, help_text="The worst of the hazards.")
    caveats = CaveatSerializer(many=True, read_only=True)
    project = VisibleField(queryset=Project.objects.all())
    shielding_mm = ShieldingField()
    rates = serializers.SerializerMethodField(help_text="Null with no beam test, or no environment on the project.")
    other_numbers = serializers.ListField(
        child=serializers.CharField(max_length=200), max_length=50, required=False
    )

    class Meta:
        model = Line
        exclude = ["due", "acceptances", "worst_state"]

    @extend_schema_field(PartRateSerializer(allow_null=True))
    def get_rates(self, line: Line) -> Any:
        rate = self._rates.get(line.pk)
        return rate and PartRateSerializer(rate).data

    @cached_property
    def _rates(self) -> dict[int, PartRate]:
        lines: Any = self.parent.instance if self.parent else [self.instance]
        return rates_of(lines)


class Lines(RecordViewSet):
    """The lines of parts lists. To accept a near match, send its `suggested_part` as `part`."""

    serializer_class = LineSerializer
    filterset_class = LineFilters
    ordering_fields = ("id", "number", "dose_krad", "margin", "state", "updated_at")

    def get_queryset(self) -> QuerySet[Line]:
        return Line.objects.visible_to(self.user).prefetch_related("project")

    def add(self, values: Mapping[str, Any]) -> Line:
        return services.add_line(values, by=self.user)

    def correct(self, record: Line, values: Mapping[str, Any], version: int | None) -> Line:
        return services.change_line(record, values, by=self.user, version=version)

    @extend_schema(request=AcceptanceSerializer)
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, pk: str) -> Response:
        """A reviewer who did not cause them accepts the caveats that hold the line."""
        line = self.get_object()
        return self.answer(services.accept_caveats(line, by=self.user, **self.validated(AcceptanceSerializer)))

    @extend_schema(request=PlanChoiceSerializer, responses={200: RunSerializer, 202: RunSerializer})
    @action(detail=True, methods=["post"])
    def plan(self, request: Request, pk: str) -> Response:
        """The analysis that plans a test under the line's dose, policy and flight lot."""
        line = self.get_object()
        options, case = plan_terms(line)
        own: dict[str, Any] = {"scope": line.project.scope, "case": case, "keep": True}
        run, queued = start_run(
            "plan", line.part, options | self.validated(PlanChoiceSerializer), by=self.user, **own
        )
        return Response(RunSerializer(run).data, status=202 if queued or not run.finished_at else 200)

    def destroy(self, request: Request, pk: str) -> Response:
        services.remove_line(self.get_object(), by=self.user)
        return Response(status=204)
