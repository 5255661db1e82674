from rhaweb.core.tables import BadgeColumn, Column, ListTable, TimeColumn


class RunTable(ListTable):
    title = Column("Analysis", linkify=True)
    status = BadgeColumn(orderable=False)
    created_by = Column("Started by")
    created_at = TimeColumn("Started")
    method_version = Column()
    code_version = Column()
