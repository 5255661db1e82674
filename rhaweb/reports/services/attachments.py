"""Files that cannot be read, such as scans, kept with their lot."""

from analysis.tid.evidence import Provenance
from rhaweb.catalog.services import lot_for_report
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Role, User
from rhaweb.formats.upload import Upload
from rhaweb.reports import files
from rhaweb.reports.models import Attachment


@serialized_write()
def attach(upload: Upload, part_number: str, lot_number: str, *, by: User) -> Attachment:
    records.require_role(by, Role.ENGINEER)
    lot, _ = lot_for_report(part_number, lot_number, Provenance(), by=by)
    same = lot.attachments.filter(file__sha256=files.sha256(upload.content)).first()
    return same or records.create(Attachment(lot=lot, file=files.keep(upload)), by=by)
