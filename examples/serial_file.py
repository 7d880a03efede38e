"""Copy a file across a serial line, to show how a program streams data through a link.

To copy your own files, use `framing send` and `framing receive`. To try this with no hardware, run
these commands in three terminals:

    framing noise pty:left pty:right --bursts 0.002 --slips 0.0002 --baud 115200
    python examples/serial_file.py receive right copy.md
    python examples/serial_file.py send left README.md
"""

import argparse
import asyncio
from pathlib import Path

import framing

CHUNK_BYTES = 4096


async def send(port: str, baudrate: int, path: Path) -> None:
    with path.open("rb") as file:
        _, writer = await framing.open_serial(port, baudrate)
        while chunk := file.read(CHUNK_BYTES):
            writer.write(chunk)
            await writer.drain()  # waits for the line, so memory stays flat
    writer.close()
    await writer.wait_closed()  # returns only if the peer has everything
    stats = writer.get_extra_info("link_stats")
    print(f"sent {stats.bytes_acknowledged} bytes, resent {stats.frames_resent} frames")


async def receive(port: str, baudrate: int, path: Path) -> None:
    with path.open("wb") as file:
        reader, writer = await framing.open_serial(port, baudrate)
        while chunk := await reader.read(CHUNK_BYTES):  # a broken link raises; it never just ends
            file.write(chunk)
    writer.close()
    await writer.wait_closed()
    stats = writer.get_extra_info("link_stats")
    print(f"received {stats.bytes_delivered} bytes, corrected {stats.frames_corrected} frames")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Copy a file across a serial line.")
    parser.add_argument("role", choices=["send", "receive"])
    parser.add_argument("port")
    parser.add_argument("file", type=Path)
    parser.add_argument("--baud", type=int, default=115200)
    arguments = parser.parse_args()
    role = send if arguments.role == "send" else receive
    asyncio.run(role(arguments.port, arguments.baud, arguments.file))
