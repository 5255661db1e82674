from typing import Any

from django.db.models import Q, QuerySet

from rhaweb.catalog.models import Part
from rhaweb.core.http import Request
from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, panel, searchable
from rhaweb.core.templatetags.rhaweb import TONES
from rhaweb.projects.filters import LineFilters, ProjectFilters, WaiverFilters
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services.notifications import notifications_of

Status = Waiver.Status
SHOWN = 20

MENU += [
    MenuEntry(50, "Missions", "Projects", "project-list"),
    MenuEntry(60, "Missions", "Waivers", "waiver-list"),
    MenuEntry(80, "Missions", "Policies", "policy-list"),
    MenuEntry(90, "Missions", "Notifications", "notification-list"),
]
TONES |= {
    **dict.fromkeys(("approved", "waived", "guaranteed", "cleared"), "good"),
    **dict.fromkeys(("rejected", "revoked", "against_recommendation"), "bad"),
    **dict.fromkeys(("needs_test", "needs_review", "no_data", "out_of_date", "open"), "caution"),
}


@searchable("Projects")
def projects(user: User, text: str) -> QuerySet[Project]:
    found = Project.objects.visible_to(user).filter(ProjectFilters.matches(text))
    return found.only("name", "description").order_by("name", "id")


@searchable("Waivers")
def waivers(user: User, text: str) -> QuerySet[Waiver]:
    found = Waiver.objects.visible_to(user).filter(WaiverFilters.matches(text))
    return found.only("part").prefetch_related("part").order_by("-id")


@searchable("Parts-list lines")
def lines(user: User, text: str) -> QuerySet[Line]:
    found = Line.objects.visible_to(user).filter(LineFilters.matches(text))
    return found.only("number", "part", "references", "description").prefetch_related("part").order_by("id")


@panel("scope", "projects/marking.html", order=10)
def marking(request: Request, scope: str) -> dict[str, Any] | None:
    """For the pages of earlier apps that show what belongs to a project."""
    marked = Project.objects.visible_to(request.user).exclude(marking="").only("marking")
    return {"project": next((project for project in marked if project.scope == scope), None)} if scope else None


@panel("home", "projects/panels/home.html", order=10)
def waiting_for_you(request: Request) -> dict[str, Any]:
    user, changed = request.user, Q(changes__0__isnull=False)
    mine, all_waivers = Q(author=user), _with_names(Waiver.objects.visible_to(user)).order_by("id")
    to_review = all_waivers.filter(~mine, ~changed, status=Status.SUBMITTED)
    to_submit = Q(status=Status.DRAFT) | Q(changed, status=Status.SUBMITTED)
    groups = {
        "Waivers to review": to_review if user.is_reviewer else to_review.none(),
        "Approved waivers that are out of date": all_waivers.filter(changed, status=Status.APPROVED),
        "Your waivers to submit": all_waivers.filter(mine, to_submit),
    }
    return {
        "groups": [(heading, shown) for heading, rows in groups.items() if (shown := list(rows[:SHOWN]))],
        "notifications": notifications_of(user).filter(read_at=None).order_by("-id")[:5],
        "projects": Project.objects.visible_to(user).order_by("name")[:SHOWN],
    }


@panel("part", "projects/panels/part.html", order=70)
def part_in_projects(request: Request, part: Part) -> dict[str, Any] | None:
    waivers = Waiver.objects.visible_to(request.user).filter(part=part)
    lines = Line.objects.visible_to(request.user).filter(part=part)
    found = list(_with_names(waivers).order_by("-id")[:SHOWN]) if waivers.exists() else []
    uses = list(lines.prefetch_related("project", "part")[:SHOWN])
    return {"waivers": found, "lines": uses} if found or uses else None


@panel("part-actions", "projects/panels/request_button.html", order=70)
def request_button(request: Request, part: Part) -> dict[str, Any] | None:
    return {"part": part} if request.user.is_engineer and request.user.projects.exists() else None


def _with_names(waivers: QuerySet[Waiver]) -> QuerySet[Waiver]:
    """Most pages find none, and planning the joins would then be their slowest step."""
    return waivers.prefetch_related("project", "part", "lot", "author")
