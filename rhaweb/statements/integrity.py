from collections.abc import Iterator

from rhaweb.core.integrity import altered_records, check
from rhaweb.statements.models import Statement


@check
def stored_statements() -> Iterator[str]:
    yield from altered_records(Statement)
