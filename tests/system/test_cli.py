"""The `segue` command: check, announce, show, run and the demo."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from scapy.utils import rdpcap

from bed import EF, GOLD, ROOT, SEGUE, SILVER, Bed, flows, lists, policy, route, segue, udp4
from lab.wait import until


def test_check_names_file_line_and_key_and_touches_nothing(bed):
    text = bed.example("headend.toml")
    assert segue("check", bed.write("good.toml", text)).returncode == 0
    file = bed.write("bad.toml", text.replace("mtu =", "mut ="))
    line = text[: text.index("mtu =")].count("\n") + 1
    for command in ("check", "run"):
        result = segue(command, file)
        assert (result.returncode, result.stdout) == (1, "")
        assert result.stderr.startswith(f"{file}:{line}: port.mut: unknown key; ")
    assert sorted(each.name for each in bed.folder.iterdir()) == ["bad.toml", "good.toml"]


def test_a_missing_or_endless_file_is_refused():
    assert "No such file" in segue("check", "/nonexistent.toml").stderr
    assert "over the limit" in segue("check", "/dev/zero").stderr


def test_announce_refuses_what_would_be_malformed(bed):
    file = bed.write("c.toml", bed.example("controller.toml").replace("class = 2", "class = 1"))
    result = segue("announce", file)
    assert result.returncode == 1
    assert re.match(rf"{file}:\d+: .*constituents: .*malformed condition 2", result.stderr)


def test_show_fails_when_no_instance_answers(folder):
    result = segue("--run-dir", folder, "show", "policy", "--json")
    assert (result.returncode, result.stdout) == (1, "")
    assert "no instance answers" in result.stderr


def test_show_policy_says_why_each_path_is_not_active(bed):
    path = "[[policy.candidate-path]]\npreference = {}\n{}\n"
    headend = bed.start(
        policy(100, lists((3, GOLD), (0, SILVER)))
        + path.format(200, lists((1, "3fff::1")))
        + path.format(50, lists((1, SILVER)))
        + policy(200, lists((1,)))
    )
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    assert [
        (each["origin"], each["preference"], each["state"], each["reason"])
        for each in headend.policy(100)["candidate_paths"]
    ] == [
        (
            "configuration",
            200,
            "invalid",
            "no valid segment list (first SID 3fff::1 is unreachable: no route)",
        ),
        ("configuration", 100, "active", ""),
        ("bgp", 100, "inactive", "the active path has a higher protocol origin"),
        ("configuration", 50, "inactive", "the active path has a higher preference"),
    ]
    text = headend.text("policy")
    for part in (
        "weight 3, 1 packet, 28 bytes, valid",
        "invalid: its weight is 0",
        "invalid: the segment list is empty",
        "originator 65000:192.0.2.100",
    ):
        assert part in text
    rows = [line.split() for line in text.split("Bytes\n")[1].strip().splitlines()]
    assert rows[1] == ["1", "policy", "100", "igp", "1", "28"]
    assert [row[1] for row in rows] == ["igp", "policy", "policy"] + ["igp"] * 5


def test_show_policy_gives_the_state_of_each_constituent(bed):
    constituents = ", ".join(f"{{color = {i}, forwarding-class = {i}}}" for i in (1, 2, 3))
    headend = bed.start(
        policy(1, lists((1, GOLD)))
        + policy(2, lists((1, "3fff::1")))
        + policy(300, f"constituents = [{constituents}]")
    )
    (path,) = headend.policy(300)["candidate_paths"]
    assert [(each["color"], each["valid"], each["reason"]) for each in path["constituents"]] == [
        (1, True, ""),
        (2, False, "that policy has no valid path"),
        (3, False, "there is no such policy"),
    ]
    actions = [each["action"] for each in headend.policy(300)["forwarding_classes"]]
    assert actions == ["igp", "policy"] + ["igp"] * 6


def test_the_other_topics_have_text_and_json(bed):
    headend = bed.start()
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    assert headend.await_route("203.0.113.0/24")["paths"][0]["steered_color"] == 300
    assert "bgp via 2001:db8::1 color 300 -> policy color 300" in headend.text("route")
    assert "Peer 127.0.0.1, AS 65000: established" in headend.text("peer")
    until(lambda: "1 sent" in headend.text("counters"), "the packet to be counted")
    assert [(port["name"], port["tx_packets"]) for port in headend.show("port")] == [
        ("access", 0),
        ("core", 1),
    ]
    assert "MAC 02:00:00:00:0f:01, MTU 2000" in headend.text("port")


def test_a_long_listing_is_whole_and_a_filter_finds_its_end(bed):
    headend = bed.start("".join(route(f"10.{i >> 8}.{i & 255}.0/24", 1) for i in range(3000)))
    assert len(headend.show("route", "--within", "10.0.0.0/8")) == 3000
    assert len(headend.show("route", "--within", "10.11.183.0/24")) == 1
    # The daemon writes the text, unless a condition makes the CLI render it from the JSON.
    assert headend.text("route") == headend.text("route", "--where", "vrf=default")


def test_a_full_table_shows_in_the_policy(bed):
    many = lists(*((1, GOLD, f"2001:db8::{i}") for i in range(17)))
    shown = bed.start("[dataplane]\nmax-segment-lists = 16\n" + policy(1, many)).policy(1)
    assert not shown["installed"]
    assert "table is full; raise dataplane.max-segment-lists" in shown["reason"]


@pytest.mark.parametrize(
    "old, new, remedy",
    [
        ("net_memif0,role=server,", 'net_af_packet0,iface=absent0" #', "see that the interface"),
        ("net_memif0,role=server,", 'net_nonesuch0" #', "driver is installed"),
        ("net_memif0,role=server,", 'ffff:fe:1f.7" #', "dpdk-devbind.py"),
        (
            "[bgp]",
            "[dataplane]\nworkers = [1000]\n[bgp]",
            "CPU 1000, which this process cannot use",
        ),
        ("[bgp]", '[dataplane]\neal-arguments = ["--no-huge", "-m", "8"]\n[bgp]', "packet buffers"),
        ("[bgp]", '[dataplane]\neal-arguments = ["--nonesuch"]\n[bgp]', "dataplane.eal-arguments"),
        ('["127.0.0.1:', '["192.0.2.77:', "change bgp.listen"),
    ],
    ids=["interface", "driver", "pci", "cpu", "memory", "eal", "listen"],
)
def test_a_failed_start_names_the_remedy(bed, old, new, remedy):
    result = segue("run", bed.write("h.toml", bed.example("headend.toml").replace(old, new)))
    assert result.returncode == 1
    assert remedy in result.stderr


def test_sigterm_stops_both_daemons(bed):
    headend = bed.start()
    daemons = [headend.daemon(name) for name in ("control", "dataplane")]
    assert headend.stop() == 0
    assert [Path(f"/proc/{pid}").exists() for pid in daemons if pid] == [False, False]


def test_a_dead_daemon_is_restarted_and_the_state_comes_back(bed):
    headend = bed.start()
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    bed.write("headend.toml", "the user is editing this")

    os.kill(headend.daemon("control"), signal.SIGKILL)
    assert len(bed.forward(flows(udp4(EF), 100))) == 100
    until(lambda: headend.log().count("session established") == 2, "the session to return")
    headend.await_policy(300)
    assert bed.path(udp4(EF)) == GOLD

    os.kill(headend.daemon("dataplane"), signal.SIGKILL)
    until(lambda: headend.log().count("programming the data plane") == 2, "the replay")
    until(headend.is_forwarding, "forwarding")
    bed.plug_in()
    assert bed.path(udp4(EF)) == GOLD


def test_instances_share_a_machine_but_not_a_run_directory(bed, stack):
    bed.start(route("203.0.113.0/24", 1))
    assert "another instance" in segue("run", bed.folder / "headend.toml").stderr
    (bed.folder / "second").mkdir()
    other = Bed(stack, bed.folder / "second")
    other.start()
    assert [bed.path(udp4()), other.path(udp4())] == ["native", "no_route"]


def test_the_demo_shows_the_fallback_and_leaves_a_capture(folder):
    result = subprocess.run(
        [sys.executable, "-m", "lab.demo", SEGUE, folder / "demo.pcap"],
        cwd=ROOT / "scripts",
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    assert re.findall(r"DSCP EF +to 203.0.113.7 +-> (\w+)", result.stdout) == ["SRH", "IGP"]
    assert len(rdpcap(str(folder / "demo.pcap"))) == 32
