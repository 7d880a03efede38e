"""The optional C extension, and the choice of the path that the hot loops take.

Everything in `src/` is the twin of Python code that stays complete, and gives the same results.
The environment variable FRAMING_KERNEL, which setup.py reads too, chooses between them:

    auto, or unset        the fastest path there is
    native                the same, but it is an error if that is Python
    python                never the extension
    table, clmul, gfni    that path of the extension, or an error
"""

import importlib
import os
from functools import cache
from typing import Final

SWITCH: Final = "FRAMING_KERNEL"
PYTHON: Final = "python"
NATIVE_PATHS: Final = ("table", "clmul", "gfni")

_SETTINGS: Final = ("auto", "native", PYTHON, *NATIVE_PATHS)


def available_paths() -> tuple[str, ...]:
    """The paths that can run here, slowest first."""
    try:
        return PYTHON, *_native_paths()
    except ImportError:
        return (PYTHON,)


@cache
def chosen_path() -> str:
    """The path that this process takes. It is settled on first use, and not by an import."""
    setting = os.environ.get(SWITCH, "").strip().lower() or "auto"
    if setting not in _SETTINGS:
        raise ValueError(f"{SWITCH} must be one of {', '.join(_SETTINGS)}, not {setting!r}")
    if setting == PYTHON:
        return PYTHON
    if setting == "auto":
        return available_paths()[-1]
    try:
        paths = _native_paths()
    except ImportError as error:
        raise ValueError(
            f"{SWITCH}={setting} needs the C extension, which did not load ({error}): "
            "install the package again with a C compiler present"
        ) from error
    if setting == "native":
        return paths[-1]
    if setting not in paths:
        raise ValueError(f"{SWITCH}={setting} cannot run here: there is only {', '.join(paths)}")
    return setting


def _native_paths() -> tuple[str, ...]:
    paths: tuple[str, ...] = importlib.import_module(f"{__name__}._core").PATHS
    return paths
