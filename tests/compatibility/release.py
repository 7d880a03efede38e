"""The released version, installed from the git history, for tests to run against this tree.

It gets an environment of its own under `.release_cache`, which is built once and borrows only the
dependencies of the environment that runs the tests. Tests reach it through the `release` fixture.
"""

import io
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

from filelock import FileLock

from tests.system_tools import require, unavailable

COMMIT = "8e0c08aef9731375e14c2598a10eec83c4fc7f32"
ROOT = Path(__file__).parents[2]
PROGRAMS = Path(__file__).with_name("programs")
_CACHE = ROOT / ".release_cache" / f"{COMMIT[:7]}-{sys.implementation.cache_tag}"


class Release:
    def __init__(self, folder):
        self.source = folder / "source"
        self._environment = folder / "environment"
        bases = {"base": self._environment, "platbase": self._environment}
        paths = sysconfig.get_paths("venv", bases)
        self._packages = Path(paths["purelib"])
        #: The start of a command line. Isolated mode keeps the working tree off the import path.
        self.python = [str(Path(paths["scripts"], "python")), "-I"]
        #: The variables to run it with: the choice of kernel under test is not the release's.
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith("FRAMING_")}

    def run(self, *arguments, cwd=None):
        """The standard output of the release's Python, which must succeed."""
        command = [*self.python, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, cwd=cwd, env=self.variables)
        assert done.returncode == 0, done.stderr.decode(errors="replace")
        return done.stdout.decode()

    def command(self, *arguments, cwd=None):
        """The standard output of the release's `framing` command."""
        return self.run("-m", "framing", *arguments, cwd=cwd)

    def install(self):
        archive = _git("archive", "--format=zip", COMMIT, check=True).stdout
        zipfile.ZipFile(io.BytesIO(archive)).extractall(self.source)
        venv.create(self._environment, symlinks=os.name == "posix")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        done = subprocess.run(
            [*pip, self._packages, self.source], capture_output=True, text=True, env=self.variables
        )
        if done.returncode:
            unavailable(f"pip could not install the release: {done.stderr[-1000:]}")

    def borrow_dependencies(self):
        """Put this environment's packages on the release's path, behind its own."""
        folder = metadata.distribution("bitarray").locate_file("")
        listing = self._packages / "dependencies.pth"
        # Another process may be starting the release, so the file is not rewritten without need.
        if not listing.exists() or listing.read_text() != f"{folder}\n":
            listing.write_text(f"{folder}\n")

    def check_origin(self):
        origin = Path(self.run("-c", "import framing; print(framing.__file__)", cwd=ROOT).strip())
        assert origin.samefile(self._packages / "framing" / "__init__.py"), origin
        return origin.parent


def installed():
    """The release, built if need be. Without the history, the calling test is skipped."""
    require("git")
    if not (ROOT / ".git").exists():
        unavailable(f"the release comes from the git history, and {ROOT} is not a clone")
    if _git("cat-file", "-e", f"{COMMIT}^{{commit}}").returncode:
        unavailable(f"the history lacks the release, {COMMIT[:7]}: try git fetch --unshallow")
    release, complete = Release(_CACHE), _CACHE / "complete"
    _CACHE.parent.mkdir(exist_ok=True)
    with FileLock(_CACHE.with_suffix(".lock")):
        if not (complete.exists() and shutil.which(release.python[0])):
            shutil.rmtree(_CACHE, ignore_errors=True)
            release.install()
            complete.touch()
        release.borrow_dependencies()
    release.check_origin()
    return release


def _git(*arguments, check=False):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, check=check)
