"""Proposes the layout of an archive: its tables, and what each column is."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from rhaweb.formats.archive import words
from rhaweb.formats.archive.options import LEVEL_ROLES, ArchiveOptions
from rhaweb.formats.cells import Cell, Row, Sheet, cell_at, filled, is_nothing, text_of
from rhaweb.formats.choices import ChosenMarks, RuleList, row_mark
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.doses import dose_unit_in, without_dose_unit
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import Layout, Table
from rhaweb.formats.marks import CHOSEN, Mark
from rhaweb.formats.numbers import is_number, plain_signs
from rhaweb.formats.unread import UNKNOWN, unheaded_columns

REASON_HEADER = "Reason returned"
FROM_A_RETURN = "It says why an earlier import returned the row."
GUARANTEE = re.compile(
    r"(?:(?:manufacturer|mfr|vendor)(?:'s)? )?(?:guaranteed?|data ?sheet(?: guarantee)?)|smd|rha", re.I
)
TEST = re.compile(r"test(?:ed| report| data)?|measured|paper|report|not guaranteed|in-house(?: test)?", re.I)
ENERGY = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([kmg])ev", re.I)

_SYNONYMS = {
    "part": "part number|part no|part num|part|pn|mpn|generic part number|generic|manufacturer part number|"
    "device|component|device number",
    "manufacturer": "manufacturer|mfr|mfg|mfgr|manuf|maker|vendor",
    "description": "function|device function|part function|description|part description|part type|device type|"
    "category|type",
    "technology": "technology|tech|process technology|process",
    "lot": "lot|lot number|lot no|lot id|wafer lot|lot/date code|lot/ldc|lot/dc|date code/lot",
    "date_code": "date code|ldc|dc",
    "citation": "citation|reference|references|ref|report|report no|report number|test report|document|paper|doi|"
    "data source|source",
    "grade": "grade|basis|evidence|evidence type|data type|guarantee|guaranteed|guarantee or test|test/guarantee",
    "effect": "effect|test type|test",
    "result": "test results|test result|results|result|summary|summary of results|outcome|pass/fail|verdict|status",
    "note": "notes|note|comments|comment|remarks|remark|observations|failure mode|conditions|test conditions|eldrs",
    "test_date": "test date|date|date tested|date of test|tested|test year|year",
    "facility": "facility|test facility|lab|test lab|laboratory|test site",
    "source": "radiation source|test env|test environment|environment|particle|radiation|beam",
    "n": "sample size|samples|units tested|n|qty|quantity|no of samples|number of samples|number of units|units",
    "bias": "bias|bias condition|bias conditions",
    "dose_rate": "dose rate|rate|tid dose rate",
    "energy": "energy|energy mev|proton energy",
    "fluence": "fluence|fluence cm2|see fluence|sel fluence|ion fluence|proton fluence",
    "temperature": "temperature|temp|test temperature|temperature c|sel temperature|sel temp",
    "voltage": "supply|supply voltage|supply v|vcc|vdd",
    "drain_voltage": "vds|drain voltage|drain v",
    "gate_voltage": "vgs|gate voltage|gate v",
    "bits": "bits|number of bits",
    "ignore": REASON_HEADER,
}
_VOCABULARY = Vocabulary(_SYNONYMS)
_SIDES = {
    "sigma": r"x ?sat|xs|x[ -]?sect\w*|cross[ -]?sections?|sigma|σ ?(?:sat)?",
    "fail": r"(?:functional )?fail(?:ed|s|ure)?",
    "pass": r"pass(?:ed|es)?|immun(?:e|ity)|free|survived|guaranteed?|no",
    "level": r"let ?th|lth|threshold|onset|level|tolerance|results?",
}
_FILLER = re.compile(
    rf"{words.LET_UNIT}|{words.FLUENCE_UNIT}|(?:{words.AREA})? ?(?:/|per) ?(?:bit|dev(?:ice)?)|{words.AREA}|"
    rf"{words.EFFECT}|\b(?:{'|'.join(_SIDES.values())}|let|dose|fluence|neutrons?|protons?|eq|equiv\w*|"
    r"sat\w*|limiting|parametric|first|last|highest|at|to|up|by|in|si)\b",
    re.I,
)
_OF_A_REPORT = re.compile(
    r"(?:serial|s/?n|dut|run|parameter|value|events|angle|(?:eff\w*\W+)?let(?! ?th))\b|mean|sd\b", re.I
)
_TOTAL = re.compile(r"(?:(?:grand |sub[ -]?)?totals?|sum|average|mean|count)(?: of)?(?: parts)?\W*", re.I)
_NARROW_BRACKETS = str.maketrans("（）［］", "()[]")
_TITLE_ROWS = 50


@lru_cache(maxsize=4096)
def role_of(header: str) -> str:
    """A level's header must be understood to its last word: "TID after anneal" or "SEGR (V)" is another thing."""
    header = header.translate(_NARROW_BRACKETS)
    text = plain_signs(header.replace("_", " "))
    known = _VOCABULARY.role(header)
    if (known and known != "fluence" and not dose_unit_in(text)) or len(text) > 120:
        return known
    named = words.effects_in(text) or ["TID"] * bool(dose_unit_in(text) or re.fullmatch("(?i)dose", text))
    sides = [side for side, said in _SIDES.items() if re.search(rf"\b(?:{said})\b", text, re.I)]
    # Protons with neither may be the fluence of a single-event test.
    particles = {"neutron", "proton"} if sides else {"neutron"}
    named = named or ["TNID"] * bool(particles & set(words.particles_in(text)))
    if named and re.search(r"(?i)\b(?:notes?|comments?|remarks?)\b", text):
        return "note"
    rest = _FILLER.sub(" ", without_dose_unit(ENERGY.sub(" ", text) if named == ["TNID"] else text))
    if re.search(r"[^\W_]|[<>]", rest) or len(named) > 1 or not (named or sides):
        return known
    side = "level" if not sides or {"pass", "fail"} <= set(sides) else sides[0]
    role = f"{named[0].lower() if named else 'any'}_{side}"
    return role if role in LEVEL_ROLES else known


# A column's header, the role that it names, and the texts under it.
_Headed = tuple[str, str, set[str]]
holds = RuleList[_Headed, str]()


@holds.because(FROM_A_RETURN)
def _reasons(column: _Headed) -> str | None:
    return "ignore" if column[1] == "ignore" else None


@holds.because("Its cells say guarantee or test.")
def _grades(column: _Headed) -> str | None:
    header, _, texts = column
    count = sum(bool(GUARANTEE.fullmatch(text) or TEST.fullmatch(text)) for text in texts)
    return "grade" if header.casefold() in ("source", "type") and 2 * count > len(texts) else None


@holds.because("Its cells name kinds of radiation.")
def _sources(column: _Headed) -> str | None:
    header, _, texts = column
    count = sum(len(text) < 20 and bool(words.particles_in(text)) for text in texts)
    return "source" if header.casefold() in ("source", "test", "test type") and 2 * count > len(texts) else None


def propose(sheets: Sequence[Sheet], options: ArchiveOptions, diagnostics: Diagnostics) -> Layout:
    choices = ChosenMarks(options.layout, options.mapping)
    layout = Layout(sheets, [table for sheet in sheets for table in _tables(sheet, choices)])
    choices.warn_of_unmatched(diagnostics)
    return layout


def holds_an_archive(sheets: Sequence[Sheet], is_unreadable: bool) -> bool:
    """Whether a file that was sent as a test report is none. It takes less if it `is_unreadable` as one."""
    for sheet in sheets:
        for table in _tables(replace(sheet, rows=sheet.rows[: 2 * _TITLE_ROWS]), ChosenMarks())[:1]:
            roles, headers = set(table.keys), [column.text.replace("_", " ") for column in table.columns]
            effects = {role.split("_")[0] for role in roles & set(LEVEL_ROLES)}
            if any(map(_OF_A_REPORT.match, headers)) or not (effects or "result" in roles):
                continue
            has_threshold = any(re.search(r"(?i)let ?th|threshold", header) for header in headers)
            of_many = len(set(table.cells(table.keys["part"])) - {""}) > 2 and "lot" not in roles
            is_like_one = has_threshold or of_many or roles & {"description", "citation", "grade"}
            if (is_unreadable and is_like_one) or (has_threshold and effects > {"tid"}):
                return True
    return False


def _tables(sheet: Sheet, choices: ChosenMarks) -> list[Table]:
    tables: list[Table] = []
    taught = {text.casefold(): role for text, role in choices.roles("column").items()}
    for index, row in enumerate(sheet.rows):
        if not filled(row) or (tables and index in tables[-1].header):
            continue
        chosen = choices.is_header(sheet, index)
        if chosen or (chosen is None and (tables or index < _TITLE_ROWS) and _is_header(row, taught, tables)):
            tables.append(_table_at(sheet, index, choices))
        elif tables and (reason := _why_left_out(tables[-1], index, choices)):
            tables[-1].other_rows.append(row_mark(sheet, index, "ignore", reason))
        elif tables:
            tables[-1].rows.append(index)
    for table in tables:
        unheaded = unheaded_columns(sheet, table.rows, table.mark, [each.column or 0 for each in table.columns])
        table.columns += [column.under(choices.find(column)) for column in unheaded]
    return tables


def _is_header(row: Row, taught: dict[str, str], earlier: Sequence[Table]) -> bool:
    """A later header must be mostly known, or a row that says "Device" and "Pass" would be one."""
    texts = [text_of(cell) for _, cell in filled(row[:200])]
    if not any((taught.get(text.casefold()) or _VOCABULARY.role(text)) == "part" for text in texts):
        return False
    known = sum(bool(taught.get(text.casefold()) or role_of(text)) for text in texts)
    is_repeat = earlier and row == earlier[-1].sheet.rows[earlier[-1].header[0]]
    least = 2 if is_repeat or not earlier else max(2, len(texts) // 2 + 1)
    return known >= least and not any(is_number(text) or text.endswith(":") for text in texts[:2])


def _why_left_out(table: Table, index: int, choices: ChosenMarks) -> str:
    if chosen := choices.row(table.sheet, index):
        return CHOSEN * (chosen.role != "data")
    (column, cell), *others = filled(table.sheet.rows[index])
    if all(map(is_nothing, table.sheet.rows[index])):
        return "It holds nothing."
    if _TOTAL.fullmatch(text_of(cell)):
        return "It is a total."
    is_caption = not others and column == 0 and not re.search(r"\d", text := text_of(cell))
    return "It is a caption." if is_caption and not words.tells_of_harm(text) else ""


def _table_at(sheet: Sheet, index: int, choices: ChosenMarks) -> Table:
    headers, depth = _headers(sheet, index)
    at = Mark(kind="table", role="archive", sheet=sheet.number, row=index, reason="Its header names a part number.")
    below, columns = sheet.rows[index + depth : index + 200], []
    for column, text in headers.items():
        texts = {text_of(cell) for row in below if not is_nothing(cell := cell_at(row, column))}
        known = (role, "Its header is a known one.") if (role := role_of(text)) else ("ignore", UNKNOWN)
        role, reason = holds.first((text, role, texts), *known)
        mark = replace(at, kind="column", role=role, text=text[:200], column=column, reason=reason)
        columns.append(mark.under(choices.find(mark)))
    columns.sort(key=lambda column: (not column.is_chosen, _VOCABULARY.rank(column.text)))
    return Table(sheet, at.under(choices.find(at)), range(index, index + depth), columns)


def _headers(sheet: Sheet, index: int) -> tuple[dict[int, str], int]:
    """By column, and how many rows they take. A second row holds units, or Pass and Fail under one title."""
    headers = {column: text_of(cell) for column, cell in filled(sheet.rows[index])}
    second = filled(sheet.rows[index + 1]) if index + 1 < len(sheet.rows) else []
    second = [(column, cell) for column, cell in second if not is_nothing(cell)]
    if not second or not all(_is_subtitle(cell) for _, cell in second):
        return headers, 1
    titles = dict(headers)
    for column, cell in second:
        title = titles.get(max((at for at in titles if at <= column), default=0), "")
        headers[column] = f"{title} {text_of(cell)}"
    return headers, 2


def _is_subtitle(cell: Cell) -> bool:
    rest = _FILLER.sub("", without_dose_unit(plain_signs(text_of(cell))))
    return bool(re.fullmatch(r"(?i)[\W_]*(?:c|v|mev|pcs|ea)?[\W_]*", rest))
