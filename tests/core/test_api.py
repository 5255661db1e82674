import pytest
from django.core.management import call_command

from tests.steps import V1


def test_the_schema_is_valid_and_complete(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "/api/v1/reports/{id}/file/" in (tmp_path / "schema.yaml").read_text()


def test_the_browsable_docs_load_nothing_from_outside(client, db):
    assert "://" not in client.get(f"{V1}/docs/").text


def test_lists_page_without_losing_rows_that_sort_equal(api):
    part = api.post(f"{V1}/parts/", {"number": "SIM-1"}).json()
    made = [api.post(f"{V1}/lots/", {"part": part["id"], "number": f"L{n}"}).json()["id"] for n in range(5)]
    seen, url = [], f"{V1}/lots/?ordering=date_code&page_size=2"
    while url:
        page = api.get(url).json()
        seen, url = seen + [lot["id"] for lot in page["results"]], page["next"]
    assert seen == made


@pytest.mark.parametrize(
    "body", ['{"number": "a\\u0000"}', '{"number": "\\ud800"}', '{"number": 1e999}', "[1]", "{", "[" * 10_000]
)
def test_json_that_cannot_be_stored_is_refused_with_a_cause(api, body):
    answer = api.post(f"{V1}/parts/", body, content_type="application/json")
    assert answer.status_code == 400
    assert answer.json()["errors"][0]["message"]


@pytest.mark.parametrize(
    "path", ["parts/99999999999999999999999/", "parts/7/", "nothing/", "lots/?part=1e99", "parts/?q=%00"]
)
def test_a_wrong_address_gets_a_refusal_in_json(api, path):
    answer = api.get(f"{V1}/{path}")
    assert answer.status_code in (400, 404)
    assert answer.json()["detail"]


def test_a_list_too_long_to_count_still_pages_to_its_end(api, monkeypatch):
    monkeypatch.setattr("rhaweb.core.api.lists.MOST_COUNTED", 3)
    ids = [api.post(f"{V1}/parts/", {"number": f"SIM-{number}"}).json()["id"] for number in range(8)]
    assert api.get(f"{V1}/parts/?number=SIM-1").json()["count"] == 1
    address, seen = f"{V1}/parts/?page_size=2", []
    while address:
        page = api.get(address).json()
        assert page["count"] is None
        address, seen = page["next"], seen + [part["id"] for part in page["results"]]
    assert seen == ids
    assert api.get(f"{V1}/parts/?page_size=2&page=5").status_code == 404


def test_a_request_over_the_limit_is_refused(api, settings):
    settings.LARGEST_REQUEST_BYTES = 1024
    answer = api.post(f"{V1}/parts/", {"number": "SIM-1", "description": "x" * 1024})
    assert answer.status_code == 413
    assert "1.0\N{NO-BREAK SPACE}KB at most" in answer.json()["detail"]


def test_a_fault_of_the_server_is_answered_in_json(api, monkeypatch):
    monkeypatch.setattr("rhaweb.core.api.lists.Pages.paginate_queryset", None)
    api.raise_request_exception = False
    answer = api.get(f"{V1}/parts/")
    assert (answer.status_code, "log has the cause" in answer.json()["detail"]) == (500, True)
