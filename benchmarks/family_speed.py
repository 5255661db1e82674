"""CPU time and peak memory of a family of 200 part types and 2,000 lots: `python -m benchmarks.family_speed`."""

import os
import sys
from functools import cache
from itertools import count
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from analysis.tid import analyze_family
from analysis.tid.evidence import LotReport
from benchmarks.family_simulation import family
from benchmarks.measure import hardware, measure, workers
from benchmarks.simulated_histories import Form

TYPES, LOTS = 200, 10
MOST_S, MOST_MB = 2.0, 300
FORMS: tuple[Form, ...] = ("summaries", "exact", "steps", "half_survive")

_repeats = count()


def simulated(form: Form) -> list[LotReport]:
    return family(np.random.default_rng(0), TYPES, LOTS, form)


@cache
def installation() -> tuple[Any, Any]:
    """A signed-in client and the process, in the database that the environment names."""
    import django

    django.setup()
    from django.core.management import call_command
    from django.test import Client

    from rhaweb.catalog.models import Process
    from rhaweb.core.models import User

    if not os.environ.get("FAMILY_IS_STORED"):
        call_command("migrate", verbosity=0)
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get_or_create(username="benchmark")[0])
    return client, Process.objects.get_or_create(name="SIM", key="sim")[0]


def store() -> None:
    installation()
    from rhaweb.core.models import Job, system_user
    from rhaweb.formats.total_dose import TotalDoseOptions
    from rhaweb.formats.upload import Upload
    from rhaweb.formats.writing import write_csv
    from rhaweb.reports.services.storing import import_reports

    header = ("part", "lot", "test_date", "serial", "failure_krad")
    rows = [
        (report.part, report.lot, str(report.provenance.test_date), unit.serial, round(unit.low_krad, 2))
        for report in simulated("exact")
        for unit in report.failure_doses
    ]
    import_reports(
        [Upload("family.csv", write_csv(header, rows))], TotalDoseOptions(process="SIM"), by=system_user()
    )
    Job.objects.all().delete()


def run_from_the_database() -> None:
    """Gathers, computes and stores. Each repeat has other options, so that no run is reused."""
    _, process = installation()
    from rhaweb.analyses.services import start_run
    from rhaweb.core.jobs.runner import drain
    from rhaweb.core.models import system_user

    run, _ = start_run("family", process, {"confidence": 0.91 + next(_repeats) / 1000}, by=system_user())
    drain()
    run.refresh_from_db()
    assert len(run.result["parts"]) == TYPES


def show_page(kind: str) -> None:
    """The first repeat also computes the page's runs, and so is not the median."""
    client, process = installation()
    from rhaweb.core.jobs.runner import drain

    page = client.get((process if kind == "process" else process.parts.first()).get_absolute_url())
    assert page.status_code == 200
    drain()


def main() -> int:
    print(f"{hardware()}\n\n| Work | CPU time, s | Peak memory, MB |\n|" + " --- |" * 3)
    found = {f"Analysis, lots as {form}": measure(analyze_family, simulated(form), repeats=1) for form in FORMS}
    with TemporaryDirectory() as folder:
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ |= {"RHAWEB_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "rhaweb.settings"}
        with workers(1) as pool:
            pool.submit(store).result()
        os.environ["FAMILY_IS_STORED"] = "1"
        found["A run from SQLite, 10,000 units"] = measure(run_from_the_database, repeats=5)
        for kind in ("process", "part"):
            found[f"The {kind}'s page"] = measure(show_page, kind, repeats=5)
    for name, one in found.items():
        print(f"| {name} | {one.cpu_s:.2f} | {one.peak_mb:.0f} |")
    return int(any(one.cpu_s > MOST_S or one.peak_mb > MOST_MB for one in found.values()))


if __name__ == "__main__":
    sys.exit(main())
