"""What each column of a table is.

Every layout comes to the same two things. A key column says something about its row, such as the serial. A
value column holds numbers, and its header says whatever the keys leave out: a dose, a serial, a parameter.
"""

from dataclasses import dataclass, field

from rhaweb.formats.total_dose.across import ValueColumn
from rhaweb.formats.total_dose.tables import Table

UNKNOWN = "its header is not known, and it was not taken for a measured parameter."
SUMMARY_ROLES = {"failure_dose", "mean_dose", "mean_shift"}
_SHOWN_AS = {"detail": "condition", "phase": "anneal"}


@dataclass
class Plan:
    """`corner` holds header text that is really a title, and `limit_rows` the header rows that hold limits."""

    table: Table
    titles: dict[int, str]
    keys: dict[str, int] = field(default_factory=dict)
    values: list[ValueColumn] = field(default_factory=list)
    unused: dict[int, str] = field(default_factory=dict)
    rivals: dict[int, str] = field(default_factory=dict)
    corner: list[str] = field(default_factory=list)
    limit_rows: list[int] = field(default_factory=list)
    dose_unit: str = ""

    def title(self, role: str) -> str:
        return self.titles[self.keys[role]] if role in self.keys else ""

    def gives(self, fact: str) -> bool:
        """Whether the table itself says each reading's serial, step or parameter."""
        readings = [column.facts for column in self.values if not column.facts.remark]
        in_headers = bool(readings) and all(getattr(facts, fact) not in ("", "post") for facts in readings)
        return in_headers or {"step": "dose"}.get(fact, fact) in self.keys

    @property
    def has_readings(self) -> bool:
        return any(not column.facts.remark for column in self.values)

    @property
    def is_summary(self) -> bool:
        return bool(SUMMARY_ROLES & set(self.keys))

    @property
    def roles(self) -> dict[str, str]:
        roles = dict.fromkeys(self.titles, "ignore") | self.rivals
        roles |= {column: _SHOWN_AS.get(role, role) for role, column in self.keys.items()}
        roles |= {column.position: column.role for column in self.values}
        return {self.titles[column]: role for column, role in roles.items() if self.titles[column]}
