"""A sheet as sections: runs of rows under one header and one set of titles."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import is_number
from rhaweb.formats.total_dose.body import Body
from rhaweb.formats.total_dose.columns import plan_of
from rhaweb.formats.total_dose.covers import Entry, Scope, Titles, read_titles
from rhaweb.formats.total_dose.labels import Facts, facts_in_title
from rhaweb.formats.total_dose.plan import Plan
from rhaweb.formats.total_dose.remarks import Remark
from rhaweb.formats.total_dose.steps import AFTER
from rhaweb.formats.total_dose.tables import Table, find_tables
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.total_dose.words import Words
from rhaweb.formats.units import split_unit, tidy_unit

_NOT_A_PARAMETER = re.compile(
    r"^(?:sheet|tabelle|feuil|hoja|foglio|table|tab|page|block|part|book|export|pasted?|upload|file)[ _]?\d*$|"
    r"^notes?\b|^[\d\W]*$|^(?:lot|wafer)[ _#]|"
    r"(?<![a-z])(?:reports?|results|data|radiation|irradiation|rlat|tid|dose|doses|"
    r"measurements|readings|summary|confidential|proprietary|inc|ltd|gmbh|laboratory|labs?|hdr|ldr|simulated)(?![a-z])",
    re.I,
)
_LOT_IN_NAME = re.compile(r"(?:wafer |fab )?lot[ _#:-]+(\S*\d\S*)", re.I)
_SHIFTS = re.compile(
    r"[Δ∆]|\b(?:delta|shift|drift|change)s?\b(?: calculations?| values| from .*)?|[%():,-]|percent", re.I
)
_NOT_USED = "it is not part of a table, or a known field."


@dataclass(eq=False)
class Section:
    """`facts` is what the titles say, `remarks` the rows of limits and statistics, `limits` those in the titles."""

    plan: Plan
    scope: Scope
    facts: Facts = field(default_factory=Facts)
    rows: list[int] = field(default_factory=list)
    remarks: dict[int, Remark] = field(default_factory=dict)
    limits: list[tuple[str, Entry]] = field(default_factory=list)
    is_derived: bool = False

    @property
    def sheet(self) -> Sheet:
        return self.plan.table.sheet


def sections_of(sheet: Sheet, words: Words, diagnostics: Diagnostics) -> tuple[list[Section], Scope]:
    """Also gives the scope at the end of the sheet, which for a cover is all that it says."""
    return _Splitter(sheet, words, diagnostics).split()


class _Splitter:
    def __init__(self, sheet: Sheet, words: Words, diagnostics: Diagnostics) -> None:
        self.sheet, self.words, self.diagnostics = sheet, words, diagnostics
        self.sections: list[Section] = []
        self.scope = Scope(sheet)
        if found := _LOT_IN_NAME.fullmatch(sheet.title):
            self.scope.entries["lot"] = Entry(found[1], Place(sheet))
        self.seen: set[tuple[Cell, ...]] = set()
        self.noted = 0

    def split(self) -> tuple[list[Section], Scope]:
        tables = find_tables(self.sheet, self.words)
        self.named = facts_in_title(self.sheet.title)
        self.alone = len(tables) == 1
        loose = list(range(tables[0].header.start if tables else len(self.sheet.rows)))
        for table in tables:
            loose = self._split_table(table, loose)
        titles = read_titles(self.sheet, loose, self.words, self.diagnostics)
        self._leave(titles)
        has_data = any(section.plan.has_readings or section.plan.is_summary for section in self.sections)
        # Fields under the last table describe the lot too, unless they name another one.
        closing = titles.scope.then(self.scope) if has_data else self.scope.then(titles.scope)
        closing.is_cover = not has_data
        return self.sections, closing

    def _split_table(self, table: Table, loose: list[int]) -> list[int]:
        titles = read_titles(self.sheet, loose, self.words, self.diagnostics)
        plan = plan_of(table, self.words, self._hints(titles))
        if table.exported:
            self.sections.append(Section(plan, self.scope, rows=[i for i in table.body if any(self.sheet.rows[i])]))
            return []
        section: Section | None = None
        loose, group = [], ""
        for index, kind in Body(plan, self.words):
            row = self.sheet.rows[index]
            if kind == "loose":
                loose.append(index)
                continue
            if isinstance(kind, Remark) and kind.kind == "other" and len(filled(row)) == 1:
                group = kind.bias
                continue
            if section is None or (loose and (kind == "data" or self._titled(loose))):
                inner = read_titles(self.sheet, loose, self.words, self.diagnostics)
                section = self._start(
                    plan, _joined(titles, inner) if section is None else inner, row, section is None
                )
                loose, group = [], ""
            if isinstance(kind, Remark):
                section.remarks[index] = kind._replace(bias=kind.bias or group)
            section.rows.append(index)
        if section is None:
            self._start(plan, titles, (), True)
        return loose

    def _titled(self, loose: list[int]) -> bool:
        """Whether the loose rows before a row of limits name a new parameter, whose limits come first."""
        texts = (text_of(filled(self.sheet.rows[index])[0][1]) for index in loose)
        return any(
            split_unit(text)[1] or self.words.cover.role(text.partition(":")[0]) == "parameter" for text in texts
        )

    def _hints(self, titles: Titles) -> Facts:
        """What the titles might say, before it is known what the table needs."""
        facts = self._field_facts(titles, {"serial", "step"})
        for text in (*titles.lines.values(), self.sheet.title, PurePath(self.sheet.file).stem):
            facts = facts.over(facts_in_title(text))
        devices = [each.value for _, each in titles.fields if each.role == "device" and is_number(each.value)]
        return facts.over(Facts(serial=text_of(devices[0]) if devices else ""))

    def _field_facts(self, titles: Titles, needed: set[str], used: set[int] | None = None) -> Facts:
        facts = Facts()
        for position, (_, each) in enumerate(titles.fields):
            text = text_of(each.value)
            said = {
                "parameter": Facts(*split_unit(text)) if "parameter" in needed else None,
                "unit": Facts(unit=tidy_unit(text)) if "parameter" in needed else None,
                "dose": Facts(step=each.value) if "step" in needed else None,
                "serial": Facts(serial=text) if "serial" in needed and not re.search(r"[ ,]|\d-\d", text) else None,
                "bias": Facts(bias=text) if bias_of(text) or (len(text) < 30 and "," not in text) else None,
                "condition": Facts(bias=bias_of(text)),
            }.get("serial" if each.role == "device" and used is not None else each.role)
            if said:
                facts = said.over(facts)
                if used is not None:
                    used.add(position)
        return facts

    def _start(self, plan: Plan, titles: Titles, first_row: Row, new_header: bool) -> Section:
        needed = {fact for fact in ("serial", "step", "parameter") if not plan.gives(fact)}
        if plan.is_summary or not plan.values:
            needed = set()
        is_derived = self._is_derived(titles, new_header)
        used: set[int] = set()
        facts = self._field_facts(titles, needed, used)
        limits = []
        for position, (index, each) in enumerate(titles.fields):
            if (side := self.words.limit_side(each.label)) and "parameter" in needed:
                limits.append((side, Entry(each.value, Place(self.sheet, index, each.label))))
                used.add(position)
        titles.fields[:] = [each for position, each in enumerate(titles.fields) if position not in used]
        restarts = self._restarts(plan, first_row) or (new_header and self.sheet.kind != "pdf")
        facts = facts.over(self._line_facts(plan, titles, needed - _said(facts), restarts, new_header))
        if self.sections:
            before = self.sections[-1].facts
            facts = facts.over(before._replace(unit="", bias="") if facts.parameter else before)
        facts = facts.over(_only(self.named, needed))
        self._leave(titles)
        self.scope = self.scope.then(titles.scope) if titles.scope.entries or titles.scope.biases else self.scope
        self.scope.dose_notes = titles.scope.dose_notes or self.scope.dose_notes
        self.sections.append(
            Section(plan, self.scope, self._with_file_name(facts, needed), limits=limits, is_derived=is_derived)
        )
        return self.sections[-1]

    def _is_derived(self, titles: Titles, new_header: bool) -> bool:
        """Under a title such as "Drift calculation", or "Ib shift" after the table of Ib."""
        if not self.sections:
            return False
        if not new_header and self.sections[-1].is_derived and all(map(bias_of, titles.lines.values())):
            return True
        earlier = _SHIFTS.sub("", self.sections[-1].facts.parameter).strip()
        names = (split_unit(text)[0] for text in titles.lines.values())
        shifts = [name for name in names if re.search("(?i)[Δ∆]|delta|shift|drift|change", name)]
        fresh = [name for name in shifts if facts_in_title(name).parameter != self.sections[-1].facts.parameter]
        return any(_SHIFTS.sub("", name).strip() in ("", earlier) for name in fresh)

    def _line_facts(self, plan: Plan, titles: Titles, needed: set[str], restarts: bool, new_header: bool) -> Facts:
        lines = [(-1, text) for text in plan.corner if new_header] + sorted(titles.lines.items(), reverse=True)[:8]
        candidates = [(index, _only(facts_in_title(text), needed)) for index, text in lines]
        known = {section.facts.parameter for section in self.sections[-500:]}
        named = [
            (index, facts)
            for index, facts in candidates
            if facts.parameter and (facts.unit or restarts or facts.parameter in known)
        ]
        named.sort(key=lambda pair: not pair[1].unit)
        if (
            named
            and not named[0][1].unit
            and self.alone
            and not self.sections
            and _only(self.named, needed).parameter
        ):
            named = []
        facts = Facts()
        for index, said in named[:1] + [
            (index, said._replace(parameter="", unit="")) for index, said in candidates
        ]:
            if (merged := facts.over(said)) != facts:
                facts = merged
                titles.lines.pop(index, None)
        return facts

    def _restarts(self, plan: Plan, first_row: Row) -> bool:
        """A line amid the rows names a new parameter only if the units after it have been seen before."""

        def key(row: Row, plan: Plan) -> tuple[Cell, ...]:
            return tuple(cell_at(row, plan.keys[role]) for role in ("serial", "dose") if role in plan.keys)

        if not plan.gives("parameter"):
            for section in self.sections[self.noted :]:
                self.seen.update(key(self.sheet.rows[index], section.plan) for index in section.rows)
            self.noted = len(self.sections)
        return not self.sections or key(first_row, plan) in self.seen

    def _with_file_name(self, facts: Facts, needed: set[str]) -> Facts:
        stem = PurePath(self.sheet.file).stem
        from_name = _only(facts_in_title(stem), needed - _said(facts))
        if not from_name.unit and not (self.sheet.label or "").startswith(stem):
            # The name of a lone file is more likely the report's than a parameter's.
            from_name = from_name._replace(parameter="")
        if from_name.parameter or from_name.serial or from_name.step != "":
            taken = ", ".join(
                text_of(fact) for fact in (from_name.parameter, from_name.serial, from_name.step) if fact
            )
            self.diagnostics.warn(
                "taken_from_file_name", f'"{taken}" was taken from the name of the file "{stem}".'
            )
            return facts.over(from_name)
        return facts

    def _leave(self, titles: Titles) -> None:
        for index, each in titles.fields:
            if each.role == "device" and "part" not in titles.scope.entries | self.scope.entries:
                titles.scope.entries["part"] = Entry(each.value, Place(self.sheet, index, each.label))
            else:
                self.diagnostics.leave(Place(self.sheet, index, each.label), "the field has no use here.")
        self.diagnostics.leave_rows(self.sheet, titles.lines, _NOT_USED)


def _joined(above: Titles, below: Titles) -> Titles:
    return Titles(above.scope.then(below.scope), above.fields + below.fields, above.lines | below.lines)


def _said(facts: Facts) -> set[str]:
    return {fact for fact in ("serial", "step", "parameter") if getattr(facts, fact) != ""}


def _only(facts: Facts, needed: set[str]) -> Facts:
    """The facts that a table can use."""
    is_name = "parameter" in needed and (facts.unit or not _NOT_A_PARAMETER.search(facts.parameter))
    return Facts(
        parameter=facts.parameter if is_name else "",
        unit=facts.unit if is_name else "",
        step=facts.step if "step" in needed and facts.step != AFTER else "",
        serial=facts.serial if "serial" in needed else "",
        bias=facts.bias if (is_name or len(facts.parameter) < 30) and ":" not in facts.parameter else "",
    )
