"""Filters serve the list pages and the REST lists alike."""

from functools import reduce
from operator import or_
from typing import Any

import django_filters
from django import forms
from django.core.validators import RegexValidator
from django.db.models import Model, Q, QuerySet
from django_filters.utils import get_model_field

from rhaweb.core.models import AuditEntry, Job, User
from rhaweb.core.trails import trail_of


def any_of(model: type[Model], *conditions: Q) -> Q:
    """As a UNION, each condition uses its own index. An OR across tables would read every row."""
    first, *rest = (model._default_manager.filter(one).order_by().values("pk") for one in conditions)
    return Q(pk__in=first.union(*rest))


class IdFilter(django_filters.NumberFilter):  # type: ignore[misc]
    """A record's id. Pages link to it, and show no input for it."""

    field_class = forms.IntegerField

    def __init__(self, field_name: str | None = None) -> None:
        super().__init__(field_name, widget=forms.HiddenInput, min_value=0, max_value=2**63 - 1)

    def filter(self, rows: QuerySet[Any], pk: int | None) -> Any:
        """The id of a merged record lists the rows of the one that stayed."""
        owner = getattr(get_model_field(rows.model, self.field_name), "related_model", None)
        successor = owner.successor_of(pk) if pk and owner and hasattr(owner, "successor_of") else None
        return super().filter(rows, successor.pk if successor else pk)


class SearchFilters(django_filters.FilterSet):  # type: ignore[misc]
    search_fields: tuple[str, ...] = ()

    q = django_filters.CharFilter(label="Search", method="search", max_length=200)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.filters.move_to_end("q", last=False)
        for one in self.filters.values():
            if isinstance(one, django_filters.BooleanFilter):
                one.extra["widget"] = forms.Select(choices=[("", "All"), ("true", "Yes"), ("false", "No")])

    def search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(self.matches(text))

    @classmethod
    def matches(cls, text: str) -> Q:
        return reduce(or_, (Q(**{f"{field}__icontains": text}) for field in cls.search_fields))


class UserFilters(SearchFilters):
    search_fields = ("username", "email")

    class Meta:
        model = User
        fields = ["role"]


class AuditFilters(SearchFilters):
    search_fields = ("label", "reason", "action")
    record_id = IdFilter()
    trail_of = django_filters.CharFilter(
        method="related",
        widget=forms.HiddenInput,
        validators=[RegexValidator(r"^[a-z]+:[0-9]{1,18}\Z", "Give a kind and an id, such as report:7.")],
        help_text="All that changed the results of a report, lot or part, such as `report:7`.",
    )

    class Meta:
        model = AuditEntry
        fields = ["actor", "record_type"]

    def related(self, entries: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        record_type, pk = value.split(":")
        return entries.filter(trail_of(record_type, int(pk)))


class JobFilters(SearchFilters):
    search_fields = ("title",)

    class Meta:
        model = Job
        fields = ["status"]
