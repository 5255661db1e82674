"""Which tables give statistics in place of readings, and which of their columns is which."""

from collections.abc import Sequence
from dataclasses import replace

from rhaweb.formats.layout import UNREAD, Table
from rhaweb.formats.marks import LIMIT_ROLES, Facts, Mark
from rhaweb.formats.total_dose.rules.columns import ASSUMED_VALUES
from rhaweb.formats.total_dose.rules.headers import Words
from rhaweb.formats.total_dose.rules.rows import is_bare
from rhaweb.formats.total_dose.serials import is_serial_like
from rhaweb.formats.total_dose.shape import RESULTS
from rhaweb.formats.total_dose.stated_labels import stated_label
from rhaweb.formats.total_dose.vocabulary import MEASURED, STATISTICS
from rhaweb.formats.unread import UNKNOWN

_REASON = "It gives statistics by parameter and dose, and the upload has no readings."


def find_statistics(tables: Sequence[Table], words: Words) -> None:
    """Beside other results, the lab's statistics only repeat them."""
    misread = [table for table in tables if table.mark.role == "readings" and _has_no_real_unit(table)]
    results = (table for table in tables if table.mark.role in RESULTS and table not in misread)
    is_alone = all(table.mark.role == "statistics" for table in results)
    for table in tables:
        is_free = is_alone and table.mark.role in (UNREAD, "limits", "readings") and not table.mark.is_chosen
        if is_free or table.mark.role == "statistics":
            named = replace(table, columns=_columns(table, words))
            if not is_free:
                table.columns = named.columns
            elif names_its_statistics(named) and not _has_units(named):
                table.columns, table.mark = named.columns, replace(table.mark, role="statistics", reason=_REASON)


def names_its_statistics(table: Table) -> bool:
    """Whether there are some, and each has a parameter and a dose."""
    facts = [column.facts.over(table.mark.facts) for column in table.of(*statistic_roles(table))]
    has_parameters = "parameter" in table.keys or all(each.parameter for each in facts)
    return (
        bool(facts and table.rows) and has_parameters and ("dose" in table.keys or all(f.step != "" for f in facts))
    )


def statistic_roles(table: Table) -> tuple[str, ...]:
    """Those of the columns that hold the statistics."""
    return ("value", "dose_step") if "statistic_name" in table.keys else STATISTICS


def _has_units(table: Table) -> bool:
    return any(column.role not in statistic_roles(table) for column in table.of("serial", *MEASURED))


def _has_no_real_unit(table: Table) -> bool:
    """Beside a mean, an unknown header such as SEM passes for a serial."""
    measured = table.of(*MEASURED)
    has_mean = any((label := stated_label(each.value)) and label.kind == "mean" for each in table.of("statistic"))
    is_word = all(each.role == "unit_readings" and _is_unknown(each) for each in measured)
    return has_mean and is_word and len(measured) < 3


def _is_unknown(column: Mark) -> bool:
    is_word = column.role == "unit_readings" and len(column.serial) > 1 and not is_serial_like(column.serial)
    return not column.is_chosen and (is_word or column.role == "measurement")


def _lists_statistics(table: Table, column: Mark) -> bool:
    if column.is_chosen or not (column.role == "ignore" or _is_unknown(column)):
        return False
    labels = list(map(stated_label, set(table.cells(column))))
    return 2 * labels.count(None) < len(labels) and any(label and label.kind == "mean" for label in labels)


def _columns(table: Table, words: Words) -> list[Mark]:
    extremes = _extremes(table)
    names = next((column for column in table.columns if _lists_statistics(table, column)), None)

    def named(column: Mark) -> Mark:
        label = stated_label(column.value) if column.role == "statistic" else None
        if column.is_chosen and column.role != "statistic":
            return column
        if column is names:
            return replace(column, role="statistic_name", reason="Its cells name statistics.").saying(Facts())
        if column in extremes:
            reason = "It changes with dose, and other columns give the limits."
            return replace(column, role="lowest" if column.role == "min" else "highest", reason=reason)
        if label and label.kind in STATISTICS:
            return replace(column, role=label.kind, reason="Its header names that statistic.")
        if column.role == "statistic":
            return replace(column, role="ignore", reason="It is a statistic that the verdict does not use.")
        if column.role == "ignore" and words.role(column.text) == "n":
            return replace(column, role="n", reason="Its header is a known one.")
        is_unknown = _is_unknown(column) or column.reason == ASSUMED_VALUES
        return replace(column, role="ignore", reason=UNKNOWN).saying(Facts()) if is_unknown else column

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
