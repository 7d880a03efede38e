"""The receiver's side of the protocol: check the whole list, answer it, store what was lacking."""

import asyncio
from collections.abc import AsyncIterator

from framing._tools.files.errors import CopyError, FormatError
from framing._tools.files.messages import (
    Data,
    End,
    Entry,
    File,
    Folder,
    Have,
    ListRules,
    Part,
    Start,
    Stored,
)
from framing._tools.files.peer import Peer
from framing._tools.files.progress import Progress, Summary
from framing._tools.files.target import Target


async def receive(peer: Peer, target: Target, progress: Progress) -> Summary:
    entries = await _read_list(peer)
    lacking = await _answer(peer, target, entries)
    folders = [entry for entry in entries if isinstance(entry, Folder)]
    for folder in folders:
        target.make(folder)
        await asyncio.sleep(0)  # here and below, the link must not wait for a long list
    summary = Summary.of(entries)
    left = sum(entry.size - held for entry, held in lacking)
    progress.plan(summary.size, summary.size - left)
    for entry, held in lacking:
        offset = (await peer.receive(Start)).offset
        if offset not in (0, held):
            raise FormatError(f"a start in the middle of {entry.name}")
        if held:
            progress.resume(entry, offset)
            left += held - offset
            progress.plan(summary.size, summary.size - left)
        progress.begin(entry.name)
        await target.store(entry, offset, _content(peer, entry, offset, progress))
        left -= entry.size - offset
    for folder in folders:
        target.finish(folder)
        await asyncio.sleep(0)
    target.sync()
    await peer.send(Stored())
    return summary


async def _read_list(peer: Peer) -> list[Entry]:
    entries, rules = [], ListRules()
    while isinstance(entry := await peer.receive(Folder, File, End), Folder | File):
        rules.check(entry.name, is_folder=isinstance(entry, Folder))
        entries.append(entry)
    return entries


async def _answer(peer: Peer, target: Target, entries: list[Entry]) -> list[tuple[File, int]]:
    """Returns the files that are lacking, each with the bytes that are held of it."""
    target.begin()
    lacking, present = [], {""}  # only a folder that is present can hold anything
    for index, entry in enumerate(entries):
        may_exist = entry.name.rpartition("/")[0] in present
        if may_exist and await target.has(entry):
            if isinstance(entry, Folder):
                present.add(entry.name)
            else:
                await peer.send(Have(index))
        elif isinstance(entry, File):
            if part := await target.part(entry) if may_exist else None:
                await peer.send(Part(index, *part))
            lacking.append((entry, part.size if part else 0))
        await asyncio.sleep(0)
    await peer.send(End())
    await peer.flush()
    return lacking


async def _content(
    peer: Peer, entry: File, offset: int, progress: Progress
) -> AsyncIterator[bytes]:
    while offset < entry.size:
        content = (await peer.receive(Data)).content
        offset += len(content)
        if offset > entry.size:
            raise CopyError(f"{entry.name}: more was sent than the {entry.size:,} bytes announced")
        yield content
        progress.advance(len(content))
