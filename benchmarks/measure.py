"""CPU time and peak memory of a piece of work, in a fresh process so that one case does not colour the next."""

import json
import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from timeit import repeat
from typing import Any


@dataclass(frozen=True)
class Measurement:
    """`cpu_s` is the median over the repeats. `peak_mb` is the whole process's, imports included."""

    cpu_s: float
    first_cpu_s: float
    peak_mb: float


def measure(work: Callable[..., object], *arguments: Any, repeats: int = 3) -> Measurement:
    """Time `work(*arguments)`. The function must be importable, and the arguments picklable."""
    with workers(1) as pool:
        return pool.submit(_run, work, arguments, repeats).result()


def workers(count: int | None = None) -> ProcessPoolExecutor:
    """Fresh processes of one thread each: idle BLAS threads spin, and would be counted as CPU time."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(count, mp_context=multiprocessing.get_context("spawn"))


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    name = next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def reference_ms() -> float:
    """The time of fixed work that uses none of our code. It tells a slow machine from a slow program."""
    rows = [{"name": str(number), "values": [number / 7] * 8} for number in range(3000)]
    return 1000 * median(repeat(lambda: json.loads(json.dumps(deepcopy(rows))), number=1, repeat=15))


def _run(work: Callable[..., object], arguments: tuple[Any, ...], repeats: int) -> Measurement:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measurement(median(times), times[0], peak / (2**20 if sys.platform == "darwin" else 2**10))
