"""What the readers of dose and of fluence against thickness share. `noun` is "dose" or "fluence"."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from rhaweb.formats.cells import Cell, Place, Row, Sheet, cell_at
from rhaweb.formats.decoding import decode
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import CurveTable, holds_point, line_of
from rhaweb.formats.numbers import Numbers, is_number
from rhaweb.formats.problems import BadCell, quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.thickness import read_thickness, thickness_unit_in
from rhaweb.formats.upload import Upload

MOST_POINTS = 5000

_GEOMETRY = re.compile(r"\bspher(?:es?|ical)\b|\bslabs?\b|semi-infinite", re.I)


def curve_sheet(upload: Upload, noun: str, diagnostics: Diagnostics) -> Sheet:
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
        program = "SHIELDOSE" if noun == "dose" else "SPENVIS's NIEL"
        raise refusal(
            f"No {noun}-depth curve was found. Give {program} output, or columns of thickness and {noun}."
        )
    if len(found) > 1:
        diagnostics.warn("other_curves", f"Several sheets hold numbers. Sheet {quoted(found[0].title)} was read.")
    return found[0]


def _unnumbered(row: Row, is_comment: bool) -> Row:
    return (f"# {line_of(row)}",) if is_comment and holds_point(row) else row


def read_points(
    sheet: Sheet,
    layout: CurveTable,
    read_value: Callable[[Cell, Numbers], float],
    diagnostics: Diagnostics,
    *,
    noun: str,
    thickness_unit: str,
    decimal_mark: str,
) -> dict[float, float]:
    if len(layout.rows) > MOST_POINTS:
        raise refusal(f"The curve has over {MOST_POINTS:,} points.")

    def cells() -> list[Cell]:
        return [cell for index in layout.rows for cell in sheet.rows[index]]

    numbers = Numbers(sheet, decimal_mark, cells)
    depth_unit = thickness_unit_in(layout.depth_title) or thickness_unit
    points: dict[float, float] = {}
    for index in layout.rows:
        row, depth_mm = sheet.rows[index], None
        with diagnostics.at(Place(sheet, index, layout.depth_title or None)):
            depth_mm = read_thickness(cell_at(row, layout.depth_column), numbers, depth_unit)
        with diagnostics.at(Place(sheet, index, layout.value_title or None)):
            value = read_value(cell_at(row, layout.value_column), numbers)
            if depth_mm is not None and points.setdefault(depth_mm, value) != value:
                raise BadCell(f"A second, different {noun} is given for {depth_mm:g} mm. Give one curve in a file.")
    diagnostics.raise_problems()
    return _checked(dict(sorted(points.items())), noun, diagnostics)


def _checked(points: dict[float, float], noun: str, diagnostics: Diagnostics) -> dict[float, float]:
    kept = dict(takewhile(lambda point: point[1] > 0, points.items()))
    values = list(kept.values())
    if len(kept) < len(points):
        if any(list(points.values())[len(kept) :]):
            raise refusal(f"The {noun} is zero at {list(points)[len(kept)]:g} mm, and above zero behind it.")
        diagnostics.warn(
            f"zero_{noun}", f"The {noun} is zero from {list(points)[len(kept)]:g} mm on, so the curve ends there."
        )
    if len(values) < 2:
        raise refusal(f"A curve needs at least two thicknesses with a {noun} above zero.")
    if values[-1] > values[0]:
        raise refusal(f"The {noun} rises with the shielding, so this is no {noun}-depth curve. Check its columns.")
    for (_, before), (depth_mm, value) in zip(kept.items(), list(kept.items())[1:], strict=False):
        if value > 1.25 * before:
            diagnostics.warn(
                f"{noun}_rises", f"The {noun} rises at {depth_mm:g} mm. Check that point and the one before."
            )
    return kept


def read_geometry(notes: Sequence[str], diagnostics: Diagnostics) -> str:
    geometry = next((note for note in reversed(notes) if _GEOMETRY.search(note)), "")
    geometry = "".join(filter(str.isprintable, geometry.lstrip("%#! ")))[:200]
    if geometry and "spher" not in geometry.casefold():
        message = "The curve is for a slab, which is lit from one side. A part inside a spacecraft can take more."
        diagnostics.warn("slab_geometry", message)
    return geometry
