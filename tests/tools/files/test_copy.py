"""A real sender and a real receiver, in virtual time."""

import os
from pathlib import Path

import pytest

from framing import LinkError, sim
from framing._tools.files import directory
from framing._tools.files.errors import CopyError
from framing._tools.files.progress import Summary
from framing._tools.files.source import Source
from tests.streams.harness import payload
from tests.tools.files.harness import (
    Notes,
    between,
    copy,
    in_virtual_time,
    receiving,
    sending,
    timed,
    tree,
)

CONTENT = payload(12_000)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def big(tmp_path):
    (tmp_path / "big").write_bytes(CONTENT)
    return tmp_path / "big"


@pytest.fixture(params=["descriptors", "paths"])
def each_system(request, monkeypatch):
    if request.param == "paths":
        monkeypatch.setattr(directory, "HAS_DESCRIPTORS", False)


@in_virtual_time
async def test_a_tree_arrives_with_its_names_times_and_permissions(tmp_path, out, each_system):
    top = tmp_path / "in" / "top"
    (top / "deep" / "empty").mkdir(parents=True)
    names = ["nothing", "deep/données 文.txt", "-rf", "a\\b", "\x1b[2J\n", "x" * 255, "run"]
    for size, name in enumerate(names):
        (top / name).write_bytes(payload(size * 700))
    (top / "run").chmod(0o4700)
    paths = [top, *top.rglob("*")]
    for index, path in enumerate(paths):
        os.utime(path, ns=(0, (index - 1) * 10**17 + 123))
    line = sim.Line(faults=[sim.Bursts(0.005)])
    assert await copy([f"{top}/"], out, line=line) == [Summary(7, 3, 14_700)] * 2
    assert tree(out) == tree(top.parent)
    for path in paths:
        assert (out / path.relative_to(top.parent)).stat().st_mtime_ns == path.stat().st_mtime_ns
    assert (out / "top/run").stat().st_mode & 0o7777 == 0o700


@in_virtual_time
async def test_random_data_goes_nearly_as_fast_as_on_the_bare_link(tmp_path, out):
    (path := tmp_path / "random").write_bytes(content := payload(100_000))

    async def write(link):
        link[1].write(content)
        link[1].close()
        await link[1].wait_closed()

    async def read(link):
        return await link[0].read()

    (_, arrived), bare = await timed(between(write, read))
    _, seconds = await timed(copy([path], out))
    assert arrived == (out / "random").read_bytes() == content
    assert bare / seconds >= 0.97


@in_virtual_time
async def test_text_goes_faster_than_the_line(tmp_path, out):
    path = Path(__file__).parents[3] / "docs/specs/wire-format-1.md"
    _, seconds = await timed(copy([path], out))
    assert tree(out) == {path.name: path.read_bytes()}
    assert path.stat().st_size / seconds > 1.8 * 11_520


@in_virtual_time
async def test_many_files_wait_no_more_round_trips_than_one(tmp_path, out):
    (many := tmp_path / "many").mkdir()
    for index in range(100):
        (many / f"{index}.txt").write_text(f"reading {index}")
    line = sim.Line(delay=1)
    _, one = await timed(copy([many / "0.txt"], tmp_path / "one", line=line))
    _, hundred = await timed(copy([many], out, line=line))
    assert tree(out / "many") == tree(many) and hundred < one + 3


async def interrupt(big, out):
    """Leaves a part of the file, and returns its path."""

    def cut_off(link):
        return receiving(link, out, Notes(6000, link[1].transport.abort))

    outcomes = await between(lambda link: sending(link, [big]), cut_off)
    assert all(isinstance(outcome, LinkError) for outcome in outcomes)
    (part,) = out.iterdir()
    assert part.name != big.name and 6000 <= part.stat().st_size < 9000
    return part


@pytest.mark.parametrize(
    ("content", "resumes"),
    [
        (CONTENT, True),
        (CONTENT + b"grown", True),
        (CONTENT[:5000], True),
        (CONTENT[:-1] + b"!", True),
        (b"!" + CONTENT[1:], False),
    ],
    ids=["same", "grown", "shrunk", "end changed", "start changed"],
)
@in_virtual_time
async def test_a_copy_resumes_if_the_source_still_begins_the_same(big, out, content, resumes):
    held = (await interrupt(big, out)).stat().st_size
    before = big.stat()
    big.write_bytes(content)
    os.utime(big, ns=(before.st_atime_ns, before.st_mtime_ns))
    await copy([big], out, progress=(progress := Notes()))
    assert tree(out) == {"big": content}
    assert progress.moved == (max(len(content) - held, 0) if resumes else len(content))
    assert ("resuming" if resumes else "starts again") in progress.notes[0]


@pytest.mark.parametrize("content", [CONTENT, CONTENT[::-1]], ids=["resumed", "restarted"])
@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o600, 0o777)])
@in_virtual_time
async def test_a_part_does_not_pass_on_its_old_permissions(big, out, content, before, after):
    big.chmod(before)
    await interrupt(big, out)
    big.write_bytes(content)
    big.chmod(after)
    await copy([big], out)
    (fresh := out / "fresh").touch(after)
    assert oct((out / "big").stat().st_mode) == oct(fresh.stat().st_mode)


@in_virtual_time
async def test_a_damaged_part_is_not_built_on(big, out):
    part = await interrupt(big, out)
    part.write_bytes(part.read_bytes()[:-100] + bytes(100))
    await copy([big], out)
    assert tree(out) == {"big": CONTENT}


@pytest.mark.parametrize("plant", [os.symlink, os.link], ids=["symbolic", "hard"])
@in_virtual_time
async def test_a_link_in_place_of_a_part_is_not_written_through(big, out, plant, each_system):
    (part := await interrupt(big, out)).unlink()
    (victim := big.with_name("victim")).write_bytes(CONTENT[:10])
    plant(victim, part)
    await copy([big], out)
    assert tree(out) == {"big": CONTENT} and victim.read_bytes() == CONTENT[:10]


@in_virtual_time
async def test_a_part_that_another_receiver_is_writing_is_left_alone(big, out):
    fcntl = pytest.importorskip("fcntl")
    with (await interrupt(big, out)).open("rb") as part:
        fcntl.flock(part, fcntl.LOCK_EX)
        before = tree(out)
        assert all("another program" in str(error) for error in await copy([big], out))
    assert tree(out) == before


@in_virtual_time
async def test_only_a_different_file_needs_overwrite(big, out, each_system):
    await copy([big], out)
    outcomes = await copy([big], out, progress=(progress := Notes()))
    assert outcomes == [Summary(1, 0, 12_000)] * 2 and progress.moved == 0
    big.write_bytes(changed := CONTENT[::-1])
    for error in await copy([big], out):
        assert isinstance(error, CopyError) and "big: a different file" in str(error)
    assert tree(out) == {"big": CONTENT}
    await copy([big], out, overwrite=True)
    assert tree(out) == {"big": changed}


@pytest.mark.parametrize("hard_links", [True, False])
@in_virtual_time
async def test_a_file_that_appears_meanwhile_is_kept(big, out, hard_links, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    progress = Notes(1, lambda: (out / "big").write_text("mine"))
    assert all("--overwrite" in str(error) for error in await copy([big], out, progress=progress))
    assert (out / "big").read_text() == "mine"
    (out / "big").unlink()
    await copy([big], out)
    assert tree(out) == {"big": CONTENT}


@in_virtual_time
async def test_two_names_that_the_disk_takes_for_one_fail_the_copy(big, out):
    (small := big.with_name("BIG")).write_text("x")
    folding_case = Notes(2, lambda: (out / "BIG").rename(out / "big"))
    errors = await copy([small, big], out, progress=folding_case, overwrite=True)
    assert all("same name as BIG" in str(error) for error in errors)
    assert (out / "big").read_text() == "x"


@pytest.mark.parametrize("late", [False, True], ids=["before", "during"])
@pytest.mark.parametrize("planted", ["top", "top/file"])
@in_virtual_time
async def test_a_planted_link_is_never_followed(big, out, planted, late, each_system):
    (top := big.with_name("top")).mkdir()
    (top / "file").write_text("new")
    (outside := big.with_name("outside") / "top").mkdir(parents=True)
    (outside / "file").write_text("old")
    (out / "top").mkdir(parents=True)

    def plant():
        if planted == "top":
            (out / "top").rmdir()
        (out / planted).symlink_to(outside.parent / planted)

    if not late:
        plant()
    errors = await copy([big, top], out, overwrite=True, progress=Notes(1 if late else None, plant))
    assert all(isinstance(error, CopyError) and "not followed" in str(error) for error in errors)
    assert tree(outside) == {"file": b"old"}


@pytest.mark.parametrize(
    ("content", "cause"), [(bytes(70_000), "SHA-256"), (b"", "shrank")], ids=["edited", "emptied"]
)
@in_virtual_time
async def test_a_source_that_changes_on_the_way_fails_both_ends(big, out, content, cause):
    big.write_bytes(payload(70_000))
    progress = Notes(1, lambda: big.write_bytes(content))
    errors = await copy([big], out, progress=progress)
    assert all(isinstance(error, CopyError) and cause in str(error) for error in errors)
    assert not (out / "big").exists()


def test_what_the_format_cannot_carry_is_left_out_by_name(tmp_path):
    (tmp_path / "plain").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / os.fsdecode(b"caf\xe9")).touch()
    source = Source([tmp_path, tmp_path / "."])
    assert list(source.names) == [tmp_path.name, f"{tmp_path.name}/plain"]
    reasons = [reason.rpartition(": ")[2] for reason in source.left_out]
    assert reasons == [
        "the name is not UTF-8",
        "it is a symbolic link",
        "it is neither a file nor a folder",
    ]


@pytest.mark.parametrize("name", ["..\\x", "C:x", "file:stream", "NUL", "com1.txt", "a.", "a "])
def test_names_that_mean_something_else_on_windows_are_known(name):
    assert directory.windows_refuses(name) and not directory.windows_refuses("console.txt")
