"""YAML as mappings, lists and text. No tag is obeyed and no type is guessed, so `150e-6` and `NO` are safe."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import yaml

from analysis.circuit.errors import ModelError, Place
from rhaweb.formats.decoding import decode
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import BadCell, quoted

MAX_CHARACTERS = 200_000
MAX_DEPTH = 12
MAX_VALUES = 40_000

NULLS = ("", "~", "null", "Null", "NULL")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def text_of(content: bytes) -> str:
    if len(content) > 4 * MAX_CHARACTERS:
        raise _too_large()
    diagnostics = Diagnostics()
    with suppress(BadCell):
        text = decode(content, "", diagnostics)
        if not diagnostics.garbled:
            return text
    line = content.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
    raise ModelError((), "The file is damaged, or it is not Unicode or Western text. Save it as UTF-8.", line)


class YamlDocument:
    """`content` is the tree, in which an empty value is None. `lines` tells where each place is in the text."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_CHARACTERS:
            raise _too_large()
        self.lines: dict[Place, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        text = text.removeprefix("\ufeff").replace("\xa0", " ").replace("\t", "  ").rstrip("\x1a\0")
        try:
            self._events = yaml.parse(text, yaml.BaseLoader)
            self.content = self._only_document()
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else None
            cause = f"This is not valid YAML: {(error.problem or 'it cannot be read')[:200]}."
            raise ModelError(
                (), f"{cause} Check the indents, and put text with : [ or {{ in quotes.", line
            ) from None
        except (yaml.YAMLError, ValueError, OverflowError) as error:
            if isinstance(error, ModelError):
                raise
            line = text.count("\n", 0, error.position) + 1 if isinstance(error, yaml.reader.ReaderError) else None
            raise ModelError((), "The text holds a character that YAML does not allow.", line) from None

    def _only_document(self) -> Any:
        found = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, ())) is not None:
                found.append(value)
                if len(found) > 1:
                    raise ModelError((), "A file holds one circuit, but a second starts here.", _line(event))
        return found[0] if found else None

    def _value(self, event: Any, place: Place) -> Any:
        self.lines.setdefault(place, _line(event))
        before = self._values
        if getattr(event, "tag", None):
            raise ModelError(
                place, f"The tag {quoted(event.tag)} is not allowed: a model is only data.", _line(event)
            )
        if len(place) > MAX_DEPTH:
            raise ModelError(place[:3], f"The model is nested more than {MAX_DEPTH} deep.", _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise ModelError(
                    place, f"No finished value above has the anchor {quoted(event.anchor)}.", _line(event)
                )
            value, size = self._anchors[event.anchor]
            self._count(size, event, place)
            return value
        self._count(1 + len(getattr(event, "value", "")) // 20, event, place)
        if isinstance(event, yaml.ScalarEvent):
            if _CONTROL.search(event.value):
                raise ModelError(place, "The text holds a control character.", _line(event))
            value = None if event.style is None and event.value in NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*place, str(at + 1))) for at, item in enumerate(self._until_end())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        found: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        last = ""
        for event in self._until_end():
            if not isinstance(event, yaml.ScalarEvent):
                raise ModelError(place, "A key must be plain text.", _line(event))
            key = (self._value(event, place) or event.value).strip()
            self.lines[*place, key] = _line(event)
            value = self._value(next(self._events), (*place, key))
            if value is None and isinstance(open_call := found.get(last), str) and _is_unclosed(open_call):
                # Inside braces, YAML cuts max(a, b) at the comma.
                found[last] = f"{open_call}, {key}"
            elif key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise ModelError(place, "<< takes a mapping, such as *resistor.", _line(event))
                    merged = other | merged
            elif key in found:
                raise ModelError((*place, key), "It is given twice.", _line(event))
            else:
                found[key], last = value, key
        return merged | found

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, event: Any, place: Place) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise ModelError(place[:3], f"The model holds more than {MAX_VALUES:,} values.", _line(event))

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Adds the line to any fault of the model."""
        try:
            yield
        except ModelError as error:
            known = (error.place[:length] for length in range(len(error.place), 0, -1))
            line = error.line or next((self.lines[place] for place in known if place in self.lines), None)
            raise ModelError(error.place, error.cause, line) from None


def _is_unclosed(text: str) -> bool:
    return text.count("(") > text.count(")")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _too_large() -> ModelError:
    return ModelError(
        (), f"The model is larger than {MAX_CHARACTERS:,} characters. Split it into several circuits."
    )
