"""Probability distributions: of a term across its range, and of the mission's dose and temperature."""

from collections.abc import Callable
from dataclasses import replace

from analysis.circuit.model import Distribution, Shape
from rhaweb.formats.circuit.values import YamlValue

_SHAPES: tuple[Shape, ...] = ("normal", "uniform", "triangular", "lognormal")
_SHAPE_ALIASES = {"gaussian": "normal", "log-normal": "lognormal", "flat": "uniform"}
_ALIASES = {"type": "shape", "kind": "shape", "std": "sd", "min": "low", "max": "high"}
_OWN_KEYS = {"normal": ("mean", "sd"), "lognormal": ("median", "sigma")}


def across_range(value: YamlValue, sigmas: float = 3.0) -> Distribution | None:
    """On a range from -1 to 1. A normal distribution has its ends at `sigmas`, and is not cut off there."""
    if not value:
        return None
    fields = _spelled_out(value).fields(("shape", "sigmas"), _ALIASES)
    shape = fields["shape"].choice(_SHAPES[:3], _SHAPE_ALIASES)
    if fields["sigmas"] and shape != "normal":
        raise fields["sigmas"].fault("Only a normal distribution has sigmas.")
    return Distribution(
        shape, 0.0, 1 / (fields["sigmas"].optional(0.5, 12) or sigmas) if shape == "normal" else 1.0
    )


def of_temperature(value: YamlValue, range_c: tuple[float, float] | None) -> Distribution | None:
    if not value:
        return None
    if range_c is None:
        raise value.fault("It needs the mission's temperature_c.")
    raw = _spelled_out(value).raw
    if len(raw) - ("sigmas" in raw) > 1:
        return _stated(replace(value, key="_c"), _SHAPES[:3], lambda each: each.number(-273, 1000))
    law = across_range(value)
    return law and Distribution(law.shape, sum(range_c) / 2, law.spread * (range_c[1] - range_c[0]) / 2)


def of_dose(value: YamlValue, mission_krad: float) -> Distribution | None:
    """As a share of the mission's dose. A bare number is krad at the end of the mission."""

    def share(each: YamlValue) -> float:
        amount, relative = each.amount()
        if not (relative or mission_krad):
            raise each.fault("A dose in krad needs the mission's years and dose. Or give it in % of that dose.")
        if not 0 <= (found := amount if relative else amount / mission_krad) <= 1000:
            raise each.fault("It must be between zero and 1,000 times the mission's dose.")
        return found

    return _stated(replace(value, key="dose"), _SHAPES, share) if value else None


def _stated(value: YamlValue, shapes: tuple[Shape, ...], read: Callable[[YamlValue], float]) -> Distribution:
    value = _spelled_out(value)
    every = ("shape", "mean", "sd", "median", "sigma", "low", "high")
    shape = value.fields(every, _ALIASES)["shape"].choice(shapes, _SHAPE_ALIASES)
    keys = _OWN_KEYS.get(shape, ("low", "high"))
    first, second = (value.fields(("shape", *keys), _ALIASES)[key].required() for key in keys)
    if shape == "lognormal":
        return Distribution(shape, read(first), second.share(0, 0, 3))
    if read(second) < (0 if shape == "normal" else read(first)):
        raise second.fault("It cannot be negative." if shape == "normal" else "It is below low.")
    if shape == "normal":
        return Distribution(shape, read(first), read(second))
    return Distribution(shape, (read(first) + read(second)) / 2, (read(second) - read(first)) / 2)


def _spelled_out(value: YamlValue) -> YamlValue:
    return value if isinstance(value.raw, dict) else replace(value, raw={"shape": value.raw})
