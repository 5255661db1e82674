from typing import Any, get_args

import django_filters
from django.db.models import QuerySet

from analysis.decisions.states import HAZARDS, Overall, overall
from rhaweb.core.filters import IdFilter, SearchFilters
from rhaweb.projects.models import Line, Waiver


class ProjectFilters(SearchFilters):
    search_fields = ("name", "description")


class PolicyFilters(SearchFilters):
    search_fields = ("name", "notes")


def _hazard_filter(hazard: str) -> Any:
    return django_filters.ChoiceFilter(
        f"hazards__{hazard}__state", label=HAZARDS[hazard], choices=Line.State.choices
    )


class LineFilters(SearchFilters):
    search_fields = ("number", "references", "description", "part__number", "notes")
    overall = django_filters.ChoiceFilter(
        label="Overall", choices=[(name, name.capitalize()) for name in get_args(Overall)], method="is_overall"
    )
    state = django_filters.ChoiceFilter(label="Total dose", choices=Line.State.choices)
    displacement = _hazard_filter("displacement")
    destructive = _hazard_filter("destructive")
    upsets = _hazard_filter("upsets")
    project = IdFilter()
    part = IdFilter()

    class Meta:
        model = Line
        fields = ["criticality"]

    def is_overall(self, lines: QuerySet[Line], name: str, value: str) -> QuerySet[Line]:
        return lines.filter(worst_state__in=[state for state in Line.State.values if overall(state) == value])


class WaiverFilters(SearchFilters):
    search_fields = ("part__number", "lot__number", "project__name", "rationale")
    status = django_filters.ChoiceFilter(choices=Waiver.Status.choices)
    evidence_changed = django_filters.BooleanFilter(label="Out of date", method="has_changes")
    project = IdFilter()
    part = IdFilter()

    def has_changes(self, waivers: QuerySet[Waiver], name: str, value: bool) -> QuerySet[Waiver]:
        return waivers.filter(changes__0__isnull=not value)


class NotificationFilters(SearchFilters):
    search_fields = ("event", "project__name", "waiver__part__number")
    unread = django_filters.BooleanFilter("read_at", "isnull", label="Unread")
