from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from django.core.exceptions import ValidationError

from analysis.results import as_json
from rhaweb.core import records
from rhaweb.core.audit import fingerprint, record_change, serialized_write
from rhaweb.core.models import Role, User
from rhaweb.core.recipes import hashed_fields
from rhaweb.core.records import require_role
from rhaweb.environments.models import DoseCurve, Environment, FluenceCurve
from rhaweb.formats.dose_depth import DoseDepthCurve
from rhaweb.formats.fluence_depth import FluenceDepthCurve
from rhaweb.formats.spectra import SpectrumOptions, joined, read_spectra
from rhaweb.formats.upload import Upload
from rhaweb.reports import files


def add_environment(
    uploads: Sequence[Upload], options: SpectrumOptions, *, name: str = "", by: User
) -> tuple[Environment, bool]:
    """The environment, and whether it is new. The same spectra again give the same one."""
    require_role(by, Role.ENGINEER)
    read = joined(read_spectra(upload, options) for upload in uploads)
    content, name = list(map(hashed_fields, read.spectra)), " ".join(name.split())
    content_sha256 = fingerprint(content)
    with serialized_write():
        same = Environment.objects.filter(content_sha256=content_sha256)
        if stored := (same.filter(name__iexact=name) if name else same).first():
            return stored, False
        if name and _is_taken(name):
            raise ValidationError({"name": "Another environment has this name."})
        environment = Environment(
            name=name or _free_name(read.spectra[0].name),
            content=content,
            content_sha256=content_sha256,
            warnings=as_json(read.warnings),
            created_by_id=by.pk,
        )
        environment.full_clean()
        environment.save()
        environment.files.set([files.keep(upload) for upload in uploads])
        record_change(environment, "created", by=by, after=audited(environment))
    return environment, True


@serialized_write()
def change_environment(
    environment: Environment, values: Mapping[str, Any], *, by: User, version: int | None = None
) -> Environment:
    """`values` may hold `name` and `retired`."""
    require_role(by, Role.ENGINEER)
    stored = Environment.objects.get(pk=environment.pk)
    name = " ".join(values.get("name", stored.name).split())
    own = {"name": name, "retired": values.get("retired", stored.retired)}
    if name != stored.name:
        if stored.built_in:
            raise ValidationError({"name": "A built-in environment keeps its name."})
        if Environment.objects.filter(name__iexact=name).exclude(pk=stored.pk).exists():
            raise ValidationError({"name": "Another environment has this name."})
        own["first_name"] = stored.first_name or stored.name
    return records.update(stored, own, by=by, version=version)


def audited(environment: Environment) -> dict[str, object]:
    """Hashes stand for the thousands of points."""
    return {
        "name": environment.name,
        "content_sha256": environment.content_sha256,
        "files": sorted(file.sha256 for file in environment.files.all()),
    }


def _is_taken(name: str) -> bool:
    return Environment.objects.filter(name__iexact=name).exists()


def _free_name(file_name: str) -> str:
    """SPENVIS gives the files of every mission the same name."""
    names = (file_name if number == 1 else f"{file_name} ({number})" for number in count(1))
    return next(name for name in names if not _is_taken(name))


@serialized_write()
def add_curve(curve: DoseDepthCurve, upload: Upload, *, scope: str, by: User) -> DoseCurve:
    """`curve` is what was read from `upload`. The caller has checked that `by` may write in `scope`."""
    records.require_role(by, Role.ENGINEER)
    return records.create(
        DoseCurve(file=files.keep(upload), scope=scope, created_by_id=by.pk, **as_json(curve)), by=by
    )


@serialized_write()
def add_fluence_curve(read: FluenceDepthCurve, upload: Upload, *, scope: str, by: User) -> FluenceCurve:
    """As `add_curve`."""
    records.require_role(by, Role.ENGINEER)
    return records.create(
        FluenceCurve(file=files.keep(upload), scope=scope, created_by_id=by.pk, **as_json(read)), by=by
    )
