"""`rhaweb backup`, `restore` and `verify`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from rhaweb.cli.installation import installation


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("backup", help="write all records and files to one archive, also while serving")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.set_defaults(run=backup)

    parser = commands.add_parser("restore", help="bring an archive into an empty installation")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.set_defaults(run=restore)

    parser = commands.add_parser("verify", help="look for altered audit entries, decisions, records and files")
    parser.set_defaults(run=verify)


def backup(given: Namespace) -> int:
    with installation(must_exist=True):
        from rhaweb.core.backup import archive
        from rhaweb.reports.files import stored_paths

        missing = archive.back_up(given.file, stored_paths())
    print(f"Wrote {given.file}.")
    for name in missing:
        print(f"rhaweb: the stored file {name} is missing, so the archive lacks it.", file=sys.stderr)
    return 1 if missing else 0


def restore(given: Namespace) -> None:
    with installation(migrate=False):
        from rhaweb.core.backup import archive

        manifest = archive.restore(given.file)
    print(
        f"Restored the backup of {manifest.made_at[:16].replace('T', ' ')} UTC, made by release {manifest.version}."
    )


def verify(given: Namespace) -> int:
    with installation(must_exist=True):
        from rhaweb.core import integrity
        from rhaweb.core.audit import consistent_view

        with consistent_view():
            alterations, digest = integrity.find_alterations(), integrity.newest_digest()
    print(*alterations or [f"Nothing was altered. The newest audit hash is {digest or 'none yet'}."], sep="\n")
    return 1 if alterations else 0
