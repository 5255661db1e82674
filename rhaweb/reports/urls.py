from django.urls import path

from rhaweb.reports.api import evidence, uploads
from rhaweb.reports.models import BeamRun, Report, Unit
from rhaweb.reports.views import labs, moving, preview, reports, upload

urlpatterns = [
    path("reports/", reports.report_list, name="report-list"),
    path("reports/upload/", upload.upload, name="report-upload"),
    path("reports/upload/<int:pk>/", preview.preview, name="upload-preview"),
    path("reports/upload/<int:pk>/discard/", preview.discard, name="upload-discard"),
    path("reports/bulk/", upload.bulk_upload, name="bulk-upload"),
    path("reports/bulk/<int:pk>/", upload.batch, name="batch"),
    path("reports/templates/<slug:name>.<slug:file_type>", upload.blank, name="report-template"),
    path("reports/<int:pk>/export.<slug:file_type>", reports.export, name="report-export"),
    path("labs/", labs.lab_list, name="lab-list"),
    path("labs/<int:pk>/", labs.lab, name="lab"),
    path("labs/<int:pk>/delete/", labs.lab_delete, name="lab-delete"),
    path("attachments/<int:pk>/", reports.attachment, name="attachment"),
    path("reports/summary/", upload.type_summary, name="report-summary"),
    path("reports/<int:pk>/", reports.report, name="report"),
    path("reports/<int:pk>/files/<int:file_id>/", reports.original_file, name="report-file"),
    path("reports/<int:pk>/readings/", reports.reading_list, name="reading-list"),
    path("reports/<int:pk>/correct/", reports.report_correct, name="report-correct"),
    path("reports/<int:supersedes_id>/supersede/", upload.upload, name="report-supersede"),
    path("reports/<int:pk>/exclusion/", reports.exclusion, {"model": Report}, name="report-exclusion"),
    path("reports/<int:pk>/move/", moving.move, name="report-move"),
    path("reports/<int:pk>/restore/", moving.restore, name="report-restore"),
    path("reports/<int:pk>/units/add/", reports.unit_add, name="unit-add"),
    path("units/<int:pk>/correct/", reports.unit_correct, name="unit-correct"),
    path("units/<int:pk>/exclusion/", reports.exclusion, {"model": Unit}, name="unit-exclusion"),
    path("units/<int:unit_id>/readings/add/", reports.reading_add, name="reading-add"),
    path("readings/<int:pk>/correct/", reports.reading_correct, name="reading-correct"),
    path("summaries/<int:pk>/correct/", reports.summary_correct, name="summary-correct"),
    path("reports/<int:pk>/beam-runs/add/", reports.beam_run_add, name="beam-run-add"),
    path("beam-runs/<int:pk>/correct/", reports.beam_run_correct, name="beam-run-correct"),
    path("beam-runs/<int:pk>/exclusion/", reports.exclusion, {"model": BeamRun}, name="beam-run-exclusion"),
]

resources = {
    "reports": evidence.Reports,
    "units": evidence.Units,
    "readings": evidence.Readings,
    "summaries": evidence.Summaries,
    "beam-runs": evidence.BeamRuns,
    "labs": uploads.Labs,
    "batches": uploads.Batches,
    "attachments": uploads.Attachments,
}
