"""What an interruption does to a splice, in virtual time."""

import asyncio

import pytest

from framing._tools.endpoints import parse_endpoint
from framing._tools.splice import Splice
from framing.sim import Line, linked_streams, raw_streams
from tests.streams.harness import in_virtual_time


@pytest.mark.parametrize("incoming", [False, True])
@pytest.mark.parametrize(("size", "cut"), [(100, False), (50_000, True)])
@in_virtual_time
async def test_an_interruption_is_clean_only_with_nothing_on_its_way(incoming, size, cut):
    async with (
        linked_streams() as (link, (far_reader, far_writer)),
        raw_streams(Line(baudrate=1e7)) as (local, (_, program)),
    ):
        splice = Splice(link, local, parse_endpoint("-"), print)
        running = asyncio.create_task(splice.run())
        (far_writer if incoming else program).write(bytes(size))
        await asyncio.sleep(1)
        running.cancel()
        await asyncio.wait([running])
        (end,) = await asyncio.gather(far_reader.read(), return_exceptions=True)
        assert (splice.cut_short, isinstance(end, ConnectionError)) == (cut, cut)
