"""The rate that a statement on single events gives in an environment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.decisions.exposures import NO_SPECTRUM, EventRate
from analysis.results import InputError
from analysis.see import Spectrum, analyze_rate, analyze_see
from analysis.see.effects import effect_of
from analysis.see.evidence import BeamRun
from analysis.see.limits import PROTON_PLATEAU_MEV
from analysis.see.options import RateOptions
from analysis.see.wording import during
from analysis.statements import CitedLevel
from analysis.wording import figure, upper_bound

# Few whole devices have a smaller limiting cross-section, and most single bits do.
_A_BIT_CM2 = {"ion": 1e-6, "proton": 1e-12}


@dataclass(frozen=True)
class CitedRate:
    rate: EventRate
    text: str
    warnings: tuple[str, ...] = ()


def gives_a_rate(cited: CitedLevel) -> bool:
    return bool(cited.weibull or _step(cited) or _null_run(cited))


def rate_of_statement(cited: CitedLevel, spectra: Sequence[Spectrum]) -> CitedRate:
    """From Weibull parameters. A threshold with a limiting cross-section, or a null test, gives an upper limit."""
    particle, curve = "proton" if cited.particle == "proton" else "ion", cited.weibull or _step(cited)
    rate = EventRate(
        effect=cited.effect,
        particle=particle,
        per_day=None,
        is_limit=not cited.weibull,
        has_events=bool(curve),
        onset=(curve.onset if curve else cited.pass_let) or 0,
        is_estimated=bool(cited.estimated_from_ions),
        may_be_per_bit=cited.effect == "SEU" and not cited.bits and (cited.sigma_cm2 or 1) < _A_BIT_CM2[particle],
    )
    if not (spectrum := next((one for one in spectra if one.particle == particle), None)):
        return CitedRate(replace(rate, lacks=NO_SPECTRUM), NO_SPECTRUM)
    try:
        if curve:
            result = analyze_rate(spectra, curve)
            per_day, warnings = result.rate_per_day, result.warnings
        else:
            null = analyze_see(_null_run(cited), spectra=spectra)
            assert null.rate_limit
            per_day, warnings = null.rate_limit.per_day, null.warnings
    except InputError as error:
        return CitedRate(replace(rate, lacks=str(error)), str(error))
    text = f"{figure(per_day)} a day{during(spectrum.flare)} (a published curve, with no interval)"
    if rate.is_limit:
        source = "the cited cross-section, taken in full from the threshold" if curve else "a cited null test"
        text = f"below {upper_bound(per_day)} a day{during(spectrum.flare)} (from {source})"
    return CitedRate(
        replace(rate, per_day=per_day, flare=spectrum.flare), text, tuple(one.message for one in warnings)
    )


def _step(cited: CitedLevel) -> RateOptions | None:
    """A curve that is at its limiting cross-section from the last level with no events."""
    is_proton = cited.particle == "proton" and (cited.energy_mev or PROTON_PLATEAU_MEV) >= PROTON_PLATEAU_MEV
    if not (cited.sigma_cm2 and effect_of(cited.effect).has_rate and (is_proton or cited.pass_let)):
        return None
    curve = {"onset": cited.pass_let or 0, "width": 1e-3, "shape": 1, "sigma_cm2": cited.sigma_cm2}
    return RateOptions(**curve, bits=cited.bits, particle="proton" if is_proton else "ion")


def _null_run(cited: CitedLevel) -> list[BeamRun]:
    if not (cited.pass_let and cited.fluence_cm2 and effect_of(cited.effect).has_rate) or cited.fail_let:
        return []
    return [BeamRun(let=cited.pass_let, fluence=min(cited.fluence_cm2, 1e18), events=0, effect=cited.effect)]
