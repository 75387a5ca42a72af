"""Dynamic paths, which the headend computes from the topology that it learns over BGP-LS."""

import json
import struct
import subprocess

import pytest

from bed import EF, bgp_peer, route, segments, segue, table, frame, udp4
from lab import link_state as ls
from lab.speaker import Speaker
from lab.wait import until

TAIL, HEADEND, A, B, C = 1, 9, 10, 11, 12
TEMPLATES = (
    table("on-demand", color=77, metric="delay", max_sids=4)
    + table("on-demand", color=78)
    + table("on-demand", color=300)
    + "constituents = [{color = 77, forwarding-class = 1}, {color = 78, forwarding-class = 0}]\n"
    + route("203.0.113.0/24", 300)
)
ODD_NAME = b'b"\\\x1b[2J\xff&lt;'


def both_ways(near, far, igp, delay):
    return ls.link(near, far, igp, delay) + ls.link(far, near, igp, delay)


# The IGP's shortest path goes directly from A to the tail. The paths through B and C have lower
# delay.
NETWORK = (
    ls.node(HEADEND, b"head", "192.0.2.1")
    + b"".join(ls.node(*each) for each in ((TAIL, b"tail"), (A, b"a"), (B, ODD_NAME), (C, b"c")))
    + both_ways(HEADEND, A, 10, 10)
    + both_ways(A, TAIL, 10, 900)
    + both_ways(A, B, 10, 100)
    + both_ways(B, TAIL, 10, 100)
    + both_ways(A, C, 10, 200)
    + both_ways(C, TAIL, 50, 200)
)


def connect(bed, number=2):
    speaker = bed.stack.enter_context(Speaker.connect(bed.bgp_port, f"127.0.0.{number}"))
    return speaker.establish(families=[ls.FAMILY, (1, 1)])


def peer(number, **keys):
    return bgp_peer(number, families=["link-state", "ipv4-unicast"], **keys)


@pytest.fixture
def speaker(bed):
    bed.start(peer(2, graceful_restart=False) + peer(3) + TEMPLATES)
    speaker = connect(bed)
    speaker.send(NETWORK)
    bed.await_path(udp4(EF), ls.sid(B, TAIL))
    return speaker


def sids_for(bed, dscp):
    return segments(bed.forward([frame(udp4(dscp))])[0])


def links(bed):
    bed.headend.await_settled()
    return {
        (each["from_name"], each["to_name"]): each
        for each in bed.headend.show("topology", "--where", "type=link")
    }


def test_a_delay_change_moves_ef_and_leaves_class_0(bed, speaker):
    assert [sids_for(bed, EF), sids_for(bed, 0)] == [[ls.sid(B, TAIL)], [ls.sid(TAIL)]]
    speaker.send(ls.link(A, B, 10, 500))
    for _ in range(200):
        assert sids_for(bed, 0) == [ls.sid(TAIL)]
        assert sids_for(bed, EF) in ([ls.sid(B, TAIL)], [ls.sid(C, TAIL)])
    until(lambda: sids_for(bed, EF) == [ls.sid(C, TAIL)], "EF to move")
    [kept] = bed.headend.policy(78)["candidate_paths"][0]["segment_lists"]
    assert kept["packets"] == 201
    assert "on demand, metric delay, max-sids 4" in bed.headend.text("policy", "--color", "77")


def test_paths_avoid_one_way_links_and_overloaded_nodes(bed, speaker):
    speaker.send(ls.withdraw(ls.link_nlri(TAIL, B)))
    bed.await_path(udp4(EF), ls.sid(C, TAIL))
    speaker.send(ls.node(C, b"c", "", ls.tlv(1024, b"\x80")))
    bed.await_path(udp4(EF), ls.sid(TAIL))
    [unused] = bed.headend.show("topology", "--where", "usable=false")
    assert unused["reason"] == "the other direction is not advertised"


def test_the_topology_outlasts_one_peer_and_goes_with_the_last(bed, speaker):
    second = connect(bed, 3)
    second.send(NETWORK)
    until(lambda: bed.headend.show("peer")[2]["updates"] == 22, "the second copy")
    speaker.__exit__()
    until(lambda: bed.headend.show("peer")[1]["state"] != "established", "the session to end")
    assert len(links(bed)) == 12 and bed.path(udp4(EF)) == ls.sid(B, TAIL)
    second.__exit__()
    bed.await_path(udp4(EF), "native")
    assert "no node with this headend's router id" in bed.headend.policy(77)["reason"]


def test_a_malformed_link_state_attribute_does_not_reset_the_session(bed, speaker):
    igp = ls.tlv(1095, b"\x0a")
    speaker.send(
        ls.announce(ls.link_nlri(A, B), igp, b"\x04\x5a\x00\x09\x00"),
        ls.announce(
            ls.link_nlri(A, C), igp, ls.tlv(1114, b"\x01"), ls.tlv(1106, b"\x00"), ls.tlv(9999)
        ),
    )
    bed.await_path(udp4(EF), ls.sid(TAIL))
    assert (links(bed)["a", "c"]["igp_metric"], links(bed)["a", "c"]["delay"]) == (10, None)
    assert [each["reason"] for each in links(bed).values() if not each["usable"]] == [
        "it has no usable IGP metric"
    ]

    speaker.send(ls.announce(ls.link_nlri(A, B)[:-1]))
    until(lambda: not bed.headend.show("topology"), "the family to be disabled")
    shown = bed.headend.show("peer")[1]
    assert (shown["state"], shown["sessions"]) == ("established", 1)
    assert [each["name"] for each in shown["families"] if each["active"]] == ["ipv4-unicast"]


def test_attributes_for_sr_policy_outrank_the_rest(bed, speaker):
    def for_application(mask, delay):
        return ls.tlv(
            1122, bytes([1, 0, 0, 0, mask]), ls.tlv(1115, struct.pack("!II", delay, 9999))
        )

    speaker.send(
        ls.link(
            A,
            TAIL,
            10,
            900,
            for_application(0x40, 5),
            for_application(0x10, 7),
            ls.tlv(1173, struct.pack("!II", 1, 2)),
        )
    )
    bed.await_path(udp4(EF), ls.sid(TAIL))
    assert (links(bed)["a", "tail"]["delay"], links(bed)["a", "tail"]["affinities"]) == (5, [0, 33])


def test_the_headends_own_sid_depth_limits_its_lists(bed, speaker):
    speaker.send(ls.link(A, B, 50, 100), ls.link(B, TAIL, 50, 100))
    until(lambda: sids_for(bed, EF) == [ls.sid(A, B), ls.sid(B, TAIL)], "two End.X SIDs")
    speaker.send(ls.node(HEADEND, b"head", "192.0.2.1", ls.tlv(266, bytes([44, 1]))))
    until(lambda: sids_for(bed, EF) == [ls.sid(C, TAIL)], "one SID")


def test_a_sid_of_the_strict_algorithm_is_preferred(bed, speaker):
    for algorithm in (1, 128):
        name = ls.nlri(ls.SRV6_SID, TAIL, ls.tlv(518, ls.octets(ls.sid(TAIL, algorithm))))
        speaker.send(ls.announce(name, ls.tlv(1250, bytes([0, 1, 0, algorithm]))))
    until(lambda: bed.headend.show("topology", "--where", "sids.algorithm=128"), "the last SID")
    bed.await_path(udp4(), ls.sid(TAIL, 1))


def test_graphviz_draws_a_policys_path_and_an_odd_name_stays_text(bed, speaker):
    dot = bed.headend.text("topology", "--dot", "--color", "300", "--endpoint", "2001:db8::1")
    drawn = json.loads(
        subprocess.run(
            ["dot", "-Tjson"], input=dot, capture_output=True, text=True, check=True
        ).stdout
    )
    names = [
        next(step["text"] for step in each["_ldraw_"] if "text" in step)
        for each in drawn["objects"]
    ]
    odd = r'b"\\\x1b[2J\xff&lt;'
    assert {
        (names[each["tail"]], names[each["head"]]): each["label"].split("color ")[1]
        for each in drawn["edges"]
        if each["color"] != "gray"
    } == {("head", "a"): "77 78", ("a", odd): "77", (odd, "tail"): "77", ("a", "tail"): "78"}
    assert f"Link a -> {odd}: IGP 10, delay 100 us" in bed.headend.text("topology")


def test_a_collector_reads_the_constraints_and_the_metrics(bed, speaker):
    done = segue("collect", "--once", "--json", bed.write("collector.toml", bed.speaker_file(3)))
    [path] = [each for each in json.loads(done.stdout) if each["color"] == 77]
    assert (path["on_demand"], path["dynamic"]["metric"], path["dynamic"]["max_sids"]) == (
        True,
        "delay",
        4,
    )
    assert {each["type"]: each["value"] for each in path["segment_lists"][0]["metrics"]} == {
        0: 30,
        1: 210,
        2: 30,
        3: 3,
    }


def test_a_peers_limit_refuses_only_what_exceeds_it(bed):
    headend = bed.start(peer(2) + "limits.link-state = 2\n")
    connect(bed).send(ls.node(A, b"old"), ls.node(B), ls.node(A, b"new"))
    until(lambda: [each["name"] for each in headend.show("topology")] == ["new"], "the replacement")
    assert "limit of 2 (limits.link-state)" in headend.log()


def test_bgp_ls_from_other_routers_loads(bed, vectors):
    headend = bed.start(peer(2))
    read = {
        file.stem: bytes.fromhex(file.read_text()) for file in (vectors / "bgp-ls").glob("*.hex")
    }
    speaker = connect(bed)
    speaker.send(
        *(octets for name, octets in read.items() if name.startswith("exabgp")),
        *(ls.announce(octets) for name, octets in read.items() if name.startswith("gobgp-cp-nlri")),
        ls.announce(read["gobmp-link-nlri-v6"], read["gobmp-link-attr-endx"]),
        ls.announce(read["gobmp-srv6-sid-nlri"], ls.tlv(1250, b"\0\1\0\0")),
        ls.announce(ls.nlri(ls.NODE, 2), read["gobmp-node-attr-srv6"]),
    )
    until(lambda: headend.show("topology", "--where", "name=xrd02"), "the last")
    headend.await_settled()
    shown = headend.show("peer")[1]
    assert (shown["malformed_updates"], sum(each["routes"] for each in shown["families"])) == (
        0,
        11,
    )

    def one(condition, *fields):
        [item] = headend.show("topology", "--where", condition)
        return [item[each] for each in fields]

    assert one("name=xrd02", "algorithms", "sid_depths") == [
        [0, 1, 128, 129, 130],
        {"41": 255, "42": 255, "43": 10, "44": 10, "45": 255},
    ]
    assert one("name=HL5MMT1-107-IXR-R6", "domain", "id") == [
        "isis-l1 4 AS 64531 id 139",
        "1921.6825.1231",
    ]
    assert one("sids.sid=fc00:0:5:e001::", "local_id", "topology", "remote_addresses") == [
        9,
        2,
        ["fc00:dddd:3:5::3"],
    ]
    assert one("local_addresses=10.0.0.0", "igp_metric", "te_metric") == [10, 20]
    assert one("local_addresses=192.168.199.84", "local_id", "igp_metric") == [370, 5000]
    assert one("to=10.1.4.1:10.1.1.2", "igp_metric") == [1]
    assert one("prefixes=10.134.2.88/30", "id") == ["0101.3500.0041"]
    assert one("sids.sid=192:168:93:0:11::", "id") == ["0000.0000.0093"]
    assert one("sids.sid=fc30:2200:d:e002::", "sids")[0][0]["neighbor"] == "0000.0000.0014"
    assert one("sids.sid=fc00:1000:112:e002::", "delay")[0] is not None
