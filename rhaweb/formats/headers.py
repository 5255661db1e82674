"""Header words: what a column is, however it is spelt."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from difflib import SequenceMatcher
from functools import lru_cache

from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.doses import without_dose_unit

_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]")
_LONGEST_HEADER = 120


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """Letters and digits only, in lower case and without accents: "Serial No." is "serialno"."""
    text = unicodedata.normalize("NFKD", text.replace("%", "percent").replace("#", "no").replace("°", "o"))
    return "".join(filter(str.isalnum, text.casefold()))


class Vocabulary:
    """Roles by their synonyms, which are separated by "|" with the surest first.

    The user's `mapping` wins, and `by_pattern` names what no synonym does.
    """

    def __init__(
        self,
        synonyms: Mapping[str, str],
        mapping: Mapping[str, str] | None = None,
        by_pattern: Callable[[str], str] = lambda text: "",
    ) -> None:
        self._known = {
            squashed(word): (role, rank)
            for role, words in synonyms.items()
            for rank, word in enumerate(words.split("|"))
        }
        self._mapping = {text_of(header).casefold(): role for header, role in (mapping or {}).items() if role}
        self._by_pattern = by_pattern
        self._found: dict[Cell, tuple[str, int]] = {}

    def role(self, cell: Cell) -> str:
        """Gives "" for an unknown header. A unit, or a note in brackets, does not hide a known one."""
        return (self._found.get(cell) or self._look_up(cell))[0]

    def rank(self, cell: Cell) -> int:
        """Where two columns claim one role, the lower rank is the surer."""
        return (self._found.get(cell) or self._look_up(cell))[1]

    def near(self, header: str, roles: Collection[str]) -> str:
        """The one of these roles whose name the header could be a slip of the keys for."""
        forms = [form for form in _forms(header[:_LONGEST_HEADER]) if len(form) > 1]
        known = ((word, role) for word, (role, _) in self._known.items() if role in roles and len(word) > 2)
        return next((role for word, role in known if any(_is_slip(form, word) for form in forms)), "")

    def _look_up(self, cell: Cell) -> tuple[str, int]:
        if not isinstance(cell, str) or not cell or len(cell) > _LONGEST_HEADER:
            return "", 0
        known = next((self._known[form] for form in _forms(cell) if form in self._known), None)
        mapped = self._mapping.get(text_of(cell).casefold())
        self._found[cell] = (mapped, -1) if mapped else known or (self._by_pattern(cell), len(self._known))
        return self._found[cell]


def _forms(header: str) -> list[str]:
    no_unit = re.sub(r"\bin\s*$", "", without_dose_unit(header))
    return [squashed(form) for form in dict.fromkeys((header, no_unit, _BRACKETS.sub("", no_unit)))]


def _is_slip(typed: str, word: str) -> bool:
    """One letter is wrong, lost, added or swapped, or two in a long word. Ibias is no slip for bias."""

    def less_a_letter(text: str) -> set[str]:
        return {text[:at] + text[at + 1 :] for at in range(len(text) + 1)}

    if typed[0] != word[0] or abs(len(typed) - len(word)) > 2:
        return False
    return bool(less_a_letter(typed) & less_a_letter(word)) or SequenceMatcher(None, typed, word).ratio() > 0.85
