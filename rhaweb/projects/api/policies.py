from collections.abc import Mapping
from typing import Any

from rest_framework import serializers

from rhaweb.core.api.base import RecordSerializer, RecordViewSet
from rhaweb.core.models import Role
from rhaweb.projects import presets
from rhaweb.projects.filters import PolicyFilters
from rhaweb.projects.models import Policy
from rhaweb.projects.services import projects as services


class PolicySerializer(RecordSerializer):
    copy_of = serializers.PrimaryKeyRelatedField(
        queryset=Policy.objects.all(), write_only=True, required=False, help_text="For a new policy."
    )
    caution = serializers.CharField(source="rules.warning", read_only=True)

    class Meta:
        model = Policy
        fields = "__all__"


class Policies(RecordViewSet):
    """A new policy is a copy of `copy_of`, or of the default preset, with the fields that you send changed."""

    queryset = Policy.objects.all()
    serializer_class = PolicySerializer
    filterset_class = PolicyFilters
    ordering_fields = ("id", "name")
    writer_role = Role.ADMIN

    def add(self, values: Mapping[str, Any]) -> Policy:
        own = dict(values)
        source = own.pop("copy_of", None) or Policy.objects.get(preset=presets.DEFAULT)
        return services.copy_policy(source, own, by=self.user)

    def correct(self, record: Policy, values: Mapping[str, Any], version: int | None) -> Policy:
        if "copy_of" in values:
            raise serializers.ValidationError({"copy_of": "Only a new policy is a copy."})
        return services.change_policy(record, values, by=self.user, version=version)
