"""Two engines on a line, and a virtual clock that jumps from one deadline to the next.

At each instant the ends receive what has arrived, the application takes a step, and the ends
transmit. Nothing happens between instants, so an idle minute costs nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from framing._checks import check_choice, check_duration
from framing.sim._line import Line, Port

Side: TypeAlias = Literal["a", "b"]
Step: TypeAlias = Callable[[], object]

# So many events in so short a time mean that some deadline is never met.
_SPIN_EVENTS = 5000
_SPIN_SECONDS = 1e-6


class Engine(Protocol):
    """The side of a `Link` that faces the line."""

    @property
    def deadline(self) -> float | None: ...
    def receive(self, wire: bytes, now: float, /) -> object: ...
    def transmit(self, now: float, /) -> bytes: ...


@dataclass(slots=True)
class _Station:
    """A port, and the host that is plugged into it."""

    port: Port
    engine: Engine | None
    frozen_until: float = 0.0
    injected: bytes = b""

    def receive(self, now: float) -> None:
        if now >= self.frozen_until:
            wire, self.injected = self.injected + self.port.read(now), b""
            if wire and self.engine is not None:
                self.engine.receive(wire, now)

    def transmit(self, now: float) -> None:
        if now >= self.frozen_until and self.engine is not None:
            self.port.write(self.engine.transmit(now), now)

    def timer(self) -> float | None:
        return None if self.engine is None else self.engine.deadline

    def next_event(self, now: float, timer: float | None) -> float:
        if now < self.frozen_until:
            return self.frozen_until
        if self.injected:
            return now
        arrival = self.port.deadline
        return min(math.inf if timer is None else timer, math.inf if arrival is None else arrival)


class Pair:
    """Ends "a" and "b" of a line, in virtual time. An end that is None is absent."""

    def __init__(
        self, a: Engine | None, b: Engine | None, line: Line | None = None, *, seed: int = 0
    ) -> None:
        self.now = 0.0
        port_a, port_b = (line or Line()).ports(seed)
        self._stations = {"a": _Station(port_a, a), "b": _Station(port_b, b)}

    def port(self, side: Side) -> Port:
        """That end's port, with its backlog and the faults on what it sends."""
        return self._station(side).port

    def replace(self, side: Side, engine: Engine | None) -> None:
        """Restart an end, or unplug it. Bytes that are on their way still arrive."""
        station = self._station(side)
        station.engine, station.frozen_until = engine, 0.0

    def freeze(self, side: Side, seconds: float) -> None:
        """Stop calling an end for a while. It then gets its backlog in one read."""
        check_duration("seconds", seconds)
        self._station(side).frozen_until = self.now + seconds

    def inject(self, side: Side, data: bytes) -> None:
        """Have an end receive these bytes next, even in the middle of a frame."""
        self._station(side).injected += data

    def cut(self, seconds: float) -> None:
        """Start an outage now, in both directions."""
        check_duration("seconds", seconds)
        for station in self._stations.values():
            station.port.outages.append((self.now, self.now + seconds))

    def run(self, seconds: float, *, step: Step | None = None) -> None:
        """Let this much time pass. `step` is the application: it runs at every event."""
        check_duration("seconds", seconds)
        self._run(lambda: False, self.now + seconds, step)

    def run_until(
        self, condition: Callable[[], object], *, limit: float = 3600.0, step: Step | None = None
    ) -> None:
        """Run until the condition holds; raise TimeoutError if it takes over `limit` seconds."""
        check_duration("limit", limit)
        if not self._run(condition, self.now + limit, step):
            raise TimeoutError(f"the condition did not hold within {limit:g} s of virtual time")

    def _station(self, side: Side) -> _Station:
        check_choice("side", side, ("a", "b"))
        return self._stations[side]

    def _run(self, condition: Callable[[], object], end: float, step: Step | None) -> bool:
        a, b = self._stations.values()
        had_timers = True, True
        spin_start, events = self.now, 0
        while True:
            now = self.now
            a.receive(now)
            b.receive(now)
            if step is not None:
                step()
            a.transmit(now)
            b.transmit(now)
            if condition():
                return True
            timer_a, timer_b = a.timer(), b.timer()
            wake = min(a.next_event(now, timer_a), b.next_event(now, timer_b))
            if (had_timers[0] and timer_a is None) or (had_timers[1] and timer_b is None):
                wake = now  # an end has just stopped, and no event will tell the application
            had_timers = timer_a is not None, timer_b is not None
            if now >= end and wake > now:
                return False
            self.now = max(now, min(wake, end))
            if self.now - spin_start > _SPIN_SECONDS:
                spin_start, events = self.now, 0
            elif (events := events + 1) > _SPIN_EVENTS:
                raise RuntimeError(
                    f"time does not advance at {now!r}: the deadlines are {timer_a!r} at end a "
                    f"and {timer_b!r} at end b"
                )
