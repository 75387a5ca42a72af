"""`segue collect`: a controller can read back over BGP-LS the policies that it programmed."""

import json
import socket

from bed import EF, ENDPOINT, GOLD, SEGUE, SILVER, bgp_peer, lists, policy, segue, udp4
from lab.process import Process
from lab.speaker import NOTIFICATION, ROUTE_REFRESH, UPDATE, Speaker, message
from lab.wait import until

LINK_STATE = ["link-state"]
NOT_PROBED = {"liveness": None, "last_down_reason": None}
EVERYTHING = f"""
name = "first \\\\ path"
preference = 200
discriminator = 9
binding-sids = ["fc00::b1", {{sid = "fc00::b2", behavior = "End.B6.Encaps.Red"}}]
drop-upon-invalid = true
segment-lists = [
  {{weight = 3, segments = ["{GOLD}", "{SILVER}"], metrics = {{igp = 30, delay = 7, 200 = 1}}}},
  {{segments = ["{GOLD}", {{sid = "3fff::1", verify = true}}]}},
]
"""


def collect(bed, *words):
    done = segue("collect", "--once", bed.write("collector.toml", bed.speaker_file(2)), *words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_all_that_is_announced_is_reported(bed):
    headend = bed.start(
        bgp_peer(2, families=LINK_STATE) + policy(7, "shutdown = true\n" + lists((1, SILVER)))
    )
    bed.announce(
        bed.example("controller.toml") + policy(7, EVERYTHING, 'name = "low"\npriority = 5')
    )
    headend.await_policy(7)
    headend.await_route("203.0.113.0/24")
    paths = {(each["color"], each["origin"]): each for each in json.loads(collect(bed, "--json"))}
    assert len(paths) == 5
    assert paths[7, "bgp"] == {
        "event": "report",
        "on_demand": False,
        "dynamic": None,
        "peer": "127.0.0.1",
        "headend": "192.0.2.1",
        "instance": 0,
        "headend_asn": 65000,
        "headend_address": "2001:db8:ffff::1",
        "color": 7,
        "endpoint": ENDPOINT,
        "origin": "bgp",
        "originator_asn": 65000,
        "originator_address": "192.0.2.100",
        "discriminator": 9,
        "name": "first \\\\ path",
        "policy_name": "low",
        "state": "active",
        "preference": 200,
        "priority": 5,
        "shutdown": False,
        "drop_upon_invalid": True,
        "dropping": False,
        "backup": False,
        "binding_sids": [
            {"sid": sid, "specified": sid, "behavior": code, "bound": True, "unavailable": False}
            for sid, code in (("fc00::b1", 14), ("fc00::b2", 27))
        ],
        "segment_lists": [
            {
                "weight": 3,
                "segments": [GOLD, SILVER],
                "metrics": [{"type": t, "value": v} for t, v in ((0, 30), (1, 7), (200, 1))],
                "valid": True,
                **NOT_PROBED,
            },
            {
                "weight": 1,
                "segments": [GOLD, "3fff::1"],
                "metrics": [],
                "valid": False,
                **NOT_PROBED,
            },
        ],
        "constituents": [],
    }
    assert paths[7, "configuration"]["shutdown"]
    assert paths[300, "bgp"]["constituents"] == [
        {"color": 100, "weight": 1, "forwarding_class": 1},
        {"color": 200, "weight": 1, "forwarding_class": 2},
    ]
    text = collect(bed)
    for part in ('"pf300", preference 70: active', "color 200, class 2", "binding SID fc00::b2"):
        assert part in text
    assert all(each["advertised"] == 0 for each in headend.show("peer")[0]["families"])


def test_the_collector_follows_changes(bed):
    bed.start(bgp_peer(2, families=LINK_STATE))
    file = bed.write("collector.toml", bed.speaker_file(2))
    collector = bed.stack.enter_context(
        Process([SEGUE, "collect", "--json", file], file.with_suffix(".log"))
    )

    def await_states(expected):
        def states():
            lines = [line for line in collector.log().splitlines(True) if line.endswith("}\n")]
            return {each["color"]: each.get("state") for each in map(json.loads, lines)}

        until(lambda: states() == expected, f"the states to be {expected}")

    parent = bed.speaker_file(1) + policy(300, "constituents = [{color = 100}]")
    controller = bed.announce(parent)
    await_states({300: "invalid"})
    controller.change(parent + policy(100, lists((1, GOLD))))
    await_states({100: "active", 300: "active"})
    controller.change(parent)
    await_states({100: None, 300: "invalid"})
    bed.headend.stop()
    await_states({100: None, 300: None})
    assert collector.stop() == 0


def test_a_peer_without_the_link_state_family_gets_no_reports(bed):
    """The peer is established and asks for BGP-LS, but only another peer is configured for it."""
    peers = bgp_peer(2, families=["ipv6-unicast"]) + bgp_peer(3, families=LINK_STATE)
    headend = bed.start(peers + policy(7, lists((1, GOLD))))
    unicast_peer = bed.stack.enter_context(Speaker.connect(bed.bgp_port, "127.0.0.2"))
    unicast_peer.establish(families=[(2, 1), (16388, 71)])
    unicast_peer.send(message(ROUTE_REFRESH, bytes.fromhex("40040047")))
    done = segue("collect", "--once", "--json", bed.write("c.toml", bed.speaker_file(3)))
    assert [each["color"] for each in json.loads(done.stdout)] == [7]

    headend.stop()
    updates = []
    while (received := unicast_peer.receive())[0] != NOTIFICATION:
        updates += [received[1].hex()] if received[0] == UPDATE else []
    assert updates == ["00000006800f03000201"]  # End-of-RIB for IPv6 unicast.


def test_the_collector_says_when_it_gets_no_session(bed):
    bed.start(bgp_peer(2) + policy(7, lists((1, GOLD))))
    done = segue("collect", "--once", "--timeout", "1", bed.write("c.toml", bed.speaker_file(2)))
    assert (done.returncode, done.stdout) == (1, "")
    assert "peer 127.0.0.1 has not sent all its paths" in done.stderr


def test_a_peer_that_does_not_read_holds_up_nothing(bed):
    count = 4000
    headend = bed.start(bgp_peer(2, families=LINK_STATE) + bgp_peer(3, families=LINK_STATE))
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.bind(("127.0.0.3", 0))
    connection.connect(("127.0.0.1", bed.bgp_port))
    slow = bed.stack.enter_context(Speaker(connection)).establish(families=[(16388, 71)])

    large = lists(*[(1, *["2001:db8::"] * 25)] * 4)
    many = "".join(policy(1000 + each, large) for each in range(count))
    bed.announce(bed.example("controller.toml") + many)
    bed.await_path(udp4(EF), GOLD)
    assert len(json.loads(collect(bed, "--json"))) == count + 3
    assert headend.show("peer")[2]["pending_exports"] > 0

    for _ in range(count + 3):
        slow.receive()
    until(lambda: headend.show("peer")[2]["families"][0]["advertised"] == count + 3, "the rest")
    assert headend.show("peer")[2]["sessions"] == 1
