"""A section's layout, as the preview names it."""

from rhaweb.formats.total_dose.sections import Section
from rhaweb.formats.total_dose.unread import NEEDED


def layout_in_words(section: Section) -> str:
    plan = section.plan
    if plan.table.exported:
        return "an RHAweb export"
    if plan.is_summary:
        return "failure doses" if "failure_dose" in plan.keys else "lot summaries"
    measured = [column.facts for column in plan.values if not column.facts.remark]
    across = {
        "serials": any(facts.serial for facts in measured),
        "doses": any(facts.step != "" for facts in measured),
        "parameters": "parameter" not in plan.keys and any(facts.parameter for facts in measured),
    }
    names = [name for name, present in across.items() if present]
    if names == ["parameters"] and {"serial", "dose"} <= set(plan.keys):
        return "one row per unit and dose"
    shape = f"{' and '.join(names)} across the columns" if names else "one row per reading"
    titled = _in_words([fact for fact in NEEDED if not plan.gives(fact)])
    return f"{shape}, with a table for each {titled}" if titled else shape


def _in_words(facts: list[str]) -> str:
    return " and ".join({"serial": "unit", "step": "dose"}.get(fact, fact) for fact in facts)
