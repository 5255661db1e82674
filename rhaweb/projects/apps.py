from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate

from rhaweb.projects.presets import add_presets


class ProjectsConfig(AppConfig):
    name = "rhaweb.projects"

    def ready(self) -> None:
        for module in ("access", "orbit_kind"):
            import_module(f"{self.name}.{module}")
        post_migrate.connect(add_presets, sender=self)
