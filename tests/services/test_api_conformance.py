"""Schemathesis calls every operation with generated input, and holds the answers against the schema."""

import os
import subprocess
import sys
from pathlib import Path

from tests.paths import STORED_DEMO

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_call_gives_a_server_error_or_an_answer_outside_the_schema(install):
    site = install(
        "postgres" if "RHAWEB_TEST_POSTGRES" in os.environ else "sqlite", RHAWEB_API_CALLS_PER_MINUTE="1000000"
    )
    assert site.run("restore", STORED_DEMO).returncode == 0
    site.serve()
    token = site.run("user", "token", "admin").stdout.split()[-1]
    # Generated ids would find no record, and so leave most of the code unreached.
    (site.folder / "schemathesis.toml").write_text('[parameters]\n"path.id" = 1\n')
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{site.url}/api/v1/schema/", "--url", site.url),
        *("--header", f"Authorization: Bearer {token}", "--checks", CHECKS, "--seed", "1"),
        *("--phases", os.environ.get("RHAWEB_TEST_FUZZ_PHASES", "fuzzing")),
        *("--max-examples", os.environ.get("RHAWEB_TEST_FUZZ_EXAMPLES", "2")),
        *("--suppress-health-check", "all", "--no-shrink", "--request-timeout", "60"),
        # These two could lock the run out of the API.
        *("--exclude-operation-id", "tokens_revoke_create", "--exclude-operation-id", "users_partial_update"),
    ]
    done = subprocess.run(command, cwd=site.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-20_000:] + site.server.log.read_text()[-10_000:]
