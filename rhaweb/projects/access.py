"""Who is inside a project. To everyone else, an admin included, it does not exist."""

from django.http import Http404
from django.shortcuts import get_object_or_404

from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.core.scopes import grants_scopes
from rhaweb.projects.models import Project
from rhaweb.projects.models.projects import scope_of


def require_member(project: Project, user: User, role: Role = Role.VIEWER) -> None:
    """404 for an outsider, and 403 for a member below `role`."""
    if not Project.objects.visible_to(user).filter(pk=project.pk).exists():
        raise Http404("No such project.")
    require_role(user, role)


def project_for(user: User, pk: int, role: Role = Role.VIEWER) -> Project:
    project = get_object_or_404(
        Project.objects.visible_to(user).select_related("policy", "dose_curve", "orbit_run"), pk=pk
    )
    require_role(user, role)
    return project


@grants_scopes
def project_scopes(user: User) -> list[str]:
    return [scope_of(pk) for pk in Project.objects.visible_to(user).values_list("pk", flat=True)]
