"""A parts list's lines, its import and its near matches."""

import re
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from analysis.results import InputError
from analysis.wording import counted
from rhaweb.catalog.models import Part
from rhaweb.catalog.services import lot_named
from rhaweb.core.audit import serialized_write
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.parts_list import ROLES, layout_of
from rhaweb.formats.problems import BadFile
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.projects.access import project_for
from rhaweb.projects.forms import CommentForm, LineForm, ListFileForm, UseForm
from rhaweb.projects.matrix import verdicts_of
from rhaweb.projects.models import Line, StagedList
from rhaweb.projects.rates import rates_of
from rhaweb.projects.services import due, importing
from rhaweb.projects.services import lines as services
from rhaweb.projects.services.waivers import visible_waivers
from rhaweb.reports import files
from rhaweb.reports.sheet_view import sheet_context

ROWS_SHOWN = 300


def line_page(request: Request, pk: int) -> HttpResponseBase:
    line = _line_for(request, pk)
    waivers = visible_waivers(request.user).filter(project=line.project_id, part=line.part_id).order_by("-id")
    context = {"stuck": due.update_error(line.project), "line": line, "waivers": waivers[:ROWS_SHOWN]}
    context |= {"rate": rates_of([line]).get(pk), "verdicts": verdicts_of(line).values()}
    return render(request, "projects/line.html", context)


def line_use(request: Request, pk: int) -> HttpResponseBase:
    line = _line_for(request, pk, Role.ENGINEER)
    return form_page(
        request,
        UseForm(posted(request), instance=line),
        lambda form: services.change_line(
            line, form.values, by=request.user, version=form.cleaned_data["seen_version"]
        ),
        title=f"How {line} is used",
        intro="Give the worst case over the mission, for those that bear on this part.",
        back=line.get_absolute_url(),
    )


def line_accept(request: Request, pk: int) -> HttpResponseBase:
    line = _line_for(request, pk, Role.REVIEWER)
    return form_page(
        request,
        CommentForm(posted(request)),
        lambda form: services.accept_caveats(line, by=request.user, comment=form.cleaned_data["comment"]),
        title=f"Accept the caveats of {line}",
        intro=" ".join(caveat["message"] for caveat in line.caveats_to_accept),
        submit="Accept",
        done="Accepted. That lapses if a cause changes or the dose or fluence rises.",
        back=line.get_absolute_url(),
    )


def line_add(request: Request, project_id: int) -> HttpResponseBase:
    project = project_for(request.user, project_id, Role.ENGINEER)

    @serialized_write()
    def save(form: LineForm) -> Any:
        line = services.add_line(form.values | {"project": project}, by=request.user)
        services.change_line(line, _lot_values(request, form, line.part), by=request.user)
        return project

    form = LineForm(posted(request), instance=Line(project=project))
    return form_page(request, form, save, title=f"Add a line to {project}", back=project.get_absolute_url())


def line_edit(request: Request, pk: int) -> HttpResponseBase:
    line = _line_for(request, pk, Role.ENGINEER)

    @serialized_write()
    def save(form: LineForm) -> Any:
        values = form.values
        if "number" in form.changed_data and values["part"] == _line_for(request, pk).part:
            del values["part"]
        saved = services.change_line(line, values, by=request.user, version=form.cleaned_data["seen_version"])
        # A lot that was left in the form belongs to the old part.
        is_stale = (
            saved.part_id != was_of and was_of and form.cleaned_data["lot_number"] == form.initial["lot_number"]
        )
        if not is_stale:
            services.change_line(saved, _lot_values(request, form, saved.part), by=request.user)
        return line.project

    was_of, title = line.part_id, f"Edit {line}"
    return form_page(
        request, LineForm(posted(request), instance=line), save, title=title, back=line.get_absolute_url()
    )


def line_remove(request: Request, pk: int) -> HttpResponseBase:
    line = _line_for(request, pk, Role.ENGINEER)

    def save(form: forms.Form) -> Any:
        services.remove_line(line, by=request.user)
        return line.project

    return form_page(
        request,
        forms.Form(posted(request)),
        save,
        title=f"Remove {line}",
        intro="The line leaves the parts list. Its waivers and its audit trail stay.",
        submit="Remove",
        done="The line is removed.",
        back=line.get_absolute_url(),
    )


def matches(request: Request, project_id: int) -> HttpResponseBase:
    project = project_for(request.user, project_id, Role.ENGINEER)
    if request.method == "POST":
        pairs = [re.fullmatch(r"([0-9]{1,18}):([0-9]{1,18})", pair) for pair in request.POST.getlist("match")]
        services.accept_matches(project, [(int(pair[1]), int(pair[2])) for pair in pairs if pair], by=request.user)
        messages.success(request, f"Accepted the match of {counted(len(pairs), 'line')}.")
        return redirect(project)
    offered = project.lines.filter(part=None).exclude(suggested_part=None).order_by("id")
    context = {"project": project, "lines": offered.select_related("suggested_part__manufacturer")[:ROWS_SHOWN]}
    return render(request, "projects/matches.html", context)


def list_upload(request: Request, project_id: int) -> HttpResponseBase:
    project = project_for(request.user, project_id, Role.ENGINEER)
    return form_page(
        request,
        ListFileForm(posted(request), request.FILES or None),
        lambda form: importing.stage(project, *files.received([form.cleaned_data["file"]]), by=request.user),
        title=f"Import a parts list into {project}",
        intro="You see what was read before anything is stored.",
        submit="Preview",
        done="",
        back=project.get_absolute_url(),
    )


def list_preview(request: Request, pk: int) -> HttpResponseBase:
    """The options are in the query string, so the import is of exactly what was previewed."""
    staged = get_object_or_404(StagedList.objects.visible_to(request.user), pk=pk, user=request.user)
    require_role(request.user, Role.ENGINEER)
    project, upload = staged.project, Upload(staged.name, bytes(staged.content))
    form = OptionsForm(importing.ImportOptions, request.GET)
    context: dict[str, Any] = {"project": project, "staged": staged, "form": form}
    try:
        if form.is_valid():
            options = parse_options(importing.ImportOptions, form.values)
            if request.method == "POST":
                plan = importing.import_list(project, upload, options, by=request.user)
                staged.delete()
                messages.success(request, f"Imported {counted(len(plan.lines), 'line')} from {upload.name}.")
                return redirect(project)
            context |= sheet_context(layout_of(upload, options, Diagnostics()), ROLES, options.layout)
            plan = importing.preview(project, upload, options, by=request.user)
            choices = [("", "Automatic"), *((header, header) for header in plan.read.headers)]
            form.fields["number_column"].widget = forms.Select(choices=choices)
            parts = Part.objects.in_bulk({line.part_id for line in plan.lines[:ROWS_SHOWN]} - {None})
            context |= {"plan": plan, "rows": [(line, parts.get(line.part_id)) for line in plan.lines[:ROWS_SHOWN]]}
    except BadFile as error:
        context["problems"] = error.problems
    except (InputError, ValidationError) as error:
        form.add_error(None, str(error) if isinstance(error, InputError) else ValidationError(error.messages))
    main = ("number_column", "replace", "mark_passives")
    context["main_fields"] = [form[name] for name in main]
    context["other_fields"] = [form[name] for name in form.fields if name not in (*main, "layout")]
    return render(request, "projects/preview.html", context, status=200 if "plan" in context else 400)


def _line_for(request: Request, pk: int, role: Role = Role.VIEWER) -> Line:
    line: Line = get_object_or_404(Line.objects.visible_to(request.user).select_related("project", "part"), pk=pk)
    require_role(request.user, role)
    return line


def _lot_values(request: Request, form: LineForm, part: Part | None) -> dict[str, Any]:
    number = form.cleaned_data["lot_number"]
    if part and number:
        return {"lot": lot_named(part, number, by=request.user), "listed_lot": ""}
    return {"lot": None, "listed_lot": number}
