"""Total-dose files on the command line."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.results import InputError
from analysis.tid import LotReport
from rhaweb.cli.analyze.arguments import add_reader_flags, open_file, reader_options_from
from rhaweb.formats.problems import BadFile
from rhaweb.formats.total_dose import ReadOptions, in_common_units, read_reports


def add_file_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_reader_flags(parser, ReadOptions)


def read_together(names: Sequence[str], given: Namespace) -> list[LotReport]:
    return read_files(names, reader_options_from(given, ReadOptions))


def read_files(names: Sequence[str], options: ReadOptions) -> list[LotReport]:
    """Nothing is stored, so a file need not name its part and lot."""
    uploads = list(map(open_file, names))
    unnamed = {"part": "unnamed part", "lot": Path(names[0]).stem[:100]}
    try:
        try:
            read = read_reports(uploads, options)
        except BadFile as error:
            if not (lacking := {question.option for question in error.questions} & set(unnamed)):
                raise
            read = read_reports(uploads, replace(options, **{name: unnamed[name] for name in lacking}))  # type: ignore[arg-type]
    except BadFile as error:
        raise InputError(f"{', '.join(names)}: {error}") from None
    for note in (*(warning.message for warning in read.warnings), *(f"Not used: {text}" for text in read.unused)):
        print(f"{names[0]}: {note}", file=sys.stderr)
    return list(read.reports)


def read_each(given: Namespace) -> list[LotReport]:
    reports = [report for name in dict.fromkeys(given.files) for report in read_together([name], given)]
    return list(in_common_units(reports))
