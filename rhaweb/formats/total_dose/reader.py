"""Uploads to lot reports."""

from collections.abc import Iterator, Sequence

from analysis.tid.evidence import LotReport
from rhaweb.formats import limits
from rhaweb.formats.cells import Place, Sheet
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.lot_tables import HOW_TO_MEND
from rhaweb.formats.problems import quoted
from rhaweb.formats.result import Read, result_of
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.checks import warn_of_slips, with_stopped_units
from rhaweb.formats.total_dose.covers import Reach, Scope
from rhaweb.formats.total_dose.layout import layout_in_words
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.total_dose.options import ROLES, ReadOptions
from rhaweb.formats.total_dose.plan import Plan
from rhaweb.formats.total_dose.readings import Readings, too_many_readings
from rhaweb.formats.total_dose.reports import report_of
from rhaweb.formats.total_dose.rows import Rows
from rhaweb.formats.total_dose.sections import Section, sections_of
from rhaweb.formats.total_dose.summaries import read_bias_table, read_export, read_summaries
from rhaweb.formats.total_dose.tables import side_by_side
from rhaweb.formats.total_dose.unread import (
    check_cells_outside,
    explain_incomplete,
    explain_no_table,
    leave_covers,
    missing_facts,
)
from rhaweb.formats.total_dose.words import Words
from rhaweb.formats.upload import Upload

_NO_OPTIONS = ReadOptions()


def read_reports(files: Sequence[Upload], options: ReadOptions = _NO_OPTIONS) -> Read[LotReport]:
    """One report for each part and lot, in the order of the files. Raises BadFile with all that is wrong."""
    diagnostics = Diagnostics()
    return reports_in(read_sheets(files, diagnostics, options.encoding), options, diagnostics)


def reports_in(sheets: Sequence[Sheet], options: ReadOptions, diagnostics: Diagnostics) -> Read[LotReport]:
    plain_words = Words({})
    sheets = [part for sheet in sheets for part in side_by_side(sheet, plain_words)]
    words = Words(_corrections(sheets, options))
    sections, scopes = _survey(sheets, words, diagnostics)
    with_data = [section for section in sections if section.plan.has_readings or section.plan.is_summary]
    if not with_data and not any(section.plan.table.exported for section in sections):
        explain_no_table(sheets, sections, words, diagnostics)
    if sum(len(each.rows) * len(each.plan.values) for each in with_data) > limits.READINGS:
        _count_readings(with_data)
    reach = Reach(scopes, sheets, (section.sheet for section in with_data))
    gathering = Gathering(sections, reach, options, diagnostics)
    for section in sections:
        if not missing_facts(section):
            _read_section(section, gathering)
    explain_incomplete([section for section in sections if missing_facts(section)], gathering)
    leave_covers(sheets, sections, scopes, diagnostics)
    layout = "; ".join(
        dict.fromkeys(layout_in_words(each) for each in with_data or sections if not missing_facts(each))
    )
    for sheet in sheets:
        sheet.rows.clear()
    drafts = [draft for draft in gathering.drafts.values() if draft.records or draft.summaries or draft.exact]
    reports = [with_stopped_units(report_of(draft, gathering), options, diagnostics) for draft in drafts]
    if not reports and not diagnostics.problem_count:
        diagnostics.reject(None, "The file has a header, but no rows of results under it.")
    refuse_garbled(_kept_texts(reports), diagnostics)
    diagnostics.raise_problems()
    for report in reports:
        warn_of_slips(report, diagnostics)
    return result_of(reports, layout[:1].upper() + layout[1:], sheets, diagnostics)


def _kept_texts(reports: Sequence[LotReport]) -> Iterator[str]:
    for report in reports:
        yield from (report.part, report.lot, repr(report.provenance))
        yield from map(repr, (*report.failure_doses, *report.dose_summaries, *report.shift_summaries))
        for each in report.readings:
            yield f"{each.serial} {each.bias} {each.parameter} {each.unit} {each.anneal} {each.channel}"


def _survey(sheets: Sequence[Sheet], words: Words, diagnostics: Diagnostics) -> tuple[list[Section], list[Scope]]:
    sections: list[Section] = []
    scopes: list[Scope] = []
    for sheet in sheets:
        found, closing = sections_of(sheet, words, diagnostics)
        sections += found
        scopes += [*(section.scope for section in found), closing]
    for plan in {id(section.plan): section.plan for section in sections}.values():
        for header, role in plan.roles.items():
            if role in ROLES and len(diagnostics.columns) < limits.LISTED:
                diagnostics.columns.setdefault(header, role)
    return sections, scopes


def _corrections(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, str]:
    """The part of the mapping that differs from what is found without it: a form sends all of it back."""
    if not options.mapping:
        return {}
    unaided = Diagnostics()
    _survey(sheets, Words({}), unaided)
    return {header: role for header, role in options.mapping.items() if unaided.columns.get(header) != role}


def _count_readings(sections: Sequence[Section]) -> None:
    count = 0
    for section in sections:
        rows = [section.sheet.rows[index] for index in section.rows]
        for column in (each.position for each in section.plan.values if not each.facts.remark):
            count += sum(1 for row in rows if column < len(row) and row[column] != "")
            if count > limits.READINGS:
                raise too_many_readings()


def _read_section(section: Section, gathering: Gathering) -> None:
    plan, diagnostics = section.plan, gathering.diagnostics
    header = Place(section.sheet, plan.table.header[-1])
    for column, role in plan.rivals.items():
        message = f"This column and {quoted(plan.title(role))} both look like: {ROLES.get(role, role).lower()}."
        diagnostics.reject(header._replace(column=plan.titles[column]), f"{message} Rename or ignore one of them.")
    check_cells_outside(section, diagnostics)
    rows = Rows(section, gathering)
    if section.is_derived:
        diagnostics.leave_rows(
            section.sheet, section.rows, "it holds shifts that the lab worked out, not readings."
        )
    elif plan.table.exported:
        read_export(rows)
    elif plan.is_summary:
        read_summaries(rows)
    elif plan.has_readings:
        if _has_values(plan, header, diagnostics):
            Readings(rows).read(rows)
    elif plan.values and (plan.gives("parameter") or section.facts.parameter):
        Readings(rows).read(rows)
    elif {"serial", "bias"} <= set(plan.keys) and not {"dose", "parameter"} & set(plan.keys):
        read_bias_table(rows)
    elif {"serial", "dose"} <= set(plan.keys) and "parameter" in plan.keys:
        diagnostics.reject(header, f"The table has no column of values. {HOW_TO_MEND}")
    else:
        diagnostics.leave_rows(section.sheet, [*plan.table.header, *section.rows], "the table holds no results.")


def _has_values(plan: Plan, header: Place, diagnostics: Diagnostics) -> bool:
    """Where a column names the parameters, a lone unknown header over numbers can only be the values."""
    unknown = [column for column in plan.values if column.role == "measurement" and not column.facts.channel]
    if "parameter" not in plan.keys or not unknown:
        return True
    if sum(not column.facts.remark for column in plan.values) > 1:
        diagnostics.reject(
            header, f"It is not clear what the column {quoted(unknown[0].title)} holds. {HOW_TO_MEND}"
        )
        return False
    diagnostics.warn("column_assumed", f"The column {quoted(unknown[0].title)} was read as the measured values.")
    return True
