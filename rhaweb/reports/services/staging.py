"""Files wait here while their uploader checks the preview."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from rhaweb.core.audit import serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.formats.reports import Preview, ReadOptions, ReadResult, preview_reports
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports.models import Attachment, BatchFile, Report, StagedFile, StagedUpload
from rhaweb.reports.services.revisions import Choices, StoringPlan, plan_storing, require_replaceable
from rhaweb.reports.services.storing import Imported, attach, known_from, store_planned

KEPT_FOR = timedelta(days=7)


class Unanswered(Conflict):
    """Storing waits for a choice in the preview."""


@transaction.atomic
def stage(
    uploads: Sequence[Upload], options: Mapping[str, Any], *, by: User, supersedes: Report | None = None
) -> StagedUpload:
    require_role(by, Role.ENGINEER)
    parse_options(ReadOptions, options)
    StagedUpload.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
    staged = StagedUpload.objects.create(user=by, options=dict(options), supersedes=supersedes)
    for upload in uploads:
        StagedFile.objects.create(upload=staged, name=upload.name[-255:], content=upload.content)
    return staged


def answer(staged: StagedUpload, options: Mapping[str, Any]) -> None:
    parse_options(ReadOptions, options)
    staged.options = dict(options)
    staged.save(update_fields=["options"])


def preview(staged: StagedUpload) -> Preview:
    options = parse_options(ReadOptions, staged.options)
    return preview_reports(_uploads(staged), options, known_from(staged.supersedes))


def plan(staged: StagedUpload, read: ReadResult, choices: Choices) -> list[StoringPlan]:
    choices = replace(choices, supersedes=choices.supersedes or staged.supersedes)
    return plan_storing(_uploads(staged), read.reports, choices)


@serialized_write()
def commit(staged: StagedUpload, read: ReadResult, choices: Choices) -> Imported:
    """`read` is what `preview` gave. Raises Unanswered where the user has a choice to make first."""
    plans = plan(staged, read, choices)
    if earlier := choices.supersedes or staged.supersedes:
        require_replaceable(earlier, plans)
    if questions := list(_questions(plans, choices)):
        raise Unanswered(" ".join(questions))
    imported = store_planned(_uploads(staged), read, plans, by=staged.user)
    for item in BatchFile.objects.filter(staged=staged):
        item.reports.set(imported.reports)
    close(staged, BatchFile.Outcome.STORED if imported.is_new else BatchFile.Outcome.ALREADY_STORED)
    return imported


@serialized_write()
def keep_as_attachments(staged: StagedUpload, part: str, lot: str) -> list[Attachment]:
    attachments = [attach(upload, part, lot, by=staged.user) for upload in _uploads(staged)]
    close(staged, BatchFile.Outcome.ATTACHED)
    return attachments


def _questions(plans: Sequence[StoringPlan], choices: Choices) -> Iterator[str]:
    for each in plans:
        if each.lost and not choices.drop_corrections:
            yield f"{each.loss} To go on, tick “Drop those corrections and exclusions”."
        elif each.near_copy and not (each.replaces or choices.keep_earlier):
            yield f"{each.overlap} Under “Reports that are already stored”, choose to replace it or to keep both."


def close(staged: StagedUpload, outcome: BatchFile.Outcome) -> None:
    BatchFile.objects.filter(staged=staged).update(outcome=outcome, errors=[])
    staged.delete()


def _uploads(staged: StagedUpload) -> list[Upload]:
    return [Upload(file.name, bytes(file.content)) for file in staged.files.all()]
