"""The ways to hand in a report."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.db.models import Prefetch
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from analysis.wording import counted
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.reports import TEMPLATES, blank_template
from rhaweb.reports.forms import BulkForm, SummaryForm, UploadForm
from rhaweb.reports.models import FILE_TYPES, Report, StagedUpload
from rhaweb.reports.services import staging, storing
from rhaweb.reports.services.batches import start_batch


def upload(request: Request, supersedes_id: int | None = None) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    earlier = None if supersedes_id is None else get_object_or_404(Report, pk=supersedes_id)

    def stage(form: UploadForm) -> StagedUpload:
        return staging.stage(form.uploads(), form.values, by=request.user, supersedes=earlier)

    return form_page(
        request,
        UploadForm(posted(request), request.FILES or None, initial=request.GET.dict()),
        stage,
        title="Upload a corrected file" if earlier else "Upload a report",
        done="",
        template="reports/upload.html",
        submit="Preview",
        earlier=earlier,
        templates=TEMPLATES,
    )


def blank(request: Request, name: str, file_type: Any) -> HttpResponseBase:
    if name not in TEMPLATES or file_type not in FILE_TYPES:
        raise Http404
    return download(blank_template(name, file_type), f"{name}.{file_type}")


def type_summary(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    form = SummaryForm(posted(request), initial=request.GET.dict())
    sections: dict[str, Sequence[str]] = {
        "The lot": [name for name in form.fields if name not in (*form.OF_DOSES, *form.OF_SHIFTS)],
        "Either its failure doses": form.OF_DOSES,
        "Or the shift of one parameter": form.OF_SHIFTS,
    }
    return form_page(
        request,
        form,
        lambda form: after_storing(request, storing.add_summary(form.cleaned_data, by=request.user)),
        title="Type a lot summary",
        done="",
        intro="For a lot whose report gives only a mean and a standard deviation.",
        template="core/sectioned_form.html",
        sections={heading: [form[name] for name in names] for heading, names in sections.items()},
        back=reverse("report-list"),
    )


def after_storing(request: Request, imported: storing.Imported) -> Any:
    reports = list(dict.fromkeys(imported.reports))
    if imported.is_new:
        messages.success(request, f"Stored {counted(len(reports), 'report')}.")
    else:
        messages.info(request, "This file is already stored, so nothing was added.")
    if imported.warnings:
        messages.warning(request, " ".join(warning.message for warning in imported.warnings))
    if len(reports) == 1:
        return reports[0]
    parts = {report.lot.part for report in reports}
    return parts.pop() if len(parts) == 1 else "report-list"


def bulk_upload(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    return form_page(
        request,
        BulkForm(posted(request), request.FILES or None),
        lambda form: start_batch(form.cleaned_data["files"], form.values, by=request.user),
        title="Upload many reports",
        done="",
        template="reports/bulk.html",
        submit="Store them",
        back=reverse("report-upload"),
        batches=request.user.batches.order_by("-id")[:10],
    )


def batch(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(request.user.batches.select_related("job"), pk=pk)
    files = found.files.prefetch_related(Prefetch("reports", Report.objects.select_related("lot__part")))
    context = {"batch": found, "files": files, "counts": Counter(file.outcome for file in files).most_common()}
    return render(request, "reports/batch.html", context)
