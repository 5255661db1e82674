from typing import Any, NoReturn

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.urls import reverse
from django.utils import timezone

from rhaweb.core.scopes import ScopedQuerySet


class Record(models.Model):
    """Something that users change. `version` counts the changes, so that one edit cannot undo another unseen."""

    version = models.PositiveIntegerField(default=1, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        return reverse(str(self._meta.model_name), args=[self.pk])

    @property
    def audit_scope(self) -> str:
        return ""


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    VIEWER = "viewer"
    ENGINEER = "engineer"
    REVIEWER = "reviewer"
    ADMIN = "admin"


SYSTEM_NAME = "(system)"
_NOBODYS_ID = 0
_RANKS = {role: rank for rank, role in enumerate(Role.values)}


class User(Record, AbstractUser):
    role = models.CharField(max_length=20, choices=Role, default=Role.VIEWER)
    has_generated_password = models.BooleanField(default=False, editable=False)
    sso_identity = models.TextField(blank=True, editable=False, help_text="The provider's issuer and subject.")

    def __str__(self) -> str:
        return self.username

    def get_absolute_url(self) -> str:
        return reverse("user-list")

    @property
    def is_system(self) -> bool:
        return self.pk is None and self.username == SYSTEM_NAME

    @property
    def is_schema_reader(self) -> bool:
        return self.pk == _NOBODYS_ID

    def has_role(self, role: Role) -> bool:
        return self.is_active and _RANKS[self.role] >= _RANKS[role]

    @property
    def is_engineer(self) -> bool:
        return self.has_role(Role.ENGINEER)

    @property
    def is_reviewer(self) -> bool:
        return self.has_role(Role.REVIEWER)

    @property
    def is_admin(self) -> bool:
        return self.has_role(Role.ADMIN)


def system_user() -> User:
    """Acts for the command line and for background work. It has no row, so nobody can sign in as it."""
    return User(username=SYSTEM_NAME, role=Role.ADMIN)


def schema_reader() -> User:
    """Stands in while the API's schema is drawn up, which must need no database. It is a member of nothing."""
    return User(pk=_NOBODYS_ID)


class Token(Record):
    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.name} of {self.user}"

    def get_absolute_url(self) -> str:
        return reverse("account")

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "active" if self.expires_at > timezone.now() else "expired"


class AuditQuerySet(ScopedQuerySet["AuditEntry"]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise TypeError("Audit entries are never changed.")

    def delete(self) -> NoReturn:
        raise TypeError("Audit entries are never deleted.")


class AuditEntry(models.Model):
    """One change. Each digest covers the entry and the digest before it, so an altered entry breaks the chain."""

    at = models.DateTimeField()
    actor = models.CharField(max_length=150, db_index=True)
    action = models.CharField(max_length=40)
    record_type = models.CharField(max_length=40)
    record_id = models.BigIntegerField()
    label = models.TextField()
    before = models.JSONField()
    after = models.JSONField()
    reason = models.TextField(blank=True)
    scope = models.CharField(max_length=40, blank=True)
    digest = models.CharField(max_length=64)

    objects = AuditQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["record_type", "record_id"])]

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.label}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("Audit entries are never changed.")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("Audit entries are never deleted.")

    @property
    def changes(self) -> list[tuple[str, Any, Any]]:
        return [(name, self.before.get(name), value) for name, value in sorted(self.after.items())]


class AuditHead(models.Model):
    """The one row that holds the newest digest, so that a cut-off tail shows too."""

    digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.digest


class Job(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    OPEN = (Status.QUEUED, Status.RUNNING)

    task = models.CharField(max_length=100)
    arguments = models.JSONField(default=dict)
    title = models.TextField()
    link = models.CharField(max_length=200, blank=True)
    slow = models.BooleanField(default=False)
    status = models.CharField(max_length=20, choices=Status, default=Status.QUEUED, db_index=True)
    attempts = models.PositiveIntegerField(default=0)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    scope = models.CharField(max_length=40, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = ScopedQuerySet.as_manager()

    def __str__(self) -> str:
        return self.title

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def audit_scope(self) -> str:
        return self.scope


class Worker(models.Model):
    """A process that runs jobs, and when it last said so."""

    name = models.CharField(max_length=300, unique=True)
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
