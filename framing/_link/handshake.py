"""Who is at the other end: the symmetric handshake, and noticing that the peer has restarted.

Each end picks a random identity. A hello proves nothing by itself, for it may be stale, an echo, or
part of a payload. Only a hello that echoes a number picked here is believed.

    this end     hears                             and then
    connecting   a hello that does not echo it     sends SEEK, echoing that hello
    connecting   SEEK or READY that echoes it      opens, and answers a SEEK with READY
    connecting   a frame sealed for it             opens
    connecting   CHALLENGE that echoes it          sends SEEK, echoing the challenge
    open         the peer's SEEK, before a frame   sends READY again
    open         any other SEEK                    sends CHALLENGE, with a second random number
    open         SEEK that echoes the challenge    fails: the peer has restarted

An `auto` end has a hello for each wire format. It answers an end that has only format 1 in that
format, and any other in format 2.
"""

import math
import random
from typing import Final

from framing._link.diagnosis import HandshakeLog
from framing._link.errors import LinkError, PeerRestarted, ProfileMismatch
from framing._link.settings import Settings
from framing._wire.adaptive.layouts import MAX_SYNDROMES
from framing._wire.adaptive.terms import KEPT_FRAMES, Terms
from framing._wire.hello import (
    ADAPTIVE_VERSION,
    CHALLENGE,
    FIXED_VERSION,
    HALF_DUPLEX,
    HELLO_BYTES,
    HELLO_CHECK_BYTES,
    OFFERS_ADAPTIVE,
    READY,
    SEEK,
    Hello,
)
from framing._wire.profile import AUTO, shipped_name

_FIRST_INTERVAL: Final = 0.05
_LONGEST_INTERVAL: Final = 1.5
_BACK_OFF: Final = 1.25
_BACK_OFF_UNKNOWN_RATE: Final = 1.6  # hellos may be queueing on a very slow line
_COPIES: Final = 6  # of a hello that cannot be repeated later
_LONGEST_DEFERRAL_FRAMES: Final = 20


class Handshake:
    def __init__(self, settings: Settings, seed: int | None) -> None:
        generator = random.Random(seed)
        identity, self._challenge = generator.sample(range(1, 1 << 32), 2)
        self._jitter = generator.getrandbits(30) | 1
        self._spread = 1.0
        self._hellos = _own_hellos(settings, identity)
        self.peer: Hello | None = None
        """The hello of the peer or, while connecting, of the last end that was heard."""
        self.connecting = True
        self.log = HandshakeLog()

        self._settings = settings
        self._confirmed = False  # the peer is known to be open, so it will never send SEEK again
        self._owed: list[Hello] = []
        self._owed_at = math.inf
        self._challenge_at = math.inf
        self._challenged = 0
        self._challenged_at = -math.inf
        self._seek_at = self._carrier_at = -math.inf
        self._hello_time = (
            HELLO_BYTES + HELLO_CHECK_BYTES * settings.adaptive
        ) / settings.port_rate
        self._frame_time = settings.longest_frame(settings.rate) / settings.rate
        self._interval = _FIRST_INTERVAL + 3 * self._hello_time + 2 * settings.turnaround
        self._longest_interval = max(_LONGEST_INTERVAL, 2 * self._interval)

    @property
    def own(self) -> Hello:
        """This end's hello, in the format that it would speak to `peer`."""
        return self._hello_for(self.peer)

    @property
    def send_at(self) -> float:
        """When `next_hello` has something to send."""
        if self._owed:
            return self._owed_at
        due = self._seek_at if self.connecting else self._challenge_at
        if not self._settings.half_duplex:
            return due
        # Cap the wait for a quiet line, or continuous noise would block the hello for ever.
        gap = max(self._hello_time or self._interval / 8, _FIRST_INTERVAL / 2) * self._spread
        latest = due + self._longest_interval + _LONGEST_DEFERRAL_FRAMES * self._frame_time
        return max(due, min(self._carrier_at + gap + self._settings.turnaround, latest))

    @property
    def peer_matches(self) -> bool:
        return self.peer is not None and _terms(self.peer) == _terms(self.own)

    def next_hello(self, now: float) -> Hello:
        if self._settings.half_duplex:
            # Two hellos that collided once would otherwise collide every time.
            self._jitter = self._jitter * 48271 % 0x7FFFFFFF
            self._spread = 1 + self._jitter / 0x7FFFFFFF
        if self.connecting:
            self._schedule_seek(now)
        if self._owed:
            return self._owed.pop()
        if self.connecting:
            return self.own._replace(echo=self.peer.identity if self.peer else 0)
        self._challenge_at, self._challenged_at = math.inf, now
        return self.own._replace(stage=CHALLENGE, identity=self._challenge, echo=self._challenged)

    def on_bytes(self, data: bytes, now: float) -> None:
        self._carrier_at = now
        if self.connecting:
            self.log.on_bytes(data)

    def on_frame(self) -> None:
        self.connecting, self._confirmed = False, True
        # The peer is still there, so a SEEK that was heard meanwhile was part of a payload.
        self._challenge_at = math.inf
        self._owed.clear()

    def stop(self) -> None:
        """Starts nothing more. Hellos that are owed still go out."""
        self.connecting = False
        self._challenge_at = math.inf

    def on_line_lost(self) -> None:
        """Drops the hellos that are owed, as there is no line to send them on."""
        self._owed.clear()

    def on_hello(self, hello: Hello, now: float) -> LinkError | None:
        """Returns the error that ends the link, if this hello proves one."""
        if hello.identity in (self.own.identity, self._challenge):
            self.log.on_hello(own=True)
        elif hello.stage > CHALLENGE or not hello.identity or not hello.window:
            pass
        elif self.connecting:
            return self._on_hello_while_connecting(hello, now)
        elif hello.stage == SEEK:
            return self._on_seek_while_open(hello, now)
        return None

    def _on_hello_while_connecting(self, hello: Hello, now: float) -> LinkError | None:
        self.log.on_hello(own=False)
        answers_us = hello.echo == self.own.identity
        if hello.stage == CHALLENGE:
            if answers_us:
                self._owe(SEEK, hello, now)
            return None
        if hello.version < self._hello_for(hello).version:
            # Another `auto` end took a stale hello of format 1 for this end's. Set it right.
            self._owe(SEEK, hello, now)
            return None
        self.peer = hello
        if not answers_us:
            if not self._owed:
                self._owe(SEEK, hello, now)
            return None
        self.connecting, self._confirmed = False, hello.stage == READY
        self._owed.clear()
        if hello.stage == SEEK:
            self._owe(READY, hello, now, 1 if self.peer_matches else _COPIES)
        return None if self.peer_matches else self._mismatch(hello)

    def _on_seek_while_open(self, hello: Hello, now: float) -> LinkError | None:
        if hello.echo == self._challenge:
            return PeerRestarted("the peer restarted: open a new link on the same line")
        if self.peer and hello.identity == self.peer.identity and not self._confirmed:
            # In half duplex this end may send no frame yet, so only copies can get past the noise.
            self._owe(READY, hello, now, _COPIES if self._settings.half_duplex else 1)
            return None
        self._challenged = hello.identity
        # If the hello is payload, the frame around it will be complete within one frame time.
        settled_at = now + self._frame_time + self._settings.turnaround
        spaced_at = self._challenged_at + _FIRST_INTERVAL / 2
        self._challenge_at = min(self._challenge_at, max(settled_at, spaced_at))
        return None

    def _hello_for(self, peer: Hello | None) -> Hello:
        only_fixed = peer and peer.version == FIXED_VERSION and not peer.offers & OFFERS_ADAPTIVE
        return self._hellos[0 if only_fixed else -1]

    def _owe(self, stage: int, to: Hello, now: float, copies: int = 1) -> None:
        self._owed = [self._hello_for(to)._replace(stage=stage, echo=to.identity)] * copies
        self._owed_at = now + self._settings.turnaround

    def _schedule_seek(self, now: float) -> None:
        back_off = _BACK_OFF if self._hello_time else _BACK_OFF_UNKNOWN_RATE
        self._seek_at = now + self._interval * self._spread
        self._interval = min(self._interval * back_off, self._longest_interval)

    def _mismatch(self, peer: Hello) -> ProfileMismatch:
        here = _describe(self.own, self._settings.profile.name)
        there = _describe(peer, None)
        return ProfileMismatch(
            f"the ends are set up differently: this one has {here}; the peer {there}"
        )


def _own_hellos(settings: Settings, identity: int) -> list[Hello]:
    """One for each wire format that this end speaks, oldest first."""
    profile, modes = settings.profile, HALF_DUPLEX if settings.half_duplex else 0
    fixed = Hello(
        SEEK, identity, 0, settings.window, profile.frame_bytes, profile.fingerprint, modes
    )
    if not settings.adaptive:
        return [fixed]
    terms = Terms(settings.window_bytes, settings.max_frame_bytes, MAX_SYNDROMES, KEPT_FRAMES)
    return [fixed._replace(offers=OFFERS_ADAPTIVE), terms.stated_in(fixed)]


def _terms(hello: Hello) -> tuple[int, ...]:
    """What must be equal at both ends."""
    if hello.version == ADAPTIVE_VERSION:
        return hello.version, hello.modes
    return hello.version, hello.modes, hello.frame_bytes, hello.fingerprint


def _describe(hello: Hello, name: str | None) -> str:
    modes = {0: "full duplex", HALF_DUPLEX: "half duplex"}
    rest = f"{modes.get(hello.modes, f'modes {hello.modes:#x}')}, wire version {hello.version}"
    if hello.version == ADAPTIVE_VERSION:
        return f"profile {AUTO!r}, {rest}"
    if hello.offers & OFFERS_ADAPTIVE:
        return f"profile {AUTO!r} (which falls back to 'serial' only), {rest}"
    name = name or shipped_name(hello.fingerprint)
    profile = "a custom profile" if name is None else f"profile {name!r}"
    return (
        f"{profile} ({hello.frame_bytes}-byte frames, fingerprint {hello.fingerprint:08x}), {rest}"
    )
