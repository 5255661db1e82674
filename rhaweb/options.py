"""Reads the options dataclasses, so that forms, the API and the command accept the same things."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from analysis.results import FieldError, InputError

T = TypeVar("T")


@dataclass(frozen=True)
class OptionField:
    name: str
    label: str
    help: str
    default: Any
    type: type
    choices: tuple[str, ...]

    @property
    def type_name(self) -> str:
        return self.type.__name__


def option_fields(options: type[Any]) -> list[OptionField]:
    """The options that one input box or one flag can hold."""
    hints = _hints(options)  # type: ignore[arg-type]
    found = []
    for field in fields(options):
        hint = hints[field.name]
        if get_origin(hint) in (Union, UnionType):
            hint = _without_none(hint)
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        if field.metadata and (choices or hint in (str, float, int, bool, date)):
            label, help = field.metadata["label"], field.metadata["help"]
            found.append(OptionField(field.name, label, help, field.default, str if choices else hint, choices))
    return found


def parse_options(options: type[T], values: Mapping[str, Any]) -> T:
    known = _hints(options)  # type: ignore[arg-type]
    if unknown := sorted(set(values) - set(known)):
        raise InputError(f"Unknown option {', '.join(unknown)}. The options are: {', '.join(known)}.")
    for name, value in values.items():
        if isinstance(value, bool) and known[name] is not bool:
            raise InputError(f"{name} cannot be true or false.")
    try:
        return _adapter(options).validate_python(values)  # type: ignore[arg-type,no-any-return]
    except ValidationError as error:
        first, message = error.errors()[0], " ".join(map(_sentence, error.errors()))
        if isinstance(cause := first.get("ctx", {}).get("error"), FieldError):
            raise FieldError(".".join(map(str, (*first["loc"], cause.field))), message) from None
        raise InputError(message) from None


def _without_none(hint: Any) -> Any:
    others = [arg for arg in get_args(hint) if arg is not NoneType]
    if all(get_origin(arg) is Literal for arg in others):
        return Literal[tuple(choice for arg in others for choice in get_args(arg))]
    return others[0] if len(others) == 1 else hint


@cache
def _hints(options: Any) -> Mapping[str, Any]:
    return get_type_hints(options)


@cache
def _adapter(options: type[Any]) -> TypeAdapter[Any]:
    return TypeAdapter(options)


def _sentence(error: Any) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    return f"{'.'.join(map(str, error['loc']))}: {error['msg']}."
