"""MTUs, fragments and ICMP errors, compared with packets built by Scapy."""

import os
import time

import pytest
from scapy.layers.inet import ICMP, IP, IPOption_Router_Alert, IPOption_RR, defragment, fragment
from scapy.layers.inet6 import (
    ICMPv6DestUnreach,
    ICMPv6EchoRequest,
    ICMPv6PacketTooBig,
    ICMPv6TimeExceeded,
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    defragment6,
    fragment6,
)
from scapy.layers.l2 import Ether

from bed import ACCESS_HOSTS, ENDPOINT, GOLD, SILVER, frame, lists, policy, route, table, udp4, udp6
from lab.wait import until
from packets import (
    FROM_CORE,
    SOURCE,
    TO_ACCESS,
    TO_CORE,
    changed,
    encapsulated,
    error4,
    error6,
    forwarded,
    label_of,
    srh,
    tunnel,
)

SIDS = [GOLD, ENDPOINT]
STEERED = (
    ACCESS_HOSTS
    + policy(100, lists((1, *SIDS)))
    + route("203.0.113.0/24", 100)
    + route("2001:db8:ce::/48", 100)
)
DT46 = table("local-sid", sid="fc00::46", behavior="End.DT46")


def mtus(core, access=1500):
    def edit(text):
        text = text.replace("mtu = 2000", f"mtu = {core}")
        return text.replace('name = "access"', f'name = "access"\nmtu = {access}')

    return edit


def sized(ip, size):
    return ip / os.urandom(size - len(ip))


def to_sender(error):
    return bytes(TO_ACCESS / error)


def usable_mtu(bed, color=100):
    return bed.headend.policy(color)["candidate_paths"][0]["segment_lists"][0]["mtu"]


def test_too_big_errors_report_the_mtu_less_the_encapsulation(bed):
    bed.start(STEERED, mtus(1500))
    assert usable_mtu(bed) == 1420
    for ip in (sized(udp4(flags="DF"), 1420), sized(udp6(), 1420)):
        [output] = bed.exchange(frame(ip))
        assert output == encapsulated(ip, SIDS, output)

    ip = sized(udp4(flags="DF"), 1421)
    error = error4(ip, type=3, code=4, nexthopmtu=1420)
    assert bed.exchange(frame(ip)) == [to_sender(error), "too_big"]
    ip = sized(udp6(), 1421)
    error = error6(ip, ICMPv6PacketTooBig(mtu=1420))
    assert bed.exchange(frame(ip)) == [to_sender(error), "too_big"]


def test_an_unsteered_packet_has_the_links_mtu(bed):
    bed.start(ACCESS_HOSTS + route("203.0.113.0/24", 1), mtus(1300))
    ip = sized(udp6(), 1301)
    assert bed.exchange(frame(ip)) == [
        to_sender(error6(ip, ICMPv6PacketTooBig(mtu=1300))),
        "too_big",
    ]

    ip = sized(udp4(id=77), 3000)
    expected = fragment(forwarded(ip), 1280)
    assert bed.exchange(frame(ip)) == [bytes(TO_CORE / each) for each in expected]
    middle = IP(bytes(fragment(ip, 1400)[1]))
    del middle.chksum
    assert bed.exchange(frame(middle)) == [
        bytes(TO_CORE / each) for each in fragment(forwarded(middle), 1280)
    ]

    # Only the router alert is copied into later fragments.
    ip = sized(udp4(options=[IPOption_Router_Alert(), IPOption_RR(routers=["0.0.0.0"])]), 1500)
    parts = [Ether(each)[IP] for each in bed.exchange(frame(ip))]
    assert [[option.option for option in part.options][:2] for part in parts] == [[20, 7], [20]]
    assert b"".join(bytes(part.payload) for part in parts) == bytes(ip.payload)


@pytest.mark.parametrize("mode", ["full", "reduced"])
@pytest.mark.parametrize("sids", [[GOLD], [GOLD, SILVER, ENDPOINT], [GOLD] * 32], ids=len)
def test_ipv4_is_fragmented_inside_the_tunnel_and_small_ipv6_outside(bed, mode, sids):
    more = STEERED.replace(lists((1, *SIDS)), lists((1, *sids)))
    bed.start(f'{more}[srv6]\nencapsulation = "{mode}"\n', mtus(1280))
    ip = sized(udp4(), 1500)
    outputs = bed.exchange(frame(ip))
    parts = fragment(forwarded(ip), (usable_mtu(bed) - 20) // 8 * 8)
    assert outputs == [
        bytes(TO_CORE / tunnel(part, sids, label_of(outputs[0]), mode == "reduced"))
        for part in parts
    ]

    ip = sized(udp6(), 1280)
    outputs = bed.exchange(frame(ip))
    whole = tunnel(forwarded(ip), sids, label_of(outputs[0]), mode == "reduced")
    headers = whole.copy()
    last = headers.lastlayer().underlayer
    protocol = last.nh
    last.remove_payload()
    last.nh = 44
    identification = Ether(outputs[0])[IPv6ExtHdrFragment].id
    step = (1280 - len(headers) - 8) // 8 * 8
    inner = bytes(forwarded(ip))
    assert outputs == [
        bytes(
            TO_CORE
            / headers
            / IPv6ExtHdrFragment(nh=protocol, offset=start // 8, m=more, id=identification)
            / inner[start : start + step]
        )
        for start, more in ((0, 1), (step, 0))
    ]
    ip = sized(udp6(), 1281)
    assert bed.exchange(frame(ip)) == [
        to_sender(error6(ip, ICMPv6PacketTooBig(mtu=1280))),
        "too_big",
    ]
    assert (bed.events()["fragmented"], bed.events()["fragments_made"]) == (2, len(parts) + 2)


def outer_fragments(inner, size, identification=1):
    headers = IPv6(src="2001:db8:fffe::1", dst="fc00::46") / srh([GOLD, "fc00::46"], 0)
    packet = headers / IPv6ExtHdrFragment(nh=4, id=identification) / bytes(inner)
    return [FROM_CORE / each for each in fragment6(packet, size)]


def test_the_last_sid_puts_fragments_together(bed):
    bed.start(STEERED + DT46, mtus(1500, 9000))
    inner = sized(changed(udp4(dst="198.51.100.2"), src="203.0.113.7"), 8000)
    expected = [bytes(TO_ACCESS / forwarded(inner))]
    parts = outer_fragments(inner, 1280)
    assert len(parts) == 7
    assert bed.exchange(*parts) == bed.exchange(*parts[::-1]) == expected
    assert bed.exchange(*outer_fragments(inner, 9000)) == expected
    assert set(bed.exchange(*outer_fragments(inner, 900)[:9])) == {"reassembly"}

    # Incomplete packets must fill only the reassembly table, and not use up the port's buffers.
    floods = (bytes(outer_fragments(inner, 1280)[0]),) * 5000
    bed.exchange(
        *(each[:98] + i.to_bytes(4, "big") + each[102:] for i, each in enumerate(floods, 9))
    )
    until(lambda: expected[0] in bed.exchange(*parts), "the table to age")


def test_a_congestion_mark_on_any_fragment_reaches_the_inner_packet(bed):
    """Reassembly follows RFC 3168, section 5.3, and then decapsulation follows RFC 6040."""
    not_ect, ect0, ce = 0, 2, 3
    bed.start(STEERED + DT46, mtus(9000, 9000))
    inner = sized(changed(udp4(dst="198.51.100.2"), src="203.0.113.7", tos=ect0), 3000)

    def reassembled(*marks):
        parts = outer_fragments(inner, 1280)
        for part, mark in zip(parts, marks, strict=True):
            part[IPv6].tc = mark
        assert (outcome := bed.exchange(*parts)) == bed.exchange(*parts[::-1])
        return outcome

    assert reassembled(ect0, ect0, ect0) == [bytes(TO_ACCESS / forwarded(inner))]
    for marks in ((ce, ect0, ect0), (ect0, ce, ect0), (ect0, ect0, ce)):
        assert reassembled(*marks) == [bytes(TO_ACCESS / forwarded(changed(inner, tos=ce)))]
    assert reassembled(ect0, ce, not_ect) == ["congestion"]


def test_scapy_puts_our_fragments_together(bed):
    bed.start(STEERED, mtus(1500, 9000))
    ip = sized(udp4(), 9000)
    [whole] = defragment([Ether(each)[IP] for each in bed.exchange(frame(ip))])
    assert bytes(whole) == bytes(forwarded(ip))

    bed.headend.stop()
    bed.start(STEERED, mtus(1280))
    ip = sized(udp6(), 1280)
    outputs = [Ether(each)[IPv6] for each in bed.exchange(frame(ip))]
    assert len(outputs) == 2 and bytes(defragment6(outputs)).endswith(bytes(forwarded(ip)))


@pytest.mark.parametrize("access", [9000, 1500], ids=["one-mbuf", "chained"])
def test_jumbo_frames(bed, access):
    long_list = [f"2001:db8:1::{n}" for n in range(1, 33)]
    bed.start(
        STEERED + DT46 + policy(200, lists((1, *long_list))) + route("203.0.113.9/32", 200),
        mtus(9600, access),
    )
    for size in (2033, 2034, 2035, 4000, 9000):
        for ip, sids in ((udp4(), SIDS), (udp6(), SIDS), (udp4(dst="203.0.113.9"), long_list)):
            ip = sized(ip, size)
            [output] = bed.exchange(frame(ip) + b"padding")
            assert output == encapsulated(ip, sids, output)

    inner = sized(udp6(dst="2001:db8:77::1"), 9000)
    outer = IPv6(src="2001:db8:a::2", dst="fc00::46") / srh([GOLD, "fc00::46"], 0)
    assert bed.exchange(frame(outer / inner)) == [bytes(TO_CORE / forwarded(inner))]
    ip = sized(udp6(), 9580)
    assert bed.exchange(frame(ip)) == [
        to_sender(error6(ip, ICMPv6PacketTooBig(mtu=9520))),
        "too_big",
    ]


def test_traceroute_gets_its_answers(bed):
    bed.start(STEERED)
    for ip, fields, reason in [
        (udp4(ttl=1) / bytes(1000), {"type": 11}, "hop_limit"),
        (udp4(dst="192.0.2.9"), {"type": 3, "code": 0}, "no_route"),
        (udp4(dst="198.51.100.9"), {"type": 3, "code": 1}, "no_neighbor"),
        (
            IP(src="198.51.100.2", dst="192.0.2.9") / ICMP(type=8),
            {"type": 3, "code": 0},
            "no_route",
        ),
    ]:
        assert bed.exchange(frame(ip)) == [to_sender(error4(ip, **fields)), reason]
    for ip, icmp, reason in [
        (udp6(hlim=1) / bytes(1400), ICMPv6TimeExceeded(), "hop_limit"),
        (udp6(dst="3fff::1") / b"odd", ICMPv6DestUnreach(code=0), "no_route"),
        (udp6(dst="2001:db8:a::9"), ICMPv6DestUnreach(code=3), "no_neighbor"),
        (
            IPv6(src="2001:db8:a::2", dst="3fff::1") / ICMPv6EchoRequest(),
            ICMPv6DestUnreach(),
            "no_route",
        ),
    ]:
        assert bed.exchange(frame(ip)) == [to_sender(error6(ip, icmp)), reason]
    assert bed.exchange(frame(udp4(dst="198.51.100.1", ttl=1))) == ["for_host"]
    assert bed.events()["icmp_sent"] == 8


def test_an_error_to_a_remote_sender_takes_the_policy(bed):
    bed.start(STEERED + DT46)
    inner = changed(udp4(dst="198.51.100.2", ttl=1), src="203.0.113.7")
    output, _ = bed.exchange(FROM_CORE / IPv6(src="2001:db8:fffe::1", dst="fc00::46") / inner)
    assert output == bytes(TO_CORE / tunnel(error4(inner, type=11), SIDS, label_of(output)))


def test_icmp_errors_later_fragments_and_multicast_get_no_icmp_error(bed):
    bed.start(STEERED)
    four, six = IP(src="198.51.100.2", dst="192.0.2.9"), IPv6(src="2001:db8:a::2", dst="3fff::1")
    for ip in [
        four / ICMP(type=11),
        four / ICMP(type=3, code=4),
        changed(four, proto=1),
        changed(four, frag=1, proto=17) / bytes(8),
        six / ICMPv6TimeExceeded(),
        six / IPv6ExtHdrDestOpt() / ICMPv6DestUnreach(),
        six / IPv6ExtHdrFragment(m=1) / ICMPv6PacketTooBig(),
    ]:
        assert bed.exchange(frame(ip)) == ["no_route"]
    assert bed.exchange(frame(udp4(dst="224.0.0.9", ttl=1))) == ["bad_destination"]
    assert bed.exchange(frame(udp6(dst="ff0e::1", hlim=1))) == ["bad_destination"]
    assert bed.exchange(frame(changed(udp6(hlim=1), src="ff0e::1"))) == ["bad_source"]
    assert bed.exchange(b"\xff" * 4 + b"\xfe\xff" + frame(udp4(ttl=1))[6:]) == ["link_multicast"]


def test_errors_are_rate_limited_and_too_big_has_its_own_share(bed):
    bed.start(f"{STEERED}[dataplane]\nicmp-rate = 5\n", mtus(1500))
    start = time.monotonic()
    outcome = bed.exchange(*[frame(udp4(ttl=1))] * 1000, frame(sized(udp6(), 1500)))
    allowed = 5 + 5 * (time.monotonic() - start)
    errors = [Ether(each) for each in outcome if isinstance(each, bytes)]
    assert ICMPv6PacketTooBig in errors[-1] and 5 <= len(errors) - 1 <= allowed
    assert bed.events()["icmp_suppressed"] == 1001 - len(errors)


def test_no_icmp_at_a_rate_of_zero(bed):
    bed.start(f"{STEERED}[dataplane]\nicmp-rate = 0\n")
    assert bed.exchange(frame(udp4(ttl=1))) == ["hop_limit"]


def test_a_list_learns_its_mtu_from_the_core(bed):
    bed.start(STEERED + policy(200, lists((1, SILVER, ENDPOINT))))
    ip = sized(udp4(flags="DF"), 1500)
    [output] = bed.exchange(frame(ip))
    report = IPv6(src="2001:db8:c::1", dst=SOURCE) / ICMPv6PacketTooBig(mtu=1400) / output[14:1246]
    until(lambda: not bed.exchange(FROM_CORE / report) and usable_mtu(bed) == 1320, "the lower MTU")
    assert bed.exchange(frame(ip)) == [
        to_sender(error4(ip, type=3, code=4, nexthopmtu=1320)),
        "too_big",
    ]
    assert [len(each) - 14 for each in bed.exchange(frame(changed(ip, flags=0)))] == [1396, 284]
    assert usable_mtu(bed, 200) == 1920
