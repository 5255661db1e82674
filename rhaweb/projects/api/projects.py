from collections.abc import Callable, Mapping
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.decisions.states import OTHER_HAZARDS
from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, RecordSerializer, RecordViewSet
from rhaweb.core.api.fields import NoticeSerializer, options_serializer
from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import export_table
from rhaweb.formats.dose_depth import CurveOptions
from rhaweb.formats.fluence_depth import FluenceCurveOptions
from rhaweb.options import parse_options
from rhaweb.projects import dashboard
from rhaweb.projects.api.fields import ShieldingField
from rhaweb.projects.filters import ProjectFilters
from rhaweb.projects.models import Policy, Project
from rhaweb.projects.services import due, importing, lines
from rhaweb.projects.services import projects as services
from rhaweb.projects.tables import line_table, lines_by_attention
from rhaweb.reports import files


def _usernames(**kwargs: Any) -> Any:
    return serializers.SlugRelatedField(slug_field="username", **kwargs)


def _duration(**kwargs: Any) -> Any:
    help_text = "For a curve that is of another length of mission."
    return serializers.ChoiceField(list(services.CURVE_DURATIONS), required=False, help_text=help_text, **kwargs)


class ProjectSerializer(RecordSerializer):
    members = _usernames(queryset=User.objects.all(), many=True, required=False)
    policy = serializers.PrimaryKeyRelatedField(queryset=Policy.objects.all(), required=False)
    shielding_mm = ShieldingField()
    fluence_shielding_mm = ShieldingField()
    out_of_scope = serializers.ListField(child=serializers.ChoiceField(OTHER_HAZARDS), max_length=3, required=False)
    curve_duration = _duration(write_only=True)

    class Meta:
        model = Project
        fields = [
            *("id", "version", "created_at", "name", "description", "marking", "members", "policy"),
            *("mission_krad", "shielding_mm", "dose_curve", "dose_curve_scale", "mission_years", "curve_duration"),
            *("proton_fluence_cm2", "fluence_shielding_mm", "fluence_curve", "fluence_curve_scale"),
            *("environment", "flare_environment", "recovers_budget_per_day", "needs_action_budget_per_day"),
            *("out_of_scope", "out_of_scope_reason", "orbit", "orbit_run", "dose_from_orbit", "fluence_from_orbit"),
        ]
        read_only_fields = ["dose_curve", "fluence_curve"]

    def validate(self, values: dict[str, Any]) -> Any:
        stored = self.instance if isinstance(self.instance, Project) else None
        lacks_dose = values.get("mission_krad", stored) is None
        if lacks_dose and not values.get("orbit", stored and stored.orbit):
            raise serializers.ValidationError({"mission_krad": "Give the mission dose, or an orbit."})
        return super().validate(values)


class TotalSerializer(serializers.Serializer[Any]):
    consequence = serializers.CharField(allow_blank=True)
    per_day = serializers.FloatField()
    budget_per_day = serializers.FloatField(allow_null=True)
    is_over = serializers.BooleanField()
    is_complete = serializers.BooleanField(help_text="False while some line's upsets are open.")


def _counts(**kwargs: Any) -> Any:
    return serializers.DictField(child=serializers.IntegerField(), **kwargs)


class OverviewSerializer(serializers.Serializer[Any]):
    headline = serializers.CharField(help_text="Of all hazards together.")
    overall = _counts()
    hazards = serializers.DictField(child=_counts(), help_text="How many lines are in each state, by hazard.")
    upset_totals = TotalSerializer(many=True)
    summary = serializers.CharField(help_text="Of total dose alone.")
    states = _counts(help_text="How many lines are in each total-dose state.")
    lot_tests = _counts(help_text="Total-dose tests still `needed`, and the units that are saved.")
    near_matches = serializers.IntegerField()
    error = serializers.CharField(allow_null=True, help_text="Why lines stay in the state `updating`.")


class CurveUploadSerializer(options_serializer(CurveOptions)):  # type: ignore[misc]
    file = serializers.FileField(allow_empty_file=True)
    shielding_mm = ShieldingField()
    curve_duration = _duration()


class FluenceCurveUploadSerializer(options_serializer(FluenceCurveOptions)):  # type: ignore[misc]
    file = serializers.FileField(allow_empty_file=True)
    shielding_mm = ShieldingField()
    curve_duration = _duration()


class ListUploadSerializer(options_serializer(importing.ImportOptions)):  # type: ignore[misc]
    file = serializers.FileField(allow_empty_file=True)
    preview = serializers.BooleanField(required=False, help_text="Read the file, and store nothing.")


class ListedLineSerializer(serializers.Serializer[Any]):
    number = serializers.CharField(source="listed.number")
    references = serializers.CharField(source="listed.references")
    quantity = serializers.IntegerField(source="listed.quantity")
    part = serializers.IntegerField(source="part_id", allow_null=True)


class ListImportSerializer(serializers.Serializer[Any]):
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Added, kept, removed and matched.")
    number_columns = serializers.ListField(child=serializers.CharField(), source="read.number_columns")
    lines = ListedLineSerializer(many=True)
    warnings = NoticeSerializer(many=True)
    unused = serializers.ListField(child=serializers.CharField(), source="read.unused")


class OrphanSerializer(ModelSerializer):
    members = _usernames(many=True, read_only=True)

    class Meta:
        model = Project
        fields = ["id", "members"]


class AdoptionSerializer(serializers.Serializer[Any]):
    member = _usernames(queryset=User.objects.all())


class Projects(RecordViewSet):
    """Only its members see a project, or anything in it."""

    serializer_class = ProjectSerializer
    filterset_class = ProjectFilters
    ordering_fields = ("id", "name")

    def get_queryset(self) -> QuerySet[Project]:
        return Project.objects.visible_to(self.user).prefetch_related("members")

    def add(self, values: Mapping[str, Any]) -> Project:
        return services.add_project(values, by=self.user)

    def correct(self, record: Project, values: Mapping[str, Any], version: int | None) -> Project:
        return services.change_project(record, values, by=self.user, version=version)

    @extend_schema(responses=OverviewSerializer)
    @action(detail=True)
    def overview(self, request: Request, pk: str) -> Response:
        """The parts list in one sentence, and by state. `lines/?project=ID` has the lines."""
        project = self.get_object()
        return Response(
            OverviewSerializer({"error": due.update_error(project) or None, **dashboard.overview(project)}).data
        )

    @extend_schema(request={"multipart/form-data": CurveUploadSerializer})
    @action(detail=True, methods=["post"], url_path="dose-curve")
    def dose_curve(self, request: Request, pk: str) -> Response:
        """Gives the project a new dose-depth curve. With `shielding_mm`, the mission dose is read off it."""
        return self._import_curve(CurveUploadSerializer, CurveOptions, services.import_curve)

    @extend_schema(request={"multipart/form-data": FluenceCurveUploadSerializer})
    @action(detail=True, methods=["post"], url_path="fluence-curve")
    def fluence_curve(self, request: Request, pk: str) -> Response:
        """Gives the project a new displacement curve. With `shielding_mm`, the mission's fluence is read off it."""
        return self._import_curve(FluenceCurveUploadSerializer, FluenceCurveOptions, services.import_fluence_curve)

    @extend_schema(responses=DOWNLOAD, parameters=[OpenApiParameter("export", str, enum=["csv", "xlsx"])])
    @action(detail=True, url_path="parts-list")
    def parts_list(self, request: Request, pk: str) -> HttpResponseBase:
        """The parts list with every line's state, as a file."""
        project = self.get_object()
        table = line_table(project)(lines_by_attention(project.lines.all()).order_by("id"))
        return export_table(table, f"Parts list of {project}", request.query_params.get("export", "csv"))

    @extend_schema(request={"multipart/form-data": ListUploadSerializer}, responses=ListImportSerializer)
    @parts_list.mapping.post
    def import_parts_list(self, request: Request, pk: str) -> Response:
        """Imports a parts list, whole or not at all. Workers then judge its lines."""
        project, values, upload = self._received(ListUploadSerializer)
        take = importing.preview if values.pop("preview", False) else importing.import_list
        plan = take(project, upload, parse_options(importing.ImportOptions, values), by=self.user)
        return Response(ListImportSerializer(plan).data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def recompute(self, request: Request, pk: str) -> Response:
        """Looks for near matches again, and repeats any analysis that failed."""
        project = self.get_object()
        lines.recompute(project, by=self.user)
        return self.answer(project)

    @extend_schema(responses=OrphanSerializer(many=True))
    @action(detail=False, filter_backends=[])
    def orphaned(self, request: Request) -> Response:
        """For an admin: the projects in which no member can change anything any more."""
        require_role(self.user, Role.ADMIN)
        page = self.paginate_queryset(Project.objects.orphaned().prefetch_related("members").order_by("id"))
        return self.get_paginated_response(OrphanSerializer(page, many=True).data)

    @extend_schema(request=AdoptionSerializer, responses=OrphanSerializer)
    @action(detail=True, methods=["post"])
    def adopt(self, request: Request, pk: str) -> Response:
        """For an admin: gives an orphaned project a new member."""
        services.orphan_for(self.user, int(pk))
        project = services.adopt(int(pk), by=self.user, **self.validated(AdoptionSerializer))
        return Response(OrphanSerializer(project).data)

    def _import_curve(self, serializer: Any, options: type[Any], store: Callable[..., Project]) -> Response:
        project, values, upload = self._received(serializer)
        chosen = {name: values.pop(name) for name in ("shielding_mm", "curve_duration") if name in values}
        return self.answer(store(project, upload, parse_options(options, values), by=self.user, **chosen))

    def _received(self, serializer: Any) -> tuple[Project, dict[str, Any], Any]:
        project = self.get_object()
        require_role(self.user, Role.ENGINEER)
        values = {name: value for name, value in self.validated(serializer).items() if value is not None}
        (upload,) = files.received([values.pop("file")])
        return project, values, upload
