"""Checks a forwarder's output for a workload, byte for byte."""

import ipaddress
import struct
from collections import Counter

from harness import workload as net
from harness.workload import Route, Workload, packed

MOST_SKEW = 0.05


def ethernet(destination: str, rest: str = "86dd") -> bytes:
    return bytes.fromhex((destination + net.PORT_MAC + rest).replace(":", ""))


def is_ipv6(ip: bytes) -> bool:
    return ip[0] >> 4 == 6


def traffic_class(ip: bytes) -> int:
    return int.from_bytes(ip[:2], "big") >> 4 & 0xFF if is_ipv6(ip) else ip[1]


def forwarded(ip: bytes) -> bytes:
    """Returns the packet with its TTL or hop limit decremented."""
    packet = bytearray(ip)
    packet[7 if is_ipv6(ip) else 8] -= 1
    if not is_ipv6(ip):
        packet[10:12] = bytes(2)
        packet[10:12] = (-sum(struct.unpack("!10H", packet[:20])) % 0xFFFF).to_bytes(2, "big")
    return bytes(packet)


def route_for(workload: Workload, ip: bytes) -> Route:
    address = ipaddress.ip_address(ip[24:40] if is_ipv6(ip) else ip[16:20])
    covers = (
        str(ipaddress.ip_network((address, length), strict=False))
        for length in range(48 if is_ipv6(ip) else 32, 0, -1)
    )
    return next(workload.routes[cover] for cover in covers if cover in workload.routes)


def encapsulated(workload: Workload, sids: list[str], ip: bytes) -> bytes:
    """Returns the packet after H.Encaps along the SIDs, with a flow label of 0."""
    path = [packed(sid) for sid in sids]
    if workload.compresses:
        csids = b"".join(sid[4:6] for sid in path) + path[-1][6:8]
        path = [(path[0][:4] + csids).ljust(16, b"\0")]
    entries = path[1:] if workload.encapsulation == "reduced" else path
    protocol, srh = 41 if is_ipv6(ip) else 4, b""
    if entries:
        srh = bytes([protocol, 2 * len(entries), 4, len(path) - 1, len(entries) - 1, 0, 0, 0])
        protocol, srh = 43, srh + b"".join(reversed(entries))
    start = struct.pack("!IHBB", 6 << 28 | traffic_class(ip) << 20, len(srh + ip), protocol, 64)
    return start + packed(net.SOURCE) + path[0] + srh + ip


def after_end(ip: bytes) -> bytes:
    return ip[:7] + b"\x3f" + ip[8:24] + ip[64:80] + ip[40:43] + b"\x01" + ip[44:]


def results_of(workload: Workload, frame: bytes, strict: bool) -> dict[bytes, tuple[int, int]]:
    """Returns each frame that may come out, with the numbers of its list and its core neighbor."""
    ip = frame[18:] if frame[12:14] == b"\x81\x00" else frame[14:]
    if workload.is_transit:
        return {ethernet(net.NEIGHBOR_MAC) + after_end(ip): (0, 0)}
    if workload.is_egress:
        ip = ip[48 + 8 * ip[41] :] if ip[6] == 43 else ip[40:]
        customer = workload.customers[route_for(workload, ip).vrf]
        tag = f"8100{customer.vlan:04x}{'86dd' if is_ipv6(ip) else '0800'}"
        return {ethernet(customer.mac, tag) + forwarded(ip): (0, 0)}
    route = route_for(workload, ip)
    lists = workload.lists[workload.constituent(route, traffic_class(ip) >> 5)]
    service = [route.service_sid] if route.service_sid else []
    macs = [net.NEIGHBOR_MAC, net.SECOND_NEIGHBOR_MAC] if workload.customers else [net.NEIGHBOR_MAC]
    return {
        comparable(ethernet(mac) + encapsulated(workload, sids, inner), strict): (i, j)
        for i, sids in enumerate(each.sids + service for each in lists)
        for j, mac in enumerate(macs)
        for inner in ([forwarded(ip)] if strict else [forwarded(ip), ip])
    }


def comparable(frame: bytes, strict: bool) -> bytes:
    """Clears the fields of the outer header that the check ignores."""
    word = int.from_bytes(frame[14:18], "big") & (0xFFF00000 if strict else 0xF0000000)
    hop_limit = b"\x40" if not strict and frame[21] == 63 else frame[21:22]
    return frame[:14] + word.to_bytes(4, "big") + frame[18:21] + hop_limit + frame[22:]


def check(workload: Workload, outputs: list[bytes], strict: bool) -> None:
    """Raises unless the outputs are the results of the first frames, in the right shares.

    Everything but a new outer header's flow label is compared. Without `strict`, its traffic class
    is ignored too, its hop limit may be one less, and the inner one may be unchanged.
    """
    allowed: dict[bytes, tuple[int, int]] = {}
    for frame in workload.frames(len(outputs)):
        allowed |= results_of(workload, frame, strict)
    encapsulates = not (workload.is_transit or workload.is_egress)
    choices = []
    for output in outputs:
        choice = allowed.get(comparable(output, strict) if encapsulates else output)
        if choice is None:
            raise ValueError(f"this is not the result of any frame sent: {output.hex()}")
        choices.append(choice)
    if encapsulates:
        weights = [each.weight for each in next(iter(workload.lists.values()))]
        check_shares("list", [list_number for list_number, _ in choices], weights)
        check_shares("neighbor", [each for _, each in choices], [1, 1 if workload.customers else 0])


def check_shares(noun: str, choices: list[int], weights: list[int]) -> None:
    counts = Counter(choices)
    for i, weight in enumerate(weights):
        if abs(counts[i] / len(choices) - weight / sum(weights)) > MOST_SKEW:
            raise ValueError(f"{counts[i]} of {len(choices)} frames took {noun} {i} of {weights}")
