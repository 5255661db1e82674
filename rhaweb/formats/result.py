"""What the reader of test reports gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from analysis.results import Notice
from rhaweb.formats.cells import Sheet
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import Column, Question

R_co = TypeVar("R_co", covariant=True)
R = TypeVar("R")


@dataclass(frozen=True, kw_only=True)
class Read(Generic[R_co]):
    """`questions` holds doubts that do not block reading. `needs_confirmation` is set for a PDF."""

    reports: tuple[R_co, ...]
    warnings: tuple[Notice, ...]
    unused: tuple[str, ...]
    questions: tuple[Question, ...]
    layout: str
    columns: tuple[Column, ...]
    needs_confirmation: bool


def result_of(reports: Sequence[R], layout: str, sheets: Sequence[Sheet], diagnostics: Diagnostics) -> Read[R]:
    return Read(
        reports=tuple(reports),
        warnings=diagnostics.warnings,
        unused=diagnostics.unused,
        questions=tuple(diagnostics.open_questions),
        layout=layout,
        columns=diagnostics.headers,
        needs_confirmation=any(sheet.kind == "pdf" for sheet in sheets),
    )
