"""Uploads in a storage other than the disk, as several machines would share."""

import pytest
from django.core.files.storage import InMemoryStorage

from tests.steps import DOSES, RLAT, V1, listed, upload
from tests.uploads import as_file


class StoreIsAwayError(Exception):
    pass


def away(*_):
    raise StoreIsAwayError


@pytest.fixture
def object_store(cast, settings):
    settings.STORAGES = settings.STORAGES | {"default": {"BACKEND": "django.core.files.storage.InMemoryStorage"}}


def test_a_file_goes_through_the_configured_storage_and_its_outage_is_a_refusal(
    api, object_store, settings, monkeypatch
):
    (report,) = upload(api, RLAT)
    original = f"{V1}/reports/{report['id']}/file/"
    assert api.get(original).getvalue() == RLAT.read_bytes()
    assert not settings.MEDIA_ROOT.exists()

    monkeypatch.setattr(InMemoryStorage, "_save", away)
    monkeypatch.setattr(InMemoryStorage, "_open", away)
    for answer in (api.get(original), api.post(f"{V1}/reports/", {"file": as_file(DOSES)}, format="multipart")):
        assert answer.status_code == 503
        assert "file storage failed: StoreIsAwayError" in answer.json()["detail"]
    assert len(listed(api, "reports")) == len(listed(api, "parts")) == 1
