"""Pages under load, and workers side by side, on PostgreSQL and Redis with the commands of docker-compose.yml.

Needs RHAWEB_TEST_POSTGRES and redis-server. All traffic stays on loopback. `pages` or `workers` runs one part.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from itertools import product
from pathlib import Path
from random import Random
from statistics import quantiles
from typing import NamedTuple

import requests
from django.conf import settings

from benchmarks.measure import hardware, reference_ms
from tests.installation import Installation, Redis, postgres_database, wait_for
from tests.paths import SIMULATED

RLAT = SIMULATED / "rlat-long.csv"
CLIENTS = 10
RESULTS_OPENED = 20
RERUN_PARTS = 500
QUEUE_RERUNS = """
from rhaweb.analyses.services import start_run
from rhaweb.catalog.models import Part
from rhaweb.core.models import system_user
for part in Part.objects.all()[:{count}]:
    start_run("history", part, {{"seed": {seed}}}, by=system_user())
"""


class Load(NamedTuple):
    """`pause_s` is the average between a client's requests, and `requests` how many it makes in a round."""

    pause_s: int
    requests: int
    rounds: int


LOADS = (Load(0, 100, 3), Load(1, 40, 1))


@contextmanager
def filled_site(parts: int) -> Iterator[Installation]:
    with (
        tempfile.TemporaryDirectory() as folder,
        postgres_database() as database,
        Redis() as broker,
        Installation(Path(folder), DATABASE_URL=database, REDIS_URL=broker.url) as site,
    ):
        subprocess.run(
            [sys.executable, "-m", "benchmarks.large_catalogue", str(parts)], env=site.environment, check=True
        )
        yield site.serve()


def wait_until_idle(site: Installation) -> None:
    def idle() -> bool:
        time.sleep(0.4)
        return not site.sql("SELECT 1 FROM core_job WHERE status IN ('queued', 'running') LIMIT 1")

    wait_for(idle, "the jobs", seconds=1800)


def signed_in(site: Installation) -> requests.Session:
    session = requests.Session()
    token = re.findall(r'"csrfmiddlewaretoken" value="(\w+)"', session.get(f"{site.url}/sign-in/").text)[0]
    form = {"username": "admin", "password": site.passwords["admin"], "csrfmiddlewaretoken": token}
    session.post(f"{site.url}/sign-in/", form).raise_for_status()
    return session


def pages_to_open(parts: int) -> dict[str, list[str]]:
    ids = Random(1).sample(range(1, parts + 1), RESULTS_OPENED)
    lists = ["/", "/parts/", "/parts/?page=7", "/lots/", "/reports/", "/audit/", "/api/v1/parts/"]
    searches = ("/search/?q=sim-{:05}", "/search/?q=W{}-2", "/parts/?q={:05}")
    return {
        "lists": [
            *lists,
            "/api/v1/readings/",
            f"/api/v1/readings/?report={ids[0]}",
            f"/reports/{ids[1]}/readings/",
        ],
        "search": [search.format(n) for n in ids for search in searches],
        "results": [
            path
            for n in ids
            for path in (f"/parts/{n}/", f"/reports/{5 * n}/", f"/lots/{5 * n - 1}/", f"/processes/{n // 20 or 1}/")
        ],
    }


def one_round(site: Installation, cookie: str, paths: dict[str, list[str]], load: Load) -> dict[str, float]:
    """The 95th percentile in milliseconds, by kind of page."""
    times = defaultdict(list)

    def client(number: int) -> None:
        connection, random = HTTPConnection(site.url.removeprefix("http://")), Random(number)
        for _ in range(load.requests):
            time.sleep(random.uniform(0, 2 * load.pause_s))
            path, start = random.choice(paths[kind := random.choice(list(paths))]), time.perf_counter()
            connection.request("GET", path, headers={"Cookie": f"sessionid={cookie}"})
            answer = connection.getresponse()
            assert answer.read()
            assert answer.status == 200, (path, answer.status)
            times[kind].append(1000 * (time.perf_counter() - start))

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))
    return {kind: quantiles(times[kind], n=20)[-1] for kind in paths}


def analysed(site: Installation, paths: list[str]) -> str:
    """Opens the pages until their analyses are stored, and returns the session's cookie."""
    site.start("worker")
    session = signed_in(site)
    # A page may ask for a further analysis once its first has ended.
    for _ in range(2):
        for path in paths:
            page = session.get(site.url + path)
            page.raise_for_status()
            for start in re.findall(r'hx-post="([^"]+)" hx-trigger="load"', page.text):
                session.post(site.url + start, headers={"X-CSRFToken": session.cookies["csrftoken"]})
        wait_until_idle(site)
    return session.cookies["sessionid"]


def pages() -> None:
    """The two sizes take turns, so that a change in the machine's speed falls on both."""
    print(f"{CLIENTS} clients, no errors. Each figure is a round's 95th percentile, in milliseconds.")
    print("The reference is fixed work, timed after each round, that shows the machine's speed.")
    paths = {parts: pages_to_open(parts) for parts in (500, 5000)}
    with ExitStack() as stack:
        sites = {parts: stack.enter_context(filled_site(parts)) for parts in paths}
        cookies = {parts: analysed(site, paths[parts]["results"]) for parts, site in sites.items()}
        for load in LOADS:
            figures = defaultdict(list)
            for _, (parts, site) in product(range(load.rounds), sites.items()):
                measured = one_round(site, cookies[parts], paths[parts], load) | {"reference": reference_ms()}
                for kind, milliseconds in measured.items():
                    figures[kind, parts].append(f"{milliseconds:4.0f}")
            title = f"pause {load.pause_s} s"
            for (kind, parts), rounds in sorted(figures.items()):
                print(f"{title} {kind:10}{parts:4} parts", *rounds, flush=True)


def rerun(site: Installation, worker_count: int, seed: int) -> float:
    """The seconds that the workers take for all the parts."""
    # Queued first, so that the queueing does not take a core from the workers.
    script = QUEUE_RERUNS.format(count=RERUN_PARTS, seed=seed)
    subprocess.run([sys.executable, "manage.py", "shell", "-v0", "-c", script], env=site.environment, check=True)
    started = [site.start("worker", "--concurrency", "1") for _ in range(worker_count)]
    wait_for(lambda: site.sql("SELECT 1 FROM core_job WHERE status = 'running'"), "the workers")
    (report,) = site.call("reports/", file=RLAT.read_bytes().replace(b"SIM-OA1", b"SIM-V%d" % seed))[1]["results"]
    start = time.perf_counter()
    site.finished(site.call("analyses/", {"kind": "lot", "report": report["id"]})[1])
    verdict_s = time.perf_counter() - start
    wait_until_idle(site)
    for worker in started:
        site.kill(worker)
    span = "extract(epoch FROM max(finished_at) - min(finished_at))"
    seconds = float(site.sql(f"SELECT {span} FROM analyses_run WHERE options->>'seed' = '{seed}'")[0][0])
    print(f"{worker_count} at work: {RERUN_PARTS} parts in {seconds:.0f} s, a verdict in {verdict_s:.1f} s")
    return seconds


def workers() -> None:
    """One worker and two take turns, so that a change in the machine's speed falls on both."""
    seconds = dict.fromkeys((1, 2), 0.0)
    with filled_site(RERUN_PARTS) as site:
        site.add_engineer()
        for seed, count in enumerate((1, 2, 2, 1, 1, 2), start=1):
            seconds[count] += rerun(site, count, seed)
    print(f"Two workers are {seconds[1] / seconds[2]:.2f} times as fast as one")


if __name__ == "__main__":
    # Django's encoder of uploads reads the default character set.
    settings.configure()
    print(hardware())
    for part in (pages, workers):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
