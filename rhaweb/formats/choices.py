"""What a layout is proposed from: named rules, and the user's marks, which beat them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

from rhaweb.formats.cells import Row, Sheet, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.marks import CHOSEN, LIMIT_ROLES, SAVED, Mark
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import quoted

S = TypeVar("S")
A = TypeVar("A")

_BETWEEN_CELLS = " | "


class RuleList(Generic[S, A]):
    """Rules in order. Each gives an answer, or None to leave the matter to the next."""

    def __init__(self) -> None:
        self._rules: list[tuple[Callable[[S], A | None], str]] = []

    def because(self, reason: str) -> Callable[[Callable[[S], A | None]], Callable[[S], A | None]]:
        def add(rule: Callable[[S], A | None]) -> Callable[[S], A | None]:
            self._rules.append((rule, reason))
            return rule

        return add

    def first(self, subject: S, default: A, why: str = "") -> tuple[A, str]:
        """The first answer, with its rule's reason."""
        answers = ((rule(subject), reason) for rule, reason in self._rules)
        return next(((answer, reason) for answer, reason in answers if answer is not None), (default, why))


class ChosenMarks:
    """Finds the user's mark for a proposed one. A mark with a place beats one by text, and a later an earlier."""

    def __init__(self, marks: Iterable[Mark] = (), mapping: Mapping[str, str] | None = None) -> None:
        self.mapping = {text_of(text): role for text, role in (mapping or {}).items() if role}
        mapped = [Mark(kind="column", text=text, role=role, reason=CHOSEN) for text, role in self.mapping.items()]
        mapped += [replace(mark, kind="row") for mark in mapped if mark.role in (*LIMIT_ROLES, "statistic")]
        given = [replace(mark, reason=SAVED if mark.reason == SAVED else CHOSEN) for mark in marks]
        self.marks = [*(each for each in given if each.reason == SAVED), *mapped]
        self._unmatched = dict.fromkeys(each for each in given if each.reason == CHOSEN)
        self.marks += self._unmatched
        self._by_place: dict[tuple[object, ...], list[Mark]] = defaultdict(list)
        for mark in reversed(self.marks):
            where = _key(mark.text) if mark.row is None else (mark.sheet or 0, mark.row)
            self._by_place[mark.kind, where].append(mark)
        self.of_rows = [mark for mark in reversed(self.marks) if mark.kind == "row"]

    def find(self, proposed: Mark, *other_texts: str) -> Mark | None:
        texts = [_key(text) for text in (proposed.text, *other_texts)]
        here = self._by_place.get((proposed.kind, (proposed.sheet, proposed.row)), ())
        placed = (mark for mark in here if _key(mark.text) in texts or not (mark.text or mark.kind == "cover"))
        named = (mark for text in texts for mark in self._by_place.get((proposed.kind, text), ()))
        fitting = (mark for mark in (*placed, *named) if _fits(mark, proposed))
        return self._matched(next(fitting, None))

    def row(self, sheet: Sheet, index: int, parameter: str = "") -> Mark | None:
        """A limit's side that was saved for one parameter says of any other only that the row is a limit."""
        if not self.of_rows or not filled(row := sheet.rows[index]):
            return None
        proposed = replace(row_mark(sheet, index), parameter=parameter)
        if found := self.find(proposed, whole_row(row), *[""] * is_number(proposed.text)):
            return found
        if any(each.parameter for each in self._by_place.get(("row", _key(proposed.text)), ())):
            return Mark(kind="row", role="limit", reason="This lab's other files have a limit in such a row.")
        return self._matched(next((mark for mark in self.of_rows if _is_that_header(mark, row)), None))

    def lines(self, at: Mark) -> list[Mark]:
        """What the user says that a cover's row gives, apart from its labelled values."""
        given = [mark for mark in self._by_place.get(("cover", (at.sheet, at.row)), ()) if not mark.text]
        return [at.under(self._matched(mark)) for mark in reversed(given) if _fits(mark, at)]

    def is_header(self, sheet: Sheet, index: int) -> bool | None:
        """None where the user has not said. To give a role to a cell at one place makes its row a header."""
        if chosen := self.row(sheet, index):
            return chosen.role == "header"
        return any(mark.text for mark in self._by_place.get(("column", (sheet.number, index)), ())) or None

    def roles(self, kind: str) -> dict[str, str]:
        """By text, for a vocabulary."""
        return {mark.text: mark.role for mark in self.marks if mark.kind == kind and mark.row is None and mark.text}

    def placed(self, kind: str, sheet: Sheet) -> list[Mark]:
        marks = (mark for mark in self.marks if mark.kind == kind and mark.row is not None)
        return [mark for mark in marks if (mark.sheet or 0) == sheet.number and (mark.row or 0) < len(sheet.rows)]

    def warn_of_unmatched(self, diagnostics: Diagnostics) -> None:
        for mark in (each for each in self._unmatched if each.role != "title"):
            where = "" if mark.row is None else f" in row {mark.row + 1}"
            message = f"Your choice for the {mark.kind} {quoted(mark.text)}{where} was not used: the file has none."
            diagnostics.warn("choice_not_used", message)

    def _matched(self, mark: Mark | None) -> Mark | None:
        if mark:
            self._unmatched.pop(mark, None)
        return mark


def row_mark(sheet: Sheet, index: int, role: str = "", reason: str = "") -> Mark:
    column, cell = filled(sheet.rows[index])[0]
    text = text_of(cell)[:200]
    return Mark(kind="row", role=role, text=text, sheet=sheet.number, row=index, column=column, reason=reason)


def whole_row(row: Row) -> str:
    return _BETWEEN_CELLS.join(text_of(cell)[:100] for _, cell in filled(row)[:20])


def for_the_next_file(marks: Iterable[Mark]) -> Iterator[Mark]:
    """The marks by their text, less those that speak of one file alone, such as a row left out or a typed limit."""
    for mark in marks:
        anywhere = replace(mark, sheet=None, row=None, value="", min="", max="", reason=SAVED)
        if mark.row is None:
            yield replace(anywhere, column=mark.column)
        elif mark.kind in ("column", "table") or (mark.text and mark.kind == "cover" and mark.role != "unit_list"):
            yield replace(anywhere, column=mark.column if mark.kind == "column" else None)
        elif mark.kind != "row":
            continue
        elif mark.role == "header" or (mark.role not in ("data", "ignore") and not _is_a_code(mark.text)):
            yield replace(anywhere, column=None)
        elif mark.role in (*LIMIT_ROLES, "statistic") and mark.column and is_number(mark.text):
            yield replace(anywhere, text="")


def _is_a_code(text: str) -> bool:
    """Whether a row starts with a serial, a lot code or a number, and not with a label."""
    return not text or any(map(str.isdigit, text.split()[0].partition(":")[0]))


def _key(text: str) -> str:
    return text_of(text).casefold()


def _fits(mark: Mark, proposed: Mark) -> bool:
    if mark.kind == "row" and mark.row is None and mark.parameter not in ("", proposed.parameter):
        return False
    return mark.column == proposed.column or (mark.column is None and (mark.kind != "column" or bool(mark.text)))


def _is_that_header(mark: Mark, row: Row) -> bool:
    """A lab's next file may have a dose more or fewer."""
    if mark.role != "header" or mark.row is not None:
        return False
    saved = set(_key(mark.text).split(_BETWEEN_CELLS))
    return len(saved) > 1 and 2 * len(saved & {_key(text_of(cell)) for cell in row[:100]}) > len(saved)
