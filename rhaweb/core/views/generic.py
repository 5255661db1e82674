"""The list page and the form page that every app uses."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.middleware.csrf import get_token
from django.shortcuts import redirect, render
from django.template import Context
from django.utils.text import slugify
from django_tables2 import RequestConfig

from analysis.results import InputError
from rhaweb.core.forms import ExclusionForm, refusals_on
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.formats.writing import WRITERS

F = TypeVar("F", bound=forms.BaseForm)

ROWS_PER_PAGE = 50
MAX_EXPORT_ROWS = 100_000


def list_page(
    request: Request,
    rows: QuerySet[Any],
    table: Any,
    filters: Any,
    *,
    title: str,
    empty: str,
    actions: Sequence[tuple[str, str]] = (),
    template: str = "core/list.html",
    **context: Any,
) -> HttpResponseBase:
    """A table that sorts, filters, pages and exports. `actions` are (label, URL) pairs, the main one last."""
    filtered = filters(request.GET, queryset=rows, request=request)
    shown = table(filtered.qs if filtered.is_valid() else rows.none())
    RequestConfig(request, paginate=False).configure(shown)
    ordered = shown.data.data
    shown.data.data = ordered.order_by(*ordered.query.order_by, "id")
    if export := request.GET.get("export"):
        return export_table(shown, title, export)
    shown.paginate(per_page=ROWS_PER_PAGE)
    shown.page = shown.paginator.get_page(request.GET.get("page"))
    # A column's own template sees the page's context.
    shown.context = Context({**context, "request": request, "csrf_token": get_token(request)})
    context |= {"title": title, "table": shown, "filters": filtered.form, "empty": empty, "actions": actions}
    return render(request, template, context)


def export_table(table: Any, title: str, kind: str) -> HttpResponseBase:
    if kind not in WRITERS:
        raise InputError("A table exports as csv or xlsx.")
    if len(table.rows) > MAX_EXPORT_ROWS:
        raise InputError(f"An export holds at most {MAX_EXPORT_ROWS:,} rows. Filter the list first.")
    header, *rows = table.as_values()
    return download(WRITERS[kind](header, rows), f"{slugify(title)}.{kind}")


def form_page(
    request: Request,
    form: F,
    save: Callable[[F], Any],
    *,
    title: str,
    done: str = "Saved.",
    template: str = "core/form.html",
    **context: Any,
) -> HttpResponseBase:
    """`save` calls a service, and returns the record or the URL to show next.

    The template also takes `intro`, `submit` (the button's text) and `back` (where Cancel leads).
    """
    if form.is_valid():
        with refusals_on(form):
            destination = save(form)
            if done:
                messages.success(request, done)
            return redirect(destination)
    return render(request, template, {"form": form, "title": title, **context}, status=400 if form.errors else 200)


def exclusion_page(request: Request, record: Any, service: Callable[..., Any]) -> HttpResponseBase:
    """Excludes the record from the analyses, or includes it again if it is excluded."""
    require_role(request.user, Role.ENGINEER)
    verb = "Include" if record.exclusion_reason else "Exclude"
    form = ExclusionForm(posted(request), initial={"excluded": not record.exclusion_reason})
    effect = "It stays stored. Analyses leave it out, and their results show the reason."
    return form_page(
        request,
        form,
        lambda form: service(record, by=request.user, **form.cleaned_data),
        title=f"{verb}: {record}",
        intro=f"It was excluded because: {record.exclusion_reason}" if record.exclusion_reason else effect,
        submit=verb,
        back=record.get_absolute_url(),
    )


def posted(request: Request) -> Any:
    """The data to bind a form to. Unlike `request.POST or None`, it binds an empty submission too."""
    return request.POST if request.method == "POST" else None
