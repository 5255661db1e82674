"""What surrounds an upload: a lab's saved answers, bulk uploads, and scans."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, ReadViewSet, RecordSerializer, RecordViewSet
from rhaweb.core.api.errors import ProblemSerializer
from rhaweb.core.api.resources import JobSerializer
from rhaweb.core.http import download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.reports import files
from rhaweb.reports.api.serializers import FilesSerializer, StoredFileSerializer
from rhaweb.reports.filters import AttachmentFilters
from rhaweb.reports.models import Attachment, Batch, BatchFile, Lab
from rhaweb.reports.services import batches, labs, storing


class LabSerializer(RecordSerializer):
    name = serializers.CharField(max_length=100)

    class Meta:
        model = Lab
        fields = ["id", "name", "options", "version"]


class Labs(RecordViewSet):
    """POST adds a lab, or adds to the answers of the lab with that name. PATCH replaces them."""

    queryset = Lab.objects.all()
    serializer_class = LabSerializer

    def add(self, values: Mapping[str, Any]) -> Lab:
        return labs.save_lab(values["name"], values.get("options", {}), by=self.user)

    def correct(self, record: Lab, values: Mapping[str, Any], version: int | None) -> Lab:
        return labs.edit_lab(record, values, by=self.user, version=version)

    def destroy(self, request: Request, pk: str) -> Response:
        labs.delete_lab(self.get_object(), by=self.user)
        return Response(status=204)


class BatchFileSerializer(ModelSerializer):
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]

    class Meta:
        model = BatchFile
        fields = ["name", "outcome", "reports", "errors"]


class BatchSerializer(ModelSerializer):
    job = JobSerializer()
    files = BatchFileSerializer(many=True)

    class Meta:
        model = Batch
        fields = ["id", "job", "files", "created_at"]


class Batches(ReadViewSet):
    """Your own bulk uploads."""

    serializer_class = BatchSerializer

    def get_queryset(self) -> QuerySet[Batch]:
        return Batch.objects.filter(user=self.user).select_related("job").prefetch_related("files__reports")

    @extend_schema(request={"multipart/form-data": FilesSerializer}, responses={202: BatchSerializer})
    def create(self, request: Request) -> Response:
        """Stores each `file` as reports of its own, in a job."""
        require_role(self.user, Role.ENGINEER)
        values = self.validated(FilesSerializer)
        given, lab = values.pop("file"), values.pop("lab", None)
        return self.answer(batches.start_batch(given, labs.with_lab(lab, values), by=self.user), 202)


class AttachmentSerializer(ModelSerializer):
    file = StoredFileSerializer()

    class Meta:
        model = Attachment
        fields = ["id", "lot", "file", "created_at"]


class AttachSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()
    part = serializers.CharField(max_length=100)
    lot = serializers.CharField(max_length=100)


class Attachments(ReadViewSet):
    """Files kept with a lot and not read, such as scans."""

    queryset = Attachment.objects.select_related("file")
    serializer_class = AttachmentSerializer
    filterset_class = AttachmentFilters

    @extend_schema(request={"multipart/form-data": AttachSerializer})
    def create(self, request: Request) -> Response:
        require_role(self.user, Role.ENGINEER)
        values = self.validated(AttachSerializer)
        (upload,) = files.received([values["file"]])
        return self.answer(storing.attach(upload, values["part"], values["lot"], by=self.user), 201)

    @extend_schema(responses=DOWNLOAD)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        stored = self.get_object().file
        return download(stored.open(), stored.name)
