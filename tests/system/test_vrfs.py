"""VLANs, VRFs, service SIDs, uSID (NEXT-CSID) compression and filtering at the SR domain's edge."""

import pytest
from scapy.layers.inet6 import ICMPv6PacketTooBig, IPv6
from scapy.layers.l2 import Dot1Q

from bed import (
    ACCESS_HOSTS,
    EF,
    ENDPOINT,
    GOLD,
    SILVER,
    frame,
    lists,
    neighbor,
    policy,
    route,
    table,
    udp4,
    udp6,
)
from packets import (
    FROM_ACCESS,
    FROM_CORE,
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

VLAN = {"red": 10, "blue": 20}
REMOTE_SID = {"red": "2001:db8:9::a", "blue": "2001:db8:9::b"}
OWN_SID = {"red": "fc00::a", "blue": "fc00::b"}
PER_FLOW = policy(100, lists((1, GOLD, SILVER))) + policy(
    300, "constituents = [{color = 100, forwarding-class = 1}]"
)


def vlans(access="", core=""):
    def edit(text):
        text = text.replace('[[port]]\nname = "core"', access + '[[port]]\nname = "core"')
        return text.replace("[[neighbor]]", core + "[[neighbor]]", 1)

    return edit


def customer(name, **more):
    """Every customer has the same addresses."""
    addresses = ["198.51.100.1/24", "2001:db8:a::1/64"]
    return table("port.vlan", id=VLAN[name], name=name, vrf=name, addresses=addresses, **more)


def vpn(name):
    return (
        table("vrf", name=name)
        + ACCESS_HOSTS.replace('"access"', f'"{name}"')
        + table("local-sid", sid=OWN_SID[name], behavior="End.DT46", vrf=name)
        + "".join(
            table("route", vrf=name, prefix=prefix, via=ENDPOINT, color=300, sid=REMOTE_SID[name])
            for prefix in ("203.0.113.0/24", "2001:db8:ce::/48")
        )
    )


def tagged(name, ip, link=FROM_ACCESS):
    return bytes(link / Dot1Q(vlan=VLAN[name]) / ip)


@pytest.mark.parametrize("mode", ["full", "reduced"])
@pytest.mark.parametrize("igp_path", ["native", "encapsulate"])
def test_each_vrf_crosses_the_core_under_its_own_sid(bed, mode, igp_path):
    bed.start(
        f'{PER_FLOW}{vpn("red")}{vpn("blue")}[srv6]\nencapsulation = "{mode}"\n',
        lambda text: vlans(customer("red") + customer("blue"))(text).replace(
            "[node]", f'[node]\nigp-path = "{igp_path}"'
        ),
    )
    for name, sid in REMOTE_SID.items():
        for make in (udp4, udp6):
            for ip, sids in ((make(EF), [GOLD, SILVER, sid]), (make(), [sid])):
                [output] = bed.exchange(tagged(name, ip))
                assert output == encapsulated(ip, sids, output, mode == "reduced")
    assert bed.exchange(frame(udp4(EF))) == ["no_route"]


def test_vrfs_with_the_same_addresses_stay_apart(bed):
    headend = bed.start(
        PER_FLOW + vpn("red") + vpn("blue"),
        vlans(customer("red") + customer("blue", mtu=1400)),
    )
    inner = changed(udp4(dst="198.51.100.2"), src="203.0.113.7")
    for name, sid in OWN_SID.items():
        outer = IPv6(src="2001:db8:fffe::1", dst=sid)
        assert bed.exchange(FROM_CORE / outer / inner) == [
            tagged(name, forwarded(inner), TO_ACCESS)
        ]
        expiring = udp4(ttl=1)
        error = tagged(name, error4(expiring, type=11), TO_ACCESS)
        assert bed.exchange(tagged(name, expiring)) == [error, "hop_limit"]
    # A VRF has no route to the underlay or to the local SIDs.
    for destination in (GOLD, OWN_SID["blue"]):
        assert bed.exchange(tagged("red", udp6(dst=destination)))[1] == "no_route"

    large = changed(udp6(dst="2001:db8:a::2"), src="2001:db8:ce::7") / bytes(1400)
    output, reason = bed.exchange(
        FROM_CORE / IPv6(src="2001:db8:fffe::1", dst=OWN_SID["blue"]) / large
    )
    error = error6(large, ICMPv6PacketTooBig(mtu=1400))
    assert (output, reason) == (
        bytes(TO_CORE / tunnel(error, [REMOTE_SID["blue"]], label_of(output))),
        "too_big",
    )

    [red] = headend.show("interface", "--vrf", "red")
    assert (red["vlan"], red["rx_packets"], red["tx_packets"], red["tap"]) == (10, 3, 4, None)
    [path] = headend.show("route", "--vrf", "blue", "--within", "203.0.113.0/24")[0]["paths"]
    assert (path["service_sid"], path["steered_color"]) == (REMOTE_SID["blue"], 300)
    assert "198.51.100.2 in VRF blue: 02:00:00:00:0a:02 on blue, static\n" in headend.text(
        "neighbor"
    )


def test_tags_on_both_sides(bed):
    bed.start(
        policy(100, lists((1, "fc00:9::1")))
        + route("203.0.113.0/24", 100)
        + neighbor("core.4094", "2001:db8:e::2", "02:00:00:00:0f:02")
        + table("route", prefix="fc00:9::/32", via="2001:db8:e::2"),
        vlans(
            table("port.vlan", id=1), table("port.vlan", id=4094, addresses=["2001:db8:e::1/64"])
        ),
    )
    ip = udp4()
    for tag in (Dot1Q(vlan=1, prio=5), Dot1Q(vlan=0, prio=5)):
        [output] = bed.exchange(FROM_ACCESS / tag / ip)
        assert output == bytes(
            TO_CORE / Dot1Q(vlan=4094) / tunnel(forwarded(ip), ["fc00:9::1"], label_of(output))
        )
    assert bed.exchange(FROM_ACCESS / Dot1Q(vlan=2) / ip) == ["unknown_vlan"]
    assert bed.exchange(FROM_ACCESS / Dot1Q(vlan=1) / Dot1Q(vlan=1) / ip) == ["unknown_vlan"]
    assert bed.exchange(bytes(FROM_ACCESS / Dot1Q(vlan=1) / ip)[:-1]) == ["truncated"]


def test_a_thousand_vrfs_each_forward_by_their_own_table(bed):
    numbers = range(1, 1001)
    bed.start(
        "".join(
            table("vrf", name=f"v{n}")
            + table(
                "route", vrf=f"v{n}", prefix="203.0.113.0/24", via=ENDPOINT, sid=f"2001:db8:9::{n}"
            )
            for n in numbers
        ),
        vlans("".join(table("port.vlan", id=n, vrf=f"v{n}") for n in numbers)),
    )
    first = bytes(FROM_ACCESS / Dot1Q() / udp4())
    outputs = bed.forward([first[:14] + n.to_bytes(2, "big") + first[16:] for n in numbers])
    assert [output[52:54].hex() for output in outputs] == [f"{n:04}" for n in numbers]


def usid(csid, behavior=43, structure="32/16/0/80"):
    return f'{{sid = "2001:db8:{csid}::", behavior = {behavior}, structure = "{structure}"}}'


@pytest.mark.parametrize("mode", ["full", "reduced"])
def test_a_list_is_compressed_where_its_structure_is_known(bed, mode):
    segments = {
        1: [usid(1), usid(2), usid("3:e000", 20, "32/16/16/0")],
        2: [*map(usid, range(1, 9)), f'"{ENDPOINT}"'],
    }
    sids = {1: ["2001:db8:1:2:3:e000::"], 2: ["2001:db8:1:2:3:4:5:6", "2001:db8:7:8::", ENDPOINT]}
    headend = bed.start(f'[srv6]\ncompress = true\nencapsulation = "{mode}"\n')
    # Announce the policies over BGP, to check that the SID structure is carried too.
    bed.announce(
        bed.example("controller.toml").split("[[policy]]")[0]
        + "".join(
            policy(n, f"segment-lists = [{{segments = [{', '.join(each)}]}}]")
            + route(f"192.0.2.{n}/32", n)
            for n, each in segments.items()
        )
    )
    for n, expected in sids.items():
        headend.await_route(f"192.0.2.{n}/32")
        shown = headend.await_policy(n)["candidate_paths"][0]["segment_lists"][0]
        ip = udp4(dst=f"192.0.2.{n}")
        [output] = bed.exchange(frame(ip))
        assert output == encapsulated(ip, expected, output, mode == "reduced")
        assert (shown["compressed"], shown["mtu"]) == (
            expected,
            2000 - len(output) + len(frame(ip)),
        )


@pytest.mark.parametrize("mode", ["full", "reduced"])
def test_a_service_sid_is_packed_into_a_last_container_that_has_room(bed, mode):
    service = "2001:db8:9:e000::"
    sent = {
        4: ["2001:db8:1:2:3:4:9:e000"],
        5: ["2001:db8:1:2:3:4:5:0", service],
        7: ["2001:db8:1:2:3:4:5:6", "2001:db8:7:9:e000::"],
    }
    text = f'[srv6]\ncompress = true\nencapsulation = "{mode}"\n'
    for n in sent:
        segments = ", ".join(map(usid, range(1, n + 1)))
        text += policy(n, f"segment-lists = [{{segments = [{segments}]}}]")
        text += route(f"192.0.2.{n}/32", n) + f'sid = "{service}"\nstructure = "32/16/16/0"\n'
    bed.start(text)
    for n, sids in sent.items():
        ip = udp4(dst=f"192.0.2.{n}")
        [output] = bed.exchange(frame(ip))
        assert output == encapsulated(ip, sids, output, mode == "reduced")


def test_the_sid_space_is_closed_to_the_outside(bed):
    bed.start(
        '[srv6]\nsid-space = ["2001:db8:100::/40", "2001:db8::1/128"]\n'
        'trusted-sources = ["2001:db8:f000::/36"]\n'
        + table("local-sid", sid="fc00::1", behavior="End")
        + ACCESS_HOSTS
        + policy(100, lists((1, GOLD)))
        + route("2001:db8:ce::/48", 100),
        lambda text: vlans(table("port.vlan", id=1) + table("port.vlan", id=2, outside=False))(
            text
        ).replace('name = "access"', 'name = "access"\noutside = true'),
    )

    def to_end(source):
        return IPv6(src=source, dst="fc00::1") / srh(["fc00::1", GOLD]) / udp4()

    for ip in (udp6(dst=GOLD), udp6(dst=ENDPOINT, hlim=1), to_end("2001:db8:fffe::1")):
        assert (
            bed.exchange(FROM_ACCESS / ip, FROM_ACCESS / Dot1Q(vlan=1) / ip) == ["domain_edge"] * 2
        )
    assert bed.path(udp6()) == GOLD
    assert bed.path(udp6(dst=SILVER)) == "native"
    for link in (FROM_CORE, FROM_ACCESS / Dot1Q(vlan=2)):
        assert bed.exchange(link / udp6(dst=GOLD)) == [bytes(TO_CORE / forwarded(udp6(dst=GOLD)))]
        assert len(bed.exchange(link / to_end("2001:db8:fffe::1"))[0]) == 14 + len(to_end("::"))
        assert bed.exchange(link / to_end("2001:db8:a::2")) == ["domain_edge"]
