"""Total-dose files on the command line."""

import sys
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.results import InputError
from analysis.tid import LotReport
from analysis.tid.identity import label_key, name_key
from rhaweb.cli.analyze.arguments import add_reader_flags, read_aloud, reader_options_from
from rhaweb.formats import same_test
from rhaweb.formats.total_dose import TotalDoseOptions, in_common_units, read_reports


def add_file_arguments(parser: ArgumentParser, nargs: str = "+") -> None:
    parser.add_argument("files", nargs=nargs, metavar="FILE")
    add_reader_flags(parser, TotalDoseOptions)


def read_together(names: Sequence[str], given: Namespace, *, or_fluence: bool = False) -> list[LotReport]:
    return read_files(names, reader_options_from(given, TotalDoseOptions), given, or_fluence=or_fluence)


def read_files(
    names: Sequence[str], options: TotalDoseOptions, given: Namespace, *, or_fluence: bool = False
) -> list[LotReport]:
    """Nothing is stored, so a file need not name its part and lot."""
    unnamed = {"part": "unnamed part", "lot": Path(names[0]).stem[:100]}
    reports = read_aloud(names, given, lambda uploads: read_reports(uploads, options, unnamed))
    if not or_fluence and any(report.provenance.particle for report in reports):
        raise InputError(f"{', '.join(names)}: These results are against fluence, not total dose. Use analyze lot.")
    return reports


def read_each(given: Namespace) -> list[LotReport]:
    reports = [report for name in dict.fromkeys(given.files) for report in read_together([name], given)]
    return list(in_common_units(list(_each_test_once(reports))))


def _each_test_once(reports: Sequence[LotReport]) -> Iterator[LotReport]:
    """A copy under another lot's name stays as an excluded lot, so that the result shows it."""
    first_with_key: dict[str, LotReport] = {}
    of_lot: dict[tuple[str, str], list[LotReport]] = defaultdict(list)
    for report in reports:
        earlier, name = of_lot[name_key(report.part), label_key(report.lot)], _name(report)
        first = first_with_key.setdefault(same_test.values_key(report), report)
        is_copy = first is not report and same_test.is_distinctive(report)
        if is_copy and name_key(first.part) != name_key(report.part):
            print(f"{name} has the same data as {_name(first)}. Both count.", file=sys.stderr)
            is_copy = False
        if any((is_copy and one is first) or same_test.adds_nothing(report, one) for one in earlier):
            print(f"The same test of {name} was given twice. Only the first counts.", file=sys.stderr)
            continue
        if is_copy:
            report = replace(report, exclusion_reason=f"It has the same data as {_name(first)}, which count once.")
            print(f"{name} is left out. {report.exclusion_reason}", file=sys.stderr)
        elif any(same_test.overlaps(report, one) for one in earlier):
            print(f"Two reports on {name} share much of their data, which count twice.", file=sys.stderr)
        earlier.append(report)
        yield report


def _name(report: LotReport) -> str:
    return f"{report.part} lot {report.lot}"
