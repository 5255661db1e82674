"""Words that were not read, and that could change the result: a failure in a comment, a note on how to read."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from rhaweb.formats.answers import LotFileOptions
from rhaweb.formats.cells import Place, Sheet, column_letters, filled, text_of, without_point_zero
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.layout import Layout, Table
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import Question
from rhaweb.formats.unread import first_of, loose_rows

_FAILURE = re.compile(
    r"\b(?:fail(?:s|ed|ures?)?|dead|died|destroyed|damaged|burn(?:ed|t)\w*|latch(?:ed|[- ]?ups?)|non-? ?functional|"
    r"(?:not|no longer) (?:functional|working)|stopped (?:respond|work|function)\w+|no (?:output|response)|"
    r"out of spec\w*|defe[ck]t\w*|ausgefallen|en panne|(?-i:NG|NOK))\b",
    re.I,
)
_ONLY_SPOKEN_OF = re.compile(
    r"\b(?:no|not|none|never|without|zero|if|when|any|until)\b(?: [\w-]+){0,4}? (?:fail|latch|damag|out of spec)|"
    r"pass(?:ed)?(?: ?/ ?| or )fail|\b(?:criteri\w+|shall|defined|considered|denotes?|means|analysis)\b|"
    r"(?:fail\w*|latch[- ]?ups?) ?[:=]? ?(?:0|none|no|free|immune|test|dose|level)\b|\b0 fail|= ?fail",
    re.I,
)
_NO_EXACT_FAILURE = re.compile(r"(?:\bnot|\bno|never) fail|surviv|\bpass|already|\bstill\b|censor|suspend", re.I)
_HOW_TO_READ = re.compile(
    r"magnitude|absolute value|(?:changes?|shifts?|deltas?|differences?) (?:from|relative)|\bincremental\b|"
    r"(?:are|is) (?:the )?(?:increments|added)|not cumulative|(?:not|never) (?:to )?(?:exceed|be (?:above|below))|"
    r"\b(?:units?|s/?ns?|duts?|serials?) #?\d.*(?:shielded|no (?:further )?dose|not irradiated|removed)|"
    r"^[*†‡].*(?:irradiated|control|reference)",
    re.I,
)
_OF_NO_DOSE = re.compile(r"(?:not |non-?|un)irradiated|\b(?:control|reference|shielded|no dose)\b", re.I)
_MOST_QUOTED = 5


class Remark(NamedTuple):
    """One that `is_routine` tells nothing new where the results show a failure too."""

    place: str
    text: str
    is_of_failure: bool
    is_routine: bool = False


def ask_about_remarks(
    layout: Layout,
    shows_a_failure: bool,
    controls: Collection[str],
    options: LotFileOptions,
    diagnostics: Diagnostics,
) -> None:
    asked = []
    for remark in _remarks(layout, controls):
        if not (shows_a_failure and remark.is_routine):
            said = f'"{remark.text[:200]}" at {remark.place}'
            diagnostics.warn("remark_not_read", f"{said} was not read, and may change the result.")
            asked += [] if shows_a_failure and remark.is_of_failure else [said]
    if asked and not options.unread_remarks:
        message = (
            f"The results do not reflect {first_of(asked, _MOST_QUOTED)}. Does that change them? "
            "If so, write it into the table, such as FAIL for a unit that failed, and upload the file again."
        )
        choices = (("ignore", "No: the results stand as they were read"),)
        diagnostics.open_questions.append(Question(option="unread_remarks", message=message, choices=choices))


def _remarks(layout: Layout, controls: Collection[str]) -> Iterator[Remark]:
    for sheet, loose in loose_rows(layout).items():
        unread = (index for table in layout.tables if table.sheet is sheet for index in _left_rows(table))
        for index in sorted({*loose, *unread}):
            words = (cell for _, cell in filled(sheet.rows[index][:100]) if isinstance(cell, str))
            yield from _in_a_note(sheet, str(Place(sheet, index)), " ".join(words)[:1000])
        for (row, column), text in sheet.comments.items():
            yield from _in_a_note(sheet, f"the comment on {column_letters(column)}{row + 1}", text)
    for table in layout.tables:
        if table.mark.role in ("readings", "summaries", "statistics"):
            yield from _in_columns(table)
            yield from _of_unexposed_units(table, controls)


def _left_rows(table: Table) -> list[int]:
    if table.is_read:
        return [mark.row or 0 for mark in table.other_rows if mark.role == "ignore" and not mark.is_chosen]
    return [] if table.mark.is_chosen else table.rows[:1000]


def _in_a_note(sheet: Sheet, place: str, text: str) -> Iterator[Remark]:
    """A PDF's prose discusses its results and its method, so there only a failure counts."""
    if tells_of_failure(text):
        yield Remark(place, text, is_of_failure=True, is_routine=sheet.kind == "pdf")
    elif sheet.kind != "pdf" and _HOW_TO_READ.search(text):
        yield Remark(place, text, is_of_failure=False)


def _in_columns(table: Table) -> Iterator[Remark]:
    doses = table.keys.get("failure_dose")
    columns = table.of("ignore", "verdict")
    if doses and columns:
        exact = [index for index, dose in zip(table.rows, table.cells(doses), strict=True) if is_number(dose)]
        table = replace(table, rows=exact)
    for column in columns:
        cells, rows = table.cells(column), table.rows
        # Each text counts once, at its first row.
        for cell, index in reversed(dict(zip(reversed(cells), reversed(rows), strict=True)).items()):
            if isinstance(cell, str) and (_NO_EXACT_FAILURE.search if doses else tells_of_failure)(cell[:1000]):
                yield Remark(
                    str(table.place(index, column)), text_of(cell), not doses, " " not in cell and not doses
                )


def _of_unexposed_units(table: Table, controls: Collection[str]) -> Iterator[Remark]:
    """A remark that a unit had no dose, where it was read as irradiated."""
    for column in table.of("ignore") if "serial" in table.keys else ():
        cells = table.cells(column)
        telling = {cell for cell in set(cells) if isinstance(cell, str) and _OF_NO_DOSE.search(cell[:1000])}
        for index, cell in zip(table.rows, cells, strict=True) if telling else ():
            row = table.sheet.rows[index]
            serial = without_point_zero(text_of(table.cell(row, "serial")))
            if cell in telling and serial not in controls and text_of(table.cell(row, "dose")) not in ("0", "0.0"):
                telling.remove(cell)
                yield Remark(str(table.place(index, column)), text_of(cell), is_of_failure=False)


def tells_of_failure(text: str) -> bool:
    clauses = re.split(r"[.;] |\bbut\b|\bexcept\b", text) if _FAILURE.search(text) else ()
    return any(_FAILURE.search(clause) and not _ONLY_SPOKEN_OF.search(clause) for clause in clauses)
