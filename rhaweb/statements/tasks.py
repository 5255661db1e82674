"""Statements follow a merge."""

from typing import Any

from django.dispatch import receiver

from rhaweb.catalog.events import records_merged
from rhaweb.catalog.merging import Merge
from rhaweb.statements.models import Statement


@receiver(records_merged)
def follow_merge(merge: Merge, **_: Any) -> None:
    moved = [statement.pk for statement in merge.move(Statement.objects.all(), "part", "lot")]
    counted = Statement.objects.counted()
    for one in counted.filter(pk__in=moved):
        if same := counted.filter(part=one.part_id, lot=one.lot_id, key=one.key).exclude(pk=one.pk).first():
            merge.update(one, {"exclusion_reason": f"The same as statement {same.pk}."}, "excluded")
            merge.notes.append(f"Statement {one.pk} says the same as statement {same.pk}, and is excluded.")
