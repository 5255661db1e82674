"""OMERE's .let files: an LET, an integral flux and a differential flux to a line."""

import re
from collections.abc import Sequence

from analysis.see.spectrum import Spectrum
from rhaweb.formats.problems import refusal
from rhaweb.formats.spectra.columns import flux_factor, let_factor, numbers_in, orbit_in_words, spectrum_of, stated
from rhaweb.formats.spectra.options import flare_named


def is_omere(lines: Sequence[str]) -> bool:
    return any(line.lstrip().startswith("%") and "OMERE" in line for line in lines[:10])


def read_omere(lines: Sequence[str]) -> Spectrum:
    data = [(index, line) for index, line in enumerate(lines) if line.strip() and line.lstrip()[0] != "%"]
    comments = [line.strip().lstrip("% ") for line in lines[: data[0][0] if data else 0] if line.strip()]
    units = comments[-1].split() if comments else []
    to_let = let_factor(units[0]) if len(units) > 1 else None
    to_flux = to_let and flux_factor(units[1])
    if not to_let or not to_flux:
        raise refusal("This OMERE file is not an LET spectrum. Give its .let file.")
    rows = [numbers_in(line.replace(",", "."), index) for index, line in data]
    for (index, _), row in zip(data, rows, strict=True):
        if len(row) != max(2, len(rows[0])):
            raise refusal("The row lacks a number. The file may have been cut off.", row=index + 1)
    header = "\n".join(comments)
    perigee, apogee, inclination = (
        stated(rf"% ?{label}", "\n".join(lines[: data[0][0]])) for label in ("Perigee", "Apogee", "Inclination")
    )
    lightest, heaviest = (stated(f"{label} element", header) for label in ("lightest", "heaviest"))
    thickness = re.search(r"Shielding thickness applied ?: ?([\d.]{1,12} ?[a-z/.2-]{1,8})", header)
    return spectrum_of(
        [row[0] for row in rows],
        [row[1] for row in rows],
        (to_let, to_flux),
        differential=False,
        particle="ion",
        source="OMERE",
        orbit=orbit_in_words(perigee, apogee, inclination or 0) if perigee and apogee else "",
        shielding=thickness[1] if thickness else "",
        elements=(int(lightest), int(heaviest)) if lightest and heaviest else None,
        # The names of the file and the orbit are the user's own words.
        flare=flare_named("\n".join(line for line in comments if not re.match(r"(?:File|Name) ?:", line))),
    )
