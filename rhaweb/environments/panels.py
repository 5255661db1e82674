from django.db.models import QuerySet

from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, searchable
from rhaweb.environments.models import Environment
from rhaweb.environments.tables import EnvironmentFilters

MENU += [MenuEntry(165, "Records", "Environments", "environment-list")]


@searchable("Environments")
def environments(user: User, text: str) -> QuerySet[Environment]:
    return Environment.objects.filter(EnvironmentFilters.matches(text)).defer("content")
