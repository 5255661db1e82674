from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.results import as_json
from rhaweb.catalog.models import Lot
from rhaweb.core.api.base import DOWNLOAD, ExcludableViewSet, ModelSerializer, ReadViewSet
from rhaweb.core.api.fields import NoticeSerializer, options_serializer
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.formats.archive import ArchiveOptions, returned_file
from rhaweb.reports import files
from rhaweb.reports.api.serializers import StoredFileSerializer
from rhaweb.reports.models import Lab
from rhaweb.reports.services.labs import with_lab
from rhaweb.statements import importing, services, views
from rhaweb.statements.models import CITED_FIELDS, Statement
from rhaweb.statements.tables import StatementFilters


@extend_schema_field(OpenApiTypes.ANY)
class LotField(serializers.PrimaryKeyRelatedField[Lot]):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, str):
            return serializers.CharField(max_length=100).run_validation(data)
        return super().to_internal_value(serializers.IntegerField(max_value=2**63 - 1).run_validation(data))


class StatementSerializer(ModelSerializer):
    lot = LotField(
        queryset=Lot.objects.all(),
        required=False,
        allow_null=True,
        help_text="Its id. You may send its number as text instead, and a new one is added.",
    )
    lot_number = serializers.CharField(source="lot.number", read_only=True, allow_null=True)
    document = StoredFileSerializer(read_only=True, allow_null=True)
    file = serializers.FileField(write_only=True, required=False, help_text="The document, in a multipart request.")
    superseded_by = serializers.IntegerField(source="superseded_by.pk", read_only=True, allow_null=True)
    reason = serializers.CharField(write_only=True, required=False, help_text="For a correction.")

    class Meta:
        model = Statement
        fields = [
            *("id", "part", "lot", "lot_number", *CITED_FIELDS, "document", "file", "revision", "supersedes"),
            *("superseded_by", "revision_reason", "exclusion_reason", "created_at", "reason"),
        ]

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        """A misspelt level or condition would otherwise be dropped unseen."""
        if unknown := set(self.initial_data) - set(self.fields):
            raise serializers.ValidationError(dict.fromkeys(unknown, "A statement has no such field."))
        if "document" in self.context["request"].FILES:
            raise serializers.ValidationError({"document": "Send the document as the field file."})
        return values


class ArchiveSerializer(options_serializer(ArchiveOptions)):  # type: ignore[misc]
    file = serializers.FileField(allow_empty_file=True)
    mapping = serializers.JSONField(required=False, help_text="A JSON object from a header's text to its role.")
    lab = serializers.SlugRelatedField(
        "name", queryset=Lab.objects.all(), required=False, help_text="The lab whose saved answers apply."
    )
    preview = serializers.BooleanField(required=False, help_text="Store nothing, and say what would be stored.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        """A misspelt `preview` would otherwise store."""
        if unknown := {*self.initial_data, *self.context["request"].query_params} - set(self.fields):
            raise serializers.ValidationError(dict.fromkeys(unknown, "An import has no such option."))
        if misplaced := self.context["request"].query_params:
            raise serializers.ValidationError(dict.fromkeys(misplaced, "Send this as a field, beside the file."))
        if len(self.initial_data.getlist("file")) > 1:
            raise serializers.ValidationError({"file": "Send one archive at a time."})
        return values


class ReturnedRowSerializer(serializers.Serializer[Any]):
    sheet = serializers.CharField(allow_null=True)
    row = serializers.IntegerField(help_text="As a spreadsheet counts them.")
    message = serializers.CharField()


class ImportedArchiveSerializer(serializers.Serializer[Any]):
    stored = serializers.IntegerField(help_text="Rows. In a preview, those that would be stored.")
    already_stored = serializers.IntegerField(help_text="Rows that add nothing.")
    rejected = ReturnedRowSerializer(many=True)
    rejected_csv = serializers.CharField(help_text="The rejected rows with their reasons, to fix and import.")
    statements = serializers.ListField(child=serializers.DictField(), help_text="With no id in a preview.")
    prose = serializers.ListField(child=serializers.DictField(), help_text="What was read from words.")
    warnings = NoticeSerializer(many=True)
    questions = serializers.ListField(child=serializers.DictField())
    unused = serializers.ListField(child=serializers.CharField())


class Statements(ReadViewSet, ExcludableViewSet):
    """Cited levels: guarantees, and results from papers and archives."""

    queryset = Statement.objects.select_related("lot", "document", "superseded_by")
    serializer_class = StatementSerializer
    filterset_class = StatementFilters
    ordering_fields = ("id", "effect", "created_at")
    set_excluded = staticmethod(services.set_excluded)  # type: ignore[assignment]

    @extend_schema(responses={200: StatementSerializer, 201: StatementSerializer})
    def create(self, request: Request) -> Response:
        """The same statement again answers 200."""
        values, document, _ = self._received()
        statement, is_new = services.add_statement(values, by=self.user, document=document)
        return self.answer(statement, 201 if is_new else 200)

    def partial_update(self, request: Request, pk: str) -> Response:
        """With a `reason`, stores a new revision and answers with it, under a new id."""
        old, (values, document, reason) = self.get_object(), self._received(partial=True)
        return self.answer(services.revise(old, values, by=self.user, reason=reason, document=document))

    @extend_schema(responses=DOWNLOAD)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """Its document."""
        return views.document(request, self.get_object().pk)  # type: ignore[arg-type]

    @extend_schema(
        request={"multipart/form-data": ArchiveSerializer},
        responses={200: ImportedArchiveSerializer, 201: ImportedArchiveSerializer},
    )
    @action(detail=False, methods=["post"], url_path="import")
    def import_archive(self, request: Request) -> Response:
        """Stores the good rows of a spreadsheet together, and returns the rest. A preview answers 200."""
        require_role(self.user, Role.ENGINEER)
        values = self.validated(ArchiveSerializer)
        (upload,), is_preview = files.received([values.pop("file")]), values.pop("preview", False)
        options = importing.options_from(with_lab(values.pop("lab", None), values))
        if is_preview:
            plan = importing.plan_import(importing.read(upload, options), options)
        else:
            plan = importing.import_archive(upload, options, by=self.user)
        statements = [
            {"id": each.pk, "row": row.source.row, "part_number": row.part.number, **each.stated}
            | {"lot_number": row.lot and row.lot.number}
            for row in plan.rows
            for each in row.new
        ]
        answer = {
            "stored": len(plan.rows),
            "already_stored": plan.already_stored,
            "rejected": plan.returned,
            "rejected_csv": returned_file(plan.returned).decode("utf-8-sig") if plan.returned else "",
            "statements": statements,
            "prose": plan.prose,
            "warnings": plan.warnings,
            "questions": as_json(plan.archive.questions),
            "unused": plan.archive.unused,
        }
        return Response(ImportedArchiveSerializer(answer).data, status=200 if is_preview else 201)

    def _received(self, **kwargs: Any) -> tuple[dict[str, Any], Any, str]:
        require_role(self.user, Role.ENGINEER)
        values = self.validated(StatementSerializer, **kwargs)
        file, reason = values.pop("file", None), values.pop("reason", "")
        return values, file and files.received([file])[0], reason
