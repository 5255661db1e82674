"""What the readers of total-dose reports and of run logs say alike."""

from rhaweb.formats.cells import Place, Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.numbers import is_number
from rhaweb.formats.problems import BadCell, asking, quoted

HOW_TO_MEND = "Name the column in its header, or give it a role in the mapping."
TOO_MANY_CELLS = "The row has more cells than the header. A decimal comma or a name may need quotation marks."
CUT_OFF = "The file ends in the middle of this row. It may have been cut off."


def warn_if_overruled(role: str, name: str, answer: str, diagnostics: Diagnostics) -> None:
    """`name` is the file's part or lot, and `answer` the user's."""
    if answer and answer.casefold() != name.casefold():
        message = f"The file gives the {role} as {quoted(name)}, so {quoted(answer)} was not used for it."
        diagnostics.warn("option_not_used", message)


def ask_for(role: str, diagnostics: Diagnostics) -> None:
    diagnostics.reject(None, asking(role, f"The file does not name the {role}. Which {role} was tested?"))


def warn_left_empty(place: Place, error: BadCell, diagnostics: Diagnostics) -> None:
    diagnostics.warn("field_not_read", str(place.problem(f"{error} The field was left empty.")))


def warn_if_numbers(sheet: Sheet, diagnostics: Diagnostics) -> None:
    """For a sheet in which no table was found."""
    if sum(is_number(cell) for row in sheet.rows[:200] for cell in row if cell != "") > 10:
        diagnostics.warn("numbers_not_read", f"No table was recognised in {Place(sheet)}, which holds numbers.")
