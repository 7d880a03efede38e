"""Breaks the engines and the locators on purpose, one way at a time, and expects a test to notice.

    python -m tests.stress.mutants [WORDS OF A NAME]

It works on a copy. Each mutant names the test that is likeliest to fail, and the others near it run
only if that passes. A failure counts only if the same test passes with nothing broken.
"""

import compileall
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.stress import mutants_auto, mutants_fixed

ROOT = Path(__file__).parents[2]
#: name: (file, what is there, what replaces it, words in the name of the likeliest test)
MUTANTS = mutants_fixed.MUTANTS | mutants_auto.MUTANTS
TESTS = {
    "_link": ["tests/link"],
    "_wire": ["tests/wire", "tests/link"],
    "codes": ["tests/codes"],
    "_export": ["tests/export", "tests/link/test_promise.py"],
}
#: Their C twins must not run in their place. tests/native holds the two equal.
WITH_TWINS = "_wire", "codes"


def mutate(file, old, new):
    source = (ROOT / "framing" / file).read_text(encoding="utf-8")
    if source.count(old) != 1:
        raise LookupError(f"{file} has {old!r} {source.count(old)} times")
    return source.replace(old, new)


def tests_named(words, folder):
    pattern = re.compile(rf"^def (test_\w*{words}\w*)", re.MULTILINE)
    return [
        f"{path.relative_to(ROOT).as_posix()}::{name}"
        for path in sorted((ROOT / folder).rglob("test_*.py"))
        for name in pattern.findall(path.read_text(encoding="utf-8"))
    ]


def likeliest_tests(file, words):
    return [test for folder in TESTS[file.split("/")[0]] for test in tests_named(words, folder)]


def first_failure(copy, tests, *, in_python):
    command = [sys.executable, "-Bm", "pytest", "-qx", "--tb=no", "--assert=plain", *tests]
    environment = {**os.environ, "FRAMING_KERNEL": "python"} if in_python else None
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    if failure := re.search(r"^FAILED (\S+::\w+)", done.stdout, re.MULTILINE):
        return failure[1]
    if done.returncode:
        raise RuntimeError(f"the tests did not run:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return None


def catcher(copy, file, old, new, words):
    """The first test that fails with this mutant in the copy, or None."""
    package, path = file.split("/")[0], Path(copy, "framing", file)
    path.write_text(mutate(file, old, new), encoding="utf-8")
    try:
        for tests in filter(None, [likeliest_tests(file, words), TESTS[package]]):
            if test := first_failure(copy, tests, in_python=package in WITH_TWINS):
                return test
        return None
    finally:
        shutil.copy2(ROOT / "framing" / file, path)


def main(*words):
    catchers = []
    with tempfile.TemporaryDirectory() as copy:
        for folder in "framing", "tests", "docs", "examples":
            shutil.copytree(ROOT / folder, Path(copy, folder))
        shutil.copy(ROOT / "pyproject.toml", copy)
        compileall.compile_dir(copy, quiet=1)  # once, and not for each mutant
        for name, mutant in MUTANTS.items():
            if " ".join(words) in name:
                catchers.append(catcher(copy, *mutant))
                print(f"{name}: {catchers[-1] or 'NO TEST FAILED'}", flush=True)
        tests = sorted(set(catchers) - {None})
        if broken := tests and first_failure(copy, tests, in_python=False):
            print(f"{broken} FAILS WITH NO MUTANT")
    return int(None in catchers or bool(broken))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
