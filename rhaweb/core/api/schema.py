from typing import Any

from drf_spectacular.authentication import TokenScheme
from drf_spectacular.openapi import AutoSchema

from rhaweb.core.api.errors import RefusalSerializer


class BearerScheme(TokenScheme):  # type: ignore[no-untyped-call]
    target_class = "rhaweb.core.api.access.BearerAuthentication"
    name = "token"
    priority = 1


class Schema(AutoSchema):
    """Adds the refusal's shape to every operation."""

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            refusal = self.resolve_serializer(RefusalSerializer, "response").ref
            content = {"application/json": {"schema": refusal}}
            operation["responses"]["4XX"] = {"description": "Refused, with the cause.", "content": content}
        return operation
