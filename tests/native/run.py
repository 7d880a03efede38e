"""Runs tests in the two ways that one pytest process cannot. From the top of the repository:

    python -m tests.native.run paths [PYTEST ARGUMENTS]
    python -m tests.native.run sanitizers [PYTEST ARGUMENTS]

`paths` runs the codes and wire tests once on each path that this processor has. `sanitizers` builds
a copy of the extension with GCC's address and undefined-behaviour sanitizers, warnings as errors,
and runs the native and wire tests on it. The extension in the tree is left alone.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from framing._native import PYTHON, SWITCH, available_paths

WARNINGS = "-Wall -Wextra -Wconversion -Wshadow -Werror"
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"

# pytest puts the repository first on the import path, so the copy is imported before it starts.
PYTEST_ON_A_COPY = """
import os, sys
del os.environ["LD_PRELOAD"]  # other programs that the tests start may hang with it
sys.path.insert(0, copy := sys.argv.pop(1))
import framing._native._core, pytest
assert framing._native._core.__file__.startswith(copy)
sys.exit(pytest.main())
"""


def run(command, **environment):
    if status := subprocess.call(command, env={**os.environ, **environment}):
        sys.exit(status)


def paths(arguments):
    if available_paths() == (PYTHON,):
        sys.exit("the C extension did not load, so its paths cannot be tested")
    for path in available_paths():
        print(f"{SWITCH}={path}", flush=True)
        pytest = [sys.executable, "-m", "pytest", "-q", "tests/codes", "tests/wire", *arguments]
        run(pytest, **{SWITCH: path})


def sanitizers(arguments):
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree("framing", Path(copy, "framing"), ignore=shutil.ignore_patterns("*.so"))
        native = Path(copy, "framing", "_native")
        flags = f"-std=c11 -O2 -g -shared -fPIC {WARNINGS} {SANITIZERS}".split()
        flags += ["-isystem", sysconfig.get_path("include"), "-o", native / "_core.abi3.so"]
        run(["gcc", *flags, *native.glob("src/**/*.c")])
        # Capturing the descriptors would swallow the report of a sanitizer that ends the process.
        tests = ["-q", "--capture=sys", "tests/native", "tests/wire", *arguments]
        run(
            [sys.executable, "-c", PYTEST_ON_A_COPY, copy, *tests],
            LD_PRELOAD=runtime,
            PYTHONMALLOC="malloc",  # so that small objects get red zones too
            ASAN_OPTIONS="detect_leaks=0",  # the interpreter does not free everything at exit
            UBSAN_OPTIONS="print_stacktrace=1",
            **{SWITCH: "native"},
        )


if __name__ == "__main__":
    commands = {"paths": paths, "sanitizers": sanitizers}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](sys.argv[2:])
