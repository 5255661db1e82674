"""Proposes the layout of a parts list: its table, what each column is, and which rows are no part."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.tid.phrases import listed
from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, filled, is_nothing, text_of
from rhaweb.formats.choices import ChosenMarks, RuleList, row_mark
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import Layout, Table, cell_in
from rhaweb.formats.marks import CHOSEN, Mark
from rhaweb.formats.parts_list.designators import are_designators, designators
from rhaweb.formats.parts_list.options import ListOptions
from rhaweb.formats.problems import quoted, refusal
from rhaweb.formats.thickness import thickness_unit_in
from rhaweb.formats.unread import UNKNOWN, unheaded_columns

NAMING = ("number", "generic", "value", "device")
MOST_ROWS = 20_000

_MAKERS = ("manufacturer", "manufacturers", "mfr", "mfg", "mfgr", "manf", "manuf", "mf", "maker")
_NUMBERS = ("part number", "part no", "part num", "pn", "part", "number", "no", "order code")


def _each(prefixes: tuple[str, ...]) -> str:
    return "|".join(f"{prefix} {noun}" for noun in _NUMBERS for prefix in prefixes)


_SYNONYMS = {
    "references": "references|reference|reference(s)|designator|designators|reference designator|"
    "reference designators|ref des|refs|ref|part reference|part references|parts|bauteile|repère",
    "quantity": "quantity|qty|qnty|quantity per pcb|qty per board|quantity per board|count|cnt|menge|anzahl|"
    "quantité",
    "number": f"flight|{_each(('flight', 'fm'))}|flight mpn|ordering number|order number|ordering code|mpn|"
    f"{_each(_MAKERS)}|part number|part no|part num|pn|herstellernummer|number|component number|type number",
    # Numbers that are kept with a line, and never taken for the one that flies.
    "other_number": f"proto|prototype|{_each(('proto', 'prototype', 'em', 'engineering', 'alt', 'alternate'))}|"
    "alternate|alternative|alt mpn|smd number",
    "generic": "catalogue part|generic part number|generic part|generic number|generic",
    "part": "part|component",
    "value": "value|val|comment|designation|wert|valeur|name",
    "device": "device|libref|lib ref|cmp name|libpart|design item id|library reference",
    "package": "package|footprint|footprint name|pattern",
    "description": "description|desc|part description|detailed description|beschreibung",
    "manufacturer": "|".join(f"{maker}|{maker} name" for maker in _MAKERS) + "|hersteller|fabricant",
    "lot": "flight lot|wafer lot|fab lot|lot|lot number|lot no",
    "shielding": "shielding|shield thickness|shielding thickness|al thickness|equivalent shielding",
    "dose": "local dose|local krad|local rad|mission dose|dose at part|dose",
    "criticality": "criticality",
    "not_sensitive": "not sensitive because|not sensitive",
    "left_off": "dnp|dnf|dni|do not populate|do not place|do not fit|exclude from board",
    "fitted": "fitted|populate|populated|fit|p/dnp|placed|mount",
}
VOCABULARY = Vocabulary(_SYNONYMS)
# Altium numbers its choices of supplier, and a shielding's header ends in its unit.
_TAIL = re.compile(r"[ _#]*\d$|(?<=shielding)[ _,(\[].*|(?<=thickness)[ _,(\[].*", re.I)
_FOOTER = re.compile(
    r"(?:(?:grand |sub[ -]?)?totals?|sum|summe|gesamt|(?:component|part|line) count|approved|notes?|page \d+)\b",
    re.I,
)
_NOT_FITTED = re.compile(r"\b(?:dn[pfi]|do not (?:populate|place|fit|install)|not fitted|no ?fit)\b", re.I)
_PLACEHOLDER = re.compile(r"=?(?:value|comment|name|device|partnumber|mpn)|\$\{\w+\}|[~*?]|tbd", re.I)
NO = ("", "no", "n", "0", "false")
YES = ("yes", "y", "x", "1", "true")
_DITTO = re.compile(
    r"""[-– ]{0,3}(?:["“”„″〃]{1,2}|''|,,|//)[-– ]{0,3}|ditto|dito|do\.|idem|(?:same )?as above|same""", re.I
)
_OTHER_SHEET = "It is a further list, on another sheet."
_TITLE_ROWS = 200


def propose(sheets: Sequence[Sheet], options: ListOptions, diagnostics: Diagnostics) -> Layout:
    """One sheet is read, and any other that the user asks for: a second may be another board, or an old issue."""
    choices, written = ChosenMarks(options.layout, options.mapping), sheets
    sheets = [_with_dittos_filled(sheet) for sheet in written]
    wanted = [sheet for sheet in sheets if options.sheet.casefold() in ("", sheet.title.casefold())]
    if not wanted:
        raise refusal(f"The file has no sheet {quoted(options.sheet)}.")
    firsts = [table for sheet in sheets if (table := _first_table(sheet, options, choices))]
    main = max((each for each in firsts if each.sheet in wanted), key=lambda table: len(table.keys), default=None)
    if not main:
        return Layout(sheets)
    layout = Layout(sheets)
    for first in sorted(firsts, key=lambda table: table is not main):
        layout.tables += _tables_of_sheet(first, first is main, options, choices)
    read = dict.fromkeys(table.sheet for table in layout.tables if table.is_read)
    skipped = [quoted(each.sheet.title) for each in firsts if each.mark.reason == _OTHER_SHEET]
    if skipped and not options.sheet:
        advice = "To add one, click its table in the preview and choose to read it."
        diagnostics.warn("other_sheets", f"Parts lists on other sheets were not read: {listed(skipped)}. {advice}")
    if any(sheet.rows != before.rows for sheet, before in zip(sheets, written, strict=True) if sheet in read):
        diagnostics.warn("ditto_marks", "Each ditto mark was read as the cell above it.")
    choices.warn_of_unmatched(diagnostics)
    return layout


def _tables_of_sheet(first: Table, is_main: bool, options: ListOptions, choices: ChosenMarks) -> list[Table]:
    chosen, start = choices.find(first.mark), first.mark.row or 0
    if not (chosen.role != "ignore" if chosen else is_main):
        first.mark = replace(first.mark, role="ignore", reason=CHOSEN if chosen else _OTHER_SHEET)
        first.rows = [at for at, row in enumerate(first.sheet.rows) if at >= start + len(first.header) and any(row)]
        return [first]
    if sum(map(any, first.sheet.rows[start:])) > MOST_ROWS:
        raise refusal(f"The list has over {MOST_ROWS:,} rows. Import it one board at a time.")
    tables = _tables_from(first, options, choices)
    for table in (each for each in tables if each.is_read):
        table.mark = table.mark.under(choices.find(table.mark))
    return tables


def is_ditto(cell: Cell) -> bool:
    return isinstance(cell, str) and _DITTO.fullmatch(cell) is not None


def _with_dittos_filled(sheet: Sheet) -> Sheet:
    """One with nothing but a header above it stays, and the reader refuses it."""
    rows = list(sheet.rows)
    for index, row in enumerate(rows):
        if index and any(map(is_ditto, row)):
            above = (cell_at(rows[index - 1], column) for column in range(len(row)))
            pairs = zip(row, above, strict=True)
            rows[index] = tuple(
                over if is_ditto(own) and over != "" and not _role(over)[1] else own for own, over in pairs
            )
    return replace(sheet, rows=rows)


def text_in(table: Table, row: Row, *roles: str) -> str:
    """That of the first of these roles' cells that holds something."""
    return text_of(cell_in(row, column)) if (column := column_in(table, row, *roles)) else ""


def column_in(table: Table, row: Row, *roles: str) -> Mark | None:
    return next((column for column in table.of(*roles) if not is_empty(cell_in(row, column))), None)


def is_empty(cell: Cell) -> bool:
    """KiCad writes ~ for an empty field, and Altium the name of the field that a comment was to come from."""
    return is_nothing(cell) or _PLACEHOLDER.fullmatch(text_of(cell)) is not None


@dataclass
class _Column:
    role: str
    roles: set[str]
    texts: list[str]
    counts: list[str]


holds = RuleList[_Column, str]()


@holds.because("It holds yes and no, not part numbers.")
def _flags(column: _Column) -> str | None:
    are_flags = column.texts and all(text.casefold() in (*YES, *NO) and not text.isdigit() for text in column.texts)
    return "ignore" if column.role in (*NAMING, "part") and are_flags else None


@holds.because("Eagle heads its designators Part, and KiCad its symbols. To others it is the part number.")
def _meaning_of_part(column: _Column) -> str | None:
    if column.role != "part":
        return None
    if "value" not in column.roles:
        return "generic" if "number" in column.roles else "number"
    return (
        "device"
        if "references" in column.roles
        else "references"
        if {"device", "package"} & column.roles
        else "number"
    )


@holds.because("A package has no bearing on the dose.")
def _package(column: _Column) -> str | None:
    return "ignore" if column.role == "package" else None


@holds.because("It says which parts are fitted.")
def _fitting(column: _Column) -> str | None:
    unfitted = [text for text in column.texts if text.upper() == "NP" or _NOT_FITTED.fullmatch(text)]
    return "fitted" if not column.role and unfitted and len(set(column.texts) - set(unfitted)) < 2 else None


@holds.because("It counts the designators.")
def _quantities(column: _Column) -> str | None:
    is_free = not column.role and "quantity" not in column.roles
    return "quantity" if is_free and column.texts == column.counts and len(set(column.texts)) > 1 else None


@holds.because("Its cells are designators.")
def _designators(column: _Column) -> str | None:
    are_short = all(re.match(r"[A-Z]{1,3}\d{1,3}\b", text) and are_designators(text) for text in column.texts)
    is_free = not column.role and "references" not in column.roles
    return "references" if is_free and are_short and any("," in text for text in column.texts) else None


@dataclass
class _ListRow:
    table: Table
    row: Row
    is_under_total: bool

    def text(self, *roles: str) -> str:
        return text_in(self.table, self.row, *roles)

    @property
    def is_placed(self) -> bool:
        return are_designators(self.text("references"))

    @property
    def label(self) -> str:
        return next((text for _, cell in filled(self.row) if not (text := text_of(cell)).isdecimal()), "")


is_left_out = RuleList[_ListRow, bool]()


@is_left_out.because("It is a total or a note.")
def _total(line: _ListRow) -> bool | None:
    number, label = line.text(*NAMING), line.label
    is_footer = _FOOTER.match(label) and (number in ("", label) or number.isdecimal() or label.endswith(":"))
    is_a_part = re.fullmatch(r"(?=.*\d)(?=.*[A-Za-z-])[\w./#+-]+", number)
    return True if not line.is_placed and (is_footer or (line.is_under_total and not is_a_part)) else None


@is_left_out.because("It names no part.")
def _caption(line: _ListRow) -> bool | None:
    is_alone = len(filled(line.row)) == 1 < len(line.table.columns)
    is_a_number = re.fullmatch(
        r".*\d.*|[^a-z ]+" if line.text("number", "generic") else r"\S*\d\S*", line.label or "0"
    )
    is_blank = not line.text(*NAMING, "other_number", "description", "references")
    return True if not line.is_placed and (is_blank or (is_alone and not is_a_number)) else None


@is_left_out.because("It is not fitted.")
def _not_fitted(line: _ListRow) -> bool:
    marked = any(_NOT_FITTED.search(line.text(role)) for role in ("value", "number", "quantity", "fitted"))
    is_off = line.text("left_off").casefold() not in NO or line.text("fitted").casefold() in (*NO[1:], "np")
    return marked or is_off or line.text("quantity") == "0"


def _role(cell: Cell) -> tuple[int, str]:
    if not isinstance(cell, str) or cell.endswith(":"):
        return 0, ""
    title = cell if VOCABULARY.role(cell) else _TAIL.sub("", cell[:200])
    if not VOCABULARY.role(title) and "shield" in cell.casefold() and thickness_unit_in(cell):
        title = "equivalent shielding"
    return VOCABULARY.rank(title), VOCABULARY.role(title)


def _table_at(sheet: Sheet, index: int, options: ListOptions, choices: ChosenMarks) -> Table:
    """With the columns of each role in order, the surest first."""
    cells = dict(filled(sheet.rows[index]))
    ranked = sorted((*_role(cell), column) for column, cell in cells.items())
    roles, below = {role for _, role, _ in ranked}, [row for row in sheet.rows[index + 1 : index + 200] if any(row)]
    placing = [column for _, role, column in ranked if role == "references"]
    counts = [str(len(designators(text_of(cell_at(row, at))))) for at in placing[:1] for row in below]
    at, columns = Mark(kind="table", role="parts", sheet=sheet.number, row=index), []
    for _, role, column in ranked:
        texts = [text_of(cell) for row in below if not is_empty(cell := cell_at(row, column))]
        known = (role, "Its header is a known one.") if role else ("ignore", UNKNOWN)
        role, reason = holds.first(_Column(role, roles, texts, counts), *known)
        mark = replace(
            at, kind="column", role=role, text=text_of(cells[column])[:200], column=column, reason=reason
        )
        columns.append(mark.under(choices.find(mark)))
    return Table(
        sheet, replace(at, reason="Its header names a part number."), [index], _with_number(columns, options)
    )


def _with_number(columns: list[Mark], options: ListOptions) -> list[Mark]:
    """Two headers may differ only in case."""
    wanted = text_of(options.number_column)
    named = [each for each in columns if each.text == wanted]
    named += [each for each in columns if each.text.casefold() == wanted.casefold()]
    if named:
        others = (each for each in columns if each is not named[0])
        columns = [replace(each, role="other_number") if each.role == "number" else each for each in others]
        columns.append(replace(named[0], role="number", reason=CHOSEN))
    return sorted(columns, key=lambda column: not column.is_chosen)


def _known_headers(row: Row, options: ListOptions, choices: ChosenMarks) -> int:
    """How many cells are known headers, or 0 if none of them names a part."""
    taught = {text.casefold(): role for text, role in choices.roles("column").items()}
    taught[text_of(options.number_column).casefold()] = "number"
    roles = [role for _, cell in filled(row) if (role := taught.get(text_of(cell).casefold()) or _role(cell)[1])]
    names_a_part = (
        {"number", "generic", "part"} if len(set(roles)) == 1 else {*NAMING, "part", "references", "other_number"}
    )
    return len(roles) if names_a_part & set(roles) else 0


def _first_table(sheet: Sheet, options: ListOptions, choices: ChosenMarks) -> Table | None:
    """A title block may name a column or two as well, so a header must have half the columns of the fullest."""
    known = {}
    for index, row in enumerate(sheet.rows[:_TITLE_ROWS]):
        count, chosen = _known_headers(row, options, choices), choices.is_header(sheet, index)
        stands_alone = len(filled(row)) == 1 or not any(map(any, sheet.rows[:index]))
        known[index] = 1000 if chosen else count * (chosen is None and (count > 1 or stands_alone))
    start = next((index for index, count in known.items() if 2 * count > max(known.values())), None)
    return _unheaded_table(sheet, choices) if start is None else _table_at(sheet, start, options, choices)


def _unheaded_table(sheet: Sheet, choices: ChosenMarks) -> Table | None:
    """It starts at the first row that the user calls data. A lone column holds the part numbers."""
    marked = (at for at in range(len(sheet.rows)) if (mark := choices.row(sheet, at)) and mark.role == "data")
    if (start := next(marked, None)) is None:
        return None
    at = Mark(kind="table", role="parts", sheet=sheet.number, row=start, reason="You marked its first row as data.")
    columns = list(unheaded_columns(sheet, range(start, len(sheet.rows)), at, ()))
    if len(columns) == 1:
        columns = [replace(columns[0], role="number", reason="It is the only column.")]
    return Table(sheet, at, [], [column.under(choices.find(column)) for column in columns])


def _tables_from(first: Table, options: ListOptions, choices: ChosenMarks) -> list[Table]:
    sheet, tables, is_under_total = first.sheet, [first], False
    for index in (
        at for at in range((first.mark.row or 0) + len(first.header), len(sheet.rows)) if any(sheet.rows[at])
    ):
        row, table = sheet.rows[index], tables[-1]
        line, chosen = _ListRow(table, row, is_under_total), choices.row(sheet, index)
        if line.label.casefold().startswith("collated components"):
            mark = replace(
                first.mark, role="ignore", row=index, reason="It is KiCad's second listing of the same parts."
            )
            return [
                *tables,
                Table(sheet, mark, rows=[at for at in range(index, len(sheet.rows)) if any(sheet.rows[at])]),
            ]
        count = _known_headers(row, options, choices)
        is_header = any(row == sheet.rows[at] for at in table.header) or (
            count > 1 and 2 * count > len(filled(row))
        )
        if chosen.role == "header" if chosen else is_header:
            tables, is_under_total = [*tables, _table_at(sheet, index, options, choices)], False
            continue
        is_left, reason = (chosen.role != "data", CHOSEN) if chosen else is_left_out.first(line, False)
        is_under_total |= is_left and bool(re.match(r"(?i)(?:grand )?total|summe|gesamt", line.label))
        if is_left:
            table.other_rows.append(row_mark(sheet, index, "ignore", reason))
        else:
            table.rows.append(index)
    return tables
