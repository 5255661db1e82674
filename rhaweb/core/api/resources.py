from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.core import services
from rhaweb.core.api.base import ModelSerializer, ReadViewSet, RecordSerializer, RecordViewSet, ViewSet
from rhaweb.core.audit import serialized_write
from rhaweb.core.filters import AuditFilters, JobFilters, UserFilters
from rhaweb.core.jobs import queue
from rhaweb.core.models import AuditEntry, Job, Role, Token, User
from rhaweb.core.slots import search_everything


class UserSerializer(RecordSerializer):
    password = serializers.CharField(write_only=True, required=False, trim_whitespace=False)

    class Meta:
        model = User
        fields = ["id", "username", "email", "role", "is_active", "password", "version"]


class PasswordSerializer(serializers.Serializer[Any]):
    old_password = serializers.CharField(trim_whitespace=False)
    password = serializers.CharField(trim_whitespace=False)


class Users(RecordViewSet):
    """Admins see and change all users. Others see themselves."""

    serializer_class = UserSerializer
    filterset_class = UserFilters
    ordering_fields = ("id", "username")
    writer_role = Role.ADMIN

    def get_queryset(self) -> QuerySet[User]:
        return User.objects.all() if self.user.is_admin else User.objects.filter(pk=self.user.pk)

    def add(self, values: Mapping[str, Any]) -> User:
        given = {name: values[name] for name in ("password", "email") if name in values}
        return services.add_user(values["username"], values.get("role", Role.VIEWER), by=self.user, **given)

    @serialized_write()
    def correct(self, record: User, values: Mapping[str, Any], version: int | None) -> User:
        if values.get("username", record.username) != record.username:
            raise serializers.ValidationError({"username": "A name never changes: the audit trail refers to it."})
        if "password" in values:
            services.set_password(record, values["password"], by=self.user)
        others = {name: value for name, value in values.items() if name != "password"}
        return services.change_user(record, others, by=self.user, version=version)

    @action(detail=False, filter_backends=[], pagination_class=None)
    def me(self, request: Request) -> Response:
        return self.answer(self.user)

    @extend_schema(request=PasswordSerializer)
    @action(detail=False, methods=["post"], url_path="me/password")
    def password(self, request: Request) -> Response:
        values = self.validated(PasswordSerializer)
        if not self.user.check_password(values["old_password"]):
            raise serializers.ValidationError({"old_password": "That is not your password."})
        services.set_password(self.user, values["password"], by=self.user)
        return self.answer(self.user)


class TokenSerializer(ModelSerializer):
    days = serializers.IntegerField(
        write_only=True, default=services.DEFAULT_TOKEN_DAYS, min_value=1, max_value=services.MAX_TOKEN_DAYS
    )
    state = serializers.CharField(read_only=True)
    secret = serializers.CharField(read_only=True, default=None, allow_null=True, help_text="Shown only once.")

    class Meta:
        model = Token
        fields = ["id", "name", "user", "days", "state", "created_at", "expires_at", "secret"]
        read_only_fields = ["user", "expires_at"]


class Tokens(ReadViewSet):
    """Your own tokens. Admins see and revoke everyone's."""

    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[Token]:
        return Token.objects.all() if self.user.is_admin else Token.objects.filter(user=self.user)

    def create(self, request: Request) -> Response:
        token, secret = services.issue_token(self.user, by=self.user, **self.validated(TokenSerializer))
        return Response({**self.get_serializer(token).data, "secret": secret}, status=201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        return self.answer(services.revoke_token(self.get_object(), by=self.user))


class AuditEntrySerializer(ModelSerializer):
    class Meta:
        model = AuditEntry
        exclude = ["scope"]


class AuditEntries(ReadViewSet):
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilters

    def get_queryset(self) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.visible_to(self.user)


class JobSerializer(ModelSerializer):
    class Meta:
        model = Job
        fields = ["id", "title", "status", "progress", "attempts", "error", "created_at", "finished_at"]


class Jobs(ReadViewSet):
    serializer_class = JobSerializer
    filterset_class = JobFilters

    def get_queryset(self) -> QuerySet[Job]:
        return Job.objects.visible_to(self.user)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.answer(queue.cancel(self.get_object(), by=self.user))


class HitSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    kind = serializers.CharField(source="_meta.model_name")
    name = serializers.CharField(source="__str__")
    url = serializers.CharField(source="get_absolute_url")


class Search(ViewSet):
    """What the search box finds."""

    serializer_class = HitSerializer
    list_parameters = (*ViewSet.list_parameters, "q")
    filter_backends = []

    @extend_schema(parameters=[OpenApiParameter("q", str)])
    def list(self, request: Request) -> Response:
        found = search_everything(self.user, request.query_params.get("q", ""))
        page: Any = [hit for hits in found.values() for hit in hits]
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(page), many=True).data)
