"""An upload to its curve, with the checks that any curve must pass."""

import re
from itertools import takewhile

from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at
from rhaweb.formats.decoding import decode
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import CurveOptions, CurveTable, DoseDepthCurve, holds_point, line_of
from rhaweb.formats.dose_depth.spenvis import is_spenvis, spenvis_layout
from rhaweb.formats.dose_depth.table import table_layout
from rhaweb.formats.doses import dose_unit_in, read_dose
from rhaweb.formats.numbers import Numbers, is_number
from rhaweb.formats.problems import BadCell, quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.thickness import read_thickness, thickness_unit_in
from rhaweb.formats.upload import Upload

MOST_POINTS = 5000

_RATE = re.compile(r"(?:rads?|gy)(?:\(\w+\))? ?(?:/|per |_per_) ?(?:s|sec|min|h|hr|hour|d|day|y|yr|year)s?\b", re.I)
_TARGET = re.compile(
    r"(?:target|detector)(?: material)? ?: ?(\w+(?: \w+ide)?)|dose in (?!k?rad|k?gy|mrad)(\w+(?: \w+ide)?)|"
    r"(?:rads?|gy) ?[(\[] ?(\w+) ?[)\]]",
    re.I,
)
_GEOMETRY = re.compile(r"\bspheres?\b|\bslabs?\b|semi-infinite", re.I)


def read_curve(upload: Upload, options: CurveOptions | None = None) -> DoseDepthCurve:
    options, diagnostics = options or CurveOptions(), Diagnostics()
    sheet = _sheet(upload, diagnostics)
    try:
        layout = (
            spenvis_layout(sheet, diagnostics) if is_spenvis(sheet) else table_layout(sheet, options, diagnostics)
        )
    except BadCell as error:
        diagnostics.reject(None, error)
    diagnostics.raise_problems()
    if _RATE.search(layout.dose_title):
        raise refusal(f"{quoted(layout.dose_title)} is a dose rate. Give the dose of the whole mission.")
    points = _points(sheet, layout, options, diagnostics)
    target, geometry = _target(layout, diagnostics), _geometry(layout, diagnostics)
    return DoseDepthCurve(
        source=layout.source,
        depths_mm=tuple(points),
        doses_krad=tuple(points.values()),
        target=target,
        geometry=geometry,
        warnings=diagnostics.warnings,
    )


def _sheet(upload: Upload, diagnostics: Diagnostics) -> Sheet:
    # No text of the file is kept, so its code page does not matter.
    sheets = read_sheets([upload], diagnostics, "latin-1")
    if sheets and sheets[0].kind == "text":
        lines = decode(upload.content, "latin-1", diagnostics).splitlines()
        spaced: list[Row] = [tuple(re.sub(r"^\s*[%#!]+", "", line).split()) for line in lines]
        full = sum(len(row) > 1 and all(map(is_number, row)) for row in spaced)
        if full >= max(2, sum(map(holds_point, sheets[0].rows))) and not (
            sheets[0].delimiter == "\t" and any(map(holds_point, sheets[0].rows))
        ):
            commented = (line.lstrip()[:1] in ("%", "#", "!") for line in lines)
            sheets = [Sheet(rows=[_unnumbered(*pair) for pair in zip(spaced, commented, strict=True)], kind="text")]
    found = [sheet for sheet in sheets if any(map(holds_point, sheet.rows))]
    if not found:
        raise refusal("No dose-depth curve was found. Give SHIELDOSE output, or columns of thickness and dose.")
    if len(found) > 1:
        diagnostics.warn("other_curves", f"Several sheets hold numbers. Sheet {quoted(found[0].title)} was read.")
    return found[0]


def _unnumbered(row: Row, is_comment: bool) -> Row:
    return (f"# {line_of(row)}",) if is_comment and holds_point(row) else row


def _points(
    sheet: Sheet, layout: CurveTable, options: CurveOptions, diagnostics: Diagnostics
) -> dict[float, float]:
    if len(layout.rows) > MOST_POINTS:
        raise refusal(f"The curve has over {MOST_POINTS:,} points.")

    def cells() -> list[Cell]:
        return [cell for index in layout.rows for cell in sheet.rows[index]]

    numbers = Numbers(sheet, options.decimal_mark, cells)
    depth_unit = thickness_unit_in(layout.depth_title) or options.thickness_unit
    dose_unit = dose_unit_in(layout.dose_title) or options.dose_unit
    points: dict[float, float] = {}
    for index in layout.rows:
        row, depth_mm = sheet.rows[index], None
        with diagnostics.at(Place(sheet, index, layout.depth_title or None)):
            depth_mm = read_thickness(cell_at(row, layout.depth_column), numbers, depth_unit)
        with diagnostics.at(Place(sheet, index, layout.dose_title or None)):
            dose_krad = read_dose(cell_at(row, layout.dose_column), numbers, dose_unit)
            if depth_mm is not None and points.setdefault(depth_mm, dose_krad) != dose_krad:
                raise BadCell(f"A second, different dose is given for {depth_mm:g} mm. Give one curve in a file.")
    diagnostics.raise_problems()
    return _checked(dict(sorted(points.items())), diagnostics)


def _checked(points: dict[float, float], diagnostics: Diagnostics) -> dict[float, float]:
    kept = dict(takewhile(lambda point: point[1] > 0, points.items()))
    doses = list(kept.values())
    if len(kept) < len(points):
        if any(list(points.values())[len(kept) :]):
            raise refusal(f"The dose is zero at {list(points)[len(kept)]:g} mm, and above zero behind it.")
        diagnostics.warn(
            "zero_dose", f"The dose is zero from {list(points)[len(kept)]:g} mm on, so the curve ends there."
        )
    if len(doses) < 2:
        raise refusal("A curve needs at least two thicknesses with a dose above zero.")
    if doses[-1] > doses[0]:
        raise refusal("The dose rises with the shielding, so this is no dose-depth curve. Check its columns.")
    for (_, before), (depth_mm, dose_krad) in zip(kept.items(), list(kept.items())[1:], strict=False):
        if dose_krad > 1.25 * before:
            diagnostics.warn(
                "dose_rises", f"The dose rises at {depth_mm:g} mm. Check that point and the one before."
            )
    return kept


def _target(layout: CurveTable, diagnostics: Diagnostics) -> str:
    found = next(filter(None, map(_TARGET.search, (layout.dose_title, *layout.notes))), None)
    target = next(filter(None, found.groups()))[:40] if found else ""
    if not target:
        diagnostics.warn("target_assumed", "The file names no target material. The doses are taken as in silicon.")
    elif target.casefold() not in ("si", "silicon", "silicium"):
        message = f"The doses are in {target}, not in silicon as test results are. They were not converted."
        diagnostics.warn("target_not_silicon", message)
    return target


def _geometry(layout: CurveTable, diagnostics: Diagnostics) -> str:
    geometry = next((note for note in reversed(layout.notes) if _GEOMETRY.search(note)), "")
    geometry = "".join(filter(str.isprintable, geometry.lstrip("%#! ")))[:200]
    if geometry and "sphere" not in geometry.casefold():
        message = "The curve is for a slab, which is lit from one side. A part inside a spacecraft can take more."
        diagnostics.warn("slab_geometry", message)
    return geometry
