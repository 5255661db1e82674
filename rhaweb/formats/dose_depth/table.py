"""A table of thickness and dose, which OMERE's output is too."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from rhaweb.formats.cells import Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.duration import states_duration
from rhaweb.formats.dose_depth.options import DISPLACEMENT, TOTAL, CurveTable, holds_point, line_of
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import BadCell, asking, quoted
from rhaweb.formats.thickness import MM_PER, is_thickness, thickness_unit_in

_DEPTH = re.compile(r"thick|depth|shield|absorber|[eé]paisseur|dicke", re.I)
_VALUE = r"(?:annual |yearly |non-?ioni\w+ |displacement (?:damage )?)?dose|tid|fluence|[\d.]+ ?mev|niel|ddd"
_SPECTRUM = re.compile(r"energ|(?<![a-z])(?:[km]ev|let)(?![a-z])", re.I)


def table_layout(sheet: Sheet, pick: Callable[[dict[int, str]], int], diagnostics: Diagnostics) -> CurveTable:
    """`pick` chooses the column of values by the titles."""
    first = next(index for index, row in enumerate(sheet.rows) if holds_point(row))
    columns = [column for column, _ in filled(sheet.rows[first])]
    while first and _is_damaged_point(sheet.rows[first - 1], columns):
        first -= 1
    above = [row for row in sheet.rows[:first] if filled(row)]
    notes = [line_of(row) for row in above]
    spaced = sheet.kind == "text" and not sheet.delimiter
    titles = _titles(above, columns, spaced=spaced)
    depths = [column for column, title in titles.items() if _is_depth(title)]
    depth = depths[0] if depths else columns[0]
    if not depths and _SPECTRUM.search(titles[depth]) and not DISPLACEMENT.search(titles[depth]):
        raise BadCell(
            f"This is a spectrum against {quoted(titles[depth])}. Give a curve against shielding thickness."
        )
    value = pick({column: titles[column] for column in columns if column not in (depth, *depths)})
    is_omere = any("OMERE" in note for note in notes)
    rest = [index for index in range(first, len(sheet.rows)) if filled(sheet.rows[index])]
    rows = list(takewhile(lambda index: holds_point(sheet.rows[index]), rest))
    if is_omere and rest[len(rows) :] and not is_thickness(sheet.rows[rest[len(rows)]][0]):
        if any(holds_point(sheet.rows[index]) for index in rest[len(rows) :]):
            diagnostics.warn("other_curves", "The file holds several curves. The first was read.")
    else:
        rows = [i for i in rest if any(is_thickness(cell_at(sheet.rows[i], column)) for column in (depth, value))]
        rows = [i for i in rows if holds_point(sheet.rows[i]) or not _is_duration(sheet.rows[i])]
    # A duration in another column's title is that column's alone.
    about = [row for row in above if not _may_be_titles(row, len(columns)) or (spaced and row is not above[-1])]
    below = [] if is_omere else [sheet.rows[index] for index in sorted(set(rest) - set(rows))]
    about = [*(about if len(columns) > 2 else above), *below]
    return CurveTable(
        source="OMERE" if is_omere else "table",
        rows=rows,
        depth_column=depth,
        value_column=value,
        depth_title=titles[depth],
        value_title=titles[value],
        notes=notes,
        duration_lines=[sheet.title or "", *map(line_of, about)],
    )


def _is_damaged_point(row: Row, columns: Sequence[int]) -> bool:
    """It would otherwise pass for a header, and be dropped unseen."""
    has_number = any(is_number(cell_at(row, column)) for column in columns)
    return len(filled(row)) <= len(columns) and has_number and not _is_duration(row)


def _may_be_titles(row: Row, width: int) -> bool:
    return len(filled(row)) >= width and not any(is_number(cell) for _, cell in filled(row))


def _is_duration(row: Row) -> bool:
    return states_duration(line_of(row))


def _titles(above: Sequence[Row], columns: Sequence[int], *, spaced: bool) -> dict[int, str]:
    """Each column's header, which may stand on up to three rows."""
    if spaced and len(columns) == 2 and above and len(above[-1]) > 2:
        # Spaces part the words of a header as well as the headers.
        text = line_of(above[-1])
        starts = (re.search(words, text, re.I) for words in (_DEPTH.pattern, _VALUE))
        later = max((found.start() for found in starts if found), default=0)
        return dict(zip(columns, (text[:later] or text, text[later:]), strict=True))
    # A line such as "Mission of 1,826 days" is cut at its comma, and its end would pass for a title.
    above = above[-8:]
    cut = [row for row in above[:-1] if any(text_of(cell)[-1:].isdigit() for _, cell in filled(row))]
    cut += [row for row in above[-1:] if any(is_number(cell) for _, cell in filled(row))]
    above = [row for row in above if not (row in cut and _is_duration(row))]

    def is_header(row: Row) -> bool:
        is_unit = text_of(cell_at(row, columns[0])).strip("()[]") in MM_PER
        return len(row) == len(columns) if spaced else len(filled(row)) > 1 or is_unit

    rows = list(takewhile(is_header, above[:-4:-1]))
    return {column: line_of(tuple(cell_at(row, column) for row in reversed(rows))) for column in columns}


def _is_depth(title: str) -> bool:
    is_value = dose_unit_in(title) or DISPLACEMENT.search(title)
    return bool(_DEPTH.search(title) or thickness_unit_in(title)) and not is_value


def value_column(titles: dict[int, str], answer: str, noun: str, fitting: Sequence[int]) -> int:
    """`fitting` are the columns whose titles show that they hold `noun`. `answer` is the user's."""
    if wanted := text_of(answer).casefold():
        found = [column for column, title in titles.items() if title.casefold() == wanted]
    else:
        totals = [column for column, title in titles.items() if TOTAL.search(title)]
        found = next((list(some) for some in (titles, totals, fitting) if len(some) == 1), [])
    if found:
        return found[0]
    named = ", ".join(quoted(title) for title in list(titles.values())[:12] if title)
    if not named:
        raise BadCell(f"The {noun} column cannot be told. Give two columns, or head the right one Total {noun}.")
    choices = [(title, title) for title in titles.values() if title]
    raise asking(f"{noun}_column", f"Which column is the total {noun}: {named}?", choices)
