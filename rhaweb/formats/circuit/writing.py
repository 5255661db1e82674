"""A model as YAML that reads back the same."""

import math
from typing import Any

import yaml

from rhaweb.formats.circuit.document import NULLS


class _Dumper(yaml.SafeDumper):
    """Writes every scalar bare if it can, since the reader takes them all as text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _scalar(dumper: yaml.SafeDumper, value: str | None) -> yaml.ScalarNode:
    style = None if value is None else "'" if value in NULLS else "|" if "\n" in value else None
    return dumper.represent_scalar("tag:yaml.org,2002:str", "~" if value is None else value, style)


_Dumper.add_representer(str, _scalar)
_Dumper.add_representer(type(None), _scalar)


def write_document(content: Any, *, inline: bool = False) -> str:
    """`inline` gives one line, as a form's box shows it."""
    if inline and isinstance(content, str):
        return content
    style = True if inline else None
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": math.inf}
    text: str = yaml.dump(content, Dumper=_Dumper, default_flow_style=style, **options)
    return text.strip() if inline else text
