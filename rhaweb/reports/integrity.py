"""What `rhaweb verify` checks of reports and files."""

from collections.abc import Iterator

from analysis.results import InputError
from rhaweb.core.integrity import altered_records, check
from rhaweb.core.models import AuditEntry
from rhaweb.reports import files
from rhaweb.reports.kinds import content_sha256, load_evidence
from rhaweb.reports.models import Attachment, BeamRun, Report, StoredFile, Unit


@check
def stored_files() -> Iterator[str]:
    seen = set()
    for file in StoredFile.objects.order_by("id").iterator():
        if file.sha256 not in seen and not files.is_intact(file):
            yield f"The stored file {file.name} ({file.path}) is missing or was altered."
        seen.add(file.sha256)
    yield from altered_records(Attachment)


@check
def stored_reports() -> Iterator[str]:
    yield from altered_records(Report)
    for report in Report.objects.select_related("lot__part").prefetch_related("files").order_by("id").iterator(200):
        if not _has_its_data(report):
            yield f"The data of report {report.pk} ({report}) were altered."
        if files.combined_sha256(file.sha256 for file in report.files.all()) != report.upload_sha256:
            yield f"The original file of report {report.pk} ({report}) was replaced."


@check
def exclusions() -> Iterator[str]:
    for model in (Unit, BeamRun):
        trail = AuditEntry.objects.filter(record_type=str(model._meta.model_name)).order_by("id")
        audited = {pk: after["exclusion_reason"] for pk, after in trail.values_list("record_id", "after")}
        stored = dict(model.objects.exclude(exclusion_reason="").values_list("id", "exclusion_reason"))
        for pk in sorted(audited.keys() | stored.keys()):
            if audited.get(pk, "") != stored.get(pk, ""):
                yield f"The exclusion of {model._meta.verbose_name} {pk} was altered."


def _has_its_data(report: Report) -> bool:
    try:
        return content_sha256(load_evidence(report)) == report.content_sha256
    except InputError:
        # Only an altered row can be out of range.
        return False
