"""Single-event effects: cross-section curves from beam runs, and on-orbit rates."""

from analysis.see.analyze import analyze_see
from analysis.see.effects import EFFECTS, Effect, effect_of
from analysis.see.evidence import BeamRun
from analysis.see.options import RateOptions, SeeOptions
from analysis.see.result import RateResult, SeeResult
from analysis.see.spectrum import Spectrum
from analysis.see.weibull_rate import analyze_rate

__all__ = [
    "EFFECTS",
    "BeamRun",
    "Effect",
    "RateOptions",
    "RateResult",
    "SeeOptions",
    "SeeResult",
    "Spectrum",
    "analyze_rate",
    "analyze_see",
    "effect_of",
]
