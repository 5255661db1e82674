"""Proposes the layout of a total-dose report. A table is a run of rows under one header and one set of titles."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from rhaweb.formats.answers import LOT_ROLES
from rhaweb.formats.cells import Cell, Sheet, cell_at, filled, text_of
from rhaweb.formats.choices import ChosenMarks, RuleList, whole_row
from rhaweb.formats.covers import CoverRules, add_far_covers, followed_by
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.fluences import names_a_fluence
from rhaweb.formats.layout import UNREAD, Cover, Layout, Table
from rhaweb.formats.marks import LIMIT_ROLES, Facts, Mark
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.options import TotalDoseOptions
from rhaweb.formats.total_dose.rules import titles
from rhaweb.formats.total_dose.rules.columns import columns_under
from rhaweb.formats.total_dose.rules.headers import Words, headers_in, side_by_side
from rhaweb.formats.total_dose.rules.rows import Body, with_extremes_told_from_limits, with_labels_filled_down
from rhaweb.formats.total_dose.rules.statistics import find_statistics
from rhaweb.formats.total_dose.shape import lacking, missing_facts, why_unread
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import DOSE_ROLES, MEASURED, OF_A_BEAM, STATISTICS, SUMMARY_ROLES, bias_of
from rhaweb.formats.units import split_unit
from rhaweb.formats.unread import UNKNOWN, holds_measurements, unheaded_columns, with_number_blocks

_OF_THE_LOT = (*LOT_ROLES, "condition", "dose_rate", "dose_unit", *OF_A_BEAM)
_LOT_IN_NAME = re.compile(r"(?:wafer |fab )?lot[ _#:-]+(\S*\d\S*)", re.I)
_FLUENCE_WITHIN = 200
_SHIFTS = "It holds shifts that the lab worked out, not readings."


def propose(sheets: Sequence[Sheet], options: TotalDoseOptions, diagnostics: Diagnostics) -> Layout:
    choices = ChosenMarks(options.layout, options.mapping)
    words, layout = Words(choices, _speak_of_fluence(sheets)), Layout(sheets)
    covers = CoverRules(
        words.cover, partial(titles.title_fields, words=words), _OF_THE_LOT, choices, options, diagnostics
    )
    said = []
    for pane in (pane for sheet in sheets for pane in side_by_side(sheet, words)):
        said += [(pane, cover) for cover in _Splitter(pane, words, covers, layout).split()]
    find_statistics([table for table in layout.tables if table.mark.reason != _SHIFTS], words)
    _settle_incomplete(layout.tables)
    add_far_covers(layout.tables, said)
    for table in layout.tables:
        is_dosed = (each for each in table.columns if each.role in DOSE_ROLES or each.step != "")
        if table.is_read and not all(column.dose_unit for column in is_dosed):
            table.covers.append(titles.dose_unit_note(table))
    with_number_blocks(layout, choices)
    choices.warn_of_unmatched(diagnostics)
    return layout


def _speak_of_fluence(sheets: Sequence[Sheet]) -> bool:
    rows = (row for sheet in sheets for row in sheet.rows[: None if sheet.kind == "pdf" else _FLUENCE_WITHIN])
    return any(map(names_a_fluence, {cell for row in rows for cell in row if not is_number(cell)}))


kind_of = RuleList[Table, str]()


@kind_of.because("It has the column that RHAweb's exports have.")
def _export(table: Table) -> str | None:
    return "export" if "record" in table.keys else None


@kind_of.because("It holds words where its results would be.")
def _prose(table: Table) -> str | None:
    """In running text, any line that starts with Dose or Sample may pass for a header."""
    cells = [text_of(cell) for column in table.of(*MEASURED, *SUMMARY_ROLES) for cell in table.cells(column)[:200]]
    phrases = [text for text in cells if len(text) > 12 and " " in text and not is_value(text)]
    has_limits = any(mark.role in LIMIT_ROLES for mark in (*table.columns, *table.other_rows))
    is_empty = table.sheet.kind == "pdf" and not has_limits and not re.search(r"\d|(?i:pass|fail)", "".join(cells))
    is_wordy = (
        table.sheet.kind != "workbook" and len(phrases) > 1 and 4 * len(phrases) > len(cells) - cells.count("")
    )
    return UNREAD if is_empty or is_wordy else None


@kind_of.because("It has a column of failure doses or of means.")
def _summaries(table: Table) -> str | None:
    return "summaries" if table.of(*SUMMARY_ROLES) else None


@kind_of.because("Each number has a serial, a dose and a parameter.")
def _readings(table: Table) -> str | None:
    return "readings" if table.of(*MEASURED) and not (table.rows and missing_facts(table)) else None


@kind_of.because("It gives limits by parameter.")
def _limits(table: Table) -> str | None:
    is_named = "parameter" in table.keys or table.mark.parameter
    return "limits" if is_named and table.of(*LIMIT_ROLES) and not table.of(*MEASURED, "serial") else None


@kind_of.because("It gives a bias for each serial.")
def _biases(table: Table) -> str | None:
    return (
        "biases" if {"serial", "bias"} <= set(table.keys) and not table.of("dose", "parameter", *MEASURED) else None
    )


class _Splitter:
    """Adds a sheet's tables to the layout."""

    def __init__(self, sheet: Sheet, words: Words, covers: CoverRules, layout: Layout) -> None:
        self.sheet, self.words, self.covers, self.layout = sheet, words, covers, layout
        self.tables: list[Table] = []
        self.cover = Cover()
        if found := _LOT_IN_NAME.fullmatch(sheet.title):
            reason = "The sheet is named for it."
            self.cover.facts["lot"] = Mark(
                kind="cover", role="lot", sheet=sheet.number, value=found[1], reason=reason
            )
        self.seen: set[tuple[Cell, ...]] = set()
        self.names: dict[str, int] = {}
        self.headers = headers_in(sheet, words)

    def split(self) -> list[Cover]:
        """Gives all that the sheet's covers and titles say."""
        starts = [header.start for header in self.headers] + [len(self.sheet.rows)]
        loose = list(range(starts[0]))
        for header, end in zip(self.headers, starts[1:], strict=True):
            loose = self._add_tables(header, range(header.stop, end), loose)
        closing = self._cover_of(self._marks(loose))
        has_results = any(table.mark.role in ("readings", "summaries") for table in self.tables)
        # Fields under the last table describe the lot too, unless they name another one.
        last = followed_by(closing, self.cover) if has_results else followed_by(self.cover, closing)
        self.layout.tables += self.tables
        return [*(table.covers[0] for table in self.tables if has_results), last]

    def _marks(self, rows: list[int]) -> list[Mark]:
        return titles.with_unit_lists(
            titles.with_unlabelled_values(self.covers.marks(self.sheet, rows), self.sheet)
        )

    def _cover_of(self, marks: list[Mark], used: Sequence[Mark] = ()) -> Cover:
        """Also adds the marks to the layout. One that no table has a use for loses its role."""
        has_part = "part" in self.cover.facts or any(mark.role == "part" for mark in marks)
        for at, mark in enumerate(marks):
            if mark.role == "device" and not has_part:
                marks[at] = replace(mark, role="part")
            elif mark.role not in (*_OF_THE_LOT, "unit_list", "ignore") and mark not in used:
                marks[at] = replace(mark, role="", reason="")
        cover = self.covers.cover(self.sheet, marks)
        cover.unit_lists = [mark for mark in marks if mark.role == "unit_list"]
        self.layout.cover += [mark for mark in marks if mark.role or mark.text]
        return cover

    def _add_tables(self, header: range, body: range, above: list[int]) -> list[int]:
        """Those under one header. Gives the loose rows at the end, which are the next table's titles."""
        sheet, words, marks = self.sheet, self.words, self._marks(above)
        header_rows = [at for at in header if not words.is_limit_row(sheet.rows[at])] or list(header)
        columns, heading = columns_under(sheet, header_rows, body, words, self._hints(marks))
        corner = [Mark(kind="cover", sheet=sheet.number, row=at, value=cell) for at, cell in heading.corner]
        marks += titles.with_unlabelled_values(corner, sheet)
        rows, left = Body(sheet, body, columns, words), (filled(sheet.rows[header.start]) or [(0, "")])[0][0]
        at = Mark(kind="table", sheet=sheet.number, row=header.start, column=left)
        table = Table(sheet, at, header_rows, list(columns), header_reason=self.headers[header])
        table.other_rows += [rows.limit_row(index) for index in header if index not in header_rows]
        loose, group = list[int](), ""
        for index, kind in rows:
            if kind == "loose":
                loose.append(index)
                continue
            if loose and (kind == "data" or self._name_a_parameter(loose)):
                if table.rows or table.other_rows:
                    self._complete(table, marks, is_first=table.mark is at)
                    table, marks = Table(sheet, replace(at, row=index), header_rows, list(columns)), []
                marks, loose, group = marks + self._marks(loose), [], ""
            if isinstance(kind, Mark):
                # A heading such as "Biased Statistics" speaks for the rows under it.
                group = kind.bias if len(filled(sheet.rows[index])) == 1 else group
                table.other_rows.append(replace(kind, bias=kind.bias or group))
            else:
                table.rows.append(index)
        self._complete(table, marks, is_first=table.mark is at)
        return loose

    def _name_a_parameter(self, loose: list[int]) -> bool:
        """Whether the loose rows before a row of limits start a new table, whose limits come first."""
        texts = (text_of(filled(self.sheet.rows[index])[0][1]) for index in loose)
        return any(
            split_unit(text)[1] or self.words.cover.role(text.partition(":")[0]) == "parameter" for text in texts
        )

    def _hints(self, marks: list[Mark]) -> Facts:
        """What the titles might say, before it is known what the table needs."""
        facts, needed = Facts(), {"serial", "step"}
        for mark in marks:
            facts = facts.over(
                titles.field_facts(mark, needed if mark.role != "device" or is_number(mark.value) else set())
            )
        for text in (
            *(text for _, text in titles.lines_in(marks)),
            self.sheet.title,
            PurePath(self.sheet.file).stem,
        ):
            facts = facts.over(titles.line_facts(text, needed))
        return facts

    def _complete(self, table: Table, marks: list[Mark], is_first: bool) -> None:
        headed = {column.column or 0 for column in table.columns}
        at = replace(table.mark, row=max(table.header, default=table.mark.row))
        table.columns += unheaded_columns(self.sheet, table.rows, at, headed)
        lines = [text for _, text in titles.lines_in(marks)]
        table.mark = replace(table.mark, text=self._name(table, lines)).saying(self._facts(table, marks, is_first))
        cover = self._cover_of(marks, table.titles)
        self.cover = followed_by(self.cover, cover)
        table.covers = [self.cover]
        chosen = self.words.choices.find(table.mark)
        _apply_choices(table, chosen, self.words.choices)
        if assumed := with_extremes_told_from_limits(table):
            message = f"{' and '.join(assumed)} at {table.place(table.mark.row)} do not match the readings"
            self.covers.diagnostics.warn("limits_assumed", f"{message}, so they were read as limits.")
        table.columns = table.columns if "record" in table.keys else with_labels_filled_down(table)
        role, reason = kind_of.first(table, UNREAD, why_unread(table))
        if self._is_derived(table, lines, is_first):
            has_limits = any(mark.role in LIMIT_ROLES for mark in (*table.titles, *table.other_rows))
            role, reason = UNREAD if has_limits else "ignore", _SHIFTS
        table.mark = replace(table.mark, role=role, reason=reason).under(chosen)
        table.mark = replace(table.mark, reason=reason) if table.mark.role == UNREAD else table.mark
        self.tables.append(table)

    def _is_derived(self, table: Table, lines: list[str], is_first: bool) -> bool:
        """A table of shifts goes on, over a page or a bias group, until a title starts another."""
        starts_anew = any(is_first or not bias_of(mark.value) for mark in table.titles)
        goes_on = bool(self.tables) and self.tables[-1].mark.reason == _SHIFTS and not starts_anew
        is_alike = goes_on and [each.text for each in table.columns] == [
            each.text for each in self.tables[-1].columns
        ]
        return is_alike or any(titles.names_shifts(text, self.tables) for text in lines[:3])

    def _name(self, table: Table, lines: list[str]) -> str:
        """By which a saved layout finds the table again."""
        first_headers = whole_row(tuple(column.text for column in table.columns[:2]))
        # The nearest line may be the header's own corner, which every table of the lab shares.
        nearest = lines[: 1 if all(column.text for column in table.columns[:1]) else 2]
        name = " | ".join(filter(None, (self.sheet.title, " ".join(nearest)[:100], first_headers)))
        self.names[name] = self.names.get(name, 0) + 1
        return name if self.names[name] == 1 else f"{name} ({self.names[name]})"

    def _facts(self, table: Table, marks: list[Mark], is_first: bool) -> Facts:
        """From labelled values, then titles, the table before, the sheet's name and the file's."""
        is_of_results = table.of(*MEASURED, *LIMIT_ROLES, *STATISTICS, "statistic") and not table.of(
            *SUMMARY_ROLES, "record"
        )
        needed = set(lacking(table)) if is_of_results else set()
        facts = Facts()
        for at, mark in enumerate(marks):
            said = titles.field_facts(mark, needed)
            if said != Facts() or (is_of_results and titles.gives_a_limit(mark)):
                marks[at] = mark = replace(mark, role="serial") if mark.role == "device" else mark
                facts = said.over(facts)
                table.titles.append(mark)
        facts = self._with_lines(facts, table, marks, needed, is_first)
        if last := next((each for each in reversed(self.tables) if each.mark.reason != _SHIFTS), None):
            facts = facts.over(last.mark.facts._replace(unit="", bias="") if facts.parameter else last.mark.facts)
        return self._with_file_name(facts.over(titles.line_facts(self.sheet.title, needed)), needed)

    def _with_lines(self, facts: Facts, table: Table, marks: list[Mark], needed: set[str], is_first: bool) -> Facts:
        needed = {fact for fact in needed if getattr(facts, fact) == ""}
        lines = [(at, titles.line_facts(text, needed)) for at, text in titles.lines_in(marks)]
        known = {each.mark.parameter for each in self.tables[-500:]}
        is_new = self._restarts(table) or (is_first and self.sheet.kind != "pdf")
        sheet_is_named = (
            len(self.headers) == 1 and not self.tables and titles.line_facts(self.sheet.title, needed).parameter
        )
        named = [line for line in lines if line[1].unit]
        named += [
            line
            for line in lines
            if line[1].parameter and (is_new or line[1].parameter in known) and not sheet_is_named
        ]
        for at, said in named[:1] + [(at, said._replace(parameter="", unit="")) for at, said in lines]:
            if facts.over(said) != facts:
                facts, marks[at] = (
                    facts.over(said),
                    replace(marks[at], role="title", reason="It stands over the table."),
                )
                table.titles.append(marks[at])
        return facts

    def _restarts(self, table: Table) -> bool:
        """A line amid the rows names a new parameter only if the units after it have been seen before."""
        if "parameter" not in lacking(table):
            return not self.tables
        columns = [each.column or 0 for each in table.of("serial", "dose")]
        keys = [tuple(cell_at(self.sheet.rows[index], at) for at in columns) for index in table.rows]
        restarts = not self.tables or not self.seen.isdisjoint(keys[:1])
        self.seen.update(keys)
        return restarts

    def _with_file_name(self, facts: Facts, needed: set[str]) -> Facts:
        stem = PurePath(self.sheet.file).stem
        said = titles.line_facts(stem, {fact for fact in needed if getattr(facts, fact) == ""})
        if not said.unit and not (self.sheet.label or "").startswith(stem):
            # The name of a lone file is more likely the report's than a parameter's.
            said = said._replace(parameter="")
        if not (taken := ", ".join(text_of(fact) for fact in (said.parameter, said.serial, said.step) if fact)):
            return facts
        message = f"{quoted(taken)} was taken from the name of the file {quoted(stem)}."
        self.covers.diagnostics.warn("taken_from_file_name", message)
        return facts.over(said)


def _apply_choices(table: Table, chosen: Mark | None, choices: ChosenMarks) -> None:
    """What the user says of a table beats what its headers do."""
    if chosen:
        changed = {name: value for name, value in chosen.stated().items() if value != getattr(table.mark, name)}
        said = Mark(
            kind="column", **{name: changed[name] for name in (*Facts._fields, "dose_unit") if name in changed}
        )
        table.mark = table.mark.under(chosen)
        table.columns = [each if each.is_chosen else each.under(said) for each in table.columns]
    for at, mark in enumerate(table.other_rows):
        if mark.role in LIMIT_ROLES:
            own = choices.row(table.sheet, mark.row or 0, table.mark.parameter)
            table.other_rows[at] = replace(mark, parameter=table.mark.parameter).under(own)


def _settle_incomplete(tables: list[Table]) -> None:
    """Beside the results, a table of other things, such as dosimetry, is left. One of their parameters is not."""
    unread = [table for table in tables if table.mark.role == UNREAD and table.mark.reason != _SHIFTS]
    measured = {name for table in tables if unread and table.mark.role == "readings" for name in _parameters(table)}
    for table in unread:
        has_numbers = _has_numbers(table)
        if has_numbers and measured and missing_facts(table) and _parameters(table) & {*measured, ""}:
            table.mark = replace(table.mark, role="readings")
        elif {"serial", "bias"} <= set(table.keys) and not table.of("dose", "parameter"):
            table.mark = replace(table.mark, role="biases", reason="It gives a bias for each serial.")
            unknown = partial(replace, role="ignore", reason=UNKNOWN)
            table.columns = [unknown(each) if each.role in MEASURED else each for each in table.columns]
        elif not has_numbers:
            table.mark = replace(table.mark, role="ignore")


def _parameters(table: Table) -> set[str]:
    named = {text_of(cell) for column in table.of("parameter") for cell in set(table.cells(column))}
    return (
        (named or {each.parameter or table.mark.parameter for each in table.of(*MEASURED)})
        if table.of(*MEASURED)
        else set()
    )


def _has_numbers(table: Table) -> bool:
    sheet, rows = table.sheet, [*table.rows[:200], *(mark.row or 0 for mark in table.other_rows)]
    if sheet.kind == "pdf":
        return holds_measurements(sheet, rows)
    return any(is_value(cell) for index in rows for _, cell in filled(sheet.rows[index])[1:])
