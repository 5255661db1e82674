"""What can be wrong with a file, by place."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.results import InputError
from rhaweb.formats.marks import Mark


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`row` counts from 1 as a spreadsheet does; `column` is the header's text. None means the whole file.

    `option` is set where the problem is a question, and names the option that takes the answer.
    """

    message: str
    row: int | None = None
    column: str | None = None
    sheet: str | None = None
    option: str | None = None

    def __str__(self) -> str:
        is_a_page = re.fullmatch(r"page \d+", self.sheet or "")
        places = (("" if is_a_page else "sheet ", self.sheet), ("row ", self.row), ("column ", self.column))
        place = ", ".join(f"{name}{value}" for name, value in places if value is not None)
        message = f"{self.message} Answer with the {self.option} option." if self.option else self.message
        return f"{place}: {message}" if place else message


@dataclass(frozen=True, kw_only=True)
class Question:
    """What the file does not settle. `option` names the read option that takes the answer.

    `choices` holds (value, label) pairs, and is empty where the answer is free text. For the option `layout`, the
    answer is `mark` with its field `fills` set. A `required` question is answered before anything is stored.
    """

    option: str
    message: str
    choices: tuple[tuple[str, str], ...] = ()
    mark: Mark | None = None
    fills: str | None = None
    required: bool = True


class Column(NamedTuple):
    """A header's text and the role that it was given."""

    header: str
    role: str


class BadFile(InputError):
    """A file that cannot be read as it is. `marks` is the layout that was proposed, for the user to correct."""

    def __init__(
        self, problems: Iterable[Problem], questions: Iterable[Question] = (), marks: Iterable[Mark] = ()
    ) -> None:
        self.problems = tuple(problems)
        self.questions = tuple(questions)
        self.marks = tuple(marks)
        self.columns = columns_in(self.marks)
        super().__init__("\n".join(map(str, self.problems)))


class ScannedPdf(BadFile):
    """A PDF that holds pictures of pages and no text to read."""


class SentArchive(BadFile):
    """An archive of old results that was sent as a test report."""


class BadCell(ValueError):
    """A cell that cannot be read. Whoever knows the cell's place turns this into a Problem."""

    def __init__(self, message: str, question: Question | None = None) -> None:
        super().__init__(message)
        self.question = question


def asking(option: str, message: str, choices: Iterable[tuple[str, str]] = ()) -> BadCell:
    return BadCell(message, Question(option=option, message=message, choices=tuple(choices)))


def asking_about(mark: Mark, message: str, choices: Iterable[tuple[str, str]] = (), fills: str = "role") -> BadCell:
    """A column is asked about once, in however many tables it stands."""
    anywhere = mark.kind == "column" and mark.text
    place: Any = {} if anywhere else {"sheet": mark.sheet, "row": mark.row, "column": mark.column}
    about = Mark(kind=mark.kind, text=mark.text, parameter=mark.parameter * (mark.kind == "row"), **place)
    question = Question(option="layout", message=message, choices=tuple(choices), mark=about, fills=fills)
    return BadCell(message, question)


def columns_in(marks: Iterable[Mark]) -> tuple[Column, ...]:
    roles: dict[str, str] = {}
    for mark in marks:
        if mark.kind == "column" and mark.text:
            roles.setdefault(mark.text, mark.role)
    return tuple(Column(*pair) for pair in roles.items())


def refusal(message: str, row: int | None = None) -> BadFile:
    return BadFile([Problem(message=message, row=row)])


def quoted(text: object) -> str:
    """A user's text in a message: short, on one line, and printable."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'
