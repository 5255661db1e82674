from typing import Any, Self

from django.db import models
from django.urls import reverse
from django.utils import timezone

from analysis.decisions.recommendation import Review
from analysis.results import from_json
from rhaweb.analyses.registry import KINDS, Kind
from rhaweb.catalog.models import Lot, Named, Part, Process
from rhaweb.core.models import Job, Record, User, system_user
from rhaweb.core.scopes import ScopedQuerySet


class Run(models.Model):
    """One analysis, with all that is needed to repeat it. Once it has a result, it never changes.

    A run that names a mission dose stores only what that dose changes in the result of its `fit`.
    """

    kind = models.CharField(max_length=40)
    subject_id = models.BigIntegerField()
    title = models.TextField()
    options = models.JSONField(help_text="Every option, the defaults and the seed included.")
    inputs = models.JSONField()
    inputs_sha256 = models.CharField(max_length=64)
    code_version = models.CharField(max_length=60)
    method_version = models.PositiveIntegerField(default=1, help_text="Each kind's moves when its numbers do.")
    key = models.CharField(max_length=64, unique=True)
    fit = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    case = models.JSONField(null=True, help_text="A project's policy and flight lot, if it is judged by them.")
    stored_result = models.JSONField(null=True)
    kept_for_doses = models.JSONField(null=True)
    is_kept = models.BooleanField(
        default=True, help_text="Someone asked for it as a record, so it is never pruned."
    )
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    scope = models.CharField(max_length=40, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)

    objects = ScopedQuerySet.as_manager()

    BULKY = ("inputs", "stored_result", "kept_for_doses")

    class Meta:
        indexes = [models.Index(fields=["kind", "subject_id"])]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def definition(self) -> Kind:
        return KINDS[self.kind]

    @property
    def result(self) -> Any:
        if self.fit and self.stored_result:
            return self.definition.with_dose(self.fit.result, self.stored_result["result"])
        return self.stored_result

    @property
    def review(self) -> Review | None:
        return from_json(Review, self.stored_result["review"]) if self.fit_id and self.stored_result else None

    @property
    def method_corrected(self) -> bool:
        """Whether this release would give other numbers for it."""
        return self.method_version != self.definition.method_version

    @property
    def subject(self) -> Any:
        """The record that a merged one became, and None for a deleted one."""
        subjects = self.definition.subjects(system_user())
        found = subjects.filter(pk=self.subject_id).first()
        return found or (
            subjects.model.successor_of(self.subject_id) if issubclass(subjects.model, Named) else None
        )

    @property
    def status(self) -> str:
        if self.finished_at:
            return Job.Status.DONE.value
        if self.job and self.job.status in (Job.Status.FAILED, Job.Status.CANCELLED):
            return Job.Status.FAILED.value
        # A job that was read as done a moment after this row was read still counts as running here.
        is_waiting = not self.job or self.job.status == Job.Status.QUEUED
        return Job.Status.QUEUED.value if is_waiting else Job.Status.RUNNING.value

    @property
    def error(self) -> str | None:
        return self.job.error if self.job and self.status == Job.Status.FAILED else None


class AdoptedMethod(models.Model):
    """The method version that this installation last ran for a kind, so that an upgrade can be noticed."""

    kind = models.CharField(max_length=40, unique=True)
    version = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"{self.kind} {self.version}"


class FlagQuerySet(models.QuerySet["Flag"]):
    def open(self) -> Self:
        """Those that no reviewer has accepted, whether or not they are explained."""
        return self.filter(Flag.IS_OPEN)


class Flag(Record):
    """A part, a lot or a change of process that does not belong. Each has one flag, which reopens if it worsens."""

    class Code(models.TextChoices):
        ODD_PART = "odd_part", "Odd part"
        ODD_LOT = "odd_lot", "Odd lot"
        PROCESS_CHANGE = "process_change", "Process change"

    class Standing(models.TextChoices):
        SUSPECT = "suspect"
        OUT_OF_FAMILY = "out_of_family", "Out of family"

    class Stops(models.TextChoices):
        """In rising order."""

        NOTHING = "nothing", "No waiver"
        PART = "part", "Its part's"
        FAMILY = "family", "Its family's"

    class Status(models.TextChoices):
        OPEN = "open"
        EXPLAINED = "explained"
        ACCEPTED = "accepted"

    IS_OPEN = ~models.Q(status=Status.ACCEPTED)

    key = models.CharField(max_length=60, unique=True, editable=False)
    code = models.CharField(max_length=20, choices=Code)
    process = models.ForeignKey(Process, models.PROTECT, null=True, blank=True, related_name="flags")
    part = models.ForeignKey(Part, models.PROTECT, null=True, blank=True, related_name="flags")
    lot = models.ForeignKey(Lot, models.PROTECT, null=True, blank=True, related_name="flags")
    message = models.TextField()
    standing = models.CharField(max_length=20, choices=Standing)
    stops = models.CharField(
        max_length=20, choices=Stops, default=Stops.PART, help_text="Whose similarity waivers it stops while open."
    )
    percentile = models.FloatField(null=True, blank=True, help_text="Empty where the cause is not a rank.")
    sizes = models.JSONField(default=dict, blank=True, help_text="Each grows as the cause gets worse.")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+", help_text="The run that its message is from.")
    found_by = models.JSONField(default=list, blank=True, help_text="The kinds of run that still find its cause.")

    status = models.CharField(max_length=20, choices=Status, default=Status.OPEN, db_index=True)
    explanation = models.TextField(blank=True)
    explained_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    explained_at = models.DateTimeField(null=True, blank=True)
    comment = models.TextField(blank=True, help_text="The reviewer's, or why the flag is open again.")
    accepted_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    accepted_at = models.DateTimeField(null=True, blank=True)

    objects = FlagQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Flag on {self.subject}"

    @property
    def subject(self) -> Lot | Part | Process | None:
        return self.lot or self.part or self.process

    @property
    def is_harder_lot(self) -> bool:
        return self.code == self.Code.ODD_LOT and set(self.sizes) == {"hard"}

    @property
    def is_an_outlier(self) -> bool:
        """Whether its part's history has a finding on the same soft lot, which no acceptance settles."""
        return "history" in self.found_by and self.stops != self.Stops.NOTHING
