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
    open         SEEK that echoes the challenge    fails unless the peer is still heard

An `auto` end has a hello for each wire format. It answers an end that has only format 1 in that
format, and any other in format 2.
"""

import math
import random
from typing import Final

from framing._link.errors import ProfileMismatch
from framing._link.hellos.diagnosis import HandshakeLog
from framing._link.hellos.hello_timer import SHORTEST_GAP, HelloTimer
from framing._link.hellos.strangers import Strangers
from framing._link.settings import Settings
from framing._wire.adaptive.layouts import MAX_SYNDROMES
from framing._wire.adaptive.terms import KEPT_FRAMES, Terms
from framing._wire.hello import (
    ADAPTIVE_VERSION,
    CHALLENGE,
    FIXED_VERSION,
    HALF_DUPLEX,
    OFFERS_ADAPTIVE,
    READY,
    SEEK,
    Hello,
)
from framing._wire.profile import AUTO, shipped_name

_COPIES: Final = 6  # of a hello that cannot be repeated later


class Handshake:
    def __init__(self, settings: Settings, seed: int | None) -> None:
        generator = random.Random(seed)
        identity, self._challenge = generator.sample(range(1, 1 << 32), 2)
        self.timer = HelloTimer(settings, generator)
        self._hellos = _own_hellos(settings, identity)
        self.peer: Hello | None = None
        """The hello of the peer or, while connecting, of the last end that was heard."""
        self.connecting = True
        self.log = HandshakeLog()
        self.strangers = Strangers()

        self._settings = settings
        self._confirmed = False  # the peer is known to be open, so it will never send SEEK again
        self._owed: list[Hello] = []
        self._owed_at = math.inf
        self._challenge_at = math.inf
        self._challenged = 0
        self._challenged_at = -math.inf

    @property
    def own(self) -> Hello:
        """This end's hello, in the format that it would speak to `peer`."""
        return self._hello_for(self.peer)

    @property
    def send_at(self) -> float:
        """When `next_hello` has something to send."""
        if self._owed:
            return self._owed_at
        due = self.timer.seek_at if self.connecting else self._challenge_at
        return due if due == math.inf else self.timer.deferred(due)

    @property
    def peer_matches(self) -> bool:
        return self.peer is not None and _terms(self.peer) == _terms(self.own)

    def next_hello(self, now: float) -> Hello:
        self.timer.on_sent(now, connecting=self.connecting)
        if self._owed:
            return self._owed.pop()
        if self.connecting:
            return self.own._replace(echo=self.peer.identity if self.peer else 0)
        self._challenge_at, self._challenged_at = math.inf, now
        return self.own._replace(stage=CHALLENGE, identity=self._challenge, echo=self._challenged)

    def on_bytes(self, data: bytes, now: float) -> None:
        self.timer.on_carrier(now)
        if self.connecting:
            self.log.on_bytes(data)

    def on_frame(self, now: float) -> None:
        self.strangers.on_frame(now)
        self.connecting, self._confirmed = False, True
        self.timer.on_peer_open()
        # The peer is still there, so a SEEK that was heard meanwhile was payload or a stranger's.
        self._challenge_at = math.inf
        self._owed.clear()

    def stop(self) -> None:
        """Starts nothing more. Hellos that are owed still go out."""
        self.connecting = False
        self._challenge_at = math.inf
        self.strangers.stop()

    def on_line_lost(self) -> None:
        """Drops the hellos that are owed, as there is no line to send them on."""
        self._owed.clear()

    def on_hello(self, hello: Hello, now: float) -> ProfileMismatch | None:
        """Returns the error that ends the link, if this hello shows that the ends differ."""
        if hello.identity in (self.own.identity, self._challenge):
            self.log.on_hello(own=True)
        elif hello.stage > CHALLENGE or not hello.identity or not hello.window:
            pass
        elif self.connecting:
            return self._on_hello_while_connecting(hello, now)
        elif hello.stage == SEEK and not self.strangers.is_known(hello.identity, now):
            self._on_seek_while_open(hello, now)
        return None

    def _on_hello_while_connecting(self, hello: Hello, now: float) -> ProfileMismatch | None:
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

    def _on_seek_while_open(self, hello: Hello, now: float) -> None:
        from_peer = self.peer is not None and hello.identity == self.peer.identity
        if not from_peer:
            self.strangers.on_new_end(hello.identity)
        if hello.echo == self._challenge:
            self.strangers.on_challenge_met(now)
            return
        if self.strangers.met_at < math.inf:
            return  # Another challenge would only collide with the peer's answer.
        if from_peer and not self._confirmed:
            # A follower of format 1 may send no frame yet, so only copies can get past the noise.
            copies = self._settings.half_duplex and hello.version == FIXED_VERSION
            self._owe(READY, hello, now, _COPIES if copies else 1)
            return
        self._challenged = hello.identity
        # If the hello is payload, the frame around it will be complete within one frame time.
        settled_at = now + self.timer.frame_time + self._settings.turnaround
        spaced_at = self._challenged_at + SHORTEST_GAP
        self._challenge_at = min(self._challenge_at, max(settled_at, spaced_at))

    def _hello_for(self, peer: Hello | None) -> Hello:
        only_fixed = peer and peer.version == FIXED_VERSION and not peer.offers & OFFERS_ADAPTIVE
        return self._hellos[0 if only_fixed else -1]

    def _owe(self, stage: int, to: Hello, now: float, copies: int = 1) -> None:
        self._owed = [self._hello_for(to)._replace(stage=stage, echo=to.identity)] * copies
        self._owed_at = now + self._settings.turnaround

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
    terms = Terms(
        settings.window_bytes,
        settings.longest_frame_taken,
        MAX_SYNDROMES,
        KEPT_FRAMES,
        settings.own_pause,
    )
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
