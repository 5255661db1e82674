"""A file's own cells for a preview, each with what the layout takes it for."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rhaweb.formats import beam_runs
from rhaweb.formats.answers import LOT_ROLES, ROW_ROLES, TABLE_ROLES
from rhaweb.formats.archive.options import LEVEL_ROLES, PART_ROLES, TEST_ROLES
from rhaweb.formats.beam_runs.vocabulary import COUNTS, FLUENCES, LETS
from rhaweb.formats.cells import Sheet, cell_at, column_letters, filled, text_of
from rhaweb.formats.choices import row_mark, whole_row
from rhaweb.formats.fluences import names_a_fluence
from rhaweb.formats.layout import UNREAD, Layout, Table
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.total_dose.vocabulary import MEASURED, STATISTICS, SUMMARY_ROLES

ROWS_OF_A_TABLE = 60
ROWS_OF_A_SHEET = 2000
COLUMNS = 80
SHEETS = 40

_READINGS = (*MEASURED, *STATISTICS, *SUMMARY_ROLES, *COUNTS, "last_pass_dose", *LEVEL_ROLES, "result")
_ON_A_COVER = (*LOT_ROLES, "dose_rate", "dose_unit", "parameter", "unit", "dose", "serial", "bias", "unit_list")
_ON_A_COVER += (
    "condition",
    "effect",
    "voltage",
    "drain_v",
    "gate_v",
    "temperature",
    "bits",
    "title",
    "particle",
    "particle_energy",
)
_NEVER_A_COLUMN = ("title", "unit_list", "record", "own_rate", "reason", "exclusion_reason")
_COLUMN_GROUPS = {
    "readings": {
        "Results": ("dose_step", "unit_readings", "measurement", "value", "status", "verdict", "statistic"),
        "Names the row": ("serial", "bias", "dose", "dose_unit", "anneal", "phase"),
        "The parameter": ("parameter", "channel", "unit", "detail", *LIMIT_ROLES),
        "Statistics in place of readings": (*STATISTICS, "statistic_name"),
        "Failure doses and summaries": (*SUMMARY_ROLES, "sd_dose", "sd_shift", "last_pass_dose", "n"),
        "The lot and the test": (*LOT_ROLES, "dose_rate", "condition", "particle", "particle_energy"),
        "Beam runs": ("let", "fluence", "events"),
    },
    "runs": {
        "The beam": (*LETS[::-1], "energy", *FLUENCES[::-1], "angle", "ion"),
        "Results": (*COUNTS, "effect", "bits"),
        "The run": (
            "run",
            "serial",
            "voltage",
            "drain_v",
            "gate_v",
            "temperature",
            "condition",
            "valid",
            "void",
            "run_exclusion_reason",
        ),
        "The lot and the test": tuple(LOT_ROLES),
    },
    "archive": {"The part": tuple(PART_ROLES), "Levels": tuple(LEVEL_ROLES), "The test": tuple(TEST_ROLES)},
    "parts": {
        "The part": ("number", "generic", "other_number", "value", "device", "description", "manufacturer", "lot"),
        "On the board": ("references", "quantity", "fitted", "left_off", "criticality"),
        "Radiation": ("shielding", "dose", "not_sensitive"),
    },
}
_SHORT = {
    **dict.fromkeys(MEASURED, "Readings"),
    **{"limit": "Limit", "statistic": "Statistic", "unit_list": "Units", "title": "Title", "": "Not known"},
    **{
        "parameter": "Parameter",
        "serial": "Serial",
        "unit": "Unit",
        "dose": "Dose",
        "effective_let": "Effective LET",
    },
    **{"effective_fluence": "Effective fluence", "effect_events": "Events", "events": "Events"},
    **{"statistic_name": "Statistic"},
    **{"mean": "Mean", "sd": "Standard deviation", "lowest": "Lowest reading", "highest": "Highest reading"},
    **{"valid": "Valid", "void": "Void"},
}
_SAID = ("parameter", "unit", "step", "serial", "bias", "channel", "min", "max")


@dataclass(frozen=True)
class Tag:
    """A mark as a button: its role in a word, and what else it says."""

    mark: Mark
    name: str
    tone: str

    @property
    def says(self) -> str:
        mark = self.mark
        said = [
            f"{name} " * (name in LIMIT_ROLES) + text_of(getattr(mark, name))
            for name in _SAID
            if getattr(mark, name) != ""
        ]
        return ", ".join(
            [text_of(mark.value)[:40], *said] if mark.kind == "cover" and mark.role != "title" else said
        )

    @property
    def as_json(self) -> str:
        return json.dumps(self.mark.stated())


@dataclass
class ShownRow:
    """`starts` holds the tables that start here, each with a tag or None for every column."""

    label: str
    target: str
    whole: str
    cells: list[tuple[str, str]]
    tags: list[Tag]
    starts: list[tuple[Tag, list[Tag | None]]] = field(default_factory=list)
    skipped_before: int = 0


def sheet_context(layout: Layout, roles: Mapping[str, str], chosen: Sequence[Mark]) -> dict[str, Any]:
    """For reports/sheet.html. `chosen` are the user's own marks."""
    holds = "readings" if "dose_step" in roles else "runs" if "fluence" in roles else "parts"
    holds = "archive" if "citation" in roles else holds
    return {
        "sheets": [_SheetView(sheet, layout, roles).context() for sheet in layout.sheets[:SHEETS]],
        "more_sheets": len(layout.sheets[SHEETS:]),
        "chosen": [describe(mark, roles) for mark in chosen],
        "holds": holds,
        "role_menus": _menus(roles, holds),
    }


def _menus(roles: Mapping[str, str], holds: str) -> dict[str, dict[str, dict[str, str]]]:
    """For each kind of mark, its roles under their headings."""
    covers = {role: name for role, name in roles.items() if role in _ON_A_COVER and holds in ("readings", "runs")}
    of_limits = (*LIMIT_ROLES, "statistic") if holds != "readings" else ()
    rows = {role: name for role, name in ROW_ROLES.items() if role not in of_limits}
    kinds = ("readings", "runs") if holds == "readings" else (holds,) if holds == "runs" else ()
    read_as = {kind: f"Read it as {TABLE_ROLES[kind].lower()}" for kind in kinds}
    return {
        "table": {"": {"": "Read it", **read_as, "ignore": "Leave it out"}},
        "column": _column_menu(roles, holds),
        "row": {"": rows, "A line of the cover": {role: f"Cover: {name.lower()}" for role, name in covers.items()}},
        "cover": {"": covers | {role: rows[role] for role in ("min", "max", "ignore") if role in rows}},
    }


def _column_menu(roles: Mapping[str, str], holds: str) -> dict[str, dict[str, str]]:
    # One of a log's columns turns a table that was taken for readings into beam runs.
    of_a_log = {role: beam_runs.ROLES[role] for role in ("let", "fluence", "events") if holds == "readings"}
    left = {role: name for role, name in {**roles, **of_a_log}.items() if role not in _NEVER_A_COLUMN}
    menu = {"": {"": "As it is", "ignore": left.pop("ignore")}}
    for heading, own in _COLUMN_GROUPS[holds].items():
        menu[heading] = {role: left.pop(role) for role in own if role in left}
    return menu | {"Other": left}


def describe(mark: Mark, roles: Mapping[str, str]) -> str:
    """Such as: The column “After 5”: Readings, 50 krad."""
    tag = _tag(mark, roles)
    where = f" in row {mark.row + 1}" if mark.row is not None else ""
    name = f"“{mark.text[:80]}”" if mark.text else column_letters(mark.column or 0) * (mark.kind == "column")
    said = filter(
        None, (tag.name * bool(mark.role), tag.says.strip(", "), mark.dose_unit and f"doses in {mark.dose_unit}")
    )
    return f"The {'label' if mark.kind == 'cover' else mark.kind} {name}{where}: {', '.join(said) or 'read it'}"


def _tag(mark: Mark, roles: Mapping[str, str]) -> Tag:
    role, names = mark.role, TABLE_ROLES if mark.kind == "table" else {**roles, **ROW_ROLES, **_SHORT}
    if role == "dose" and names_a_fluence(mark.text):
        names = {role: "Fluence"}
    tone = {"ignore": "unused", "": "unused", UNREAD: "unread", "statistic": "statistic", "header": "header"}.get(
        role
    )
    by_kind = "cover" if mark.kind == "cover" else "reading" if role in _READINGS or mark.kind == "table" else "key"
    return Tag(mark, names.get(role, role), tone or ("limit" if role in LIMIT_ROLES else by_kind))


class _SheetView:
    def __init__(self, sheet: Sheet, layout: Layout, roles: Mapping[str, str]) -> None:
        self.sheet, self.roles = sheet, roles
        self.tables = [table for table in layout.tables if table.sheet.number == sheet.number]
        self.tags: dict[int | None, list[Tag]] = defaultdict(list)
        self.tones: dict[int | None, dict[int | None, str]] = defaultdict(dict)
        self.hidden: set[int] = set()
        self.read = {
            at for table in self.tables if table.mark.role != "ignore" for at in (*table.header, *table.rows)
        }
        for mark in (each for each in layout.cover if each.sheet == sheet.number and each.role):
            self.tags[mark.row].append(_tag(mark, roles))
        for table in self.tables:
            self._colour(table)

    def context(self) -> dict[str, Any]:
        sheet = self.sheet
        shown = [at for at, row in enumerate(sheet.rows) if at not in self.hidden and filled(row)]
        width = min(COLUMNS, max((filled(sheet.rows[at])[-1][0] + 1 for at in shown[:ROWS_OF_A_SHEET]), default=1))
        return {
            "name": sheet.label or sheet.file,
            "letters": [column_letters(column) for column in range(width)],
            "rows": list(self._rows(shown[:ROWS_OF_A_SHEET], width)),
            "more_rows": len(shown[ROWS_OF_A_SHEET:]),
            "has_tables": any(table.mark.role != "ignore" for table in self.tables),
        }

    def _colour(self, table: Table) -> None:
        by_column = {column.column: _tag(column, self.roles).tone for column in table.columns}
        is_shown = table.is_read or not by_column
        ends = ROWS_OF_A_TABLE - 10
        self.hidden.update(table.rows[ends:-10])
        for index in (*table.rows[:ends], *table.rows[-10:]):
            self.tones[index] |= by_column if is_shown and by_column else {None: _tag(table.mark, self.roles).tone}
        for index in table.header:
            self.tones[index][None] = "header"
            if table.mark.row is not None and table.mark.row <= index:
                self.tags[index] = [_tag(row_mark(self.sheet, index, "header", table.header_reason), self.roles)]
        for mark in table.other_rows:
            self.tags[mark.row].append(tag := _tag(mark, self.roles))
            self.tones[mark.row][None] = tag.tone

    def _rows(self, shown: Iterable[int], width: int) -> Iterator[ShownRow]:
        sheet, starts, last = self.sheet, defaultdict(list), -1
        for table in self.tables:
            columns = {column.column: _tag(column, self.roles) for column in table.columns}
            own = [columns.get(at) for at in range(width)] if table.mark.role != "ignore" else []
            starts[table.mark.row].append((_tag(table.mark, self.roles), own))
        for index in shown:
            row, cells = sheet.rows[index], self._cells(index, width)
            label = "{}:{}".format(*sheet.lines[index]) if sheet.lines else str(index + 1)
            skipped = sum(at in self.hidden for at in range(last + 1, index))
            target = json.dumps(row_mark(sheet, index, "data" if self.tones[index] else "").stated())
            yield ShownRow(label, target, whole_row(row), cells, self.tags[index], starts[index], skipped)
            last = index

    def _cells(self, index: int, width: int) -> list[tuple[str, str]]:
        """With their tones. A line of prose is one cell, so that it does not widen the columns."""
        row, tones, tags = self.sheet.rows[index], self.tones[index], self.tags[index]
        tone = tones.get(None) or (tags[0].tone if tags else "")
        texts = [text_of(cell_at(row, at))[:300] for at in range(width)]
        is_prose = self.sheet.kind == "pdf" and index not in self.read and (not tones or max(map(len, texts)) > 24)
        if is_prose or (not tones and len(filled(row)) == 1):
            return [("  ".join(filter(None, texts)), tone)]
        return [(text, tones.get(at, tone)) for at, text in enumerate(texts)]
