"""Projects, their members, their dose and their policies."""

from collections.abc import Iterable, Mapping
from math import isclose
from typing import Any

from django.core.exceptions import ValidationError
from django.shortcuts import get_object_or_404

from analysis.results import InputError
from analysis.tid.dose_depth import dose_behind
from analysis.wording import figure
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.environments.services import add_curve, add_fluence_curve
from rhaweb.formats.dose_depth import CurveOptions, read_curve
from rhaweb.formats.fluence_depth import FluenceCurveOptions, read_fluence_curve
from rhaweb.formats.upload import Upload
from rhaweb.projects import presets
from rhaweb.projects.access import require_member
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Policy, Project
from rhaweb.projects.models.policies import RULE_FIELDS
from rhaweb.projects.services.orbits import with_orbit

CURVE_DURATIONS = {
    "scale": ("scaled to the mission", "Scale it in proportion to the mission's length"),
    "confirm": ("confirmed as it is", "Confirm it as it is"),
}
_CURVES = {"dose_curve": "dose-depth curve", "fluence_curve": "displacement curve"}
_FLAGS = {"dose_curve": "dose_from_orbit", "fluence_curve": "fluence_from_orbit"}
_BASIS = (
    *("mission_krad", "dose_curve_id", "dose_curve_scale", "policy_id", "environment_id", "flare_environment_id"),
    *("mission_years", "proton_fluence_cm2", "fluence_curve_id", "fluence_curve_scale"),
    *(
        "out_of_scope",
        "out_of_scope_reason",
        "shielding_mm",
        "orbit_run_id",
        "dose_from_orbit",
        "fluence_from_orbit",
    ),
)


@serialized_write()
def add_project(values: Mapping[str, Any], *, by: User) -> Project:
    """`values` may hold `members`. The creator is one in any case."""
    records.require_role(by, Role.ENGINEER)
    own = {"policy": Policy.objects.get(preset=presets.DEFAULT), **values}
    members = [*own.pop("members", ()), *([] if by.is_system else [by])]
    own.pop("curve_duration", None)
    _check_environments(own, Project())
    orbit = own.pop("orbit", None)
    unread = {name: own.pop(name, None) for name in ("shielding_mm", "fluence_shielding_mm") if orbit}
    project = records.create(Project(**own | {"dose_from_orbit": False, "fluence_from_orbit": False}), by=by)
    _set_members(project, members, by)
    if not orbit:
        return project
    chosen = {
        name: own.get(name) for name in ("mission_krad", "proton_fluence_cm2", "mission_years", "environment")
    }
    return change_project(
        project, {"orbit": orbit} | {name: one for name, one in (chosen | unread).items() if one}, by=by
    )


@serialized_write()
def change_project(project: Project, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Project:
    """`values` may hold `members`, and `curve_duration`: what to do with a curve of another length of mission."""
    require_member(project, by, Role.ENGINEER)
    own, before = dict(values), Project.objects.get(pk=project.pk)
    members = own.pop("members", None)
    _check_environments(own, before)
    for level, shielding in (("mission_krad", "shielding_mm"), ("proton_fluence_cm2", "fluence_shielding_mm")):
        is_typed, is_moved = (
            own.get(name, getattr(before, name)) != getattr(before, name) for name in (level, shielding)
        )
        if is_typed and not is_moved:
            own[shielding] = None
    own = with_orbit(before, own, by)
    if own.get("shielding_mm") is not None and before.fluence_shielding_mm == before.shielding_mm is not None:
        own.setdefault("fluence_shielding_mm", own["shielding_mm"])
    scales, reason = _curve_scales(before, own, own.pop("curve_duration", ""))
    project = records.update(project, own | scales, by=by, version=version, reason=reason)
    if members is not None:
        _set_members(project, members, by)
    if any(getattr(project, name) != getattr(before, name) for name in _BASIS):
        project_changed.send(Project, project=project)
    return project


def import_curve(
    project: Project,
    upload: Upload,
    options: CurveOptions,
    *,
    by: User,
    shielding_mm: float | None = None,
    curve_duration: str = "",
) -> Project:
    """With `shielding_mm`, here or already on the project, the mission dose is read off the new curve."""
    require_member(project, by, Role.ENGINEER)
    read = read_curve(upload, options)
    with serialized_write():
        stored = Project.objects.get(pk=project.pk)
        shielding_mm = stored.shielding_mm if shielding_mm is None else shielding_mm
        _check_curve(stored, read, shielding_mm, curve_duration)
        values = {"dose_curve": add_curve(read, upload, scope=project.scope, by=by), "shielding_mm": shielding_mm}
        return change_project(project, values | {"curve_duration": curve_duration}, by=by)


def import_fluence_curve(
    project: Project,
    upload: Upload,
    options: FluenceCurveOptions,
    *,
    by: User,
    shielding_mm: float | None = None,
    curve_duration: str = "",
) -> Project:
    """The mission's fluence is read off it at `shielding_mm`, or else where the last fluence or the dose was."""
    require_member(project, by, Role.ENGINEER)
    read = read_fluence_curve(upload, options)
    with serialized_write():
        stored = Project.objects.get(pk=project.pk)
        known = (
            shielding_mm,
            stored.fluence_shielding_mm,
            None if stored.proton_fluence_cm2 else stored.shielding_mm,
        )
        shielding_mm = next((mm for mm in known if mm is not None), None)
        _check_curve(stored, read, shielding_mm, curve_duration)
        curve = add_fluence_curve(read, upload, scope=project.scope, by=by)
        values = {"fluence_curve": curve, "fluence_shielding_mm": shielding_mm, "curve_duration": curve_duration}
        return change_project(project, values, by=by)


def _check_curve(project: Project, read: Any, shielding_mm: float | None, answer: str) -> None:
    """Before its file is kept, since a rollback does not reach the disk."""
    _scale("curve", read.years, project.mission_years, answer)
    doubts = (
        ("duration_unclear", "one_segment")
        if project.mission_years
        else ("duration_unclear", "one_segment", "per_year")
    )
    if (doubt := next((one.message for one in read.warnings if one.code in doubts), "")) and answer != "confirm":
        advice = "Confirm that it is for the whole mission" + ", or first give the project its length" * bool(
            read.years
        )
        raise ValidationError({"curve_duration": f"{doubt} {advice}."})
    try:
        if shielding_mm is not None:
            dose_behind(shielding_mm, read.depths_mm, [1] * len(read.depths_mm))
    except InputError as error:
        raise ValidationError({"shielding_mm": str(error)}) from None


def _curve_scales(before: Project, values: Mapping[str, Any], answer: str) -> tuple[dict[str, float], str]:
    """For each curve that is new, or whose mission has a new length; and the answer in words, for the trail."""
    years, scales, told = values.get("mission_years", before.mission_years), {}, []
    in_use = {name: None if values[_FLAGS[name]] else values.get(name, getattr(before, name)) for name in _CURVES}
    is_new = {
        name: curve and (getattr(before, _FLAGS[name]) or curve != getattr(before, name))
        for name, curve in in_use.items()
    }
    for name, noun in _CURVES.items():
        curve = in_use[name]
        if not (curve and (is_new[name] or years != before.mission_years or (answer and not any(is_new.values())))):
            continue
        if years is None and not is_new[name] and getattr(before, f"{name}_scale") != 1:
            raise ValidationError(
                {"mission_years": f"The {noun} is scaled to the mission's length, so it needs one."}
            )
        scales[f"{name}_scale"] = _scale(noun, curve.stated_years, years, answer)
        if _differ(curve.stated_years, years):
            told.append(f"The {noun} of {figure(curve.stated_years)} years is {CURVE_DURATIONS[answer][0]}.")
    return scales, " ".join(told)


def _scale(noun: str, curve_years: float | None, years: float | None, answer: str) -> float:
    if not (curve_years and years and _differ(curve_years, years)):
        return 1
    if answer not in CURVE_DURATIONS:
        lengths = f"The {noun} is for {figure(curve_years)} years, and the mission lasts {figure(years)}."
        raise ValidationError({"curve_duration": f"{lengths} Scale it, or confirm it as it is."})
    return years / curve_years if answer == "scale" else 1


def _differ(curve_years: float | None, years: float | None) -> bool:
    """By more than a leap day or a rounded header explains."""
    return bool(curve_years and years and not isclose(curve_years, years, rel_tol=0.01))


def orphan_for(user: User, project_id: int) -> Project:
    return get_object_or_404(Project.objects.orphaned() if user.is_admin else Project.objects.none(), pk=project_id)


@serialized_write()
def adopt(project_id: int, member: User, *, by: User) -> Project:
    """An admin gives a new member to a project whose engineers have all left."""
    project = orphan_for(by, project_id)
    _set_members(project, [*project.members.all(), member], by, reason="No active engineer was left.")
    return project


def _set_members(project: Project, members: Iterable[User], by: User, reason: str = "") -> None:
    before = sorted(map(str, project.members.all()))
    project.members.set(members)
    if Project.objects.orphaned().filter(pk=project.pk).exists():
        raise Conflict("A project needs an active member who is an engineer, a reviewer or an admin.")
    after = sorted(map(str, project.members.all()))
    if after != before:
        project.version += bool(before)
        project.save(update_fields=["version"])
        changed = {"before": {"members": before}, "after": {"members": after}}
        record_change(project, "set members", by=by, reason=reason, **changed)


@serialized_write()
def copy_policy(source: Policy, values: Mapping[str, Any], *, by: User) -> Policy:
    records.require_role(by, Role.ADMIN)
    if not values.get("name"):
        raise ValidationError({"name": "The copy needs a name of its own."})
    copied = {name: getattr(source, name) for name in (*RULE_FIELDS, "notes")}
    return records.create(Policy(**copied | dict(values)), by=by, reason=f"A copy of {source}.")


@serialized_write()
def change_policy(policy: Policy, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Policy:
    records.require_role(by, Role.ADMIN)
    if policy.preset:
        raise Conflict("A preset never changes. Make a copy of it, and change that.")
    before = Policy.objects.get(pk=policy.pk)
    policy = records.update(policy, values, by=by, version=version)
    if (policy.rules, policy.hazard_rules) != (before.rules, before.hazard_rules):
        for project in policy.projects.all():
            project_changed.send(Project, project=project)
    return policy


def _check_environments(values: Mapping[str, Any], before: Project) -> None:
    for name in ("environment", "flare_environment"):
        if (environment := values.get(name)) and environment.retired and environment != getattr(before, name):
            raise ValidationError({name: f"{environment} is retired."})
    if (flare := values.get("flare_environment")) and not any(spectrum.flare for spectrum in flare.spectra):
        raise ValidationError({"flare_environment": f"{flare} is not marked as the spectrum of a flare."})
