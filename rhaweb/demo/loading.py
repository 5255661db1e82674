from collections.abc import Iterable, Sequence
from typing import Any

from analysis.categories import proposed_category
from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Part, Process, Technology
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import system_user
from rhaweb.formats.reports import ReadOptions, read_reports
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv
from rhaweb.paths import ASSETS
from rhaweb.reports.services.storing import import_reports


def example(path: str) -> Upload:
    file = ASSETS / "examples" / path
    return Upload(file.name, file.read_bytes())


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Upload:
    return Upload(name, write_csv(header, rows))


@serialized_write()
def add(upload: Upload, description: str, **for_the_file: Any) -> list[Part]:
    """Stores the file and describes its parts, unless one exists: the demo never mixes into a user's data."""
    options, by = ReadOptions(**for_the_file), system_user()
    keys = {Part.key_of(report.part) for report in read_reports([upload], options).reports}
    if Part.objects.filter(key__in=keys).exists():
        return []
    import_reports([upload], options, by=by)
    unstated = Process.objects.filter(parts__key__in=keys, technology=Technology.UNKNOWN)
    if options.technology and (process := unstated.first()):
        catalog.correct(process, {"technology": options.technology}, by=by)
    described = {"description": description, "category": proposed_category(description)}
    return [catalog.correct(part, described, by=by) for part in Part.objects.filter(key__in=keys)]
