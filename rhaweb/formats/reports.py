"""Any test report, of total dose or of beam runs. The content tells which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.see.evidence import BeamReport
from analysis.tid.evidence import LotReport
from rhaweb.formats import beam_runs, total_dose
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout
from rhaweb.formats.problems import BadFile
from rhaweb.formats.result import Read
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.reader import reports_in
from rhaweb.formats.total_dose.rules.tables import propose
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import WRITERS, FileType

Evidence = LotReport | BeamReport
ReadResult = Read[Evidence]

ROLES = {**beam_runs.ROLES, **total_dose.ROLES}
TEMPLATES = {**total_dose.TEMPLATES, "beam-runs": beam_runs.TEMPLATE}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(total_dose.TotalDoseOptions, beam_runs.BeamOptions):
    roles = ROLES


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
    diagnostics, layout, roles = Diagnostics(), Layout(()), total_dose.ROLES
    options = ReadOptions(**vars(options))
    try:
        sheets = read_sheets(files, diagnostics, options.encoding)
        is_log = beam_runs.holds_beam_runs(sheets, _for_roles(beam_runs.ROLES, options))
        roles = beam_runs.ROLES if is_log else roles
        options = _for_roles(roles, options)
        layout = (beam_runs.propose if is_log else propose)(sheets, options, diagnostics)
        return Preview(
            layout, (beam_runs.logs_in if is_log else reports_in)(layout, options, diagnostics, defaults), roles
        )
    except BadFile as error:
        return Preview(layout, error, roles)


def read_reports(
    files: Sequence[Upload], options: total_dose.TotalDoseOptions, defaults: Mapping[str, Any] | None = None
) -> ReadResult:
    if isinstance(outcome := preview_reports(files, options, defaults or {}).outcome, BadFile):
        raise outcome
    return outcome


def export_report(report: Evidence, file_type: FileType) -> bytes:
    if isinstance(report, BeamReport):
        return WRITERS[file_type](*beam_runs.export_logs([report]))
    return total_dose.export_reports([report], file_type)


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
