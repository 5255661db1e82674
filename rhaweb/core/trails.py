"""The trail of a record: its own audit entries, and those of all else that changed its results."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Model, Q

TrailSource = Callable[[Any], Iterable[Q]]

_sources: dict[type[Model], list[TrailSource]] = defaultdict(list)


def adds_to_trail(*models: type[Model]) -> Callable[[TrailSource], TrailSource]:
    """Registers `function(record)`, which yields conditions on audit entries."""

    def register(source: TrailSource) -> TrailSource:
        for model in models:
            _sources[model].append(source)
        return source

    return register


def has_wider_trail(record: Model) -> bool:
    return type(record) in _sources


def entries_of(model: type[Model], ids: Any) -> Q:
    return Q(record_type=model._meta.model_name, record_id__in=ids)


def trail_of(record_type: str, pk: int) -> Q:
    model = next((model for model in _sources if model._meta.model_name == record_type), None)
    record = model._default_manager.filter(pk=pk).first() if model else None
    related = [found for source in _sources[type(record)] for found in source(record)] if record else []
    return reduce(or_, related, Q(record_type=record_type, record_id=pk))
