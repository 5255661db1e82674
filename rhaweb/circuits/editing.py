"""A model's YAML as entries that a form can show and replace."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.circuit.errors import ModelError
from rhaweb.circuits.models import Revision
from rhaweb.formats.circuit import parameters, reader
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.values import YamlValue
from rhaweb.formats.circuit.writing import write_document

Entry = dict[str, Any]

# Each section's keys and their aliases, and the key that a bare value stands for.
_SECTIONS = {
    "parameters": (parameters.KEYS, parameters.ALIASES, "nominal"),
    "subcircuits": (reader.SUBCIRCUIT_KEYS, reader.ALIASES, "equation"),
}


def content_of(revision: Revision) -> Entry:
    """The model with every key in its usual spelling, and every parameter and subcircuit as a mapping."""
    content = entry_of(revision.document.content, reader.KEYS, reader.ALIASES)
    content["mission"] = entry_of(content.get("mission"), reader.MISSION_KEYS)
    for section, (keys, aliases, bare) in _SECTIONS.items():
        entries = reader.named(YamlValue(content.get(section), ()), reader.MAX_PARAMETERS)
        content[section] = {
            name: entry_of(value.raw if isinstance(value.raw, dict) else {bare: value.raw}, keys, aliases)
            for name, value in entries.items()
        }
    return content


def entry_of(raw: Any, keys: Sequence[str], aliases: Mapping[str, str] | None = None) -> Entry:
    return {key: value.raw for key, value in YamlValue(raw, ()).fields(keys, aliases).items() if value}


def text_with(content: Entry, values: Entry) -> str:
    merged = content | values
    return write_document({key: merged[key] for key in reader.KEYS if merged.get(key)})


def replaced(entries: Entry, old_name: str | None, new: Entry) -> Entry:
    """`new` takes the old entry's place, or goes last. It is empty to remove one."""
    pairs = [
        pair for name, entry in entries.items() for pair in (new if name == old_name else {name: entry}).items()
    ]
    return dict(pairs) | new


def as_typed(key: str, raw: Any) -> str:
    """What a box shows for a value."""
    if raw and key == "intermediates":
        return "\n".join(f"{name} = {text}" for name, text in reader.intermediates(YamlValue(raw, ())))
    return "" if raw is None else write_document(raw, inline=True)


def from_typed(text: str) -> Any:
    """A range or a table is YAML, and may lack its braces. Anything else is itself."""
    if not text.startswith(("[", "{")) and ": " not in text:
        return text
    try:
        return YamlDocument(text if text[0] in "[{" else f"{{{text}}}").content
    except ModelError:
        raise ModelError((), "Write a range as [low, high] and a table as {0: 0%, 100: 1%}.") from None


def described(revision: Revision) -> dict[str, list[tuple[str, list[tuple[str, str]]]]]:
    """By section, each entry's name and its terms as text."""
    content = content_of(revision)
    general = {key: raw for key, raw in content.items() if key not in ("name", "mission", *_SECTIONS)}
    sections = {"general": {"Mission": content["mission"], "Circuit": general}} | {
        section: content[section] for section in _SECTIONS
    }
    return {
        section: [
            (name, [(key, as_typed(key, raw)) for key, raw in entry.items()])
            for name, entry in entries.items()
            if entry
        ]
        for section, entries in sections.items()
    }
