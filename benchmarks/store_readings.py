"""Time and memory to read, check and store one report, on SQLite or on the empty database in DATABASE_URL."""

import os
import tempfile
import time
from random import Random

from benchmarks.measure import hardware, measure

DOSES = (0, 10, 20, 30, 50, 75, 100, 150, 200, 300)


def report_of(readings: int) -> bytes:
    random = Random(readings)
    lines = (
        f"SIM-B,{readings},{unit},on,{dose},P{parameter},nA,900,{10 + dose * random.gauss(1, 0.05):.3f}\n"
        for unit in range(readings // 1000)
        for parameter in range(100)
        for dose in DOSES
    )
    return "".join(["part,lot,serial,bias,dose_krad,parameter,unit,max,value\n", *lines]).encode()


def store(readings: int, content: bytes) -> None:
    from rhaweb.cli.installation import installation

    with installation():
        from rhaweb.core.models import system_user
        from rhaweb.formats.total_dose import TotalDoseOptions
        from rhaweb.formats.upload import Upload
        from rhaweb.reports.services.storing import import_reports

        wall, cpu = time.perf_counter(), time.process_time()
        (report,) = import_reports([Upload("big.csv", content)], TotalDoseOptions(), by=system_user()).reports
        assert report.reading_count == readings
        print(
            f"{readings:>9,} readings: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} s of CPU"
        )


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RHAWEB_DATA_DIR"] = folder
        for count in (100_000, 1_000_000):
            print(f"{'':>19} {measure(store, count, report_of(count), repeats=1).peak_mb:.0f} MB at the peak")
