"""Starting runs, and computing them."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from django.db import transaction
from django.http import Http404
from django.utils import timezone

import analysis
from analysis.results import as_json
from rhaweb import __version__
from rhaweb.analyses.events import methods_corrected, run_finished
from rhaweb.analyses.models import AdoptedMethod, Run
from rhaweb.analyses.registry import KINDS
from rhaweb.core.audit import fingerprint, serialized_write
from rhaweb.core.jobs.queue import Progress, hurry, task
from rhaweb.core.models import Job, User
from rhaweb.options import parse_options


def start_run(
    kind_name: str, subject: Any, options: Mapping[str, Any], *, by: User, retry: bool = True, scope: str = ""
) -> tuple[Run, bool]:
    """The run of these inputs and options, and whether work was queued for it. Every role may start one.

    `scope` hides the run and its job, where the subject is open to all and the options are not.
    """
    kind = KINDS[kind_name]
    if not kind.subjects(by).filter(pk=subject.pk).exists():
        raise Http404(f"No such {kind.subject_field}.")
    chosen = parse_options(kind.options, kind.with_defaults(subject, options))
    inputs = as_json(kind.gather(subject, chosen))
    identity = {
        "kind": kind.name,
        "subject_id": subject.pk,
        "options": as_json(chosen),
        "inputs_sha256": fingerprint(inputs),
        "method_version": kind.method_version,
        "scope": kind.scope(subject) or scope,
    }
    key = fingerprint(identity)
    run = Run.objects.select_related("job").filter(key=key).first()
    # Background work waits with the long fits, until a person asks for its result.
    slow = kind.slow or by.is_system
    if run and not (retry and run.status == Job.Status.FAILED):
        if run.job and run.job.slow and not slow and run.status == Job.Status.QUEUED:
            hurry(run.job)
        return run, False
    with transaction.atomic():
        rest = {
            "inputs": inputs,
            "title": f"{kind.title}: {subject}",
            "created_by_id": by.pk,
            "code_version": code_version(),
        }
        run, is_new = Run.objects.select_for_update().get_or_create(key=key, defaults=identity | rest)
        queued = is_new or run.status == Job.Status.FAILED
        if queued:
            link = run.get_absolute_url()
            run.job = compute.enqueue(title=run.title, by=by, link=link, scope=run.scope, slow=slow, run_id=run.pk)
            run.save(update_fields=["job"])
    return run, queued


def is_out_of_date(run: Run) -> bool:
    """Whether the evidence has changed since the run was made."""
    return fingerprint(as_json(run.definition.gather(run.subject, options_of(run)))) != run.inputs_sha256


def options_of(run: Run) -> Any:
    return parse_options(run.definition.options, run.options)


@task("analyses.compute")
def compute(progress: Progress, run_id: int) -> None:
    unfinished = Run.objects.filter(pk=run_id, finished_at=None)
    if not (run := unfinished.first()):
        return
    result = as_json(run.definition.compute(run.inputs, options_of(run), progress))
    progress(1)
    made_by = {"code_version": code_version(), "method_version": run.definition.method_version}
    with serialized_write():
        if unfinished.update(result=result, finished_at=timezone.now(), **made_by):
            run_finished.send(Run, run=Run.objects.get(pk=run_id))


def adopt_methods() -> None:
    """Call on every start. After an upgrade it announces, once, the kinds whose stored numbers may be wrong."""
    adopted = dict(AdoptedMethod.objects.values_list("kind", "version"))
    moved = {name: kind.method_version for name, kind in KINDS.items() if adopted.get(name) != kind.method_version}
    if not moved:
        return
    with serialized_write():
        for name, version in moved.items():
            AdoptedMethod.objects.update_or_create(kind=name, defaults={"version": version})
        stored = Run.objects.filter(kind__in=moved).values_list("kind", "method_version").distinct()
        methods_corrected.send(Run, kinds={name for name, version in stored if version != moved[name]})


@cache
def code_version() -> str:
    """The release, and a hash of the mathematics. Only a record: the method version decides what is reused."""
    digest = hashlib.sha256()
    for source in sorted(Path(analysis.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"
