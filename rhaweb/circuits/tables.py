from functools import cache

import django_filters
import django_tables2 as tables
from django import forms

from rhaweb.circuits import runs
from rhaweb.circuits.models import Circuit
from rhaweb.core.filters import IdFilter, SearchFilters
from rhaweb.core.tables import Column, ListTable, NumberColumn
from rhaweb.core.templatetags.rhaweb import MISSING, badge


class CircuitTable(ListTable):
    name = Column("Circuit", linkify=True)
    project = Column(linkify=True, order_by="project__name")
    revision = NumberColumn()
    lifetime = Column("Lifetime, years", empty_values=(), orderable=False, attrs=NumberColumn.attrs)
    state = Column("Result", empty_values=(), orderable=False)
    archived = tables.BooleanColumn(yesno="Yes,No")

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self._standing = cache(runs.status_of)

    def render_lifetime(self, record: Circuit) -> str:
        return self._standing(record).lifetime or MISSING

    def render_state(self, record: Circuit) -> str:
        return badge(self.value_state(record))

    def value_state(self, record: Circuit) -> str:
        return self._standing(record).state


class CircuitFilters(SearchFilters):
    search_fields = ("name", "project__name")
    project = IdFilter()
    archived = django_filters.BooleanFilter(
        widget=forms.Select(choices=[("", "Any"), ("false", "No"), ("true", "Yes")])
    )
