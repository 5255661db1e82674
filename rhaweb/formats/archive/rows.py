"""One row of an archive, to the statements that it makes."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from analysis.categories import proposed_category
from analysis.statements import CitedLevel, level_fields
from rhaweb.formats.archive import words
from rhaweb.formats.archive.options import DOSES, LEVEL_ROLES, SINGLE_EVENTS, ArchiveOptions
from rhaweb.formats.archive.rules import ENERGY, GUARANTEE, TEST
from rhaweb.formats.cells import Cell, Row, is_nothing, name_of, text_of, without_point_zero
from rhaweb.formats.dates import Dates
from rhaweb.formats.doses import DOSE_UNIT, dose_unit_in, read_dose, read_dose_rate
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.lots import technology_of
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import NUMBER, Numbers, plain_signs, scaled
from rhaweb.formats.problems import BadCell, quoted
from rhaweb.formats.unread import NO_HEADER, UNKNOWN

T = TypeVar("T")

NO_CITATION = "An imported archive, which cites no source"

_NOT_KNOWN = re.compile(r"\?+|tb[dc]|unk(?:nown|\.)?|not known|various|untested", re.I)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?|\d\d?|q[1-4]"
_YEAR = re.compile(rf"(?:(?:{_MONTH})[ /.-]+)?((?:19|20)\d\d)(?:[/-]\d\d?)?", re.I)
_OF_THE_BEAM = {"TID": ("gamma", "x_ray", "electron", "proton"), "TNID": ("neutron", "proton", "electron")}
# By role: the field, the unit that a cell may add, and other units, which a header must not name.
_CONDITIONS = {
    "temperature": ("temperature_c", r"[°º]? ?c|deg ?c", r"\b[kf]\b|kelvin"),
    "voltage": ("supply_v", "v", r"\b[mk]v\b"),
    "drain_voltage": ("drain_v", "v", r"\b[mk]v\b"),
    "gate_voltage": ("gate_v", "v", r"\b[mk]v\b"),
    "energy": ("energy_mev", "mev", r"\b[kg]?ev\b|/"),
    "fluence": ("fluence_cm2", rf"(?:ions? ?)?{words.FLUENCE_UNIT}", r"\d\d|e\d|\bm2"),
}


@dataclass(frozen=True, kw_only=True)
class ArchiveRow:
    """`cells` have the gaps of a continuation row filled. `prose` is the text that levels were read from."""

    table: Table = field(repr=False)
    index: int
    cells: Row
    part: str
    manufacturer: str
    description: str
    technology: str
    category: str
    lot: str
    date_code: str
    statements: tuple[CitedLevel, ...]
    prose: str
    warnings: tuple[str, ...]

    @property
    def row(self) -> int:
        return self.index + 1


@dataclass
class _Said:
    """What a row says of one effect."""

    sides: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))
    more: dict[str, Any] = field(default_factory=dict)


def is_blank(cell: Cell) -> bool:
    return is_nothing(cell) or _NOT_KNOWN.fullmatch(text_of(cell)) is not None


class RowReader:
    """`read` raises BadCell, with the column in its message, for a row that cannot be stored whole."""

    def __init__(
        self, table: Table, index: int, cells: Row, numbers: Numbers, dates: Dates, options: ArchiveOptions
    ) -> None:
        self.table, self.index, self.cells = table, index, cells
        self.numbers, self.dates, self.options = numbers, dates, options
        self.given: dict[str, list[Mark]] = defaultdict(list)
        for column in (each for each in table.columns if not is_blank(cell_in(cells, each))):
            self.given[column.role].append(column)
        self.said: dict[tuple[str, str], _Said] = defaultdict(_Said)
        self.notes: list[str] = []
        self.prose: list[str] = []
        self.warnings: list[str] = []

    def read(self) -> ArchiveRow:
        if not (part := self._name("part")):
            raise BadCell("It has no part number, and continues no row above it.")
        if re.search(r"[,;] ", part):
            raise BadCell(f"{quoted(part)} may be several parts. Give each a row.")
        self.grade = self._value("grade", self._grade) or "test"
        self.beam = words.particles_in(self._name("source", 1000))
        self._read_levels()
        lot, date_code = self._lot("lot"), self._lot("date_code")
        description, technology = self._name("description", 300), self._name("technology")
        return ArchiveRow(
            table=self.table,
            index=self.index,
            cells=self.cells,
            part=part,
            manufacturer=self._name("manufacturer"),
            description=description,
            technology=self._technology(technology),
            category=proposed_category(description, technology),
            lot=lot or date_code,
            date_code=date_code,
            statements=tuple(self._statements()),
            prose=" ".join(self.prose),
            warnings=tuple(self.warnings),
        )

    @contextmanager
    def _in(self, column: Mark) -> Iterator[Cell]:
        try:
            yield cell_in(self.cells, column)
        except BadCell as error:
            raise BadCell(f"{self.table.place(None, column).column}: {error}", error.question) from None

    def _value(self, role: str, read: Callable[[Cell, Mark], T]) -> T | None:
        """Further columns of the role go to the note, but for those that say whose evidence this is."""
        if not (columns := self.given.get(role)):
            return None
        for other in columns[1:]:
            if cell_in(self.cells, other) != cell_in(self.cells, columns[0]):
                if role in ("grade", "effect", "dose_rate", "source"):
                    raise BadCell(f"{quoted(columns[0].text)} and {quoted(other.text)} differ. Leave one out.")
                self._keep(other, "second_column")
        with self._in(columns[0]) as cell:
            return read(cell, columns[0])

    def _name(self, role: str, longest: int = 100) -> str:
        return self._value(role, lambda cell, _: without_point_zero(name_of(cell, longest))) or ""

    def _keep(self, column: Mark, warning: str = "") -> None:
        with self._in(column) as cell:
            self.notes.append(f"{column.text}: {name_of(cell, 2000)}")
        self.warnings += [warning] * bool(warning)

    def _grade(self, cell: Cell, column: Mark) -> str:
        text = text_of(cell).casefold()
        if re.fullmatch(r"guaranteed?\W*(?:\(y/n\))?", column.text, re.I):
            text = {"y": "guarantee", "yes": "guarantee", "n": "test", "no": "test"}.get(text, text)
        if not (GUARANTEE.fullmatch(text) or TEST.fullmatch(text)):
            raise BadCell(f"{quoted(cell)} is neither guarantee nor test.")
        return "guarantee" if GUARANTEE.fullmatch(text) else "test"

    def _lot(self, role: str) -> str:
        text = self._name(role, 1000)
        lot = re.split(r"[;(]", text)[0].strip()
        if rest := text[len(lot) :].strip("; "):
            self.notes.append(f"Beside the lot: {rest}")
        return "" if is_blank(lot) else name_of(lot)

    def _technology(self, text: str) -> str:
        with suppress(BadCell):
            return technology_of(text) if text else ""
        self._keep(self.given["technology"][0], "technology_unread")
        return ""

    def _read_levels(self) -> None:
        for column in (column for role in LEVEL_ROLES for column in self.given.get(role, ())):
            with self._in(column) as cell:
                self._read_column(column, name_of(cell, 2000))
        remarks, has_columns = [], bool(self.said)
        for column in (*self.given["result"], *self.given["note"]):
            with self._in(column) as cell:
                text = name_of(cell, 4000)
                is_plain = re.fullmatch(r"(?i)(?:test )?(?:notes?|comments?|remarks?|results?)", column.text)
                self.notes.append(text if is_plain else f"{column.text}: {text}")
                if self._is_prose(column, text, has_columns):
                    self._read_prose(text, column, "")
                is_a_verdict = column.role == "result" and text.casefold() in ("f", "n", "no")
                remarks.append("failed" if is_a_verdict else text)
        self._check_unread_cells()
        if not self.said:
            raise BadCell("It gives no level.")
        self._settle("; ".join(remarks))

    def _is_prose(self, column: Mark, text: str, has_columns: bool) -> bool:
        if column.role == "result":
            return not has_columns or bool(re.search(rf"\d|{words.EFFECT}", text, re.I))
        is_bad = words.tells_of_harm(text) or words.events_told(text)
        if not words.NAMED_LEVEL.search(text) or (has_columns and not is_bad):
            return False
        # A note that only repeats a level failed adds none.
        failed = {level for said in self.said.values() for level in said.sides["fail"]}
        with suppress(BadCell):
            levels = [each for each in words.QUANTITY.finditer(plain_signs(text)) if each[2]]
            return not levels or not {read_dose(each[0], self.numbers, "") for each in levels} <= failed
        return True

    def _read_column(self, column: Mark, text: str) -> None:
        prefix, side = column.role.split("_")
        effect = "" if prefix == "any" else prefix.upper()
        if side == "sigma":
            return self._read_cross_section(column, effect)
        if not (levels := words.levels_in_cell(text)):
            self._keep(column)
            return self._read_prose(text, column, effect)
        if side == "pass" and len(levels) > 1:
            raise BadCell(f"{quoted(text)} is a range. Give the level that every unit passed.")
        if text[0] in "~≈":
            self._keep(column, "approximate")
        for level in levels:
            if effect and level.effect not in ("", effect):
                raise BadCell(f"{quoted(text)} is of another effect than its column.")
            self._add(level._replace(side=side) if level.side == "level" else level, column, effect)
        return None

    def _read_prose(self, text: str, column: Mark, effect: str) -> None:
        if not (levels := words.levels_in_prose(text)):
            raise BadCell(f"{quoted(text)} gives no level.")
        for level in levels:
            self._add(level, column, effect)
        self.prose.append(text)

    def _read_cross_section(self, column: Mark, effect: str) -> None:
        more = {"sigma_cm2": self.numbers.read(cell_in(self.cells, column))}
        if re.search(r"(?i)\bbit\b", column.text.replace("_", " ")):
            if not (bits := self._value("bits", lambda cell, _: self.numbers.count(cell, 10**15))):
                # Stored without the bits, it would pass for that of the whole device.
                return self._keep(column, "bits_missing")
            more["bits"] = bits
        if "sigma_cm2" in (said := self.said[effect, self.grade]).more:
            raise BadCell(f"The row has two cross-sections for {effect}. Give each a row.")
        return said.more.update(more)

    def _add(self, level: words.WrittenLevel, column: Mark, of_column: str) -> None:
        number, unit = words.QUANTITY.findall(level.quantity)[0]
        kinds = {("TID",): DOSE_UNIT, ("TNID",): words.FLUENCE_UNIT, SINGLE_EVENTS: words.LET_UNIT}
        allowed: tuple[str, ...] = next(
            (each for each, units in kinds.items() if re.fullmatch(units, unit, re.I)), ()
        )
        named = [level.effect or of_column] if level.effect or of_column else words.effects_in(self._name("effect"))
        effects = [effect for effect in named or allowed if effect in (allowed or named)]
        if len(effects) != 1 or (unit.lower() == "k" and effects != ["TID"]):
            raise BadCell(f"{quoted(level.quantity)} is of no clear effect. Name the effect, and check the unit.")
        effect, header = effects[0], column.text.replace("_", " ")
        said = self.said[effect, "guarantee" if "guarantee" in header.casefold() else self.grade]
        # A workbook's number has no decimal mark that could be in doubt.
        exact = cell if isinstance(cell := cell_in(self.cells, column), float) else None
        if effect == "TID":
            dose_unit = column.dose_unit or dose_unit_in(header) or self.options.dose_unit
            value = read_dose(exact or level.quantity, self.numbers, dose_unit)
        else:
            value = self.numbers.read(exact or number)
        said.sides[level.side].add(value)
        if effect == "TNID":
            self._read_particle(said, unit, header)

    def _read_particle(self, said: _Said, unit: str, header: str) -> None:
        of_header = words.particles_in(header)
        named = (
            words.particles_in(unit) or of_header or [each for each in self.beam if each in _OF_THE_BEAM["TNID"]]
        )
        if len(named) != 1 or said.more.setdefault("particle", named[0]) != named[0]:
            raise BadCell("A fluence needs one particle. Write n/cm2 or p/cm2, and give each particle a row.")
        if self.beam and named[0] not in self.beam and set(self.beam) & {"neutron", "proton"}:
            raise BadCell(f"The fluence is of {named[0]}s, and the radiation source is not.")
        energy = ENERGY.search(header) if of_header in ([], named) else None
        if energy := energy or (ENERGY.search(self._name("source", 1000)) if self.beam == named else None):
            mev = scaled(self.numbers.read(energy[1]), {"k": -3, "m": 0, "g": 3}[energy[2].lower()])
            if said.more.setdefault("energy_mev", mev) != mev:
                raise BadCell("The row has fluences at two energies. Give each a row.")

    def _check_unread_cells(self) -> None:
        comments = self.table.sheet.comments
        for text in filter(None, (comments.get((self.index, at)) for at in range(len(self.cells)))):
            if words.tells_of_harm(text) or words.events_told(text):
                raise BadCell(f"A cell's comment may be a result. Move it to the notes: {text_of(text)[:500]}")
            self.warnings.append("comment_unread")
        for column in (each for each in self.given["ignore"] if each.reason in (UNKNOWN, NO_HEADER)):
            with self._in(column) as cell:
                text, header = text_of(cell), column.text.replace("_", " ")
                is_a_level = re.search(rf"(?i){words.EFFECT}|fail|\blet|eldrs", header) or dose_unit_in(header)
                if (
                    is_a_level
                    or re.fullmatch(DOSE_UNIT, text, re.I)
                    or words.tells_of_harm(text)
                    or words.events_told(text)
                ):
                    advice = "Say what the column is, or mark it as not used."
                    raise BadCell(
                        f"{quoted(text)} may be a result or its unit, in a column that is not known. {advice}"
                    )

    def _settle(self, remarks: str) -> None:
        """Gives each bare level its side, and holds the levels against what the row says in words."""
        is_harmed = words.tells_of_harm(remarks)
        for (effect, grade), said in self.said.items():
            bare = said.sides.pop("level", set())
            is_sure = effect not in DOSES or grade == "guarantee" or not bare
            self.warnings += [] if is_sure else ["bare_level_failed" if is_harmed else "bare_level_passed"]
            said.sides["pass"] |= bare if is_sure or not is_harmed else set()
            said.sides["fail"] |= bare if effect not in DOSES or (is_harmed and not is_sure) else set()
        failed = {
            effect for (effect, _), said in self.said.items() if said.sides["fail"] or "sigma_cm2" in said.more
        }
        if unplaced := sorted(words.events_told(remarks) - failed):
            raise BadCell(f"Its words tell of {unplaced[0]}, and no level says where. Give the LET, such as <60.")
        is_of_dose = re.search(rf"(?i)\b(?:{words.EFFECTS['TID']}|dose|k?rad|irradiat|gamma|anneal)", remarks)
        if words.tells_of_failure(remarks) and not (failed & set(DOSES) if is_of_dose else failed):
            raise BadCell("Its words tell of a failure, and it has only levels passed. Give the level failed.")
        self.warnings += ["harm_in_note"] * (is_harmed and not failed & set(DOSES))
        self.warnings += ["eldrs"] * any(re.match(r"(?i)(?!eldrs\W*no?\b).*\beldrs", note) for note in self.notes)

    def _statements(self) -> Iterator[CitedLevel]:
        rate, test = self._value("dose_rate", self._rate), self._test()
        if (source := self._name("source", 1000)) and (len(self.beam) != 1 or " " in source):
            self._keep(self.given["source"][0])
        energy, fluence = test.pop("energy_mev"), test.pop("fluence_cm2")
        effects = {effect for effect, _ in self.said}
        if fluence and effects <= set(DOSES):
            self._keep(self.given["fluence"][0], "condition_unread")
        for (effect, grade), said in self.said.items():
            particle = said.more.get("particle") or self._particle(effect, is_alone=not effects & set(DOSES))
            own = {
                "particle": particle,
                "dose_rate_rad_s": rate if effect == "TID" else None,
                "energy_mev": energy if particle not in ("", "neutron") or len(effects) == 1 else None,
                "fluence_cm2": None if effect in DOSES else fluence,
            }
            levels, note = self._worst(effect, said), "; ".join(dict.fromkeys(self.notes))
            values: dict[str, Any] = (
                test | own | said.more | levels | {"source": grade, "note": name_of(note, 10_000)}
            )
            cited = CitedLevel(effect=effect, **values)
            if faults := cited.faults():
                name, message = list(faults.items())[-1]
                raise BadCell(f"{effect}, {name}: {message}")
            yield cited

    def _particle(self, effect: str, is_alone: bool) -> str:
        fitting = _OF_THE_BEAM.get(effect) or (("ion", "proton", "neutron") if is_alone else ("ion",))
        named = [particle for particle in self.beam if particle in fitting]
        return named[0] if len(named) == 1 else ""

    def _worst(self, effect: str, said: _Said) -> dict[str, float | None]:
        passed, failed = sorted(said.sides["pass"]), sorted(said.sides["fail"])
        if passed and failed and failed[0] < passed[-1]:
            raise BadCell(f"{effect}: It fails at {failed[0]:g}, which is below the {passed[-1]:g} that it passed.")
        self.warnings += ["several_levels"] * bool(passed[1:] or failed[1:])
        return dict(zip(level_fields(effect), (min(passed, default=None), min(failed, default=None)), strict=True))

    def _test(self) -> dict[str, Any]:
        facility, when = self._name("facility", 1000), self._value("test_date", self._date)
        if not when and (dated := re.fullmatch(r"(.*?) ?\(([^()]*\d[^()]*)\)", facility)):
            with suppress(BadCell):
                when, facility = self._date(dated[2], self.given["facility"][0]), dated[1]
        self.warnings += ["citation_missing"] * (not (citation := self._name("citation", 1000)))
        return {
            "citation": citation or NO_CITATION,
            "facility": facility,
            "units": self._value("n", self._units),
            "bias": self._name("bias"),
            **(when or {}),
            **{name: self._value(role, self._condition) for role, (name, *_) in _CONDITIONS.items()},
        }

    def _date(self, cell: Cell, column: Mark) -> dict[str, Any]:
        text = without_point_zero(text_of(cell))
        if year := _YEAR.fullmatch(text):
            self.notes += [f"Tested {text}"] * (text != year[1])
            return {"test_year": int(year[1])}
        day = self.dates.read(cell)
        try:
            Dates(self.options.date_order).read(cell)
        except BadCell:
            self.warnings.append("date_order")
        return {"test_date": day}

    def _units(self, cell: Cell, column: Mark) -> int:
        return self.numbers.count(re.sub(r"(?i)^n ?= ?| ?(?:pcs\.?|parts|units|devices)$", "", text_of(cell)))

    def _rate(self, cell: Cell, column: Mark) -> float | None:
        if not re.search(r"\d", text_of(cell)):
            self._keep(column, "condition_unread")
            return None
        low, high = read_dose_rate(cell, self.numbers, column.text)
        if high:
            self._keep(column, "rate_range")
        return high or low

    def _condition(self, cell: Cell, column: Mark) -> float | None:
        _, unit, other_units = _CONDITIONS[column.role]
        found = re.fullmatch(rf"({NUMBER}) ?(?:{unit})?", plain_signs(text_of(cell)), re.I)
        if found and not re.search(other_units, column.text, re.I):
            return self.numbers.read(found[1] if isinstance(cell, str) else cell)
        if column.role in ("energy", "fluence"):
            raise BadCell(f"{quoted(cell)} is not one number in {'MeV' if column.role == 'energy' else 'cm⁻²'}.")
        self._keep(column, "condition_unread")
        return None
