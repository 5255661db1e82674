"""Follows units through an equation: what to convert, what is a fault, and what cannot be checked.

A factor with no unit is first taken for a plain ratio. If the dimensions then disagree it may stand for a current
or a resistance, whose prefix nobody knows, so the numbers are used as written, with a warning.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log10

from analysis.circuit.equations.syntax import PREFIXES
from analysis.circuit.errors import ModelError, Place, shortened
from analysis.circuit.model import CircuitParameter, Subcircuit, unit_of
from analysis.circuit.units import PLAIN, PhysicalUnit, decades_between, misread_as, parse_unit, product, unit_text
from analysis.results import Notice

# In decades: 57.3 is 180/pi, and 1001 is not 1000.
_SAME = 1e-4
_SUSPECT = 2.0
_MOST_FACTORS = 64
_MOST_DECADES = 75
_ONE = PhysicalUnit(PLAIN)
_ALIKE = {"+": "adds", "-": "subtracts"} | dict.fromkeys(("min", "max"), "compares")
_ALIKE |= dict.fromkeys(("hypot", "parallel"), "combines")
_IN_DECIBELS = ("db", "log10")
# Units of one dimension, between which the factor is not a matter of prefixes.
_UNCONVERTED = {"rms and peak values": ("rms", "[va]pp", "pk"), "Hz and rad/s": ("hz", "rad ?/ ?s")}


@dataclass(frozen=True)
class TermUnit:
    """The unit of a part of an equation, which is None if nothing in it has one.

    `unitless` is a factor that has no unit, and `parameter` a parameter in such a factor. `factors` holds the log10
    of each product of its plain numbers, any of which may be the author's own conversion, and `reach` the least and
    greatest of those in any term. It `is_mixed` if terms with different prefixes were added. A value that
    `is_component` comes from a parameter with a prefix or a part, as 1k does, and is never a conversion.
    """

    text: str
    unit: PhysicalUnit | None = None
    value: float | None = None
    unitless: str = ""
    parameter: str = ""
    factors: tuple[float, ...] = (0.0,)
    reach: tuple[float, float] = (0.0, 0.0)
    is_mixed: bool = False
    is_component: bool = False

    @property
    def is_certain(self) -> bool:
        return bool(self.unit and self.unit.is_certain and not self.unitless)

    @property
    def described(self) -> str:
        unit = self.unit or _ONE
        return f"{shortened(self.text)} ({unit_text(unit.dimension, unit.decades)})"

    def known_as(self, text: str, value: float | None) -> "TermUnit":
        """With the text that stands for it, and its value if that is constant."""
        if self.unit:
            return replace(self, text=text, value=value)
        own = (log10(abs(value)),) if value and not self.is_component else ()
        factors = _distinct([*self.factors, *own])
        reach = (min(self.reach[0], *factors), max(self.reach[1], *factors))
        return replace(self, text=text, value=value, unitless=text, factors=factors, reach=reach)


# The powers of ten by which to multiply some operands, and the measure of what they then give.
Conversion = tuple[list[float], TermUnit]


class UnitCheck:
    """`place` is that of the definition in hand. Each place gets one warning of a kind."""

    def __init__(self) -> None:
        self.place: Place = ()
        self._warnings: dict[tuple[str, Place], Notice] = {}

    @property
    def warnings(self) -> list[Notice]:
        return list(self._warnings.values())

    def declared(self, owner: CircuitParameter | Subcircuit) -> TermUnit:
        self.place = ("parameters" if isinstance(owner, CircuitParameter) else "subcircuits", owner.name)
        if not (text := unit_of(owner)):
            is_component = isinstance(owner, CircuitParameter) and bool(owner.written_units or owner.part)
            return TermUnit(owner.name, parameter=owner.name, is_component=is_component)
        unit = parse_unit(text)
        for written in owner.written_units:
            if written not in PREFIXES and decades_between(written, text) is None:
                raise ModelError(self.place, f"Its values are in both {text} and {written}, which do not convert.")
            if written in PREFIXES and unit.decades and not unit.is_ratio:
                self._warn(
                    "units_unchecked",
                    f"A value ends in {written} and the unit is {text}, so a prefix may be meant once or twice. "
                    f"The numbers are used as written, unconverted. Write the whole unit, as in 5 {text}.",
                )
                return TermUnit(owner.name)
        if meaning := misread_as(text):
            self._warn("unit_assumed", f"{text} is read with {meaning}. Capitals count: m is milli, and M is mega.")
        return TermUnit(owner.name, unit)

    def call(self, name: str, operands: Sequence[TermUnit]) -> Conversion:
        steps, found = self._call(name, operands)
        if found.unit and not abs(found.unit.decades) <= _MOST_DECADES:
            raise ModelError(self.place, "The prefixes of its units give a number too large or too small to hold.")
        return steps, found

    def required(self, found: TermUnit, subcircuit: Subcircuit) -> Conversion:
        """From the equation's unit to that of the limits."""
        place, wanted = self.place, self.declared(subcircuit)
        self.place = place
        if not wanted.unit:
            return self._without_unit(found, subcircuit)
        if found.unit and _is_convertible(found.unit, wanted.unit):
            step = found.unit.decades - wanted.unit.decades
            # The 200 of 200 * (a - b) / (a + b), in %, is no gain.
            if wanted.unit.is_ratio and step > 1 and any(0 < each - step < 1 for each in found.factors):
                found = replace(found, factors=(0.0, step))
            return [self._converted(found, wanted.unit.decades)], wanted
        if found.is_certain and wanted.is_certain:
            cause = f"The equation gives {found.described}, which cannot be converted to {unit_of(subcircuit)}."
            raise ModelError(place, f"{cause} Correct the equation, or the unit of the limits.")
        if found.unit or wanted.unit.decades:
            self._unchecked(f"that the equation gives {unit_of(subcircuit)}", found, wanted)
        return [0.0], wanted

    def check_temperatures(self, owners: Sequence[CircuitParameter | Subcircuit]) -> None:
        units = {unit_of(owner) for owner in owners} - {""}
        if len({"K" in unit for unit in units if decades_between(unit, "K") is not None}) > 1:
            self.place = ("subcircuits", owners[0].name)
            self._warn("units_unchecked", "It mixes °C and K. No offset is applied: add 273.15 where one is meant.")

    def check_factors(self, owners: Sequence[CircuitParameter | Subcircuit]) -> None:
        units = " ".join(map(unit_of, owners)).lower()
        for mixture, patterns in _UNCONVERTED.items():
            if sum(bool(re.search(pattern, units)) for pattern in patterns) > 1:
                self.place = ("subcircuits", owners[0].name)
                self._warn(
                    "units_unchecked", f"It mixes {mixture}. No factor is applied: write it in the equation."
                )

    def _call(self, name: str, operands: Sequence[TermUnit]) -> Conversion:
        first = operands[0]
        if name in ("sign -", "abs"):
            return [0.0], first
        if name in ("*", "/"):
            return [0.0, 0.0], _product(first, _raised(operands[1], 1 if name == "*" else -1))
        if name in _ALIKE:
            steps = [0.0]
            for other in operands[1:]:
                (own, new), first = self._alike(first, other, name)
                steps = [*(step + own for step in steps), new]
            return steps, first
        if name == "sqrt":
            return [0.0], _raised(first, 0.5)
        if name in ("^", "pow"):
            step, power = self._to_plain(operands[1], "an exponent"), operands[1].value
            if power is not None:
                return [0.0, step], _raised(first, power * 10**step)
            return [self._to_plain(first, ""), step], TermUnit("", first.unit and _ONE)
        if name == "radians":
            return [0.0], TermUnit("", first.unit and _ONE)
        step = self._to_plain(first, "" if name in ("ln", "log", "log2", *_IN_DECIBELS) else name)
        unit = None if name in _IN_DECIBELS else parse_unit("deg") if name == "degrees" else _ONE
        return [step], TermUnit("", first.unit and unit)

    def _without_unit(self, found: TermUnit, subcircuit: Subcircuit) -> Conversion:
        if not (unit := found.unit):
            return [0.0], found
        if not (unit.dimension or unit.is_ratio):
            step, plain = self._as_plain(found, unit)
            return [step], plain
        if found.is_mixed and unit.decades and subcircuit.has_limits:
            raise ModelError(self.place, "Its terms have different prefixes. Give the subcircuit its limits' unit.")
        if found.is_mixed or not _holds(found.factors, unit.decades):
            read_in = unit_text(unit.dimension, unit.decades)
            message = f"It has no unit, so its value and limits are in units of {read_in}. Give it a unit."
            self._warn("unit_assumed", message)
        return [0.0], found

    def _alike(self, first: TermUnit, second: TermUnit, name: str) -> Conversion:
        """Two operands that must be in one unit."""
        if not (first.unit and second.unit):
            return self._beside_unitless(first, second, name)
        if not _is_convertible(first.unit, second.unit):
            both = f"{first.described} and {second.described}"
            if first.is_certain and second.is_certain:
                raise ModelError(self.place, f"The equation {_ALIKE[name]} {both}, which measure different things.")
            self._unchecked(f"that {both} are in one unit", first, second)
            unknown = TermUnit("", PhysicalUnit(frozenset({("?", 1.0)}), is_certain=False))
            return [0.0, 0.0], next((each for each in (first, second) if not each.unitless), unknown)
        ours, theirs = first.unit.decades, second.unit.decades
        # The units that both may be in already, if their plain numbers are conversions.
        shared = [ours - each for each in first.factors if _holds(second.factors, theirs - ours + each)]
        decades = shared[0] if shared else ours if theirs else 0.0
        if shared and abs(ours - theirs) > _SAME:
            self._by_hand(first if abs(ours - decades) > _SAME else second, decades)
        steps = [0.0 if shared else self._converted(each, decades) for each in (first, second)]
        is_ratio = bool(decades) and (first.unit.is_ratio or second.unit.is_ratio)
        return steps, replace(
            _sum(first, second),
            unit=PhysicalUnit(
                first.unit.dimension, decades, is_ratio, first.unit.is_certain and second.unit.is_certain
            ),
            unitless=first.unitless and second.unitless,
            factors=_distinct([decades - each for each in shared]),
            is_mixed=first.is_mixed or second.is_mixed or any(steps),
        )

    def _beside_unitless(self, first: TermUnit, second: TermUnit, name: str) -> Conversion:
        known, bare = (first, second) if first.unit else (second, first)
        if not (unit := known.unit):
            return [0.0, 0.0], _sum(first, second)
        if bare.value == 0:
            return [0.0, 0.0], known
        is_whole = bare.value == 1 and name in "+-"
        if not unit.dimension and (is_whole or not unit.is_ratio):
            step, plain = self._as_plain(known, unit)
            if step and unit.is_ratio and bare is second:
                self._warn("unit_assumed", f"The 1 beside {shortened(known.text)} is read as a whole, or 100%.")
            steps = [step, 0.0] if known is first else [0.0, step]
            return steps, replace(plain, factors=(0.0,)) if is_whole else plain
        if unit.decades:
            self._unchecked(f"that {shortened(bare.text)} is in the unit of {known.described}", bare)
        # In 36 - R, the number is in volts and R stands for the drop at 1 A.
        return [0.0, 0.0], replace(known, unitless=known.unitless or bare.text * (bare.value is not None))

    def _as_plain(self, found: TermUnit, unit: PhysicalUnit) -> tuple[float, TermUnit]:
        """Its plain numbers may still be a conversion, as in 100 - 100 * a / b, unless this one used them."""
        step = self._converted(found, 0.0)
        factors = found.factors if step or not unit.decades else (0.0,)
        return step, replace(found, unit=PhysicalUnit(PLAIN, is_certain=unit.is_certain), factors=factors)

    def _to_plain(self, found: TermUnit, needed_by: str) -> float:
        """Only a logarithm, which has no `needed_by`, may take a dimension: dBV does."""
        if not found.unit:
            return 0.0
        if _is_convertible(found.unit, _ONE):
            return self._converted(found, 0.0)
        if needed_by and found.is_certain:
            raise ModelError(self.place, f"{found.described} has a unit, and {needed_by} needs a plain number.")
        if found.unit.decades:
            self._unchecked(f"the prefix of {found.described} inside a function", found)
        return 0.0

    def _converted(self, found: TermUnit, decades: float) -> float:
        """The power of ten that takes it to 10^decades, unless its own numbers are exactly that."""
        if abs(step := (found.unit or _ONE).decades - decades) < 1e-9:
            return 0.0
        if _holds(found.factors, step):
            self._by_hand(found, decades)
            return 0.0
        if found.parameter:
            message = (
                f"{found.parameter} has no unit, so it is taken for a plain ratio in converting {found.described}."
            )
            self._warn("unit_assumed", f"{message} Give it one, such as V/V.")
        if (found.reach[1] if step > 0 else -found.reach[0]) > _SUSPECT + _SAME:
            self._warn(
                "converted_twice",
                f"{found.described} is multiplied by {10**step:g} to convert its unit. "
                "If a number in it already does that, take the conversion out of that number.",
            )
        return step

    def _by_hand(self, found: TermUnit, decades: float) -> None:
        step = (found.unit or _ONE).decades - decades
        self._warn(
            "converted_by_hand",
            f"The factor of {10**step:g} in {shortened(found.text)} is taken as its conversion of units, "
            "so no other is made. If it is a gain, make it a parameter with the unit V/V. If not, leave it out.",
        )

    def _unchecked(self, what: str, *measures: TermUnit) -> None:
        cause, advice = "a unit is free text, or has several meanings", ""
        if unitless := next((each.parameter or each.unitless for each in measures if each.unitless), ""):
            cause, advice = f"{shortened(unitless)} has no unit", " Give each factor a unit, as a parameter."
        message = f"It cannot be checked {what}: {cause}. The numbers are used as written.{advice}"
        self._warn("units_unchecked", message)

    def _warn(self, code: str, message: str) -> None:
        name = self.place[-2] if self.place[-1] == "equation" else self.place[-1]
        self._warnings.setdefault((code, self.place), Notice(code, f"{name}: {message}"))


def _is_convertible(unit: PhysicalUnit, other: PhysicalUnit) -> bool:
    """Counts and LSBs are plain numbers, though not ones that % could be converted to."""
    left = dict(product(unit.dimension, other.dimension, -1))
    return not left or (set(left) == {"count"} and not (unit.is_ratio or other.is_ratio))


def _raised(base: TermUnit, power: float) -> TermUnit:
    unit = base.unit and replace(
        base.unit, dimension=product(PLAIN, base.unit.dimension, power), decades=base.unit.decades * power
    )
    low, high = sorted(end * power for end in base.reach)
    return replace(base, unit=unit, factors=tuple(each * power for each in base.factors), reach=(low, high))


def _product(first: TermUnit, second: TermUnit) -> TermUnit:
    unit = first.unit or second.unit
    if (ours := first.unit) and (theirs := second.unit):
        dimension, decades = product(ours.dimension, theirs.dimension), round(ours.decades + theirs.decades, 12)
        unit = PhysicalUnit(
            dimension, decades, ours.is_ratio or theirs.is_ratio, ours.is_certain and theirs.is_certain
        )
    return TermUnit(
        "",
        unit,
        unitless=first.unitless or second.unitless,
        parameter=first.parameter or second.parameter,
        factors=_distinct([ours + theirs for ours in first.factors for theirs in second.factors]),
        reach=(first.reach[0] + second.reach[0], first.reach[1] + second.reach[1]),
        is_mixed=first.is_mixed or second.is_mixed,
        is_component=first.is_component or second.is_component,
    )


def _sum(first: TermUnit, second: TermUnit) -> TermUnit:
    return TermUnit(
        f"{first.text}, {second.text}"[:80],
        parameter=first.parameter or second.parameter,
        factors=tuple(each for each in first.factors if _holds(second.factors, each)),
        reach=(min(first.reach[0], second.reach[0]), max(first.reach[1], second.reach[1])),
        is_component=first.is_component or second.is_component,
    )


def _holds(factors: Sequence[float], decades: float) -> bool:
    return any(abs(each - decades) < _SAME for each in factors)


def _distinct(factors: Sequence[float]) -> tuple[float, ...]:
    """No factor at all comes first."""
    return tuple(dict.fromkeys([0.0, *(round(each, 9) for each in factors)]))[:_MOST_FACTORS]
