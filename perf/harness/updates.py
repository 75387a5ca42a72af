"""Builds BGP UPDATEs for measurements, and the configuration of the peer that sends them."""

import ipaddress
import struct

from harness.workload import packed
from lab.speaker import UPDATE, message

PARENT_COLOR = 100


def bgp_config(port: int) -> str:
    return (
        f'[bgp]\nlisten = ["127.0.0.1:{port}"]\n'
        '[[bgp.peer]]\naddress = "127.0.0.1"\nasn = 65000\npassive = true\nhold-time = 0\n'
    )


def numbered_sid(kind: int, number: int, function: int) -> str:
    """Returns the same SID as numbered_sid() in segue-workload."""
    return str(ipaddress.ip_address(struct.pack("!IHIIH", 0x20010DB8, kind, number, 0, function)))


def update(safi: int, next_hop: str, nlri: bytes, more: bytes) -> bytes:
    reach = struct.pack("!HBB", 2, safi, 16) + packed(next_hop) + b"\0" + nlri
    attributes = bytes([0x80, 14, len(reach)]) + reach + bytes.fromhex("40010100400200") + more
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


def route_update(prefix: str, endpoint: str) -> bytes:
    """Returns an UPDATE for the /48 at `prefix`, with the parents' color."""
    color = bytes.fromhex("c01008030b0000") + PARENT_COLOR.to_bytes(4, "big")
    return update(1, endpoint, bytes([48]) + packed(prefix)[:6], color)


def policy_update(endpoint: str, color: int, lists: list[tuple[int, list[str]]]) -> bytes:
    """Returns an SR Policy UPDATE whose path is preferred over the configured paths."""
    path = struct.pack("!BBHI", 12, 6, 0, 200)
    for weight, sids in lists:
        content = struct.pack("!xBBHI", 9, 6, 0, weight)
        content += b"".join(b"\x0d\x12\0\0" + packed(sid) for sid in sids)
        path += struct.pack("!BH", 128, len(content)) + content
    tunnel = struct.pack("!BBHHH", 0xD0, 23, 4 + len(path), 15, len(path)) + path
    nlri = struct.pack("!BII", 192, 1, color) + packed(endpoint)
    return update(73, endpoint, nlri, bytes.fromhex("c00804ffffff02") + tunnel)
