"""Saving circuits. A model is checked before the transaction starts, since that can take a second."""

from django.shortcuts import get_object_or_404

from rhaweb.circuits.checking import check
from rhaweb.circuits.models import Circuit, Revision
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Role, User
from rhaweb.projects.access import require_member
from rhaweb.projects.models import Project


def add_circuit(project: Project, text: str, *, by: User, note: str = "", draft: bool = False) -> Circuit:
    require_member(project, by, Role.ENGINEER)
    text = _tidied(text)
    name = check(text, draft=draft).name
    with serialized_write():
        circuit = records.create(Circuit(project=project, name=name), by=by)
        _add_revision(circuit, text, note, by)
    return circuit


def change_circuit(
    circuit: Circuit,
    *,
    by: User,
    text: str | None = None,
    note: str = "",
    archived: bool | None = None,
    version: int | None = None,
) -> Circuit:
    """A `text` that differs from the current model becomes the next revision."""
    require_member(circuit.project, by, Role.ENGINEER)
    values: dict[str, object] = {} if archived is None else {"archived": archived}
    if text is not None:
        text = _tidied(text)
        values["name"] = check(text, draft=circuit.current.is_draft).name
    with serialized_write():
        stored = Circuit.objects.get(pk=circuit.pk)
        if text is None or text == stored.current.text:
            return records.update(stored, values, by=by, version=version)
        values["revision"] = stored.revision + 1
        revised = records.update(stored, values, by=by, action="revised", reason=note, version=version)
        _add_revision(revised, text, note, by)
    return revised


def restore(circuit: Circuit, number: int, *, by: User) -> Circuit:
    text = revision_of(circuit, number).text
    return change_circuit(circuit, by=by, text=text, note=f"Restored revision {number}")


def revision_of(circuit: Circuit, number: int) -> Revision:
    return get_object_or_404(circuit.revisions, number=number)


def _add_revision(circuit: Circuit, text: str, note: str, by: User) -> None:
    revision = Revision(circuit=circuit, number=circuit.revision, text=text, note=note, created_by_id=by.pk)
    records.create(revision, by=by)


def _tidied(text: str) -> str:
    """A browser and an editor end lines differently, and that is no revision."""
    return text.replace("\r\n", "\n").rstrip("\x1a\0\n ") + "\n"
