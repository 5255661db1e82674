"""An upload to its dose-depth curve."""

import re
from collections.abc import Sequence
from contextlib import suppress

from rhaweb.formats.cells import Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.duration import PER_YEAR, duration_years
from rhaweb.formats.dose_depth.options import DISPLACEMENT, CurveOptions, CurveTable, DoseDepthCurve
from rhaweb.formats.dose_depth.points import curve_sheet, read_geometry, read_points
from rhaweb.formats.dose_depth.spenvis import is_spenvis, spenvis_blocks, spenvis_layout, spenvis_line
from rhaweb.formats.dose_depth.table import table_layout, value_column
from rhaweb.formats.doses import dose_unit_in, read_dose
from rhaweb.formats.problems import BadCell, BadFile, quoted, refusal
from rhaweb.formats.upload import Upload

_RATE = re.compile(
    r"(?:rads?|gy|dose)(?:\(\w+\))? ?(?:/|per |_per_) ?(?:s|sec|min|h|hr|hour|d|day|week|month)s?\b", re.I
)
_TARGET = re.compile(
    r"(?:target|detector)(?: material)? ?: ?(\w+(?: \w+ide)?)|dose in (?!k?rad|k?gy|mrad)(\w+(?: \w+ide)?)|"
    r"(?:rads?|gy) ?[(\[] ?(\w+) ?[)\]]",
    re.I,
)


def read_curve(upload: Upload, options: CurveOptions | None = None) -> DoseDepthCurve:
    options, diagnostics = options or CurveOptions(), Diagnostics()
    sheet = curve_sheet(upload, "dose", diagnostics)
    layout = _layout(sheet, options.dose_column, diagnostics)
    if DISPLACEMENT.search(layout.value_title):
        raise refusal(
            f"{quoted(layout.value_title)} is displacement damage, not total dose. Import it as a fluence curve."
        )
    if _RATE.search(layout.value_title):
        raise refusal(f"{quoted(layout.value_title)} is a dose rate. Give the dose of the whole mission.")
    unit = _unit(layout.value_title) or options.dose_unit
    points = read_points(
        sheet,
        layout,
        lambda cell, numbers: read_dose(cell, numbers, unit),
        diagnostics,
        noun="dose",
        thickness_unit=options.thickness_unit,
        decimal_mark=options.decimal_mark,
    )
    return DoseDepthCurve(
        source=layout.source,
        depths_mm=tuple(points),
        doses_krad=tuple(points.values()),
        target=_target(layout, diagnostics),
        geometry=read_geometry(layout.notes, diagnostics),
        years=duration_years(layout, diagnostics),
        warnings=diagnostics.warnings,
    )


def years_of_stored(upload: Upload, doses_krad: Sequence[float]) -> float | None:
    """The duration in a stored curve's file. Its options were not kept, so its doses tell the column."""
    try:
        sheet = curve_sheet(upload, "dose", Diagnostics())
        return duration_years(_layout(sheet, "", Diagnostics()), Diagnostics())
    except BadFile as error:
        columns = [column for question in error.questions for column, _ in question.choices]
    stated = {duration_years(_layout(sheet, column, Diagnostics()), Diagnostics()) for column in columns}
    if len(stated) == 1:
        return stated.pop()
    for column in columns:
        with suppress(BadFile):
            curve = read_curve(upload, CurveOptions(dose_column=column, thickness_unit="mm"))
            if sorted(curve.doses_krad) == sorted(doses_krad):
                return curve.years
    return None


def _layout(sheet: Sheet, answer: str, diagnostics: Diagnostics) -> CurveTable:
    def pick(titles: dict[int, str]) -> int:
        return value_column(titles, answer, "dose", [at for at, title in titles.items() if dose_unit_in(title)])

    try:
        layout = _shieldose(sheet, diagnostics) if is_spenvis(sheet) else table_layout(sheet, pick, diagnostics)
    except BadCell as error:
        diagnostics.reject(None, error)
    diagnostics.raise_problems()
    return layout


def _shieldose(sheet: Sheet, diagnostics: Diagnostics) -> CurveTable:
    first, *others = spenvis_blocks(sheet)
    if spenvis_line(sheet, first, "MOD_ABB").endswith("NIE"):
        raise BadCell("This is SPENVIS's displacement damage (NIEL), not total dose. Import it as a fluence curve.")
    if not {"Thick", "Dose"} <= set(first):
        raise BadCell("This SPENVIS file holds no dose-depth curve. Give the SHIELDOSE output, spenvis_s2o.txt.")
    if others:
        diagnostics.warn(
            "other_curves", "The file holds several tables. The first, for the whole mission, was read."
        )
    return spenvis_layout(sheet, first, diagnostics)


def _unit(title: str) -> str:
    return dose_unit_in(PER_YEAR.sub("", title))


def _target(layout: CurveTable, diagnostics: Diagnostics) -> str:
    found = next(filter(None, map(_TARGET.search, (layout.value_title, *layout.notes))), None)
    target = next(filter(None, found.groups()))[:40] if found else ""
    if not target:
        diagnostics.warn("target_assumed", "The file names no target material. The doses are taken as in silicon.")
    elif target.casefold() not in ("si", "silicon", "silicium"):
        message = f"The doses are in {target}, not in silicon as test results are. They were not converted."
        diagnostics.warn("target_not_silicon", message)
    return target
