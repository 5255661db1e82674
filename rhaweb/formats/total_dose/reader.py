"""Uploads to lot reports."""

from collections.abc import Iterator, Sequence

from analysis.tid.evidence import LotReport
from rhaweb.formats import limits, lot_tables
from rhaweb.formats.cells import Place, Sheet, cell_at, column_letters, filled, is_nothing, text_of
from rhaweb.formats.decoding import refuse_garbled
from rhaweb.formats.findings import Findings
from rhaweb.formats.lot_tables import HOW_TO_MEND
from rhaweb.formats.numbers import is_number
from rhaweb.formats.pdf import scanned
from rhaweb.formats.problems import quoted
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.total_dose.checks import warn_of_slips, with_stopped_units
from rhaweb.formats.total_dose.columns import UNKNOWN, Plan
from rhaweb.formats.total_dose.covers import Reach, Scope
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.total_dose.options import ROLES, ReadOptions, ReadResult
from rhaweb.formats.total_dose.readings import Readings, too_many_readings
from rhaweb.formats.total_dose.reports import report_of
from rhaweb.formats.total_dose.rows import Rows
from rhaweb.formats.total_dose.sections import Section, sections_of
from rhaweb.formats.total_dose.summaries import read_bias_table, read_export, read_summaries
from rhaweb.formats.total_dose.tables import Words, side_by_side
from rhaweb.formats.upload import Upload

_NO_OPTIONS = ReadOptions()
_NEEDED = {"serial": "serial numbers", "step": "doses", "parameter": "name for its parameter"}


def read_reports(files: Sequence[Upload], options: ReadOptions = _NO_OPTIONS) -> ReadResult:
    """One report for each part and lot, in the order of the files. Raises BadFile with all that is wrong."""
    findings = Findings()
    return reports_in(read_sheets(files, findings, options.encoding), options, findings)


def reports_in(sheets: Sequence[Sheet], options: ReadOptions, findings: Findings) -> ReadResult:
    plain_words = Words({})
    sheets = [part for sheet in sheets for part in side_by_side(sheet, plain_words)]
    words = Words(_corrections(sheets, options))
    sections, scopes = _survey(sheets, words, findings)
    with_data = [section for section in sections if section.plan.has_readings or section.plan.is_summary]
    if not with_data and not any(section.plan.table.exported for section in sections):
        _explain_no_table(sheets, sections, words, findings)
    if sum(len(each.rows) * len(each.plan.values) for each in with_data) > limits.READINGS:
        _count_readings(with_data)
    reach = Reach(scopes, sheets, (section.sheet for section in with_data))
    gathering = Gathering(sections, reach, options, findings)
    for section in sections:
        if not _missing(section):
            _read_section(section, gathering)
    _explain_incomplete([section for section in sections if _missing(section)], gathering)
    _leave_covers(sheets, sections, scopes, findings)
    layout = "; ".join(dict.fromkeys(_layout(each) for each in with_data or sections if not _missing(each)))
    for sheet in sheets:
        sheet.rows.clear()
    drafts = [draft for draft in gathering.drafts.values() if draft.records or draft.summaries or draft.exact]
    reports = [with_stopped_units(report_of(draft, gathering), options, findings) for draft in drafts]
    if not reports and not findings.problem_count:
        findings.reject(None, "The file has a header, but no rows of results under it.")
    refuse_garbled(_kept_texts(reports), findings)
    findings.raise_problems()
    for report in reports:
        warn_of_slips(report, findings)
    return ReadResult(
        reports=tuple(reports),
        warnings=findings.warnings,
        unused=findings.unused,
        questions=tuple(findings.open_questions),
        layout=layout[:1].upper() + layout[1:],
        columns=findings.headers,
        needs_confirmation=any(sheet.kind == "pdf" for sheet in sheets),
    )


def _kept_texts(reports: Sequence[LotReport]) -> Iterator[str]:
    for report in reports:
        yield from (report.part, report.lot, repr(report.provenance))
        yield from map(repr, (*report.failure_doses, *report.dose_summaries, *report.shift_summaries))
        for each in report.readings:
            yield f"{each.serial} {each.bias} {each.parameter} {each.unit} {each.anneal} {each.channel}"


def _survey(sheets: Sequence[Sheet], words: Words, findings: Findings) -> tuple[list[Section], list[Scope]]:
    sections: list[Section] = []
    scopes: list[Scope] = []
    for sheet in sheets:
        found, closing = sections_of(sheet, words, findings)
        sections += found
        scopes += [*(section.scope for section in found), closing]
    for plan in {id(section.plan): section.plan for section in sections}.values():
        for header, role in plan.roles.items():
            if role in ROLES and len(findings.columns) < limits.LISTED:
                findings.columns.setdefault(header, role)
    return sections, scopes


def _corrections(sheets: Sequence[Sheet], options: ReadOptions) -> dict[str, str]:
    """The part of the mapping that differs from what is found without it: a form sends all of it back."""
    if not options.mapping:
        return {}
    unaided = Findings()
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


def _explain_no_table(sheets: Sequence[Sheet], sections: list[Section], words: Words, findings: Findings) -> None:
    if sections:
        plan = sections[0].plan
        message = f"The table has no column of readings, failure doses or lot means. {HOW_TO_MEND}"
        if any(column.role == "statistic" for column in plan.values):
            message = "The table holds only the lab's statistics. Ask the lab for the readings of each unit."
        findings.reject(Place(plan.table.sheet, plan.table.header[-1]), message)
        findings.raise_problems()
    if any(notice.code == "scanned_pages" for notice in findings.warnings):
        raise scanned()
    rows = (row for sheet in sheets for row in sheet.rows[:200])
    likely = max(rows, key=lambda row: sum(not is_number(cell) for _, cell in filled(row)), default=())
    for _, cell in filled(likely)[: limits.LISTED]:
        role = words.headers.role(cell)
        findings.columns[text_of(cell)[: limits.NAME_LENGTH]] = role if role in ROLES else "ignore"
    message = "No table of results was found: none has a header such as Serial, Dose, Parameter or Failure dose."
    findings.reject(None, f"{message} {HOW_TO_MEND}")
    findings.raise_problems()


def _missing(section: Section) -> list[str]:
    """What a table of readings needs, and neither it nor its titles give."""
    plan = section.plan
    if (
        not plan.has_readings
        or plan.table.exported
        or section.is_derived
        or len(section.rows) == len(section.remarks)
    ):
        return []
    return [fact for fact in _NEEDED if not plan.gives(fact) and getattr(section.facts, fact) == ""]


def _explain_incomplete(sections: Sequence[Section], gathering: Gathering) -> None:
    """Beside the results, a table of other things, such as dosimetry, is left. One of their parameters is not."""
    findings = gathering.findings
    records = (record for draft in gathering.drafts.values() for record in draft.records) if sections else ()
    measured = {record[2].parameter for record in records}
    for section in sections:
        header = Place(section.sheet, section.plan.table.header[-1])
        names = {column.facts.parameter for column in section.plan.values if not column.facts.remark}
        lacks = " and no ".join(_NEEDED[fact] for fact in _missing(section))
        if not measured or names & (measured | {""}):
            findings.reject(header, f"The table has no {lacks}. {HOW_TO_MEND}")
            continue
        findings.warn("numbers_not_read", f"The table at {header} has no {lacks}, and was not read.")
        findings.leave_rows(section.sheet, section.rows, f"the table has no {lacks}.")
        if {"serial", "bias"} <= set(section.plan.keys):
            read_bias_table(Rows(section, gathering))


def _read_section(section: Section, gathering: Gathering) -> None:
    plan, findings = section.plan, gathering.findings
    header = Place(section.sheet, plan.table.header[-1])
    for column, role in plan.rivals.items():
        message = f"This column and {quoted(plan.title(role))} both look like: {ROLES.get(role, role).lower()}."
        findings.reject(header._replace(column=plan.titles[column]), f"{message} Rename or ignore one of them.")
    _check_cells_outside(section, findings)
    rows = Rows(section, gathering)
    if section.is_derived:
        findings.leave_rows(section.sheet, section.rows, "it holds shifts that the lab worked out, not readings.")
    elif plan.table.exported:
        read_export(rows)
    elif plan.is_summary:
        read_summaries(rows)
    elif plan.has_readings:
        if _has_values(plan, header, findings):
            Readings(rows).read(rows)
    elif plan.values and (plan.gives("parameter") or section.facts.parameter):
        Readings(rows).read(rows)
    elif {"serial", "bias"} <= set(plan.keys) and not {"dose", "parameter"} & set(plan.keys):
        read_bias_table(rows)
    elif {"serial", "dose"} <= set(plan.keys) and "parameter" in plan.keys:
        findings.reject(header, f"The table has no column of values. {HOW_TO_MEND}")
    else:
        findings.leave_rows(section.sheet, [*plan.table.header, *section.rows], "the table holds no results.")


def _has_values(plan: Plan, header: Place, findings: Findings) -> bool:
    """Where a column names the parameters, a lone unknown header over numbers can only be the values."""
    unknown = [column for column in plan.values if column.role == "measurement" and not column.facts.channel]
    if "parameter" not in plan.keys or not unknown:
        return True
    if sum(not column.facts.remark for column in plan.values) > 1:
        findings.reject(header, f"It is not clear what the column {quoted(unknown[0].title)} holds. {HOW_TO_MEND}")
        return False
    findings.warn("column_assumed", f"The column {quoted(unknown[0].title)} was read as the measured values.")
    return True


def _check_cells_outside(section: Section, findings: Findings) -> None:
    """Cells that no role takes, and rows of a text file whose cells have slipped or been cut off."""
    plan, sheet = section.plan, section.sheet
    for column, why in plan.unused.items():
        findings.leave(Place(sheet, None, plan.titles[column]), why)
        sample = (cell_at(sheet.rows[index], column) for index in section.rows[:200])
        if why == UNKNOWN and any(map(is_number, sample)):
            findings.warn(
                "numbers_not_read", f"The column {quoted(plan.titles[column])} holds numbers, and was not read."
            )
    width = max(plan.titles) + 1
    headless = [column for column in range(width) if column not in plan.titles]
    widths = {len(sheet.rows[index]) for index in section.rows}
    if widths <= {width} and not headless:
        return
    last_value = max([each.position for each in plan.values] or plan.keys.values(), default=0)
    is_regular = 2 * sum(len(sheet.rows[index]) >= width for index in section.rows) >= len(section.rows)
    stray = {}
    for index in section.rows:
        row = sheet.rows[index]
        if index in section.remarks:
            continue
        for column in (*headless, *range(width, len(row))):
            if not is_nothing(cell_at(row, column)):
                stray[column] = index
                if sheet.delimiter and column >= width and is_number(row[column]):
                    findings.reject(Place(sheet, index), lot_tables.TOO_MANY_CELLS)
        if sheet.delimiter and is_regular and len(row) < width:
            if sheet.ends_mid_line and index == len(sheet.rows) - 1:
                findings.reject(Place(sheet, index), lot_tables.CUT_OFF)
            elif len(row) <= last_value and len(plan.values) == 1:
                findings.reject(Place(sheet, index), f"The row has {len(row)} cells, and the header has {width}.")
    for column, index in stray.items():
        findings.leave(Place(sheet, None, column_letters(sheet.first_column + column)), "it has no header.")
        if is_number(sheet.rows[index][column]):
            findings.warn("numbers_not_read", f"Numbers with no header were not read, as at {Place(sheet, index)}.")


def _leave_covers(
    sheets: Sequence[Sheet], sections: list[Section], scopes: list[Scope], findings: Findings
) -> None:
    used = {section.sheet for section in sections} | {
        scope.sheet for scope in scopes if scope.entries or scope.biases
    }
    for sheet in sheets:
        if sheet not in used:
            findings.leave(Place(sheet), "it holds no table of results and no known field.")
            lot_tables.warn_if_numbers(sheet, findings)


def _layout(section: Section) -> str:
    plan = section.plan
    if plan.table.exported:
        return "an RHAweb export"
    if plan.is_summary:
        return "failure doses" if "failure_dose" in plan.keys else "lot summaries"
    measured = [column.facts for column in plan.values if not column.facts.remark]
    across = {
        "serials": any(facts.serial for facts in measured),
        "doses": any(facts.step != "" for facts in measured),
        "parameters": "parameter" not in plan.keys and any(facts.parameter for facts in measured),
    }
    names = [name for name, present in across.items() if present]
    if names == ["parameters"] and {"serial", "dose"} <= set(plan.keys):
        return "one row per unit and dose"
    shape = f"{' and '.join(names)} across the columns" if names else "one row per reading"
    titled = _in_words([fact for fact in _NEEDED if not plan.gives(fact)])
    return f"{shape}, with a table for each {titled}" if titled else shape


def _in_words(facts: list[str]) -> str:
    return " and ".join({"serial": "unit", "step": "dose"}.get(fact, fact) for fact in facts)
