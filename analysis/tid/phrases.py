"""Phrases that the total-dose sentences share."""

from collections.abc import Iterable

from analysis.stats.tolerance import ToleranceLevel
from analysis.wording import figure, lower_bound, percent

_MOST_NAMES = 6


def listed(names: Iterable[str]) -> str:
    """Distinct names as running text, cut short when there are many."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMES:
        distinct = [*distinct[: _MOST_NAMES - 1], f"{len(distinct) - _MOST_NAMES + 1:,} more"]
    return " and ".join(filter(None, (", ".join(distinct[:-1]), *distinct[-1:])))


def named(noun: str, names: Iterable[str]) -> str:
    """Such as "lot A" or "lots A and B"."""
    distinct = list(dict.fromkeys(names))
    return f"{noun}{'' if len(distinct) == 1 else 's'} {listed(distinct)}"


def by_reason(lots: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """From (lot, reason) pairs, the lots in words for each reason."""
    found: dict[str, list[str]] = {}
    for lot, reason in lots:
        found.setdefault(reason, []).append(lot)
    return [(named("lot", names), reason) for reason, names in found.items()]


def dose(krad: float) -> str:
    return f"{figure(krad)} krad(Si)"


def safe_dose(krad: float) -> str:
    return f"{lower_bound(krad)} krad(Si)"


def required_dose(mission_krad: float, rdm: float) -> str:
    return f"the {dose(rdm * mission_krad)} required ({figure(rdm)} times the mission dose)"


def survival_claim(level: ToleranceLevel, krad: float, subject: str, *, at_least: bool = False) -> str:
    reach = f"at least {safe_dose(krad)}" if at_least else safe_dose(krad)
    return f"{percent(level.probability)} of {subject} survive {reach}, with {percent(level.confidence)} confidence"
