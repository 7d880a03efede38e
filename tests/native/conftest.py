import os

import pytest

from framing._native import NATIVE_PATHS, PYTHON, SWITCH, available_paths
from tests.system_tools import require


@pytest.fixture(scope="session")
def core():
    """The extension. Its absence is a failure, unless it is switched off or cannot be compiled."""
    if os.environ.get(SWITCH) == PYTHON:
        pytest.skip(f"{SWITCH}={PYTHON} switches the C extension off")
    try:
        from framing._native import _core
    except ImportError as error:
        require("cc")
        pytest.fail(f"the C extension did not load ({error}): build it, or set {SWITCH}={PYTHON}")
    return _core


@pytest.fixture(scope="session", params=NATIVE_PATHS)
def path(request, core):
    if request.param not in available_paths():
        pytest.skip(f"this processor lacks the {request.param} path")
    return request.param
