"""What can be wrong with a file, by place."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from analysis.results import InputError


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`row` counts from 1 as a spreadsheet does; `column` is the header's text. None means the whole file."""

    message: str
    row: int | None = None
    column: str | None = None
    sheet: str | None = None

    def __str__(self) -> str:
        places = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        place = ", ".join(f"{name} {value}" for name, value in places if value is not None)
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True, kw_only=True)
class Question:
    """A doubt that the file does not settle. `option` names the read option that takes the answer.

    `choices` holds (value, label) pairs, and is empty where the answer is free text.
    """

    option: str
    message: str
    choices: tuple[tuple[str, str], ...] = ()


class Column(NamedTuple):
    """A header's text and the role that it was given."""

    header: str
    role: str


class BadFile(InputError):
    """A file that cannot be read as it is. Each open question is also among the problems.

    `columns` holds the headers that were found, so that a user can mend a mapping.
    """

    def __init__(
        self, problems: Iterable[Problem], questions: Iterable[Question] = (), columns: Iterable[Column] = ()
    ) -> None:
        self.problems = tuple(problems)
        self.questions = tuple(questions)
        self.columns = tuple(columns)
        super().__init__("\n".join(map(str, self.problems)))


class ScannedPdf(BadFile):
    """A PDF that holds pictures of pages and no text to read."""


class BadCell(ValueError):
    """A cell that cannot be read. Whoever knows the cell's place turns this into a Problem."""

    def __init__(self, message: str, question: Question | None = None) -> None:
        super().__init__(message)
        self.question = question


def asking(option: str, message: str, choices: Iterable[tuple[str, str]] = ()) -> BadCell:
    question = Question(option=option, message=message, choices=tuple(choices))
    return BadCell(f"{message} Answer with the {option} option.", question)


def refusal(message: str, row: int | None = None) -> BadFile:
    return BadFile([Problem(message=message, row=row)])


def quoted(text: object) -> str:
    """A user's text in a message: short, on one line, and printable."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'
