"""The sender's side of the protocol: list everything, hear what is lacking, send that."""

import asyncio
from contextlib import suppress

from framing._link import LinkError
from framing._tools.files.errors import FormatError
from framing._tools.files.messages import Data, End, Entry, File, Have, Part, Start, Stored
from framing._tools.files.peer import BATCH_BYTES, Peer
from framing._tools.files.progress import Progress, Summary
from framing._tools.files.source import Source
from framing._tools.race import race


async def send(peer: Peer, source: Source, progress: Progress) -> Summary:
    """Returns only when the receiver has said that it has stored everything."""
    entries: list[Entry] = []
    with suppress(LinkError):  # reading meets it again, after any reason that the receiver gave
        for name in source.names:
            entries.append(await source.describe(name))
            await peer.send(entries[-1])
        await peer.send(End())
        await peer.flush()
    answers = await _read_answers(peer, entries)
    lacking = []
    for index, entry in enumerate(entries):
        if isinstance(entry, File) and not isinstance(answer := answers.get(index), Have):
            lacking.append((entry, await _offset(source, entry, answer, progress)))
    summary = Summary.of(entries)
    progress.plan(summary.size, summary.size - sum(file.size - at for file, at in lacking))
    # The receiver may fail at any time, so it is heard while the files go out.
    await race(peer.receive(Stored), _send_files(peer, source, lacking, progress))
    return summary


async def _read_answers(peer: Peer, entries: list[Entry]) -> dict[int, Have | Part]:
    answers: dict[int, Have | Part] = {}
    while isinstance(answer := await peer.receive(Have, Part, End), Have | Part):
        entry = entries[answer.index] if answer.index < len(entries) else None
        if not isinstance(entry, File) or answer.index in answers:
            raise FormatError("an answer about no file of the list, or a second one")
        if isinstance(answer, Part) and answer.size > entry.size:
            raise FormatError(f"a part that is longer than {entry.name}")
        answers[answer.index] = answer
    return answers


async def _offset(source: Source, entry: File, part: Part | None, progress: Progress) -> int:
    """Where to start. The content decides, so no trust is put in sizes, times or the part."""
    if part is None:
        return 0
    same = await source.hash_start(entry, part.size) == (part.size, part.digest)
    offset = part.size if same else 0
    progress.resume(entry, offset)
    return offset


async def _send_files(
    peer: Peer, source: Source, lacking: list[tuple[File, int]], progress: Progress
) -> None:
    """Never returns, because the receiver has the last word."""
    peer.on_sent = progress.advance
    with suppress(LinkError):  # as in `send`
        for entry, offset in lacking:
            progress.begin(entry.name)
            await peer.send(Start(offset))
            for chunk in source.read(entry, offset, BATCH_BYTES):
                await peer.send(Data(chunk), weight=len(chunk))
        await peer.flush()
    await asyncio.Event().wait()
