"""A bare BGP speaker that sends whatever bytes it is given."""

import socket
import struct

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
FAMILIES = [(1, 1), (2, 1), (1, 73), (2, 73)]


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def open_message(router_id="192.0.2.2", hold_time=90):
    capabilities = b"".join(struct.pack("!BBHxB", 1, 4, *family) for family in FAMILIES)
    capabilities += struct.pack("!BBI", 65, 4, 65000)
    parameters = bytes([2, len(capabilities)]) + capabilities
    fixed = struct.pack("!BHH4sB", 4, 65000, hold_time, socket.inet_aton(router_id), len(parameters))
    return message(OPEN, fixed + parameters)


class Speaker:
    def __init__(self, connection):
        self.socket = connection
        self.socket.settimeout(30)
        self.stream = connection.makefile("rb")

    @classmethod
    def connect(cls, port, source="127.0.0.1"):
        return cls(socket.create_connection(("127.0.0.1", port), source_address=(source, 0)))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stream.close()
        self.socket.close()

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def receive(self):
        length, kind = struct.unpack("!16xHB", self.stream.read(19))
        return kind, self.stream.read(length - 19)

    def establish(self, **fields):
        self.send(open_message(**fields), message(KEEPALIVE))
        assert [self.receive()[0], self.receive()[0]] == [OPEN, KEEPALIVE]
        return self

    def notification(self):
        """The code and subcode of the next one."""
        while (received := self.receive())[0] != NOTIFICATION:
            pass
        return tuple(received[1][:2])
