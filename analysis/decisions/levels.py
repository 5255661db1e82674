"""A part's worst level for each effect, from reports and statements alike. A failure is never outvoted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from analysis.decisions.flight_lot import LotTest
from analysis.environment.niel import proton_equivalent
from analysis.see.effects import effect_of
from analysis.see.evidence import BeamRun
from analysis.statements import CitedLevel
from analysis.tid.dose_rate import LOW_RATE_LIMIT_RAD_S, rate_class
from analysis.tid.fluence import Scale
from analysis.wording import figure, lower_bound, upper_bound

Grade = Literal["guarantee", "test"]
# Each heading of a summary, with its unit.
HEADINGS = {
    "dose": ("Total dose", "krad(Si)"),
    "low_rate": ("At low dose rate", "krad(Si)"),
    "displacement": ("Displacement damage", "50 MeV protons/cm²"),
    "latch_up": ("Latch-up", "MeV cm²/mg"),
    "burnout": ("Burnout, gate rupture", "MeV cm²/mg"),
    "upset": ("Upsets", "MeV cm²/mg"),
}
# Ions per cm² without an event, under which a test says too little.
_LEAST_FLUENCE = {"latch_up": 1e7, "burnout": 5e5, "upset": 1e5}
# The recoils of a proton in silicon reach about this LET, so events with protons show a threshold under it.
PROTON_RECOIL_LET = 15.0
# No beam goes beyond this in silicon.
_HIGHEST_LET = 120.0


@dataclass(frozen=True, kw_only=True)
class Level:
    """What one piece of evidence shows under one heading. `link` is where it is to be read.

    `is_crossed` marks a tolerance limit that the test found, and did not merely stop short of.
    """

    heading: str
    effect: str = ""
    passed: float | None = None
    failed: float | None = None
    grade: Grade = "test"
    source: str = ""
    link: str = ""
    note: str = ""
    is_tolerance_limit: bool = False
    is_crossed: bool = False
    is_of_one_lot: bool = False

    @property
    def text(self) -> str:
        is_see, is_promised = self.heading in _LEAST_FLUENCE, self.grade == "guarantee"
        if self.passed and self.passed == self.failed:
            return f"{'threshold' if is_see else 'first failure at'} {lower_bound(self.passed)}"
        passed = "guaranteed to" if is_promised else "none up to" if is_see else "passed"
        passed = "tolerance limit" if self.is_tolerance_limit else passed
        words = [f"{passed} {lower_bound(self.passed)}"] if self.passed else []
        words += [f"{'events at' if is_see else 'failed by'} {upper_bound(self.failed)}"] if self.failed else []
        return ", ".join(words) or ("tolerance limit under the first step" if self.is_crossed else "no level")


@dataclass(frozen=True)
class Worst:
    """`level` is the piece that governs, with the lowest failure of any. In a `conflict` another passed that."""

    level: Level
    conflict: bool
    pieces: int

    @property
    def good_to(self) -> float | None:
        """For sorting and filtering. A threshold itself is not met, and a failure with no pass meets nothing."""
        passed, failed = self.level.passed, self.level.failed
        return min(passed or 0, failed * (1 - 1e-9)) if failed else passed


def worst_levels(levels: Sequence[Level]) -> dict[str, Worst]:
    """By heading. A failure at any dose rate bounds what a low-rate test shows."""
    by_heading = {heading: [one for one in levels if one.heading == heading] for heading in HEADINGS}
    claimed = max((one.passed or 0 for one in by_heading["low_rate"]), default=0)
    known = {(one.link, one.failed) for one in by_heading["low_rate"]}
    by_heading["low_rate"] += [
        replace(one, heading="low_rate", note="At another or an unknown dose rate.")
        for one in by_heading["dose"]
        if one.failed and one.failed <= claimed and (one.link, one.failed) not in known
    ]
    return {heading: _worst(own) for heading, own in by_heading.items() if own}


def heading_of(effect: str) -> str:
    """Of a single event. One of unknown name counts among the upsets."""
    known = effect_of(effect)
    return "upset" if not known.destructive else "latch_up" if known.has_rate else "burnout"


def of_statement(cited: CitedLevel) -> Iterator[Level]:
    level = Level(heading="dose", effect=cited.effect, passed=cited.passed, failed=cited.failed, grade=cited.source)
    if cited.effect == "TID":
        yield level
        yield from [replace(level, heading="low_rate")] * _is_low(cited.dose_rate_rad_s)
    elif cited.effect == "TNID":
        yield _in_protons(replace(level, heading="displacement"), cited.particle, cited.energy_mev)
    else:
        yield _of_single_events(replace(level, heading=heading_of(cited.effect)), cited)


def of_lot_test(test: LotTest) -> Iterator[Level]:
    """What its weakest unit survived. Only a report without units falls back on its tolerance limit."""
    units = [unit for unit in test.result.units if unit.failure_low_krad is not None]
    low = [unit for unit in units if _is_low(unit.dose_rate_rad_s or test.rate_rad_s)]
    for heading, own in (("dose", units), ("low_rate", low)):
        if own:
            failed = min(filter(None, (unit.failure_high_krad for unit in own)), default=None)
            yield Level(heading=heading, passed=min(unit.failure_low_krad or 0 for unit in own), failed=failed)
    if not units:
        by_mean = test.failed_by_krad if test.failed_by_krad < inf else None
        note = "From statistics alone." if test.result.capability_krad or by_mean else test.result.summary
        level = Level(
            heading="dose", passed=test.result.capability_krad, failed=by_mean, note=note, is_tolerance_limit=True
        )
        level = replace(level, is_crossed=test.is_crossed_in_statistics)
        yield from [level, *[replace(level, heading="low_rate")] * _is_low(test.rate_rad_s)]


def of_fluence_test(test: LotTest, particle: str, energy_mev: float | None) -> Level:
    own = replace(next(of_lot_test(test)), heading="displacement")
    level = _in_protons(own, particle, energy_mev)
    return replace(level, note=f"{Scale.of(particle).reworded(own.note)} {level.note}".strip())


def of_beam_runs(runs: Sequence[BeamRun]) -> Iterator[Level]:
    """One for each effect."""
    by_effect = defaultdict(list)
    for run in runs:
        by_effect[effect_of(run.effect).name or run.effect or "SEU"].append(run)
    for effect, own in by_effect.items():
        heading = heading_of(effect)
        events = [PROTON_RECOIL_LET if run.let is None else run.effective_let for run in own if run.events]
        by_protons = any(run.events and run.let is None for run in own)
        failed = min(events, default=None)
        passed = None if by_protons else null_let(own, _LEAST_FLUENCE[heading])
        note = "Protons cause it." if by_protons else "" if passed or failed else "Too few ions to show a level."
        yield Level(heading=heading, effect=effect, passed=passed, failed=failed, note=note)


def null_let(runs: Sequence[BeamRun], least_fluence_cm2: float) -> float | None:
    """The highest LET with so many ions at or above it, all below the lowest LET that had an event."""
    ions = [run for run in runs if run.let is not None]
    first_event, fluence = min((run.effective_let for run in ions if run.events), default=inf), 0.0
    for run in sorted(ions, key=lambda run: -run.effective_let):
        if run.effective_let < first_event and not run.is_void_for_tilt:
            fluence += run.effective_fluence
            if fluence >= least_fluence_cm2 * (1 - 1e-9):
                return run.effective_let
    return None


def _is_low(rate_rad_s: float | None) -> bool:
    return rate_class(rate_rad_s, LOW_RATE_LIMIT_RAD_S) == "low"


def _in_protons(level: Level, particle: str, energy_mev: float | None) -> Level:
    if not (factor := proton_equivalent(particle, energy_mev)):
        note = f"As stated, {level.text}. Without its particle and energy that cannot be converted."
        return replace(level, passed=None, note=note)
    passed, failed = (value and value * factor for value in (level.passed, level.failed))
    return replace(level, passed=passed, failed=failed, note="" if factor == 1 else "Converted as for silicon.")


def _of_single_events(level: Level, cited: CitedLevel) -> Level:
    if cited.particle not in ("", "ion"):
        return replace(level, failed=PROTON_RECOIL_LET, note=f"{cited.particle.capitalize()}s cause it.")
    if (onset := cited.weibull_onset) is not None and onset < (level.failed or inf):
        return replace(
            level, passed=min(level.passed or onset, onset), failed=onset or 1e-3, note="The curve's onset."
        )
    if cited.sigma_cm2 and not level.failed:
        failed = max(_HIGHEST_LET, level.passed or 0)
        return replace(level, failed=failed, note="It has a cross-section, so there were events.")
    if cited.fluence_cm2 and cited.fluence_cm2 < _LEAST_FLUENCE[level.heading] and level.passed != level.failed:
        note = f"Only {figure(cited.fluence_cm2)} ions/cm², too few to show that it is immune."
        return replace(level, passed=None, note=note)
    return replace(level, note=f"At {figure(cited.drain_v)} V." if cited.drain_v else "")


def _worst(levels: Sequence[Level]) -> Worst:
    failing = [one for one in levels if one.failed]
    passing = [one for one in levels if one.passed and not (one.failed or one.is_crossed)]
    crossed = [one for one in levels if one.is_crossed and not one.failed]
    if levels[0].heading in _LEAST_FLUENCE:
        # A null test at a lower LET adds nothing to one at a higher, or to one that found the threshold.
        best = {one.effect: one for one in sorted(passing, key=lambda one: one.passed or 0)}
        passing = [one for effect, one in best.items() if all(other.effect != effect for other in failing)]
    elif guarantees := [one for one in passing if one.grade == "guarantee" and not one.is_of_one_lot]:
        # A test that merely stopped early does not contradict a guarantee.
        passing = guarantees
    governing = min([*failing, *crossed, *passing] or levels, key=lambda one: (one.passed or 0, one.failed or inf))
    failed = min((one.failed for one in failing if one.failed), default=None)
    conflict = any(failed and (one.passed or 0) >= failed and one.failed != failed for one in levels)
    promised = max((one.passed or 0 for one in levels if one.grade == "guarantee"), default=0)
    conflict = conflict or any((one.passed or 0) < promised for one in crossed)
    return Worst(replace(governing, failed=failed), conflict, len(levels))
