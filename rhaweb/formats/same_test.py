"""When two reports hold the same test, whatever their files, row order or lot codes."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any

from analysis.see.effects import effect_key
from analysis.see.evidence import BeamReport, BeamRun
from analysis.tid.evidence import CONTROL, STAND_INS, LotReport

Record = LotReport | BeamReport
Place = tuple[Any, ...]

# Besides those of the most precise value. Two honest lots agree in so many by chance about once in a thousand.
_DIGITS_THAT_IDENTIFY = 3


def values_key(record: Record) -> str:
    """Equal for all copies of a test, and for some honest pairs too: see `is_distinctive`."""
    if isinstance(record, BeamReport):
        return key_of(number for run in record.runs for number in (run.fluence, run.events))
    numbers = [row.value for row in record.readings]
    numbers += [end for row in record.failure_doses for end in (row.low_krad, row.high_krad)]
    numbers += [row.mean_krad for row in record.dose_summaries]
    numbers += [value for row in record.statistics for value in (row.mean, row.sd, row.lowest, row.highest)]
    return key_of(numbers + [row.mean_shift_percent for row in record.shift_summaries])


def key_of(numbers: Iterable[float | None]) -> str:
    """Stored reports carry this key, so a change needs a migration that renews them."""
    ordered = sorted(number + 0.0 for number in numbers if number is not None)
    return hashlib.sha256(" ".join(map("{:.9g}".format, ordered)).encode()).hexdigest()


def is_distinctive(record: Record) -> bool:
    """Whether no other test would give these very numbers.

    Survivors, intervals, summaries and runs without events say nothing here. Nor does a value that several units
    share at one step, which is a dose step, a set point or the instrument's resolution.
    """
    if isinstance(record, BeamReport):
        counted = {(run.fluence, run.events) for run in record.runs if run.events}
        return _identify([_digits(fluence) + _count_digits(events) for fluence, events in counted])
    seen: Counter[Place] = Counter(
        (row.value, row.parameter, row.dose_krad, row.anneal) for row in record.readings if not row.qualifier
    )
    seen.update((getattr(row, name), row.parameter) for row in record.statistics for name in STAND_INS)
    for row in record.failure_doses:
        seen[(row.low_krad,)] += row.n * (row.low_krad == row.high_krad)
    return _identify([_digits(value) for value in {key[0] for key, count in seen.items() if count == 1} if value])


def adds_nothing(new: Record, old: Record) -> bool:
    """The same rows and test conditions. To leave out a condition that was given before is no correction."""
    names = ["test_date", "facility", "source", "standard", "condition", "particle", "energy_mev"]
    stated = [name for name in names if getattr(new.provenance, name)]
    stated += ["dose_rate_rad_s", "dose_rate_max_rad_s"] * bool(new.provenance.dose_rate_rad_s)
    if plain(new.provenance, stated) != plain(old.provenance, stated):
        return False
    return Counter(map(plain, rows_of(new))) == Counter(map(plain, rows_of(old)))


def corrects(new: Record, old: Record) -> bool:
    """Whether `new` is evidently the test of `old`: each row returns, most of them unchanged."""
    if any(was not in (None, now) for now, was in _conditions(new, old)):
        return False
    if isinstance(new, BeamReport):
        return isinstance(old, BeamReport) and _repeats_runs(new, old)
    now, was = _by_place(new), _by_place(old)
    # Readings before irradiation may be shared by two tests.
    irradiated = [place for place in was if place[2] != 0]
    return all(place[0] for place in was) and was.keys() <= now.keys() and _mostly_agree(now, was, irradiated)


def overlaps(new: Record, old: Record) -> bool:
    """Whether the units or runs of one seem to come again in the other, under their own names or others."""
    if any(None not in pair and pair[0] != pair[1] for pair in _conditions(new, old)):
        return repeats_units(new, old)
    now, was = _by_place(new, controls=False), _by_place(old, controls=False)
    shared = [key for key in was if key[0] and key[2] != 0 and key in now]
    return len(_repeated_values(new, old)) > 1 or _mostly_agree(now, was, shared)


def repeats_units(new: Record, old: Record) -> bool:
    """Whether most units or runs of one come again in the other, in more digits than chance would give."""
    return _identify(list(map(_digits, _repeated_values(new, old))))


def _repeated_values(new: Record, old: Record) -> set[float]:
    traces = _traces(new), _traces(old)
    shared = traces[0] & traces[1]
    is_most = 2 * shared.total() > min(each.total() for each in traces)
    return {value for trace in shared for value in trace} if is_most else set()


def rows_of(record: Record) -> tuple[Any, ...]:
    if isinstance(record, BeamReport):
        return record.runs
    return (
        *record.readings,
        *record.failure_doses,
        *record.dose_summaries,
        *record.shift_summaries,
        *record.statistics,
    )


def plain(row: Any, names: Iterable[str] | None = None) -> tuple[Any, ...]:
    """A row's values, or those named, less what saving it again in a spreadsheet may change."""
    return tuple(
        _PLAIN_LABELS.get(name, _rounded)(getattr(row, name))
        for name in (data_fields(row.__class__) if names is None else names)
    )


@lru_cache(maxsize=4096)
def plain_serial(serial: str) -> str:
    number = re.fullmatch(r"0*(\d+)(\.0)?", serial)
    return number[1] if number else serial


_PLAIN_LABELS: dict[str, Callable[[Any], Any]] = {"serial": plain_serial, "run": plain_serial, "effect": effect_key}


@cache
def data_fields(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.name != "exclusion_reason")


def unit_traces(record: LotReport) -> dict[Place, tuple[float, ...]]:
    """What was measured of each irradiated unit. A unit's key starts with its serial."""
    values = defaultdict(list)
    for row in record.readings:
        if row.value is not None and row.dose_krad and row.bias != CONTROL:
            values[row.serial, row.dose_rate_rad_s].append(_rounded(row.value))
    traces: dict[Place, tuple[float, ...]] = {unit: tuple(sorted(own)) for unit, own in values.items()}
    exact = (row for row in record.failure_doses if row.low_krad == row.high_krad)
    return traces | {(row.serial, None, index): (_rounded(row.low_krad),) for index, row in enumerate(exact)}


def _traces(record: Record) -> Counter[tuple[float, ...]]:
    if isinstance(record, BeamReport):
        return Counter(plain(run, ("effective_let", "fluence", "events")) for run in _with_events(record))
    return Counter(unit_traces(record).values())


def _conditions(new: Record, old: Record) -> Iterator[tuple[Any, Any]]:
    names = (
        ("test_date",)
        if isinstance(new, BeamReport)
        else ("test_date", "dose_rate_rad_s", "particle", "energy_mev")
    )
    return zip(plain(new.provenance, names), plain(old.provenance, names), strict=True)


def _repeats_runs(new: BeamReport, old: BeamReport) -> bool:
    names = ("serial", "let", "energy_mev", "effect", "condition", "drain_v", "gate_v")
    now, was = (Counter(plain(run, names) for run in log.runs) for log in (new, old))
    counted = Counter(map(plain, _with_events(old)))
    return was <= now and 2 * (counted & Counter(map(plain, new.runs))).total() > counted.total()


def _with_events(log: BeamReport) -> Iterator[BeamRun]:
    """Two tests to the same planned fluence can both have none."""
    return (run for run in log.runs if run.events)


def _by_place(record: Record, *, controls: bool = True) -> dict[Place, Place]:
    if isinstance(record, BeamReport):
        return {}
    step = ("serial", "parameter", "dose_krad", "anneal", "channel", "dose_rate_rad_s")
    found = {
        plain(row, step): (_rounded(row.value), row.status)
        for row in record.readings
        if controls or row.bias != CONTROL
    }
    return found | {
        (plain_serial(row.serial), row.bias, None, row.dose_rate_rad_s): plain(row, ("low_krad", "high_krad"))
        for row in record.failure_doses
    }


def _mostly_agree(now: dict[Place, Place], was: dict[Place, Place], places: list[Place]) -> bool:
    return 2 * sum(now[place] == was[place] for place in places) > len(places)


def _identify(digits: list[int]) -> bool:
    return sum(digits) - max(digits, default=0) >= _DIGITS_THAT_IDENTIFY


def _digits(value: float) -> int:
    """Significant digits after the first. A last 5 is as round as a 0, as in 25, 75 and 150."""
    return len(f"{abs(value):.8e}"[2:10].rstrip("0").removesuffix("5"))


def _count_digits(events: int) -> int:
    """A run may be stopped at the first few events, or at a round number of them."""
    return len(str(events)) if events >= 10 and events % 50 else 0


def _rounded(value: Any) -> Any:
    return float(f"{value:.9g}") if isinstance(value, float) else value
