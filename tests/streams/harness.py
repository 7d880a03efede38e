"""Event loops and lines for the stream tests.

Every test run through these decorators also fails if it leaves a task or a descriptor behind, or
if anything reached the loop's exception handler.
"""

import asyncio
import functools
import gc
import inspect
import os
import random
import ssl
from contextlib import ExitStack, asynccontextmanager, suppress
from unittest import mock

import looptime
import pytest
import trustme

import framing
from framing._tools.endpoints.names import parse_endpoint
from framing._tools.endpoints.pty import Pty
from framing._tools.relay import Direction, relay
from framing.sim import Bursts, Slips

PROFILES = ["serial", "auto"]
"""Every test that names no profile of its own runs once with each of these as the default.
On uvloop it runs with the first alone, since the engine does not know its loop."""

needs_ptys = pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals")


def _new_loop(kind):
    if kind == "uvloop":
        return pytest.importorskip("uvloop").new_event_loop()
    if kind == "virtual":
        return looptime.new_event_loop(noop_cycles=0)
    return asyncio.new_event_loop()


def _descriptors():
    return len(os.listdir("/dev/fd")) if os.path.isdir("/dev/fd") else 0


async def _without_leaks(test, timeout):
    reports = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: reports.append(context))
    async with asyncio.timeout(timeout):
        await test
        while len(asyncio.all_tasks()) > 1:  # a server's handlers end a moment after their clients
            await asyncio.sleep(0.005)
    gc.collect(1)
    assert reports == []


def _on_loops(*kinds, profiles=PROFILES):
    def decorate(test):
        @functools.wraps(test)
        def run(loop_kind, default_profile, **fixtures):
            _new_loop(loop_kind).close()  # libuv keeps a few descriptors from its first loop on
            before = _descriptors()
            with (
                mock.patch.object(framing.Link.__init__, "__defaults__", (default_profile,)),
                asyncio.Runner(loop_factory=lambda: _new_loop(loop_kind)) as runner,
            ):
                timeout = 10_000 if loop_kind == "virtual" else 120
                runner.run(_without_leaks(test(**fixtures), timeout))
            assert _descriptors() <= before

        own = inspect.signature(test)
        names = "loop_kind", "default_profile"
        extra = (inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names)
        run.__signature__ = own.replace(parameters=[*own.parameters.values(), *extra])
        cases = [(k, p) for k in kinds for p in (profiles[:1] if k == "uvloop" else profiles)]
        return pytest.mark.parametrize(names, cases)(run)

    return decorate


on_each_loop = _on_loops("asyncio", "uvloop")
on_asyncio = _on_loops("asyncio")
in_virtual_time = _on_loops("virtual")
once_in_virtual_time = _on_loops("virtual", profiles=PROFILES[1:])
once_on_asyncio = _on_loops("asyncio", profiles=PROFILES[:1])


def payload(size, seed=0):
    return random.Random(seed).randbytes(size)


def address(server):
    return server.sockets[0].getsockname()[:2]


def expect_reports():
    """Collect what reaches the loop's exception handler, in a test that means to cause it."""
    errors = []
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(lambda _, context: errors.append(context["exception"]))
    return errors


def assert_it_was_noisy(writer):
    """Bursts, worse damage and slips were all met, in the way of either wire format."""
    stats = writer.get_extra_info("link_stats")
    assert stats.frames_corrected
    assert stats.frames_resent + stats.top_ups
    assert stats.resynchronisations + stats.slips_repaired


async def close(*writers):
    for writer in writers:
        writer.close()
    for writer in writers:
        await writer.wait_closed()


async def abort(*writers):
    for writer in writers:
        writer.transport.abort()
    await asyncio.gather(*(writer.wait_closed() for writer in writers), return_exceptions=True)


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


async def echo(reader, writer):
    while data := await reader.read(1 << 16):
        writer.write(data)
        await writer.drain()
    await close(writer)


async def exchange(pair, data):
    """Send `data` and its end, and return all that the peer sent."""
    reader, writer = pair
    writer.write(data)
    writer.write_eof()
    received = await reader.read()
    await close(writer)
    return received


@asynccontextmanager
async def tcp_links(**options):
    """The client's pair and the server's, of one link over loopback."""
    accepted = asyncio.Queue()
    async with await framing.start_server(lambda *p: accepted.put_nowait(p), **options) as server:
        pairs = await framing.open_connection(*address(server), **options), await accepted.get()
        try:
            yield pairs
        finally:
            await abort(*(writer for _, writer in pairs))


@functools.cache
def tls_contexts():
    """A server's context for `device.test`, and a client's that trusts it."""
    authority = trustme.CA()
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    calling = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.issue_cert("device.test").configure_cert(serving)
    authority.configure_trust(calling)
    return serving, calling


async def secure(client, server, **options):
    """Start TLS on the two writers of one connection."""
    serving, calling = tls_contexts()
    await asyncio.gather(
        server.start_tls(serving),
        client.start_tls(calling, server_hostname="device.test", **options),
    )


async def read_to_the_end(reader):
    """All that can be read, and the error that followed it or None."""
    data = bytearray()
    try:
        while chunk := await reader.read(1 << 16):
            data += chunk
    except OSError as error:
        return bytes(data), error
    return bytes(data), None


def _noise(seed, bursts=0.0, slips=0.0):
    flip, slip = Bursts(bursts, seed=seed), Slips(slips, seed=seed)
    return lambda data: slip(flip(data))


def noisy_proxy(server, **noise):
    return relay_to(f"tcp://127.0.0.1:{address(server)[1]}", **noise)


@asynccontextmanager
async def relay_to(endpoint, **noise):
    """An address that leads to `endpoint` through noise."""
    near, far = parse_endpoint("listen://:0"), parse_endpoint(endpoint)
    directions = (Direction(_noise(seed, **noise)) for seed in (1, 2))
    async with near, far:
        task = asyncio.create_task(relay(near, far, *directions, print))
        try:
            yield near.host, near.port
        finally:
            task.cancel()
            await asyncio.wait([task])


@asynccontextmanager
async def null_modem(folder, **noise):
    """The paths of two serial ports that are wired together. Leaving the block unplugs both."""

    def carry(source, sink, disturb):
        with suppress(BlockingIOError):  # a wire does not wait for a port that nobody reads
            os.write(sink, disturb(os.read(source, 4096)))

    loop, paths = asyncio.get_running_loop(), (folder / "left", folder / "right")
    with Pty(str(paths[0])) as left, Pty(str(paths[1])) as right, ExitStack() as wires:
        for seed, (source, sink) in enumerate([(left, right), (right, left)]):
            os.set_blocking(source.master, False)
            loop.add_reader(source.master, carry, source.master, sink.master, _noise(seed, **noise))
            wires.callback(loop.remove_reader, source.master)
        yield paths
