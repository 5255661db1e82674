"""Which columns could be keys, by their headers and by what stands under them."""

from rhaweb.formats.cells import Cell, cell_at, filled, text_of
from rhaweb.formats.headers import squashed
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.plan import SUMMARY_ROLES, Plan
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, remark_of
from rhaweb.formats.total_dose.samples import Sample
from rhaweb.formats.total_dose.serials import is_serial_like
from rhaweb.formats.total_dose.steps import is_anneal, is_before, is_step
from rhaweb.formats.total_dose.values import is_value
from rhaweb.formats.total_dose.vocabulary import bias_of, status_of
from rhaweb.formats.total_dose.words import AXES, Words, is_unit_note
from rhaweb.formats.units import is_unit, split_unit

_SPANNING = (*AXES, "value", "anneal", "bias", "channel")
_OF_VALUE_COLUMNS = ("measurement", "dose_step", "unit_readings", "statistic", *LIMIT_KINDS)


class KeyFinder:
    """`stacks` holds the cells of each column's header, by row.

    A cell that labels a whole row moves from there to `row_labels`, and one that is a title to the plan's corner.
    """

    def __init__(
        self, plan: Plan, header: list[int], stacks: dict[int, dict[int, Cell]], sample: Sample, words: Words
    ) -> None:
        self.plan, self.header, self.stacks, self.sample, self.words = plan, header, stacks, sample, words
        self.table, self.rows = plan.table, plan.table.sheet.rows
        self.row_labels: dict[int, Cell] = {}

    def roles(self) -> dict[int, str]:
        """Also gives the plan its titles."""
        roles = {column: role for column in self.stacks if (role := self._key_role(column))}
        self.plan.titles = {column: " ".join(map(text_of, stack.values())) for column, stack in self.stacks.items()}
        if not self.table.exported:
            self._by_content(roles)
            self._turn_corner(roles)
        self._find_unheaded_bias(roles)
        return roles

    def _role(self, cell: Cell) -> str:
        role, unit = self.words.headers.role(cell), split_unit(text_of(cell))[1]
        # "Bias (nA)" and "Source (mA)" are measurements.
        measured = is_unit(unit) and role not in ("value", "ignore", "anneal", "mean_shift", "sd_shift")
        measured = measured or (role == "ignore" and unit in ("ps", "ns", "us"))
        return "" if measured and not self.words.headers.mapped(cell) and (role, unit) != ("bias", "V") else role

    def _key_role(self, column: int) -> str:
        """Also takes out of the column's header the cells that label a whole row."""
        stack = self.stacks[column]
        whole = " ".join(map(text_of, stack.values()))
        is_wrapped = len(stack) > 1 and not is_unit_note(stack[max(stack)])
        role = self.words.headers.mapped(whole) or (self._role(whole) if is_wrapped else "")
        roles = {index: found for index, cell in stack.items() if (found := self._role(cell))}
        titled = [index for index, found in roles.items() if found != "unit"]
        roles = {i: found for i, found in roles.items() if i in titled[:1] or not is_unit_note(stack[i])}
        if role or not roles:
            return "" if role in _OF_VALUE_COLUMNS else role
        if self._only_labels_rows(column, roles):
            self.row_labels |= {index: stack.pop(index) for index in roles}
            return ""
        own = max(roles, key=lambda index: (roles[index] in AXES, index))
        below = [i for i, cell in stack.items() if i > own and i not in roles and not is_unit_note(cell)]
        if roles[own] in _OF_VALUE_COLUMNS or (roles[own] == "value" and own > min(stack)):
            return ""
        if below and roles[own] in _SPANNING and (roles[own] != "anneal" or not is_step(stack[below[0]])):
            self.row_labels[below[0]] = stack.pop(own)
            return ""
        if (below or own > min(stack)) and roles[own] == "anneal":
            return ""
        for index in list(stack):
            if index != own and index in roles:
                self.row_labels[index] = stack.pop(index)
            elif index < own and column == min(self.stacks):
                self.plan.corner.append(text_of(stack.pop(index)))
        return roles[own]

    def _only_labels_rows(self, column: int, roles: dict[int, str]) -> bool:
        """Whether "Serial" or "Dose" has nothing under it, and serials or doses beside it."""
        beside = [
            cell_at(self.rows[index], column + 1) for index, role in roles.items() if role in ("serial", "dose")
        ]
        fitting = bool(beside) and all(is_number(cell) or is_step(cell) or is_serial_like(cell) for cell in beside)
        return fitting and all(cell_at(row, column) == "" for row in self.sample.first_rows)

    def _by_content(self, roles: dict[int, str]) -> None:
        """Some headers mean different things in different reports."""
        for column, role in list(roles.items()):
            title = self.plan.titles[column]
            if self.words.headers.mapped(title):
                continue
            others = {other for at, other in roles.items() if at != column}
            if role == "unit" and "serial" not in others and self.sample.mostly(is_serial_like, column):
                roles[column] = "serial"
            elif squashed(title) == "device" and {"serial", "n"} & others:
                roles[column] = "ignore" if "part" in others else "part"
            elif role == "value" and self.sample.only(status_of, column) and "value" in others:
                roles[column] = "verdict"
            elif (
                role in ("condition", "status", "ignore")
                and "bias" not in others
                and self.sample.mostly(bias_of, column)
            ):
                roles[column] = "bias"
            elif role in ("condition", "dose", "status") and self._names_anneals(column, roles):
                roles[column] = "phase"
            elif role in ("condition", "dose", "parameter") and self.sample.mostly(is_step, column):
                roles[column] = "dose"
            elif role == "condition" and self._varies_within_a_lot(column, roles):
                roles[column] = "detail" if "parameter" in others else "ignore" if "bias" in others else "bias"
            elif role == "anneal" and "dose" not in others and self.sample.mostly(is_number, column):
                del roles[column]
            elif role == "parameter" and "parameter" in others and self.sample.only(is_number, column):
                roles[column] = "ignore"
        for column, role in list(roles.items()):
            wide = "dose" in roles.values() and "parameter" not in roles.values()
            passes = wide and role == "status" and "passed" in map(status_of, self.sample.cells(column))
            has_more = any(other == "value" and at != column for at, other in roles.items())
            functional = (wide and role == "verdict") or passes
            if (functional and not has_more) or (role == "value" and self._shares_table(column, roles)):
                del roles[column]

    def _names_anneals(self, column: int, roles: dict[int, str]) -> bool:
        """Beside a column of doses, one of Pre-rad, Step 1, 24 h anneal tells the anneals from the last dose."""
        doses = [
            at
            for at, role in roles.items()
            if role == "dose" and at != column and self.sample.mostly(is_number, at)
        ]
        return bool(doses) and any(map(is_anneal, {cell_at(self.rows[index], column) for index in self.table.body}))

    def _shares_table(self, column: int, roles: dict[int, str]) -> bool:
        """A "Result" of pass and fail beside the columns of parameters is not the table's only value."""
        others = [at for at in self.stacks if at not in roles and not remark_of(self.plan.titles[at])]
        return self.sample.only(status_of, column) and any(self.sample.mostly(is_value, at) for at in others)

    def _varies_within_a_lot(self, column: int, roles: dict[int, str]) -> bool:
        lots = [at for at, role in roles.items() if role in ("part", "lot")]
        seen = {
            tuple(cell_at(row, at) for at in (*lots, column))
            for row in self.sample.first_rows
            if cell_at(row, column) != ""
        }
        return len(seen) > len({each[:-1] for each in seen})

    def _turn_corner(self, roles: dict[int, str]) -> None:
        """The corner cell may be empty, hold a title, or name the row beside it and not the column under it."""
        axes = [column for column, role in roles.items() if role in AXES]
        if SUMMARY_ROLES & set(roles.values()) or len(axes) > 1 or not self.sample.first_rows:
            return
        column = axes[0] if axes else min(filled(row)[0][0] for row in self.sample.first_rows)
        if not axes and (column in roles or {"part", "lot"} & set(roles.values())):
            return
        level = self.rows[min(self.stacks[column]) if axes else self.header[-1]]
        beside = [cell for at, cell in filled(level) if at > column and at not in roles and not remark_of(cell)]
        under = self.sample.cells(column)
        serials = self.sample.mostly(is_serial_like, column)
        steps = self.sample.mostly(is_step, column) or (
            any(map(is_before, under[:1])) and not any(map(is_before, beside))
        )
        found = "dose" if steps else "serial" if serials else "parameter"
        if not axes:
            self.plan.corner += map(text_of, self.stacks.pop(column, {}).values())
            self.plan.titles[column] = ""
        elif not beside or found == roles[column] or self.words.headers.mapped(self.plan.titles[column]):
            return
        elif self._names_the_row(roles[column], found, beside) and not any(
            map(is_step, under if not steps else ())
        ):
            self.row_labels[min(self.stacks[column])] = self.plan.titles[column]
            self.plan.titles[column] = ""
        else:
            return
        roles[column] = found

    @staticmethod
    def _names_the_row(role: str, under: str, beside: list[Cell]) -> bool:
        if role == "serial":
            numbered = all(map(is_serial_like, beside)) and not any(is_step(c) or is_before(c) for c in beside)
            return numbered and (under == "dose" or all(map(is_number, beside)) or len(beside) > 2)
        if role == "dose":
            return any(map(is_before, beside)) and all(is_step(cell) or is_number(cell) for cell in beside)
        return not any(is_step(cell) or is_number(cell) for cell in beside) and not all(map(is_serial_like, beside))

    def _find_unheaded_bias(self, roles: dict[int, str]) -> None:
        for column in range(min(roles, default=0) + 2):
            if (
                column not in self.plan.titles
                and "bias" not in roles.values()
                and self.sample.only(bias_of, column)
            ):
                roles[column], self.plan.titles[column] = "bias", ""
