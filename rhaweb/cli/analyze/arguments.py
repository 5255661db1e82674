"""Flags and files in, a summary or JSON out."""

import json
import shlex
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from analysis.results import InputError, as_json
from rhaweb.formats import limits
from rhaweb.formats.problems import BadFile, quoted
from rhaweb.formats.result import Read
from rhaweb.formats.upload import Upload
from rhaweb.options import option_fields, parse_options

T = TypeVar("T")


def add_kind(
    kinds: Any, name: str, help: str, options: type[Any], run: Callable[[Namespace], None]
) -> ArgumentParser:
    parser: ArgumentParser = kinds.add_parser(name, help=help, description=help)
    parser.add_argument("--json", action="store_true", help="print the result as the API gives it")
    add_flags(parser, options, "analysis")
    parser.set_defaults(run=run, read_warnings=())
    return parser


def add_flags(parser: ArgumentParser, options: type[Any], heading: str) -> None:
    group = parser.add_argument_group(heading)
    for option in option_fields(options):
        flag = f"--{option.name.replace('_', '-')}"
        if flag in parser._option_string_actions:
            # The reader and the analysis both take it, as they do --technology.
            continue
        default = f"Default: {option.default}." if option.default not in (None, "") else ""
        help = f"{option.label}. {option.help} {default}".replace("%", "%%")
        shape: dict[str, Any] = (
            {"choices": list(filter(None, option.choices))} if option.choices else {"metavar": "X"}
        )
        if option.type is bool:
            shape = {"action": BooleanOptionalAction}
        group.add_argument(flag, help=help, **shape)


def options_from(given: Namespace, options: type[T], **more: Any) -> T:
    flags = {option.name: getattr(given, option.name) for option in option_fields(options)}
    return parse_options(options, {name: value for name, value in flags.items() if value is not None} | more)


def add_reader_flags(parser: ArgumentParser, options: type[Any]) -> None:
    add_flags(parser, options, "reading the file")
    parser.add_argument("--map", action="append", default=[], metavar="HEADER=ROLE", help="say what a column holds")
    parser.add_argument("--layout", metavar="FILE", help="a JSON list of marks, as the API takes it")


def reader_options_from(given: Namespace, options: type[T]) -> T:
    if any("=" not in pair for pair in given.map):
        raise InputError("--map takes HEADER=ROLE.")
    try:
        layout = json.loads(open_file(given.layout).content) if given.layout else ()
    except (json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"{given.layout} is not JSON: {error}.") from None
    return options_from(given, options, mapping=dict(pair.rsplit("=", 1) for pair in given.map), layout=layout)


def read_aloud(names: Sequence[str], given: Namespace, reader: Callable[[list[Upload]], Read[T]]) -> list[T]:
    """Prints all that the reader has to say. What could change the answer is kept for `show` to add to it."""
    try:
        read = reader(list(map(open_file, names)))
    except BadFile as error:
        hints = (
            f"\nFor {quoted(each.mark.text)}, give --map {shlex.quote(each.mark.text + '=ROLE')} with one of: "
            + ", ".join(role for role, _ in each.choices)
            for each in error.questions
            if each.mark and each.mark.text and each.choices
        )
        raise InputError(f"{', '.join(names)}: {error}{''.join(hints)}") from None
    notes = [*(each.message for each in read.warnings), *(each.message for each in read.questions)]
    for note in (*notes, *(f"Not used: {text}" for text in _by_reason(read.unused))):
        print(f"{names[0]}: {note}", file=sys.stderr)
    given.read_warnings += tuple(read.serious_warnings)
    return list(read.reports)


def _by_reason(unused: Sequence[str]) -> Iterator[str]:
    """A long report leaves dozens of places for one reason, and their list would bury the result."""
    places = defaultdict(list)
    for text in unused:
        places[text.rpartition(": ")[2]].append(text)
    for same in places.values():
        yield from same if len(same) < 9 else [f"{same[0]} So it is with {len(same) - 1} more places."]


def open_file(name: str) -> Upload:
    try:
        with open(name, "rb") as file:
            # One byte over the limit is enough for the reader to refuse it.
            return Upload(Path(name).name, file.read(limits.FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}.") from None


def show(given: Namespace, result: T, summary: Callable[[T], Iterable[str]]) -> None:
    warnings = [*getattr(result, "warnings", ()), *given.read_warnings]
    if given.json:
        print(json.dumps(as_json(result) | {"warnings": as_json(warnings)}, indent=2, allow_nan=False))
    else:
        print(*summary(result), *(f"Warning: {warning.message}" for warning in warnings), sep="\n")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Aligned lines, with an empty one before and after. No rows give no lines."""
    cells = [["-" if cell in (None, "") else str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return ["", *lines, ""] if len(lines) > 1 else []
