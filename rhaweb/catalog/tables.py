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


class PartTable(ListTable):
    number = Column("Part", linkify=True, order_by="key")
    description = Column()
    manufacturer = Column(linkify=True, order_by="manufacturer__key")
    process = Column(linkify=True, order_by="process__key")
    technology = Column()
    lot_count = NumberColumn("Lots")


class LotTable(ListTable):
    number = Column("Lot", linkify=True, order_by="key")
    part = Column(linkify=True, order_by="part__key")
    date_code = Column()
    process = Column(linkify=True, order_by="process__key")
    foundry = Column()
    process_revision = Column("Revision")
    exclusion_reason = Column("Excluded because")
