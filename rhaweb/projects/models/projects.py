from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self, TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from analysis.decisions.states import OTHER_HAZARDS
from analysis.environment.options import THICKEST_ORBIT_MM, THINNEST_ORBIT_MM
from analysis.results import InputError
from analysis.tid.dose_depth import dose_behind, fluence_behind
from analysis.wording import figure
from rhaweb.analyses.models import Run
from rhaweb.core.models import Job, Record, Role, User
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
        null=True,
        blank=True,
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
    orbit = models.JSONField(null=True, blank=True, help_text="The options of `rhaweb analyze orbit`.")
    orbit_run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, editable=False, related_name="+")
    dose_from_orbit = models.BooleanField(
        "take the dose from the orbit, and not from the imported curve", default=False
    )
    fluence_from_orbit = models.BooleanField(
        "take the fluence from the orbit, and not from the imported curve", default=False
    )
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

    @property
    def awaits_orbit(self) -> bool:
        return bool(self.orbit_run and self.orbit_run.status in Job.OPEN)

    @property
    def has_dose_curve(self) -> bool:
        return bool(self.dose_curve_id or self.dose_from_orbit)

    @property
    def has_fluence_curve(self) -> bool:
        return bool(self.fluence_curve_id or self.fluence_from_orbit)

    def orbit_result(self) -> dict[str, Any]:
        """Raises InputError until there is one."""
        if not (self.orbit_run and self.orbit_run.result):
            error = self.orbit_run and self.orbit_run.error
            raise InputError(f"The orbit has no result. {error}" if error else "The orbit is being computed.")
        return self.orbit_run.result  # type: ignore[no-any-return]

    def dose_depth(self) -> tuple[list[float], list[float]]:
        """Depths in mm and doses in krad(Si), of the orbit or the imported curve. Raises InputError if none."""
        if self.dose_from_orbit:
            return self._of_orbit("shielding_mm"), self._of_orbit("total_krad")
        if not self.dose_curve:
            raise InputError("The project has no dose-depth curve or orbit to give the dose behind a shielding.")
        return self.dose_curve.depths_mm, [self.dose_curve_scale * krad for krad in self.dose_curve.doses_krad]

    def dose_at(self, shielding_mm: float | None = None) -> float:
        """In krad(Si); with no shielding, the mission dose. Raises InputError where there is none."""
        if shielding_mm is not None:
            # An orbit under the belts may have none at all, and a margin needs some.
            return _as_typed(max(dose_behind(shielding_mm, *self.dose_depth()), 1e-6 * self.dose_from_orbit))
        if self.mission_krad is None:
            if self.dose_from_orbit:
                self.orbit_result()
            raise InputError("The project has no mission dose. Type one, or give it an orbit.")
        return self.mission_krad

    def fluence_at(self, shielding_mm: float) -> float:
        """Of 50 MeV protons per cm². Raises InputError where there is none."""
        if self.fluence_from_orbit:
            curve = self._of_orbit("shielding_mm"), self._of_orbit("proton_fluence_cm2")
            return _as_typed(max(fluence_behind(shielding_mm, *curve), 1))
        if not self.fluence_curve:
            raise InputError(
                "The project has no displacement curve or orbit to give the fluence behind a shielding."
            )
        return _as_typed(self.fluence_curve_scale * self.fluence_curve.fluence_at(shielding_mm))

    @property
    def under_its_orbit(self) -> Iterator[str]:
        """A sentence for each figure in use that is not the orbit's, and may be milder."""
        if not (self.orbit and self.orbit_run and self.orbit_run.result):
            return
        depths_mm, mm = self._of_orbit("shielding_mm"), self.shielding_mm or self.orbit["shielding_mm"]
        for noun, used, name in (
            ("mission dose", self.mission_krad, "total_krad"),
            ("displacement fluence", self.proton_fluence_cm2, "proton_fluence_cm2"),
        ):
            with suppress(InputError):
                if used and used < 0.9 * (computed := dose_behind(mm, depths_mm, self._of_orbit(name))):
                    yield f"The {noun} in use is under the orbit's, which is {figure(computed)} behind {mm:g} mm."
        if self.environment_id:
            yield "Single-event rates are for the chosen environment, and not for the orbit."

    def _of_orbit(self, name: str) -> list[float]:
        return [point[name] for point in self.orbit_result()["dose_depth"]]

    def clean(self) -> None:
        read_off = (
            ("mission_krad", "shielding_mm", self.dose_from_orbit, self.dose_at),
            ("proton_fluence_cm2", "fluence_shielding_mm", self.fluence_from_orbit, self.fluence_at),
        )
        for level, shielding, is_from_orbit, at in read_off:
            if (mm := getattr(self, shielding)) is None:
                continue
            if is_from_orbit and not THINNEST_ORBIT_MM <= mm <= THICKEST_ORBIT_MM:
                message = f"An orbit's curves run from {THINNEST_ORBIT_MM:g} to {THICKEST_ORBIT_MM:g} mm."
                raise ValidationError({"shielding_mm": message})
            try:
                setattr(
                    self,
                    level,
                    None if is_from_orbit and not (self.orbit_run and self.orbit_run.result) else at(mm),
                )
            except InputError as error:
                raise ValidationError({shielding: str(error)}) from None
        if not isinstance(self.out_of_scope, list) or any(name not in OTHER_HAZARDS for name in self.out_of_scope):
            raise ValidationError({"out_of_scope": f"Give a list of any of: {', '.join(OTHER_HAZARDS)}."})
        if self.out_of_scope and not self.out_of_scope_reason.strip():
            raise ValidationError(
                {"out_of_scope_reason": "Say why. The reason stands on the dashboard and exports."}
            )


def _as_typed(value: float) -> float:
    """Twelve digits survive a form, so an untouched dose is not taken for a typed one."""
    return float(f"{value:.12g}")
