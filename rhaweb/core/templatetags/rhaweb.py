"""Tags and filters that every template has."""

import json
import re
from decimal import Decimal
from itertools import groupby
from math import floor, log10
from typing import Any

from django import template
from django.conf import settings
from django.db.models import Model
from django.template.context import RequestContext
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString

from analysis import wording
from rhaweb.core import slots
from rhaweb.core.charts import Chart, plotly_figure
from rhaweb.core.trails import has_wider_trail

register = template.Library()

MISSING = "–"
_WITH_EXPONENT = re.compile(r"[\d.]+e-\d+")
_SIGNS = {"good": "✓", "bad": "✕", "caution": "!", "neutral": "•"}
# The tone of each state's badge. An app adds its own states from its `panels`.
TONES = {
    "done": "good",
    "ok": "good",
    "degraded": "caution",
    "down": "bad",
    "active": "good",
    "passed": "good",
    "waiver_supported": "good",
    "failed": "bad",
    "unsuitable": "bad",
    "test_flight_lot": "caution",
    "insufficient_data": "caution",
    "excluded": "caution",
    "superseded": "caution",
}


@register.simple_tag(takes_context=True)
def slot(context: RequestContext, name: str, *subjects: Any) -> SafeString:
    return slots.render_slot(name, context["request"], *subjects)


@register.simple_tag(takes_context=True)
def menu(context: RequestContext) -> str:
    request = context["request"]
    section = next(
        (entry.url for entry in slots.MENU if entry.url != "/" and request.path.startswith(entry.url)), ""
    )
    entries = [entry for entry in sorted(slots.MENU) if request.user.has_role(entry.role)]
    groups = [(group, list(members)) for group, members in groupby(entries, lambda entry: entry.group)]
    return render_to_string("core/menu.html", {"groups": groups, "here": "/" if request.path == "/" else section})


@register.simple_tag
def has_single_sign_on() -> bool:
    return bool(settings.OIDC_ISSUER)


@register.inclusion_tag("core/chart.html")
def chart(chart: Chart) -> dict[str, Any]:
    return {"chart": chart, "figure": json.dumps(plotly_figure(chart))}


@register.simple_tag
def badge(code: str, tone: str = "") -> SafeString:
    """A state in words, with a sign as well as a colour. `tone` is good, bad, caution or neutral."""
    tone = tone or tone_of(code)
    return format_html(
        '<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>', tone, _SIGNS[tone], words(code)
    )


@register.filter
def tone_of(code: str) -> str:
    return TONES.get(code, "neutral")


@register.filter
def words(code: str | None) -> str:
    text = str(code or "").replace("_", " ").replace("-", " ")
    return "OK" if text == "ok" else text[:1].upper() + text[1:]


@register.filter
def link(record: Any) -> str:
    return format_html('<a href="{}">{}</a>', record.get_absolute_url(), record) if record else MISSING


@register.filter
def trail_url(record: Model) -> str:
    if has_wider_trail(record):
        return f"{reverse('audit')}?trail_of={record._meta.model_name}:{record.pk}"
    return f"{reverse('audit')}?record_type={record._meta.model_name}&record_id={record.pk}"


@register.filter
def figure(value: float | None) -> str:
    return wording.figure(value) if isinstance(value, int | float) else MISSING


@register.filter
def lower_bound(value: float | None) -> str:
    return wording.lower_bound(value) if isinstance(value, int | float) else MISSING


@register.filter
def upper_bound(value: float | None) -> str:
    return wording.upper_bound(value) if isinstance(value, int | float) else MISSING


@register.filter
def percentile(value: float) -> str:
    """Rounded down, so that it never seems to reach a threshold which it is under."""
    return f"{floor(10 * min(value, 99.9) + 1e-9) / 10:.1f}"


@register.filter
def unbroken(sentence: str) -> SafeString:
    """A browser would end a line inside 3.1e-6, and leave what reads as another number."""
    return SafeString(_WITH_EXPONENT.sub(r'<span class="nowrap">\g<0></span>', escape(sentence)))


@register.filter
def exact(value: float | None) -> str:
    """A number that someone recorded, which is shown as it was given."""
    return f"{value:.12g}" if isinstance(value, int | float) else MISSING


@register.filter
def step(value: float | None) -> str:
    """A recorded dose or fluence, which is shown as 1e+11 and not as a row of zeros."""
    return f"{Decimal(exact(value)).normalize():e}" if value and value >= 1e7 else exact(value)


@register.filter
def share(value: float | None) -> str:
    return f"{wording.figure(round(100 * value, 2))}%" if isinstance(value, int | float) else MISSING


@register.simple_tag
def failure_dose(low_krad: float | None, high_krad: float | None) -> str:
    return MISSING if low_krad is None else wording.failure_dose(low_krad, high_krad)


@register.filter
def safe_share(value: float | None) -> str:
    """A chance of success, rounded down and with enough digits to show the shortfall. It never reads 100%."""
    if not isinstance(value, int | float):
        return MISSING
    scale = 10.0 ** min(6, max(3, 1 - floor(log10(max(1 - value, 1e-9)))))
    return f"{100 * min(floor(value * scale), scale - 1) / scale:.6g}%"
