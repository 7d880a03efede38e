"""The ways a copy fails for good. A link that fails is only an interruption."""

from collections.abc import Iterator
from contextlib import contextmanager


class CopyError(Exception):
    """The copy cannot go on. The other end is told the same words."""


class FormatError(CopyError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"the file format was broken by {fault}")


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn an error of the disk into a `CopyError` that names the file."""
    try:
        yield
    except OSError as error:
        raise CopyError(f"{name}: {error.strerror or error}") from error
