"""What every analysis shares: its options, its errors and warnings, and one way to become JSON and come back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date
from functools import cache
from math import isfinite
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
_hints = cache(get_type_hints)


class InputError(ValueError):
    """The caller's data or options are wrong. The message names the cause, in words fit for a user."""


class FieldError(InputError):
    """One that a form or the API can put on the option at fault."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Notice:
    """A warning or a named outcome: a stable code for programs, and a sentence for people."""

    code: str
    message: str


def as_json(value: Any) -> Any:
    """Plain JSON types for a result. A number that is not finite becomes None."""
    kind = type(value)
    # The common types go first, by their exact class: a chart has thousands of values.
    if kind is float:
        return value if isfinite(value) else None
    if value is None or kind in (str, int, bool):
        return value
    if kind is list or kind is tuple:
        return [as_json(item) for item in value]
    if kind is dict:
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if isfinite(value) else None
    if is_dataclass(value):
        return {f.name: as_json(getattr(value, f.name)) for f in fields(value) if not f.metadata.get("private")}
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return value


def from_json(kind: type[T], stored: Any) -> T:
    """A stored result as its dataclass again. It is trusted, and a field that it lacks takes its default."""
    return _typed(kind, stored)  # type: ignore[no-any-return]


def _typed(hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), [each for each in get_args(hint) if each is not NoneType]
    if value is None:
        return None
    if origin in (Union, UnionType) and len(arguments) == 1:
        return _typed(arguments[0], value)
    if origin is tuple:
        return tuple(_typed(arguments[0], item) for item in value)
    if isinstance(hint, type) and is_dataclass(hint):
        return hint(**{name: _typed(own, value[name]) for name, own in _hints(hint).items() if name in value})
    return date.fromisoformat(value) if hint is date else value


def option(default: Any, label: str, help: str = "") -> Any:
    """An option is declared once, as a dataclass field. Forms, API checks and command flags derive from it."""
    return field(default=default, metadata={"label": label, "help": help})


def require_between(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}.")
