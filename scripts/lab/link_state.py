"""Builds BGP-LS UPDATEs that describe an IS-IS network (RFC 9552, RFC 9514).

Each router is identified by a number, from which its system ID, address and SIDs are derived.
"""

import ipaddress
import struct

from lab.speaker import UPDATE, message

FAMILY = (16388, 71)
NODE, LINK, IPV6_PREFIX, SRV6_SID = 1, 2, 4, 6


def tlv(kind: int, *parts: bytes) -> bytes:
    value = b"".join(parts)
    return struct.pack("!HH", kind, len(value)) + value


def octets(address: str) -> bytes:
    return ipaddress.ip_address(address).packed


def address(router: int) -> str:
    return f"2001:db8::{router:x}"


def sid(router: int, function: int = 0) -> str:
    return str(ipaddress.ip_address(f"2001:db8:5:{router:x}:{function:x}::"))


def nlri(kind: int, router: int, *more: bytes) -> bytes:
    return tlv(kind, b"\x02", bytes(8), tlv(256, tlv(515, router.to_bytes(6, "big"))), *more)


def link_nlri(near: int, far: int, *more: bytes) -> bytes:
    return nlri(LINK, near, tlv(257, tlv(515, far.to_bytes(6, "big"))), *more)


def update(*attributes: tuple[int, bytes]) -> bytes:
    """Builds an UPDATE from optional path attributes, each given as (type, value)."""
    body = b"".join(
        struct.pack("!BBH", 0x90, kind, len(value)) + value for kind, value in attributes
    )
    body += bytes.fromhex("40010100400200")
    return message(UPDATE, struct.pack("!HH", 0, len(body)) + body)


def announce(name: bytes, *tlvs: bytes) -> bytes:
    reach = struct.pack("!HBB4sx", *FAMILY, 4, octets("192.0.2.2")) + name
    return update((14, reach), (29, b"".join(tlvs)))


def withdraw(name: bytes) -> bytes:
    return update((15, struct.pack("!HB", *FAMILY) + name))


def node(router: int, name: bytes = b"", router_id: str = "", *more: bytes) -> bytes:
    """Returns the UPDATEs that announce a router and its End SID."""
    own = tlv(1028, octets(router_id)) if router_id else tlv(1029, octets(address(router)))
    return announce(nlri(NODE, router), tlv(1026, name), own, *more) + announce(
        nlri(SRV6_SID, router, tlv(518, octets(sid(router)))), tlv(1250, struct.pack("!Hxx", 1))
    )


def link(near: int, far: int, igp: int, delay: int, *more: bytes) -> bytes:
    """Returns the UPDATE that announces one direction of a link, with its End.X SID."""
    return announce(
        link_nlri(near, far),
        tlv(1095, igp.to_bytes(3, "big")),
        tlv(1106, struct.pack("!H4x", 5), octets(sid(near, far))),
        tlv(1114, delay.to_bytes(4, "big")),
        *more,
    )
