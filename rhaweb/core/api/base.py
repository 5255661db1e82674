"""What all REST resources share."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import isfinite
from typing import Any

from django.db import models
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import FormParser, JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.core.models import Role, User, schema_reader
from rhaweb.core.records import require_role

DOWNLOAD = {(200, "*/*"): OpenApiTypes.BINARY}


class StorableJSONParser(JSONParser):
    """Refuses what JSON allows and a database does not: NUL, half a surrogate pair, 1e999."""

    def parse(self, *args: Any, **kwargs: Any) -> Any:
        try:
            data = super().parse(*args, **kwargs)
            text = json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
        except (ValueError, RecursionError):
            raise ParseError("The JSON holds an invalid character or number, or is nested too deeply.") from None
        if b"\\u0000" in text.replace(b"\\\\", b""):
            raise ParseError("The JSON holds a NUL character.")
        return data


class FiniteField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not isfinite(value):
            self.fail("invalid")
        return value


class ModelSerializer(serializers.ModelSerializer[Any]):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.FloatField: FiniteField,
    }


class RecordSerializer(ModelSerializer):
    version = serializers.IntegerField(
        required=False, help_text="Send the version you read, and the change is refused if the record has moved on."
    )


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField()


class IgnoreAccept(DefaultContentNegotiation):
    """A client that asks a download for application/pdf must not get a 406."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type


class ViewSet(viewsets.GenericViewSet[Any]):
    content_negotiation_class = IgnoreAccept
    lookup_value_regex = r"\d{1,18}"
    parser_classes = [StorableJSONParser, FormParser, MultiPartParser]
    ordering_fields: tuple[str, ...] = ("id",)
    list_parameters: tuple[str, ...] = ("page", "page_size", "ordering", "format")

    @property
    def user(self) -> User:
        return self.request.user if isinstance(self.request.user, User) else schema_reader()

    def paginate_queryset(self, queryset: Any) -> Any:
        """A misspelt filter would otherwise list everything."""
        filters = getattr(self, "filterset_class", None) if self.action == "list" else None
        known = {*(filters.base_filters if filters else ()), *self.list_parameters}
        if unknown := sorted(set(self.request.query_params) - known):
            cause = f"There is no such filter. This list takes: {', '.join(sorted(known))}."
            raise serializers.ValidationError(dict.fromkeys(unknown, cause))
        return super().paginate_queryset(queryset)

    def validated(self, serializer: type[serializers.BaseSerializer[Any]], **kwargs: Any) -> dict[str, Any]:
        checked = serializer(data=self.request.data, context=self.get_serializer_context(), **kwargs)
        checked.is_valid(raise_exception=True)
        return dict(checked.validated_data)

    def queried(self, serializer: type[serializers.BaseSerializer[Any]]) -> dict[str, Any]:
        checked = serializer(data=self.request.query_params)
        checked.is_valid(raise_exception=True)
        return dict(checked.validated_data)

    def answer(self, record: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(record).data, status=status)


class ReadViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ViewSet):
    pass


class RecordViewSet(ReadViewSet, ABC):
    """Adds POST and PATCH. A subclass passes the values on to its services."""

    writer_role = Role.ENGINEER

    @abstractmethod
    def add(self, values: Mapping[str, Any]) -> Any: ...

    @abstractmethod
    def correct(self, record: Any, values: Mapping[str, Any], version: int | None) -> Any: ...

    def create(self, request: Request) -> Response:
        require_role(self.user, self.writer_role)
        values = self.validated(self.get_serializer_class())
        values.pop("version", None)
        return self.answer(self.add(values), 201)

    def partial_update(self, request: Request, pk: str) -> Response:
        record = self.get_object()
        require_role(self.user, self.writer_role)
        values = self.validated(self.get_serializer_class(), instance=record, partial=True)
        version = values.pop("version", None)
        return self.answer(self.correct(record, values, version))


class ExcludableViewSet(ViewSet, ABC):
    @abstractmethod
    def set_excluded(self, record: Any, excluded: bool, *, by: User, reason: str) -> Any: ...

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def exclude(self, request: Request, pk: str) -> Response:
        """Keeps it out of the analyses. The reason shows on every result."""
        return self.answer(
            self.set_excluded(self.get_object(), True, by=self.user, **self.validated(ReasonSerializer))
        )

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def include(self, request: Request, pk: str) -> Response:
        """Undoes an exclusion."""
        return self.answer(
            self.set_excluded(self.get_object(), False, by=self.user, **self.validated(ReasonSerializer))
        )
