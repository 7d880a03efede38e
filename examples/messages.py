"""Requests and replies as whole JSON messages, with no delimiters or lengths to get right.

Run it with no arguments. On a serial port, only the opener changes.
"""

import asyncio
import json

import framing

OPTIONS = {"profile": "tiny", "max_message_bytes": 1024}
READINGS = {"temperature": 21.5, "humidity": 40}


async def sensor(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    async with framing.Messages(reader, writer) as messages:
        async for request in messages:
            name = json.loads(request)["read"]
            await messages.send(json.dumps({name: READINGS[name]}).encode())


async def main() -> None:
    async with await framing.start_server(sensor, **OPTIONS) as server:
        pair = await framing.open_connection(*server.sockets[0].getsockname(), **OPTIONS)
        async with framing.Messages(*pair) as messages:
            for name in "temperature", "humidity":
                await messages.send(json.dumps({"read": name}).encode())
                print(json.loads(await messages.receive()))


if __name__ == "__main__":
    asyncio.run(main())
