from typing import Self, TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from analysis.decisions.states import OTHER_HAZARDS
from analysis.results import InputError
from rhaweb.core.models import Record, Role, User
from rhaweb.environments.models import DoseCurve, Environment, FluenceCurve
from rhaweb.formats.thickness import THICKEST_MM
from rhaweb.projects.models.policies import Policy, between

M = TypeVar("M", bound=models.Model)

DOSE_RANGE = between(1e-6, 1e6)
SHIELDING_RANGE = between(0, THICKEST_MM)
FLUENCE_RANGE = between(1, 1e20)
WRITER_ROLES = (Role.ENGINEER, Role.REVIEWER, Role.ADMIN)


def scope_of(project_id: int) -> str:
    return f"project:{project_id}"


class ProjectQuerySet(models.QuerySet["Project"]):
    def visible_to(self, user: User) -> Self:
        """Its members only, be the user an admin. The system sees all."""
        return self.all() if user.is_system else self.filter(members=user.pk)

    def orphaned(self) -> Self:
        """Those in which no member can still change anything."""
        return self.exclude(members__in=User.objects.filter(is_active=True, role__in=WRITER_ROLES))


class InProjectQuerySet(models.QuerySet[M]):
    """For rows that have a `project`."""

    def visible_to(self, user: User) -> Self:
        return self.all() if user.is_system else self.filter(project__members=user.pk)


class Project(Record):
    # Not unique: a refused name would tell an outsider that the project exists.
    name = models.CharField(max_length=100)
    description = models.TextField(blank=True, max_length=10_000)
    mission_krad = models.FloatField(
        "mission dose, krad(Si)",
        validators=DOSE_RANGE,
        help_text="Without margin. It serves every part that has no shielding or dose of its own.",
    )
    dose_curve = models.ForeignKey(DoseCurve, models.PROTECT, null=True, blank=True, related_name="+")
    shielding_mm = models.FloatField(
        "shielding, mm of aluminium",
        null=True,
        blank=True,
        validators=SHIELDING_RANGE,
        help_text="If given, the mission dose is read off the dose-depth curve there.",
    )
    mission_years = models.FloatField("mission length, years", null=True, blank=True, validators=between(1e-4, 200))
    proton_fluence_cm2 = models.FloatField(
        "displacement fluence, 50 MeV protons/cm²",
        null=True,
        blank=True,
        validators=FLUENCE_RANGE,
        help_text="Over the whole mission, without margin.",
    )
    fluence_curve = models.ForeignKey(FluenceCurve, models.PROTECT, null=True, blank=True, related_name="+")
    fluence_shielding_mm = models.FloatField(
        null=True,
        blank=True,
        validators=SHIELDING_RANGE,
        help_text="If given, the fluence is read off its curve there.",
    )
    dose_curve_scale = models.FloatField(
        default=1, editable=False, help_text="The mission's length over the curve's."
    )
    fluence_curve_scale = models.FloatField(default=1, editable=False)
    out_of_scope = models.JSONField(default=list, blank=True, help_text="Hazards that this project does not judge.")
    out_of_scope_reason = models.TextField("why they are out of scope", blank=True, max_length=2000)
    recovers_budget_per_day = models.FloatField(
        "budget of upsets that recover, a day", null=True, blank=True, validators=between(0, 1e12)
    )
    needs_action_budget_per_day = models.FloatField(
        "budget of upsets that need action, a day", null=True, blank=True, validators=between(0, 1e12)
    )
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="projects")
    environment = models.ForeignKey(
        Environment,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The particle spectra for the single-event rates in the parts list.",
    )
    flare_environment = models.ForeignKey(
        Environment, models.PROTECT, null=True, blank=True, related_name="+", help_text="For rates during a flare."
    )
    marking = models.CharField(
        "export-control marking", max_length=500, blank=True, help_text="It heads every page of a dossier."
    )
    members = models.ManyToManyField(User, related_name="projects", blank=True)

    objects = ProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name

    @property
    def scope(self) -> str:
        return scope_of(self.pk)

    @property
    def audit_scope(self) -> str:
        return self.scope

    def dose_at(self, shielding_mm: float | None = None) -> float:
        """In krad(Si); with no shielding, the mission dose. Raises InputError where the curve gives none."""
        if shielding_mm is None:
            return self.mission_krad
        if self.dose_curve is None:
            raise InputError(f"The project has no dose-depth curve to give the dose behind {shielding_mm:g} mm.")
        # Twelve digits survive a form, so an untouched dose is not taken for a typed one.
        return float(f"{self.dose_curve_scale * self.dose_curve.dose_at(shielding_mm):.12g}")

    def fluence_at(self, shielding_mm: float) -> float:
        """Of 50 MeV protons per cm². Raises InputError where the curve gives none."""
        if self.fluence_curve is None:
            raise InputError(
                f"The project has no displacement curve to give the fluence behind {shielding_mm:g} mm."
            )
        return float(f"{self.fluence_curve_scale * self.fluence_curve.fluence_at(shielding_mm):.12g}")

    @property
    def environments(self) -> list[Environment]:
        return [one for one in dict.fromkeys((self.environment, self.flare_environment)) if one]

    def clean(self) -> None:
        if self.shielding_mm is not None:
            try:
                self.mission_krad = self.dose_at(self.shielding_mm)
            except InputError as error:
                raise ValidationError({"shielding_mm": str(error)}) from None
        if self.fluence_shielding_mm is not None:
            try:
                self.proton_fluence_cm2 = self.fluence_at(self.fluence_shielding_mm)
            except InputError as error:
                raise ValidationError({"fluence_shielding_mm": str(error)}) from None
        if not isinstance(self.out_of_scope, list) or any(name not in OTHER_HAZARDS for name in self.out_of_scope):
            raise ValidationError({"out_of_scope": f"Give a list of any of: {', '.join(OTHER_HAZARDS)}."})
        if self.out_of_scope and not self.out_of_scope_reason.strip():
            raise ValidationError(
                {"out_of_scope_reason": "Say why. The reason stands on the dashboard and exports."}
            )
