"""Many reports at once. Each file stands or falls alone."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from analysis.results import InputError, as_json
from analysis.wording import counted
from rhaweb.core.audit import serialized_write
from rhaweb.core.errors import Refusal
from rhaweb.core.jobs.queue import Progress, task
from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.formats.problems import BadFile, Problem, ScannedPdf, SentArchive
from rhaweb.formats.reports import ReadResult
from rhaweb.reports import files
from rhaweb.reports.models import Batch, BatchFile, StagedUpload
from rhaweb.reports.services import staging
from rhaweb.reports.services.revisions import Choices

Outcome = BatchFile.Outcome


@transaction.atomic
def start_batch(given: Iterable["UploadedFile[bytes]"], options: Mapping[str, Any], *, by: User) -> Batch:
    require_role(by, Role.ENGINEER)
    batch = Batch.objects.create(user=by)
    for file in given:
        item = BatchFile(batch=batch, name=(file.name or "")[-255:])
        try:
            item.staged = staging.stage(files.received([file]), options, by=by)
        except BadFile as error:
            item.outcome, item.errors = Outcome.REFUSED, as_json(error.problems)
        item.save()
    title = f"Store {counted(batch.files.count(), 'file')}"
    batch.job = store_batch.enqueue(title=title, by=by, link=batch.get_absolute_url(), slow=True, batch_id=batch.pk)
    batch.save(update_fields=["job"])
    return batch


@task("reports.store_batch")
def store_batch(progress: Progress, batch_id: int) -> None:
    items = list(BatchFile.objects.filter(batch=batch_id).order_by("id").values_list("id", flat=True))
    for done, item_id in enumerate(items):
        progress(done / len(items))
        waiting = BatchFile.objects.filter(pk=item_id, outcome=Outcome.WAITING)
        if (item := waiting.first()) and (unstored := _store(item)):
            waiting.update(outcome=unstored[0], errors=as_json(unstored[1]))


def _store(item: BatchFile) -> tuple[Outcome, Iterable[Problem]] | None:
    """Why the file was not stored, if it was not. Storing it marks the item itself."""
    if item.staged is None:
        return Outcome.REFUSED, [Problem(message="The upload was discarded, or it expired.")]
    try:
        if isinstance(read := staging.preview(item.staged).outcome, BadFile):
            raise read
        reasons = ["A PDF's numbers are confirmed in the preview."] * read.needs_confirmation
        if reasons := reasons + [each.message for each in read.questions or read.serious_warnings]:
            return Outcome.NEEDS_A_LOOK, [Problem(message=reason) for reason in reasons]
        _commit(item, item.staged, read)
    except staging.Unanswered as error:
        return Outcome.NEEDS_A_LOOK, [Problem(message=str(error))]
    except BadFile as error:
        is_fixable = error.questions or isinstance(error, ScannedPdf | SentArchive)
        return Outcome.NEEDS_A_LOOK if is_fixable else Outcome.REFUSED, error.problems
    except ValidationError as error:
        return Outcome.REFUSED, [Problem(message=message) for message in error.messages]
    except (InputError, Refusal, PermissionDenied) as error:
        return Outcome.REFUSED, [Problem(message=str(error))]
    return None


@serialized_write()
def _commit(item: BatchFile, staged: StagedUpload, read: ReadResult) -> None:
    """Nobody sees a preview here, so a lot that is a copy of another must show in the outcome."""
    plans = staging.plan(staged, read, Choices())
    copies = [warning.message for plan in plans if plan.is_of_another_lot for warning in plan.warnings]
    if copies and any(plan.copy_of is None for plan in plans):
        raise staging.Unanswered(" ".join(copies))
    staging.commit(staged, read, Choices())
    BatchFile.objects.filter(pk=item.pk).update(errors=as_json([Problem(message=text) for text in copies]))
