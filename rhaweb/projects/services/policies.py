from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Policy, Project
from rhaweb.projects.models.policies import RULE_FIELDS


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
