from typing import Any

from django.contrib import messages
from django.db.models import Func, IntegerField, Model, OuterRef, Subquery
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from analysis.decisions.levels import HEADINGS
from analysis.results import InputError
from rhaweb.catalog import filters, services, tables
from rhaweb.catalog.forms import CriterionForm
from rhaweb.catalog.models import Lot, Manufacturer, Named, Part, PartSummary, Process
from rhaweb.core.forms import RecordForm
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import exclusion_page, form_page, list_page, posted

MOST_COMPARED = 6
_FROM_REPORTS = "They are added as reports name them."


def manufacturer_list(request: Request) -> HttpResponseBase:
    rows = Manufacturer.objects.annotate(part_count=_count(Part, "manufacturer")).order_by("key")
    return _list(request, rows, tables.ManufacturerTable, filters.ManufacturerFilters)


def process_list(request: Request) -> HttpResponseBase:
    rows = (
        Process.objects.select_related("manufacturer").annotate(part_count=_count(Part, "process")).order_by("key")
    )
    return _list(request, rows, tables.ProcessTable, filters.ProcessFilters)


def part_list(request: Request) -> HttpResponseBase:
    rows = Part.objects.select_related("manufacturer", "process", "summary").annotate(lot_count=_count(Lot, "part"))
    shown = {"template": "catalog/part_list.html", "updating": PartSummary.objects.filter(is_due=True).count()}
    return _list(request, rows.order_by("key"), tables.PartTable, filters.PartFilters, **shown)


def compare(request: Request) -> HttpResponseBase:
    ids = [int(pk) for pk in request.GET.getlist("part") if pk.isdecimal() and len(pk) < 19]
    if len(ids) > MOST_COMPARED:
        raise InputError(f"Compare at most {MOST_COMPARED} parts at once.")
    parts = Part.objects.filter(pk__in=ids).select_related("manufacturer", "process", "summary")
    rows = [(*words, [tables.level_context(part, name) for part in parts]) for name, words in HEADINGS.items()]
    return render(request, "catalog/compare.html", {"title": "Compare parts", "parts": parts, "rows": rows})


def lot_list(request: Request) -> HttpResponseBase:
    rows = Lot.objects.select_related("part", "process").order_by("-id")
    empty = f"{_FROM_REPORTS} You can also add one on its part's page."
    return list_page(request, rows, tables.LotTable, filters.LotFilters, title="Lots", empty=empty)


def detail(request: Request, pk: int, model: type[Named]) -> HttpResponseBase:
    name, record = str(model._meta.model_name), model._default_manager.filter(pk=pk).first()
    if not record and (successor := model.successor_of(pk)):
        messages.info(request, f"That {name} was merged into this one.")
        return redirect(successor)
    return render(request, f"catalog/{name}.html", {name: record or get_object_or_404(model, pk=pk)})


def add(request: Request, form_class: type[RecordForm], part_id: int | None = None) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    model = form_class._meta.model
    part = None if part_id is None else get_object_or_404(Part, pk=part_id)
    owner = {"part": part} if part else {}
    return form_page(
        request,
        form_class(posted(request), instance=model(**owner)),
        lambda form: services.add(model, form.values | owner, by=request.user),
        title=f"Add {model._meta.verbose_name}" + (f" to {part}" if part else ""),
        back=part.get_absolute_url() if part else reverse(f"{model._meta.model_name}-list"),
    )


def edit(request: Request, pk: int, form_class: type[RecordForm]) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    record = get_object_or_404(form_class._meta.model, pk=pk)
    return form_page(
        request,
        form_class(posted(request), instance=record),
        lambda form: services.correct(
            record, form.values, by=request.user, version=form.cleaned_data["seen_version"]
        ),
        title=f"Edit {record}",
        back=record.get_absolute_url(),
    )


def part_criterion(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    part = get_object_or_404(Part, pk=pk)
    return form_page(
        request,
        CriterionForm(part, posted(request)),
        lambda form: services.correct(
            part, {"criterion": dict(form.values)}, by=request.user, version=form.cleaned_data["seen_version"]
        ),
        title=f"Failure criterion of {part}",
        intro="The history and every lot verdict of this part start from this criterion.",
        back=part.get_absolute_url(),
    )


def lot_exclusion(request: Request, pk: int) -> HttpResponseBase:
    return exclusion_page(request, get_object_or_404(Lot, pk=pk), services.set_lot_excluded)


def _list(request: Request, rows: Any, table: Any, filter_class: Any, **more: Any) -> HttpResponseBase:
    meta = rows.model._meta
    actions = [(f"Add {meta.verbose_name}", reverse(f"{meta.model_name}-add"))] if request.user.is_engineer else []
    title = meta.verbose_name_plural.capitalize()
    return list_page(request, rows, table, filter_class, title=title, empty=_FROM_REPORTS, actions=actions, **more)


def _count(model: type[Model], owner: str) -> Subquery:
    # A subquery is counted for one page of rows; a join would be for the whole table.
    owned = model._default_manager.filter(**{owner: OuterRef("pk")}).order_by()
    return Subquery(owned.values(count=Func("id", function="COUNT")), output_field=IntegerField())
