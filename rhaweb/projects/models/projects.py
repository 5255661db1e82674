from typing import Self, TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from analysis.results import InputError
from rhaweb.core.models import Record, Role, User
from rhaweb.environments.models import DoseCurve, Environment
from rhaweb.formats.thickness import THICKEST_MM
from rhaweb.projects.models.policies import Policy, between

M = TypeVar("M", bound=models.Model)

DOSE_RANGE = between(1e-6, 1e6)
SHIELDING_RANGE = between(0, THICKEST_MM)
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
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="projects")
    environment = models.ForeignKey(
        Environment,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The particle spectra for the single-event rates in the parts list.",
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
        return float(f"{self.dose_curve.dose_at(shielding_mm):.12g}")

    def clean(self) -> None:
        if self.shielding_mm is not None:
            try:
                self.mission_krad = self.dose_at(self.shielding_mm)
            except InputError as error:
                raise ValidationError({"shielding_mm": str(error)}) from None
