from collections.abc import Mapping
from typing import Any

from rhaweb.catalog import filters, services
from rhaweb.catalog.models import Lot, Manufacturer, Parameter, Part, Process
from rhaweb.core.api.base import ExcludableViewSet, RecordSerializer, RecordViewSet


class ManufacturerSerializer(RecordSerializer):
    class Meta:
        model = Manufacturer
        exclude = ["key"]


class ProcessSerializer(RecordSerializer):
    class Meta:
        model = Process
        exclude = ["key"]


class PartSerializer(RecordSerializer):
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

    queryset = Part.objects.all()
    serializer_class = PartSerializer
    filterset_class = filters.PartFilters
    ordering_fields = ("id", "number")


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
