from django import template

from analysis.categories import CATEGORIES
from rhaweb.projects.tables import waiver_badges

register = template.Library()
register.simple_tag(waiver_badges)


@register.filter
def category(code: str) -> str:
    return CATEGORIES.get(code, "")
