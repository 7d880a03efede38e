"""One end of a link over TCP, written against the release. See `tests.compatibility.peers`.

Arguments: a behaviour, the link's options as JSON, and the port to connect to. With no port it
listens, and first prints its own. Its last line is a report in JSON.
"""

import asyncio
import json
import sys

import framing


async def echo(reader, writer, received):
    while data := await reader.read(4096):
        received.append(data)
        writer.write(data)
        await writer.drain()
    writer.close()
    await writer.wait_closed()


async def echo_messages(reader, writer, received):
    async with framing.Messages(reader, writer) as messages:
        async for message in messages:
            received.append(message)
            await messages.send(message)


async def abort(reader, writer, received):
    received.append(await reader.readexactly(1))
    writer.transport.abort()
    await writer.wait_closed()


async def accept(options):
    accepted = asyncio.get_running_loop().create_future()
    server = await framing.start_server(
        lambda *pair: accepted.set_result(pair), "127.0.0.1", 0, **options
    )
    print(server.sockets[0].getsockname()[1], flush=True)
    return await accepted


async def main(behaviour, options, port=None):
    options = json.loads(options)
    opening = framing.open_connection("127.0.0.1", int(port), **options) if port else None
    reader, writer = await (opening or accept(options))
    behave = {"echo": echo, "echo messages": echo_messages, "abort": abort}[behaviour]
    received, failed = [], False
    try:
        await behave(reader, writer, received)
    except framing.LinkError:
        failed = True
    stats = writer.get_extra_info("link_stats")
    report = {"failed": failed, "received": sum(map(len, received))}
    print(json.dumps(report | {"corrected": stats.frames_corrected}))


asyncio.run(main(*sys.argv[1:]))
