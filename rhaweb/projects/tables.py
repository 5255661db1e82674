from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import Case, F, FloatField, OrderBy, QuerySet, When
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import Truncator

from analysis import wording
from analysis.decisions.states import CLEARED
from rhaweb.analyses.rates import CurveRate, PartRate
from rhaweb.core.tables import Column, ListTable, NumberColumn, TimeColumn
from rhaweb.core.templatetags.rhaweb import MISSING, badge, link, tone_of
from rhaweb.projects import rates
from rhaweb.projects.models import Line, Policy, Project, Waiver
from rhaweb.projects.services.waivers import as_it_is_now

ATTENTION = Case(*(When(state=state, then=rank) for rank, state in enumerate(Line.State.values)))


def lines_by_attention(lines: QuerySet[Line]) -> QuerySet[Line]:
    related = lines.select_related("part", "lot", "suggested_part").annotate(attention=ATTENTION)
    return related.order_by("attention", F("margin").asc(nulls_last=True))


def waiver_badges(waiver: Waiver) -> str:
    """Its status, with the marks that must follow it everywhere."""
    against = badge("against_recommendation") if waiver.against_recommendation else ""
    changed = badge("out_of_date") if as_it_is_now(waiver, only_if_due=True).changes else ""
    return format_html("{} {} {}", badge(waiver.status), against, changed)


class BoundColumn(NumberColumn):
    def render(self, value: float) -> str:
        return wording.lower_bound(value)


class DoseColumn(NumberColumn):
    def render(self, value: float) -> str:
        return wording.figure(value)


def _with_aside(main: str, aside: str) -> str:
    return format_html('{}<small class="aside">{}</small>', main, aside)


def _exported(title: str, accessor: str | None = None) -> Any:
    return Column(title, accessor=accessor, visible=False)


class ProjectTable(ListTable):
    name = Column("Project", linkify=True)
    mission_krad = DoseColumn("Mission dose, krad(Si)")
    policy = Column(linkify=True, order_by="policy__name")
    line_count = NumberColumn("Lines")
    open_count = NumberColumn("Not cleared")


class PolicyTable(ListTable):
    name = Column("Policy", linkify=True)
    preset = tables.BooleanColumn(yesno="Preset,Copy", verbose_name="Kind")
    rules = Column(orderable=False)

    def render_rules(self, record: Policy) -> str:
        return " ".join(record.rules.sentences)


class LineTable(ListTable):
    """The hidden columns go into an export, which can be imported again."""

    number = Column("Ordering number", empty_values=())
    state = Column(order_by="attention")
    references = _exported("References")
    description = _exported("Description")
    manufacturer = _exported("Manufacturer")
    part = Column("Catalogue part", empty_values=(), order_by="part__key")
    lot = _exported("Flight lot", "lot__number")
    quantity = NumberColumn("Qty")
    criticality = _exported("Criticality")
    shielding_mm = _exported("Shielding, mm")
    local_krad = _exported("Local dose, krad(Si)")
    not_sensitive_reason = _exported("Not sensitive because")
    dose_krad = DoseColumn("Dose, krad(Si)")
    capability_krad = BoundColumn("Capability, krad(Si)")
    margin = BoundColumn("RDM at the tolerance limit")
    reason = _exported("Why")
    caveats = _exported("Caveats")
    next_action = Column(empty_values=(), attrs={"td": {"class": "action"}})

    def render_number(self, record: Line) -> str:
        about = filter(None, (Truncator(record.references).chars(30), Truncator(record.description).chars(50)))
        return _with_aside(link(record), " · ".join(about))

    def render_part(self, record: Line) -> str:
        if not record.part and record.suggested_part:
            return format_html('<span class="muted">Perhaps {}</span>', record.suggested_part)
        return _with_aside(link(record.part), f"Lot {record.lot.number}" if record.lot else "")

    def render_next_action(self, record: Line) -> str:
        is_waivers = record.waiver_id and record.state != Line.State.NEEDS_REVIEW
        url = reverse("waiver", args=[record.waiver_id]) if is_waivers else record.get_absolute_url()
        action = format_html('<a href="{}">{}</a>', url, record.next_action or record.reason)
        return _with_aside(
            action if record.waiver_id or record.next_action else MISSING, self.value_caveats(record)
        )

    def value_caveats(self, record: Line) -> str:
        accepted = " (Accepted by {accepted_by}.)"
        return " ".join(
            one["message"] + accepted.format(**one) * bool(one["accepted_by"]) for one in record.caveats
        )

    def render_state(self, record: Line) -> str:
        # A cleared line that still asks for something is not plainly good.
        tone = "caution" if record.state in CLEARED and record.next_action else tone_of(record.state)
        return badge(record.get_state_display(), tone)

    def value_state(self, record: Line) -> str:
        return record.get_state_display()

    def value_number(self, record: Line) -> str:
        return record.number

    def value_part(self, record: Line) -> str:
        return str(record.part or "")

    def value_next_action(self, record: Line) -> str:
        return record.next_action


class RatedLineTable(LineTable):
    rate = Column("Highest event rate, per device a day", empty_values=())
    rate_low = Column("Rate, 95% from", empty_values=(), visible=False)
    rate_high = Column("Rate, 95% to", empty_values=(), visible=False)
    rate_explanation = Column("Rate of", empty_values=(), visible=False)
    rate_limit = Column("Rate, upper limit only", empty_values=(), visible=False)

    @cached_property
    def line_rates(self) -> dict[int, PartRate]:
        return rates.rates_of(row.record for row in self.paginated_rows)

    @property
    def is_fitting(self) -> bool:
        return rates.any_pending(self.line_rates)

    def render_rate(self, record: Line) -> str:
        if not record.part_id:
            return MISSING
        per_day, limit = self.value_rate(record), self.value_rate_limit(record)
        number = wording.figure(per_day) if per_day else f"below {wording.upper_bound(limit)}" if limit else ""
        # By words, so that no number is cut.
        shown = _with_aside(number, Truncator(self.value_rate_explanation(record)).words(30))
        if record.pk not in self.line_rates:
            return shown
        return format_html('<a href="{}#rates">{}</a>', record.get_absolute_url(), shown)

    def value_rate(self, record: Line) -> float | None:
        return curve.per_day if (curve := self._highest(record)) else None

    def value_rate_low(self, record: Line) -> float | None:
        return curve.low if (curve := self._highest(record)) else None

    def value_rate_high(self, record: Line) -> float | None:
        return curve.high if (curve := self._highest(record)) else None

    def value_rate_limit(self, record: Line) -> float | None:
        return curve.limit if (curve := self._highest(record)) else None

    def value_rate_explanation(self, record: Line) -> str:
        return rates.explanation(self.line_rates.get(record.pk)) if record.part_id else ""

    def order_rate(self, lines: QuerySet[Line], is_descending: bool) -> tuple[QuerySet[Line], bool]:
        one_a_part = {line.part_id: line for line in lines.exclude(part=None)}
        found = rates.rates_of(one_a_part.values())
        highest = {part: found[line.pk].highest for part, line in one_a_part.items() if line.pk in found}
        shown = {part: one.ranked_rate for part, one in highest.items() if one}
        if known := [When(part=part, then=per_day) for part, per_day in shown.items() if per_day]:
            rate = Case(*known, output_field=FloatField())
            lines = lines.order_by(OrderBy(rate, descending=is_descending, nulls_last=True))
        return lines, True

    def _highest(self, record: Line) -> CurveRate | None:
        return rate.highest if (rate := self.line_rates.get(record.pk)) else None


def line_table(project: Project) -> type[LineTable]:
    return RatedLineTable if project.environment_id else LineTable


class WaiverTable(ListTable):
    id = Column("Waiver", linkify=True, attrs={"td": {"class": "nowrap"}})
    project = Column(linkify=True, order_by="project__name")
    part = Column(linkify=True, order_by="part__key", attrs={"td": {"class": "nowrap"}})
    lot = Column("Flight lot", accessor="lot__number")
    dose_krad = DoseColumn("Dose, krad(Si)", order_by="terms__dose_krad")
    basis = Column()
    recommendation = Column(order_by="review__recommendation")
    status = Column()
    author = Column(order_by="author__username")
    decided_by = Column(order_by="decided_by__username")

    def render_id(self, value: int) -> str:
        return f"Waiver {value}"

    def render_basis(self, record: Waiver) -> str:
        return record.basis.capitalize()

    def render_recommendation(self, value: str) -> str:
        return badge(value)

    def value_recommendation(self, value: str) -> str:
        return value

    def render_status(self, record: Waiver) -> str:
        return waiver_badges(record)

    def value_status(self, record: Waiver) -> str:
        against = " against the recommendation" * record.against_recommendation
        return (
            record.status + against + ", evidence changed" * as_it_is_now(record, only_if_due=True).evidence_changed
        )


class NotificationTable(ListTable):
    created_at = TimeColumn("When")
    project = Column(linkify=True, order_by="project__name")
    waiver = Column(linkify=True)
    event = Column("What happened")
    read_at = TimeColumn("Read")
