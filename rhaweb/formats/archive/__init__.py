"""Archives: spreadsheets of old results, with a row for each part or test."""

from rhaweb.formats.archive.options import ROLES, ArchiveOptions
from rhaweb.formats.archive.reader import Archive, ReturnedRow, layout_of, read_archive, returned_file
from rhaweb.formats.archive.rows import ArchiveRow

__all__ = [
    "ROLES",
    "Archive",
    "ArchiveOptions",
    "ArchiveRow",
    "ReturnedRow",
    "layout_of",
    "read_archive",
    "returned_file",
]
