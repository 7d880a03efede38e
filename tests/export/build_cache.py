"""Keeps what compilers make in `.c_cache`, for every worker of a test run and for later runs.

A build is known by the contents of all that goes into it, so a stale one is never used.
"""

import hashlib
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from tests.system_tools import require

CACHE = Path(__file__).parents[2] / ".c_cache"
KEPT_SECONDS = 24 * 3600


def built(make, tool, sources, settings=()):
    """The folder that `make(folder)` fills, by running `tool` on these files or folders.

    `settings` holds whatever else it depends on, apart from the text of the module of `make`.
    """
    require(tool)
    installed = Path(shutil.which(tool)).stat()
    digest = hashlib.sha256(repr((make.__qualname__, installed.st_mtime, settings)).encode())
    for source in Path(make.__code__.co_filename), *sources:
        for file in sorted(source.rglob("*.*")) if source.is_dir() else [source]:
            digest.update(repr((file.name, file.read_bytes())).encode())
    folder = _pruned_cache() / digest.hexdigest()[:24]
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            (unfinished := Path(scratch, "build")).mkdir()
            make(unfinished)
            with suppress(OSError):  # Another worker was quicker.
                unfinished.rename(folder)
    folder.touch()
    return folder


@cache
def _pruned_cache():
    CACHE.mkdir(exist_ok=True)
    for folder in CACHE.iterdir():
        with suppress(FileNotFoundError):
            if folder.stat().st_mtime < time.time() - KEPT_SECONDS:
                shutil.rmtree(folder)
    return CACHE
