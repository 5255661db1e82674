import django_filters
from django.db.models import Q

from analysis.statements import EFFECT_NAMES
from rhaweb.catalog.filters import part_number_matches
from rhaweb.core.filters import IdFilter, SearchFilters, any_of
from rhaweb.core.tables import BadgeColumn, Column, ListTable
from rhaweb.core.templatetags.rhaweb import exact
from rhaweb.statements.models import Statement

_UNITS = {"TID": "krad(Si)", "TNID": "per cm²"}


class StatementFilters(SearchFilters):
    search_fields = ("citation", "note")
    effect = django_filters.ChoiceFilter(choices=list(EFFECT_NAMES.items()))
    part = IdFilter()
    lot = IdFilter()
    current = django_filters.BooleanFilter("superseded_by", "isnull", label="Latest revision")

    class Meta:
        model = Statement
        fields = ["source"]

    @classmethod
    def matches(cls, text: str) -> Q:
        return any_of(Statement, super().matches(text), part_number_matches(text, "part__"))


class StatementTable(ListTable):
    effect = Column(linkify=True)
    part = Column(linkify=True, order_by="part__key")
    lot = Column(accessor="lot__number")
    source = Column("Grade")
    level = Column(empty_values=(), orderable=False)
    citation = Column()
    state = BadgeColumn(orderable=False)

    def render_level(self, record: Statement) -> str:
        return level_in_words(record)


def level_in_words(statement: Statement) -> str:
    """As it was stated, unrounded."""
    cited, unit = statement.cited, _UNITS.get(statement.effect, "MeV cm²/mg")
    verbs = ("passed", "failed by") if statement.effect in _UNITS else ("no events up to", "events at")
    verbs = ("guaranteed to", verbs[1]) if cited.source == "guarantee" else verbs
    levels = [
        f"{verb} {exact(level)}" for verb, level in zip(verbs, (cited.passed, cited.failed), strict=True) if level
    ]
    if not levels:
        return "A Weibull curve" if cited.weibull else f"A cross-section of {exact(cited.sigma_cm2)} cm²"
    words = f"threshold {exact(cited.passed)}" if cited.passed == cited.failed else ", ".join(levels)
    return f"{words.capitalize()} {unit}"
