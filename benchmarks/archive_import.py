"""CPU time to import archives of 500 and 5,000 rows, each into an empty SQLite database."""

import os
import tempfile
import time

from benchmarks.measure import hardware, workers

MOST_RATIO = 12


def archive_of(rows: int) -> bytes:
    """Four rows a part, each of a new lot and with two effects."""
    header = "Part,Manufacturer,Function,Lot,Test date,TID pass (krad),TID fail (krad),SEL LETth,Reference\n"
    lines = (
        f"SIM-{at // 4},Simco {at // 4 % 20},Op amp,L{at},2016,{10 + at % 40},{60 + at % 9},>60,Report {at}\n"
        for at in range(rows)
    )
    return "".join([header, *lines]).encode()


def cpu_seconds(rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RHAWEB_DATA_DIR"] = folder
        from rhaweb.cli.installation import installation

        with installation():
            from rhaweb.core.models import system_user
            from rhaweb.formats.archive import ArchiveOptions
            from rhaweb.formats.upload import Upload
            from rhaweb.statements.importing import import_archive

            upload, start = Upload("archive.csv", archive_of(rows)), time.process_time()
            assert len(import_archive(upload, ArchiveOptions(), by=system_user()).rows) == rows
            return time.process_time() - start


if __name__ == "__main__":
    print(hardware())
    times = []
    for count in (500, 5000):
        with workers(1) as pool:
            times.append(pool.submit(cpu_seconds, count).result())
        print(f"{count:>5,} rows: {times[-1]:.1f} s of CPU")
    print(f"Ratio {times[1] / times[0]:.1f}, against at most {MOST_RATIO}")
    raise SystemExit(times[1] > MOST_RATIO * times[0])
