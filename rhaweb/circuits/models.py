from functools import cached_property

from django.db import models
from django.urls import reverse

from analysis.circuit import Circuit as Model
from rhaweb.core.models import Record, User
from rhaweb.formats import limits
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.reader import read_circuit
from rhaweb.projects.models import Project
from rhaweb.projects.models.projects import InProjectQuerySet, scope_of


class Circuit(Record):
    project = models.ForeignKey(Project, models.PROTECT, related_name="circuits")
    name = models.CharField(max_length=limits.NAME_LENGTH, help_text="As its current model gives it.")
    revision = models.PositiveIntegerField(default=1, help_text="The number of its current revision.")
    archived = models.BooleanField(default=False, help_text="The project's page leaves it out.")

    objects = InProjectQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name

    @property
    def audit_scope(self) -> str:
        return scope_of(self.project_id)

    @cached_property
    def current(self) -> "Revision":
        return self.revisions.get(number=self.revision)


class Revision(Record):
    """A circuit's model as it was saved. It never changes."""

    circuit = models.ForeignKey(Circuit, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    text = models.TextField(help_text="The model, as YAML.")
    note = models.CharField(max_length=500, blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["circuit", "number"], name="one_revision_a_number")]

    def __str__(self) -> str:
        return f"{self.circuit}, revision {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("circuit-revision", args=[self.circuit_id, self.number])

    @property
    def audit_scope(self) -> str:
        return self.circuit.audit_scope

    @cached_property
    def document(self) -> YamlDocument:
        return YamlDocument(self.text)

    @cached_property
    def model(self) -> Model:
        return read_circuit(self.document, draft=True)

    @property
    def is_draft(self) -> bool:
        return not self.model.subcircuits
