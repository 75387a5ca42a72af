"""Sessions on the headend's own links, with FRR and BIRD: eBGP, link-local peers and ADD-PATH."""

import json
import subprocess

import pytest

import network
from bed import lists, policy, segue, table
from lab.speaker import Speaker, message
from lab.wait import until
from network import address, ports
from routers import Bird, FrrRouter

LISTEN = '[bgp]\nlisten = ["[::]:179"]\n'


@pytest.fixture
def net(root, namespaces):
    """Both routers are fe80::2 on their links, and the headend is fe80::1 on each."""
    net = network.build(namespaces)
    for node in (net.north, net.south):
        node.ip("addr add fe80::2/64 dev eth0 nodad")
    return net


def link_local_ports():
    return ports().replace('/64"]', '/64", "fe80::1/64"]')


def paths(headend, prefix):
    return [path for each in headend.show("route", "--within", prefix) for path in each["paths"]]


@pytest.mark.parametrize("passive", [False, True])
def test_birds_on_two_links_have_one_link_local_address(bed, net, passive):
    peers = "".join(
        table("bgp.peer", address=f"fe80::2%{name}", asn=asn, passive=passive, connect_retry=1)
        for name, asn in (("north", 65002), ("south", 65003))
    )
    headend = bed.run("segue", net.segue, link_local_ports() + LISTEN + peers)
    for number, name in ((2, "north"), (3, "south")):
        node = getattr(net, name)
        node.ip(f"addr add 3fff:{number}::1/128 dev lo", f"addr add 203.0.113.{number}/32 dev lo")
        configuration = f"""
            router id 192.0.2.{number};
            protocol static {{ ipv6; route 3fff:{number}::/32 blackhole; }}
            protocol static {{ ipv4; route 203.0.113.{number}/32 blackhole; }}
            protocol bgp {{
              local fe80::2 as 6500{number}; neighbor fe80::1%eth0 as 65000;
              passive {"off" if passive else "on"}; connect delay time 1;
              ipv6 {{ import none; export all; }};
              ipv4 {{ import none; export all; extended next hop; }};
            }}"""
        bed.stack.enter_context(Bird(bed.folder, node, configuration))
        for far in (f"3fff:{number}::1", f"203.0.113.{number}"):
            until(lambda: net.host.reaches(far, "-W", "1"), f"{far} to answer", 60)
        [path] = paths(headend, f"3fff:{number}::/32")
        assert path["link_local_next_hop"] == path["bgp"]["peer"] == f"fe80::2%{name}"
    assert [each["state"] for each in headend.show("peer")] == ["established"] * 2


def test_a_static_route_has_a_link_local_next_hop(bed, net):
    net.south.ip("addr add 3fff::1/128 dev lo")
    bed.run("segue", net.segue, ports() + table("route", prefix="3fff::/32", via="fe80::2%south"))
    until(lambda: net.host.reaches("3fff::1", "-W", "1"), "south to answer")


@pytest.mark.parametrize("is_link_local", [False, True])
def test_frr_can_use_the_next_hop_of_a_single_hop_session(bed, namespaces, root, is_link_local):
    """FRR accepts a next hop from a single-hop eBGP peer only if the next hop is on the link."""
    net = namespaces("segue", "north", "site", "red", "blue")
    net.segue.join("north", net.north, "eth0")
    net.segue.join("site", net.site, "eth0")
    ours, theirs = (("fe80::" if is_link_local else "2001:db8:2::") + host for host in "12")
    net.north.ip(
        f"addr add {theirs}/64 dev eth0 nodad", f"route add 2001:db8:ffff::/48 via {ours} dev eth0"
    )
    headend = bed.run(
        "segue",
        net.segue,
        table("vrf", name="red", netns=net.red.name, rd="65000:1", export_targets=["65000:1"])
        + table("port", name="north", device="net_af_packet0,iface=north", addresses=[f"{ours}/64"])
        + table(
            "port",
            name="site",
            device="net_af_packet1,iface=site",
            vrf="red",
            addresses=["2001:db8:b::1/64"],
        )
        + table("local-sid", sid="2001:db8:ffff:46::", behavior="End.DT46", vrf="red")
        + LISTEN
        + table(
            "bgp.peer",
            address=theirs + "%north" * is_link_local,
            asn=65002,
            # FRR 8.4 accepts a connection from a link-local neighbor, but never makes one.
            passive=not is_link_local,
            families=["ipv6-vpn"],
        ),
    )
    frr = FrrRouter(
        bed.stack,
        bed.folder,
        net.north,
        zebra="segment-routing\n srv6\n  locators\n   locator own\n    prefix 2001:db8:2:2::/64\n",
        zebra_options=["--vrfwnetns"],
        bgpd=f"""router bgp 65002
          bgp router-id 192.0.2.2
          no bgp ebgp-requires-policy
          no bgp default ipv4-unicast
          neighbor {ours} remote-as 65000
          neighbor {ours} timers connect 1
          {f"neighbor {ours} interface eth0" if is_link_local else ""}
          neighbor {ours} update-source {"eth0" if is_link_local else theirs}
          address-family ipv6 vpn
           neighbor {ours} activate
          exit-address-family
          segment-routing srv6
           locator own
          exit
         exit
         router bgp 65002 vrf {net.blue.name}
          bgp router-id 192.0.2.2
          address-family ipv6 unicast
           rt vpn import 65000:1
           import vpn
          exit-address-family\n""",
    )

    def active_next_hops():
        routes = frr.show(f"ipv6 route vrf {net.blue.name}").get("2001:db8:b::/64", [])
        return [hop["ip"] for each in routes for hop in each["nexthops"] if hop.get("active")]

    assert until(active_next_hops, "FRR to use the route", 60) == [ours]
    assert headend.show("peer")[0]["next_hop"] == ours


def test_the_metric_chooses_among_the_paths_of_a_reflector(bed, net):
    """BIRD prefers the path through PE 2, and would send only that path without ADD-PATH."""
    edges = {2: 40, 3: 30}
    text = ports() + LISTEN + table("route", prefix="2001:db8:e::/48", via=address("north", 6))
    text += table("bgp.peer", address=address("north", 6), asn=65000, passive=True)
    for edge, metric in edges.items():
        path = lists((1, f"2001:db8:e::{edge}00")).replace(
            "{w", f"{{metrics = {{igp = {metric}}}, w"
        )
        text += policy(5, path, endpoint=f"2001:db8:e::{edge}")
    headend = bed.run("segue", net.segue, text)
    capture = bed.folder / "bgp.pcap"
    command = [
        *net.north.prefix,
        "dumpcap",
        "-q",
        "-P",
        "-i",
        "eth0",
        "-f",
        "tcp port 179",
        "-w",
        "-",
    ]
    with capture.open("wb") as file:
        dumpcap = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
    bed.stack.callback(dumpcap.wait)
    bed.stack.callback(dumpcap.terminate)
    until(lambda: capture.stat().st_size, "the capture to start")
    routes = "".join(
        f"""protocol static {{ ipv6 {{ preference {200 - edge}; }};
              route 3fff::/32 blackhole {{
                bgp_next_hop = 2001:db8:e::{edge}; bgp_ext_community.add((generic, 0x030b0000, 5));
              }}; }}\n"""
        for edge in edges
    )
    session = f"""protocol bgp {{
        local {address("north", 6)} as 65000; neighbor {address("north", 6, 1)} as 65000;
        rr client; connect delay time 1;
        ipv6 {{ import none; export all; add paths tx; next hop keep; }};
      }}"""
    bed.stack.enter_context(Bird(bed.folder, net.north, "router id 192.0.2.2;" + routes + session))

    until(lambda: len(paths(headend, "3fff::/32")) == 2, "both paths", 60)
    headend.await_settled()
    both = paths(headend, "3fff::/32")
    assert [each["next_hop"] for each in both if each["best"]] == ["2001:db8:e::3"]
    assert "with ADD-PATH" in headend.text("peer") and "path id" in headend.text("route")

    def decoded():
        messages = json.loads(segue("decode", "--json", capture).stdout or "[]")
        return {
            (each["path_id"], each["next_hop"])
            for message in messages
            for each in message.get("nlri", [])
        }

    expected = {(each["bgp"]["path_id"], each["next_hop"]) for each in both}
    until(lambda: decoded() == expected, "segue decode to read the same paths")


def test_a_vrfs_loopbacks_are_advertised_and_its_last_resort_is_not(bed, namespaces, root):
    net = namespaces("segue", "site", "red")
    net.segue.join("site", net.site, "eth0")
    net.site.ip("addr add 10.0.0.2/24 dev eth0", "route add default via 10.0.0.1")
    headend = bed.run(
        "segue",
        net.segue,
        table("vrf", name="red", netns=net.red.name, rd="65000:1", export_targets=["65000:1"])
        + table(
            "port",
            name="site",
            device="net_af_packet0,iface=site",
            vrf="red",
            addresses=["10.0.0.1/24"],
        )
        + table("local-sid", sid="2001:db8:ffff:46::", behavior="End.DT46", vrf="red")
        + LISTEN
        + table("bgp.peer", address="127.0.0.1", asn=65000, passive=True, families=["ipv4-vpn"]),
    )
    net.red.ip(
        "route add unreachable default metric 4278198272",
        "addr add 192.0.2.7/32 dev lo",
        "link add anycast type bridge",
        "addr add 192.0.2.8/24 dev anycast",
        "link set anycast up",
    )
    for own in ("192.0.2.7", "192.0.2.8"):
        until(lambda: net.site.reaches(own, "-W", "1"), f"{own} to answer")
    assert "Net Unreachable" in net.site.ping("203.0.113.1")

    connection = net.segue.socket()
    connection.connect(("127.0.0.1", 179))
    peer = bed.stack.enter_context(Speaker(connection)).establish(families=[(1, 128)])
    advertised = set()
    while not (update := decode(peer.receive()))["end_of_rib"]:
        advertised |= {each["prefix"] for each in update["nlri"]}
    assert advertised == {"10.0.0.0/24", "192.0.2.7/32", "192.0.2.8/32"}

    net.red.ip("link set anycast down")
    [withdrawn] = decode(peer.receive())["nlri"]
    assert (withdrawn["prefix"], withdrawn["verdict"]) == ("192.0.2.8/32", "withdrawn")
    assert paths(headend, "0.0.0.0/0")[0]["forwarding"] == "drop (unreachable)"


def decode(received):
    return json.loads(segue("decode", "--json", message(*received).hex()).stdout)[0]
