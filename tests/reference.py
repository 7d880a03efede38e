"""Other people's tables and captures, kept beside the repository. Without them, tests skip."""

import json
from pathlib import Path

import pytest

_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference"


def reference(name):
    path = _FOLDER / name
    if not path.is_file():
        pytest.skip(f"no reference data at ../shared/reference/{name}")
    return json.loads(path.read_text(encoding="utf-8"))
