"""`rhaweb analyze see` and `rhaweb analyze rate`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.results import InputError
from analysis.see import RateOptions, RateResult, SeeOptions, SeeResult, analyze_rate, analyze_see
from analysis.see.evidence import BeamReport
from analysis.see.result import CredibleInterval, CurveResult, DepthRate, SpectrumFacts
from analysis.see.wording import area_unit, during
from analysis.wording import figure, lower_bound, upper_bound
from rhaweb.cli.analyze.arguments import (
    add_flags,
    add_kind,
    add_reader_flags,
    open_file,
    options_from,
    read_aloud,
    reader_options_from,
    show,
    table,
)
from rhaweb.formats.beam_runs import BeamOptions, read_logs
from rhaweb.formats.problems import BadFile
from rhaweb.formats.spectra import BUILT_IN, SpectraRead, SpectrumOptions, built_in_spectra, joined, read_spectra

_SPECTRUM_HELP = f"a CREME96, SPENVIS, OMERE or two-column file, or a built-in spectrum: {' or '.join(BUILT_IN)}"


def add_commands(kinds: Any) -> None:
    see = add_kind(kinds, "see", "cross-section curves and on-orbit rates, from beam runs", SeeOptions, run_see)
    see.add_argument("file", metavar="FILE")
    see.add_argument("--spectrum", metavar="FILE", action="append", default=[], help=_SPECTRUM_HELP)
    add_reader_flags(see, BeamOptions)
    _add_box_and_spectrum_flags(see)

    rate = add_kind(kinds, "rate", "the on-orbit rate of a Weibull curve", RateOptions, run_rate)
    rate.add_argument("spectrum", metavar="SPECTRUM", help=_SPECTRUM_HELP)
    names = ("ONSET", "WIDTH", "SHAPE", "SIGMA_CM2")
    rate.add_argument("--weibull", nargs=4, metavar=names, help="the curve's four parameters at once")
    _add_box_and_spectrum_flags(rate)


def run_see(given: Namespace) -> None:
    options = options_from(given, SeeOptions, **_box(given))
    log, read = _read_log(given), joined(_read_spectra(name, given) for name in given.spectrum)
    result = analyze_see(log.runs, options, read.spectra)
    show(given, replace(result, warnings=(*result.warnings, *read.warnings)), see_summary)


def run_rate(given: Namespace) -> None:
    weibull = dict(zip(("onset", "width", "shape", "sigma_cm2"), given.weibull or (), strict=False))
    options, read = options_from(given, RateOptions, **weibull, **_box(given)), _read_spectra(given.spectrum, given)
    result = analyze_rate(read.spectra, options)
    show(given, replace(result, warnings=(*result.warnings, *read.warnings)), rate_summary)


def _add_box_and_spectrum_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--box", nargs=3, metavar=("X", "Y", "Z"), help="the sensitive volume's sides, in µm")
    add_flags(parser, SpectrumOptions, "reading the spectrum")


def _box(given: Namespace) -> dict[str, str]:
    return dict(zip(("length_um", "breadth_um", "depth_um"), given.box or (), strict=False))


def _read_spectra(name: str, given: Namespace) -> SpectraRead:
    if name in BUILT_IN and not Path(name).is_file():
        return SpectraRead(built_in_spectra(name), ())
    try:
        return read_spectra(open_file(name), options_from(given, SpectrumOptions))
    except BadFile as error:
        raise InputError(f"{name}: {error}") from None


def _read_log(given: Namespace) -> BeamReport:
    """Nothing is stored, so the file need not name its part and lot."""
    options, unnamed = reader_options_from(given, BeamOptions), {"part": "unnamed", "lot": "unnamed"}
    logs = read_aloud([given.file], given, lambda uploads: read_logs(uploads, options, unnamed))
    chosen = [log for log in logs if given.part in (None, log.part) and given.lot in (None, log.lot)]
    if len(logs) > 1 and len(chosen) != 1:
        lots = ", ".join(f"{log.part} {log.lot}" for log in logs[:20])
        raise InputError(f"The file holds {len(logs)} lots ({lots}). Pick one with --part and --lot.")
    return (chosen or logs)[0]


def see_summary(result: SeeResult) -> Iterator[str]:
    for curve in (result, *result.other_curves):
        yield from _curve_summary(curve)
    for curve in result.other_curves:
        yield from (f"Warning ({curve.title}): {warning.message}" for warning in curve.warnings)


def rate_summary(result: RateResult) -> Iterator[str]:
    flare = during(result.spectrum.flare)
    yield result.summary
    yield f"Per bit: {figure(result.rate_per_bit_s)} a second, {figure(result.rate_per_bit_day)} a day{flare}."
    if result.box_um:
        yield f"Sensitive volume: {' × '.join(map(figure, result.box_um))} µm."
    yield from _environment(result.spectrum, result.by_depth)


def _curve_summary(curve: CurveResult) -> Iterator[str]:
    yield f"{curve.title[0].upper()}{curve.title[1:]}: {curve.summary}"
    yield from table(
        (
            "LET" if curve.particle == "ion" else "MeV",
            "Fluence",
            "Events",
            area_unit(curve.bits),
            "95% low",
            "95% high",
        ),
        (
            (
                figure(p.let),
                figure(p.fluence),
                p.events,
                figure(p.sigma_cm2),
                lower_bound(p.low),
                upper_bound(p.high),
            )
            for p in curve.cross_sections
        ),
    )
    if fit := curve.weibull_fit:
        yield f"Weibull fit, for CREME96: {fit.creme96}"
        for name, span in fit.intervals.items():
            low, high = ("no limit" if end is None else figure(end) for end in (span.low, span.high))
            yield f"  {name}: {figure(getattr(fit, name))} (95%: {low} to {high})"
    yield from table(
        (
            "Model",
            "LPML",
            "LPML, one LET out",
            "R-hat",
            "ESS",
            "Events a day (95%)",
            "Untested share",
            "Fluence error, %",
        ),
        (
            (
                model.name + " (best)" * (model.name == curve.best_model and model.lpml is not None),
                *(score and f"{score:.2f}" for score in (model.lpml, model.block_lpml)),
                *(
                    f"{model.rhat:.3f}",
                    f"{model.ess:,.0f}",
                    _interval(model.rate_per_day, median=not curve.rate_limit),
                ),
                model.rate_per_day and f"{(model.share_below_tested or 0) + (model.share_above_tested or 0):.0%}",
                model.dosimetry and _interval(model.dosimetry.error, 100),
            )
            for model in curve.models
        ),
    )
    if curve.spectrum and (curve.models or curve.rate_limit):
        yield from _environment(curve.spectrum, curve.by_depth)


def _interval(interval: CredibleInterval | None, scale: float = 1, median: bool = True) -> str | None:
    if not interval:
        return None
    ends = f"{lower_bound(interval.low * scale)} to {upper_bound(interval.high * scale)}"
    return f"{figure(interval.median * scale)} ({ends})" if median else ends


def _environment(spectrum: SpectrumFacts, by_depth: Iterable[DepthRate]) -> Iterator[str]:
    elements = spectrum.elements and "Z = {} to {}".format(*spectrum.elements)
    flare = spectrum.flare and f"solar flare ({spectrum.flare})"
    facts = (spectrum.name, spectrum.source, spectrum.orbit, spectrum.shielding, elements, flare)
    yield f"Spectrum: {'; '.join(filter(None, facts))}."
    yield from table(
        ("Depth, µm", "Events a day"), ((figure(d.depth_um), figure(d.rate_per_day)) for d in by_depth)
    )
