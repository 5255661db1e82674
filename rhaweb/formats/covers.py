"""Proposes what covers and title rows say about a lot, and how far each statement reaches."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from rhaweb.formats.answers import LOT_ROLES, ROW_ROLES, LotFileOptions
from rhaweb.formats.cells import Cell, Place, Row, Sheet, filled, is_nothing, text_of
from rhaweb.formats.choices import ChosenMarks
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.fields import Field, field_in_line, fields_over_values
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.layout import Cover, Table
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import asking, quoted

LOT_WORDS = {
    "part": "part|part number|part no|p/n|part num|part type|part name|generic part number|device type|component|"
    "component type|product|product name|device name|part type tested|commercial part number|type no|"
    "composant|bauteil",
    "lot": "wafer lot|wafer lot no|wafer lot number|wafer lot id|fab lot|fab lot no|fab lot number|diffusion lot|"
    "die lot|die lot number|lot|lot no|lot number|lot id|lot nr|lot num|lot code|batch|batch no|batch number|"
    "charge",
    "test_date": "test date|date of test|irradiation date|date of irradiation|date tested|tested on|test dates|"
    "test start date|exposure date|tested|date",
    "manufacturer": "manufacturer|manufacturer name|mfr|mfg|mfgr|maker|vendor|supplier|hersteller|fabricant",
    "process": "process|fab process|wafer process|process name|process technology",
    "technology": "technology|device technology|part technology|tech",
    "foundry": "foundry|wafer fab|fab|fab site",
    "process_revision": "process revision|process rev",
    "wafer": "wafer|wafer no|wafer number|wafer id|wafer nr|wafers|wfr",
    "assembly_lot": "assembly lot|assembly lot no|assembly lot number|assy lot|assy lot no",
    "date_code": "date code|lot date code|ldc|d/c",
    "facility": "facility|test facility|irradiation facility|radiation facility|test house|test lab|laboratory|lab",
    "source": "radiation source|irradiation source|radiation type|source",
    "standard": "test standard|standard|test method|tid test standard|radiation test standard",
}
# On a cover these may name the part, if nothing surer does.
DEVICE_WORDS = {"device": "device|dut|device under test|type"}

_OF_ONE_LOT = ("wafer", "assembly_lot", "date_code", "test_date")
_OF_ONE_PART = (*_OF_ONE_LOT, "manufacturer", "process", "technology", "foundry", "process_revision")
_CODES = ("lot", "wafer", "assembly_lot", "date_code")
_CODE = re.compile(
    r"(?<![\w-])((?:lot )?date ?code|ldc|d/c|(?:(?:assembly|assy|wafer|fab|diffusion|die) )?lot|wafer)"
    r"(?: (?:number|no|nr|id|code)\b\.?)?(?: ?[:#=]+ ?(?=(?-i:[A-Z]+\b))|[ :#=]+(?=[\w./-]*\d))"
    r"([a-z\d](?:[\w./-]*\w)?)(?![\w./-]*\w| ?(?:mm|inch|of|times)\b)",
    re.I,
)
_LINE_GOES_ON = re.compile(r"(?:,|\b(?:assembly|assy|wafer|fab|diffusion|lot|date|code|number|no\.)[ :#]*)$", re.I)
_QUANTITY = re.compile(r"[\d.]+-?(?:bits?|ch\w*|pins?|leads?|[kMGmuµn]?(?:Hz|V|A|W|b|B|SPS|sps))")
_RADIATION = re.compile(r"60|137|gamma|γ|ray|cobalt|ca?esium|electron|proton|irradiator|ion|tron", re.I)
_LABELLED = "Its label is a known one."
_IN_PROSE = "The code follows its name in a sentence."
_MOST_LOOSE_ROWS = 20_000


@dataclass
class CoverRules:
    """`fields_of` gives a row's labelled values, and `roles` are those that hold for the tables after them."""

    vocabulary: Vocabulary
    fields_of: Callable[[Row], list[Field]]
    roles: Sequence[str]
    choices: ChosenMarks
    options: LotFileOptions
    diagnostics: Diagnostics

    def marks(self, sheet: Sheet, rows: Sequence[int]) -> list[Mark]:
        """A mark for each labelled value, and one with no label and no role for each other line."""
        marks = []
        for index, row, below in self._lines(sheet, rows[:_MOST_LOOSE_ROWS]):
            at = Mark(kind="cover", sheet=sheet.number, row=index, column=filled(row)[0][0])
            chosen = self.choices.row(sheet, index)
            if chosen and (chosen.role == "ignore" or chosen.role not in ROW_ROLES):
                marks.append(_as_chosen(at, row).under(chosen))
            else:
                found, lines = self._marks_in(at, row, below), self.choices.lines(at)
                marks += [mark.under(self.choices.find(mark)) for mark in found if mark.text]
                marks += lines or [mark for mark in found if not mark.text]
        return [_part_number(mark) if mark.role in ("part", "device") else mark for mark in marks]

    def cover(self, sheet: Sheet, marks: list[Mark]) -> Cover:
        """One mark for each role: that with the surest label. Also gives the others their final roles."""
        cover = Cover(notes=[mark for mark in marks if mark.role not in (*self.roles, "ignore")])
        for position in sorted(range(len(marks)), key=lambda position: self._rank(marks[position])):
            mark = marks[position]
            kept = cover.facts.get(mark.role)
            if kept and cover.name(mark.role) != Cover({mark.role: mark}).name(mark.role):
                mark = marks[position] = self._second(sheet, mark, kept, cover)
            if mark.role in self.roles:
                cover.facts.setdefault(mark.role, mark)
        return cover

    def _lines(self, sheet: Sheet, rows: Sequence[int]) -> Iterator[tuple[int, Row, Row]]:
        """Rows, with a line that wraps joined to the next, and a row of labels paired with its values."""
        waiting = [index for index in reversed(rows) if filled(sheet.rows[index])]
        while waiting:
            index = last = waiting.pop()
            row, below = sheet.rows[index], sheet.rows[index + 1] if waiting[-1:] == [index + 1] else ()
            if below and not self.fields_of(row) and fields_over_values(row, below, self.vocabulary):
                waiting.pop()
                yield index, row, below
                continue
            while waiting[-1:] == [last + 1] and _wraps(row, sheet.rows[last + 1]):
                column, end = filled(row)[-1]
                row = (*row[:column], f"{end} {_line(sheet.rows[last := waiting.pop()])}")
            yield index, row, ()

    def _marks_in(self, at: Mark, row: Row, below: Row) -> list[Mark]:
        line = _line(row)
        fields = fields_over_values(row, below, self.vocabulary) if below else self.fields_of(row)
        fields = [_cut(each) for each in fields or self._bare(row)]
        marks = [self._labelled(at, each, fields) for each in fields]
        taken = {text_of(mark.value).split(" ")[0] for mark in marks if mark.role in _CODES}
        codes = [
            replace(at, role=self.vocabulary.role(found[1]), text=found[1], value=found[2], reason=_IN_PROSE)
            for found in _CODE.finditer("" if below else line)
            if found[2] not in taken
        ]
        marks = [mark for mark in marks if not is_nothing(mark.value)]
        return (marks or [replace(at, value=line)]) + codes

    def _bare(self, row: Row) -> list[Field]:
        found = field_in_line(_line(row), self.vocabulary) if len(filled(row)) == 1 else []
        whole = (each for each in found if each.role in self.roles and " " not in str(_cut(each).value))
        return [each for each in found if each.role == "dose_rate"] or list(whole)

    def _labelled(self, at: Mark, found: Field, beside: Sequence[Field]) -> Mark:
        label, text = found.label.lower(), text_of(found.value)
        means_another_thing = self.vocabulary.rank(found.label) >= 0 and (
            (label == "source" and not _RADIATION.search(text))
            or (label == "type" and (not re.search(r"\d", text) or re.search(r"(?i)co\W?60|60\W?co", text)))
            or (label == "date" and any(re.match(r"(?i)name|rev|ref|sign", each.label) for each in beside))
        )
        role = "" if means_another_thing else found.role
        is_a_line = found.label == text
        return replace(at, role=role, text=found.label * (not is_a_line), value=found.value, reason=_LABELLED)

    def _rank(self, mark: Mark) -> float:
        return -1 if mark.is_chosen else self.vocabulary.rank(mark.text) + (mark.reason == _IN_PROSE) / 2

    def _second(self, sheet: Sheet, mark: Mark, kept: Mark, cover: Cover) -> Mark:
        """What becomes of another value for a role that has one."""
        names = [text_of(kept.value), text_of(mark.value)]
        beside_fab_lot = not kept.is_chosen and self._rank(kept) < self.vocabulary.rank("lot") <= self._rank(mark)
        beside_fab_lot &= mark.reason != _IN_PROSE or abs((mark.row or 0) - (kept.row or 0)) < 2
        if mark.role == "lot" and beside_fab_lot and "assembly_lot" not in cover.facts:
            return replace(mark, role="assembly_lot", reason="Beside a fab lot, another lot is the assembly lot.")
        is_a_name = mark.role in ("part", "lot") and not getattr(self.options, mark.role)
        if is_a_name and self._rank(mark) == self._rank(kept):
            message = f"The file gives the {mark.role} as {' and as '.join(map(quoted, names))}. Which was tested?"
            self.diagnostics.reject(Place(sheet, mark.row), asking(mark.role, message))
        return replace(mark, role="ignore", reason=f"{quoted(names[0])} was used in its place.")


def followed_by(earlier: Cover, later: Cover) -> Cover:
    """A new part or lot ends what was said of the one before."""
    new_part, new_lot = (
        earlier.name(role) and later.name(role) not in ("", earlier.name(role)) for role in ("part", "lot")
    )
    ended = _OF_ONE_PART if new_part else _OF_ONE_LOT if new_lot else ()
    kept = {role: mark for role, mark in earlier.facts.items() if role not in ended}
    unit_lists = later.unit_lists if ended else earlier.unit_lists + later.unit_lists
    return Cover(kept | later.facts, unit_lists, later.notes or earlier.notes)


def add_far_covers(tables: Sequence[Table], said: Sequence[tuple[Sheet, Cover]]) -> None:
    """After its own, a table gets its file's cover sheets, then whatever the file or the upload agrees on.

    `said` is every cover of the upload. Another file of results lends only its part and lot.
    """
    with_results = [
        table.sheet for table in tables if table.mark.role in ("readings", "summaries", "statistics", "runs")
    ]
    numbers, files = {sheet.number for sheet in with_results}, {sheet.file for sheet in with_results}
    anywhere = _agreed([cover for _, cover in said])
    anywhere.facts = {role: mark for role, mark in anywhere.facts.items() if role in ("part", "lot")}
    upload = [_agreed([cover for sheet, cover in said if sheet.file not in files]), anywhere]
    for own, own_tables in groupby(tables, key=lambda table: table.sheet):
        far = [*_in_file(own, said, numbers), *upload]
        for table in own_tables:
            table.covers += (each for each in far if each.facts or each.unit_lists or each.notes)


def _in_file(own: Sheet, said: Sequence[tuple[Sheet, Cover]], with_results: set[int]) -> list[Cover]:
    in_file = [(sheet.number, cover) for sheet, cover in said if sheet.file == own.file]
    near = sorted(in_file, key=lambda pair: (pair[0] > own.number, abs(pair[0] - own.number)))
    return [*(cover for number, cover in near if number not in with_results), _agreed([c for _, c in in_file])]


def _agreed(covers: Sequence[Cover]) -> Cover:
    roles = {role for cover in covers for role in cover.facts}
    disputed = {role for role in roles if len({cover.name(role) for cover in covers} - {""}) > 1}
    if disputed & {"part", "lot"}:
        disputed |= (roles | {"lot"}) - {"part", "dose_unit"}
    shared = (*LOT_ROLES, "condition", "dose_rate", "dose_unit", "bits", "particle", "particle_energy")
    facts = {role: mark for cover in reversed(covers) for role, mark in cover.facts.items() if role in shared}
    unit_lists = dict.fromkeys(mark for cover in covers for mark in cover.unit_lists if "lot" not in disputed)
    return Cover({role: mark for role, mark in facts.items() if role not in disputed}, list(unit_lists))


def _line(row: Iterable[Cell]) -> str:
    return " ".join(text_of(cell) for cell in row if cell != "")[:2000]


def _wraps(row: Row, below: Row) -> bool:
    line = _line(row)
    return 40 < len(line) < 1000 and len(filled(below)) == 1 and _LINE_GOES_ON.search(line) is not None


def _as_chosen(at: Mark, row: Row) -> Mark:
    """A row that the user calls a cover's: its value follows a colon, or stands in its second cell."""
    first, *rest = (cell for _, cell in filled(row) if cell != ":") if _line(row) != ":" else [""]
    label, colon, value = text_of(first).partition(":")
    if value.strip():
        return replace(at, text=label, value=value.strip())
    return replace(at, text=label, value=rest[0]) if rest else replace(at, value=label + colon)


def _cut(found: Field) -> Field:
    """A value ends where a code's name or a new sentence starts."""
    if not isinstance(found.value, str) or not found.role:
        return found
    code = _CODE.search(found.value)
    value = found.value[: code.start()].rstrip(" ,;(") if code else found.value
    return found._replace(value=re.sub(r"\.(?: [A-Z].*)?$", "", value) if found.role in _CODES else value)


def _part_number(mark: Mark) -> Mark:
    """ "Simco SIM-CMP3 Fast Comparator" is the part SIM-CMP3, and "LM 139 AJ" is all one number."""
    words = [word.strip(",;.()") for word in text_of(mark.value).split()]
    numbered = [at for at, word in enumerate(words) if re.search(r"\d", word) and not _QUANTITY.fullmatch(word)]
    has_words = any(re.fullmatch(r"\D{4,}|[A-Za-z]?[a-z]+", word) for word in words)
    if mark.is_chosen or not numbered or not has_words:
        return mark
    at = next((at for at in numbered if len(words[at]) > 3), numbered[0])
    has_prefix = at and words[at][0].isdigit() and re.fullmatch(r"[A-Z]{1,3}", words[at - 1])
    number = " ".join(words[at - bool(has_prefix) : at + 1])
    return replace(mark, value=number, reason="It is the number among the words after this label.")
