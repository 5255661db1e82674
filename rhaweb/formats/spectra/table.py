"""A spectrum as a plain table: a column of LETs or proton energies, and a column of flux."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from analysis.see.spectrum import Spectrum
from rhaweb.formats.cells import Place, Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import Numbers, is_number
from rhaweb.formats.problems import BadCell, asking, quoted, refusal
from rhaweb.formats.spectra.columns import (
    MOST_POINTS,
    PER_GRAM,
    energy_factor,
    flux_factor,
    let_factor,
    plain_unit,
    power_in,
    spectrum_of,
)
from rhaweb.formats.spectra.options import SpectrumOptions, flare_named

_NO_SPECTRUM = (
    "No spectrum was found. Give a CREME96, SPENVIS or OMERE file, or a table with a column of LET or energy and "
    "a column of flux."
)
_LET = re.compile(r"(?<![a-z])let(?![a-z])|linear energy")
_ENERGY = re.compile(r"energy|^e(?![a-z])|^\W*mev\W*$")
_NOT_FLUX = re.compile(r"events?|counts?|errors?|upsets?|cross.?section|sigma|dose|range")
_DIFFERENTIAL = re.compile(r"diff|(?<![a-z])d ?flux|[kmg]ev")


def read_table(
    sheets: Sequence[Sheet], lines: Sequence[str], options: SpectrumOptions, diagnostics: Diagnostics
) -> Spectrum:
    """`lines` are those of a text file, whose columns may be parted by single spaces."""
    spaced = Sheet(rows=[_spaced_row(line) for line in lines[: 2 * MOST_POINTS]], kind="text")
    sheet = max([*sheets, spaced], key=lambda each: sum(map(_holds_point, each.rows)))
    first = next((index for index, row in enumerate(sheet.rows) if _holds_point(row)), None)
    if first is None:
        raise refusal(_NO_SPECTRUM)
    columns = [column for column, _ in filled(sheet.rows[first])]
    first = _start(sheet, first)
    titles = _titles(sheet, first, columns)
    along, across = _columns(titles, options) if any(titles.values()) else _unheaded(columns, options)
    if re.search(r"electrons?(?![a-z]| ?-?volt)", f"{titles[along]} {titles[across]}", re.I):
        raise refusal("This spectrum is of electrons. Single-event rates need one of LET or of protons.")
    rows = [
        i
        for i in range(first, len(sheet.rows))
        if any(is_number(cell_at(sheet.rows[i], c)) for c in (along, across))
    ]
    numbers = Numbers(sheet, options.decimal_mark, lambda: (cell for index in rows for cell in sheet.rows[index]))
    points = _points(sheet, rows, (along, across), len(columns), numbers, diagnostics)
    if len(columns) > 2 and not options.flux_column:
        if not any(titles.values()) and options.flux_form != "differential":
            _require_integral([sheet.rows[index] for index in rows], columns, numbers)
        diagnostics.warn("unused_columns", _unused(titles, along, across))
    spectrum = _spectrum(dict(sorted(points.items())), titles[along], titles[across], options, diagnostics)
    # The header of another column, such as "Worst day", says nothing of this one.
    above = lines[:first] if sheet is spaced else [" ".join(map(text_of, row)) for row in sheet.rows[:first]]
    others = [title for column, title in titles.items() if column not in (along, across)]
    notes = [line for line in above if not any(flare_named(title) and title in line for title in others)]
    return replace(spectrum, flare=flare_named("\n".join([titles[across], sheet.title, *notes])))


def _points(
    sheet: Sheet, rows: Sequence[int], used: tuple[int, int], width: int, numbers: Numbers, diagnostics: Diagnostics
) -> dict[float, float]:
    points: dict[float, float] = {}
    for index in rows:
        row = sheet.rows[index]
        with diagnostics.at(Place(sheet, index)):
            point, flux = (numbers.read(cell_at(row, column)) for column in used)
            if sheet.delimiter and len(filled(row)) > width and is_number(filled(row)[-1][1]):
                raise BadCell("The row has more numbers than the first. A decimal comma needs quotation marks.")
            if point < 0 or flux < 0:
                raise BadCell("An LET, an energy or a flux cannot be negative.")
            if point and points.setdefault(point, flux) != flux:
                raise BadCell(f"A second, different flux is given at {point:g}. Give one spectrum in a file.")
    diagnostics.raise_problems()
    return points


def _unused(titles: dict[int, str], along: int, across: int) -> str:
    names = {
        column: f"column {quoted(title) if title else n}" for n, (column, title) in enumerate(titles.items(), 1)
    }
    unused = ", ".join(name for column, name in names.items() if column not in (along, across))
    return f"The flux was read from {names[across]}. Not used: {unused}."


def _spectrum(
    points: dict[float, float], along: str, across: str, options: SpectrumOptions, diagnostics: Diagnostics
) -> Spectrum:
    is_proton = not _LET.search(plain_unit(along)) and bool(_ENERGY.search(plain_unit(along)))
    assumed = []
    if is_proton:
        to_point: float | None = energy_factor(along) or 1.0
    elif not (to_point := let_factor(along) or let_factor(options.let_unit)):
        # No ion reaches an LET of 200 MeV cm²/mg.
        to_point = PER_GRAM if max(points, default=0) > 1000 else 1.0
        assumed.append(f"LET in MeV cm²/{'mg' if to_point == 1 else 'g'}")
    if not (to_flux := flux_factor(across) or flux_factor(options.flux_unit)):
        if "fluence" in across.lower():
            raise refusal("The table holds a fluence, not a flux. Give a flux, such as per m² s sr.")
        to_flux = 1.0
        assumed.append("flux per m² s sr")
    form = "integral" if re.search(r"integral|>|\babove\b|(?<![a-z])iflux", across, re.I) else ""
    form = form or ("differential" if _DIFFERENTIAL.search(plain_unit(across)) else options.flux_form)
    if not form:
        if any(later > 1.001 * earlier for earlier, later in pairwise(points.values())):
            message = "The second column rises in places, so it is no integral flux. Is it a differential flux?"
            raise asking("flux_form", message, [("differential", "Differential")])
        assumed.append("an integral flux")
    if assumed:
        diagnostics.warn(
            "units_assumed", f"The table does not say what it holds. It was read as: {', '.join(assumed)}."
        )
    unit_factor = energy_factor if is_proton else let_factor
    # A differential flux may be per another unit than that of its points.
    if form == "differential" and (per := unit_factor(across) or unit_factor(options.flux_unit)):
        to_flux *= (to_point or 1.0) / per
    return spectrum_of(
        list(points),
        list(points.values()),
        (to_point or 1.0, to_flux * 10.0 ** power_in(across)),
        differential=form == "differential",
        particle="proton" if is_proton else "ion",
        source="table",
    )


def _spaced_row(line: str) -> Row:
    words = tuple(line.split())
    if all(map(is_number, words)):
        return words
    text = line.strip().lstrip("#%! ")
    # A comment may be the header, and is no point of the table.
    if text != line.strip() and not re.search(r"flu|mev|m-?2|^(?:let|energy|e)\W+\S+$", plain_unit(text)):
        return ()
    return tuple(
        re.split(r"\s{2,}|\t|\s(?=(?:int\w* |diff\w* )?flux)", text, maxsplit=1, flags=re.I)
        if len(text.split()) > 2
        else text.split()
    )


def _holds_point(row: Row) -> bool:
    cells = [cell for _, cell in filled(row)]
    return len(cells) > 1 and all(map(is_number, cells[:2]))


def _start(sheet: Sheet, first_whole: int) -> int:
    """The first row of numbers under the header, though one of its cells be damaged."""
    start = first_whole
    for index in reversed(range(first_whole)):
        cells = [cell for _, cell in filled(sheet.rows[index])]
        if any(map(is_number, cells)):
            start = index
        elif len(cells) > 1:
            names = plain_unit(" ".join(map(text_of, cells)))
            return start if _LET.search(names) or re.search("mev|energy", names) else first_whole
    return first_whole


def _titles(sheet: Sheet, first: int, columns: Sequence[int]) -> dict[int, str]:
    """Each column's header, which may have its unit on a row of its own."""
    above = [row for row in sheet.rows[:first] if filled(row)]
    rows = list(takewhile(lambda row: len(filled(row)) > 1, above[:-3:-1]))
    if len(rows) == 2 and _LET.search(plain_unit(" ".join(map(text_of, rows[0])))):
        rows.pop()
    return {
        column: " ".join(text_of(cell_at(row, column)) for row in reversed(rows)).strip("#% ") for column in columns
    }


def _unheaded(columns: Sequence[int], options: SpectrumOptions) -> tuple[int, int]:
    """The first two, unless the user gives the flux's column by its number."""
    by_number = {str(number): column for number, column in enumerate(columns[1:], 2)}
    wanted = options.flux_column.casefold().removeprefix("column").strip()
    if wanted not in by_number and wanted and len(columns) > 2:
        raise _which_column(len(columns))
    return columns[0], by_number.get(wanted, columns[1])


def _which_column(count: int) -> BadCell:
    choices = [(str(number), f"Column {number}") for number in range(2, min(count, 13) + 1)]
    return asking("flux_column", "The table has no header. Which column is the flux, counting from 1?", choices)


def _require_integral(rows: Sequence[Row], columns: Sequence[int], numbers: Numbers) -> None:
    """Ask unless the second of several unheaded columns can be an integral flux, and is no slope of a later one."""
    cells = ([cell_at(row, column) for column in columns] for row in rows)
    table = sorted([numbers.read(cell) for cell in row] for row in cells if all(map(is_number, row)))
    steps = [(a, b) for a, b in pairwise(table) if b[0] > a[0]]
    slopes = (
        [0.95 * b[1] <= (a[other] - b[other]) / (b[0] - a[0]) <= 1.05 * a[1] for a, b in steps]
        for other in range(2, len(columns))
    )
    if any(b[1] > 1.001 * a[1] for a, b in steps) or any(sum(fits) > 0.9 * len(steps) for fits in slopes):
        raise _which_column(len(columns))


def _columns(titles: dict[int, str], options: SpectrumOptions) -> tuple[int, int]:
    words = {column: plain_unit(title) for column, title in titles.items()}
    named = [
        c for pattern in (_LET, _ENERGY) for c, text in words.items() if pattern.search(text) and "flux" not in text
    ]
    if not named or any(_NOT_FLUX.search(text) for text in words.values()):
        raise refusal(_NO_SPECTRUM)
    others = [column for column in titles if column not in named]
    if wanted := text_of(options.flux_column).casefold():
        found = [column for column in others if titles[column].casefold() == wanted]
    else:
        fluxes = [column for column in others if "flu" in words[column]]
        integral = [column for column in fluxes if not _DIFFERENTIAL.search(words[column])]
        found = next((some for some in (others, fluxes, integral) if len(some) == 1), [])
    if found:
        return named[0], found[0]
    if not others:
        raise refusal(_NO_SPECTRUM)
    choices = [(titles[column], titles[column]) for column in others[:12]]
    raise asking(
        "flux_column", f"Which column is the flux: {', '.join(quoted(title) for title, _ in choices)}?", choices
    )
