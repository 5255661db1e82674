import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.core.files.storage import FileSystemStorage

from rhaweb.core.errors import Unavailable

log = logging.getLogger(__name__)


@contextmanager
def storage_faults(consequence: str) -> Iterator[None]:
    """Turns a failure of the file storage into a refusal. Each backend has exceptions of its own."""
    try:
        yield
    except Exception as error:
        log.exception("The file storage failed")
        cause = (isinstance(error, OSError) and error.strerror) or type(error).__name__
        raise Unavailable(f"The server's file storage failed: {cause}. {consequence}") from error


class DurableStorage(FileSystemStorage):
    """A saved file is on the disk before its row is committed, and a failed save leaves no piece behind."""

    def _save(self, name: str, content: Any) -> str:
        try:
            name = super()._save(name, content)  # type: ignore[misc]
            for path in (self.path(name), os.path.dirname(self.path(name)))[: 2 if os.name == "posix" else 0]:
                descriptor = os.open(path, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        except OSError:
            with suppress(OSError):
                self.delete(name)
            raise
        return str(name)
