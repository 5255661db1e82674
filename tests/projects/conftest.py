"""A mission at 20 krad whose members are erin, rita and vera. Eli and ada are outside it."""

import pytest

from analysis.tid.qualification import views
from tests.projects.missions import Mission
from tests.remembering import remembered


@pytest.fixture(autouse=True)
def _shared_views(monkeypatch):
    """These tests judge a few histories at a few doses, over and over."""
    for name in ("compare_strategies", "flight_survival"):
        monkeypatch.setattr(views, name, remembered(getattr(views, name)))


@pytest.fixture
def mission(api):
    return Mission(api)


@pytest.fixture
def reviewer(api_as, cast):
    return api_as(cast.rita)
