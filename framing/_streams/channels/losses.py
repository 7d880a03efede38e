"""The data that channels have lost, kept so that the end of them all is no false success.

A program need not wait on each writer. A loss that it has heard of, because a read or a wait of
that channel raised the error, is its own to handle. Any other is raised at the end.
"""

from typing import Final

_MOST_KEPT: Final = 128


class Losses:
    def __init__(self) -> None:
        self._unheard: list[Exception] = []
        self._final: Exception | None = None

    def add(self, error: Exception, *, final: bool) -> None:
        """A `final` loss is raised at the end even if the program hears of it before."""
        self._forget_heard()
        if final or len(self._unheard) == _MOST_KEPT:
            self._final = self._final or error
        else:
            self._unheard.append(error)

    def check(self) -> None:
        """Raises a loss if there is one, and the same one every time."""
        self._forget_heard()
        self._final = self._final or next(iter(self._unheard), None)
        if self._final is not None:
            raise self._final.with_traceback(None)

    def _forget_heard(self) -> None:
        # An exception has a traceback once it has been raised, by whichever call.
        self._unheard = [error for error in self._unheard if error.__traceback__ is None]
