from typing import Any

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from analysis.decisions.states import OTHER_HAZARDS
from rhaweb.catalog.models import Part
from rhaweb.catalog.services import lot_named
from rhaweb.core.audit import serialized_write
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, list_page, posted
from rhaweb.projects import forms, mitigation, presenting, terms
from rhaweb.projects.dossier import dossier_file
from rhaweb.projects.filters import NotificationFilters, WaiverFilters
from rhaweb.projects.mitigation import requirement_of
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services import waivers as services
from rhaweb.projects.services.notifications import mark_read, notifications_of
from rhaweb.projects.services.waivers import visible_waivers
from rhaweb.projects.tables import NotificationTable, WaiverTable
from rhaweb.reports import files

_BUTTONS = {"return": "Return to draft"}


def waiver_list(request: Request) -> HttpResponseBase:
    may_ask = request.user.is_engineer and request.user.projects.exists()
    return list_page(
        request,
        visible_waivers(request.user).order_by("-id"),
        WaiverTable,
        WaiverFilters,
        title="Waivers",
        empty="Request one from a project's parts list, or from a part's page.",
        actions=[("Request a waiver", reverse("waiver-add"))] if may_ask else [],
    )


def waiver_page(request: Request, pk: int) -> HttpResponseBase:
    waiver = services.as_it_is_now(_waiver_for(request, pk))
    run, steps = waiver.run, services.open_steps(waiver, request.user)
    if waiver.evidence_changed or not waiver.review:
        steps = [step for step in steps if step != "approve"]
    status, tone = presenting.status_in_words(waiver)
    context = {
        "waiver": waiver,
        "review": waiver.review,
        "status": status,
        "is_unread": notifications_of(request.user).filter(waiver=waiver, read_at=None).exists(),
        "tone": tone,
        "figures": list(presenting.figures(waiver.review, waiver.terms).items())[2:]
        if run and waiver.review
        else (),
        "old_beside_new": presenting.old_beside_new(waiver),
        "later_flags": [
            flag for flag in terms.open_flags(waiver.part) if str(flag.pk) not in waiver.terms["flags"]
        ],
        "texts": presenting.request_texts(waiver),
        "trail": presenting.trail(waiver),
        "steps": [(step, _BUTTONS.get(step, step.capitalize())) for step in steps],
        "step_form": forms.StepForm(step="approve" if "approve" in steps else "", waiver=waiver, auto_id="step-%s"),
        "comment_form": forms.CommentForm(),
        "is_editable": "submit" in steps and waiver.status == Waiver.Status.DRAFT,
        "lacks_reviewer": not any(
            member.is_reviewer for member in waiver.project.members.exclude(pk=waiver.author_id)
        ),
        "lacks_provenance": bool(terms.unshown_origin(waiver)),
    }
    if run:
        context |= {"left_out": presenting.left_out(run), "files": presenting.evidence_files(run)}
        context |= {"charts": run.definition.charts(run) if waiver.review else ()}
    else:
        context |= {
            "later_flags": (),
            "verdict": mitigation.verdict_of(waiver),
            "use": presenting.use_in_words(waiver),
        }
    return render(request, "projects/waiver.html", context)


@require_POST
def waiver_read(request: Request, pk: int) -> HttpResponseBase:
    mark_read(notifications_of(request.user).filter(waiver=_waiver_for(request, pk)))
    return HttpResponse(status=204)


def waiver_add(request: Request) -> HttpResponseBase:
    """The query string may name a `line` and its `hazard`, a `project`, a `part`, or a waiver to `renew`."""
    user = request.user
    line = _named(request, "line", Line.objects.visible_to(user).exclude(part=None))
    old = _named(request, "renew", Waiver.objects.visible_to(user))
    projects = Project.objects.visible_to(user)
    project = _named(request, "project", projects) or (projects[0] if projects.count() == 1 else None)
    require_role(user, Role.ENGINEER)
    if old:
        line = old.line if old.line and old.line.part_id == old.part_id else None
        draft = Waiver(
            lot=old.lot, hazard=old.hazard, **{name: getattr(old, name) for name in forms.WaiverForm.Meta.fields}
        )
    elif line:
        usage = ": ".join(filter(None, (line.references, line.description)))[:2000]
        draft = Waiver(project=line.project, part=line.part, lot=line.lot, usage=usage)
        if (hazard := request.GET.get("hazard", "")) in OTHER_HAZARDS:
            draft.hazard, draft.basis, draft.requirement = hazard, Waiver.Basis.MITIGATION, requirement_of(hazard)
    else:
        draft = Waiver(project=project, part=_named(request, "part", Part.objects.all()))
    of_hazard = {"hazard": draft.hazard, "basis": draft.basis}
    subject = draft.get_hazard_display().lower() if draft.is_on_mitigation else "the dose"

    @serialized_write()
    def save(form: forms.WaiverForm) -> Waiver:
        return services.add_waiver(of_hazard | _request_values(request, form) | {"line": line}, by=user)

    return form_page(
        request,
        forms.WaiverForm(posted(request), instance=draft, user=user, fixed=bool(line)),
        save,
        title="Request a waiver",
        intro=f"For {subject} of {f'the line {line}' if line else 'the mission'}. "
        "It stays a draft until you have seen the recommendation and submitted it.",
        submit="Save the draft",
        back=reverse("waiver-list"),
    )


def waiver_edit(request: Request, pk: int) -> HttpResponseBase:
    waiver = services.own_draft(_waiver_for(request, pk), request.user)

    @serialized_write()
    def save(form: forms.WaiverForm) -> Waiver:
        version = form.cleaned_data["seen_version"]
        return services.change_waiver(waiver, _request_values(request, form), by=request.user, version=version)

    form = forms.WaiverForm(posted(request), instance=waiver, user=request.user, fixed=True)
    return form_page(request, form, save, title=f"Edit waiver {pk}", back=waiver.get_absolute_url())


def waiver_step(request: Request, pk: int, step: str) -> HttpResponseBase:
    waiver, button = _waiver_for(request, pk), _BUTTONS.get(step, step.capitalize())
    services.require_actor(waiver, services.STEPS[step], request.user)

    def save(form: forms.StepForm) -> Waiver:
        values = dict(form.cleaned_data)
        return services.take_step(waiver, step, by=request.user, version=values.pop("seen_version"), **values)

    return form_page(
        request,
        forms.StepForm(posted(request), step=step, waiver=waiver),
        save,
        title=str(waiver),
        submit=button,
        done=f"The waiver is {services.STEPS[step].done}.",
        back=waiver.get_absolute_url(),
    )


def waiver_comment(request: Request, pk: int) -> HttpResponseBase:
    waiver = _waiver_for(request, pk)
    require_role(request.user, Role.ENGINEER)
    return form_page(
        request,
        forms.CommentForm(posted(request)),
        lambda form: services.add_comment(waiver, form.cleaned_data["comment"], by=request.user),
        title=str(waiver),
        submit="Comment",
        done="Your comment is in the trail.",
        back=waiver.get_absolute_url(),
    )


def attachment_add(request: Request, pk: int) -> HttpResponseBase:
    waiver = services.own_draft(_waiver_for(request, pk), request.user)

    @serialized_write()
    def save(form: forms.AttachmentForm) -> Waiver:
        for upload in files.received(form.cleaned_data["file"]):
            services.attach(waiver, upload, by=request.user)
        return waiver

    form = forms.AttachmentForm(posted(request), request.FILES or None)
    return form_page(request, form, save, title=str(waiver), submit="Attach", back=waiver.get_absolute_url())


def attachment_file(request: Request, pk: int, attachment_id: int) -> HttpResponseBase:
    file = get_object_or_404(_waiver_for(request, pk).attachments, pk=attachment_id).file
    return download(file.open(), file.name)


@require_POST
def attachment_remove(request: Request, pk: int, attachment_id: int) -> HttpResponseBase:
    waiver = _waiver_for(request, pk)
    services.detach(waiver, attachment_id, by=request.user)
    return redirect(waiver)


def dossier(request: Request, pk: int) -> HttpResponseBase:
    return dossier_file(_waiver_for(request, pk))


def notification_list(request: Request) -> HttpResponseBase:
    notifications = notifications_of(request.user)
    if request.method == "POST":
        mark_read(notifications)
        return redirect("notification-list")
    return list_page(
        request,
        notifications.order_by("-id"),
        NotificationTable,
        NotificationFilters,
        title="Notifications",
        empty="You are told here when a waiver needs you, or one of yours moves.",
        template="projects/notification_list.html",
    )


def _waiver_for(request: Request, pk: int) -> Waiver:
    waiver: Waiver = get_object_or_404(Waiver.objects.visible_to(request.user), pk=pk)
    return waiver


def _named(request: Request, name: str, rows: Any) -> Any:
    if not (pk := request.GET.get(name)):
        return None
    if not (pk.isdecimal() and len(pk) < 19):
        raise Http404(f"No such {name}.")
    return get_object_or_404(rows, pk=pk)


def _request_values(request: Request, form: forms.WaiverForm) -> dict[str, Any]:
    number = form.cleaned_data["lot_number"]
    return form.values | {"lot": lot_named(form.values["part"], number, by=request.user) if number else None}
