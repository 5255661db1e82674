from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from rhaweb.analyses.models import Run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.models import Record, User
from rhaweb.projects.models.policies import between
from rhaweb.projects.models.projects import DOSE_RANGE, SHIELDING_RANGE, InProjectQuerySet, Project, scope_of


class Line(Record):
    """One line of a project's parts list."""

    class Criticality(models.TextChoices):
        HIGH = "high"
        MEDIUM = "medium"
        LOW = "low"

    class State(models.TextChoices):
        """In the order of the attention that they need."""

        UNSUITABLE = "unsuitable"
        NEEDS_REVIEW = "needs_review", "Needs a review"
        NEEDS_TEST = "needs_test", "Needs a test"
        NO_DATA = "no_data", "No data"
        WAIVER_PENDING = "waiver_pending", "Waiver pending"
        UPDATING = "updating"
        WAIVED = "waived"
        GUARANTEED = "guaranteed"
        PASSED = "passed"
        NOT_SENSITIVE = "not_sensitive", "Not sensitive"

    project = models.ForeignKey(Project, models.PROTECT, related_name="lines")
    number = models.CharField("ordering number", max_length=200, blank=True)
    references = models.TextField(blank=True, max_length=50_000, help_text="Designators, such as U1, U2.")
    description = models.CharField(max_length=1000, blank=True)
    manufacturer = models.CharField(max_length=200, blank=True)
    other_numbers = models.JSONField(default=list, blank=True, help_text="From the list's other columns.")
    quantity = models.PositiveIntegerField(default=1, validators=between(1, 1_000_000))
    part = models.ForeignKey(Part, models.PROTECT, null=True, blank=True, related_name="+")
    lot = models.ForeignKey(Lot, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="flight lot")
    listed_lot = models.CharField(
        max_length=100, blank=True, editable=False, help_text="As the list names it, until the line has a part."
    )
    shielding_mm = models.FloatField(
        "shielding, mm of aluminium", null=True, blank=True, validators=SHIELDING_RANGE
    )
    local_krad = models.FloatField(
        "local dose, krad(Si)", null=True, blank=True, validators=DOSE_RANGE, help_text="In place of a shielding."
    )
    criticality = models.CharField(max_length=10, choices=Criticality, blank=True)
    not_sensitive_reason = models.TextField(
        "not sensitive because", blank=True, max_length=2000, help_text="Only if total dose cannot harm the part."
    )

    acceptances = models.JSONField(default=dict, blank=True, editable=False, help_text="By the caveat's code.")

    # Workers derive the rest. While `due` is set, they have yet to.
    due = models.UUIDField(null=True, blank=True, editable=False)
    state = models.CharField(max_length=20, choices=State, default=State.UPDATING, editable=False)
    dose_krad = models.FloatField(null=True, blank=True, editable=False)
    capability_krad = models.FloatField(null=True, blank=True, editable=False)
    margin = models.FloatField(
        null=True, blank=True, editable=False, help_text="Capability over dose: the RDM at the tolerance limit."
    )
    reason = models.TextField(blank=True, editable=False)
    next_action = models.TextField(blank=True, editable=False)
    caveats = models.JSONField(default=list, blank=True, editable=False)
    suggested_part = models.ForeignKey(
        Part, models.PROTECT, null=True, blank=True, editable=False, related_name="+", help_text="A near match."
    )
    run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, editable=False, related_name="+")
    waiver = models.ForeignKey("Waiver", models.PROTECT, null=True, blank=True, editable=False, related_name="+")

    objects = InProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return self.number or str(self.part or "") or self.references[:40] or self.description[:40]

    @property
    def audit_scope(self) -> str:
        return scope_of(self.project_id)

    def dose_in(self, project: Project) -> float:
        """In krad(Si). Raises InputError where the project's curve gives none."""
        return self.local_krad or project.dose_at(self.shielding_mm)

    def clean(self) -> None:
        if not (self.number or self.part_id or self.references or self.description):
            raise ValidationError({"number": "Give an ordering number, a part, a designator or a description."})
        if self.lot and self.lot.part_id != self.part_id:
            raise ValidationError({"lot": f"{self.lot} is not a lot of this line's part."})
        if self.shielding_mm is not None and self.local_krad is not None:
            raise ValidationError({"local_krad": "Give a shielding or a local dose, and not both."})


class StagedList(models.Model):
    """A parts list that waits for its uploader to check the preview. It is no record, and expires."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="+")
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    name = models.CharField(max_length=255)
    content = models.BinaryField()
    created_at = models.DateTimeField(default=timezone.now)

    objects = InProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("parts-list-preview", args=[self.pk])
