"""What `make fuzz` feeds: each target takes any bytes, and raises only if it has found a fault."""

import contextlib
import io
import tempfile
from functools import cache
from itertools import islice
from pathlib import Path
from unittest import mock

from framing import Link, LinkError, OneWayReceiver, OneWaySender, Profile, sim
from framing._capture.playback import play
from framing._capture.text import hex_lines
from framing._capture.text.log import TextLog
from framing._cli.reports.listing import Listing
from framing._wire.fixed.frames import FrameCodec
from framing._wire.hello import READY, Hello, parse_hello
from framing._wire.offsets import check_offset
from framing.codes._notation import read_patterns
from tests.capture.recordings import converse, one_of_each_adaptive
from tests.capture.test_text_log import TEXTS
from tests.stress import fuzz_adaptive, fuzz_bridge, fuzz_streams
from tests.stress.dice import Dice

TESTS = Path(__file__).parents[1]
PEER = 0x80000000


def receiver(data):
    """Noise seldom passes a check, so this also plays a peer that seals nonsense correctly."""
    dice = Dice(data)
    profile = Profile.load(dice.pick("tiny", "tiny", "serial", "noisy"))
    link = Link(
        profile,
        seed=dice.byte(),
        window=dice.pick(1, 4, 1024),
        baudrate=dice.pick(None, 9600),
        duplex=dice.pick("full", "half"),
        arq=dice.pick("selective-repeat", "go-back-n"),
        max_message_bytes=100,
    )
    own, now, codec = parse_hello(link.transmit(0.0)), 0.0, FrameCodec(profile)
    answer = own._replace(stage=READY, identity=PEER, echo=own.identity, window=dice.byte())
    link.receive(answer.pack(), now)
    offset = check_offset(PEER, own.identity, profile.check_bytes)

    def frame():
        flags, sequence, ack = dice.byte() & 31, dice.byte() - 8, dice.byte() % 32
        size = profile.payload_bytes if flags & 3 in (0, 3) else 12
        return codec.seal(offset, flags, sequence, ack, dice.take(12).ljust(size, b"\0"))

    def hello():
        identity, echo = dice.pick(PEER, 7, own.identity), dice.pick(0, own.identity)
        return Hello(dice.byte() % 4, identity, echo, *own[3:]).pack()

    while dice.left > 0:
        match dice.byte() % 8:
            case 0:
                link.receive(dice.take(dice.byte()), now)
            case 1 | 2:
                link.receive(frame(), now)
            case 3:
                link.receive(dice.pick(frame, hello)()[: dice.pick(None, None, 9, -1)], now)
            case 4:
                with contextlib.suppress(LinkError, RuntimeError):
                    link.write(bytes(dice.byte() * 4))
            case 5:
                dice.pick(link.read, link.read_message, link.close)()
            case _:
                now += dice.pick(0.001, 0.1, 5)
        link.transmit(now)
        assert link.deadline is None or link.deadline > now


def one_way(data):
    OneWayReceiver("tiny", escape=b"\x11").receive(data)


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def _reading(load):
    def target(data):
        path = Path(_scratch().name, "input")
        path.write_bytes(data)
        with contextlib.suppress(ValueError):
            load(path)

    return target


def _few_repeats():
    """One `*` of a dump may rightly stand for megabytes, which would look like a hang."""
    return mock.patch.object(hex_lines, "MAX_REPEATED_BYTES", 1024)


def capture(data):
    listing = Listing(as_json=len(data) % 2 == 0)
    with _few_repeats(), contextlib.suppress(ValueError, EOFError):
        for record, fields in play(io.BytesIO(data)):
            assert all(line.isprintable() for line in listing.lines(record, fields))


def text_log(data):
    """The bytes of a log, or its refusal, do not depend on how the file is cut into chunks."""

    def decoded(size):
        try:
            log = TextLog(data)
            chunks = (data[at : at + size] for at in range(0, len(data), size))
            content = b"".join(log.decode(chunks)) if log.form else None
            log.check()
        except ValueError as error:
            return str(error)
        return content

    with _few_repeats():
        assert decoded(1 << 15) == decoded(37)


def _text_logs(lines):
    dump = "00000000  4c 66 00 0a  |Lf..|\n*\n00000010  0d 11 13 58  |...X|\n00000014\n"
    texts = ["".join(islice(text.splitlines(True), lines)) for text in [*TEXTS.values(), dump]]
    return [text[:4000].encode() for text in texts] + [dump.encode("utf-16")]


def _saved_trace():
    path = Path(_scratch().name, "trace")
    sim.Trace(flips=b"\0\1\0\0\x81\0\0\0", slips=((2, -1), (5, 2)), blocked=b"\x11").save(path)
    return path.read_bytes()


def targets():
    """By name: the function, and well-formed inputs to start from."""
    profiles = [path.read_bytes() for path in TESTS.glob("wire/profile_format_1/*.json")]
    broadcast = OneWaySender("tiny", seed=0).send(bytes(50))
    pcap = (TESTS / "cli" / "capture-format-1.pcap").read_bytes()
    adaptive = one_of_each_adaptive(), converse(100, profile="auto").log
    return {
        "receiver": (receiver, [bytes(range(start, 256, 3)) for start in range(8)]),
        "one-way": (one_way, [OneWaySender("tiny", escape=b"\x11", seed=0).send(bytes(50))]),
        "profile": (_reading(Profile.load), profiles),
        "patterns": (_reading(read_patterns), [b"# two\r\n1001\r\n\r\n11 # last"]),
        "trace": (_reading(sim.Trace.load), [_saved_trace()]),
        "capture": (capture, [pcap, Link(seed=0).transmit(0.0) + broadcast, *adaptive]),
        "text-log": (text_log, _text_logs(lines=8)),
        "text-dump": (capture, _text_logs(lines=100)),
        **fuzz_adaptive.targets(),
        **fuzz_streams.targets(),
        **fuzz_bridge.targets(),
    }
