import sys
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from oidc_provider_mock import User as Identity
from oidc_provider_mock import run_server_in_thread

from rhaweb.core import services
from rhaweb.core.models import User
from tests.installation import Installation
from tests.paths import ROOT
from tests.steps import V1


def test_the_deployment_check_is_clean_behind_tls(tmp_path):
    site = Installation(tmp_path, (sys.executable, ROOT / "manage.py"), RHAWEB_PUBLIC_URL="https://rha.example")
    checked = site.run("check", "--deploy", "--fail-level", "WARNING")
    assert checked.returncode == 0, checked.stderr


def test_pages_allow_only_their_own_scripts(pages):
    policy = pages.get("/")["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "script-src" not in policy


def test_guessing_locks_a_name_until_an_admin_sets_its_password(client, cast):
    services.set_password(cast.erin, "the right password", by=cast.ada)

    def attempt(password):
        return client.post("/sign-in/", {"username": "erin", "password": password}).status_code

    assert [attempt("wrong") for _ in range(5)] == [200] * 4 + [429]
    assert attempt("the right password") == 429
    services.set_password(cast.erin, "another password", by=cast.ada)
    assert attempt("another password") == 302


def test_each_token_has_its_own_allowance_of_calls(api_as, cast, settings, monkeypatch):
    monkeypatch.setattr("rhaweb.core.api.access.time", type("Clock", (), {"time": lambda: 15.0}))
    settings.API_CALLS_PER_MINUTE = 3
    first, second = api_as(cast.erin), api_as(cast.erin)
    answers = [first.get(f"{V1}/parts/") for _ in range(4)]
    assert ([answer.status_code for answer in answers], answers[-1]["Retry-After"]) == ([200, 200, 200, 429], "45")
    assert second.get(f"{V1}/parts/").status_code == 200


@pytest.fixture
def provider(settings, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    people = [Identity(sub=sub, claims={"preferred_username": name}) for sub, name in (("1", "noor"), ("2", "ada"))]
    with run_server_in_thread(user_claims=people) as server:
        settings.OIDC_ISSUER = f"http://localhost:{server.server_port}"
        settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "rhaweb", "secret"
        yield


def sign_on(client, subject, **changes):
    at_provider = client.post("/sign-in/sso/", {"next": "/parts/"}).url
    back = urlsplit(requests.post(at_provider, {"sub": subject}, allow_redirects=False).headers["Location"])
    return client.get(back.path, parse_qs(back.query) | changes)


def test_a_newcomer_signs_on_as_a_viewer_and_keeps_one_account(provider, client, cast):
    assert sign_on(client, "1").url == "/parts/"
    client.logout()
    sign_on(client, "1")
    assert client.get(f"{V1}/users/me/").json()["username"] == "noor"
    assert [(user.role, user.has_usable_password()) for user in User.objects.exclude(sso_identity="")] == [
        ("viewer", False)
    ]


def test_a_matching_name_opens_no_account_until_its_owner_links_it(provider, client, pages_as, cast):
    assert sign_on(client, "2").url == "/sign-in/"
    assert "is taken" in client.get("/sign-in/").text
    assert sign_on(pages_as(cast.ada), "2").url == "/account/"
    sign_on(client, "2")
    assert client.get(f"{V1}/users/me/").json()["role"] == "admin"


@pytest.mark.parametrize("wrong", ["state", "code"])
def test_an_answer_that_does_not_fit_the_request_signs_nobody_in(provider, client, cast, wrong):
    assert sign_on(client, "1", **{wrong: "other"}).url == "/sign-in/"
    assert client.get(f"{V1}/users/me/").status_code == 401
