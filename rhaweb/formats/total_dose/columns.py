"""Draws up a table's plan: one column for each key, and the columns of values."""

from collections import Counter

from analysis.tid.evidence import FUNCTIONAL
from rhaweb.formats.cells import Cell, filled, text_of
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.total_dose.across import Across, ValueColumn
from rhaweb.formats.total_dose.keys import KeyFinder
from rhaweb.formats.total_dose.labels import Facts
from rhaweb.formats.total_dose.plan import UNKNOWN, Plan
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, remark_of
from rhaweb.formats.total_dose.samples import Sample
from rhaweb.formats.total_dose.tables import Table
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import status_of
from rhaweb.formats.total_dose.words import AXES, Words
from rhaweb.formats.units import split_unit

_OF_READINGS = {"anneal", "phase", "channel", "detail", "verdict", "min", "max", "limit"}
_OF_SUMMARIES = {"n", "sd_dose", "sd_shift", "last_pass_dose", "reason", "exclusion_reason", "own_rate", "record"}


def plan_of(table: Table, words: Words, titled: Facts) -> Plan:
    """`titled` is what the titles above the table say."""
    return _Planner(table, words, titled).plan()


class _Planner:
    def __init__(self, table: Table, words: Words, titled: Facts) -> None:
        self.table, self.words, self.titled = table, words, titled
        self.rows = table.sheet.rows
        limit_rows = [index for index in table.header if words.is_limit_row(self.rows[index])]
        limit_rows = limit_rows if len(limit_rows) < len(table.header) else []
        self.header = [index for index in table.header if index not in limit_rows]
        self.stacks: dict[int, dict[int, Cell]] = {}
        for index in self.header:
            for column, cell in filled(self.rows[index]):
                stack = self.stacks.setdefault(column, {})
                if cell != stack.get(index - 1):
                    stack[index] = cell
        self.stacks = dict(sorted(self.stacks.items()))
        self.sample = Sample(table)
        self.result = Plan(table, {}, limit_rows=limit_rows)

    def plan(self) -> Plan:
        plan = self.result
        header_text = " ".join(text_of(cell) for stack in self.stacks.values() for cell in stack.values())
        finder = KeyFinder(plan, self.header, self.stacks, self.sample, self.words)
        roles = finder.roles()
        self._choose_keys(roles)
        self._find_summaries(roles)
        others = {column: stack for column, stack in self.stacks.items() if column not in roles}
        across = Across(self.header, others, finder.row_labels, self.words, set(plan.keys), self.titled)
        self._choose_values(across.columns(wrapped=self.table.sheet.kind == "pdf"))
        if not self.table.exported:
            for role in set(plan.keys) & (_OF_READINGS if plan.is_summary else _OF_SUMMARIES):
                plan.unused[plan.keys.pop(role)] = "it has no role in a table of this kind."
        plan.dose_unit = dose_unit_in(plan.title("dose")) or dose_unit_in(header_text)
        return plan

    def _choose_keys(self, roles: dict[int, str]) -> None:
        plan = self.result

        def rank(column: int) -> tuple[bool, int]:
            title = plan.titles[column]
            has_unit = roles[column] != "dose" or bool(dose_unit_in(title) or self.words.headers.mapped(title))
            return not has_unit, self.words.headers.rank(title)

        for column in sorted(roles, key=rank):
            role = roles[column]
            if role == "ignore":
                plan.unused[column] = "it has no role in a report."
            elif role not in plan.keys:
                plan.keys[role] = column
            elif rank(column) == rank(plan.keys[role]) and self.sample.cells(column) != self.sample.cells(
                plan.keys[role]
            ):
                plan.rivals[column] = role
            else:
                plan.unused[column] = f'the column "{plan.title(role)}" was used in its place.'

    def _find_summaries(self, roles: dict[int, str]) -> None:
        """Mean and SD columns with no serials and no steps sum up a lot's failure doses."""
        plan = self.result
        named = self.table.exported or {"mean_shift", "mean_dose"} & set(plan.keys)
        if set(AXES) & set(plan.keys) and not named:
            return
        for column, title in plan.titles.items():
            remark = remark_of(title) if column not in roles else None
            if remark and remark.kind in ("mean", "sd"):
                roles[column] = (
                    f"{remark.kind}_{'shift' if 'mean_shift' in plan.keys and not dose_unit_in(title) else 'dose'}"
                )
                plan.keys.setdefault(roles[column], column)

    def _choose_values(self, columns: list[ValueColumn]) -> None:
        plan = self.result
        sides = Counter(column.facts.remark.kind for column in columns if column.facts.remark)
        serials_across = any(column.facts.serial for column in columns)
        for column in columns:
            plan.titles[column.position] = column.title
            facts, remark = column.facts, column.facts.remark
            plain_limit = remark and remark.kind in LIMIT_KINDS and not facts.parameter and facts.step == ""
            if (
                remark
                and plain_limit
                and sides[remark.kind] == 1
                and self._limits_its_row(remark.bare, serials_across)
            ):
                plan.keys[remark.kind] = column.position
            elif remark and remark.kind == "other":
                plan.unused[column.position] = "it is the lab's own statistic."
            elif (plan.is_summary and not self.table.exported) or not self._holds_values(column):
                plan.unused[column.position] = UNKNOWN
            else:
                plan.values.append(column)
        if "value" in plan.keys:
            index = plan.keys.pop("value")
            is_test = not plan.gives("parameter") and self.sample.only(status_of, index)
            facts = Facts(FUNCTIONAL if is_test else "", split_unit(plan.titles[index])[1])
            plan.values.insert(0, ValueColumn(index, plan.titles[index], facts, "value"))

    def _limits_its_row(self, bare: bool, serials_across: bool) -> bool:
        has_units = "serial" in self.result.keys or bool(self.titled.serial) or "value" in self.result.keys
        return not bare if serials_across else has_units

    def _holds_values(self, column: ValueColumn) -> bool:
        facts, keys = column.facts, self.result.keys
        if facts.remark or self.words.headers.mapped(column.title):
            return True
        if "value" in keys or (
            self.sample.only(status_of, column.position) and "dose" not in keys and facts.step == ""
        ):
            return "value" not in keys and self.titled.step != ""
        if facts.serial or facts.step != "":
            return True
        cells = self.sample.cells(column.position)
        return 3 * sum(map(is_value, cells)) >= len(cells) > 0
