"""SPENVIS's nlof files: blocks of LET, proton and ion spectra for each mission segment and for the mission."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.see.spectrum import Spectrum
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import refusal
from rhaweb.formats.spectra.columns import (
    flux_factor,
    let_factor,
    numbers_in,
    orbit_in_words,
    plain_unit,
    printable,
    spectrum_of,
    stated,
)
from rhaweb.formats.spectra.options import UNNAMED, SpectrumOptions, flare_named

_START = re.compile(r"\s*'\*'\s*,")


@dataclass(frozen=True)
class _Piece:
    """`segment` is None for the whole mission."""

    spectrum: Spectrum
    segment: int | None
    days: float | None


def is_spenvis(lines: Sequence[str]) -> bool:
    return any(_START.match(line) for line in lines[:5])


def read_spenvis(lines: Sequence[str], options: SpectrumOptions, diagnostics: Diagnostics) -> list[Spectrum]:
    pieces = list(_pieces(lines))
    if not pieces:
        raise refusal(
            "This SPENVIS file holds no shielded LET or proton spectrum. Give spenvis_nlof_*.txt: the nlol file is "
            "a table of stopping powers, not a spectrum."
        )
    if options.segment:
        known = ", ".join(dict.fromkeys(str(piece.segment) for piece in pieces if piece.segment)) or "none"
        if not (pieces := [piece for piece in pieces if piece.segment == options.segment]):
            raise refusal(f"The file has no segment {options.segment}. Its segments are: {known}.")
    kinds = ([piece for piece in pieces if piece.spectrum.particle == particle] for particle in ("ion", "proton"))
    return [_whole_mission(kind, diagnostics) for kind in kinds if kind]


def _whole_mission(pieces: Sequence[_Piece], diagnostics: Diagnostics) -> Spectrum:
    segments = [piece for piece in pieces if piece.segment]
    orbit = "; ".join(dict.fromkeys(piece.spectrum.orbit for piece in segments))[:300]
    flare = next((piece.spectrum.flare for piece in pieces if piece.spectrum.flare), "")
    if len(segments) > 1:
        message = f"The file has {len(segments)} mission segments. Their average over the mission was taken."
        diagnostics.warn("segments_averaged", f"{message} Give a mission segment to pick one.")
    if whole := next((piece for piece in pieces if not piece.segment), None):
        return replace(whole.spectrum, orbit=orbit, flare=flare)
    if len(segments) == 1:
        return segments[0].spectrum
    if not all(piece.days for piece in segments):
        raise refusal(
            "The file has several mission segments and not their lengths. Pick one with the segment option."
        )
    points = np.unique(np.concatenate([piece.spectrum.points for piece in segments]))
    fluxes = [piece.spectrum.above(points) for piece in segments]
    flux = np.average(fluxes, axis=0, weights=[piece.days or 0 for piece in segments])
    return replace(
        segments[0].spectrum, points=tuple(points.tolist()), flux=tuple(flux.tolist()), orbit=orbit, flare=flare
    )


def _pieces(lines: Sequence[str]) -> Iterator[_Piece]:
    numbered = [(index, line) for index, line in enumerate(lines) if line.strip()]
    starts = [position for position, (_, line) in enumerate(numbered) if _START.match(line)]
    for order, (start, stop) in enumerate(zip(starts, [*starts[1:], len(numbered)], strict=True), 1):
        index, line = numbered[start]
        sizes = numbers_in(line.partition(",")[2], index)
        if (
            len(sizes) < 7
            or not all(size.is_integer() for size in sizes)
            or not 0 < sizes[4] < sizes[0] <= stop - start
        ):
            raise refusal("The SPENVIS block that starts here is damaged or cut off.", row=index + 1)
        length, variables, count = int(sizes[0]), int(sizes[4]), int(sizes[6])
        header = [line for _, line in numbered[start : start + length]]
        body = [
            (index, line) for index, line in numbered[start + length : stop] if not line.lstrip().startswith("'")
        ]
        if piece := _piece(header, variables, body, count, order):
            yield piece


def _piece(
    header: Sequence[str], variables: int, body: Sequence[tuple[int, str]], count: int, order: int
) -> _Piece | None:
    cells = [next(csv.reader([line[:1000]], quotechar="'", skipinitialspace=True)) for line in header]
    keys = {row[0]: [cell.strip() for cell in row[2:]] for row in cells if len(row) > 2}
    described = [row for row in cells[-variables:] if len(row) > 3]
    # A block with many columns to a variable holds the energy spectra of all the elements.
    if len(described) != variables or variables < 2 or described[0][0] not in ("LET", "Energy"):
        return None
    is_let = described[0][0] == "LET"
    if not is_let and ("proton" not in " ".join(keys.get("PLT_HDR", [])).lower() or "LET_THK" not in keys):
        return None
    if any(row[2].strip() != "1" for row in described) or not re.search(
        "flu", described[1][0] + described[1][3], re.I
    ):
        return None
    if count not in (-1, len(body)):
        raise refusal(f"A block announces {count:,} rows and holds {len(body):,}. The file may have been cut off.")

    def number(key: str) -> float | None:
        return stated("", keys[key][0]) if key in keys else None

    start, end = number("ORB_MJD"), number("ORB_TSE")
    days = end - start if start and end and end > start else None
    segment = (
        int(stated("'Segment", "\n".join(header)) or order) if "ORB_APO" in keys or "ORB_HDR" in keys else None
    )
    lasting = days or number("MIS_DUR")
    to_let = let_factor(described[0][1]) if is_let else 1.0
    to_flux = flux_factor(described[1][1], lasting and lasting * 86_400)
    if not to_let or not to_flux:
        raise refusal("The units in the SPENVIS header are not those of a spectrum.")
    rows = [numbers_in(line, index) for index, line in body]
    if short := [index for (index, _), row in zip(body, rows, strict=True) if len(row) != variables]:
        raise refusal("The row lacks a number. The file may have been cut off.", row=short[0] + 1)
    if not any(row[1] for row in rows) and not is_let:
        return None
    perigee, apogee, lightest, heaviest = map(number, ("ORB_PER", "ORB_APO", "LET_IEL", "LET_JEL"))
    # A long-term file holds the mission's fluence of solar particles, and a short-term one the flux of one event.
    is_short_term = bool(re.search(r"(?<![a-z])s(?![a-z])", plain_unit(described[1][1])))
    models = "\n".join(line for line in header if not re.match(r"\s*'(?:PRJ_|ORB_HDR|Segment)", line))
    flare = is_short_term and (flare_named(models) or (UNNAMED if number("LET_ISP") else ""))
    spectrum = spectrum_of(
        [row[0] for row in rows],
        [row[1] for row in rows],
        (to_let, to_flux),
        differential="differential" in described[1][3].lower(),
        particle="ion" if is_let else "proton",
        source="SPENVIS",
        orbit=orbit_in_words(perigee, apogee, number("ORB_INC") or 0) if perigee and apogee else "",
        shielding=printable(" ".join(keys["LET_THK"]) + " aluminium") if "LET_THK" in keys else "",
        elements=(1, 1) if not is_let else (int(lightest), int(heaviest)) if lightest and heaviest else None,
        flare=flare or "",
    )
    return _Piece(spectrum, segment, days)
