from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.circuits import checking, downloads, runs, services
from rhaweb.circuits.models import Circuit, Revision
from rhaweb.circuits.tables import CircuitFilters
from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, RecordSerializer, RecordViewSet
from rhaweb.core.api.fields import NoticeSerializer
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.formats.circuit.document import text_of
from rhaweb.formats.circuit.writing import write_document
from rhaweb.projects.api.fields import VisibleField
from rhaweb.projects.models import Project
from rhaweb.reports import files


def _id(**kwargs: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=2**31 - 1, **kwargs)


class ModelTextSerializer(serializers.Serializer[Any]):
    model = serializers.CharField(required=False, trim_whitespace=False, help_text="The model, as YAML.")
    file = serializers.FileField(required=False, allow_empty_file=True, write_only=True, help_text="Or its file.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if file := values.pop("file", None):
            if "model" in values:
                raise serializers.ValidationError("Give a model or a file, not both.")
            values["model"] = text_of(files.received([file])[0].content)
        return values


class CircuitListSerializer(RecordSerializer):
    class Meta:
        model = Circuit
        fields = ["id", "version", "created_at", "project", "name", "revision", "archived"]


class CircuitSerializer(ModelTextSerializer, RecordSerializer):
    project = VisibleField(queryset=Project.objects.all())
    note = serializers.CharField(required=False, allow_blank=True, write_only=True, max_length=500)
    run = serializers.IntegerField(read_only=True, allow_null=True, help_text="The analysis with no what-if.")
    out_of_date = serializers.BooleanField(read_only=True, help_text="Its model, data or method changed since.")
    under_the_orbit = serializers.CharField(
        read_only=True, allow_blank=True, help_text="How its mission is milder."
    )

    class Meta:
        model = Circuit
        fields = [
            *CircuitListSerializer.Meta.fields,
            "model",
            "file",
            "note",
            "run",
            "out_of_date",
            "under_the_orbit",
        ]
        read_only_fields = ["revision"]
        extra_kwargs = {"name": {"required": False, "help_text": "Only in place of a model, for an empty circuit."}}

    def to_representation(self, circuit: Circuit) -> dict[str, Any]:
        run, out_of_date = status = runs.status_of(circuit)
        more = {"model": circuit.current.text, "run": run and run.pk, "out_of_date": out_of_date}
        return super().to_representation(circuit) | more | {"under_the_orbit": status.under_the_orbit}


class RevisionSerializer(ModelSerializer):
    model = serializers.CharField(source="text")

    class Meta:
        model = Revision
        fields = ["id", "number", "model", "note", "created_by", "created_at"]


class BoundsSerializer(serializers.Serializer[Any]):
    low = serializers.FloatField()
    high = serializers.FloatField()


class SubcircuitPreviewSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    nominal = serializers.FloatField()
    eva = BoundsSerializer(allow_null=True, help_text="Null where it needs a history's drift, which a run fits.")
    eva_passed = serializers.BooleanField(allow_null=True)


class CheckedModelSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    subcircuits = SubcircuitPreviewSerializer(many=True)
    warnings = NoticeSerializer(many=True)


class RestoreSerializer(serializers.Serializer[Any]):
    revision = _id()


class FileQuery(serializers.Serializer[Any]):
    revision = _id(required=False, help_text="Default: the current one.")


class RunQuery(serializers.Serializer[Any]):
    run = _id(required=False, help_text="Any of its analyses. Default: the circuit's `run`.")


class ValuesQuery(RunQuery):
    export = serializers.ChoiceField(list(downloads.WRITERS), default="csv")


class Circuits(RecordViewSet):
    """A project's circuits. A PATCH with another model saves the next revision, and `POST analyses/` runs it."""

    filterset_class = CircuitFilters
    ordering_fields = ("id", "name")

    def get_queryset(self) -> QuerySet[Circuit]:
        return Circuit.objects.visible_to(self.user)

    def get_serializer_class(self) -> type[RecordSerializer]:
        return CircuitListSerializer if self.action == "list" else CircuitSerializer

    def add(self, values: Mapping[str, Any]) -> Circuit:
        if ("model" in values) == ("name" in values):
            raise serializers.ValidationError({"model": "Give a model or a file. An empty circuit takes a name."})
        text, note = values.get("model") or write_document({"name": values.get("name")}), values.get("note", "")
        return services.add_circuit(values["project"], text, by=self.user, note=note, draft="name" in values)

    def correct(self, record: Circuit, values: Mapping[str, Any], version: int | None) -> Circuit:
        if values.get("project", record.project) != record.project:
            raise serializers.ValidationError({"project": "A circuit stays in its project."})
        if values.get("name", record.name) != record.name:
            raise serializers.ValidationError({"name": "Change the name in the model."})
        given = {"text": values.get("model"), "note": values.get("note", ""), "archived": values.get("archived")}
        return services.change_circuit(record, by=self.user, version=version, **given)

    @extend_schema(request=ModelTextSerializer, responses=CheckedModelSerializer)
    @action(detail=False, methods=["post"])
    def check(self, request: Request) -> Response:
        """Checks a model and gives its extreme values, or answers 400 with its fault. Nothing is stored."""
        require_role(self.user, Role.ENGINEER)
        checked = checking.check(self.validated(ModelTextSerializer).get("model", ""))
        return Response(CheckedModelSerializer(checked).data)

    @extend_schema(responses=RevisionSerializer(many=True))
    @action(detail=True, filter_backends=[])
    def revisions(self, request: Request, pk: str) -> Response:
        page = self.paginate_queryset(self.get_object().revisions.order_by("id"))
        return self.get_paginated_response(RevisionSerializer(page, many=True).data)

    @extend_schema(request=RestoreSerializer)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: str) -> Response:
        """Saves an earlier revision's model as the next one."""
        circuit = self.get_object()
        require_role(self.user, Role.ENGINEER)
        return self.answer(services.restore(circuit, self.validated(RestoreSerializer)["revision"], by=self.user))

    @extend_schema(parameters=[FileQuery], responses=DOWNLOAD)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """The model as a YAML file."""
        circuit = self.get_object()
        number = self.queried(FileQuery).get("revision", circuit.revision)
        return downloads.model_file(services.revision_of(circuit, number))

    @extend_schema(parameters=[ValuesQuery], responses=DOWNLOAD)
    @action(detail=True)
    def values(self, request: Request, pk: str) -> HttpResponseBase:
        """Every parameter's worst-case values, with each factor's share. 409 until the analysis has ended."""
        circuit, query = self.get_object(), self.queried(ValuesQuery)
        return downloads.values_file(circuit, runs.finished_run(circuit, query.get("run")), query["export"])

    @extend_schema(parameters=[RunQuery], responses=DOWNLOAD)
    @action(detail=True)
    def report(self, request: Request, pk: str) -> HttpResponseBase:
        """The PDF report. 409 until the analysis has ended."""
        circuit = self.get_object()
        return downloads.report_file(circuit, runs.finished_run(circuit, self.queried(RunQuery).get("run")))
