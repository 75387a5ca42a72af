"""A minimal BGP speaker that sends whatever bytes it is given."""

import socket
import struct
from typing import Any, Sequence

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
FAMILIES = [(1, 1), (2, 1), (1, 73), (2, 73)]


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def open_message(
    router_id: str = "192.0.2.2",
    hold_time: int = 90,
    families: Sequence[tuple[int, int]] = FAMILIES,
    more_capabilities: bytes = b"",
) -> bytes:
    capabilities = b"".join(struct.pack("!BBHxB", 1, 4, *family) for family in families)
    capabilities += struct.pack("!BBI", 65, 4, 65000)
    capabilities += struct.pack("!BBHHH", 5, 6, 1, 128, 2)  # IPv6 next hops for VPNv4.
    capabilities += more_capabilities
    parameters = bytes([2, len(capabilities)]) + capabilities
    fixed = struct.pack(
        "!BHH4sB", 4, 65000, hold_time, socket.inet_aton(router_id), len(parameters)
    )
    return message(OPEN, fixed + parameters)


class Speaker:
    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.socket.settimeout(30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = connection.makefile("rb")

    @classmethod
    def connect(cls, port: int, source: str = "127.0.0.1") -> "Speaker":
        return cls(socket.create_connection(("127.0.0.1", port), source_address=(source, 0)))

    def __enter__(self) -> "Speaker":
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()
        self.socket.close()

    def send(self, *messages: bytes) -> None:
        self.socket.sendall(b"".join(messages))

    def receive(self) -> tuple[int, bytes]:
        length, kind = struct.unpack("!16xHB", self.stream.read(19))
        return kind, self.stream.read(length - 19)

    def establish(self, **fields: Any) -> "Speaker":
        self.send(open_message(**fields), message(KEEPALIVE))
        if [self.receive()[0], self.receive()[0]] != [OPEN, KEEPALIVE]:
            raise ConnectionError("the session was not established")
        return self

    def notification(self) -> tuple[int, ...]:
        """Waits for the next NOTIFICATION, and returns its error code and subcode."""
        while (received := self.receive())[0] != NOTIFICATION:
            pass
        return tuple(received[1][:2])
