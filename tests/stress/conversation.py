"""One short conversation between two real links, with faults at chosen frames.

End a sends two frames of data and closes. End b sends one, and closes when it has read all of a's.
Each frame that reaches an end is a *place*, numbered in order of arrival, and one fault may strike
there. Nothing is left to chance, so the same faults always give the same path.

The promise is checked at every step, and every link must end. Only a restart or an abort may fail
one. Once no link is left open the line is *healed*: the faults stop, and the programs whose links
have ended start again, as firmware does. Their new links must close cleanly.
"""

import math
import traceback
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from framing import Link, State, sim
from framing._wire.adaptive.layouts import shape_of
from framing._wire.hello import ADAPTIVE_VERSION, HELLO_BYTES, HELLO_CHECK_BYTES, HELLO_MAGIC
from framing._wire.profile import Profile
from tests.link.scenario import Program

FAULTS = LOSE, SCRATCH, WRECK, DELAY, RESTART, ABORT = (
    "lose",  # the frame vanishes
    "scratch",  # it is damaged within repair
    "wreck",  # it is damaged beyond repair
    "delay",  # it waits, with all behind it, until a timer has made an end send
    "restart",  # the end that it is about to reach starts again
    "abort",  # that end aborts
)
BAUDRATE = 19200
TIMEOUT = 10.0
#: Options of the link, and the data that one frame holds with them on a clean line.
FORMATS = {"tiny": ({}, 21), "auto": ({"max_frame_bytes": 64}, 45)}
#: A failure takes one timeout to show, and the new connection takes far less than another.
TIME_LIMIT = 2 * TIMEOUT
MOST_INSTANTS = 5000
MOST_LISTED = 80
FILLER = 0
TINY_FRAME_BYTES = Profile.load("tiny").frame_bytes
COUNTERS = "frames_corrected", "frames_rejected", "frames_resent", "frames_topped_up"


class Setting(NamedTuple):
    profile: str
    duplex: str

    def __str__(self) -> str:
        return f"--profile {self.profile} --duplex {self.duplex}"


class Frame(NamedTuple):
    wire: bytes  #: With any filler that goes before it.
    checks: int  #: Half as many wrong bytes can be repaired, or one if there are none.
    is_hello: bool


def frames_in(wire: bytes, profile: str) -> Iterator[Frame]:
    start = at = 0
    while at < len(wire):
        if wire.startswith(HELLO_MAGIC + bytes([ADAPTIVE_VERSION]), at + HELLO_CHECK_BYTES):
            size, checks, is_hello = HELLO_CHECK_BYTES + HELLO_BYTES, HELLO_CHECK_BYTES, True
        elif wire.startswith(HELLO_MAGIC, at):
            size, checks, is_hello = HELLO_BYTES, 0, True
        elif wire[at] == FILLER:
            at += 1
            continue
        elif profile == "auto":
            shape = shape_of(int.from_bytes(wire[at : at + 2]))
            size, checks, is_hello = shape.frame_bytes, shape.lanes * shape.strength, False
        else:
            size, checks, is_hello = TINY_FRAME_BYTES, 0, False
        yield Frame(wire[start : at + size], checks, is_hello)
        start = at = at + size
    assert start == len(wire), "a link sent part of a frame, which the explorer cannot follow"


def invert_last(wire: bytes, count: int) -> bytes:
    return wire[:-count] + bytes(byte ^ 0xFF for byte in wire[-count:])


class End:
    """A port, and each run of the program behind it."""

    def __init__(self, name: str, setting: Setting, port: sim.Port) -> None:
        self.name, self.setting, self.port = name, setting, port
        self.runs: list[Program] = []
        self.coming: deque[Frame] = deque()  # still on the line, as they were sent
        self.arrived: deque[Frame] = deque()
        self.delayed = False
        # End b comes up with the first frame, which halves the hellos of a clean start.
        self.start(0.0 if name == "a" else math.inf)

    def start(self, at: float) -> None:
        (profile, duplex), seed = self.setting, 2 * len(self.runs) + (self.name == "b")
        options, payload_bytes = FORMATS[profile]
        self.link = Link(
            profile, baudrate=BAUDRATE, timeout=TIMEOUT, duplex=duplex, seed=seed, **options
        )
        self.program = Program(self.link, seed)
        self.program.write(payload_bytes * (2 if self.name == "a" else 1) - 1)
        self.program.step()
        self.runs.append(self.program)
        self.due = at

    def take_turn(self, now: float) -> bytes:
        """Runs the program and the link's timers, and returns what the link sends."""
        program = self.program
        program.step()
        if not program.closed and (self.name == "a" or self.link.at_eof):
            program.close()
        wire, deadline = self.link.transmit(now), self.link.deadline
        self.due = math.inf if deadline is None else deadline
        program.drain()
        return wire

    @property
    def stopped(self) -> bool:
        return self.due == math.inf and self.program.ended


class Conversation:
    def __init__(self, setting: Setting, faults: dict[int, str]) -> None:
        self.setting, self.faults = setting, faults
        self.places: list[tuple[str, ...]] = []
        """The faults that could have struck at each place."""
        self.log: list[tuple[float, Frame, str, State]] = []
        self.now = 0.0
        self.healed = False
        self.breach: Exception | None = None
        self.blameless: list[Program] = []  # runs that began on the healed line
        # Each write is one frame, and reaches the far end in one piece.
        ports = sim.Line(baudrate=BAUDRATE, duplex=setting.duplex, read_bytes=1 << 16).ports()
        self.ends = a, b = End("a", setting, ports[0]), End("b", setting, ports[1])
        self.directions = (a, b), (b, a)

    def run(self) -> "Conversation":
        """An exception from a link is as much a breach of the promise as a failed check."""
        try:
            self.run_to_the_end()
            self.check_ending()
        except Exception as error:
            self.breach = error
        return self

    def run_to_the_end(self) -> None:
        a, b = self.ends
        for _ in range(MOST_INSTANTS):
            self.take_instant()
            if a.stopped and b.stopped:
                closed = a.link.state is b.link.state is State.CLOSED
                # With nothing left on the line, two new links would only repeat the first path.
                if closed or not (a.coming or b.coming or a.arrived or b.arrived):
                    return
            if a.stopped or b.stopped:
                self.start_again()
            self.now = self.next_instant()
            assert self.now < TIME_LIMIT, "a stall on a line that works"
        raise AssertionError("the links are busy and get nowhere")

    def take_instant(self) -> None:
        a, b = self.ends
        line_was_quiet = not (a.coming or b.coming)
        for end, peer in self.directions:
            self.receive(end)
            if end.due <= self.now:
                for frame in frames_in(end.take_turn(self.now), self.setting.profile):
                    end.port.write(frame.wire, self.now)
                    peer.coming.append(frame)
                end.program.check(peer.runs)
        if (line_was_quiet and (a.coming or b.coming)) or a.due == b.due == math.inf:
            a.delayed = b.delayed = False

    def next_instant(self) -> float:
        a, b = self.ends
        if (a.arrived and not a.delayed) or (b.arrived and not b.delayed):
            return self.now
        return min(a.due, b.due, a.port.deadline or math.inf, b.port.deadline or math.inf)

    def receive(self, end: End) -> None:
        if wire := end.port.read(self.now):
            frame = end.coming.popleft()
            assert len(wire) == len(frame.wire)
            end.arrived.append(self.strike(end, frame._replace(wire=wire)))
            end.due = self.now
        while end.arrived and not end.delayed:
            end.link.receive(end.arrived.popleft().wire, self.now)
            end.due = self.now

    def strike(self, end: End, frame: Frame) -> Frame:
        """Returns what is left of the frame after the fault at this place, if there is one."""
        fault = None
        if not self.healed:
            fault = self.faults.get(len(self.places))
            self.places.append(FAULTS[:-1] if end.program.ended else FAULTS)
        self.log.append((self.now, frame, end.name, end.link.state))
        if fault == LOSE:
            return frame._replace(wire=b"")
        if fault in (SCRATCH, WRECK):
            count = 1 if fault == SCRATCH else frame.checks // 2 + 3
            return frame._replace(wire=invert_last(frame.wire, count))
        if fault == DELAY:
            end.delayed = True
        elif fault == RESTART:
            end.start(self.now)
        elif fault == ABORT:
            end.link.abort()
        return frame

    def start_again(self) -> None:
        """Once no link is left open, replaces those that have ended."""
        if all(end.stopped or end.link.state is State.CONNECTING for end in self.ends):
            self.healed = True
            for end in self.ends:
                if end.stopped:
                    end.start(self.now)
                    self.blameless.append(end.program)

    def check_ending(self) -> None:
        for end, peer in self.directions:
            for program in end.runs:
                program.check_drained(peer.runs)
        interrupted = RESTART in self.faults.values() or ABORT in self.faults.values()
        for program in self.blameless if interrupted else self.programs:
            assert program.state is State.CLOSED, "a failure on a line that works"

    @property
    def programs(self) -> list[Program]:
        return [program for end in self.ends for program in end.runs]

    def reached(self) -> set[str]:
        """The situations that this path got into."""
        links = [program.link for program in self.programs]
        found = {name for name in COUNTERS for link in links if getattr(link.stats, name)}
        found |= {type(link.error).__name__ for link in links if link.error}
        if any(end.port.bytes_collided for end in self.ends):
            found.add("collision")
        return found | {"healing"} if self.healed else found

    def story(self) -> str:
        path = " ".join(f"{place}:{fault}" for place, fault in self.faults.items())
        lines = [f"{self.setting} --path {path}"]
        for place, (time, frame, side, state) in enumerate(self.log[:MOST_LISTED]):
            what = f"{'hello' if frame.is_hello else 'frame'} of {len(frame.wire)} bytes"
            fault = self.faults.get(place, "")
            lines.append(f"{place:3} {time:7.3f} s  {what} reaches {side} ({state.value}) {fault}")
        for end in self.ends:
            lines += [f"{end.name}: {run.link!r} {run.link.error or ''}" for run in end.runs]
        if self.breach is not None:
            lines.append("".join(traceback.format_exception(self.breach)))
        return "\n".join(lines)
