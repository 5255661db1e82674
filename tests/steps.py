"""Steps that many tests take through the API and the pages."""

import re
from html import unescape

from rhaweb.core.jobs.runner import _fail, drain
from rhaweb.core.models import Job
from tests.paths import SIMULATED
from tests.uploads import as_file

V1 = "/api/v1"
RLAT = SIMULATED / "rlat-long.csv"
DOSES = SIMULATED / "failure-doses.csv"


def post_file(api, source, name="report.csv", **fields):
    return api.post(f"{V1}/reports/", {"file": as_file(source, name), **fields}, format="multipart")


def upload(api, source, **fields):
    answer = post_file(api, source, **fields)
    assert answer.status_code == 201, answer.content
    return answer.json()["results"]


def listed(api, path, **query):
    answer = api.get(f"{V1}/{path}/", {"page_size": 1000, **query})
    assert answer.status_code == 200, answer.content
    return answer.json()["results"]


def finished_run(api, kind, options=None, **subject):
    started = api.post(f"{V1}/analyses/", {"kind": kind, **subject, "options": options or {}})
    assert started.status_code in (200, 202), started.content
    drain()
    return api.get(f"{V1}/analyses/{started.json()['id']}/").json()


def analyse(api, kind, options=None, **subject):
    run = finished_run(api, kind, options, **subject)
    assert run["status"] == "done", run["error"]
    return run["result"]


def fail_queued_jobs(error):
    _fail(Job.objects.filter(status="queued"), error)


def start_analyses(pages, answer):
    """Posts what the page's script would."""
    for address in re.findall(r'hx-post="([^"]+)" hx-trigger="load"', answer.content.decode()):
        assert pages.post(unescape(address), headers={"HX-Request": "true"}).status_code < 400


def settled_page(pages, url, **query):
    """The page's text once the analyses that it starts have ended."""
    start_analyses(pages, pages.get(url, query))
    drain()
    answer = pages.get(url, query)
    assert answer.status_code == 200
    return answer.content.decode()
