from datetime import date
from typing import Any

import django_tables2 as tables
from django.utils.html import format_html, format_html_join

from rhaweb.core.models import AuditEntry
from rhaweb.core.templatetags.rhaweb import MISSING, badge, exact, words

Column = tables.Column

LONGEST_CHANGE_SHOWN = 200


class ListTable(tables.Table):  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, default=MISSING, **kwargs)


class DateColumn(tables.Column):  # type: ignore[misc]
    """In place of the library's, which compiles a template for each cell."""

    attrs = {"td": {"class": "nowrap"}}

    def render(self, value: date) -> str:
        return f"{value:%Y-%m-%d}"


class TimeColumn(DateColumn):
    def render(self, value: date) -> str:
        return f"{value:%Y-%m-%d %H:%M} UTC"


class NumberColumn(tables.Column):  # type: ignore[misc]
    attrs = {"cell": {"class": "number"}}

    def render(self, value: float) -> str:
        return exact(value)

    def value(self, value: float) -> float:
        return value


class BadgeColumn(tables.Column):  # type: ignore[misc]
    def render(self, value: str) -> str:
        return badge(value.lower())

    def value(self, value: str) -> str:
        return value


class UserTable(ListTable):
    username = Column(linkify=("user-edit", [tables.A("pk")]))
    email = Column()
    role = Column()
    is_active = tables.BooleanColumn(yesno="Yes,No")
    last_login = TimeColumn()


class AuditTable(ListTable):
    at = TimeColumn("When")
    actor = Column("Who")
    action = Column()
    record_type = Column("Kind")
    label = Column("Record")
    changes = Column(orderable=False)
    reason = Column()

    def render_changes(self, record: AuditEntry, value: list[tuple[str, Any, Any]]) -> str:
        items = ((words(name), _change(name, old, new, name in record.before)) for name, old, new in value)
        listed = format_html_join("", '<li><span class="muted">{}:</span> {}</li>', items)
        return format_html('<ul class="changes">{}</ul>', listed)

    def value_changes(self, value: list[tuple[str, Any, Any]]) -> str:
        return "; ".join(f"{name}: {before} → {after}" for name, before, after in value)


class JobTable(ListTable):
    title = Column("Job", linkify=lambda record: record.link or None)
    status = BadgeColumn()
    created_by = Column("Started by")
    created_at = TimeColumn("Queued")
    error = Column()
    actions = tables.TemplateColumn(
        template_name="core/job_progress.html", orderable=False, exclude_from_export=True
    )


def _change(name: str, before: Any, after: Any, had_value: bool) -> str:
    if "sha256" in name and after:
        return format_html('<code title="{}">{}…</code>', after, str(after)[:12])
    return format_html("<del>{}</del> → {}", _short(before), _short(after)) if had_value else _short(after)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{words(key).lower()}: {_plain(inner)}" for key, inner in value.items()) or "empty"
    if isinstance(value, list):
        return ", ".join(map(_plain, value)) or "empty"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "empty" if value in (None, "") else f"{value:.12g}" if isinstance(value, float) else str(value)


def _short(value: Any) -> str:
    text = _plain(value)
    return text if len(text) <= LONGEST_CHANGE_SHOWN else f"{text[: LONGEST_CHANGE_SHOWN - 1]}…"
