from collections.abc import Iterator

from rhaweb.catalog.models import Alias, Lot, Manufacturer, Parameter, Part, Process
from rhaweb.core.integrity import altered_records, check


@check
def catalogue() -> Iterator[str]:
    for model in (Manufacturer, Process, Part, Parameter, Lot, Alias):
        yield from altered_records(model)
