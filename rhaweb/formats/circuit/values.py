"""One value of a model, read as what its place calls for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from analysis.circuit.equations.syntax import PREFIXES
from analysis.circuit.errors import ModelError, Place, suggestion
from analysis.circuit.units import decades_between, misread_as
from rhaweb.formats import limits
from rhaweb.formats.numbers import scaled
from rhaweb.formats.problems import quoted
from rhaweb.formats.units import exponent_between

T = TypeVar("T", bound=str)

MAX_POINTS = 200
_LARGEST = 1e30
_NUMBER = re.compile(r"(±|\+/?-)? ?([-+]?(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?) ?(.*)")
_SHARES = {"%": -2, "ppm": -6, "ppb": -9}
_MEASURE = re.compile(r"([fpnuµμmkKMG]?)(V|A|W|F|H|s|Hz|Ω|\u2126|[Oo]hms?)")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# What may follow a number without changing it, by the end of the key that it is under.
_OWN_UNITS = {
    "per_c": r"/ ?(?:°?C|K|degC)",
    "per_year": r"(?:krad(?:\(Si\))?)? ?/ ?(?:year|yr|y)|krad(?:\(Si\))?",
    "per_krad": r"/ ?krad",
    "_c": r"°? ?C",
    "years": r"years?|yr|y",
    "_mm": "mm",
    "_ev": "eV",
    "dose": r"krad(?:\(Si\))?",
}


class Amount(NamedTuple):
    value: float
    relative: bool = False


@dataclass(frozen=True)
class YamlValue:
    """`unit` is the one in which an amount with a unit of its own, such as 150 uV, is wanted.

    `written_units` gathers each prefix or unit that was not converted to it, here and in the values inside.
    """

    raw: Any
    place: Place
    unit: str = ""
    key: str = ""
    written_units: list[str] = field(default_factory=list, compare=False)

    def __bool__(self) -> bool:
        return self.raw is not None

    def fault(self, cause: str) -> ModelError:
        return ModelError(self.place, cause)

    def child(self, key: str, raw: Any) -> "YamlValue":
        return replace(self, raw=raw, place=(*self.place, key))

    def in_unit(self, unit: str) -> "YamlValue":
        return replace(self, unit=unit, written_units=[])

    def entries(self) -> Iterator[tuple[str, "YamlValue"]]:
        if not isinstance(self.raw, dict | None):
            raise self.fault("This must be a mapping: names, each with a colon, a space and a value.")
        return ((key, self.child(key, raw)) for key, raw in (self.raw or {}).items())

    def items(self) -> list["YamlValue"]:
        return (
            [self.child(str(at + 1), raw) for at, raw in enumerate(self.raw)]
            if isinstance(self.raw, list)
            else [self]
        )

    def fields(self, keys: Sequence[str], aliases: Mapping[str, str] | None = None) -> dict[str, "YamlValue"]:
        """A value for every key, false where it is absent. Any other key is a fault."""
        found = {key: self.child(key, None) for key in keys}
        for written, value in self.entries():
            key = written.lower().replace("-", "_").replace(" ", "_").replace("ageing", "aging")
            key = (aliases or {}).get(key, key)
            if key not in keys:
                hint = " Put a space after the colon." if ":" in key else suggestion(key, keys)
                raise value.fault(f"Unknown key.{hint} The keys here are {', '.join(keys)}.")
            if found[key]:
                raise value.fault(f"{key} is given twice.")
            found[key] = value
        return {key: replace(value, key=key if _own_unit(key) else self.key) for key, value in found.items()}

    def required(self) -> "YamlValue":
        if not self:
            raise self.fault("It is missing.")
        return self

    def text(self, longest: int = limits.NAME_LENGTH) -> str:
        if not isinstance(self.raw, str | None):
            raise self.fault("This must be text or a number, not a list or a mapping.")
        if len(text := (self.raw or "").strip()) > longest:
            raise self.fault(f"It is longer than {longest:,} characters.")
        return text

    def label(self) -> str:
        return " ".join(self.text().split())

    def choice(self, choices: Sequence[T], aliases: Mapping[str, str] | None = None) -> T:
        word = self.required().text().lower()
        for choice in choices:
            if choice == (aliases or {}).get(word, word):
                return choice
        raise self.fault(f"{quoted(word)} is not one of {', '.join(choices)}.")

    def flag(self, default: bool) -> bool:
        return _FLAGS[self.choice(tuple(_FLAGS))] if self else default

    def amount(self, *, may_be_both_ways: bool = False) -> Amount:
        text = self.required().label().replace("−", "-")
        found = _NUMBER.fullmatch(text)
        if not found or (found[1] and not may_be_both_ways):
            raise self.fault(f"{quoted(text)} is not a number.")
        suffix = re.sub(f"(?:{_own_unit(self.key) or '$'})$", "", found[3]).strip()
        value = rescaled(
            float(found[2].replace("_", "")), _SHARES.get(suffix.lower()) or self._exponent(suffix, text)
        )
        if not abs(value) <= _LARGEST:
            raise self.fault(f"{quoted(text)} is too large.")
        return Amount(value, suffix.lower() in _SHARES)

    def number(self, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        value, relative = self.amount()
        if relative and self.unit.lower() in _SHARES:
            value = scaled(value, -_SHARES[self.unit.lower()])
        elif relative:
            raise self.fault("This must be a plain number, not % or ppm.")
        if not low <= value <= high:
            raise self.fault(f"It must be between {low:g} and {high:g}, not {value:g}.")
        return value

    def optional(self, low: float = -_LARGEST, high: float = _LARGEST) -> float | None:
        return self.number(low, high) if self else None

    def whole(self, low: int, high: int) -> int:
        if (value := self.number(low, high)) % 1:
            raise self.fault("This must be a whole number.")
        return int(value)

    def share(self, default: float, low: float, high: float) -> float:
        """95% or 0.95."""
        value = self.amount().value if self else default
        if not low <= value <= high:
            raise self.fault(f"It must be between {low * 100:g}% and {high * 100:g}%, not {value * 100:g}%.")
        return value

    def pair(self) -> tuple["YamlValue", "YamlValue"]:
        if not isinstance(self.raw, list) or len(self.raw) != 2:
            raise self.fault("A range is two values: [low, high].")
        low, high = self.items()
        return low, high

    def span(self, *, both_ways: bool) -> tuple[Amount, Amount]:
        """[low, high], or one value, which is either ± or both ends."""
        if isinstance(self.raw, list):
            low, high = (end.amount() for end in self.pair())
            self.one_kind([low, high])
            if low.value > high.value:
                raise self.fault("A range is [low, high], and here the first is the higher.")
            return low, high
        value, relative = self.amount(may_be_both_ways=True)
        if both_ways or self.text().startswith(("±", "+/-", "+-")):
            return Amount(-abs(value), relative), Amount(abs(value), relative)
        return Amount(value, relative), Amount(value, relative)

    def one_kind(self, amounts: Sequence[Amount]) -> bool:
        """Whether the amounts are relative. Zero goes with either kind."""
        if len(kinds := {amount.relative for amount in amounts if amount.value}) > 1:
            raise self.fault("It mixes relative values (% or ppm) with absolute ones. Use one kind.")
        return True in kinds

    def points(self, argument: str) -> list[tuple[float, "YamlValue"]]:
        """A table, as a mapping or as a list of pairs, by rising first column."""
        if isinstance(self.raw, list):
            rows = [row.pair() for row in self.items()]
        else:
            rows = [(self.child(key, key), value) for key, value in self.entries()]
        if not 0 < len(rows) <= MAX_POINTS:
            raise self.fault(f"A table has from 1 to {MAX_POINTS} rows.")
        found = {}
        for first, value in rows:
            if isinstance(first.raw, str) and ":" in first.raw:
                raise first.fault("Put a space after the colon.")
            if (at := replace(first, key=argument, unit="").number(0, 1e9)) in found:
                raise first.fault("It is given twice.")
            found[at] = value.required()
        return sorted(found.items())

    def _exponent(self, suffix: str, text: str) -> float:
        if not suffix or suffix == self.unit:
            return 0
        # K after a temperature is kelvin, and k after a dose in krad is a slip.
        if not self.key.endswith(("_c", "years", "_mm", "_ev", "dose", "krad_per_year")) or "per_c" in self.key:
            if (prefix := 6 if suffix.lower() == "meg" else PREFIXES.get(suffix)) is not None:
                self.written_units.append("M" if prefix == 6 else suffix)
                return prefix
            found = _MEASURE.fullmatch(suffix)
            if found and not self.unit:
                self.written_units.append(found[2])
                return PREFIXES.get(found[1], 0)
            # The common units need no registry, which spares the pages that only list circuits.
            if (
                found
                and not misread_as(self.unit)
                and (to_unit := exponent_between(found[2], self.unit)) is not None
            ):
                return PREFIXES.get(found[1], 0) + to_unit
            # Between °C and K there is an offset, or for a tolerance none.
            decades = decades_between(suffix, self.unit) if self.unit else None
            if decades is not None and (
                ("K" in suffix) == ("K" in self.unit) or decades_between(suffix, "K") is None
            ):
                return decades
            if self.unit and suffix[0].isalpha():
                raise self.fault(f"{quoted(text)} cannot be converted to {self.unit}.")
        hint = " Use a point for decimals, and no comma." if "," in suffix else ""
        raise self.fault(f"{quoted(text)} is not a number: {quoted(suffix)} is not understood here.{hint}")


def rescaled(value: float, decades: float) -> float:
    """value × 10^decades, exact in decimal for a prefix."""
    return value * 10**decades if decades % 1 else scaled(value, int(decades))


def _own_unit(key: str) -> str:
    return next((pattern for ending, pattern in _OWN_UNITS.items() if key.endswith(ending)), "")
