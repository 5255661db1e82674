from analysis.results import as_json
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Role, User
from rhaweb.environments.models import DoseCurve
from rhaweb.formats.dose_depth import DoseDepthCurve
from rhaweb.formats.upload import Upload
from rhaweb.reports import files


@serialized_write()
def add_curve(curve: DoseDepthCurve, upload: Upload, *, scope: str, by: User) -> DoseCurve:
    """`curve` is what was read from `upload`. The caller has checked that `by` may write in `scope`."""
    records.require_role(by, Role.ENGINEER)
    return records.create(
        DoseCurve(file=files.keep(upload), scope=scope, created_by_id=by.pk, **as_json(curve)), by=by
    )
