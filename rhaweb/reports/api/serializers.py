from collections.abc import Mapping
from typing import Any

from rest_framework import serializers

from analysis.tid.fluence import dose_key, fluence_key, with_keys
from rhaweb.core.api.base import ModelSerializer
from rhaweb.core.api.fields import NoticeSerializer, form_serializer, options_serializer
from rhaweb.formats.reports import TEMPLATES, ReadOptions
from rhaweb.reports.forms import SummaryForm
from rhaweb.reports.models import (
    BEAM_RUN_FIELDS,
    FILE_TYPES,
    TEST_FIELDS,
    BeamRun,
    Lab,
    Reading,
    Report,
    StoredFile,
    Summary,
    Unit,
)
from rhaweb.reports.services.corrections import READING_FIELDS, SUMMARY_FIELDS, UNIT_FIELDS


class StoredFileSerializer(ModelSerializer):
    class Meta:
        model = StoredFile
        fields = ["id", "name", "sha256", "size"]


class CorrectionSerializer(ModelSerializer):
    reason = serializers.CharField(write_only=True, help_text="Why. A change stores a new revision of the report.")


class ReportSerializer(CorrectionSerializer):
    part = serializers.CharField(source="lot.part.number", read_only=True)
    part_id = serializers.IntegerField(source="lot.part_id", read_only=True)
    lot = serializers.CharField(source="lot.number", read_only=True)
    lot_id = serializers.IntegerField(read_only=True)
    files = StoredFileSerializer(many=True, read_only=True)
    warnings = NoticeSerializer(many=True, read_only=True)
    superseded_by = serializers.IntegerField(source="superseded_by.pk", read_only=True, allow_null=True)

    class Meta:
        model = Report
        read_only_fields = [
            *("id", "part", "lot", "reading_count", "part_id", "lot_id", "kind", "files", "warnings", "revision"),
            *("supersedes", "superseded_by", "revision_reason", "exclusion_reason", "created_at"),
        ]
        fields = [*read_only_fields, *TEST_FIELDS, "reason"]


class FilesSerializer(options_serializer(ReadOptions)):  # type: ignore[misc]
    file = serializers.ListField(child=serializers.FileField(allow_empty_file=True), min_length=1)
    mapping = serializers.JSONField(required=False, help_text="A JSON object from a header's text to its role.")
    lab = serializers.SlugRelatedField(
        "name",
        queryset=Lab.objects.all(),
        required=False,
        help_text="The lab whose saved answers apply.",
        error_messages={"does_not_exist": 'No lab is named "{value}". Give a lab by its name, not its id.'},
    )


class UploadSerializer(FilesSerializer):
    supersedes = serializers.PrimaryKeyRelatedField(queryset=Report.objects.all(), required=False)
    reason = serializers.CharField(required=False, allow_blank=True, help_text="Why it supersedes that report.")
    keep_earlier = serializers.BooleanField(
        required=False, help_text="Replace no report, even one of the same test."
    )
    allow_duplicate = serializers.BooleanField(
        required=False, help_text="Store it although the same data are already stored: it is a separate test."
    )
    drop_corrections = serializers.BooleanField(
        required=False, help_text="Replace reports of the same test even where corrections or exclusions are lost."
    )


class PreviewSerializer(serializers.Serializer[Any]):
    reports = serializers.ListField(child=serializers.DictField())
    layout = serializers.CharField()
    columns = serializers.ListField(child=serializers.ListField(), help_text="Pairs of a header and its role.")
    questions = serializers.ListField(child=serializers.DictField())
    warnings = NoticeSerializer(many=True)
    unused = serializers.ListField(child=serializers.CharField())
    needs_confirmation = serializers.BooleanField()
    marks = serializers.ListField(child=serializers.DictField(), help_text="What each table, column and row is.")
    sources = serializers.ListField(
        child=serializers.DictField(), help_text="Of the part, lot, dose unit and rate."
    )


class ExportSerializer(serializers.Serializer[Any]):
    format = serializers.ChoiceField(FILE_TYPES, default="csv")


class TemplateSerializer(ExportSerializer):
    name = serializers.ChoiceField(list(TEMPLATES), default="readings")


class ImportedSerializer(serializers.Serializer[Any]):
    results = ReportSerializer(many=True, source="reports")
    warnings = NoticeSerializer(many=True)
    unused = serializers.ListField(child=serializers.CharField(), source="read.unused")


TypedSummarySerializer = form_serializer(SummaryForm)


class RowSerializer(CorrectionSerializer):
    """In a report against fluence, `fluence_cm2` takes the place of `dose_krad`, and of `krad` in other names."""

    def to_representation(self, instance: Any) -> Any:
        row = super().to_representation(instance)
        return with_keys(row, fluence_key) if getattr(instance, "dut", instance).report.particle else row

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and any(dose_key(name) != name for name in data):
            data = {dose_key(name): value for name, value in data.items()}
        return super().to_internal_value(data)


class UnitSerializer(RowSerializer):
    class Meta:
        model = Unit
        fields = ["id", "report", *UNIT_FIELDS, "exclusion_reason", "reason"]
        read_only_fields = ["exclusion_reason"]


class ReadingSerializer(RowSerializer):
    report = serializers.IntegerField(source="dut.report_id", read_only=True)
    serial = serializers.CharField(source="dut.serial", read_only=True)

    class Meta:
        model = Reading
        fields = ["id", "report", "dut", "serial", *READING_FIELDS, "reason"]


class SummarySerializer(RowSerializer):
    class Meta:
        model = Summary
        fields = ["id", "report", *SUMMARY_FIELDS, "dose_rate_rad_s", "reason"]
        read_only_fields = ["report", "dose_rate_rad_s"]


class BeamRunSerializer(CorrectionSerializer):
    class Meta:
        model = BeamRun
        fields = ["id", "report", *BEAM_RUN_FIELDS, "exclusion_reason", "reason"]
        read_only_fields = ["exclusion_reason"]
