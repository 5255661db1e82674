"""What `rhaweb verify` checks of environments."""

from collections.abc import Iterator

from rhaweb.core.audit import fingerprint
from rhaweb.core.integrity import altered_records, check
from rhaweb.core.models import AuditEntry
from rhaweb.environments.models import Environment, FluenceCurve
from rhaweb.environments.services import audited


@check
def stored_spectra() -> Iterator[str]:
    trail: dict[int, dict[str, object]] = {}
    for entry in AuditEntry.objects.filter(record_type="environment").order_by("id"):
        trail.setdefault(entry.record_id, {}).update(entry.after)
    for environment in Environment.objects.order_by("id").iterator(20):
        stored = audited(environment) | {"first_name": environment.first_name, "retired": environment.retired}
        expected = (audited(environment) if environment.built_in else {}) | {"first_name": "", "retired": False}
        if (
            stored != expected | trail.pop(environment.pk, {})
            or fingerprint(environment.content) != environment.content_sha256
        ):
            yield f"The environment {environment.pk} ({environment}) was altered."
    yield from (f"The environment {pk} was removed." for pk in trail)


@check
def stored_fluence_curves() -> Iterator[str]:
    return altered_records(FluenceCurve)
