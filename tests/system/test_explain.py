"""The output of `segue explain`, `trace` and `capture` matches what the data plane does."""

import json
import signal
import subprocess

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from bed import (
    ACCESS_HOSTS,
    AF11,
    EF,
    GOLD,
    SEGUE,
    SILVER,
    frame,
    lists,
    policy,
    route,
    segments,
    segue,
    table,
    udp4,
)
from lab.process import Process
from lab.wait import until
from packets import FROM_ACCESS, srh

TABLES = (
    ACCESS_HOSTS
    + policy(400, lists((1, GOLD, "2001:db8::9"), (2, SILVER)))
    + "[[policy.candidate-path]]\npreference = 200\n"
    + lists((1, "3fff::1"))
    + policy(
        500,
        "constituents = [{color = 400, forwarding-class = 1},"
        "{color = 9, forwarding-class = 2, drop-if-invalid = true}]",
    )
    + route("192.0.2.0/24", 500)
    + route("3fff:1::/32", 400)
    + table("classifier.rule", name="video", host="*.example", forwarding_class=1)
    + table("classifier.rule", destination_port=23, drop=True)
    + table("classifier.rule", destination_port=53, color=100, endpoint="2001:db8::1")
    + table("local-sid", sid="fc00::1", behavior="End")
)


@pytest.fixture
def headend(bed):
    bed.start(TABLES)
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    bed.headend.await_route("2001:db8:ce::/48")
    return bed.headend


def explain(headend, ip, *more):
    transport = ip.payload
    words = f"--source {ip.src} --destination {ip.dst}"
    words += f" --source-port {transport.sport} --destination-port {transport.dport}"
    dscp = str((ip.tos if IP in ip else ip.tc) >> 2)
    done = segue(
        "--run-dir",
        headend.run_dir,
        "explain",
        "--port",
        "access",
        "--dscp",
        dscp,
        *words.split(),
        *more,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if "--json" in more else done.stdout


def udp_packet(destination, dscp, sport=40000, dport=40001):
    """Builds a UDP packet whose other fields have the values that `segue explain` assumes."""
    udp = UDP(sport=sport, dport=dport, chksum=0)
    if ":" in destination:
        return IPv6(src="2001:db8:a::2", dst=destination, tc=dscp << 2) / udp
    return IP(src="198.51.100.2", dst=destination, tos=dscp << 2, id=0, flags="DF") / udp


def start_client(bed, name, *words):
    process = bed.stack.enter_context(
        Process([SEGUE, "--run-dir", bed.headend.run_dir, *words], bed.folder / f"{name}.log")
    )
    until(lambda: "Waiting for packets" in process.log(), f"the {name} to begin")
    return process


def test_what_is_explained_leaves_the_port_octet_for_octet(bed, headend):
    packets = [
        udp_packet(to, dscp) for to in ("203.0.113.7", "2001:db8:ce::7") for dscp in (0, EF, AF11)
    ]
    packets += [
        udp_packet(to, EF, sport) for to in ("192.0.2.1", "3fff:1::1") for sport in range(1, 13)
    ]
    packets.append(udp_packet("100.64.0.1", 0, dport=53))
    before = headend.show("counters"), headend.show("traffic"), headend.show("rule")
    records = [explain(headend, each, "--json") for each in packets]
    for each in (before[0], counters := headend.show("counters")):
        del each["workers"]
    assert (counters, headend.show("traffic"), headend.show("rule")) == before

    outputs = bed.forward([frame(each) for each in packets])
    assert [each["frame"] for each in records] == [each.hex() for each in outputs]
    for item, output in zip(records, outputs):
        if item["segment_list"]:
            assert (
                item["segment_list"]["segments"] == item["header"]["segments"] == segments(output)
            )
    assert {tuple(step["color"] for step in each["policies"]) for each in records} == {
        (300,),
        (300, 100),
        (300, 200),
        (500, 400),
        (400,),
        (100,),
    }
    assert {each["segment_list"]["weight"] for each in records[6:30]} == {1, 2}


def test_explain_prints_a_line_for_each_decision(headend):
    text = explain(headend, udp_packet("192.0.2.1", 0), "--host", "a.example")
    assert [
        line.split()[0] for line in text.splitlines()
    ] == "Packet rule class route policy path entry policy not path list header next".split()
    for part in (
        '1 "video"',
        "1, by the rule",
        "192.0.2.0/24, static via 2001:db8::1 color 500",
        "class 1 -> color 400",
        "first SID 3fff::1 is unreachable",
        "it is the only valid path",
        "02:00:00:00:0f:02 on core",
    ):
        assert part in text
    assert "class 0 -> the IGP path (the class has no constituent)" in explain(
        headend, udp_packet("192.0.2.1", 0)
    )
    assert "class 2 -> drop (color 9: there is no such policy)" in explain(
        headend, udp_packet("192.0.2.1", AF11)
    )


def test_a_drop_is_explained_with_its_reason(bed, headend):
    for ip, options, reason in (
        (udp_packet("100.64.0.1", 0), (), "no_route"),
        (udp_packet("192.0.2.1", 0, dport=23), (), "rule"),
        (udp_packet("192.0.2.1", AF11), (), "constituent_invalid"),
        (udp_packet("192.0.2.1", EF), ("--hop-limit", "1"), "hop_limit"),
        (udp_packet("192.0.2.1", EF), ("--length", "1990"), "too_big"),
    ):
        assert explain(headend, ip, "--json", *options)["reason"] == reason
        assert options or bed.path(ip) == reason
    ask = ("--run-dir", headend.run_dir, "explain", "--source", "192.0.2.1", "--port")
    assert "no port or VLAN" in segue(*ask, "nowhere", "--destination", "192.0.2.2").stderr
    assert "IP version of --source" in segue(*ask, "access", "--destination", "2001:db8::1").stderr


def test_a_trace_reports_the_next_matching_packets(bed, headend):
    trace = start_client(bed, "trace", "trace", "--json", "--count", "3", "--source-port", "7-8")
    assert "another trace or capture" in segue("--run-dir", headend.run_dir, "trace").stderr
    transit = (
        IPv6(src="2001:db8:a::2", dst="fc00::1") / srh(["fc00::1", "3fff:1::1"]) / TCP(sport=8)
    )
    packets = [
        udp_packet("192.0.2.1", EF, 6),
        udp_packet("192.0.2.1", EF, 7),
        transit,
        udp_packet("203.0.113.7", 0, 8),
        udp4(),
    ]
    outputs = bed.forward([bytes(FROM_ACCESS / each) for each in packets])
    assert trace.child.wait(20) == 0
    records = [json.loads(line) for line in trace.log().splitlines() if line.startswith("{")]
    assert [each["frame"] for each in records] == [each.hex() for each in outputs[1:4]]
    assert [(each["behavior"], each["prefix"]) for each in records[1]["routes"]] == [
        ("End", "fc00::1/128"),
        (None, "3fff:1::/32"),
    ]
    del records[0]["time"]
    assert records[0] == explain(headend, packets[1], "--json")


def test_tshark_reads_a_capture_with_ports_and_directions(bed, headend):
    killed = start_client(bed, "first", "capture", bed.folder / "first.pcapng")
    killed.child.kill()
    capture = start_client(bed, "capture", "capture", bed.folder / "all.pcapng")
    [output] = bed.forward([frame(udp4(EF))])
    until(lambda: (bed.folder / "all.pcapng").read_bytes().count(output), "the frame to be written")
    capture.child.send_signal(signal.SIGINT)
    assert capture.child.wait(20) == 0
    fields = "-eframe.interface_name -eframe.packet_flags_direction -eframe.len -eipv6.dst".split()
    done = subprocess.run(
        ["tshark", "-r", bed.folder / "all.pcapng", "-Tfields", *fields],
        capture_output=True,
        text=True,
        check=True,
    )
    assert [line.split() for line in done.stdout.splitlines()] == [
        ["access", "0x00000001", "42"],
        ["core", "0x00000002", str(len(output)), Ether(output)[IPv6].dst],
    ]
