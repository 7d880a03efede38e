"""--gap and --expire, in virtual time."""

import asyncio
import math
import random
import re
from contextlib import asynccontextmanager, suppress
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest

import framing
from framing._tools.bridge import Packets
from framing._tools.bridge.packet_format import PeerClock
from framing.sim import Bursts, Line, raw_streams
from tests.streams.harness import abort, in_virtual_time, once_in_virtual_time, payload, until
from tests.tools.bridge.harness import Wired, packet_bridge, packet_bridges

PAGE = Path(__file__).parents[3] / "docs/specs/packet-format.md"
GAP = 0.004
GREETING = b"framing packets 1\n"


def now():
    return asyncio.get_running_loop().time()


async def modbus_polls(count, *, expire=1.0, timeout=3.0, seed=0, **line):
    """The times of the polls that were answered, and how many timed out or were answered wrongly.

    The master knows a reply only by its coming next, as in Modbus RTU.
    """

    async def slave():
        while True:
            request = await slave_in.read(256)
            slave_out.write(request + bytes(17))

    delays, timeouts, wrong = [], 0, 0
    line, settings = Line(baudrate=9600, delay=0, duplex="half", **line), [(GAP, expire, 9600)] * 2
    async with packet_bridges(line, *settings, seed=seed, profile="auto") as ends:
        ((master_in, master_out), _), ((slave_in, slave_out), _) = ends
        serving = asyncio.create_task(slave())
        await asyncio.sleep(2)
        for number in range(count):
            master_out.write(request := number.to_bytes(8))
            asked = now()
            try:
                reply = await asyncio.wait_for(master_in.readexactly(25), timeout)
            except TimeoutError:
                timeouts += 1
            else:
                wrong += not reply.startswith(request)
                delays.append(now() - asked)
        serving.cancel()
    return delays, timeouts, wrong


@once_in_virtual_time
async def test_a_poll_of_ten_registers_takes_120_ms_at_most():
    delays, timeouts, wrong = await modbus_polls(40)
    assert (timeouts, wrong) == (0, 0)
    assert sorted(delays)[30] < 0.12 and sum(delays) / 40 < 0.12


@pytest.mark.parametrize("expire", [0.4, math.inf])
@once_in_virtual_time
async def test_outages_cost_polls_and_only_without_expiry_give_wrong_values(expire):
    outages = [(start, start + 1.3) for start in (3, 7.03, 11.06)]
    delays, timeouts, wrong = await modbus_polls(
        100, expire=expire, timeout=0.85, outages=outages, faults=[Bursts(0.005)]
    )
    assert timeouts and len(delays) > 80
    assert bool(wrong) == (expire == math.inf)


async def collect(reader, arrivals):
    while True:
        arrivals.append((await reader.read(1 << 16), now()))


@pytest.mark.parametrize("duplex", ["full", "half"])
@in_virtual_time
async def test_each_packet_is_whole_and_in_time_or_else_is_counted(duplex):
    rng, expire, sent, arrivals = random.Random(0), 0.8, {}, []
    line = Line(baudrate=19200, duplex=duplex, faults=[Bursts(0.002)], outages=[(3, 5), (9, 9.7)])
    async with packet_bridges(line, (GAP, expire), (GAP,)) as (((_, out), a), ((far, _), b)):
        collecting = asyncio.create_task(collect(far, arrivals))
        for index in range(80):
            await asyncio.sleep(rng.uniform(0.01, 0.3))
            packet = bytes([index]) + rng.randbytes(rng.randrange(100))
            for start in range(0, len(packet), 40):
                await asyncio.sleep(0.001)
                out.write(packet[start : start + 40])
            sent[packet] = now()
        await asyncio.sleep(10)
        collecting.cancel()
    assert all(time - sent[packet] <= expire for packet, time in arrivals)
    assert [packet for packet, _ in arrivals] == sorted({packet for packet, _ in arrivals})
    dropped = a.packets.counts["expired"] + b.packets.counts["late"]
    assert len(arrivals) + dropped == 80 and 0 < dropped < 45


@once_in_virtual_time
async def test_packets_that_arrive_together_are_parted_by_a_pause():
    line, arrivals = Line(outages=[(1, 2)]), []
    async with packet_bridges(line, (GAP,), (GAP, math.inf, 9600)) as (((_, out), _), (far, _)):
        collecting = asyncio.create_task(collect(far[0], arrivals))
        await asyncio.sleep(1.1)
        for index in range(5):
            out.write(bytes([index]) * 48)
            await asyncio.sleep(0.01)
        await until(lambda: len(arrivals) == 5)
        collecting.cancel()
    assert [packet for packet, _ in arrivals] == [bytes([index]) * 48 for index in range(5)]
    times = [time for _, time in arrivals]
    assert all(b - a > 48 / 960 + GAP for a, b in pairwise(times))


@once_in_virtual_time
async def test_without_expiry_input_that_never_pauses_is_cut_and_none_is_lost():
    async with packet_bridges(Line(), (GAP,), (GAP,)) as (((_, out), _), ((far, _), _)):
        out.write(data := payload(30_000))
        assert await far.readexactly(len(data)) == data


@once_in_virtual_time
async def test_a_packet_still_gets_through_after_a_long_silence():
    settings = [(GAP, 0.2)] * 2
    async with packet_bridges(Line(), *settings, timeout=600) as (((_, out), _), ((far, _), _)):
        await asyncio.sleep(300)  # in which drift alone could use up 0.3 s
        out.write(b"still here")
        assert await asyncio.wait_for(far.read(100), 0.2) == b"still here"


@pytest.mark.parametrize("pace", [Fraction(9991, 10000), 1, Fraction(10009, 10000)])
def test_the_peers_clock_is_never_overestimated_whatever_its_pace_and_the_delays(pace):
    rng, clock, heard_at = random.Random(0), PeerClock(), 1000.0

    def true_reading(time):
        return (time - 900) * pace

    for _ in range(500):
        heard_at += rng.uniform(0, 5)
        delay = rng.choice([0, 0.02, rng.uniform(0, 60)])
        clock.on_reading(int(true_reading(heard_at - delay) * 1000), heard_at)
        time = heard_at + rng.uniform(-30, 30)
        assert clock.at_least(time) <= true_reading(time)
    assert clock.at_least(heard_at) > true_reading(heard_at) - 0.1


@asynccontextmanager
async def scripted_peer(*settings, **options):
    async with (
        raw_streams(Line(baudrate=1e9, delay=0)) as (near, far),
        packet_bridge(near, Packets(*settings), **options) as (program, bridge),
    ):
        link = await framing.wrap(*far)
        try:
            yield link, program, bridge
        finally:
            await abort(link[1])


def documented():
    rows = re.findall(r"^\| `([0-9a-f ]+)` \|", PAGE.read_text("utf-8"), re.MULTILINE)
    return [bytes.fromhex(row) for row in rows]


@once_in_virtual_time
async def test_the_documented_bytes_are_read_and_a_passed_deadline_is_kept():
    greeting, clock, first, second, end = documented()
    async with scripted_peer(GAP) as ((heard, script), (delivered, _), bridge):
        script.write(greeting + clock)
        for byte in first:
            await asyncio.sleep(0.01)
            script.write(bytes([byte]))
        assert await delivered.read(100) == b"hi"
        await asyncio.sleep(1.5)
        script.write(second + end)
        said = await heard.read()
        assert said.startswith(GREETING + b"\x00\x01") and said[-1] > 0  # it told its time
        assert bridge.packets.counts == {"delivered": 1, "late": 1}


@once_in_virtual_time
async def test_a_deadline_is_written_in_the_peers_time():
    async with scripted_peer(GAP, 1.0) as ((heard, script), (_, typed), _):
        script.write(GREETING + b"\x00\x01\x88\x27")  # its clock shows 5,000 ms
        assert await heard.readexactly(20) == documented()[0]
        await asyncio.sleep(2)
        typed.write(b"hi")
        head, low, high, *data = await heard.readexactly(5)
        assert (head, bytes(data)) == (3, b"hi")
        assert 7990 < (low & 0x7F) + (high << 7) <= 7997


@once_in_virtual_time
async def test_the_peers_clock_is_followed_after_its_packets_have_ended():
    class HalfClosable(Wired):
        endless = False

        async def _open(self):
            self._pair[1].write_eof = lambda: None
            return self._pair

    async with scripted_peer(GAP, 1.0, local_kind=HalfClosable) as ((heard, script), program, _):
        script.write(GREETING + b"\x00\x00")
        await asyncio.sleep(1)
        script.write(b"\x01\x88\x27")
        await asyncio.sleep(1)
        program[1].write(b"hi")
        *_, low, high = await heard.readexactly(23)
        assert (low & 0x7F) + (high << 7) > 6990


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (b"plain bytes", "give --gap at both ends"),
        (b"framing packets 2\n", "another version"),
        (GREETING + b"\x00" + b"\xff" * 9, "longer than 8 bytes"),
        (GREETING + b"\x00\x82\x20", "more than 4,096"),
        (GREETING + b"\x00\x05cut", "inside a record"),
        (GREETING + b"\x00\x00\x02!", "after END"),
        (GREETING + b"\x00\x00\x01" + b"\xff" * 9, "longer than 8 bytes"),
    ],
)
@once_in_virtual_time
async def test_a_broken_stream_fails_the_link_by_name_and_delivers_nothing(stream, cause):
    async with scripted_peer(GAP) as ((_, script), (delivered, _), bridge):
        script.write(stream)
        script.write_eof()
        await until(lambda: any(cause in news for news in bridge.news))
        with suppress(TimeoutError):
            assert not await asyncio.wait_for(delivered.read(100), 0.2)


@once_in_virtual_time
async def test_a_peer_that_says_nothing_is_asked_about():
    async with scripted_peer(GAP) as (_, _, bridge):
        await asyncio.sleep(6)
        assert bridge.news == ["the peer has not greeted: does it have --gap too?"]
