import re
from collections.abc import Sequence
from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.forms import HiddenInput

from analysis.categories import CATEGORIES, proposed_category
from rhaweb.catalog.models import Alias, Lot, Manufacturer, Named, Parameter, Part, Process, Technology
from rhaweb.core.filters import IdFilter, SearchFilters, any_of

SHORTEST_STEM = 3


def part_number_matches(text: str, path: str = "") -> Q:
    """Any spelling of a number: a piece of it, or a longer ordering number that starts with it."""
    key = Part.key_of(text)
    stems = [key[:length] for length in range(SHORTEST_STEM, len(key))]
    own = Q(**{f"{path}key__contains": key}) | Q(**{f"{path}key__in": stems})
    return own | alias_matches(Part, text, path, stems) if key else Q(pk=None)


def alias_matches(model: type[Named], text: str, path: str = "", stems: Sequence[str] = ()) -> Q:
    """The ids are read first, since a subquery would keep the search from its indexes."""
    found = model.all_aliases().filter(Q(spelling__contains=model.key_of(text)) | Q(spelling__in=stems))
    return Q(**{f"{path}pk__in": list(found.values_list("record_id", flat=True))})


def _at_least(level: str, label: str) -> Any:
    return django_filters.NumberFilter(f"summary__{level}", "gte", label=label, min_value=0)


class ManufacturerFilters(SearchFilters):
    search_fields = ("name",)

    @classmethod
    def matches(cls, text: str) -> Q:
        return super().matches(text) | alias_matches(Manufacturer, text)


class ProcessFilters(SearchFilters):
    search_fields = ("name", "manufacturer__name")
    manufacturer = IdFilter()

    class Meta:
        model = Process
        fields = ["technology"]


class PartFilters(SearchFilters):
    search_fields = ("description",)
    number = django_filters.CharFilter(label="Exact number", method="same_number", widget=HiddenInput)
    manufacturer = IdFilter()
    process = IdFilter()
    category = django_filters.ChoiceFilter(choices=list(CATEGORIES.items()))
    technology = django_filters.ChoiceFilter(choices=Technology.choices, method="of_technology")
    min_krad = _at_least("dose", "Dose, krad(Si)")
    min_low_rate_krad = _at_least("low_rate", "At low rate, krad(Si)")
    min_fluence_cm2 = _at_least("displacement", "50 MeV protons/cm²")
    min_sel_let = _at_least("latch_up", "No latch-up to LET")
    min_seu_let = _at_least("upset", "No upset to LET")
    grade = django_filters.ChoiceFilter(
        "summary__grade", label="Grade of the dose", choices=[("guarantee", "Guarantee"), ("test", "Test")]
    )

    def of_technology(self, parts: QuerySet[Any], name: str, technology: str) -> QuerySet[Any]:
        """A part of unknown technology has that of its process."""
        by_process = Q(process__technology=technology) | Q(process=None, technology=technology)
        return parts.filter(
            by_process & Q(technology="unknown") | Q(technology=technology) & ~Q(technology="unknown")
        )

    def same_number(self, parts: QuerySet[Any], name: str, number: str) -> QuerySet[Any]:
        return parts.filter(pk__in=Part.called(number))

    @classmethod
    def matches(cls, text: str) -> Q:
        own = super().matches(text) | part_number_matches(text)
        if not re.search(r"\d", text) and (words := re.findall(r"\w+", text)):
            own |= Q(description__iregex="[ -]?".join(words)) | Q(category=proposed_category(text) or None)
        # Where no part has a manufacturer, PostgreSQL would otherwise plan for all of them to match.
        linked = (
            Q(**{f"{field}__isnull": False, f"{field}__name__icontains": text})
            for field in ("manufacturer", "process")
        )
        return any_of(Part, own, *linked, alias_matches(Manufacturer, text, "manufacturer__"))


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
        return any_of(Lot, super().matches(text), part_number_matches(text, "part__"), alias_matches(Lot, text))


class AliasFilters(SearchFilters):
    search_fields = ("name",)
    record_id = IdFilter()

    class Meta:
        model = Alias
        fields = ["record_type"]
