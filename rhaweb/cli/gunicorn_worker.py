"""A gunicorn worker that lets requests take turns."""

import time
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

# Longer than an ordinary page takes. Past it, a request is an upload, an export or a slow client.
TURN_S = 0.25


class TurnTakingWorker(ThreadWorker):  # type: ignore[misc]
    """Accepts a connection when its latest request has ended or has had its turn.

    Threads of one process share a core. The stock worker accepts all that it can, so one process may hold several
    pages while another has none. Here they wait in the listener's queue, in order, for the first free process.
    """

    _latest: Any = None
    _turn_ends = 0.0

    def enqueue_req(self, conn: Any) -> None:
        self._latest, self._turn_ends = conn, time.monotonic() + TURN_S
        super().enqueue_req(conn)

    def finish_request(self, conn: Any, fs: Any) -> None:
        if conn is self._latest:
            self._turn_ends = 0.0
        super().finish_request(conn, fs)

    def wait_for_and_dispatch_events(self, timeout: float) -> None:
        if (left_s := self._turn_ends - time.monotonic()) > 0:
            self.set_accept_enabled(False)
            timeout = min(timeout, left_s)
        super().wait_for_and_dispatch_events(timeout)
