from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, render

from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, list_page, posted
from rhaweb.projects.filters import PolicyFilters
from rhaweb.projects.forms import PolicyForm
from rhaweb.projects.models import Policy
from rhaweb.projects.models.policies import RULE_FIELDS
from rhaweb.projects.services import projects as services
from rhaweb.projects.tables import PolicyTable


def policy_list(request: Request) -> HttpResponseBase:
    return list_page(request, Policy.objects.order_by("id"), PolicyTable, PolicyFilters, title="Policies", empty="")


def policy_page(request: Request, pk: int) -> HttpResponseBase:
    return render(request, "projects/policy.html", {"policy": get_object_or_404(Policy, pk=pk)})


def policy_copy(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    source = get_object_or_404(Policy, pk=pk)
    initial = {name: getattr(source, name) for name in (*RULE_FIELDS, "notes")} | {"name": f"{source}, copy"}
    return form_page(
        request,
        PolicyForm(posted(request), initial=initial),
        lambda form: services.copy_policy(source, form.values, by=request.user),
        title=f"Copy {source}",
        back=source.get_absolute_url(),
    )


def policy_edit(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    policy = get_object_or_404(Policy, pk=pk)
    return form_page(
        request,
        PolicyForm(posted(request), instance=policy),
        lambda form: services.change_policy(
            policy, form.values, by=request.user, version=form.cleaned_data["seen_version"]
        ),
        title=f"Edit {policy}",
        intro="Every project under this policy is judged again. A decided waiver keeps the policy as it stood.",
        back=policy.get_absolute_url(),
    )
