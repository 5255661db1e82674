"""A rule for qualifying a part on its history, and its one-line text form."""

import re
from dataclasses import dataclass
from typing import Literal

from analysis.results import InputError, require_between
from analysis.stats.tolerance import ToleranceLevel
from analysis.wording import counted

Statistic = Literal["worst_unit", "worst_lot", "mean", "tolerance_limit"]

MOST_STRATEGIES = 8

_NUMBER = r"\d+(?:\.\d+)?"
_FORM = re.compile(
    rf"(?P<margin>{_NUMBER}) ?[x×] ?(?:on )?(?:the )?"
    rf"(?:(?P<name>worst(?: unit| lot)?|mean)|(?P<probability>{_NUMBER})%? ?/ ?(?P<confidence>{_NUMBER})%?)"
    r" of (?P<lots>\d{1,9}) lots?(?: of (?P<units>\d{1,9})(?: units?)?)?"
)
_WORDS: dict[Statistic, str] = {"worst_unit": "worst unit", "worst_lot": "worst lot", "mean": "mean"}


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """Waive the test if a statistic of `lots` lots' failure doses is at least `margin` times the mission dose.

    `worst_lot` is the lowest lot mean. `tolerance_limit` is the pooled lognormal K-factor limit at `level`.
    """

    margin: float
    statistic: Statistic
    lots: int
    units_per_lot: int = 5
    level: ToleranceLevel = ToleranceLevel()

    def __post_init__(self) -> None:
        require_between("A strategy's margin", self.margin, 1, 1000)
        require_between("A strategy's number of lots", self.lots, 1, 40)
        require_between("A strategy's units per lot", self.units_per_lot, 1, 25)
        require_between("A strategy's percent surviving", 100 * self.level.probability, 50, 99.9999)
        require_between("A strategy's percent confidence", 100 * self.level.confidence, 50, 99.9)
        if self.statistic == "tolerance_limit" and self.lots * self.units_per_lot < 2:
            raise InputError("A strategy's tolerance limit needs at least 2 units.")

    def __str__(self) -> str:
        level = f"{100 * self.level.probability:g}/{100 * self.level.confidence:g}"
        size = f"{counted(self.lots, 'lot')} of {counted(self.units_per_lot, 'unit')}"
        return f"{self.margin:g}x {_WORDS.get(self.statistic, level)} of {size}"


def parse_strategies(text: str) -> tuple[Strategy, ...]:
    """Such as "5x worst of 3 lots; 4x 99/90 of 4 lots of 10 units"."""
    entries = [" ".join(entry.lower().split()) for entry in re.split(r"[;\n]", text) if entry.strip()]
    if len(entries) > MOST_STRATEGIES:
        raise InputError(f"At most {MOST_STRATEGIES} strategies can be compared at once.")
    return tuple(map(_parse, entries))


def _parse(entry: str) -> Strategy:
    match = _FORM.fullmatch(entry)
    if not match:
        raise InputError(
            f'The strategy "{entry[:80]}" is not in a known form. Write a margin, then worst, worst lot, mean or a '
            'level, then the lots: "5x worst of 3 lots; 4x 99/90 of 4 lots of 10 units".'
        )
    statistic: Statistic = "tolerance_limit"
    level = ToleranceLevel()
    if name := match["name"]:
        statistic = next((key for key, words in _WORDS.items() if words == name), "worst_unit")
    else:
        level = ToleranceLevel(float(f"{match['probability']}e-2"), float(f"{match['confidence']}e-2"))
    return Strategy(
        margin=float(match["margin"]),
        statistic=statistic,
        lots=int(match["lots"]),
        units_per_lot=int(match["units"] or 5),
        level=level,
    )
