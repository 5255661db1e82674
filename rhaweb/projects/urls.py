from django.urls import path

from rhaweb.projects.api.lines import Lines
from rhaweb.projects.api.policies import Policies
from rhaweb.projects.api.projects import Projects
from rhaweb.projects.api.waivers import Notifications, Waivers
from rhaweb.projects.services.waivers import STEPS
from rhaweb.projects.views import lines, orbits, plans, policies, projects, waivers

_ATTACHMENT = "waivers/<int:pk>/attachments/<int:attachment_id>/"

urlpatterns = [
    path("projects/", projects.project_list, name="project-list"),
    path("projects/add/", projects.project_add, name="project-add"),
    path("projects/<int:pk>/", projects.project_page, name="project"),
    path("projects/<int:pk>/edit/", projects.project_edit, name="project-edit"),
    path("projects/<int:pk>/progress/", projects.progress, name="project-progress"),
    path("projects/<int:pk>/fitting/", projects.fitting, name="project-fitting"),
    path("projects/<int:pk>/recompute/", projects.recompute, name="project-recompute"),
    path("projects/<int:pk>/dose-curve/", projects.curve_import, name="project-curve"),
    path("projects/<int:pk>/fluence-curve/", projects.fluence_curve_import, name="project-fluence-curve"),
    path("projects/<int:pk>/orbit/", orbits.orbit_edit, name="project-orbit"),
    path("projects/<int:pk>/orbit/remove/", orbits.orbit_remove, name="project-orbit-remove"),
    path("orbits/<int:pk>/table/", orbits.orbit_table, name="orbit-table"),
    path("projects/<int:pk>/adopt/", projects.adopt, name="project-adopt"),
    path("projects/<int:project_id>/import/", lines.list_upload, name="parts-list-upload"),
    path("projects/<int:project_id>/matches/", lines.matches, name="parts-list-matches"),
    path("projects/<int:project_id>/lines/add/", lines.line_add, name="line-add"),
    path("parts-lists/<int:pk>/", lines.list_preview, name="parts-list-preview"),
    path("lines/<int:pk>/", lines.line_page, name="line"),
    path("lines/<int:pk>/edit/", lines.line_edit, name="line-edit"),
    path("lines/<int:pk>/plan/", plans.line_plan, name="line-plan"),
    path("lines/<int:pk>/use/", lines.line_use, name="line-use"),
    path("lines/<int:pk>/accept/", lines.line_accept, name="line-accept"),
    path("lines/<int:pk>/remove/", lines.line_remove, name="line-remove"),
    path("policies/", policies.policy_list, name="policy-list"),
    path("policies/<int:pk>/", policies.policy_page, name="policy"),
    path("policies/<int:pk>/copy/", policies.policy_copy, name="policy-copy"),
    path("policies/<int:pk>/edit/", policies.policy_edit, name="policy-edit"),
    path("waivers/", waivers.waiver_list, name="waiver-list"),
    path("waivers/add/", waivers.waiver_add, name="waiver-add"),
    path("waivers/<int:pk>/", waivers.waiver_page, name="waiver"),
    path("waivers/<int:pk>/edit/", waivers.waiver_edit, name="waiver-edit"),
    path("waivers/<int:pk>/read/", waivers.waiver_read, name="waiver-read"),
    path("waivers/<int:pk>/comment/", waivers.waiver_comment, name="waiver-comment"),
    path("waivers/<int:pk>/dossier/", waivers.dossier, name="waiver-dossier"),
    path("waivers/<int:pk>/attachments/", waivers.attachment_add, name="waiver-attach"),
    path(_ATTACHMENT, waivers.attachment_file, name="waiver-attachment"),
    path(f"{_ATTACHMENT}remove/", waivers.attachment_remove, name="waiver-detach"),
    *(
        path(f"waivers/<int:pk>/{step}/", waivers.waiver_step, {"step": step}, name=f"waiver-{step}")
        for step in STEPS
    ),
    path("notifications/", waivers.notification_list, name="notification-list"),
]

resources = {
    "projects": Projects,
    "policies": Policies,
    "lines": Lines,
    "waivers": Waivers,
    "notifications": Notifications,
}
