"""Projects, their members, their dose and their policies."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.shortcuts import get_object_or_404

from analysis.results import InputError
from analysis.tid.dose_depth import dose_behind
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.environments.models import Environment
from rhaweb.environments.services import add_curve
from rhaweb.formats.dose_depth import CurveOptions, read_curve
from rhaweb.formats.upload import Upload
from rhaweb.projects import presets
from rhaweb.projects.access import require_member
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Policy, Project
from rhaweb.projects.models.policies import RULE_FIELDS


@serialized_write()
def add_project(values: Mapping[str, Any], *, by: User) -> Project:
    """`values` may hold `members`. The creator is one in any case."""
    records.require_role(by, Role.ENGINEER)
    own = {"policy": Policy.objects.get(preset=presets.DEFAULT), **values}
    members = [*own.pop("members", ()), *([] if by.is_system else [by])]
    _require_not_retired(own.get("environment"), None)
    project = records.create(Project(**own), by=by)
    _set_members(project, members, by)
    return project


@serialized_write()
def change_project(project: Project, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Project:
    require_member(project, by, Role.ENGINEER)
    own, before = dict(values), Project.objects.get(pk=project.pk)
    members = own.pop("members", None)
    _require_not_retired(own.get("environment"), before.environment_id)
    dose_is_typed = own.get("mission_krad", before.mission_krad) != before.mission_krad
    if dose_is_typed and own.get("shielding_mm", before.shielding_mm) == before.shielding_mm:
        own["shielding_mm"] = None
    project = records.update(project, own, by=by, version=version)
    if members is not None:
        _set_members(project, members, by)
    if _basis(project) != _basis(before):
        project_changed.send(Project, project=project)
    return project


def import_curve(
    project: Project, upload: Upload, options: CurveOptions, *, by: User, shielding_mm: float | None = None
) -> Project:
    """With `shielding_mm`, here or already on the project, the mission dose is read off the new curve."""
    require_member(project, by, Role.ENGINEER)
    read = read_curve(upload, options)
    with serialized_write():
        shielding_mm = Project.objects.get(pk=project.pk).shielding_mm if shielding_mm is None else shielding_mm
        # Checked before the file is kept, since a rollback does not reach the disk.
        if shielding_mm is not None:
            try:
                dose_behind(shielding_mm, read.depths_mm, read.doses_krad)
            except InputError as error:
                raise ValidationError({"shielding_mm": str(error)}) from None
        curve = add_curve(read, upload, scope=project.scope, by=by)
        return change_project(project, {"dose_curve": curve, "shielding_mm": shielding_mm}, by=by)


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


def _basis(project: Project) -> tuple[Any, ...]:
    return project.mission_krad, project.dose_curve_id, project.policy_id, project.environment_id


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
    before = Policy.objects.get(pk=policy.pk).rules
    policy = records.update(policy, values, by=by, version=version)
    if policy.rules != before:
        for project in policy.projects.all():
            project_changed.send(Project, project=project)
    return policy


def _require_not_retired(environment: Environment | None, present_id: int | None) -> None:
    if environment and environment.retired and environment.pk != present_id:
        raise ValidationError({"environment": f"{environment} is retired."})
