"""Any test report, of total dose, fluence or beam runs. The content tells which."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.see.evidence import BeamReport
from analysis.tid.evidence import LotReport
from rhaweb.formats import archive, beam_runs, total_dose
from rhaweb.formats.archive.rules import holds_an_archive
from rhaweb.formats.cells import Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout
from rhaweb.formats.marks import SAVED
from rhaweb.formats.problems import BadFile, Problem, SentArchive
from rhaweb.formats.result import Read
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.reader import reports_in
from rhaweb.formats.total_dose.rules.tables import propose
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import WRITERS, FileType

Evidence = LotReport | BeamReport
ReadResult = Read[Evidence]

ROLES = {**archive.ROLES, **beam_runs.ROLES, **total_dose.ROLES}
_AN_ARCHIVE = (
    "This is an archive, with a row for each part or test, and not a test report. "
    "Use Import an archive, or POST /api/v1/statements/import/."
)
TEMPLATES = {**total_dose.TEMPLATES, "beam-runs": beam_runs.TEMPLATE}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(total_dose.TotalDoseOptions, beam_runs.BeamOptions):
    roles = ROLES


@dataclass(frozen=True)
class ReportFormat:
    """How one kind of report is told from the others, read into its `record`, and written again."""

    record: type[Any]
    roles: Mapping[str, str]
    recognises: Callable[[Sequence[Sheet], ReadOptions], bool]
    propose: Callable[[Sequence[Sheet], ReadOptions, Diagnostics], Layout]
    read: Callable[[Layout, ReadOptions, Diagnostics, Mapping[str, Any]], Read[Any]]
    export: Callable[[Sequence[Any], FileType], bytes]


BEAM_LOG = ReportFormat(
    BeamReport,
    beam_runs.ROLES,
    beam_runs.holds_beam_runs,
    beam_runs.propose,
    beam_runs.logs_in,
    beam_runs.export_logs,
)
TOTAL_DOSE = ReportFormat(
    LotReport, total_dose.ROLES, lambda *_: True, propose, reports_in, total_dose.export_reports
)
# Results against fluence are told, read and written by the same code as those against dose.
# The first that recognises a file reads it.
FORMATS = (BEAM_LOG, TOTAL_DOSE)


@dataclass(frozen=True)
class Preview:
    """The layout is there whether or not the file could be read by it. `roles` are those of its kind of file."""

    layout: Layout
    outcome: ReadResult | BadFile
    roles: Mapping[str, str]


def preview_reports(
    files: Sequence[Upload], options: total_dose.TotalDoseOptions, defaults: Mapping[str, Any]
) -> Preview:
    """File to cells, cells to a layout, and the layout to records."""
    diagnostics, layout, roles = Diagnostics(), Layout(()), TOTAL_DOSE.roles
    options, sheets = ReadOptions(**vars(options)), []
    outcome: ReadResult | BadFile
    try:
        sheets = read_sheets(files, diagnostics, options.encoding)
        found = next(each for each in FORMATS if each.recognises(sheets, _for_roles(each.roles, options)))
        roles, options = found.roles, _for_roles(found.roles, options)
        layout = found.propose(sheets, options, diagnostics)
        outcome = found.read(layout, options, diagnostics, defaults)
    except BadFile as error:
        outcome = error
    is_unreadable = isinstance(outcome, BadFile) or any(question.required for question in outcome.questions)
    is_one_spreadsheet = len(files) == 1 and all(sheet.kind != "pdf" for sheet in sheets)
    is_marked = options.mapping or any(mark.reason != SAVED for mark in options.layout)
    if is_one_spreadsheet and not is_marked and holds_an_archive(sheets, is_unreadable):
        outcome = SentArchive([Problem(message=_AN_ARCHIVE)])
    return Preview(layout, outcome, roles)


def read_reports(
    files: Sequence[Upload], options: total_dose.TotalDoseOptions, defaults: Mapping[str, Any] | None = None
) -> ReadResult:
    if isinstance(outcome := preview_reports(files, options, defaults or {}).outcome, BadFile):
        raise outcome
    return outcome


def blank_template(name: str, file_type: FileType) -> bytes:
    """`name` is a key of TEMPLATES."""
    return WRITERS[file_type](TEMPLATES[name], [])


def _for_roles(roles: Mapping[str, str], options: ReadOptions) -> ReadOptions:
    """A lab's saved layout may serve both kinds of file."""
    foreign = set(ROLES) - set(roles)
    mapping = {header: role for header, role in options.mapping.items() if role not in foreign}
    return replace(
        options, mapping=mapping, layout=tuple(mark for mark in options.layout if mark.role not in foreign)
    )
