"""SPENVIS's SHIELDOSE and NIEL output."""

import re

from rhaweb.formats.cells import Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import TOTAL, CurveTable, line_of
from rhaweb.formats.problems import BadCell, quoted

# Its quotes, and the codes that raise and lower text, as in 'g cm!u-2!n'.
_SPENVIS_MARKUP = re.compile(r"'|![a-z]", re.I)


def is_spenvis(sheet: Sheet) -> bool:
    return any(_word(row) == "*" for row in sheet.rows[:5])


def spenvis_blocks(sheet: Sheet) -> list[dict[str, int]]:
    """Each table's rows, by their first word."""
    starts = [index for index, row in enumerate(sheet.rows) if _word(row) == "*"]
    ends = [*starts[1:], len(sheet.rows)]
    return [{_word(sheet.rows[index]): index for index in range(*pair)} for pair in zip(starts, ends, strict=True)]


def spenvis_line(sheet: Sheet, named: dict[str, int], name: str) -> str:
    return _SPENVIS_MARKUP.sub("", line_of(sheet.rows[named[name]])) if name in named else ""


def spenvis_layout(sheet: Sheet, named: dict[str, int], diagnostics: Diagnostics) -> CurveTable:
    """`named` is a block that has the rows Thick and Dose."""
    end = named.get("End of Block", named.get("End of File"))
    rows = [index for index in range(named["Dose"] + 1, end or 0) if filled(sheet.rows[index])]
    stated = _word(sheet.rows[named["*"]], 7)
    if not end or (stated.isdecimal() and int(stated) != len(rows)):
        raise BadCell("The SPENVIS file is cut off or has lost rows. Download it again.")
    legend = sheet.rows[named["PLT_LEG"]] if "PLT_LEG" in named else ()
    totals = [column - 1 for column in range(2, len(legend)) if TOTAL.match(_word(legend, column))]
    if not totals and _word(sheet.rows[named["Dose"]], 2) != "1":
        raise BadCell("The table in this SPENVIS file has no total. Give the whole file, as it was downloaded.")
    thick, dose = (spenvis_line(sheet, named, name) for name in ("Thick", "Dose"))
    if not re.search(r"alumin|\bal\b", thick, re.I):
        diagnostics.warn("shield_not_aluminium", f"The shield may not be aluminium: the file says {quoted(thick)}.")
    notes = [_word(sheet.rows[named["PLT_HDR"]], 2)] if "PLT_HDR" in named else []
    # MIS_DUR is the whole mission's, also in the table of one segment.
    segments = _word(sheet.rows[named["MIS_NTR"]], 2) if "MIS_NTR" in named else "1"
    if "ORB_HDR" in named and segments != "1":
        diagnostics.warn(
            "one_segment", f"The table is for one of the mission's {segments[:9]} segments, not for all."
        )
        durations = []
    elif "MIS_DUR" in named:
        durations = [" ".join(_word(sheet.rows[named["MIS_DUR"]], column) for column in (2, 3))]
    else:
        durations = [word for word in named if word.startswith("Duration:")][:1]
    return CurveTable(
        source="SPENVIS",
        rows=rows,
        depth_column=0,
        value_column=totals[0] if totals else 1,
        depth_title=thick,
        value_title=dose,
        notes=notes,
        duration_lines=durations,
    )


def _word(row: Row, column: int = 0) -> str:
    return text_of(cell_at(row, column)).strip("' ")
