"""CPU to judge a list of distinct parts again after a new mission, on SQLite or on the database in DATABASE_URL."""

import os
import sys
import tempfile

from benchmarks.measure import hardware
from benchmarks.parts_list import timed
from rhaweb.cli.installation import installation
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv


def table(header: tuple[str, ...], rows: list[tuple[object, ...]]) -> Upload:
    return Upload(f"{header[-1]}.csv", write_csv(header, rows))


def main(length: int) -> None:
    """Every part has a history and a latch-up test."""
    from rhaweb.analyses.models import Run
    from rhaweb.core.jobs.runner import drain
    from rhaweb.core.models import Role, system_user
    from rhaweb.core.services import add_user
    from rhaweb.environments.models import Environment
    from rhaweb.formats.reports import ReadOptions
    from rhaweb.projects.services import importing, projects
    from rhaweb.reports.services.storing import import_reports

    user, parts = add_user("engineer", Role.ENGINEER, by=system_user()), [f"SIM-{n}" for n in range(length)]
    doses = table(
        ("part", "lot", "mean_krad", "sd_krad", "n"), [(p, "A", 90 + n / 100, 9, 5) for n, p in enumerate(parts)]
    )
    runs = table(
        ("part", "lot", "effect", "let", "fluence", "events"),
        [(p, "A", "SEL", 60, 1e7 + n, 0) for n, p in enumerate(parts)],
    )
    for upload in (doses, runs):
        import_reports([upload], ReadOptions(technology="cmos"), by=user)
    values = {"name": "Benchmark", "mission_krad": 20, "environment": Environment.objects.get(built_in="polar")}
    project = projects.add_project(values, by=user)
    importing.import_list(project, table(("MPN",), [(part,) for part in parts]), importing.ImportOptions(), by=user)
    drain()
    fits = Run.objects.count()
    for mission_krad in (21, 22):
        with timed(f"judge {length:,} lines again"):
            projects.change_project(project, {"mission_krad": mission_krad}, by=user)
            drain()
    assert (Run.objects.count(), project.lines.filter(due=None).count()) == (fits, length)


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RHAWEB_DATA_DIR"] = folder
        with installation():
            main(int(sys.argv[1]) if sys.argv[1:] else 2000)
