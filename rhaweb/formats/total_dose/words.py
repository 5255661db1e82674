"""What a cell or a row is, by the vocabularies and the user's mapping."""

import re

from rhaweb.formats.cells import Cell, Row, filled, text_of
from rhaweb.formats.doses import dose_unit_in, without_dose_unit
from rhaweb.formats.fields import Field, fields_in
from rhaweb.formats.headers import Vocabulary, squashed
from rhaweb.formats.total_dose.remarks import LIMIT_KINDS, remark_of
from rhaweb.formats.total_dose.vocabulary import COVER, EXPORT_HEADERS, HEADERS, bias_of
from rhaweb.formats.units import is_unit

AXES = ("serial", "dose", "parameter")
ANCHORS = (*AXES, "lot", "part", "failure_dose", "mean_dose", "mean_shift")


class Words:
    """The vocabularies of one reading, with the user's mapping."""

    def __init__(self, mapping: dict[str, str]) -> None:
        self.headers = Vocabulary(HEADERS | EXPORT_HEADERS, mapping)
        self.cover = Vocabulary(
            COVER, {label: role for label, role in mapping.items() if role in (*COVER, "ignore")}
        )

    def fields(self, row: Row) -> list[Field]:
        """The row's labelled values, if it is a row of a cover and not of a table."""
        cells = [cell for _, cell in filled(row)]
        if not cells or not isinstance(cells[0], str):
            return []
        limited = any(
            self.limit_side(label)
            for label in re.findall(
                r"(?:^|\|)([^|:=]+)[:=] ?\S", "|".join(text_of(cell)[:100] for cell in cells[:4])
            )
        )
        if limited or (":" in cells[0] and not cells[0][0].isdigit()):
            return fields_in(row, self.cover)
        if len(cells) == 2 and bias_of(cells[0]) and not self.headers.role(cells[0]) and not bias_of(cells[1]):
            return [Field("", cells[0], cells[1])] if re.search(r"\d", text_of(cells[1])) else []
        labels, values = cells[::2], cells[1::2]
        known = [self.cover.role(label) or self.limit_side(label) for label in labels]
        if len(labels) == len(values) and all(known) and not any(map(self.headers.role, values)):
            return fields_in(row, self.cover) or [Field("", text_of(labels[0]), values[0])]
        return []

    def is_limit_row(self, row: Row) -> bool:
        """A label such as Max, then limits. A header may start with Max too, but goes on with other headers."""
        first, *rest = [cell for _, cell in filled(row)]
        words = (
            cell for cell in rest if self.limit_side(cell) or self.headers.role(cell) in ANCHORS or bias_of(cell)
        )
        return bool(self.limit_side(first)) and not any(words)

    def limit_side(self, cell: Cell) -> str:
        remark = remark_of(cell)
        side = self.headers.mapped(cell) or (remark.kind if remark else "")
        return side if side in LIMIT_KINDS else ""


def is_unit_note(cell: Cell) -> bool:
    """A header cell that only gives the unit of the cell above it."""
    text = text_of(cell)
    return is_unit(text) or (bool(dose_unit_in(text) or "rad" in text) and not squashed(without_dose_unit(text)))
