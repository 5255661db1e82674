"""A mark says what a table, column, row or cover cell is. Rules propose marks, and a user's overrule them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple

from analysis.results import InputError

CHOSEN = "Your choice."
SAVED = "Saved for this lab."
LIMIT_ROLES = ("min", "max", "limit")


class Facts(NamedTuple):
    """What a header or a title says of the numbers under it. `step` is a dose or an anneal, as it is written."""

    parameter: str = ""
    unit: str = ""
    step: str | float = ""
    serial: str = ""
    bias: str = ""
    channel: str = ""

    def over(self, other: "Facts") -> "Facts":
        """These facts, and the other's where these are silent."""
        return Facts._make(theirs if mine == "" else mine for mine, theirs in zip(self, other, strict=True))


@dataclass(frozen=True, kw_only=True)
class Mark:
    """`text` is a table's title, a column's header, a row's first cell or a cover's label.

    `sheet`, `row` and `column` count from 0. A user's mark with no `row` holds wherever its text stands.
    """

    __pydantic_config__ = {"extra": "forbid", "allow_inf_nan": False, "str_max_length": 5000}

    kind: Literal["table", "column", "row", "cover"]
    role: str = ""
    text: str = ""
    sheet: int | None = None
    row: int | None = None
    column: int | None = None
    value: str | float = ""
    parameter: str = ""
    unit: str = ""
    step: str | float = ""
    serial: str = ""
    bias: str = ""
    channel: str = ""
    min: str | float = ""
    max: str | float = ""
    dose_unit: Literal["", "rad", "krad", "Mrad", "Gy", "kGy", "MGy"] = ""
    fill_down: Literal["", "yes", "no"] = ""
    reason: str = ""

    def __post_init__(self) -> None:
        if (self.row or 0) < 0 or (self.column or 0) < 0:
            raise InputError("A mark's row and column count from 0.")

    @property
    def facts(self) -> Facts:
        return Facts(self.parameter, self.unit, self.step, self.serial, self.bias, self.channel)

    @property
    def is_chosen(self) -> bool:
        return self.reason in (CHOSEN, SAVED)

    @property
    def target(self) -> tuple[object, ...]:
        """Two marks with one target speak of the same thing."""
        within = self.parameter if self.kind == "row" and self.row is None else ""
        return self.kind, " ".join(self.text.casefold().split()), self.sheet, self.row, self.column, within

    def saying(self, facts: Facts) -> "Mark":
        return replace(self, **facts._asdict())

    def stated(self) -> dict[str, Any]:
        """As JSON, without its empty fields."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) not in ("", None)}

    def under(self, chosen: "Mark | None") -> "Mark":
        """This mark, changed by whatever the user's mark states."""
        if not chosen:
            return self
        kept = ("kind", "text", "sheet", "row", "column")
        return replace(self, **{name: value for name, value in chosen.stated().items() if name not in kept})
