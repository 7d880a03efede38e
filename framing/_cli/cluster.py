"""A Dask cluster as an executor, whose loss is one line and not Dask's own tracebacks."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import ExitStack, contextmanager

import typer

from framing._cli.output import say

CONNECT_SECONDS = 10


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--cluster needs Dask: install linear-framing[cluster]") from None
    with ExitStack() as stack:
        # A client logs each failed try to reconnect, and an error for each run that it drops.
        for logger in map(logging.getLogger, ["distributed.client", "tornado.application"]):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS))  # type: ignore[no-untyped-call]
        try:
            yield client.get_executor()
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            say(f"framing: lost the Dask scheduler at {address}, or it cancelled the runs")
            raise typer.Exit(1) from None
