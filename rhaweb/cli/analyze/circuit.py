from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, suppress
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import Any

from analysis.circuit import CircuitOptions, CircuitResult, analyze_circuit
from analysis.circuit.model import Link
from analysis.results import InputError, as_json
from analysis.tid import LotReport
from analysis.tid.identity import label_key, name_key
from rhaweb.cli.analyze.arguments import add_kind, open_file, options_from, show, table
from rhaweb.cli.analyze.total_dose import read_files
from rhaweb.formats.circuit import tables
from rhaweb.formats.circuit.document import YamlDocument, text_of
from rhaweb.formats.circuit.links import with_linked_drift
from rhaweb.formats.circuit.reader import read_circuit
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose import TotalDoseOptions

_INFLUENCES_SHOWN = 5


def add_commands(kinds: Any) -> None:
    help = "a circuit's worst-case values and lifetime, from its YAML model"
    add_kind(kinds, "circuit", help, CircuitOptions, run).add_argument("file", metavar="FILE")


def run(given: Namespace) -> None:
    options, upload = options_from(given, CircuitOptions), open_file(given.file)
    try:
        document = YamlDocument(text_of(upload.content))
        with document.placing_errors():
            folder = Path(given.file).parent
            circuit, notices = with_linked_drift(read_circuit(document), lambda link: _reports(link, folder, given))
            result = analyze_circuit(circuit, options)
    except InputError as error:
        raise InputError(f"{given.file}: {error}") from None
    show(given, replace(result, warnings=(*result.warnings, *notices)), summary)


def summary(result: CircuitResult) -> Iterator[str]:
    plain = as_json(result)
    yield from filter(None, (result.name, result.summary, result.advice))
    yield from table(*tables.subcircuit_rows(plain))
    for subcircuit in plain["subcircuits"]:
        yield f"{subcircuit['name']}, by each method:"
        yield from table(*tables.method_rows(subcircuit))
    yield from table(*tables.influence_rows(plain, _INFLUENCES_SHOWN))[1:]
    yield from table(*tables.parameter_rows(plain))[1:]
    yield from (f"The drift of {p.name} is the {p.drift_source}." for p in result.parameters if p.drift_source)


def _reports(link: Link, folder: Path, given: Namespace) -> list[LotReport]:
    paths = list(dict.fromkeys(_file(folder, target) for target in link.targets))
    is_whole = link.source == "report" and (len(paths) == 1 or _are_pieces(paths, link.parameter))
    files = [read_files(own, TotalDoseOptions(), given) for own in ([paths] if is_whole else zip(paths))]
    if link.source == "history":
        files = [[report for found in files for report in found]]
    return [report for found in files for report in _chosen(link, found)]


def _are_pieces(paths: Sequence[str], parameter: str) -> bool:
    """Whether the files are one report, split by step, unit or parameter. Otherwise each is a report."""

    def trial(own: Sequence[str]) -> list[LotReport]:
        with suppress(InputError), redirect_stderr(StringIO()):
            return read_files(own, TotalDoseOptions(), Namespace(read_warnings=()))
        return []

    alone = [trial([path]) for path in paths]
    if not all(any(_has_shifts(report, parameter) for report in found) for found in alone):
        return len(trial(paths)) == 1 or not all(alone)
    # A second test of a lot repeats its serials, and cannot be read as one with the first.
    lots = {(name_key(report.part), label_key(report.lot)) for found in alone for report in found}
    return len(lots) == 1 and bool(trial(paths))


def _has_shifts(report: LotReport, parameter: str) -> bool:
    readings = [each for each in report.readings if label_key(each.parameter) == label_key(parameter)]
    before = {each.serial for each in readings if not each.dose_krad}
    return len(before & {each.serial for each in readings if each.dose_krad}) > 1


def _chosen(link: Link, found: Sequence[LotReport]) -> list[LotReport]:
    chosen = [
        report
        for report in found
        if name_key(link.part) in ("", name_key(report.part)) and label_key(link.lot) in ("", label_key(report.lot))
    ]
    if len(chosen if link.source == "report" else {name_key(report.part) for report in chosen}) != 1:
        lots = ", ".join(f"{report.part} {report.lot}" for report in found[:20])
        pick = "one lot with part and lot" if link.source == "report" else "one part with part"
        raise InputError(f"The data hold {lots}. Pick {pick} in the link.")
    return chosen


def _file(folder: Path, target: str) -> str:
    try:
        if (folder / target).is_file():
            return str(folder / target)
    except OSError:
        pass
    raise InputError(
        f"There is no file {quoted(target)} beside the model. This command has no database, so a link must name "
        "a report's file. Stored reports and histories work in the application."
    )
