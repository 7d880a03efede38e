"""Fuzz targets for what two bridges say to each other: packets, and the offer of channels."""

import asyncio
import contextlib
import io
import math
from types import SimpleNamespace

from framing import LinkError
from framing._tools.bridge import Packets
from framing._tools.bridge.offers import EndpointRole, Offer
from tests.stress.fuzz_streams import PATIENCE, ScriptedTransport, run_on_script

GREETING = b"framing packets 1\n"
OWN_PACKET = b"local input"


def _by_the_specification(stream):
    """The packets with their deadlines in seconds, the clock's readings, and how the stream ends.

    That is "cleanly", "broken", or "broken after END".
    """
    file, packets, readings, deadline, fault = io.BytesIO(stream), [], [0], 0, "broken"

    def take(size):
        if len(field := file.read(size)) < size:
            raise EOFError
        return field

    def number():
        digits = take(1)
        while digits[-1] & 0x80:
            if len(digits) == 8:
                raise ValueError
            digits += take(1)
        return sum(digit % 128 * 128**place for place, digit in enumerate(digits))

    try:
        if take(len(GREETING)) != GREETING:
            raise ValueError
        timed = number()
        while file.tell() < len(stream):
            if (head := number()) == 1:
                readings.append(number())
            elif fault != "broken" or head > 4097:
                raise ValueError
            elif head == 0:
                fault = "broken after END"
            else:
                deadline += number() if timed else math.inf
                packets.append((take(head - 1), deadline / 1000))
    except (EOFError, ValueError):
        return packets, readings, fault
    return packets, readings, "cleanly"


class _Program(ScriptedTransport):
    """Behind the bridge. It keeps each write apart."""

    def __init__(self):
        super().__init__(OWN_PACKET)
        self.writes = []

    def write(self, data):
        self.writes.append(data)


async def _bridge_packets(link, program, outcome):
    """Both directions, as a splice runs them, on a link that is always ready."""

    async def always_ready(_):
        pass

    engine = SimpleNamespace(peer_left=False, stats=SimpleNamespace(frame_bytes=128))
    driver = SimpleNamespace(loop=asyncio.get_running_loop(), link=engine, wait_for=always_ready)
    driver.ended, driver.abort = False, lambda _: outcome.append("broken after END")
    bridge = Packets(gap=1e-9, expire=2 * PATIENCE)
    try:
        sender, receiver = await bridge.greet(driver, link, program.streams)
        for copier in receiver, sender:
            while await copier.take():
                await copier.put(drain=True)
        sender.end()
        while len(asyncio.all_tasks()) > 1:  # until what follows END has been read
            await asyncio.sleep(0)
    except LinkError:
        outcome.append("broken")
    await bridge.stop()
    link[1].close()


def packets(data):
    """The input is the peer's stream, or what follows the greeting unless it begins like one."""

    async def carry(link):
        programs.append(_Program())
        await _bridge_packets(link, programs[0], outcome)

    programs, outcome = [], []
    stream = data if data[:1] == GREETING[:1] else GREETING + data
    written = run_on_script(carry, stream)
    expected, readings, ending = _by_the_specification(stream)
    assert outcome == ([] if ending == "cleanly" else [ending])

    # A packet whose deadline falls within the run may be either written or dropped.
    writes = programs[0].writes
    in_time = [packet for packet, deadline in expected if deadline > PATIENCE]
    possible = iter(packet for packet, deadline in expected if deadline > 0)
    assert writes[len(writes) - len(in_time) :] == in_time, "a packet was lost"
    assert all(packet in possible for packet in writes), "a wrong packet, or a late one"

    if ending != "broken" and max(readings) < 1 << 55:  # past that, a deadline fits no number
        [(packet, deadline)], _, own_ending = _by_the_specification(written)
        assert (packet, own_ending) == (OWN_PACKET, "cleanly")
        assert deadline <= (max(readings) / 1000 + 3 * PATIENCE) * (1 + 1e-9), "a late deadline"


def offer(data):
    """An offer is refused, or is read whole, and then exactly one end opens each shared name."""
    with contextlib.suppress(LinkError):
        if (theirs := Offer.parse(data)) is not None:
            assert theirs.pack() == data and len(theirs.token) == 8
            for role in EndpointRole:
                token = bytes(byte ^ 0x80 for byte in theirs.token)
                ours = Offer(token, dict.fromkeys(theirs.roles, role))
                assert all(ours.opens(n, theirs) != theirs.opens(n, ours) for n in theirs.roles)


def targets():
    timed = bytes.fromhex("e807 01ac02 03b0096869 02c0843d21 00 01ad02")
    untimed = bytes.fromhex("00 036869 0105 0221 00")
    names = {"web": EndpointRole.LISTENER, "tty": EndpointRole.SINGLE, "été": EndpointRole.DIALLER}
    return {
        "packets": (packets, [timed, untimed, GREETING + untimed[:-1]]),
        "offer": (offer, [Offer(bytes(range(8)), names).pack()]),
    }
