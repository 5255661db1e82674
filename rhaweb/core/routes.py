"""Addresses that a page needs by the hundred. Each route is reversed once."""

from functools import cache

from django.urls import reverse

_ANY_ID = 987654321


def record_url(route: str, pk: int) -> str:
    """The same as `reverse(route, args=[pk])`."""
    before, after = _around_id(route)
    return f"{before}{pk:d}{after}"


@cache
def _around_id(route: str) -> list[str]:
    return reverse(route, args=[_ANY_ID]).split(str(_ANY_ID))
