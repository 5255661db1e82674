"""SPENVIS's SHIELDOSE output."""

import re

from rhaweb.formats.cells import Row, Sheet, cell_at, filled, text_of
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.dose_depth.options import TOTAL, CurveTable, line_of
from rhaweb.formats.problems import BadCell, quoted

# Its quotes, and the codes that raise and lower text, as in 'g cm!u-2!n'.
_SPENVIS_MARKUP = re.compile(r"'|![a-z]", re.I)


def is_spenvis(sheet: Sheet) -> bool:
    return any(_word(row) == "*" for row in sheet.rows[:5])


def spenvis_layout(sheet: Sheet, diagnostics: Diagnostics) -> CurveTable:
    starts = [index for index, row in enumerate(sheet.rows) if _word(row) == "*"]
    block = range(starts[0], [*starts, len(sheet.rows)][1])
    named = {_word(sheet.rows[index]): index for index in block}
    if not {"Thick", "Dose"} <= set(named):
        raise BadCell("This SPENVIS file holds no dose-depth curve. Give the SHIELDOSE output, spenvis_s2o.txt.")
    end = named.get("End of Block", named.get("End of File"))
    rows = [index for index in range(named["Dose"] + 1, end or 0) if filled(sheet.rows[index])]
    stated = _word(sheet.rows[starts[0]], 7)
    if not end or (stated.isdecimal() and int(stated) != len(rows)):
        raise BadCell("The SPENVIS file is cut off or has lost rows. Download it again.")
    legend = sheet.rows[named["PLT_LEG"]] if "PLT_LEG" in named else ()
    totals = [column - 1 for column in range(2, len(legend)) if TOTAL.match(_word(legend, column))]
    if not totals and _word(sheet.rows[named["Dose"]], 2) != "1":
        raise BadCell("The first table of this SPENVIS file has no total dose. Give the whole of spenvis_s2o.txt.")
    if len(starts) > 1:
        diagnostics.warn(
            "other_curves", "The file holds several tables. The first, for the whole mission, was read."
        )
    thick, dose = (_SPENVIS_MARKUP.sub("", line_of(sheet.rows[named[name]])) for name in ("Thick", "Dose"))
    if "alumin" not in thick.lower():
        diagnostics.warn("shield_not_aluminium", f"The shield may not be aluminium: the file says {quoted(thick)}.")
    notes = [_word(sheet.rows[named["PLT_HDR"]], 2)] if "PLT_HDR" in named else []
    return CurveTable(
        source="SPENVIS",
        rows=rows,
        depth_column=0,
        dose_column=totals[0] if totals else 1,
        depth_title=thick,
        dose_title=dose,
        notes=notes,
    )


def _word(row: Row, column: int = 0) -> str:
    return text_of(cell_at(row, column)).strip("' ")
