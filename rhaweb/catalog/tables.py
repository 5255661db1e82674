from typing import Any

from django.db.models import F, OrderBy, QuerySet
from django.template.loader import render_to_string

from analysis.decisions.levels import HEADINGS
from rhaweb.catalog.models import Part
from rhaweb.core.tables import Column, ListTable, NumberColumn


class ManufacturerTable(ListTable):
    name = Column(linkify=True, order_by="key")
    part_count = NumberColumn("Parts")
    notes = Column()


class ProcessTable(ListTable):
    name = Column(linkify=True, order_by="key")
    manufacturer = Column(linkify=True, order_by="manufacturer__key")
    technology = Column()
    part_count = NumberColumn("Parts")


class LevelColumn(Column):  # type: ignore[misc]
    """The worst level under one heading. Parts with none sort last, in either direction."""

    def __init__(self, heading: str, **kwargs: Any) -> None:
        self.heading = heading
        super().__init__(", ".join(HEADINGS[heading]), accessor="pk", attrs={"td": {"class": "level"}}, **kwargs)

    def render(self, record: Part) -> str:
        return render_to_string("catalog/level.html", level_context(record, self.heading))

    def value(self, record: Part) -> str:
        shown = level_context(record, self.heading)
        if not (worst := shown["worst"]):
            return "Being updated" if shown["is_due"] else ""
        return " ".join(
            filter(None, (f"{worst.level.text}.", worst.level.note, "Evidence conflicts." * worst.conflict))
        )

    def order(self, parts: QuerySet[Part], is_descending: bool) -> tuple[QuerySet[Part], bool]:
        level = OrderBy(F(f"summary__{self.heading}"), descending=is_descending, nulls_last=True)
        return parts.order_by(level, "key"), True


def level_context(part: Part, heading: str) -> dict[str, Any]:
    summary = getattr(part, "summary", None)
    worst = summary.worst if summary else {}
    # The list has no column for burnout, which must not go unseen for that.
    burnout = worst.get("burnout") if heading == "latch_up" else None
    return {"worst": worst.get(heading), "burnout": burnout, "is_due": not summary or summary.is_due}


class PartTable(ListTable):
    """The hidden columns go into an export."""

    number = Column("Part", order_by="key", attrs={"td": {"class": "part"}})
    description = Column(visible=False)
    manufacturer = Column(visible=False)
    process = Column(visible=False)
    category = Column()
    technology = Column(accessor="technology_label", order_by="technology")
    dose = LevelColumn("dose")
    grade = Column(accessor="summary__grade")
    low_rate = LevelColumn("low_rate")
    displacement = LevelColumn("displacement")
    latch_up = LevelColumn("latch_up")
    burnout = LevelColumn("burnout", visible=False)
    upset = LevelColumn("upset")
    lot_count = NumberColumn("Lots", visible=False)
    excluded = NumberColumn("Excluded evidence", accessor="summary__excluded", visible=False)
    good_krad = NumberColumn("Good to, krad(Si)", accessor="summary__dose", visible=False)
    good_let = NumberColumn("No latch-up to, MeV cm²/mg", accessor="summary__latch_up", visible=False)

    def render_number(self, record: Part) -> str:
        return render_to_string("catalog/part_cell.html", {"part": record})

    def value_number(self, record: Part) -> str:
        return record.number

    def render_grade(self, value: str) -> str:
        return value.capitalize()


class LotTable(ListTable):
    number = Column("Lot", linkify=True, order_by="key")
    part = Column(linkify=True, order_by="part__key")
    date_code = Column()
    process = Column(linkify=True, order_by="process__key")
    foundry = Column()
    process_revision = Column("Revision")
    exclusion_reason = Column("Excluded because")
