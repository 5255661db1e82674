import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

from tests.paths import STORED_DEMO
from tests.steps import RLAT


def tables_of(archive):
    with zipfile.ZipFile(archive) as stored:
        tables = [name for name in stored.namelist() if name.startswith("tables/")]
        return {name: list(map(json.loads, stored.read(name).splitlines())) for name in tables}


def move(source, target):
    archive = source.folder / "backup.zip"
    for done in (source.run("backup", archive), target.run("restore", archive), target.run("verify")):
        assert done.returncode == 0, done.stdout + done.stderr
    target.token = source.token
    return target


def test_the_demo_moves_from_sqlite_to_postgresql_and_back_unchanged(install):
    first, postgres, last = install("sqlite"), install("postgres"), install("sqlite")
    assert first.run("restore", STORED_DEMO).returncode == 0
    first.add_engineer()
    move(move(first, postgres), last)
    assert tables_of(postgres.folder / "backup.zip") == tables_of(first.folder / "backup.zip")
    assert last.sql("SELECT COUNT(*) FROM reports_reading") == first.sql("SELECT COUNT(*) FROM reports_reading")
    assert postgres.serve().call("reports/", file=RLAT.read_bytes().replace(b"SIM-OA1", b"SIM-NEW"))[0] == 201


def test_a_backup_made_during_uploads_is_consistent(install):
    site = install("sqlite", engineer=True).serve()
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(move, site, install("sqlite"))
        for lot in range(300):
            if not (site.folder / "backup.zip").exists() and not moving.done():
                assert site.call("reports/", file=RLAT.read_bytes().replace(b"SIM-OA1", b"SIM-%d" % lot))[0] == 201
        ((reports, readings),) = moving.result().sql(
            "SELECT (SELECT COUNT(*) FROM reports_report), (SELECT COUNT(*) FROM reports_reading)"
        )
    assert readings == 252 * reports > 0


def test_restore_refuses_a_damaged_archive_and_an_installation_in_use(install):
    source, empty = install("sqlite", engineer=True), install("sqlite")
    assert "no installation" in install("sqlite").run("backup", "nothing.zip").stderr
    whole = source.folder / "backup.zip"
    source.run("backup", whole)
    assert "not empty" in source.run("restore", whole).stderr

    cut, edited = source.folder / "cut.zip", source.folder / "edited.zip"
    cut.write_bytes(whole.read_bytes()[:-300])
    with zipfile.ZipFile(whole) as original, zipfile.ZipFile(edited, "w") as copy:
        for name in original.namelist():
            copy.writestr(name, original.read(name).replace(b'"engineer"', b'"admin"'))
    for damaged in (cut, edited):
        refused = empty.run("restore", damaged)
        assert (refused.returncode, "damaged" in refused.stderr) == (2, True)
    assert empty.run("restore", whole).returncode == 0
