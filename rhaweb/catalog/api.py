from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.db.models import F
from rest_framework import serializers

from analysis.decisions.levels import HEADINGS
from rhaweb.catalog import filters, services
from rhaweb.catalog.models import Lot, Manufacturer, Parameter, Part, Process, Technology
from rhaweb.core.api.base import ExcludableViewSet, RecordSerializer, RecordViewSet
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


class CatalogViewSet(RecordViewSet):
    def add(self, values: Mapping[str, Any]) -> Any:
        return services.add(self.get_queryset().model, values, by=self.user)

    def correct(self, record: Any, values: Mapping[str, Any], version: int | None) -> Any:
        return services.correct(record, values, by=self.user, version=version)


class Manufacturers(CatalogViewSet):
    queryset = Manufacturer.objects.all()
    serializer_class = ManufacturerSerializer
    filterset_class = filters.ManufacturerFilters
    ordering_fields = ("id", "name")


class Processes(CatalogViewSet):
    queryset = Process.objects.all()
    serializer_class = ProcessSerializer
    filterset_class = filters.ProcessFilters
    ordering_fields = ("id", "name")


class Parts(CatalogViewSet):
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


class Lots(CatalogViewSet, ExcludableViewSet):
    queryset = Lot.objects.all()
    serializer_class = LotSerializer
    filterset_class = filters.LotFilters
    ordering_fields = ("id", "number", "date_code")
    set_excluded = staticmethod(services.set_lot_excluded)  # type: ignore[assignment]
