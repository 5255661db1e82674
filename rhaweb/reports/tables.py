import django_tables2 as tables

from rhaweb.core.tables import BadgeColumn, Column, DateColumn, ListTable, NumberColumn
from rhaweb.core.templatetags.rhaweb import step


class LevelColumn(NumberColumn):
    def render(self, value: float) -> str:
        return step(value)


class ReportTable(ListTable):
    id = Column("Report", linkify=True)
    part = Column(accessor="lot__part", verbose_name="Part", linkify=True, order_by="lot__part__key")
    lot = Column(accessor="lot__number", verbose_name="Lot", linkify=lambda record: record.lot.get_absolute_url())
    kind = Column("Holds")
    reading_count = NumberColumn("Rows")
    test_date = DateColumn()
    dose_rate_rad_s = NumberColumn("Dose rate, rad(Si)/s")
    state = BadgeColumn(orderable=False)
    created_at = DateColumn("Stored")

    def render_id(self, value: int) -> str:
        return f"Report {value}"


class ReadingTable(ListTable):
    serial = Column("Serial", accessor="dut__serial")
    bias = Column("Bias", accessor="dut__bias")
    dose_krad = NumberColumn("Dose, krad(Si)")
    anneal = Column()
    parameter = Column()
    channel = Column()
    qualifier = Column()
    value = NumberColumn()
    unit = Column("Unit")
    min = NumberColumn()
    max = NumberColumn()
    status = Column()


class CorrectableReadingTable(ReadingTable):
    actions = Column(
        "Actions",
        accessor="id",
        linkify=("reading-correct", [tables.A("pk")]),
        orderable=False,
        exclude_from_export=True,
    )

    def render_actions(self) -> str:
        return "Correct"
