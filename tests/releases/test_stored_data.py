"""Each archive here is a backup made by a release, which every later release must open. None is ever replaced."""

import ast
import inspect
import json
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from analysis.circuit import CircuitOptions
from rhaweb.core.recipes import RECIPE_V1
from tests.installation import Installation
from tests.paths import ROOT

HERE = Path(__file__).parent
# What each release itself found in its backup. Its demo has one waiver that new evidence has put out of date.
AS_RELEASED = {
    "0.1.0": {
        "out_of_date": [3],
        "circuits": ["meets_mission", "meets_mission"],
        "waivers": {
            "1": ["submitted", 1, False, []],
            "2": ["approved", 2, False, []],
            "3": ["approved", 3, True, ["There is new evidence on lot A7."]],
            "4": ["submitted", 4, False, []],
        },
    }
}


def succeed(site, *arguments):
    done = site.run(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def in_shell(site, *scripts):
    """Runs them in one process, since each start takes seconds, and returns the lines of JSON that they print."""
    printed = succeed(site, "shell", "-v0", "-c", "\n".join((HERE / script).read_text() for script in scripts))
    return map(json.loads, printed.splitlines())


def stored_rows(archive, kind):
    with zipfile.ZipFile(archive) as stored:
        columns = json.loads(stored.read("manifest.json"))["columns"][kind]
        lines = stored.read(f"tables/{kind}.jsonl").splitlines()
    return [dict(zip(columns, json.loads(line), strict=True)) for line in lines]


def check_release(archive, folder, source):
    site = Installation(folder, PYTHONPATH=str(source))
    manage = Installation(folder, (sys.executable, source / "manage.py"), PYTHONPATH=str(source))
    succeed(site, "restore", archive)
    succeed(site, "verify")
    lines = {str(line["id"]): line["state"] for line in stored_rows(archive, "projects.line")}
    found, opened = in_shell(manage, "recheck_everything.py", "open_everything.py", "store_again.py")
    assert found == AS_RELEASED[archive.stem] | {"lines": lines}
    assert all(opened[kind] >= len(stored_rows(archive, kind)) > 0 for kind in opened)
    assert len(opened) == 8
    succeed(site, "verify")


def add_field(path, class_name, declaration):
    tree = ast.parse(path.read_text())
    next(node for node in tree.body if getattr(node, "name", "") == class_name).body += ast.parse(declaration).body
    path.write_text(ast.unparse(tree))


@pytest.mark.parametrize("archive", sorted(HERE.glob("*.zip")), ids=lambda path: path.stem)
def test_what_a_release_stored_opens_whole_and_gains_no_change(archive, tmp_path):
    check_release(archive, tmp_path, ROOT)


def test_a_new_field_on_every_hashed_record_changes_nothing_that_is_stored(tmp_path):
    source = tmp_path / "source"
    for name in ("analysis", "rhaweb"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("templates", "static", "examples"):
        (source / name).symlink_to(ROOT / name)
    shutil.copy(ROOT / "manage.py", source)
    for kind in (*RECIPE_V1, CircuitOptions):
        path = source / Path(inspect.getfile(kind)).relative_to(ROOT)
        add_field(path, kind.__name__, "later: float | None = None")
    add_field(source / "rhaweb/projects/models/policies.py", "Policy", "later = models.FloatField(null=True)")
    manage = Installation(tmp_path / "scratch", (sys.executable, source / "manage.py"), PYTHONPATH=str(source))
    assert "Add field later" in succeed(manage, "makemigrations", "projects")
    check_release(HERE / "0.1.0.zip", tmp_path / "site", source)
