from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "examples" / "published"
SIMULATED = ROOT / "examples" / "simulated"
FAULTS = ROOT / "tests" / "faults"
STORED_DEMO = ROOT / "tests" / "releases" / "0.1.0.zip"


def outside(name):
    """A third party's file, which the repository may not carry."""
    path = ROOT.parent / "shared" / "data" / "outside" / name
    if not path.exists():
        pytest.skip(f"{name} is third-party data and is not beside this checkout")
    return path
