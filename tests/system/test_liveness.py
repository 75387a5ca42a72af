"""S-BFD and echo probes on the wire, checked with Scapy, tshark and the Linux kernel."""

import json
import os
import signal
import subprocess

import pytest
from scapy.contrib.bfd import BFD
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether
from scapy.utils import rdpcap, wrpcap

from bed import ACCESS_HOSTS, ENDPOINT, GOLD, SILVER, bgp_peer, lists, neighbor, policy, route
from bed import segments, segue, table
from lab.process import freeze
from lab.wait import until
from packets import FROM_ACCESS, FROM_CORE, SOURCE, TO_ACCESS

UP = 3


def state(headend, index=0):
    return headend.show("liveness")[index]["state"]


def test_the_initiator_takes_another_routers_answer(bed, vectors):
    captured = next(each for each in rdpcap(str(vectors / "pcap/bfd-sbfd.pcap")) if IPv6 in each)
    answer = BFD(bytes(captured[UDP].payload))
    headend = bed.start(
        policy(7, lists((1, GOLD, SILVER)))
        + table("liveness", discriminator=answer.my_discriminator, multiplier=255)
        + bgp_peer(2, families=["link-state"])
    )
    probe = bed.core.take(1)[0]
    assert segments(probe) == [GOLD, SILVER]
    wrpcap(str(bed.folder / "probe.pcap"), Ether(probe))
    fields = [
        "udp.dstport",
        "udp.checksum.status",
        "bfd.version",
        "bfd.flags.d",
        "bfd.your_discriminator",
        "_ws.expert",
    ]
    command = [
        "tshark",
        "-r",
        bed.folder / "probe.pcap",
        "-o",
        "udp.check_checksum:TRUE",
        "-T",
        "fields",
    ]
    seen = subprocess.check_output(command + [f"-e{each}" for each in fields], text=True).split()
    assert seen == ["7784", "1", "1", "1", f"{answer.my_discriminator:#010x}"]
    inner = Ether(probe).getlayer(IPv6, 2)
    assert (inner.src, inner.dst, inner.hlim) == (SOURCE, ENDPOINT, 255)
    assert not headend.policy(7)["valid"]

    answer.your_discriminator = BFD(bytes(inner[UDP].payload)).my_discriminator
    back = IPv6(src=ENDPOINT, dst=SOURCE, hlim=250) / UDP(sport=7784, dport=inner.sport)
    bed.core.send(bytes(FROM_CORE / back / answer))
    headend.await_policy(7)
    until(lambda: headend.policy(7)["valid"], "the policy to be valid")

    answer.sta = 0
    bed.core.send(bytes(FROM_CORE / back / answer))
    until(lambda: "out of service (AdminDown)" in headend.log(), "the log line")
    assert headend.policy(7)["valid"]
    assert "liveness admin-down" in headend.text("policy")
    assert ": admin-down" in headend.text("liveness")
    done = segue("collect", "--once", "--json", bed.write("collector.toml", bed.speaker_file(2)))
    [reported] = json.loads(done.stdout)[0]["segment_lists"]
    assert (reported["liveness"], reported["valid"]) == ("admin-down", True)


@pytest.mark.parametrize(
    "there, back",
    [
        (
            IP(src="198.51.100.2", dst="198.51.100.1"),
            IP(src="198.51.100.1", dst="198.51.100.2", ttl=255, tos=0xC0, id=0, flags="DF"),
        ),
        (
            IPv6(src="2001:db8:a::2", dst=SOURCE),
            IPv6(src=SOURCE, dst="2001:db8:a::2", hlim=255, tc=0xC0),
        ),
    ],
)
def test_the_reflector_answers_byte_for_byte(bed, there, back):
    bed.start(ACCESS_HOSTS + "[reflector]\ndiscriminators = [7]\nleast-interval-ms = 20\n")
    timers = {"detect_mult": 3, "min_tx_interval": 10_000, "echo_rx_interval": 0}

    def probe(yours, flags):
        bfd = BFD(
            sta=1,
            flags=flags,
            my_discriminator=5,
            your_discriminator=yours,
            min_rx_interval=0,
            **timers,
        )
        return FROM_ACCESS / there / UDP(sport=50000, dport=7784) / bfd

    answer = BFD(
        sta=UP,
        flags="F",
        my_discriminator=7,
        your_discriminator=5,
        min_rx_interval=20_000,
        **timers,
    )
    assert bed.exchange(probe(7, "DP")) == [
        bytes(TO_ACCESS / back / UDP(sport=7784, dport=50000) / answer)
    ]
    assert bed.exchange(probe(8, "D"), probe(7, "")) == ["for_host"] * 2


def test_linux_returns_echoes_and_a_silent_cut_moves_traffic_with_no_control_process(
    root, namespaces, bed
):
    net = namespaces("segue", "core", "host")
    text = "[host]\ntaps = false\n" + table(
        "liveness", mode="echo", interval_ms=50, multiplier=10, hold_down_ms=200
    )
    for number, (name, sid) in enumerate({"main": GOLD, "spare": SILVER, "access": None}.items()):
        far = net.core if sid else net.host
        net.segue.join(name, far, name)
        near_mac, far_mac = f"02:00:00:00:0{number}:01", f"02:00:00:00:0{number}:02"
        net.segue.ip(f"link set {name} address {near_mac}")
        far.ip(
            f"link set {name} address {far_mac}",
            f"neighbor add fe80::1 dev {name} lladdr {near_mac}",
        )
        text += table(
            "port",
            name=name,
            device=f"net_af_packet{number},iface={name}",
            addresses=[f"fd0{number}::1/64"],
        )
        text += neighbor(name, f"fd0{number}::2", far_mac)
        if sid:
            far.ip(f"addr add {sid} dev lo")
            far.sysctl(f"ipv6/conf/{name}/seg6_enabled", 1)
            text += table("route", prefix=f"{sid}/128", via=f"fd0{number}::2")
    for key in ("forwarding", "seg6_enabled"):
        net.core.sysctl(f"ipv6/conf/all/{key}", 1)
    net.core.ip("addr add 3fff::7 dev lo", "route add default via fe80::1 dev spare")
    net.host.ip("addr add fd02::2/64 dev access", "route add default via fe80::1 dev access")
    text += policy(
        7,
        "preference = 200\n"
        + lists((1, GOLD))
        + "\n[[policy.candidate-path]]\ndiscriminator = 2\n"
        + lists((1, SILVER)),
    )
    headend = bed.run("segue", net.segue, text + route("3fff::/64", 7))

    def packets():
        return [
            path["segment_lists"][0]["packets"] for path in headend.policy(7)["candidate_paths"]
        ]

    until(lambda: headend.policy(7)["candidate_paths"][1]["backup"], "both lists to be up")
    headend.await_settled()
    assert net.host.reaches("3fff::7") and packets() == [1, 0]

    freeze(headend.daemon("control"))
    try:
        net.core.sysctl("ipv6/conf/main/seg6_enabled", 0)
        until(lambda: net.host.reaches("3fff::7", "-W", "0.2"), "traffic to take the backup")
    finally:
        os.kill(headend.daemon("control"), signal.SIGCONT)
    until(lambda: "its probes fail (timeout)" in headend.text("policy"), "the control process")
    net.core.sysctl("ipv6/conf/main/seg6_enabled", 1)
    until(lambda: state(headend) == "up", "the list to return")
    net.core.ip("link set main down")
    until(lambda: "(link-down)" in headend.text("liveness"), "the link to be missed")
    assert net.host.reaches("3fff::7")
