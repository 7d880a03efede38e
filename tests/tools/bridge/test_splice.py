"""What an interruption does to a splice, in virtual time."""

import asyncio

import pytest

from framing._tools.bridge.copiers import ByteCopier
from framing._tools.bridge.splice import FarSideOfLink, Splice
from framing._tools.endpoints.names import parse_endpoint
from framing.sim import Line, linked_streams, raw_streams
from tests.streams.harness import in_virtual_time, read_to_the_end


async def interrupt(*, terminal_in, terminal_out, outgoing=0, incoming=0):
    """Whether the splice counts as cut, and whether the peer sees an error."""
    endpoint = parse_endpoint("-")
    endpoint.endless, endpoint.watched = terminal_in, terminal_out
    async with (
        linked_streams() as (link, (far_reader, far_writer)),
        raw_streams(Line(baudrate=1e7)) as (local, (_, program)),
    ):
        copiers = ByteCopier(local[0], link[1]), ByteCopier(link[0], local[1])
        splice = Splice(link[1], FarSideOfLink(link[1].transport.driver), copiers, endpoint, print)
        running = asyncio.create_task(splice.run())
        program.write(bytes(outgoing))
        far_writer.write(bytes(incoming))
        await asyncio.sleep(1)
        running.cancel()
        await asyncio.wait([running])
        _, error = await read_to_the_end(far_reader)
        return splice.cut_short, error is not None


@pytest.mark.parametrize("direction", ["outgoing", "incoming"])
@pytest.mark.parametrize(("size", "cut"), [(100, False), (50_000, True)])
@in_virtual_time
async def test_at_a_terminal_an_interruption_is_clean_with_nothing_on_its_way(direction, size, cut):
    assert await interrupt(terminal_in=True, terminal_out=True, **{direction: size}) == (cut, cut)


@in_virtual_time
async def test_an_idle_input_that_is_no_terminal_is_cut_at_both_ends():
    assert await interrupt(terminal_in=False, terminal_out=True, outgoing=100) == (True, True)


@in_virtual_time
async def test_a_copy_whose_end_has_not_arrived_is_cut_at_this_end():
    assert await interrupt(terminal_in=True, terminal_out=False, incoming=100) == (True, False)
