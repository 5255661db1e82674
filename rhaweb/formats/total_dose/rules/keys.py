"""Which columns are keys, such as the serial or the dose, by their headers and by what stands under them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from math import inf

from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, filled, is_nothing, text_of
from rhaweb.formats.choices import RuleList
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.fluences import names_a_fluence
from rhaweb.formats.headers import squashed
from rhaweb.formats.marks import CHOSEN, LIMIT_ROLES
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.total_dose.labels import is_unit_note
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.serials import is_serial_like
from rhaweb.formats.total_dose.stated_labels import stated_label
from rhaweb.formats.total_dose.steps import is_anneal, is_before, is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import (
    AXES,
    MEASURED,
    NOT_A_TOTAL_DOSE,
    STATISTICS,
    SUMMARY_ROLES,
    bias_of,
    status_of,
)
from rhaweb.formats.units import is_unit, split_unit

OF_VALUE_COLUMNS = (*MEASURED[1:], "statistic", *STATISTICS, *LIMIT_ROLES)

_SPANNING = (*AXES, "value", "anneal", "bias", "channel")
_OF_READINGS = {"anneal", "phase", "channel", "detail", "verdict"}
_OF_SUMMARIES = {"n", "sd_dose", "sd_shift", "last_pass_dose", "reason", "exclusion_reason", "own_rate"}
_SAMPLE = 200


class Heading:
    """A header over a sample of its rows. `stacks` holds the cells of each column's header, by row.

    A cell that names a whole row moves from there to `row_labels`, and one that is a title to `corner`.
    `keys` gives each key column's role and reason. `pinned` holds the roles that the user has chosen.
    """

    def __init__(self, sheet: Sheet, rows: list[int], body: range, words: Words, pinned: dict[int, str]) -> None:
        self.sheet, self.rows, self.body, self.words, self.pinned = sheet, rows, body, words, pinned
        self.is_export = any(words.role(cell) == "record" for index in rows for cell in sheet.rows[index])
        self.sample = list(islice((sheet.rows[at] for at in body if len(filled(sheet.rows[at])) > 1), _SAMPLE))
        self.stacks: dict[int, dict[int, Cell]] = {column: {} for column in pinned}
        for index in rows:
            for column, cell in filled(sheet.rows[index]):
                if cell != (stack := self.stacks.setdefault(column, {})).get(index - 1):
                    stack[index] = cell
        self.stacks = dict(sorted(self.stacks.items()))
        self._labelled_at = [inf if self.is_export else _label_column(row) for row in self.sample]
        self._cells: dict[int, list[Cell]] = {}
        self.row_labels: dict[int, Cell] = {}
        self.corner: list[tuple[int, Cell]] = []
        self.keys: dict[int, tuple[str, str]] = {}

    def find_keys(self) -> None:
        for column in self.stacks:
            if role := self._role_by_header(column):
                self.keys[column] = role, CHOSEN if column in self.pinned else "Its header is a known one."
        if not self.is_export:
            self._apply(by_content, sorted({*self.stacks, *range(min(self.keys, default=0) + 2)}))
            self._turn_corner()
        self._apply(by_company, list(self.stacks))
        self._apply(by_rivalry, sorted(self.keys, key=self.rank, reverse=True))

    def title(self, column: int) -> str:
        return " ".join(map(text_of, self.stacks.get(column, {}).values()))

    def roles(self, but: int | None = None) -> set[str]:
        return {role for column, (role, _) in self.keys.items() if column != but}

    def rank(self, column: int) -> tuple[bool, bool, int]:
        """Of two columns for one role, the lower is the surer."""
        title = self.title(column)
        lacks_unit = self.keys[column][0] == "dose" and not dose_unit_in(title)
        is_total = title.lower().startswith(("cum", "accum"))
        return column not in self.pinned, lacks_unit and not is_total, -is_total or self.words.headers.rank(title)

    def cells(self, column: int) -> list[Cell]:
        """Some of a column's cells, from the rows of units."""
        if column not in self._cells:
            rows = (row for row, at in zip(self.sample, self._labelled_at, strict=True) if at > column)
            cells = [cell for row in rows if not is_nothing(cell := cell_at(row, column))]
            later = (cell for index in self.body if (cell := cell_at(self.sheet.rows[index], column)) != "")
            is_enough = cells or len(self.sample) < _SAMPLE
            self._cells[column] = cells if is_enough else [c for c in islice(later, _SAMPLE) if not is_nothing(c)]
        return self._cells[column]

    def mostly(self, test: Callable[[Cell], object], column: int) -> bool:
        cells = self.cells(column)
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def only(self, test: Callable[[Cell], object], column: int) -> bool:
        return bool(cells := self.cells(column)) and all(map(test, cells))

    def _apply(self, rules: RuleList["Key", str], columns: list[int]) -> None:
        for column in (each for each in columns if each not in self.pinned):
            was = self.keys.get(column, ("", ""))
            self.keys[column] = rules.first(Key(self, column, was[0], self.title(column), self.roles(column)), *was)
            if not self.keys[column][0]:
                del self.keys[column]

    def _role_of(self, cell: Cell) -> str:
        role, unit = self.words.role(cell), split_unit(text_of(cell))[1]
        # "Bias (nA)" and "Source (mA)" are measurements.
        measured = is_unit(unit) and role not in ("value", "ignore", "anneal", "mean_shift", "sd_shift")
        measured = measured or (role == "ignore" and unit in ("ps", "ns", "us"))
        return "" if measured and (role, unit) != ("bias", "V") else role

    def _role_by_header(self, column: int) -> str:
        stack, chosen = self.stacks[column], self.pinned.get(column, "")
        is_wrapped = len(stack) > 1 and not is_unit_note(stack[max(stack)])
        role = self._role_of(self.title(column)) if is_wrapped else ""
        roles = {index: found for index, cell in stack.items() if (found := self._role_of(cell))}
        first = next((index for index, found in roles.items() if found != "unit"), None)
        roles = {index: found for index, found in roles.items() if index == first or not is_unit_note(stack[index])}
        if roles and not role and (not chosen or chosen in OF_VALUE_COLUMNS or len(stack) > 1):
            role = self._role_in_stack(column, roles)
        return "" if chosen in OF_VALUE_COLUMNS else chosen or role

    def _role_in_stack(self, column: int, roles: dict[int, str]) -> str:
        """Also takes out of the column's header the cells that name a whole row."""
        stack = self.stacks[column]
        if self._names_only_rows(column, roles):
            self.row_labels |= {index: stack.pop(index) for index in roles}
            return ""
        own = max(roles, key=lambda index: (roles[index] in AXES, index))
        below = [at for at, cell in stack.items() if at > own and at not in roles and not is_unit_note(cell)]
        if roles[own] in ("value", "anneal") and own > min(stack):
            return ""
        is_timed = below and is_number(stack[below[0]]) and NOT_A_TOTAL_DOSE.search(text_of(stack[own]))
        if below and (roles[own] in _SPANNING or is_timed):
            if roles[own] != "anneal" or not (is_step(stack[below[0]]) or below[0] in self.row_labels):
                self.row_labels[below[0]] = stack.pop(own)
            return ""
        self._keep_only_its_own(column, roles, own)
        return roles[own]

    def _keep_only_its_own(self, column: int, roles: dict[int, str], own: int) -> None:
        stack = self.stacks[column]
        for index in list(stack):
            if index != own and index in roles:
                self.row_labels[index] = stack.pop(index)
            elif index < own and column == min(self.stacks):
                self.corner.append((index, stack.pop(index)))

    def _names_only_rows(self, column: int, roles: dict[int, str]) -> bool:
        """Whether "Serial" or "Dose" has nothing under it, and serials or doses beside it."""
        rows = self.sheet.rows
        beside = [cell_at(rows[index], column + 1) for index, role in roles.items() if role in ("serial", "dose")]
        fitting = bool(beside) and all(is_number(cell) or is_step(cell) or is_serial_like(cell) for cell in beside)
        return fitting and all(cell_at(row, column) == "" for row in self.sample)

    def _turn_corner(self) -> None:
        """The corner cell may be empty, hold a title, or name the row beside it and not the column under it."""
        if (column := self._corner_column()) is None:
            return
        stack = self.stacks.setdefault(column, {})
        level = min(stack) if column in self.keys and stack else self.rows[-1]
        beside = [cell for at, cell in filled(self.sheet.rows[level]) if at > column and at not in self.keys]
        beside = [cell for cell in beside if not stated_label(cell)]
        found = self._axis_under(column, beside)
        if column not in self.keys:
            self.corner += stack.items()
        elif column not in self.pinned and self._names_the_row(column, found, beside):
            self.row_labels[level] = self.title(column)
        else:
            return
        stack.clear()
        self.keys[column] = found, "It is the first column, and its cells look like that."

    def _corner_column(self) -> int | None:
        axes = [column for column, (role, _) in self.keys.items() if role in AXES]
        if self.roles() & set(SUMMARY_ROLES) or len(axes) > 1 or not self.sample or not self.rows:
            return None
        first = min(filled(row)[0][0] for row in self.sample)
        is_taken = first in {*self.keys, *self.pinned} or self.roles() & {"part", "lot"}
        return axes[0] if axes else None if is_taken else first

    def _axis_under(self, column: int, beside: list[Cell]) -> str:
        starts_at_zero = any(map(is_before, self.cells(column)[:1])) and not any(map(is_before, beside))
        if starts_at_zero or self.mostly(is_step, column):
            return "dose"
        return "serial" if self.mostly(is_serial_like, column) else "parameter"

    def _names_the_row(self, column: int, under: str, beside: list[Cell]) -> bool:
        role = self.keys[column][0]
        if not beside or role == under or (under != "dose" and any(map(is_step, self.cells(column)))):
            return False
        if role == "serial":
            numbered = all(map(is_serial_like, beside)) and not any(is_step(c) or is_before(c) for c in beside)
            return numbered and (under == "dose" or all(map(is_number, beside)) or len(beside) > 2)
        if role == "dose":
            return any(map(is_before, beside)) and all(is_step(cell) or is_number(cell) for cell in beside)
        return not any(is_step(cell) or is_number(cell) for cell in beside) and not all(map(is_serial_like, beside))


@dataclass
class Key:
    """A column with its role so far, and the roles of the others. The role "" is that of a column of values."""

    heading: Heading
    column: int
    role: str
    title: str
    others: set[str]

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        return self.heading.mostly(test, self.column)

    def only(self, test: Callable[[Cell], object]) -> bool:
        return self.heading.only(test, self.column)


by_content = RuleList[Key, str]()
by_company = RuleList[Key, str]()
by_rivalry = RuleList[Key, str]()


@by_content.because("Its cells are serials, not units of measure.")
def _units_under_test(key: Key) -> str | None:
    return "serial" if key.role == "unit" and "serial" not in key.others and key.mostly(is_serial_like) else None


@by_content.because("Another column tells the units apart.")
def _device_type(key: Key) -> str | None:
    if squashed(key.title) == "device" and {"serial", "n"} & key.others:
        return "ignore" if "part" in key.others else "part"
    return None


@by_content.because("It holds pass and fail beside the values.")
def _labs_verdict(key: Key) -> str | None:
    return "verdict" if key.role == "value" and "value" in key.others and key.only(status_of) else None


@by_content.because("Its cells name biases.")
def _biases(key: Key) -> str | None:
    is_free = key.role in ("condition", "status", "ignore") or not key.title
    return "bias" if is_free and "bias" not in key.others and key.mostly(bias_of) else None


@by_content.because("Beside the doses, it tells the anneals from the last dose.")
def _step_names(key: Key) -> str | None:
    heading = key.heading
    if key.role not in ("condition", "dose", "status"):
        return None
    doses = (at for at, (role, _) in heading.keys.items() if role == "dose" and at != key.column)
    names = (cell_at(heading.sheet.rows[index], key.column) for index in heading.body)
    return (
        "phase" if any(heading.mostly(is_number, at) for at in doses) and any(map(is_anneal, set(names))) else None
    )


@by_content.because("Its cells are doses.")
def _doses(key: Key) -> str | None:
    is_free = key.role in ("condition", "dose", "parameter") or (not key.role and "dose" not in key.others)
    return (
        "dose"
        if is_free and not all(map(is_number, key.heading.cells(key.column)[:9])) and key.mostly(is_step)
        else None
    )


@by_content.because("It counts the steps, and does not give their doses.")
def _step_numbers(key: Key) -> str | None:
    has_unit = dose_unit_in(key.title) or names_a_fluence(key.title)
    if key.role != "dose" or has_unit or squashed(key.title).startswith(("dose", "tid", "total")):
        return None
    numbers = sorted({rough(cell) for cell in key.heading.cells(key.column) if is_number(cell)})
    counts = len(numbers) > 1 and numbers[0] < 2 and numbers == [numbers[0] + at for at in range(len(numbers))]
    return "ignore" if counts else None


@by_content.because("The condition changes within a lot.")
def _changing_condition(key: Key) -> str | None:
    lots = [at for at, (role, _) in key.heading.keys.items() if role in ("part", "lot")]
    rows = (row for row in key.heading.sample if key.role == "condition" and cell_at(row, key.column) != "")
    seen = {tuple(cell_at(row, at) for at in (*lots, key.column)) for row in rows}
    if len(seen) == len({each[:-1] for each in seen}):
        return None
    return "detail" if "parameter" in key.others else "ignore" if "bias" in key.others else "bias"


@by_content.because("It holds readings after an anneal.")
def _anneal_readings(key: Key) -> str | None:
    return "" if key.role == "anneal" and "dose" not in key.others and key.mostly(is_number) else None


@by_content.because("It numbers the tests, which another column names.")
def _test_numbers(key: Key) -> str | None:
    return "ignore" if key.role == "parameter" and "parameter" in key.others and key.only(is_number) else None


@by_company.because("Its header has a dose unit, and no other column gives the dose.")
def _dose_by_its_unit(key: Key) -> str | None:
    heading, is_lacking = key.heading, key.others & set(AXES) and not key.others & {"dose", *SUMMARY_ROLES}
    if key.role or not is_lacking or heading.row_labels or is_step(key.title) or not dose_unit_in(key.title):
        return None
    if NOT_A_TOTAL_DOSE.search(key.title):
        return None
    with_units = (at for at in heading.stacks if at not in heading.keys and dose_unit_in(heading.title(at)))
    is_alone = list(islice(with_units, 2)) == [key.column] and not stated_label(key.title)
    return "dose" if is_alone and any(map(is_before, heading.cells(key.column))) else None


@by_company.because("Pass and fail at each dose are the functional test.")
def _functional_test(key: Key) -> str | None:
    heading = key.heading
    if key.role == "value":
        free = (at for at in heading.stacks if at not in heading.keys and not stated_label(heading.title(at)))
        return "" if key.only(status_of) and any(heading.mostly(is_value, at) for at in free) else None
    passes = key.role == "status" and "passed" in map(status_of, heading.cells(key.column))
    is_wide = "dose" in key.others and not key.others & {"parameter", "value"}
    return "" if is_wide and (key.role == "verdict" or passes) else None


@by_company.because("With no serials and no steps, a mean or a standard deviation sums up a lot.")
def _lot_summary(key: Key) -> str | None:
    label = None if key.role else stated_label(key.title)
    if not label or label.kind not in ("mean", "sd"):
        return None
    if key.others & set(AXES) and not key.others & {"mean_shift", "mean_dose", "record"}:
        return None
    return f"{label.kind}_{'shift' if 'mean_shift' in key.others and not dose_unit_in(key.title) else 'dose'}"


@by_rivalry.because("It has no role in a table of this kind.")
def _of_another_kind(key: Key) -> str | None:
    foreign = _OF_READINGS if key.others & set(SUMMARY_ROLES) else _OF_SUMMARIES
    return "ignore" if key.role in foreign and not key.heading.is_export else None


@by_rivalry.because("A column with a surer header was used in its place.")
def _outranked(key: Key) -> str | None:
    """Two that are as sure and differ both keep the role, and the reader asks."""
    heading, own = key.heading, key.heading.rank(key.column)
    for at in (at for at, (role, _) in heading.keys.items() if role == key.role != "ignore" and at != key.column):
        if heading.rank(at) < own or (heading.rank(at) == own and heading.cells(at) == heading.cells(key.column)):
            return "ignore"
    return None


def _label_column(row: Row) -> float:
    """Where a row of limits or statistics has its label."""
    labels = enumerate(map(stated_label, row[:3]))
    return next((column for column, label in labels if label and not label.is_unsure), inf)
