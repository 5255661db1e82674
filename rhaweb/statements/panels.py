from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from rhaweb.catalog.models import Lot, Part
from rhaweb.core.http import Request
from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, panel, searchable
from rhaweb.core.trails import adds_to_trail, entries_of
from rhaweb.statements.models import Statement
from rhaweb.statements.tables import StatementFilters, level_in_words

MENU += [MenuEntry(125, "Records", "Statements", "statement-list")]
SHOWN = 100


@searchable("Statements")
def statements(user: User, text: str) -> QuerySet[Statement]:
    found = Statement.objects.current().filter(StatementFilters.matches(text))
    return found.select_related("part", "lot__part").order_by("-id")


@panel("part", "statements/panel.html", order=75)
@panel("lot", "statements/panel.html", order=85)
def statements_on(request: Request, subject: Part | Lot) -> dict[str, Any] | None:
    found = subject.statements.current().select_related("lot", "superseded_by").order_by("effect", "id")
    rows = [(statement, level_in_words(statement)) for statement in found[:SHOWN]]
    part = subject if isinstance(subject, Part) else None
    if not (rows or (part and part.guaranteed_krad)):
        return None
    return {"rows": rows, "part": part, "is_cut": len(rows) == SHOWN}


@panel("part-actions", "statements/add_button.html", order=80)
def add_button(request: Request, part: Part) -> dict[str, Any] | None:
    return {"part": part} if request.user.is_engineer else None


@adds_to_trail(Part, Lot)
def statement_trail(subject: Part | Lot) -> Iterator[Q]:
    yield entries_of(Statement, subject.statements.values("pk"))
