"""A server and a client, as they would be written for asyncio, with links in place of sockets.

Run it with no arguments. To reach a serial server behind TCP, keep the client and change the
address.
"""

import asyncio

import framing


async def shout_back(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    async for line in reader:
        writer.write(line.upper())
        await writer.drain()
    writer.close()
    await writer.wait_closed()


async def main() -> None:
    async with await framing.start_server(shout_back, "127.0.0.1", 0) as server:
        reader, writer = await framing.open_connection(*server.sockets[0].getsockname())
        writer.write(b"hello\nover a link\n")
        writer.write_eof()
        print((await reader.read()).decode(), end="")
        writer.close()
        await writer.wait_closed()  # returns only if the peer has everything


if __name__ == "__main__":
    asyncio.run(main())
