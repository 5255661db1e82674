"""What the reader of test reports gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from analysis.results import Notice
from rhaweb.formats.diagnostics import Diagnostics, Source
from rhaweb.formats.layout import Layout
from rhaweb.formats.marks import Mark
from rhaweb.formats.problems import BadFile, Column, Problem, Question, columns_in

R_co = TypeVar("R_co", covariant=True)
R = TypeVar("R")

SERIOUS_WARNINGS = {"unit_slip", "all_zero", "formula_zero", "numbers_not_read", "no_reading", "cover_overruled"}
SERIOUS_WARNINGS |= {"limit_not_used", "choice_not_used", "bias_list_not_used", "remark_not_read"}
SERIOUS_WARNINGS |= {"limit_on_one_side", "yes_as_one_event", "doubtful_run_kept"}


@dataclass(frozen=True, kw_only=True)
class Read(Generic[R_co]):
    """`questions` do not block reading. `marks` is the layout that was applied, and `layout` names it in words.

    `needs_confirmation` is set for a PDF.
    """

    reports: tuple[R_co, ...]
    warnings: tuple[Notice, ...]
    unused: tuple[str, ...]
    questions: tuple[Question, ...]
    layout: str
    columns: tuple[Column, ...]
    needs_confirmation: bool
    marks: tuple[Mark, ...] = field(default=(), compare=False)
    sources: tuple[Source, ...] = field(default=(), compare=False)

    @property
    def serious_warnings(self) -> list[Notice]:
        """Those that could change the result, so that someone must see them."""
        return [warning for warning in self.warnings if warning.code in SERIOUS_WARNINGS]

    def require_answers(self) -> None:
        if required := [question for question in self.questions if question.required]:
            problems = (Problem(message=each.message, option=each.option) for each in required)
            raise BadFile(problems, self.questions, self.marks)


def result_of(reports: Sequence[R], in_words: str, layout: Layout, diagnostics: Diagnostics) -> Read[R]:
    return Read(
        reports=tuple(reports),
        warnings=diagnostics.warnings,
        unused=diagnostics.unused,
        questions=tuple(diagnostics.open_questions),
        layout=in_words,
        columns=columns_in(diagnostics.marks),
        needs_confirmation=any(sheet.kind == "pdf" for sheet in layout.sheets),
        marks=diagnostics.marks,
        sources=tuple(diagnostics.sources),
    )
