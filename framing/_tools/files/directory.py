"""One folder of the receiver, in which no operation follows a link.

Where the system can, the folder is held open and names are looked up from its descriptor, so that
a link which is planted after a check is not followed either. Windows has only the checks.
"""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Final, Self

HAS_DESCRIPTORS = os.open in os.supports_dir_fd

# Opening a named pipe would otherwise wait for its other end.
_CAREFULLY: Final = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
_NOT_ON_WINDOWS: Final = re.compile(
    r'[\x00-\x1f\\:*?"<>|]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)',
    re.IGNORECASE,
)


def windows_refuses(name: str) -> bool:
    """Whether Windows would take the name for a path, a device, a stream or another name."""
    return _NOT_ON_WINDOWS.search(name) is not None


def is_link(status: os.stat_result) -> bool:
    if sys.platform == "win32" and status.st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
        return True  # a junction
    return stat.S_ISLNK(status.st_mode)


class Directory:
    def __init__(self, path: str, descriptor: int | None) -> None:
        self._path, self._descriptor = path, descriptor

    @classmethod
    @contextmanager
    def beneath(cls, root: str, parts: list[str]) -> Iterator[Self]:
        """The folder at `parts`. The `root` is the user's own choice, and may be a link."""
        here = cls(root, os.open(root, os.O_RDONLY | os.O_DIRECTORY) if HAS_DESCRIPTORS else None)
        try:
            for part in parts:
                here._descend(part)
            yield here
        finally:
            if here._descriptor is not None:
                os.close(here._descriptor)

    def _descend(self, name: str) -> None:
        if (status := self.status(name)) is not None and is_link(status):
            raise OSError(errno.ELOOP, "a link is in the way, and is not followed")
        if (parent := self._descriptor) is not None:
            self._descriptor = os.open(name, os.O_DIRECTORY | _CAREFULLY, dir_fd=parent)
            os.close(parent)
        self._path = os.path.join(self._path, name)

    def _at(self, name: str) -> str:
        if sys.platform == "win32" and windows_refuses(name):
            raise OSError(errno.EINVAL, "Windows does not allow this name")
        return os.path.join(self._path, name) if self._descriptor is None else name

    def status(self, name: str) -> os.stat_result | None:
        """Of the name itself, even if it is a link. None if there is no such name."""
        try:
            return os.lstat(self._at(name), dir_fd=self._descriptor)
        except FileNotFoundError:
            return None

    def open(self, name: str, how: str, mode: int = 0) -> BinaryIO:
        """As the built-in `open`, with no buffer. A file that is created gets `mode`."""

        def opener(path: str, flags: int) -> int:
            return os.open(path, flags | _CAREFULLY, mode, dir_fd=self._descriptor)

        return open(self._at(name), how, buffering=0, opener=opener)  # type: ignore[return-value]

    def make_folder(self, name: str, mode: int) -> None:
        with suppress(FileExistsError):
            os.mkdir(self._at(name), mode, dir_fd=self._descriptor)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self._at(name), dir_fd=self._descriptor)

    def rename(self, old: str, new: str, *, overwrite: bool) -> None:
        """Without `overwrite`, raises `FileExistsError` if `new` is taken."""
        names, here = (self._at(old), self._at(new)), self._descriptor
        if not overwrite:
            try:
                os.link(*names, src_dir_fd=here, dst_dir_fd=here, follow_symlinks=here is None)
            except OSError:  # the name is taken, or the disk has no hard links, as with FAT
                if self.status(new) is not None:
                    raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
            else:
                self.remove(old)
                return
        os.replace(*names, src_dir_fd=here, dst_dir_fd=here)

    def set_time(self, name: str, time_ns: int) -> None:
        here = self._descriptor
        with suppress(PermissionError):  # only an owner may, and on some disks nobody is one
            os.utime(
                self._at(name), ns=(time_ns, time_ns), dir_fd=here, follow_symlinks=here is None
            )

    def sync(self) -> None:
        """Make the names in this folder outlast a power cut, on a disk that can."""
        if self._descriptor is not None:
            try:
                os.fsync(self._descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                    raise
