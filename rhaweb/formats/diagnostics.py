"""What a reader has to say about a file, gathered so that the user hears all of it at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby

from analysis.results import Notice
from rhaweb.formats import limits
from rhaweb.formats.cells import Place, Sheet, filled, text_of
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import BadCell, BadFile, Problem, Question, quoted

_WARNINGS_PER_CODE = 20


@dataclass(frozen=True)
class Source:
    """Where the part, the lot, the dose unit or the dose rate came from."""

    fact: str
    source: str


class Diagnostics:
    def __init__(self) -> None:
        self.problem_count = 0
        self.marks: tuple[Mark, ...] = ()
        self.sources: dict[Source, None] = {}
        self.open_questions: list[Question] = []
        self.garbled: Question | None = None
        # Messages are written for doses. The reader of fluences gives them its own words.
        self.reworded: Callable[[str], str] = str
        self._problems: dict[Problem, None] = {}
        self._blocking: dict[object, Question] = {}
        self._warnings: dict[str, dict[str, None]] = {}
        self._unused: dict[str, None] = {}

    def add(self, problem: Problem) -> None:
        if problem not in self._problems:
            self.problem_count += 1
            if len(self._problems) < limits.LISTED:
                self._problems[problem] = None

    def reject(self, place: Place | None, cause: str | BadCell) -> None:
        """Record a problem. A question is recorded once, at the first place that raises it."""
        question = cause.question if isinstance(cause, BadCell) else None
        option = question.option if question else None
        message = str(cause) if question else self.reworded(str(cause))
        problem = place.problem(message, option) if place else Problem(message=message, option=option)
        if not question:
            self.add(problem)
        elif (key := (option, question.mark)) not in self._blocking:
            self._blocking[key], self._problems[problem] = question, None
            self.problem_count += 1

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record a BadCell raised inside, and carry on after the block."""
        try:
            yield
        except BadCell as error:
            self.reject(place, error)

    def warn(self, code: str, message: str) -> None:
        self._warnings.setdefault(code, {})[self.reworded(message)] = None

    def has_warned(self, code: str) -> bool:
        return code in self._warnings

    def note_source(self, fact: str, source: str) -> None:
        if len(self.sources) < limits.LISTED:
            self.sources[Source(fact, source[:1].upper() + source[1:])] = None

    def leave(self, place: Place | str, why: str) -> None:
        text = f"{place}: {why}"
        self._unused[text[0].upper() + text[1:]] = None

    def leave_rows(self, sheet: Sheet, rows: Iterable[int], why: str) -> None:
        for _, pairs in groupby(enumerate(sorted(rows)), key=lambda pair: pair[1] - pair[0]):
            first, *rest = (row for _, row in pairs)
            start = quoted(" ".join(text_of(cell) for _, cell in filled(sheet.rows[first])[:8]))
            more = f" and the {len(rest):,} after it" if rest else ""
            self.leave(f"{Place(sheet, first)} ({start}){more}", why)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(code, message)
            for code, messages in self._warnings.items()
            for message in _capped(list(messages), _WARNINGS_PER_CODE)
        )

    @property
    def unused(self) -> tuple[str, ...]:
        return tuple(_capped(list(self._unused), limits.LISTED))

    def raise_problems(self) -> None:
        if not self.problem_count:
            return
        sheets = {sheet: rank for rank, sheet in enumerate(dict.fromkeys(each.sheet for each in self._problems))}
        problems = sorted(self._problems, key=lambda each: (sheets[each.sheet], each.row or 0))
        if more := self.problem_count - len(problems):
            problems.append(Problem(message=f"{more:,} more problems are not listed."))
        raise BadFile(problems, [*self._blocking.values(), *self.open_questions], self.marks)

    def refuse(self, problem: Problem) -> BadFile:
        """For a file of another kind, whose other problems would only mislead."""
        return BadFile([problem], marks=self.marks)


def _capped(lines: list[str], most: int) -> list[str]:
    return (
        lines if len(lines) <= most else [*lines[:most], f"{len(lines) - most:,} more like these are not listed."]
    )
