import shutil
from contextlib import ExitStack
from functools import cache
from itertools import count

import pytest

from tests.installation import Installation, postgres_database


@pytest.fixture(scope="session")
def with_engineer(tmp_path_factory):
    """Gives the one migrated installation on each database, which tests copy because migrating takes seconds."""
    with ExitStack() as stack:

        @cache
        def original(database):
            site = Installation(tmp_path_factory.mktemp(database))
            if database == "postgres":
                site.environment["DATABASE_URL"] = stack.enter_context(postgres_database())
            site.add_engineer()
            return site

        yield original


@pytest.fixture
def install(tmp_path, with_engineer):
    """Makes installations on "sqlite" or "postgres", empty or with an engineer, and removes them afterwards."""
    numbers = count()
    with ExitStack() as stack:

        def installation(database, *, engineer=False, **environment):
            original = with_engineer(database) if engineer else None
            if database == "postgres":
                copy_of = original and original.environment["DATABASE_URL"]
                environment["DATABASE_URL"] = stack.enter_context(postgres_database(copy_of))
            site = stack.enter_context(Installation(tmp_path / str(next(numbers)), **environment))
            if original:
                shutil.copytree(original.folder / "data", site.folder / "data")
                site.token = original.token
            return site

        yield installation
