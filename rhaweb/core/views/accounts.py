from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from rhaweb.core import services
from rhaweb.core.audit import serialized_write
from rhaweb.core.filters import UserFilters
from rhaweb.core.forms import NewUserForm, TokenForm, UserForm
from rhaweb.core.http import Request
from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.core.tables import UserTable
from rhaweb.core.views.generic import form_page, list_page, posted


@never_cache
def account(request: Request) -> HttpResponseBase:
    form, secret = TokenForm(posted(request)), None
    if form.is_valid():
        _, secret = services.issue_token(request.user, by=request.user, **form.cleaned_data)
        form = TokenForm()
    tokens = request.user.tokens.order_by("-id")
    return render(request, "core/account.html", {"form": form, "secret": secret, "tokens": tokens})


@require_POST
def token_revoke(request: Request, pk: int) -> HttpResponseBase:
    services.revoke_token(get_object_or_404(request.user.tokens, pk=pk), by=request.user)
    messages.success(request, "The token no longer works.")
    return redirect("account")


def password(request: Request) -> HttpResponseBase:
    def save(form: PasswordChangeForm) -> str:
        services.set_password(request.user, form.cleaned_data["new_password1"], by=request.user)
        update_session_auth_hash(request, request.user)
        return "account"

    form = PasswordChangeForm(request.user, posted(request))
    return form_page(request, form, save, title="Change password", back=reverse("account"))


def user_list(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    users, add = User.objects.order_by("username"), [("Add user", reverse("user-add"))]
    return list_page(request, users, UserTable, UserFilters, title="Users", empty="Add a user.", actions=add)


def user_add(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    return form_page(
        request,
        NewUserForm(posted(request)),
        lambda form: services.add_user(by=request.user, **form.cleaned_data),
        title="Add user",
        intro="Viewers read and analyse. Engineers also record data, reviewers decide, and admins manage users.",
        back=reverse("user-list"),
    )


def user_edit(request: Request, pk: int) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    user = get_object_or_404(User, pk=pk)

    @serialized_write()
    def save(form: UserForm) -> User:
        if new_password := form.cleaned_data["new_password"]:
            services.set_password(user, new_password, by=request.user)
        return services.change_user(user, form.values, by=request.user, version=form.cleaned_data["seen_version"])

    form = UserForm(posted(request), instance=user)
    return form_page(request, form, save, title=f"Edit {user}", back=reverse("user-list"))
