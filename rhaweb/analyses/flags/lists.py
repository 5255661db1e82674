import django_filters
from django.db.models import QuerySet

from rhaweb.analyses.models import Flag
from rhaweb.core.filters import IdFilter, SearchFilters
from rhaweb.core.tables import BadgeColumn, Column, DateColumn, ListTable
from rhaweb.core.templatetags.rhaweb import badge


def in_order(flags: QuerySet[Flag]) -> QuerySet[Flag]:
    """The open before the accepted, then the worst, then the newest."""
    return flags.select_related("process", "part", "lot__part").order_by("-status", "standing", "-id")


class FlagFilters(SearchFilters):
    search_fields = ("message", "explanation", "process__name")
    status = django_filters.ChoiceFilter(choices=Flag.Status.choices)
    standing = django_filters.ChoiceFilter(choices=Flag.Standing.choices)
    stops = django_filters.ChoiceFilter(choices=Flag.Stops.choices)
    process = IdFilter()
    part = IdFilter()
    lot = IdFilter()


class FlagTable(ListTable):
    subject = Column("Flag on", linkify=lambda record: record.get_absolute_url(), orderable=False)
    standing = Column()
    status = BadgeColumn()
    message = Column("What was found", orderable=False)
    process = Column(linkify=True, order_by="process__key")
    created_at = DateColumn("Raised")

    def render_standing(self, record: Flag) -> str:
        return badge(record.standing)

    def value_standing(self, record: Flag) -> str:
        return record.standing

    def value_subject(self, record: Flag) -> str:
        return str(record.subject)

    def value_process(self, record: Flag) -> str:
        return str(record.process)
