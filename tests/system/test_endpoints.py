"""The behaviors of local SIDs, compared with packets built by Scapy."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (
    HBHOptUnknown,
    ICMPv6DestUnreach,
    ICMPv6EchoRequest,
    ICMPv6ParamProblem,
    ICMPv6TimeExceeded,
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrHopByHop,
    IPv6ExtHdrRouting,
    IPv6ExtHdrSegmentRouting,
    IPv6ExtHdrSegmentRoutingTLVPadN,
)
from scapy.layers.l2 import Dot1Q, Ether
from scapy.utils import rdpcap

from bed import ACCESS_HOSTS, ENDPOINT, GOLD, SILVER, Bed, lists, neighbor, policy, table
from packets import FROM_CORE, TO_ACCESS, TO_CORE, changed, error6, forwarded, label_of, srh, tunnel

REMOTE = "2001:db8:fffe::1"
NEXT, LAST = "2001:db8:2::1", "2001:db8:3::1"
IN_RED = TO_ACCESS / Dot1Q(vlan=7)
FOUR = IP(src="203.0.113.7", dst="198.51.100.2", tos=0x28) / UDP(sport=1, dport=2) / b"four"
SIX = IPv6(src="2001:db8:ce::7", dst="2001:db8:a::2", tc=0x28) / UDP(sport=1, dport=2) / b"six"

ADJACENCY = {"via": "2001:db8:a::2", "port": "access"}
TRANSIT_KEYS = {"End": {}, "End.X": ADJACENCY, "End.T": {"vrf": "red"}}
FLAVORS = ["", "psp", "usp", "usd", "psp usp usd"]
SIDS = {
    **{
        f"{behavior} {flavors}".strip(): {"behavior": behavior, "flavors": flavors.split(), **keys}
        for behavior, keys in TRANSIT_KEYS.items()
        for flavors in FLAVORS
    },
    "End.DX4": {"behavior": "End.DX4", "via": "198.51.100.2", "port": "access"},
    "End.DX6": {"behavior": "End.DX6", **ADJACENCY},
    **{name: {"behavior": name, "vrf": "red"} for name in ("End.DT4", "End.DT6", "End.DT46")},
    "global": {"behavior": "End.DT46"},
    **{
        name: {"behavior": name, "color": 100, "endpoint": ENDPOINT}
        for name in ("End.B6.Encaps", "End.B6.Encaps.Red")
    },
    "unbound": {"behavior": "End.B6.Encaps", "color": 9, "endpoint": ENDPOINT},
}
SID = {name: f"fc00:1::{number:x}" for number, name in enumerate(SIDS, 1)}
LINK = {"End": TO_CORE, "End.X": TO_ACCESS, "End.T": IN_RED}


def with_a_red_vlan(text):
    vlan = table("port.vlan", id=7, vrf="red", addresses=["198.51.100.1/24", "2001:db8:a::1/64"])
    return text.replace('[[port]]\nname = "core"', vlan + '[[port]]\nname = "core"')


@pytest.fixture(scope="module")
def node():
    """One headend shared by the tests in this file, since none of them reconfigures it."""
    with ExitStack() as stack:
        bed = Bed(stack, Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-"))))
        bed.start(
            ACCESS_HOSTS
            + ACCESS_HOSTS.replace('"access"', '"access.7"')
            + table("vrf", name="red")
            + table("route", vrf="red", prefix="2001:db8::/32", via="2001:db8:a::2")
            + table("route", vrf="red", prefix="fc00::/16", via="2001:db8:a::2")
            + table("route", prefix="fc00::/16", via="2001:db8:f::2")
            + policy(100, lists((1, GOLD, SILVER)))
            + "".join(table("local-sid", sid=SID[name], **keys) for name, keys in SIDS.items())
            + "".join(
                table(
                    "local-sid", sid=f"fc00:0:{csid}::/48", behavior=name, flavors=flavors, **keys
                )
                for csid, name, flavors, keys in [
                    ("1", "End", ["next-csid", "psp", "usd"], {}),
                    ("e001", "End.X", ["next-csid"], ADJACENCY),
                    ("e002", "End.T", ["next-csid"], {"vrf": "red"}),
                ]
            )
            + table("local-sid", sid="fc00:0:e046::/48", behavior="End.DT46")
            + table(
                "local-sid",
                sid="fd01:2300::/28",
                behavior="End",
                flavors=["next-csid"],
                block_length=12,
            )
            + table("route", prefix="fd00::/12", via="2001:db8:f::2"),
            with_a_red_vlan,
        )
        yield bed


def outer(to, **fields):
    return IPv6(src=REMOTE, dst=to, **{"fl": 0x12345, "hlim": 60, **fields})


def on_list(sids, left, inner=FOUR, hlim=60, **fields):
    return outer(sids[-1 - left], hlim=hlim) / srh(sids, left, **fields) / inner


def icmp_error(about, icmp):
    return bytes(TO_CORE / error6(about, icmp, "2001:db8:f::1"))


def through(node, ip):
    return node.exchange(FROM_CORE / ip)


@pytest.mark.parametrize("behavior", TRANSIT_KEYS)
@pytest.mark.parametrize("flavors", FLAVORS)
def test_an_end_goes_on_to_the_next_segment(node, behavior, flavors):
    own, link = SID[f"{behavior} {flavors}".strip()], LINK[behavior]
    sids = [own, NEXT, LAST]
    assert through(node, on_list(sids, 2)) == [bytes(link / on_list(sids, 1, hlim=59))]

    reduced = outer(own) / srh([NEXT, LAST], 2) / SIX
    assert through(node, reduced) == [bytes(link / on_list([NEXT, LAST], 1, SIX, hlim=59))]

    sids = [NEXT, own, LAST]
    popped = outer(LAST, hlim=59) / FOUR
    expected = popped if "psp" in flavors else on_list(sids, 0, hlim=59)
    assert through(node, on_list(sids, 1)) == [bytes(link / expected)]


@pytest.mark.parametrize("behavior", TRANSIT_KEYS)
@pytest.mark.parametrize("flavors", FLAVORS)
@pytest.mark.parametrize("inner", [FOUR, SIX], ids=["ipv4", "ipv6"])
def test_an_end_as_the_last_segment(node, behavior, flavors, inner):
    own = SID[f"{behavior} {flavors}".strip()]
    bare, last = outer(own) / inner, on_list([NEXT, own], 0, inner)
    for packet in (bare, last):
        if "usd" in flavors:
            expected = [bytes((IN_RED if behavior == "End.T" else TO_ACCESS) / forwarded(inner))]
        else:
            quoted = bare if "usp" in flavors else packet
            problem = ICMPv6ParamProblem(code=4, ptr=len(quoted) - len(inner))
            expected = [icmp_error(quoted, problem), "upper_layer"]
        assert through(node, packet) == expected


@pytest.mark.parametrize(
    "name, link, accepted",
    [
        ("End.DX4", TO_ACCESS, [IP]),
        ("End.DX6", TO_ACCESS, [IPv6]),
        ("End.DT4", IN_RED, [IP]),
        ("End.DT6", IN_RED, [IPv6]),
        ("End.DT46", IN_RED, [IP, IPv6]),
        ("global", TO_ACCESS, [IP, IPv6]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_decapsulation(node, name, link, accepted):
    own = SID[name]
    # End.DX4 and End.DX6 forward to their adjacency whatever the inner destination is.
    elsewhere = [changed(FOUR, dst="192.0.2.77"), changed(SIX, dst="3fff::77")]
    for inner in elsewhere if "DX" in name else [FOUR, SIX]:
        for packet in (outer(own, hlim=1) / inner, on_list([NEXT, own], 0, inner)):
            if type(inner) in accepted:
                expected = [bytes(link / forwarded(inner))]
            else:
                problem = ICMPv6ParamProblem(code=4, ptr=len(packet) - len(inner))
                expected = [icmp_error(packet, problem), "upper_layer"]
            assert node.exchange(bytes(FROM_CORE / packet) + b"padding") == expected

    early = on_list([own, LAST], 1)
    assert through(node, early) == [
        icmp_error(early, ICMPv6ParamProblem(code=0, ptr=43)),
        "bad_srh",
    ]


# The ECN field after decapsulation (RFC 6040, figure 4), or None for a drop. The key is the inner
# field, and the index is the outer field: Not-ECT, ECT(1), ECT(0), CE.
ECN = {0: [0, 0, 0, None], 1: [1, 1, 1, 3], 2: [2, 1, 2, 3], 3: [3, 3, 3, 3]}


@pytest.mark.parametrize("inner, field", [(FOUR, "tos"), (SIX, "tc")], ids=["ipv4", "ipv6"])
def test_ecn_on_decapsulation(node, inner, field):
    def marked(ecn):
        return changed(inner, **{field: 0x28 | ecn})

    for before, row in ECN.items():
        for outside, after in enumerate(row):
            expected = (
                "congestion" if after is None else bytes(TO_ACCESS / forwarded(marked(after)))
            )
            assert through(node, outer(SID["global"], tc=0xB8 | outside) / marked(before)) == [
                expected
            ]


def test_what_is_decapsulated_is_checked_like_any_packet(node):
    own = SID["global"]
    assert through(node, outer(own, tc=3) / changed(FOUR, tos=2, chksum=1)) == ["bad_checksum"]
    assert through(node, outer(own) / changed(SIX, dst="ff02::1")) == ["bad_destination"]
    assert through(node, outer(own, nh=4) / bytes(FOUR)[:19]) == ["truncated"]
    # Ethernet padding must not make up for the missing byte of the inner packet.
    assert node.exchange(bytes(FROM_CORE / outer(own, nh=4) / bytes(FOUR)[:-1]) + bytes(9)) == [
        "truncated"
    ]
    expiring = changed(SIX, hlim=1)
    assert through(node, outer(own) / expiring) == [
        icmp_error(expiring, ICMPv6TimeExceeded()),
        "hop_limit",
    ]


@pytest.mark.parametrize("name", ["End.B6.Encaps", "End.B6.Encaps.Red"])
def test_a_binding_sid_pushes_its_policy(node, name):
    sids = [SID[name], NEXT, LAST]
    [output] = through(node, on_list(sids, 2))
    expected = tunnel(on_list(sids, 1, hlim=59), [GOLD, SILVER], label_of(output), "Red" in name)
    assert output == bytes(TO_CORE / expected)

    last = on_list([NEXT, SID[name]], 0)
    assert through(node, last) == [
        icmp_error(last, ICMPv6ParamProblem(code=4, ptr=80)),
        "upper_layer",
    ]


def test_a_binding_sid_without_a_valid_policy_drops(node):
    assert through(node, on_list([SID["unbound"], LAST], 1)) == ["policy_invalid"]


@pytest.mark.parametrize("name", ["End", "End psp", "End.X", "End.T", "End.B6.Encaps"])
def test_the_errors_of_end(node, name):
    sids = [SID[name], NEXT, LAST]
    wrong_count = ICMPv6ParamProblem(code=0, ptr=43)
    unknown_type = outer(sids[0]) / IPv6ExtHdrRouting(type=0, segleft=1, addresses=[NEXT]) / FOUR
    for packet, icmp, reason in [
        (on_list(sids, 2, hlim=1), ICMPv6TimeExceeded(), "hop_limit"),
        (on_list(sids, 2, lastentry=3), wrong_count, "bad_srh"),
        (outer(sids[0]) / srh(sids, 4) / FOUR, wrong_count, "bad_srh"),
        (unknown_type, ICMPv6ParamProblem(code=0, ptr=42), "bad_srh"),
    ]:
        assert through(node, packet) == [icmp_error(packet, icmp), reason]
    assert through(node, on_list(sids, 2, len=200)) == ["truncated"]
    for martian in ("ff02::1", "fe80::1", "::", "::1"):
        assert through(node, on_list([sids[0], martian], 1)) == ["bad_srh"]


def test_a_next_segment_with_no_route_is_unreachable(node):
    sids = [SID["End"], "3fff::1"]
    assert through(node, on_list(sids, 1)) == [
        icmp_error(on_list(sids, 0), ICMPv6DestUnreach()),
        "no_route",
    ]


def test_tlvs_and_other_headers_are_stepped_over(node):
    tlvs = {"tlv_objects": [IPv6ExtHdrSegmentRoutingTLVPadN(padding=bytes(14))], "lastentry": 1}
    before = IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt(
        options=[HBHOptUnknown(otype=4, optdata=b"\4")]
    )

    def packet(own, left, hlim):
        return outer([LAST, own][left], hlim=hlim) / before / srh([own, LAST], left, **tlvs) / FOUR

    assert through(node, packet(SID["End"], 1, 60)) == [bytes(TO_CORE / packet(SID["End"], 0, 59))]
    popped = outer(LAST, hlim=59) / before / IPv6ExtHdrDestOpt(nh=4) / bytes(FOUR)
    with_more = (
        outer(SID["End psp"])
        / before
        / srh([SID["End psp"], LAST], **tlvs)
        / popped[IPv6ExtHdrDestOpt:2]
    )
    assert through(node, with_more) == [bytes(TO_CORE / popped)]
    last = outer(SID["global"]) / before / srh([NEXT, SID["global"]], 0, **tlvs) / FOUR
    assert through(node, last) == [bytes(TO_ACCESS / forwarded(FOUR))]


def test_a_destination_option_that_must_be_understood_stops_the_packet(node):
    def packet(kind):
        return outer(SID["global"]) / IPv6ExtHdrDestOpt(options=[HBHOptUnknown(otype=kind)]) / SIX

    assert through(node, packet(0x5E)) == ["bad_header"]
    problem = ICMPv6ParamProblem(code=2, ptr=42)
    assert through(node, packet(0x9E)) == [icmp_error(packet(0x9E), problem), "bad_header"]


def test_local_sids_in_a_row_each_take_a_hop(node):
    end = SID["End"]
    sids = [end, SID["End psp"], SID["End.X"], LAST]
    assert through(node, on_list(sids, 3)) == [bytes(TO_ACCESS / on_list(sids, 0, hlim=57))]
    assert through(node, on_list([end, SID["global"]], 1)) == [bytes(TO_ACCESS / forwarded(FOUR))]
    assert through(node, on_list([end] * 16 + [LAST], 16))[0][21] == 60 - 16
    assert through(node, on_list([end] * 17 + [LAST], 17)) == ["sid_loop"]
    assert through(node, on_list([end, end, LAST], 2, hlim=2))[1] == "hop_limit"


def test_a_packet_for_another_node_keeps_its_srh_unread(node):
    packet = on_list([NEXT, SID["End"]], 1, lastentry=9)
    assert through(node, packet) == [bytes(TO_CORE / forwarded(packet))]


def test_an_address_that_is_no_sid_refuses_segments_left(node):
    packet = on_list(["2001:db8:f::1", LAST], 1)
    assert through(node, packet) == [
        icmp_error(packet, ICMPv6ParamProblem(code=0, ptr=42)),
        "bad_srh",
    ]
    assert through(node, on_list([NEXT, "2001:db8:f::1"], 0, UDP())) == ["for_host"]


def test_a_sid_passes_only_icmpv6_to_the_host(node):
    assert through(node, outer(SID["End"]) / ICMPv6EchoRequest()) == ["for_host"]
    assert through(node, outer(SID["End"]) / UDP())[1] == "upper_layer"


@pytest.mark.parametrize(
    "before, after, link",
    [
        ("fc00:0:1:2:3:4:5:6", "fc00:0:2:3:4:5:6:0", TO_CORE),
        ("fc00:0:e001:2::", "fc00:0:2::", TO_ACCESS),
        ("fc00:0:e002:2:0:3::", "fc00:0:2:0:3::", IN_RED),
        (
            "fd01:2304:5678:9abc:def0:1234:5678:9abc",
            "fd04:5678:9abc:def0:1234:5678:9abc:0",
            TO_CORE,
        ),
    ],
    ids=["End", "End.X", "End.T", "odd-lengths"],
)
def test_next_csid_shifts_before_any_srh_work(node, before, after, link):
    for rest in (FOUR, srh([LAST], 1) / FOUR, srh([before], 0, lastentry=7) / FOUR):
        assert through(node, outer(before) / rest) == [bytes(link / outer(after, hlim=59) / rest)]
    expiring = outer(before, hlim=1) / FOUR
    assert through(node, expiring) == [icmp_error(expiring, ICMPv6TimeExceeded()), "hop_limit"]


def test_next_csid_at_the_end_of_a_container(node):
    sids = ["fc00:0:1::", "fc00:0:7:8::", LAST]
    assert through(node, on_list(sids, 2)) == [bytes(TO_CORE / on_list(sids, 1, hlim=59))]
    assert through(node, on_list(sids[:2], 1)) == [bytes(TO_CORE / outer(sids[1], hlim=59) / FOUR)]
    assert through(node, outer("fc00:0:1:e001:9::") / FOUR) == [
        bytes(TO_ACCESS / outer("fc00:0:9::", hlim=58) / FOUR)
    ]
    for last in ("fc00:0:1::", "fc00:0:1:e046::"):
        assert through(node, outer(last) / SIX) == [bytes(TO_ACCESS / forwarded(SIX))]


def test_each_sid_counts_what_it_has_handled(node):
    def counts():
        return {each["sid"]: (each["packets"], each["bytes"]) for each in node.headend.show("sid")}

    before = counts()
    packet = on_list([SID["End"], SID["End.DT4"]], 1)
    node.exchange(FROM_CORE / packet, FROM_CORE / changed(packet, hlim=1))
    grown = {
        sid: (packets - before[sid][0], size - before[sid][1])
        for sid, (packets, size) in counts().items()
        if packets != before[sid][0]
    }
    assert grown == {f"{SID[name]}/128": (1, len(packet)) for name in ("End", "End.DT4")}
    assert f"SID {SID['End.T psp']}/128: End.T (psp) -> lookup in VRF red\n" in node.headend.text(
        "sid"
    )


def test_captured_srh_packets_are_processed_correctly(bed, vectors):
    names = ("ext-header", "insert-cksum", "ipproto-ether", "tlv-pad1-padn-5")
    captured = {name: rdpcap(str(vectors / f"pcap/ipv6-srh-{name}.pcap")) for name in names}
    ends = ["a:b:c:2::f1:0", "2::f1:0", "3::d6", "c::2", "cafe:1::2"]
    bed.start(
        "".join(table("local-sid", sid=sid, behavior="End") for sid in ends)
        + table("local-sid", sid="a:b:c:3::d6", behavior="End.DX6", via="2001:db8:a::2")
        + neighbor("access", "2001:db8:a::2", "02:00:00:00:0a:02")
        + table("route", prefix="::/0", via="2001:db8:f::2")
    )

    def outcome(frame):
        return bed.exchange(bytes(FROM_CORE)[:12] + bytes(frame)[12:])

    [frame] = captured["ext-header"]
    inner = IPv6(bytes(frame[IPv6:2]))
    assert outcome(frame) == [bytes(TO_ACCESS / forwarded(inner))]

    # The captured UDP checksum covers the final destination, which is now in the IPv6 header.
    [frame] = captured["insert-cksum"]
    expected = changed(frame[IPv6], dst="b2::2", hlim=frame[IPv6].hlim - 2)
    expected[IPv6ExtHdrSegmentRouting].segleft = 0
    del expected[UDP].chksum
    assert outcome(frame) == [bytes(TO_CORE / expected)]

    for name, upper_layer in (("ipproto-ether", 64), ("tlv-pad1-padn-5", 72)):
        for frame in captured[name]:
            error, reason = outcome(frame)
            problem = Ether(error)[ICMPv6ParamProblem]
            assert (reason, problem.code, problem.ptr) == ("upper_layer", 4, upper_layer)
            assert error[62:] == bytes(frame)[14:]
