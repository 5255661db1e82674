"""CREME96's .let, .dlt and .tfx files."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.see.spectrum import Spectrum
from rhaweb.formats.problems import refusal
from rhaweb.formats.spectra.columns import (
    MOST_POINTS,
    PER_GRAM,
    numbers_in,
    orbit_in_words,
    printable,
    spectrum_of,
    stated,
)
from rhaweb.formats.spectra.options import UNNAMED, flare_named

_ENERGY, _INTEGRAL, _DIFFERENTIAL = 4, 5, 6
# The count of comments, the file's name, the version, and the kind in two columns that may touch the version.
_FIRST_LINE = re.compile(r"\s*(\d{1,4})\s+\S.*\s\d{3}\s*(\d{1,2})\s*")


def is_creme(lines: Sequence[str]) -> bool:
    first, *comments = [line for line in lines[:20] if line.strip()][:4] or [""]
    return bool(_FIRST_LINE.fullmatch(first[:300])) and any("CREME" in line.upper() for line in comments)


def read_creme(lines: Sequence[str]) -> Spectrum:
    (_, first), *rest = ((index, line) for index, line in enumerate(lines) if line.strip())
    kind = int((_FIRST_LINE.fullmatch(first[:300]) or "   ")[2])
    if kind not in (_ENERGY, _INTEGRAL, _DIFFERENTIAL):
        raise refusal("This CREME96 file is not a shielded spectrum. Give its .let, .dlt or .tfx file.")
    comments = "\n".join(line for _, line in rest if line.lstrip().startswith("%"))
    body = [(index, line) for index, line in rest if not line.lstrip().startswith("%")]
    grid = numbers_in(" ".join(body[0][1].split()[:5]), body[0][0]) if body else []
    if len(grid) < 5 or not (
        0 < grid[0] < grid[1] < 1e9 and 3 <= grid[2] <= MOST_POINTS and 1 <= grid[3] <= grid[4] < 200
    ):
        raise refusal("The CREME96 file lacks the line that gives its grid, after the comments.")
    size, lightest, heaviest = map(int, grid[2:])
    if kind == _ENERGY and lightest != 1:
        raise refusal("This CREME96 energy spectrum has no protons. For heavy ions, give the .let or .dlt file.")
    values: list[float] = []
    for index, line in body[1:]:
        # An energy file goes on with a block for each heavier element.
        if kind != _ENERGY or len(values) < size:
            values += numbers_in(line, index)
    if len(values) < size or (kind != _ENERGY and len(values) > size):
        raise refusal(f"The file announces {size:,} fluxes and holds {len(values):,}. It may have been cut off.")
    return spectrum_of(
        np.geomspace(grid[0], grid[1], size).tolist(),
        values[:size],
        (1.0 if kind == _ENERGY else PER_GRAM, 1.0),
        differential=kind != _INTEGRAL,
        particle="proton" if kind == _ENERGY else "ion",
        source="CREME96",
        orbit=_orbit(comments),
        shielding=_tidy(found[1]) if (found := re.search(r"Thickness =(.*)", comments)) else "",
        elements=(1, 1) if kind == _ENERGY else (lightest, heaviest),
        flare=_flare(comments),
    )


def _flare(comments: str) -> str:
    """Mode 0 is the quiet Sun. The lines that name files hold the user's own words."""
    named = flare_named("\n".join(line for line in comments.splitlines() if "FILE" not in line.upper()))
    return named or (UNNAMED if stated("IMODE", comments) else "")


def _orbit(comments: str) -> str:
    perigee, apogee, inclination = (stated(label, comments) for label in ("Peri", "Apo", "Incl"))
    if perigee is None or apogee is None or inclination is None:
        orbit = "geosynchronous or interplanetary" if re.search("GEOSYNCH|INTERPLANETARY", comments) else ""
    else:
        orbit = orbit_in_words(perigee, apogee, inclination)
    weather = re.search(r"IMODE\s*=\s*\d+(.*)", comments)
    return "; ".join(filter(None, (orbit, weather and _tidy(weather[1]))))


def _tidy(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+\b", "", printable(text).lower())
