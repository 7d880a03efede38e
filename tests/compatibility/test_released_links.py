"""This tree's Python against the released Python and C, and a released C program on today's C."""

import random
from contextlib import suppress
from functools import cache, partial

import pytest

from framing import LinkError, Messages, sim
from tests.compatibility.peers import c_peer, echoed, python_peer
from tests.compatibility.release import PROGRAMS
from tests.export.c_build import WARNINGS, generated, new_folder, run
from tests.system_tools import require

DATA = random.Random(0).randbytes(6000)
BAUDRATE = 2_000_000
NOISE = [sim.Bursts(0.003), sim.Slips(0.0005)]


def compile_c(library, *arguments):
    require("gcc")
    run("gcc", *WARNINGS, "-DFRAMING_ESCAPING=1", f"-I{library}", *arguments)


@cache
def c_program(release, version, profile):
    folder = new_folder()
    if version == "released C":
        release.command("generate", "c", "--profile", profile, "--output", library := folder / "c")
    else:
        library = generated(profile)
    compile_c(library, PROGRAMS / "peer.c", *library.glob("*.c"), "-o", folder / "peer")
    return folder / "peer"


@pytest.fixture(params=["released server", "released client", "released C", "today's C"])
def connect(request, release):
    """Opens a link to each kind of peer in turn, with the same options at both ends.

    The exception is `auto`, whose peer has `serial`.
    """

    def connect(behaviour, *, faults=(), profile="serial", **options):
        options["baudrate"] = BAUDRATE
        fixed = "serial" if profile == "auto" else profile
        if request.param.endswith("C"):
            opener = partial(c_peer, c_program(release, request.param, fixed))
        else:
            role, theirs = request.param.split()[1], options | {"profile": fixed}
            opener = partial(python_peer, release, role=role, theirs=theirs)
        return opener(behaviour, ours=options | {"profile": profile}, faults=faults)

    return connect


def test_the_installed_release_is_the_code_of_its_commit(release):
    installed, source = release.check_origin(), release.source / "framing"
    files = {path.relative_to(source) for path in source.rglob("*.py")}
    assert files == {path.relative_to(installed) for path in installed.rglob("*.py")}
    assert all((installed / file).read_bytes() == (source / file).read_bytes() for file in files)


@pytest.mark.parametrize("profile", ["serial", "noisy", "auto"])
async def test_streams_cross_a_noisy_line_and_close_cleanly(connect, profile):
    async with connect("echo", profile=profile, faults=NOISE) as peer:
        assert await echoed(peer, DATA) == DATA
    assert (peer.report["failed"], peer.report["received"]) == (False, len(DATA))
    stats = peer.writer.get_extra_info("link_stats")
    assert peer.report["corrected"] and stats.frames_corrected and stats.frames_resent


@pytest.mark.parametrize(("profile", "role"), [("tiny", "server"), ("bulk", "client")])
async def test_the_other_profiles_work_on_a_line_of_unknown_rate(release, profile, role):
    async with python_peer(release, "echo", ours={"profile": profile}, role=role) as peer:
        assert await echoed(peer, 10 * DATA) == 10 * DATA
    assert not peer.report["failed"]


@pytest.mark.parametrize(("ours", "theirs"), [(1, 2), (2, 1)])
async def test_either_version_may_lead_in_half_duplex(release, ours, theirs):
    # The seed fixes an end's identity, and the identities decide which end leads.
    options = {"duplex": "half", "baudrate": BAUDRATE}
    ends = {"ours": options | {"seed": ours}, "theirs": options | {"seed": theirs}}
    async with python_peer(release, "echo", **ends) as peer:
        assert await echoed(peer, DATA) == DATA
    assert not peer.report["failed"]


@pytest.mark.parametrize("profile", ["serial", "auto"])
async def test_escaped_bytes_stay_off_a_half_duplex_line(connect, profile):
    async with connect("echo", profile=profile, duplex="half", escape=[0x11, 0x13]) as peer:
        assert await echoed(peer, DATA) == DATA
    assert not peer.report["failed"]
    assert len(peer.wire) > 2 * len(DATA)
    assert {0x11, 0x13} <= set(DATA) - set(peer.wire)


async def test_messages_keep_their_boundaries(connect):
    sent = [b"one", b"", DATA[:300], b"\0\x80\0"]
    async with connect("echo messages") as peer, Messages(peer.reader, peer.writer) as messages:
        for message in sent:
            await messages.send(message)
        peer.writer.write_eof()
        assert [message async for message in messages] == sent
    assert (peer.report["failed"], peer.report["received"]) == (False, sum(map(len, sent)))


async def test_the_peers_abort_is_an_error_here(connect):
    async with connect("abort") as peer:
        peer.writer.write(b"?")
        with pytest.raises(LinkError, match="abort"):
            await peer.reader.read()


async def test_an_abort_here_is_an_error_at_the_peer(connect):
    async with connect("echo") as peer:
        peer.writer.write(b"?")
        assert await peer.reader.readexactly(1) == b"?"
        peer.writer.transport.abort()
        with suppress(LinkError):
            await peer.writer.wait_closed()
    assert peer.report["failed"]


@pytest.mark.parametrize("file", ["framing/_export/c/example/echo.c", "tests/export/c/driver.c"])
def test_the_releases_own_c_programs_compile_against_todays_header(release, file):
    compile_c(generated("serial"), "-fsyntax-only", release.source / file)
