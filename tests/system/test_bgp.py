"""BGP sessions with the running headend, over TCP."""

import socket

import pytest

from bed import AF11, EF, GOLD, SILVER, lists, policy, udp4, udp6
from lab.speaker import KEEPALIVE, OPEN, UPDATE, Speaker, message, open_message
from lab.wait import until


def connect(bed, **fields):
    return bed.stack.enter_context(Speaker.connect(bed.bgp_port)).establish(**fields)


def peer(bed):
    return bed.headend.show("peer")[0]


def test_each_malformed_vector_is_logged_once_and_withdraws_only_its_policy(bed, updates):
    headend = bed.start()
    speaker = connect(bed)
    speaker.send(*(updates[name] for name in ("service-route", "gold", "silver")))
    for condition in range(1, 12):
        speaker.send(updates["per-flow"])
        bed.await_path(udp6(EF), GOLD)
        logged = len(headend.log())
        speaker.send(updates[f"malformed-{condition}"])
        bed.await_path(udp6(EF), "native")
        [line] = headend.log()[logged:].splitlines()
        assert "peer 127.0.0.1: policy color 300 endpoint 2001:db8::1" in line
        assert f"(malformed condition {condition})" in line
    assert [each["color"] for each in headend.show("policy") if each["installed"]] == [100, 200]
    assert (peer(bed)["state"], peer(bed)["sessions"]) == ("established", 1)
    assert peer(bed)["malformed_updates"] == 11


def test_show_policy_prints_the_names_metrics_and_binding_sids_of_the_vectors(bed, updates):
    headend = bed.start()
    connect(bed).send(
        *(updates[name] for name in ("metric", "gobgp-bsid", "gobgp-reflected-per-flow"))
    )
    assert headend.await_policy(300)["candidate_paths"][0]["name"] == r"pf300~\x0e\x00"
    text = headend.text("policy")
    for part in (r'"pf300~\x0e\x00"', "IGP metric 30", "binding SID 2001:db8:b::"):
        assert part in text


def test_sr_mpls_is_shown_and_invalid(bed, vectors):
    headend = bed.start()
    body = bytes.fromhex((vectors / "sr-policy/exabgp-v4-mpls.hex").read_text())[23:]
    attributes = body + bytes.fromhex("c00804ffffff02")
    connect(bed).send(message(UPDATE, len(attributes).to_bytes(4, "big") + attributes))
    shown = until(lambda: headend.policy(100), "the policy")
    assert not shown["valid"] and "SR-MPLS" in shown["reason"]
    assert shown["candidate_paths"][0]["segment_lists"][0]["segments"] == ["label 16001"]


@pytest.mark.parametrize(
    "garbage, error",
    [
        (bytes(19), (1, 1)),
        (message(UPDATE, bytes.fromhex("0000ffff")), (3, 1)),
        (open_message(), (5, 3)),
    ],
    ids=["marker", "lengths", "second-open"],
)
def test_a_fatal_error_ends_that_session_alone(bed, garbage, error):
    bed.start('[[bgp.peer]]\naddress = "127.0.0.2"\nasn = 65000\npassive = true\n')
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    with Speaker.connect(bed.bgp_port, "127.0.0.2") as speaker:
        speaker.establish().send(garbage)
        assert speaker.notification() == error
    assert bed.path(udp4(EF)) == GOLD
    assert [each["state"] for each in bed.headend.show("peer")] == ["established", "active"]


def test_an_unconfigured_peer_is_refused(bed):
    headend = bed.start()
    with Speaker.connect(bed.bgp_port, "127.0.0.9") as unknown_peer:
        assert unknown_peer.notification() == (6, 5)
    until(lambda: "127.0.0.9, which is no configured peer" in headend.log(), "the log line")


def test_a_silent_peer_gets_keepalives_and_is_then_dropped(bed):
    bed.start()
    speaker = connect(bed, hold_time=3)
    assert [speaker.receive()[0] for _ in range(5)] == [UPDATE] * 4 + [KEEPALIVE]  # End-of-RIB.
    assert speaker.notification() == (4, 0)


@pytest.mark.parametrize("router_id, ours_stays", [("192.0.2.0", False), ("192.0.2.2", True)])
def test_a_collision_leaves_one_session(bed, router_id, ours_stays):
    listener = bed.stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(30)
    bed.start(
        edit=lambda text: text.replace("passive = true", f"port = {listener.getsockname()[1]}")
    )
    theirs = bed.stack.enter_context(Speaker(listener.accept()[0]))
    ours = bed.stack.enter_context(Speaker.connect(bed.bgp_port))
    for connection in (theirs, ours):
        assert connection.receive()[0] == OPEN
        connection.send(open_message(router_id))
    winner, loser = (ours, theirs) if ours_stays else (theirs, ours)
    assert loser.notification() == (6, 7)
    winner.send(message(KEEPALIVE))
    until(lambda: peer(bed)["state"] == "established", "the session")


def test_the_announcer_holds_its_session_through_changes_and_mistakes(bed):
    headend = bed.start()
    text = bed.example("controller.toml")
    controller = bed.announce()
    bed.await_path(udp4(AF11), SILVER)

    controller.change(text.replace("color = 200, forwarding-class = 2", "color = 200"))
    until(lambda: "malformed condition 6" in controller.log(), "the refusal")
    controller.change(text.replace(SILVER, "2001:db8:201::1"))
    bed.await_path(udp4(AF11), "2001:db8:201::1")
    until(lambda: "announced paths 1, routes 0; withdrawn 0" in controller.log(), "one path")
    assert peer(bed)["sessions"] == 1

    assert controller.stop() == 0
    bed.await_path(udp4(AF11), "no_route")
    assert headend.show("policy") == []
    assert "administrative shutdown" in peer(bed)["last_error"]


def test_the_largest_path_travels_in_an_extended_message(bed):
    headend = bed.start()
    largest = lists(*((1, *[f"2001:db8:1::{i}"] * 32) for i in range(64)))
    bed.announce(bed.example("controller.toml") + policy(7, largest))
    assert len(headend.await_policy(7)["candidate_paths"][0]["segment_lists"]) == 64
