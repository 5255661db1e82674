"""Whatever is killed, nothing acknowledged is lost, nothing is half stored, and every job ends."""

import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from random import Random
from urllib.parse import urlsplit

import pytest
import requests
import yaml
from celery import Celery

from benchmarks.store_readings import report_of
from rhaweb.core.jobs.broker import WAKE_TASK
from tests.installation import Redis, needs, wait_for
from tests.paths import ROOT
from tests.steps import DOSES, RLAT

BOTH = pytest.mark.parametrize("database", ["sqlite", "postgres"])


def start_long_fit(site):
    random = Random(1)
    rows = [
        f"SIM-LONG,L{lot},{unit},{random.lognormvariate(4, 0.2):.1f}\n" for lot in range(60) for unit in range(5)
    ]
    part = site.call("reports/", file="".join(["part,lot,serial,failure_krad\n", *rows]))[1]["results"][0][
        "part_id"
    ]
    run = site.call("analyses/", {"kind": "history", "part": part, "options": {"further_views": True}})[1]
    wait_for(lambda: site.sql(f"SELECT 1 FROM core_job WHERE id = {run['job']} AND status = 'running'"), "the fit")
    return run


def skip_the_wait_for_lost_jobs(site):
    site.sql("UPDATE core_job SET heartbeat_at = '2000-01-01 00:00:00' WHERE status = 'running'")


def passes_the_workers_health_check(site):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    check = services["worker"]["healthcheck"]["test"][1].replace("$$", "$")
    path = f"{Path(sys.executable).parent}:{site.environment['PATH']}"
    return subprocess.run(check, shell=True, env=site.environment | {"PATH": path}).returncode == 0


def assert_whole(site):
    verified = site.run("verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr


@BOTH
def test_a_server_killed_in_an_upload_keeps_all_of_it_or_none(install, database):
    site = install(database, engineer=True).serve()
    acknowledged = site.call("reports/", file=RLAT)[1]["results"]
    files = site.folder / "data" / "uploads"
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(site.call, "reports/", file=report_of(100_000))
        wait_for(lambda: len(list(files.glob("*/*"))) == 2, "the transaction to begin")
        site.kill(site.server)
        assert sending.exception() is not None
    site.serve()
    assert site.call("reports/")[1]["results"] == acknowledged
    assert site.sql("SELECT COUNT(*) FROM reports_reading") == [(252,)]
    assert_whole(site)


def test_a_fit_cut_off_with_its_server_runs_again(install):
    site = install("sqlite", engineer=True).serve()
    run = start_long_fit(site)
    site.kill(site.server)
    skip_the_wait_for_lost_jobs(site)
    assert site.serve().finished(run)["status"] == "done"
    assert site.call(f"jobs/{run['job']}/")[1]["attempts"] == 2


def test_jobs_outlive_a_killed_worker_an_emptied_broker_and_repeated_messages(install):
    with Redis() as redis:
        site = install("postgres", engineer=True, REDIS_URL=redis.url).serve()
        assert (site.health()["status"], site.health()["workers"]) == ("degraded", 0)
        worker = site.start("worker", "--concurrency", "1")
        run = start_long_fit(site)
        site.kill(worker)
        skip_the_wait_for_lost_jobs(site)
        site.start("worker", "--concurrency", "1")
        assert site.finished(run)["status"] == "done"
        assert site.health()["status"] == "ok"
        assert passes_the_workers_health_check(site)

    assert site.health()["broker"] == "down"
    report = site.call("reports/", file=RLAT)[1]["results"][0]
    status, run = site.call("analyses/", {"kind": "lot", "report": report["id"]})
    assert status == 202
    assert run["status"] == "queued"
    with redis, Celery(broker=redis.url, set_as_current=False) as sender:
        for _ in range(5):
            sender.send_task(WAKE_TASK, queue="rhaweb")
        assert site.finished(run)["status"] == "done"
    assert site.call(f"jobs/{run['job']}/")[1]["attempts"] == 1


def test_a_chunked_upload_is_stored_while_other_clients_stall(install):
    with Redis() as redis, ExitStack() as stalled:
        site = install("sqlite", engineer=True, REDIS_URL=redis.url, WEB_CONCURRENCY="1").serve()
        address = urlsplit(site.url)
        for sent in (b"", b"GET /health/ HT", b"POST /sign-in/ HTTP/1.1\r\nHost: localhost\r\n") * 2:
            stalled.enter_context(socket.create_connection((address.hostname, address.port))).sendall(sent)
        upload = requests.Request(
            "POST", f"{site.url}/api/v1/reports/", files={"file": (DOSES.name, DOSES.read_bytes())}
        ).prepare()
        headers = {"Authorization": f"Bearer {site.token}", "Content-Type": upload.headers["Content-Type"]}
        chunks = iter([upload.body[:100], upload.body[100:]])
        assert requests.post(upload.url, chunks, headers=headers, timeout=60).status_code == 201


def test_dropped_database_connections_are_made_again(install):
    site = install("postgres", engineer=True).serve()
    run = start_long_fit(site)
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    site.sql(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")
    assert site.call("reports/", file=RLAT)[0] == 201

    def done():
        skip_the_wait_for_lost_jobs(site)
        return site.call(f"analyses/{run['id']}/")[1]["status"] == "done"

    wait_for(done, "the fit")
    assert_whole(site)


def test_a_full_upload_disk_refuses_the_file_and_keeps_nothing_of_it(install):
    site = install("sqlite", engineer=True)
    disk = site.folder / "data" / "uploads"
    disk.mkdir(parents=True)
    mount = ["mount", "-t", "tmpfs", "-o", "size=32k", "tmpfs", disk]
    needs(shutil.which("mount"), "mount is not installed")
    needs(os.geteuid() == 0 and subprocess.run(mount).returncode == 0, "Mounting a small disk needs root")
    try:
        site.serve()
        status, refusal = site.call("reports/", file=report_of(2000))
        assert (status, "No space left" in refusal["detail"]) == (503, True)
        assert (site.call("parts/")[1]["results"], list(disk.glob("*/*"))) == ([], [])
        assert site.call("reports/", file=RLAT)[0] == 201
        assert_whole(site)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@BOTH
def test_writers_at_once_all_succeed_and_store_a_file_once(install, database):
    site = install(database, engineer=True).serve()
    files = [DOSES] * 4 + [f"part,lot,mean_krad\nSIM-SHARED,L{lot},{50 + lot}\n" for lot in range(8)]
    with ThreadPoolExecutor(len(files)) as pool:
        statuses = list(pool.map(lambda file: site.call("reports/", file=file)[0], files))
    assert sorted(statuses) == [200] * 3 + [201] * 9
    assert (site.call("parts/")[1]["count"], site.call("reports/")[1]["count"]) == (2, 20)
    wait_for(lambda: not site.sql("SELECT 1 FROM core_job WHERE status IN ('queued', 'running')"), "the jobs")
    assert site.sql("SELECT DISTINCT status FROM core_job") == [("done",)]
    assert_whole(site)
