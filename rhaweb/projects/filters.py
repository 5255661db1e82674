import django_filters
from django.db.models import QuerySet

from rhaweb.core.filters import IdFilter, SearchFilters
from rhaweb.projects.models import Line, Waiver


class ProjectFilters(SearchFilters):
    search_fields = ("name", "description")


class PolicyFilters(SearchFilters):
    search_fields = ("name", "notes")


class LineFilters(SearchFilters):
    search_fields = ("number", "references", "description", "part__number")
    state = django_filters.ChoiceFilter(choices=Line.State.choices)
    project = IdFilter()
    part = IdFilter()

    class Meta:
        model = Line
        fields = ["criticality"]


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
