"""Builds the packets that the tests expect from a router, using Scapy."""

from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether

SOURCE = "2001:db8:ffff::1"
TO_CORE = Ether(src="02:00:00:00:0f:01", dst="02:00:00:00:0f:02")
TO_ACCESS = Ether(src="02:00:00:00:0a:01", dst="02:00:00:00:0a:02")
FROM_CORE = Ether(src="02:00:00:00:0f:02", dst="02:00:00:00:0f:01")
FROM_ACCESS = Ether(src="02:00:00:00:0a:02", dst="02:00:00:00:0a:01")


def changed(ip, **fields):
    ip = ip.copy()
    for name, value in fields.items():
        setattr(ip, name, value)
    return ip


def forwarded(ip):
    return changed(ip, ttl=ip.ttl - 1) if isinstance(ip, IP) else changed(ip, hlim=ip.hlim - 1)


def srh(sids, left=None, **fields):
    """Returns an SRH. `sids` lists the first segment first."""
    left = len(sids) - 1 if left is None else left
    return IPv6ExtHdrSegmentRouting(addresses=sids[::-1], segleft=left, **fields)


def tunnel(ip, sids, label, reduced=False):
    """Returns `ip`, unchanged, inside the outer headers that the example headend adds."""
    ipv4 = isinstance(ip, IP)
    protocol = 4 if ipv4 else 41
    outer = IPv6(src=SOURCE, dst=sids[0], tc=ip.tos if ipv4 else ip.tc, fl=label, hlim=64)
    if reduced and len(sids) == 1:
        return changed(outer, nh=protocol) / bytes(ip)
    return outer / srh(sids[1:] if reduced else sids, len(sids) - 1, nh=protocol) / bytes(ip)


def label_of(frame):
    label = Ether(frame)[IPv6].fl
    assert label != 0
    return label


def encapsulated(ip, sids, like, reduced=False):
    """Returns the frame expected on the core port, with the flow label of the frame `like`."""
    return bytes(TO_CORE / tunnel(forwarded(ip), sids, label_of(like), reduced))


def error4(about, source="198.51.100.1", **fields):
    header = IP(src=source, dst=about.src, tos=0xC0, id=0, flags="DF", ttl=64)
    return header / ICMP(**fields) / bytes(about)[: 576 - 28]


def error6(about, icmp, source="2001:db8:a::1"):
    return IPv6(src=source, dst=about.src, hlim=64) / icmp / bytes(about)[: 1280 - 48]
