"""A real installation in a scratch folder, driven by the `rhaweb` command."""

import json
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import closing, contextmanager
from uuid import uuid4

import psycopg
import pytest
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.paths import ROOT
from tests.uploads import as_file


def needs(present, reason):
    """Skips without it, except in CI, where a skip would hide a missing install."""
    if not present:
        (pytest.fail if os.environ.get("RHAWEB_TEST_NO_SKIP") else pytest.skip)(reason)
    return present


def wait_for(condition, what, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what}"
        time.sleep(0.1)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Installation:
    def __init__(self, folder, command=(sys.executable, "-m", "rhaweb"), **environment):
        inherited = {
            name: value for name, value in os.environ.items() if not re.match("RHAWEB|DJANGO|DATABASE|REDIS", name)
        }
        self.environment = (
            inherited | {"RHAWEB_DATA_DIR": str(folder / "data"), "PYTHONPATH": str(ROOT)} | environment
        )
        folder.mkdir(exist_ok=True)
        self.folder, self.command, self.processes = folder, command, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            self.kill(process)

    def run(self, *arguments, **more):
        return subprocess.run(
            [*self.command, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            **more,
        )

    def start(self, *arguments):
        log = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.command, *arguments],
                env=self.environment,
                cwd=self.folder,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        process.log = log
        self.processes.append(process)
        return process

    def serve(self, *arguments):
        self.server = self.start("serve", "--port", "0", *arguments)
        wait_for(lambda: "Ctrl-C" in self.server.log.read_text() or self.server.poll() is not None, "the server")
        printed = self.server.log.read_text()
        assert self.server.poll() is None, printed
        self.url = re.search(r"is at (\S+)/", printed)[1]
        self.passwords = dict(re.findall(r"Sign in as (\S+) with password (\S+)", printed))
        return self

    def kill(self, process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def add_engineer(self):
        added = self.run("user", "add", "erin", "--role", "engineer", "--token")
        assert added.returncode == 0, added.stderr
        self.token = added.stdout.split()[-1]

    def call(self, path, body=None, file=None):
        """The status and the JSON of one API call."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        if file is not None:
            data = encode_multipart(BOUNDARY, {"file": as_file(file), **(body or {})})
            headers["Content-Type"] = MULTIPART_CONTENT
        try:
            with urllib.request.urlopen(
                urllib.request.Request(f"{self.url}/api/v1/{path}", data, headers)
            ) as answer:
                return answer.status, json.load(answer)
        except urllib.error.HTTPError as refusal:
            return refusal.code, json.load(refusal)

    def health(self):
        try:
            with urllib.request.urlopen(f"{self.url}/health/") as answer:
                return json.load(answer)
        except urllib.error.HTTPError as refusal:
            return json.load(refusal)

    def sql(self, statement):
        if url := self.environment.get("DATABASE_URL"):
            connection = psycopg.connect(url, autocommit=True)
        else:
            connection = sqlite3.connect(self.folder / "data" / "rhaweb.sqlite3", timeout=60, isolation_level=None)
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def finished(self, run):
        def ended():
            current = self.call(f"analyses/{run['id']}/")[1]
            return current if current["status"] in ("done", "failed") else None

        return wait_for(ended, f"run {run['id']}")


@contextmanager
def postgres_database(copy_of=None):
    server = needs(os.environ.get("RHAWEB_TEST_POSTGRES"), "Set RHAWEB_TEST_POSTGRES to a PostgreSQL server's URL")
    name = f"test_rhaweb_{uuid4().hex}"
    template = copy_of.rsplit("/", 1)[1] if copy_of else "DEFAULT"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield f"{server.rsplit('/', 1)[0]}/{name}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Redis:
    """A server of the test's own, which keeps nothing on disk."""

    def __init__(self):
        self.program = needs(shutil.which("redis-server"), "redis-server is not installed")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        arguments = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen([self.program, *arguments], stdout=subprocess.DEVNULL)
        wait_for(self._listens, "Redis")
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
