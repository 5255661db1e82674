"""The headers of value columns, which may stand in several rows and span several columns."""

import re
from collections import Counter
from typing import NamedTuple

from rhaweb.formats.cells import Cell, is_nothing, text_of
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.labels import Facts, facts_in
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, Remark, remark_of
from rhaweb.formats.total_dose.serials import is_serial_like, split_bias, split_serial
from rhaweb.formats.total_dose.steps import AFTER, is_anneal, is_before, is_step, read_anneal
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.total_dose.words import Words, is_unit_note
from rhaweb.formats.units import split_unit, tidy_unit

_DERIVED = re.compile(r"^[Δ∆]|(?<![a-z])(?:delta|shift|change|drift|degradation)(?![a-z])", re.I)


class ValueColumn(NamedTuple):
    position: int
    title: str
    facts: Facts
    role: str


class Across:
    """`stacks` holds the header cells of each column by row, and `labels` the cells that name a whole row."""

    def __init__(
        self,
        rows: list[int],
        stacks: dict[int, dict[int, Cell]],
        labels: dict[int, Cell],
        words: Words,
        keys: set[str],
        titled: Facts,
    ) -> None:
        self.rows, self.labels, self.words, self.keys, self.titled = rows, labels, words, keys, titled
        self.stacks = {column: stack for column, stack in stacks.items() if stack}
        self.axes = {row: words.headers.role(label) for row, label in labels.items()}
        self.axes = {row: axis for row, axis in self.axes.items() if axis != "value"}
        for row in sorted(set(rows) - set(self.axes), key=lambda row: not any(map(is_step, self._row(row)))):
            self.axes[row] = self._axis(row)

    def _row(self, row: int) -> list[Cell]:
        return [stack[row] for stack in self.stacks.values() if row in stack and not remark_of(stack[row])]

    def _axis(self, row: int) -> str:
        """What the bare numbers and names of an unlabelled header row are."""
        cells = self._row(row)
        given = self.keys | set(self.axes.values()) | ({"serial"} if self.titled.serial else set())
        if "dose" not in self.keys and any(is_step(cell) or is_before(cell) for cell in cells):
            return "dose"
        numbered = [cell for cell in cells if is_serial_like(cell)]
        if "serial" not in given and cells and (2 * len(numbered) > len(cells) or "parameter" in self.keys):
            return "serial" if numbered or row == self.rows[-1] else ""
        return "dose" if "dose" not in given and cells and all(map(is_number, cells)) else ""

    def columns(self, wrapped: bool) -> list[ValueColumn]:
        """`wrapped` says that a name over a name is one name broken in two, and does not span columns."""
        repeats = Counter(list(stack.values())[-1] for stack in self.stacks.values())
        columns = []
        spanning: dict[int, Cell] = {}
        for index, own in self.stacks.items():
            top, last = min(own), list(own.values())[-1]
            spanning = {row: cell for row, cell in spanning.items() if self._still_spans(row, top, index - 1)}
            lone_limit = self.words.limit_side(last) and repeats[last] == 1
            if lone_limit or (wrapped and repeats[last] == 1 and self._facts(max(own), last).parameter):
                spanning = {}
            columns.append(self._column(index, own, spanning))
            spanning |= own
        return self._with_paired_columns(columns)

    def _still_spans(self, row: int, top: int, previous: int) -> bool:
        labelled = self.axes[row] == "bias" or (self.axes[row] == "unit" and len(self._row(row)) == 1)
        return previous in self.stacks and (row < top or labelled)

    def _column(self, index: int, own: dict[int, Cell], spanning: dict[int, Cell]) -> ValueColumn:
        cells = dict(sorted((spanning | own).items()))
        title = " ".join(map(text_of, cells.values()))
        facts = Facts()
        for row, cell in cells.items():
            lower = self._facts(row, cell)
            if lower.parameter and facts.parameter:
                lower = lower._replace(parameter=f"{facts.parameter} {lower.parameter}")
            if facts.step not in ("", AFTER) and lower.step != "":
                upper_is_own = any(cell == facts.step for cell in own.values())
                if is_anneal(facts.step) and is_number(lower.step):
                    # Reports plot an anneal at a made-up dose, and print that dose under it.
                    lower = lower._replace(step=facts.step if upper_is_own else lower.step)
                elif is_anneal(facts.step) or is_anneal(lower.step):
                    lower = lower._replace(step=f"{text_of(facts.step)} {text_of(lower.step)}")
            facts = lower.over(facts)
        mapped = self.words.headers.mapped(title) or self.words.headers.mapped(list(own.values())[-1])
        facts = self._as_mapped(facts, mapped, title)
        return ValueColumn(index, title, facts, mapped or _role(facts))

    def _facts(self, row: int, cell: Cell) -> Facts:
        axis, text = self.axes[row], text_of(cell)
        if axis == "ignore" or (is_nothing(cell) and axis) or self.words.headers.role(cell) == "value":
            return Facts(unit=split_unit(text)[1])
        if axis == "unit":
            return Facts(unit=tidy_unit(text))
        if axis in ("bias", "channel"):
            return Facts(bias=text) if axis == "bias" else Facts(channel=text)
        if remark := remark_of(cell):
            return Facts(unit=remark.unit, step=remark.step, bias=remark.bias, remark=remark)
        if is_unit_note(cell) and (dose_unit_in(text) or len(self.rows) > 1):
            return Facts(unit="" if dose_unit_in(text) else tidy_unit(text))
        if axis == "anneal":
            return Facts(step=f"anneal {read_anneal(cell, text_of(self.labels[row]))}")
        if axis == "dose" and is_number(cell):
            return Facts(step=cell)
        if (bias := bias_of(cell)) and row != self.rows[-1] and text.lower() != "bias":
            return Facts(bias=bias)
        if axis == "serial" and not is_step(cell) and not split_serial(text)[0]:
            serial, bias = split_bias(text)
            return Facts(serial=serial, bias=bias)
        facts = facts_in(text)
        unlabelled = "dose" in self.keys and facts.step != AFTER and not is_before(facts.step)
        if (facts.step != "" and unlabelled and facts.parameter) or (facts.serial and "serial" in self.keys):
            return Facts(*split_unit(text))
        if axis == "dose" and facts.step == "" and not _DERIVED.search(text):
            return Facts(step=text) if row in self.labels or "parameter" in self.keys else facts
        return facts

    @staticmethod
    def _as_mapped(facts: Facts, role: str, title: str) -> Facts:
        if role == "measurement":
            return Facts(*split_unit(title))
        if role == "dose_step":
            return facts._replace(step=title, parameter="", serial="", remark=None)
        if role == "unit_readings":
            return facts._replace(serial=title, parameter="", step="", remark=None)
        if role in (*LIMIT_KINDS, "statistic"):
            return Facts(unit=facts.unit, remark=Remark("other" if role == "statistic" else role, title))
        return facts

    def _is_limit(self, label: str) -> bool:
        remark = remark_of(label)
        return bool(remark and remark.kind in LIMIT_KINDS and not remark.is_unsure)

    def _with_paired_columns(self, columns: list[ValueColumn]) -> list[ValueColumn]:
        """Beside "Ib+", the column "Ib+ max" is its limit and "Ib+ delta" the lab's arithmetic."""
        names = {column.facts.parameter.casefold(): column.facts.parameter for column in columns}
        has_steps = any(column.facts.step != "" for column in columns)
        paired = []
        for column in columns:
            name, remark = column.facts.parameter, None
            words = list(re.finditer(r"[ _]+", name)) if not self.words.headers.mapped(column.title) else []
            for gap in words:
                before, after = name[: gap.start()], name[gap.end() :]
                for owner, label in ((before, after), (after, before)):
                    if owner.casefold() in names and (self._is_limit(label) or _DERIVED.fullmatch(label)):
                        name, remark = names[owner.casefold()], remark_of(label) or Remark("other", label)
            derived = _DERIVED.search(name) and (has_steps or name[1:].strip().casefold() in names)
            if not remark and derived and not self.words.headers.mapped(column.title):
                remark = Remark("other", name)
            if remark:
                facts = column.facts._replace(parameter=name, remark=remark._replace(bare=False))
                column = column._replace(facts=facts, role=_role(facts))
            paired.append(column)
        return paired


def _role(facts: Facts) -> str:
    if facts.remark:
        return facts.remark.kind if facts.remark.kind in LIMIT_KINDS else "statistic"
    return "unit_readings" if facts.serial else "dose_step" if facts.step != "" else "measurement"
