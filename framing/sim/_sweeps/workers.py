"""A pool of local processes that never outlives the work it was made for.

A plain pool runs what it has queued even after Ctrl-C, and its workers stay for ever if their
parent is killed. Here a thread in each worker ends it when the parent says so, or dies.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait

_MAX_WORKERS = 61  # the most that Windows can wait for


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor]:
    """Enough processes for so many jobs. An exception in the block ends them at once."""
    count = max(1, min(jobs, os.cpu_count() or 1, _MAX_WORKERS))
    heard, said = multiprocessing.Pipe(duplex=False)
    with heard, said, ProcessPoolExecutor(count, initializer=_enlist, initargs=(heard,)) as pool:
        try:
            yield pool
        except BaseException:
            said.send("stop")  # never read, so that every worker sees it
            raise


def _enlist(stop: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([stop, parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
