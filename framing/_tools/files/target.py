"""The receiver's disk: what it holds already, and how a file comes to bear its name.

A file grows as a part beside its final place, under a name made from its own. The part is all
the state that resuming needs, so a kill at any moment leaves nothing to repair.
"""

import errno
import hashlib
import os
import stat
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, Final

from framing._tools.files.digests import Hashed, hash_file
from framing._tools.files.directory import Directory, is_link
from framing._tools.files.errors import CopyError, blaming
from framing._tools.files.messages import PERMISSIONS, Entry, File, Folder

SYNC_BYTES: Final = 8 << 20
"""A part is synced this often, so that no one sync keeps the link waiting for long."""


class Target:
    def __init__(self, root: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Makes the folder if it is missing, and raises `OSError` if it cannot be written."""
        self._root, self._overwrite = os.fspath(root), overwrite
        self._settled: dict[tuple[int, int], str] = {}  # the names of this copy, by their inodes
        if os.path.exists(root) and not os.path.isdir(root):
            raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), self._root)
        os.makedirs(root, exist_ok=True)
        if not os.access(root, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), self._root)

    def begin(self) -> None:
        """Forget the last list."""
        self._settled.clear()

    @contextmanager
    def _place(self, entry: Entry) -> Iterator[tuple[Directory, str]]:
        *parents, name = entry.name.split("/")
        with blaming(entry.name), Directory.beneath(self._root, parents) as directory:
            yield directory, name

    async def has(self, entry: Entry) -> bool:
        """Whether this very entry is there. Raises if something else is, and has to stay."""
        with self._place(entry) as (directory, name):
            if (status := self._look(entry, directory, name)) is None:
                return False
            if isinstance(entry, Folder):
                return True
            if status.st_size == entry.size:
                with directory.open(name, "rb") as file:
                    if await hash_file(file) == (entry.size, entry.digest):
                        directory.remove(_part_name(name))
                        self._settle(entry, status)
                        return True
            if not self._overwrite:
                raise _taken(entry)
            return False

    async def part(self, entry: File) -> Hashed | None:
        """What an interrupted copy left of this file, up to its present size."""
        with self._place(entry) as (directory, name):
            if not _is_sound(directory.status(_part_name(name))):
                return None
            with directory.open(_part_name(name), "rb") as file:
                held = await hash_file(file, entry.size)
        return held if held.size else None

    def make(self, entry: Folder) -> None:
        with self._place(entry) as (directory, name):
            directory.make_folder(name, entry.mode & PERMISSIONS | stat.S_IRWXU)

    async def store(self, entry: File, offset: int, content: AsyncIterator[bytes]) -> None:
        """Add `content` to the part at `offset`, and name the file if it then is the entry."""
        with ExitStack() as held:
            *parents, name = entry.name.split("/")
            with blaming(entry.name):
                directory = held.enter_context(Directory.beneath(self._root, parents))
                file = held.enter_context(_open_part(entry, directory, _part_name(name)))
                file.truncate(offset)
                file.seek(offset)
            async for chunk in content:  # an error of the link is not the disk's
                with blaming(entry.name):
                    _write(file, chunk)
            with blaming(entry.name):
                os.fsync(file.fileno())
                intact = await hash_file(file) == (entry.size, entry.digest)
                if sys.platform == "win32":  # elsewhere the lock is held until the part is gone
                    file.close()
                if not intact:
                    directory.remove(_part_name(name))
                    raise CopyError(
                        f"{entry.name}: its SHA-256 does not match, so it was dropped. "
                        "Did it change while it was being sent?"
                    )
                self._name(entry, directory, name)

    def finish(self, entry: Folder) -> None:
        """Once nothing more will be put in it, since that would change its time again."""
        with self._place(entry) as (directory, name):
            directory.set_time(name, entry.time_ns)
        self.sync(entry.name)

    def sync(self, folder: str = "") -> None:
        parts = folder.split("/") if folder else []
        with blaming(folder or "."), Directory.beneath(self._root, parts) as directory:
            directory.sync()

    def _name(self, entry: File, directory: Directory, name: str) -> None:
        self._look(entry, directory, name)  # much time may have passed since `has`
        directory.set_time(_part_name(name), entry.time_ns)
        try:
            directory.rename(_part_name(name), name, overwrite=self._overwrite)
        except FileExistsError:
            raise _taken(entry) from None
        if status := directory.status(name):
            self._settle(entry, status)

    def _look(self, entry: Entry, directory: Directory, name: str) -> os.stat_result | None:
        """What has the entry's name. Raises if not even `overwrite` may replace it."""
        if (status := directory.status(name)) is None:
            return None
        if is_link(status):
            raise CopyError(f"{entry.name}: a link has this name, and is not followed")
        if not (stat.S_ISDIR if isinstance(entry, Folder) else stat.S_ISREG)(status.st_mode):
            kind = type(entry).__name__.lower()
            raise CopyError(f"{entry.name}: something that is not a {kind} has this name")
        if twin := self._settled.get((status.st_dev, status.st_ino)):  # as where case is ignored
            raise CopyError(f"{entry.name}: this disk takes it for the same name as {twin}")
        return status

    def _settle(self, entry: File, status: os.stat_result) -> None:
        if status.st_ino and status.st_nlink == 1:
            self._settled[status.st_dev, status.st_ino] = entry.name


def _taken(entry: File) -> CopyError:
    return CopyError(
        f"{entry.name}: a different file has this name (receive with --overwrite to replace it)"
    )


def _part_name(name: str) -> str:
    """Of one length, because the file's own name may be as long as the disk allows."""
    return f".framing-{hashlib.sha256(name.encode()).hexdigest()[:32]}.part"


@contextmanager
def _open_part(entry: File, directory: Directory, part: str) -> Iterator[BinaryIO]:
    if not (resuming := _is_sound(directory.status(part))):
        directory.remove(part)
    mode = entry.mode & PERMISSIONS | stat.S_IRUSR | stat.S_IWUSR
    with directory.open(part, "r+b" if resuming else "x+b", mode) as file:
        locked, named, opened = _lock(file), directory.status(part), os.fstat(file.fileno())
        if not (locked and named and os.path.samestat(named, opened) and _is_sound(opened)):
            raise CopyError(f"{entry.name}: another program is writing it")
        if resuming:
            _set_mode(file, mode)  # the source's may have changed since the part was made
        yield file


def _set_mode(file: BinaryIO, mode: int) -> None:
    """As if the file had just been created with `mode`."""
    if sys.platform != "win32":
        umask = os.umask(0o077)  # it can be read only by setting it
        os.umask(umask)
        with suppress(OSError):  # only an owner may, and some disks have no permissions
            os.fchmod(file.fileno(), mode & ~umask)


def _is_sound(part: os.stat_result | None) -> bool:
    """A second hard link would make writing to the part a write to some other file."""
    return part is not None and stat.S_ISREG(part.st_mode) and part.st_nlink == 1


def _lock(file: BinaryIO) -> bool:
    """False if another receiver has the file. Windows itself will not rename an open one."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other error is a disk that has no locks
            return not isinstance(error, BlockingIOError)
    return True


def _write(file: BinaryIO, chunk: bytes) -> None:
    start = file.tell()
    while chunk:  # a disk that is nearly full takes only some, and fails at the next write
        chunk = chunk[file.write(chunk) :]
    if start // SYNC_BYTES != file.tell() // SYNC_BYTES:
        os.fsync(file.fileno())
