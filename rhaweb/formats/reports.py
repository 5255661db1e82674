"""Any test report, of total dose or of beam runs. The content tells which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from analysis.options import option
from analysis.see.evidence import BeamReport
from analysis.tid.evidence import LotReport
from rhaweb.formats import beam_runs, total_dose
from rhaweb.formats.beam_runs.options import TILT_HELP, TILT_LABEL
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.result import Read, result_of
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.reader import reports_in
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import WRITERS, FileType

Evidence = LotReport | BeamReport
ReadResult = Read[Evidence]

ROLES = {**total_dose.ROLES, **beam_runs.ROLES}
TEMPLATES = {**total_dose.TEMPLATES, "beam-runs": beam_runs.TEMPLATE}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(total_dose.ReadOptions):
    tilt: Literal["", "effective"] = option("", TILT_LABEL, TILT_HELP)

    @property
    def roles(self) -> Mapping[str, str]:
        return ROLES


def read_reports(files: Sequence[Upload], options: total_dose.ReadOptions) -> ReadResult:
    diagnostics = Diagnostics()
    sheets = read_sheets(files, diagnostics, options.encoding)
    if not beam_runs.holds_beam_runs(sheets, mapping := _mapped_to(beam_runs.ROLES, options)):
        own = replace(options, mapping=_mapped_to(total_dose.ROLES, options))
        return reports_in(sheets, own, diagnostics)
    answers: dict[str, Any] = {
        each.name: getattr(options, each.name, each.default) for each in fields(beam_runs.BeamOptions)
    }
    answers["mapping"] = mapping
    logs = beam_runs.logs_in(sheets, beam_runs.BeamOptions(**answers), diagnostics)
    return result_of([_with_answers(log, options) for log in logs], "A log of beam runs", sheets, diagnostics)


def export_report(report: Evidence, file_type: FileType) -> bytes:
    if isinstance(report, BeamReport):
        return WRITERS[file_type](*beam_runs.export_logs([report]))
    return total_dose.export_reports([report], file_type)


def blank_template(name: str, file_type: FileType) -> bytes:
    """`name` is a key of TEMPLATES."""
    return WRITERS[file_type](TEMPLATES[name], [])


def _mapped_to(roles: Mapping[str, str], options: total_dose.ReadOptions) -> dict[str, str]:
    """A lab's saved mapping may serve both kinds of file."""
    return {header: role for header, role in options.mapping.items() if role in roles}


def _with_answers(log: BeamReport, options: total_dose.ReadOptions) -> BeamReport:
    known = log.provenance
    provenance = replace(
        known,
        manufacturer=known.manufacturer or " ".join(options.manufacturer.split()),
        process=known.process or " ".join(options.process.split()),
        technology=(known.technology == "unknown" and options.technology) or known.technology,
    )
    return replace(log, provenance=provenance)
