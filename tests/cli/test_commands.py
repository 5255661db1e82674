import os
import subprocess
import sys

import pytest

from rhaweb.cli import main
from tests.installation import Installation
from tests.paths import ROOT
from tests.steps import DOSES, RLAT


def test_analyze_prints_a_summary_and_makes_no_database(tmp_path):
    done = Installation(tmp_path).run("analyze", "lot", RLAT)
    assert (done.returncode, done.stderr) == (0, "")
    assert "21.1 krad(Si)" in done.stdout
    assert list(tmp_path.iterdir()) == []


def test_history_prints_its_recommendation(capsys):
    assert main(["analyze", "history", str(DOSES), "--mission-krad", "20"]) == 0
    assert "the waiver is supported at 20 krad(Si)" in capsys.readouterr().out


def test_files_that_name_no_lot_count_as_a_lot_each(tmp_path, capsys):
    for name, doses in (("a", (50, 55, 61)), ("b", (70, 64, 77))):
        (tmp_path / f"{name}.csv").write_text(
            "serial,failure_krad\n" + "".join(f"{n},{d}\n" for n, d in enumerate(doses))
        )
    assert main(["analyze", "history", str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]) == 0
    assert "from 2 lots" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["lot", "missing.csv"], "No such file"),
        (["lot", __file__], "test_commands.py"),
        (["lot", str(DOSES)], "holds 12 lots"),
        (["lot", str(RLAT), "--probability", "99"], "probability"),
        (["history", str(DOSES), "--mission-krad", "nan"], "mission_krad"),
    ],
)
def test_bad_input_exits_2_with_the_cause(arguments, cause, capsys):
    assert main(["analyze", *arguments]) == 2
    printed = capsys.readouterr()
    assert (cause in printed.err, printed.out) == (True, "")


def test_a_first_start_is_private_runs_jobs_in_threads_and_serves_the_example_client(tmp_path):
    with Installation(tmp_path) as site:
        site.add_engineer()
        assert site.run("user", "add", "erin", "--role", "viewer", "--token").returncode == 2
        site.serve()
        assert site.url.startswith("http://127.0.0.1:")
        assert list(site.passwords) == ["admin"]
        assert (tmp_path / "data" / "secret-key").stat().st_mode & 0o077 == 0
        report = site.call("reports/", file=RLAT)[1]["results"][0]
        run = site.call("analyses/", {"kind": "lot", "report": report["id"], "options": {"crossing": "straight"}})[
            1
        ]
        assert site.finished(run)["result"]["capability_krad"] == pytest.approx(21.163, abs=1e-3)
        taken = site.run("serve", "--port", site.url.rsplit(":", 1)[1])
        assert (taken.returncode, "Cannot listen" in taken.stderr) == (2, True)

        command = [sys.executable, ROOT / "examples" / "client.py", site.url, DOSES, "20"]
        printed = subprocess.check_output(command, env=os.environ | {"RHAWEB_TOKEN": site.token}, text=True)
    assert printed.startswith("SIM-OA2: 99% of parts survive")
