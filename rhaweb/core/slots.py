"""Places in a page that later apps fill, so that an earlier app never has to know of them.

An app's `panels` module registers what it adds: sections, menu entries and search sources.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from rhaweb.core.http import Request
from rhaweb.core.models import Role, User

Panel = Callable[..., Mapping[str, Any] | None]
SearchSource = Callable[[User, str], QuerySet[Any]]


@dataclass(frozen=True, order=True)
class MenuEntry:
    order: int
    group: str
    label: str
    url_name: str
    role: Role = Role.VIEWER

    @cached_property
    def url(self) -> str:
        return reverse(self.url_name)


MENU: list[MenuEntry] = []
SEARCH_SOURCES: dict[str, SearchSource] = {}
_panels: dict[str, list[tuple[int, str, Panel]]] = defaultdict(list)


def panel(slot: str, template: str, *, order: int) -> Callable[[Panel], Panel]:
    """Registers `function(request, *subjects)`. It returns the template's context, or None to show nothing."""

    def register(function: Panel) -> Panel:
        _panels[slot].append((order, template, function))
        _panels[slot].sort(key=lambda entry: entry[0])
        return function

    return register


def searchable(heading: str) -> Callable[[SearchSource], SearchSource]:
    def register(source: SearchSource) -> SearchSource:
        SEARCH_SOURCES[heading] = source
        return source

    return register


def render_slot(slot: str, request: Request, *subjects: Any) -> SafeString:
    contexts = ((template, function(request, *subjects)) for _, template, function in _panels[slot])
    return mark_safe(
        "".join(render_to_string(name, dict(context), request) for name, context in contexts if context is not None)
    )


HITS_PER_KIND = 20


def search_everything(user: User, query: str) -> dict[str, list[Any]]:
    """The first records of each kind that match, by heading."""
    text = query.strip()[:200]
    found = {
        heading: list(source(user, text)[:HITS_PER_KIND]) for heading, source in SEARCH_SOURCES.items() if text
    }
    return {heading: hits for heading, hits in found.items() if hits}
