"""What each column of a table is.

Every layout comes to the same two things. A key column says something about its row, such as the serial. A
column of values holds numbers, and its header says whatever the keys leave out: a dose, a serial, a parameter.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from analysis.tid.evidence import FUNCTIONAL
from rhaweb.formats.cells import Cell, Sheet, is_nothing, text_of
from rhaweb.formats.choices import RuleList
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.fluences import names_a_fluence
from rhaweb.formats.marks import LIMIT_ROLES, Facts, Mark
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.labels import facts_in, is_unit_note
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.rules.keys import OF_VALUE_COLUMNS, Heading
from rhaweb.formats.total_dose.serials import is_serial_like, split_bias, split_serial
from rhaweb.formats.total_dose.stated_labels import limit_side, stated_label
from rhaweb.formats.total_dose.steps import AFTER, is_anneal, is_before, is_step, read_anneal
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import (
    DOSE_ROLES,
    MEASURED,
    NOT_A_TOTAL_DOSE,
    SUMMARY_ROLES,
    bias_of,
    status_of,
)
from rhaweb.formats.units import split_unit, tidy_unit
from rhaweb.formats.unread import UNKNOWN

ASSUMED_VALUES = "Another column names the parameters, so this can only be their values."

_DERIVED = re.compile(r"^[Δ∆]|(?<![a-z])(?:delta|shift|change|drift|degradation)(?![a-z])", re.I)
_NUMBERED_STEP = re.compile(r"(?:after|post|step|level|read ?point|rp|t)[ _#.-]*\d.*", re.I)
_ANNEAL_HOURS = re.compile(r"anneal\D*\b(?:h|hrs?|hours)\W*", re.I)
_LABS_OWN = "It is the lab's own statistic."


def columns_under(
    sheet: Sheet, rows: list[int], body: range, words: Words, titled: Facts
) -> tuple[list[Mark], Heading]:
    """`titled` is what the titles say. Where the user chose another role, the other columns are guessed again."""
    pinned: dict[int, str] = {}
    at = Mark(kind="column", sheet=sheet.number, row=rows[-1] if rows else body.start)
    while True:
        heading = Heading(sheet, rows, body, words, pinned)
        written = {column: list(map(text_of, stack.values())) for column, stack in heading.stacks.items()}
        heading.find_keys()
        marks = {mark.column or 0: mark for mark in _Columns(heading, at, titled).marks()}
        chosen = {}
        for column in {*marks, *range(max(map(len, heading.sample), default=0))} if words.choices.marks else ():
            mark, texts = marks.get(column) or replace(at, column=column), written.get(column, [])
            if found := words.choices.find(mark, *filter(None, (" ".join(texts), *texts))):
                chosen[column] = replace(found, role=found.role or _role_for(found.facts, mark.role))
        differing = {at: each.role for at, each in chosen.items() if at not in marks or each.role != marks[at].role}
        if not differing.keys() - pinned.keys():
            return [_under(marks[column], chosen.get(column)) for column in sorted(marks)], heading
        pinned |= differing


def _under(mark: Mark, chosen: Mark | None) -> Mark:
    """A choice that only repeats a sure rule keeps the rule's reason."""
    changed = mark.under(chosen)
    is_sure = mark.role in ("ignore", "value") and mark.reason != UNKNOWN
    return mark if is_sure and replace(changed, reason=mark.reason) == mark else changed


@dataclass
class _Label:
    """One cell of the header of a column of values. `axis` is what its row holds, if that is known."""

    heading: Heading
    row: int
    cell: Cell
    axis: str

    @property
    def text(self) -> str:
        return text_of(self.cell)


says = RuleList[_Label, Facts]()


@says.because("")
def _only_a_unit(label: _Label) -> Facts | None:
    text, is_blank = label.text, is_nothing(label.cell) and label.axis
    if label.axis == "ignore" or is_blank or label.heading.words.role(label.cell) == "value":
        return Facts(unit=split_unit(text)[1])
    if label.axis == "unit" or (is_unit_note(text) and (dose_unit_in(text) or len(label.heading.rows) > 1)):
        return Facts(unit="" if dose_unit_in(text) or names_a_fluence(text) else tidy_unit(text))
    return None


@says.because("Its header gives a time or an increment, which is not a total dose.")
def _not_a_total_dose(label: _Label) -> Facts | None:
    """The step is written so that it cannot be read, and the user is asked."""
    named = text_of(label.heading.row_labels.get(label.row, ""))
    if is_number(label.cell) and label.axis != "anneal" and NOT_A_TOTAL_DOSE.search(named):
        return Facts(step=label.cell if is_before(label.cell) else f"{label.text}, {named}")
    is_added = label.text.startswith("+") and is_step(label.text[1:].strip()) and not is_anneal(label.text)
    return Facts(step=f"{label.text} more") if is_added else None


@says.because("Its header's row is labelled.")
def _labelled_row(label: _Label) -> Facts | None:
    if label.axis in ("bias", "channel"):
        return Facts(bias=label.text) if label.axis == "bias" else Facts(channel=label.text)
    if label.axis == "anneal" and not stated_label(label.cell):
        return Facts(step=f"anneal {read_anneal(label.cell, text_of(label.heading.row_labels[label.row]))}")
    return None


@says.because("Its header names a limit or a statistic.")
def _limit_or_statistic(label: _Label) -> Facts | None:
    stated = stated_label(label.cell)
    return stated and Facts(unit=stated.unit, step=stated.step, bias=stated.bias)


@says.because("Its header stands in a row of doses.")
def _bare_dose(label: _Label) -> Facts | None:
    is_one = label.axis == "dose" and (is_number(label.cell) or _NUMBERED_STEP.fullmatch(label.text))
    is_after = "dose" not in label.heading.roles() and re.fullmatch(r"(?i)(?:after|post)[ _-]*[\d.,]+", label.text)
    return Facts(step=label.cell) if is_one or is_after else None


@says.because("A bias stands over its header.")
def _bias_above(label: _Label) -> Facts | None:
    is_above = label.row != label.heading.rows[-1] and label.text.lower() != "bias"
    return Facts(bias=bias) if is_above and (bias := bias_of(label.cell)) else None


@says.because("Its header stands in a row of serials.")
def _bare_serial(label: _Label) -> Facts | None:
    if label.axis != "serial" or is_step(label.cell) or split_serial(label.text)[0]:
        return None
    serial, bias = split_bias(label.text)
    return Facts(serial=serial, bias=bias)


@says.because("Its header says what it holds.")
def _in_words(label: _Label) -> Facts:
    facts, keys = facts_in(label.text), label.heading.roles()
    has_own_dose = facts.parameter and facts.step not in ("", AFTER) and not is_before(facts.step)
    if (has_own_dose and "dose" in keys) or (facts.serial and "serial" in keys):
        return Facts(*split_unit(label.text))
    is_labelled = label.row in label.heading.row_labels or "parameter" in keys
    if label.axis == "dose" and is_labelled and facts.step == "" and not _DERIVED.search(label.text):
        return Facts(step=label.text)
    return facts


class _Columns:
    def __init__(self, heading: Heading, at: Mark, titled: Facts) -> None:
        self.heading, self.at, self.titled, self.keys = heading, at, titled, heading.roles()
        free = {column: stack for column, stack in heading.stacks.items() if column not in heading.keys}
        self.stacks = {column: stack for column, stack in free.items() if stack or column in heading.pinned}
        axes = {row: heading.words.role(label) for row, label in heading.row_labels.items()}
        self.axes = {row: axis for row, axis in axes.items() if axis != "value"}
        for row in sorted(set(heading.rows) - set(self.axes), key=lambda at: not any(map(is_step, self._row(at)))):
            self.axes[row] = self._axis(row)

    def marks(self) -> list[Mark]:
        heading = self.heading
        keys = [
            replace(self.at, role=role, text=heading.title(column), column=column, reason=reason)
            for column, (role, reason) in heading.keys.items()
        ]
        values = _with_pairs(self._value_columns(), heading)
        marks = [*map(self._as_key, keys), *(self._checked(mark, values) for mark in values)]
        dosed = {mark for mark in marks if mark.role in DOSE_ROLES or (mark.step != "" and mark.role != "ignore")}
        named = [*map(text_of, heading.row_labels.values()), *(mark.text for mark in dosed)]
        shared = set(filter(None, map(dose_unit_in, named)))
        unit = shared.pop() if len(shared) == 1 else ""
        return [_with_dose_unit(mark, unit) if mark in dosed else mark for mark in marks]

    def _row(self, row: int) -> list[Cell]:
        return [stack[row] for stack in self.stacks.values() if row in stack and not stated_label(stack[row])]

    def _axis(self, row: int) -> str:
        """What the bare numbers and names of an unlabelled header row are."""
        cells = self._row(row)
        given = self.keys | set(self.axes.values()) | ({"serial"} if self.titled.serial else set())
        if "dose" not in self.keys and any(is_step(cell) or is_before(cell) for cell in cells):
            return "dose"
        numbered = [cell for cell in cells if is_serial_like(cell)]
        if "serial" not in given and cells and (2 * len(numbered) > len(cells) or "parameter" in self.keys):
            return "serial" if numbered or row == self.heading.rows[-1] else ""
        are_steps = all(is_number(cell) or _NUMBERED_STEP.fullmatch(text_of(cell)) for cell in cells)
        return "dose" if "dose" not in given and cells and are_steps else ""

    def _says(self, row: int, cell: Cell) -> tuple[Facts, str]:
        return says.first(_Label(self.heading, row, cell, self.axes[row]), Facts())

    def _value_columns(self) -> list[Mark]:
        """An upper cell spans the columns after it that have none of their own."""
        repeats = Counter(stack[max(stack)] for stack in self.stacks.values() if stack)
        marks = []
        spanning: dict[int, Cell] = {}
        for column, own in self.stacks.items():
            spanning = {row: cell for row, cell in spanning.items() if own and self._still_spans(row, column)}
            last = own[max(own)] if own else ""
            # In a PDF, a name over a name is one name that wraps.
            wraps = self.heading.sheet.kind == "pdf" and own and self._says(max(own), last)[0].parameter
            if repeats[last] == 1 and (limit_side(last) or wraps):
                spanning = {}
            marks.append(self._column(column, own, dict(sorted((spanning | own).items()))))
            spanning |= own
        return marks

    def _still_spans(self, row: int, column: int) -> bool:
        labelled = self.axes[row] == "bias" or (self.axes[row] == "unit" and len(self._row(row)) == 1)
        return column - 1 in self.stacks and (row < min(self.stacks[column]) or labelled)

    def _column(self, column: int, own: dict[int, Cell], cells: dict[int, Cell]) -> Mark:
        mark = replace(self.at, text=" ".join(map(text_of, cells.values())), column=column)
        chosen = self.heading.pinned.get(column, "")
        facts, reason, stated = Facts(), "", None
        for row, cell in cells.items():
            lower, why = self._says(row, cell)
            if chosen and row == max(cells):
                lower = _as_chosen(chosen, cell, lower)
            facts, reason = _stacked(facts, lower, facts.step in own.values()), why or reason
            stated = stated_label(cell) if self.axes[row] not in ("ignore", "unit", "bias", "channel") else stated
        if stated and not chosen:
            role = (
                stated.kind if stated.kind in LIMIT_ROLES else "ignore" if stated.kind == "other" else "statistic"
            )
            return replace(
                mark, role=role, value=stated.label, reason=reason if role != "ignore" else _LABS_OWN
            ).saying(facts)
        return replace(mark, role=chosen or _role_for(facts, "measurement"), reason=reason).saying(facts)

    def _as_key(self, mark: Mark) -> Mark:
        if mark.role != "value":
            return replace(mark, reason="It has no role in a report.") if _is_known_unused(mark) else mark
        is_test = "parameter" not in self.keys and self.heading.only(status_of, mark.column or 0)
        return replace(mark, parameter=FUNCTIONAL if is_test else "", unit=split_unit(mark.text)[1])

    def _checked(self, mark: Mark, values: list[Mark]) -> Mark:
        if mark.column in self.heading.pinned or self.heading.is_export:
            return mark
        role, reason = holds.first(_Values(self.heading, mark, values, self.titled), mark.role, mark.reason)
        named = Facts(unit=mark.unit) if role in ("value", "ignore") else mark.facts
        return replace(mark, role=role, reason=reason).saying(named)


@dataclass
class _Values:
    heading: Heading
    mark: Mark
    beside: list[Mark]
    titled: Facts

    @property
    def cells(self) -> list[Cell]:
        return self.heading.cells(self.mark.column or 0)


holds = RuleList[_Values, str]()


@holds.because(UNKNOWN)
def _no_readings(column: _Values) -> str | None:
    mark, keys, cells = column.mark, column.heading.roles(), column.cells
    if mark.role not in MEASURED:
        return "ignore" if mark.role != "ignore" and keys & set(SUMMARY_ROLES) else None
    if keys & {"value", *SUMMARY_ROLES}:
        return "ignore"
    if cells and all(map(status_of, cells)) and "dose" not in keys and mark.step == "":
        return None if column.titled.step != "" else "ignore"
    is_named = is_serial_like(mark.serial) or is_number(mark.step) or is_step(mark.step) or mark.step == AFTER
    return None if is_named or 3 * sum(map(is_value, cells)) >= len(cells) > 0 else "ignore"


@holds.because(UNKNOWN)
def _odd_step(column: _Values) -> str | None:
    """Beside "10 krad" and "50 krad", "50 krad (retest)" is no new parameter."""
    if column.mark.role != "dose_step" or not column.mark.parameter:
        return None
    named = [bool(each.parameter) for each in column.beside if each.role == "dose_step"]
    return "ignore" if 2 * sum(named) < len(named) else None


@holds.because(ASSUMED_VALUES)
def _lone_values(column: _Values) -> str | None:
    if column.mark.role != "measurement" or column.mark.channel or "parameter" not in column.heading.roles():
        return None
    measured = (each for each in column.beside if each.role in MEASURED)
    numeric = (each for each in measured if any(map(is_value, column.heading.cells(each.column or 0))))
    return "value" if list(islice(numeric, 2)) == [column.mark] else None


def _is_known_unused(mark: Mark) -> bool:
    return mark.role == "ignore" and mark.reason.startswith("Its header is a known")


def _role_for(facts: Facts, default: str) -> str:
    return "unit_readings" if facts.serial else "dose_step" if facts.step != "" else default


def _as_chosen(role: str, cell: Cell, facts: Facts) -> Facts:
    text = text_of(cell)
    if role == "dose_step" and facts.step == "":
        return Facts(step=cell)
    if role == "unit_readings" and not facts.serial:
        return Facts(serial=text)
    return (
        Facts(*split_unit(text)) if role == "measurement" else facts if role in MEASURED else Facts(unit=facts.unit)
    )


def _stacked(upper: Facts, lower: Facts, upper_is_own: bool) -> Facts:
    if lower.parameter and upper.parameter:
        lower = lower._replace(parameter=f"{upper.parameter} {lower.parameter}")
    if upper.step not in ("", AFTER) and lower.step != "":
        if is_number(lower.step) and _ANNEAL_HOURS.fullmatch(f"{upper.step} {upper.unit}"):
            return Facts(step=f"{text_of(lower.step)} h anneal").over(upper._replace(unit=""))
        if is_anneal(upper.step) and is_number(lower.step):
            # Reports plot an anneal at a made-up dose, and print that dose under it.
            lower = lower._replace(step=upper.step if upper_is_own else lower.step)
        elif is_anneal(upper.step) or is_anneal(lower.step):
            lower = lower._replace(step=f"{text_of(upper.step)} {text_of(lower.step)}")
    return lower.over(upper)


def _with_dose_unit(mark: Mark, shared: str) -> Mark:
    unit: Any = dose_unit_in(mark.text) or shared
    return replace(mark, dose_unit=unit)


def _with_pairs(marks: list[Mark], heading: Heading) -> list[Mark]:
    """Beside "Ib+", the column "Ib+ max" is its limit and "Ib+ delta" the lab's arithmetic."""
    names = {mark.parameter.casefold(): mark.parameter for mark in marks}
    has_steps = any(mark.step != "" for mark in marks)

    def paired(mark: Mark) -> Mark:
        name = mark.parameter
        halves = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[ _]+", name)]
        pairs = ((split_unit(owner)[0], word) for a, b in halves for owner, word in ((a, b), (b, a)))
        for owner, word in (pair for pair in pairs if pair[0].casefold() in names):
            if (label := stated_label(word)) and label.kind in LIMIT_ROLES and not label.is_unsure:
                reason = "It stands beside the readings of its parameter."
                return replace(mark, role=label.kind, parameter=names[owner.casefold()], reason=reason)
            if _DERIVED.fullmatch(word):
                return replace(mark, role="ignore", reason=_LABS_OWN)
        is_derived = _DERIVED.search(name) and (has_steps or name[1:].strip().casefold() in names)
        return replace(mark, role="ignore", reason=_LABS_OWN) if is_derived else mark

    return [
        mark if mark.column in heading.pinned or mark.role not in OF_VALUE_COLUMNS else paired(mark)
        for mark in marks
    ]
