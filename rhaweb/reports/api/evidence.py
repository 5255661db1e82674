from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

from django.core.exceptions import ValidationError
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.results import as_json
from analysis.tid.fluence import dose_key, fluence_key, with_keys
from rhaweb.catalog.api import RepairRequestSerializer, RepairSerializer, repair_request
from rhaweb.catalog.models import Lot
from rhaweb.core.api.base import DOWNLOAD, ExcludableViewSet, ReadViewSet, ReasonSerializer
from rhaweb.core.http import download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.formats.reports import ReadOptions, blank_template, read_reports
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports import files, filters
from rhaweb.reports.api import serializers as shapes
from rhaweb.reports.forms import SummaryForm
from rhaweb.reports.kinds import exported
from rhaweb.reports.models import BeamRun, Reading, Report, Summary, Unit
from rhaweb.reports.services import corrections, moving, storing
from rhaweb.reports.services.labs import with_lab
from rhaweb.reports.services.revisions import Choices, plan_storing

_IMPORTED = {200: shapes.ImportedSerializer, 201: shapes.ImportedSerializer}
_HINTS = {"already_stored_elsewhere": " If this is a separate test, send allow_duplicate=true."}


class EvidenceViewSet(ReadViewSet):
    save: Callable[..., Any]

    def partial_update(self, request: Request, pk: str) -> Response:
        """Stores a new revision of the report, and answers with the record as it is there, under a new id."""
        row = self.get_object()
        require_role(self.user, Role.ENGINEER)
        values = self.validated(self.get_serializer_class(), partial=True)
        for owner in {"report", "dut"} & set(values):
            if values.pop(owner) != getattr(row, owner):
                raise ValidationError({owner: "This cannot change."})
        return self.revised(row, values)

    def add_to(self, owner: str) -> Response:
        require_role(self.user, Role.ENGINEER)
        values = self.validated(self.get_serializer_class())
        return self.revised(self.get_queryset().model(**{owner: values.pop(owner)}), values, 201)

    def revised(self, row: Any, values: Mapping[str, Any], status: int = 200) -> Response:
        report = row if isinstance(row, Report) else getattr(row, "dut", row).report
        for name in self.request.data:
            if (fluence_key if report.particle else dose_key)(name) != name:
                raise ValidationError({name: f"This report's steps are in {report.scale.unit}."})
        with corrections.in_words_of(report):
            return self.answer(self.save(row, values, by=self.user, reason=values.get("reason", "")), status)


class Reports(EvidenceViewSet, ExcludableViewSet):
    queryset = Report.objects.select_related("lot__part", "superseded_by").prefetch_related("files")
    serializer_class = shapes.ReportSerializer
    filterset_class = filters.ReportFilters
    ordering_fields = ("id", "test_date", "created_at")
    save = staticmethod(corrections.correct_report)
    set_excluded = staticmethod(corrections.set_excluded)

    @extend_schema(request={"multipart/form-data": shapes.UploadSerializer}, responses=_IMPORTED)
    def create(self, request: Request) -> Response:
        """Stores one report for each lot in the file, or none. The same data again answers 200."""
        require_role(self.user, Role.ENGINEER)
        values = self.validated(shapes.UploadSerializer)
        chosen = {field.name: values.pop(field.name) for field in fields(Choices) if field.name in values}
        return _imported(storing.import_reports(*_files_and_options(values), by=self.user, **chosen))

    @extend_schema(request={"multipart/form-data": shapes.FilesSerializer}, responses=shapes.PreviewSerializer)
    @action(detail=False, methods=["post"])
    def preview(self, request: Request) -> Response:
        """What the reader makes of the file. Nothing is stored."""
        require_role(self.user, Role.ENGINEER)
        uploads, options = _files_and_options(self.validated(shapes.FilesSerializer))
        read = read_reports(uploads, options)
        copies = (warning for plan in plan_storing(uploads, read.reports, Choices()) for warning in plan.warnings)
        seen = as_json(replace(read, warnings=(*read.warnings, *copies)))
        seen["reports"] = [
            with_keys(one, fluence_key) if one["provenance"]["particle"] else one for one in seen["reports"]
        ]
        return Response(seen)

    @extend_schema(request=RepairRequestSerializer, responses=RepairSerializer)
    @action(detail=True, methods=["post"])
    def move(self, request: Request, pk: str) -> Response:
        """Moves it, with all its revisions, to the lot `into`."""
        report = self.get_object()
        lot, values = repair_request(self, Lot)
        return Response(RepairSerializer(moving.move_report(report, lot.part, lot.number, **values)[1]).data)

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: str) -> Response:
        """Stores the data of this earlier revision again, and answers with the new revision."""
        report = self.get_object()
        require_role(self.user, Role.ENGINEER)
        return self.answer(moving.restore_revision(report, by=self.user, **self.validated(ReasonSerializer)))

    @extend_schema(responses=DOWNLOAD, parameters=[shapes.ExportSerializer])
    @action(detail=True)
    def export(self, request: Request, pk: str) -> FileResponse:
        """The report as it is stored, in a file that imports again unchanged."""
        return exported(self.get_object(), self.queried(shapes.ExportSerializer)["format"])

    @extend_schema(responses=DOWNLOAD, parameters=[shapes.TemplateSerializer])
    @action(detail=False, filter_backends=[], pagination_class=None)
    def template(self, request: Request) -> FileResponse:
        """A blank file to fill in."""
        wanted = self.queried(shapes.TemplateSerializer)
        return download(blank_template(wanted["name"], wanted["format"]), f"{wanted['name']}.{wanted['format']}")

    @extend_schema(request=shapes.TypedSummarySerializer, responses=_IMPORTED)
    @action(detail=False, methods=["post"])
    def summary(self, request: Request) -> Response:
        """Stores a lot summary: `mean_krad`, or `parameter`, `dose_krad` and `mean_shift_percent`."""
        require_role(self.user, Role.ENGINEER)
        form = SummaryForm(self.validated(shapes.TypedSummarySerializer))
        if not form.is_valid():
            raise ValidationError(form.errors.as_data())
        return _imported(storing.add_summary(form.cleaned_data, by=self.user))

    @extend_schema(
        responses=DOWNLOAD, parameters=[OpenApiParameter("file_id", int, description="One of its `files`.")]
    )
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The original bytes."""
        stored = self.get_object().files.order_by("id")
        wanted = serializers.IntegerField().run_validation(request.query_params.get("file_id", stored[0].pk))
        file = get_object_or_404(stored, pk=wanted)
        return download(file.open(), file.name)


class Units(EvidenceViewSet, ExcludableViewSet):
    queryset = Unit.objects.select_related("report")
    serializer_class = shapes.UnitSerializer
    filterset_class = filters.UnitFilters
    ordering_fields = ("id", "serial")
    save = staticmethod(corrections.save_unit)
    set_excluded = staticmethod(corrections.set_excluded)

    def create(self, request: Request) -> Response:
        """Adds a unit to a report of failure doses, in a new revision."""
        return self.add_to("report")


class Readings(EvidenceViewSet):
    queryset = Reading.objects.select_related("dut__report")
    serializer_class = shapes.ReadingSerializer
    filterset_class = filters.ReadingFilters
    ordering_fields = ("id", "dose_krad", "parameter", "value")
    save = staticmethod(corrections.save_reading)

    def create(self, request: Request) -> Response:
        """Adds a reading to the unit `dut`, in a new revision of its report."""
        return self.add_to("dut")


class Summaries(EvidenceViewSet):
    queryset = Summary.objects.select_related("report")
    serializer_class = shapes.SummarySerializer
    filterset_class = filters.SummaryFilters
    save = staticmethod(corrections.correct_summary)


class BeamRuns(EvidenceViewSet, ExcludableViewSet):
    queryset = BeamRun.objects.all()
    serializer_class = shapes.BeamRunSerializer
    filterset_class = filters.BeamRunFilters
    ordering_fields = ("id", "let", "energy_mev")
    save = staticmethod(corrections.save_beam_run)
    set_excluded = staticmethod(corrections.set_excluded)

    def create(self, request: Request) -> Response:
        """Adds a run to a report of beam runs, in a new revision."""
        return self.add_to("report")


def _files_and_options(values: dict[str, Any]) -> tuple[list[Upload], ReadOptions]:
    uploads, lab = files.received(values.pop("file")), values.pop("lab", None)
    return uploads, parse_options(ReadOptions, with_lab(lab, values))


def _imported(imported: storing.Imported) -> Response:
    hinted = (replace(each, message=each.message + _HINTS.get(each.code, "")) for each in imported.warnings)
    answer = replace(imported, warnings=[*imported.read.warnings, *hinted])
    return Response(shapes.ImportedSerializer(answer).data, status=201 if imported.is_new else 200)
