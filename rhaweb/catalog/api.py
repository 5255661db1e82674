from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.db.models import F
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.decisions.levels import HEADINGS
from rhaweb.catalog import filters, merging, services
from rhaweb.catalog.models import Alias, Lot, Manufacturer, Parameter, Part, Process, Technology
from rhaweb.core.api.base import (
    ExcludableViewSet,
    ModelSerializer,
    ReadViewSet,
    ReasonSerializer,
    RecordSerializer,
    RecordViewSet,
)
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.formats.lots import technology_of
from rhaweb.formats.problems import BadCell

_SORTED_LEVELS = ("dose", "low_rate", "displacement", "latch_up", "upset", "grade")


class ManufacturerSerializer(RecordSerializer):
    class Meta:
        model = Manufacturer
        exclude = ["key"]


class ProcessSerializer(RecordSerializer):
    class Meta:
        model = Process
        exclude = ["key"]


class LevelSerializer(serializers.Serializer[Any]):
    passed = serializers.FloatField(source="level.passed", allow_null=True)
    is_tolerance_limit = serializers.BooleanField(source="level.is_tolerance_limit", help_text="Of `passed`.")
    failed = serializers.FloatField(source="level.failed", allow_null=True, help_text="The lowest of any evidence.")
    grade = serializers.CharField(source="level.grade")
    citation = serializers.CharField(source="level.source")
    note = serializers.CharField(source="level.note")
    conflict = serializers.BooleanField(help_text="Other evidence passed the level at which this failed.")


class PartSummarySerializer(serializers.Serializer[Any]):
    updating = serializers.BooleanField(source="is_due", help_text="It then has no levels, and meets no filter.")
    levels = serializers.DictField(source="worst", child=LevelSerializer(), help_text=f"Of {', '.join(HEADINGS)}.")
    excluded = serializers.IntegerField()


class TechnologyField(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        """Takes what a file may say, such as Power MOSFET."""
        with suppress(BadCell):
            data = technology_of(str(data))
        return super().to_internal_value(data)


class PartSerializer(RecordSerializer):
    technology = TechnologyField(Technology.choices, required=False)
    proposed_category = serializers.CharField(read_only=True, help_text="From the description, if it has none.")
    summary = PartSummarySerializer(read_only=True, allow_null=True, help_text="The worst level for each effect.")

    class Meta:
        model = Part
        exclude = ["key"]


class ParameterSerializer(RecordSerializer):
    class Meta:
        model = Parameter
        exclude = ["key"]


class LotSerializer(RecordSerializer):
    class Meta:
        model = Lot
        exclude = ["key"]


class AliasSerializer(ModelSerializer):
    class Meta:
        model = Alias
        fields = ["id", "record_type", "record_id", "name", "former_id"]


class RepairRequestSerializer(serializers.Serializer[Any]):
    into = serializers.IntegerField(
        min_value=1, max_value=2**63 - 1, help_text="The id of the record that takes it."
    )
    reason = serializers.CharField(default="", allow_blank=True, help_text="Required, except in a preview.")
    preview = serializers.BooleanField(default=False, help_text="Answers what it would do, and changes nothing.")


class RepairSerializer(serializers.Serializer[Any]):
    moved = serializers.DictField(child=serializers.IntegerField(), help_text="Counts, of what you may see.")
    notes = serializers.ListField(child=serializers.CharField(), help_text="How each difference is settled.")
    conflicts = serializers.ListField(child=serializers.CharField(), help_text="What stops it, with a 409.")


def repair_request(view: ReadViewSet, model: type[Any]) -> tuple[Any, dict[str, Any]]:
    """The record that `into` names, and the service's keywords."""
    require_role(view.user, Role.ENGINEER)
    values = view.validated(RepairRequestSerializer)
    if not (into := model.objects.filter(pk=values.pop("into")).first()):
        raise serializers.ValidationError({"into": f"There is no such {model._meta.verbose_name}."})
    return into, values | {"by": view.user}


class CatalogViewSet(RecordViewSet):
    def get_object(self) -> Any:
        """The id of a merged record reads as the one that stayed, but changes nothing there."""
        try:
            return super().get_object()
        except Http404:
            if not (successor := self.get_queryset().model.successor_of(self.kwargs["pk"])):
                raise
        if self.action != "retrieve":
            raise Conflict(f"This was merged into {successor}, whose id is {successor.pk}.")
        return self.get_queryset().get(pk=successor.pk)

    def add(self, values: Mapping[str, Any]) -> Any:
        return services.add(self.get_queryset().model, values, by=self.user)

    def correct(self, record: Any, values: Mapping[str, Any], version: int | None) -> Any:
        return services.correct(record, values, by=self.user, version=version)


class MergeableViewSet(CatalogViewSet):
    @extend_schema(request=RepairRequestSerializer, responses=RepairSerializer)
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, pk: str) -> Response:
        """Moves all that refers to it to the record `into`. Its name stays as an alias."""
        old = self.get_object()
        new, values = repair_request(self, type(old))
        return Response(RepairSerializer(merging.merge_records(old, new, **values)).data)


class DeletableViewSet(CatalogViewSet):
    def destroy(self, request: Request, pk: str) -> Response:
        """Only if nothing uses it. A 409 names what does."""
        merging.delete_unused(self.get_object(), by=self.user)
        return Response(status=204)


class Aliases(ReadViewSet):
    """The former names of merged records and renamed parameters."""

    queryset = Alias.objects.exclude(spelling="")
    serializer_class = AliasSerializer
    filterset_class = filters.AliasFilters

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def forget(self, request: Request, pk: str) -> Response:
        """Frees the name for another record."""
        alias = self.get_object()
        require_role(self.user, Role.ENGINEER)
        return self.answer(services.forget_alias(alias, by=self.user, **self.validated(ReasonSerializer)))


class Manufacturers(MergeableViewSet):
    queryset = Manufacturer.objects.all()
    serializer_class = ManufacturerSerializer
    filterset_class = filters.ManufacturerFilters
    ordering_fields = ("id", "name")


class Processes(DeletableViewSet):
    queryset = Process.objects.all()
    serializer_class = ProcessSerializer
    filterset_class = filters.ProcessFilters
    ordering_fields = ("id", "name")


class Parts(MergeableViewSet, DeletableViewSet):
    """`number` finds one part whatever its case and punctuation. `q` also takes pieces and ordering numbers."""

    queryset = Part.objects.select_related("summary").annotate(
        **{name: F(f"summary__{name}") for name in _SORTED_LEVELS}
    )
    serializer_class = PartSerializer
    filterset_class = filters.PartFilters
    ordering_fields = ("id", "number", "category", "technology", *_SORTED_LEVELS)


class Parameters(CatalogViewSet):
    queryset = Parameter.objects.all()
    serializer_class = ParameterSerializer
    filterset_class = filters.ParameterFilters
    ordering_fields = ("id", "name")


class Lots(MergeableViewSet, DeletableViewSet, ExcludableViewSet):
    queryset = Lot.objects.all()
    serializer_class = LotSerializer
    filterset_class = filters.LotFilters
    ordering_fields = ("id", "number", "date_code")
    set_excluded = staticmethod(services.set_lot_excluded)  # type: ignore[assignment]
