from functools import cached_property
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from rest_framework.filters import OrderingFilter
from rest_framework.pagination import PageNumberPagination
from rest_framework.response import Response

MOST_COUNTED = 100_000


class _ShortCount(Paginator[Any]):
    """Counts only as far as the page that is asked for needs, since millions of readings take long to count."""

    reach = 0

    @cached_property
    def count(self) -> int:
        rows = self.object_list
        return rows.order_by()[: self.reach].count() if isinstance(rows, QuerySet) else len(rows)

    def page(self, number: Any) -> Any:
        wanted = int(number) if str(number).isdecimal() and len(str(number)) < 10 else 1
        self.reach = max(wanted * self.per_page, MOST_COUNTED) + 1
        return super().page(number)


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000
    django_paginator_class = _ShortCount
    last_page_strings = ()

    def get_paginated_response(self, data: Any) -> Response:
        response = super().get_paginated_response(data)
        if response.data["count"] > MOST_COUNTED:
            response.data["count"] = None
        return response

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        described = super().get_paginated_response_schema(schema)
        described["properties"]["count"] |= {"nullable": True, "description": f"Null if over {MOST_COUNTED:,}."}
        return described


class StableOrdering(OrderingFilter):
    """Ends every ordering with the id, so that no row falls between two pages."""

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> list[str]:
        return [*(super().get_ordering(request, queryset, view) or ()), "id"]
