import asyncio
from contextlib import asynccontextmanager

import framing
from framing.sim import linked_streams
from tests.streams.harness import secure


@asynccontextmanager
async def aborting(*ends):
    try:
        yield ends
    finally:
        for end in ends:
            end.abort()
        await asyncio.gather(*(end.wait_closed() for end in ends), return_exceptions=True)


@asynccontextmanager
async def channels(line=None, *, tls=False, **options):
    """The `Channels` at each end of a simulated line."""
    async with linked_streams(line, **options) as pairs:
        if tls:
            await secure(pairs[0][1], pairs[1][1])
        async with aborting(*(framing.Channels(*pair) for pair in pairs)) as ends:
            yield ends


async def connect(opener, accepter, name="test"):
    """The two pairs of a new channel."""
    near = await opener.open(name)
    heard, *far = await accepter.accept()
    assert heard == name
    return near, tuple(far)
