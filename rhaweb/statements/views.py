from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from analysis.statements import EFFECT_NAMES
from rhaweb.catalog.models import Part
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.templatetags.rhaweb import exact
from rhaweb.core.views.generic import exclusion_page, form_page, list_page, posted
from rhaweb.statements import services
from rhaweb.statements.forms import StatementForm
from rhaweb.statements.models import Statement
from rhaweb.statements.tables import StatementFilters, StatementTable, level_in_words


def statement_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        Statement.objects.select_related("part", "lot", "superseded_by").order_by("-id"),
        StatementTable,
        StatementFilters,
        title="Statements",
        empty="A statement is a cited level: a data sheet's guarantee, or a result from a paper or an archive.",
        actions=[("Import an archive", reverse("archive-upload")), ("Add a statement", reverse("statement-add"))]
        * request.user.is_engineer,
    )


def statement_page(request: Request, pk: int) -> HttpResponseBase:
    statement = get_object_or_404(Statement, pk=pk)
    facts = [
        (Statement._meta.get_field(name).verbose_name, exact(value) if isinstance(value, float) else value)  # type: ignore[union-attr]
        for name, value in statement.stated.items()
        if name not in ("effect", "source", "citation", "note")
    ]
    context = {"statement": statement, "level": level_in_words(statement), "facts": facts}
    return render(request, "statements/statement.html", context)


def statement_add(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    effect = request.GET.get("effect", "TID")
    if effect not in EFFECT_NAMES:
        raise Http404("No such effect.")
    part = Part.called(request.GET.get("part", "")).first()
    initial = {name: request.GET[name] for name in ("part", "source", "pass_krad") if name in request.GET}
    return form_page(
        request,
        StatementForm(posted(request), request.FILES or None, instance=Statement(effect=effect), initial=initial),
        lambda form: services.add_statement(form.values, by=request.user, document=form.upload)[0],
        title="Add a statement",
        template="statements/form.html",
        effects=EFFECT_NAMES,
        back=part.get_absolute_url() if part else reverse("statement-list"),
    )


def statement_revise(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    old = get_object_or_404(Statement, pk=pk)

    def save(form: StatementForm) -> Statement:
        reason = form.cleaned_data["reason"]
        return services.revise(old, form.values, by=request.user, reason=reason, document=form.upload)

    return form_page(
        request,
        StatementForm(posted(request), request.FILES or None, instance=old),
        save,
        title=f"Correct the {old}",
        intro="This stores a new revision. The present one stays on record.",
        done="Stored as a new revision.",
        template="statements/form.html",
        back=old.get_absolute_url(),
    )


def exclusion(request: Request, pk: int) -> HttpResponseBase:
    return exclusion_page(request, get_object_or_404(Statement, pk=pk), services.set_excluded)


def document(request: Request, pk: int) -> HttpResponseBase:
    if not (file := get_object_or_404(Statement, pk=pk).document):
        raise Http404("This statement has no document.")
    return download(file.open(), file.name)
