"""A table of thickness and dose, which OMERE's output is too."""

import re
from collections.abc import Sequence
from itertools import takewhile

from rhaweb.formats.cells import Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import TOTAL, CurveOptions, CurveTable, holds_point, line_of
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import BadCell, asking, quoted
from rhaweb.formats.thickness import is_thickness, thickness_unit_in

_DEPTH = re.compile(r"thick|depth|shield|absorber|[eé]paisseur|dicke", re.I)


def table_layout(sheet: Sheet, options: CurveOptions, diagnostics: Diagnostics) -> CurveTable:
    first = next(index for index, row in enumerate(sheet.rows) if holds_point(row))
    columns = [column for column, _ in filled(sheet.rows[first])]
    while first and _is_damaged_point(sheet.rows[first - 1], columns):
        first -= 1
    above = [row for row in sheet.rows[:first] if filled(row)]
    notes = [line_of(row) for row in above]
    titles = _titles(above, columns, spaced=sheet.kind == "text" and not sheet.delimiter)
    depths = [column for column, title in titles.items() if _is_depth(title)]
    depth = depths[0] if depths else columns[0]
    dose = _dose_column({column: titles[column] for column in columns if column not in (depth, *depths)}, options)
    is_omere = any("OMERE" in note for note in notes)
    rest = [index for index in range(first, len(sheet.rows)) if filled(sheet.rows[index])]
    rows = list(takewhile(lambda index: holds_point(sheet.rows[index]), rest))
    if is_omere and rest[len(rows) :] and not is_thickness(sheet.rows[rest[len(rows)]][0]):
        if any(holds_point(sheet.rows[index]) for index in rest[len(rows) :]):
            diagnostics.warn("other_curves", "The file holds several curves. The first was read.")
    else:
        rows = [i for i in rest if any(is_thickness(cell_at(sheet.rows[i], column)) for column in (depth, dose))]
    return CurveTable(
        source="OMERE" if is_omere else "table",
        rows=rows,
        depth_column=depth,
        dose_column=dose,
        depth_title=titles[depth],
        dose_title=titles[dose],
        notes=notes,
    )


def _is_damaged_point(row: Row, columns: Sequence[int]) -> bool:
    """It would otherwise pass for a header, and be dropped unseen."""
    return len(filled(row)) <= len(columns) and any(is_number(cell_at(row, column)) for column in columns)


def _titles(above: Sequence[Row], columns: Sequence[int], *, spaced: bool) -> dict[int, str]:
    """Each column's header, which may stand on up to three rows."""
    if spaced and len(columns) == 2 and above and len(above[-1]) > 2:
        # Spaces part the words of a header as well as the headers.
        text = line_of(above[-1])
        starts = (re.search(words, text, re.I) for words in (_DEPTH.pattern, "dose|tid"))
        later = max((found.start() for found in starts if found), default=0)
        return dict(zip(columns, (text[:later] or text, text[later:]), strict=True))
    rows = list(takewhile(lambda row: len(row) == len(columns) if spaced else len(filled(row)) > 1, above[:-4:-1]))
    return {column: line_of(tuple(cell_at(row, column) for row in reversed(rows))) for column in columns}


def _is_depth(title: str) -> bool:
    return bool(_DEPTH.search(title) or thickness_unit_in(title)) and not dose_unit_in(title)


def _dose_column(titles: dict[int, str], options: CurveOptions) -> int:
    if wanted := text_of(options.dose_column).casefold():
        found = [column for column, title in titles.items() if title.casefold() == wanted]
    else:
        doses = [column for column, title in titles.items() if dose_unit_in(title)]
        totals = [column for column, title in titles.items() if TOTAL.search(title)]
        found = next((some for some in (list(titles), totals, doses) if len(some) == 1), [])
    if found:
        return found[0]
    named = ", ".join(quoted(title) for title in list(titles.values())[:12] if title)
    if not named:
        raise BadCell("The dose column cannot be told. Give two columns, or head the right one Total dose.")
    raise asking("dose_column", f"Which column is the total dose: {named}?", [(t, t) for t in titles.values() if t])
