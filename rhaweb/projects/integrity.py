"""What `rhaweb verify` checks of projects, policies and waivers."""

from collections import defaultdict
from collections.abc import Iterator

from rhaweb.core.integrity import altered_records, check
from rhaweb.core.models import AuditEntry
from rhaweb.environments.models import DoseCurve
from rhaweb.projects.models import Policy, Project, Waiver
from rhaweb.projects.presets import PRESETS, fields_of
from rhaweb.projects.seals import seals_of

_NAMES = {
    "request_sha256": "request or its attachments",
    "terms_sha256": "frozen dose, policy or recommendation",
    "decision_sha256": "status or decision",
    "run_sha256": "frozen run",
}


@check
def altered_projects() -> Iterator[str]:
    yield from altered_records(DoseCurve)
    yield from altered_records(Project)
    trail = AuditEntry.objects.filter(record_type="project", action="set members").order_by("id")
    audited = {pk: after["members"] for pk, after in trail.values_list("record_id", "after")}
    for project in Project.objects.prefetch_related("members").order_by("id"):
        if sorted(map(str, project.members.all())) != audited.get(project.pk):
            yield f"The members of project {project.pk} were altered."


@check
def altered_policies() -> Iterator[str]:
    yield from altered_records(Policy, preset="")
    for preset, (name, *_) in PRESETS.items():
        if not Policy.objects.filter(preset=preset, **fields_of(preset)).exists():
            yield f"The preset {name} was altered."


@check
def altered_waivers() -> Iterator[str]:
    sealed: dict[int, dict[str, str | None]] = defaultdict(dict)
    for entry in AuditEntry.objects.filter(record_type="waiver").order_by("id").iterator():
        latest = sealed[entry.record_id]
        for name in _NAMES.keys() & entry.after.keys():
            # A later step would otherwise seal an edit that was made before it.
            if entry.before.get(name) != latest.get(name):
                yield f"The {_NAMES[name]} of waiver {entry.record_id} was altered before audit entry {entry.pk}."
            latest[name] = entry.after[name]
    for waiver in Waiver.objects.order_by("id").iterator():
        if not (latest := sealed.pop(waiver.pk, {})):
            yield f"Waiver {waiver.pk} has no audit entry, so the application did not make it."
            continue
        for name, seal in seals_of(waiver).items():
            if seal != latest.get(name):
                yield f"The {_NAMES[name]} of waiver {waiver.pk} was altered."
    yield from (f"Waiver {pk} was deleted." for pk in sealed)
