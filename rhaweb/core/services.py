"""Accounts and API tokens."""

import hashlib
import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from axes.utils import reset as end_lockout
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone

from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, Token, User, system_user

DEFAULT_TOKEN_DAYS = 90
MAX_TOKEN_DAYS = 730


@serialized_write()
def add_user(username: str, role: str, *, by: User, password: str | None = None, email: str = "") -> User:
    """Without a password the account works by token only."""
    records.require_role(by, Role.ADMIN)
    if User.objects.filter(username__iexact=username).exists():
        raise ValidationError({"username": f"The name {username} is taken."})
    user = User(username=username, role=role, email=email)
    _set_checked_password(user, password)
    return records.create(user, by=by)


@serialized_write()
def change_user(user: User, values: Mapping[str, Any], *, by: User, version: int | None = None) -> User:
    records.require_role(by, Role.ADMIN)
    admins = User.objects.filter(role=Role.ADMIN, is_active=True)
    was_admin = admins.filter(pk=user.pk).exists()
    user = records.update(user, values, by=by, version=version)
    if was_admin and not admins.exists():
        raise Conflict(f"{user} is the only admin. Make another admin first.")
    return user


@serialized_write()
def set_password(user: User, password: str, *, by: User) -> None:
    _require_self_or_admin(user, by)
    _set_checked_password(user, password)
    user.has_generated_password = False
    user.save(update_fields=["password", "has_generated_password"])
    record_change(user, "set password", by=by)
    end_lockout(username=user.username)


@serialized_write()
def first_sign_in() -> list[tuple[str, str]]:
    """The name and password of a generated admin, for as long as nobody has another way into the pages."""
    has_password = User.objects.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX)
    others = has_password.filter(role=Role.ADMIN).exclude(pk__in=_unused_generated_accounts())
    return [] if others.exists() else generated_sign_in("admin", Role.ADMIN)


@serialized_write()
def generated_sign_in(username: str, role: Role) -> list[tuple[str, str]]:
    """Makes the account if it is missing. It gets a new password on each call until someone has used it."""
    password, by = secrets.token_urlsafe(12).replace("-", "x"), system_user()
    user = User.objects.filter(username__iexact=username).first()
    if user is None:
        user = records.update(add_user(username, role, by=by), {"has_generated_password": True}, by=by)
    elif not _unused_generated_accounts().filter(pk=user.pk).exists():
        return []
    user.set_password(password)
    user.save(update_fields=["password"])
    record_change(user, "generated password", by=by)
    return [(user.username, password)]


@serialized_write()
def user_for_identity(claims: Mapping[str, Any]) -> User:
    """The account of someone whom the sign-on provider vouches for. A newcomer becomes a viewer."""
    if user := User.objects.filter(sso_identity=_identity(claims)).first():
        if not user.is_active:
            raise Conflict(f"The account {user} is inactive.")
        return user
    name = str(claims.get("preferred_username") or claims.get("email") or claims["sub"])
    if User.objects.filter(username__iexact=name).exists():
        # A name proves nothing: at many providers people choose their own.
        raise Conflict(f"The name {name} is taken. If it is yours, sign in and link it on your account page.")
    email = claims.get("email", "")
    user = add_user(name, Role.VIEWER, by=system_user(), email=email if "." in email.rpartition("@")[2] else "")
    return link_identity(user, claims)


@serialized_write()
def link_identity(user: User, claims: Mapping[str, Any]) -> User:
    if User.objects.filter(sso_identity=_identity(claims)).exclude(pk=user.pk).exists():
        raise Conflict("That sign-on already belongs to another account.")
    return records.update(user, {"sso_identity": _identity(claims)}, by=user, action="linked")


@serialized_write()
def issue_token(user: User, name: str, *, by: User, days: int = DEFAULT_TOKEN_DAYS) -> tuple[Token, str]:
    """The token's record and its secret. Only a hash of the secret is kept."""
    _require_self_or_admin(user, by)
    if not 1 <= days <= MAX_TOKEN_DAYS:
        raise ValidationError({"days": f"A token lasts from 1 to {MAX_TOKEN_DAYS} days."})
    secret = f"rha_{secrets.token_hex(24)}"
    token = Token(user=user, name=name, digest=_digest(secret), expires_at=timezone.now() + timedelta(days=days))
    return records.create(token, by=by), secret


@serialized_write()
def revoke_token(token: Token, *, by: User) -> Token:
    _require_self_or_admin(token.user, by)
    return records.update(token, {"revoked_at": token.revoked_at or timezone.now()}, by=by, action="revoked")


def find_token(secret: str) -> Token | None:
    return Token.objects.select_related("user").filter(digest=_digest(secret)).first()


def _unused_generated_accounts() -> QuerySet[User]:
    return User.objects.filter(has_generated_password=True, last_login=None)


def _identity(claims: Mapping[str, Any]) -> str:
    return f"{claims['iss']} {claims['sub']}"


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def _require_self_or_admin(user: User, by: User) -> None:
    if user.pk != by.pk:
        records.require_role(by, Role.ADMIN)


def _set_checked_password(user: User, password: str | None) -> None:
    if password is not None:
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise ValidationError({"password": error.messages}) from None
    user.set_password(password)
