"""The labs whose layouts are saved."""

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from rhaweb.core.http import Request
from rhaweb.core.views.generic import form_page, posted
from rhaweb.reports.forms import LabForm
from rhaweb.reports.models import Lab
from rhaweb.reports.services import labs


def lab_list(request: Request) -> HttpResponseBase:
    listed = [(lab, LabForm(None, lab).summary) for lab in Lab.objects.all()]
    return render(request, "reports/labs.html", {"title": "Labs", "labs": listed})


def lab(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Lab, pk=pk)

    def save(form: LabForm) -> str:
        labs.edit_lab(found, form.values, by=request.user, version=form.cleaned_data["seen_version"])
        return reverse("lab-list")

    form = LabForm(posted(request), found)
    return form_page(
        request, form, save, title=found.name, template="reports/lab.html", lab=found, back=reverse("lab-list")
    )


@require_POST
def lab_delete(request: Request, pk: int) -> HttpResponseBase:
    labs.delete_lab(found := get_object_or_404(Lab, pk=pk), by=request.user)
    messages.success(request, f"{found.name} was deleted. Its reports stay as they are.")
    return redirect("lab-list")
