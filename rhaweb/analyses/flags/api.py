from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.analyses.flags import services
from rhaweb.analyses.flags.lists import FlagFilters
from rhaweb.analyses.models import Flag
from rhaweb.core.api.base import ModelSerializer, ReadViewSet

_VERSION = "Send the version you read, and the step is refused if the flag has changed since."


class FlagSerializer(ModelSerializer):
    status = serializers.CharField(
        help_text="open, explained or accepted. An accepted flag stops no waiver, but a finding may."
    )
    explained_by = serializers.CharField(allow_null=True)
    accepted_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Flag
        exclude = ["key", "sizes"]


class FlagExplanationSerializer(serializers.Serializer[Any]):
    explanation = serializers.CharField()
    version = serializers.IntegerField(required=False, help_text=_VERSION)


class FlagReviewSerializer(serializers.Serializer[Any]):
    comment = serializers.CharField(required=False, allow_blank=True)
    version = serializers.IntegerField(required=False, help_text=_VERSION)


class Flags(ReadViewSet):
    queryset = Flag.objects.select_related("explained_by", "accepted_by")
    serializer_class = FlagSerializer
    filterset_class = FlagFilters

    @extend_schema(request=FlagExplanationSerializer)
    @action(detail=True, methods=["post"])
    def explain(self, request: Request, pk: str) -> Response:
        """Records why it differs. The flag stays open until a reviewer accepts that."""
        flag = self.get_object()
        return self.answer(services.explain(flag, by=self.user, **self.validated(FlagExplanationSerializer)))

    @extend_schema(request=FlagReviewSerializer)
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, pk: str) -> Response:
        """Closes the flag. For a reviewer who did not write the explanation."""
        return self.answer(services.accept(self.get_object(), by=self.user, **self.validated(FlagReviewSerializer)))

    @extend_schema(request=FlagReviewSerializer)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        """Asks for a better explanation. It needs a comment."""
        return self.answer(services.reject(self.get_object(), by=self.user, **self.validated(FlagReviewSerializer)))
