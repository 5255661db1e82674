"""Analyses circuits again after an upgrade has corrected their method."""

from contextlib import suppress
from typing import Any

from django.dispatch import receiver

from analysis.results import InputError
from rhaweb.analyses.events import methods_corrected
from rhaweb.analyses.services import is_out_of_date, start_run
from rhaweb.circuits import runs
from rhaweb.circuits.models import Circuit
from rhaweb.core.jobs.queue import Progress, task
from rhaweb.core.models import system_user


@receiver(methods_corrected)
def queue_circuits(kinds: set[str], **_: Any) -> None:
    if runs.KIND in kinds and Circuit.objects.exists():
        run_corrected.enqueue(title="Analyse circuits by the corrected method", by=system_user(), slow=True)


@task("circuits.run_corrected")
def run_corrected(progress: Progress) -> None:
    """One whose data have changed too stays out of date, so that the change cannot pass unseen."""
    for circuit in Circuit.objects.all():
        with suppress(InputError):
            run = runs.status_of(circuit).run
            if run and run.method_corrected and not is_out_of_date(run):
                start_run(runs.KIND, circuit, {}, by=system_user(), keep=True)
