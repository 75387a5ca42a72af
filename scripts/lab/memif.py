"""A memif client, which exchanges frames with a DPDK port and needs no privileges.

It is meant for functional tests and is too slow for load tests. It uses one ring in each direction,
both in one shared-memory region.
"""

import mmap
import os
import socket
import struct
from pathlib import Path

from lab.wait import until

ACK, HELLO, INIT, ADD_REGION, ADD_RING, CONNECT, CONNECTED = range(1, 8)
VERSION = 0x0200
COOKIE = 0x3E31F20
NO_INTERRUPTS = 1
CONTINUED = 1

LOG2_SLOTS = 10
SLOTS = 1 << LOG2_SLOTS
BUFFER_SIZE = 2048
DESCRIPTOR = struct.Struct("<HHIII")  # flags, region, length, offset, metadata
HEAD, TAIL, DESCRIPTORS = 6, 64, 128
RING_SIZE = DESCRIPTORS + SLOTS * DESCRIPTOR.size
HALF = RING_SIZE + SLOTS * BUFFER_SIZE


def device(number: int, path: Path) -> str:
    """Returns the DPDK device string of a memif port that a Cable can connect to."""
    return f"net_memif{number},role=server,socket={path},socket-abstract=no"


class Ring:
    """A memif ring. In both directions, the client advances the head and the server the tail."""

    def __init__(self, region: mmap.mmap, start: int) -> None:
        self.region = region
        self.start = start
        # This view reads or writes each 16-bit index in one access, so the server never sees half
        # an update. The struct module would copy byte by byte.
        self.words = memoryview(region)[start : start + DESCRIPTORS].cast("H")
        struct.pack_into("<IH", region, start, COOKIE, NO_INTERRUPTS)

    @property
    def head(self) -> int:
        return self.words[HEAD // 2]

    @property
    def tail(self) -> int:
        return self.words[TAIL // 2]

    def has_room(self, slots: int) -> bool:
        return (self.head - self.tail) % 65536 + slots <= SLOTS

    def descriptor(self, position: int) -> int:
        return self.start + DESCRIPTORS + position % SLOTS * DESCRIPTOR.size

    def post(self, *parts: bytes) -> None:
        """Adds one frame to the ring, using one descriptor for each part."""
        for i, part in enumerate(parts):
            position = self.head + i
            offset = self.start + RING_SIZE + position % SLOTS * BUFFER_SIZE
            self.region[offset : offset + len(part)] = part
            flags = CONTINUED if i + 1 < len(parts) else 0
            DESCRIPTOR.pack_into(
                self.region, self.descriptor(position), flags, 0, len(part), offset, 0
            )
        self.words[HEAD // 2] = (self.head + len(parts)) % 65536

    def read(self, position: int) -> tuple[bytes, bool]:
        flags, _, length, offset, _ = DESCRIPTOR.unpack_from(self.region, self.descriptor(position))
        return self.region[offset : offset + length], bool(flags & CONTINUED)


class Cable:
    """A connection to a memif port, on which the caller sends and receives Ethernet frames."""

    def __init__(self, path: Path) -> None:
        memory = os.memfd_create("memif")
        os.ftruncate(memory, 2 * HALF)
        region = mmap.mmap(memory, 2 * HALF)
        self.outbound = Ring(region, 0)
        self.inbound = Ring(region, HALF)
        self.taken = 0

        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(30)
        until(lambda: self.socket.connect_ex(str(path)) == 0, f"{path} to listen")
        self._expect(HELLO)
        self._ask(struct.pack("<HHI", INIT, VERSION, 0), ACK)
        self._ask(struct.pack("<HHQ", ADD_REGION, 0, 2 * HALF), ACK, memory)
        for to_server, ring in ((1, self.outbound), (0, self.inbound)):
            message = struct.pack("<HHHHIB", ADD_RING, to_server, 0, 0, ring.start, LOG2_SLOTS)
            self._ask(message, ACK, os.eventfd(0))  # type: ignore[attr-defined]
        self._ask(struct.pack("<H", CONNECT), CONNECTED)
        # Post the receive buffers last, because the server resets the rings when it connects.
        for _ in range(SLOTS):
            self.inbound.post(bytes(BUFFER_SIZE))

    def __enter__(self) -> "Cable":
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def _expect(self, kind: int) -> None:
        answer = self.socket.recv(128)
        if answer[:2] != struct.pack("<H", kind):
            raise ConnectionError(f"the memif server answered {answer!r}")

    def _ask(self, message: bytes, answer: int, *descriptors: int) -> None:
        socket.send_fds(self.socket, [message.ljust(128, b"\0")], descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        self._expect(answer)

    def send(self, frame: bytes) -> None:
        parts = [frame[start : start + BUFFER_SIZE] for start in range(0, len(frame), BUFFER_SIZE)]
        until(lambda: self.outbound.has_room(len(parts)), "the port to take frames")
        self.outbound.post(*parts)

    def receive(self) -> list[bytes]:
        """Returns the frames that have arrived since the last call."""
        frames = []
        frame = b""
        tail = self.inbound.tail
        while self.taken != tail:
            part, continued = self.inbound.read(self.taken)
            self.taken = (self.taken + 1) % 65536
            self.inbound.post(bytes(BUFFER_SIZE))
            frame += part
            if not continued:
                frames.append(frame)
                frame = b""
        return frames

    def take(self, count: int) -> list[bytes]:
        """Waits for at least `count` frames."""
        frames: list[bytes] = []

        def enough() -> bool:
            frames.extend(self.receive())
            return len(frames) >= count

        until(enough, f"{count} frames")
        return frames
