"""Run a parser in a child process, under a cap on memory and time."""

import json
import marshal
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from rhaweb.formats import limits
from rhaweb.formats.problems import refusal

_SIGNS_OF_SIZE = (b"memory allocation", b"MemoryError", b"limit exceeded")
_PROGRAM = Path(__file__).with_name("extract.py")


def extract(kind: Literal["workbook", "pdf"], content: bytes) -> Iterator[tuple[Any, ...]]:
    """The messages of `rhaweb.formats.files.extract`. Whatever goes wrong in the child is a BadFile here."""
    caps = {
        "memory": limits.PARSER_MEMORY_BYTES,
        "cells": limits.CELLS,
        "rows": limits.ROWS,
        "columns": limits.COLUMNS,
        "pages": limits.PDF_PAGES,
    }
    # subprocess works inside Celery's prefork workers, where multiprocessing does not.
    command = [sys.executable, "-P", str(_PROGRAM), kind, json.dumps(caps)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"}
    with tempfile.TemporaryFile() as output:
        try:
            child = subprocess.run(
                command,
                input=content,
                stdout=output,
                stderr=subprocess.PIPE,
                timeout=limits.PARSER_SECONDS,
                env=environment,
            )
        except subprocess.TimeoutExpired:
            raise refusal(
                f"The file took over {limits.PARSER_SECONDS} s to open. Send a smaller part of it."
            ) from None
        if child.returncode:
            too_large = any(sign in child.stderr for sign in _SIGNS_OF_SIZE)
            raise refusal(_explained(kind, "memory" if too_large else "damaged"))
        output.seek(0)
        while size := int.from_bytes(output.read(8), "big"):
            message = marshal.loads(output.read(size))
            if message[0] == "refused":
                raise refusal(_explained(kind, message[1]))
            yield message


def _explained(kind: str, cause: str) -> str:
    name = "PDF" if kind == "pdf" else kind
    advice = "" if kind == "pdf" else " Look for a stray cell far from the table."
    return {
        "damaged": f"The {name} is damaged or cut off, and cannot be opened. Save or download it again.",
        "password": f"The {name} is protected by a password. Save a copy without one.",
        "pages": f"The PDF has over {limits.PDF_PAGES} pages, which is the limit.",
        "cells": f"The workbook's sheets span over {limits.CELLS:,} cells or {limits.ROWS:,} rows.{advice}",
        "memory": f"The {name} is too large to open, or is damaged.{advice}",
    }[cause]
