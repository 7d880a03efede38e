"""All that `Link` knows of a wire format: a scanner that finds frames, and an exchange of them."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from framing._link.buffers import ReceiveBuffer, SendBuffer
from framing._link.path.transmitter import Transmitter
from framing._link.settings import Settings
from framing._link.stats import Stats
from framing._wire.hello import Hello
from framing._wire.verdicts import Damage


class Parts(NamedTuple):
    """What a link lends to its exchange. These exist before the peer and its format are known."""

    settings: Settings
    send_buffer: SendBuffer
    receive_buffer: ReceiveBuffer
    transmitter: Transmitter
    stats: Stats


class Frame(Protocol):
    """A good frame, as far as closing is concerned."""

    @property
    def poll(self) -> bool: ...
    @property
    def turn(self) -> bool: ...
    @property
    def gone(self) -> bool: ...


class Scanner(Protocol):
    def expect(self, own: int, peer: int | None) -> None:
        """Takes the identities of the two ends. With no peer, only hellos are found."""

    def after_hello(self) -> bytes:
        """The bytes that follow the hello that was just yielded, for another format's scanner."""

    def feed(self, wire: bytes) -> Iterator[Hello | Damage | Frame]:
        """What `wire` completes, in order. `expect` may be called between two items."""


class Exchange(Protocol):
    """The frames of one open link: what each that arrives means, and which to send next."""

    @property
    def send_at(self) -> float:
        """When `send` will have something to send."""

    @property
    def heard_at(self) -> float:
        """When the last good frame arrived."""

    @property
    def stalled_since(self) -> float:
        """Since when data has waited with none of it acknowledged, or infinity if none waits."""

    @property
    def reply_timeout(self) -> float:
        """How long after a frame has left its answer is overdue."""

    @property
    def round_trip_known(self) -> bool: ...

    @property
    def finished(self) -> bool:
        """Whether the end of this end's stream is acknowledged."""

    @property
    def owes_data(self) -> bool:
        """Whether anything but the bare end of the stream was sent and is unacknowledged."""

    @property
    def peer_gone(self) -> bool: ...

    def on_frame(self, frame: Any, now: float) -> None:
        """Takes a good frame from this format's scanner."""

    def on_damage(self, damage: Damage, now: float) -> None: ...

    def on_carrier(self, until: float) -> None:
        """Notes that the line is in use, by anyone or by noise."""

    def on_read(self, now: float) -> None:
        """Notes that the application has read, which may have opened the window."""

    def doubt_peer(self) -> None:
        """Polls until the peer is heard."""

    def send(self, now: float) -> None: ...

    def send_gone(self, now: float, *, poll: bool) -> float:
        """Tells the peer that this end has left. Returns when that frame will have been sent."""

    def clear_to_send_at(self, now: float) -> float:
        """When a frame sent out of turn is unlikely to collide with the peer's."""
