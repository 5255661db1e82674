"""Which tables give statistics in place of readings, and which of their columns is which."""

from collections.abc import Sequence
from dataclasses import replace

from rhaweb.formats.layout import UNREAD, Table
from rhaweb.formats.marks import LIMIT_ROLES, Mark
from rhaweb.formats.total_dose.rules.columns import ASSUMED_VALUES
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.rules.rows import is_bare
from rhaweb.formats.total_dose.shape import RESULTS
from rhaweb.formats.total_dose.stated_labels import stated_label
from rhaweb.formats.total_dose.vocabulary import MEASURED, STATISTICS
from rhaweb.formats.unread import UNKNOWN

_REASON = "It gives statistics by parameter and dose, and the upload has no readings."


def find_statistics(tables: Sequence[Table], words: Words) -> None:
    """Beside other results, the lab's statistics only repeat them."""
    is_alone = not any(table.mark.role in RESULTS and table.mark.role != "statistics" for table in tables)
    for table in tables:
        is_free = is_alone and table.mark.role in (UNREAD, "limits") and not table.mark.is_chosen
        if is_free or table.mark.role == "statistics":
            named = replace(table, columns=_columns(table, words))
            if not is_free:
                table.columns = named.columns
            elif names_its_statistics(named) and not named.of("serial", *MEASURED):
                table.columns, table.mark = named.columns, replace(table.mark, role="statistics", reason=_REASON)


def names_its_statistics(table: Table) -> bool:
    """Whether there are some, and each has a parameter and a dose."""
    facts = [column.facts.over(table.mark.facts) for column in table.of(*STATISTICS)]
    has_parameters = "parameter" in table.keys or all(each.parameter for each in facts)
    return (
        bool(facts and table.rows) and has_parameters and ("dose" in table.keys or all(f.step != "" for f in facts))
    )


def _columns(table: Table, words: Words) -> list[Mark]:
    extremes = _extremes(table)

    def named(column: Mark) -> Mark:
        label = stated_label(column.value) if column.role == "statistic" else None
        if column.is_chosen and column.role != "statistic":
            return column
        if column in extremes:
            reason = "It changes with dose, and other columns give the limits."
            return replace(column, role="lowest" if column.role == "min" else "highest", reason=reason)
        if label and label.kind in STATISTICS:
            return replace(column, role=label.kind, reason="Its header names that statistic.")
        if column.role == "statistic":
            return replace(column, role="ignore", reason="It is a statistic that the verdict does not use.")
        if column.role == "ignore" and words.role(column.text) == "n":
            return replace(column, role="n", reason="Its header is a known one.")
        is_unknown = column.role == "measurement" or column.reason == ASSUMED_VALUES
        return replace(column, role="ignore", reason=UNKNOWN) if is_unknown else column

    return list(map(named, table.columns))


def _extremes(table: Table) -> list[Mark]:
    """A bare Min and Max, where they can hardly be limits. The reader asks about any others."""
    bare = list(filter(is_bare, table.columns))
    has_limits = any(column not in bare and not column.is_chosen for column in table.of(*LIMIT_ROLES))
    if not has_limits or {column.role for column in bare} != {"min", "max"}:
        return []
    names = list(zip(*map(table.cells, table.of("part", "lot", "parameter", "detail")), strict=True))
    names = names or [()] * len(table.rows)
    for role in ("min", "max"):
        seen = {pair for each in bare if each.role == role for pair in zip(names, table.cells(each), strict=True)}
        if len(seen) == len(set(names)):
            return []
    return bare
