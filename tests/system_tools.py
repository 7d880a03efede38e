"""System tools that some tests need."""

import os
import shutil

import pytest


def require(*programs):
    """Skip the test unless every program is installed; with FRAMING_REQUIRE_TOOLS=1, fail it."""
    missing = [program for program in programs if shutil.which(program) is None]
    if missing:
        unavailable(f"not installed: {', '.join(missing)}")


def unavailable(reason):
    """The same, for something that is not a program, such as a compiler's runtime library."""
    if os.environ.get("FRAMING_REQUIRE_TOOLS") == "1":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
