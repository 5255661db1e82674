from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, ReadViewSet
from rhaweb.core.api.fields import NoticeSerializer, options_serializer
from rhaweb.core.http import download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.environments.models import DoseCurve, Environment, FluenceCurve
from rhaweb.environments.services import add_environment, change_environment
from rhaweb.environments.tables import EnvironmentFilters
from rhaweb.formats.spectra import SpectrumOptions
from rhaweb.options import parse_options
from rhaweb.reports import files
from rhaweb.reports.api.serializers import StoredFileSerializer


class SpectrumFactsSerializer(serializers.Serializer[Any]):
    particle = serializers.ChoiceField(["ion", "proton"])
    name = serializers.CharField()
    source = serializers.CharField()  # type: ignore[assignment]
    orbit = serializers.CharField(allow_blank=True)
    shielding = serializers.CharField(allow_blank=True)
    elements = serializers.ListField(
        child=serializers.IntegerField(), allow_null=True, help_text="The lowest and the highest atomic number."
    )
    flare = serializers.CharField(allow_blank=True, help_text="Such as `worst day`. Empty for a mission average.")


class SpectrumSerializer(SpectrumFactsSerializer):
    points = serializers.ListField(child=serializers.FloatField(), help_text="In MeV cm²/mg, or MeV for protons.")
    flux = serializers.ListField(child=serializers.FloatField(), help_text="Above each point, per m² s sr.")


class EnvironmentListSerializer(ModelSerializer):
    spectra = SpectrumFactsSerializer(many=True, source="described")
    files = StoredFileSerializer(many=True)
    warnings = NoticeSerializer(many=True)

    class Meta:
        model = Environment
        fields = ["id", "version", "name", "built_in", "retired", "spectra", "files", "warnings", "created_at"]


class EnvironmentSerializer(EnvironmentListSerializer):
    spectra = SpectrumSerializer(many=True, source="described")


class SpectrumFilesSerializer(options_serializer(SpectrumOptions)):  # type: ignore[misc]
    file = serializers.ListField(child=serializers.FileField(allow_empty_file=True), min_length=1, max_length=2)
    name = serializers.CharField(max_length=100, required=False, allow_blank=True)


class EnvironmentChangeSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(max_length=100)
    retired = serializers.BooleanField()
    version = serializers.IntegerField()


class Environments(ReadViewSet):
    """Particle spectra. A `see` analysis takes an id as its `environment` option."""

    queryset = Environment.objects.prefetch_related("files")
    filterset_class = EnvironmentFilters
    ordering_fields = ("id", "name")

    def get_serializer_class(self) -> type[EnvironmentListSerializer]:
        return EnvironmentListSerializer if self.action == "list" else EnvironmentSerializer

    @extend_schema(
        request={"multipart/form-data": SpectrumFilesSerializer},
        responses={200: EnvironmentSerializer, 201: EnvironmentSerializer},
    )
    def create(self, request: Request) -> Response:
        """Stores an LET spectrum, a proton spectrum, or one of each. The same file again answers 200."""
        require_role(self.user, Role.ENGINEER)
        values = self.validated(SpectrumFilesSerializer)
        uploads, name = files.received(values.pop("file")), values.pop("name", "")
        stored, is_new = add_environment(uploads, parse_options(SpectrumOptions, values), name=name, by=self.user)
        return self.answer(stored, 201 if is_new else 200)

    @extend_schema(request=EnvironmentChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Renames or retires it. No result changes."""
        stored = self.get_object()
        require_role(self.user, Role.ENGINEER)
        values = self.validated(EnvironmentChangeSerializer, partial=True)
        return self.answer(change_environment(stored, values, by=self.user, version=values.get("version")))

    @extend_schema(
        responses=DOWNLOAD, parameters=[OpenApiParameter("file_id", int, description="One of its `files`.")]
    )
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The original bytes. A built-in environment has none."""
        stored = self.get_object().files.order_by("id")
        if "file_id" in request.query_params:
            stored = stored.filter(pk=serializers.IntegerField().run_validation(request.query_params["file_id"]))
        file = get_object_or_404(stored[:1])
        return download(file.open(), file.name)


class DepthCurveSerializer(ModelSerializer):
    name = serializers.CharField(source="file.name")
    sha256 = serializers.CharField(source="file.sha256")
    depths_mm = serializers.ListField(child=serializers.FloatField())
    years = serializers.FloatField(
        source="stated_years", allow_null=True, help_text="The time that it covers. Null if its file does not say."
    )
    warnings = NoticeSerializer(many=True)


class DoseCurveSerializer(DepthCurveSerializer):
    doses_krad = serializers.ListField(child=serializers.FloatField())

    class Meta:
        model = DoseCurve
        exclude = ["file", "scope", "version", "created_by"]


class FluenceCurveSerializer(DepthCurveSerializer):
    fluences_cm2 = serializers.ListField(child=serializers.FloatField(), help_text="In 50 MeV protons per cm².")

    class Meta:
        model = FluenceCurve
        exclude = ["file", "scope", "version", "created_by"]


class DepthCurves(ReadViewSet):
    @extend_schema(responses=DOWNLOAD)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The original bytes."""
        file = self.get_object().file
        return download(file.open(), file.name)


class DoseCurves(DepthCurves):
    """The dose-depth curves of your projects. `projects/ID/dose-curve/` adds one."""

    serializer_class = DoseCurveSerializer

    def get_queryset(self) -> QuerySet[DoseCurve]:
        return DoseCurve.objects.visible_to(self.user).select_related("file")


class FluenceCurves(DepthCurves):
    """The displacement curves of your projects: 50 MeV proton equivalent fluence against shielding."""

    serializer_class = FluenceCurveSerializer

    def get_queryset(self) -> QuerySet[FluenceCurve]:
        return FluenceCurve.objects.visible_to(self.user).select_related("file")
