"""Links over real TCP, between this tree and a released program in a process of its own.

    async with python_peer(release, "echo", ours={"profile": "tiny"}) as peer:
        assert await echoed(peer, b"data") == b"data"
    assert not peer.report["failed"]

A peer's behaviour is "echo", "echo messages", or "abort" (after the first byte). `ours` are the
options of this tree's end, and `theirs`, by default the same, those of the peer. Every link passes
through a relay, which records the bytes and applies `faults` to each direction.
"""

import asyncio
import json
import pickle
import socket
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from subprocess import PIPE

import framing
from tests.compatibility.release import PROGRAMS

HOST = "127.0.0.1"
#: Far more than any of these links takes, even on a loaded machine.
LIMIT_SECONDS = 90


@dataclass
class Peer:
    reader: asyncio.StreamReader = None
    writer: asyncio.StreamWriter = None
    #: All that either end put on the line.
    wire: bytearray = field(default_factory=bytearray)
    #: Once the block has ended, the peer's "failed", "received" (bytes) and "corrected" (frames).
    report: dict = None


async def echoed(peer, data):
    """Send `data`, end the stream, and return what comes back before a clean close."""
    peer.writer.write(data)
    peer.writer.write_eof()
    reply = await peer.reader.read()
    peer.writer.close()
    await peer.writer.wait_closed()
    return reply


@asynccontextmanager
async def python_peer(release, behaviour, *, ours=None, theirs=None, role="server", faults=()):
    """A link to the released Python, which is the "server" or the "client"."""
    ours, peer = ours or {}, Peer()
    options = json.dumps(ours if theirs is None else theirs)
    command = *release.python, PROGRAMS / "peer.py", behaviour, options
    async with asyncio.timeout(LIMIT_SECONDS), AsyncExitStack() as stack:
        if role == "server":
            process = await _start(stack, *command, env=release.variables)
            port = await _relay(stack, int(await process.stdout.readline()), peer.wire, faults)
            peer.reader, peer.writer = await framing.open_connection(HOST, port, **ours)
        else:
            port, accepted = await _listen(stack, ours)
            port = await _relay(stack, port, peer.wire, faults)
            process = await _start(stack, *command, str(port), env=release.variables)
            peer.reader, peer.writer = await accepted
        stack.callback(peer.writer.transport.abort)
        yield peer
        peer.report = await _report(process)


@asynccontextmanager
async def c_peer(program, behaviour, *, ours, faults=()):
    """A link to a build of `programs/peer.c`, which takes its options from `ours`."""
    peer = Peer()
    options = ours["baudrate"], ours.get("duplex", "full"), *ours.get("escape", ())
    async with asyncio.timeout(LIMIT_SECONDS), AsyncExitStack() as stack:
        port, accepted = await _listen(stack, ours)
        with socket.create_connection((HOST, await _relay(stack, port, peer.wire, faults))) as line:
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            process = await _start(stack, program, behaviour, *map(str, options), stdin=line)
        peer.reader, peer.writer = await accepted
        stack.callback(peer.writer.transport.abort)
        yield peer
        peer.report = await _report(process)


@contextmanager
def released_engines(release):
    """A maker of released `Link`s that `sim.Pair` can drive. Their `error` is a line of text."""
    command = *release.python, PROGRAMS / "engines.py"
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=release.variables) as process:

        def ask(*request):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield lambda **options: _ReleasedLink(partial(ask, ask(None, None, options)))


class _ReleasedLink:
    def __init__(self, ask):
        self._ask = ask

    def __getattr__(self, name):
        if name in ("deadline", "error"):
            return self._ask(name, None)
        return lambda *arguments: self._ask(name, arguments)


async def _start(stack, *command, **options):
    process = await asyncio.create_subprocess_exec(*command, stdout=PIPE, **options)

    @stack.push_async_callback
    async def stop():
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()

    return process


async def _report(process):
    output, _ = await process.communicate()
    assert process.returncode == 0, "the peer crashed: see standard error"
    return json.loads(output)


async def _listen(stack, options):
    """The port of a new server of this tree, and a future for its first reader and writer."""
    accepted = asyncio.get_running_loop().create_future()
    server = await framing.start_server(lambda *pair: accepted.set_result(pair), HOST, 0, **options)
    stack.callback(server.close)
    return server.sockets[0].getsockname()[1], accepted


async def _relay(stack, target, wire, faults):
    """The port of a new relay to the port `target`."""

    async def carry(reader, writer, direction):
        own_faults = [fault.fork(direction) for fault in faults]
        with suppress(ConnectionError):
            while data := await reader.read(4096):
                wire.extend(data)
                for fault in own_faults:
                    data = fault(data)
                writer.write(data)
        writer.close()

    async def join(near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection(HOST, target)
        await asyncio.gather(carry(near_reader, far_writer, 0), carry(far_reader, near_writer, 1))

    server = await asyncio.start_server(join, HOST, 0)
    stack.callback(server.close)
    return server.sockets[0].getsockname()[1]
