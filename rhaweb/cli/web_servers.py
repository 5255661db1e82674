"""The HTTP server: waitress where this process also runs the jobs, and gunicorn's processes where workers do."""

import os
import signal
import socket
import sys
from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import Any

from analysis.results import InputError

_CHUNK_BYTES = 2**20
_MOST_PROCESSES = 8
_THREADS_OF_A_PROCESS = 8


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(
            f"Cannot listen on {host} port {port}: {error}. Choose another --host or --port."
        ) from None


def run(listener: socket.socket) -> None:
    from django.conf import settings
    from django.core.wsgi import get_wsgi_application

    django = get_wsgi_application()
    can_fork = settings.REDIS_URL and sys.platform != "win32"

    def application(environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        # The setting says whether a TLS proxy stands in front. No header from a client is trusted for that.
        response = django(environ | {"wsgi.url_scheme": "https" if settings.BEHIND_TLS else "http"}, start_response)
        if environ["REQUEST_METHOD"] != "HEAD":
            return response
        # Waitress would send the body, which a client then takes for its next answer.
        response.close()
        return []

    (_in_processes if can_fork else _in_threads)(application, listener)


def _in_threads(application: Callable[..., Any], listener: socket.socket) -> None:
    from django.conf import settings
    from waitress import create_server

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    largest = settings.LARGEST_REQUEST_BYTES
    create_server(
        application, sockets=[listener], threads=_THREADS_OF_A_PROCESS, max_request_body_size=largest
    ).run()


def _in_processes(application: Callable[..., Any], listener: socket.socket) -> None:
    from django.db import connections
    from gunicorn.app.base import BaseApplication

    options = {
        "bind": f"fd://{listener.detach()}",
        "workers": int(os.environ.get("WEB_CONCURRENCY") or min(max(os.cpu_count() or 1, 2), _MOST_PROCESSES)),
        "threads": _THREADS_OF_A_PROCESS,
        "timeout": 300,
        "limit_request_line": 8190,
        "graceful_timeout": 8,
        "loglevel": "warning",
        "control_socket_disable": True,
    }

    class Server(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return _with_chunked_bodies(application)

    # A connection must not be shared with the processes that are forked.
    connections.close_all()
    Server().run()


def _with_chunked_bodies(application: Callable[..., Any]) -> Callable[..., Any]:
    """Django reads a body by its stated length, and gunicorn, unlike waitress, states none for a chunked one."""
    from django.conf import settings

    def measured(environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        if environ.get("CONTENT_LENGTH") or "chunked" not in environ.get("HTTP_TRANSFER_ENCODING", "").lower():
            return application(environ, start_response)
        with SpooledTemporaryFile(_CHUNK_BYTES) as body:
            while body.tell() <= settings.LARGEST_REQUEST_BYTES and (
                chunk := environ["wsgi.input"].read(_CHUNK_BYTES)
            ):
                body.write(chunk)
            length = body.tell()
            body.seek(0)
            return application(environ | {"wsgi.input": body, "CONTENT_LENGTH": str(length)}, start_response)

    return measured
