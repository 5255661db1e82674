from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404

from rhaweb.catalog.forms import PartField
from rhaweb.catalog.repair_views import previewed_page
from rhaweb.core.forms import ReasonForm
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.reports.models import Report
from rhaweb.reports.services.moving import move_report, restore_revision


class MoveForm(ReasonForm):
    part = PartField()
    into = forms.CharField(label="Lot", max_length=100, help_text="A lot that the part lacks is added.")

    field_order = ["part", "into"]


def move(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    report = get_object_or_404(Report, pk=pk)

    def apply(values: dict[str, Any], **how: Any) -> Any:
        return move_report(report, values["part"], values["into"], **how)

    return previewed_page(
        request,
        MoveForm(posted(request), initial={"part": report.lot.part.number}),
        apply,
        verb="Move",
        title=f"Move to another lot: {report}",
        intro="Its earlier revisions move with it. The waivers that rest on it go out of date.",
        back=report.get_absolute_url(),
    )


def restore(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    report = get_object_or_404(Report, pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda form: restore_revision(report, by=request.user, **form.cleaned_data),
        title=f"Go back to revision {report.revision} of the report on {report.lot}",
        intro="Its data are stored again as a new revision. Later revisions stay on record, and exclusions stand.",
        submit="Go back",
        done="Stored as a new revision.",
        back=report.get_absolute_url(),
    )
