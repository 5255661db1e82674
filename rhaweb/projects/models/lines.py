from copy import deepcopy
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from analysis.categories import CATEGORIES
from analysis.decisions.states import HAZARDS, overall
from analysis.decisions.upsets import responses_in
from analysis.results import InputError
from rhaweb.analyses.models import Run
from rhaweb.catalog.models import Lot, Part
from rhaweb.core.models import Record, User
from rhaweb.projects.models.policies import between
from rhaweb.projects.models.projects import DOSE_RANGE, SHIELDING_RANGE, InProjectQuerySet, Project, scope_of

_NO_VERDICT: dict[str, Any] = {"state": "updating", "reason": "", "next_action": "", "evidence": [], "rates": []}
UPDATING = dict.fromkeys(HAZARDS, _NO_VERDICT | dict.fromkeys(("margin", "chance", "waiver")))


def updating() -> dict[str, Any]:
    return deepcopy(UPDATING)


def _number(label: str, low: float, high: float, help_text: str = "") -> Any:
    return models.FloatField(label, null=True, blank=True, validators=between(low, high), help_text=help_text)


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
        OUT_OF_SCOPE = "out_of_scope", "Out of scope"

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

    category = models.CharField(
        max_length=30, choices=CATEGORIES, blank=True, help_text="It serves while the catalogue part has none."
    )
    notes = models.TextField(blank=True, max_length=10_000)
    local_fluence_cm2 = _number("local fluence, 50 MeV protons/cm²", 1, 1e20, "In place of the project's.")
    supply_v = _number("highest supply, V", -1e5, 1e5)
    temperature_c = _number("highest temperature, °C", -273.15, 1000)
    drain_v = _number("highest drain or reverse voltage, V", -1e5, 1e5)
    gate_off_v = _number("gate turn-off voltage, V", -1e3, 1e3, "0 if the gate is held at the source.")
    rated_v = _number("a diode's rated voltage, V", 0.1, 1e6)
    tolerated_transient_us = _number(
        "rail-to-rail transient tolerated, µs", 0, 1e9, "For an untested analogue part."
    )
    stated_sigma = _number(
        "stated log spread", 0.01, 3, "Of failure doses within the lot, for a small test where no data show it."
    )
    responses = models.JSONField(
        default=dict, blank=True, help_text='By effect: {"SEU": {"consequence": "recovers", "mitigation": "EDAC"}}.'
    )
    acceptances = models.JSONField(default=dict, blank=True, editable=False, help_text="By the caveat's code.")

    # Workers derive the rest. While `due` is set, they have yet to.
    due = models.UUIDField(null=True, blank=True, editable=False)
    updated_at = models.DateTimeField(default=timezone.now, editable=False)
    hazards = models.JSONField(default=updating, editable=False)
    worst_state = models.CharField(max_length=20, choices=State, default=State.UPDATING, editable=False)
    fluence_cm2 = models.FloatField(null=True, blank=True, editable=False, help_text="Of 50 MeV protons.")
    shielding_needed_mm = models.FloatField(
        null=True, blank=True, editable=False, help_text="Of aluminium, to give its capability the dose margin."
    )
    state = models.CharField(
        max_length=20, choices=State, default=State.UPDATING, editable=False, help_text="For total dose alone."
    )
    dose_krad = models.FloatField(null=True, blank=True, editable=False)
    capability_krad = models.FloatField(null=True, blank=True, editable=False)
    margin = models.FloatField(
        null=True, blank=True, editable=False, help_text="Capability over dose: the RDM at the tolerance limit."
    )
    units_saved = models.PositiveIntegerField(
        default=0, editable=False, help_text="By a waiver or a small test, against a full test of the flight lot."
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

    def fluence_in(self, project: Project) -> float | None:
        """Of 50 MeV protons per cm². Raises InputError where the project's curve gives none."""
        if self.local_fluence_cm2 or self.shielding_mm is None or not project.has_fluence_curve:
            return self.local_fluence_cm2 or project.proton_fluence_cm2
        return project.fluence_at(self.shielding_mm)

    @property
    def overall(self) -> str:
        return overall(self.worst_state)

    @property
    def known_category(self) -> str:
        return (self.part and self.part.category) or self.category

    @property
    def caveats_to_accept(self) -> list[dict[str, Any]]:
        return [caveat for caveat in self.caveats if caveat["needs_review"]]

    def clean(self) -> None:
        if not (self.number or self.part_id or self.references or self.description):
            raise ValidationError({"number": "Give an ordering number, a part, a designator or a description."})
        if self.lot and self.lot.part_id != self.part_id:
            raise ValidationError({"lot": f"{self.lot} is not a lot of this line's part."})
        if self.shielding_mm is not None and self.local_krad is not None:
            raise ValidationError({"local_krad": "Give a shielding or a local dose, and not both."})
        try:
            self.responses = {name: vars(one) for name, one in responses_in(self.responses).items()}
        except InputError as error:
            raise ValidationError({"responses": str(error)}) from None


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
