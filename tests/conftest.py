"""One cast for every test: vera (viewer), erin and eli (engineers), rita (reviewer) and ada (admin)."""

from types import SimpleNamespace

import pytest
from django.test import Client
from rest_framework.test import APIClient

from analysis.see import rates
from analysis.see.models.dirichlet import DirichletModel
from rhaweb.analyses.kinds import history
from rhaweb.core import services
from rhaweb.core.models import system_user
from tests.remembering import remembered, remembered_sampler

CAST = {"vera": "viewer", "erin": "engineer", "eli": "engineer", "rita": "reviewer", "ada": "admin"}
SLOW_FOLDERS = ("browser", "releases", "services")


def pytest_itemcollected(item):
    if "db" in item.fixturenames and not item.get_closest_marker("django_db"):
        item.add_marker(pytest.mark.django_db(transaction="transactional_db" in item.fixturenames))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Workers take over each other's last tests. So no slow one ends the run, and the browser's share one demo."""
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)


@pytest.fixture
def shared_histories(monkeypatch):
    """The application fits each history once. The command, which tests hold against it, still fits afresh."""
    monkeypatch.setattr(history, "analyze_history", remembered(history.analyze_history))


@pytest.fixture
def shared_sampling(monkeypatch):
    """Single-event chains and rate integrals are run once for the same inputs. A repeat reports no progress."""
    for name in ("fit", "log_predictions"):
        monkeypatch.setattr(DirichletModel, name, remembered_sampler(getattr(DirichletModel, name)))
    monkeypatch.setattr(rates, "_rate_per_cm2", remembered(rates._rate_per_cm2))


@pytest.fixture
def cast(db, settings, tmp_path, shared_histories):
    settings.MEDIA_ROOT = tmp_path / "uploads"
    return SimpleNamespace(**{name: services.add_user(name, role, by=system_user()) for name, role in CAST.items()})


@pytest.fixture
def api_as(cast):
    def client(user):
        api = APIClient()
        api.credentials(HTTP_AUTHORIZATION=f"Bearer {services.issue_token(user, 'test', by=user)[1]}")
        api.default_format = "json"
        return api

    return client


@pytest.fixture
def pages_as(cast):
    def client(user):
        pages = Client()
        pages.force_login(user)
        return pages

    return client


@pytest.fixture
def api(api_as, cast):
    return api_as(cast.erin)


@pytest.fixture
def pages(pages_as, cast):
    return pages_as(cast.erin)
