"""The pages that merge, delete and forget."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from rhaweb.catalog import merging, services
from rhaweb.catalog.forms import MergeForm
from rhaweb.catalog.models import Alias, Lot, Named
from rhaweb.core.audit import fingerprint
from rhaweb.core.forms import ReasonForm, refusals_on
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted


def merge(request: Request, pk: int, model: type[Named]) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    old = get_object_or_404(model, pk=pk)
    return previewed_page(
        request,
        MergeForm(old, posted(request)),
        lambda values, **how: (values["into"], merging.merge_records(old, values["into"], **how)),
        verb="Merge",
        title=f"Merge {old} into another {model._meta.verbose_name}",
        intro="All that refers to it moves, in every project, and its name stays as an alias. "
        "The waivers that this touches go out of date. A merge cannot be undone.",
        back=old.get_absolute_url(),
    )


def previewed_page(
    request: Request, form: ReasonForm, apply: Callable[..., tuple[Any, merging.Repair]], **context: Any
) -> HttpResponseBase:
    """`apply` returns the record that takes the evidence, and the outcome. Only one that was shown is stored."""
    if form.is_valid():
        with refusals_on(form):
            how = {"by": request.user, "reason": form.cleaned_data["reason"]}
            into, repair = apply(form.cleaned_data, preview=True, **how)
            shown = fingerprint([str(into), repair.moved, repair.notes])
            if request.POST.get("previewed") == shown and not repair.conflicts:
                into, _ = apply(form.cleaned_data, **how)
                messages.success(request, "Done. The results are being brought up to date.")
                return redirect(into)
            context |= {"into": into, "repair": repair, "moved": sorted(repair.moved.items()), "shown": shown}
    return render(request, "catalog/repair.html", {"form": form, **context}, status=400 if form.errors else 200)


def delete(request: Request, pk: int, model: type[Named]) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    record = get_object_or_404(model, pk=pk)

    def save(form: ReasonForm) -> Any:
        merging.delete_unused(record, by=request.user, **form.cleaned_data)
        return record.part if isinstance(record, Lot) else reverse(f"{model._meta.model_name}-list")

    return form_page(
        request,
        ReasonForm(posted(request)),
        save,
        title=f"Delete {record}",
        intro="Only a record that nothing uses can be deleted. The audit trail keeps what it said.",
        submit="Delete",
        done="Deleted.",
        back=record.get_absolute_url(),
    )


def forget(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    alias = get_object_or_404(Alias, pk=pk)
    limits = " Its limits will no longer reach readings of that name." * (alias.record_type == "parameter")
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda form: services.forget_alias(alias, by=request.user, **form.cleaned_data),
        title=f"Forget the alias {alias}",
        intro=f"Files and lists that say {alias} will no longer mean {alias.record}.{limits}",
        submit="Forget",
        back=alias.get_absolute_url(),
    )
