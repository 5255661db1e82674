"""The pages that import an archive."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from analysis.wording import counted
from rhaweb.core.errors import Conflict
from rhaweb.core.forms import OptionsForm, refusals_on
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.archive import ROLES, ArchiveOptions, layout_of, read_archive, returned_file
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout
from rhaweb.formats.problems import BadFile
from rhaweb.formats.upload import Upload
from rhaweb.reports import files
from rhaweb.reports.forms import OF_THE_LOT, AnswersForm
from rhaweb.reports.models import BatchFile, Lab, StagedUpload
from rhaweb.reports.services import labs, staging
from rhaweb.reports.sheet_view import sheet_context
from rhaweb.statements import importing
from rhaweb.statements.tables import level_in_words

SHOWN = 500


class ArchiveUploadForm(forms.Form):
    file = forms.FileField(label="Archive", help_text="CSV, TSV, XLSX, XLS or ODS.")
    lab = AnswersForm.base_fields["lab"]


class ArchiveAnswersForm(OptionsForm):
    lab = AnswersForm.base_fields["lab"]
    save_for_lab = AnswersForm.base_fields["save_for_lab"]

    def __init__(self, data: Any, options: Mapping[str, Any]) -> None:
        super().__init__(ArchiveOptions, data, initial={"dose_unit": options.get("usual_dose_unit"), **options})
        self.kept = {name: options[name] for name in ("mapping", "layout") if name in options}

    @property
    def values(self) -> Mapping[str, Any]:
        kept = {name: value for name, value in self.kept.items() if name not in self.data}
        return labs.with_lab(self.cleaned_data["lab"], kept | dict(super().values))


def archive_upload(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)

    def stage(form: ArchiveUploadForm) -> str:
        options = labs.with_lab(form.cleaned_data["lab"], {})
        staged = staging.stage(files.received([form.cleaned_data["file"]]), options, by=request.user)
        return reverse("archive-preview", args=[staged.pk])

    return form_page(
        request,
        ArchiveUploadForm(posted(request), request.FILES or None),
        stage,
        title="Import an archive",
        intro="A spreadsheet of old results, with a row for each part or test and columns such as Part number, "
        "TID pass (krad) and SEL LETth. You check a preview before anything is stored.",
        done="",
        submit="Preview",
        back=reverse("statement-list"),
    )


def archive_preview(request: Request, pk: int) -> HttpResponseBase:
    staged, upload = _staged(request, pk)
    form = ArchiveAnswersForm(posted(request), staged.options)
    if form.is_valid():
        with refusals_on(form):
            return redirect(_act(request, staged, upload, form))
    options, diagnostics, layout = importing.options_from(staged.options), Diagnostics(), Layout(())
    context: dict[str, Any] = {"staged": staged, "form": form, "has_labs": Lab.objects.exists(), "shown": SHOWN}
    try:
        layout = layout_of(upload, options, diagnostics)
        plan = importing.plan_import(read_archive(layout, options, diagnostics), options)
        rows = [(row, [(each, level_in_words(each)) for each in row.new]) for row in plan.rows[:SHOWN]]
        context |= {"plan": plan, "rows": rows, "returned": plan.returned[:SHOWN], "prose": plan.prose}
        questions = plan.archive.questions
    except BadFile as error:
        context["problems"], questions = error.problems, error.questions
    asked = {question.option: question for question in questions if question.option in form.fields}
    for name, question in asked.items():
        form.fields[name].help_text = question.message
    elsewhere = (*asked, *["confirm_prose"] * bool(context.get("prose")))
    context |= {
        "questions": [form[name] for name in asked],
        "other_options": [form[each.name] for each in form.options if each.name not in elsewhere],
        "not_applied": [name for name in OF_THE_LOT if staged.options.get(name)],
    }
    return render(request, "statements/archive.html", context | sheet_context(layout, ROLES, options.layout))


def archive_returned(request: Request, pk: int) -> HttpResponseBase:
    staged, upload = _staged(request, pk)
    options = importing.options_from(staged.options)
    try:
        plan = importing.plan_import(importing.read(upload, options), options)
    except BadFile:
        return redirect("archive-preview", pk)
    return download(returned_file(plan.returned), "returned-rows.csv")


def _staged(request: Request, pk: int) -> tuple[StagedUpload, Upload]:
    require_role(request.user, Role.ENGINEER)
    staged = get_object_or_404(request.user.staged_uploads, pk=pk)
    file = get_object_or_404(staged.files.all()[:1])
    return staged, Upload(file.name, bytes(file.content))


def _act(request: Request, staged: StagedUpload, upload: Upload, form: ArchiveAnswersForm) -> str:
    options, here = importing.options_from(form.values), reverse("archive-preview", args=[staged.pk])
    if name := form.cleaned_data["save_for_lab"]:
        labs.save_lab(name, labs.habits_in(form.values), by=request.user)
        messages.success(request, f"Saved. Choose {name} when you import the next file of this layout.")
    # This key also tells the preview of reports that the upload is an archive.
    staged.options = {**form.values, "confirm_prose": options.confirm_prose}
    staged.save(update_fields=["options"])
    if "store" not in request.POST:
        return here
    try:
        plan = importing.import_archive(upload, options, by=request.user, previewed=request.POST["store"])
    except Conflict as changed:
        messages.info(request, str(changed))
        return here
    stored = f"Stored {counted(len(plan.rows), 'row')} as {counted(len(plan.statements), 'statement')}."
    messages.success(request, stored + " Download the returned rows, and fix them." * bool(plan.returned))
    if plan.returned:
        return here
    staging.close(staged, BatchFile.Outcome.STORED)
    return reverse("statement-list")
