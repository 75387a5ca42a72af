"""When a new BGP connection replaces a session (RFC 4724), and UPDATEs that deviate from RFCs."""

import json
import os
import signal
import struct
from urllib.request import urlopen

import pytest

from bed import bgp_peer, segue, table, udp4
from lab.process import free_port
from lab.speaker import KEEPALIVE, NOTIFICATION, OPEN, UPDATE, Speaker, message, open_message
from lab.wait import until

HELPER_ONLY = bytes.fromhex("40 02 4078")
RESTARTS_IPV4 = bytes.fromhex("40 06 4078 000101 80")
NEXT_HOP = "10 20010db8000000000000000000000001"


def update(family, next_hop, nlri):
    reach = bytes.fromhex(f"{family} {next_hop} 00 {nlri}")
    attributes = bytes.fromhex("40010100 400200 800e") + bytes([len(reach)]) + reach
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


ROUTE = update("000101", NEXT_HOP, "18 cb0071")


def connect(bed, source="127.0.0.2"):
    return bed.stack.enter_context(Speaker.connect(bed.bgp_port, source))


def decode(*words):
    return json.loads(segue("decode", "--json", *words).stdout)


def is_restarting(bed, source):
    kind, body = connect(bed, source).receive()
    return decode(message(kind, body).hex())[0]["graceful_restart"]["restarting"]


@pytest.mark.parametrize("capability", [b"", HELPER_ONLY])
def test_a_second_connection_leaves_a_helpers_session_alone(bed, capability):
    headend = bed.start(bgp_peer(2))
    connect(bed).establish(more_capabilities=capability).send(ROUTE)
    bed.await_path(udp4(), "native")
    with Speaker.connect(bed.bgp_port, "127.0.0.2") as bare:
        assert bare.receive()[0] == OPEN
    second = connect(bed)
    second.send(open_message(more_capabilities=capability))
    assert second.notification() == (6, 7)
    peer = headend.show("peer")[1]
    assert (peer["state"], peer["sessions"], bed.path(udp4())) == ("established", 1, "native")


def test_a_peer_that_has_restarted_replaces_its_session_and_keeps_its_routes(bed):
    headend = bed.start(bgp_peer(2))
    first = connect(bed).establish(more_capabilities=RESTARTS_IPV4)
    first.send(ROUTE)
    bed.await_path(udp4(), "native")
    second = connect(bed).establish(more_capabilities=RESTARTS_IPV4)
    assert NOTIFICATION not in [each[2] for each in first.stream.read().split(b"\xff" * 16)[1:]]
    until(lambda: headend.show("peer")[1]["sessions"] == 2, "the second session")
    assert bed.path(udp4()) == "native"
    second.send(message(UPDATE, bytes(4)), message(KEEPALIVE))
    bed.await_path(udp4(), "no_route")


def test_a_reload_is_no_restart_and_a_restart_is_over_once_routes_are_relearned(bed):
    def file(more, relearn_time):
        text = bed.example("headend.toml")
        return text.replace("[bgp]\n", f"[bgp]\nrelearn-time = {relearn_time}\n") + more

    def reload(more, relearn_time):
        bed.write("headend.toml", file(more, relearn_time))
        assert segue("--run-dir", headend.run_dir, "reload").returncode == 0

    def restart_control():
        before = headend.daemon("control")
        os.kill(before, signal.SIGKILL)
        until(lambda: headend.daemon("control") not in (before, None), "a new control process")
        until(headend.is_forwarding, "it to answer")

    headend = bed.start(bgp_peer(2))
    reload(bgp_peer(2, hold_time=30) + bgp_peer(3), 3600)
    assert not is_restarting(bed, "127.0.0.2") and not is_restarting(bed, "127.0.0.3")
    restart_control()
    assert is_restarting(bed, "127.0.0.2")
    reload(bgp_peer(2), 1)
    restart_control()
    until(lambda: not is_restarting(bed, "127.0.0.2"), "the restart to be over")


def test_an_rfc_deviation_is_accepted_and_counted(bed):
    port = free_port()
    headend = bed.start(
        bgp_peer(2, families=["ipv4-unicast", "ipv4-vpn"])
        + f'[metrics]\nlisten = "127.0.0.1:{port}"\n'
    )
    two_labels = update(
        "000180", "0c 0000000000000000 c0000202", "88 003e80 007d01 0000fde800000007 0a0100"
    )
    connect(bed).establish(families=[(1, 1), (1, 128)]).send(two_labels, ROUTE)
    bed.await_path(udp4(), "native")
    peer = headend.show("peer")[1]
    assert all(each["active"] for each in peer["families"]) and peer["malformed_updates"] == 0
    assert {kind: count for kind, count in peer["deviations"].items() if count} == {
        "label_stack": 1
    }
    assert "updates accepted with label_stack: 1" in headend.text("peer")
    with urlopen(f"http://127.0.0.1:{port}/metrics") as metrics:
        assert (
            b'segue_peer_deviations_total{peer="127.0.0.2",kind="label_stack"} 1' in metrics.read()
        )
    assert decode(two_labels.hex())[0]["deviations"] == ["label_stack"]


def test_decode_finds_path_identifiers_with_or_without_an_open():
    def read(*words):
        return [(each.get("path_id"), each["prefix"]) for each in decode(*words)[-1]["nlri"]]

    sends = open_message(more_capabilities=bytes.fromhex("45 04 000101 02")).hex()
    small = update("000101", NEXT_HOP, "00000007 18 cb0071").hex()
    assert read(small) == read(sends, small) == [(7, "203.0.113.0/24")]
    # This path identifier also parses as a prefix, so only an OPEN or --add-path can settle it.
    large = update("000101", NEXT_HOP, "18c00002 18 cb0071").hex()
    assert read(large) == [(None, "192.0.2.0/24"), (None, "203.0.113.0/24")]
    assert read(sends, large) == read("--add-path", large) == [(0x18C00002, "203.0.113.0/24")]
    assert read("--add-path", "--as", "ipv4-unicast-nlri", "00000007 08 0a") == [(7, "10.0.0.0/8")]


def test_check_refuses_what_cannot_work_and_run_warns_of_it(bed):
    more = table("bgp.peer", address="fe80::2", asn=65002)
    headend = bed.start(more)
    done = segue("check", bed.folder / "headend.toml")
    assert done.returncode == 1 and 'write it as "fe80::2%PORT"' in done.stderr
    assert done.stderr.strip() in headend.log()


def test_check_suggests_the_protections_that_are_off_by_default(bed):
    text = bed.example("headend.toml")
    assert segue("check", bed.write("a.toml", text)).stderr == ""
    for line in ("next-hop-tracking = true", "resolve-via-default = false"):
        done = segue("check", bed.write("a.toml", text.replace(line, "#")))
        assert done.returncode == 0 and f".{line.split()[0]}: " in done.stderr
        assert "suggestion" in done.stderr
