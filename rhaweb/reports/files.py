"""Keeping uploaded bytes."""

import hashlib
from collections.abc import Iterable, Iterator

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile

from rhaweb.core.storage import storage_faults
from rhaweb.formats import limits
from rhaweb.formats.problems import refusal
from rhaweb.formats.upload import Upload
from rhaweb.reports.models import StoredFile


def received(files: Iterable["UploadedFile[bytes]"]) -> list[Upload]:
    uploads = []
    for file in files:
        if (file.size or 0) > limits.FILE_BYTES:
            raise refusal(f"{file.name} is over the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB.")
        uploads.append(Upload(file.name or "upload", file.read()))
    return uploads


def keep(upload: Upload) -> StoredFile:
    """Call inside `serialized_write()`, which keeps two writers off one path."""
    file = StoredFile(name=upload.name[-255:], sha256=sha256(upload.content), size=len(upload.content))
    with storage_faults("Nothing of the upload was kept."):
        if not _holds(file):
            default_storage.delete(file.path)
            default_storage.save(file.path, ContentFile(upload.content))
    file.save()
    return file


def stored_paths() -> Iterator[str]:
    yield from (file.path for file in StoredFile.objects.iterator())


def is_intact(file: StoredFile) -> bool:
    with storage_faults(f"{file.name} could not be checked."):
        return _holds(file)


def _holds(file: StoredFile) -> bool:
    if not default_storage.exists(file.path):
        return False
    with default_storage.open(file.path) as stream:
        return sha256(stream.read()) == file.sha256


def upload_sha256(uploads: Iterable[Upload]) -> str:
    return combined_sha256(sha256(upload.content) for upload in uploads)


def combined_sha256(hashes: Iterable[str]) -> str:
    ordered = sorted(hashes)
    return ordered[0] if len(ordered) == 1 else sha256("".join(ordered).encode())


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
