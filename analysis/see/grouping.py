"""Which runs make one curve, and whether it is per bit or per device."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.results import InputError, Notice
from analysis.see.effects import UNKNOWN, effect_key, effect_of
from analysis.see.evidence import BeamRun
from analysis.see.options import SeeOptions
from analysis.wording import counted

_NO_OPTIONS = SeeOptions()
# Measured voltages wander. Values nearer than this fraction are one setting.
SAME_VOLTAGE = 0.015


@dataclass(frozen=True)
class CurveRuns:
    """The runs of one particle, effect and test condition. `bits` is 1 for a curve that is per device."""

    runs: tuple[BeamRun, ...]
    per_bit: bool
    bits: int
    warnings: tuple[Notice, ...]


def split_into_curves(runs: Sequence[BeamRun], options: SeeOptions = _NO_OPTIONS) -> list[CurveRuns]:
    """Of the runs that are not excluded, and that the options ask for."""
    runs = _at_their_settings([run for run in runs if not run.exclusion_reason])
    said_per_bit = _said_per_bit(runs, options.per_bit)
    groups = defaultdict(list)
    for run in _chosen(runs, options):
        groups[curve_key(run.particle, run.effect, run.full_condition)].append(run)
    return [
        replace(curve, warnings=(*curve.warnings, *_unlabelled(group[0], runs)))
        for (_, effect, _), group in groups.items()
        for curve in _by_bits(group, effect in said_per_bit, options.bits)
    ]


def curve_key(particle: str, effect: str, condition: str) -> tuple[str, str, frozenset[str]]:
    """Equal for all spellings of one curve."""
    return particle, effect_key(effect), _condition_key(condition)


def curves_open_to(run: BeamRun, log: Sequence[BeamRun]) -> list[BeamRun]:
    """A run of each curve that agrees with all that `run` says of its effect, condition and bits."""

    def label(each: BeamRun) -> tuple[str, frozenset[str]]:
        return effect_key(each.effect), _condition_key(each.full_condition)

    effect, condition = label(run)
    agreeing = [
        each
        for each in log
        if effect in ("", label(each)[0])
        and condition <= label(each)[1]
        and (None in (run.bits, each.bits) or run.bits == each.bits or not each.is_per_bit)
    ]
    agreeing = [each for each in agreeing if not each.exclusion_reason] or agreeing
    agreeing = [each for each in agreeing if each.particle == run.particle] or agreeing
    agreeing = [each for each in agreeing if label(each) == label(run)] or agreeing
    return list({(label(each), each.bits_at_risk): each for each in agreeing}.values())


def joining_its_curve(run: BeamRun, log: Sequence[BeamRun]) -> BeamRun:
    """A run that is added to a log, with the effect, condition and bits of its curve, if only one can be meant."""
    if len(curves := curves_open_to(run, log)) == 1:
        return replace(run, effect=curves[0].effect, condition=curves[0].condition, bits=run.bits or curves[0].bits)
    # A run at a new condition is still of the same effect, on the same part.
    bare = replace(run, condition="", drain_v=None, gate_v=None)
    labels = {(each.effect, each.bits) for each in curves or curves_open_to(bare, log)}
    if len(labels) != 1:
        return run
    effect, bits = labels.pop()
    return replace(run, effect=effect, bits=run.bits or bits)


def conditions_agree(first: str, second: str) -> bool:
    """One may say less than the other."""
    ours, theirs = _condition_key(first), _condition_key(second)
    return ours <= theirs or theirs <= ours


def _condition_key(condition: str) -> frozenset[str]:
    """So that "5V, 25 °C" and "25°C, 5.0 V" are one condition. Only their order tells two voltages apart."""
    plain = re.sub(r"(?<![\d.])(\d+)\.0+(?![\d.])", r"\1", condition.casefold())
    parts = ["".join(part.split()) for part in re.split(r",(?!\d)|(?<!\d),", plain)]
    voltages = [part for part in parts if re.fullmatch(r"[-+]?[\d.,]+v", part)]
    return frozenset(parts).difference(voltages, [""]) | {f"{at}:{part}" for at, part in enumerate(voltages)}


def _at_their_settings(runs: list[BeamRun]) -> list[BeamRun]:
    """Each drain or gate voltage becomes the lowest in size of those that stand for the same setting."""
    for name in ("drain_v", "gate_v"):
        settings: dict[float, float] = {}
        for volts in sorted({getattr(run, name) for run in runs} - {None}, key=abs):
            near = (each for each in settings.values() if abs(volts - each) < SAME_VOLTAGE * abs(volts))
            settings[volts] = next(near, volts)
        if settings:
            changes: list[dict[str, Any]] = [{name: settings.get(getattr(run, name))} for run in runs]
            runs = [replace(run, **change) for run, change in zip(runs, changes, strict=True)]
    return runs


def _label(run: BeamRun, name: str) -> str:
    return run.effect if name == "effect" else run.full_condition


def _chosen(runs: Sequence[BeamRun], options: SeeOptions) -> Sequence[BeamRun]:
    for name, key in (("effect", effect_key), ("condition", _condition_key)):
        if wanted := getattr(options, name):
            known = _names(runs, name)
            if not (runs := [run for run in runs if key(_label(run, name)) == key(wanted)]):
                raise InputError(f'No run has the {name} "{wanted}". The log names: {known}.')
    return runs


def _said_per_bit(runs: Sequence[BeamRun], said: str) -> set[str]:
    names = [name.strip() for name in said.split(";") if name.strip()]
    for name in names:
        if effect_of(name).per_bit is False:
            raise InputError(f"per_bit names {name}, which befalls a whole device.")
        if all(effect_key(run.effect) != effect_key(name) for run in runs):
            raise InputError(f'per_bit names "{name}", which no run has. The log names: {_names(runs, "effect")}.')
    return set(map(effect_key, names))


def _names(runs: Sequence[BeamRun], name: str) -> str:
    return ", ".join(sorted({_label(run, name) for run in runs} - {""})[:20]) or "none"


def _by_bits(runs: list[BeamRun], said_per_bit: bool, bits: int | None) -> Iterator[CurveRuns]:
    first, logged = runs[0], {run.bits for run in runs if run.bits}
    if not (said_per_bit or first.is_per_bit):
        yield CurveRuns(tuple(runs), False, 1, tuple(_per_device(first.effect, bits or max(logged, default=1))))
        return
    warnings = []
    only = min(logged) if len(logged) == 1 else 1
    if only > 1 and not bits and (blank := sum(not run.bits for run in runs)):
        message = f"The {only:,} bits of this curve's other runs are taken for {counted(blank, 'run')} with none."
        warnings.append(Notice("bits_assumed", message))
    if not first.effect and (bits or max(logged, default=1)) > 1:
        message = (
            "The log names no effect, so its events are taken as upsets and shared among the bits. If they are "
            "latch-ups or interrupts, the rate is far too low: name the effect in the log."
        )
        warnings.append(Notice("effect_not_named", message))
    groups = defaultdict(list)
    for run in runs:
        groups[run.bits or only].append(run)
    for count, group in groups.items():
        yield CurveRuns(tuple(group), True, bits or count, tuple(warnings))


def _per_device(name: str, bits: int) -> Iterator[Notice]:
    effect = effect_of(name)
    unused = f", and the {bits:,} bits are not used" if bits > 1 else ""
    remedy = 'If it befalls single bits, name it in the option per_bit, or put "SEU" in its name.'
    if effect is UNKNOWN:
        message = f'The effect "{name}" is not a known one, so it is taken as per device{unused}. {remedy}'
        yield Notice("unknown_effect", message)
    elif unused:
        remedy = (
            " If it is per bit or per channel, name it in the option per_bit." if effect.per_bit is None else ""
        )
        yield Notice("bits_not_used", f"{name} is per device{unused}.{remedy}")


def _unlabelled(run: BeamRun, log: Sequence[BeamRun]) -> Iterator[Notice]:
    """Runs that lack the label which the others have may belong with them."""
    others = [each for each in log if each.particle == run.particle]
    same_effect = [each for each in others if effect_key(each.effect) == effect_key(run.effect)]
    for name, beside in (("effect", others), ("condition", same_effect)):
        if not _label(run, name) and any(_label(each, name) for each in beside):
            message = (
                f"These runs name no {name}, so they are a curve apart from: {_names(beside, name)}. "
                f"If they belong to one of those, correct their {name}."
            )
            yield Notice("curve_not_named", message)
