from typing import Any

import django_filters
from django.db.models import Q, QuerySet

from rhaweb.catalog.models import Lot, Parameter, Part, Process
from rhaweb.core.filters import IdFilter, SearchFilters, any_of

SHORTEST_STEM = 3


def part_number_matches(text: str, path: str = "") -> Q:
    """Any spelling of a number: a piece of it, or a longer ordering number that starts with it."""
    key = Part.key_of(text)
    stems = [key[:length] for length in range(SHORTEST_STEM, len(key))]
    return Q(**{f"{path}key__contains": key}) | Q(**{f"{path}key__in": stems}) if key else Q(pk=None)


class ManufacturerFilters(SearchFilters):
    search_fields = ("name",)


class ProcessFilters(SearchFilters):
    search_fields = ("name", "manufacturer__name")
    manufacturer = IdFilter()

    class Meta:
        model = Process
        fields = ["technology"]


class PartFilters(SearchFilters):
    search_fields = ("description",)
    number = django_filters.CharFilter(label="Exact number", method="same_number")
    manufacturer = IdFilter()
    process = IdFilter()

    class Meta:
        model = Part
        fields = ["technology"]

    def same_number(self, parts: QuerySet[Any], name: str, number: str) -> QuerySet[Any]:
        return parts.filter(key=Part.key_of(number))

    @classmethod
    def matches(cls, text: str) -> Q:
        own = super().matches(text) | part_number_matches(text)
        # Where no part has a manufacturer, PostgreSQL would otherwise plan for all of them to match.
        linked = (
            Q(**{f"{field}__isnull": False, f"{field}__name__icontains": text})
            for field in ("manufacturer", "process")
        )
        return any_of(Part, own, *linked)


class ParameterFilters(SearchFilters):
    search_fields = ("name",)
    part = IdFilter()

    class Meta:
        model = Parameter
        fields = ["name"]


class LotFilters(SearchFilters):
    search_fields = ("number", "date_code", "assembly_lot", "foundry")
    part = IdFilter()
    process = IdFilter()

    class Meta:
        model = Lot
        fields = ["number"]

    @classmethod
    def matches(cls, text: str) -> Q:
        return any_of(Lot, super().matches(text), part_number_matches(text, "part__"))
