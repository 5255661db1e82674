import django_filters

from rhaweb.analyses.registry import KINDS
from rhaweb.core.filters import IdFilter, SearchFilters
from rhaweb.core.tables import BadgeColumn, Column, ListTable, TimeColumn


class RunTable(ListTable):
    title = Column("Analysis", linkify=True)
    status = BadgeColumn(orderable=False)
    created_by = Column("Started by")
    created_at = TimeColumn("Started")
    method_version = Column()
    code_version = Column()


class RunFilters(SearchFilters):
    search_fields = ("title",)
    kind = django_filters.ChoiceFilter(
        "kind", label="Kind", choices=lambda: [(k.name, k.title) for k in KINDS.values()]
    )
    subject_id = IdFilter()
