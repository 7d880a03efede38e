"""The sender's disk: which files the user's paths stand for, and their content."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from typing import Final

from framing._tools.files.digests import Hashed, hash_file
from framing._tools.files.errors import CopyError, blaming
from framing._tools.files.messages import PERMISSIONS, Entry, File, Folder, ListRules, name_fault

_LATEST_NS: Final = (1 << 63) - 1


class Source:
    """Walks the paths at once, so that a mistake raises before anyone waits for a peer.

    A link that the user names is followed. One inside a folder is not, since it may lead to
    anything. That, and whatever else the format cannot carry, is listed in `left_out`.
    """

    def __init__(self, paths: Iterable[str | os.PathLike[str]]) -> None:
        self.left_out: list[str] = []
        self._paths: dict[str, str] = {}
        self._folders: set[str] = set()
        self._hashes: dict[str, tuple[object, Hashed]] = {}
        self._rules = ListRules()
        for path in [os.fspath(path) for path in paths]:
            name, mode = os.path.basename(os.path.abspath(path)), os.stat(path).st_mode
            if name in self._paths and os.path.samefile(path, self._paths[name]):
                continue  # two patterns of the shell matched it
            if fault := _fault(name, mode):
                raise ValueError(f"{path}: {fault}")
            try:
                self._walk(path, name, mode)
            except CopyError as error:
                raise ValueError(str(error)) from None

    def _walk(self, path: str, name: str, mode: int) -> None:
        waiting = [(path, name, mode)]
        while waiting:
            path, name, mode = waiting.pop()
            if fault := _fault(name, mode):
                self.left_out.append(f"{path}: {fault}")
                continue
            self._rules.check(name, is_folder=stat.S_ISDIR(mode))
            self._paths[name] = path
            if stat.S_ISDIR(mode):
                self._folders.add(name)
                for child in sorted(os.listdir(path), reverse=True):
                    inside = os.path.join(path, child)
                    waiting.append((inside, f"{name}/{child}", os.lstat(inside).st_mode))
            elif not os.access(path, os.R_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES), path)

    @property
    def names(self) -> Iterable[str]:
        """Each folder comes before what it holds."""
        return self._paths.keys()

    async def describe(self, name: str) -> Entry:
        """The entry as it is now. A file is hashed again only if it has changed."""
        with blaming(name):
            status = os.stat(self._paths[name])
        mode = status.st_mode & PERMISSIONS
        time_ns = max(-_LATEST_NS, min(status.st_mtime_ns, _LATEST_NS))
        if name in self._folders:
            return Folder(mode, time_ns, name)
        if not stat.S_ISREG(status.st_mode):
            raise CopyError(f"{name}: it is no longer a file")
        version = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if name not in self._hashes or self._hashes[name][0] != version:
            with blaming(name), open(self._paths[name], "rb") as file:
                self._hashes[name] = version, await hash_file(file)
        return File(mode, time_ns, *self._hashes[name][1], name)

    async def hash_start(self, entry: File, size: int) -> Hashed:
        with blaming(entry.name), open(self._paths[entry.name], "rb") as file:
            return await hash_file(file, size)

    def read(self, entry: File, offset: int, chunk_bytes: int) -> Iterator[bytes]:
        """From `offset` to the size that was announced, however the file has grown since."""
        with blaming(entry.name), open(self._paths[entry.name], "rb") as file:
            file.seek(offset)
            while left := entry.size - file.tell():
                if not (chunk := file.read(min(left, chunk_bytes))):
                    raise CopyError(f"{entry.name}: it shrank while it was being sent")
                yield chunk


def _fault(name: str, mode: int) -> str | None:
    if stat.S_ISLNK(mode):
        return "it is a symbolic link"
    if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
        return "it is neither a file nor a folder"
    return name_fault(name)
