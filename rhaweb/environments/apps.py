from typing import Any

from django.apps import AppConfig
from django.apps import apps as installed
from django.db.models.signals import post_migrate

from rhaweb.core.recipes import hashed_fields
from rhaweb.formats.spectra import BUILT_IN, built_in_spectra


class EnvironmentsConfig(AppConfig):
    name = "rhaweb.environments"

    def ready(self) -> None:
        post_migrate.connect(add_built_in, sender=self)


def add_built_in(using: str, apps: Any = installed, **_: Any) -> None:
    """Runs after each migration, and after a database is emptied."""
    from rhaweb.core.audit import fingerprint

    try:
        environments = apps.get_model("environments", "Environment").objects.using(using)
    except LookupError:
        return
    for key, about in BUILT_IN.items():
        content = list(map(hashed_fields, built_in_spectra(key)))
        stored = {"name": about.name, "content": content, "content_sha256": fingerprint(content)}
        environments.get_or_create(built_in=key, defaults=stored)
