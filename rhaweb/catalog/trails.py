from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from rhaweb.catalog.models import Alias, Lot, Named, Parameter, Part, Process
from rhaweb.core.trails import adds_to_trail, entries_of


def lots_of(record: Part | Lot) -> QuerySet[Lot]:
    return Lot.objects.filter(**{"part" if isinstance(record, Part) else "pk": record.pk})


def with_former_ids(rows: QuerySet[Any]) -> list[int]:
    """Their ids, and those of the records that were merged into them."""
    merged = rows.model.all_aliases().filter(record_id__in=rows.values("pk")).exclude(former_id=None)
    return [*rows.values_list("pk", flat=True), *merged.values_list("former_id", flat=True)]


@adds_to_trail(Part, Lot)
def catalogue_trail(record: Part | Lot) -> Iterator[Q]:
    """A part's criterion, technology and limits judge each of its lots."""
    part = record if isinstance(record, Part) else record.part
    of: dict[type[Named], QuerySet[Any]] = {
        Part: Part.objects.filter(pk=part.pk),
        Lot: lots_of(record),
        Parameter: part.parameters.all(),
    }
    for model, rows in of.items():
        yield entries_of(model, with_former_ids(rows))
        yield entries_of(Alias, model.all_aliases().filter(record_id__in=rows.values("pk")).values("pk"))
    yield entries_of(Process, [part.process_id or 0]) & Q(before__has_key="technology")
