from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from analysis.decisions.rules import Rules
from analysis.decisions.states import HAZARDS
from rhaweb.analyses.models import Run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.models import Record, User
from rhaweb.projects.models.lines import Line
from rhaweb.projects.models.policies import between
from rhaweb.projects.models.projects import InProjectQuerySet, Project, scope_of
from rhaweb.reports.models import StoredFile

LONGEST_TEXT = 20_000
METHOD_CORRECTED = "The method was corrected"


class Waiver(Record):
    """A request to fly a lot untested or despite a hazard, with the evidence as it stood and the decision."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        SUBMITTED = "submitted"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        REVOKED = "revoked"

    class Basis(models.TextChoices):
        HISTORY = "history", "History: earlier lots of this part"
        SIMILARITY = "similarity", "Similarity: other parts of its process"
        MITIGATION = "mitigation", "Mitigation: the design is protected"

    LIVE = (Status.DRAFT, Status.SUBMITTED, Status.APPROVED)

    project = models.ForeignKey(Project, models.PROTECT, related_name="waivers")
    part = models.ForeignKey(Part, models.PROTECT, related_name="+")
    lot = models.ForeignKey(Lot, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="flight lot")
    line = models.ForeignKey(
        Line,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="The parts-list line whose dose applies. Without one, the project's mission dose does.",
    )
    hazard = models.CharField(max_length=20, choices=HAZARDS, default="total_dose")
    basis = models.CharField(max_length=20, choices=Basis, default=Basis.HISTORY)
    from_lot = models.CharField(
        "only from this lot on", max_length=100, blank=True, help_text="For a history with a process change."
    )
    shift_limit_percent = models.FloatField(
        "largest shift allowed, %",
        null=True,
        blank=True,
        validators=between(1e-6, 1e9),
        help_text="For similarity in a family that is compared by a parameter's shift.",
    )
    usage = models.TextField("where the part is used", blank=True, max_length=LONGEST_TEXT)
    failure_effect = models.TextField("what its failure would do", blank=True, max_length=LONGEST_TEXT)
    requirement = models.TextField(
        "requirement not met", default="Radiation lot acceptance test of the flight lot.", max_length=LONGEST_TEXT
    )
    rationale = models.TextField(max_length=LONGEST_TEXT)
    mission_chance = models.FloatField(
        "chance of an event over the mission",
        null=True,
        blank=True,
        validators=between(0, 1),
        help_text="From 0 to 1, without the protection. The evidence's own figure stands if it is higher.",
    )
    accepted_risk = models.TextField(
        "the risk that remains", blank=True, max_length=LONGEST_TEXT, help_text="With the protection in place."
    )
    provenance = models.TextField(
        blank=True,
        max_length=LONGEST_TEXT,
        help_text="How the flight lot is known to share the evidence's foundry and process, if no record shows it.",
    )
    author = models.ForeignKey(User, models.PROTECT, related_name="+", editable=False)

    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+", editable=False)
    terms = models.JSONField(
        editable=False, help_text="The dose, policy, flight lot and flags as they were frozen."
    )
    review = models.JSONField(null=True, blank=True, editable=False, help_text="The run, judged by those terms.")

    status = models.CharField(max_length=20, choices=Status, default=Status.DRAFT, editable=False)
    submitted_at = models.DateTimeField(null=True, blank=True, editable=False)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+", editable=False)
    decided_at = models.DateTimeField(null=True, blank=True, editable=False)
    decision_comment = models.TextField(blank=True, editable=False)
    risk_acceptance = models.TextField(blank=True, editable=False)

    # It is out of date if `changes` says how. `check_due` asks a job to look again.
    check_due = models.BooleanField(default=False, editable=False)
    changes = models.JSONField(default=list, blank=True, editable=False)
    current_run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, related_name="+", editable=False)

    objects = InProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Waiver {self.pk}: {self.part}"

    @property
    def audit_scope(self) -> str:
        return scope_of(self.project_id)

    @property
    def is_on_mitigation(self) -> bool:
        """Such a waiver has no run. Its terms hold its line's verdict on the hazard."""
        return self.basis == self.Basis.MITIGATION

    @property
    def evidence_changed(self) -> bool:
        return bool(self.changes)

    @property
    def method_corrected(self) -> bool:
        """Whether that is why it is out of date."""
        return any(sentence.startswith(METHOD_CORRECTED) for sentence in self.changes)

    @property
    def recommendation(self) -> str | None:
        return self.review["recommendation"] if self.review else None

    @property
    def against_recommendation(self) -> bool:
        return (
            self.status in (self.Status.APPROVED, self.Status.REVOKED) and self.recommendation != "waiver_supported"
        )

    @property
    def dose_krad(self) -> float:
        return float(self.terms["dose_krad"])

    @property
    def rules(self) -> Rules:
        return Rules(**self.terms["rules"])

    def clean(self) -> None:
        if self.lot and self.lot.part_id != self.part_id:
            raise ValidationError({"lot": f"{self.lot} is not a lot of this waiver's part."})
        if self.is_on_mitigation and self.hazard == "total_dose":
            raise ValidationError(
                {"hazard": "Total dose takes no waiver on mitigation. Give the line its shielding."}
            )
        if not self.is_on_mitigation and self.hazard != "total_dose":
            raise ValidationError({"basis": "A history or a family bounds total dose only. Choose mitigation."})
        if not self.is_on_mitigation and (self.accepted_risk or self.mission_chance is not None):
            raise ValidationError({"basis": "Only a waiver on mitigation states a chance and a risk."})
        if self.from_lot and self.basis != self.Basis.HISTORY:
            raise ValidationError({"from_lot": "Only a waiver on history can start from a lot."})
        if self.shift_limit_percent is not None and self.basis != self.Basis.SIMILARITY:
            raise ValidationError({"shift_limit_percent": "Only a waiver on similarity takes a shift limit."})


class Attachment(models.Model):
    waiver = models.ForeignKey(Waiver, models.PROTECT, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return reverse("waiver-attachment", args=[self.waiver_id, self.pk])


class Notification(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    project = models.ForeignKey(Project, models.CASCADE, related_name="+")
    waiver = models.ForeignKey(Waiver, models.CASCADE, related_name="+")
    event = models.CharField(max_length=200, help_text='What befell the waiver, such as "was approved by rita".')
    created_at = models.DateTimeField(default=timezone.now)
    read_at = models.DateTimeField(null=True)
    emailed_at = models.DateTimeField(null=True)

    objects = InProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.waiver} {self.event}."
