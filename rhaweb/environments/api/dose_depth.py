from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, ReadViewSet
from rhaweb.core.api.fields import NoticeSerializer
from rhaweb.core.http import download
from rhaweb.environments.models import DoseCurve


class DoseCurveSerializer(ModelSerializer):
    name = serializers.CharField(source="file.name")
    sha256 = serializers.CharField(source="file.sha256")
    depths_mm = serializers.ListField(child=serializers.FloatField())
    doses_krad = serializers.ListField(child=serializers.FloatField())
    warnings = NoticeSerializer(many=True)

    class Meta:
        model = DoseCurve
        exclude = ["file", "scope", "version", "created_by"]


class DoseCurves(ReadViewSet):
    """The dose-depth curves of your projects. `projects/ID/dose-curve/` adds one."""

    serializer_class = DoseCurveSerializer

    def get_queryset(self) -> QuerySet[DoseCurve]:
        return DoseCurve.objects.visible_to(self.user).select_related("file")

    @extend_schema(responses=DOWNLOAD)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The original bytes."""
        file = self.get_object().file
        return download(file.open(), file.name)
