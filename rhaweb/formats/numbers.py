"""Cells to numbers, as people type them."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from rhaweb.formats.cells import Cell, Sheet, is_nothing
from rhaweb.formats.problems import BadCell, asking, quoted

# For use inside other patterns, on text that has been through `plain_signs`.
MAGNITUDE = (
    r"(?:\d{1,3}(?:[ ']\d{3}){1,6}(?!\d)(?:[.,]\d{1,30})?"
    r"|\d{1,40}(?:[.,]\d{1,40}){0,6}(?:\.(?![.\d]))?|[.,]\d{1,40})"
    r"(?: ?[eE] ?[+-]? ?\d{1,3}| ?[x×*·] ?10\^[+-]?\d{1,3})?"
)
NUMBER = rf"(?:[+-] ?)?{MAGNITUDE}"
LARGEST = 1e30

_NUMBER = re.compile(NUMBER, re.ASCII)
_PLAIN = re.compile(r"-?(?:\d{1,20}(?:\.(?:\d{1,2}|\d{4,30}))?|0\.\d{3})", re.ASCII)
_WITH_POINT = re.compile(r"-?\d{1,20}(?:\.\d{1,30})?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+(?:,\d*)?)")
_POWER = re.compile(r"[x×*·]10\^")
_FLATTENED = re.compile(r"[<>]?([+-]?[\d.,]+) ?[xX×*·] ?10 ?([+-]?\d{1,2})")
_RAISED = re.compile(r"(?<=10)[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_SIGNS = str.maketrans("−–—‐‑‒－＋’≤≥＜＞，．０１２３４５６７８９", "-------+'<><>,.0123456789")
_MARKS = (("point", "Point: 1,234.5"), ("comma", "Comma: 1.234,5"))


def plain_signs(text: str) -> str:
    """Typographic minus signs, spaces and powers as a keyboard has them."""
    if not text.isascii():
        text = _RAISED.sub(lambda power: "^" + power[0].translate(_LOWERED), text).translate(_SIGNS)
    return " ".join(text.split())


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _NUMBER.fullmatch(cell if cell.isascii() else plain_signs(cell)) is not None


def rough(cell: Cell) -> float:
    """A number's value, taking its last mark for the decimal one. Good for guessing a layout, not for storing."""
    if not isinstance(cell, str) or _WITH_POINT.fullmatch(cell):
        return float(cell)
    return float(re.sub(r"\.(?=.*\.)", "", _compact(plain_signs(cell)).replace(",", ".")))


def exponent_hint(text: str) -> str:
    """Copying from a PDF flattens 1 × 10⁷ to 1 x 107."""
    found = _FLATTENED.fullmatch(plain_signs(text))
    return f" If the exponent was raised, write it as {found[1]}e{found[2]}." if found else ""


def scaled(value: float, exponent: int) -> float:
    """value × 10^exponent in decimal, so that 0.0123 µA is exactly 12.3 nA."""
    return float(Decimal(repr(value)).scaleb(exponent)) if exponent else value


class Numbers:
    """Reads the numbers of one file.

    Most numbers show their own decimal mark. For one that does not, such as 1,234, the user's answer counts
    first, then the file's other numbers, which `cells` yields. If they do not settle it, BadCell asks.
    """

    def __init__(self, sheet: Sheet, answer: str = "", cells: Callable[[], Iterable[Cell]] = tuple) -> None:
        self._delimiter = sheet.delimiter
        self._answer = {"point": ".", "comma": ","}.get(answer)
        self._cells = cells
        self._plain = _PLAIN.fullmatch

    def read(self, cell: Cell) -> float:
        if isinstance(cell, str):
            if self._plain(cell):
                return float(cell)
            value = self._from_text(cell)
        else:
            value = cell
        if not abs(value) <= LARGEST:
            raise BadCell(
                f"{quoted(cell)} is too large to be a measurement. It may be an instrument's overflow code."
            )
        return value

    def optional(self, cell: Cell) -> float | None:
        return None if is_nothing(cell) else self.read(cell)

    def count(self, cell: Cell, most: int = 1_000_000) -> int:
        value = self.read(cell)
        if not (value.is_integer() and 1 <= value <= most):
            raise BadCell(f"{quoted(cell)} is not a whole number from 1 to {most:,}.")
        return int(value)

    def _from_text(self, cell: str) -> float:
        text = plain_signs(cell)
        if _NUMBER.fullmatch(text):
            digits = _compact(text)
            mark = _own_mark(digits, grouped=bool(re.search(r"\d[ ']\d", text))) or self._settled_mark(digits)
            if mark == "." and _EITHER_WAY.fullmatch(text):
                self._plain = _WITH_POINT.fullmatch
            thousands = "," if mark == "." else "."
            if thousands not in digits or _GROUPED.fullmatch(digits.partition("e")[0]):
                return float(digits.replace(thousands, "").replace(mark, "."))
        raise BadCell(f"{quoted(cell)} is not a number.{exponent_hint(cell)}" if cell else "The number is missing.")

    def _settled_mark(self, digits: str) -> str:
        if self._answer:
            return self._answer
        shown = self._marks_shown
        # One stray "12,5" in a comma-separated file must not turn every 1.234 into 1234.
        if len(shown) == 1 and not ("." in digits and shown == {","} and self._delimiter == ","):
            return next(iter(shown))
        if not shown and "." in digits and self._delimiter != ";":
            return "."
        whole, fraction = re.split("[.,]", digits)
        message = (
            f"{quoted(digits)} could be {whole}{fraction} or about {whole}. Is the decimal mark a point or a comma?"
        )
        raise asking("decimal_mark", message, _MARKS)

    @cached_property
    def _marks_shown(self) -> set[str]:
        marks = set()
        for cell in self._cells():
            if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
                for number in _NUMBER.findall(plain_signs(cell)):
                    if "." in number or "," in number:
                        marks.add(_own_mark(_compact(number), grouped=False))
        return marks - {""}


def _compact(text: str) -> str:
    return _POWER.sub("e", text.replace(" ", "").replace("'", "")).lower()


def _own_mark(digits: str, grouped: bool) -> str:
    """The decimal mark that a number shows by its shape, or "" if it could be either."""
    marks = re.findall("[.,]", digits)
    if not grouped and _EITHER_WAY.fullmatch(digits):
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else "."
