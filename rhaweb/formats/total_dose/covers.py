"""What covers and title rows say about a lot, and how far each statement reaches."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rhaweb.formats.cells import Cell, Place, Sheet, filled, is_nothing, text_of, without_point_zero
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.fields import Field, field_in_line, fields_over_values
from rhaweb.formats.total_dose.serials import biases_in_prose
from rhaweb.formats.total_dose.vocabulary import PROVENANCE_ROLES, bias_of
from rhaweb.formats.total_dose.words import Words

_LOT_ROLES = ("part", "lot", "dose_rate", "dose_unit", *PROVENANCE_ROLES)
_OF_ONE_LOT = ("wafer", "assembly_lot", "date_code", "test_date")
_OF_ONE_PART = (*_OF_ONE_LOT, "manufacturer", "process", "technology", "foundry", "process_revision")
_RADIATION = re.compile(r"60|137|gamma|γ|ray|cobalt|ca?esium|electron|proton|irradiator", re.I)
_MOST_LOOSE_ROWS = 20_000
_LISTS_IN_ONE_CELL = re.compile(r"([^;()]+?) ?\(([a-z -]+)\)", re.I)


class Entry(NamedTuple):
    value: Cell
    place: Place
    rank: int = 0


@dataclass(eq=False)
class Scope:
    """The statements in force at one point of a sheet. `biases` pairs a bias with its list of serials."""

    sheet: Sheet
    is_cover: bool = False
    entries: dict[str, Entry] = field(default_factory=dict)
    biases: list[tuple[str, Entry]] = field(default_factory=list)
    dose_notes: list[str] = field(default_factory=list)

    def name(self, role: str) -> str:
        return without_point_zero(text_of(self.entries[role].value)).casefold() if role in self.entries else ""

    def then(self, later: "Scope") -> "Scope":
        """A new part or lot ends what was said of the one before."""
        new_part, new_lot = (
            self.name(role) and later.name(role) not in ("", self.name(role)) for role in ("part", "lot")
        )
        ended = _OF_ONE_PART if new_part else _OF_ONE_LOT if new_lot else ()
        kept = {role: entry for role, entry in self.entries.items() if role not in ended}
        biases = later.biases if ended else self.biases + later.biases
        return Scope(self.sheet, self.is_cover, kept | later.entries, biases, later.dose_notes or self.dose_notes)


class Titles(NamedTuple):
    """Loose rows, sorted: what holds for the lot, fields that may describe the next table, and plain lines."""

    scope: Scope
    fields: list[tuple[int, Field]]
    lines: dict[int, str]


def read_titles(sheet: Sheet, rows: Sequence[int], words: Words, diagnostics: Diagnostics) -> Titles:
    titles = Titles(Scope(sheet), [], {})
    taken = -1
    if len(rows) > _MOST_LOOSE_ROWS:
        diagnostics.leave(
            f"{Place(sheet, rows[_MOST_LOOSE_ROWS])} and those after it", "no table was recognised in them."
        )
        rows = rows[:_MOST_LOOSE_ROWS]
    for index in rows:
        row = sheet.rows[index]
        cells = [text_of(cell) for _, cell in filled(row)]
        if not cells or index == taken:
            continue
        fields = words.fields(row) or _bias_list(cells) or _bare_field(cells, words)
        if not fields and index + 1 < len(sheet.rows):
            fields = fields_over_values(row, sheet.rows[index + 1], words.cover)
            taken = index + 1 if fields else taken
        if not any(each.role or _listed_bias(each.label) or words.limit_side(each.label) for each in fields):
            titles.lines[index] = " ".join(cells)
            continue
        for each in fields:
            place = Place(sheet, index, each.label)
            if each is fields[0] and each.label == each.value:
                titles.lines[index] = each.label
            elif not is_nothing(each.value) and not _take(titles.scope, each, place, words, diagnostics):
                titles.fields.append((index, each))
    _take_prose(titles)
    titles.scope.dose_notes += [*titles.lines.values(), *(_as_note(each) for _, each in titles.fields)]
    return titles


def _as_note(found: Field) -> str:
    return f"{found.label} {text_of(found.value)}"


def _listed_bias(label: str) -> str:
    return bias_of(re.sub(r"\(.*\)", "", label))


def _bare_field(cells: list[str], words: Words) -> list[Field]:
    found = field_in_line(cells[0], words.cover) if len(cells) == 1 else []
    return [
        each
        for each in found
        if each.role == "dose_rate" or (each.role in _LOT_ROLES and " " not in str(each.value))
    ]


def _bias_list(cells: list[str]) -> list[Field]:
    """ "Controls | 067 | 068", with no colon."""
    return [Field("", cells[0], ", ".join(cells[1:]))] if len(cells) > 1 and bias_of(cells[0]) else []


def _take(scope: Scope, found: Field, place: Place, words: Words, diagnostics: Diagnostics) -> bool:
    entry = Entry(found.value, place, words.cover.rank(found.label))
    text = text_of(found.value)
    if found.role != "bias" and (bias := _listed_bias(found.label)):
        scope.biases.append((bias, entry))
        return True
    if found.role in ("serial", "bias"):
        lists = [(bias_of(bias), serials) for serials, bias in _LISTS_IN_ONE_CELL.findall(text[:2000])]
        lists += [
            (bias_of(bias), serials) for bias, serials in re.findall(r"([A-Za-z-]+) ?[:=]([^;a-z]+)", text[:2000])
        ]
        scope.biases += [(bias, entry._replace(value=serials)) for bias, serials in lists if bias]
        return any(bias for bias, _ in lists)
    if found.role not in _LOT_ROLES or (found.label.lower() == "source" and not _RADIATION.search(text)):
        return False
    earlier = scope.entries.setdefault(found.role, entry)
    if text_of(earlier.value).casefold() != text.casefold():
        if entry.rank == earlier.rank and found.role in ("part", "lot"):
            diagnostics.reject(
                place, f'The {found.role} is "{text_of(earlier.value)}" at {earlier.place}, and differs here.'
            )
        kept, dropped = (entry, earlier) if entry.rank < earlier.rank else (earlier, entry)
        scope.entries[found.role] = kept
        diagnostics.leave(dropped.place, f'"{kept.place.column}" was used in its place.')
    return True


def _take_prose(titles: Titles) -> None:
    texts = titles.lines | {index: text_of(each.value) for index, each in titles.fields}
    sentences = list(biases_in_prose(" ".join(text for _, text in sorted(texts.items()))))
    for bias, serials in sentences:
        index = next((at for at, text in texts.items() if serials in text), min(texts))
        titles.scope.biases.append((bias, Entry(serials, Place(titles.scope.sheet, index))))
        titles.lines.pop(index, None)
        titles.fields[:] = [(at, each) for at, each in titles.fields if at != index]


class Reach:
    """Which scopes speak for a table: its own, its file's covers, and any that the whole upload agrees with."""

    def __init__(self, scopes: Sequence[Scope], sheets: Sequence[Sheet], with_data: Iterable[Sheet]) -> None:
        self._scopes = [
            scope for scope in dict.fromkeys(scopes) if scope.entries or scope.biases or scope.dose_notes
        ]
        self._order = {sheet: position for position, sheet in enumerate(sheets)}
        self._data_files = {sheet.file for sheet in with_data}
        self._found: dict[Sheet, list[Scope]] = {}

    def scopes(self, own: Scope) -> list[Scope]:
        """The nearest first."""
        if own.sheet not in self._found:
            self._found[own.sheet] = self._beyond(own.sheet)
        return [own, *self._found[own.sheet]]

    def _beyond(self, sheet: Sheet) -> list[Scope]:
        def distance(scope: Scope) -> tuple[bool, int]:
            gap = self._order[scope.sheet] - self._order[sheet]
            return gap > 0, abs(gap)

        in_file = [scope for scope in self._scopes if scope.sheet.file == sheet.file]
        covers = sorted((scope for scope in in_file if scope.is_cover), key=distance)
        shared = [scope for scope in self._scopes if scope.sheet.file not in self._data_files]
        return [
            *covers,
            self._agreed(in_file, sheet),
            self._agreed(shared, sheet),
            self._agreed(self._scopes, sheet, True),
        ]

    @staticmethod
    def _agreed(scopes: Sequence[Scope], sheet: Sheet, names_only: bool = False) -> Scope:
        """What these scopes say without contradiction. Another file of data lends only its part and lot."""
        agreed = Scope(sheet)
        disputed = {role for role in _LOT_ROLES if len({scope.name(role) for scope in scopes} - {""}) > 1}
        if disputed & {"part", "lot"}:
            disputed |= set(_LOT_ROLES) - {"part", "dose_unit"}
        for scope in scopes:
            for role, entry in scope.entries.items():
                if role not in disputed and (role in ("part", "lot") or not names_only):
                    agreed.entries.setdefault(role, entry)
            if "lot" not in disputed:
                agreed.biases += scope.biases
        agreed.biases = list(dict.fromkeys(agreed.biases))
        return agreed
