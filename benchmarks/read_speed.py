"""CPU time and peak memory of reading simulated total-dose reports: `python -m benchmarks.read_speed`."""

import io
import resource
import sys
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import sin
from random import Random

from reportlab.pdfgen.canvas import Canvas

from benchmarks.measure import hardware, workers
from rhaweb.formats.total_dose import read_reports
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv, write_xlsx

DOSES = [0, 5, 10, 15, 20, 30, 40, 50, 75, 100]
PARAMETERS = [f"P{number}" for number in range(100)]
LONG = ["part", "lot", "serial", "bias", "dose_krad", "anneal", "parameter", "unit", "min", "max", "value"]
WIDE = ["Part", "Lot", "S/N", "Bias", "Parameter", "Unit", "Max", *(f"{dose} krad" for dose in DOSES)]
MOST_S_PER_100_000 = 1.5
MOST_RATIO_WITH_DRAWINGS = 1.2
# Readings, and strokes on each page. The second case is nearly all drawing, and is only reported.
DRAWINGS = [(10_000, 5_000), (1000, 40_000)]


def series(count: int) -> Iterator[tuple[int, str, list[float]]]:
    random = Random(0)
    for serial in range(count // len(DOSES) // len(PARAMETERS)):
        for parameter in PARAMETERS:
            yield serial, parameter, [round(10 + dose / 4 + random.random(), 4) for dose in DOSES]


def long_rows(count: int) -> Iterator[list[object]]:
    for serial, parameter, values in series(count):
        for dose, value in zip(DOSES, values, strict=True):
            yield ["SIM-1", "A", serial, "biased", dose, "", parameter, "nA", None, 60, value]


def wide_rows(count: int) -> Iterator[list[object]]:
    return (["SIM-1", "A", serial, "biased", name, "nA", 60, *values] for serial, name, values in series(count))


def write_pdf(count: int, strokes: int = 0) -> bytes:
    """`strokes` are those of a plot on each page: by turns one path, and a path for each stroke."""
    buffer, rows = io.BytesIO(), list(wide_rows(count))
    canvas = Canvas(buffer, pagesize=(900, 700))
    for start in range(0, len(rows), 50):
        canvas.setFont("Helvetica", 8)
        for line, row in enumerate([WIDE, *rows[start : start + 50]]):
            for column, cell in enumerate(row):
                canvas.drawRightString(50 + 50 * column, 660 - 12 * line, str(cell))
        trace = [(50 + 800 * step / strokes, 25 + 15 * sin(step / 50)) for step in range(strokes)]
        if start % 100:
            for a, b in pairwise(trace):
                canvas.line(*a, *b)
        elif trace:
            canvas.lines([(*a, *b) for a, b in pairwise(trace)])
        canvas.showPage()
    canvas.save()
    return buffer.getvalue()


CASES: list[tuple[str, int, Callable[[int], bytes]]] = [
    ("CSV, one row per reading", 100_000, lambda count: write_csv(LONG, long_rows(count))),
    ("CSV, one row per reading", 1_000_000, lambda count: write_csv(LONG, long_rows(count))),
    ("CSV, doses across", 100_000, lambda count: write_csv(WIDE, wide_rows(count))),
    ("CSV, doses across", 2_000_000, lambda count: write_csv(WIDE, wide_rows(count))),
    ("XLSX, one row per reading", 100_000, lambda count: write_xlsx(LONG, long_rows(count))),
    ("XLSX, doses across", 100_000, lambda count: write_xlsx(WIDE, wide_rows(count))),
    ("PDF, doses across, 20 pages", 10_000, write_pdf),
]


def make(case: int) -> bytes:
    _, count, write = CASES[case]
    return write(count)


def read(content: bytes, count: int) -> tuple[float, float]:
    """CPU seconds with those of the child that opens a workbook or PDF, and the larger of their peak megabytes."""
    start = time.process_time()
    (report,) = read_reports([Upload("report", content)]).reports
    own_s = time.process_time() - start
    assert len(report.readings) == count
    own, child = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak = max(own.ru_maxrss, child.ru_maxrss) / (2**20 if sys.platform == "darwin" else 2**10)
    return own_s + child.ru_utime + child.ru_stime, peak


def least_cpu_s(content: bytes, count: int) -> float:
    times = []
    for _ in range(5):
        with workers(1) as pool:
            times.append(pool.submit(read, content, count).result()[0])
    return min(times)


def drawing_ratios() -> list[float]:
    print("\n| PDF pages | Strokes on each | Without, s | With, s | Ratio |\n|" + " --- |" * 5)
    ratios = []
    for count, strokes in DRAWINGS:
        plain_s, drawn_s = (least_cpu_s(write_pdf(count, each), count) for each in (0, strokes))
        ratios.append(drawn_s / plain_s)
        print(f"| {count // 500} | {strokes:,} | {plain_s:.2f} | {drawn_s:.2f} | {ratios[-1]:.2f} |", flush=True)
    return ratios


def main() -> int:
    print(f"{hardware()}\n\n| File | Readings | Size, MB | CPU time, s | Peak memory, MB |\n|" + " --- |" * 5)
    missed = False
    for case, (name, count, _) in enumerate(CASES):
        with workers(1) as pool:
            content = pool.submit(make, case).result()
        with workers(1) as pool:
            cpu_s, peak_mb = pool.submit(read, content, count).result()
        missed |= not name.startswith("PDF") and cpu_s > MOST_S_PER_100_000 * count / 100_000
        print(f"| {name} | {count:,} | {len(content) / 2**20:.1f} | {cpu_s:.2f} | {peak_mb:.0f} |", flush=True)
    missed |= drawing_ratios()[0] > MOST_RATIO_WITH_DRAWINGS
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
