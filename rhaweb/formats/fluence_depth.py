"""Displacement damage against shielding: SPENVIS's NIEL output, or a table. It is given in 50 MeV protons."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from analysis.environment.niel import proton_equivalent
from analysis.results import Notice, option
from rhaweb.formats.answers import IF_LACKING, DecimalMark, ThicknessUnit
from rhaweb.formats.cells import Cell, Sheet, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.duration import PER_YEAR, duration_years
from rhaweb.formats.dose_depth.options import DISPLACEMENT, CurveTable
from rhaweb.formats.dose_depth.points import curve_sheet, read_geometry, read_points
from rhaweb.formats.dose_depth.spenvis import is_spenvis, spenvis_blocks, spenvis_layout, spenvis_line
from rhaweb.formats.dose_depth.table import table_layout, value_column
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.numbers import Numbers, plain_signs
from rhaweb.formats.problems import BadCell, asking, quoted, refusal
from rhaweb.formats.upload import Upload

# The damage tables' unit, 95 MeV mb, in silicon.
NEUTRON_MEV_CM2_G = 2.037e-3
# Cosmic rays alone give more in a day.
LEAST_CM2 = 1e4

Reference = Literal["", "50 MeV protons", "10 MeV protons", "1 MeV neutrons", "MeV/g"]
_ANSWERS = ("50 MeV protons", "10 MeV protons", "1 MeV neutrons", "MeV/g")

_KIND = r"(proton|neutron|electron|[pn](?![a-z]))"
_ENERGY = r"(?<![\d.,])(\d{1,5}(?:[.,]\d{1,6})?)[ -]?mev"
_ENERGY_FIRST = re.compile(rf"{_ENERGY}[ (-]*(?:(?:si|eq\w*\.?|fluence|of)[ (),-]+)*{_KIND}", re.I)
_ENERGY_LAST = re.compile(rf"(?<![a-z]){_KIND}[a-z :=(,@-]{{0,30}}?{_ENERGY}", re.I)
_DAMAGE_DOSE = re.compile(r"mev ?(?:/|per|\.)? ?g(?![a-z])", re.I)
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:[kg]?ev|j) ?/ ?k?g|mev ?/ ?[mk]g|(?<![a-z])(?:m ?\^?-2|sr(?![a-z]))|/ ?m?m\^?[2²]", re.I
)
_RATE = re.compile(r"flux|(?:/ ?|per )(?:s|sec|second|min|h|hr|hour|d|day|week|month)\b|\bs\^?-1", re.I)
_INTEGRAL = re.compile(r"(?:>=?|above|over) ?[\d.]+ ?mev", re.I)
_POWER = re.compile(r"(?<![\d.])(?:1(?:\.0+)?e|10\^)\+?(\d\d?)", re.I)
_SILICON = re.compile(r"(?<![a-z])(?:si|silicon|silicium)(?![a-z\d])", re.I)
_OTHER_TARGET = re.compile(
    r"(?<![a-z])(?:\w{0,4}gaas|\w{0,4}inp|ingap|gan|sic|sige|sio2|hgcdte|cdte|insb|germanium|gallium \w+"
    r"|silicon \w+ide)(?![a-z])|(?:target(?: material)? ?: ?|(?<![a-z])g\()(?!si\b|silic| )\w+",
    re.I,
)


@dataclass(frozen=True, kw_only=True)
class FluenceCurveOptions:
    thickness_unit: ThicknessUnit = option("", "Thickness unit", IF_LACKING)
    reference: Reference = option("", "Values are in", IF_LACKING)
    fluence_column: str = option(
        "", "Fluence column", "Its header, where a table has several and none is the total."
    )
    decimal_mark: DecimalMark = option("", "Decimal mark", "For numbers such as 1,234.")


@dataclass(frozen=True, kw_only=True)
class FluenceDepthCurve:
    """Depths rise, and fluences are of 50 MeV protons. `reference` is what the file's own values were in."""

    source: Literal["SPENVIS", "OMERE", "table"]
    depths_mm: tuple[float, ...]
    fluences_cm2: tuple[float, ...]
    reference: str
    target: str
    geometry: str
    years: float | None
    warnings: tuple[Notice, ...]


def read_fluence_curve(upload: Upload, options: FluenceCurveOptions | None = None) -> FluenceDepthCurve:
    options, diagnostics = options or FluenceCurveOptions(), Diagnostics()
    sheet = curve_sheet(upload, "fluence", diagnostics)
    try:
        layout = _niel_output(sheet, diagnostics) if is_spenvis(sheet) else _table(sheet, options, diagnostics)
        title = plain_signs(layout.value_title.replace("_", " "))
        _require_displacement(title)
        target = _target(title, layout, diagnostics)
        reference = _reference(title, layout, options.reference, diagnostics)
        factor = _protons_per(reference, diagnostics) * _multiplier(title, diagnostics)
    except BadCell as error:
        diagnostics.reject(None, error)
    diagnostics.raise_problems()
    points = read_points(
        sheet,
        layout,
        lambda cell, numbers: float(f"{factor * _value(cell, numbers):.12g}"),
        diagnostics,
        noun="fluence",
        thickness_unit=options.thickness_unit,
        decimal_mark=options.decimal_mark,
    )
    if (largest := max(points.values())) < LEAST_CM2:
        raise refusal(
            f"The largest fluence, {largest:.3g} per cm², is less than any mission's. "
            "Check that the values are not doses, and have not lost a power of ten."
        )
    return FluenceDepthCurve(
        source=layout.source,
        depths_mm=tuple(points),
        fluences_cm2=tuple(points.values()),
        reference=reference,
        target=target,
        geometry=read_geometry(layout.notes, diagnostics),
        years=duration_years(layout, diagnostics),
        warnings=diagnostics.warnings,
    )


def _niel_output(sheet: Sheet, diagnostics: Diagnostics) -> CurveTable:
    """Shielded spectra come first, then the mission's damage dose, equivalent fluence and relative degradation."""
    curves = [(spenvis_line(sheet, each, "Dose"), each) for each in spenvis_blocks(sheet) if "Thick" in each]
    blocks = [each for title, each in curves if _references(title) and "fluence" in title.lower()]
    blocks += [each for title, each in curves if _DAMAGE_DOSE.search(title)]
    if not blocks:
        held = (
            "total ionizing dose"
            if any("rad" in title.split() for title, _ in curves)
            else "spectra or other tables"
        )
        raise BadCell(
            f"This SPENVIS file holds {held}, and no displacement damage against shielding. "
            "Give the whole of the NIEL output, spenvis_nio.txt."
        )
    named = min(blocks, key=lambda each: "ORB_HDR" in each)
    layout = spenvis_layout(sheet, named, diagnostics)
    if "PLT_LEG" in named and "electron" not in spenvis_line(sheet, named, "PLT_LEG").lower():
        diagnostics.warn("protons_only", "The file leaves out electrons, which add damage in MEO and GEO.")
    materials = [word for word in named if word.startswith("NIEL damage curve")]
    shape = re.sub(r"^Thick .*? 1 ", "", layout.depth_title)
    return replace(layout, notes=[*materials, *layout.notes, shape])


def _table(sheet: Sheet, options: FluenceCurveOptions, diagnostics: Diagnostics) -> CurveTable:
    def pick(titles: dict[int, str]) -> int:
        titles = {at: title for at, title in titles.items() if not _is_ionizing(title)} or titles
        fitting = [at for at, title in titles.items() if DISPLACEMENT.search(title)]
        return value_column(titles, options.fluence_column, "fluence", fitting)

    return table_layout(sheet, pick, diagnostics)


def _is_ionizing(title: str) -> bool:
    is_dose = dose_unit_in(PER_YEAR.sub("", title)) or re.search(r"\btid\b|ioni[sz]ing", title, re.I)
    return bool(is_dose) and not DISPLACEMENT.search(title)


def _require_displacement(title: str) -> None:
    if _is_ionizing(title):
        raise BadCell(
            f"{quoted(title)} is total ionizing dose, not displacement damage. Import it as a dose curve."
        )
    if _INTEGRAL.search(title):
        raise BadCell(f"{quoted(title)} counts particles above an energy. Give a damage-equivalent fluence.")
    if _RATE.search(title):
        raise BadCell(f"{quoted(title)} is a rate. Give the fluence of the whole mission, or of a year.")
    if _OTHER_UNIT.search(title) or dose_unit_in(title):
        raise BadCell(f"The unit of {quoted(title)} is not read. Give a fluence per cm², or a dose in MeV/g.")


def _target(title: str, layout: CurveTable, diagnostics: Diagnostics) -> str:
    # A table's title outranks its notes, which hold the other columns' titles too.
    lines = [title] if layout.source == "table" and _SILICON.search(title) else [title, *layout.notes]
    if other := next((line for line in lines if _OTHER_TARGET.search(line)), None):
        raise BadCell(f"The file says {quoted(other)}. Only damage in silicon can be converted to 50 MeV protons.")
    if any(map(_SILICON.search, lines)):
        return "Si"
    diagnostics.warn("target_assumed", "The file names no target material. The damage is taken as in silicon.")
    return ""


def _reference(title: str, layout: CurveTable, answer: str, diagnostics: Diagnostics) -> str:
    stated = _references(title)
    if not stated:
        notes = [note for note in layout.duration_lines if re.search(r"\beq|reference|unit", note, re.I)]
        stated = {each for note in notes if not _INTEGRAL.search(note) for each in _references(note)}
        # A note counts only where the title does not speak against it.
        if word := re.search(r"neutron|dose", title, re.I):
            stated = {each for each in stated if ("MeV/g" if word[0].lower() == "dose" else "neutron") in each}
        elif re.search("fluence|cm", title, re.I):
            stated = {each for each in stated if each != "MeV/g"}
    if len(stated) == 1:
        reference = stated.pop()
        if answer not in ("", reference):
            diagnostics.warn("answer_unused", f"The file says {reference}, so the answer {answer} was not used.")
        return reference
    if not answer:
        message = (
            "The file does not settle what its values are. Are they an equivalent fluence per cm², or in MeV/g?"
        )
        raise asking("reference", message, [(each, each) for each in _ANSWERS])
    return answer


def _references(text: str) -> set[str]:
    if _DAMAGE_DOSE.search(text):
        return {"MeV/g"}
    pairs = _ENERGY_FIRST.findall(text) or [pair[::-1] for pair in _ENERGY_LAST.findall(text)]
    names = {"p": "protons", "n": "neutrons", "e": "electrons"}
    return {f"{float(energy.replace(',', '.')):g} MeV {names[kind[0].lower()]}" for energy, kind in pairs}


def _protons_per(reference: str, diagnostics: Diagnostics) -> float:
    if reference == "MeV/g":
        factor = (proton_equivalent("neutron", 1) or 0) / NEUTRON_MEV_CM2_G
    else:
        energy, _, particles = reference.split()
        factor = proton_equivalent(particles[:-1], float(energy)) or 0
    if not factor:
        raise BadCell(f"The damage table does not cover {reference}. Give the fluence in 50 MeV protons.")
    if factor != 1:
        diagnostics.warn(
            "converted",
            f"The values are in {reference}. They were multiplied by {factor:.4g} to give 50 MeV protons per cm², "
            "by RHAweb's table of non-ionizing energy loss (NIEL) in silicon.",
        )
    return factor


def _multiplier(title: str, diagnostics: Diagnostics) -> float:
    if not (found := _POWER.search(title)):
        return 1
    diagnostics.warn("multiplier", f"The values were taken in units of 1e{found[1]}, as their title says.")
    return float(f"1e{found[1]}")


def _value(cell: Cell, numbers: Numbers) -> float:
    if not text_of(cell):
        raise BadCell("The fluence is missing.")
    if isinstance(cell, str) and dose_unit_in(cell):
        raise BadCell(f"{quoted(cell)} is total ionizing dose, not displacement damage.")
    if (value := numbers.read(cell)) < 0:
        raise BadCell(f"The fluence {text_of(cell)} is negative.")
    return value
