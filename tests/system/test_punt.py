"""Frames passed between memif ports and their TAPs, compared byte for byte."""

import os
import socket
import subprocess

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import ARP, LLC, Dot1Q, Dot3, Ether

from bed import GOLD, lists, policy, route, segue, table, udp4
from lab.wait import until
from packets import FROM_ACCESS, FROM_CORE, srh

PEER = "02:00:00:00:0f:02"
ISIS = LLC(dsap=0xFE, ssap=0xFE, ctrl=3) / b"\x83"


@pytest.fixture
def home(root, namespaces):
    return namespaces("segue").segue


def start(bed, home, more="", host="", edit=lambda text: text):
    headend = bed.start(
        more, lambda text: edit(text.replace("taps = false", host)), prefix=home.prefix
    )
    until(lambda: all("LOWER_UP" in each["flags"] for each in home.json("link")), "the carriers")
    return headend


def listen(stack, namespace, device):
    tap = stack.enter_context(namespace.socket(socket.AF_PACKET, socket.SOCK_RAW))
    tap.setsockopt(socket.SOL_SOCKET, 33, 16 << 20)  # SO_RCVBUFFORCE
    tap.bind((device, 3))
    tap.settimeout(30)
    return tap


def next_incoming(tap):
    """Returns the next incoming frame, skipping the frames that Linux sent."""
    while (message := tap.recvfrom(10000))[1][2] == socket.PACKET_OUTGOING:
        pass
    return message[0]


def await_frame(cable, matches):
    return until(lambda: next(filter(matches, map(Ether, cable.receive())), None), "a frame")


def test_frames_pass_unchanged_both_ways(bed, stack, home):
    start(bed, home)
    tap = listen(stack, home, "sg-core")
    for each in map(
        bytes,
        [
            Dot3(src=PEER, dst="01:80:c2:00:00:15") / ISIS / bytes(1000),
            Ether(src=PEER, dst="09:00:2b:00:00:05", type=0x8870) / ISIS / bytes(1996),
            Ether(src=PEER, dst="33:33:00:00:00:05")
            / IPv6(src="fe80::2", dst="ff02::5", hlim=1, nh=89),
            Ether(src=PEER, dst="01:00:5e:00:00:05")
            / IP(src="192.0.2.2", dst="224.0.0.5", ttl=1, proto=89),
            FROM_CORE / IPv6(src="fe80::2", dst="fe80::1", hlim=1, nh=89),
            FROM_CORE / IPv6(src="fe80::2", dst="2001:db8:f::1", hlim=255) / UDP(),
            FROM_CORE / IPv6(src="2001:db8:f::2", dst="2001:db8:f::1", hlim=1) / TCP(dport=179),
            FROM_CORE / IP(src="0.0.0.0", dst="255.255.255.255") / UDP(dport=67),
        ],
    ):
        bed.core.send(each)
        assert next_incoming(tap) == each
        tap.send(each)
        await_frame(bed.core, lambda frame: frame.original == each)

    for reason, each in [
        ("bad_source", FROM_CORE / IPv6(src="fe80::2", dst=GOLD)),
        ("bad_destination", FROM_CORE / IP(src="192.0.2.2", dst="127.0.0.1")),
        ("not_ip", FROM_CORE / Dot1Q(vlan=5) / IP(src="192.0.2.2", dst="198.51.100.1")),
    ]:
        assert bed.exchange(each)[-1] == reason


def test_a_sid_answers_a_ping(bed, home):
    start(bed, home, table("local-sid", sid="fc00::1", behavior="End"))
    outer = FROM_CORE / IPv6(src="2001:db8:f::2", dst="fc00::1")
    for number, headers in enumerate([outer, outer / srh([GOLD, "fc00::1"], 0)]):
        bed.core.send(bytes(headers / ICMPv6EchoRequest(seq=number)))
        reply = await_frame(bed.core, lambda frame: ICMPv6EchoReply in frame)
        assert (reply[IPv6].src, reply.seq) == ("fc00::1", number)


def test_a_flood_costs_routing_protocols_nothing(bed, stack, home):
    headend = start(bed, home, host="rate = 100")
    tap = listen(stack, home, "sg-core")
    to_us = FROM_CORE / IPv6(src="2001:db8:f::2", dst="2001:db8:f::1")
    floods = [
        bytes(to_us / UDP(dport=9)),
        bytes(FROM_CORE / ARP(hwsrc=PEER, psrc="192.0.2.2", pdst="192.0.2.3")),
    ]
    routing = [bytes(to_us / TCP(dport=179, seq=n, flags="R")) for n in range(10)]
    for each in routing:
        for flood in floods * 500:
            bed.core.send(flood)
        bed.core.send(each)
    others = 0
    for each in routing:
        while (frame := next_incoming(tap)) in floods:
            others += 1
        assert frame == each
    assert headend.show("counters")["drops"]["host_rate"] > 0 and others >= 20


def test_each_vrf_has_its_taps_in_its_own_namespace(bed, stack, namespaces, home):
    given = namespaces("red").red
    made = f"segue-{os.getpid()}-blue"
    # The headend mounts the namespace in a private mount namespace. The mount disappears when the
    # headend exits, but the file in /run/netns remains and must be deleted.
    stack.callback(subprocess.run, ["ip", "netns", "delete", made])
    vlans = "".join(
        table("port.vlan", id=tag, vrf=name, tap="customer", addresses=["198.51.100.1/24"])
        for tag, name in ((10, "red"), (20, made))
    )
    headend = start(
        bed,
        home,
        table("vrf", name="red", netns=given.name) + table("vrf", name=made),
        edit=lambda text: text.replace(
            '[[port]]\nname = "core"', vlans + '[[port]]\nname = "core"'
        ),
    )
    assert [each["netns"] for each in headend.show("interface")] == [None, None, given.name, made]
    assert "LOWER_UP" in given.json("link show customer")[0]["flags"]

    for tag in (10, 20):
        mac = f"02:00:00:00:00:{tag}"
        link = Ether(src=mac, dst=FROM_ACCESS.dst) / Dot1Q(vlan=tag)
        bed.access.send(bytes(link / IP(src="198.51.100.2", dst="198.51.100.1") / ICMP()))
        request = await_frame(bed.access, lambda frame: ARP in frame)
        assert (request.vlan, request.pdst) == (tag, "198.51.100.2")
        answer = ARP(op=2, hwsrc=mac, psrc="198.51.100.2", hwdst=request.src, pdst="198.51.100.1")
        bed.access.send(bytes(link / answer))
        reply = await_frame(bed.access, lambda frame: ICMP in frame)
        assert (reply.dst, reply.vlan, reply[ICMP].type) == (mac, tag, 0)

    def learned():
        found = (each for each in headend.show("neighbor") if each["address"] == "198.51.100.2")
        return {each["vrf"]: each["links"][0]["mac"][-2:] for each in found}

    until(lambda: learned() == {"red": "10", made: "20"}, "each VRF's neighbor")
    given.ip("route add 203.0.113.0/24 via 198.51.100.2")
    assert headend.await_route("203.0.113.0/24")["vrf"] == "red"


@pytest.mark.parametrize("obstacle", ["privilege", "name"])
def test_without_taps_the_static_configuration_works(bed, home, obstacle):
    prefix = home.prefix
    if obstacle == "name":
        home.ip("link add sg-access type veth peer name sg-core")
    else:
        prefix = [*prefix, "setpriv", "--bounding-set", "-all"]
    headend = bed.start(
        policy(100, lists((1, GOLD))) + route("203.0.113.0/24", 100),
        lambda text: text.replace("taps = false", ""),
        prefix=prefix,
    )
    assert "so its neighbors must be static" in headend.log()
    assert [each["tap"] for each in headend.show("interface")] == [None, None]
    assert [bed.path(udp4()), bed.path(udp4(dst="198.51.100.1"))] == [GOLD, "for_host"]


def test_the_namespaces_of_vrfs_can_be_made_beforehand(root, bed, stack):
    used, unused = (f"segue-{os.getpid()}-{each}" for each in ("red", "blue"))
    stack.callback(subprocess.run, ["ip", "netns", "delete", used])
    text = bed.example("headend.toml").replace("taps = false", "")
    text = text.replace('name = "access"', f'name = "access"\nvrf = "{used}"')
    file = bed.write("a.toml", text + table("vrf", name=used) + table("vrf", name=unused))
    assert segue("make-namespaces", file).returncode == 0
    assert subprocess.run(["ip", "netns", "exec", used, "true"]).returncode == 0
    assert not os.path.exists(f"/run/netns/{unused}")
