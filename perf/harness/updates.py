"""Builds BGP UPDATEs for measurements, and the configuration of the peer that sends them."""

import ipaddress
import struct
from typing import Sequence

from harness import machine
from harness.workload import packed
from lab.process import Headend
from lab.speaker import UPDATE, message
from lab.wait import until

PARENT_COLOR = 100


def bgp_config(port: int, peers: Sequence[str] = ("127.0.0.1",)) -> str:
    return f'[bgp]\nlisten = ["127.0.0.1:{port}"]\n' + "".join(
        f'[[bgp.peer]]\naddress = "{address}"\nasn = 65000\npassive = true\nhold-time = 0\n'
        for address in peers
    )


def await_routes(headend: Headend, count: int) -> None:
    """Waits until the peers' routes and paths number `count`, and no change is pending."""

    def is_done() -> bool:
        peers = machine.ask(headend, "peer")
        held = sum(family["routes"] for peer in peers for family in peer.get("families", ()))
        return held == count and not machine.ask(headend, "counters")[0]["pending_changes"]

    until(is_done, f"the headend to hold {count} routes and paths", 300)


def numbered_sid(kind: int, number: int, function: int) -> str:
    """Returns the same SID as numbered_sid() in segue-workload."""
    return str(ipaddress.ip_address(struct.pack("!IHIIH", 0x20010DB8, kind, number, 0, function)))


def update(safi: int, next_hop: str, nlri: bytes, more: bytes) -> bytes:
    reach = struct.pack("!HBB", 2, safi, 16) + packed(next_hop) + b"\0" + nlri
    attributes = bytes([0x80, 14, len(reach)]) + reach + bytes.fromhex("40010100400200") + more
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


def colored_update(nlri: bytes, endpoint: str) -> bytes:
    """Returns an UPDATE for IPv6 prefixes, with the parents' color."""
    color = bytes.fromhex("c01008030b0000") + PARENT_COLOR.to_bytes(4, "big")
    return update(1, endpoint, nlri, color)


def route_update(prefix: str, endpoint: str) -> bytes:
    """Returns a colored UPDATE for the /48 at `prefix`."""
    return colored_update(bytes([48]) + packed(prefix)[:6], endpoint)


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
