from typing import Any

from django.db.models import QuerySet
from django.db.models.functions import Length

from analysis.decisions.levels import HEADINGS
from rhaweb.catalog import trails  # noqa: F401  Importing it registers the trails.
from rhaweb.catalog.filters import LotFilters, ManufacturerFilters, PartFilters, ProcessFilters
from rhaweb.catalog.models import Lot, Manufacturer, Part, Process
from rhaweb.catalog.tables import level_context
from rhaweb.core.http import Request
from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, panel, searchable

MENU += [
    MenuEntry(100, "Records", "Parts", "part-list"),
    MenuEntry(110, "Records", "Lots", "lot-list"),
    MenuEntry(150, "Records", "Processes", "process-list"),
    MenuEntry(160, "Records", "Manufacturers", "manufacturer-list"),
]


@searchable("Parts")
def parts(user: User, text: str) -> QuerySet[Part]:
    distance = (Length("key") - len(Part.key_of(text))) ** 2
    return Part.objects.filter(PartFilters.matches(text)).only("number", "description").order_by(distance, "key")


@searchable("Lots")
def lots(user: User, text: str) -> QuerySet[Lot]:
    found = Lot.objects.filter(LotFilters.matches(text))
    return found.select_related("part").only("number", "part__number").order_by("-id")


@searchable("Processes")
def processes(user: User, text: str) -> QuerySet[Process]:
    return Process.objects.filter(ProcessFilters.matches(text))


@searchable("Manufacturers")
def manufacturers(user: User, text: str) -> QuerySet[Manufacturer]:
    return Manufacturer.objects.filter(ManufacturerFilters.matches(text))


@panel("part", "catalog/summary.html", order=1)
def summary(request: Request, part: Part) -> dict[str, Any]:
    return {"part": part, "levels": [(*words, level_context(part, name)) for name, words in HEADINGS.items()]}
