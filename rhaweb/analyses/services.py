"""Finding, starting, computing and pruning runs."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

from django.db.models import ProtectedError, QuerySet
from django.http import Http404
from django.utils import timezone

import analysis
from analysis.decisions.recommendation import Case
from analysis.results import InputError, as_json
from rhaweb import __version__
from rhaweb.analyses.events import methods_corrected, run_finished
from rhaweb.analyses.models import AdoptedMethod, Run
from rhaweb.analyses.registry import KINDS
from rhaweb.core.audit import fingerprint, serialized_write
from rhaweb.core.jobs.queue import Progress, hurry, task
from rhaweb.core.models import Job, User
from rhaweb.options import parse_options

UNUSED_RUNS_KEPT = timedelta(days=30)


def find_run(
    kind_name: str, subject: Any, options: Mapping[str, Any], *, by: User, case: Case | None = None
) -> Run:
    """Stores nothing: the stored run, or else an unsaved one, with its result if its fit has one."""
    wanted = _wanted(kind_name, subject, options, by, "", case)
    fit = _stored(wanted.fit or wanted)
    if not (wanted.fit and fit.finished_at):
        return fit
    wanted.fit, wanted.finished_at = fit, fit.finished_at
    wanted.stored_result = wanted.definition.at_dose(wanted, options_of(wanted))
    return wanted


def start_run(
    kind_name: str,
    subject: Any,
    options: Mapping[str, Any],
    *,
    by: User,
    retry: bool = True,
    scope: str = "",
    case: Case | None = None,
    keep: bool = False,
) -> tuple[Run, bool]:
    """The run of these inputs and options, and whether work was queued for it. Every role may start one.

    `scope` hides the run and its job, where the subject is open to all and the options are not.
    """
    run = _stored(_wanted(kind_name, subject, options, by, scope, case))
    # Background work waits with the long fits, until a person asks for its result.
    slow = run.definition.slow or by.is_system
    is_due = not run.pk or (retry and run.status == Job.Status.FAILED)
    if not is_due and run.is_kept >= keep:
        if run.job and run.job.slow and not slow and run.status == Job.Status.QUEUED:
            hurry(run.job)
        return run, False
    with serialized_write():
        if run.fit and not run.pk:
            run.fit = _stored(run.fit)
            run.fit.save()
        run = _stored(run)
        run.is_kept |= keep
        if is_queued := not run.pk or (retry and run.status == Job.Status.FAILED):
            run.save()
            link = run.get_absolute_url()
            run.job = compute.enqueue(title=run.title, by=by, link=link, scope=run.scope, slow=slow, run_id=run.pk)
            Run.objects.filter(pk=run.fit_id or 0, job=None).update(job=run.job)
        run.save(update_fields=["job", "is_kept"])
    return run, is_queued


def is_out_of_date(run: Run) -> bool:
    """Whether the evidence has changed since the run was made."""
    subject = run.subject
    if subject is None or subject.pk != run.subject_id:
        return True
    try:
        return fingerprint(as_json(run.definition.gather(subject, options_of(run)))) != run.inputs_sha256
    except InputError:
        return True


def options_of(run: Run) -> Any:
    return parse_options(run.definition.options, run.options)


@task("analyses.compute")
def compute(progress: Progress, run_id: int) -> None:
    unfinished = Run.objects.filter(pk=run_id, finished_at=None)
    if not (run := unfinished.first()):
        return
    kind, options, kept = run.definition, options_of(run), None
    if run.fit_id:
        compute.function(progress, run.fit_id)
        result = kind.at_dose(run, options)
    else:
        result = kind.compute(run.inputs, options, progress)
        kept = kind.kept_for_doses(result)
    progress(1)
    made_by = {"code_version": code_version(), "method_version": kind.method_version}
    with serialized_write():
        if unfinished.update(
            stored_result=as_json(result), kept_for_doses=kept, finished_at=timezone.now(), **made_by
        ):
            run_finished.send(Run, run=Run.objects.get(pk=run_id))


def prunable() -> QuerySet[Run]:
    old = Run.objects.filter(is_kept=False, created_at__lt=timezone.now() - UNUSED_RUNS_KEPT)
    return old.exclude(job__status__in=Job.OPEN)


@task("analyses.prune")
def prune(progress: Progress) -> None:
    """Removes old runs that nothing refers to: those that a page started, and the workers' once out of date."""
    # Newest first, so that a fit follows the runs that were made from it.
    for run in prunable().order_by("-id").defer(*Run.BULKY):
        with suppress(ProtectedError), serialized_write():
            if run.created_by_id or run.fit_id or run.method_corrected or is_out_of_date(run):
                prunable().filter(pk=run.pk).delete()


def adopt_methods() -> None:
    """Call on every start. After an upgrade it announces, once, the kinds whose stored numbers may be wrong."""
    adopted = dict(AdoptedMethod.objects.values_list("kind", "version"))
    moved = {name: kind.method_version for name, kind in KINDS.items() if adopted.get(name) != kind.method_version}
    if not moved:
        return
    with serialized_write():
        for name, version in moved.items():
            AdoptedMethod.objects.update_or_create(kind=name, defaults={"version": version})
        methods_corrected.send(Run, kinds=set(moved))


@cache
def code_version() -> str:
    """The release, and a hash of the mathematics. Only a record: the method version decides what is reused."""
    digest = hashlib.sha256()
    for source in sorted(Path(analysis.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


def _wanted(
    kind_name: str, subject: Any, options: Mapping[str, Any], by: User, scope: str, case: Case | None = None
) -> Run:
    """Unsaved, with its unsaved fit if it names a mission dose."""
    kind = KINDS[kind_name]
    if subject is None or not kind.subjects(by).filter(pk=subject.pk).exists():
        raise Http404(f"No such {kind.subject_field}.")
    chosen = parse_options(kind.options, kind.with_defaults(subject, options))
    scope = kind.scope_of_options(chosen, by) or scope
    inputs = as_json(kind.gather(subject, chosen))
    same = {"kind": kind.name, "subject_id": subject.pk, "method_version": kind.method_version}
    same |= {"inputs_sha256": fingerprint(inputs), "scope": kind.scope(subject) or scope}
    rest = {"title": f"{kind.title}: {subject}", "code_version": code_version(), "created_by_id": by.pk}

    def run(fit: Run | None, **own: Any) -> Run:
        return Run(key=fingerprint(same | own), fit=fit, inputs=inputs, is_kept=False, **same, **own, **rest)

    if getattr(chosen, "mission_krad", None) is None:
        return run(None, options=as_json(chosen))
    defaults = {name: getattr(kind.options, name) for name in kind.options_after_fit}
    fit = run(None, options=as_json(replace(chosen, **defaults)))
    return run(fit, options=as_json(chosen), case=as_json(case))


def _stored(run: Run) -> Run:
    return Run.objects.select_related("job").filter(key=run.key).first() or run
