"""An equation's text as steps in postfix order. The grammar holds arithmetic and nothing else."""

import re
from math import isfinite
from typing import Literal, NamedTuple

from analysis.circuit.errors import ModelError, Place, shortened

MAX_LENGTH = 10_000
MAX_DEPTH = 120
NAME = re.compile(r"(?!__)[^\W\d²³][^\W²³]{0,59}")
PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+|[fpnuµμmkKMG](?!\w))?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)|(?P<sign>\*\*|\S))"
)
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "÷": "/"}
_RAISED = {"²": 2.0, "³": 3.0}
_STATEMENT = re.compile(r"(?:^|[;\n])[ \t]*(\w{1,60})[ \t]*=(?!=)")


class Instruction(NamedTuple):
    """A call takes the last `value` results. `text` is the part of the equation that the step completes."""

    kind: Literal["number", "name", "call"]
    name: str
    value: float
    text: str


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def statements(text: str, place: Place) -> list[tuple[str, str]]:
    """`a = 1; a + 2` as (name, expression) pairs. The last is the result, and its name may be empty."""
    if len(text) > MAX_LENGTH:
        raise ModelError(place, f"The equation is longer than {MAX_LENGTH:,} characters. Name some intermediates.")
    lead, *rest = _STATEMENT.split(text.strip().rstrip(";"))
    if not rest:
        return [("", lead)]
    if lead.strip():
        raise ModelError(place, "Only the last line of an equation may lack a name.")
    found = list(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))
    name, last = found[-1]
    # A bare last line is the result, unless it only carries on the line before it.
    if split := re.fullmatch(r"([^;]*);(.*)", last, re.S) or re.fullmatch(
        r"(.*[\w)])[ \t]*\n\s*(\w.*)", last, re.S
    ):
        found[-1:] = [(name, split[1]), ("", split[2])]
    return found


def parse(text: str, place: Place) -> list[Instruction]:
    return _Parser(text.strip(), place).steps


class _Parser:
    def __init__(self, text: str, place: Place) -> None:
        self.text, self.place, self.at = text, place, 0
        self.steps: list[Instruction] = []
        self.tokens = [
            _Token(kind, _SPELLINGS.get(found[kind], found[kind]), found.start(kind), found.end())
            for found in _TOKEN.finditer(text)
            if (kind := found.lastgroup)
        ]
        if not self.tokens:
            raise ModelError(place, "The equation is empty.")
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self._sum(0)
        if self.next.kind != "end":
            raise self._unexpected("an operator such as + or *")

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def _take(self, *signs: str) -> str:
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.at += 1
        return self.tokens[self.at - 1].text

    def _emit(self, kind: Literal["number", "name", "call"], name: str, value: float, start: int) -> None:
        end = min(self.tokens[self.at - 1].end, start + 80)
        self.steps.append(Instruction(kind, name, value, self.text[start:end]))

    def _sum(self, depth: int) -> None:
        start = self.next.start
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self._emit("call", sign, 2, start)

    def _product(self, depth: int) -> None:
        start = self.next.start
        self._factor(depth)
        while sign := self._take("*", "/"):
            self._factor(depth)
            self._emit("call", sign, 2, start)

    def _factor(self, depth: int) -> None:
        start = self.next.start
        if depth > MAX_DEPTH:
            cause = f"The equation is nested more than {MAX_DEPTH} deep at character {start + 1}."
            raise ModelError(self.place, cause)
        if sign := self._take("+", "-"):
            self._factor(depth + 1)
            if sign == "-":
                self._emit("call", "sign -", 1, start)
            return
        self._atom(depth)
        if raised := self._take(*_RAISED):
            self._emit("number", "", _RAISED[raised], start)
            self._emit("call", "^", 2, start)
        elif self._take("^"):
            self._factor(depth + 1)
            self._emit("call", "^", 2, start)

    def _atom(self, depth: int) -> None:
        token = self.next
        if self._take("("):
            self._sum(depth + 1)
            self._close()
        elif token.kind == "number":
            self.at += 1
            prefix = PREFIXES.get(token.text[-1])
            value = float(f"{token.text[:-1]}e{prefix}" if prefix else token.text)
            if not isfinite(value):
                raise ModelError(self.place, f"The number at character {token.start + 1} is too large.")
            self._emit("number", "", value, token.start)
        elif token.kind == "name" and NAME.fullmatch(token.text):
            self.at += 1
            if self._take("("):
                self._emit("call", token.text, self._arguments(depth + 1), token.start)
            else:
                self._emit("name", token.text, 0, token.start)
        else:
            raise self._unexpected("a number, a name or (")

    def _arguments(self, depth: int) -> int:
        count = 0
        while not count or self._take(","):
            self._sum(depth)
            count += 1
        self._close()
        return count

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or )")

    def _unexpected(self, wanted: str) -> ModelError:
        if self.next.kind == "end":
            return ModelError(self.place, f"The equation ends where it needs {wanted}.")
        return ModelError(
            self.place,
            f'"{shortened(self.next.text)}" at character {self.next.start + 1} is not allowed: {wanted} must come '
            "here. An equation holds only numbers, names, + - * / ^ and mathematical functions.",
        )
