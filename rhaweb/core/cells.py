"""A table's cells as HTML.

django-tables2 inspects a column's field, attributes and renderer again for each cell, which is most of a list
page's time. Here that is done once for each column, with the same result.
"""

from collections.abc import Callable
from html import escape
from inspect import signature
from operator import attrgetter
from typing import Any

from django.db.models import Model
from django.utils.safestring import SafeData


def cell_writer(column: Any, table: Any, model: type[Model]) -> Callable[[Any], str]:
    """A function from a row of the table to its `<td>` in this bound column."""
    opening, value_of = f"<td {column.attrs['td'].as_html()}>", _reader(column.accessor, model)
    empty_values, empty_cell = column.column.empty_values, f"{opening}{_html(column.default)}</td>"
    render, url_of = _by_name(column.render), column.link and _by_name(column.link.url or column.link.compose_url)
    known = {"column": column.column, "bound_column": column, "table": table}

    def write(row: Any) -> str:
        if (value := value_of(row.record)) in empty_values:
            return empty_cell
        given = known | {"value": value, "record": row.record, "bound_row": row}
        content = _html(render(given))
        if url_of and (url := url_of(given)) is not None:
            content = f'<a href="{escape(url)}">{content}</a>'
        return f"{opening}{content}</td>"

    return write


def _by_name(function: Callable[..., Any]) -> Callable[[dict[str, Any]], Any]:
    """Calls it with those of the given arguments that it asks for."""
    parameters = signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return lambda given: function(**given)
    return lambda given: function(**{name: given[name] for name in parameters})


def _reader(accessor: Any, model: type[Model]) -> Callable[[Any], Any]:
    labels = dict(getattr(accessor.get_field(model), "flatchoices", ()))
    attribute = attrgetter(".".join(accessor.bits))

    def read(record: Any) -> Any:
        try:
            value = attribute(record)
        except AttributeError:
            # A key, an index, an empty relation on the way, or a column that has no field.
            value = accessor.resolve(record, quiet=True)
        return labels.get(value, value) if labels else value

    return read


def _html(content: Any) -> str:
    return str(content) if isinstance(content, SafeData) else escape(str(content))
