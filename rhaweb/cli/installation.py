"""Opening the installation for a command that needs its database."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.results import InputError

_MIGRATION_LOCK = 0x524842


@contextmanager
def installation(*, migrate: bool = True, must_exist: bool = False) -> Iterator[None]:
    """Sets Django up, and turns its refusals into the command's."""
    import django
    from django.core.exceptions import ImproperlyConfigured, ValidationError
    from django.db import OperationalError, connection

    from rhaweb.core.errors import Refusal

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "rhaweb.settings")
    try:
        django.setup()
        if must_exist and not connection.introspection.table_names():
            raise InputError("There is no installation here. Check RHAWEB_DATA_DIR and DATABASE_URL.")
        if migrate:
            _migrate()
        yield
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
    except OperationalError as error:
        raise InputError(f"The database cannot be used: {error}") from None
    except BrokenPipeError:
        raise
    except (Refusal, ImproperlyConfigured, OSError) as error:
        raise InputError(str(error)) from None


def _migrate() -> None:
    """One process at a time, since a server, a worker and a command may all start together."""
    from django.conf import settings
    from django.core.files import locks
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from rhaweb.analyses.services import adopt_methods

    with open(settings.DATA_DIR / "migration.lock", "wb") as lock:
        locks.lock(lock, locks.LOCK_EX)
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
            adopt_methods()
        finally:
            connection.close()
