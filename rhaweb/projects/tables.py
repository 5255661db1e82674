from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from typing import Any

import django_tables2 as tables
from django.db.models import Case, F, FloatField, OrderBy, QuerySet, When
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator

from analysis import wording
from analysis.decisions.hazards import CONSEQUENCES
from analysis.decisions.states import HAZARDS, OTHER_HAZARDS
from rhaweb.analyses.rates import CurveRate, PartRate
from rhaweb.core.tables import Column, ListTable, NumberColumn, TimeColumn
from rhaweb.core.templatetags.rhaweb import MISSING, badge, link
from rhaweb.projects import rates
from rhaweb.projects.matrix import most_urgent, verdicts_of
from rhaweb.projects.models import Line, Policy, Project, Waiver
from rhaweb.projects.services.waivers import as_it_is_now


def _rank(field: str) -> Case:
    return Case(*(When(**{field: state}, then=rank) for rank, state in enumerate(Line.State.values)))


def lines_by_attention(lines: QuerySet[Line]) -> QuerySet[Line]:
    ranks = {f"{name}_rank": _rank(f"hazards__{name}__state") for name in HAZARDS}
    related = lines.select_related("part", "lot", "suggested_part").annotate(
        attention=_rank("worst_state"), **ranks
    )
    return related.order_by("attention", F("margin").asc(nulls_last=True))


def waiver_badges(waiver: Waiver) -> str:
    """Its status, with the marks that must follow it everywhere."""
    against = badge("against_recommendation") if waiver.against_recommendation else ""
    changed = badge("out_of_date") if as_it_is_now(waiver, only_if_due=True).changes else ""
    return format_html("{} {} {}", badge(waiver.status), against, changed)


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


class HazardColumn(Column):  # type: ignore[misc]
    def __init__(self, hazard: str) -> None:
        attrs = {"cell": {"class": "hazard"}}
        super().__init__(HAZARDS[hazard], empty_values=(), order_by=f"{hazard}_rank", attrs=attrs)
        self.hazard = hazard

    def render(self, record: Line) -> str:
        verdict = verdicts_of(record)[self.hazard]
        state = verdict.badge if verdict.applies else format_html('<span class="muted">{}</span>', verdict.label)
        figures = format_html_join("", '<small class="aside">{}</small>', zip(verdict.figures))
        url = f"{record.get_absolute_url()}#{self.hazard}"
        return format_html('<a href="{}" title="{}">{}</a>{}', url, verdict.stored["reason"], state, figures)

    def value(self, record: Line) -> str:
        return verdicts_of(record)[self.hazard].label


def _details_of(hazard: str) -> dict[str, Any]:
    """The export's columns on one hazard."""

    def column(title: str, value: Callable[[dict[str, Any]], Any]) -> Any:
        found = Column(f"{HAZARDS[hazard]}: {title}", empty_values=(), visible=False, orderable=False)
        found.render = lambda record: value(record.hazards[hazard])
        return found

    return {
        f"{hazard}_margin": column("margin", itemgetter("margin")),
        f"{hazard}_reason": column("why", itemgetter("reason")),
        f"{hazard}_evidence": column("evidence", lambda one: "; ".join(each["name"] for each in one["evidence"])),
        f"{hazard}_next_action": column("next action", itemgetter("next_action")),
    }


class LineTable(ListTable):
    """The hidden columns go into an export, which can be imported again. Its "State" is that of total dose."""

    number = Column("Ordering number", empty_values=())
    overall = Column(visible=False, order_by="attention")
    total_dose = HazardColumn("total_dose")
    displacement = HazardColumn("displacement")
    destructive = HazardColumn("destructive")
    upsets = HazardColumn("upsets")
    action = Column("Next action", empty_values=(), orderable=False, exclude_from_export=True)
    state = Column(visible=False, order_by="total_dose_rank")
    references = _exported("References")
    description = _exported("Description")
    manufacturer = _exported("Manufacturer")
    part = Column("Catalogue part", accessor="part__number", visible=False, order_by="part__key")
    lot = _exported("Flight lot", "lot__number")
    quantity = _exported("Qty")
    criticality = _exported("Criticality")
    shielding_mm = _exported("Shielding, mm")
    local_krad = _exported("Local dose, krad(Si)")
    not_sensitive_reason = _exported("Not sensitive because")
    dose_krad = _exported("Dose, krad(Si)")
    capability_krad = _exported("Capability, krad(Si)")
    margin = _exported("RDM at the tolerance limit")
    reason = _exported("Why")
    caveats = _exported("Caveats")
    next_action = _exported("Next action")
    known_category = Column("Category", visible=False, orderable=False)
    fluence_cm2 = _exported("Fluence, 50 MeV protons/cm²")
    local_fluence_cm2 = _exported("Local fluence, 50 MeV protons/cm²")
    supply_v = _exported("Highest supply, V")
    temperature_c = _exported("Highest temperature, °C")
    rated_v = _exported("Rated, V")
    tolerated_transient_us = _exported("Transient tolerated, µs")
    drain_v = _exported("Drain, V")
    gate_off_v = _exported("Gate turn-off, V")
    responses = Column("Consequences", visible=False, orderable=False)
    notes = _exported("Notes")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        details = [column for hazard in OTHER_HAZARDS for column in _details_of(hazard).items()]
        super().__init__(*args, extra_columns=details, **kwargs)

    def render_number(self, record: Line) -> str:
        about = filter(None, (Truncator(record.references).chars(30), Truncator(record.description).chars(50)))
        shown = _with_aside(link(record), " · ".join(about))
        if record.part:
            part = format_html("{} ", link(record.part)) if record.part.number != str(record) else ""
            return _with_aside(shown, format_html("{}{}", part, f"Lot {record.lot.number}" if record.lot else ""))
        return _with_aside(shown, f"Perhaps {record.suggested_part}") if record.suggested_part else shown

    def render_action(self, record: Line) -> str:
        if not (verdict := most_urgent(record)):
            return _with_aside(MISSING, self.value_caveats(record))
        waiver = verdict.state != Line.State.NEEDS_REVIEW and verdict.stored["waiver"]
        url = reverse("waiver", args=[waiver]) if waiver else f"{record.get_absolute_url()}#{verdict.hazard}"
        action = format_html('{}: <a href="{}">{}</a>', verdict.title, url, verdict.stored["next_action"])
        return _with_aside(action, self.value_caveats(record))

    def value_caveats(self, record: Line) -> str:
        accepted = " (Accepted by {accepted_by}.)"
        return " ".join(
            one["message"] + accepted.format(**one) * bool(one["accepted_by"]) for one in record.caveats
        )

    def value_overall(self, value: str) -> str:
        return value.capitalize()

    def value_responses(self, value: dict[str, dict[str, str]]) -> str:
        told = {name: (CONSEQUENCES.get(one["consequence"]), one["mitigation"]) for name, one in value.items()}
        return "; ".join(f"{name}: {', '.join(filter(None, words))}" for name, words in told.items())

    def value_number(self, record: Line) -> str:
        return record.number


class RatedLineTable(LineTable):
    rate = Column("Highest event rate, per device a day", empty_values=(), visible=False)
    rate_low = Column("Rate, 95% from", empty_values=(), visible=False)
    rate_high = Column("Rate, 95% to", empty_values=(), visible=False)
    rate_explanation = Column("Rate of", empty_values=(), visible=False)
    rate_limit = Column("Rate, upper limit only", empty_values=(), visible=False)

    @cached_property
    def line_rates(self) -> dict[int, PartRate]:
        return rates.rates_of(row.record for row in self.paginated_rows)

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
    return RatedLineTable if project.environment_id or project.orbit else LineTable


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
        return record.basis.capitalize() + f", {record.get_hazard_display().lower()}" * record.is_on_mitigation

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
