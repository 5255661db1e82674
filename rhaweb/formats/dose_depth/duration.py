"""The time that a curve covers, from the words around it."""

import re
from collections.abc import Sequence

from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import CurveTable
from rhaweb.formats.numbers import plain_signs

DAYS_PER_YEAR = 365.25
LONGEST_YEARS = 100

PER_YEAR = re.compile(
    r"(?:/ ?|(?<![a-z])(?:per|par|pro)[ _-])(?:years?|yrs?|y|an?|annum|jahr)(?![a-z])"
    r"|(?<![a-z])(?:year|yr)\^?[-⁻][1¹]|(?<![a-z])(?:annual|yearly)(?![a-z])",
    re.I,
)

_WORDS = re.split(" ", "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen")
_UNITS = {
    r"years?|yrs?|y|ans?|jahren?|jahre?": 1,
    r"months?|mois|monaten?": 1 / 12,
    r"weeks?": 7 / DAYS_PER_YEAR,
    r"days?|jours?|tagen?": 1 / DAYS_PER_YEAR,
}
_UNIT = rf"(?:{'|'.join(_UNITS)})(?![a-z])"
_NUMBER = rf"(?:[1-9]\d?(?:[ ,]\d{{3}})(?![\d,])|\d{{1,6}}(?:[.,]\d{{1,12}})?(?:e[+-]?\d\d?)?|{'|'.join(_WORDS)})"
_SPAN = re.compile(rf"(?<![a-z\d.])({_NUMBER})[ -]?({_UNIT})", re.I)
_UNIT_FIRST = re.compile(
    rf"(?:duration|life(?:time)?|mission|length)(?: in)? ?[(\[]?({_UNIT})[)\]]? ?[:=]? ?({_NUMBER})$", re.I
)
# The end of a range or of a longer number: "5-7 years", "twenty-five years", or "7,5 years" cut at its comma.
_PARTIAL = re.compile(r"(?:(?<![\d.])[\d.]{1,3}(?: | ?(?:[-/+,]|to|or) ?)|ty[ -]|half |(?<!\S)-)$", re.I)
_OTHER_TIME = re.compile(r"solar (?:activ|cycle)|flare|worst|orbit(?:al)? period|time step|anneal", re.I)
_SEGMENT = re.compile(r"^\W*(?:(?:segment|phase|orbit) ?\d{1,2}\b)", re.I)
_OMERE_LINE = re.compile(r"\W*(mission |total )?(?:duration|life ?time) ?[:=]", re.I)


def duration_years(layout: CurveTable, diagnostics: Diagnostics) -> float | None:
    """The column's own title counts first. Durations that disagree give None, with a warning."""
    title, lines, omere = layout.value_title, layout.duration_lines, layout.source == "OMERE"
    if PER_YEAR.search(title) or (not _spans(title) and not omere and any(map(_is_per_year, lines))):
        diagnostics.warn("per_year", "The values are for one year. Scale them to the mission's duration.")
        return 1.0
    found = _spans(title) or (_of_omere(lines, diagnostics) if omere else _of_table(lines, diagnostics))
    if not found:
        return None
    known = [years for years in found if years]
    if len(known) < len(found) or max(known) > 1.005 * min(known):
        message = "The file gives several durations, or one that cannot be read. None was taken: check the curve's."
        diagnostics.warn("duration_unclear", message)
        return None
    return float(f"{known[0]:.12g}")


def states_duration(line: str) -> bool:
    return bool(_spans(line))


def _is_per_year(line: str) -> bool:
    return bool(PER_YEAR.search(line) and re.search(r"dos[ei]|tid|rad|gy|fluence|mev|cm|values", line, re.I))


def _of_table(lines: Sequence[str], diagnostics: Diagnostics) -> list[float | None]:
    lines = [line for line in lines if _spans(line) and not _OTHER_TIME.search(line)]
    whole = [years for line in lines if not _SEGMENT.match(line) for years in _spans(line)]
    return whole or _summed([_spans(_SEGMENT.sub("", line)) for line in lines], diagnostics)


def _of_omere(lines: Sequence[str], diagnostics: Diagnostics) -> list[float | None]:
    """Each orbit has its own Duration line. The models' lines hold other times."""
    stated = [(found[1], _spans(line) or [None]) for line in lines if (found := _OMERE_LINE.match(line))]
    if whole := [years for is_whole, spans in stated if is_whole for years in spans]:
        return whole
    orbits = max((int(found[1]) for line in lines if (found := re.search(r"Orbit \d+/(\d{1,3})", line))), default=1)
    if orbits == 1 or not stated:
        return [years for _, spans in stated for years in spans]
    return _summed([spans for _, spans in stated], diagnostics) if len(stated) == orbits else [None]


def _summed(segments: Sequence[list[float | None]], diagnostics: Diagnostics) -> list[float | None]:
    known = [spans[0] for spans in segments if len(spans) == 1 and spans[0]]
    if len(known) < max(2, len(segments)):
        return [None] if segments else []
    diagnostics.warn("segments_summed", f"The duration is the sum of the file's {len(known)} segments.")
    return [sum(known)]


def _spans(line: str) -> list[float | None]:
    """Each duration in a line, in years, and None for one that could be read in two ways."""
    line = plain_signs(line[:400].replace("_", " ").replace("(s)", "s"))
    if labelled := _UNIT_FIRST.search(line):
        return [_years(labelled[2], labelled[1])]
    spans: list[float | None] = []
    end, larger = 0, 0.0
    for found in _SPAN.finditer(line):
        between, unit = line[end : found.start()], _in_years(found[2])
        years = None if _PARTIAL.search(between) else _years(found[1], found[2])
        if unit < larger and between.strip(" ,") in ("", "and"):
            spans[-1] = None if years is None or spans[-1] is None else spans[-1] + years
        else:
            spans.append(years)
        end, larger = found.end(), unit
    return spans


def _years(number: str, unit: str) -> float | None:
    in_days = _in_years(unit) == 1 / DAYS_PER_YEAR
    if number.lower() in _WORDS:
        value = float(_WORDS.index(number.lower()) + 1)
    elif re.fullmatch(r"[1-9]\d?[ ,]\d{3}", number):
        value = float(re.sub("[ ,]", "", number))
    elif in_days and re.fullmatch(r"[1-9]\.\d{3}", number):
        return None
    else:
        value = float(number.replace(",", "."))
    years = value * _in_years(unit)
    return years if years <= LONGEST_YEARS else None


def _in_years(unit: str) -> float:
    return next(years for words, years in _UNITS.items() if re.fullmatch(words, unit, re.I))
