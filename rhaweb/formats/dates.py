"""Cells to dates."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.numbers import plain_signs
from rhaweb.formats.problems import BadCell, asking, quoted

_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "m[aä]r|mrz",
    "apr|avr|abr",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckt]t",
    "nov",
    "d[eéi][cz]",
)
_TIME = re.compile(r"(?:t|,? )\d{1,2}:\d\d.*$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b")
_DAY_RANGE = re.compile(r"(?<![\d/.-])(\d{1,2}) ?(?:-|to) ?\d{1,2}(?=,? (?:[a-z]{3}|\d{4}))")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class Dates:
    """Reads the dates of one file. For 03/04/25 the user's answer counts first, then the other `cells`."""

    def __init__(self, answer: str = "", cells: Callable[[], Iterable[Cell]] = tuple) -> None:
        self._answer = answer
        self._cells = cells

    def read(self, cell: Cell) -> date:
        """A range of dates gives its first."""
        meanings = _meanings(cell)
        if self._answer in meanings:
            return meanings[self._answer]
        likely = _without_year_first(meanings)
        if not likely:
            raise BadCell(f"{quoted(cell)} is not a date, such as 2025-03-14.")
        if len(set(likely.values())) > 1 and len(self._orders_shown) == 1:
            likely = {order: likely[order] for order in self._orders_shown}
        elif len(set(likely.values())) > 1:
            likely = {order: day for order, day in likely.items() if {"": day} in self._others} or likely
        if len(set(likely.values())) > 1:
            choices = [(order, f"{day.day} {day:%B %Y}") for order, day in meanings.items()]
            either = " or ".join(f"{label} ({order})" for order, label in choices)
            raise asking("date_order", f"The date {quoted(cell)} could be {either}. Which is it?", choices)
        return next(iter(likely.values()))

    @cached_property
    def _others(self) -> list[dict[str, date]]:
        return list(map(_meanings, set(self._cells())))

    @cached_property
    def _orders_shown(self) -> set[str]:
        orders = (set(meanings) & {"dmy", "mdy"} for meanings in self._others)
        return {order for found in orders if len(found) == 1 for order in found}


def _without_year_first(meanings: dict[str, date]) -> dict[str, date]:
    """A two-digit year comes first only where nothing else fits."""
    return {order: day for order, day in meanings.items() if order != "ymd"} or meanings


def _meanings(cell: Cell) -> dict[str, date]:
    """The dates that a cell could be, by the order of its fields. "" is the key where the order is plain."""
    text = plain_signs(text_of(cell)).lower()[:100]
    if re.fullmatch(r"[2-6]\d{4}(?:\.\d+)?", text):
        return {"": _SPREADSHEET_EPOCH + timedelta(days=int(float(text)))}
    text = _DAY_RANGE.sub(r"\1", _FILLER.sub("", _TIME.sub("", text)))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.split(r" (?:to|through|-) ", text)[0])
    parts = re.findall(r"\d+|[^\W\d_年月日]+", text)
    if len(parts) != 3:
        return {}
    names = [part for part in parts if not part.isdecimal()]
    if names:
        month = next((str(n) for n, start in enumerate(_MONTHS, 1) if re.match(start, names[0])), "")
        if len(names) > 1 or not month:
            return {}
        first, last = (part for part in parts if part.isdecimal())
        orders = {"": (first, month, last) if len(first) == 4 else (last, month, first)}
    elif len(parts[0]) == 4:
        orders = {"": (parts[0], parts[1], parts[2])}
    else:
        a, b, c = parts
        orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    meanings = {}
    for order, (year, month, day) in orders.items():
        full_year = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000)
        with suppress(ValueError, OverflowError):
            if 1950 <= full_year <= 2100:
                meanings[order] = date(full_year, int(month), int(day))
    return meanings
