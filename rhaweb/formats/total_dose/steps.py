"""The steps of a test: a dose, or an anneal after one."""

import re
from typing import NamedTuple

from rhaweb.formats.cells import Cell, is_nothing, name_of, text_of
from rhaweb.formats.doses import STEP_UNIT, read_dose
from rhaweb.formats.numbers import MAGNITUDE, Numbers, is_number, plain_signs

_IRRADIATION = r"(?:rad(?:iation)?|irr(?:ad(?:iation|iated)?)?|tid|exposure|dose)"
_SURELY_BEFORE = rf"(?:pre|before)[- _]?{_IRRADIATION}\.?"
_BEFORE = rf"(?:{_SURELY_BEFORE}|pre(?:[- _]?test)?|initial|init|baseline|before|t0)"
_AFTER = rf"(?:post|after)(?:[- _]?(?:{_IRRADIATION}|test))?\.?"
_DOSE = rf"(?<![\d.,]){MAGNITUDE}[ _-]?{STEP_UNIT}(?! ?/)"
_READINGS = r"(?:[ _](?:values?|readings?|measurements?|data))?"
_DURATION = r"\d{1,6}(?:[.,]\d+)?[- _]?(?:h|hrs?|hours?|d|days?|wks?|weeks?)(?![a-z])\.?"
_HEAT = r"(?:(?:@|at|,|/)? ?\(?(?:\+?\d{1,3} ?(?:°|º|deg)? ?c|rt|room temp\w*)(?![a-z])\)?)"
_ANNEAL_WORD = r"(?:anneal\w*|ann(?![a-z])\.?|age?ing|bake)"
_ANNEAL_PIECE = rf"(?:{_DURATION}|{_HEAT}|{_ANNEAL_WORD}|post|after|accelerated|\d(?!\d)|[-+ _,@()/])"

_IS_BEFORE = re.compile(rf"{_BEFORE}{_READINGS}(?: ?\(?0(?: ?{STEP_UNIT})?\)?)?", re.I)
_ZERO_BEFORE = re.compile(rf"0 ?(?:{STEP_UNIT})? ?\(?{_BEFORE}\)?", re.I)
_IS_AFTER = re.compile(_AFTER + _READINGS, re.I)
_IS_DOSE = re.compile(rf"(?:(?:{_AFTER}|tid|dose|fluence|@|at)[ _=:-]{{0,3}})?(-?{_DOSE}|{MAGNITUDE} ?k)", re.I)
_NAMED_DOSE = re.compile(rf"(?:dose|tid)[ _=:]{{1,3}}({MAGNITUDE})", re.I)
_IS_ANNEAL = re.compile(rf"(?<![a-z])anneal|^(?=.*(?:{_DURATION}|{_ANNEAL_WORD}))(?>{_ANNEAL_PIECE})++$", re.I)
_DOSE_INSIDE = re.compile(
    rf"(?:(?<![a-z])(?:{_AFTER}|tid|total dose|dose|fluence|at)[ _=:-]{{0,3}})?({_DOSE})", re.I
)
_ANNEAL_INSIDE = re.compile(
    rf"(?:(?:post|after)[- _])?(?:{_DURATION}[ _]?)?(?:{_HEAT}[ _]?)?anneal\w*"
    rf"(?:[ _]?{_DURATION})?(?:[ _]?{_HEAT})?",
    re.I,
)
_BEFORE_INSIDE = re.compile(rf"(?<![a-z]){_SURELY_BEFORE}(?![a-z])|(?<=[ _(])(?:pre|initial)(?=\)?$)", re.I)
_AFTER_INSIDE = re.compile(rf"(?<=[ _(]){_AFTER}(?=\)?$)", re.I)
_HOURS = re.compile(r"(\d+)[- _]?(?:hours?|hrs?|h)(?![a-z])\.?", re.I)
_LONGEST = 100

AFTER = "post"


class Step(NamedTuple):
    """`dose_krad` is None for an anneal that does not say which dose it follows."""

    dose_krad: float | None
    anneal: str | None = None


def is_before(cell: Cell) -> bool:
    """Pre-Rad, Initial, 0 or 0 krad."""
    text = plain_signs(text_of(cell))
    zero = re.fullmatch(rf"0+(?:[.,]0+)? ?(?:{STEP_UNIT})?", text, re.I)
    return bool(zero or _IS_BEFORE.fullmatch(text) or _ZERO_BEFORE.fullmatch(text))


def is_after(cell: Cell) -> bool:
    """Post-Rad, with the dose given elsewhere."""
    return isinstance(cell, str) and _IS_AFTER.fullmatch(cell) is not None


def is_anneal(cell: Cell) -> bool:
    return (
        isinstance(cell, str) and len(cell) < _LONGEST and _IS_ANNEAL.search(_DOSE_INSIDE.sub("", cell)) is not None
    )


def is_step(cell: Cell) -> bool:
    """Text that can only be a step. A bare number could be other things."""
    if not isinstance(cell, str) or not 0 < len(cell) < _LONGEST or is_number(cell):
        return False
    return is_before(cell) or _IS_DOSE.fullmatch(plain_signs(cell)) is not None or is_anneal(cell)


def split_step(text: str) -> tuple[str, str]:
    """The step in a title such as "Ib+ @ 10 krad", and the rest of the title."""
    if len(text) > 3 * _LONGEST:
        return "", text
    if is_after(text):
        return AFTER, ""
    if is_step(text) and not is_anneal(text):
        return text, ""
    parts: list[str] = []
    for pattern in (_DOSE_INSIDE, _ANNEAL_INSIDE, _BEFORE_INSIDE, _AFTER_INSIDE):
        found = list(pattern.finditer(text))
        if len(found) == 1 and not (parts and pattern in (_BEFORE_INSIDE, _AFTER_INSIDE)):
            parts.append(AFTER if pattern is _AFTER_INSIDE else found[0][0])
            text = text.replace(found[0][0], " ", 1)
    if is_anneal(text):
        parts, text = [*parts, text], ""
    return " ".join(parts), text


def read_step(cell: Cell, numbers: Numbers, unit: str) -> Step:
    if isinstance(cell, str) and len(cell) < _LONGEST and not is_number(cell):
        text = plain_signs(cell)
        if is_before(text):
            return Step(0.0)
        if is_anneal(text):
            found = _DOSE_INSIDE.search(text)
            label = _anneal_label(_DOSE_INSIDE.sub(" ", text))
            return Step(_dose(found[1], numbers, unit) if found else None, label)
        if found := _IS_DOSE.fullmatch(text) or _DOSE_INSIDE.fullmatch(text) or _NAMED_DOSE.fullmatch(text):
            return Step(_dose(found[1], numbers, unit))
    return Step(read_dose(cell, numbers, unit))


def read_anneal(cell: Cell, header: str) -> str | None:
    """A cell of an anneal column. The user's own name for the step is kept."""
    text = name_of(cell)
    if is_nothing(text) or text.lower() in ("0", "0.0", "no", "n", "false"):
        return None
    if is_after(text) or (is_step(text) and not is_anneal(text)):
        return None
    if text.lower() in ("yes", "y", "true", "x"):
        return "anneal"
    in_hours = is_number(text) and re.search(r"(?<![a-z])(?:h|hrs?|hours?)(?![a-z])", header, re.I)
    return f"{text} h anneal" if in_hours else text


def _dose(text: str, numbers: Numbers, unit: str) -> float:
    return read_dose(re.sub(r"(?<=\d)[_-](?=[a-zA-Z])", " ", text), numbers, unit)


def _anneal_label(text: str) -> str:
    """One name for "24-hr Anneal", "Anneal 24h" and "after 24 hours"."""
    hours = _HOURS.search(text)
    rest = re.sub(r"(?<![a-z])(?:anneal\w*|ann\b\.?|post|after)", " ", _HOURS.sub(" ", text, count=1), flags=re.I)
    rest = re.sub(r"\(\s*\)", " ", rest).strip(" -+_,/@")
    return name_of(f"{hours[1] + ' h' if hours else ''} anneal {rest}")
