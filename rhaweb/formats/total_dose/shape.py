"""What a table's layout gives and what it lacks, also in words."""

from rhaweb.formats.layout import Layout, Table
from rhaweb.formats.total_dose.steps import AFTER
from rhaweb.formats.total_dose.vocabulary import MEASURED

RESULTS = ("readings", "summaries", "statistics", "export")
_NEEDED = {"serial": "serial numbers", "step": "doses", "parameter": "name for its parameter"}


def lacking(table: Table) -> list[str]:
    """The facts that a table's columns do not give for each reading."""
    measured = table.of(*MEASURED)
    return [
        fact
        for fact in _NEEDED
        if {"step": "dose"}.get(fact, fact) not in table.keys
        and not (measured and all(getattr(column, fact) not in ("", AFTER) for column in measured))
    ]


def missing_facts(table: Table) -> list[str]:
    """What a table of readings needs, and neither its columns nor its titles give."""
    return [fact for fact in lacking(table) if getattr(table.mark, fact) == ""]


def why_unread(table: Table) -> str:
    if table.of(*MEASURED) and missing_facts(table):
        return f"The table has no {' and no '.join(_NEEDED[fact] for fact in missing_facts(table))}."
    if table.of("statistic"):
        return "The table holds only statistics. They need a parameter, a dose, and a file with no readings."
    return "The table has no column of readings, failure doses or lot means."


def in_words(layout: Layout) -> str:
    """Such as "Doses across the columns, with a table for each parameter"."""
    words = "; ".join(dict.fromkeys(_shape(table) for table in layout.tables if table.mark.role in RESULTS))
    return words[:1].upper() + words[1:]


def _shape(table: Table) -> str:
    if table.mark.role == "statistics":
        return "statistics at each dose"
    if table.mark.role != "readings":
        return (
            "an RHAweb export"
            if "record" in table.keys
            else "failure doses"
            if "failure_dose" in table.keys
            else "lot summaries"
        )
    names = {"serial": "serials", "step": "doses", "parameter": "parameters"}
    across = [name for fact, name in names.items() if any(getattr(c, fact) != "" for c in table.of(*MEASURED))]
    if across == ["parameters"] and {"serial", "dose"} <= set(table.keys):
        return "one row per unit and dose"
    shape = f"{' and '.join(across)} across the columns" if across else "one row per reading"
    titled = " and ".join({"serial": "unit", "step": "dose"}.get(fact, fact) for fact in lacking(table))
    return f"{shape}, with a table for each {titled}" if titled else shape
