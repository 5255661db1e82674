"""Questions about what a log says beside its counts, where that could make a bad run look clean."""

import re
from collections import defaultdict

from rhaweb.formats.beam_runs.options import ROLES
from rhaweb.formats.beam_runs.vocabulary import FLUENCES, HEADERS, LETS, TERMINALS, flag_in
from rhaweb.formats.cells import Cell, is_nothing, text_of, without_point_zero
from rhaweb.formats.choices import ChosenMarks, row_mark
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import asking_about, quoted
from rhaweb.formats.unread import NO_HEADER, UNKNOWN

_OF_A_CURVE = ("angle", "effect", "bits", "voltage", "temperature", "condition", "ion", "part", "lot")
_OF_A_FLAG = ("effect_events", "valid", "void", "condition", "ignore")
_SPOILT = re.compile(
    r"(?<!\bno )(?<!\bnot )\b(?:void(?:ed)?|invalid|abort(?:ed)?|discard(?:ed)?|disregard|ignore|bad (?:run|data)|"
    r"un(?:powered|biased|plugged)|disconnected|not (?:valid|powered|biased|connected|in (?:the )?beam)|"
    r"(?:do not|don't) use|no (?:beam|power|bias)|(?:beam|power|bias|supply) (?:was |is )?(?:off|lost)|"
    r"shutter (?:\w+ )?(?:closed|shut|stuck|not open\w*)|lid (?:\w+ )?on|"
    r"dead(?![ -]?(?:time|layer))|died|destroyed)\b"
    r"|\b(?:was|is)n't (?:valid|powered|biased|connected)",
    re.I,
)


def ask_about_columns(table: Table, diagnostics: Diagnostics) -> None:
    for column in table.of("ignore"):
        message, roles = ("", ()) if column.is_chosen else _doubt(table, column)
        if message:
            choices = ((role, ROLES[role]) for role in dict.fromkeys(roles))
            diagnostics.reject(table.place(column.row, column), asking_about(column, message, choices))


def ask_about_remarks(table: Table, choices: ChosenMarks, diagnostics: Diagnostics) -> None:
    """A remark that a run was spoilt. Dismissing its column does not settle whether the run counts."""
    unread = table.of("ignore")
    for index in table.rows:
        row = table.sheet.rows[index]
        remarks = (text_of(cell_in(row, column)) for column in unread)
        remark = next((text for text in remarks if _SPOILT.search(text[:1000])), "")
        has_fluence = not all(is_nothing(table.cell(row, role)) for role in FLUENCES)
        if not remark or not has_fluence or why_left_out(table, index):
            continue
        run = without_point_zero(text_of(table.cell(row, "run")))[:40]
        said = f"{f'Run {run}' if run else f'The run in row {index + 1}'} has the remark {quoted(remark)}."
        if choices.row(table.sheet, index):
            diagnostics.warn("doubtful_run_kept", f"{said} You chose to count it.")
            continue
        message = f"{said} Does it count? If the beam damaged the part, the file must count that as an event."
        answers = (("ignore", "No: leave the run out"), ("data", "Yes: count it as it is written"))
        diagnostics.reject(table.place(index), asking_about(row_mark(table.sheet, index), message, answers))


def why_left_out(table: Table, index: int) -> str:
    """Empty for a run that counts."""
    row = table.sheet.rows[index]
    if not is_nothing(reason := table.cell(row, "run_exclusion_reason")):
        return text_of(reason)
    for column in table.of("valid", "void"):
        if flag_in(cell := cell_in(row, column), passing=column.role == "valid") is (column.role == "void"):
            return f"The log gives {quoted(cell)} under {quoted(table.place(None, column).column)}."
    return ""


def _doubt(table: Table, column: Mark) -> tuple[str, tuple[str, ...]]:
    """A question and the roles that answer it. A column that differs at one LET may part one curve from another."""
    name, cells = quoted(table.place(None, column).column), table.cells(column)
    if _are_varying_flags(cells):
        message = f"The column {name} says yes of some runs and no of others, and was not read."
        return f"{message} What does it hold?", _OF_A_FLAG
    if column.reason not in (UNKNOWN, NO_HEADER):
        return "", ()
    usual = ("condition", "voltage", *TERMINALS, "temperature", "angle", "effect_events", "ignore")
    if role := Vocabulary(HEADERS).near(column.text, set(_OF_A_CURVE) - set(table.keys)):
        return f"The header {name} is not known. Is it the {ROLES[role].lower()}?", (role, *usual)
    by_level, levels = defaultdict(set), map(table.cells, table.of(*LETS, "energy"))
    for cell, *level in zip(cells, *levels, strict=True):
        by_level[tuple(level)].add("" if is_nothing(cell) else cell)
    if any(len(each) > 1 for each in by_level.values()):
        return f"The column {name} differs among runs at one LET, and was not read. What does it hold?", usual
    return "", ()


def _are_varying_flags(cells: list[Cell]) -> bool:
    """An empty cell beside a tick is a no."""
    flags = [flag_in(cell) for cell in cells]
    written = sum(flag is not None or not is_nothing(cell) for flag, cell in zip(flags, cells, strict=True))
    return 2 * sum(flag is not None for flag in flags) > written and len(set(map(bool, flags))) > 1
