"""What the loose lines above a table say: of its lot, of its units' biases, and of the table itself."""

import re
from collections.abc import Iterator
from dataclasses import replace

from rhaweb.formats.cells import Row, Sheet, filled, text_of
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.fields import Field
from rhaweb.formats.layout import Cover, Table
from rhaweb.formats.marks import LIMIT_ROLES, Facts, Mark
from rhaweb.formats.total_dose.labels import facts_in_title, is_caption
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.serials import biases_in_prose, is_list_of_serials
from rhaweb.formats.total_dose.stated_labels import limit_side
from rhaweb.formats.total_dose.steps import AFTER
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.units import split_unit, tidy_unit

_NOT_A_PARAMETER = re.compile(
    r"^(?:sheet|tabelle|feuil|hoja|foglio|table|tab|page|block|part|book|export|pasted?|upload|file)[ _]?\d*$|"
    r"^notes?\b|^[\d\W]*$|^(?:lot|wafer)[ _#]|"
    r"(?<![a-z])(?:reports?|results|data|radiation|irradiation|rlat|tid|dose|doses|"
    r"measurements|readings|summary|confidential|proprietary|inc|ltd|gmbh|laboratory|labs?|hdr|ldr|simulated)(?![a-z])",
    re.I,
)
_SHIFT = re.compile(r"[Δ∆]|\b(?:delta|shift|drift|change)s?\b(?: calculations?| values| from .*)?", re.I)
_A_LIMIT = re.compile(
    r"((?:spec\.? )?(?:max|min)(?:imum)?|spec|limit)\.? ?[:=]? ?"
    r"((?:[±<>≤≥]|\+/-)? ?[+-]?\d+(?:[.,]\d+)?(?: ?(?!max|min|k?rad)[a-zµΩ%/]{1,4}\b)?)",
    re.I,
)
_LIMITS_AFTER_A_NAME = re.compile(rf"(.*?[^\s,;(])[\s,;]+\(?((?:{_A_LIMIT.pattern}[\s,;/]*){{1,2}})\)?", re.I)
_RATE = re.compile(r"(?<![\d.,])\d[\d.,]* ?[km]?(?:rad|Gy)(?:\(Si\))?/(?:s|sec|min|h|hr)\b", re.I)
_A_STANDARD = re.compile(r"(?:ESCC|ESA|ECSS|MIL|ASTM|JESD|SMD|TM)\b|5962")
_LISTS_IN_ONE_CELL = re.compile(r"([^;()]+?) ?\(([a-z -]+)\)", re.I)


def title_fields(row: Row, words: Words) -> list[Field]:
    """Also "Controls | 067 | 068", with no colon."""
    first, *rest = [text_of(cell) for _, cell in filled(row)]
    return words.fields(row) or ([Field("", first, ", ".join(rest))] if rest and bias_of(first) else [])


def with_unit_lists(marks: list[Mark]) -> list[Mark]:
    """Gives the role unit_list to "Biased: 1 to 5", "Serials: 1 (biased); 2 (control)" and such sentences."""
    marks = [found for mark in marks for found in list(_unit_lists(mark)) or [mark]]
    lines = [mark for mark in marks if mark.role in ("", "serial", "bias", "condition") and not mark.is_chosen]
    listed = []
    for bias, serials in biases_in_prose(" ".join(map(_line, lines))):
        line = next((mark for mark in lines if serials in _line(mark)), lines[0])
        listed.append(
            replace(line, role="unit_list", text="", value=serials, bias=bias, reason="A sentence says so.")
        )
    return [mark for mark in marks if mark not in lines or mark.row not in {each.row for each in listed}] + listed


def limits_after_a_name(text: str) -> tuple[str, list[tuple[str, str]]] | None:
    """Takes apart a title such as "Ib (nA), max 50" or "|Vos| (mV), limit 3"."""
    found = _LIMITS_AFTER_A_NAME.fullmatch(text[:300])
    if not found or _A_LIMIT.search(found[1]) or limit_side(found[1]) or not facts_in_title(found[1]).unit:
        return None
    sign = "±" * (found[1].count("|") == 2)
    limits = [(label, sign * value[0].isdigit() + value.strip()) for label, value in _A_LIMIT.findall(found[2])]
    return found[1].replace("|", ""), limits


def with_unlabelled_values(marks: list[Mark], sheet: Sheet) -> list[Mark]:
    """The limits that end a title, and the rate in a heading such as "LDR, 0.01 rad/s"."""
    found = []
    for mark in marks:
        text = "" if mark.role or mark.text else text_of(mark.value)
        name, limits = limits_after_a_name(text) or (mark.value, [])
        found.append(replace(mark, value=name))
        reason = "It stands in a title."
        found += (
            replace(mark, role=limit_side(label), text=label, value=end, reason=reason) for label, end in limits
        )
        if sheet.kind != "pdf" and len(text) < 50 and len(rates := _RATE.findall(text)) == 1:
            found.append(replace(mark, role="dose_rate", value=rates[0], reason=reason))
    return found


def gives_a_limit(mark: Mark) -> bool:
    """Unlike "Specification: ESCC 22900", which names a document."""
    return mark.role in LIMIT_ROLES and (mark.is_chosen or not _A_STANDARD.match(text_of(mark.value)))


def field_facts(mark: Mark, needed: set[str]) -> Facts:
    """What a labelled value says that a table can use."""
    text = text_of(mark.value)
    if mark.role in ("parameter", "unit") and "parameter" in needed:
        return Facts(*split_unit(text)) if mark.role == "parameter" else Facts(unit=tidy_unit(text))
    if mark.role == "dose" and "step" in needed:
        return Facts(step=mark.value)
    if mark.role in ("serial", "device") and "serial" in needed and not re.search(r"[ ,]|\d-\d", text):
        return Facts(serial=text)
    is_a_bias = bias_of(text) or (mark.role == "bias" and len(text) < 30 and "," not in text)
    return Facts(bias=text) if mark.role in ("bias", "condition") and is_a_bias else Facts()


def line_facts(text: str, needed: set[str]) -> Facts:
    """What a title, or the name of a sheet or a file, says that a table can use."""
    facts = facts_in_title(text)
    is_field = re.search("[:=]", facts.parameter) and not is_caption(text)
    is_name = "parameter" in needed and (facts.unit or not (_NOT_A_PARAMETER.search(facts.parameter) or is_field))
    return Facts(
        parameter=facts.parameter if is_name else "",
        unit=facts.unit if is_name else "",
        step=facts.step if "step" in needed and facts.step != AFTER else "",
        serial=facts.serial if "serial" in needed else "",
        bias=facts.bias if (is_name or len(facts.parameter) < 30) and ":" not in facts.parameter else "",
    )


def lines_in(marks: list[Mark]) -> list[tuple[int, str]]:
    """The lines that may be titles, nearest first, each with its position among the marks."""
    lines = [(at, _line(mark)) for at, mark in enumerate(marks) if mark.role in ("", "title")]
    return lines[::-1][:8]


def names_shifts(title: str, earlier: list[Table]) -> bool:
    """Such as "Drift calculation", or "Ib shift" after the table of Ib. Vos drift, in uV/°C, is no shift."""
    name, unit = split_unit(re.sub(r"\[(.*)\]", r"\1", title) if _SHIFT.match(title) else title)
    rest = re.sub(r"[%():,-]|percent", "", _SHIFT.sub("", name)).strip()
    if not _SHIFT.search(name) or not earlier or (earlier[-1].is_read and name == earlier[-1].mark.parameter):
        return False
    of_these = (table.mark for table in earlier if table.is_read)
    return not rest or any(rest == mark.parameter and unit in ("", "%", mark.unit) for mark in of_these)


def dose_unit_note(table: Table) -> Cover:
    """A line such as "doses in krad". "Tested to 50 krad" gives the unit only of a table that has a step of 50."""
    steps = {text_of(cell) for column in table.of("dose") for cell in set(table.cells(column))}
    steps |= {text_of(column.step) for column in table.columns}
    notes = {}
    for note in (note for cover in table.covers for note in cover.notes):
        doses = re.findall(r"([\d.,]+) ?(?:[kKM]? ?(?:rad|Gy))", text := _line(note))
        if (unit := dose_unit_in(text)) and (
            doses[-1] in steps if doses else re.search(r"(?i)dose|tid|\bin\b|[(\[]", text)
        ):
            notes[unit] = replace(
                note, role="dose_unit", value=unit, reason="It is the one dose unit that is named."
            )
    return Cover({"dose_unit": notes.popitem()[1]} if len(notes) == 1 else {})


def _line(mark: Mark) -> str:
    return f"{mark.text}: {text_of(mark.value)}" if mark.text else text_of(mark.value)


def _unit_lists(mark: Mark) -> Iterator[Mark]:
    text = text_of(mark.value)[:2000]
    lists = [] if mark.role or not is_list_of_serials(text) else [(re.sub(r"\(.*\)", "", mark.text), text)]
    if mark.role in ("serial", "bias"):
        lists += [(bias, serials) for serials, bias in _LISTS_IN_ONE_CELL.findall(text)]
        lists += re.findall(r"([A-Za-z-]+) ?[:=]([^;a-z]+)", text)
    for label, serials in lists:
        if bias := bias_of(label):
            yield replace(mark, role="unit_list", value=serials, bias=bias, reason="Its label names a bias.")
