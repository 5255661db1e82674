from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from rhaweb.core.api.base import DOWNLOAD, ModelSerializer, ReadViewSet, RecordSerializer, RecordViewSet
from rhaweb.core.http import download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.projects import presenting
from rhaweb.projects.api.fields import VisibleField
from rhaweb.projects.dossier import dossier_file
from rhaweb.projects.filters import NotificationFilters, WaiverFilters
from rhaweb.projects.models import Line, Notification, Project, Waiver
from rhaweb.projects.models.waivers import LONGEST_TEXT
from rhaweb.projects.services import waivers as services
from rhaweb.projects.services.notifications import mark_read, notifications_of
from rhaweb.projects.services.waivers import visible_waivers
from rhaweb.reports import files

_ONE_ATTACHMENT = [OpenApiParameter("attachment_id", int, OpenApiParameter.PATH)]


def _text(**kwargs: Any) -> Any:
    return serializers.CharField(**{"max_length": LONGEST_TEXT, "required": False, "allow_blank": True, **kwargs})


class CheckSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    passed = serializers.BooleanField(allow_null=True, help_text="Null where the reviewer must judge.")
    detail = serializers.CharField()


class ReviewSerializer(serializers.Serializer[Any]):
    recommendation = serializers.CharField()
    summary = serializers.CharField()
    reasons = serializers.ListField(child=serializers.CharField())
    checklist = CheckSerializer(many=True)
    lots = serializers.IntegerField()
    bound_krad = serializers.FloatField(allow_null=True)
    mode_krad = serializers.FloatField(allow_null=True)
    rdm = serializers.FloatField(allow_null=True, help_text="The bound over the dose.")
    nominal_rdm = serializers.FloatField(allow_null=True, help_text="The most likely failure dose over the dose.")


class AttachedFileSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField(source="file.name")
    sha256 = serializers.CharField(source="file.sha256")
    size = serializers.IntegerField(source="file.size")


class WaiverSerializer(RecordSerializer):
    project = VisibleField(queryset=Project.objects.all())
    line = VisibleField(queryset=Line.objects.all(), required=False, allow_null=True, help_text="Its dose applies.")
    author = serializers.CharField(read_only=True)
    decided_by = serializers.CharField(read_only=True, allow_null=True)
    dose_krad = serializers.FloatField(read_only=True)
    policy = serializers.SerializerMethodField(help_text="Its name and rules, as they were frozen.")
    recommendation = serializers.CharField(read_only=True, allow_null=True, help_text="Null until its run ends.")
    against_recommendation = serializers.BooleanField(read_only=True)
    review = ReviewSerializer(read_only=True, allow_null=True)
    evidence_changed = serializers.BooleanField(read_only=True, help_text="Whether `changes` has any.")
    changes = serializers.ListField(child=serializers.CharField(), read_only=True)
    current_review = serializers.SerializerMethodField(help_text="With `evidence_changed`: the present evidence's.")
    attachments = AttachedFileSerializer(many=True, read_only=True)

    class Meta:
        model = Waiver
        exclude = ["terms", "check_due"]

    def get_policy(self, waiver: Waiver) -> dict[str, Any]:
        return {"name": waiver.terms["policy"], **waiver.terms["rules"]}

    @extend_schema_field(ReviewSerializer(allow_null=True))
    def get_current_review(self, waiver: Waiver) -> Any:
        return services.current_review(waiver)

    def to_representation(self, waiver: Waiver) -> Any:
        return super().to_representation(services.as_it_is_now(waiver, only_if_due=bool(self.parent)))


class StepSerializer(serializers.Serializer[Any]):
    comment = _text()
    version = serializers.IntegerField(required=False, help_text="The one you read. A later one refuses the step.")


class ApprovalSerializer(StepSerializer):
    risk_acceptance = _text(help_text="Needed to approve against the recommendation.")


class CommentSerializer(serializers.Serializer[Any]):
    comment = _text(required=True, allow_blank=False)


class TrailSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    actor = serializers.CharField()
    action = serializers.CharField()
    comment = serializers.CharField(source="reason")


class FileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()


def _step(name: str, description: str, serializer: type[StepSerializer] = StepSerializer) -> Any:
    def take(self: "Waivers", request: Request, pk: str) -> Response:
        waiver = self.get_object()
        services.require_actor(waiver, services.STEPS[name], self.user)
        return self.answer(services.take_step(waiver, name, by=self.user, **self.validated(serializer)))

    take.__name__, take.__doc__ = f"{name}_waiver", description
    return extend_schema(request=serializer)(action(["post"], True, url_path=name, url_name=name)(take))


class Waivers(RecordViewSet):
    """A new waiver is a draft, which only its author can change."""

    serializer_class = WaiverSerializer
    filterset_class = WaiverFilters
    ordering_fields = ("id", "status", "submitted_at", "decided_at")

    submit_waiver = _step("submit", "By its author. Freezes the present evidence, dose and policy.")
    withdraw_waiver = _step("withdraw", "By its author, before a decision.")
    approve_waiver = _step("approve", "By a reviewer who is not its author.", ApprovalSerializer)
    reject_waiver = _step("reject", "By a reviewer who is not its author.")
    return_waiver = _step("return", "A reviewer makes it a draft again, with a comment.")
    revoke_waiver = _step("revoke", "A reviewer ends an approval, with a comment.")

    def get_queryset(self) -> QuerySet[Waiver]:
        if getattr(self, "swagger_fake_view", False):
            return Waiver.objects.none()
        return visible_waivers(self.user).select_related("current_run").prefetch_related("attachments__file")

    def add(self, values: Mapping[str, Any]) -> Waiver:
        return services.add_waiver(values, by=self.user)

    def correct(self, record: Waiver, values: Mapping[str, Any], version: int | None) -> Waiver:
        return services.change_waiver(record, values, by=self.user, version=version)

    @extend_schema(responses=TrailSerializer(many=True))
    @action(detail=True, filter_backends=[])
    def trail(self, request: Request, pk: str) -> Response:
        """Every step and comment, oldest first."""
        entries: Any = [entry for entry, _ in presenting.trail(self.get_object())]
        return self.get_paginated_response(TrailSerializer(self.paginate_queryset(entries), many=True).data)

    @extend_schema(request=CommentSerializer)
    @action(detail=True, methods=["post"])
    def comment(self, request: Request, pk: str) -> Response:
        waiver = self.get_object()
        require_role(self.user, Role.ENGINEER)
        return self.answer(services.add_comment(waiver, by=self.user, **self.validated(CommentSerializer)))

    @extend_schema(responses=DOWNLOAD)
    @action(detail=True)
    def dossier(self, request: Request, pk: str) -> FileResponse:
        """The PDF for a review board."""
        return dossier_file(self.get_object())

    @extend_schema(request={"multipart/form-data": FileSerializer}, responses={201: AttachedFileSerializer})
    @action(detail=True, methods=["post"])
    def attachments(self, request: Request, pk: str) -> Response:
        waiver = services.own_draft(self.get_object(), self.user)
        (upload,) = files.received([self.validated(FileSerializer)["file"]])
        return Response(AttachedFileSerializer(services.attach(waiver, upload, by=self.user)).data, status=201)

    @extend_schema(responses=DOWNLOAD, parameters=_ONE_ATTACHMENT)
    @action(detail=True, url_path=r"attachments/(?P<attachment_id>\d{1,18})")
    def attachment(self, request: Request, pk: str, attachment_id: str) -> FileResponse:
        file = get_object_or_404(self.get_object().attachments, pk=attachment_id).file
        return download(file.open(), file.name)

    @extend_schema(parameters=_ONE_ATTACHMENT)
    @attachment.mapping.delete
    def remove_attachment(self, request: Request, pk: str, attachment_id: str) -> Response:
        services.detach(self.get_object(), int(attachment_id), by=self.user)
        return Response(status=204)


class NotificationSerializer(ModelSerializer):
    class Meta:
        model = Notification
        fields = ["id", "project", "waiver", "event", "created_at", "read_at"]


class Notifications(ReadViewSet):
    """What you have been told about waivers."""

    serializer_class = NotificationSerializer
    filterset_class = NotificationFilters

    def get_queryset(self) -> QuerySet[Notification]:
        return notifications_of(self.user)

    @extend_schema(request=None, responses={204: None})
    @action(detail=False, methods=["post"])
    def read(self, request: Request) -> Response:
        """Marks them all as read."""
        mark_read(self.get_queryset())
        return Response(status=204)
