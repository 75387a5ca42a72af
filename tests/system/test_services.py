"""Service routes, metrics and binding SIDs, from BGP to the wire."""

import ipaddress
import json
import subprocess

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether
from scapy.packet import Raw
from scapy.utils import rdpcap, wrpcap

from bed import EF, ENDPOINT, GOLD, SILVER, bgp_peer, frame, lists, policy, route, segments, segue
from bed import table, udp4, udp6
from gobgp import GoBgp
from lab.process import free_port
from lab.speaker import UPDATE, Speaker, message
from lab.wait import until
from packets import FROM_CORE, changed, encapsulated, srh
from transfer import transfer

VPN = ["ipv4-vpn", "ipv6-vpn"]
PE3 = "2001:db8::3"


def in_a_vrf(text):
    return text.replace('name = "access"', 'name = "access"\nvrf = "red"')


def test_the_metric_drafts_example_picks_pe2(bed):
    def path(preference, sid, *metrics):
        entries = (f'{{segments = ["{sid}"], metrics.igp = {each}}}' for each in metrics)
        return f"preference = {preference}\nsegment-lists = [{', '.join(entries)}]\n"

    def from_pe2(*paths):
        joined = "[[policy.candidate-path]]\n".join(paths)
        return bed.speaker_file(2) + policy(2, joined) + route("203.0.113.0/24", 2)

    bed.start(bgp_peer(2))
    # PE3's route has the lower router id.
    by_pe3 = table("route", prefix="203.0.113.0/24", via=PE3, color=2)
    bed.announce(bed.speaker_file(1) + policy(2, path(100, SILVER, 40), endpoint=PE3) + by_pe3)
    bed.await_path(udp4(), SILVER)
    backup = path(100, "2001:db8:101::1", 40, 30)
    pe2 = bed.announce(from_pe2(path(200, GOLD, 20, 30), backup), name="pe2")
    bed.await_path(udp4(), GOLD)
    [shown] = bed.headend.show("route", "--within", "203.0.113.0/24")
    chosen = {each["next_hop"]: (each["bgp"]["metric"], each["best"]) for each in shown["paths"]}
    assert chosen == {ENDPOINT: (30, True), PE3: (40, False)}
    pe2.change(from_pe2(path(200, GOLD, 20, 41), backup))
    bed.await_path(udp4(), SILVER)


def test_a_packet_to_a_binding_sid_is_encapsulated_by_its_class(bed):
    binding = "fc00:0:1:b::"
    headend = bed.start()
    text = bed.example("controller.toml").replace(
        '"pf300"', f'"pf300"\nbinding-sids = ["{binding}"]'
    )
    controller = bed.announce(text)
    assert headend.await_policy(300)["binding_sids"] == [binding]
    headend.await_route(f"{binding}/128")

    onward = "2001:db8:9::9"
    packet = IPv6(src="2001:db8:7::7", dst=binding, tc=EF << 2) / srh([binding, onward]) / udp4()
    [output] = bed.exchange(FROM_CORE / packet)
    inner = changed(IPv6(bytes(packet)), dst=onward)
    inner.payload.segleft = 0
    assert output == encapsulated(inner, [GOLD], output)
    [sid] = headend.show("sid")
    assert (sid["origin"], sid["behavior"], sid["packets"]) == ("specified", "End.B6.Encaps", 1)

    controller.change(text + policy(7, f'binding-sids = ["{binding}"]\n' + lists((1, SILVER))))
    until(
        lambda: f"color 7 endpoint {ENDPOINT}: binding SID {binding} is" in headend.log(),
        "an alert",
    )
    assert f"alert: binding SID {binding} is unavailable" in headend.text("policy", "--color", "7")


def test_the_announcer_sends_vpn_routes_transposed_and_colored(bed):
    more = f"families = {json.dumps([*VPN, 'ipv6-sr-policy'])}\n"
    bed.start(more + table("vrf", name="red", import_targets=["65000:1"]), in_a_vrf)
    service = dict(via=ENDPOINT, rd="192.0.2.2:1", route_targets=["65000:1"], colors=[5, 9])
    service |= dict(structure="32/16/16/0", transpose=True, color_only=1)
    text = bed.speaker_file(1, families=[*VPN, "ipv6-sr-policy"])
    text += policy(5, lists((1, GOLD, SILVER)), endpoint="::")
    routes = table("route", prefix="203.0.113.0/24", sid="2001:db8:1:e004::", **service)
    routes += table("route", prefix="2001:db8:ce::/48", sid="2001:db8:1:e006::", **service)
    controller = bed.announce(text + routes)
    for packet, sid in ((udp4(), "2001:db8:1:e004::"), (udp6(), "2001:db8:1:e006::")):
        bed.await_path(packet, GOLD)
        [output] = bed.forward([frame(packet)])
        assert output == encapsulated(packet, [GOLD, SILVER, sid], output)
    assert "RD 192.0.2.2:1" in bed.headend.text("route", "--vrf", "red")
    controller.change(text)
    bed.await_path(udp6(), "no_route")


def as_tshark_reads(folder, messages, *fields):
    """Decodes BGP messages with tshark, and returns the values of `fields` for each message."""
    packets, sequence = [], 1
    for each in messages:
        packets.append(Ether() / IP() / TCP(sport=40000, dport=179, flags="A", seq=sequence) / each)
        sequence += len(each)
    wrpcap(str(folder / "bgp.pcap"), packets)
    command = ["tshark", "-r", folder / "bgp.pcap", "-T", "json", *(f"-e{each}" for each in fields)]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    layers = [each["_source"]["layers"] for each in json.loads(output)]
    return [[layer.get(field, []) for field in fields] for layer in layers]


def messages_in(stream):
    while stream:
        length = int.from_bytes(stream[16:18], "big")
        yield stream[:length]
        stream = stream[length:]


def service_routes(folder, messages):
    """Returns each prefix's service SIDs, decoded by tshark, with RFC 9252 transposition undone."""
    advertised = {}
    structure = "bgp.prefix_sid.srv6_l3vpn.sid"
    fields = [f"{structure}_value", f"{structure}.trans_len", f"{structure}.trans_offset"]
    for update, (sid, length, offset) in zip(messages, as_tshark_reads(folder, messages, *fields)):
        if not sid:
            continue
        # tshark shows VPNv6 labels and prefixes only as text, so parse MP_REACH_NLRI here.
        start = 23
        while update[start + 1] != 14:
            width = 2 if update[start] & 0x10 else 1
            start += 2 + width + int.from_bytes(update[start + 2 :][:width], "big")
        value = update[start + 4 :][: int.from_bytes(update[start + 2 :][:2], "big")]
        size, nlri = 4 if value[1] == 1 else 16, value[5 + value[3] :]
        while nlri:
            end = 1 + (nlri[0] + 7) // 8
            prefix = ipaddress.ip_network((nlri[12:end].ljust(size, b"\0"), nlri[0] - 88))
            function = int.from_bytes(nlri[1:4], "big") >> 24 - int(length[0])
            whole = ipaddress.ip_address(sid[0]) + (
                function << 128 - int(offset[0]) - int(length[0])
            )
            advertised.setdefault(prefix, set()).add(str(whole))
            nlri = nlri[end:]
    return advertised


@pytest.mark.parametrize("number", [300, 500, 502])
def test_a_replayed_cisco_session_forwards_to_its_service_sids(bed, vectors, number):
    capture = vectors / f"pcap/cisco-bgp-srv6-l3vpn-{number}.pcap"
    stream = b"".join(bytes(each[TCP].payload) for each in rdpcap(str(capture)) if Raw in each)
    messages = list(messages_in(stream))
    advertised = service_routes(bed.folder, messages)
    opening, *rest = json.loads(segue("decode", "--json", capture).stdout)
    next_hops = {each["next_hop"] for update in rest[1:] for each in update["nlri"]}
    targets = {target for each in rest[1:] for target in each["attributes"]["route_targets"]}

    bed.start(
        table("bgp.peer", address="127.0.0.2", asn=opening["asn"], passive=True, families=VPN)
        + table("vrf", name="red", import_targets=sorted(targets))
        + "".join(
            table("route", prefix=each, via="2001:db8:f::2")
            for each in ["fc00::/7", *(str(ipaddress.ip_network(hop)) for hop in next_hops)]
        ),
        lambda text: in_a_vrf(text).replace("asn = 65000", "asn = 64512", 1),
    )
    bed.stack.enter_context(Speaker.connect(bed.bgp_port, "127.0.0.2")).send(stream)
    until(lambda: bed.headend.show("peer")[1]["updates"] == len(messages) - 2, "all the UPDATEs")
    bed.headend.await_settled()

    assert len(advertised) >= 3
    for prefix, sids in advertised.items():
        narrower = [each for each in advertised if each.version == prefix.version and each > prefix]
        address = next(
            (a for a in (prefix[-1], prefix[0]) if not any(a in n for n in narrower)), None
        )
        if address is None or not (address.is_global or address.is_private) or not int(address):
            continue
        [output] = bed.forward([frame((udp4 if prefix.version == 4 else udp6)(dst=str(address)))])
        assert len(segments(output)) == 1 and segments(output)[0] in sids, prefix


def test_tshark_reads_what_a_vrf_advertises(bed):
    vrf = table("vrf", name="red", rd="65000:7", export_targets=["65000:1"], color=300)
    vrf += table("local-sid", sid="fc00:0:1:46::/64", behavior="End.DT46", vrf="red")
    bed.start(f'families = ["ipv4-vpn"]\n{vrf}[srv6]\nlocators = ["fc00:0:1::/48"]\n', in_a_vrf)
    speaker = bed.stack.enter_context(Speaker.connect(bed.bgp_port)).establish(families=[(1, 128)])
    service = "bgp.prefix_sid.srv6_l3vpn"
    expected = {
        "bgp.rd": "65000:7",
        "bgp.mp_reach_nlri_ipv4_prefix": "198.51.100.0",
        "bgp.label_stack": "3 (bottom)",
        "bgp.update.path_attribute.mp_reach_nlri.next_hop.ipv6": "2001:db8:ffff::1",
        "bgp.ext_com.value_as2": "65000",
        f"{service}.sid_value": "fc00:0:1:46::",
        f"{service}.srv6_endpoint_behavior": "0x0014",
        f"{service}.sid.locator_node_len": "16",
        f"{service}.sid.func_len": "16",
    }
    [read] = as_tshark_reads(bed.folder, [message(UPDATE, speaker.receive()[1])], *expected)
    assert read == [[value] for value in expected.values()]


def test_two_headends_behind_a_reflector_take_only_their_own_policies(bed):
    port = free_port()
    clients = [f"127.0.0.{number}" for number in (1, 2, 3)]
    reflector = bed.stack.enter_context(GoBgp(bed.folder, None, "127.0.0.50", port, clients))
    peer = dict(address="127.0.0.50", port=port, connect_retry=1)
    headends = {}
    for number in (2, 3):
        text = table(
            "port", name="core", device="net_null0,no-rx=1", addresses=["2001:db8:f::1/64"]
        )
        text += table("neighbor", port="core", address="2001:db8:f::2", mac="02:00:00:00:0f:02")
        text += table("route", prefix="2001:db8::/32", via="2001:db8:f::2")
        text += table("bgp.peer", asn=65000, local_address=f"127.0.0.{number}", **peer)
        text += "[host]\ntaps = false\n"
        headends[number] = bed.run(f"h{number}", None, text, router_id=f"192.0.2.{number}")

    def paths(*numbers_of_parent):
        def targets(*numbers):
            return f"route-targets = {json.dumps([f'192.0.2.{each}' for each in numbers])}"

        parent = "constituents = [{color = 100, forwarding-class = 1}]"
        return (
            bed.speaker_file(1, **peer)
            + policy(100, "discriminator = 2\n" + lists((1, GOLD)), targets(2))
            + policy(100, "discriminator = 3\n" + lists((1, SILVER)), targets(3))
            + policy(200, lists((1, GOLD)), targets(2, 3))
            + policy(300, parent, targets(*numbers_of_parent))
        )

    def await_colors(expected):
        def colors():
            return {
                n: [p["color"] for p in h.show("policy") if p["installed"]]
                for n, h in headends.items()
            }

        until(lambda: colors() == expected, f"the headends to have {expected}")

    controller = bed.announce(paths(2))
    reflector.add(reflector.policy_path(400, ENDPOINT, [GOLD], "192.0.2.3"))
    await_colors({2: [100, 200, 300], 3: [100, 200, 400]})
    for number, sid in ((2, GOLD), (3, SILVER)):
        until(lambda: "ipv6-sr-policy  5 routes" in headends[number].text("peer"), "all five paths")
        [path] = headends[number].policy(100)["candidate_paths"]
        assert (path["segment_lists"][0]["segments"], path["originator_address"]) == (
            [sid],
            "192.0.2.101",
        )
    controller.change(paths(3))
    await_colors({2: [100, 200], 3: [100, 200, 300, 400]})


def test_two_edges_form_a_vpn(root, namespaces, bed):
    """The BGP session between the two PEs runs over the DPDK ports, with TCP-MD5."""
    net = namespaces("west", "east", "client", "server", "westred", "eastred")
    net.west.join("core", net.east, "core", 1600, offloads=True)
    edges = {}
    for edge, host, near, far in (("west", net.client, 1, 2), ("east", net.server, 2, 1)):
        getattr(net, edge).join("lan", host, "eth0", offloads=True)
        host.ip(f"addr add 10.0.{near}.2/24 dev eth0", f"addr add 2001:db8:{near}::2/64 dev eth0")
        host.ip(f"route add default via 10.0.{near}.1", f"route add default via 2001:db8:{near}::1")
        vpn = dict(rd=f"65000:{near}", import_targets=["65000:1"], export_targets=["65000:1"])
        text = table("vrf", name="red", netns=getattr(net, f"{edge}red").name, color=7, **vpn)
        lan = [f"10.0.{near}.1/24", f"2001:db8:{near}::1/64"]
        text += table(
            "port", name="lan", device="net_af_packet0,iface=lan", vrf="red", addresses=lan
        )
        core = dict(
            device="net_af_packet1,iface=core", mtu=1600, addresses=[f"2001:db8:f::{near}/64"]
        )
        text += table("port", name="core", **core)
        text += table("route", prefix=f"fc00:0:{far}::/48", via=f"2001:db8:f::{far}")
        text += table("local-sid", sid=f"fc00:0:{near}::46", behavior="End.DT46", vrf="red")
        text += table("local-sid", sid=f"fc00:0:{near}::e", behavior="End")
        text += policy(7, lists((1, f"fc00:0:{far}::e")), endpoint=f"fc00:0:{far}::1")
        text += '[bgp]\nlisten = ["[::]:179"]\n'
        session = dict(asn=65000, families=VPN, connect_retry=1, md5_password="x", ttl_security=1)
        text += table("bgp.peer", address=f"2001:db8:f::{far}", **session)
        edges[edge] = bed.run(
            edge, getattr(net, edge), text, f"fc00:0:{near}::1", f"192.0.2.{near}"
        )

    for address in ("10.0.2.2", "2001:db8:2::2"):
        until(lambda: net.client.reaches(address, "-W", "0.5"), "the server to answer", 60)
        assert transfer(net.client, net.server, address, 5) == 1500
    assert all(each.policy(7)["packets"] > 100 for each in edges.values())

    # Add and remove a kernel route, as a routing daemon that peers with the CE would.
    net.server.ip("addr add 10.9.0.1/32 dev lo")
    net.eastred.ip("route add 10.9.0.0/16 via 10.0.2.2")
    until(lambda: net.client.reaches("10.9.0.1", "-W", "0.5"), "the new prefix")
    net.eastred.ip("route del 10.9.0.0/16")
    until(lambda: not edges["west"].show("route", "--within", "10.9.0.0/16"), "its withdrawal")
    families = edges["east"].show("peer")[0]["families"]
    assert [(each["routes"], each["advertised"]) for each in families] == [(1, 1), (1, 1)]
