"""What `rhaweb verify` checks of environments."""

from collections.abc import Iterator

from rhaweb.core.audit import fingerprint
from rhaweb.core.integrity import check
from rhaweb.core.models import AuditEntry
from rhaweb.environments.models import Environment
from rhaweb.environments.services import audited


@check
def stored_spectra() -> Iterator[str]:
    trail = dict(AuditEntry.objects.filter(record_type="environment").values_list("record_id", "after"))
    for environment in Environment.objects.order_by("id").iterator(20):
        expected = trail.pop(environment.pk, audited(environment) if environment.built_in else None)
        if audited(environment) != expected or fingerprint(environment.content) != environment.content_sha256:
            yield f"The environment {environment.pk} ({environment}) was altered."
    yield from (f"The environment {pk} was removed." for pk in trail)
