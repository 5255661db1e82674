from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.analyses import services
from rhaweb.analyses.models import Run
from rhaweb.analyses.plan_files import PLAN_FILES, plan_file
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.tables import RunFilters
from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, ReadViewSet
from rhaweb.options import option_fields


class RunListSerializer(ModelSerializer):
    status = serializers.ChoiceField(["queued", "running", "done", "failed"], read_only=True)
    error = serializers.CharField(read_only=True, allow_null=True)
    progress = serializers.FloatField(source="job.progress", read_only=True)

    class Meta:
        model = Run
        fields = [
            "id",
            "status",
            "kind",
            "subject_id",
            "title",
            "options",
            "progress",
            "job",
            "error",
            "created_at",
        ]


class RunSerializer(RunListSerializer):
    result = serializers.JSONField(read_only=True, allow_null=True)
    out_of_date = serializers.SerializerMethodField(help_text="The evidence has changed since this run.")
    method_corrected = serializers.BooleanField(read_only=True, help_text="Its kind has a later method version.")

    class Meta:
        model = Run
        fields = [
            *RunListSerializer.Meta.fields,
            "result",
            "out_of_date",
            "inputs",
            "inputs_sha256",
            "code_version",
            "method_version",
            "method_corrected",
        ]

    def get_out_of_date(self, run: Run) -> bool:
        return services.is_out_of_date(run)


class StartSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        subjects = {
            name: serializers.IntegerField(required=False, help_text="Its id, for the kinds that analyse one.")
            for name in sorted({kind.subject_field for kind in KINDS.values()})
        }
        options = serializers.DictField(required=False, help_text="analyses/kinds/ lists each kind's options.")
        return {"kind": serializers.ChoiceField(list(KINDS)), **subjects, "options": options}


class OptionSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    type = serializers.CharField(source="type_name")
    help = serializers.CharField()
    default = serializers.JSONField(allow_null=True)
    choices = serializers.ListField(child=serializers.CharField())


class KindSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    subject = serializers.CharField()
    options = OptionSerializer(many=True)


class Runs(ReadViewSet):
    filterset_class = RunFilters

    def get_queryset(self) -> QuerySet[Run]:
        runs = Run.objects.visible_to(self.user).select_related("job")
        return runs.defer(*Run.BULKY) if self.action == "list" else runs

    def get_serializer_class(self) -> type[RunListSerializer]:
        return RunListSerializer if self.action == "list" else RunSerializer

    @extend_schema(request=StartSerializer, responses={200: RunSerializer, 202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Queues a run, or answers 200 with the one that has the same inputs and options."""
        values = self.validated(StartSerializer)
        kind = KINDS[values["kind"]]
        field = kind.subject_field
        if field not in values:
            raise serializers.ValidationError({field: f"A {kind.name} analysis needs the id of a {field}."})
        if not (subject := kind.subjects(self.user).filter(pk=values[field]).first()):
            raise NotFound(f"There is no {field} {values[field]} that a {kind.name} analysis can take.")
        run, queued = services.start_run(kind.name, subject, values.get("options", {}), by=self.user, keep=True)
        return self.answer(run, 202 if queued else 200)

    @extend_schema(responses=DOWNLOAD, parameters=[OpenApiParameter("export", str, enum=PLAN_FILES)])
    @action(detail=True)
    def plan(self, request: Request, pk: str) -> HttpResponseBase:
        """A test plan as a PDF for the lab, or as a workbook to fill in."""
        return plan_file(self.get_object(), request.query_params.get("export", "pdf"))

    @extend_schema(responses=KindSerializer(many=True))
    @action(detail=False, filter_backends=[])
    def kinds(self, request: Request) -> Response:
        """Each kind of run, what it analyses, and its options."""
        kinds: Any = [
            {"name": kind.name, "subject": kind.subject_field, "options": option_fields(kind.options)}
            for kind in KINDS.values()
        ]
        return self.get_paginated_response(KindSerializer(self.paginate_queryset(kinds), many=True).data)
