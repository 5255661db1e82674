"""What every result shares: named notices, and one way to become JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from datetime import date
from math import isfinite
from typing import Any

import numpy as np


class InputError(ValueError):
    """The caller's data or options are wrong. The message names the cause, in words fit for a user."""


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
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return value
