"""Who may see a row. An empty scope is open to every user; later apps say who is inside the others."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Self, TypeVar

from django.db import models

if TYPE_CHECKING:
    from rhaweb.core.models import User

M = TypeVar("M", bound=models.Model)
ScopeSource = Callable[["User"], Iterable[str]]

_sources: list[ScopeSource] = []


def grants_scopes(source: ScopeSource) -> ScopeSource:
    _sources.append(source)
    return source


def scopes_of(user: "User") -> list[str]:
    granted = () if user.is_schema_reader else (scope for source in _sources for scope in source(user))
    return ["", *granted]


class ScopedQuerySet(models.QuerySet[M]):
    def visible_to(self, user: "User") -> Self:
        return self.filter(scope__in=scopes_of(user))
