"""What two bridges tell each other of their channels, and which of them opens each."""

from enum import IntEnum
from typing import Final, NamedTuple

from framing._streams.channels.records import decode_name, violation

TOKEN_BYTES: Final = 8
MAX_NAMES: Final = 32
MAX_NAME_BYTES: Final = 64  # so that the longest offer fits in one record


class EndpointRole(IntEnum):
    """In order of how much the endpoint has to say about when a connection begins."""

    DIALLER = 0
    SINGLE = 1
    LISTENER = 2


class Offer(NamedTuple):
    token: bytes
    """Random. It decides between equal roles."""
    roles: dict[str, EndpointRole]

    def pack(self) -> bytes:
        names = ((role, name.encode()) for name, role in self.roles.items())
        return self.token + b"".join(bytes([role, len(name)]) + name for role, name in names)

    @classmethod
    def parse(cls, body: bytes) -> "Offer | None":
        """None if the peer is no bridge."""
        if not body:
            return None
        token, rest, roles = body[:TOKEN_BYTES], body[TOKEN_BYTES:], {}
        if len(token) < TOKEN_BYTES:
            raise violation("its OFFER has no whole token")
        while rest:
            if len(rest) < 2 or rest[0] >= len(EndpointRole) or len(rest) < 2 + rest[1]:
                raise violation("its OFFER is no list of names")
            end = 2 + rest[1]
            if (name := decode_name(rest[2:end])) in roles:
                raise violation(f"its OFFER has {name!r} twice")
            roles[name], rest = EndpointRole(rest[0]), rest[end:]
        return cls(token, roles)

    def opens(self, name: str, peer: "Offer | None") -> bool:
        role = self.roles[name]
        if peer is None or name not in peer.roles:
            # A refusal then resets the client, who would otherwise wait.
            return role is EndpointRole.LISTENER
        return (role, self.token) > (peer.roles[name], peer.token)
