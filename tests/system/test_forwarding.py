"""Forwarding through `segue run`, compared with packets built by Scapy."""

import ipaddress
import os
from collections import Counter, defaultdict

import pytest
from scapy.layers.l2 import ARP, Ether
from scapy.utils import rdpcap, wrpcap

from bed import (
    ACCESS_HOSTS,
    AF11,
    BUILD,
    EF,
    GOLD,
    SEGUE,
    SILVER,
    first_sid,
    flows,
    frame,
    lists,
    policy,
    route,
    table,
    udp4,
    udp6,
)
from lab.process import Headend
from lab.wait import until
from packets import FROM_CORE, TO_CORE, changed, encapsulated, forwarded, tunnel

ONE_POLICY = policy(100, lists((1, GOLD))) + route("203.0.113.0/24", 100)


@pytest.mark.parametrize(
    "instruction_set, mode", [("auto", "full"), ("plain", "full"), ("auto", "reduced")]
)
def test_lists_of_every_length_match_byte_for_byte(bed, instruction_set, mode):
    sids = {n: [f"2001:db8:{n}::{i + 1}" for i in range(n)] for n in [*range(1, 17), 32]}
    bed.start(
        f'[dataplane]\ninstruction-set = "{instruction_set}"\n[srv6]\nencapsulation = "{mode}"\n'
        + "".join(
            policy(n, lists((1, *sids[n])))
            + route(f"203.0.113.{n}/32", n)
            + route(f"2001:db8:ce::{n}/128", n)
            for n in sids
        )
    )
    for n in sids:
        for size in (0, 1, 1380):
            payload = os.urandom(size)
            four = udp4(EF, f"203.0.113.{n}", ttl=2) / payload
            six = udp6(AF11, f"2001:db8:ce::{n}", hlim=255, fl=5) / payload
            four.tos |= 1
            six.tc |= 2
            for ip in (four, six):
                [output] = bed.forward([frame(ip).ljust(70, b"\xaa")])
                assert output == encapsulated(ip, sids[n], output, mode == "reduced")


def test_the_igp_path_changes_only_the_link_and_the_hop_limit(bed):
    bed.start(route("203.0.113.0/24", 1))
    for ip in (udp4(EF, options=b"\x01\x01\x01\x00") / b"data", udp6(EF) / b"data"):
        assert bed.forward([frame(ip)]) == [bytes(TO_CORE / forwarded(ip))]


@pytest.mark.parametrize("ip", [udp4(), udp6()], ids=["ipv4", "ipv6"])
def test_flows_split_by_nested_weights_and_the_counters_agree(bed, ip):
    bronze = "2001:db8:300::1"
    headend = bed.start(
        policy(100, lists((1, GOLD), (4, bronze)))
        + policy(200, lists((7, SILVER)))
        + policy(300, "constituents = [{color = 100, weight = 3}, {color = 200, weight = 1}]")
        + route("203.0.113.0/24", 300)
        + route("2001:db8:ce::/48", 300)
    )
    outputs = bed.forward(flows(ip, 20000))
    counts = Counter(str(ipaddress.ip_address(output[38:54])) for output in outputs)
    shares = {sid: count / 20000 for sid, count in counts.items()}
    assert shares == pytest.approx({GOLD: 0.15, bronze: 0.6, SILVER: 0.25}, abs=0.015)
    assert len({output[15:18] for output in outputs}) > 19000, "flow labels do not spread"

    child = headend.policy(100)
    for each in child["candidate_paths"][0]["segment_lists"]:
        assert each["packets"] == counts[each["segments"][0]]
        assert each["bytes"] == each["packets"] * len(ip)
    assert child["packets"] == counts[GOLD] + counts[bronze]
    assert headend.policy(300)["forwarding_classes"][0]["packets"] == 20000


def test_bad_packets_are_counted_drops_and_disturb_nothing(bed):
    headend = bed.start(ONE_POLICY)
    good = frame(udp4())
    cases = [
        ("truncated", good[:10]),
        ("truncated", good[:-1]),
        ("truncated", udp6(plen=9)),
        ("bad_header", udp4(ihl=4)),
        ("bad_checksum", udp4(chksum=1)),
        ("hop_limit", udp4(ttl=1)),
        ("hop_limit", udp6(hlim=1)),
        ("not_ip", ARP(hwsrc="02:00:00:00:0a:02", psrc="198.51.100.2")),
        ("other_mac", b"\x04" + good[1:]),
        ("link_multicast", b"\x01" + good[1:]),
        ("bad_destination", udp6(dst="ff02::1")),
        ("no_route", udp4(dst="192.0.2.9")),
        ("for_host", udp4(dst="198.51.100.1")),
        ("no_neighbor", udp4(dst="198.51.100.9")),
        ("too_big", udp4(flags="DF") / bytes(1950)),
    ]
    for reason, packet in cases:
        assert bed.path(packet) == reason
    assert bed.path(good) == GOLD
    until(lambda: headend.show("counters")["sent"], "the packet to be counted")
    counters = headend.show("counters")
    assert (counters["received"], counters["sent"]) == (len(cases) + 1, 1)
    assert counters["dropped"] == len(cases)


def test_a_port_that_takes_no_more_costs_counted_drops(bed):
    headend = bed.start(ONE_POLICY)
    for each in flows(udp4(), 1500):
        bed.access.send(each)
    until(lambda: headend.show("counters")["drops"]["tx_full"] == 1500 - 1024, "the drops")
    assert headend.show("port")[1]["tx_full"] == 1500 - 1024

    def warnings():
        bed.access.send(frame(udp4()))
        return headend.show("port")[1]["warnings"]

    assert until(warnings, "the stall to be noticed") == ["its peer has stopped taking packets"]
    assert len(bed.core.receive()) >= 1024
    until(lambda: not warnings(), "the warning to go")


def test_a_packet_for_a_cable_that_is_not_there_is_dropped_as_link_down(bed):
    headend = bed.start(ONE_POLICY)
    until(lambda: headend.show("port")[1]["link"] == "up", "the link")
    bed.core.__exit__()
    until(lambda: headend.show("port")[1]["link"] == "down", "the link to go down")
    assert "down: no carrier" in headend.text("port")
    assert bed.path(udp4()) == "link_down"
    assert headend.policy(100)["packets"] == 0


def test_a_worker_without_a_transmit_queue_hands_its_packets_over(bed):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("two workers need two CPUs")
    neighbor = (
        '[[neighbor]]\nport = "access"\naddress = "198.51.100.2"\nmac = "02:00:00:00:0a:02"\n'
    )
    headend = bed.start(
        f"{neighbor}[dataplane]\nworkers = {cpus}\n",
        lambda text: text.replace("addresses =", "queues = 1\naddresses ="),
    )
    inbound = [
        bytes.fromhex("020000000f01") + each[6:] for each in flows(udp4(dst="198.51.100.2"), 500)
    ]
    for each in inbound:
        bed.core.send(each)
    assert [output[34:] for output in bed.access.take(500)] == [each[34:] for each in inbound]
    until(lambda: headend.show("counters")["sent"] == 500, "the count")
    workers = headend.show("counters")["workers"]
    assert [(worker["received"], worker["sent"]) for worker in workers] == [(0, 500), (500, 0)]


@pytest.mark.parametrize("has_labels", [True, False])
def test_software_rss_shares_one_tunnel_among_the_workers_and_keeps_each_flow_in_order(
    bed, has_labels
):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("two workers need two CPUs")
    headend = bed.start(
        ACCESS_HOSTS
        + table("local-sid", sid="fc00::4", behavior="End.DT4")
        + f'[dataplane]\nworkers = {cpus}\nidle = "adaptive"\n',
        lambda text: text.replace("addresses =", "queues = 1\nsoftware-rss = true\naddresses ="),
    )
    count, rounds = 100, 5
    for number in range(rounds):
        for flow in range(count):
            inner = changed(udp4(dst="198.51.100.2", id=number), src=f"203.0.113.{flow + 1}")
            outer = tunnel(inner, [GOLD, "fc00::4"], (flow + 1) * has_labels)
            outer.dst, outer.payload.segleft = "fc00::4", 0
            bed.core.send(bytes(FROM_CORE / outer))
    arrivals = defaultdict(list)
    for output in bed.access.take(count * rounds):
        arrivals[Ether(output).payload.src].append(Ether(output).payload.id)
    assert list(arrivals.values()) == [list(range(rounds))] * count
    assert 0.3 < bed.events()["spread"] / (count * rounds) < 0.7
    assert [port["spreading"] for port in headend.show("port")] == ["software"] * 2


def test_a_pcap_file_is_not_read_before_the_tables_are_there(bed):
    wrpcap(str(bed.folder / "in.pcap"), [Ether(each) for each in flows(udp4(), 300)])
    text = bed.example("headend.toml")
    for port, device in (
        ("access", f"net_pcap0,rx_pcap={bed.folder}/in.pcap"),
        ("core", f"net_pcap1,tx_pcap={bed.folder}/out.pcap"),
    ):
        old = next(line for line in text.splitlines() if f"{port}.sock" in line)
        text = text.replace(old, f'device = "{device}"')
    with Headend(SEGUE, bed.write("headend.toml", text + ONE_POLICY)) as headend:
        until(lambda: headend.show("counters")["received"] == 300, "the file to be read")
    assert [first_sid(bytes(each)) for each in rdpcap(str(bed.folder / "out.pcap"))] == [GOLD] * 300


def test_the_same_binary_forwards_on_a_cpu_without_avx(bed):
    programs = bed.folder / "bin"
    programs.mkdir()
    (programs / "segue").write_bytes(SEGUE.read_bytes())
    for name in ("segue-control", "segue-dataplane"):
        (programs / name).write_text(
            f'#!/bin/sh\nexec qemu-x86_64 -cpu Nehalem {BUILD / name} "$@"\n'
        )
    for program in programs.iterdir():
        program.chmod(0o755)
    headend = bed.start(ONE_POLICY + route("2001:db8:ce::/48", 100), program=programs / "segue")
    assert headend.show("counters")["instruction_set"] == "plain"
    assert [bed.path(udp4()), bed.path(udp6())] == [GOLD, GOLD]
