"""The archive: a ZIP file of tables and stored files, and a manifest with the hash of each."""

import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, is_zipfile

from django.apps import apps
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model
from django.utils import timezone

from analysis.results import InputError
from rhaweb import __version__
from rhaweb.core.audit import consistent_view
from rhaweb.core.backup import tables
from rhaweb.core.models import AuditEntry
from rhaweb.core.records import DELETED
from rhaweb.core.storage import storage_faults

FORMAT = 1
_MANIFEST = "manifest.json"
# Who is signed in, or locked out, belongs to the installation and not to its records.
_LEFT_OUT = ("sessions", "axes")


@dataclass
class Manifest:
    format: int = FORMAT
    version: str = __version__
    made_at: str = ""
    migrations: list[list[str]] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    sha256: dict[str, str] = field(default_factory=dict)


def back_up(path: Path, stored_files: Iterable[str]) -> list[str]:
    """Writes the archive whole or not at all, and returns the files that were missing from storage.

    `stored_files` is read inside the same view of the database as the tables.
    """
    if path.is_file() and path.stat().st_size and not _is_archive(path):
        raise InputError(f"{path} exists and is no backup, so it was not replaced.")
    manifest, missing = Manifest(made_at=timezone.now().isoformat()), []
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".rhaweb-") as folder, consistent_view():
        draft = Path(folder) / "backup"
        draft.touch(mode=0o600)
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            applied = MigrationRecorder(connection).applied_migrations()
            manifest.migrations = sorted(list(key) for key in applied if key[0] not in _LEFT_OUT)
            for model in apps.get_models(include_auto_created=True):
                if model._meta.app_label not in _LEFT_OUT:
                    manifest.columns[model._meta.label_lower] = tables.columns(model)
                    _add(archive, manifest, f"tables/{model._meta.label_lower}.jsonl", tables.dump(model))
            for name in sorted(set(stored_files)):
                with storage_faults("No backup was made."):
                    stream = default_storage.open(name) if default_storage.exists(name) else None
                if stream is not None:
                    with stream:
                        _add(archive, manifest, f"files/{name}", stream.chunks())
                else:
                    missing.append(name)
            archive.writestr(_MANIFEST, json.dumps(asdict(manifest), indent=1))
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    return missing


def restore(path: Path) -> Manifest:
    """Builds the tables as they were at the backup, fills them, and migrates them to this release."""
    manifest = _checked_manifest(path)
    _require_empty()
    executor = MigrationExecutor(connection)
    targets = [(app, name) for app, name in manifest.migrations]
    known = set(executor.loader.disk_migrations or ())
    if set(executor.recorder.applied_migrations()) - known:
        raise InputError("This database belongs to another application or release. Restore into a new one.")
    if set(targets) - known:
        raise InputError(f"{path} was made by a later release ({manifest.version}). Upgrade first.")
    _drop_tables()
    executor = MigrationExecutor(connection)
    order = {key: None for target in targets for key in executor.loader.graph.forwards_plan(target)}
    plan = [(executor.loader.graph.nodes[key], False) for key in order]
    then = executor.migrate(targets, plan).apps
    models = [m for m in then.get_models(include_auto_created=True) if m._meta.label_lower in manifest.columns]
    with ZipFile(path) as archive, transaction.atomic(), connection.cursor() as cursor:
        # Migrations may have added rows, which the archive holds too.
        for statement in connection.ops.sql_flush(
            no_style(), [m._meta.db_table for m in models], allow_cascade=True
        ):
            cursor.execute(statement)
        for model in models:
            with archive.open(f"tables/{model._meta.label_lower}.jsonl") as lines:
                tables.load(model, manifest.columns[model._meta.label_lower], lines)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        _reserve_deleted_ids(models)
        for member in (name for name in manifest.sha256 if name.startswith("files/")):
            with archive.open(member) as stream, storage_faults("No record was restored."):
                default_storage.delete(member.removeprefix("files/"))
                default_storage.save(member.removeprefix("files/"), File(stream))
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    return manifest


def _add(archive: ZipFile, manifest: Manifest, name: str, pieces: Iterator[bytes]) -> None:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for piece in pieces:
            digest.update(piece)
            member.write(piece)
    manifest.sha256[name] = digest.hexdigest()


def _is_archive(path: Path) -> bool:
    if not is_zipfile(path):
        return False
    with ZipFile(path) as archive:
        return _MANIFEST in archive.namelist()


def _checked_manifest(path: Path) -> Manifest:
    with path.open("rb") as file:
        try:
            with ZipFile(file) as archive:
                stated = json.loads(archive.read(_MANIFEST))
                if stated["format"] > FORMAT:
                    raise InputError(f"{path} was made by a later release. Upgrade first.")
                manifest = Manifest(**stated)
                for name in {*manifest.sha256, *(f"tables/{label}.jsonl" for label in manifest.columns)}:
                    with archive.open(name) as member:
                        if hashlib.file_digest(member, "sha256").hexdigest() != manifest.sha256[name]:  # type: ignore[call-overload]
                            raise InputError(
                                f"{path} is damaged: {name} differs from its hash. Nothing was restored."
                            )
        except InputError:
            raise
        except (BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError, OSError, RuntimeError) as error:
            raise InputError(f"{path} is damaged, or is no backup ({error}). Nothing was restored.") from None
    return manifest


def _require_empty() -> None:
    """Nobody can store anything without leaving a user or an audit entry."""
    present = set(connection.introspection.table_names())
    with connection.cursor() as cursor:
        for table in sorted(present & {"core_user", "core_auditentry"}):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise InputError("This installation is not empty. Restore into a new data folder or database.")


def _drop_tables() -> None:
    ours = {*connection.introspection.django_table_names(), "django_migrations"}
    with connection.schema_editor() as editor:
        for table in ours & set(connection.introspection.table_names()):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})


def _reserve_deleted_ids(models: list[type[Model]]) -> None:
    """Old addresses, runs and audit entries still name them, so no new record may take one."""
    deleted = AuditEntry.objects.filter(action=DELETED).order_by("record_id")
    highest = dict(deleted.values_list("record_type", "record_id"))
    with connection.cursor() as cursor:
        for model in models:
            pk, table = highest.get(str(model._meta.model_name)), model._meta.db_table
            if not pk or model._base_manager.filter(pk__gte=pk).exists():
                continue
            if connection.vendor == "postgresql":
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, pk])
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, pk])
